"""Turn a proposed commitment into a checked schedule with its true cost."""

from dataclasses import dataclass

import numpy as np

from uclab.relaxation.problem import Problem
from uclab.relaxation.relaxation import Relaxation
from uclab.system.schedule import Check, check


@dataclass(frozen=True)
class Schedule:
    cost: float
    tables: Check
    integers: np.ndarray
    x: np.ndarray | None = None  # every column, kept for a user's own model


def cost_schedule(
    problem: Problem, relaxation: Relaxation, on: np.ndarray, integers: np.ndarray | None = None
) -> Schedule | None:
    """The commitment with its cheapest dispatch; None if it breaks a rule."""
    integers = problem.integers_of(on) if integers is None else np.rint(integers)
    if not problem.edited:
        verdict = check(problem.instance, on)
        return None if verdict.cost is None else Schedule(verdict.cost, verdict, integers)
    # The checker knows nothing of a user's rules and costs, so the model dispatches.
    lower, upper = problem.bounds
    solution = relaxation.solve(np.fmax(lower, integers), np.fmin(upper, integers))
    if solution.x is None or solution.is_fractional(len(integers)):
        return None
    verdict = check(problem.instance, on, problem.dispatch(solution.x))
    if not (verdict.feasible or problem.changed):
        return None
    return Schedule(float(solution.cost), verdict, np.rint(solution.x[: len(integers)]), solution.x)
