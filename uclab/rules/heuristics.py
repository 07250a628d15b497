"""Ways to find a good schedule early. Each takes a node and returns a commitment, or None.

They are limited by nodes and simplex iterations, never by the clock, so a search repeats.
"""

from __future__ import annotations

import hashlib
from collections.abc import Callable
from functools import wraps

import numpy as np

from uclab.node import Node
from uclab.relaxation.relaxation import INTEGRAL, Solution, fractional_columns

Heuristic = Callable[[Node], np.ndarray | None]

# A small search that need prove nothing is better off without HiGHS's costlier preparations.
QUICK_MIP = {
    "mip_max_nodes": 100,
    "mip_allow_restart": False,
    "mip_detect_symmetry": False,
    "mip_find_analytic_centre": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_pscost_minreliable": 0,
}


def budgeted(share: float) -> Callable[[Heuristic], Heuristic]:
    """Hold a heuristic to a share of the search's simplex iterations."""

    def limit(heuristic: Heuristic) -> Heuristic:
        @wraps(heuristic)
        def within_budget(node: Node) -> np.ndarray | None:
            lp, memory = node.search.relaxation.lp, node.search.memory
            spent, before = memory.get(heuristic.__name__, 0), lp.iterations
            if spent > share * before:
                return None
            found = heuristic(node)
            if lp.iterations > before:  # each call has a cost of its own, beside its iterations
                memory[heuristic.__name__] = spent + lp.iterations - before + 200
            return found

        return within_budget

    return limit


def local_search(node: Node) -> np.ndarray | None:
    """The paper's: fix each u that is close to 0 or 1, and search over the rest."""
    u = node.x[: node.search.problem.cells]
    return _search_the_rest(node, abs(u - np.rint(u)) < 0.01)


@budgeted(share=0.1)
def neighbourhood(node: Node) -> np.ndarray | None:
    """Fix each u on which the relaxation and the incumbent agree, and search over the rest."""
    search, cells = node.search, node.search.problem.cells
    best, tolerance = search.incumbent.integers, search.gap * abs(node.bound)
    if best is None:
        return local_search(node)
    # It costs as much as many nodes. So wait until the search is long, unless it may end it.
    work = search.relaxation.lp.iterations * cells
    if work < 5_000_000 and search.incumbent.cost - search.bound > 5 * tolerance:
        return None
    agreed = abs(node.x[:cells] - best[:cells]) < INTEGRAL
    return _search_the_rest(node, agreed, good_enough=search.bound + 0.9 * tolerance)


@budgeted(share=0.03)
def diving(node: Node) -> np.ndarray | None:
    """Round up the cells that are nearest to it, solve again, and repeat until all are whole."""
    search = node.search
    lower, upper, x = node.lower.copy(), node.upper.copy(), node.x

    def solve(lower: np.ndarray, upper: np.ndarray) -> Solution:
        # A rough solution guides well enough, but the last one must meet every row.
        return search.relaxation.solve(
            lower, upper, lambda s: s.cost < np.inf or s.is_fractional(len(lower))
        )

    while len(columns := fractional_columns(x)):
        cells = columns[columns < search.problem.cells]
        columns = cells if len(cells) else columns
        nearest = columns[np.argsort(-(x[columns] % 1), kind="stable")]
        batch = nearest[: 1 + len(nearest) // 8]
        batch = batch[(x[batch] % 1 > 0.5) | (batch == batch[0])]
        raised = lower.copy()
        raised[batch] = np.ceil(x[batch])
        solution = solve(raised, upper)
        if solution.bound < search.incumbent.cost:
            lower = raised
        else:  # one step back, and the other way
            upper[nearest[0]] = np.floor(x[nearest[0]])
            solution = solve(lower, upper)
        if solution.x is None or solution.bound >= search.incumbent.cost:
            return None
        x = solution.x[: len(x)]
    return search.problem.commitment(x)


HEURISTICS = {h.__name__: h for h in (local_search, diving, neighbourhood)}


def _search_the_rest(
    node: Node, fix: np.ndarray, good_enough: float = -np.inf
) -> np.ndarray | None:
    """Hand the cells that are left to HiGHS's MIP search, free of this node's own bounds."""
    search, cells = node.search, np.flatnonzero(fix)
    lower, upper = (bounds.copy() for bounds in search.problem.bounds)
    lower[cells] = upper[cells] = np.rint(node.x[cells])
    key = hashlib.sha256(cells.tobytes() + lower[cells].astype(int).tobytes()).digest()
    tried = search.memory.setdefault("neighbourhoods tried", set())
    if key in tried:
        return None
    x = search.relaxation.search_mip(
        lower, upper, search.incumbent.cost, good_enough, mip_rel_gap=search.gap / 10, **QUICK_MIP
    )
    tried.add(key)
    return None if x is None else search.problem.commitment(x)
