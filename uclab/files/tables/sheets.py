"""Step 1: open a text file, a workbook or a DataFrame as sheets of cells."""

import csv
from collections.abc import Iterable
from dataclasses import dataclass, replace
from io import StringIO
from itertools import islice
from pathlib import Path
from typing import Any

from uclab.errors import InputError
from uclab.files.reading import read_text
from uclab.files.tables.cells import Cell, are_periods, clean, parse, readings
from uclab.files.tables.job import Job
from uclab.files.workbook import SUFFIXES, check_cells, read_workbook


@dataclass
class Sheet:
    source: str  # the file and sheet, for messages
    rows: list[list[Cell]]  # all of one length
    title: str = ""
    first_row: int = 1  # the top row's number as the user knows it; 0 for a DataFrame's headings
    turned: bool = False  # rows and columns are swapped
    lengths: tuple[int, ...] = ()  # of the lines of a text file, in cells

    def turn(self) -> "Sheet":
        rows = [list(column) for column in zip(*self.rows, strict=True)]
        return replace(self, rows=rows, turned=not self.turned)

    def check_length(self, row: int, header: int, last: int) -> None:
        """A stray delimiter shifts the rest of a line, so that it ends beyond the header."""
        size = self.lengths[header] if self.lengths and not self.turned else last + 1
        if size <= last and any(self.rows[row][size : last + 1]):
            what = f"expected {size} cells, as in the header, got {self.lengths[row]}"
            raise InputError(f"{self.place(row)}: {what}; is there a comma in a number or a name?")

    def place(self, row: int) -> str:
        line = f"column {row + 1}" if self.turned else f"row {row + self.first_row}"
        return f"{self.source}, {'headings' if line == 'row 0' else line}"


def is_frame(source: object) -> bool:
    return hasattr(source, "columns") and hasattr(source, "reset_index")


def open_sheets(source: Any, role: str, job: Job) -> list[Sheet]:
    label = f"{role} DataFrame" if is_frame(source) else str(source)
    if is_frame(source):
        check_cells(label, *source.shape)
        sheets = [replace(_sheet(label, _frame_rows(source), job), first_row=0)]
    elif Path(source).suffix.lower() in SUFFIXES:
        book = read_workbook(source).items()
        sheets = [_sheet(f"{label}, sheet {title!r}", rows, job, title) for title, rows in book]
    else:
        text = read_text(source, job.notes, job.encoding)
        check_cells(label, text.rstrip("\n\t ,;").count("\n"), 1)
        try:
            delimiter = _delimiter(text, job.decimal)
            rows = list(_split(text, delimiter))
        except csv.Error as error:
            raise InputError(f"{label}: expected a table, but cannot read it ({error})") from None
        sheet = _sheet(label, rows, job, Path(source).stem, delimiter)
        sheets = [replace(sheet, lengths=tuple(map(len, rows)))]
    if not (sheets := [sheet for sheet in sheets if sheet.rows]):
        raise InputError(f"{label}: it is empty")
    job.titles |= {sheet.title for sheet in sheets}
    return sheets


def _sheet(source: str, rows: list[Any], job: Job, title: str = "", delimiter: str = "") -> Sheet:
    check_cells(source, 1, sum(len(row) - row.count("") - row.count(None) for row in rows))
    cells = [[clean(value) for value in row] for row in rows]
    for row in cells:
        while row and row[-1] is None:
            row.pop()
    while cells and not cells[-1]:
        cells.pop()
    width = max(map(len, cells), default=0)
    check_cells(source, len(cells), width)
    texts = {cell for row in cells for cell in row if isinstance(cell, str)}
    job.texts |= texts
    typed = parse(texts, job.decimal, delimiter)
    rows = [[typed.get(cell, cell) for cell in row] + [None] * (width - len(row)) for row in cells]
    return Sheet(source, rows, title)


def _frame_rows(frame: Any) -> list[list[Any]]:
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else name for name in frame]
    if header == list(range(len(header))):  # pandas' numbering of a table without a header
        header = [None] * len(header)
    # In a single column, an empty cell cannot be told from an empty row, which would be skipped.
    blank = "NaN" if len(header) == 1 else None
    rows = [header, *frame.astype(object).where(frame.notna(), blank).to_numpy().tolist()]
    if frame.index.name is None and frame.index.dtype.kind == "i":
        return rows
    return [[x, *row] for x, row in zip([frame.index.name, *frame.index], rows, strict=True)]


def _split(text: str, delimiter: str) -> Iterable[list[str]]:
    return csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)


def _delimiter(text: str, decimal: str | None) -> str:
    """The delimiter that yields the most numbers."""

    def count(delimiter: str) -> int:
        rows = islice(_split(text[:100_000], delimiter), 100)
        return sum(bool(readings(str(clean(cell)))) for row in rows for cell in row[:100])

    if not count(best := max("\t;,| ", key=count)):
        return max("\t;,|", key=text.count)
    # A single column, with the likes of 700,5 or 1 100 in it, only seems to be two.
    lines = [line.strip() for line in text.split("\n") if line.strip()]
    split = [line for line in lines if best in line and (best != " " or line[0].isdigit())]
    single = best in ", " and all(map(readings, split)) and (split != lines or decimal == ",")
    if single and not are_periods([readings(line.split(best)[0]).get(".") for line in split]):
        return "\t"
    return best
