"""The checks of lesson 9: your own system."""

from typing import Any

import pyomo.environ as pyo

import uclab
from uclab.course.checking import expect, near, number
from uclab.files import resources
from uclab.result import Result
from uclab.system.instance import Instance

RATES = (0.95, 0.85, 0.37, 0.45, 0.6, 0.7)  # tonnes per MWh, as in the notebook


def exercise_1(answer: Any) -> str:
    """The unit whose marginal cost is the price."""
    system, hour = _template(), 12
    expect(isinstance(answer, str), 'Give a unit\'s name, such as "Quarry".')
    unit, result = system.unit(answer.strip().capitalize()), _solve(system)
    assert result.dispatch is not None and result.prices is not None
    output, price = result.dispatch.loc[unit.name, hour], result.prices[hour]
    expect(output > 0, f"{unit.name} is off in hour {hour}.")
    marginal = unit.cost_linear + 2 * unit.cost_quadratic * output
    said = f"{unit.name} makes {output:.0f} MW, at a marginal cost of {marginal:.2f}."
    expect(marginal > price - 0.01, f"{said} That is cheap, but it has no more to give.")
    expect(marginal < price + 0.01, f"{said} A cheaper unit has room for the next MWh.")
    return f"{said} That is the price."


def exercise_2(answer: Any) -> str:
    """A model in which two units share a limit in every hour."""
    system, pair, limit = _template(), ["Harbour", "Millbrook"], 220
    is_model = isinstance(answer, pyo.ConcreteModel) and hasattr(answer, "instance")
    expect(is_model, "Pass the model from uclab.build_model, and not its result.")
    expect(answer.instance == system, "Build the model from the template's system, unchanged.")
    mine = _solve(answer)
    expect(mine.dispatch is not None, "Your model has no schedule. The limit is for each hour.")
    assert mine.dispatch is not None and mine.cost is not None
    drawn = mine.dispatch.loc[pair].sum()
    expect(
        drawn.max() <= limit + 1e-3,
        f"In hour {drawn.idxmax()} of your optimum, the two make {drawn.max():.0f} MW together.",
    )
    model = uclab.build_model(system, "tight")
    model.pipe = pyo.Constraint(
        model.periods, rule=lambda m, t: sum(m.p[i, t] for i in pair) <= limit
    )
    right, free = _solve(model).cost, _solve(system).cost
    assert right is not None and free is not None
    expect(
        near(mine.cost, right, 0.5),
        f"Your optimum respects the pipe, but costs {mine.cost:,.2f} where it should cost"
        f" {right:,.2f}. Limit the sum of the two outputs, and change nothing else.",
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


def _template() -> Instance:
    return uclab.load(resources.folder("data") / "template.xlsx")


def _solve(source: Any) -> Result:
    return uclab.solve(source, gap=1e-7, progress=False)


def _tonnes(tax: float) -> float:
    """The emissions of the cheapest schedule under a tax."""
    taxed = system = _template()
    for unit, rate in zip(system.units, RATES, strict=True):
        taxed = taxed.with_unit(unit.name, cost_linear=unit.cost_linear + tax * rate)
    dispatch = _solve(taxed).dispatch
    assert dispatch is not None
    return float(dispatch.sum(axis=1) @ RATES)
