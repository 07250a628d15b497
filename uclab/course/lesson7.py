"""The checks of lesson 7: stronger formulations."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

import uclab
from uclab.course.checking import SLACK, call, expect, number, numbers, optimum, parts
from uclab.node import Node
from uclab.result import TO_THE_CENT
from uclab.system.instance import Instance, Unit

CLOSED = 0.5  # of the root's gap: what exercise 3 asks of the cuts


def exercise_1(answer: Any) -> str:
    """A fractional row that the paper's minimum down time allows, and the tight one does not."""
    u = [1.0, *numbers(answer, 3)]  # u[0] is the state before hour 1
    expect(all(0 <= share <= 1 for share in u), "Each u must lie between 0 and 1.")
    stops = {t: max(u[t - 1] - u[t], 0) for t in (1, 2, 3)}
    for t, later in itertools.combinations(stops, 2):
        expect(
            u[later] <= 1 - stops[t] + SLACK,
            f"That breaks (9): {stops[t]:g} stops in hour {t}, so at most {1 - stops[t]:g} may be"
            f" on in hour {later}.",
        )
    said = f"The stops add up to {sum(stops.values()):g}, and {1 - u[3]:g} is off in hour 3."
    expect(
        sum(stops.values()) > 1 - u[3] + SLACK,
        f"{said} So the turn-off inequality holds too. Stop twice, and then restart a part.",
    )
    return f"{said} Only the turn-off inequality notices."


def exercise_2(answer: Any) -> str:
    """Rows for identical units, from their counts."""
    trials = [
        ([1, 2, 0, 1], 2, 1, 1),
        ([1, 2, 1], 2, 2, 1),
        ([2, 1, 0, 1, 2], 2, 1, 2),
        ([1, 2, 3, 2, 1, 1, 1, 2, 3, 2, 1], 3, 3, 2),
        ([2, 2, 4, 3, 2, 1, 2, 3, 3, 4, 1], 4, 1, 3),
    ]
    for counts, size, up, down in trials:
        units = [
            Unit(f"row {k}", 0, 1, 0, 0, min_up=up, min_down=down, initial_hours=-down)
            for k in range(size)
        ]
        rows = call(answer, list(counts), size)
        mine = uclab.check(Instance(units=units, demand=[0] * len(counts)), rows)
        where, totals = f"For the counts {counts}", mine.commitment.sum().tolist()
        expect(totals == counts, f"{where}, your rows add up to {totals}.")
        expect(
            mine.feasible,
            f"{where}, some rows obey min_up={up} and min_down={down}, but yours do not."
            f" {next(iter(mine.violations), '')}. Which unit had waited longest?",
        )
    return "The counts lose nothing: they can always be turned back into units."


def exercise_3(answer: Any) -> str:
    """Valid cuts from the reserve row that close half of the root's gap."""
    ten = uclab.load("kazarlis10")

    def cuts(node: Node) -> list[Any]:
        return [cut for period in ten.periods for cut in _separated(answer, node, period)]

    def root_bound(*more_cuts: Any) -> float:
        switches = {"cuts": ["analytic", *more_cuts], "heuristics": False, "branching": "paper"}
        method = uclab.choose_method("strong", **switches)
        return uclab.solve(ten, method, gap=TO_THE_CENT, node_limit=1, progress=False).bound

    after, before = root_bound(cuts), root_bound()
    closed = max(after - before, 0) / (number(optimum(ten).cost) - before)
    said = f"Your cuts are valid, and close {closed:.0%} of the gap."
    expect(
        closed >= CLOSED, f"{said} Take out the units that are mostly on, and try more divisors."
    )
    return f"{said} The root's bound rises from {before:,.0f} to {after:,.0f}."


def _separated(separate: Any, node: Node, period: int) -> Iterator[Any]:
    """The student's cuts for one period, as Pyomo rows, once each is known to be valid."""
    sizes = np.array([unit.p_max for unit in node.instance.units])
    needed = node.instance.demand[period - 1] + node.instance.reserve[period - 1]
    u = node.commitment[period].to_numpy()
    enough = np.indices([2] * len(sizes)).reshape(len(sizes), -1).T
    enough = enough[enough @ sizes >= needed - SLACK]
    for cut in call(separate, sizes.copy(), needed, u.copy()):
        weights, least = parts(cut, 2, "Return a list of pairs (a, b).")
        a, b = np.array(numbers(weights, len(sizes), "Each a")), number(least, "Each b")
        worst = enough[np.argmin(enough @ a)]
        expect(
            a @ worst >= b - SLACK,
            f"In hour {period}, your cut {a.tolist()} @ u >= {b:g} removes {worst.tolist()},"
            f" which has the {needed:g} MW that are needed. A cut must keep every such commitment.",
        )
        if a @ u < b - SLACK:
            terms = zip(a.tolist(), node.units, strict=True)
            yield sum(weight * node.model.u[name, period] for weight, name in terms) >= b
