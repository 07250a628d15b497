"""A variable to branch on, and what earlier branches say about it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from uclab.errors import InputError


@dataclass(frozen=True)
class Candidate:
    """A variable that must be whole, and its value in the relaxation."""

    kind: str  # "unit" for u, "count" for A, "start" for a group's starts, else "other"
    unit: str | None
    period: int | None
    value: float
    column: int
    why: str = ""
    scores: Mapping[Candidate, float] = field(default_factory=dict, compare=False, repr=False)
    rises: Rises = field(default_factory=dict, compare=False, repr=False)

    @property
    def distance(self) -> float:
        """To the nearest whole number."""
        return abs(self.value - round(self.value))

    def because(
        self, why: str, scores: Mapping[Candidate, float] | None = None, rises: Rises | None = None
    ) -> Candidate:
        """The same choice, with what the tree should record: a reason, and its rivals' merits."""
        if not isinstance(scores, Mapping | None) or not all(
            isinstance(c, Candidate) and isinstance(s, (float, Real))
            for c, s in (scores or {}).items()
        ):
            raise InputError("scores: expected a dict from candidates to numbers, highest best")
        return replace(self, why=str(why), scores=scores or self.scores, rises=rises or self.rises)

    def limit(self, up: bool) -> int:
        """The variable's new lower bound in the up child, or upper bound in the down child."""
        return math.floor(self.value) + up

    def child(self, lower: np.ndarray, upper: np.ndarray, up: bool) -> list[np.ndarray]:
        """The lower and upper bounds on one side of the split."""
        bounds = [lower.astype(float), upper.astype(float)]
        side, narrower = bounds[not up], max if up else min
        side[self.column] = narrower(side[self.column], self.limit(up))
        return bounds


Rises = Mapping[Candidate, tuple[float, float]]  # of the bound, in the down and the up child


class PseudoCosts:
    """The mean rise in bound per unit of rounding, for each variable and direction."""

    def __init__(self, columns: int) -> None:
        self._totals, self._seen = np.zeros((columns, 2)), np.zeros((columns, 2))

    def learn(self, choice: Candidate, up: bool, rise: float) -> None:
        if math.isfinite(rise):
            moved = 1 - choice.value % 1 if up else choice.value % 1
            self._totals[choice.column, int(up)] += max(rise, 0) / moved
            self._seen[choice.column, int(up)] += 1

    def observations(self, choice: Candidate) -> int:
        """How often both children's rises have been seen."""
        return int(self._seen[choice.column].min())

    def guess(self, options: list[Candidate]) -> dict[Candidate, tuple[float, float]]:
        """The likely rise down and up. A variable without a past is taken to be average."""
        columns = [c.column for c in options]
        seen = self._seen[columns]
        usual = (self._totals.sum(axis=0) + 1) / (self._seen.sum(axis=0) + 1)
        rates = np.where(seen > 0, self._totals[columns] / np.maximum(seen, 1), usual).tolist()
        return {
            c: (down * (c.value % 1), up * (1 - c.value % 1))
            for c, (down, up) in zip(options, rates, strict=True)
        }
