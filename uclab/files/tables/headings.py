"""What a heading says: its words, its unit of measure, and the field that they name or hint at."""

import re
from difflib import get_close_matches
from functools import lru_cache
from itertools import permutations
from unicodedata import normalize

MIN, MAX, INITIAL = "min(imum)?", "max(imum)?", "(initial|init|ini)"
DOWN = "(down|dn|off)"
POWER = "(p|pg|power|output|poweroutput|gen|generation|capacity|cap|mw|load)"
HOURS, START, STOP = "(time|t|hours?|hrs?|periods?|duration)", "start(up)?", "(shutdown|stop)"

# Patterns for a heading's words, run together in any order.
SPELLINGS = {
    "name": "(unit|gen|generator|plant)?(name|id|no|number)|units?|gen|generators?|plant|parameter",
    "p_min": f"{POWER}?{MIN}|{MIN}{POWER}|minstable(level|generation|load|output)",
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
    "startup_limit": f"{START}(limit|ramp|ramplimit)|ramp{START}(limit)?|sulimit",
    "shutdown_limit": f"{STOP}(limit|ramp|ramplimit)|ramp{STOP}(limit)?|sdlimit",
    "must_run": "mustrun",
    **dict.fromkeys(("cost_curve", "start_costs", "initial_reserve"), "(?!)"),  # only so spelled
    # These fill two fields, or part of one.
    "start_cost": f"({START}|su)cost|cost{START}|suc",
    "ramp": f"({MAX})?ramp(ing)?(rate|limit)?",
    "min_time": f"{MIN}(updown|onoff){HOURS}?",
    "initial_status": f"{INITIAL}?(on|onoff|status|state)|{INITIAL}(st|condition)?|[xuv]0",
    "hours_on": f"{INITIAL}?({HOURS}(on|up)|onhours)0|{INITIAL}?(hours(on|up)|onhours)|ut0",
    "hours_off": f"{INITIAL}?({HOURS}(off|down))0|{INITIAL}?(hours(off|down)|offhours)|dt0",
    # These belong to the table of demand.
    "period": f"{HOURS}|h|(time)?(step|period|interval)|timestamp|datetime|hourending|minutes?",
    "demand": "(total|system|power|hourly)?(demand|load|loaddemand)s?|pd|pload",
    "reserve": "(spinning|spin|system)?reserves?(requirement|req|margin)?|sr|res",
    "zone": "(zone|bus|area|node|region)(name|id|no|number)?",
}
KNOWN = re.compile("|".join(f"(?P<{field}>{pattern})" for field, pattern in SPELLINGS.items()))
SERIES = ("period", "demand", "reserve", "zone")
TIMED = {"period", "demand", "reserve"}  # a table of units may have a zone, too
PADDING = re.compile("[gijku]|gen|generators?|units?|plant|thermal|of|the|value|param|mw|limit")
SYNONYMS = {"price": "cost", "costs": "cost", "c": "cost", "minimal": "min", "maximal": "max"}
MOST_WORDS = 5  # that are tried in every order, of which there are then 120

# A heading hints at a field if it has all the field's clues. The likelier field comes first.
UP, OFF = r"(?<!start )\bup|minup|\bon(line)?\b|\brun|operat", r"down|\boff|\bstop|\bidle"
PAST, SLOPE, LIMIT = r"\bini|before|prev|since", "ramp|grad|rate|delta", "ramp|lim|cap|max|mw$"
CLUES = {
    "initial_output": [PAST, "output|power"],
    "startup_limit": [r"start(?!s)|\bsur?\b", f"{LIMIT}|^(sur?|start ?up)$"],
    "shutdown_limit": [r"shut|\bsdr?\b", f"{LIMIT}|^(sdr?|shut ?down)$"],
    "ramp_up": [rf"{SLOPE}|\br(u[pl]?)?\b", r"^(?!.*down).*(up|inc|\brul?\b)"],
    "ramp_down": [rf"{SLOPE}|\br(d[nl]?|down)?\b", r"^(?!.*up).*(do?w?n|dec|\brdl?\b)"],
    "ramp": ["ramp|gradient|^rr$"],
    "cold_start_hours": ["cold", "hour|hr|time"],
    "cold_start_cost": ["cold|^sc$"],
    "hot_start_cost": [r"\bhot(?! ?stand)|^sh$"],
    "start_cost": [r"start(?!s)|\b(c?su|suc|stc)\b"],
    "shutdown_cost": [r"shut|\bstop|\bc?sd\b"],
    "hours_on": [f"{PAST}|hours online", UP],
    "hours_off": [f"{PAST}|hours offline", OFF],
    "initial_status": [r"\bini|status|\bstate\b|^is$"],
    "min_time": ["min", UP, OFF],
    "min_up": [r"min|time|^(mu|up)$|\bm?ut\b", rf"{UP}|^mu$|\bm?ut\b"],
    "min_down": [r"min|time|^(md|down)$|\bm?dt\b", rf"{OFF}|^md$|\bm?dt\b"],
    "must_run": ["must"],
    "p_max": [r"max|upper|\bcap|size|\brat(ed|ing)|\bnom"],
    "p_min": [r"min\b|minim|lower|stable"],
    "cost_quadratic": [r"quad|squar|wh?\W{0,2}2|^([ac] ?2?|alpha|gamma)$"],
    "cost_linear": [r"cost|price|margin|\bvar|/ ?[km]wh|^([ab]|[ac] ?1|beta|mc|srmc)$"],
    "cost_fixed": [r"cost|fix|no ?load|idle|stand ?by|\bnlc?\b|/ ?h|^([abc]|[ac] ?0|alpha|gamma)$"],
}
TYPO = 0.85  # the likeness to a field's name that one wrong letter in seven leaves
UNRELATED = re.compile(
    r"\b(bus|node|zone|area|region|year|month|day|date|weekday|emissions?|co ?2|nox|so ?[2x]|type"
    r"|tech\w*|owner|lat\w*|lon\w*|notes?|comments?|q ?g? ?(min|max)?|mvar|v ?(min|max)|voltage"
    r"|wind|solar|pv|temp\w*|shares?|outage|mean|invest\w*|capital|index|id|no)\b(?! load)|^fuel$"
)
ZONE = re.compile(
    r"(?!.*(res|wind|solar|pv|price|\bq)).*\b(zone|bus|area|node|region).*|\d{1,3}"
    r"|(load |demand )?(north|south|east|west|central)\w*( load| demand)?"
)

BRACKETS = re.compile(r"[(\[【〔].*[)\]】〕]|(?<=\s)\{.*\}")
MEASURE = re.compile(
    r"([\s_,/]+(in )?|(?<=[a-z])(?=[MkG]W))(?i:([$€£]|usd|eur|[kmg]wh?|p\.?u\.?|h|hrs?|hours"
    r"|minutes|%|pct|percent|per(?=[ _]))(([/_]| per |(?<=per) )\S+)?)$"
)
PERCENT, PER_UNIT = "%|pct|percent", r"^/?p\.? ?u\b|per.unit"
# What a column holds, by its words and its measure. The first that fits counts.
KINDS = {
    "cost": r"[$€£¥]|usd|eur|cost|price|\w/ ?[km]w",
    "limit": r"\b[kmg]w(?!h)",
    "hours": r"time|(?<!/)(?<!per )(?<!\d )\b(hours?|hrs?|h|minutes|duration)\b",
}


def words(text: str) -> list[str]:
    """Such as "min", "up" and "time" for "minUpTime"."""
    text = re.sub(r"\\(text|math)\w*|(?<=[a-z])(?=[A-Z])", " ", normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+|\d+", text.lower())


def key(text: str) -> str:
    return "".join(words(text))


def split(heading: str) -> tuple[str, str]:
    """The words and the unit of measure: "P_max [MW]" gives "p max" and "mw"."""
    heading = normalize("NFKC", heading[:200])
    if not (match := BRACKETS.search(heading) or MEASURE.search(heading)):
        return " ".join(words(heading)), ""
    return " ".join(words(heading.replace(match[0], " "))), match[0].lower().strip(
        "()[]{}【】〔〕 _,"
    )


def kind_of(text: str) -> str:
    return next((kind for kind, sign in KINDS.items() if re.search(sign, text)), "")


def is_measure(cell: object) -> bool:
    """Whether a cell holds only a unit of measure, as in the second line of a header."""
    return isinstance(cell, str) and split("x " + cell)[0] == "x"


def letter(heading: str) -> str:
    """The bare coefficient in a heading such as "a_i" or "Cost a ($/h)"."""
    stem = re.sub("fuel|cost|coef(f|ficient)?| ", "", split(heading)[0])
    return re.sub("(?<=^[abc])[igj]$", "", stem)


@lru_cache(maxsize=4096)
def recognise(heading: str, as_written: bool = False) -> str | None:
    """The field that a heading spells: as written, or else without padding and in any order."""
    if heading in SPELLINGS:
        return heading
    stem, measure = split(heading)
    kind, forms = kind_of(measure), [words(heading[:200]), stem.split()]
    if re.fullmatch("su|start ?up|sd|shut ?down|cold( start( ?up)?)?", stem):
        forms.insert(0, [key(stem), kind])  # only the measure tells what these are
    for form in forms:
        if match := KNOWN.fullmatch("".join(form)):
            return match.lastgroup
    if as_written or heading[:1].isdigit():
        return None
    for form in [stem.split()] if kind or "/" in measure else forms:
        core = [SYNONYMS.get(word, word) for word in form if not PADDING.fullmatch(word)]
        for order in permutations(core) if len(core) <= MOST_WORDS else ():
            match = KNOWN.fullmatch("".join(order))
            if match and match.lastgroup not in (*SERIES, "name"):
                return match.lastgroup
    return None


@lru_cache(maxsize=4096)
def hints(heading: str) -> list[str]:
    """The fields of a unit that an unknown heading may mean."""
    stem, measure = split(heading)
    if UNRELATED.search(stem) or re.search("reserve|delay|heat|fuel$", stem):
        return []
    text = "\n".join([stem, letter(heading), f"{stem} {measure}"])
    found = [f for f, clues in CLUES.items() if all(re.search(c, text, re.M) for c in clues)]
    return found + get_close_matches(stem.replace(" ", "_"), [*CLUES, "initial_hours"], 1, TYPO)
