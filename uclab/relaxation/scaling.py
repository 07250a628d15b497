"""Natural units for the LP. HiGHS's tolerances are absolute, so kW or cents would shift them."""

import numpy as np

from uclab.relaxation.matrix import Matrix, Rows

SQUARE_UNIT = 0.01  # a square is measured finely, so that the tolerance costs little money


def choose_scales(matrix: Matrix) -> tuple[np.ndarray, float]:
    """A unit for each column, and one for money.

    A row such as p <= p_max u shows the size of p: that of the integer's coefficient.
    """
    size = abs(matrix.rows.a)
    reach = size[:, : matrix.integers].max(axis=1).toarray().ravel()
    alone = np.diff(size[:, matrix.integers :].indptr) == 1  # one continuous column in the row
    entries = size.tocoo()
    scale = np.zeros(len(matrix.cost))
    np.maximum.at(scale, entries.col, (reach * alone)[entries.row] / entries.data)
    scale[: matrix.integers] = 1
    scale[scale == 0] = 1
    x, z, _ = matrix.squares.T
    scale[z] = scale[x] ** 2 * SQUARE_UNIT
    prices = abs(matrix.cost * scale)
    return scale, float(np.median(prices[prices > 0])) / 100 if prices.any() else 1.0


def scale_rows(rows: Rows, scale: np.ndarray) -> Rows:
    """The rows in the columns' units, each with a largest coefficient of 1."""
    a, lengths = rows.a.copy(), np.diff(rows.a.indptr)
    a.data *= scale[a.indices]
    largest = np.ones(len(rows))
    largest[lengths > 0] = np.maximum.reduceat(abs(a.data), a.indptr[:-1][lengths > 0])
    a.data /= np.repeat(largest, lengths)
    return Rows(a, rows.lower / largest, rows.upper / largest)


def beyond_precision(matrix: Matrix) -> str | None:
    """A warning if no choice of units can bring the numbers near enough to each other."""
    scale, money = choose_scales(matrix)
    a = scale_rows(matrix.rows, scale).a
    tiny = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))[abs(a.data) < 1e-7]
    names = [
        name
        for name, rows in matrix.families.items()
        if ((rows.start <= tiny) & (tiny < rows.stop)).any()
    ]
    if abs(matrix.cost * scale).max() > 1e10 * money:
        names.append("the objective")
    if not names:
        return None
    return (
        f"The numbers in {', '.join(names)} differ by a factor of over ten million, so the solve"
        " may be slow or inexact. Look for a huge limit or cost, or for mixed units of measure."
    )
