"""A compiled model, seen as unit commitment: which column is which, and what was edited."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from uclab.errors import InputError
from uclab.instance import Instance, Unit
from uclab.matrix import NO_SWITCH, Matrix, Rows
from uclab.method import Method
from uclab.model import paper, tight
from uclab.model.groups import Group, split
from uclab.model.system import Model


class Problem:
    """What a search works on. Columns start with u, row by row, and then the counts A."""

    def __init__(self, source: Instance | Model, method: Method) -> None:
        self.notes: list[str] = []
        if isinstance(source, Instance):
            grouping = method.grouping and method.perspective
            if method.grouping and not (grouping and method.formulation == "tight"):
                self.notes.append(
                    "Grouping is off: it needs the tight formulation and perspective."
                )
            self.model = _build(source, method.formulation, grouping, method.tight_ramps)
        elif isinstance(source, pyo.ConcreteModel) and hasattr(source, "formulation"):
            self.model = source
            self.notes.append(
                f"The model was solved as given, in the {source.formulation} formulation."
            )
        else:
            raise InputError(
                "expected an instance from uclab.load or a model from uclab.build_model,"
                f" got {type(source).__name__}"
            )
        self.instance: Instance = self.model.instance
        self.groups: list[Group] = list(self.model.groups.values())
        self.matrix = Matrix(self.model)
        self.shape = (len(self.groups), len(self.instance.periods))
        self.sizes = np.array([group.size for group in self.groups])
        self.cells = self.shape[0] * self.shape[1]
        self.counts = slice(self.cells, self.cells + self.shape[1])
        n = self.matrix.integers
        self.bounds = self.matrix.lower[:n], self.matrix.upper[:n]
        self.changed: set[str] = set()  # families that the user deactivated or altered
        self.edited = False
        if source is self.model:
            self._find_edits()
        if method.perspective and self.intact("output_max"):
            self._use_perspective()

    @cached_property
    def units(self) -> dict[str, Unit]:
        return {group.name: group.unit for group in self.groups}

    def intact(self, *families: str) -> bool:
        """Whether a shortcut may rely on these families. Added rules never invalidate one."""
        return not self.changed.intersection(families)

    def count_column(self, period: int) -> int:
        if period not in self.instance.periods:
            raise InputError(f"period: expected 1 to {self.shape[1]}, got {period!r}")
        return self.cells + int(period) - 1

    def table(self, x: np.ndarray) -> pd.DataFrame:
        """The first values of x, with a row per unit or group and a column per period."""
        rows, periods = (
            pd.Index(self.units, name="unit"),
            pd.Index(self.instance.periods, name="period"),
        )
        return pd.DataFrame(np.round(x[: self.cells], 9).reshape(self.shape) + 0.0, rows, periods)

    def write_back(self, x: np.ndarray) -> None:
        """Put a solution into the user's model, so that `pyo.value` works on it."""
        for j, variable in enumerate(self.matrix.variables):
            if not variable.fixed:
                value = round(x[j]) if j < self.matrix.integers else float(x[j])
                variable.set_value(value, skip_validation=True)

    def describe(self, column: int) -> tuple[str, str | None, int | None]:
        """The kind ("unit", "count", "start" or "other"), unit and period of an integer column."""
        row, t = divmod(column, self.shape[1])
        if row < self.shape[0]:
            return "unit", self.groups[row].name, t + 1
        if row == self.shape[0]:
            return "count", None, t + 1
        variable = self.matrix.variables[column]
        if self.model.formulation == "tight" and variable.parent_component() is self.model.start:
            return "start", *variable.index()
        return "other", variable.name, None

    def commitment(self, x: np.ndarray) -> np.ndarray:
        """The commitment of each unit, from an integral solution."""
        counts = np.rint(x[: self.cells]).astype(int).reshape(self.shape)
        on = np.zeros((len(self.instance.units), self.shape[1]), dtype=bool)
        for group, count in zip(self.groups, counts, strict=True):
            if group.size > 1:
                count = split(
                    self.instance, group, count, np.rint(x[self._starts(group)]).astype(int)
                )
            on[list(group.members)] = count
        return on

    def integers_of(self, on: np.ndarray) -> np.ndarray:
        """The values that a commitment gives the integer columns; NaN for a user's own."""
        x = np.full(self.matrix.integers, np.nan)
        x[: self.cells] = np.ravel([on[list(group.members)].sum(axis=0) for group in self.groups])
        x[self.counts] = on.sum(axis=0)
        for group in self.groups:
            if group.size > 1:
                before = int(group.unit.initial_hours > 0)
                steps = np.diff(on[list(group.members)].astype(int), prepend=before)
                x[self._starts(group)] = (steps > 0).sum(axis=0)
        return x

    def dispatch(self, x: np.ndarray) -> np.ndarray:
        """The outputs in a solution of an ungrouped model."""
        return (self._outputs.a @ x - self._outputs.lower).reshape(self.shape)

    @cached_property
    def _outputs(self) -> Rows:
        return self.matrix.linear_rows(
            (0, generate_standard_repn(p), None) for p in self.model.p.values()
        )

    def _starts(self, group: Group) -> list[int]:
        return [self.matrix.column(self.model.start[group.name, t]) for t in self.instance.periods]

    def _use_perspective(self) -> None:
        """Tie each square to its unit's u, which is valid because output is 0 where u is."""
        output = self.model.p if self.model.formulation == "paper" else self.model.above
        switches = {self.matrix.column(v): j for j, v in enumerate(output.values())}
        for square in self.matrix.squares:
            if square[2] == NO_SWITCH and self.matrix.lower[square[0]] >= 0:
                square[2] = switches.get(square[0], NO_SWITCH)

    def _find_edits(self) -> None:
        """Compare the user's model with a fresh one, family by family."""
        if any(group.size > 1 for group in self.groups):
            raise InputError("cannot honour a grouped model: pass the instance, or use build_model")
        tight_ramps = getattr(self.model, "tight_ramps", True)
        ours, fresh = (
            self.matrix,
            Matrix(_build(self.instance, self.model.formulation, False, tight_ramps)),
        )
        names = [_column_names(matrix) for matrix in (ours, fresh)]
        for family in fresh.families:
            if _contents(ours, family, names[0]) != _contents(fresh, family, names[1]):
                self.changed.add(family)
        if ours.lower[: self.cells].min() < 0 or ours.upper[: self.cells].max() > 1:
            raise InputError("cannot honour the bounds of u: expected 0 and 1")
        place = {name: j for j, name in enumerate(names[0])}
        for j, name in enumerate(names[1][: len(fresh.variables)]):
            if name not in place:
                raise InputError(f"cannot honour a model without its variable {name}")
            if ours.lower[place[name]] < min(fresh.lower[j], 0):
                self.changed.add("bounds")
        self.edited = True
        if self.changed:
            self.notes.append(
                f"Changed or deactivated: {', '.join(sorted(self.changed))}."
                " Shortcuts that rely on them are off, and the schedule may fail uclab.check."
            )


def _build(instance: Instance, formulation: str, grouping: bool, tight_ramps: bool) -> Model:
    if formulation == "paper":
        return paper.build(instance)
    return tight.build(instance, grouping, tight_ramps)


def _column_names(matrix: Matrix) -> list[Any]:
    return [(v.parent_component().name, v.index()) for v in matrix.variables]


def _contents(matrix: Matrix, family: str, names: list[Any]) -> list[Any]:
    """A family's rows in a form that does not depend on the order of the columns."""
    rows = matrix.rows[matrix.families.get(family, slice(0, 0))]
    columns = [names[j] for j in rows.a.indices]
    return [
        columns,
        *(part.tolist() for part in (rows.a.data, rows.a.indptr, rows.lower, rows.upper)),
    ]
