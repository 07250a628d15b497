"""The checks of lesson 9: your own system."""

from typing import Any

import pyomo.environ as pyo

import uclab
from uclab.course.checking import CENT, ROUNDED, expect, near, number, optimum, parts
from uclab.files import resources
from uclab.system.instance import Instance

RATES = (0.95, 0.85, 0.37, 0.45, 0.6, 0.7)  # tonnes per MWh, as in the notebook
ISLAND_DEMAND = (45, 70, 85, 60, 20, 105, 90, 55)
FAMILIES = ("reserve", "min_up", "min_down", "startup_limit")
KILOWATT = 1e-3  # a solver may miss a limit by less


def exercise_1(answer: Any) -> str:
    """The unit whose marginal cost is the price."""
    system, hour = _template(), 12
    expect(isinstance(answer, str), 'Give a unit\'s name, such as "Quarry".')
    unit, result = system.unit(answer.strip().capitalize()), optimum(system)
    assert result.dispatch is not None and result.prices is not None
    output, price = result.dispatch.loc[unit.name, hour], result.prices[hour]
    expect(output > 0, f"{unit.name} is off in hour {hour}.")
    marginal = unit.marginal_cost(output)
    said = f"{unit.name} makes {output:.0f} MW, at a marginal cost of {marginal:.2f}."
    expect(marginal > price - CENT, f"{said} That is cheap, but it has no more to give.")
    expect(marginal < price + CENT, f"{said} A cheaper unit has room for the next MWh.")
    return f"{said} That is the price."


def exercise_2(answer: Any) -> str:
    """A model in which two units share a limit in every hour."""
    system, pair, limit = _template(), ["Harbour", "Millbrook"], 220
    is_model = isinstance(answer, pyo.ConcreteModel) and hasattr(answer, "instance")
    expect(is_model, "Pass the model from uclab.build_model, and not its result.")
    expect(answer.instance == system, "Build the model from the template's system, unchanged.")
    # The day's optimum leaves the pipe half empty at night, so pay the pair to fill it.
    model = answer.clone()
    model.cost.expr -= 1000 * sum(model.p[i, t] for i in pair for t in model.periods)
    pressed = optimum(model).dispatch
    expect(pressed is not None, "Your model has no schedule. The limit is for each hour.")
    assert pressed is not None
    drawn = pressed.loc[pair].sum()
    expect(
        drawn.max() <= limit + KILOWATT,
        f"In hour {drawn.idxmax()}, your model lets the two make {drawn.max():.0f} MW together.",
    )
    model = uclab.build_model(system, "tight")
    model.pipe = pyo.Constraint(
        model.periods, rule=lambda m, t: sum(m.p[i, t] for i in pair) <= limit
    )
    mine, right, free = (number(optimum(each).cost) for each in (answer, model, system))
    expect(
        near(mine, right, ROUNDED) and drawn.min() >= limit - KILOWATT,
        "Your model respects the pipe, but forbids or changes more than that."
        " Limit the sum of the two outputs, and change nothing else.",
    )
    return f"The pipe adds {right - free:,.0f} dollars to the day."


def exercise_3(answer: Any) -> str:
    """The least tax on emissions that cuts them by a tenth."""
    tax, today = number(answer), _tonnes(0)
    expect(0 <= tax <= 1000, "Give a tax between 0 and 1,000 dollars per tonne.")
    below, above = (1 - _tonnes(max(tax + step, 0)) / today for step in (-0.1, 0.1))
    expect(above >= 0.1, f"A tax near {tax:g} cuts emissions by only {above:.1%}.")
    expect(below < 0.1, f"A tax of {tax - 0.1:g} already cuts them by {below:.1%}. Go lower.")
    return f"Around this tax, the cut goes from {below:.1%} to {above:.1%}."


def exercise_4(answer: Any) -> str:
    """The island's file, read as its owner meant it."""
    expect(isinstance(answer, Instance), "The answer should be what uclab.load returns.")
    right = _island()
    names = [unit.name for unit in right.units]
    expect([unit.name for unit in answer.units] == names, f"The file's units are {names}.")
    for mine, unit in zip(answer.units, right.units, strict=True):
        for field, value in vars(unit).items():
            read = getattr(mine, field)
            expect(read == value, f"You read {unit.name}'s {field} as {read}. What is SU here?")
    expect(answer.demand == right.demand, "Use the demand as it is given.")
    expect(answer.reserve == right.reserve, "The island keeps a reserve of 5 MW in every hour.")
    expect(answer.balance == "exact", "The island can take no surplus. Set its balance.")
    return "Every field is as the island meant it."


def exercise_5(answer: Any) -> str:
    """When the island first has no schedule, and why."""
    (hour, family), island = parts(answer, 2, "Give an hour and a family."), _island()
    expect(hour in island.periods, f"Give an hour from 1 to {len(island.periods)}.")
    expect(family in FAMILIES, f"Give one of the families {FAMILIES}.")
    so_far = island.first_periods(hour)
    expect(optimum(so_far).cost is None, f"Hours 1 to {hour} can all be met.")
    if hour > 1:
        before = optimum(island.first_periods(hour - 1))
        expect(before.cost is not None, f"The trouble begins before hour {hour}.")
    model = uclab.build_model(so_far)
    model.component(family).deactivate()
    expect(optimum(model).cost is not None, f"The hour is right, but dropping {family} is no cure.")
    return f"Without {family}, hours 1 to {hour} have a schedule."


def _template() -> Instance:
    return uclab.load(resources.folder("data") / "template.xlsx")


def _island() -> Instance:
    path, columns = resources.folder("data") / "island.csv", {"SU": "startup_limit"}
    island = uclab.load(path, demand=ISLAND_DEMAND, reserve="5 MW", columns=columns)
    return island.replace(balance="exact")


def _tonnes(tax: float) -> float:
    """The emissions of the cheapest schedule under a tax."""
    taxed = system = _template()
    for unit, rate in zip(system.units, RATES, strict=True):
        taxed = taxed.with_unit(unit.name, cost_linear=unit.cost_linear + tax * rate)
    dispatch = optimum(taxed).dispatch
    assert dispatch is not None
    return float(dispatch.sum(axis=1) @ RATES)
