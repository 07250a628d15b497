"""The instance file: strict JSON, in which a mistyped key is an error and never a default."""

import json
from collections.abc import Iterable
from typing import Any

from uclab.errors import Problems
from uclab.files.assembly import REQUIRED, assemble
from uclab.files.versioned import check_version
from uclab.system import validation
from uclab.system.instance import Instance, Unit, fields_in_use

FORMAT, VERSION = "uclab-instance", 1
KEYS = ("format", "version", "name", "units", "demand", "reserve", "balance", "hot_start_rule")


def to_dict(instance: Instance) -> dict[str, Any]:
    """The instance as plain lists and dicts, which `from_dict` reads back."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "name": instance.name,
        "units": [{key: vars(u)[key] for key in fields_in_use([u])} for u in instance.units],
        "demand": list(instance.demand),
        "reserve": list(instance.reserve),
        "balance": instance.balance,
        "hot_start_rule": instance.hot_start_rule,
    }


def to_json(instance: Instance) -> str:
    """One line for each unit, so that the file is easy to read, edit and compare."""
    data = to_dict(instance)
    texts = {key: json.dumps(value, ensure_ascii=False) for key, value in data.items()}
    units = ",\n  ".join(json.dumps(unit, ensure_ascii=False) for unit in data["units"])
    texts["units"] = f"[\n  {units}\n ]"
    return "{\n" + ",\n".join(f' "{key}": {text}' for key, text in texts.items()) + "\n}\n"


def from_dict(data: Any, source: str = "instance") -> Instance:
    """The instance that `data` describes. Messages name `source` as its place."""
    check_version(data, FORMAT, VERSION, source)
    problems = Problems(f"{source}, {text}" for text in validation.unknown_keys(data, KEYS))
    entries: tuple[Any, ...] = ()
    with problems.at(source):
        entries = validation.sequence("units", data.get("units"), "units")
    rows = {}
    for position, entry in enumerate(entries, 1):
        place = f"{source}, units entry {position}"
        if isinstance(entry, dict):
            rows[place] = entry
        else:
            problems.append(str(validation.expected(place, "an object", entry)))
    fields = {key: data[key] for key in KEYS[2:] if key in data and key != "units"}
    notes = _defaults_taken(rows.values()) + ([] if "reserve" in data else ["no reserve: took 0"])
    return assemble(source, rows, problems, notes=notes, **fields)


def _defaults_taken(entries: Iterable[dict[str, Any]]) -> list[str]:
    return [
        f"no {field} for {count} of the units: took {getattr(Unit, field):g}"
        for field in fields_in_use([])
        if field not in REQUIRED and (count := sum(field not in entry for entry in entries))
    ]
