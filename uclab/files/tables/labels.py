"""Decide which column of the fleet holds which field. Where there is doubt, ask."""

import re
from difflib import get_close_matches
from statistics import median

from uclab.errors import InputError, Problems
from uclab.files.tables.cells import FLAGS, Column, numbers, text_of
from uclab.files.tables.headings import HINTS, KNOWN, MONEY, PERCENT, hints, letter
from uclab.files.tables.job import Job

Found = dict[str, Column]
# Authors disagree on whether the first letter is the fixed term or the quadratic one.
COEFFICIENTS = ("a b c", "c0 c1 c2", "c1 c2 c3", "a0 a1 a2", "alpha beta gamma", "α β γ")
TERMS = ("cost_fixed", "cost_linear", "cost_quadratic")
MODEST, ABSURD = 10, 50  # a quadratic term at full output, in multiples of the linear one
RAMPS = ("ramp", "ramp_up", "ramp_down")
SHARES = (*RAMPS, "p_min", "initial_output", "startup_limit", "shutdown_limit")  # of p_max
HISTORY = ("initial_hours", "hours_on", "hours_off")
DURATIONS = ("min_up", "min_down", "cold_start_hours", "min_time", *HISTORY)
# Where a table lacks a field, the first of these that it has stands in.
STAND_INS = {"ramp_up": ["ramp"], "hot_start_cost": ["start_cost", "cold_start_cost"]}
STAND_INS |= {"ramp_down": ["ramp"], "cold_start_cost": ["start_cost", "hot_start_cost"]}
STAND_INS |= {"min_up": ["min_time"], "min_down": ["min_time"]}
# Where a table has one of a pair, the other is not missing.
PAIRS = [{field, others[0]} for field, others in STAND_INS.items()]
PAIRS += [{"initial_hours", field} for field in ("initial_status", "hours_on", "hours_off")]
FORMULA = re.compile(r"(?i)(?=.*[+*])[-+*^²\d.,\s]*\d[\s*]*p(g|_?\w)?([-+*^²\d.,\sp]*)")
MULTIPLIER = re.compile("fuel ?(price|cost)|count|copies|quantity|(n|no|num|number) ?(of)? ?units")
SHARE = "these are no MW; give MW or, if they are shares of p_max, {share}"
OTHER = "it holds {signs}, so it is no {field}; to ignore it, {ignore}"
# What rules out the face value: the fields, the signs in a column, and what to say. The first wins.
OBJECTIONS = (
    ("", r"^p\.? ?u\b|per.unit", "it is per-unit; give MW and plain currency"),
    ("cost|p_max|demand|min_|hours", PERCENT, "it is a percentage; give the amounts themselves"),
    ("cost", r"btu|gj|k[$€£]|1000|\bcent|/.*y(ea)?r", "it is in {c.measure}; give plain currency"),
    ("start|shutdown_cost|fixed", "/ ?[km]w", "it is in {c.measure}; give the whole unit's cost"),
    ("|".join(SHARES), f"{PERCENT}|fractions", SHARE),
    ("cost", "^([kmg]w|h|hrs?|hours)( fractions)?$", OTHER),
    ("^(?!.*cost|demand|reserve)", MONEY, OTHER),
    ("ramp", "flags", OTHER),
    ("_cost", "flags under initials", OTHER),
)


def label(columns: list[Column], job: Job) -> Found:
    """The column of each field. Raises all its questions at once."""
    found: Found = {}
    questions = Problems()
    plain = [c for c in columns if c.settled or KNOWN.fullmatch(c.stem.replace(" ", ""))]
    for column in sorted(columns, key=lambda column: column not in plain):
        first = found.setdefault(column.field, column) if column.field else column
        if first in plain and column not in plain:  # "Pmax" wins over "Plant capacity"
            column.field = None
        elif first.cells != column.cells:
            both = f"{column.place}, {column.field}: both {first} and {column} could hold it"
            questions.append(f"{both}; ignore one with columns={{heading: None}}")
    with questions.at():
        _read_coefficients(columns, found, job)
    guesses = {column: _guesses(column, found) for column in columns if column.unknown}
    covered = {*found, "cost_linear" * ("cost_curve" in found)}.union(*guesses.values())
    for column in (column for column in columns if not column.settled):
        if doubt := _doubt(column, guesses, found, job):
            questions.append(f"{column.place}, column {column}: {doubt}")
    spare = ", ".join([str(column) for column in columns if column.unknown and column.numbers][:9])
    for field in (field for field in ("p_min", "p_max", "cost_linear") if field not in covered):
        hint = f"if one of {spare} holds it, pass columns={{heading: {field!r}}}"
        hint = hint if spare else "add one, or list its file too, as in load([limits, costs])"
        questions.append(f"{columns[0].place}, {field}: expected a column for it; {hint}")
    questions.raise_if_any()
    job.used[:0] = [column for column in columns if column in found.values()]
    return found


def objection(field: str, signs: str) -> str:
    found = (t for fields, s, t in OBJECTIONS if re.search(fields, field) and re.search(s, signs))
    return next(found, "")


def _signs(column: Column, found: Found) -> str:
    """Its unit of measure, or what its values look like where 1 MW is next to nothing."""
    values, sizes = column.numbers, found["p_max"].numbers if "p_max" in found else []
    if not values or max(values) > 1 or column.power or median(sizes or [0]) < 10:
        return column.measure
    if set(column.cells) <= {0, 1, None} and not column.measure:
        return "flags under initials" if len(column.stem) <= 2 and 1 in values else "flags"
    return f"{column.measure} fractions" if any(x % 1 for x in values) else column.measure


def _read_coefficients(columns: list[Column], found: Found, job: Job) -> None:
    """Read columns such as a, b, c, if their measures or sizes leave no doubt."""
    by_letter = {letter(c.heading): c for c in reversed(columns) if c.field or not c.settled}
    for names in (n for n in map(str.split, COEFFICIENTS) if set(n) <= by_letter.keys()):
        three = [by_letter[name] for name in names]
        for a, b, c in (three, three[::-1]):
            terms = dict(zip(TERMS, (a, b, c), strict=True))
            if any(found.get(t, x) is not x or x.field not in (t, None) for t, x in terms.items()):
                continue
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
            doubt = f"{b.place}, columns {c} and {a}: cannot tell which cost is the fixed one"
            raise InputError(f"{doubt}; pass columns={{heading: 'cost_fixed'}}")


def _weights(column: Column, found: Found) -> list[float]:
    """Its size as a quadratic term; between MODEST and ABSURD if that is unknown."""
    others = [found[field].cells for field in ("p_max", "cost_linear") if field in found]
    rows = [numbers(row) for row in zip(column.cells, *others, strict=True)]
    return [abs(row[0] * row[1] / row[2]) for row in rows if len(row) == 3 and row[2]] or [20.0]


def _doubt(column: Column, guessed: dict[Column, list[str]], found: Found, job: Job) -> str:
    """Why a column can be neither read nor ignored."""
    heading, guesses = column.heading, guessed.get(column, [])
    field = column.field or "".join(guesses[:1])
    formulas = [cell for cell in column.cells if FORMULA.fullmatch(text_of(cell)[:60])]
    if formulas and ("cost" in field or (not field and "cost_linear" not in found)):
        return f"the cost {formulas[0]!r} is a formula; give its terms as {', '.join(TERMS)}"
    multiplies = MULTIPLIER.fullmatch(column.stem) and set(column.cells) != {1}
    if column.unknown and multiplies and not (field and column.power):
        how = "do so in the table if need be, then map the column to None, or a field, in columns="
        return f"uclab would not multiply the costs or repeat the units by it; {how}"
    if field and (text := objection(field, signs := _signs(column, found))):
        share, ignore = job.advice({heading: f"{field} (share)"}), job.advice({heading: None})
        return text.format(c=column, signs=signs, field=field, share=share, ignore=ignore)
    if guesses and list(guessed.values()).count(guesses) > 1:
        return f"it is one of several that may be {field}; pass columns={{heading: {field!r}}}"
    offers = "; ".join(f"if it is {guess}, {job.advice({heading: guess})}" for guess in guesses)
    return offers and f"{offers}; if it is something else, give that field or None instead"


def _guesses(column: Column, found: Found) -> list[str]:
    """The missing field that a heading hints at, if its values support that."""
    near = get_close_matches(column.stem.replace(" ", "_"), HINTS, n=1, cutoff=0.85)
    fitting = [field for field in hints(column.heading) + near if _fits(field, column, found)]
    either = re.fullmatch("s[ud]|start ?up|shut ?down", column.stem)  # a limit, or else a cost
    if fitting[:1] == ["cost_linear"] and "cost_linear" in found:
        del fitting[0]  # a plain "cost" may still be the fixed one
    fitting = list(dict.fromkeys(fitting))[: 2 if either else 1]
    present = set(found).union(*(pair for pair in PAIRS if pair & found.keys()))
    return [field for field in fitting if field not in present]


def _fits(field: str, column: Column, found: Found) -> bool:
    """Whether the words and the values are of the field's kind."""
    values, text = column.numbers, f"{column.stem} {column.measure}"
    if (against := objection(field, _signs(column, found))) == OTHER or not values:
        flags = {text_of(cell).lower() for cell in column.cells} <= FLAGS.keys()
        return flags and field in ("initial_status", "must_run")
    if field in (*DURATIONS, "initial_status", "must_run"):
        return not re.search(f"{MONEY}|max|[kmg]w", text) and not any(4 * x % 1 for x in values)
    if re.search(r"time|^[^/]*\b(hours|hrs?|h|minutes|duration)\b", text) or min(values) < 0:
        return False
    if field in (*SHARES, "p_max"):
        low, high = (found.get(limit, column).cells for limit in ("p_min", "p_max"))
        rows = [numbers(row) for row in zip(low, column.cells, high, strict=True) if row[1]]
        inside = all(row == sorted(row) for row in rows) or against == SHARE
        return (inside or field in RAMPS) and not re.search(MONEY, text)
    if field == "cost_quadratic":
        return max(_weights(column, found)) <= MODEST and median(values) < 1
    if field == "cost_fixed":
        return median(_weights(column, found)) >= ABSURD and not column.power
    is_price = field != "cost_linear" or bool(column.power) or 1 < median(values) < 200
    return is_price and not set(values) <= {0, 1}
