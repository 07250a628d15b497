"""The checks of lesson 10: the rivals."""

import itertools
from typing import Any

import numpy as np

import uclab
from uclab.course.checking import ROUNDED, expect, near, number, numbers, parts


def exercise_1(answer: Any) -> str:
    """The number of states of one unit."""
    mine, ten = number(answer), uclab.load("kazarlis10")
    unit = ten.unit("G3")
    on, off = unit.min_up, ten.hot_hours(unit) + 1
    expect(mine != on + unit.min_down, "The state must also tell a hot start from a cold one.")
    expect(mine != on + off - 1, f"After {off - 1} hours off it is still hot. Cold is one more.")
    expect(mine >= on + off, "That is too few. Each hour that is still to be served counts.")
    expect(mine == on + off, "That is too many. Once it is free to stop, or cold, stop counting.")
    return f"It has {on} states on and {off} off."


def exercise_2(answer: Any) -> str:
    """What Gas makes and earns at an energy price of 23 and a reserve price of 2."""
    (output, profit), gas = numbers(answer, 2), uclab.load("toy").unit("Gas")
    marginal = gas.marginal_cost(output)
    expect(near(marginal, 23), f"At {output:g} MW its marginal cost is {marginal:.2f}, not 23.")
    from_energy, from_reserve = 23 * output - gas.cost_at(output), 2 * gas.p_max
    expect(
        not near(profit, from_energy + from_reserve + gas.cost_fixed, ROUNDED),
        "It must pay its fixed cost too.",
    )
    expect(
        near(profit, from_energy + from_reserve, ROUNDED),
        f"The output is right. It is paid 23 for each MWh, and 2 for all its {gas.p_max:g} MW.",
    )
    return f"It loses {-from_energy:,.0f} dollars on energy, and the reserve pays {from_reserve:g}."


def exercise_3(answer: Any) -> str:
    """Energy prices that prove a good bound on the toy."""
    return _judge_prices(np.array([numbers(answer, 5), [0] * 5, [0] * 5]), target=23_000)


def exercise_4(answer: Any) -> str:
    """Prices on energy, reserve and counts that prove more than the first two can."""
    rows = parts(answer, 3, "Give three rows of prices: for energy, reserve and the count.")
    return _judge_prices(np.array([numbers(row, 5, "Each row") for row in rows]), target=24_000)


def _judge_prices(prices: np.ndarray, target: float) -> str:
    expect(np.isfinite(prices).all() and prices.min() >= 0, "Each price must be 0 or more.")
    bound = _lagrangian_bound(prices)
    said = f"Your prices prove a bound of {bound:,.0f}."
    expect(bound > target, f"{said} Raise a price in a shortage, and lower it in a surplus.")
    return said


def _lagrangian_bound(prices: np.ndarray) -> float:
    """L on the toy. Each unit tries every row, so this shares nothing with the lesson's program."""
    toy, (energy, reserve, count) = uclab.load("toy"), prices
    bound = energy @ toy.demand + reserve @ np.add(toy.demand, toy.reserve)
    bound += count @ uclab.analytic_counts(toy)["lower"]
    rows = np.array(list(itertools.product([0, 1], repeat=len(toy.periods))))
    for unit in toy.units:
        alone = toy.replace(units=[unit], demand=[0] * len(toy.periods), reserve=None)
        p = np.clip((energy - unit.cost_linear) / (2 * unit.cost_quadratic), unit.p_min, unit.p_max)
        income = energy * p + reserve * unit.p_max + count
        plans = ((uclab.check(alone, [on], [p * on]), on) for on in rows)
        bound += min(plan.cost - income @ on for plan, on in plans if plan.cost is not None)
    return float(bound)
