"""The checks of lesson 6: branching rules."""

import functools
import statistics
from types import SimpleNamespace
from typing import Any

import uclab
from uclab.course.checking import NotAttempted, call, cell, expect, parts
from uclab.node import Node
from uclab.result import Result
from uclab.system.instance import Instance

BASE = uclab.choose_method("paper", cuts="analytic", heuristics=False, name="base")
MOST_NODES = 2000  # so that the check of a very poor rule still ends soon
FEWER_NODES = 0.7  # as a share of the paper's: what exercise 4 asks of a rule


def exercise_1(answer: Any) -> str:
    """The cell that the paper's rule picks, and the one whose weaker child rises most."""
    papers, mine = map(cell, parts(answer, 2, "Give two cells."))
    night = uclab.load("kazarlis10").first_periods(6)
    relaxed, counts = uclab.RelaxedProblem(night), uclab.analytic_counts(night)
    root = relaxed.solve(counts=counts)
    first = min(period for _, period in root.fractional)
    for each in (papers, mine):
        expect(each in root.fractional, f"{each} is not fractional, so no rule would pick it.")
    expect(papers[1] == first, f"The paper's rule stays in the first fractional period, {first}.")
    fixed = {unit: night.unit(unit).cost_fixed for unit, t in root.fractional if t == first}
    expect(
        fixed[papers[0]] == max(fixed.values()),
        f"Another fractional unit of period {first} has a larger fixed cost than {papers[0]}.",
    )

    def rises(split: tuple[str, int]) -> list[float]:
        return [max(relaxed.solve({split: on}, counts).bound - root.bound, 0) for on in (0, 1)]

    down, up = rises(mine)
    said = f"The children of {mine} rise by {down:,.2f} (down) and {up:,.2f} (up)."
    best = max(min(rises(split)) for split in root.fractional)
    expect(min(down, up) >= best - 0.1, f"{said} Another cell's weaker child does better.")
    return said


def exercise_2(answer: Any) -> str:
    """A search of the toy, steered by hand."""
    expect(isinstance(answer, uclab.Search), "Pass the search that you steered, by_hand.")
    if answer.steps == 0:
        raise NotAttempted
    toy, standard = uclab.load("toy"), uclab.Search(uclab.load("toy"), BASE)
    same = answer.problem.instance == toy and answer.method.replace(name="base") == BASE
    same = same and (answer.gap, answer.abs_gap) == (standard.gap, standard.abs_gap)
    expect(same, "Start from uclab.Search(toy, base), with no other settings.")
    expect(answer.done, f"The proof is not complete: the nodes {answer.open_nodes} are still open.")
    said = f"You needed {answer.steps} nodes, and the paper's rule {standard.run().nodes}."
    expect(
        answer.steps < standard.steps,
        f"{said} Restart, and at each node choose a cell that raises both children's bounds.",
    )
    return said


def exercise_3(answer: Any) -> str:
    """A node order that finds a schedule early and still ends soon."""

    def key(bound: float, depth: int) -> Any:
        return call(answer, SimpleNamespace(id=1, bound=bound, depth=depth))

    backwards = "The least number goes first, so your order now favours"
    expect(key(73_000, 5) <= key(74_000, 5), f"{backwards} the nodes of highest bound.")
    expect(key(73_000, 6) <= key(73_000, 5), f"{backwards} shallow nodes, which hold no schedule.")
    four = uclab.load("wood_wollenberg")
    mine = _solve(four, order=lambda node: call(answer, node))
    best_bound, depth_first = _solve(four), _solve(four, order="depth_first")
    first, allowed = _first_schedule(mine), _first_schedule(best_bound) // 2
    expect(
        first <= allowed,
        f"Your first schedule comes after {first} nodes, and {allowed} are allowed."
        " Favour deep nodes more, with a larger discount.",
    )
    said = f"You end after {mine.nodes} nodes, and depth_first after {depth_first.nodes}."
    expect(mine.nodes < depth_first.nodes, f"{said} Give the bound more weight than depth.")
    return f"{said} Your first schedule comes after {first}."


def exercise_4(answer: Any) -> str:
    """A rule without trial branches that beats the paper's."""

    def rule(node: Node) -> Any:
        effort, choice = node.effort, call(answer, node)
        expect(
            not node.trials and node.effort == effort,
            "Choose without node.try_branch or any other solve, from the data and the values.",
        )
        return choice

    ratios = {
        name: _solve(instance, branching=rule).nodes / _paper_nodes(instance)
        for name, instance in _suite().items()
    }
    mean, worst = statistics.geometric_mean(ratios.values()), max(ratios, key=ratios.__getitem__)
    said = f"You need {mean:.0%} of the paper's nodes."
    expect(
        mean <= FEWER_NODES,
        f"{said} You do worst on '{worst}', with {ratios[worst]:.0%}."
        " Weigh how fractional a cell is by how much its unit matters.",
    )
    return said


def _solve(instance: Instance, **switches: Any) -> Result:
    return uclab.solve(instance, BASE, node_limit=MOST_NODES, progress=False, **switches)


def _first_schedule(result: Result) -> int:
    return int(result.history["incumbent"].isna().sum()) + 1


@functools.cache
def _paper_nodes(instance: Instance) -> int:
    return _solve(instance).nodes


def _suite() -> dict[str, Instance]:
    """The notebook's five instances, and two more."""
    four, ten = uclab.load("wood_wollenberg"), uclab.load("kazarlis10")
    return {
        "toy": uclab.load("toy"),
        "four units": four,
        "four, with reserve": four.replace(reserve="5%"),
        "ten, 5 hours": ten.first_periods(5),
        "ten, 8 busy hours": ten.first_periods(8).scale_demand(1.1),
        "four.scale_demand(0.9)": four.scale_demand(0.9),
        "ten.first_periods(6)": ten.first_periods(6),
    }
