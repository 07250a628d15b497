"""Write what the search does into a networkx tree. `uclab.tree` lists the attributes."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import networkx as nx
import numpy as np

from uclab.node import Candidate, Node

if TYPE_CHECKING:
    from uclab.relaxation.problem import Problem


def finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


class Recorder:
    """Lists in a record are replaced, never changed, so a shallow copy of the tree stays true."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.source = ""  # the part of the method that is at work
        lower, upper = problem.bounds
        self.tree = nx.DiGraph(
            rows=[group.name for group in problem.groups],
            members=[[problem.instance.units[i].name for i in g.members] for g in problem.groups],
            periods=problem.shape[1],
            lower=lower[: problem.counts.stop].astype(int).tolist(),
            upper=upper[: problem.counts.stop].astype(int).tolist(),
            best_node=None,
        )

    def created(self, node: Node, parent: Node | None, step: int) -> None:
        decision, split = "root", None
        if node.branch:
            split = _variable(node.branch.choice) | {
                "up": node.branch.up,
                "limit": node.branch.limit,
            }
            decision = self._in_words(node.branch.choice, node.branch.up, node.branch.limit)
        self.tree.add_node(
            node.id,
            decision=decision,
            split=split,
            depth=node.depth,
            outcome="open",
            created=step,
            order=None,
            closed=None,
            inherited_bound=float(parent.bound) if parent else -math.inf,
            open_bound=float(node.bound),
            first_bound=None,
            bound=float(node.bound),
            incumbent=None,
            cutoff=None,
            count_changes=[],
            fixings=[],
            cuts=[],
            cells=None,
            values=None,
            heuristics=[],
            branching=None,
            schedule_cost=None,
        )
        if parent:
            self.tree.add_edge(parent.id, node.id, decision=decision)

    def note(self, node: Node, **attributes: Any) -> None:
        self.tree.nodes[node.id].update(attributes)

    def append(self, node: Node, attribute: str, *entries: list[Any]) -> None:
        record = self.tree.nodes[node.id]
        record[attribute] = [*record[attribute], *entries]

    def tightened(self, node: Node, *columns: int) -> None:
        changes: dict[str, list[list[Any]]] = {"unit": [], "count": []}
        for j in columns:
            kind, unit, period = self.problem.describe(j)
            if kind in changes:
                entry = [period, int(node.lower[j]), int(node.upper[j]), self.source]
                changes[kind].append([unit, *entry] if kind == "unit" else entry)
        self.append(node, "fixings", *changes["unit"])
        self.append(node, "count_changes", *changes["count"])

    def examined(self, node: Node) -> None:
        """Store the relaxed commitment, as the cells that differ from the parent's."""
        self.note(node, bound=float(node.bound))
        if node.solution.x is not None:
            node.recorded_u = np.round(node.x[: self.problem.cells], 6) + 0.0
            cells = np.flatnonzero(node.recorded_u != node.parent_u)
            self.note(node, cells=cells.tolist(), values=node.recorded_u[cells].tolist())

    def branched(self, node: Node, choice: Candidate) -> None:
        self.note(node, branching=_variable(choice) | {"value": choice.value, "why": choice.why})

    def closed(self, node: Node, step: int) -> None:
        incumbent = node.search.incumbent
        self.note(node, outcome=node.outcome, bound=float(node.bound), closed=step)
        self.note(node, incumbent=finite(incumbent.cost), cutoff=finite(incumbent.cutoff))

    def _in_words(self, choice: Candidate, up: bool, limit: int) -> str:
        sign = f"{'≥' if up else '≤'} {limit}"
        if choice.kind == "other":
            return f"{choice.unit} {sign}"
        if choice.kind == "unit" and self.problem.model.groups[choice.unit].size == 1:
            return f"{choice.unit} {'on' if up else 'off'} at {choice.period}"
        what = {"unit": choice.unit, "count": "count", "start": f"{choice.unit} starts"}
        return f"{what[choice.kind]} {sign} at {choice.period}"


def _variable(choice: Candidate) -> dict[str, Any]:
    return {"kind": choice.kind, "unit": choice.unit, "period": choice.period}
