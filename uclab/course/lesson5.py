"""The checks of lesson 5: branch and cut."""

import math
import re
from typing import Any

import uclab
from uclab.course.checking import CENT, call, expect, near, number, numbers, optimum, parts
from uclab.course.watching import Watched

Cells = frozenset[tuple[tuple[str, int], int]]  # a node, as its fixed cells
ROUNDING_EXCESS = 0.08  # over the relaxation: what exercise 2 asks of a heuristic
CLOSE = 0.005  # of the root gap, so that an answer to three digits counts


def exercise_1(answer: Any) -> str:
    """Which open nodes an incumbent closes, and the gap that the rest leave."""
    incumbent, bounds = 25_000, {"A": 24_800, "B": 25_200, "C": 24_500, "D": 25_000}
    letters, wasted = parts(answer, 2, "Give the nodes and the dollars.")
    closed = set(re.findall(r"\w", str(letters).upper()))
    expect(closed <= set(bounds), 'Name the nodes in a list of letters, such as ["A", "C"].')
    for name, bound in bounds.items():
        if name in closed:
            expect(bound >= incumbent, f"{name} may still hold a schedule that costs {bound:,}.")
        else:
            expect(bound < incumbent, f"Can {name} hold anything cheaper than the incumbent?")
    least = min(bounds.values())
    expect(
        near(number(wasted, "most_wasted"), incumbent - least),
        "The nodes are right. Now, what is the least that any schedule can still cost?",
    )
    return f"The optimum lies between {least:,} and {incumbent:,}."


def exercise_2(answer: Any) -> str:
    """A heuristic that turns a relaxed commitment into a schedule."""
    excess = []
    for share in (1, 0.9, 0.8):
        instance = uclab.load("kazarlis10").scale_demand(share)
        point = uclab.RelaxedProblem(instance).solve(counts=uclab.analytic_counts(instance))
        mine = uclab.check(instance, call(answer, instance, point.commitment))
        where = f"On ten.scale_demand({share}), your schedule"
        for broken in mine.violations:
            short = broken.unit is None
            advice = "Rounding down loses capacity." if short else "Keep the unit on for longer."
            expect(False, f"{where} breaks a rule. {broken}. {advice}")
        excess.append(number(mine.cost) / point.bound - 1)
        expect(
            excess[-1] <= ROUNDING_EXCESS,
            f"{where} costs {excess[-1]:.1%} more than the relaxation."
            " Leave off the units that the relaxation leaves off, where you can.",
        )
    return f"Your schedules cost {min(excess):.1%} to {max(excess):.1%} more than the bound."


def exercise_3(answer: Any) -> str:
    """The root gap of the ten units, with the analytic counts."""
    mine = number(answer)
    root = uclab.solve(uclab.load("kazarlis10"), "paper", cuts="analytic", node_limit=1)
    assert root.cost is not None and root.gap is not None
    within = CLOSE * root.gap
    expect(not near(mine / 100, root.gap, within), "That is in percent. Give a fraction.")
    expect(mine < 1, "That looks like dollars. Divide by the incumbent's cost.")
    cutoff = f"Then the cutoff is {(1 - mine) * root.cost:,.0f}"
    expect(mine > root.gap - within, f"{cutoff}, which the root's bound does not reach.")
    expect(mine < root.gap + within, f"{cutoff}. That closes the root, but with room to spare.")
    return f"The root's bound is {root.bound:,.0f} and its incumbent {root.cost:,.0f}."


def exercise_4(answer: Any) -> str:
    """A best-first search with a tolerance, which reports no more than it proved."""
    toy = uclab.load("toy")
    least = number(optimum(toy).cost)
    start = number(uclab.check(toy, [[1] * len(toy.periods)] * len(toy.units)).cost)
    solves = []
    for gap in (0, 0.02, 0.1):
        watched, where = Watched(toy), f"On toy with start={start:.0f} and gap={gap}"
        cost, bound = numbers(call(answer, watched, start, gap), 2, "What you return")
        bounds = {frozenset(fixed.items()): point.bound for fixed, point in watched.log}
        best = min([start, *(point.bound for _, point in watched.log if not point.fractional)])
        expect(
            near(cost, best),
            f"{where}, you return a cost of {cost:,.2f}, but your best schedule costs {best:,.2f}.",
        )
        proved = min(_proved(bounds, frozenset()), cost)
        claim = f"{where}, you claim a bound of {bound:,.2f}, but your solves prove"
        expect(
            bound <= proved + CENT,
            f"{claim} only {proved:,.2f}. What might the nodes that you pruned still hold?",
        )
        expect(
            proved >= (1 - gap) * cost - CENT,
            f"{where}, a bound of {proved:,.2f} is not within the tolerance of {cost:,.2f}.",
        )
        parents = (node - {fixing} for node in bounds for fixing in node)
        highest = max((bounds[parent] for parent in parents if parent in bounds), default=0)
        solved = f"{where}, you solved a node whose parent's bound was {highest:,.2f}."
        expect(highest <= least + CENT, f"{solved} Take the open node of least bound first.")
        expect(highest <= (1 - gap) * start + CENT, f"{solved} The cutoff had already pruned it.")
        expect(
            bound >= proved - CENT,
            f"{claim} more: {proved:,.2f}. Keep the least bound of all the nodes that you prune.",
        )
        solves.append(len(watched.log))
    return f"You solved {solves[0]} relaxations for an exact proof, and {solves[-1]} for 10%."


def _proved(bounds: dict[Cells, float], node: Cells) -> float:
    """A node's own bound or, if it was split, the weaker of its children's."""
    if node not in bounds:
        return -math.inf
    children = (other for other in bounds if node < other and len(other - node) == 1)
    cells = {cell for child in children for cell, _ in child - node}
    splits = (min(_proved(bounds, node | {(cell, on)}) for on in (0, 1)) for cell in cells)
    return max([bounds[node], *splits])
