"""Find demand or reserve in a grid, as a column or a row, with or without a header."""

import math
import re
from dataclasses import dataclass, replace
from itertools import pairwise

from uclab.errors import InputError, Problems
from uclab.files.grid import Cell, Grid, is_data, is_number, is_remark
from uclab.files.headings import SERIES, Headings, is_measure, measure_conflict, split
from uclab.files.numerals import counts_periods, readings
from uclab.system import validation


@dataclass
class Series:
    """A column of a grid, which is turned if the values run along a row."""

    field: str
    grid: Grid
    header: int  # the row above the values; -1 if they start at the top
    column: int
    headings: Headings

    @property
    def titles(self) -> list[Cell]:
        return self.grid.rows[self.header] if self.header >= 0 else [None] * len(self.grid.rows[0])

    @property
    def heading(self) -> str:
        """With the unit of measure, if that stands on a line of its own."""
        title, below = self.titles[self.column], self.grid.rows[self.header + 1][self.column]
        return f"{title} ({str(below).strip('()[]')})" if is_measure(below) else str(title or "")

    def __str__(self) -> str:
        line = "row" if self.grid.turned else "column"
        number = self.column + (self.grid.first_row if self.grid.turned else 1)
        return f"{self.grid.source}, {line} {repr(self.heading) if self.heading else number}"

    def read(self, notes: list[str], demand: list[float] | None = None) -> list[float]:
        """The values in MW. A reserve in percent needs the `demand`."""
        conflict = measure_conflict(self.field, self.heading)
        if conflict and not self.headings.is_settled(self.heading):
            raise InputError(f"{self}: it {conflict}")
        rows, problems = self._rows(notes), Problems()
        with problems.at(self.grid.source):
            validation.check_size(1, len(rows))
        problems.raise_if_any()
        cells = [self.grid.value(row, self.column) for row in rows]
        in_percent = self.field == "reserve" and self._in_percent(cells)
        values = []
        for row, cell in zip(rows, cells, strict=True):
            with problems.at():
                self.grid.check_length(row, self.header)
            with problems.at(self.grid.place(row)):
                values.append(
                    validation.non_negative(self.field, _percent(cell) if in_percent else cell)
                )
        with problems.at():
            self._check_order(rows)
        problems.raise_if_any()
        how = ", in percent of demand" if in_percent else ""
        notes.append(f"{self}: read {len(values):,} values as {self.field}{how}")
        if demand and in_percent and len(values) == 1:
            values *= len(demand)
        if demand and len(values) != len(demand):
            what = f"as many values as demand has ({len(demand)})"
            raise validation.expected(f"{self}, reserve", what, len(values))
        if demand and in_percent:
            return [load * share / 100 for load, share in zip(demand, values, strict=True)]
        return values

    def ignored(self) -> list[str]:
        """The headings of the other columns of its table."""
        texts = [title for title in self.titles if isinstance(title, str) and title != self.heading]
        return [title for title in texts if self.headings.field(title) not in SERIES]

    def _period_column(self) -> int | None:
        fields = [self.headings.field(title) for title in self.titles]
        found = [c for c, field in enumerate(fields) if field == "period"]
        return min(found, key=lambda c: abs(c - self.column), default=None)

    def _rows(self, notes: list[str]) -> list[int]:
        """From the first value to the last, without empty rows, remarks and totals."""
        rows: list[int] = []
        period = self._period_column()
        left = max(0, self.column - 1) if period is None else min(period, self.column)
        for r, row in enumerate(self.grid.rows[self.header + 1 :], self.header + 1):
            if not rows and (all(cell is None for cell in row) or is_measure(row[self.column])):
                continue
            if all(cell is None for cell in row) and not self.grid.turned:
                continue  # people leave lines empty, but a gap within a line is a lost value
            if not is_remark(row[left:]):
                rows.append(r)
            elif row[self.column] is not None:
                notes.append(f"{self.grid.place(r)}: skipped as a remark or a total")
        # Each listed period needs a demand, but a single percentage may give all the reserve.
        needed = [self.column] + ([period] if period is not None and self.field == "demand" else [])
        while rows and all(self.grid.rows[rows[-1]][c] is None for c in needed):
            rows.pop()
        if rows and period is None and (gaps := rows[-1] - rows[0] + 1 - len(rows)):
            notes.append(f"{self}: skipped {gaps} of the rows between its values")
        return rows

    def _in_percent(self, cells: list[Cell]) -> bool:
        measure = split(self.heading)[1]
        marked = [str(cell).endswith("%") for cell in cells if cell]
        if marked and all(marked):
            return True
        numbers = [cell for cell in cells if isinstance(cell, float)]
        # "Reserve (%)" holds percentages, but "Reserve (10%)" holds the MW that they come to.
        in_percent = bool(re.search("%|pct|percent", measure)) and not re.search(r"\d", measure)
        clear = "w" in measure or self.headings.is_settled(self.heading)
        if 0 < max(numbers, default=0) < 1 and not clear:
            raise InputError(
                f"{self}: a reserve of {max(numbers):g} could be a share of demand; write the "
                "cells as in 10%, or head them 'reserve (MW)', or pass reserve='10%'"
            )
        return in_percent

    def _check_order(self, rows: list[int]) -> None:
        """Numbered periods must rise in even steps, though they may start anew each day."""
        if (column := self._period_column()) is None:
            return
        periods = [self.grid.value(row, column) for row in rows]
        numbers = [period for period in periods if isinstance(period, float)]
        if len(numbers) <= len(rows) / 2:
            dates = [str(label) for label in periods if re.match(r"\d{4}-\d\d-", str(label))]
            if dates and dates[0] > dates[-1]:
                raise InputError(f"{self}: expected the earliest period first, got {dates[0]}")
            return
        for row, label in zip(rows, periods, strict=True):
            validation.number(f"{self.grid.place(row)}, period", label)
        step = min((b - a for a, b in pairwise(numbers) if b > a), default=1)
        for row, (before, period) in zip(rows[1:], pairwise(numbers), strict=True):
            new_day = period <= 1 and before >= 23
            if not new_day and not math.isclose(period - before, step, rel_tol=0.1):
                what = f"{before + step:g}, as periods must be in order and complete"
                raise validation.expected(f"{self.grid.place(row)}, period", what, period)


def find_headed(field: str, grid: Grid, headings: Headings) -> list[Series]:
    """Every run of values that follows a heading for this field."""
    found = []
    for view in (grid, grid.turn()):
        for r, row in enumerate(view.rows):
            for c, cell in enumerate(row):
                if headings.field(cell) == field and _heads_values(view, r, c, headings):
                    found.append(Series(field, view, r, c, headings))
    return found


def find_bare(field: str, grid: Grid, headings: Headings) -> Series:
    """The one column or row of numbers that does not count periods."""
    options = [_value_columns(field, view, headings) for view in (grid, grid.turn())]
    single = [option[0] for option in options if len(option) == 1]
    # A lone value is both a column and a row.
    if len(single) == 1 or (single and sum(is_data(c) for row in grid.rows for c in row) == 1):
        series = single[0]
        start = [series.grid.value(r, series.column) for r in range(len(series.grid.rows))[:2]]
        # pandas heads a nameless column 0, and "1,700" may be one period with its number.
        if series.header >= 0 or start[0] not in (0, 1) or not _far_apart(start[0], start[-1]):
            return series
        raise InputError(
            f"{series}: the first value could be a label; put {field!r} above the values"
        )
    raise InputError(
        f"{grid.source}: expected {field} as one row or one column, besides any "
        f"numbers of periods; if there are several, head one {field!r} or pass "
        f"columns={{heading: {field!r}}}; pass decimal=',' if commas come before decimals"
    )


def _heads_values(grid: Grid, r: int, c: int, headings: Headings) -> bool:
    """Whether a cell is the heading of its column, rather than the title of a table."""
    below = [row for row in grid.rows[r + 1 : r + 30] if row[c] is not None]
    below = [row for row in below if not is_measure(row[c]) and not is_remark(row)]
    if (
        not below
        or headings.field(below[0][c])
        or sum(is_data(x[c]) for x in below) < len(below) / 2
    ):
        return False
    if sum(cell is not None for cell in grid.rows[r]) > 1:
        return not any(map(is_number, grid.rows[r]))
    # Alone on its line, it heads only a column that is alone too.
    return not any(is_number(cell) for row in below for cell in row[c + 1 :]) and not _counts(
        grid, r, c
    )


def _counts(grid: Grid, header: int, column: int) -> bool:
    cells = [row[column] for row in grid.rows[header + 1 :] if not is_remark(row)]
    values = [readings(c).get(".") if isinstance(c, str) else c for c in cells if c is not None]
    return counts_periods(values)


def _value_columns(field: str, grid: Grid, headings: Headings) -> list[Series]:
    rows = [r for r, row in enumerate(grid.rows) if any(map(is_data, row)) and not is_remark(row)]
    if not rows or len(grid.rows[0]) > max(50, len(rows)):
        return []
    header = rows[0] - 1
    while header >= 0 and all(cell is None for cell in grid.rows[header]):
        header -= 1
    if header >= 0 and sum(cell is not None for cell in grid.rows[header]) == 1:
        width = sum(cell is not None for cell in grid.rows[rows[0]])
        if width > 1 and grid.rows[header][0] is not None:  # a title, which heads no column
            grid = replace(
                grid, rows=[[None] * len(x) if r <= header else x for r, x in enumerate(grid.rows)]
            )
    found = []
    for c in range(len(grid.rows[0])):
        series = Series(field, replace(grid, lengths=()), header, c, headings)
        title = series.titles[c]
        other = headings.field(title) in set(SERIES) - {field} or (
            headings.is_settled(title) and not headings.field(title)
        )
        if (
            any(is_number(grid.rows[r][c]) for r in rows)
            and not other
            and not _counts(grid, header, c)
        ):
            found.append(series)
    return found


def _far_apart(small: Cell, large: Cell) -> bool:
    return isinstance(small, float) and isinstance(large, float) and large > 20 * small


def _percent(cell: Cell) -> Cell:
    if isinstance(cell, str) and (values := readings(cell.rstrip("% "))):
        return min(values.values())  # 7,125% is not seven thousand percent
    return cell
