"""The work at one node, up to the point where it is closed or needs a branch."""

from __future__ import annotations

import math

import numpy as np

from uclab import cuts
from uclab.errors import InputError
from uclab.method import function, label
from uclab.node import INTEGRAL, Node, fractional_columns
from uclab.relaxation import Solution
from uclab.schedule import read_commitment

ROOT_ROUNDS, NODE_ROUNDS = 30, 1  # of cuts


def visit(node: Node) -> None:
    """Bound the node, cut it, look for a schedule, and use a better one at once."""
    method = node.search.method
    if node.depth == 0 or not method.skip_relaxation:
        relax(node)
    cut(node)
    if node.outcome == "open" and not _has_fractional_point(node) and not node.relaxed:
        relax(node)  # only the relaxation can show that an integral point is the node's best
    if node.outcome == "open" and node.depth % method.sd == 0 and search_locally(node):
        cut(node)
    if node.outcome == "open" and node.relaxed and method.reduced_cost_fixing:
        fix_by_reduced_cost(node)


def relax(node: Node) -> None:
    """Solve the relaxation, and close the node if that settles it."""
    search = node.search
    solution = search.relaxation.solve(node.lower, node.upper, lambda s: _precise_enough(node, s))
    if search.tree.nodes[node.id]["first_bound"] is None and solution.bound > -math.inf:
        search.recorder.note(node, first_bound=solution.bound)
        if node.branch:
            rise = min(solution.bound, node.cutoff) - node.branch.parent_bound
            search.pseudo_costs.learn(node.branch.choice, node.branch.up, rise)
    node.solution, node.relaxed = solution, solution.x is not None
    node.bound = max(node.bound, solution.bound)
    if solution.bound == math.inf:
        node.outcome = "closed by a cut" if node.round else "infeasible"
    elif node.bound >= node.cutoff:
        node.outcome = "closed by a cut" if node.round else "pruned by bound"
    elif node.relaxed and not _has_fractional_point(node):
        cost = search.offer(node, search.problem.commitment(node.x), node.x)
        search.recorder.note(node, schedule_cost=cost)
        if cost is not None and node.bound >= node.cutoff:
            node.outcome = "integral"


def _precise_enough(node: Node, solution: Solution) -> bool:
    """More tangents can raise the bound as far as the solution's true cost, and no further."""
    if solution.bound >= node.cutoff:
        return True
    if not len(fractional_columns(solution.x[: len(node.lower)])):  # type: ignore[index]
        return False  # an integral point closes the node only on tight tangents
    if node.search.method.formulation == "paper":  # the paper solves each relaxation exactly
        return solution.cost - solution.bound <= 1e-7 * abs(solution.bound)
    if node.depth == 0 and node.round > 0:
        return True  # the next round of cuts solves again anyway
    room = 0.1 * (node.cutoff - solution.cost) if node.cutoff < math.inf else 0
    return solution.cost - solution.bound <= max(
        room, max(node.search.gap / 20, 1e-6) * abs(solution.bound)
    )


def _has_fractional_point(node: Node) -> bool:
    return node.solution.lies_within(node.lower, node.upper) and len(fractional_columns(node.x)) > 0


def cut(node: Node) -> None:
    """Call each cut function, and solve again for as long as they cut the solution off."""
    search = node.search
    bounds = [-math.inf] * 3
    for _ in range(NODE_ROUNDS if node.depth else ROOT_ROUNDS):
        bounds.append(node.bound)
        if node.bound - bounds[-4] < search.gap / 30 * abs(node.bound):
            return  # three rounds gained little of what the proof needs
        added = 0
        for part in search.method.cuts:
            if node.outcome != "open" or (node.solution.x is None and part != "probes"):
                continue
            search.recorder.source = label(part)
            if rows := cuts.add_violated(node, function("cuts", part)(node)):
                search.recorder.append(node, "cuts", [label(part), rows])
                added += rows
            if (node.lower > node.upper).any():  # rounding left no whole count
                node.outcome, node.bound = "closed by a cut", math.inf
        node.round += 1
        if node.outcome != "open" or not node.relaxed:
            return
        if (
            not added
            and node.solution.cost < math.inf
            and node.solution.lies_within(node.lower, node.upper)
        ):
            return
        relax(node)


def search_locally(node: Node) -> bool:
    """Run the heuristics, and say whether one found a better schedule."""
    search, before = node.search, node.search.incumbent.cost
    for part in search.method.heuristics if node.solution.x is not None else ():
        spent = search.relaxation.lp.iterations
        commitment, cost, best = function("heuristics", part)(node), None, search.incumbent.cost
        if commitment is not None:
            try:
                cost = search.offer(node, read_commitment(node.instance, commitment))
            except InputError as error:
                raise InputError(
                    f"the heuristic {label(part)} must return None or a {error}"
                ) from None
        if commitment is not None or search.relaxation.lp.iterations > spent:
            search.recorder.append(
                node, "heuristics", [label(part), cost, search.incumbent.cost < best]
            )
        if node.bound >= node.cutoff:
            node.outcome = "pruned by bound"
            break
    return search.incumbent.cost < before


def fix_by_reduced_cost(node: Node) -> None:
    """Moving a variable off its bound costs at least its reduced cost for each step."""
    room = node.cutoff - node.solution.bound
    if room == math.inf:
        return
    reduced = node.search.relaxation.reduced_costs(node.solution)
    steps = np.floor(room / np.maximum(abs(reduced), 1e-30) + INTEGRAL)
    columns = np.flatnonzero(
        (steps < node.upper - node.lower) & (abs(reduced) > 1e-6 * node.search.relaxation.money)
    )
    if len(columns):
        x, steps, rises = np.rint(node.x[columns]), steps[columns], reduced[columns] > 0
        node.upper[columns] = np.where(
            rises, np.minimum(x + steps, node.upper[columns]), node.upper[columns]
        )
        node.lower[columns] = np.where(
            rises, node.lower[columns], np.maximum(x - steps, node.lower[columns])
        )
        node.discarded_above = min(node.discarded_above, node.cutoff)
        node.search.recorder.source = "reduced cost"
        node.search.recorder.tightened(node, *columns.tolist())
