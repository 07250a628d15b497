"""Decide which column of the fleet holds which field. Where there is doubt, ask."""

import re
from statistics import median

from uclab.errors import Problems
from uclab.files.tables.cells import FLAGS, Column, numbers, text_of
from uclab.files.tables.headings import PER_UNIT, PERCENT, hints, kind_of, letter, recognise
from uclab.files.tables.job import Job

Found = dict[str, Column]
TERMS = ("cost_fixed", "cost_linear", "cost_quadratic")
RAMPS = ("ramp", "ramp_up", "ramp_down")
SHARES = (*RAMPS, "p_min", "initial_output", "startup_limit", "shutdown_limit")  # of p_max
STATE = ("initial_status", "initial_hours", "hours_on", "hours_off")
DURATIONS = ("min_up", "min_down", "cold_start_hours", "min_time", *STATE[1:])
# Where a table lacks a field, a wider one may give it.
WIDER = {"ramp_up": "ramp", "ramp_down": "ramp", "min_up": "min_time", "min_down": "min_time"}
WIDER |= {"hot_start_cost": "start_cost", "cold_start_cost": "start_cost"}
# Authors disagree on whether the first letter is the fixed term or the quadratic one.
COEFFICIENTS = ("a b c", "c0 c1 c2", "c1 c2 c3", "a0 a1 a2", "alpha beta gamma", "α β γ")
MODEST, ABSURD = 10, 50  # a quadratic term at full output, in multiples of the linear one
LARGE = 10  # MW; for units of this size, values up to 1 are flags or shares
DEAREST = 200  # per MWh; a cost that is higher and has no measure is likelier a whole hour's
UNCONVERTED = rf"{PERCENT}|{PER_UNIT}|btu|gj|k[$€£]|1000|\bcent|/.*y(ea)?r"
FORMULA = re.compile(r"(?i)(?=.*[+*])[-+*^²\d.,\s]*\d[\s*]*p(g|_?\w)?([-+*^²\d.,\sp]*)")
MULTIPLIER = re.compile("fuel ?(price|cost)|count|copies|quantity|(n|no|num|number) ?(of)? ?units")


def label(columns: list[Column], job: Job) -> Found:
    """The column of each field. Raises all its questions at once."""
    questions = Problems()
    found = _claim(columns, questions)
    _read_coefficients(columns, found, job, questions)
    guesses = {column: _guesses(column, found) for column in columns if column.unknown}
    for column in (column for column in columns if not column.settled):
        guess = next(iter(guesses.get(column, [])), "")
        doubt = _objection(column.field or guess, column, found, job)
        if doubt or guess:
            questions += column.question(doubt or _offer(column, guesses, job)).problems
    covered = set(found).union(*guesses.values(), TERMS if "cost_curve" in found else ())
    spare = ", ".join([str(column) for column in guesses if column.numbers][:9])
    for field in (field for field in ("p_min", "p_max", "cost_linear") if field not in covered):
        hint = f"if one of {spare} holds it, pass columns={{heading: {field!r}}}"
        hint = hint if spare else "add one, or list its file too, as in load([limits, costs])"
        questions.append(f"{columns[0].source}, {field}: expected a column for it; {hint}")
    questions.raise_if_any()
    job.used[:0] = [column for column in columns if column in found.values()]
    return found


def _claim(columns: list[Column], questions: Problems) -> Found:
    """The known headings. One that is spelled as written wins: "Pmax" over "Plant capacity"."""
    found: Found = {}
    plain = [c for c in columns if c.settled or recognise(c.heading, as_written=True)]
    for column in sorted(columns, key=lambda column: column not in plain):
        first = found.setdefault(column.field, column) if column.field else column
        if first in plain and column not in plain:
            column.field = None
        elif first.cells != column.cells:
            both = f"{column.source}, {column.field}: both {first} and {column} could hold it"
            questions.append(f"{both}; ignore one with columns={{heading: None}}")
    return found


def _read_coefficients(columns: list[Column], found: Found, job: Job, questions: Problems) -> None:
    """Read columns such as a, b, c, if their measures or sizes leave no doubt."""
    by_letter = {letter(c.heading): c for c in reversed(columns) if c.field or not c.settled}
    for names in (n for n in map(str.split, COEFFICIENTS) if set(n) <= by_letter.keys()):
        three = [by_letter[name] for name in names]
        for a, b, c in (three, three[::-1]):
            terms = dict(zip(TERMS, (a, b, c), strict=True))
            if any(found.get(t, x) is not x or x.field not in (t, None) for t, x in terms.items()):
                continue  # other columns or the caller say otherwise
            fixed, square = _weights(a, found | terms), _weights(c, found | terms)
            by_size = max(square) <= MODEST and median(fixed) >= ABSURD
            if by_size or a.field or c.field or re.search(r"wh?\)?\^?2", c.measure):
                curve = f"{a.heading} + {b.heading} P + {c.heading} P²"
                why = "sizes of the terms" if by_size else "measures or columns="
                job.notes.append(f"took the cost as {curve}, from the {why}")
                for term, column in terms.items():
                    column.field, found[term] = term, column
                return
        if not found.keys() & TERMS[::2] and found.setdefault("cost_linear", b) is b:
            a.settled = b.settled = c.settled = True  # so that this is the only question
            doubt = f"{b.source}, columns {c} and {a}: cannot tell which cost is the fixed one"
            questions.append(f"{doubt}; pass columns={{heading: 'cost_fixed'}}")


def _weights(column: Column, found: Found) -> list[float]:
    """Its size as a quadratic term; neither MODEST nor ABSURD if that is unknown."""
    others = [found[field].cells for field in ("p_max", "cost_linear") if field in found]
    rows = [numbers(row) for row in zip(column.cells, *others, strict=True)]
    weights = [abs(row[0] * row[1] / row[2]) for row in rows if len(row) == 3 and row[2]]
    return weights or [(MODEST + ABSURD) / 2]


def _objection(field: str, column: Column, found: Found, job: Job) -> str:
    """Why a column cannot be taken at face value as the field, or ignored if it has none."""
    formulas = [cell for cell in column.cells if FORMULA.fullmatch(text_of(cell)[:60])]
    if formulas and ("cost" in field or (not field and "cost_linear" not in found)):
        return f"the cost {formulas[0]!r} is a formula; give its terms as {', '.join(TERMS)}"
    multiplies = MULTIPLIER.fullmatch(column.stem) and set(column.cells) != {1}
    if column.unknown and multiplies and not (field and column.power):
        how = "do so in the table if need be, then map the column to None, or a field, in columns="
        return f"uclab would not multiply the costs or repeat the units by it; {how}"
    if field in ("", "name"):
        return ""
    if held := _holds_instead(field, column, found):
        ignore = job.advice({column.heading: None})
        return f"it holds {held}, so it is no {field}; to ignore it, {ignore}"
    if field in SHARES and _are_shares(column, found):
        share = job.advice({column.heading: f"{field} (share)"})
        return f"these are no MW; give MW or, if they are shares of p_max, {share}"
    per_mw = "cost" in field and field not in TERMS[1:] and re.search("/ ?[km]w", column.measure)
    if per_mw or re.search(UNCONVERTED, column.measure):
        return f"it is in {column.measure}; give {field} in plain MW, hours or currency"
    return ""


def _offer(column: Column, guesses: dict[Column, list[str]], job: Job) -> str:
    """The call to paste, but only if one reading of one column fits: it may be pasted unread."""
    fields = guesses[column]
    if len(fields) > 1 or list(guesses.values()).count(fields) > 1:
        either = " or ".join(map(repr, fields))
        call = f"columns={{{column.heading!r}: field}}"
        return (
            f"cannot tell what it holds; pass {call}, where field is {either}, or None to skip it"
        )
    advice = job.advice({column.heading: fields[0]})
    return f"if it is {fields[0]}, {advice}; if it is something else, give that field or None"


def _holds_instead(field: str, column: Column, found: Found) -> str:
    """What a column holds by its heading or its values, if the field cannot take that."""
    takes = "cost" if "cost" in field else "hours" if field in (*DURATIONS, *STATE) else "limit"
    kind = kind_of(f"{column.stem} {column.measure}")
    is_rate = column.field in (*RAMPS, *TERMS[1:])  # may name only what it is per: "Linear/MW"
    if kind not in ("", takes) and (kind == "cost" or not is_rate):
        return {"cost": "money", "limit": "MW", "hours": "times"}[kind]
    is_initials = field.endswith("_cost") and len(column.stem) <= 2 and 1 in column.numbers
    flags = _are_tiny(column, found) and set(column.cells) <= {0, 1, None} and not column.measure
    return "flags" if flags and (field in RAMPS or is_initials) else ""  # CC: a combined cycle


def _are_tiny(column: Column, found: Found) -> bool:
    sizes = found["p_max"].numbers if "p_max" in found else []
    return max(column.numbers, default=LARGE) <= 1 and median(sizes or [0]) >= LARGE


def _are_shares(column: Column, found: Found) -> bool:
    fractions = _are_tiny(column, found) and any(x % 1 for x in column.numbers)
    return bool(re.search(PERCENT, column.measure)) or (fractions and not column.power)


def _guesses(column: Column, found: Found) -> list[str]:
    """The missing field that a heading hints at, if its values support that."""
    fitting = [field for field in hints(column.heading) if _fits(field, column, found)]
    if fitting[:1] == ["cost_linear"] and "cost_linear" in found:
        del fitting[0]  # a plain "cost" may still be the fixed one
    either = re.fullmatch("s[ud]|start ?up|shut ?down", column.stem)  # a limit, or else a cost
    given = {*found, *map(WIDER.get, found), *(f for f in WIDER if WIDER[f] in found)}
    given |= {*STATE} if "initial_hours" in found else set()
    return [field for field in fitting[: 2 if either else 1] if field not in given]


def _fits(field: str, column: Column, found: Found) -> bool:
    """Whether the values are such as the field has."""
    if not (values := column.numbers) or field == "must_run":
        flags = {text_of(cell).lower() for cell in column.cells} <= {*FLAGS, "0", "1"}
        return flags and field in ("initial_status", "must_run")
    if _holds_instead(field, column, found) or (min(values) < 0 and field not in STATE):
        return False
    if field in (*DURATIONS, *STATE):
        return "max" not in column.stem and not any(4 * x % 1 for x in values)  # quarter hours
    if field in (*SHARES, "p_max"):
        low, high = (found.get(limit, column).cells for limit in ("p_min", "p_max"))
        rows = [numbers(row) for row in zip(low, column.cells, high, strict=True) if row[1]]
        return field in RAMPS or _are_shares(column, found) or all(r == sorted(r) for r in rows)
    if field == "cost_quadratic":
        return max(_weights(column, found)) <= MODEST and median(values) < 1
    if field == "cost_fixed":
        return median(_weights(column, found)) >= ABSURD and not column.power
    is_price = field != "cost_linear" or bool(column.power) or 1 < median(values) < DEAREST
    return is_price and not set(values) <= {0, 1}
