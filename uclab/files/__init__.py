"""Read and write instances."""

from pathlib import Path
from typing import Any

from uclab.errors import InputError, suggest
from uclab.files.atomic import write_atomically
from uclab.files.instance_json import from_dict, to_dict, to_json
from uclab.files.orlib import read_orlib
from uclab.files.reading import read_text
from uclab.files.resources import bundled_names, folder
from uclab.files.versioned import parse_json
from uclab.files.workbook import write_workbook
from uclab.instance import Instance, fields_in_use

__all__ = ["from_dict", "load", "save", "to_dict"]


def load(source: Any, demand: Any = None, reserve: Any = None, columns: Any = None) -> Instance:
    """Load a bundled instance by name, or a file."""
    path = _locate(source)
    text = read_text(path, [])
    if path.suffix.lower() == ".mod":
        instance = read_orlib(text, str(path))
    else:
        instance = from_dict(parse_json(text, str(path)), str(path))
    changes = {k: v for k, v in (("demand", demand), ("reserve", reserve)) if v is not None}
    return instance.replace(**changes) if changes else instance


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


def _locate(source: str | Path) -> Path:
    """The file of a bundled name, or else the path itself."""
    names, path = bundled_names(), Path(source)
    if source in names:
        return folder("data") / f"{source}.json"
    if not path.suffix and len(path.parts) <= 1 and not (path.name and path.exists()):
        hint = suggest(source, names) or "."
        raise InputError(
            f"{str(source)!r} is neither a file nor a bundled instance{hint} "
            f"The bundled ones are {', '.join(names)}."
        )
    return path
