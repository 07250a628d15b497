"""Find demand and reserve among the blocks that hold no units, and read them."""

import os
import re
from typing import Any

from uclab.errors import InputError
from uclab.files.tables.blocks import cut
from uclab.files.tables.cells import SUMMARY, Block, Column, is_time, text_of
from uclab.files.tables.clock import read_clock
from uclab.files.tables.headings import UNRELATED, ZONE
from uclab.files.tables.job import Job
from uclab.files.tables.labels import objection
from uclab.files.tables.sheets import is_frame, open_sheets
from uclab.system.validation import check_size, expected, non_negative, reserve_for, series

# A sheet with such a title needs no header. The second of Sheet1 and Sheet2 counts too.
TITLES = {"demand": r"(?i)demand|load|^(sheet|tabelle|feuil|hoja) ?2$"}
TITLES["reserve"] = r"(?i)(^|\|)(spinning )?reserve"
PART = re.compile(r"(load|demand) \d{1,3}|((load|demand) )?(north|south|east|west|centr).*")


def read_series(blocks: list[Block], demand: Any, reserve: Any, job: Job, loads: Any = ()) -> dict:
    """Demand and reserve, from the arguments or else the blocks. `loads` is an earlier demand."""
    found: dict[str, Any] = {}
    for field, given in (("demand", demand), ("reserve", reserve)):
        if hasattr(given, "to_frame") and hasattr(getattr(given, "index", None), "freq"):
            given = given.to_frame(field)  # a Series, with its time stamps
        is_name = isinstance(given, str) and (field == "demand" or re.search(r"\.\D{3,}$", given))
        with job.problems.at():
            if is_name or isinstance(given, os.PathLike) or is_frame(given):
                sheets = open_sheets(given, field, job)
                own = [block for sheet in sheets for block in cut(sheet, job, with_units=False)]
                # Its reserve, like its demand, overrules that of the source.
                blocks = own if any(block.find("reserve") for block in own) else blocks + own
                if not (block := _find(field, own, job, own=True)):
                    what = f"{field} as a row or a column, besides any numbers of periods"
                    raise InputError(f"{sheets[0].source}: expected {what}")
                found[field] = _read(field, block, loads, job)
            elif given is not None:
                values = series(field, given) if field == "demand" else reserve_for(loads, given)
                found[field] = values
                job.notes += [f"reserve: took {given}"] if isinstance(given, str) else []
            elif block := _find(field, blocks, job, own=False):
                found[field] = _read(field, block, loads, job)
        loads = found.get("demand", loads)
    return found if loads else {}


def _find(field: str, blocks: list[Block], job: Job, own: bool) -> Block | None:
    """The block with the field, if any. The blocks may be its `own`: those of a file for it."""
    # Rows that are buses, with no periods at all, are no series.
    by_bus = [b for b in blocks if any(len({*column.cells}) > 1 for column in b.find("zone"))]
    blocks = [block for block in blocks if block.find("period") or block not in by_bus]
    open_to = [block for block in blocks if _spare(block) and not block.find("demand")]
    others = open_to if own or field == "demand" else []
    found = (
        [block for block in blocks if block.find(field)]
        or [block for block in open_to if re.search(TITLES[field], block.caption)]
        or [b for b in others if own or (_are_zones(b) and not UNRELATED.search(b.caption.lower()))]
    )
    found = [block for block in found or others if block.title in job.sheets] or found
    if len(found) > 1:
        places = " and in ".join(block.source for block in found[:4])
        raise InputError(f"{field}: expected it once, found it in {places}; name one in sheet=")
    for c in (c for b in blocks for c in _spare(b) if field == "reserve" and not found):
        if re.search("reserv|spin", c.stem) and not re.search("down|price|cost", c.stem):
            advice = f"if it is the reserve, {job.advice({c.heading: field})}"
            raise InputError(f"{c.place}, column {c}: {advice}; else give None instead")
    return found[0] if found else None


def _spare(block: Block) -> list[Column]:
    """The columns of numbers that could be the series."""
    spare = [column for column in block.columns if column.unknown and column.numbers]
    likely = [c for c in spare if ZONE.fullmatch(c.stem) or re.search("demand|load", c.stem)]
    return [c for c in spare if c in likely or not (block.columns[1:] and UNRELATED.search(c.stem))]


def _are_zones(block: Block) -> bool:
    in_corner = any(ZONE.fullmatch(column.stem) for column in block.find("period"))
    return in_corner or all(ZONE.fullmatch(column.stem) for column in _spare(block))


def _columns(field: str, block: Block, job: Job) -> list[Column]:
    """The column of the series, or those that add up to it."""
    spare, headed = _spare(block), block.find(field)
    totals = [c for c in spare if re.search(r"\b(total|sum|system|all)\b", c.stem)]
    columns = [column for column in headed if column.settled] or headed or totals or spare
    first, values = columns[0], columns[0].numbers
    counts = values[2:] and values[0] <= 1 and all(x in range(len(values) + 1) for x in values)
    if headed and field == "demand" and counts and (spare or first.are_periods):
        said = {first.heading: "zone" if block.find("period") else None}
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
            doubt += f"; if they add up to it, {job.advice({c.heading: field for c in columns})}"
        doubt += "" if first.heading else "; if commas come before decimals, say so in decimal="
    else:
        doubt = objection(field, first.measure).format(c=first)
    if doubt and not first.settled:
        raise InputError(f"{first.place}: {doubt}")
    return columns


def _read(field: str, block: Block, demand: Any, job: Job) -> list[float]:
    """The values in MW, summed over the zones, which have a column each or rows of their own."""
    columns, times = _columns(field, block, job), block.find("period")
    times.sort(key=lambda column: (not is_time(column.cells[0]), not job.field(column.heading)))
    zones: dict[str, list[int]] = {}
    names = next((column.cells for column in block.find("zone")), [""] * len(columns[0].cells))
    for row, zone in enumerate(names):
        zones.setdefault(text_of(zone), []).append(row)
    # Each listed period needs a demand, but a single percentage may give all the reserve.
    needed, parts = columns + times[:1] if field == "demand" else columns, []
    for rows in (rows for zone, rows in zones.items() if not SUMMARY.fullmatch(zone)):
        while rows[1:] and all(column.cells[rows[-1]] is None for column in needed):
            rows.pop()
        check_size(1, len(rows))
        read_clock([column.take(rows) for column in times], job)
        parts += [_power(field, column.take(rows), job) for column in columns]
    job.problems.raise_if_any()
    if len({len(part) for part in parts}) != 1:
        raise InputError(f"{block.source}, {field}: expected as many periods in every zone")
    for column in columns:
        column.field = field
    job.used += times[:1] + columns
    how = f", the sum of {len(parts)} zones or buses" if parts[1:] else ""
    job.notes.append(f"{block.source}: read {len(parts[0]):,} periods of {field}{how}")
    values = [sum(powers) for powers in zip(*parts, strict=True)]
    return _reserve(columns[0], values, demand, job) if demand and field == "reserve" else values


def _power(field: str, column: Column, job: Job) -> list[float]:
    values, hours = [], job.step if re.search(r"wh\b", column.measure) else 1
    for cell, place in zip(column.values(), column.places, strict=True):
        with job.problems.at(place):
            values.append(non_negative(field, cell) / hours)
    return values


def _reserve(column: Column, values: list[float], demand: Any, job: Job) -> list[float]:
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
