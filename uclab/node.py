"""A node of the search, as the loop and every plug-in see it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from uclab.errors import InputError
from uclab.relaxation.relaxation import INTEGRAL, Solution, fractional_columns
from uclab.system.instance import Instance, Unit

if TYPE_CHECKING:
    from uclab.search.search import Search


@dataclass(frozen=True)
class Candidate:
    """A variable that must be whole, and its value in the relaxation."""

    kind: str  # "unit" for u, "count" for A, "start" for a group's starts, else "other"
    unit: str | None
    period: int | None
    value: float
    column: int
    why: str = ""

    @property
    def distance(self) -> float:
        """To the nearest whole number."""
        return abs(self.value - round(self.value))

    def because(self, why: str) -> Candidate:
        """The same choice, with a reason for the tree to record."""
        return replace(self, why=why)


@dataclass(frozen=True)
class Branch:
    """One side of a split, and what the child inherits."""

    choice: Candidate
    up: bool
    parent_bound: float
    lower: np.ndarray  # the parent's bounds, shared by both children until they are visited
    upper: np.ndarray

    @property
    def limit(self) -> int:
        return math.floor(self.choice.value) + self.up

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        lower, upper = self.lower.astype(float), self.upper.astype(float)
        (lower if self.up else upper)[self.choice.column] = self.limit
        return lower, upper


class Node:
    """A part of the problem: the model within `lower` and `upper` on its integer variables."""

    lower: np.ndarray
    upper: np.ndarray

    def __init__(self, search: Search, id: int, parent: Node | None, branch: Branch | None) -> None:
        self.search, self.id, self.branch = search, id, branch
        self.depth: int = parent.depth + 1 if parent else 0
        self.bound: float = parent.bound if parent else -math.inf
        self.memory: dict[str, Any] = dict(parent.memory) if parent else {}  # children get a copy
        self.parent_u: Any = parent.recorded_u if parent else 0.0  # the record stores changes
        self.recorded_u: Any = self.parent_u
        self.outcome = "open"
        self.solution = Solution(-math.inf)
        self.relaxed = False  # whether `solution` solves this node's own relaxation
        self.round = 0  # of cuts
        self.trials: dict[int, list[float]] = {}  # bounds that trial branches proved
        self.discarded_above = math.inf  # the least cutoff under which this node dropped anything

    def wake(self) -> None:
        """Prepare for a visit. One that was cut short keeps the bounds that it had proved."""
        if not hasattr(self, "lower"):
            bounds = self.branch.bounds() if self.branch else self.search.problem.bounds
            self.lower, self.upper = bounds[0].copy(), bounds[1].copy()
        self.round = 0

    def __repr__(self) -> str:
        return f"<Node {self.id}: depth {self.depth}, bound {self.bound:,.2f}, {self.outcome}>"

    # What a plug-in reads

    @property
    def instance(self) -> Instance:
        return self.search.problem.instance

    @property
    def model(self) -> Any:
        """The Pyomo model, to write cuts with."""
        return self.search.problem.model

    @property
    def units(self) -> dict[str, Unit]:
        """The data of each unit, or group of units, by name."""
        return self.search.problem.units

    @property
    def cutoff(self) -> float:
        """Only schedules cheaper than this are still sought."""
        return self.search.incumbent.cutoff

    @property
    def x(self) -> np.ndarray:
        """The integer variables' values in the relaxation."""
        if self.solution.x is None:
            raise InputError(
                f"node {self.id} has no relaxed solution; an open node has only id, depth and bound"
            )
        return self.solution.x[: self.search.problem.matrix.integers]

    @property
    def can_branch(self) -> bool:
        """Whether the node holds a fractional point that its own bounds still allow."""
        within = self.solution.lies_within(self.lower, self.upper)
        return within and self.solution.is_fractional(len(self.lower))

    @property
    def commitment(self) -> pd.DataFrame:
        """The relaxed u: a row per unit or group, a column per period."""
        return self.search.problem.table(self.x)

    @property
    def fractional(self) -> list[Candidate]:
        """The fractional cells of u or, if there are none, the other fractional variables."""
        columns = fractional_columns(self.x)
        cells = columns[columns < self.search.problem.cells]
        return [self.candidate(j) for j in (cells if len(cells) else columns).tolist()]

    @property
    def fractional_counts(self) -> list[Candidate]:
        """The periods whose number of units on is not whole."""
        counts = self.search.problem.counts
        return [
            self.candidate(counts.start + t) for t in fractional_columns(self.x[counts]).tolist()
        ]

    def candidate(self, column: int) -> Candidate:
        return Candidate(*self.search.problem.describe(column), float(self.x[column]), column)

    def count_bounds(self, period: int) -> tuple[int, int]:
        """The least and most units that may be on in a period."""
        column = self.search.problem.count_column(period)
        return int(self.lower[column]), int(self.upper[column])

    # What a plug-in may do

    def limit_count(
        self, period: int, lower: float | None = None, upper: float | None = None
    ) -> None:
        """The cuts (27) and (28), for this node and all below it."""
        column = self.search.problem.count_column(period)
        low = self.lower[column] if lower is None else math.ceil(lower - INTEGRAL)
        high = self.upper[column] if upper is None else math.floor(upper + INTEGRAL)
        self.tighten(column, low, high)

    def tighten(self, column: int, lower: float, upper: float, uses_cutoff: bool = True) -> None:
        """Narrow one integer variable. What the cutoff removed limits the proven bound."""
        lower, upper = max(lower, self.lower[column]), min(upper, self.upper[column])
        if (lower, upper) != (self.lower[column], self.upper[column]):
            self.lower[column], self.upper[column] = lower, upper
            self.search.recorder.tightened(self, column)
            if uses_cutoff:
                self.discarded_above = min(self.discarded_above, self.cutoff)

    def try_branch(self, choice: Candidate) -> tuple[float, float]:
        """How far the bound would rise in the down and the up child, by solving each briefly."""
        rises = []
        proven = self.trials.setdefault(choice.column, [-math.inf, -math.inf])
        for up in (False, True):
            bounds = Branch(choice, up, self.bound, self.lower, self.upper).bounds()
            value, is_proven = self.search.relaxation.estimate(
                *bounds, self.search.method.strong_iterations
            )
            if is_proven:
                proven[up] = value
            rises.append(max(value - self.solution.bound, 0.0))
        return rises[0], rises[1]
