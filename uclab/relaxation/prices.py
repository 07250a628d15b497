"""Marginal prices: the duals of the demand rows (2), with the commitment fixed."""

import numpy as np
import pandas as pd

from uclab.errors import InputError
from uclab.relaxation.matrix import Matrix
from uclab.relaxation.relaxation import Relaxation


def marginal_prices(matrix: Matrix, integers: np.ndarray, periods: range) -> pd.Series:
    """The cost of one more MWh or, where no more can be had, of the last one.

    A dual is not unique where demand falls exactly between two units. A nudge picks a side.
    """
    rows = range(len(matrix.rows))[matrix.families.get("demand", slice(0))]
    if len(rows) != len(periods):
        raise InputError("prices need the constraint demand to be active in every period")
    relaxation = Relaxation(matrix)
    prices = []
    for row in rows:
        duals = (relaxation.dual(row, integers, nudge) for nudge in (1e-5, -1e-5, 0))
        prices.append(next((dual for dual in duals if dual is not None), np.nan))
    return pd.Series(prices, index=pd.Index(periods, name="period"), name="price") + 0.0
