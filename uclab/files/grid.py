"""A grid of cells: the common form of a CSV file, a sheet and a DataFrame."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from io import StringIO
from itertools import islice
from numbers import Real
from typing import Any

from uclab.errors import InputError
from uclab.files.numerals import counts_periods, decimal_mark, readings
from uclab.files.workbook import MAX_CELLS
from uclab.system.validation import MAX_PERIODS, MAX_UNITS

Cell = str | float | None
MAX_ROWS = 3 * MAX_UNITS  # room for titles and empty rows
SUMMARY = re.compile(r"(grand )?(total|sum|average|mean)s?( ?\(.*\))?:?", re.IGNORECASE)
MISSING = re.compile(
    r"[+-]?(nan|inf|infinity)|n/?a|null|none|[-?]|#[A-Z/0]+[!?]?|=.*", re.IGNORECASE
)


@dataclass
class Grid:
    source: str  # the file and sheet, for messages
    rows: list[list[Cell]]  # all of one length
    decimal: str | None
    title: str = ""  # of a sheet
    first_row: int = 1  # the top row's number as the user knows it; 0 for a DataFrame's headings
    turned: bool = False  # rows and columns are swapped
    lengths: tuple[int, ...] = ()  # of the lines of a text file, in cells

    def turn(self) -> "Grid":
        rows = [list(column) for column in zip(*self.rows, strict=True)]
        return replace(self, rows=rows, turned=not self.turned)

    def place(self, row: int) -> str:
        if self.turned:
            return f"{self.source}, column {row + 1}"
        number = row + self.first_row
        return f"{self.source}, row {number}" if number else f"{self.source}, headings"

    def value(self, row: int, column: int) -> Cell:
        """A cell as a number. What is no number stays as it is, for validation to report."""
        cell = self.rows[row][column]
        if not isinstance(cell, str) or not (values := readings(cell)):
            return cell
        if len(set(values.values())) == 1:
            return values.popitem()[1]
        if self.decimal is None:
            raise InputError(
                f"{self.place(row)}: {cell!r} could be {values['.']:g} or {values[',']:g}; "
                "pass decimal='.' or decimal=',' to say which mark comes before decimals"
            )
        return values[self.decimal]

    def check_length(self, row: int, header: int) -> None:
        """A stray delimiter shifts the rest of a line, so that it ends beyond the header."""
        if self.lengths and not self.turned and any(self.rows[row][self.lengths[header] :]):
            raise InputError(
                f"{self.place(row)}: expected {self.lengths[header]} cells, as in the header, "
                f"got {self.lengths[row]}; is there a comma inside a number or a name?"
            )


def is_number(cell: Cell) -> bool:
    return isinstance(cell, float) or (cell is not None and bool(readings(cell)))


def is_data(cell: Cell) -> bool:
    """A number, or an attempt at one such as "7OO" or "#N/A", which must not pass for a title."""
    if not isinstance(cell, str):
        return cell is not None
    return is_number(cell) or bool(
        re.fullmatch(r"\d\S{0,6}( ?%)?", cell) or MISSING.fullmatch(cell)
    )


def is_remark(cells: Iterable[Cell]) -> bool:
    """Whether a row is a comment, a footnote or a total."""
    filled = [cell for cell in cells if cell is not None]
    if not filled or not isinstance(first := filled[0], str) or is_data(first):
        return False
    if SUMMARY.fullmatch(first) or re.match(r"#(?!\s*\d)|//|```", first):
        return True
    return not any(map(is_number, filled)) and (":" in first or len(first.split()) > 2)


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "reset_index")


def from_rows(source: str, rows: list[list[Any]], decimal: str | None, delimiter: str = "") -> Grid:
    cells = [[_cell(value) for value in row] for row in rows]
    for row in cells:
        while row and row[-1] is None:
            row.pop()
    while cells and not cells[-1]:
        cells.pop()
    width = max(map(len, cells), default=0)
    _check_size(source, len(cells), width)
    texts = {cell for row in cells for cell in row if isinstance(cell, str)}
    padded = [row + [None] * (width - len(row)) for row in cells]
    return Grid(source, padded, decimal or decimal_mark(texts, delimiter))


def from_text(source: str, text: str, decimal: str | None) -> Grid:
    _check_size(source, text.rstrip("\n\t ,;").count("\n"), 1)
    if sum(map(text.count, "\t;,|")) > 2 * MAX_CELLS:
        raise InputError(f"{source}: expected at most {MAX_CELLS:,} cells")
    try:
        delimiter = _delimiter(text, decimal)
        rows = list(_split(text, delimiter))
    except csv.Error as error:
        raise InputError(f"{source}: expected a table, but cannot read it ({error})") from None
    return replace(from_rows(source, rows, decimal, delimiter), lengths=tuple(map(len, rows)))


def from_frame(source: str, frame: Any, decimal: str | None) -> Grid:
    _check_size(source, *frame.shape)
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    if header == list(range(len(header))):  # pandas' numbering of a table without a header
        header = [None] * len(header)
    # In a single column, an empty cell cannot be told from an empty row, which would be skipped.
    blank = "NaN" if len(header) == 1 else None
    body = frame.astype(object).where(frame.notna(), blank).to_numpy().tolist()
    if frame.index.name is not None or frame.index.dtype.kind != "i":
        header = [frame.index.name, *header]
        body = [[label, *row] for label, row in zip(frame.index, body, strict=True)]
    return replace(from_rows(source, [header, *body], decimal), first_row=0)


def _cell(value: Any) -> Cell:
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    # Odd spaces become plain ones, and invisible characters go.
    text = "" if value is None else re.sub(r"[^\S ]+", " ", str(value))
    return re.sub("[\u200b\u200e\u200f\ufeff]", "", text).strip() or None


def _split(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that yields the most numbers."""

    def numbers(delimiter: str) -> int:
        rows = islice(_split(text, delimiter), 100)
        return sum(is_number(_cell(cell)) for row in rows for cell in row[:100])

    best = max("\t;,| ", key=numbers)
    if not numbers(best):
        return max("\t;,|", key=text.count)
    # A single column, with the likes of 700,5 or 1 100 in it, only seems to be two.
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    split = [line for line in lines if best in line and (best != " " or line[0].isdigit())]
    if best in ", " and all(map(readings, split)) and (split != lines or decimal == ","):
        starts = [readings(line.split(best)[0]).get(".") for line in split]
        if not counts_periods(starts):
            return "\t"
    return best


def _check_size(source: str, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source}: too large, at {rows:,} rows; expected at most {MAX_UNITS:,} units or "
            f"{MAX_PERIODS:,} periods, in at most {MAX_CELLS:,} cells"
        )
