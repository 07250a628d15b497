"""The checks of lesson 2: the formulation."""

import itertools
from collections.abc import Callable
from typing import Any

import pyomo.environ as pyo
from pyomo.core.expr import identify_variables

import uclab
from uclab.course.checking import SLACK, Wrong, call, expect, number, numbers
from uclab.model.system import Model
from uclab.system.instance import Instance

Pattern = tuple[int, ...]  # one unit's u in each period


def exercise_1(answer: Any) -> str:
    """The row of (7) that a short run breaks."""
    t, j = numbers(answer, 2)
    u = (0, 0, 1, 1, 0, 0)  # from period 0
    rows = uclab.build_model(uclab.load("toy")).min_up
    expect(
        ("Gas", t, j) in rows,
        f"There is no row with t = {t:g} and j = {j:g}. Periods count from 1, j runs from 1 to"
        " TU - 1, and t + j stays within the horizon.",
    )
    t, j = int(t), int(j)
    reads = f"That row reads {u[t]} - {u[t - 1]} <= {u[t + j]}"
    expect(u[t] > u[t - 1], f"{reads}, which holds. Only a start makes the left side 1.")
    expect(u[t + j] == 0, f"{reads}, which holds. You have the start; now look further ahead.")
    return f"{reads}, which is false."


def exercise_2(answer: Any) -> str:
    """The rest after which (15), as printed, contradicts the rule in words."""
    rest, window = number(answer), 3 + 2  # TD + Tcold
    expect(rest >= 1 and rest.is_integer(), "Give a whole number of hours, from 1 up.")
    expect(rest > 1, "They do disagree about just one length of rest. Which length is it?")
    in_words = "hot" if rest <= window else "cold"
    printed = "hot" if rest + 1 <= window else "cold"  # it was last on in period t - rest - 1
    expect(
        in_words != printed,
        f"After {rest:g} hours off, both say {printed}. Try a"
        f" {'longer' if printed == 'hot' else 'shorter'} rest.",
    )
    return f"The words say {in_words}, but (15) sees only zeros and says {printed}."


def exercise_3(answer: Any) -> str:
    """Rows that keep Gas from running for more than three periods."""
    model = uclab.build_model(_longer_toy())
    rows = _added_rows(answer, model)
    for name in model.units:

        def allowed(pattern: Pattern, name: str = name) -> bool:
            return name != "Gas" or "1111" not in "".join(map(str, pattern))

        _compare(model, rows, name, allowed)
    return "Your rows forbid every run of four periods or more, and nothing else."


def exercise_4(answer: Any) -> str:
    """The minimum up time in one row for each unit and period."""
    instance = _longer_toy()
    model = uclab.build_model(instance)
    model.min_up.deactivate()
    rows = _added_rows(answer, model)
    expect(
        len(rows) <= len(model.u),
        f"You added {len(rows)} rows, but there are only {len(model.u)} pairs of unit and period.",
    )
    for unit in instance.units:

        def allowed(pattern: Pattern, unit: uclab.Unit = unit) -> bool:
            u = (int(unit.initial_hours > 0), *pattern)
            return all(all(u[t : t + unit.min_up]) for t in instance.periods if u[t] > u[t - 1])

        _compare(model, rows, unit.name, allowed)
    return f"Your {len(rows)} rows allow the same schedules as the {len(model.min_up)} of (7)."


def _longer_toy() -> Instance:
    """The notebook's `longer`. Coal begins on, so its minimum time tests the first period."""
    return uclab.load("toy").replace(demand=[240] * 7, reserve=None).with_unit("Coal", min_up=4)


def _added_rows(function: Any, model: Model) -> list[Any]:
    """The rows that a student's function adds to a model."""
    old = {id(row) for row in model.component_data_objects(pyo.Constraint)}

    def add(model: Model) -> Any:
        returned = function(model)
        added = [r for r in model.component_data_objects(pyo.Constraint) if id(r) not in old]
        return added or returned  # rows count as an attempt, even without `return model`

    expect(callable(function), "Pass the function itself, without calling it.")
    rows = call(add, model, if_none="It added no rows either.")
    expect(isinstance(rows, list), "Your function added no rows to the model that it was given.")
    for row in rows:
        for variable in identify_variables(row.body):
            expect(variable.parent_component() is model.u, f"Use only u, and not {variable.name}.")
    expect(all(row.body.polynomial_degree() in (0, 1) for row in rows), "Keep each row linear.")
    return rows


def _compare(model: Model, rows: list[Any], name: str, allowed: Callable[[Pattern], bool]) -> None:
    """Try every pattern of one unit, with the others off, against the rows and against a rule."""
    for pattern in itertools.product([0, 1], repeat=len(model.periods)):
        for i, t in model.u:
            model.u[i, t].value = pattern[t - 1] if i == name else 0
        broken = [row.name for row in rows if row.slack() < -SLACK]
        if broken and allowed(pattern):
            raise Wrong(f"{name} may run as {list(pattern)}, but your row {broken[0]} forbids it.")
        if not broken and not allowed(pattern):
            raise Wrong(f"{name} may not run as {list(pattern)}, but your rows allow it.")
