"""The continuous relaxation: the convex quadratic program, solved as a changing linear one.

Each square z >= x^2 is held up by tangents, added where the solution lies under the curve.
Tangents underestimate, and a row that is left out only widens the LP. So the LP's value is a
valid bound after any number of rounds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from uclab.relaxation.brake import Brake, Stopped
from uclab.relaxation.lp import NO_LIMIT, LinearProgram
from uclab.relaxation.matrix import NO_SWITCH, Matrix, Rows
from uclab.relaxation.mip import MIP_GAP, QUICK_MIP, run_mip
from uclab.relaxation.scaling import SQUARE_UNIT, choose_scales, scale_rows

INTEGRAL = 1e-6  # nearer than this to a whole number counts as whole
FEASIBILITY = 1e-7  # HiGHS's own tolerance; a row violated by less would not move the solution
TANGENT = -1  # in place of a place in the pool, for an LP row that can be derived again
MAX_AGE = 20  # a row may leave the LP after this many solves without binding
WORTH_DELETING = 0.1  # the share of rows that must be old: a deletion costs a new factorisation
WORTH_A_TANGENT = 0.02  # of the largest shortfall; smaller ones can wait for a later round
MOST_ROUNDS = 200  # tangents converge in about 20, so an LP that needs more is going in circles
SELDOM_BINDING = ("min_up", "min_down", "ramp_up", "ramp_down")


def fractional_columns(x: np.ndarray) -> np.ndarray:
    return np.flatnonzero(abs(x - np.rint(x)) > INTEGRAL)


@dataclass
class Solution:
    """What a solve proved. `bound` is inf if infeasible, and -inf if HiGHS gave no answer."""

    bound: float
    x: np.ndarray | None = None
    # The cost of x on the true curves, so the relaxation's value lies between bound and cost.
    # It is inf while x breaks a row that the LP had left out.
    cost: float = np.inf
    raw: Any = None  # HiGHS's solution, for its duals

    def is_fractional(self, integers: int) -> bool:
        return self.x is not None and len(fractional_columns(self.x[:integers])) > 0

    def lies_within(self, lower: np.ndarray, upper: np.ndarray) -> bool:
        if self.x is None:
            return False
        x = self.x[: len(lower)]
        return bool((x > lower - INTEGRAL).all() and (x < upper + INTEGRAL).all())


class Relaxation:
    """The LP of a compiled model. Bounds passed to it are those of the integer columns.

    The pool holds the model's rows and the cuts. A `lean` LP holds only those that bind lately.
    """

    def __init__(
        self,
        matrix: Matrix,
        brake: Brake | None = None,
        lean: bool = False,
        first_tangents: int = 2,
    ) -> None:
        self.matrix, self.lean, self.brake = matrix, lean, brake or Brake()
        self.scale, self.money = choose_scales(matrix)
        cost = matrix.cost * self.scale / self.money
        self.lp = LinearProgram(
            cost, matrix.lower / self.scale, matrix.upper / self.scale, self.brake.should_stop
        )
        self.pool = scale_rows(matrix.rows[~matrix.is_bound], self.scale)
        self.sources = np.empty(0, dtype=int)  # for each LP row, its place in the pool
        self.ages = np.empty(0, dtype=int)
        wanted = np.ones(len(matrix.rows), dtype=bool)
        for family in SELDOM_BINDING if lean else ():
            wanted[matrix.families.get(family, slice(0))] = False
        self._load(np.flatnonzero(wanted[~matrix.is_bound]))
        everywhere = np.arange(len(matrix.squares))
        for k in range(first_tangents):
            self._add_tangents(everywhere, np.full(len(everywhere), (k + 1) / first_tangents))

    def solve(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        enough: Callable[[Solution], bool] = lambda solution: False,
    ) -> Solution:
        """Solve, adding violated rows and tangents until none is left, or it is `enough`."""
        if (lower > upper).any() or (self.matrix.lower > self.matrix.upper).any():
            return Solution(np.inf)
        self.lp.set_bounds(lower, upper)
        for _ in range(MOST_ROUNDS):
            status = self.lp.run()
            if status != "optimal":
                return Solution(np.inf if status == "infeasible" else -np.inf)
            raw, bound = self.lp.highs.getSolution(), self._objective()
            x = np.fromiter(raw.col_value, float, len(self.scale))
            broken = self._violated_rows(x)
            points, shortfall = self._under_the_curves(x)
            missing = self.lp.cost[self.matrix.squares[:, 1]] * shortfall * self.money
            solution = Solution(
                bound, x * self.scale, np.inf if len(broken) else bound + missing.sum(), raw
            )
            loose = np.flatnonzero(shortfall > 2 * FEASIBILITY)
            finished = not (len(broken) or len(loose)) or enough(solution)
            if finished and self.lean:
                self._drop_slack_rows()
            self._load(broken)
            if finished and not len(broken):
                return solution
            loose = loose[missing[loose] >= WORTH_A_TANGENT * missing[loose].max(initial=0)]
            self._add_tangents(loose, points[loose])
            if finished:
                return solution
        return Solution(-np.inf)

    def estimate(
        self, lower: np.ndarray, upper: np.ndarray, iterations: int | None
    ) -> tuple[float, bool]:
        """The LP's value with the rows that it has now, and whether that value is proven."""
        self.lp.set_bounds(lower, upper)
        status = self.lp.run(iterations or NO_LIMIT)
        return (np.inf if status == "infeasible" else self._objective()), status != "unknown"

    def reduced_costs(self, solution: Solution) -> np.ndarray:
        """Of the integer columns, in money."""
        return np.fromiter(solution.raw.col_dual, float, self.matrix.integers) * self.money

    def add_cuts(self, cuts: Rows) -> None:
        """Add rows that hold in the whole tree."""
        first, cuts = len(self.pool), scale_rows(cuts, self.scale)
        self.pool += cuts
        self.lp.add_rows(cuts)
        self._note_rows(np.arange(first, len(self.pool)))

    # Other questions about the same LP

    def as_mip(self, lower: np.ndarray, upper: np.ndarray, **options: Any) -> Any:
        """A copy for HiGHS's own MIP search, with every row and today's tangents."""
        self.lp.set_bounds(lower, upper)
        outside = self.pool[np.setdiff1d(np.arange(len(self.pool)), self.sources)]
        mip = self.lp.as_mip(self.matrix.integers, outside, **options)
        mip.changeObjectiveOffset(self.matrix.offset / self.money)
        return mip

    def search_mip(
        self, lower: np.ndarray, upper: np.ndarray, below: float, target: float, gap: float
    ) -> np.ndarray | None:
        """Let HiGHS look for a point `below` a cost, and stop at `target`. It proves nothing."""
        limits = {"objective_bound": below / self.money, "objective_target": target / self.money}
        mip = self.as_mip(lower, upper, mip_rel_gap=MIP_GAP * gap, **limits, **QUICK_MIP)
        x, finished = self.brake.wait_for(lambda pressed: run_mip(mip, pressed))
        if finished:
            self.lp.iterations += max(mip.getInfo().simplex_iteration_count, 0)
        elif x is None:
            raise Stopped
        return None if x is None else x * self.scale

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
        k = int(np.flatnonzero(self.sources == np.count_nonzero(~self.matrix.is_bound[:row]))[0])
        lower, upper = self.pool.lower[self.sources[k]], self.pool.upper[self.sources[k]]
        self.lp.highs.changeRowBounds(k, lower + nudge, upper + nudge)
        solution = self.solve(integers, integers)
        self.lp.highs.changeRowBounds(k, lower, upper)
        if solution.x is None:
            return None
        size = abs(self.matrix.rows.a[[row]].toarray() * self.scale).max()
        return float(solution.raw.row_dual[k] * self.money / size)

    def _objective(self) -> float:
        return self.lp.highs.getObjectiveValue() * self.money + self.matrix.offset

    # Rows

    def _violated_rows(self, x: np.ndarray) -> np.ndarray:
        if not self.lean:
            return np.empty(0, dtype=int)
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

    def _drop_slack_rows(self) -> None:
        """A dropped row returns as soon as a solution violates it."""
        self.ages = np.where(self.lp.slack_rows(), self.ages + 1, 0)
        old = self.ages >= MAX_AGE
        old &= (self.sources == TANGENT) | (self.pool.lower < self.pool.upper)[self.sources]
        if old.sum() > WORTH_DELETING * len(old):
            self.lp.delete_rows(np.flatnonzero(old))
            self.sources, self.ages = self.sources[~old], self.ages[~old]

    # Tangents

    def _under_the_curves(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each square: the point q = x / u of its best tangent, and how far z is under it."""
        value, z, switch = self.matrix.squares.T
        u = np.where(switch == NO_SWITCH, 1, x[switch])
        q = np.where(u > INTEGRAL, x[value] / np.maximum(u, INTEGRAL), 0)
        return q, np.maximum(q * x[value] / SQUARE_UNIT - x[z], 0)

    def _add_tangents(self, squares: np.ndarray, q: np.ndarray) -> None:
        """z >= 2 q x - q^2 or, with a switch, its perspective z >= 2 q x - q^2 u.

        The two agree where u is 1. The perspective (Frangioni and Gentile) is higher between.
        """
        columns = self.matrix.squares[squares]
        values = np.column_stack([-2 * q, np.full(len(q), SQUARE_UNIT), q**2]) / SQUARE_UNIT
        used = columns != NO_SWITCH
        starts = np.cumsum(used.sum(axis=1)) - used.sum(axis=1)
        lower = np.where(used[:, 2], 0, -values[:, 2])
        self.lp.add_entries(lower, np.full(len(q), np.inf), starts, columns[used], values[used])
        self._note_rows(np.full(len(q), TANGENT))
