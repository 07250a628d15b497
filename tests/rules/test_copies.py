"""A student can copy any rule that ships into a notebook, change a line, and solve with it."""

import ast
import inspect
import re
from pathlib import Path

import networkx as nx
import pytest
from oracles import assert_proves

import uclab
from uclab.search import method

API = (Path(__file__).parents[2] / "docs" / "api.md").read_text(encoding="utf-8")
DOCUMENTED = set(re.findall(r"`(\w+)[`(]", API[API.index("| A node has") : API.index("## Edit")]))
FOUR, FOUR_COST = uclab.load("wood_wollenberg"), 73_804.64
TABLES = {
    "cuts": method.CUTS,
    "branching": method.RULES,
    "order": method.ORDERS,
    "heuristics": method.HEURISTICS,
}


class Documented:
    """A node that has only what the manual lists."""

    def __init__(self, node):
        self._node = node

    def __getattr__(self, name):
        assert name in DOCUMENTED, f"node.{name} is not in docs/api.md"
        return getattr(self._node, name)


def copy_of(rule, **constants):
    """The rule's file, run as a cell, with a line added to the rule that counts its calls."""
    cell = ast.parse(inspect.getsource(inspect.getmodule(rule)))
    for statement in ast.walk(cell):
        if isinstance(statement, ast.ImportFrom) and statement.module.startswith("uclab"):
            assert statement.module in ("uclab.node", "uclab.system.instance")
        if isinstance(statement, ast.FunctionDef) and statement.name == rule.__name__:
            statement.body.insert(0, ast.parse("calls.append(node.id)").body[0])
    notebook = {"calls": []}
    exec(compile(cell, "cell", "exec"), notebook)
    notebook |= constants

    def copy(node):
        return notebook[rule.__name__](Documented(node))

    copy.__name__ = rule.__name__
    return copy, notebook["calls"]


@pytest.mark.parametrize(("kind", "name"), [(k, name) for k in TABLES for name in TABLES[k]])
def test_a_copy_does_what_the_original_does(kind, name):
    copy, calls = copy_of(TABLES[kind][name])
    base = uclab.Method(formulation="tight", sd=1)
    original, copied = (uclab.solve(FOUR, base, **{kind: rule}) for rule in (name, copy))
    assert calls and nx.utils.graphs_equal(original.tree, copied.tree)
    assert_proves(copied, FOUR_COST, gap=1e-4)


def test_a_copy_of_the_beam_can_be_tried_on_a_small_fleet():
    copy, _ = copy_of(method.HEURISTICS["beam"], LEAST_CELLS=0)
    result = uclab.solve(FOUR, heuristics=[copy])
    assert result.tree.nodes[0]["heuristics"][0] == ["beam", pytest.approx(FOUR_COST), True]
