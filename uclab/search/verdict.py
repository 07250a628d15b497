"""Say what a search has found and proved."""

from functools import partial
from typing import Any

import pandas as pd

from uclab.relaxation.prices import marginal_prices
from uclab.result import Result
from uclab.search.state import State
from uclab.system.diagnosis import why_infeasible


def summarise(
    state: State, gaps: dict[str, float], paused_by: str, steps: list[Any], seconds: float
) -> Result:
    problem, best, tree = state.problem, state.proof.best, state.recorder.tree
    status, message = (paused_by, "") if state.frontier else _conclusion(state)
    history = pd.DataFrame(steps, columns=["node", "bound", "incumbent", "seconds"], dtype=float)
    history.index = pd.RangeIndex(1, len(history) + 1, name="step")
    return Result(
        instance=problem.instance,
        method=state.method.describe() | gaps,
        status=status,
        cost=best.cost if best else None,
        bound=state.bound,
        commitment=best.tables.commitment if best else None,
        dispatch=best.tables.dispatch if best else None,
        tree=tree.copy() if state.frontier else tree,  # a resumed search grows its own
        history=history.astype({"node": int}),
        seconds=seconds,
        message=message,
        notes=list(problem.notes),
        find_prices=partial(
            marginal_prices, problem.matrix, best.integers, problem.instance.periods
        )
        if best
        else None,
    )


def _conclusion(state: State) -> tuple[str, str]:
    """The status and message of a search with no open node left."""
    if state.bound < state.proof.cutoff:
        return "interrupted", "HiGHS failed on some nodes, so the proof is incomplete."
    if state.proof.best:
        return "optimal", ""
    cause = None if state.problem.changed else why_infeasible(state.problem.instance)
    return "infeasible", cause or "No schedule meets all the rules; no single period explains it."
