"""Ways to find a good schedule early. Each takes a node and returns a commitment, or None.

They are limited by nodes and simplex iterations, never by the clock, so a search repeats.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from uclab.node import INTEGRAL, Node, fractional_columns


def local_search(node: Node) -> np.ndarray | None:
    """The paper's: fix each u that is close to 0 or 1, and search over the rest."""
    u = node.x[: node.search.problem.cells]
    settled = abs(u - np.rint(u)) < 0.01
    return _search_around(node, settled, np.rint(u), mip_max_nodes=100)


def neighbourhood(node: Node) -> np.ndarray | None:
    """Fix each u on which the relaxation and the incumbent agree, and search over the rest."""
    search = node.search
    if search.incumbent.integers is None or not _affordable(node, "neighbourhood", 0.2, 3000):
        return None
    u, best = node.x[: search.problem.cells], search.incumbent.integers[: search.problem.cells]
    before = search.relaxation.lp.iterations
    found = _search_around(node, abs(u - best) < INTEGRAL, best, mip_max_nodes=50)
    search.memory["neighbourhood"] += search.relaxation.lp.iterations - before + 1000
    return found


def diving(node: Node) -> np.ndarray | None:
    """Round up the cell that is nearest to it, solve again, and repeat until all are whole."""
    search = node.search
    if not _affordable(node, "diving", 0.1, 0):
        return None
    before = search.relaxation.lp.iterations
    lower, upper, x = node.lower.copy(), node.upper.copy(), node.x
    cutoff = search.incumbent.cost
    try:
        while len(columns := fractional_columns(x)):
            cells = columns[columns < search.problem.cells]
            columns = cells if len(cells) else columns
            j = columns[np.argmax(x[columns] % 1)]
            kept, lower[j] = lower[j], np.ceil(x[j])
            solution = search.relaxation.solve(lower, upper, lambda s: True)
            if solution.bound >= cutoff:
                lower[j], upper[j] = kept, np.floor(x[j])
                solution = search.relaxation.solve(lower, upper, lambda s: True)
            if solution.x is None or solution.bound >= cutoff:
                return None
            x = solution.x[: len(lower)]
        return search.problem.commitment(x)
    finally:
        search.memory["diving"] += search.relaxation.lp.iterations - before + 100


HEURISTICS = {h.__name__: h for h in (local_search, diving, neighbourhood)}


def _affordable(node: Node, name: str, share: float, wait: int) -> bool:
    """Keep a heuristic within its share of all simplex iterations."""
    spent = node.search.memory.setdefault(name, 0)
    return bool(spent <= share * (node.search.relaxation.lp.iterations - wait))


def _search_around(
    node: Node, fix: np.ndarray, values: np.ndarray, **limits: Any
) -> np.ndarray | None:
    search = node.search
    cells = np.flatnonzero(fix)
    key = (cells.tobytes(), values[cells].tobytes())
    tried = search.memory.setdefault("neighbourhoods tried", set())
    if hash(key) in tried:
        return None
    lower, upper = (bounds.copy() for bounds in search.problem.bounds)
    lower[cells] = upper[cells] = values[cells]
    x = search.relaxation.search_mip(
        lower, upper, search.incumbent.cost, mip_rel_gap=search.gap / 10, **limits
    )
    tried.add(hash(key))
    return None if x is None else search.problem.commitment(x)
