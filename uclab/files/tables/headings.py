"""What a heading says: its words, its unit of measure, and the field that they name or hint at."""

import re
import unicodedata
from functools import lru_cache
from itertools import chain, permutations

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
PADDING = re.compile("[gijku]|gen|generators?|units?|plant|thermal|of|the|value|param|mw|limit")
SYNONYMS = {"price": "cost", "costs": "cost", "c": "cost", "minimal": "min", "maximal": "max"}

# Words that make an unknown heading worth a question, if the field is missing. The first wins.
UP, OFF = r"((?<!start )\bup|\bon(line)?\b|\brun|operat)", r"(down|\boff|\bstop|\bidle)"
PAST = r"(\bini|before|prev|since)"
HINTS = {
    "initial_output": f"(?=.*{PAST}).*(output|power)",
    "startup_limit": r"(?=.*(start|\bsu\b)).*(ramp|lim|cap|max|mw$)|^(su|sur|start ?up)$",
    "shutdown_limit": r"(?=.*(shut|\bsd\b)).*(ramp|lim|cap|max|mw$)|^(sd|sdr|shut ?down)$",
    "ramp_up": r"^(?!.*down)(?=.*(ramp|grad|rate|delta)).*(up|inc)|\b(ru[pl]?|r up)\b",
    "ramp_down": r"^(?!.*up)(?=.*(ramp|grad|rate|delta)).*(do?w?n|dec)|\b(rdl?|r ?do?w?n)\b",
    "ramp": "ramp|gradient|^rr$",
    "cold_start_hours": "(?=.*cold).*(hour|hr|time)",
    "cold_start_cost": "cold|^sc$",
    "hot_start_cost": r"\bhot|^sh$",
    "start_cost": r"start(?!s)|\b(c?su|suc|stc)\b",
    "shutdown_cost": r"shut|\bstop|\bc?sd\b",
    "hours_on": f"(?=.*{PAST}).*{UP}|hours online",
    "hours_off": f"(?=.*{PAST}).*{OFF}|hours offline",
    "initial_status": r"\bini|status|\bstate\b|^is$",
    "min_time": f"(?=.*min)(?=.*{UP}).*{OFF}",
    "min_up": rf"(?=.*(min|time)).*{UP}|minup|^(mu|up)$|\bm?ut\b",
    "min_down": rf"(?=.*(min|time)).*{OFF}|^(md|down)$|\bm?dt\b",
    "must_run": "must",
    "p_max": r"max|upper|\bcap|size|\brat(ed|ing)|\bnom",
    "p_min": r"min\b|minim|lower|stable",
    "cost_quadratic": r"quad|squar|wh?\W{0,2}2|^([ac] ?2?|alpha|gamma)$",
    "cost_linear": r"cost|price|margin|\bvar|/ ?[km]wh|^([ab]|[ac] ?1|beta|mc|srmc)$",
    "cost_fixed": r"cost|fix|no ?load|idle|stand ?by|\bnlc?\b|/ ?h|^([abc]|[ac] ?0|alpha|gamma)$",
}
UNRELATED = re.compile(
    r"\b(bus|node|zone|area|region|year|month|day|date|weekday|emissions?|co ?2|nox|so ?[2x]|type"
    r"|tech\w*|owner|lat\w*|lon\w*|notes?|comments?|q ?g? ?(min|max)?|mvar|v ?(min|max)|voltage"
    r"|wind|solar|pv|temp\w*|shares?|outage|mean|invest\w*|capital|index|id|no)\b(?! load)|^fuel$"
)
ZONE = re.compile(r"(?!.*(res|wind|solar|pv|price|\bq)).*\b(zone|bus|area|node|region).*|\d{1,3}")
BRACKETS = re.compile(r"[(\[].*[)\]]|(?<=\s)\{.*\}")
MEASURE = re.compile(
    r"([\s_,/]+(in )?|(?<=[a-z])(?=[MkG]W))(?i:([$€£]|usd|eur|[kmg]wh?|p\.?u\.?|h|hrs?|hours"
    r"|minutes|%|pct|percent|per(?=[ _]))(([/_]| per |(?<=per) )\S+)?)$"
)
MONEY, PERCENT = "[$€£¥]|usd|eur|cost|price", "%|pct|percent"


def words(text: str) -> list[str]:
    """Such as "min", "up" and "time" for "minUpTime"."""
    text = re.sub(r"\\(text|math)\w*|(?<=[a-z])(?=[A-Z])", " ", unicodedata.normalize("NFKC", text))
    return re.findall(r"[^\W\d_]+|\d+", text.lower())


def key(text: str) -> str:
    return "".join(words(text))


def split(heading: str) -> tuple[str, str]:
    """The words and the unit of measure: "P_max [MW]" gives "p max" and "mw"."""
    heading = unicodedata.normalize("NFKC", heading[:200])
    match = BRACKETS.search(heading) or MEASURE.search(heading)
    measure = match[0].lower().strip("()[]{} _,/") if match else ""
    return " ".join(words(heading.replace(match[0], " ") if match else heading)), measure


def is_measure(cell: object) -> bool:
    """Whether a cell holds only a unit of measure, as in the second line of a header."""
    return isinstance(cell, str) and split("x " + cell)[0] == "x"


def letter(heading: str) -> str:
    """The bare coefficient in a heading such as "a_i" or "Cost a ($/h)"."""
    stem = re.sub("fuel|cost|coef(f|ficient)?| ", "", split(heading)[0])
    return re.sub("(?<=^[abc])[igj]$", "", stem)


@lru_cache(maxsize=4096)
def hints(heading: str) -> list[str]:
    stem, measure = split(heading)
    is_other = UNRELATED.search(stem) or re.search("reserve|delay|heat|fuel$", stem)
    texts = () if is_other else (stem, letter(heading), f"{stem} {measure}")
    return [f for f, hint in HINTS.items() if any(re.search(hint, text) for text in texts)]


@lru_cache(maxsize=4096)
def recognise(heading: str) -> str | None:
    if heading in SPELLINGS or heading[:1].isdigit():
        return heading if heading in SPELLINGS else None
    stem, measure = split(heading)
    kind = "cost" if re.search(MONEY, measure) else "limit" if "w" in measure else ""
    kind = "hours" if re.fullmatch(f"h|{HOURS}", measure) else kind
    forms = [words(heading[:200]), stem.split()]
    if re.fullmatch("su|start ?up|sd|shut ?down|cold( start( ?up)?)?", stem):
        forms.insert(0, [stem.replace(" ", ""), kind])  # only the measure tells what these are
    cores = [stem.split()] if kind or "/" in measure else forms
    cores = [[SYNONYMS.get(w, w) for w in core if not PADDING.fullmatch(w)] for core in cores]
    for form in chain(forms, *(permutations(core) for core in cores if len(core) <= 5)):
        match = KNOWN.fullmatch("".join(form))
        if match and (form in forms or match.lastgroup not in (*SERIES, "name")):
            return match.lastgroup
    return None
