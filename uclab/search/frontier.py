"""The open nodes, and which of them comes next."""

import math
from bisect import bisect_left, insort
from collections.abc import Callable
from numbers import Real
from typing import Any

from uclab.errors import InputError
from uclab.node import Node


class Frontier(dict[int, Node]):
    """The open nodes by id, also kept sorted by the order's key and by bound."""

    def __init__(self, order: Callable[[Node], Any]) -> None:
        self.order = order
        self.wanted = 0, "order"  # a dive or a hand can put one node before all others
        self._by_key: list[tuple[tuple[Real, ...], int]] = []
        self._by_bound: list[float] = []  # as the nodes had them when they were added
        self._places: dict[int, tuple[Any, float]] = {}

    def add(self, nodes: list[Node]) -> None:
        keys = [self._key(node) for node in nodes]  # first, so that a failing order loses nothing
        for node, key in zip(nodes, keys, strict=True):
            place = key, -node.id  # on a tie, the newer goes first: the up branch
            self[node.id], self._places[node.id] = node, (place, node.bound)
            insort(self._by_key, place)
            insort(self._by_bound, node.bound)

    def remove(self, node: Node) -> None:
        place, bound = self._places.pop(node.id)
        del self[node.id]
        del self._by_key[bisect_left(self._by_key, place)]
        del self._by_bound[bisect_left(self._by_bound, bound)]

    def first(self) -> Node:
        if self.wanted[0] not in self:
            self.wanted = -self._by_key[0][1], "order"
        return self[self.wanted[0]]  # it stays first, so a visit that is cut short goes on

    def why_first(self) -> dict[str, Any]:
        """What put the first node there, and its rank by bound among the open nodes."""
        id, by = self.wanted
        rank = bisect_left(self._by_bound, self._places[id][1]) + 1
        return {"by": by, "rank": rank, "open": len(self)}

    def least_bound(self) -> float:
        if len(self) == 1:  # such as the root, in the middle of its visit
            return next(iter(self.values())).bound
        return self._by_bound[0] if self else math.inf

    def _key(self, node: Node) -> tuple[Real, ...]:
        key = self.order(node)
        parts = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(part, Real) and part == part for part in parts):
            raise InputError(
                f"the node order returned {key!r}; expected a number or a tuple of numbers,"
                " such as node.bound. The least goes first."
            )
        return parts
