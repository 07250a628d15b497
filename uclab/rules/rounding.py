"""Mixed-integer rounding cuts from the reserve row (3), sum(p_max * u) >= demand + reserve.

The paper's analytic count is the simplest of them: it counts every unit as 1. These count a
unit by its size, in multiples of a divisor. A cut can be rounded again, like the row itself.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse

from uclab.node import Node
from uclab.relaxation.matrix import Rows
from uclab.relaxation.relaxation import INTEGRAL

MOST_SIZES = 8  # unit sizes to try as divisors in one call
PARTS = np.array([1, 2, 3, 4])  # a half or a third of a size often cuts deeper than the whole


def round_row(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a @ y >= b, for whole y >= 0 and fractional b, derive a row with ceil(b) on the right.

    Rounding every coefficient up would be valid. One whose fraction is less than that of b
    need be rounded only part of the way, which is stronger.
    """
    whole = np.floor(a)
    return whole + np.minimum((a - whole) / (b % 1)[..., None], 1), np.ceil(b)


def rounding(node: Node) -> Rows | None:
    """The deepest cut in each fractional period."""
    problem = node.search.problem
    if not problem.intact("reserve"):
        return None
    if "rounded rows" not in node.search.memory:
        node.search.memory["rounded rows"] = _reserve_rows(node)
    known = node.search.memory["rounded rows"]
    a, b, periods = known
    u = node.x[: problem.cells].reshape(problem.shape).T[periods]  # beside each known row
    distance = abs(u - np.rint(u))
    fractional = distance.max(axis=1) > INTEGRAL
    binding = (a * u).sum(axis=1) < b + 0.5 * a.max(axis=1)
    rows = np.flatnonzero(fractional & binding)
    if not len(rows):
        return None

    divisors = _divisors(a[rows], distance[rows])
    new_a, new_b, depth = _deepest(a[rows], b[rows], divisors, u[rows], problem.sizes)
    order = np.argsort(-depth, kind="stable")
    order = order[depth[order] > (0.02 if node.depth else 0.001)]
    best = order[np.unique(periods[rows][order], return_index=True)[1]]
    if not len(best):
        return None
    cuts = new_a[best], new_b[best], periods[rows][best]
    if node.depth == 0:
        node.search.memory["rounded rows"] = [
            np.concatenate(p) for p in zip(known, cuts, strict=True)
        ]
    return _as_rows(node, *cuts)


def _reserve_rows(node: Node) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    p_max = [group.unit.p_max for group in node.search.problem.groups]
    needed = np.add(node.instance.demand, node.instance.reserve)
    return np.tile(p_max, (len(needed), 1)), needed, np.arange(len(needed))


def _divisors(a: np.ndarray, distance: np.ndarray) -> np.ndarray:
    """For each row, parts of some of its coefficients: those of fractional units first."""
    order = np.argsort(a - 2 * a.max() * distance, axis=1)  # equal sizes end up side by side
    sizes = np.take_along_axis(a, order, axis=1)
    repeats = np.diff(sizes, prepend=np.nan) == 0
    sizes = np.take_along_axis(sizes, np.argsort(repeats, kind="stable")[:, :MOST_SIZES], axis=1)
    sizes = np.where(sizes > 1e-3 * a.max(axis=1, keepdims=True), sizes, np.inf)
    return (sizes[:, :, None] / PARTS).reshape(len(a), -1)


def _deepest(
    a: np.ndarray, b: np.ndarray, divisors: np.ndarray, u: np.ndarray, size: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Round each row with each of its divisors, and keep the cut that u violates most."""
    # Count a group that is mostly on by how far it is from full: y = size - u.
    full = np.stack([u > size - INTEGRAL, u >= size / 2], axis=1)[:, :, None, :]
    a, u, divisors = a[:, None, None, :], u[:, None, None, :], divisors[:, None, :]
    sign = np.where(full, -1.0, 1.0)
    # A right side that is whole but for rounding error must not be rounded up.
    b = (b[:, None, None] - (a * full) @ size - 1e-6 * a.max(axis=-1)) / divisors
    useful = (b % 1 > 0.01) & (b % 1 < 0.999)
    a, b = round_row(sign * a / divisors[..., None], np.where(useful, b, 0.5))
    a, b = a * sign, b - (a * full) @ size  # back from y to u
    depth = useful * (b - (a * u).sum(axis=-1)) / (np.sqrt((a * a).sum(axis=-1)) + 1e-9)
    pick = np.arange(len(a)), *np.divmod(depth.reshape(len(a), -1).argmax(axis=1), depth.shape[2])
    return a[pick], b[pick], depth[pick]


def _as_rows(node: Node, a: np.ndarray, b: np.ndarray, periods: np.ndarray) -> Rows:
    problem = node.search.problem
    cuts, groups = np.nonzero(a)
    columns = groups * problem.shape[1] + periods[cuts]
    starts = np.searchsorted(cuts, np.arange(len(b) + 1))
    shape = (len(b), len(problem.matrix.cost))
    return Rows(
        sparse.csr_array((a[cuts, groups], columns, starts), shape), b, np.full(len(b), np.inf)
    )
