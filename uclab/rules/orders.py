"""Node orders. Each gives an open node a key, and the least key goes first."""

from uclab.node import Node


def best_bound(node: Node) -> tuple[float, int]:
    """The paper's order. Among equal bounds, the deeper node is nearer to a schedule."""
    return node.bound, -node.depth


def depth_first(node: Node) -> int:
    return -node.depth


def breadth_first(node: Node) -> int:
    return node.depth


ORDERS = {order.__name__: order for order in (best_bound, depth_first, breadth_first)}
