"""Save a schedule for a spreadsheet, and read it back."""

import csv
from io import BytesIO, StringIO
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import pandas as pd

from uclab.errors import InputError
from uclab.files.atomic import write_atomically
from uclab.files.reading import read_bytes, read_text
from uclab.files.workbook import write_workbook

# A spreadsheet runs a CSV cell that starts like a formula, unless an apostrophe comes first.
NEEDS_APOSTROPHE = ("=", "+", "-", "@", "'")
MAX_BYTES = 500_000_000


def save_schedule(
    path: str | Path,
    commitment: pd.DataFrame,
    dispatch: pd.DataFrame,
    renewables: pd.DataFrame | None = None,
) -> None:
    """Write a workbook with a sheet for each table, or a CSV with a row per unit and period.

    In a CSV file, the renewables follow the units, with an empty commitment.
    """
    tables = {"commitment": _rows(commitment.astype(int)), "dispatch": _rows(dispatch)}
    if renewables is not None and len(renewables):
        tables["renewables"] = _rows(renewables, "source")
    if _suffix(path) == ".xlsx":
        write_workbook(path, tables)
        return
    text = StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerow(["unit", "period", "commitment", "dispatch"])
    states = {name: on for name, *on in tables["commitment"][1:]}
    for name, *power in tables["dispatch"][1:] + tables.get("renewables", [])[1:]:
        on = states.get(name, [""] * len(power))
        name = "'" + name if name.startswith(NEEDS_APOSTROPHE) else name
        writer.writerows([name, *row] for row in zip(commitment.columns, on, power, strict=True))
    write_atomically(path, text.getvalue().encode("utf-8-sig"))  # Excel needs the mark


def load_schedule(path: str | Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The commitment and the dispatch in a file that `save_schedule` wrote."""
    read = _read_sheets if _suffix(path) == ".xlsx" else _read_csv
    try:
        commitment, dispatch = (table.rename_axis(columns="period") for table in read(path))
        return commitment.rename(columns=int), dispatch.rename(columns=int).astype(float)
    except InputError:
        raise
    except (ValueError, KeyError, BadZipFile) as error:
        raise InputError(f"{path}: expected a schedule as uclab saves it ({error})") from None


def _read_sheets(path: str | Path) -> list[pd.DataFrame]:
    content, names = BytesIO(read_bytes(path, MAX_BYTES)), ["commitment", "dispatch"]
    sheets = pd.read_excel(content, names, dtype={"unit": str}, na_filter=False, engine="openpyxl")
    return [sheets[name].set_index("unit") for name in names]


def _read_csv(path: str | Path) -> list[pd.DataFrame]:
    text = StringIO(read_text(path, [], max_bytes=MAX_BYTES))
    rows = pd.read_csv(text, dtype={"unit": str}, na_filter=False, converters={"dispatch": float})
    rows = rows[rows["commitment"] != ""].astype({"commitment": int})  # without the renewables
    rows["unit"] = rows["unit"].str.removeprefix("'")
    return [
        rows.pivot(index="unit", columns="period", values=name).loc[rows["unit"].unique()]
        for name in ("commitment", "dispatch")
    ]


def _rows(table: pd.DataFrame, corner: str = "unit") -> list[list[Any]]:
    body = zip(table.index, table.to_numpy().tolist(), strict=True)
    return [[corner, *table.columns], *([str(name), *values] for name, values in body)]


def _suffix(path: str | Path) -> str:
    if (suffix := Path(path).suffix.lower()) not in (".csv", ".xlsx"):
        raise InputError(f"{path}: expected a file name that ends in .csv or .xlsx")
    return suffix
