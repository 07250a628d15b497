"""Mixed-integer rounding cuts from the reserve row (3), sum(p_max * u) >= demand + reserve."""

from __future__ import annotations

import numpy as np
from scipy import sparse

from uclab.matrix import Rows
from uclab.node import Node


def round_row(a: np.ndarray, b: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From a @ y >= b, for whole y >= 0, derive a stronger row with ceil(b) on the right.

    Rounding every coefficient up would be valid. One whose fraction is less than that of b
    can be rounded only part of the way, which is stronger.
    """
    fraction = b - np.floor(b)
    return np.floor(a) + np.minimum((a - np.floor(a)) / fraction[..., None], 1), np.ceil(b)


def rounding(node: Node) -> Rows | None:
    """In each period, the most violated cut with some unit's p_max as the divisor."""
    problem = node.search.problem
    if not problem.intact("reserve"):
        return None
    p_max = np.array([group.unit.p_max for group in problem.groups])
    size = np.array([group.size for group in problem.groups])
    u = node.x[: problem.cells].reshape(problem.shape).T  # from here on, a row per period
    needed = np.add(node.instance.demand, node.instance.reserve) - 1e-9 * p_max.max()
    fractional = abs(u - np.rint(u)) > 1e-6
    periods, divisors = np.nonzero(fractional & (p_max > 0))
    if not len(periods):
        return None
    extra = (
        (u > 1e-6) & (u < size - 1e-6) & fractional.any(axis=1)[:, None] & (p_max > 0) & ~fractional
    )
    if len(p_max) <= 12:
        periods, divisors = np.nonzero(fractional.any(axis=1)[:, None] & (p_max > 0))
    cuts = []
    for threshold in (size - 1e-6, size / 2):
        # Count a unit that is fully on by how far it is from full: y = size - u.
        full = (u >= threshold)[periods]
        sign, divisor = np.where(full, -1, 1), p_max[divisors]
        b = (needed[periods] - (full * size) @ p_max) / divisor
        useful = (b % 1 > 1e-3) & (b % 1 < 1 - 1e-6)
        a, b = round_row(sign * p_max / divisor[:, None], np.where(useful, b, 0.5))
        a, b = a * sign, b - (a * full) @ size  # back from y to u
        depth = (b - (a * u[periods]).sum(axis=1)) / np.maximum(np.linalg.norm(a, axis=1), 1e-9)
        cuts.append((a, b, np.where(useful, depth, 0), periods))
    a, b, depth, periods = (np.concatenate(part) for part in zip(*cuts, strict=True))
    order = np.argsort(-depth, kind="stable")
    best = order[np.unique(periods[order], return_index=True)[1]]
    best = best[depth[best] > 1e-3]
    if not len(best):
        return None
    rows, groups = np.nonzero(abs(a[best]) > 0)
    columns = groups * problem.shape[1] + periods[best][rows]
    shape = (len(best), len(problem.matrix.cost))
    matrix = sparse.csr_array((a[best][rows, groups], (rows, columns)), shape=shape)
    return Rows(matrix, b[best], np.full(len(best), np.inf))
