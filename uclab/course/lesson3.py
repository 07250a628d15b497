"""The checks of lesson 3: the relaxation."""

import itertools
import math
from typing import Any

import uclab
from uclab.course.checking import call, expect, near, number


def exercise_1(answer: Any) -> str:
    """What the relaxation pays for 90 MW of Gas."""
    mine, output = number(answer), 90
    gas = uclab.load("toy").unit("Gas")
    share, fuel = output / gas.p_max, gas.cost_linear * output + gas.cost_quadratic * output**2
    bound, real = share * gas.cost_fixed + fuel, gas.cost_fixed + fuel
    expect(not near(mine, real, 0.5), "That is the real cost, with u = 1. How small can u be?")
    expect(
        not near(mine, share * real, 0.5), "You have the right u, but (1) multiplies only a by it."
    )
    expect(
        near(mine, bound, 0.5),
        f"That is too {'high' if mine > bound else 'low'}. Take the least u for which"
        f" {output} <= {gas.p_max:g} u, and work out a u + b p + c p².",
    )
    return f"With u = {share:g}, it saves {real - bound:,.0f} dollars of the fixed cost."


def exercise_2(answer: Any) -> str:
    """The cell whose two cases give the highest bound."""
    relaxed = uclab.RelaxedProblem(uclab.load("toy"))
    root = relaxed.solve()
    cell: Any = tuple(answer) if isinstance(answer, list | tuple) else None
    expect(cell in root.fractional, 'Give a key of point.fractional, such as ("Oil", 2).')
    cases = {c: [relaxed.solve({c: value}).bound for value in (0, 1)] for c in root.fractional}
    (off, on), best = cases[cell], max(map(min, cases.values()))
    expect(
        near(min(off, on), best),
        f"That cell gives {off:,.0f} when off and {on:,.0f} when on. Only the lower of the two"
        " holds for every schedule, and another cell does better.",
    )
    return f"One split lifts the bound from {root.bound:,.0f} to {best:,.0f}."


def exercise_3(answer: Any) -> str:
    """The fewest tangents that keep within 2 dollars of Coal's curve."""
    coal, allowed = uclab.load("toy").unit("Coal"), 2
    expect(hasattr(answer, "__iter__"), "The answer should be a list of outputs in MW.")
    points = sorted(number(point, "Each entry") for point in answer)
    expect(points, "Give at least one output.")

    def error(p: float) -> float:
        return coal.cost_quadratic * min((p - q) ** 2 for q in points)

    # The error peaks at an end of the range, or halfway between two tangents.
    peaks = [coal.p_min, coal.p_max, *((a + b) / 2 for a, b in itertools.pairwise(points))]
    worst = max((p for p in peaks if coal.p_min <= p <= coal.p_max), key=error)
    expect(
        error(worst) <= allowed + 1e-9,
        f"At {worst:.1f} MW your tangents are {error(worst):.2f} dollars too low.",
    )
    reach = math.sqrt(allowed / coal.cost_quadratic)
    expect(
        len(points) <= math.ceil((coal.p_max - coal.p_min) / (2 * reach)),
        f"That is accurate enough, but fewer than {len(points)} will do. A tangent at an end of"
        " the range wastes half of its reach.",
    )
    return f"With {len(points)} tangents, the error is at most {error(worst):.2f} dollars."


def exercise_4(answer: Any) -> str:
    """A dive that ends near the optimum of ten units."""
    ten = uclab.load("kazarlis10")
    commitment = call(answer, uclab.RelaxedProblem(ten))
    expect(not hasattr(commitment, "commitment"), "Return the solution's .commitment.")
    mine = uclab.check(ten, commitment)
    expect(mine.feasible, f"That breaks a rule. {next(iter(mine.violations), '')}.")
    excess = number(mine.cost) / number(uclab.solve(ten, gap=1e-7, progress=False).cost) - 1
    expect(
        excess <= 0.015,
        f"That is feasible, but {excess:.1%} above the optimum. Rounding a small fraction up is"
        " costly, so leave those until last.",
    )
    return f"Your schedule is {excess:.2%} above the optimum."
