"""Branch and cut: one loop for every method."""

from __future__ import annotations

import math
import time
from typing import Any

import networkx as nx
import numpy as np

from uclab.errors import InputError
from uclab.model.system import Model
from uclab.node import Branch, Candidate, Node
from uclab.relaxation.lp import Stopped
from uclab.relaxation.problem import Problem
from uclab.relaxation.relaxation import Relaxation
from uclab.result import Result, summarise
from uclab.rules import branching
from uclab.search.frontier import Frontier
from uclab.search.incumbent import Incumbent
from uclab.search.limits import Limits, non_negative
from uclab.search.method import Method, choose_method, function, label
from uclab.search.progress import Progress
from uclab.search.recorder import Recorder, finite
from uclab.search.visit import visit
from uclab.system.diagnosis import why_infeasible
from uclab.system.instance import Instance


def solve(source: Instance | Model, method: str | Method = "strong", **options: Any) -> Result:
    """Solve an instance, or a model from `build_model`. `Search` lists the options.

    A model receives the solution, so that `pyo.value` works on its expressions.
    """
    search = Search(source, method, **options)
    result = search.run(max(search.limits.seconds - search.seconds, 0))  # building took time too
    if search.incumbent.x is not None:
        search.problem.write_back(search.incumbent.x)
    return result


class Search:
    """A search that can be run, stepped, steered and resumed.

    It ends once no schedule can be cheaper than the best by more than `gap` (a fraction of
    its cost) or `abs_gap`. The limits apply to each call of `run`. Any other keyword changes
    that switch of the method, as in `branching="strong"`.
    """

    def __init__(
        self,
        source: Instance | Model,
        method: str | Method = "strong",
        *,
        gap: float = 1e-4,
        abs_gap: float = 0.0,
        time_limit: float | None = None,
        node_limit: int | None = None,
        progress: bool = True,
        **switches: Any,
    ) -> None:
        started = time.perf_counter()
        self.gap, self.abs_gap = non_negative("gap", gap, below=1), non_negative("abs_gap", abs_gap)
        self.limits, self.progress = Limits(time_limit, node_limit), progress
        self.method = choose_method(method, **switches)
        self.problem = Problem(source, self.method)
        self.restart()
        self.seconds = time.perf_counter() - started

    def restart(self) -> None:
        """Forget everything, and begin again at the root."""
        self.relaxation = Relaxation(
            self.problem.matrix, self.limits.should_stop, self.method.drop_slack_rows
        )
        self.incumbent = Incumbent(self.problem, self.relaxation, self.gap, self.abs_gap)
        self.frontier = Frontier(function("order", self.method.order))
        self.recorder = Recorder(self.problem)
        self.pseudo_costs = branching.PseudoCosts(self.problem.matrix.integers)
        self.random = np.random.default_rng(self.method.seed)
        self.memory: dict[str, Any] = {}  # for plug-ins that remember things between nodes
        self.history: list[tuple[int, float, float | None, float]] = []  # a row per step
        self.seconds = 0.0
        self._moves: list[tuple[int, bool, Any]] = []  # node, whether it was a whole step, choice
        self._discarded = math.inf  # the least bound of all that has been thrown away
        self._next: Node | None = None  # a dive's child, or the node that was last inspected
        self._inspected: set[int] = set()
        self._swept = math.inf  # the cutoff when the open nodes were last checked against it
        root = Node(self, 0, None, None)
        self.frontier.add([root])
        self.recorder.created(root, None, 0)
        self.cause = None if self.problem.changed else why_infeasible(self.problem.instance)

    # The loop

    def run(self, time_limit: float | None = None, node_limit: int | None = None) -> Result:
        """Search until the proof is complete, a limit is reached or the user interrupts."""
        with Progress(self) as line, self.limits.running(time_limit, node_limit, line.update):
            try:
                while not self.done and self.limits.allow_node():
                    self.step()
            except Stopped:
                pass
            except KeyboardInterrupt:
                self.limits.reason = "interrupted"
        return self.result()

    def step(self, node: int | None = None, branch: Any = None) -> Node | None:
        """Do one node: by default the order's next, split where the branching rule says.

        `node` is the id of an open node, and `branch` a fractional (unit, period).
        """
        if self.done:
            return None
        started = time.perf_counter()
        try:
            current = self._examine(node)
            if current.outcome == "open":
                self._split(current, branch)
            self._close(current)
            self._prune_open_nodes()
        finally:
            self.seconds += time.perf_counter() - started
        self.recorder.note(current, order=self.steps + 1)
        self.history.append((current.id, self.bound, finite(self.incumbent.cost), self.seconds))
        self._moves.append((current.id, True, branch))
        return current

    def _examine(self, id: int | None) -> Node:
        if id is not None and id not in self.frontier.nodes:
            raise InputError(f"node {id!r} is not open; the open nodes are {self.open_nodes[:20]}")
        if id is None and self._next and self._next.id in self.frontier.nodes:
            id = self._next.id
        node = self.frontier.first() if id is None else self.frontier.nodes[id]
        self._next = node
        if node.id not in self._inspected:
            node.wake()
            try:
                visit(node)
            finally:
                self.recorder.examined(node)
            self._inspected.add(node.id)
        return node

    def _split(self, node: Node, answer: Any) -> None:
        choice = self._choose(node, answer)
        if choice is None:
            return
        lower, upper = node.lower.astype(np.float32), node.upper.astype(np.float32)
        children = [
            Node(self, len(self.tree) + up, node, Branch(choice, up, node.bound, lower, upper))
            for up in (False, True)
        ]
        for child, proven in zip(children, node.trials.get(choice.column, ()), strict=False):
            child.bound = max(child.bound, proven)
        self.frontier.add(children)
        node.outcome = "branched"
        self.recorder.branched(node, choice)
        for child in children:
            self.recorder.created(child, node, self.steps + 1)
        for child in children:
            self._prune_if_beaten(child)
        self._next = self._dive(children) if self.method.dives else None

    def _choose(self, node: Node, answer: Any) -> Candidate | None:
        if node.can_branch:
            if answer is not None:
                return branching.read_choice(node, answer).because("it was chosen by hand")
            choice = branching.read_choice(node, function("branching", self.method.branching)(node))
            return choice.because(choice.why or f"the rule {label(self.method.branching)} chose it")
        # HiGHS gave no usable answer. That proves nothing, so split the node all the same.
        for column in np.flatnonzero(node.lower < node.upper)[:1].tolist():
            middle = max(node.lower[column], min(0, node.upper[column] - 1)) + 0.5
            why = "the relaxation gave no usable answer"
            return Candidate(*self.problem.describe(column), float(middle), column, why)
        cost = self.offer(node, self.problem.commitment(node.lower), node.lower)
        node.outcome = "infeasible" if cost is None else "integral"
        if not self.problem.edited:  # the checker alone settles a commitment that is all fixed
            node.bound = math.inf if cost is None else max(node.bound, cost)
        return None

    def _dive(self, children: list[Node]) -> Node | None:
        """Stay with a child while it is promising: its LP is a few pivots from this one."""
        least = self.frontier.least_bound()
        down, up = children
        child = down if down.bound < up.bound else up
        return child if child.bound <= least + 0.15 * (self.incumbent.cutoff - least) else None

    def _close(self, node: Node) -> None:
        if node.outcome != "branched":
            node.bound = min(node.bound, node.discarded_above)
            self._discarded = min(self._discarded, node.bound)
        self._discarded = min(self._discarded, node.discarded_above)
        self.recorder.closed(node, self.steps + 1)
        self._inspected.discard(node.id)
        del self.frontier.nodes[node.id]

    def _prune_open_nodes(self) -> None:
        if self.incumbent.cutoff < self._swept:
            self._swept = self.incumbent.cutoff
            for node in list(self.frontier.nodes.values()):
                self._prune_if_beaten(node)

    def _prune_if_beaten(self, node: Node) -> None:
        if node.outcome == "open" and node.bound >= self.incumbent.cutoff:
            node.outcome = "infeasible" if node.bound == math.inf else "pruned by bound"
            self._close(node)

    def offer(self, node: Node, on: np.ndarray, integers: np.ndarray | None = None) -> float | None:
        """Pass on a schedule found at a node. Return its cost, or None if it breaks a rule."""
        before = self.incumbent.cost
        cost = self.incumbent.offer(on, integers)
        if self.incumbent.cost < before:
            self.tree.graph["best_node"] = node.id
        return cost

    # Steering by hand

    def inspect(self, node: int | None = None) -> Node | None:
        """Do a node's work up to the branch, so that `.fractional` can be read before `step`."""
        if self.done:
            return None
        current = self._examine(node)
        self._moves.append((current.id, False, None))
        return current

    def undo(self) -> None:
        """Take back the last step. A search repeats exactly, so this replays the earlier ones."""
        steps = [k for k, (_, whole, _) in enumerate(self._moves) if whole]
        moves = self._moves[: steps[-2] + 1] if len(steps) > 1 else []
        self.restart()
        for node, whole, branch in moves:
            if whole:
                self.step(node, branch)
            else:
                self.inspect(node)

    # The state

    @property
    def tree(self) -> nx.DiGraph:
        return self.recorder.tree

    @property
    def steps(self) -> int:
        return len(self.history)

    @property
    def done(self) -> bool:
        return not self.frontier.nodes

    @property
    def open_nodes(self) -> list[int]:
        return list(self.frontier.nodes)

    @property
    def bound(self) -> float:
        """No schedule is cheaper: each lies in an open node, or in a part thrown away."""
        least = self.frontier.least_bound()
        if len(self.frontier.nodes) == 1:  # such as the root, in the middle of its visit
            (node,) = self.frontier.nodes.values()
            least = min(node.bound, node.discarded_above)
        return float(min(least, self._discarded, self.incumbent.cost))

    def result(self) -> Result:
        """The result so far."""
        return summarise(self)

    def __repr__(self) -> str:
        name, waiting = self.problem.instance.name, len(self.frontier.nodes)
        return f"<Search of {name}: {self.steps} nodes done, {waiting} open>"
