"""The checks of lesson 3: the relaxation."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

import uclab
from uclab.course.checking import ROUNDED, call, cell, expect, feasible_cost, near, number, optimum
from uclab.course.watching import Watched

DIVE_EXCESS = 0.015  # over the optimum: what exercise 4 asks of a dive


def exercise_1(answer: Any) -> str:
    """What the relaxation pays for 90 MW of Gas."""
    mine, output = number(answer), 90
    gas = uclab.load("toy").unit("Gas")
    share, fuel = output / gas.p_max, gas.cost_linear * output + gas.cost_quadratic * output**2
    bound, real = share * gas.cost_fixed + fuel, gas.cost_fixed + fuel
    expect(not near(mine, real, ROUNDED), "That is the real cost, with u = 1. How small can u be?")
    expect(
        not near(mine, share * real, ROUNDED),
        "You have the right u, but (1) multiplies only a by it.",
    )
    expect(
        near(mine, bound, ROUNDED),
        f"That is too {'high' if mine > bound else 'low'}. Take the least u for which"
        f" {output} <= {gas.p_max:g} u, and work out a u + b p + c p².",
    )
    return f"With u = {share:g}, it saves {real - bound:,.0f} dollars of the fixed cost."


def exercise_2(answer: Any) -> str:
    """The cell whose two cases give the highest bound."""
    relaxed = uclab.RelaxedProblem(uclab.load("toy"))
    root = relaxed.solve()
    mine = cell(answer)
    expect(mine in root.fractional, f"{mine} is not a key of point.fractional.")
    cases = {c: [relaxed.solve({c: value}).bound for value in (0, 1)] for c in root.fractional}
    (off, on), best = cases[mine], max(map(min, cases.values()))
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
        error(worst) <= allowed or math.isclose(error(worst), allowed),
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
    watched = Watched(ten)
    dead_end = "A solve with no solution has no commitment. Did rounding down lose the reserve?"
    commitment = call(answer, watched, if_none=dead_end)
    expect(not hasattr(commitment, "commitment"), "Return the solution's .commitment.")
    mine = uclab.check(ten, commitment)
    excess = feasible_cost(mine) / number(optimum(ten).cost) - 1
    expect(
        excess <= DIVE_EXCESS,
        f"That is feasible, but {excess:.1%} above the optimum. Rounding a small fraction up is"
        " costly, so leave those until last.",
    )
    expect(
        any(mine.commitment.eq(u.round(4)).all(axis=None) for u in _dived_to(watched)),
        "That is a good schedule, but no dive led to it. Begin with relaxed.solve(), and fix a"
        " cell only by rounding its value in an earlier solve.",
    )
    return f"After {len(watched.log)} solves, your schedule is {excess:.2%} above the optimum."


def _dived_to(watched: Watched) -> Iterator[pd.DataFrame]:
    """The commitment of each solve whose fixed cells all round what an earlier one gave."""
    roundings: set[tuple[tuple[str, int], int]] = set()
    for fixed, point in watched.log:
        if point.commitment is not None and roundings.issuperset(fixed.items()):
            for key, value in point.commitment.round(6).stack().items():
                roundings |= {(key, math.floor(value)), (key, math.ceil(value))}
            yield point.commitment
