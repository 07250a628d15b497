"""The cuts, branching rules, node orders and heuristics that ship. Each is a function of a node."""
