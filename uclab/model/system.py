"""What both formulations share: the rules for the whole fleet, and the units' history."""

from typing import Any, TypeAlias

import pyomo.environ as pyo

from uclab.model.groups import Group
from uclab.system.instance import Instance, Unit

Model: TypeAlias = pyo.ConcreteModel
Row = Any  # a Pyomo inequality, an equation, or SKIP
SKIP = pyo.Constraint.Skip


def new_model(instance: Instance, formulation: str, groups: dict[str, Group]) -> Model:
    """A model with its two sets, which remembers what it was built from."""
    m = pyo.ConcreteModel()
    m.instance, m.formulation, m.groups = instance, formulation, groups
    m.unit = {name: group.unit for name, group in groups.items()}
    m.units = pyo.Set(initialize=list(groups))
    m.periods = pyo.Set(initialize=list(instance.periods))
    return m


def u_before(m: Model, i: str, t: int) -> Any:
    """u[i, t-1]. Before period 1 it is a known number: the unit's initial state."""
    if t > 1:
        return m.u[i, t - 1]
    return m.groups[i].size if m.unit[i].initial_hours > 0 else 0


def last_period_on(unit: Unit) -> int:
    """The last period before the horizon in which a unit was on: 0 or earlier."""
    return min(unit.initial_hours, 0)


def add_demand(m: Model) -> None:
    @m.Constraint(m.periods)
    def demand(m: Model, t: int) -> Row:  # (2)
        supply, needed = sum(m.p[i, t] for i in m.units), m.instance.demand[t - 1]
        return supply == needed if m.instance.balance == "exact" else supply >= needed


def add_reserve(m: Model) -> None:
    @m.Constraint(m.periods)
    def reserve(m: Model, t: int) -> Row:  # (3)
        capacity = pyo.quicksum(m.unit[i].p_max * m.u[i, t] for i in m.units)
        return capacity >= m.instance.demand[t - 1] + m.instance.reserve[t - 1]


def add_history(m: Model) -> None:
    @m.Constraint(m.units, m.periods)
    def initial_off(m: Model, i: str, t: int) -> Row:  # (5)
        unit = m.unit[i]
        resting = unit.initial_hours < 0 and t <= unit.min_down + unit.initial_hours
        return m.u[i, t] == 0 if resting else SKIP

    @m.Constraint(m.units, m.periods)
    def initial_on(m: Model, i: str, t: int) -> Row:  # (6)
        unit = m.unit[i]
        running = unit.initial_hours > 0 and t <= unit.min_up - unit.initial_hours
        return m.u[i, t] == m.groups[i].size if running else SKIP


def add_must_run(m: Model) -> None:
    @m.Constraint(m.units, m.periods)
    def must_run(m: Model, i: str, t: int) -> Row:  # not in the paper
        return m.u[i, t] == m.groups[i].size if m.unit[i].must_run else SKIP


def add_counts(m: Model) -> None:
    # The cuts (27) and (28) are bounds on A, so tightening them adds no row.
    m.A = pyo.Var(m.periods, domain=pyo.Integers, bounds=(0, len(m.instance.units)))

    @m.Constraint(m.periods)
    def count(m: Model, t: int) -> Row:  # (23)
        return m.A[t] == sum(m.u[i, t] for i in m.units)
