"""Cut functions, and how their answers enter the relaxation.

A cut function takes a node. It may narrow the node's counts with `node.limit_count`, which
holds in that subtree, and may return Pyomo inequalities, which must hold in the whole tree.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from pyomo.core.expr.relational_expr import RelationalExpression
from pyomo.environ import Constraint
from pyomo.repn import generate_standard_repn

from uclab.errors import InputError
from uclab.node import Node
from uclab.relaxation.matrix import Rows
from uclab.rules.counts import analytic, probes
from uclab.rules.rounding import rounding

CUTS = {cut.__name__: cut for cut in (analytic, probes, rounding)}


def add_violated(node: Node, answer: Any) -> int:
    """Add those of a cut function's rows that the node's solution breaks; say how many."""
    if answer is None or node.solution.x is None:
        return 0
    rows = answer
    if not isinstance(answer, Rows):
        rows = _compile(node, answer)
        rows = rows[rows.violation(node.solution.x) > 1e-5]
        if len(rows):  # a user's cut may rely on the cutoff, as the paper's do
            node.discarded_above = min(node.discarded_above, node.cutoff)
    if len(rows):
        node.search.relaxation.add_cuts(rows)
    return len(rows)


def _compile(node: Node, answer: Any) -> Rows:
    several = isinstance(answer, Iterable) and not isinstance(answer, RelationalExpression | str)
    rows = []
    for cut in answer if several else [answer]:
        if isinstance(cut, RelationalExpression):
            row = Constraint(expr=cut)
            row.construct()
            terms = generate_standard_repn(row.body)
            if terms.is_linear():
                rows.append((row.lower, terms, row.upper))
                continue
        raise InputError(
            f"the cut function returned {cut}; expected None, or linear Pyomo inequalities"
            " on node.model, such as node.model.A[1] >= 2"
        )
    return node.search.problem.matrix.linear_rows(rows)
