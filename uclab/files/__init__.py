"""Read and write instances."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from uclab.errors import InputError, suggest
from uclab.files import pglib
from uclab.files.atomic import write_atomically
from uclab.files.grid import is_frame
from uclab.files.instance_json import from_dict, to_dict, to_json
from uclab.files.orlib import read_orlib
from uclab.files.reading import read_text
from uclab.files.resources import bundled_names, folder
from uclab.files.tables import TableReader
from uclab.files.versioned import parse_json
from uclab.files.workbook import write_workbook
from uclab.system.instance import Instance, fields_in_use
from uclab.system.validation import expected

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["from_dict", "load", "save", "to_dict"]


def load(
    source: "str | Path | pd.DataFrame",
    demand: Any = None,
    reserve: Any = None,
    columns: Mapping[str, str | None] | Sequence[str | None] | None = None,
    *,
    sheet: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Instance:
    """Load an instance. In a notebook it shows how each column was read, and any defaults.

    source: a bundled name such as "kazarlis10"; a JSON, OR-Library (.mod), CSV, TSV or xlsx
        file; or a DataFrame of units.
    demand: a file, a DataFrame or a list, in place of any demand that the source holds.
    reserve: likewise, or a share of demand such as "10%", or a level such as "50 MW".
    columns: what unclear headings mean, as in {"a": "cost_fixed", "SU": None}, where None
        ignores a column; or, for units without a header, a list of all their headings.
    sheet: the sheet or sheets to read, if a workbook has several fleets or demands.
    decimal: "." or ",", if a file does not show which of them "1,234" uses.
    encoding: the code page of a text file that is neither Unicode nor Windows-1252.
    """
    reader = TableReader(columns, sheet, decimal, encoding)
    if is_frame(source):
        return reader.read(source, demand, reserve)
    if not isinstance(source, (str, os.PathLike)):
        raise expected("source", "a bundled name, a path or a DataFrame", source)
    path = _locate(source)
    if path.suffix.lower() not in (".json", ".mod"):
        return reader.read(path, demand, reserve)
    text = read_text(path, reader.notes, encoding)
    if path.suffix.lower() == ".mod":
        instance = read_orlib(text, str(path))
    else:
        data = parse_json(text, str(path))
        instance = pglib.read(data, path) if pglib.holds(data) else from_dict(data, str(path))
    return reader.amend(instance, demand, reserve)


def save(instance: Instance, path: str | Path) -> None:
    """Write a .json or .xlsx file that `load` reads back."""
    suffix = Path(path).suffix.lower()
    if suffix == ".json":
        write_atomically(path, to_json(instance))
    elif suffix == ".xlsx":
        fields = fields_in_use(instance.units)
        units = [[getattr(unit, field) for field in fields] for unit in instance.units]
        periods = zip(instance.periods, instance.demand, instance.reserve, strict=True)
        settings = [(key, getattr(instance, key)) for key in ("name", "balance", "hot_start_rule")]
        sheets: dict[str, list[Any]] = {
            "units": [fields, *units],
            "demand": [("period", "demand", "reserve"), *periods],
            "settings": [("setting", "value"), *settings],
        }
        write_workbook(path, sheets)
    else:
        raise InputError(f"{path}: expected a file name that ends in .json or .xlsx")


def _locate(source: str | os.PathLike[str]) -> Path:
    """The file of a bundled name, or else the path itself."""
    if isinstance(source, str) and source.startswith(pglib.PREFIX):
        return pglib.locate(source)
    names, path = bundled_names(), Path(source)
    if source in names:
        return folder("data") / f"{source}.json"
    if not path.suffix and len(path.parts) <= 1 and not (path.name and os.path.exists(path)):
        hint = suggest(source, names) or "."
        raise InputError(
            f"{str(source)!r} is neither a file nor a bundled instance{hint} "
            f"The bundled ones are {', '.join(names)}."
        )
    return path
