"""The continuous relaxation: the convex quadratic program, solved as a growing linear one.

Each square z >= x^2 is held up by tangents, added where the solution lies under the curve.
Tangents underestimate, so the LP's value is a valid bound after any number of rounds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from uclab.lp import NO_LIMIT, LinearProgram, Stopped
from uclab.matrix import NO_SWITCH, Matrix, Rows

FEASIBILITY = 1e-7  # HiGHS's own tolerance; a row violated by less would not move the solution
SQUARE_UNIT = 0.01  # z is measured finely, so that this tolerance costs little money
TANGENT = -1  # in place of a pool index, for an LP row that can be derived again
MAX_AGE = 8  # a row leaves the LP after this many nodes without binding


@dataclass
class Solution:
    """What a solve proved. `bound` is inf if infeasible, and -inf if HiGHS gave no answer."""

    bound: float
    x: np.ndarray | None = None
    cost: float = np.inf  # of x on the true curves; the relaxation lies between bound and cost
    raw: Any = None  # HiGHS's solution, for its duals
    money: float = 1.0

    def lies_within(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        if self.x is None:
            return False
        x = self.x[: len(lower)]
        return bool((x > lower - 1e-6).all() and (x < upper + 1e-6).all())

    @cached_property
    def reduced_costs(self) -> np.ndarray:
        """Of the integer columns, in money."""
        return np.array(self.raw.col_dual) * self.money


class Relaxation:
    """The LP of a compiled model. Bounds passed to it are those of the integer columns."""

    def __init__(
        self,
        matrix: Matrix,
        should_stop: Callable[[], bool] = lambda: False,
        lazy_rows: bool = False,
        first_tangents: int = 2,
    ) -> None:
        self.matrix = matrix
        self.scale, self.money = _choose_scales(matrix)
        cost = matrix.cost * self.scale / self.money
        self.lp = LinearProgram(
            cost, matrix.lower / self.scale, matrix.upper / self.scale, should_stop
        )
        self.pool = self._scaled(matrix.rows[~matrix.is_bound])
        self.sources = np.empty(0, dtype=int)  # for each LP row, its place in the pool
        self.ages = np.empty(0, dtype=int)
        self._load(np.arange(len(self.pool)))
        everywhere = np.arange(len(matrix.squares))
        for k in range(first_tangents):
            self._add_tangents(everywhere, np.full(len(everywhere), (k + 1) / first_tangents))

    def solve(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        enough: Callable[[Solution], bool] = lambda solution: False,
    ) -> Solution:
        """Solve, adding tangents until they are tight or the caller has seen `enough`."""
        if (lower > upper).any() or (self.matrix.lower > self.matrix.upper).any():
            return Solution(np.inf)
        self.lp.set_bounds(lower, upper)
        for _ in range(200):
            status = self.lp.run()
            if status != "optimal":
                return Solution(np.inf if status == "infeasible" else -np.inf)
            raw = self.lp.highs.getSolution()
            x = np.array(raw.col_value)
            points, shortfall = self._under_the_curves(x)
            missing = self.lp.cost[self.matrix.squares[:, 1]] * shortfall * self.money
            bound = self._objective()
            solution = Solution(bound, x * self.scale, bound + missing.sum(), raw, self.money)
            dropped = self._violated_rows(x)
            loose = np.flatnonzero(shortfall > 2 * FEASIBILITY)
            if not len(dropped) and (not len(loose) or enough(solution)):
                return solution
            self._load(dropped)
            loose = loose[missing[loose] >= 0.02 * missing[loose].max(initial=0)]
            self._add_tangents(loose, points[loose])
        return Solution(-np.inf)

    def estimate(
        self, lower: np.ndarray, upper: np.ndarray, iterations: int | None
    ) -> tuple[float, bool]:
        """The LP's value with the rows that it has now, and whether that value is proven."""
        self.lp.set_bounds(lower, upper)
        status = self.lp.run(iterations or NO_LIMIT)
        return (np.inf if status == "infeasible" else self._objective()), status != "unknown"

    def search_mip(
        self, lower: np.ndarray, upper: np.ndarray, cutoff: float, **options: Any
    ) -> np.ndarray | None:
        """Let HiGHS's MIP search look for a point under the cutoff. It proves nothing for us."""
        self.lp.set_bounds(lower, upper)
        limit = (cutoff - self.matrix.offset) / self.money
        outside = self.pool[np.setdiff1d(np.arange(len(self.pool)), self.sources)]
        mip = self.lp.as_mip(self.matrix.integers, outside, objective_bound=limit, **options)
        mip.run()
        self.lp.iterations += max(mip.getInfo().simplex_iteration_count, 0)
        solution = mip.getSolution()
        if solution.value_valid:
            return np.array(solution.col_value) * self.scale
        if self.lp.should_stop():
            raise Stopped
        return None

    def extreme(
        self, column: int, sense: int, cutoff: float, lower: np.ndarray, upper: np.ndarray
    ) -> Solution:
        """Minimise sense * x[column], with the cost as the constraint (24). This uses up the LP."""
        limit = np.array([cutoff - self.matrix.offset])
        self.add_cuts(Rows(sparse.csr_array([self.matrix.cost]), np.array([-np.inf]), limit))
        columns = np.arange(len(self.scale), dtype=np.int32)
        self.lp.highs.changeColsCost(len(columns), columns, sense * 1000.0 * (columns == column))

        def within_cutoff(s: Solution) -> bool:
            true_cost = self.matrix.cost @ s.x + self.matrix.offset + (s.cost - s.bound)
            return bool(true_cost <= cutoff + 1e-9 * abs(cutoff))

        return self.solve(lower, upper, within_cutoff)

    def dual(self, row: int, integers: np.ndarray, nudge: float) -> float | None:
        """The dual of a row of the model, with its right side nudged; None if infeasible."""
        k = int(np.count_nonzero(~self.matrix.is_bound[:row]))  # no row has been dropped
        lower, upper = self.pool.lower[k], self.pool.upper[k]
        self.lp.highs.changeRowBounds(k, lower + nudge, upper + nudge)
        solution = self.solve(integers, integers)
        self.lp.highs.changeRowBounds(k, lower, upper)
        if solution.x is None:
            return None
        size = abs(self.matrix.rows.a[[row]].toarray() * self.scale).max()
        return float(solution.raw.row_dual[k] * self.money / size)

    def add_cuts(self, cuts: Rows) -> None:
        """Add rows that hold in the whole tree."""
        first = len(self.pool)
        self.pool += self._scaled(cuts)
        self._load(np.arange(first, len(self.pool)))

    def drop_slack_rows(self, solution: Solution, max_age: int = MAX_AGE) -> None:
        """Call after a solve. A dropped row returns as soon as a solution violates it."""
        basic = self.lp.highs.getBasicVariables()[1]
        slack = np.zeros(len(self.ages), dtype=bool)
        slack[-1 - basic[basic < 0]] = True
        self.ages = np.where(slack, self.ages + 1, 0)
        old = self.ages >= max_age
        old &= (self.sources == TANGENT) | self.droppable[self.sources]
        if old.sum() > 0.1 * len(old):  # each deletion costs a new factorisation
            self.lp.delete_rows(np.flatnonzero(old))
            self.sources, self.ages = self.sources[~old], self.ages[~old]

    @property
    def droppable(self) -> np.ndarray:
        return self.pool.lower < self.pool.upper

    def _objective(self) -> float:
        return self.lp.highs.getObjectiveValue() * self.money + self.matrix.offset

    def _scaled(self, rows: Rows) -> Rows:
        a = rows.a @ sparse.diags_array(self.scale)
        largest = abs(a).max(axis=1).toarray().ravel() if len(rows) else np.ones(0)
        factor = 1 / np.where(largest > 0, largest, 1)
        return Rows(
            (sparse.diags_array(factor) @ a).tocsr(), rows.lower * factor, rows.upper * factor
        )

    def _violated_rows(self, x: np.ndarray) -> np.ndarray:
        violated = self.pool.violation(x) > FEASIBILITY
        violated[self.sources[self.sources != TANGENT]] = False
        return np.flatnonzero(violated)

    def _load(self, rows: np.ndarray) -> None:
        if len(rows):
            self.lp.add_rows(self.pool[rows])
            self._note_rows(rows)

    def _note_rows(self, sources: np.ndarray) -> None:
        self.sources = np.concatenate([self.sources, sources])
        self.ages = np.concatenate([self.ages, np.zeros(len(sources), dtype=int)])

    def _under_the_curves(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each square: the point q = x / u of its best tangent, and how far z is under it."""
        value, z, switch = self.matrix.squares.T
        u = np.where(switch == NO_SWITCH, 1, x[switch])
        q = np.where(u > 1e-6, x[value] / np.maximum(u, 1e-6), 0)
        return q, np.maximum((2 * q * x[value] - q**2 * u) / SQUARE_UNIT - x[z], 0)

    def _add_tangents(self, squares: np.ndarray, q: np.ndarray) -> None:
        """z >= 2 q x - q^2 or, with a switch, its perspective z >= 2 q x - q^2 u.

        The two agree where u is 1. The perspective (Frangioni and Gentile) is higher between.
        """
        columns = self.matrix.squares[squares]
        plain = columns[:, 2] == NO_SWITCH
        values = np.column_stack([-2 * q, np.full(len(q), SQUARE_UNIT), q**2]) / SQUARE_UNIT
        used = columns != NO_SWITCH
        starts = np.cumsum(used.sum(axis=1)) - used.sum(axis=1)
        lower = np.where(plain, -values[:, 2], 0)
        self.lp.add_entries(lower, np.full(len(q), np.inf), starts, columns[used], values[used])
        self._note_rows(np.full(len(q), TANGENT))


def _choose_scales(matrix: Matrix) -> tuple[np.ndarray, float]:
    """A natural unit for each column and for money, so that kW or cents change nothing.

    A row such as p <= p_max u shows the size of p: that of the integer's coefficient.
    """
    size = abs(matrix.rows.a)
    reach = size[:, : matrix.integers].max(axis=1).toarray().ravel()
    entries = size.tocoo()
    alone = np.diff(size[:, matrix.integers :].indptr) == 1  # one continuous column in the row
    scale = np.zeros(len(matrix.cost))
    np.maximum.at(scale, entries.col, (reach * alone)[entries.row] / entries.data)
    scale[: matrix.integers] = 1
    scale[scale == 0] = 1
    x, z, _ = matrix.squares.T
    scale[z] = scale[x] ** 2 * SQUARE_UNIT
    prices = abs(matrix.cost * scale)
    return scale, float(np.median(prices[prices > 0])) / 100 if prices.any() else 1.0
