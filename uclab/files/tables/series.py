"""Step 5: find demand or reserve among the blocks that hold no units, and read it."""

import re

from uclab.errors import InputError, Problems
from uclab.files.tables.blocks import Block
from uclab.files.tables.cells import SUMMARY, Column, are_periods, is_time, text_of
from uclab.files.tables.clock import period_hours
from uclab.files.tables.headings import UNRELATED
from uclab.files.tables.job import Job
from uclab.files.tables.labels import conflict, skip
from uclab.system.validation import check_size, expected, non_negative

Power = list[float]  # MW in each period
# A sheet with such a title needs no header. The second of Sheet1 and Sheet2 counts too.
TITLES = {"demand": r"(?i)demand|load|^(sheet|tabelle|feuil|hoja) ?2$"}
TITLES["reserve"] = r"(?i)(^|\|)(spinning )?reserve"
ZONE = re.compile(r"(?!.*(res|wind|solar|pv|price|\bq)).*\b(zone|bus|area|node|region).*|\d{1,3}")
DATE = re.compile("[^:]{6,}( 00:00:00)?")
PART = re.compile(r"(load|demand) \d{1,3}|((load|demand) )?(north|south|east|west|centr).*")


def read_series(field: str, blocks: list[Block], job: Job, demand: Power, own: bool) -> Power:
    """The values in MW, if any. The blocks may be its `own`: those of a file given for it."""
    # Rows that are buses, with no periods at all, are no series.
    blocks = [b for b in blocks if _times(b) or all(len({*c.cells}) < 2 for c in b.find("zone"))]
    open_to = [block for block in blocks if _spare(block) and not block.find("demand")]
    others = open_to if own or field == "demand" else []
    found = (
        [block for block in blocks if block.find(field)]
        or [block for block in open_to if re.search(TITLES[field], block.title)]
        or [b for b in others if own or (_are_zones(b) and not UNRELATED.search(b.title.lower()))]
    )
    chosen = [block for block in found or others if block.title in job.sheets]
    found = chosen or found
    if len(found) > 1:
        places = " and in ".join(block.source for block in found[:4])
        raise InputError(f"{field}: expected it once, found it in {places}; name one in sheet=")
    if not found:
        likely = (c for b in blocks for c in _spare(b) if re.search("reserv|spin", c.stem))
        for c in (c for c in likely if demand and not re.search("down|price|cost", c.stem)):
            advice = f"if it is the reserve, {job.advice({c.heading: field})}"
            raise InputError(f"{c.place}, column {c}: {advice}; else give None instead")
        return []
    block, columns = found[0], _columns(field, found[0], job)
    parts = [_read(column, rows, block, job) for column in columns for rows in _zones(block)]
    if len({len(part) for part in parts}) > 1:
        raise InputError(f"{block.source}, {field}: expected as many periods in every zone")
    how = f", the sum of {len(parts)} zones or buses" * (len(parts) > 1)
    job.notes += [f"{block.source}: read {len(parts[0]):,} periods of {field}{how}", *block.notes]
    job.used += columns
    values = [sum(powers) for powers in zip(*parts, strict=True)]
    if field == "demand":
        skip([c for c in block.columns if not c.field and c not in _times(block)], job)
    return _reserve(columns[0], values, demand, job) if demand and field == "reserve" else values


def _spare(block: Block) -> list[Column]:
    """The columns of numbers that could be the series."""
    spare = [c for c in block.columns if c.unknown and c.numbers and not are_periods(c.cells)]
    likely = [c for c in spare if ZONE.fullmatch(c.stem) or re.search("demand|load", c.stem)]
    return [c for c in spare if c in likely or not (block.columns[1:] and UNRELATED.search(c.stem))]


def _times(block: Block) -> list[Column]:
    """The columns that number or stamp the periods. Those across may have "Zone" in the corner."""
    corner = [c for c in block.columns[:1] if c.field == "zone" and ", column " in c.place]
    likely = [c for c in block.columns if c.unknown or c in corner]
    return block.find("period") or [column for column in likely if are_periods(column.cells)]


def _are_zones(block: Block) -> bool:
    in_corner = any(column.field == "zone" for column in _times(block))
    return in_corner or all(ZONE.fullmatch(column.stem) for column in _spare(block))


def _zones(block: Block) -> list[list[int]]:
    """The rows of each zone, for a table with a row for each zone and period; else all rows."""
    zones = [column.cells for column in block.find("zone") if column not in _times(block)]
    rows: dict[str, list[int]] = {}
    for row in range(len(block.columns[0].cells)):
        rows.setdefault(text_of(zones[0][row]) if zones else "", []).append(row)
    return [rows[zone] for zone in rows if not SUMMARY.fullmatch(zone)]


def _columns(field: str, block: Block, job: Job) -> list[Column]:
    """The column of the series, or those that add up to it."""
    spare, headed = _spare(block), block.find(field)
    totals = [c for c in spare if re.search(r"\b(total|sum|system|all)\b", c.stem)]
    columns = [column for column in headed if column.settled] or headed or totals or spare
    first, values = columns[0], columns[0].numbers
    counts = values[2:] and values[0] <= 1 and all(x in range(len(values) + 1) for x in values)
    headings, doubt = [column.heading for column in columns], None
    if headed and field == "demand" and counts and (spare or are_periods(values)):
        said = {first.heading: "zone" if _times(block) else None}
        said |= {column.heading: field for column in spare}
        doubt = f"column {first} seems to count, not to hold MW"
        doubt += f"; if {spare[0]} is the demand, {job.advice(said)}" if len(spare) == 1 else ""
    elif not first.heading and values[0] in (0, 1) and max(values) > 20:
        doubt = f"the first value could be a label; put {field!r} above the values"
    elif is_time(first.heading) or (first.heading.isdigit() and len(columns) > len(values)):
        doubt = "cannot tell which numbers are the periods; head the others 'Bus 1', 'Bus 2', ..."
    elif columns[1:] and (headed or not _are_zones(block)):
        doubt = f"expected {field} once, found several: {', '.join(map(str, columns[:6]))}; name "
        doubt += f"it, or each part of it, as in columns={{heading: {field!r}}}"
        if all(PART.fullmatch(column.stem) for column in columns):
            doubt += f"; if they add up to it, {job.advice(dict.fromkeys(headings, field))}"
        doubt += "; if commas come before decimals, say so in decimal=" * (not first.heading)
    if not first.settled and (doubt := doubt or conflict(field, first)):
        raise InputError(f"{first.place}: {doubt}")
    for column in columns:
        column.field = field
    return columns


def _read(column: Column, rows: list[int], block: Block, job: Job) -> list[float]:
    stamps = [c for c in block.columns if c.field in (None, "period") and is_time(c.cells[0])]
    dates = [c for c in stamps if all(DATE.fullmatch(str(cell)) for cell in c.cells if cell)]
    daily = [column for column in dates if len(set(column.cells[:3])) == len(column.cells[:3])]
    times = [*(c for c in stamps + _times(block) if c not in dates), *daily][:1]
    # Each listed period needs a demand, but a single percentage may give all the reserve.
    needed = [column, *times] if column.field == "demand" else [column]
    while rows[1:] and all(c.cells[rows[-1]] is None for c in needed):
        rows = rows[:-1]
    check_size(1, len(rows))
    column, values, problems = column.take(rows), [], Problems()
    for cell, place in zip(column.values(), column.places, strict=True):
        with problems.at(place):
            values.append(non_negative(str(column.field), cell))
    with problems.at():
        date = next((c.take(rows) for c in dates if all(c.cells) and c not in times), None)
        if times and (step := period_hours(times[0].take(rows), date, job)):
            job.steps.setdefault(step, f"column {times[0]}")
            job.used += [times[0]] * (times[0].field == "period" and times[0] not in job.used)
    problems.raise_if_any()
    return [x / job.step for x in values] if re.search(r"wh\b", column.measure) else values


def _reserve(column: Column, values: list[float], demand: list[float], job: Job) -> list[float]:
    place = f"{column.place}, column {column}"
    marked = {text_of(cell).endswith("%") for cell in column.numbers if cell}
    if len(marked) > 1:
        raise InputError(f"{place}: expected all or none of it in percent")
    if 0 < max(values) < 1 and not (column.settled or column.power or True in marked):
        advice = job.advice({column.heading: "reserve (share)"})
        raise InputError(f"{place}: it could be a share of demand; head it (MW), or {advice}")
    # "Reserve (%)" holds percentages, but "Reserve (10%)" holds the MW that they come to.
    in_percent = True in marked or re.match(r"\D*(%|pct|percent)", column.measure)
    whole = 1 if "share" in column.said else 100 if in_percent else None
    values = values * len(demand) if whole and len(values) == 1 else values
    if len(values) != len(demand):
        raise expected(place, f"as many values as demand has ({len(demand)})", len(values))
    return [load * x / whole for load, x in zip(demand, values, strict=True)] if whole else values
