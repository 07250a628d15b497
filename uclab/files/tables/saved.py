"""The sheets of a workbook that uclab saves, and how those beyond units and demand are read."""

from typing import Any

from uclab.files.tables.cells import text_of
from uclab.files.tables.job import Job
from uclab.files.tables.sheets import Sheet
from uclab.system import validation
from uclab.system.instance import Instance, Renewable, fields_in_use

SETTINGS = ("name", *validation.CHOICES, "period_hours")


def own_sheets(instance: Instance) -> dict[str, list[Any]]:
    fields = fields_in_use(instance.units)
    cells = [[getattr(unit, field) for field in fields] for unit in instance.units]
    units = [[str(c) if isinstance(c, tuple) else c for c in row] for row in cells]
    periods = zip(instance.periods, instance.demand, instance.reserve, strict=True)
    sheets: dict[str, list[Any]] = {
        "units": [fields, *units],
        "demand": [("period", "demand", "reserve"), *periods],
        "settings": [("setting", "value"), *((key, getattr(instance, key)) for key in SETTINGS)],
    }
    if instance.renewables:
        rows = [
            (s.name, f, *getattr(s, f)) for s in instance.renewables for f in ("p_min", "p_max")
        ]
        sheets["renewables"] = [("renewable", "limit", *instance.periods), *rows]
    return sheets


def take_own_sheets(sheets: list[Sheet], job: Job) -> dict[str, Any]:
    """The settings and the renewables, whose sheets leave the list."""
    fields: dict[str, Any] = {}
    for sheet in list(sheets):
        header, *rows = sheet.rows
        with job.problems.at(sheet.source):
            if header[:2] == ["setting", "value"]:
                sheets.remove(sheet)
                job.saved, given = True, {text_of(row[0]): row[1] for row in rows if row[0]}
                job.problems += validation.unknown_keys(given, (*SETTINGS, "reserve"))
                given |= {"name": text_of(given["name"])} if "name" in given else {}
                fields |= {key: given[key] for key in SETTINGS[:-1] if key in given}
                if "period_hours" in given:
                    job.steps[validation.positive("period_hours", given["period_hours"])] = (
                        "the settings"
                    )
            elif header[:2] == ["renewable", "limit"]:
                sheets.remove(sheet)
                limits: dict[str, dict[str, Any]] = {}
                for name, limit, *values in filter(any, rows):
                    source = limits.setdefault(text_of(name), {})
                    if limit not in ("p_min", "p_max") or limit in source:
                        raise validation.expected(f"{name}, limit", "p_min or p_max, once", limit)
                    source[text_of(limit)] = values
                fields["renewables"] = [Renewable(name, **both) for name, both in limits.items()]
    return fields
