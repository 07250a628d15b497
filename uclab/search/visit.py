"""The work at one node, up to the point where it is closed or needs a branch."""

from __future__ import annotations

import math

import numpy as np

from uclab.node import Node
from uclab.relaxation.relaxation import INTEGRAL, Solution
from uclab.rules import cuts
from uclab.search.method import Part, function, label
from uclab.system.schedule import read_commitment

ROOT_ROUNDS, NODE_ROUNDS = 30, 1  # of cuts


def visit(node: Node) -> None:
    """Bound the node, cut it, look for a schedule, and use a better one at once."""
    method = node.search.method
    if node.depth == 0 or not method.skip_relaxation:
        relax(node)
    cut(node)
    if node.outcome == "open" and node.depth % method.sd == 0 and search_locally(node):
        cut(node)
    if node.outcome == "open" and node.relaxed and method.reduced_cost_fixing:
        fix_by_reduced_cost(node)


def relax(node: Node) -> None:
    """Solve the relaxation, and close the node if that settles it."""
    search = node.search
    solution = search.relaxation.solve(node.lower, node.upper, lambda s: _precise_enough(node, s))
    record = search.tree.nodes[node.id]
    if record["first_bound"] is None and solution.bound > -math.inf:
        search.recorder.note(node, first_bound=solution.bound)
        if node.branch:
            rise = min(solution.bound, node.cutoff) - node.branch.parent_bound
            search.pseudo_costs.learn(node.branch.choice, node.branch.up, rise)
    after_cuts = record["cuts"] or record["count_changes"]
    node.solution, node.relaxed = solution, solution.x is not None
    node.bound = max(node.bound, solution.bound)
    if solution.bound == math.inf:
        node.outcome = "closed by a cut" if after_cuts else "infeasible"
    elif node.bound >= node.cutoff:
        node.outcome = "closed by a cut" if after_cuts else "pruned by bound"
    elif node.relaxed and not node.can_branch:
        cost = search.offer(node, search.problem.commitment(node.x), node.x)
        search.recorder.note(node, schedule_cost=cost)
        if cost is not None and node.bound >= node.cutoff:
            node.outcome = "integral"


def _precise_enough(node: Node, solution: Solution) -> bool:
    """More tangents can raise the bound as far as the solution's true cost, and no further."""
    if solution.bound >= node.cutoff:
        return True
    if not solution.is_fractional(len(node.lower)):
        return False  # an integral point closes the node only on tight tangents
    if node.search.method.formulation == "paper":  # the paper solves each relaxation exactly
        return solution.cost - solution.bound <= 1e-7 * abs(solution.bound)
    if node.depth == 0 and node.round > 0:
        return True  # the next round of cuts solves again anyway
    room = 0.1 * (node.cutoff - solution.cost) if node.cutoff < math.inf else 0
    negligible = max(node.search.gap / 20, 1e-6) * abs(solution.bound)
    return solution.cost - solution.bound <= max(room, negligible)


def cut(node: Node) -> None:
    """Cut, and solve again for as long as that removes the solution and raises the bound."""
    bounds = [-math.inf] * 3
    for _ in range(NODE_ROUNDS if node.depth else ROOT_ROUNDS):
        bounds.append(node.bound)
        if node.bound - bounds[-4] < node.search.gap / 30 * abs(node.bound):
            return  # three rounds gained little of what the proof needs
        added = sum(_apply(node, part) for part in node.search.method.cuts)
        node.round += 1
        stands = node.can_branch and not added and node.solution.cost < math.inf
        if node.outcome != "open" or stands:
            return
        relax(node)


def _apply(node: Node, part: Part) -> int:
    """Call one cut function, and say how many rows it added."""
    if node.outcome != "open" or (node.solution.x is None and part != "probes"):
        return 0  # the others need a point to cut off
    node.search.recorder.source = label(part)
    if rows := cuts.add_violated(node, function("cuts", part)(node)):
        node.search.recorder.append(node, "cuts", [label(part), rows])
    if (node.lower > node.upper).any():  # rounding left no whole count
        node.outcome, node.bound = "closed by a cut", math.inf
    return rows


def search_locally(node: Node) -> bool:
    """Run the heuristics, and say whether one found a better schedule."""
    search, before = node.search, node.search.incumbent.cost
    for part in search.method.heuristics if node.solution.x is not None else ():
        spent, best = search.relaxation.lp.iterations, search.incumbent.cost
        answer = function("heuristics", part)(node)
        what = f"the commitment from the heuristic {label(part)}"
        cost = (
            None
            if answer is None
            else search.offer(node, read_commitment(node.instance, answer, what))
        )
        if answer is not None or search.relaxation.lp.iterations > spent:
            improved = search.incumbent.cost < best
            search.recorder.append(node, "heuristics", [label(part), cost, improved])
        if node.bound >= node.cutoff:
            node.outcome = "pruned by bound"
            break
    return search.incumbent.cost < before


def fix_by_reduced_cost(node: Node) -> None:
    """Moving a variable off its bound costs at least its reduced cost for each step."""
    relaxation, room = node.search.relaxation, node.cutoff - node.solution.bound
    if room == math.inf:
        return
    reduced = relaxation.reduced_costs(node.solution)
    steps = np.floor(room / np.maximum(abs(reduced), 1e-30) + INTEGRAL)
    limited = (steps < node.upper - node.lower) & (abs(reduced) > 1e-6 * relaxation.money)
    if limited.any():
        x = np.rint(node.x)
        np.minimum(node.upper, x + steps, out=node.upper, where=limited & (reduced > 0))
        np.maximum(node.lower, x - steps, out=node.lower, where=limited & (reduced < 0))
        node.discarded_above = min(node.discarded_above, node.cutoff)
        node.search.recorder.source = "reduced cost"
        node.search.recorder.tightened(node, *np.flatnonzero(limited).tolist())
