"""Turn the columns of a table into the fields of its units, and say which defaults were taken."""

from typing import Any

from uclab.errors import InputError, Problems
from uclab.files.grid import Cell
from uclab.files.unit_columns import Column
from uclab.system import validation
from uclab.system.instance import Unit

# Where a table lacks a field, the first of these that it has stands in.
STAND_INS = {
    "hot_start_cost": ("start_cost", "cold_start_cost"),
    "cold_start_cost": ("start_cost", "hot_start_cost"),
    "ramp_up": ("ramp",),
    "ramp_down": ("ramp",),
}
STATED = ("cost_quadratic", "min_up", "min_down", *STAND_INS, "cold_start_hours", "shutdown_cost")
MAY_BE_EMPTY = (
    *("ramp_up", "ramp_down", "shutdown_cost", "initial_output"),
    *("startup_limit", "shutdown_limit", "must_run"),
)
EMPTY = ("none", "-", "–", "—", "n/a", "na")
WORDS = {
    **dict.fromkeys(("on", "true", "yes", "y", "x", "online"), 1.0),
    **dict.fromkeys(("off", "false", "no", "n", "offline"), 0.0),
}


def unit_rows(
    columns: dict[str, Column], places: list[str], notes: list[str], problems: Problems
) -> dict[str, dict[str, Any]]:
    values = {field: column.values for field, column in columns.items()}
    for field in ("must_run", "initial_status"):
        if field in values:
            values[field] = [WORDS.get(str(cell).lower(), cell) for cell in values[field]]
    values["name"] = _names(columns.get("name"), len(places), notes)
    _fill_in(values, notes)
    form = _initial_form(columns, values, notes)
    rows = {}
    for index, place in enumerate(places):
        cells = {field: column[index] for field, column in values.items()}
        row: dict[str, Any] = {
            field: cell
            for field, cell in cells.items()
            if field in validation.UNIT_RULES and not (field in MAY_BE_EMPTY and _is_empty(cell))
        }
        row["initial_hours"] = -1  # stays only if the next line fails, to report that just once
        with problems.at(place):
            row["initial_hours"] = _initial_hours(cells, form)
        rows[place] = row
    return rows


def _is_empty(cell: Cell) -> bool:
    return str(cell).lower() in EMPTY


def _names(column: Column | None, count: int, notes: list[str]) -> list[Cell]:
    if column is None:
        notes.append("no names: took G1, G2, ...")
        return [f"G{number}" for number in range(1, count + 1)]
    return [f"{cell:.15g}" if isinstance(cell, float) else cell for cell in column.cells]


def _fill_in(values: dict[str, list[Cell]], notes: list[str]) -> None:
    given = set(values)
    for field, stand_ins in STAND_INS.items():
        if field not in given and (others := [name for name in stand_ins if name in given]):
            values[field] = values[others[0]]
            notes.append(f"no {field}: took {others[0]}")
    if absent := [field for field in STATED if field not in values]:
        defaults = {field: getattr(Unit, field) for field in absent}
        taken = (
            f"{f} = {'no limit' if d is None else format(d, 'g')}" for f, d in defaults.items()
        )
        notes.append(f"defaults for absent columns: {', '.join(taken)}")
    for field in MAY_BE_EMPTY:
        if count := sum(map(_is_empty, values.get(field, []))):
            notes.append(f"{field} is empty for {count} of the units: took none")


def _initial_form(
    columns: dict[str, Column], values: dict[str, list[Cell]], notes: list[str]
) -> str:
    """The form in which the table gives the initial state."""
    status = values.get("initial_status", [])
    numbers = {cell for cell in status if isinstance(cell, float)}
    heading = repr(columns["initial_status"].heading) if status else ""
    if "hours_on" in values or "hours_off" in values:
        form, note = "two counts", "combined the hours on and the hours off"
    elif "initial_hours" in values and status:
        form, note = "flag and hours", f"combined {heading} with the hours in that state"
    elif "initial_hours" in values:
        return "signed"
    elif not status:
        form, note = (
            "none",
            "none given; took each unit as off, just long enough to be free to start",
        )
    elif numbers <= {0, 1}:
        form = "flag"
        note = (
            f"{heading} is an on/off flag without hours; took each unit as on or off "
            "just long enough to be free to switch in period 1"
        )
    else:
        form, note = "signed", f"read {heading} as hours on (+) or off (-), so 1 is one hour"
    notes.append(f"initial state: {note}")
    return form


def _initial_hours(cells: dict[str, Cell], form: str) -> Any:
    status, hours = cells.get("initial_status"), cells.get("initial_hours")
    if form == "signed":
        return hours if "initial_hours" in cells else status
    if "initial_status" in cells and status not in (0, 1, -1):
        raise validation.expected("initial_status", "1 for on or 0 for off", status)
    if form == "two counts":
        on, off = (validation.whole(f, cells.get(f) or 0) for f in ("hours_on", "hours_off"))
        if bool(on) == bool(off):
            raise InputError(f"hours_on, hours_off: expected just one above 0, got {on} and {off}")
        hours = on - off
        if "initial_status" in cells and (status == 1) != (on > 0):
            raise validation.expected("initial_status", "it to agree with the hours", status)
        return hours
    if form == "flag and hours":
        hours = validation.signed_hours("initial_hours", hours)
        if status == 1 and hours < 0:
            raise validation.expected("initial_hours", "more than 0 for a unit that is on", hours)
        return hours if status == 1 else -abs(hours)
    least = cells.get("min_up" if status == 1 else "min_down")
    hours = max(1, int(least)) if isinstance(least, float) and abs(least) < 1e15 else 1
    return hours if status == 1 else -hours
