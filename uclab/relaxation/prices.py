"""Marginal prices: the duals of the demand rows (2), with the commitment fixed."""

import numpy as np
import pandas as pd

from uclab.errors import InputError
from uclab.relaxation.price_start import start_from_prices
from uclab.relaxation.problem import Problem
from uclab.relaxation.relaxation import Relaxation

NUDGE = 1e-5  # in the row's natural unit: well above the LP's tolerance, and well below a unit


def marginal_prices(problem: Problem, integers: np.ndarray) -> pd.Series:
    """The cost of one more MWh or, where no more can be had, of the last one."""
    matrix, instance = problem.matrix, problem.instance
    rows = range(len(matrix.rows))[matrix.families.get("demand", slice(0))]
    row_of = {matrix.constraints[k].index(): k for k in rows}
    if row_of.keys() != set(instance.periods):
        raise InputError("prices need the constraint demand to be active in every period")
    relaxation = Relaxation(matrix)
    relaxation.lp.set_bounds(integers, integers)
    start_from_prices(relaxation, problem)
    prices = [
        _price(relaxation, integers, row_of[t], _per_megawatt(problem, row_of[t], t))
        for t in instance.periods
    ]
    periods = pd.Index(instance.periods, name="period")
    return pd.Series(prices, index=periods, name="price") / instance.period_hours + 0.0


def _price(relaxation: Relaxation, integers: np.ndarray, row: int, per_megawatt: float) -> float:
    """A dual is not unique where demand falls exactly between two units. A nudge picks a side."""
    for k in np.flatnonzero(relaxation.sources == row).tolist():
        for nudge in np.array([NUDGE, -NUDGE, 0]) * np.sign(per_megawatt):
            relaxation.lp.shift_row(k, nudge)
            solution = relaxation.solve(integers, integers)
            relaxation.lp.shift_row(k, -nudge)
            if solution.x is not None:
                return relaxation.duals[k] * relaxation.money / relaxation.units[row] * per_megawatt
    return np.nan


def _per_megawatt(problem: Problem, k: int, period: int) -> float:
    """How far one more MW of demand moves the row's limit. A user may have turned or scaled it."""
    if problem.intact("demand"):
        return 1.0
    row, demand = problem.matrix.rows[[k]], problem.instance.demand[period - 1]
    outputs = problem.outputs.a[period - 1 :: problem.shape[1], problem.matrix.integers :]
    factors = outputs @ row.a[:, problem.matrix.integers :].toarray().ravel()
    factor = factors[np.argmax(abs(factors))] if factors.any() else 1.0
    # In 0.97 * supply >= demand, the factor is a loss, and no change of units.
    return np.sign(factor) if demand and demand in abs(np.r_[row.lower, row.upper]) else factor
