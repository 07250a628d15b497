"""A run as the plain data that the explorer's script draws, in a notebook or on a page."""

import json
from collections.abc import Iterable
from typing import Any

from uclab import tree as records
from uclab.result import Result
from uclab.tree import finite
from uclab.views import explanations
from uclab.views.layout import HEIGHTS, Sheets


class Scene:
    """The overview says a little about every node. The rest is fetched sheet by sheet."""

    def __init__(
        self, result: Result, name: str = "", unrecorded: dict[int, dict[str, Any]] | None = None
    ) -> None:
        self.result, self.tree, self.name = result, result.tree, name or result.method["name"]
        self.sheets = Sheets(self.tree)
        self.homes = self.sheets.homes()
        self._unrecorded = unrecorded or {}  # what a live search knows of a node that is still open
        self._row = {name: i for i, name in enumerate(self.tree.graph["rows"])}

    def overview(self) -> dict[str, Any]:
        """The replay: lists by node, and lists by step from step 0."""
        result, graph = self.result, self.tree.graph
        nodes = [self.tree.nodes[node] for node in range(len(self.tree))]
        # An inspection between steps may have moved these since the last step was recorded.
        bounds = [*[None, *map(finite, result.history["bound"])][:-1], finite(result.bound)]
        costs = [*[None, *map(finite, result.history["incumbent"])][:-1], result.cost]
        return {
            "title": result.instance.name,
            "method": self.name,
            "status": result.status.replace("_", " "),
            "message": result.message,
            "sizes": [len(members) for members in graph["members"]],
            **{key: graph[key] for key in ("rows", "periods", "lower", "upper")},
            **{key: [node[key] for node in nodes] for key in ("decision", "created", "closed")},
            "parent": [records.parent(self.tree, node) for node in range(len(nodes))],
            "waiting": [finite(node["open_bound"]) for node in nodes],
            "home": self.homes,
            "visited": [None, *result.history["node"].tolist()],
            "bound": bounds,
            "incumbent": costs,
            "finder": self._finders(costs),
        }

    def sheet(self, top: int) -> dict[str, Any]:
        """A sheet's layout at each height."""
        return {"top": top, **{height: self.sheets.places(top, height) for height in HEIGHTS}}

    def details(self, nodes: Iterable[int]) -> dict[int, dict[str, Any]]:
        return {node: self._details(node) for node in nodes}

    def _details(self, node: int) -> dict[str, Any]:
        """Cells count row by row through u, and then through the counts."""
        record = self.tree.nodes[node]
        known = record | self._unrecorded.get(node, {})
        split, counts = record["split"], ([None, *change] for change in record["count_changes"])
        return {
            **{key: record[key] for key in ("outcome", "depth", "order", "cells", "values")},
            "bound": finite(record["bound"]),
            **explanations.story(known, self.tree.graph),
            "conflict": [
                self._cell(unit, period)
                for unit, period in (known.get("conflict") or {}).get("cells", ())
                if unit in self._row
            ],
            "split": split and [self._variable(split), split["up"], split["limit"]],
            "changes": [
                [self._cell(unit, period), lower, upper]
                for unit, period, lower, upper, _ in [*record["fixings"], *counts]
            ],
            "branch": record["branching"] and self._variable(record["branching"]),
        }

    def _variable(self, choice: dict[str, Any]) -> int | None:
        drawn = choice["kind"] in ("unit", "count")
        return self._cell(choice["unit"], choice["period"]) if drawn else None

    def _cell(self, unit: str | None, period: int) -> int:
        return self._row.get(unit, len(self._row)) * self.tree.graph["periods"] + period - 1

    def _finders(self, costs: list[float | None]) -> list[int | None]:
        """At each step, the node that found the incumbent."""
        found: dict[float | None, int | None] = {}
        for node in [*self.result.history["node"].tolist(), *self.tree]:
            record = self.tree.nodes[node]
            found |= {cost: node for _, cost, best in record["heuristics"] if best}
            found.setdefault(record["schedule_cost"], node)
        found |= {self.result.cost: self.tree.graph["best_node"], None: None}
        return [found.get(cost) for cost in costs]


def to_json(data: Any) -> str:
    """Compact JSON that is safe inside a script element, whatever the units are called."""
    return json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c")
