"""Ways to find a good schedule early. Each takes a node and returns a commitment, or None.

They are limited by nodes and simplex iterations, never by the clock, so a search repeats.
"""

import hashlib
from collections.abc import Callable
from functools import wraps

import numpy as np

from uclab.node import INTEGRAL, Node, Solution, fractional_columns

Heuristic = Callable[[Node], np.ndarray | None]

NEARLY_WHOLE = 0.01  # the paper's local search fixes a u that is this near to 0 or 1
CALL_COST = 200  # a heuristic's own overhead for one call, counted in simplex iterations
BATCH = 8  # a dive rounds one in so many of the fractional cells at a time
# HiGHS's MIP search costs as much as many nodes. So `neighbourhood` waits until...
LONG_SEARCH = 5_000_000  # iterations times cells say that the search is long, or
NEAR_THE_END = 5  # the gap is within so many times the target, so that it may end the search
AIM = 0.9  # it stops at a cost within this share of the target gap


def budgeted(share: float) -> Callable[[Heuristic], Heuristic]:
    """Hold a heuristic to a share of the search's simplex iterations."""

    def limit(heuristic: Heuristic) -> Heuristic:
        @wraps(heuristic)
        def within_budget(node: Node) -> np.ndarray | None:
            spent, before = node.shared.get(heuristic.__name__, 0), node.effort
            if spent > share * before:
                return None
            found = heuristic(node)
            if node.effort > before:
                node.shared[heuristic.__name__] = spent + node.effort - before + CALL_COST
            return found

        return within_budget

    return limit


def local_search(node: Node) -> np.ndarray | None:
    """The paper's: fix each u that is close to 0 or 1, and search over the rest."""
    u = node.x[: node.cells]
    return search_the_rest(node, abs(u - np.rint(u)) < NEARLY_WHOLE)


@budgeted(share=0.1)
def neighbourhood(node: Node) -> np.ndarray | None:
    """Fix each u on which the relaxation and the incumbent agree, and search over the rest."""
    best, target = node.best_x, node.gap * abs(node.bound)
    if best is None:
        return local_search(node)
    is_long = node.effort * node.cells >= LONG_SEARCH
    if not is_long and node.best_cost - node.search_bound > NEAR_THE_END * target:
        return None
    agreed = abs(node.x - best)[: node.cells] < INTEGRAL
    return search_the_rest(node, agreed, good_enough=node.search_bound + AIM * target)


@budgeted(share=0.03)
def diving(node: Node) -> np.ndarray | None:
    """Round up the cells that are nearest to it, solve again, and repeat until all are whole."""
    lower, upper, x = node.lower.copy(), node.upper.copy(), node.x

    def will_do(solution: Solution) -> bool:
        # A rough solution guides well enough, but the last one must meet every row.
        return solution.cost < np.inf or solution.is_fractional(len(x))

    while len(columns := fractional_columns(x)):
        cells = columns[columns < node.cells]
        columns = cells if len(cells) else columns
        nearest = columns[np.argsort(-(x[columns] % 1), kind="stable")]
        batch = nearest[: 1 + len(nearest) // BATCH]
        batch = batch[(x[batch] % 1 > 0.5) | (batch == batch[0])]
        raised = lower.copy()
        raised[batch] = np.ceil(x[batch])
        solution = node.relax(raised, upper, will_do)
        if solution.bound < node.best_cost:
            lower = raised
        else:  # one step back, and the other way
            upper[nearest[0]] = np.floor(x[nearest[0]])
            solution = node.relax(lower, upper, will_do)
        if solution.x is None or solution.bound >= node.best_cost:
            return None
        x = solution.x[: len(x)]
    return node.schedule_of(x)


def search_the_rest(node: Node, fix: np.ndarray, good_enough: float = -np.inf) -> np.ndarray | None:
    """Round the marked cells, and hand the others to HiGHS, unless that was done before."""
    cells = np.flatnonzero(fix)
    values = np.rint(node.x[cells]).astype(int)
    key = hashlib.sha256(cells.tobytes() + values.tobytes()).digest()
    tried = node.shared.setdefault("neighbourhoods tried", set())
    if key in tried:
        return None
    found = node.search_around(cells, values, good_enough)
    tried.add(key)
    return found


HEURISTICS = {h.__name__: h for h in (local_search, diving, neighbourhood)}
