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
MANY_UNITS = 100  # a dive holds the units whose rows are whole, if there are so many
FIRST_BATCH = 8  # a dive first rounds one in so many of the fractional cells
ROUGH = 1e-3  # it aims no nearer than this to the bound, even where the search must
LENIENCE = 6  # a batch may cost so many times its share, since it settles other cells too
SMALL_SHARE = 0.1  # of the gap: a single cell may cost it, and so may a dive that has spent all
WORTH_STARTING = 0.5  # a smaller fraction joins a batch only if it is cheap to round up
STEP = 3  # by which a batch shrinks, or an allowance grows
# HiGHS's MIP search costs as much as many nodes. So `neighbourhood` waits until...
LONG_SEARCH = 5_000_000  # iterations times cells say that the search is long, or
NEAR_THE_END = 5  # the gap is within so many times the target, so that it may end the search
AIM = 0.9  # it stops at a cost within this share of the target gap


def budgeted(share: float) -> Callable[[Heuristic], Heuristic]:
    """Hold a heuristic to a share of the search's simplex iterations.

    Where the beam has left little to find, it starts out owing as much as the root has cost.
    """

    def limit(heuristic: Heuristic) -> Heuristic:
        @wraps(heuristic)
        def within_budget(node: Node) -> np.ndarray | None:
            before, expected = node.effort, node.shared.get("expected cost", np.nan)
            is_good = abs(node.best_cost - expected) <= node.gap * abs(expected)
            spent = node.shared.setdefault(heuristic.__name__, before * is_good)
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
    """Dive. In a large fleet, hold the settled units, or each rounding would unsettle another."""
    lower, upper, start = node.lower.copy(), node.upper.copy(), node.solution
    if start.cost == np.inf:  # it breaks a row that the LP had left out
        start = node.relax(lower, upper, lambda solution: solution.cost < np.inf)
    if start.x is None:
        return None
    x = start.x[: len(lower)]
    u = x[: node.cells].reshape(len(node.sizes), -1)
    settled = (abs(u - np.rint(u)) < INTEGRAL).all(axis=1)
    if settled.sum() >= MANY_UNITS:
        cells = np.flatnonzero(settled.repeat(u.shape[1]))
        lower[cells] = upper[cells] = np.rint(x[cells])
        if (found := _dive(node, lower, upper, x)) is not None or node.best_x is not None:
            return found
    return _dive(node, node.lower, node.upper, x)


def _dive(node: Node, lower: np.ndarray, upper: np.ndarray, x: np.ndarray) -> np.ndarray | None:
    """Round up a batch of cells, solve again, and repeat until all are whole.

    A batch that costs more than its share of the gap is taken back for a smaller one. A single
    cell that does so goes up or down, whichever first fits a growing allowance.
    """
    bound, gap = node.bound, max(node.gap, ROUGH) * (abs(node.bound) or 1)
    size = 1 + len(fractional_columns(x)) // FIRST_BATCH
    units, periods = node.units.values(), len(node.instance.periods)
    p_max = np.ones(len(x))
    p_max[: node.cells] = np.repeat([unit.p_max for unit in units], periods)
    full_cost = np.full(len(x), np.inf)  # of an hour at p_max: a cautious price for rounding up
    full_cost[: node.cells] = np.repeat([unit.cost_at(unit.p_max) for unit in units], periods)

    def will_do(solution: Solution) -> bool:
        # A rough solution guides well enough, but the last one must meet every row.
        return solution.cost < np.inf or solution.is_fractional(len(x))

    while len(columns := _largest_first(x, p_max, node.cells)):
        left = max(node.bound + gap - bound, SMALL_SHARE * gap)
        batch = columns[:size]
        cheap = full_cost[batch] * len(columns) <= left
        batch = batch[(x[batch] % 1 >= WORTH_STARTING) | cheap | (batch == batch[0])]
        raised, lowered = lower.copy(), upper.copy()
        raised[batch], lowered[batch] = np.ceil(x[batch]), np.floor(x[batch])
        share = LENIENCE * len(batch) / len(columns)
        allowance = left * (share if len(batch) > 1 else max(share, SMALL_SHARE))
        ways = [(raised, upper), (lower, lowered)]
        while True:
            limit = min(bound + allowance, node.best_cost)
            solution = node.relax(*ways[0], will_do, give_up=limit)
            if solution.x is not None or len(batch) > 1:
                break
            hopeful = limit <= solution.bound < node.best_cost
            ways, allowance = ways[1:] + ways[:1] * hopeful, allowance * STEP
            if not ways:
                return None
        if solution.x is None:
            size = max(len(batch) // STEP, 1)
        elif solution.bound >= node.best_cost:
            return None
        else:
            lower, upper = ways[0]
            x, bound, size = solution.x[: len(x)], solution.bound, 2 * len(batch)
    return node.schedule_of(x)


def _largest_first(x: np.ndarray, p_max: np.ndarray, cells: int) -> np.ndarray:
    """The fractional cells, or else the other variables, by their MW: small units can fill in."""
    columns = fractional_columns(x)
    columns = columns[columns < cells] if (columns < cells).any() else columns
    return columns[np.argsort(-(x[columns] % 1) * p_max[columns], kind="stable")]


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
