"""Check and cost a schedule by walking through it. This shares no code with the model."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
import pandas as pd

from uclab.errors import InputError
from uclab.system.dispatch import cheapest_dispatch, field, output_range
from uclab.system.instance import Instance
from uclab.words import counted


@dataclass(frozen=True)
class Violation:
    """One broken rule. `unit` is None where the fleet as a whole falls short."""

    rule: str
    unit: str | None
    period: int
    detail: str

    def __str__(self) -> str:
        where = f"Period {self.period}" + (f", {self.unit}" if self.unit else "")
        return f"{where}: {self.detail} ({self.rule})"


@dataclass(frozen=True, eq=False)
class Check:
    """The verdict on a schedule: its broken rules or, if there are none, its cost."""

    instance: Instance
    commitment: pd.DataFrame
    dispatch: pd.DataFrame
    violations: list[Violation]
    costs: pd.DataFrame  # a row per period: fixed, fuel, start and shutdown

    @property
    def feasible(self) -> bool:
        return not self.violations

    @property
    def cost(self) -> float | None:
        return float(self.costs.to_numpy().sum()) if self.feasible else None

    def __bool__(self) -> bool:
        return self.feasible

    def __repr__(self) -> str:
        if self.feasible:
            return f"Feasible, at a cost of {self.cost:,.2f}"
        broken = len(self.violations)
        lines = [f"Not feasible: {counted(broken, 'broken rule')}"]
        lines += [f"  {violation}" for violation in self.violations[:20]]
        return "\n".join(lines + ["  ... the rest are in .violations"] * (broken > 20))

    def _repr_html_(self) -> str:
        verdict, *rules = (escape(line.strip()) for line in repr(self).splitlines())
        items = "".join(f"<li>{rule}</li>" for rule in rules)
        return f"<div><b>{verdict}</b>" + (f"<ul>{items}</ul>" if rules else "") + "</div>"


def check(instance: Instance, commitment: Any, dispatch: Any = None) -> Check:
    """Name each rule that a schedule breaks, or cost it.

    `commitment` has a row per unit and a 0 or 1 per period: a DataFrame, an array, nested lists,
    or a dict by unit name. Without a `dispatch` in the same shape, the cheapest one is used.
    """
    on = read_commitment(instance, commitment)
    if dispatch is None:
        output = cheapest_dispatch(instance, on)
    else:
        output = _read_grid(instance, dispatch, "dispatch")
    slack = tolerance(instance)
    violations = [
        *_timing_violations(instance, on),
        *_output_violations(instance, on, output, slack),
        *_system_violations(instance, on, output, slack, cheapest=dispatch is None),
    ]
    violations.sort(key=lambda violation: violation.period)
    costs = _costs(instance, on, output)
    return Check(
        instance, table(instance, on.astype(int)), table(instance, output), violations, costs
    )


def tolerance(instance: Instance) -> float:
    """The MW by which a rule may be missed: a millionth of the largest unit, or of the peak."""
    largest = max(unit.p_max for unit in instance.units)
    return 1e-6 * min(largest, max(instance.demand) or largest)


def table(instance: Instance, values: Any) -> pd.DataFrame:
    """Label a grid with a row per unit and a column per period."""
    units = pd.Index([unit.name for unit in instance.units], name="unit")
    return pd.DataFrame(values, index=units, columns=pd.Index(instance.periods, name="period"))


def read_commitment(instance: Instance, commitment: Any, what: str = "commitment") -> np.ndarray:
    """A commitment in any accepted form, as an array of booleans."""
    grid = _read_grid(instance, commitment, what)
    for i, t in np.argwhere(np.minimum(abs(grid), abs(grid - 1)) > 1e-6)[:1]:
        raise InputError(
            f"{what}: expected 0 or 1, but {instance.units[i].name} has {grid[i, t]:g}"
            f" in period {t + 1}"
        )
    return grid > 0.5


def _read_grid(instance: Instance, values: Any, what: str) -> np.ndarray:
    names, periods = [unit.name for unit in instance.units], list(instance.periods)
    expected = f"{what}: expected {len(names)} rows (units) of {len(periods)} numbers (periods)"
    try:
        if isinstance(values, dict):
            values = pd.DataFrame.from_dict(values, orient="index")
        if isinstance(values, pd.DataFrame):
            if set(values.columns) == set(periods):
                values = values[periods]
            if not isinstance(values.index, pd.RangeIndex):  # labelled rows go by name
                values = values.rename(index=str)
                if odd := sorted(set(names) ^ set(values.index)):
                    raise ValueError(f"missing or unknown units: {', '.join(odd[:5])}")
                values = values.loc[names]
        grid = np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{expected}; {error}") from None
    if grid.shape != (len(names), len(periods)):
        raise InputError(f"{expected}, got the shape {grid.shape}")
    if not np.isfinite(grid).all():
        raise InputError(f"{expected}, but some are missing or infinite")
    return grid


def _switches(instance: Instance, on: np.ndarray) -> Iterator[tuple[int, int, bool, int]]:
    """Each start or stop: unit index, period, whether it is a start, hours since the last."""
    for i, unit in enumerate(instance.units):
        state, hours = unit.initial_hours > 0, abs(unit.initial_hours)
        for period, now in enumerate(on[i].tolist(), start=1):
            if now != state:
                yield i, period, now, hours
                state, hours = now, 0
            hours += 1


def _timing_violations(instance: Instance, on: np.ndarray) -> Iterator[Violation]:
    for i, period, starts, hours in _switches(instance, on):
        unit = instance.units[i]
        if starts and hours < unit.min_down:
            detail = f"starts after {hours} h off, but must stay off for {unit.min_down} h"
            yield Violation("min_down", unit.name, period, detail)
        if not starts and hours < unit.min_up:
            detail = f"stops after {hours} h on, but must stay on for {unit.min_up} h"
            yield Violation("min_up", unit.name, period, detail)
        if (
            not starts
            and period == 1
            and (unit.initial_output or 0)
            > (np.inf if unit.shutdown_limit is None else unit.shutdown_limit)
        ):
            detail = f"stops from {unit.initial_output:g} MW, above {unit.shutdown_limit:g} MW"
            yield Violation("shutdown_limit", unit.name, period, detail)
    for i, t in np.argwhere(~on & (field(instance, "must_run") > 0)).tolist():
        yield Violation("must_run", instance.units[i].name, t + 1, "is off, but must run")


def _output_violations(
    instance: Instance, on: np.ndarray, output: np.ndarray, slack: float
) -> Iterator[Violation]:
    low, high = output_range(instance, on)
    was_on = np.hstack([field(instance, "initial_hours") > 0, on[:, :-1]])
    before = np.hstack([field(instance, "initial_output", np.nan), output[:, :-1]])
    rise = np.where(on & was_on, output - before, 0)  # NaN, and so no limit, without a history
    p_max = field(instance, "p_max") * on
    at_start = np.where(on & ~was_on, field(instance, "startup_limit"), np.inf)
    at_stop = np.where(high < np.minimum(p_max, at_start), high, np.inf)
    excesses = {
        "output_min": (low - output, "is {:g} MW below its least output"),
        "output_max": (output - p_max, "gives {:g} MW more than it can"),
        "startup_limit": (output - at_start, "starts {:g} MW above its start-up limit"),
        "shutdown_limit": (output - at_stop, "is {:g} MW above its shut-down limit, then stops"),
        "ramp_up": (rise - field(instance, "ramp_up"), "rises {:g} MW more than it can"),
        "ramp_down": (-rise - field(instance, "ramp_down"), "falls {:g} MW more than it can"),
    }
    for rule, (excess, detail) in excesses.items():
        for i, t in np.argwhere(excess > slack).tolist():
            yield Violation(rule, instance.units[i].name, t + 1, detail.format(excess[i, t]))


def _system_violations(
    instance: Instance, on: np.ndarray, output: np.ndarray, slack: float, cheapest: bool
) -> Iterator[Violation]:
    capacities, totals = (field(instance, "p_max") * on).sum(axis=0), output.sum(axis=0)
    for period, demand, reserve, capacity, total in zip(
        instance.periods, instance.demand, instance.reserve, capacities, totals, strict=True
    ):
        if total < demand - slack or (instance.balance == "exact" and total > demand + slack):
            detail = f"the units that are on give {total:g} MW, but demand is {demand:g} MW"
            if total < demand <= capacity and cheapest:
                detail += "; they have the capacity, so look at ramps and start or stop limits"
            yield Violation("demand", None, period, detail)
        if reserve > 0 and capacity < demand + reserve - slack:
            detail = f"{capacity:g} MW is on, but demand plus reserve is {demand + reserve:g} MW"
            yield Violation("reserve", None, period, detail)


def _costs(instance: Instance, on: np.ndarray, output: np.ndarray) -> pd.DataFrame:
    start, shutdown = np.zeros(on.shape[1]), np.zeros(on.shape[1])
    for i, period, starts, hours in _switches(instance, on):
        unit = instance.units[i]
        if not starts:
            shutdown[period - 1] += unit.shutdown_cost
        elif hours <= instance.hot_hours(unit):
            start[period - 1] += unit.hot_start_cost
        else:
            start[period - 1] += unit.cold_start_cost
    fixed = (field(instance, "cost_fixed") * on).sum(axis=0)
    fuel = field(instance, "cost_linear") * output + field(instance, "cost_quadratic") * output**2
    parts = {"fixed": fixed, "fuel": fuel.sum(axis=0), "start": start, "shutdown": shutdown}
    return pd.DataFrame(parts, index=pd.Index(instance.periods, name="period"))
