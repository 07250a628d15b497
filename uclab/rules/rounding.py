"""Mixed-integer rounding cuts from the reserve row (3), sum(p_max * u) >= demand + reserve.

The paper's analytic count is the simplest of them: it counts every unit as 1. These count a
unit by its size, in multiples of a divisor. A cut can be rounded again, like the row itself.
"""

from typing import Any

import numpy as np

from uclab.node import INTEGRAL, Node
from uclab.system.instance import Unit

MOST_SIZES = 8  # unit sizes to try as divisors in one call
PARTS = np.array([1, 2, 3, 4])  # a half or a third of a size often cuts deeper than the whole
SMALLEST_SIZE = 1e-3  # of the largest; a smaller divisor gives a cut with huge coefficients
TINY = 1e-9  # so that a row of zeros can be divided by its length
NEARLY_BINDING = 0.5  # a row with more to spare than this share of its largest unit gives no cut
ROOT_DEPTH, NODE_DEPTH = 0.001, 0.02  # how far a cut must lie from u to be worth its row
FRACTIONS = 0.01, 0.999  # of a right side: outside these, rounding gains nothing or is unsafe
SLACK = 1e-6  # of the largest unit: a right side that is whole but for this is not rounded up


def round_row(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a @ y >= b, for whole y >= 0 and fractional b, derive a row with ceil(b) on the right.

    Rounding every coefficient up would be valid. One whose fraction is less than that of b
    need be rounded only part of the way, which is stronger.
    """
    whole = np.floor(a)
    return whole + np.minimum((a - whole) / (b % 1)[..., None], 1), np.ceil(b)


def rounding(node: Node) -> Any:
    """The deepest cut in each fractional period."""
    if "rounded rows" not in node.shared:
        node.shared["rounded rows"] = _reserve_rows(node)
    known = node.shared["rounded rows"]
    a, b, periods = known
    u = node.x[: node.cells].reshape(a.shape[1], -1).T[periods]  # beside each known row
    distance = abs(u - np.rint(u))
    fractional = distance.max(axis=1) > INTEGRAL
    binding = (a * u).sum(axis=1) < b + NEARLY_BINDING * a.max(axis=1)
    rows = np.flatnonzero(fractional & binding)
    if not len(rows):
        return None

    divisors = _divisors(a[rows], distance[rows])
    new_a, new_b, depth = _deepest(a[rows], b[rows], divisors, u[rows], node.sizes)
    order = np.argsort(-depth, kind="stable")
    order = order[depth[order] > (NODE_DEPTH if node.depth else ROOT_DEPTH)]
    best = order[np.unique(periods[rows][order], return_index=True)[1]]
    if not len(best):
        return None
    cuts = new_a[best], new_b[best], periods[rows][best]
    if node.depth == 0:
        node.shared["rounded rows"] = [np.concatenate(p) for p in zip(known, cuts, strict=True)]
    return node.cuts_on_u(cuts[2] + 1, cuts[0], cuts[1])


def _reserve_rows(node: Node) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A row for each period, and one more for each in which a unit cannot yet reach its p_max."""
    instance, units, t = node.instance, node.units.values(), np.array(node.instance.periods)
    p_max = np.tile([unit.p_max for unit in units], (len(t), 1))
    reach = np.minimum(p_max, np.transpose([_reach(unit, t) for unit in units]))
    early = np.flatnonzero((reach < p_max).any(axis=1) & node.intact())
    served = (instance.demand - instance.renewable_range[1]).clip(0)
    needed = np.r_[node.capacity_needed, served[early]]
    return np.minimum(np.r_[p_max, reach[early]], needed[:, None]), needed, np.r_[t - 1, early]


def _reach(unit: Unit, t: np.ndarray) -> np.ndarray:
    """Until it has had the time to stop and start again, a unit that is on has had to climb."""
    if unit.initial_output is None or unit.ramp_up is None:
        return np.full(len(t), np.inf)
    return np.where(t <= max(unit.min_down, 1), unit.initial_output + t * unit.ramp_up, np.inf)


def _divisors(a: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """For each row, parts of some of its coefficients: those of fractional units first."""
    order = np.argsort(a - 2 * a.max() * distance, axis=1)  # equal sizes end up side by side
    sizes = np.take_along_axis(a, order, axis=1)
    repeats = np.diff(sizes, prepend=np.nan) == 0
    sizes = np.take_along_axis(sizes, np.argsort(repeats, kind="stable")[:, :MOST_SIZES], axis=1)
    sizes = np.where(sizes > SMALLEST_SIZE * a.max(axis=1, keepdims=True), sizes, np.inf)
    return (sizes[:, :, None] / PARTS).reshape(len(a), -1)


def _deepest(
    a: np.ndarray, b: np.ndarray, divisors: np.ndarray, u: np.ndarray, size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Round each row with each of its divisors, and keep the cut that u violates most."""
    # Count a group that is mostly on by how far it is from full: y = size - u.
    full = np.stack([u > size - INTEGRAL, u >= size / 2], axis=1)[:, :, None, :]
    a, u, divisors = a[:, None, None, :], u[:, None, None, :], divisors[:, None, :]
    sign = np.where(full, -1.0, 1.0)
    b = (b[:, None, None] - (a * full) @ size - SLACK * a.max(axis=-1)) / divisors
    useful = (b % 1 > FRACTIONS[0]) & (b % 1 < FRACTIONS[1])
    a, b = round_row(sign * a / divisors[..., None], np.where(useful, b, 0.5))
    a, b = a * sign, b - (a * full) @ size  # back from y to u
    depth = useful * (b - (a * u).sum(axis=-1)) / (np.sqrt((a * a).sum(axis=-1)) + TINY)
    pick = np.arange(len(a)), *np.divmod(depth.reshape(len(a), -1).argmax(axis=1), depth.shape[2])
    return a[pick], b[pick], depth[pick]
