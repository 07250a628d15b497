"""The data of a unit commitment problem. The paper's symbols stand beside the fields."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from uclab.errors import InputError, Problems, suggest
from uclab.system import validation
from uclab.system.summary import as_html, as_text

CLASSIC_FIELDS = 12  # a unit's first fields, which the classic data sets all give


@dataclass(frozen=True)
class Unit:
    """A thermal unit. Power is in MW, times are in periods, and running costs are per hour."""

    name: str
    p_min: float  # p^L
    p_max: float  # p^U
    cost_fixed: float = 0.0  # a, per hour on
    cost_linear: float = 0.0  # b
    cost_quadratic: float = 0.0  # c
    min_up: int = 1  # TU
    min_down: int = 1  # TD
    hot_start_cost: float = 0.0  # Hsc
    cold_start_cost: float = 0.0  # Csc
    cold_start_hours: int = 0  # T^cold
    initial_hours: int = -1  # T^ini: on (+) or off (-) for so long before period 1
    ramp_up: float | None = None  # UR
    ramp_down: float | None = None  # DR
    shutdown_cost: float = 0.0  # Dc
    # The rest go beyond the paper; left out, the model is exactly the paper's.
    initial_output: float | None = None  # output just before period 1, so that ramps bind there
    startup_limit: float | None = None  # most output in the period of a start
    shutdown_limit: float | None = None  # most output in the last period before a stop
    must_run: bool = False
    cost_curve: tuple[tuple[float, float], ...] | None = None  # (MW, cost), in place of a, b, c
    start_costs: tuple[tuple[int, float], ...] | None = None  # (periods off, cost), for Hsc, Csc
    initial_reserve: float = 0.0  # held just before period 1; it counts against shutdown_limit

    def __post_init__(self) -> None:
        vars(self).update(validation.unit_values(vars(self)))  # frozen, so not by assignment

    def cost_at(self, power: Any) -> Any:
        """The cost of an hour on at this output, which may be an array."""
        if self.cost_curve:
            points, costs = zip(*self.cost_curve, strict=True)
            return np.interp(power, points, costs)
        return self.cost_fixed + self.cost_linear * power + self.cost_quadratic * power**2

    def marginal_cost(self, power: float) -> float:
        """The slope of the quadratic cost at this output. For a `cost_curve`, see `pieces`."""
        return self.cost_linear + 2 * self.cost_quadratic * power

    @property
    def full_load_cost(self) -> float:
        """The cost of a MWh at full output, by which a priority list ranks the units."""
        return self.cost_at(self.p_max) / self.p_max if self.p_max else math.inf

    @property
    def pieces(self) -> list[tuple[float, float]]:
        """(From MW, cost per MWh) of each straight piece, from p_min up. Without a curve, b."""
        curve, pieces = self.cost_curve or (), [(self.p_min, self.cost_linear)]
        for (left, cost), (right, next_cost) in pairwise(curve):
            slope, before = (next_cost - cost) / (right - left), pieces[-1][1]
            if left <= self.p_min or left == curve[0][0]:
                pieces = [(self.p_min, slope)]
            elif left < self.p_max and slope > before + validation.ROUNDING * abs(before):
                pieces.append((left, slope))
        return pieces


@dataclass(frozen=True)
class Renewable:
    """Wind, sun or a river: free power between a least and a most output (MW) in each period."""

    name: str
    p_min: Any = 0.0  # a value for each period; one number is repeated
    p_max: Sequence[float] = ()

    def __post_init__(self) -> None:
        vars(self).update(validation.renewable_values(self.name, self.p_min, self.p_max))


@dataclass(frozen=True, repr=False)
class Instance:
    """Units, and the demand and spinning reserve (MW) that they must meet in each period.

    The reserve may be left out, or given as a list, as "10%" of demand or as "50 MW".
    An instance never changes: it keeps each list as a tuple, and its methods return a new one.
    """

    name: str = "unnamed"
    units: Sequence[Unit] = ()
    demand: Any = ()  # D, from any list, array or Series
    reserve: Any = None  # R, kept as MW in each period however it is given
    balance: str = "at_least"  # or "exact", which forbids surplus
    hot_start_rule: str = "after_min_down"  # or "from_shutdown": see hot_hours
    notes: Sequence[str] = dataclasses.field(default=(), compare=False)  # how its file was read
    renewables: Sequence[Renewable] = ()
    period_hours: float = 1.0  # running costs are per hour; times and ramps count periods
    ramp_rule: str = "while_running"  # or "above_minimum", which also binds at a start and a stop
    reserve_rule: str = "headroom"  # or "deliverable" within the ramp and the switching limits
    # For each column of its file: the heading, the field it was read as, and its first values.
    readings: Sequence[tuple[str, str, str]] = dataclasses.field(default=(), compare=False)

    def __post_init__(self) -> None:
        rules = {"name": validation.label, "units": _fleet, "demand": validation.series}
        clean, problems = validation.apply(rules, vars(self))
        units, demand = clean.get("units", ()), clean.get("demand", ())
        with problems.at():
            validation.check_size(len(units), len(demand))
            clean["reserve"] = validation.reserve_for(demand, self.reserve)
        with problems.at():
            clean["renewables"] = _sources(self.renewables, units, len(demand))
        settings, bad_settings = validation.apply(validation.SETTING_RULES, vars(self))
        Problems(problems + bad_settings).raise_if_any()
        account = {"notes": tuple(self.notes), "readings": tuple(map(tuple, self.readings))}
        vars(self).update(clean | settings | account)

    @property
    def periods(self) -> range:
        """The periods, counted from 1."""
        return range(1, len(self.demand) + 1)

    @property
    def period_index(self) -> pd.Index:
        """The periods, as the labels of a table."""
        return pd.Index(self.periods, name="period")

    def hot_hours(self, unit: Unit) -> int:
        """The longest time off after which a start of this unit is still hot."""
        if self.hot_start_rule == "from_shutdown":
            return unit.cold_start_hours
        return unit.min_down + unit.cold_start_hours

    def start_steps(self, unit: Unit) -> list[tuple[int, float]]:
        """(Periods off, cost) from which each dearer start applies. The first applies from 0."""
        cold = (self.hot_hours(unit) + 1, unit.cold_start_cost)
        given = unit.start_costs or ((0, unit.hot_start_cost), cold)
        return [(0, given[0][1]), *(step for last, step in pairwise(given) if step[1] > last[1])]

    def start_cost(self, unit: Unit, periods_off: float) -> float:
        """The cost of a start after so long off."""
        return max(cost for off, cost in self.start_steps(unit) if off <= periods_off)

    @property
    def renewable_range(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the most that all renewables give together, in each period."""
        none = np.zeros(len(self.demand))
        least = sum((np.array(source.p_min) for source in self.renewables), none)
        return least, sum((np.array(source.p_max) for source in self.renewables), none)

    @property
    def capacity_needed(self) -> np.ndarray:
        """The p_max that the units on must add up to in each period, whatever else holds."""
        left = np.array(self.demand) - self.renewable_range[1]
        if self.balance == "at_least" and self.reserve_rule == "headroom":
            return np.maximum(left + self.reserve, 0)  # as in (3), a surplus counts as reserve
        return np.maximum(left, 0) + self.reserve

    def unit(self, name: str) -> Unit:
        """The unit of this name."""
        by_name = {unit.name: unit for unit in self.units}
        if str(name) not in by_name:
            raise InputError(f"{self.name} has no unit {name!r}{suggest(name, by_name)}")
        return by_name[str(name)]

    def replace(self, **fields: Any) -> Instance:
        """A copy with other fields, such as `reserve="5%"` or `balance="exact"`."""
        validation.check_keys(fields, vars(self))
        # The notes describe the file, which the copy no longer matches. A reserve of zero
        # stands for none, which suits a demand of any length.
        reserve = self.reserve if any(self.reserve) else None
        kept = {**vars(self), "notes": (), "readings": (), "reserve": reserve}
        return Instance(**kept | fields)

    def scale_demand(self, factor: float) -> Instance:
        """A copy with demand multiplied by `factor`. The reserve keeps its share of demand."""
        factor = validation.non_negative("factor", factor)
        return self.replace(
            demand=[factor * power for power in self.demand],
            reserve=[factor * power for power in self.reserve],
        )

    def with_unit(self, name: str, /, **changes: Any) -> Instance:
        """A copy in which one unit differs, as in `with_unit("G3", min_up=2)`."""
        validation.check_keys(changes, validation.UNIT_RULES)
        old = self.unit(name)
        new = dataclasses.replace(old, **changes)
        return self.replace(units=[new if unit is old else unit for unit in self.units])

    def without_unit(self, name: str) -> Instance:
        """A copy that lacks one unit."""
        dropped = self.unit(name)
        return self.replace(units=[unit for unit in self.units if unit is not dropped])

    def first_periods(self, count: int) -> Instance:
        """A copy whose horizon ends after `count` periods."""
        count = validation.whole("periods", count, least=1)
        if count > len(self.demand):
            raise validation.expected("periods", f"at most {len(self.demand)}", count)
        return self._during(slice(count))

    def after(self, result: Any, periods: int) -> Instance:
        """The periods that remain after so many, with the units as `result` leaves them then.

        The result is of this instance or of its first periods, and may look further ahead.
        """
        from uclab.system.horizon import units_after  # here, because it imports this module

        periods = validation.whole("periods", periods, least=1)
        if periods >= len(self.demand):
            raise validation.expected(
                "periods", f"under {len(self.demand)}, so that some remain", periods
            )
        units = units_after(self, result, periods)
        return self._during(slice(periods, None)).replace(units=units)

    def _during(self, part: slice) -> Instance:
        sources = [Renewable(s.name, s.p_min[part], s.p_max[part]) for s in self.renewables]
        return self.replace(
            demand=self.demand[part], reserve=self.reserve[part], renewables=sources
        )

    def replicate(self, copies: int) -> Instance:
        """A system `copies` times as large, in units and in demand. G1 becomes G1_1, G1_2, ..."""
        copies = validation.whole("copies", copies, least=1)
        validation.check_size(copies * len(self.units), len(self.demand))
        units = [
            dataclasses.replace(unit, name=f"{unit.name}_{copy}")
            for copy in range(1, copies + 1)
            for unit in self.units
        ]
        sources = [
            Renewable(f"{source.name}_{copy}", source.p_min, source.p_max)
            for copy in range(1, copies + 1)
            for source in self.renewables
        ]
        name = f"{self.name}x{copies}"
        return self.scale_demand(copies).replace(name=name, units=units, renewables=sources)

    @property
    def units_table(self) -> pd.DataFrame:
        """A row per unit, by name, without the optional fields that no unit uses."""
        table = pd.DataFrame(map(vars, self.units), columns=fields_in_use(self.units))
        return table.set_index("name")

    @property
    def demand_table(self) -> pd.DataFrame:
        """A row per period, with its demand and reserve."""
        return pd.DataFrame({"demand": self.demand, "reserve": self.reserve}, self.period_index)

    def save(self, path: str | Path) -> None:
        """Write a .json or .xlsx file that `uclab.load` reads back."""
        from uclab.files import save  # here, because that package imports this module

        save(self, path)

    def __repr__(self) -> str:
        return as_text(self)

    def _repr_html_(self) -> str:
        return as_html(self, fields_in_use(self.units))


def fields_in_use(units: Iterable[Unit]) -> list[str]:
    """The classic fields, then the others that some unit sets."""
    fields, units = dataclasses.fields(Unit), list(units)
    return [
        field.name
        for k, field in enumerate(fields)
        if k < CLASSIC_FIELDS or any(getattr(unit, field.name) != field.default for unit in units)
    ]


def _fleet(field: str, units: Any) -> tuple[Unit, ...]:
    fleet = validation.sequence(field, units, "Unit objects")
    for unit in fleet:
        if not isinstance(unit, Unit):
            raise validation.expected(field, "Unit objects (uclab.load reads tables)", unit)
    Problems(validation.repeated_names(unit.name for unit in fleet)).raise_if_any()
    return fleet


def _sources(renewables: Any, units: tuple[Unit, ...], periods: int) -> tuple[Renewable, ...]:
    if not isinstance(renewables, Iterable):
        raise validation.expected("renewables", "a list of Renewable objects", renewables)
    sources, problems = tuple(renewables), Problems()
    for source in sources:
        if not isinstance(source, Renewable):
            raise validation.expected("renewables", "Renewable objects", source)
        if periods and len(source.p_max) != periods:
            field, what = f"renewable {source.name!r}, p_max", "as many values as demand has"
            error = validation.expected(field, f"{what} ({periods})", len(source.p_max))
            problems.append(str(error))
    problems += validation.repeated_names(each.name for each in (*units, *sources))
    problems.raise_if_any()
    return sources
