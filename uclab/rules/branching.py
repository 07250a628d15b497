"""Branching rules. Each takes a node and returns one of its fractional candidates."""

import math

from uclab.node import Candidate, Node

RELIABLE = 1  # trust a pseudo-cost after this many observations in each direction
MOST_TRIALS = 20  # candidates tried at one node
PATIENCE = 4  # stop trying after this many in a row that were no better
LEAST_RISE = 1e-9  # of the bound, so that a product still ranks splits that help on one side only


def paper(node: Node) -> Candidate:
    """The first period with a fractional unit and, in it, the unit of largest fixed cost."""
    cells = [c for c in node.fractional if c.kind != "other"]
    if not cells:
        return most_fractional(node)
    choice = min(cells, key=lambda c: (c.period, -node.units[str(c.unit)].cost_fixed))
    return choice.because("it has the largest fixed cost in the first fractional period")


def most_fractional(node: Node) -> Candidate:
    choice = max(node.candidates, key=lambda c: c.distance)
    return choice.because("it is the farthest from a whole number")


def random(node: Node) -> Candidate:
    options = node.candidates
    return options[node.random.integers(len(options))].because("it was drawn at random")


def counts(node: Node) -> Candidate:
    """Split the number of units on, while one is fractional; then follow the paper."""
    if not node.fractional_counts:
        return paper(node)
    choice = max(node.fractional_counts, key=lambda c: c.distance)
    return choice.because("it is the most fractional count")


def strong(node: Node) -> Candidate:
    """Try both children of every candidate, and take the one that raises both bounds most."""
    rises = {c: node.try_branch(c) for c in node.candidates}
    choice = max(rises, key=lambda c: _score(node, *rises[c]))
    return choice.because(_reason(f"of {len(rises)} tried it did best,", *rises[choice]))


def pseudo_cost(node: Node) -> Candidate:
    """Guess the rises from earlier branches on the same variable."""
    rises = node.pseudo_costs.guess(node.candidates)
    choice = max(rises, key=lambda c: _score(node, *rises[c]))
    return choice.because(_reason("earlier branches suggest it does best,", *rises[choice]))


def reliability(node: Node) -> Candidate:
    """Pseudo-costs, but try a promising candidate for real until its guess can be trusted."""
    memory = node.pseudo_costs
    rises = memory.guess(node.candidates)
    ranked = sorted(rises, key=lambda c: -_score(node, *rises[c]))
    untried = [c for c in ranked if memory.observations(c) < RELIABLE]
    trusted = [c for c in ranked if memory.observations(c) >= RELIABLE]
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


def _score(node: Node, down: float, up: float) -> float:
    """The product favours a split that helps on both sides. Rises past the cutoff add nothing."""
    least = LEAST_RISE * (abs(node.bound) or 1)
    most = min(node.cutoff - node.bound, least / LEAST_RISE)
    return max(min(down, most), least) * max(min(up, most), least)


def _reason(opening: str, down: float, up: float) -> str:
    rises = ["without limit" if math.isinf(rise) else f"by {rise:,.2f}" for rise in (down, up)]
    return f"{opening} raising the bound {rises[0]} (down) and {rises[1]} (up)"
