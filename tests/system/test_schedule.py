"""The checker, the dispatch and the prices."""

import numpy as np
import pandas as pd
import pytest
from oracles import random_instance

import uclab

UNIT = uclab.Unit("A", 20, 100, 200, 20, 0.01, initial_hours=1)


def alone(demand, balance="at_least", reserve=None, **fields):
    instance = uclab.Instance(
        "alone", [UNIT], demand, reserve or [0] * len(demand), balance=balance
    )
    return instance.with_unit("A", **fields)


@pytest.mark.parametrize(
    ("instance", "on", "output", "broken"),
    [
        (alone([0, 0, 0], min_up=3), [1, 0, 0], None, ("min_up", "A", 2)),
        (alone([0, 0, 0], min_down=2), [1, 0, 1], None, ("min_down", "A", 3)),
        (alone([0, 0], min_down=3, initial_hours=-1), [0, 1], None, ("min_down", "A", 2)),
        (alone([0, 0], must_run=True), [1, 0], None, ("must_run", "A", 2)),
        (alone([0, 50]), [1, 0], None, ("demand", None, 2)),
        (alone([10], "exact"), [1], None, ("demand", None, 1)),
        (alone([90], reserve=[20]), [1], None, ("reserve", None, 1)),
        (alone([0]), [1], [10], ("output_min", "A", 1)),
        (alone([0]), [0], [10], ("output_max", "A", 1)),
        (alone([0, 0], ramp_up=10), [1, 1], [20, 40], ("ramp_up", "A", 2)),
        (alone([0], ramp_down=10, initial_output=90), [1], [50], ("ramp_down", "A", 1)),
        (alone([0, 0], startup_limit=30), [0, 1], [0, 40], ("startup_limit", "A", 2)),
        (alone([0, 0], shutdown_limit=30), [1, 0], [40, 0], ("shutdown_limit", "A", 1)),
        (alone([0], shutdown_limit=30, initial_output=40), [0], None, ("shutdown_limit", "A", 1)),
        (
            alone([0, 0], shutdown_limit=30, initial_output=90, ramp_down=10),
            [1, 0],
            None,
            ("shutdown_limit", "A", 1),
        ),
    ],
)
def test_each_broken_rule_is_named_by_unit_and_period(instance, on, output, broken):
    verdict = uclab.check(instance, [on], output and [output])
    assert [(v.rule, v.unit, v.period) for v in verdict.violations] == [broken]
    assert verdict.cost is None and f"Period {broken[2]}" in repr(verdict)


def test_ramps_that_no_dispatch_can_meet_are_reported():
    verdict = uclab.check(alone([20, 100], "exact", ramp_up=30), [[1, 1]])
    assert {v.rule for v in verdict.violations} == {"demand"} and "look at ramps" in repr(verdict)


def test_a_cost_worked_by_hand():
    instance = alone([50, 0, 0, 30], shutdown_cost=7, hot_start_cost=11, cold_start_cost=13)
    assert uclab.check(instance, [[1, 0, 0, 1]]).cost == pytest.approx(1225 + 7 + 13 + 809)
    assert uclab.check(instance, [[1, 1, 0, 1]]).cost == pytest.approx(1225 + 604 + 7 + 11 + 809)


def test_labelled_rows_go_by_name():
    toy = uclab.load("toy")
    result = uclab.solve(toy)
    as_dict = {name: list(row) for name, row in result.commitment.iloc[::-1].iterrows()}
    for form in (
        result.commitment.iloc[::-1, ::-1],
        as_dict,
        pd.DataFrame(result.commitment.to_numpy()),
    ):
        assert uclab.check(toy, form).cost == pytest.approx(result.cost)


@pytest.mark.parametrize(
    ("commitment", "words"),
    [
        ([[1]], r"shape \(1, 1\)"),
        ([[1, 0.5]], "0.5 in period 2"),
        ([[1, None]], "missing"),
        ({"B": [1, 1]}, "A and B"),
        ("on", "expected 1 rows"),
    ],
)
def test_a_bad_commitment_is_explained(commitment, words):
    with pytest.raises(uclab.InputError, match=words):
        uclab.check(alone([0, 0]), commitment)


@pytest.mark.parametrize(
    "instance",
    [uclab.load(name) for name in ("kazarlis20", "kazarlis10_ramps", "wood_wollenberg")]
    + [random_instance(seed, (3, 2, 1), periods=6) for seed in range(8)],
    ids=lambda instance: instance.name,
)
def test_prices_are_the_cost_of_one_more_megawatt_hour(instance):
    result = uclab.solve(instance, gap=1e-3)
    if result.cost is None:
        assert result.prices is None
        return

    def slope(period, step):
        demand = np.add(instance.demand, step * (np.array(instance.periods) == period))
        moved = instance.replace(demand=demand, reserve=0 * demand)
        cost = uclab.check(moved, result.commitment).cost
        return None if cost is None else (cost - result.cost) / step

    for period, price in result.prices.items():
        exact = slope(period, 0.01)
        assert price == pytest.approx(slope(period, -0.01) if exact is None else exact, abs=0.01)
