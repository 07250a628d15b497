"""The checks of lesson 8: the benchmark."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import uclab
from uclab.course.checking import SLACK, call, cell, expect, near, optimum
from uclab.system.instance import Instance
from uclab.system.schedule import switches

RULES = ("after_min_down", "from_shutdown")
MOST_CELLS = 12  # exercise 3 tries every commitment, and each cell doubles them


def exercise_1(answer: Any) -> str:
    """Whether a result refutes a claimed cost."""
    result = uclab.solve(uclab.load("toy"), "paper", node_limit=1)
    assert result.cost is not None
    known = f"with a bound of {result.bound:,.0f} and a schedule of {result.cost:,.0f}"
    trials = [
        (result.bound - 1, "No schedule can cost less than the bound."),
        (result.cost + 500, "A schedule may be worse than yours."),
        (result.cost - 1, "The search stopped early, so your schedule may not be the best."),
        (result.bound + 1, "Only what lies below the bound is ruled out."),
    ]
    for claim, hint in trials:
        mine = bool(call(answer, claim, result))
        expect(
            mine == (claim < result.bound),
            f"You call {claim:,.0f} {'im' * mine}possible, {known}. {hint}",
        )
    return "Only the bound speaks for schedules that you have not seen."


def exercise_2(answer: Any) -> str:
    """The starts that one hot-start rule calls hot, and the other cold."""
    ten = uclab.load("kazarlis10")
    trials = {
        "systems[10]": ten,
        # In the benchmark no start is hot under both rules. Here one is, and only just.
        'systems[10].with_unit("G6", cold_start_hours=5)': ten.with_unit("G6", cold_start_hours=5),
        'uclab.load("toy")': uclab.load("toy"),
    }
    for name, instance in trials.items():
        commitment = optimum(instance).commitment
        assert commitment is not None
        mine = set(map(cell, call(answer, instance, commitment.copy())))
        changes = switches(instance, commitment.to_numpy())
        rests = {(instance.units[i].name, t): off for i, t, starts, off in changes if starts}
        for unit, period in sorted(mine - set(rests)):
            expect(False, f"In the optimum of {name}, {unit} does not start in period {period}.")
        for (unit, period), off in rests.items():
            long, short = (
                instance.replace(hot_start_rule=rule).hot_hours(instance.unit(unit))
                for rule in RULES
            )
            disputed = short < off <= long
            expect(
                ((unit, period) in mine) == disputed,
                f"You {'miss' if disputed else 'list'} the start of {unit} in period {period} of"
                f" {name}, after {off} h off. One rule calls it hot up to {long} h, and the other"
                f" up to {short} h.",
            )
    return "Those starts, and no others, change their price with the rule."


def exercise_3(answer: Any) -> str:
    """An instance in which no commitment is optimal under both rules."""
    expect(isinstance(answer, Instance), "The answer should be a uclab.Instance.")
    cells = len(answer.units) * len(answer.periods)
    expect(cells <= MOST_CELLS, f"Units times periods is {cells}. Keep it to {MOST_CELLS}.")
    readings = [answer.replace(hot_start_rule=rule) for rule in RULES]
    feasible = [on for on in _commitments(answer) if uclab.check(answer, on)]
    expect(feasible, "Your instance has no feasible schedule.")
    costs = np.array([[uclab.check(each, on).cost for each in readings] for on in feasible])
    optima = costs.min(axis=0)
    expect(
        not np.allclose(*costs.T),
        "The rules agree on the cost of every schedule. Some start must be dearer cold than hot,"
        " and come after a rest that only one rule calls cold.",
    )
    for on, pair in zip(feasible, costs, strict=True):
        expect(
            not all(map(near, pair, optima)),
            f"{on.tolist()} is optimal under both rules. Offer a way round the disputed start,"
            " at a price between the hot and the cold one.",
        )
    return f"The optima, {optima[0]:,.2f} and {optima[1]:,.2f}, need different commitments."


def _commitments(instance: Instance) -> Iterator[np.ndarray]:
    """All that have the capacity for each period."""
    sizes = np.array([unit.p_max for unit in instance.units])
    columns = list(itertools.product([0, 1], repeat=len(sizes)))
    needed = np.add(instance.demand, instance.reserve) - SLACK
    choices = [[on for on in columns if sizes @ on >= power] for power in needed]
    return (np.array(choice).T for choice in itertools.product(*choices))
