"""Read the cells of workbooks, and write them."""

import re
import warnings
from collections.abc import Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from uclab.errors import InputError
from uclab.files.atomic import write_atomically
from uclab.files.reading import MAX_BYTES, read_bytes
from uclab.system.validation import MAX_PERIODS, MAX_UNITS

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_CELLS = 1_000_000
MAX_ROWS = 3 * MAX_UNITS  # room for titles and empty rows
Sheets = dict[str, list[list[Any]]]


def check_cells(source: object, rows: int, columns: int) -> None:
    if rows > MAX_ROWS or rows * columns > MAX_CELLS:
        raise InputError(
            f"{source}: too large; expected at most {MAX_UNITS:,} units or {MAX_PERIODS:,} "
            f"periods, in at most {MAX_ROWS:,} rows and {MAX_CELLS:,} cells"
        )


def read_workbook(path: str | Path) -> Sheets:
    """The rows of each visible sheet."""
    content = read_bytes(path)
    if not content:
        raise InputError(f"{path}: the file is empty")
    try:
        if not content.startswith(b"PK"):
            return _read_other(content, path)
        with ZipFile(BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > 5 * MAX_BYTES:
                raise InputError(f"{path}: expected at most {5 * MAX_BYTES / 1e6:g} MB unpacked")
            if "content.xml" in archive.namelist():
                _check_ods(archive.read("content.xml"), path)
                return _read_other(content, path)
            for name in (name for name in archive.namelist() if "worksheets/" in name):
                xml = archive.read(name)  # to look is far quicker than to parse
                start = xml.rfind(b"<c ", 0, max(0, xml.rfind(b"</c>")))
                last = re.match(rb'<c r="[A-Z]+(\d+)', xml[start:])
                check_cells(path, int(last[1]) if last else 0, 1)
                check_cells(path, 1, xml.count(b"</c>"))
        return _read_xlsx(content, path)
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in too many ways to list
        what = "a workbook without a password"
        raise InputError(f"{path}: expected {what}, but cannot read it ({error})") from error


def _read_other(content: bytes, path: str | Path) -> Sheets:
    """An xls or ods file."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    book, sheets = CalamineWorkbook.from_filelike(BytesIO(content)), {}
    for entry in book.sheets_metadata:
        if entry.visible == SheetVisibleEnum.Visible:
            sheet = book.get_sheet_by_name(entry.name)
            check_cells(path, *(last + 1 for last in sheet.end or (0, 0)))
            rows = sheet.to_python(skip_empty_area=False)
            sheets[entry.name] = [list(map(_clock_time, row)) for row in rows]
    return sheets


def _clock_time(value: Any) -> Any:
    """calamine leaves an ods file's times from 24:00 on as they are stored."""
    return re.sub(r"^PT(\d+)H(\d+)M\d+S$", r"\1:\2", value) if isinstance(value, str) else value


def _check_ods(xml: bytes, path: str | Path) -> None:
    """A few bytes of ods can repeat a cell a billion times, so count before unfolding them."""
    tags = rb"<table:(table|table-row|table-cell)( [^>]*)>|<table:(table-row|table-cell)/?>"
    row = column = width = 0
    for full, attributes, plain in re.findall(tags, xml):
        repeats = re.search(rb'repeated="(\d+)"', attributes)
        count = int(repeats[1]) if repeats else 1
        if full == b"table":
            row = width = 0
        elif (full or plain) == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in attributes:
                check_cells(path, row, width := max(width, column))


def _read_xlsx(content: bytes, path: str | Path) -> Sheets:
    """With openpyxl, because calamine tells neither 10% from 0.1 nor a failed formula from a
    blank. A formula gives its last value, or else its own text."""
    sheets = _read_sheets(content, path, formulas=True)
    if any(str(v).startswith("=") for rows in sheets.values() for row in rows for v in row):
        for title, rows in _read_sheets(content, path, formulas=False).items():
            for typed, computed in zip(sheets[title], rows, strict=True):
                typed[:] = [a if b is None else b for a, b in zip(typed, computed, strict=True)]
    return sheets


def _read_sheets(content: bytes, path: str | Path, formulas: bool) -> Sheets:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    sheets: Sheets = {}
    with warnings.catch_warnings(action="ignore"):  # about styles and features that do not matter
        book = load_workbook(BytesIO(content), read_only=True, data_only=not formulas)
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # the size that a sheet declares is often wrong
            rows, cells = sheets.setdefault(sheet.title, []), 0
            for row in sheet.iter_rows():
                rows.append([_value(cell) for cell in row])
                cells += len(row)
                check_cells(path, 1, cells)
    return sheets


def _value(cell: Any) -> Any:
    if type(cell.value) in (int, float) and "%" in cell.number_format:
        return f"{cell.value * 100:.12g}%"  # as the sheet shows it
    return "=formula" if cell.data_type == "f" and not isinstance(cell.value, str) else cell.value


def write_workbook(path: str | Path, sheets: Mapping[str, Iterable[Iterable[Any]]]) -> None:
    """Write sheets whose first row is a header. Text stays text, even "=A1" or "007"."""
    from openpyxl import Workbook
    from openpyxl.styles import Font

    book = Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for r, row in enumerate(rows, 1):
            for c, value in enumerate(row, 1):
                cell = sheet.cell(r, c, value)
                if isinstance(value, str):
                    cell.data_type, cell.number_format = "s", "@"
                elif type(value) is float:  # openpyxl would round it to 16 digits, one too few
                    cell.value = repr(value).removesuffix(".0")
                    cell.data_type = "n"
        for cell in sheet[1]:
            cell.font = Font(bold=True)
            sheet.column_dimensions[cell.column_letter].width = max(len(str(cell.value)) + 3, 9)
        sheet.column_dimensions["A"].width = 18
        sheet.freeze_panes = "B2"
    content = BytesIO()
    book.save(content)
    write_atomically(path, content.getvalue())
