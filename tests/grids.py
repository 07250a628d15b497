"""Seeded random instances with every rule of real grids, and a model of them for SCIP.

The model is written from docs/grids.md alone, and shares no code with uclab's.
"""

import dataclasses
import functools
import json

import numpy as np
import pytest
from oracles import CASES

import uclab
from uclab.system.instance import Renewable

TINY = {k: v["cost"] for k, v in json.loads((CASES / "pglib/expected.json").read_text()).items()}


def tiny(name):
    return uclab.load(CASES / "pglib" / f"{name}.json")


def random_grid_unit(random, ramps):
    def pick(*options):
        return options[random.integers(len(options))]

    p_min, span = pick(0, 10, 20, 40), pick(0, 30, 45, 60, 60, 90)
    p_max = max(p_min + span, 15)
    initial, min_down = pick(-6, -2, -1, 1, 2, 4, 4), pick(0, 1, 1, 2)
    if random.random() < 0.75:
        points = np.unique(np.linspace(p_min, p_max, pick(2, 3, 4)))
        slopes = np.sort(random.integers(-2, 40, len(points) - 1))
        hourly = pick(0, 300, 700) + np.cumsum([0, *(slopes * np.diff(points))])
        costs = {"cost_curve": list(zip(points, hourly, strict=True))}
    else:
        costs = {"cost_fixed": 200, "cost_linear": pick(12, 20), "cost_quadratic": pick(0, 0.05)}
    steps = pick(1, 2, 3, 4)
    off = np.cumsum([max(min_down, 1), *random.integers(1, 3, steps - 1)])
    return uclab.Unit(
        "G",
        p_min,
        p_max,
        **costs,
        start_costs=list(zip(off, np.cumsum(random.integers(0, 200, steps)), strict=True)),
        min_up=pick(0, 1, 1, 2, 3, 4),
        min_down=min_down,
        initial_hours=initial,
        ramp_up=pick(None, 12, 25, 40) if ramps else None,
        ramp_down=pick(None, 12, 25, 40) if ramps else None,
        initial_output=pick(None, p_min, p_min, p_max) if initial > 0 else None,
        startup_limit=pick(None, p_min, p_min + 8, p_min + 20),
        shutdown_limit=pick(None, p_min, p_min + 8, p_min + 20),
        shutdown_cost=pick(0, 0, 80),
        must_run=initial > 0 and random.random() < 0.1,
    )


@functools.cache
def random_grid(seed, copies=(1, 1, 1), periods=6):
    """`copies` of each kind of unit, and a dear backup. Two kinds in three have ramps."""
    random = np.random.default_rng([seed, periods, *copies])
    units = []
    for kind, count in enumerate(copies):
        unit = random_grid_unit(random, ramps=random.random() < (0.2 if count > 1 else 0.8))
        units += [dataclasses.replace(unit, name=f"G{kind}{'abcd'[k]}") for k in range(count)]
    capacity = sum(unit.p_max for unit in units)
    demand = np.round(capacity * random.uniform(0.2, 0.8, periods))
    units.append(uclab.Unit("Backup", 0, round(0.6 * capacity), 150, 90))
    sources = []
    for name in ("Wind", "Sun")[: random.integers(3)]:
        most = np.round(capacity * random.uniform(0, 0.4, periods))
        sources.append(Renewable(name, np.floor(most * random.choice([0, 0.3])), most))
    return uclab.Instance(
        f"grid{seed}",
        units,
        demand,
        np.round(demand * random.choice([0, 0.1, 0.25], periods)),
        renewables=sources,
        period_hours=random.choice([1, 1, 0.5, 2]),
        balance=random.choice(["exact", "exact", "at_least"]),
        ramp_rule=random.choice(["above_minimum", "above_minimum", "while_running"]),
        reserve_rule=random.choice(["deliverable", "deliverable", "headroom"]),
    )


def reference_cost(instance, commitment=None):
    """The least cost, of this commitment if one is given; None if there is no schedule."""
    scip = pytest.importorskip("pyscipopt")
    model = scip.Model()
    model.hideOutput()
    model.setParams({"numerics/feastol": 1e-8, "limits/gap": 1e-9, "limits/time": 120})
    rows = [None] * len(instance.units) if commitment is None else np.asarray(commitment)
    units = [_add_unit(model, instance, *pair) for pair in zip(instance.units, rows, strict=True)]
    for t, (demand, reserve) in enumerate(zip(instance.demand, instance.reserve, strict=True)):
        free = sum(model.addVar(lb=s.p_min[t], ub=s.p_max[t]) for s in instance.renewables)
        capacity, output, spare = (sum(unit[t][k] for unit in units) for k in range(3))
        model.addCons(output + free >= demand)
        if instance.balance == "exact":
            model.addCons(output + free <= demand)
        if instance.reserve_rule == "headroom":
            model.addCons(capacity + free >= demand + reserve)
        else:
            model.addCons(spare >= reserve)
    model.optimize()
    assert model.getStatus() in ("optimal", "gaplimit", "infeasible")
    return None if model.getStatus() == "infeasible" else model.getObjVal()


def _add_unit(model, instance, unit, row):
    """Its capacity, output and reserve in each period. Costs go into the variables."""
    periods, hours, big = len(instance.demand), instance.period_hours, 2 * unit.p_max
    was_on, since = int(unit.initial_hours > 0), abs(unit.initial_hours)
    u = {t: was_on if t >= -since else 1 - was_on for t in range(-since - 1, 0)}
    p, r = {-1: unit.initial_output if was_on else 0}, {-1: unit.initial_reserve}
    for t in range(periods):
        u[t], p[t], r[t] = model.addVar(vtype="B"), model.addVar(), model.addVar()
        running, starting = model.addVar(lb=None, obj=hours), model.addVar(obj=1)
        rules = [p[t] >= unit.p_min * u[t], p[t] + r[t] <= unit.p_max * u[t]]
        rules += [u[t] >= unit.must_run] + ([] if row is None else [u[t] == row[t]])
        if unit.cost_curve:
            mix = [(model.addVar(), power, cost) for power, cost in unit.cost_curve]
            rules.append(sum(share for share, _, _ in mix) == u[t])
            rules.append(sum(share * power for share, power, _ in mix) == p[t])
            rules.append(sum(share * cost for share, _, cost in mix) == running)
        else:
            fuel = unit.cost_linear * p[t] + unit.cost_quadratic * p[t] * p[t]
            rules.append(running >= unit.cost_fixed * u[t] + fuel)
        rules.append(model.addVar(obj=unit.shutdown_cost) >= u[t - 1] - u[t])
        for s in range(-since, t):  # a switch in period s
            if t - s < unit.min_up:
                rules.append(u[t] >= u[s] - u[s - 1])
            if t - s < unit.min_down:
                rules.append(1 - u[t] >= u[s - 1] - u[s])
            # A start now, after a rest that began in period s.
            exactly = u[t] + u[s - 1] - 1 - sum(u[k] for k in range(s, t))
            rules.append(starting >= _start_cost(instance, unit, t - s) * exactly)
        if unit.startup_limit is not None:
            rules.append(p[t] + r[t] <= unit.startup_limit + big * u[t - 1])
        if p[t - 1] is not None:
            if unit.shutdown_limit is not None:
                rules.append(p[t - 1] + r[t - 1] <= unit.shutdown_limit + big * u[t])
            rise = p[t] - p[t - 1] - unit.p_min * (u[t] - u[t - 1])
            lifted = big * (2 - u[t] - u[t - 1]) * (instance.ramp_rule == "while_running")
            if unit.ramp_up is not None:
                rules.append(rise + r[t] <= unit.ramp_up + lifted)
            if unit.ramp_down is not None:
                rules.append(-rise <= unit.ramp_down + lifted)
        model.addConss(rules)
    return [(unit.p_max * u[t], p[t], r[t]) for t in range(periods)]


def _start_cost(instance, unit, rest):
    if unit.start_costs:
        reached = [cost for off, cost in unit.start_costs if off <= rest]
        return reached[-1] if reached else unit.start_costs[0][1]
    return unit.hot_start_cost if rest <= instance.hot_hours(unit) else unit.cold_start_cost


def solve_with_highs(model):
    """The optimum of a Pyomo model without squares, by a route that avoids the search."""
    from pyomo.contrib.appsi.solvers import Highs

    solver = Highs()
    solver.config.load_solution, solver.config.mip_gap = False, 1e-9
    answer = solver.solve(model)
    assert answer.termination_condition.name in ("optimal", "infeasible", "infeasibleOrUnbounded")
    if answer.best_feasible_objective is not None:
        answer.solution_loader.load_vars()
    return answer.best_feasible_objective


def near(cost, rel=1e-6):
    """A cost to compare with, where None stands for infeasible."""
    return None if cost is None else pytest.approx(cost, rel=rel)


def without_squares(instance):
    units = [dataclasses.replace(unit, cost_quadratic=0) for unit in instance.units]
    return instance.replace(units=units)
