"""Read and write the cells of xlsx workbooks."""

import warnings
from collections.abc import Iterable, Mapping
from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZipFile

from uclab.errors import InputError
from uclab.files.atomic import write_atomically
from uclab.files.reading import MAX_BYTES, read_bytes

MAX_CELLS = 1_000_000


def read_workbook(path: str | Path) -> dict[str, list[list[Any]]]:
    """The rows of each visible sheet. A formula gives its last value, or else its own text."""
    content = read_bytes(path)
    if not content:
        raise InputError(f"{path}: the file is empty")
    try:
        with ZipFile(BytesIO(content)) as archive:
            if sum(item.file_size for item in archive.infolist()) > 5 * MAX_BYTES:
                raise InputError(f"{path}: expected at most {5 * MAX_BYTES / 1e6:g} MB unpacked")
        sheets = _read_sheets(content, path, formulas=True)
        if any(str(v).startswith("=") for rows in sheets.values() for row in rows for v in row):
            for title, rows in _read_sheets(content, path, formulas=False).items():
                for typed, computed in zip(sheets[title], rows, strict=True):
                    typed[:] = [a if b is None else b for a, b in zip(typed, computed, strict=True)]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in too many ways to list
        what = "an .xlsx workbook without a password"
        raise InputError(f"{path}: expected {what}, but cannot read it ({error})") from error
    return sheets


def _read_sheets(content: bytes, path: str | Path, formulas: bool) -> dict[str, list[list[Any]]]:
    from openpyxl import load_workbook  # slow to import, and seldom needed

    sheets: dict[str, list[list[Any]]] = {}
    with warnings.catch_warnings(action="ignore"):  # about styles and features that do not matter
        book = load_workbook(BytesIO(content), read_only=True, data_only=not formulas)
        for sheet in (sheet for sheet in book.worksheets if sheet.sheet_state == "visible"):
            sheet.reset_dimensions()  # the size that a sheet declares is often wrong
            rows, cells = sheets.setdefault(sheet.title, []), 0
            for row in sheet.iter_rows():
                rows.append([_value(cell) for cell in row])
                if (cells := cells + len(row)) > MAX_CELLS:
                    raise InputError(f"{path}: expected at most {MAX_CELLS:,} cells in a sheet")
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
