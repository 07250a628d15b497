"""The checks of lesson 11: a real grid."""

import itertools
from typing import Any

import uclab
from uclab.course.checking import CENT, Wrong, call, expect, near, number, numbers, optimum
from uclab.system.instance import Instance


def exercise_1(answer: Any) -> str:
    """The power that is spilled in one hour, and the price."""
    (spilled, price), ten = numbers(answer, 2), uclab.load("kazarlis10")
    demand, offered = 1400, 1250
    least = sum(ten.unit(name).p_min for name in ("G1", "G2", "G5"))
    thermal = demand - (offered - spilled)
    said = f"Then the three units make {thermal:g} MW,"
    expect(thermal >= least - CENT, f"{said} but they cannot go below {least:g}.")
    expect(thermal <= least + CENT, f"{said} and burn fuel for power that the weather offers.")
    expect(near(price, 0), "The spill is right. Would one more MWh of demand need any more fuel?")
    return "The next MWh is free, although three units are burning fuel."


def exercise_2(answer: Any) -> str:
    """A unit's history after some periods."""
    trials = [
        (-2, [0, 1, 1], "Count the hours since the last switch."),
        (3, [1, 0, 1, 0, 0], "Hours off are negative, and only the last rest counts."),
        (3, [1, 1], "It never switched, so the hours before the row count too."),
        (-4, [0, 0, 0], "It never switched, so the hours before the row count too."),
        (-4, [1, 1], "It started in the first period, so its history is over."),
        (2, [0], "It stopped in the first period, so its history is over."),
    ]
    for initial, row, hint in trials:
        past = [int(initial > 0)] * abs(initial) + row
        right = [len(list(run)) * (1 if on else -1) for on, run in itertools.groupby(past)][-1]
        mine = number(call(answer, initial, list(row)))
        expect(mine == right, f"hours_after({initial}, {row}) is {right}, not {mine:g}. {hint}")
    return "That one number is all that the minimum times and the start-up costs need."


def exercise_3(answer: Any) -> str:
    """An instance on which planning one period at a time comes to a dead end."""
    expect(isinstance(answer, Instance), "The answer should be a uclab.Instance.")
    expect(len(answer.units) <= 3 and len(answer.periods) <= 4, "Use at most 3 units, 4 periods.")
    whole, rest = optimum(answer), answer
    expect(whole.cost is not None, f"Even with full sight there is no schedule. {whole.message}")
    for period in answer.periods:
        plan = optimum(rest.first_periods(1))
        if plan.cost is None:
            return f"Each choice was the cheapest for its hour, and hour {period} cannot be met."
        if len(rest.periods) > 1:
            rest = rest.after(plan, periods=1)
    raise Wrong("Rolling meets every period. Let a minimum time bind after the cheap choice.")
