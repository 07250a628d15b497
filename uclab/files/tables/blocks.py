"""Cut a sheet into blocks, each turned so that its headings stand above its values."""

from dataclasses import replace
from itertools import product
from math import isclose

from uclab.errors import InputError
from uclab.files.tables import cells
from uclab.files.tables.cells import Block, Cell, are_periods, is_data, is_value, numbers, text_of
from uclab.files.tables.headings import SERIES, ZONE, hints, is_measure
from uclab.files.tables.job import Job
from uclab.files.tables.sheets import Sheet

SEARCHED = 200  # the most cells of a line that are looked at for headings, and the most blocks
Line = list[Cell]


def cut(sheet: Sheet, job: Job, with_units: bool) -> list[Block]:
    """Take out the table with the clearest header, along or across, until none is left."""
    blocks: list[Block] = []
    for _ in range(SEARCHED):
        views = sorted((sheet, sheet.turn()), key=lambda view: view.turned)
        lines = [(view, r) for view in views for r in range(len(view.rows))]
        scores = [_unit_score(view.rows[r], job) * with_units for view, r in lines]
        of_units = any(scores)
        if not any(scores := scores if of_units else [_series_score(v, r, job) for v, r in lines]):
            break
        sheet, header = lines[scores.index(max(scores))]
        blocks.append(_take(sheet, header, _span(sheet, header, job, of_units), job, of_units))
        sheet.caption *= not of_units  # what is left is not what the title names
    bare = [block for view in views if (block := _bare(view, job)).columns]
    bare.sort(key=lambda b: (not any(c.are_periods for c in b.columns), -len(b.columns[0].cells)))
    job.blocks += blocks + bare[:1]
    return blocks + bare[:1]


def with_header(sheet: Sheet, names: tuple[str | None, ...]) -> Sheet:
    """A sheet of bare numbers, with the caller's headings for its columns or else its rows."""
    filled = [row for row in sheet.rows if set(row) != {None}]
    for view in (sheet, replace(sheet, rows=filled).turn()):
        start = next((r for r, row in enumerate(view.rows) if len(numbers(row)) > 1), 0)
        if len(view.rows[0]) == len(names):
            rows = [list(map(cells.clean, names)), *view.rows[start:]]
            return replace(view, rows=rows, first_row=view.first_row + start - 1, lengths=())
    size = f"{len(sheet.rows[0])} columns and {len(filled)} rows"
    raise InputError(f"{sheet.source}: it has {size}, but columns= names {len(names)}")


def _unit_score(line: Line, job: Job) -> float:
    """How many headings of units a line has, likely ones as a fraction; 0 if it may be chance."""
    texts = {cell for cell in line[:SEARCHED] if isinstance(cell, str)}
    fields = job.fields(texts) - {*SERIES}
    likely = sum(not job.field(text) and bool(hints(text)) for text in texts if fields)
    enough = len(fields) + likely >= (2 if "name" in fields else 3)
    return len(fields) + likely / SEARCHED if enough else 0


def _series_score(view: Sheet, r: int, job: Job) -> float:
    """How many of a line's cells are headings of a series with values below them."""
    line, score = view.rows[r], 0.0
    for c, field in enumerate(map(job.field, line[:SEARCHED])):
        rows = view.rows[r + 1 : r + 30] if field in SERIES else []
        below = [row for row in rows if row[c] is not None and not is_measure(row[c])]
        if field == "zone":  # in a corner, it names the zones below it, not the periods beside it
            score += view.turned * are_periods([row[c] for row in below]) / 2
        elif below and is_value(below[0][c]):
            is_title = not any(line[:c] + line[c + 1 :]) and any(map(is_value, below[0][c + 1 :]))
            score += not is_title and (field == "period" or not numbers(line))
    return score


def _span(view: Sheet, header: int, job: Job, of_units: bool) -> list[int]:
    """All columns but those of another table: one at the side, or one that starts lower down."""
    line, tops = view.rows[header], list(zip(*view.rows[: header + 4], strict=True))
    if not of_units:
        lower = (job.fields(top[header + 1 :]) for top in tops)
        return [c for c, fields in enumerate(lower) if not fields & {"demand", "reserve"}]
    heads, found = list(map(job.field, line)), list(map(job.fields, tops))
    end = next((c for c, f in enumerate(heads) if f == "name" and line[c] in line[:c]), len(line))
    own = [c for c in range(end) if heads[c] not in (None, *SERIES)]
    span = [c for c in range(own[0], own[-1] + 1) if heads[c] != "demand"]
    # Between units and demand, these go with the latter. Names at the left may lack a heading.
    doubtful = {c for c, x in enumerate(line) if found[c] or numbers([x]) or (c > own[0] and not x)}
    for side in (range(own[0] - 1, -1, -1), range(own[-1] + 1, end)):
        kept: list[int] = []
        for c in side:
            gaps = [i for i, k in enumerate(kept) if not any(tops[k][header:])]
            if "demand" in found[c] or ("period" in found[c] and gaps):
                kept = kept[: gaps[-1]] if gaps else kept
                while kept and not gaps and kept[-1] in doubtful:
                    kept.pop()
                break
            kept.append(c)
        span += kept
    return sorted(span)


def _take(view: Sheet, header: int, span: list[int], job: Job, of_units: bool) -> Block:
    """The table under a header (-1 for none). It leaves the sheet."""
    top = [view.rows[header][c] if header >= 0 else None for c in span]
    titles, body, end = list(map(text_of, top)), dict[int, Line](), len(view.rows)
    known = [i for i, cell in enumerate(top) if of_units and job.field(cell)] or range(len(span))
    for r in range(header + 1, end):
        line = [view.rows[r][c] for c in span]
        if all(line[i] is None for i in known) and not job.fields(line):
            if view.turned and body and not of_units:  # a gap within a line is a lost value
                body[r] = line
        elif not body and not numbers(line) and any(map(is_measure, line)):
            measures = [f" ({text_of(cell).strip('()[]')})" if cell else "" for cell in line]
            titles = list(map(str.__add__, titles, measures))
        elif body and line != top and header >= 0 and _is_header(line, job, r - 1 not in body):
            end = r if any(map(is_data, body[max(body)])) else body.popitem()[0]  # with its title
            break
        elif line == top or (_is_aside(view, r, line, body) if of_units else cells.is_remark(line)):
            job.notes.append(f"{view.place(r)}: skipped as a remark or a total")
        else:
            body[r] = line
            size = view.lengths[header] if view.lengths and not view.turned else span[-1] + 1
            if any(view.rows[r][size : span[-1] + 1]):  # a stray delimiter has shifted the line
                what = f"expected {size} cells, as in the header, got {view.lengths[r]}"
                raise InputError(f"{view.place(r)}: {what}; is a comma in a number or a name?")
    while body and set(body[next(reversed(body))]) == {None}:
        body.popitem()
    for row, c in product(view.rows[max(header, 0) : end], span):
        row[c] = None
    places, place = [view.place(r) for r in body], view.place(header) if any(top) else view.source
    columns = [
        job.column(t, x, places, place) for t, *x in zip(titles, *body.values(), strict=True)
    ]
    columns = [c for c in columns if (c.field and of_units) or set(c.cells) - {None}]
    for column in columns if not of_units else ():
        in_corner = view.turned and column is columns[0] and column.field == "zone"
        may_be_time = in_corner or (column.unknown and not ZONE.fullmatch(column.stem))
        if may_be_time and (column.are_periods or cells.is_time(column.cells[0])):
            column.field = "period"
    return Block(view.source, view.title, view.caption, columns, of_units)


def _is_header(line: Line, job: Job, after_gap: bool) -> bool:
    """Whether another table begins here. A unit may be named "H" or "demand"."""
    fields, values = job.fields(line), numbers(line)
    if fields & {"period", "demand"} and (len(values) < 3 or are_periods(values)):
        return True
    return after_gap and "demand" in fields if values else len(fields) > (not after_gap)


def _is_aside(view: Sheet, r: int, line: Line, above: dict[int, Line]) -> bool:
    """Whether a line is a remark or a total. A unit may have a name that looks like either."""
    label = text_of(next(filter(None, line), None))
    if len(numbers(line)) < 3 or not cells.SUMMARY.fullmatch(label):
        # Only text files have whole units commented out.
        return cells.is_remark(line) and (len(numbers(line)) < 3 or bool(view.lengths))
    pairs = zip(line, map(sum, map(numbers, zip(*above.values(), strict=True))), strict=False)
    if not any(isinstance(a, float) and a and isclose(a, b, rel_tol=1e-3) for a, b in pairs):
        raise InputError(f"{view.place(r)}: is {label!r} a unit? Rename it or remove it")
    return True


def _bare(view: Sheet, job: Job) -> Block:
    """A sheet's numbers as one table, with the line above them as its header or its title."""
    data = (r for r, x in enumerate(view.rows) if any(map(is_data, x)) and not cells.is_remark(x))
    first = next(data, 0)
    above = [r for r, x in enumerate(view.rows[:first]) if any(x) and not any(map(is_measure, x))]
    header, view = max(above, default=-1), replace(view, rows=[*view.rows], lengths=())
    line = view.rows[header]
    filled = [c for c, cell in enumerate(line) if cell]
    if above and len(filled) == 1 and any(view.rows[first][filled[0] + 1 :]):
        view.caption, view.rows[header] = f"{view.caption}|{line[filled[0]]}", [None] * len(line)
    return _take(view, header, list(range(len(line))), job, of_units=False)
