"""Find the table of units in a grid, and read a row of fields for each unit."""

import re
from collections.abc import Sequence
from dataclasses import replace
from math import isclose
from typing import Any

from uclab.errors import InputError, Problems
from uclab.files.grid import SUMMARY, Cell, Grid, is_number, is_remark
from uclab.files.headings import SERIES, Headings, is_measure
from uclab.files.numerals import counts_periods
from uclab.files.unit_columns import Column, assign_fields, letter
from uclab.files.unit_rows import unit_rows
from uclab.system.validation import check_size


class UnitTable:
    """The units below row `header` of a grid, which is turned if they run across the columns."""

    def __init__(self, grid: Grid, header: int, headings: Headings) -> None:
        self.grid, self.header, self.headings = grid, header, headings
        self.fields: dict[str, Column] = {}
        self.titles = [
            cell if isinstance(cell, str) else "" for cell in self.grid.rows[self.header]
        ]
        self.positions = self._positions()
        self.known = [c for c in self.positions if _is_unit_heading(self.titles[c], self.headings)]
        self.skipped: list[int] = []
        self.body = self._body()

    def read(self, notes: list[str], problems: Problems) -> dict[str, dict[str, Any]]:
        """The fields of each unit, by its place in the file."""
        grid, found = self.grid, Problems()
        with found.at(grid.source):
            check_size(len(self.body), 1)
        if not self.body:
            found.append(f"{grid.source}: expected one or more units after the header, got none")
        for row in self.body if len(self.positions) == len(self.titles) else ():
            with found.at():
                grid.check_length(row, self.header)
        found.raise_if_any()
        columns = [self._column(position) for position in self.positions]
        columns = [
            c
            for c in columns
            if any(x is not None for x in c.cells) or self.headings.field(c.heading)
        ]
        inferred: list[str] = []
        with found.at(grid.place(self.header)):
            self.fields = assign_fields(columns, self.headings, inferred)
        found.raise_if_any()
        notes.extend(self._describe(columns) + inferred)
        return unit_rows(self.fields, [grid.place(row) for row in self.body], notes, problems)

    def remainder(self) -> Grid:
        """The grid without this table: demand may stand beside it, above it or below it."""
        rows = [list(row) for row in self.grid.rows]
        for row in rows[self.header : max([self.header, *self.body, *self.skipped]) + 1]:
            for position in self.positions:
                row[position] = None
        return replace(self.grid, rows=rows, lengths=(), title="")

    def _positions(self) -> list[int]:
        """All columns but those of a table of demand at the side."""
        fields = [self.headings.field(title) for title in self.titles]
        own = [c for c, title in enumerate(self.titles) if _is_unit_heading(title, self.headings)]
        beside: set[int] = set()
        for c, column in enumerate(zip(*self.grid.rows[: self.header + 4], strict=True)):
            if fields[c] == "demand" or (
                not own[0] <= c <= own[-1] and "demand" in map(self.headings.field, column)
            ):
                beside.add(c)
                for step in (-1, 1):  # its periods and reserve, whose headings may be anywhere
                    other = c + step
                    while 0 <= other < len(fields) and (
                        fields[other] in SERIES or (other > own[-1] and not self.titles[other])
                    ):
                        beside.add(other)
                        other += step
        return [c for c in range(len(fields)) if c not in beside or c in own]

    def _body(self) -> list[int]:
        """The rows of units, without empty rows, remarks and further lines of the header."""
        body: list[int] = []
        after_gap = False
        for r, row in enumerate(self.grid.rows[self.header + 1 :], self.header + 1):
            cells = [row[c] for c in self.positions]
            fields = [self.headings.field(cell) for cell in cells] if after_gap else []
            if all(row[c] is None for c in self.known) and not any(fields):
                after_gap = True
                continue
            if body and any(field in SERIES for field in fields) and self._starts_demand(r):
                break
            if not body and not any(map(is_number, cells)) and any(map(is_measure, cells)):
                for c in self.positions:
                    self.titles[c] += f" ({str(row[c]).strip('()[]')})" if row[c] else ""
            elif row == self.grid.rows[self.header] or self._is_remark(r, body):
                self.skipped.append(r)
            else:
                body.append(r)
                after_gap = False
        return body

    def _starts_demand(self, row: int) -> bool:
        """Whether a row with a heading of demand in it is more than a unit named, say, "H"."""
        cells = [self.grid.value(row, c) for c in self.positions]
        numbers = [cell for cell in cells if isinstance(cell, float)]
        is_demand = "demand" in map(self.headings.field, cells)
        return is_demand or len(numbers) < 4 or counts_periods(numbers)

    def _is_remark(self, row: int, above: list[int]) -> bool:
        """Whether a row is a remark or a total. A unit may have a name that looks like either."""
        cells = [self.grid.rows[row][c] for c in self.positions]
        if not is_remark(cells):
            return False
        if sum(map(is_number, cells)) < 4:  # too few for a unit
            return True
        label = str(next(cell for cell in cells if cell is not None))
        if not SUMMARY.fullmatch(label):
            return bool(self.grid.lengths)  # only text files have lines that are commented out
        for c in (c for c in self.known if self.headings.field(self.titles[c]) == "p_max"):
            total, *sizes = (self.grid.value(r, c) for r in (row, *above))
            if isinstance(total, float) and isclose(
                total, sum(size for size in sizes if isinstance(size, float)), rel_tol=1e-3
            ):
                return True
        raise InputError(f"{self.grid.place(row)}: is {label!r} a unit? Rename it or remove it")

    def _column(self, position: int) -> Column:
        title = self.titles[position]
        cells = [self.grid.rows[row][position] for row in self.body]
        if position not in self.known or self.headings.field(title) == "name":
            loose = replace(self.grid, decimal=".")  # no need to ask about numbers that go unused
            return Column(title, cells, [loose.value(row, position) for row in self.body])
        return Column(title, cells, [self.grid.value(row, position) for row in self.body])

    def _describe(self, columns: list[Column]) -> list[str]:
        read = [
            c.field if c.heading == c.field else f"{c.heading or 'first column'!r} as {c.field}"
            for c in columns
            if c.field
        ]
        layout = " across the columns" if self.grid.turned else ""
        notes = [f"{self.grid.source}, {len(self.body):,} units{layout}: read {', '.join(read)}"]
        if ignored := [c.heading or "(no heading)" for c in columns if not c.field]:
            notes.append(f"ignored columns: {', '.join(ignored)}")
        if self.skipped:
            rows = ", ".join(self.grid.place(r).rpartition(", ")[2] for r in self.skipped[:20])
            notes.append(f"skipped as remarks or totals: {rows}")
        return notes


def find_units(grid: Grid, headings: Headings) -> UnitTable | None:
    """The table whose header is the row, or column, with the most headings of units."""
    best: tuple[int, Grid, int] = (2, grid, -1)  # fewer than three may be chance
    for view in (grid, grid.turn()):
        for r, row in enumerate(view.rows[:100]):
            score = len({cell for cell in row[:200] if _is_unit_heading(cell, headings)})
            if score > best[0] and any(headings.field(cell) not in (None, "name") for cell in row):
                best = (score, view, r)
    return UnitTable(best[1], best[2], headings) if best[2] >= 0 else None


def with_header(grid: Grid, names: Sequence[str | None]) -> Grid:
    """A grid of bare numbers, with the caller's headings in place of all that precedes them."""
    start = next((r for r, row in enumerate(grid.rows) if sum(map(is_number, row)) > 1), 0)
    body = grid.rows[start:]
    width = len(body[0]) if body else 0
    if len(names) != width:
        raise InputError(f"{grid.source}: it has {width} columns, but columns= names {len(names)}")
    header: list[Cell] = [None if name is None else str(name) for name in names]
    return replace(grid, rows=[header, *body], first_row=grid.first_row + start - 1, lengths=())


def _is_unit_heading(cell: Cell, headings: Headings) -> bool:
    if not isinstance(cell, str):
        return False
    if field := headings.field(cell):
        return field not in SERIES
    return bool(re.fullmatch("[abc]|[ac][0-3]|alpha|beta|gamma|[αβγ]", letter(cell)))
