"""Read people's tables, by asking where a guess would be needed.

One pipeline: open the `sheets`, cut them into `blocks`, join those of units (`joining`), give the
columns their `labels`, read the `series` with its `clock` and the `units`, and check the whole.
"""

import os
import re
from typing import Any

from uclab.errors import InputError
from uclab.files.assembly import assemble
from uclab.files.tables.blocks import Block, cut, with_header
from uclab.files.tables.headings import words
from uclab.files.tables.job import Job
from uclab.files.tables.joining import join
from uclab.files.tables.labels import label
from uclab.files.tables.saved import take_own_sheets
from uclab.files.tables.series import read_series
from uclab.files.tables.sheets import is_frame, open_sheets
from uclab.files.tables.units import unit_rows
from uclab.system import validation
from uclab.system.instance import Instance


def read(sources: list[Any], demand: Any, reserve: Any, job: Job) -> Instance:
    """The instance in one or more files or DataFrames."""
    source = "units DataFrame" if is_frame(sources[0]) else str(sources[0])
    sheets = [sheet for each in sources for sheet in open_sheets(each, "units", job)]
    fields: dict[str, Any] = {"name": "unnamed" if is_frame(sources[0]) else sources[0].stem[:200]}
    fields |= take_own_sheets(sheets, job)
    sheets.sort(key=lambda sheet: sheet.title not in job.sheets)
    sheets[:1] = [with_header(sheet, job.header) if job.header else sheet for sheet in sheets[:1]]
    blocks = [block for sheet in sheets for block in cut(sheet, job, with_units=True)]
    if not (fleets := [block for block in blocks if block.of_units]):
        raise InputError(
            f"{source}: found no header that names p_min, p_max and the costs; add one, or pass "
            "columns= with a list of fields (name, p_min, p_max, cost_linear, ...), one for each "
            "column in order or, if each row holds a field, one for each row"
        )
    columns = join(fleets, job, listed=len(sources) > 1)
    validation.check_size(len(columns[0].cells), 1)
    found, rows = label(columns, job), {}
    is_clear = not job.problems
    series = _series([block for block in blocks if not block.of_units], demand, reserve, job, [])
    if "demand" not in series and not job.problems:
        how = "add a column or sheet named 'demand', or pass demand= (--demand), a file or a list"
        job.problems.append(f"{source}: found units but no demand; {how}")
    for block in (block for block in blocks if not block.of_units):
        if unread := [c for c in block.columns if c.numbers and not {*block.columns} & {*job.used}]:
            said = job.warnings if block.find("name") else job.notes  # it may describe the units
            said.append(f"{block.source}: skipped {', '.join(map(str, unread[:3]))}")
    with job.problems.at():
        rows = unit_rows(found, job.step, job) if is_clear else {}
    job.defaults |= {} if "reserve" in series else {"reserve": "0"}
    job.check()
    fields |= {"demand": [0], "period_hours": job.step} | series
    instance = assemble(source, rows, job.problems, **fields)
    _check_scale(instance, source, job)
    return instance.replace(**job.report())


def amend(instance: Instance, demand: Any, reserve: Any, job: Job) -> Instance:
    """An instance from another format, with the demand or reserve that the caller gave."""
    series = _series([], demand, reserve, job, list(instance.demand))
    job.steps[instance.period_hours] = f"{instance.name} (load its .units_table to convert it)"
    job.check()
    job.problems.raise_if_any()
    if "demand" in series and "reserve" not in series and any(instance.reserve):
        job.notes.append(f"kept the reserve of {instance.name} in MW; reserve= sets another")
    job.notes[:0] = [note for note in instance.notes if not series.keys() & words(note)[:2]]
    instance = instance.replace(**series)
    if job.used:
        _check_scale(instance, instance.name, job)
    return instance.replace(**job.report())


def _check_scale(instance: Instance, source: str, job: Job) -> None:
    sizes, peak = [unit.p_max for unit in instance.units], max(instance.demand)
    capacity = sum(sizes) + float(max(instance.renewable_range[1]))
    facts = f"demand peaks at {peak:g}, and the capacity is {capacity:g}"
    in_shares = 0 < peak <= 1 <= min(sizes) / 10 and instance.demand[1:] and not job.saved
    if peak > 20 * capacity or 0 < 50 * peak < min(sizes) or in_shares:
        raise InputError(
            f"{source}: {facts}; is one in shares, per-unit, or in kW? Give both in MW"
        )
    job.notes += [f"no schedule can exist: {facts}"] * (peak > capacity)


def _series(blocks: list[Block], demand: Any, reserve: Any, job: Job, loads: Any) -> dict[str, Any]:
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
                if not (values := read_series(field, own, job, loads, own=True)):
                    what = f"{field} as a row or a column, besides any numbers of periods"
                    raise InputError(f"{sheets[0].source}: expected {what}")
            elif given is None:
                values = read_series(field, blocks, job, loads, own=False)
            elif field == "demand":
                values = list(validation.series(field, given))
            else:
                values = list(validation.reserve_for(tuple(loads), given))
                job.notes += [f"reserve: took {given}"] * isinstance(given, str)
            if values and (loads := values if field == "demand" else loads):
                found[field] = values
    return found
