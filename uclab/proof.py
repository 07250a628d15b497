"""What "optimal" rests on.

Every schedule lies either in an open node or in a part that was discarded. So none is cheaper
than the least of their bounds, and a search is optimal once that least bound reaches the cutoff.
"""

import math

from uclab.relaxation.costing import Schedule

FINEST_GAP = 1e-8  # below this, the LP's own tolerances decide
INSIDE = 1 - 1e-6  # of the tolerance, so that the reported gap never rounds to above it
NOISE = 1e-12  # a schedule that is cheaper by a smaller share only differs in rounding


class Proof:
    """The incumbent, the cutoff, and the least bound of all that was discarded."""

    def __init__(self, gap: float, abs_gap: float) -> None:
        self.gap, self.abs_gap = gap, abs_gap
        self.best: Schedule | None = None
        self.cost = math.inf  # cost^UP
        self.cutoff = math.inf  # cost^UP - epsilon, the right side of (24)
        self.discarded: dict[str, float] = {}  # the least bound, for each reason

    def offer(self, schedule: Schedule) -> bool:
        """Keep a checked schedule if it is the best so far, and say whether it is."""
        cost = schedule.cost
        if cost >= self.cost - NOISE * abs(cost):
            return False
        self.best, self.cost = schedule, cost
        self.cutoff = cost - max(self.abs_gap, max(self.gap, FINEST_GAP) * abs(cost)) * INSIDE
        return True

    def discard(self, bound: float, reason: str) -> None:
        """Give up a part of the problem, in which no schedule costs less than `bound`."""
        self.discarded[reason] = min(bound, self.discarded.get(reason, math.inf))

    def bound(self, open_bound: float) -> float:
        """No schedule is cheaper, given the least bound of the open nodes."""
        return float(min(open_bound, self.cost, *self.discarded.values()))
