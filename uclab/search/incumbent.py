"""The best schedule so far, and the cutoff that it sets."""

import math

import numpy as np

from uclab.relaxation.problem import Problem
from uclab.relaxation.relaxation import Relaxation
from uclab.system.schedule import Check, check

FINEST_GAP = 1e-8  # below this, the LP's own tolerances decide


class Incumbent:
    def __init__(
        self, problem: Problem, relaxation: Relaxation, gap: float, abs_gap: float
    ) -> None:
        self.problem, self.relaxation = problem, relaxation
        self.gap, self.abs_gap = max(gap, FINEST_GAP), max(abs_gap, 1e-7 * relaxation.money)
        self.cost = math.inf  # cost^UP
        self.cutoff = math.inf  # cost^UP - epsilon, the right side of (24)
        self.schedule: Check | None = None
        self.integers: np.ndarray | None = None
        self.x: np.ndarray | None = None  # every column, kept for a user's own model

    def offer(self, on: np.ndarray, integers: np.ndarray | None = None) -> float | None:
        """Keep a commitment if it is the best so far. Return its true cost; None if infeasible."""
        integers = self.problem.integers_of(on) if integers is None else np.rint(integers)
        if self.problem.edited:
            cost, schedule, x = self._cost_in_model(on, integers)
        else:
            schedule, x = check(self.problem.instance, on), None
            cost = schedule.cost
        if cost is not None and cost < self.cost - 1e-12 * abs(cost):
            self.cost, self.schedule, self.x = cost, schedule, x
            self.integers = integers if x is None else np.rint(x[: len(integers)])
            # A hair inside the tolerance, so that the reported gap never rounds to above it.
            self.cutoff = cost - max(self.abs_gap, self.gap * abs(cost)) * (1 - 1e-6)
        return cost

    def _cost_in_model(
        self, on: np.ndarray, integers: np.ndarray
    ) -> tuple[float | None, Check | None, np.ndarray | None]:
        """The checker knows nothing of a user's rules and costs, so the model dispatches."""
        lower, upper = self.problem.bounds
        solution = self.relaxation.solve(np.fmax(lower, integers), np.fmin(upper, integers))
        if solution.x is None or solution.is_fractional(len(integers)):
            return None, None, None
        schedule = check(self.problem.instance, on, self.problem.dispatch(solution.x))
        allowed = schedule.feasible or self.problem.changed
        return float(solution.cost) if allowed else None, schedule, solution.x
