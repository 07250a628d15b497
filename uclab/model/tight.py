"""A formulation with the same schedules and costs as the paper's, and a tighter relaxation.

It has variables for starts and stops, and measures output from p_min up. A row of `u` may
count a group of identical units; every constraint is then the sum of its members'.
"""

from typing import Any

import pyomo.environ as pyo

from uclab.model import system
from uclab.model.groups import binds, make_groups
from uclab.model.system import SKIP, Model, Row, last_period_on, u_before
from uclab.system.instance import Instance


def build(instance: Instance, grouping: bool = False, tight_ramps: bool = True) -> Model:
    m = system.new_model(instance, "tight", make_groups(instance, merge=grouping))
    m.tight_ramps = tight_ramps
    add_variables(m)
    system.add_demand(m)
    system.add_reserve(m)
    add_output_limits(m)
    system.add_history(m)
    add_minimum_times(m)
    add_ramps(m)
    add_hot_starts(m)
    add_cost(m)
    system.add_must_run(m)
    system.add_counts(m)
    return m


def add_variables(m: Model) -> None:
    def up_to_size(m: Model, i: str, t: int) -> tuple[int, int]:
        return 0, m.groups[i].size

    def start_domain(m: Model, i: str, t: int) -> Any:
        # A single unit's starts follow from u. A group can swap units at a constant count.
        return pyo.Integers if m.groups[i].size > 1 else pyo.Reals

    m.u = pyo.Var(m.units, m.periods, domain=pyo.Integers, bounds=up_to_size)
    m.start = pyo.Var(m.units, m.periods, domain=start_domain, bounds=up_to_size)
    m.stop = pyo.Var(m.units, m.periods, bounds=up_to_size)
    m.above = pyo.Var(m.units, m.periods, domain=pyo.NonNegativeReals)  # output above p_min

    @m.Expression(m.units, m.periods)
    def p(m: Model, i: str, t: int) -> Any:
        return m.unit[i].p_min * m.u[i, t] + m.above[i, t]

    @m.Constraint(m.units, m.periods)
    def switching(m: Model, i: str, t: int) -> Row:
        return m.u[i, t] - u_before(m, i, t) == m.start[i, t] - m.stop[i, t]


def span(m: Model, i: str, limit: float | None = None) -> float:
    """How far above p_min a unit can go, under an optional limit on its output."""
    unit = m.unit[i]
    return (unit.p_max if limit is None else min(limit, unit.p_max)) - unit.p_min


def above_before(m: Model, i: str, t: int) -> Any:
    """above[i, t-1], or None where it is not known."""
    if t > 1:
        return m.above[i, t - 1]
    unit = m.unit[i]
    known = unit.initial_hours > 0 and unit.initial_output is not None
    return unit.initial_output - unit.p_min if known else None


def add_output_limits(m: Model) -> None:
    @m.Constraint(m.units, m.periods)
    def output_max(m: Model, i: str, t: int) -> Row:  # (4)
        return m.above[i, t] <= span(m, i) * m.u[i, t]

    @m.Constraint(m.units, m.periods)
    def startup_limit(m: Model, i: str, t: int) -> Row:
        lost = span(m, i) - span(m, i, m.unit[i].startup_limit)
        return m.above[i, t] <= span(m, i) * m.u[i, t] - lost * m.start[i, t] if lost else SKIP

    @m.Constraint(m.units, m.periods)
    def shutdown_limit(m: Model, i: str, t: int) -> Row:
        lost, before = span(m, i) - span(m, i, m.unit[i].shutdown_limit), above_before(m, i, t)
        if not lost or before is None:
            return SKIP
        return before <= span(m, i) * u_before(m, i, t) - lost * m.stop[i, t]


def add_minimum_times(m: Model) -> None:
    """The turn-on and turn-off inequalities of Rajan and Takriti."""

    def window(t: int, hours: int) -> range:
        return range(max(t - max(hours, 1) + 1, 1), t + 1)

    @m.Constraint(m.units, m.periods)
    def min_up(m: Model, i: str, t: int) -> Row:  # for (7), (8): a recent start is on
        return sum(m.start[i, s] for s in window(t, m.unit[i].min_up)) <= m.u[i, t]

    @m.Constraint(m.units, m.periods)
    def min_down(m: Model, i: str, t: int) -> Row:  # for (9), (10): a recent stop is off
        off = m.groups[i].size - m.u[i, t]
        return sum(m.stop[i, s] for s in window(t, m.unit[i].min_down)) <= off


def add_real_switches(m: Model) -> None:
    """Implied by the minimum times, and needed once a user deactivates those."""

    @m.Constraint(m.units, m.periods)
    def start_means_on(m: Model, i: str, t: int) -> Row:
        return m.start[i, t] <= m.u[i, t]

    @m.Constraint(m.units, m.periods)
    def stop_means_off(m: Model, i: str, t: int) -> Row:
        return m.stop[i, t] <= m.groups[i].size - m.u[i, t]


def add_ramps(m: Model) -> None:
    """The two-period inequalities of Damci-Kurt, Kucukyavuz, Rajan and Atamturk."""

    def running(i: str, t: int) -> Any:
        # A unit that is 30% on may ramp only 30% as far. The loose row grants the whole ramp.
        return m.u[i, t] - m.start[i, t] if m.tight_ramps else 1

    @m.Constraint(m.units, m.periods)
    def ramp_down(m: Model, i: str, t: int) -> Row:  # for (11)
        unit, before = m.unit[i], above_before(m, i, t)
        if not binds(unit.ramp_down, span(m, i)) or before is None:
            return SKIP
        at_stop = span(m, i, unit.shutdown_limit) if t > 1 else before
        return before - m.above[i, t] <= unit.ramp_down * running(i, t) + at_stop * m.stop[i, t]

    @m.Constraint(m.units, m.periods)
    def ramp_up(m: Model, i: str, t: int) -> Row:  # for (12)
        unit, before = m.unit[i], above_before(m, i, t)
        if not binds(unit.ramp_up, span(m, i)) or before is None:
            return SKIP
        at_start = span(m, i, unit.startup_limit)
        before = before if t > 1 else before * m.u[i, t]
        return m.above[i, t] - before <= unit.ramp_up * running(i, t) + at_start * m.start[i, t]


def can_be_cold(m: Model, i: str) -> bool:
    """Whether any start within the horizon can cost more than a hot one."""
    unit = m.unit[i]
    longest_rest = len(m.periods) - last_period_on(unit) - 1
    return unit.cold_start_cost > unit.hot_start_cost and longest_rest > m.instance.hot_hours(unit)


def add_hot_starts(m: Model) -> None:
    """For (13)-(16): a start is hot if it is matched to a recent stop of its own.

    hot[i, s, t] counts the units that stop in period s and start again, still hot, in period t
    (Knueven, Ostrowski and Watson). The stop before the horizon has an s of 0 or less.
    """
    by_stop: dict[tuple[str, int], list[int]] = {}
    by_start: dict[tuple[str, int], list[int]] = {}
    for i in filter(lambda i: can_be_cold(m, i), m.units):
        unit = m.unit[i]
        for s in [unit.initial_hours + 1] * (unit.initial_hours < 0) + list(m.periods):
            last = min(s + m.instance.hot_hours(unit), len(m.periods))
            for t in range(max(s + max(unit.min_down, 1), 1), last + 1):
                by_stop.setdefault((i, s), []).append(t)
                by_start.setdefault((i, t), []).append(s)
    m.hot = pyo.Var([(i, s, t) for (i, s), ts in by_stop.items() for t in ts], bounds=(0, None))

    @m.Constraint(list(by_start))
    def hot_needs_start(m: Model, i: str, t: int) -> Row:
        return sum(m.hot[i, s, t] for s in by_start[i, t]) <= m.start[i, t]

    @m.Constraint(list(by_stop))
    def hot_needs_stop(m: Model, i: str, s: int) -> Row:
        stopped = m.stop[i, s] if s >= 1 else m.groups[i].size
        return sum(m.hot[i, s, t] for t in by_stop[i, s]) <= stopped


def add_cost(m: Model) -> None:
    # u units that share `above` equally have squares that add up to above^2 / u.
    shared = [i for i in m.units if m.groups[i].size > 1 and m.unit[i].cost_quadratic > 0]
    m.square = pyo.Var(shared, m.periods, domain=pyo.NonNegativeReals)

    @m.Constraint(shared, m.periods)
    def equal_shares(m: Model, i: str, t: int) -> Row:
        return m.above[i, t] ** 2 <= m.square[i, t] * m.u[i, t]

    def unit_cost(i: str, t: int) -> Any:
        unit = m.unit[i]
        b, c = unit.cost_linear, unit.cost_quadratic
        square = m.square[i, t] if (i, t) in m.square else m.above[i, t] ** 2
        start_cost = unit.cold_start_cost if can_be_cold(m, i) else unit.hot_start_cost
        return (
            (unit.cost_fixed + b * unit.p_min + c * unit.p_min**2) * m.u[i, t]
            + (b + 2 * c * unit.p_min) * m.above[i, t]
            + start_cost * m.start[i, t]
            + unit.shutdown_cost * m.stop[i, t]
            + c * square
        )

    @m.Objective(sense=pyo.minimize)
    def cost(m: Model) -> Any:  # (1), with p = p_min + above
        saved = {i: unit.cold_start_cost - unit.hot_start_cost for i, unit in m.unit.items()}
        refunds = sum(saved[i] * m.hot[i, s, t] for i, s, t in m.hot)
        return sum(unit_cost(i, t) for i in m.units for t in m.periods) - refunds
