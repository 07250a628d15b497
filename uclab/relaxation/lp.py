"""One HiGHS linear program that lives for a whole search and is re-solved warm."""

from collections.abc import Callable
from typing import Any

import highspy
import numpy as np

from uclab.errors import InputError
from uclab.relaxation.brake import Stopped
from uclab.relaxation.matrix import Rows

Status = highspy.HighsModelStatus
NO_LIMIT = 2**31 - 1


class LinearProgram:
    """A thin layer over highspy. `should_stop` is polled while HiGHS runs."""

    def __init__(
        self,
        cost: np.ndarray,
        lower: np.ndarray,
        upper: np.ndarray,
        should_stop: Callable[[], bool],
    ) -> None:
        self.cost, self.lower, self.upper = cost, lower.copy(), upper.copy()
        self.should_stop = should_stop
        self.iterations = 0  # the measure of effort that does not depend on the clock
        # Presolve would lose the basis, the caller has scaled, and Devex weights restart cheaply.
        self.highs = _new_highs(
            presolve="off", simplex_scale_strategy=0, simplex_dual_edge_weight_strategy=1
        )
        # HiGHS's own time limit counts across all runs of an object, and cannot hear Ctrl-C.
        self.highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(should_stop()))
        self.highs.addVars(len(cost), lower, upper)
        self.highs.changeColsCost(len(cost), np.arange(len(cost), dtype=np.int32), cost)

    def add_rows(self, rows: Rows, highs: highspy.Highs | None = None) -> None:
        a = rows.a
        self.add_entries(rows.lower, rows.upper, a.indptr[:-1], a.indices, a.data, highs)

    def add_entries(
        self,
        lower: np.ndarray,
        upper: np.ndarray,
        starts: np.ndarray,
        columns: np.ndarray,
        values: np.ndarray,
        highs: highspy.Highs | None = None,
    ) -> None:
        status = (highs or self.highs).addRows(
            len(lower), lower, upper, len(values), starts, columns, values
        )
        if status == highspy.HighsStatus.kError:
            raise InputError("HiGHS refused a constraint; look for huge or infinite numbers")

    def slack_rows(self) -> np.ndarray:
        """The rows that the last solution does not rest on."""
        basic = self.highs.getBasicVariables()[1]
        slack = np.zeros(self.highs.getNumRow(), dtype=bool)
        slack[-1 - basic[basic < 0]] = True
        return slack

    def delete_rows(self, rows: np.ndarray) -> None:
        self.highs.deleteRows(len(rows), rows.astype(np.int32))

    def set_bounds(self, lower: np.ndarray, upper: np.ndarray) -> None:
        """New bounds for the first len(lower) columns."""
        n = len(lower)
        changed = np.flatnonzero((lower != self.lower[:n]) | (upper != self.upper[:n]))
        self.highs.changeColsBounds(len(changed), changed, lower[changed], upper[changed])
        self.lower[:n], self.upper[:n] = lower, upper

    def run(self, iteration_limit: int = NO_LIMIT) -> str:
        """Solve, and say "optimal", "infeasible" or "unknown". Unknown proves nothing."""
        self.highs.setOptionValue("simplex_iteration_limit", iteration_limit)
        status = self._run_once()
        if status not in (Status.kOptimal, Status.kInfeasible, Status.kIterationLimit):
            self.highs.clearSolver()  # a bad basis is the usual cause: start cold
            status = self._run_once()
        if status == Status.kUnbounded:
            raise InputError("the model is unbounded: give each variable that you added a limit")
        return {Status.kOptimal: "optimal", Status.kInfeasible: "infeasible"}.get(status, "unknown")

    def _run_once(self) -> Any:
        if self.should_stop():
            raise Stopped
        self.highs.run()
        self.iterations += max(self.highs.getInfoValue("simplex_iteration_count")[1], 0)
        if self.highs.getModelStatus() == Status.kInterrupt:
            raise Stopped
        return self.highs.getModelStatus()

    def as_mip(self, integers: int, more_rows: Rows, **options: Any) -> highspy.Highs:
        """A copy for HiGHS's own MIP search, in which the first columns are integers."""
        mip = _new_highs(**options)
        mip.passModel(self.highs.getLp())
        self.add_rows(more_rows, mip)
        kinds = np.full(integers, highspy.HighsVarType.kInteger.value, dtype=np.uint8)
        mip.changeColsIntegrality(integers, np.arange(integers, dtype=np.int32), kinds)
        return mip


def _new_highs(**options: Any) -> highspy.Highs:
    highs = highspy.Highs()
    for name, value in {"output_flag": False, **options}.items():
        highs.setOptionValue(name, value)
    return highs
