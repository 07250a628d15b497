"""What the heading of a column means."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

from uclab.errors import InputError, Problems, suggest
from uclab.files.grid import Cell

MIN, MAX, INITIAL = "min(imum)?", "max(imum)?", "(initial|init|ini)"
DOWN = "(down|dn|off)"
POWER = "(p|pg|power|output|poweroutput|gen|generation|capacity|cap|mw|load)"
HOURS, START, STOP = "(time|t|hours?|hrs?|periods?|duration)", "start(up)?", "(shutdown|stop)"

# Patterns for headings in lower case, without spaces, punctuation and the unit of measure.
SPELLINGS = {
    "name": "(unit|gen|generator|plant)?(name|id|no|number)|units?|gen|generators?|plant|parameter",
    "p_min": f"{POWER}?{MIN}|{MIN}{POWER}|minstable(level|generation)",
    "p_max": f"{POWER}?{MAX}|{MAX}{POWER}|capacity",
    "cost_fixed": "(cost)?(fixed|noload|constant)(cost|term)?",
    "cost_linear": "(cost)?(linear|lin|marginal|variable|incremental)(cost|term)?",
    "cost_quadratic": "(cost)?(quadratic|quad)(cost|term)?",
    "min_up": f"t?{MIN}(up|on){HOURS}?|t(up|on)({MIN})?|uptime({MIN})?|tu|ut|mut",
    "min_down": f"t?{MIN}{DOWN}{HOURS}?|t{DOWN}({MIN})?|downtime({MIN})?|td|dt|mdt",
    "hot_start_cost": f"hot({START})?(cost)?|{START}(cost)?hot|hc|hsc|hcost",
    "cold_start_cost": f"cold({START})?(cost)?|{START}(cost)?cold|cc|csc|ccost",
    "cold_start_hours": f"cold({START})?{HOURS}|tcold|tc|csh|cshours?",
    "initial_hours": f"{INITIAL}{HOURS}|{HOURS}{INITIAL}|{HOURS}in(state|status)|t0",
    "ramp_up": f"({MAX})?ramp(ing|rate)?up(limit|rate)?|upramp(rate)?|ru|ur",
    "ramp_down": f"({MAX})?ramp(ing|rate)?(down|dn)(limit|rate)?|downramp(rate)?|rd|dr",
    "shutdown_cost": f"({STOP}|sd)cost|cost{STOP}|sdc",
    "initial_output": f"{INITIAL}{POWER}|{POWER}({INITIAL}|0)",
    "startup_limit": f"{START}(limit|ramp|ramplimit)|ramp{START}(limit)?",
    "shutdown_limit": f"{STOP}(limit|ramp|ramplimit)|ramp{STOP}(limit)?",
    "must_run": "mustrun",
    # These fill two fields, or part of one.
    "start_cost": f"({START}|su)cost|cost{START}|suc",
    "ramp": f"({MAX})?ramp(ing)?(rate|limit)?",
    "initial_status": f"{INITIAL}?(on|onoff|status|state)|{INITIAL}(st|condition)?|[xuv]0",
    "hours_on": f"{INITIAL}?({HOURS}(on|up)|onhours)0|{INITIAL}?(hours(on|up)|onhours)|ut0",
    "hours_off": f"{INITIAL}?({HOURS}(off|down))0|{INITIAL}?(hours(off|down)|offhours)|dt0",
    # These belong to the table of demand.
    "period": f"{HOURS}|h|(time)?(step|period|interval)|timestamp|datetime",
    "demand": "(total|system|power|hourly)?(demand|load|loaddemand)s?|pd|pload",
    "reserve": "(spinning|spin|system)?reserves?(requirement|req|margin)?|sr|res",
}
SERIES = ("period", "demand", "reserve")
BRACKETS = re.compile(r"[(\[{].*[)\]}]")
MEASURE = re.compile(
    r"([\s_,/]+(in )?|(?<=[a-z])(?=[MkG]W))"
    r"(?i:([$€£]|usd|eur|[kmg]w|p\.?u\.?|h|hrs?|hours|minutes|%|pct|percent)([/_]\S+)?)$"
)


class Headings:
    """The known spellings, and the caller's `columns=`, which overrules them."""

    def __init__(self, columns: Mapping[str, str | None]) -> None:
        problems = Problems()
        for heading, field in columns.items():
            if field is not None and field not in list(SPELLINGS):
                hint = suggest(field, SPELLINGS) or f"; choose from {', '.join(SPELLINGS)}"
                if heading in SPELLINGS and not suggest(field, [heading]):
                    hint = "; the heading comes first, and the field second"
                problems.append(f"columns, {heading!r}: {field!r} is not a field{hint}")
        problems.raise_if_any()
        self.columns = {str(heading): field for heading, field in columns.items()}
        self._by_key = {key(heading): heading for heading in self.columns}

    def is_settled(self, cell: Cell) -> bool:
        return self._entry(cell) is not None

    def field(self, cell: Cell) -> str | None:
        if (entry := self._entry(cell)) is not None:
            return self.columns[entry]
        return _recognise(cell) if isinstance(cell, str) else None

    def check_all_seen(self, cells: set[Cell]) -> None:
        """An entry of `columns=` that fits no cell is mistyped, and would do nothing."""
        texts = {cell for cell in cells if isinstance(cell, str)} if self.columns else set()
        seen = set(map(self._entry, texts))
        if unseen := [heading for heading in self.columns if heading not in seen]:
            raise InputError(
                *(f"columns: no column is headed {h!r}{suggest(h, texts)}" for h in unseen)
            )

    def _entry(self, cell: Cell) -> str | None:
        if not self.columns or not isinstance(cell, str):
            return None
        if cell in self.columns:
            return cell
        return self._by_key.get(key(cell) or cell) or self._by_key.get(split(cell)[0] or cell)


def key(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", heading).lower())


def split(heading: Cell) -> tuple[str, str]:
    """The key and the unit of measure: "P_max [MW]" gives "pmax" and "mw"."""
    text = heading[:200] if isinstance(heading, str) else ""
    if not (match := BRACKETS.search(text) or MEASURE.search(text)):
        return key(text), ""
    measure = unicodedata.normalize("NFKC", match[0]).lower().strip("()[]{} _,/")
    return key(text.replace(match[0], "")), measure.removeprefix("in ")


def is_measure(cell: Cell) -> bool:
    """Whether a cell holds only a unit of measure, as in the second line of a header."""
    return isinstance(cell, str) and split("x " + cell)[0] == "x"


def measure_conflict(field: str, heading: Cell) -> str | None:
    """Why a column cannot be taken at face value, if its unit of measure shows that."""
    measure = split(heading)[1]
    if re.search(r"^p\.? ?u\b|per.unit", measure):
        return "is per-unit; multiply it by the base power"
    if re.search("%|pct|percent", measure) and field != "reserve":
        return "is a percentage; give it in MW"
    if re.search(r"btu|gj|k[$€£]|1000|cent", measure) and "cost" in field:
        return f"is in {measure}; give all costs in one plain currency"
    if re.search(r"\b(min|mins|minutes?|days?)\b", measure) and field[:2] not in ("p_", "pe"):
        return f"is in {measure}; give times in periods, and ramps in MW per period"
    if re.search("/ ?[km]w", measure) and "start" in field:
        return f"is in {measure}; give the cost of a whole start"
    return None


@lru_cache(maxsize=4096)
def _recognise(heading: str) -> str | None:
    stem, measure = split(heading)
    if stem in ("su", "startup", "sd", "shutdown"):  # a cost or a limit: only the measure tells
        start = stem in ("su", "startup")
        if re.search("[$€£]|usd|eur|cost", measure):
            return "start_cost" if start else "shutdown_cost"
        if re.search("[kmg]w", measure):
            return "startup_limit" if start else "shutdown_limit"
    if re.fullmatch(f"cold({START})?", stem) and re.fullmatch(f"h|{HOURS}", measure):
        return "cold_start_hours"
    for text in (key(heading), stem):
        for field, pattern in SPELLINGS.items():
            if re.fullmatch(pattern, text):
                return field
    return None
