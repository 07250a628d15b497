"""The open nodes, and the orders in which to take them. The least key goes first."""

from __future__ import annotations

import heapq
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

from uclab.errors import InputError
from uclab.node import Node


def best_bound(node: Node) -> tuple[float, int]:
    """The paper's order. Among equal bounds, the deeper node is nearer to a schedule."""
    return node.bound, -node.depth


def depth_first(node: Node) -> int:
    return -node.depth


def breadth_first(node: Node) -> int:
    return node.depth


ORDERS = {order.__name__: order for order in (best_bound, depth_first, breadth_first)}


class Frontier:
    """Two heaps over the open nodes: one by the order's key, one by bound."""

    def __init__(self, order: Callable[[Node], Any]) -> None:
        self.order = order
        self.nodes: dict[int, Node] = {}
        self._by_key: list[tuple[tuple[Real, ...], int]] = []
        self._by_bound: list[tuple[float, int]] = []

    def add(self, nodes: list[Node]) -> None:
        keys = [self._key(node) for node in nodes]  # first, so that a failing order loses nothing
        for node, key in zip(nodes, keys, strict=True):
            self.nodes[node.id] = node
            heapq.heappush(self._by_key, (key, -node.id))  # on a tie, the newer: the up branch
            heapq.heappush(self._by_bound, (node.bound, node.id))

    def first(self) -> Node:
        while -self._by_key[0][1] not in self.nodes:
            heapq.heappop(self._by_key)
        return self.nodes[-self._by_key[0][1]]

    def least_bound(self) -> float:
        """By the bounds that the nodes had when they were added."""
        while self._by_bound and self._by_bound[0][1] not in self.nodes:
            heapq.heappop(self._by_bound)
        return self._by_bound[0][0] if self._by_bound else math.inf

    def _key(self, node: Node) -> tuple[Real, ...]:
        key = self.order(node)
        parts = key if isinstance(key, tuple) else (key,)
        if not all(isinstance(part, Real) and part == part for part in parts):
            raise InputError(
                f"the node order returned {key!r}; expected a number or a tuple of numbers,"
                " such as node.bound. The least goes first."
            )
        return parts
