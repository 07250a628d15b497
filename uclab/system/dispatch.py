"""Economic dispatch: the cheapest output of the units that a commitment has on.

Like the checker that calls it, this shares no code with the Pyomo model.
Arrays have a row per unit and a column per period.
"""

import clarabel
import numpy as np
from scipy import sparse

from uclab.system.instance import Instance


def field(instance: Instance, name: str, missing: float = np.inf) -> np.ndarray:
    """One field of every unit, as a column; `missing` stands in for None."""
    values = (getattr(unit, name) for unit in instance.units)
    return np.array([[missing if value is None else value] for value in values], dtype=float)


def output_range(instance: Instance, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and most that each unit can give, with its start-up and shut-down limits."""
    before = np.hstack([field(instance, "initial_hours") > 0, on[:, :-1]])
    after = np.hstack([on[:, 1:], on[:, -1:]])
    high = field(instance, "p_max") * on
    high = np.where(before, high, np.minimum(high, field(instance, "startup_limit")))
    high = np.where(after, high, np.minimum(high, field(instance, "shutdown_limit")))
    return field(instance, "p_min") * on, high


def cheapest_dispatch(instance: Instance, on: np.ndarray) -> np.ndarray:
    """The dispatch of least fuel cost or, where demand cannot be met, the nearest miss."""
    low, high = _reachable_range(instance, on)
    output = _equal_marginal_cost(instance, low, high)
    change = np.diff(output) * (on[:, 1:] & on[:, :-1])
    too_fast = (change > field(instance, "ramp_up")) | (-change > field(instance, "ramp_down"))
    return _dispatch_with_ramps(instance, on, low, high) if too_fast.any() else output


def _reachable_range(instance: Instance, on: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Narrow the output range to what the ramps can reach from the periods before."""
    low, high = output_range(instance, on)
    up, down = field(instance, "ramp_up")[:, 0], field(instance, "ramp_down")[:, 0]
    least = most = field(instance, "initial_output", np.nan)[:, 0]
    running = (field(instance, "initial_hours")[:, 0] > 0) & ~np.isnan(most)
    for t in range(on.shape[1]):
        running = running & on[:, t]
        low[running, t] = np.maximum(low[:, t], least - down)[running]
        high[running, t] = np.minimum(high[:, t], most + up)[running]
        # A unit that cannot come down in time stays high, and the checker names the limit.
        high[:, t] = np.maximum(high[:, t], low[:, t])
        least, most, running = low[:, t], high[:, t], on[:, t]
    return low, high


def _equal_marginal_cost(instance: Instance, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Bisect on each period's price until the units, each run up to that price, meet demand."""
    b, c = field(instance, "cost_linear"), field(instance, "cost_quadratic")
    demand = np.array(instance.demand)
    response = 1 / np.maximum(2 * c, 1e-200)  # a linear unit jumps from low to high at b

    def supply(price: np.ndarray) -> np.ndarray:
        return np.minimum(np.maximum((price - b) * response, low), high)

    dearest = 2 * float(np.max(np.abs(b) + 2 * c * high)) or 1.0
    # Where surplus is allowed, nobody is paid to hold back: the price stays at or above zero.
    cheap = np.full(len(demand), -dearest if instance.balance == "exact" else 0.0)
    dear = np.full(len(demand), dearest)
    for _ in range(60):
        price = (cheap + dear) / 2
        short = supply(price).sum(axis=0) < demand
        cheap, dear = np.where(short, price, cheap), np.where(short, dear, price)
    # Linear units at the margin share what is still missing.
    under, over = supply(cheap), supply(dear)
    share = (demand - under.sum(axis=0)) / np.maximum((over - under).sum(axis=0), 1e-200)
    return under + np.clip(share, 0, 1) * (over - under)


def _dispatch_with_ramps(
    instance: Instance, on: np.ndarray, low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Ramps tie the periods together, so solve one quadratic program for all of them."""
    unit, period = np.nonzero(on)
    size = high.max()  # the program's unit of power, so that kW and MW behave alike
    cell = sparse.eye_array(len(unit), format="csr")
    follows = np.flatnonzero((np.diff(unit) == 0) & (np.diff(period) == 1))
    rise = cell[follows + 1] - cell[follows]
    ramps = [field(instance, name)[unit[follows], 0] for name in ("ramp_up", "ramp_down")]
    limits = sparse.vstack([cell, -cell, rise, -rise], format="csr")
    room = np.concatenate([high[on], -low[on], *ramps]) / size
    limits, room = limits[np.isfinite(room)], room[np.isfinite(room)]
    total = sparse.eye_array(on.shape[1], format="csc")[:, period]
    need = np.concatenate([-np.array(instance.demand) / size, room])
    rows = sparse.vstack([-total, limits])
    equalities = on.shape[1] if instance.balance == "exact" else 0

    b = field(instance, "cost_linear")[unit, 0] * size
    c = field(instance, "cost_quadratic")[unit, 0] * size**2
    x, solved = _minimise(b, c, rows, need, equalities)
    if not solved:  # no dispatch meets demand: miss it by as little as possible
        miss = sparse.eye_array(rows.shape[0], on.shape[1])
        weights = np.concatenate([np.zeros(len(unit)), np.ones(2 * on.shape[1])])
        rows = sparse.vstack(
            [sparse.hstack([rows, -miss, miss]), -sparse.diags_array(weights).tocsr()[len(unit) :]]
        )
        need = np.concatenate([need, np.zeros(2 * on.shape[1])])
        x, _ = _minimise(weights, 0 * weights, rows, need, equalities)
    output = np.zeros(on.shape)
    output[on] = x[: len(unit)] * size
    return np.clip(output, low, high)


def _minimise(
    b: np.ndarray, c: np.ndarray, rows: sparse.sparray, limit: np.ndarray, equalities: int
) -> tuple[np.ndarray, bool]:
    """Minimise sum(b x + c x^2) with rows @ x <= limit; the first rows hold with equality."""
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    money = np.median(np.abs(b) + c) or np.max(np.abs(b) + c) or 1.0
    cones = [clarabel.ZeroConeT(equalities), clarabel.NonnegativeConeT(len(limit) - equalities)]
    curvature = sparse.diags_array(2 * c / money, format="csc")
    answer = clarabel.DefaultSolver(curvature, b / money, rows.tocsc(), limit, cones, settings)
    solution = answer.solve()
    return np.array(solution.x), str(solution.status) in ("Solved", "AlmostSolved")
