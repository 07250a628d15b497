"""Turn the labelled columns into the fields of each unit, in MW and periods."""

import math
import re
from ast import literal_eval
from contextlib import suppress
from typing import Any

from uclab.errors import InputError
from uclab.files.tables.cells import FLAGS, Column, numbers, text_of
from uclab.files.tables.headings import PERCENT, words
from uclab.files.tables.job import Job
from uclab.files.tables.labels import DURATIONS, HISTORY, RAMPS, STAND_INS, TERMS, Found
from uclab.system.instance import Unit, fields_in_use
from uclab.system.validation import MAX_NUMBER, UNIT_RULES, expected, signed_hours, whole

OPTIONAL = ("ramp", *(field for field in UNIT_RULES if field not in fields_in_use([])))
STATED = (*TERMS[::2], *STAND_INS, "cold_start_hours", "shutdown_cost")  # defaults that are told
TIMED = (*RAMPS, *DURATIONS)
STATE = ("initial_status", *HISTORY)
EMPTY = ("", "none", "-", "–", "—", "n/a", "na")
TIME = re.compile(r"(\d*) ?(?<![a-z])(?:(min)(?:ute)?s?|(h)(?:ou)?r?s?|(day)s?|(period)s?)\b")


def unit_rows(found: Found, job: Job) -> dict[str, dict[str, Any]]:
    """The fields of each unit, by its place."""
    _note_initial_state(found, job)
    timed, step = [found[field] for field in found if field in TIMED], job.step
    unsure = [column for column in timed if column.numbers and not _hours(column, step)]
    if unsure and step != 1 and job.steps[step] != "the settings":
        said = {c.heading: f"{c.field} ({f'{c.said} hour'.strip()})" for c in unsure}
        raise InputError(
            f"a period lasts {step:g} h by {job.steps[step]}, but no unit of time is given for "
            f"{', '.join(map(str, unsure))}; if it is the hour, {job.advice(said)}; "
            "where it is the period, write 'period' for 'hour'"
        )
    values = {field: _convert(column, found, step, job) for field, column in found.items()}
    for field, stand_ins in STAND_INS.items():
        if field not in found and (others := [name for name in stand_ins if name in found]):
            values[field] = values[others[0]]
            job.notes.append(f"no {field}: took {others[0]}")
    job.defaults |= {} if "name" in found else {"name": "G1, G2, ..."}
    for field in (field for field in STATED if field not in values):
        job.defaults[field] = "no limit" if field in RAMPS else f"{getattr(Unit, field):g}"
    rows: dict[str, dict[str, Any]] = {}
    for index, place in enumerate(found["p_max"].places):
        cells = {field: column[index] for field, column in values.items() if column[index] != ""}
        rows[place] = {"name": f"G{index + 1}", "cost_fixed": 0, "cost_linear": 0}
        rows[place] |= {field: cells[field] for field in cells.keys() & UNIT_RULES}
        rows[place]["initial_hours"] = -1  # stays only if the next line fails, to report it once
        with job.problems.at(place):
            rows[place]["initial_hours"] = _initial_hours(cells)
    return rows


def _convert(column: Column, found: Found, step: float, job: Job) -> list[Any]:
    """A column's values, with "" where a cell may be empty and is."""
    if (field := column.field) == "name":
        return [text_of(cell) or None for cell in column.cells]
    cells, hours, ratio = column.values(), _hours(column, step), 1.0
    if hours and field in (*TIMED, "cost_fixed"):
        ratio = step / hours if field in RAMPS else hours / step if field in TIMED else 1 / hours
    if "share" in column.said:
        ratio /= 100 if re.search(PERCENT, column.measure) else 1
        sizes: Any = zip(cells, found["p_max"].cells, strict=True)
        cells = [round(math.prod(pair), 9) if numbers(pair)[1:] else pair[0] for pair in sizes]
    for row, cell in enumerate(cells):
        if field in OPTIONAL and text_of(cell).lower() in EMPTY:
            cells[row] = ""
        elif field in ("must_run", "initial_status") and isinstance(cell, str):
            cells[row] = FLAGS.get(cell.lower(), cell)
        elif field in ("cost_curve", "start_costs"):
            with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
                cells[row] = literal_eval(str(cell))
        elif ratio != 1 and isinstance(cell, float) and abs(cell) < MAX_NUMBER:
            cells[row] = value = round(cell * ratio, 9)
            if value % 1 and field in DURATIONS:
                cells[row] = math.copysign(math.ceil(abs(value)), value)
                job.warnings.append(f"{column}: rounded up to whole periods")
    job.notes += [f"converted {column} to MW and periods of {step:g} h"] * (ratio != 1)
    job.notes += [f"{field} is empty for {cells.count('')} of the units: took none"] * ("" in cells)
    return cells


def _hours(column: Column, step: float) -> float | None:
    """The length of the unit of time that the caller or the heading names."""
    named = [w for w in words(column.heading) if w[:2] in ("ho", "hr", "pe")]
    match = TIME.search(" ".join(words(column.measure) + named * (column.heading != column.field)))
    is_minimum = column.measure == "min" and "min" not in column.stem  # as in "Up time (min)"
    if not match or (is_minimum and max(column.numbers, default=0) <= 24):
        return None
    length = {"min": 1 / 60, "h": 1, "day": 24, "period": step}[match[match.lastindex or 0]]
    return length * (float(match[1] or 1) or 1)


def _note_initial_state(found: Found, job: Job) -> None:
    """Say how the table gives it. A status that is alone, and no flag, is signed hours."""
    given, free = [found[field] for field in STATE if field in found], "just long enough to be free"
    shown, is_status = " with ".join(map(str, given)), given == [found.get("initial_status")]
    if not given:
        job.defaults["initial_hours"] = f"off, {free} to start"
    elif is_status and not set(given[0].numbers) <= {0, 1}:
        given[0].field, found["initial_hours"] = "initial_hours", found.pop("initial_status")
        job.notes.append(f"{shown} holds hours on (+) or off (-), so 1 is one hour")
    elif is_status:
        job.notes.append(f"{shown} is a flag without hours: took on or off {free} to switch")
    elif given[1:]:
        job.notes.append(f"initial state: combined {shown}")


def _initial_hours(cells: dict[str, Any]) -> Any:
    if cells.keys() & STATE == {"initial_hours"}:
        return cells["initial_hours"]
    if (status := cells.get("initial_status", 0)) not in (0, 1, -1):
        raise expected("initial_status", "1 for on or 0 for off", status)
    least = numbers([cells.get("min_up" if status == 1 else "min_down")])
    hours = max([1, *(int(value) for value in least if value < MAX_NUMBER)])
    if cells.keys() & {"hours_on", "hours_off"}:
        on, off = (whole(field, cells.get(field) or 0) for field in ("hours_on", "hours_off"))
        if bool(on) == bool(off) or (cells.get("initial_status", on > 0) == 1) != (on > 0):
            what = "just one above 0, in agreement with any status"
            raise InputError(f"hours_on, hours_off: expected {what}, got {on} and {off}")
        return on - off
    hours = signed_hours("initial_hours", cells.get("initial_hours", hours))
    if status == 1 and hours < 0:
        raise expected("initial_hours", "more than 0 for a unit that is on", hours)
    return hours if status == 1 else -abs(hours)
