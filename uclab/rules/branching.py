"""Branching rules. Each takes a node and returns one of its fractional candidates."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from uclab.errors import InputError
from uclab.node import Candidate, Node
from uclab.relaxation.relaxation import fractional_columns

RELIABLE = 1  # trust a pseudo-cost after this many observations in each direction
MOST_TRIALS = 20  # candidates tried at one node
PATIENCE = 4  # stop trying after this many in a row that were no better


def paper(node: Node) -> Candidate:
    """The first period with a fractional unit and, in it, the unit of largest fixed cost."""
    cells = [c for c in node.fractional if c.kind != "other"]
    if not cells:
        return most_fractional(node)
    choice = min(cells, key=lambda c: (c.period, -node.units[str(c.unit)].cost_fixed))
    return choice.because("it has the largest fixed cost in the first fractional period")


def most_fractional(node: Node) -> Candidate:
    choice = max(candidates(node), key=lambda c: c.distance)
    return choice.because("it is the farthest from a whole number")


def random(node: Node) -> Candidate:
    options = candidates(node)
    return options[node.search.random.integers(len(options))].because("it was drawn at random")


def counts(node: Node) -> Candidate:
    """Split the number of units on, while one is fractional; then follow the paper."""
    if not node.fractional_counts:
        return paper(node)
    choice = max(node.fractional_counts, key=lambda c: c.distance)
    return choice.because("it is the most fractional count")


def strong(node: Node) -> Candidate:
    """Try both children of every candidate, and take the one that raises both bounds most."""
    rises = {c: node.try_branch(c) for c in candidates(node)}
    choice = max(rises, key=lambda c: _score(node, *rises[c]))
    return choice.because(_reason(f"of {len(rises)} tried it did best,", *rises[choice]))


def pseudo_cost(node: Node) -> Candidate:
    """Guess the rises from earlier branches on the same variable."""
    rises = node.search.pseudo_costs.guess(candidates(node))
    choice = max(rises, key=lambda c: _score(node, *rises[c]))
    return choice.because(_reason("earlier branches suggest it does best,", *rises[choice]))


def reliability(node: Node) -> Candidate:
    """Pseudo-costs, but try a promising candidate for real until its guess can be trusted."""
    memory = node.search.pseudo_costs
    rises = memory.guess(candidates(node))
    ranked = sorted(rises, key=lambda c: -_score(node, *rises[c]))
    untried = [c for c in ranked if not memory.is_reliable(c)]
    trusted = [c for c in ranked if memory.is_reliable(c)]
    choice, misses = (trusted or ranked)[0], 0
    best = _score(node, *rises[choice]) if trusted else -1.0
    for c in untried[:MOST_TRIALS]:
        rises[c] = node.try_branch(c)
        for up, rise in enumerate(rises[c]):
            memory.learn(c, bool(up), min(rise, node.cutoff - node.bound))
        misses += 1
        if _score(node, *rises[c]) > best:
            choice, best, misses = c, _score(node, *rises[c]), 0
        if misses >= PATIENCE or min(node.trials[c.column]) >= node.cutoff:
            break
    source = "a trial shows" if choice.column in node.trials else "earlier branches suggest"
    return choice.because(_reason(f"{source} it does best,", *rises[choice]))


RULES = {
    rule.__name__: rule
    for rule in (paper, most_fractional, random, counts, strong, pseudo_cost, reliability)
}


def candidates(node: Node) -> list[Candidate]:
    """The fractional cells and, where the method offers them, the fractional counts."""
    if not node.search.method.branch_on_counts:
        return node.fractional
    return list(dict.fromkeys(node.fractional_counts + node.fractional))


def _score(node: Node, down: float, up: float) -> float:
    """The product favours a split that helps on both sides. Rises past the cutoff add nothing."""
    least = 1e-9 * abs(node.bound) or 1e-9
    most = min(node.cutoff - node.bound, 1e9 * least)
    return max(min(down, most), least) * max(min(up, most), least)


def _reason(opening: str, down: float, up: float) -> str:
    rises = ["without limit" if math.isinf(rise) else f"by {rise:,.2f}" for rise in (down, up)]
    return f"{opening} raising the bound {rises[0]} (down) and {rises[1]} (up)"


class PseudoCosts:
    """The mean rise in bound per unit of rounding, for each variable and direction."""

    def __init__(self, columns: int) -> None:
        self.totals, self.observations = np.zeros((columns, 2)), np.zeros((columns, 2))

    def learn(self, choice: Candidate, up: bool, rise: float) -> None:
        if math.isfinite(rise):
            moved = 1 - choice.value % 1 if up else choice.value % 1
            self.totals[choice.column, int(up)] += max(rise, 0) / moved
            self.observations[choice.column, int(up)] += 1

    def is_reliable(self, choice: Candidate) -> bool:
        return bool(self.observations[choice.column].min() >= RELIABLE)

    def guess(self, options: list[Candidate]) -> dict[Candidate, tuple[float, float]]:
        columns = [c.column for c in options]
        seen = self.observations[columns]
        usual = (self.totals.sum(axis=0) + 1) / (self.observations.sum(axis=0) + 1)
        rates = np.where(seen > 0, self.totals[columns] / np.maximum(seen, 1), usual).tolist()
        return {
            c: (down * (c.value % 1), up * (1 - c.value % 1))
            for c, (down, up) in zip(options, rates, strict=True)
        }


def read_choice(node: Node, answer: Any) -> Candidate:
    """What a rule or a student chose, as a candidate that really splits the node."""
    columns = fractional_columns(node.x).tolist()
    if isinstance(answer, Candidate) and answer.column in columns:
        return node.candidate(answer.column).because(str(answer.why))
    if isinstance(answer, tuple | list) and all(np.ndim(part) == 0 for part in answer):
        for option in map(node.candidate, columns):
            if tuple(answer) == (option.unit, option.period):
                return option
    example = node.fractional[0].unit, node.fractional[0].period
    raise InputError(
        f"cannot branch on {answer!r} at node {node.id}: expected one of node.fractional or"
        f" node.fractional_counts, or a fractional (unit, period) such as {example}"
    )
