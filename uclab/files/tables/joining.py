"""Step 3: join the blocks of units into one fleet, by name."""

import re
from dataclasses import replace
from unicodedata import normalize

from uclab.errors import InputError
from uclab.files.tables.blocks import Block
from uclab.files.tables.cells import Cell, Column, text_of
from uclab.files.tables.headings import SERIES
from uclab.files.tables.job import Job


def join(blocks: list[Block], job: Job, listed: bool) -> list[Column]:
    """The fleet's columns. Sources that the caller `listed` all count, as do sheets in `sheet=`."""
    names = {block: _names(block) for block in blocks}
    fields = {block: {c.field for c in block.columns if c.numbers} - {"name"} for block in blocks}
    blocks.sort(key=lambda block: ("p_max" not in fields[block], block.title not in job.sheets))
    main, parts = blocks[0], blocks[:1]
    for block in blocks[1:]:
        wanted, shared = listed or block.title in job.sheets, names[main].keys() & names[block]
        is_fleet = {"p_min", "p_max"} <= fields[block] & fields[main]
        is_rival = is_fleet and block.title != main.title and not wanted
        if is_rival and main.title not in job.sheets and shared and _agree(main, block):
            is_rival = False  # it only repeats the limits
        if is_rival and main.title not in job.sheets:
            titles = [b.title for b in blocks if b.find("p_max")]
            advice = f"if they are one fleet, pass sheet={titles}; else name one"
            advice = f"choose with sheet={titles[0]!r}" if shared else advice
            raise InputError(f"{main.source}: the sheets {titles} all hold units; {advice}")
        if not is_rival and (is_fleet or wanted or (shared and fields[block] - fields[main])):
            parts.append(block)
        elif not is_rival:
            job.warnings.append(
                f"{block.source}: skipped a table with no new field, or no known name"
            )
    job.notes += [note for block in parts for note in block.notes]
    return main.columns if len(parts) == 1 else _merge({block: names[block] for block in parts})


def _agree(one: Block, other: Block) -> bool:
    pairs = ((a, b) for a in one.columns if a.field for b in other.find(a.field))
    return all(sorted(a.numbers) == sorted(b.numbers) for a, b in pairs)


def _names(block: Block) -> dict[str, str]:
    """Label the column of names, and give the place of each name. Letter case does not matter."""
    named, first = block.find("name"), block.columns[0]
    named.sort(key=lambda c: (not c.settled, None in c.cells, "name" not in c.stem, any(c.numbers)))
    for column in named[1:]:  # of "No." and "Name", the name
        column.field, column.settled = None, True
    distinct = len(set(first.cells) - {None}) == len(first.cells) > len(first.numbers)
    if not named and first.unknown and distinct:
        first.field, named = "name", [first]
    for column in (column for column in block.columns if column.field in SERIES):
        # Beside an initial status, a plain "hours" is the time in that status.
        is_duration = re.fullmatch("hours?|hrs?|duration", column.stem)
        column.field = "initial_hours" if is_duration and block.find("initial_status") else None
    keys = [normalize("NFC", text_of(c)).casefold() for column in named[:1] for c in column.cells]
    return dict(zip(keys, first.places, strict=False))


def _merge(parts: dict[Block, dict[str, str]]) -> list[Column]:
    """A block adds columns to the units so far, or units of its own if it has their limits."""
    places: dict[str, str] = {}
    merged: dict[tuple[str, str], tuple[Column, dict[str, Cell]]] = {}
    for block, names in parts.items():
        if len(names) != len(block.columns[0].cells):
            raise InputError(f"{block.source}: to join it, each unit needs a name of its own")
        if places and not block.find("p_max") and (new := [n for n in names if n not in places]):
            raise InputError(f"{names[new[0]]}: the table with p_max has no unit of this name")
        places |= {name: place for name, place in names.items() if name not in places}
        for column in block.columns:
            key = (column.field or column.heading, "" if column.field == "name" else column.measure)
            cells = merged.setdefault(key, (column, {}))[1]
            for name, cell in zip(names, column.cells, strict=True):
                if cells.setdefault(name, cell) != cell and column.field not in (None, "name"):
                    both = f"{text_of(cell)}, but {text_of(cells[name])} in {places[name]}"
                    raise InputError(f"{names[name]}, {column.field}: {both}")
    rows = list(places.values())
    return [replace(c, cells=list(map(x.get, places)), places=rows) for c, x in merged.values()]
