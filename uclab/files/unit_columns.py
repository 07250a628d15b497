"""Decide which column of a table of units holds which field. Where there is doubt, ask."""

import re
from dataclasses import dataclass
from difflib import get_close_matches
from statistics import median

from uclab.errors import InputError, Problems
from uclab.files.grid import Cell, is_number
from uclab.files.headings import SERIES, SPELLINGS, Headings, key, measure_conflict, split

# Authors disagree on whether the first letter is the fixed term or the quadratic one.
COEFFICIENTS = ("a b c", "c0 c1 c2", "c1 c2 c3", "a0 a1 a2", "alpha beta gamma", "α β γ")
TWO_MEANINGS = {
    "su|startup": ("start_cost", "startup_limit"),
    "sd|shutdown": ("shutdown_cost", "shutdown_limit"),
}
# A heading like this is no extra column, unless one of these fields is there already.
TELLTALES = {
    "ramp": ("ramp", "ramp_up", "ramp_down"),
    "start.*cost|cost.*start|^s[hc]$": ("start_cost", "hot_start_cost", "cold_start_cost"),
    "shut.*cost|cost.*shut": ("shutdown_cost",),
    "^ini|status|^is$": ("initial_status", "initial_hours", "hours_on"),
    "min.*up|up.*time|^(mu|up)$": ("min_up",),
    "min.*down|down.*time|^(md|down)$": ("min_down",),
    "quad": ("cost_quadratic",),
    "cold.*(hour|hr|time)": ("cold_start_hours",),
}
FORMULA = re.compile(r"[-+*^²\d.,\s]*\d[\s*]*p(g|_?\w)?([-+*^²\d.,\sp]*)", re.IGNORECASE)


@dataclass
class Column:
    heading: str
    cells: list[Cell]  # as typed, one for each unit
    values: list[Cell]  # as numbers, where they are numbers
    field: str | None = None
    settled: bool = False  # by the caller


def assign_fields(columns: list[Column], headings: Headings, notes: list[str]) -> dict[str, Column]:
    """The column of each field that the table has."""
    for column in columns:
        column.field = headings.field(column.heading)
        column.settled = headings.is_settled(column.heading)
    _choose_names(columns)
    _choose_hours(columns)
    problems = Problems()
    with problems.at():
        _refuse_formulas(columns)
        _assign_coefficients(columns, notes)
    costs_are_clear = not problems
    found: dict[str, Column] = {}
    for column in columns:
        if column.field and found.setdefault(column.field, column) is not column:
            problems.append(
                f"{column.field}: both {found[column.field].heading!r} and {column.heading!r} "
                f"could hold it; remove one, or pass columns={{{column.heading!r}: None}}"
            )
    for column in columns:
        if not column.settled and (doubt := _doubt(column, found)):
            problems.append(f"column {column.heading!r}: {doubt}")
    required = ("p_min", "p_max", *(("cost_fixed", "cost_linear") if costs_are_clear else ()))
    problems.extend(_missing(field, columns) for field in required if field not in found)
    problems.raise_if_any()
    return found


def letter(heading: Cell) -> str:
    """The bare coefficient in a heading such as "a_i" or "Cost a ($/h)"."""
    stem = re.sub("fuel|cost|coef(f|ficient)?", "", split(heading)[0])
    return re.sub("(?<=^[abc])[igj]$", "", stem)


def _unknown(columns: list[Column]) -> list[Column]:
    return [column for column in columns if not column.field and not column.settled]


def _choose_names(columns: list[Column]) -> None:
    """Of "No." and "Name", the name. With neither, a leading column of distinct words."""
    named = [column for column in columns if column.field == "name"]
    named.sort(key=lambda c: (not c.settled, "name" not in key(c.heading), is_number(c.cells[0])))
    for column in named[1:]:
        column.field = None
    first = columns[0]
    distinct = None not in first.cells and len(set(first.cells)) == len(first.cells)
    if not named and _unknown([first]) and distinct and not all(map(is_number, first.cells)):
        first.field = "name"


def _choose_hours(columns: list[Column]) -> None:
    """Beside an initial status, a plain "hours" is the time in that status."""
    has_status = any(column.field == "initial_status" for column in columns)
    for column in columns:
        if column.field in SERIES:
            is_duration = has_status and re.fullmatch(
                "hours?|hrs?|duration", split(column.heading)[0]
            )
            column.field = "initial_hours" if is_duration else None


def _refuse_formulas(columns: list[Column]) -> None:
    has_linear = any(column.field == "cost_linear" for column in columns)
    for column in columns:
        if "cost" in (column.field or "") or (_unknown([column]) and not has_linear):
            for cell in column.cells:
                if (
                    isinstance(cell, str)
                    and re.search("[+*]", cell)
                    and FORMULA.fullmatch(cell[:60])
                ):
                    raise InputError(
                        f"column {column.heading!r}: the cost {cell!r} is a formula; expected "
                        "its terms in columns cost_fixed, cost_linear and cost_quadratic"
                    )


def _assign_coefficients(columns: list[Column], notes: list[str]) -> None:
    """Read columns such as a, b, c, if their measures or sizes leave no doubt."""
    fields = {column.field: column for column in columns}
    by_letter = {letter(c.heading): c for c in reversed(columns) if c.field or not c.settled}
    triples = [[by_letter.get(name) for name in names.split()] for names in COEFFICIENTS]
    first, middle, last = max(triples, key=lambda triple: sum(c is not None for c in triple))
    unknown = _unknown([column for column in (first, middle, last) if column])
    if not unknown or {"cost_fixed", "cost_linear", "cost_quadratic"} <= fields.keys():
        return
    if first and middle and last and fields.get("cost_linear", middle) is middle:
        if middle.field is None:
            middle.field = "cost_linear"
        if reason := _assign_ends(first, middle, last, fields.get("p_max")):
            fixed, quadratic = sorted((first, last), key=lambda column: column.field or "")
            curve = f"{fixed.heading} + {middle.heading} P + {quadratic.heading} P²"
            notes.append(f"took the cost as {curve}, {reason}")
            return
    terms = ("cost_fixed", "cost_linear", "cost_quadratic")
    example = {c.heading: t for c, t in zip((first, middle, last), terms, strict=True) if c}
    raise InputError(
        f"columns {', '.join(repr(column.heading) for column in unknown)}: cannot tell which cost "
        f"is fixed, linear or quadratic; say so, as in columns={example}"
    )


def _assign_ends(first: Column, linear: Column, last: Column, p_max: Column | None) -> str | None:
    """Tell the fixed term from the quadratic one, and give the reason."""
    for fixed, quadratic in ((first, last), (last, first)):
        if fixed.field == "cost_fixed" or quadratic.field == "cost_quadratic":
            reason = "as columns= implies"
        elif fixed.field or quadratic.field:
            continue
        elif re.search(r"wh?\)?\^?2", split(quadratic.heading)[1]):
            reason = "from the units of measure"
        elif p_max and _sizes_fit(fixed, linear, quadratic, p_max):
            reason = "from the sizes of the terms"
        else:
            continue
        fixed.field = fixed.field or "cost_fixed"
        quadratic.field = quadratic.field or "cost_quadratic"
        return reason
    return None


def _sizes_fit(fixed: Column, linear: Column, quadratic: Column, p_max: Column) -> bool:
    """At full output a quadratic term is modest beside the linear one. The other must be absurd."""

    def weights(column: Column) -> list[float]:
        rows = zip(column.values, p_max.values, linear.values, strict=True)
        numbers = [[x for x in row if isinstance(x, float)] for row in rows]
        return [abs(row[0] * row[1] / row[2]) for row in numbers if len(row) == 3 and row[2]]

    modest, absurd = weights(quadratic), weights(fixed)
    return bool(modest and absurd) and max(modest) <= 10 and median(absurd) >= 50


def _doubt(column: Column, found: dict[str, Column]) -> str | None:
    """Why a column can be neither read nor ignored."""
    heading, stem = column.heading, split(column.heading)[0]
    if column.field:
        conflict = measure_conflict(column.field, heading)
        return (
            conflict and f"it {conflict} (columns={{{heading!r}: {column.field!r}}} reads it as is)"
        )
    for pattern, (cost, limit) in TWO_MEANINGS.items():
        if re.fullmatch(pattern, stem):
            return (
                "it is a cost in some files and a limit in MW in others; pass "
                f"columns={{{heading!r}: {cost!r}}}, or {limit!r}, or None to ignore it"
            )
    if re.fullmatch("fuel(price|cost)|count|copies|quantity|(n|num|numberof)units", stem):
        return (
            "uclab would not multiply the costs or repeat the units by it; do so in the table if "
            f"need be, then remove it or pass columns={{{heading!r}: None}}"
        )
    absent = {key(field): field for field in SPELLINGS if field not in (*found, *SERIES, "name")}
    guesses = [absent[near] for near in get_close_matches(stem, absent, cutoff=0.85)]
    for pattern, fields in TELLTALES.items():
        if re.search(pattern, stem) and not found.keys() & fields:
            guesses.append(fields[0])
    if guesses and any(map(is_number, column.cells)):
        example = {heading: guesses[0]}
        return f"is it {guesses[0]}? Pass columns={example}, or None to ignore it"
    return None


def _missing(field: str, columns: list[Column]) -> str:
    spare = [column.heading for column in _unknown(columns) if column.heading]
    hint = f"; if one of {spare[:10]} holds it, pass columns={{heading: {field!r}}}"
    return f"{field}: expected a column for it, found none{hint if spare else ''}"
