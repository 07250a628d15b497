"""Where the nodes of a tree are drawn, and which are folded away.

A large tree is cut into sheets. A sheet draws the top of one subtree, and each fold on it is
the top of a further sheet. Places come from the final tree, so nothing moves during a replay.
"""

import heapq
import math
from typing import Any

import networkx as nx
import numpy as np

from uclab import tree as records

WHOLE = 250  # a subtree of up to this many nodes is drawn whole, since its marks stay apart
BRANCHES = 40  # a larger one shows this many branches, which leaves room to caption its folds
BEST_LEVELS = 16  # of those, so many follow the best schedule; a deep dive must not take them all
LINES = 12  # about so many labels fit above each other, when nodes are placed by bound
HEIGHTS = ("depth", "bound")


class Sheets:
    """The sheets of a tree, each named by the node at its top."""

    def __init__(self, tree: nx.DiGraph) -> None:
        self.tree = tree
        self.children = {node: sorted(below) for node, below in tree.adjacency()}
        self.below: dict[int, int] = {}  # the number of descendants
        for node in sorted(tree, reverse=True):  # a child's id exceeds its parent's
            self.below[node] = sum(1 + self.below[child] for child in self.children[node])
        best = tree.graph["best_node"]
        self.best_path = [] if best is None else records.path(tree, best)

    def shown(self, top: int) -> dict[int, list[int]]:
        """The nodes on a sheet, each with its children there. The largest subtrees open first."""
        depth = self.tree.nodes[top]["depth"]
        favoured = set(self.best_path[depth : depth + BEST_LEVELS])
        branches = WHOLE if self.below[top] < WHOLE else BRANCHES
        shown: dict[int, list[int]] = {top: []}
        queue = [(False, 0, top)]
        while queue and branches:
            *_, node = heapq.heappop(queue)
            shown[node], branches = self.children[node], branches - 1
            for child in shown[node]:
                shown[child] = []
                if self.below[child]:
                    heapq.heappush(queue, (child not in favoured, -self.below[child], child))
        return dict(sorted(shown.items()))

    def homes(self) -> list[int]:
        """For each node, the first sheet that draws it."""
        homes, tops = [0] * len(self.tree), [0]
        for top in tops:
            for node, children in self.shown(top).items():
                if node != top:
                    homes[node] = top
                if self.below[node] and not children:
                    tops.append(node)
        return homes

    def places(self, top: int, height: str) -> list[dict[str, Any]]:
        """A row per node of a sheet: its place, its parent's, and the room that labels have."""
        shown = self.shown(top)
        if height == "depth":
            x, y = tidy(shown), {node: self.tree.nodes[node]["depth"] for node in shown}
            near = 0.5
        else:  # any two nodes may share a bound, so each needs a column of its own
            x, y = in_order(shown), {node: _last_bound(self.tree.nodes[node]) for node in shown}
            near = (max(y.values()) - min(y.values())) / LINES
        room, headroom = _room(x, y, near, 0), _room(x, y, near, 2 * near)
        above = {child: node for node, children in shown.items() for child in children}
        return [
            {
                "node": node,
                "x": x[node],
                "y": y[node],
                "from_x": x[above.get(node, node)],
                "from_y": y[above.get(node, node)],
                "room": room[node],
                "headroom": headroom[node],
                "folded": 0 if shown[node] else self.below[node],
            }
            for node in shown
        ]


def tidy(children: dict[int, list[int]]) -> dict[int, float]:
    """Reingold and Tilford's layout: push two subtrees together until, at some depth, they
    are one apart, and centre their parent above them."""
    outline: dict[int, list[tuple[float, float]]] = {}  # leftmost and rightmost x at each depth
    arm: dict[int, float] = {}
    for node in sorted(children, reverse=True):
        outline[node] = [(0.0, 0.0)]
        if children[node]:
            left, right = (outline.pop(child) for child in children[node])
            arm[node] = half = (max(a[1] - b[0] for a, b in zip(left, right, strict=False)) + 1) / 2
            outline[node] = [(0.5 - half, half - 0.5)]  # keep neighbours off its two edges
            left = [(low - half, high - half) for low, high in left]
            right = [(low + half, high + half) for low, high in right]
            outline[node] += [(a[0], b[1]) for a, b in zip(left, right, strict=False)]
            outline[node] += left[len(right) :] + right[len(left) :]
    x = {min(children): 0.0}
    for node in sorted(arm):
        down, up = children[node]
        x[down], x[up] = x[node] - arm[node], x[node] + arm[node]
    return x


def in_order(children: dict[int, list[int]]) -> dict[int, float]:
    """A column for each node, between its two subtrees."""
    order = [min(children)]
    for node in sorted(children):
        if children[node]:
            at = order.index(node)
            order[at : at + 1] = children[node][0], node, children[node][1]
    return {node: float(column) for column, node in enumerate(order)}


def extent(x: Any, y: Any, wide: float, tall: float) -> dict[str, list[float]]:
    """The ranges to draw: those of the places, but at least so `wide` and `tall`."""
    margin = max(wide - (max(x) - min(x)), 0) / 2
    return {"x": [min(x) - margin, max(x) + margin], "y": [min(y), max(*y, min(y) + tall)]}


def _last_bound(record: dict[str, Any]) -> float:
    """An infeasible node has no finite bound of its own, so it stays level with its parent."""
    bounds = (record["bound"], record["inherited_bound"], 0.0)
    return next(bound for bound in bounds if math.isfinite(bound))


def _room(x: dict[int, float], y: dict[int, float], near: float, above: float) -> dict[int, float]:
    """How far to the side of each node the nearest other is, of those about so far `above` it."""
    xs, ys = (np.array([axis[node] for node in x]) for axis in (x, y))
    level = (abs(ys + above - ys[:, None]) <= near) & ~np.eye(len(xs), dtype=bool)
    room = np.where(level, abs(xs - xs[:, None]), len(xs) + 2).min(axis=1)
    return dict(zip(x, room.tolist(), strict=True))
