"""Read an instance from tables: CSV and TSV files, workbooks and DataFrames."""

import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from uclab.errors import InputError, Problems, suggest
from uclab.files.assembly import assemble
from uclab.files.grid import Grid, from_frame, from_rows, from_text, is_frame
from uclab.files.headings import Headings, split
from uclab.files.reading import read_text
from uclab.files.series_table import Series, find_bare, find_headed
from uclab.files.unit_table import UnitTable, find_units, with_header
from uclab.files.workbook import read_workbook
from uclab.system import validation
from uclab.system.instance import Instance

# A sheet with such a title needs no header. The second of Sheet1 and Sheet2 counts too.
SHEET_TITLES = {
    "demand": r"demand|load|^(sheet|tabelle|feuil|hoja) ?2$",
    "reserve": "^(spinning )?reserve",
}
SETTINGS = ("name", "balance", "hot_start_rule")


class TableReader:
    """One call of `load`: its options, and the notes and problems that it gathers."""

    def __init__(
        self,
        columns: Any,
        sheet: str | Sequence[str] | None,
        decimal: str | None,
        encoding: str | None,
    ) -> None:
        if decimal not in (None, ".", ","):
            raise validation.expected("decimal", "'.' or ','", decimal)
        is_list = columns is not None and not isinstance(columns, Mapping)
        self.header = validation.sequence("columns", columns, "headings") if is_list else ()
        self.headings = Headings({} if is_list else columns or {})
        self.sheets = list(sheet) if isinstance(sheet, (list, tuple)) else [sheet] if sheet else []
        self.decimal, self.encoding = decimal, encoding
        self.notes: list[str] = []
        self.problems = Problems()
        self.opened: list[Grid] = []
        self.measures: dict[str, str] = {}  # such as "kw", with a heading that has it

    def read(self, source: Any, demand: Any, reserve: Any) -> Instance:
        """The instance in a table of units and the tables that go with it."""
        label = "units DataFrame" if is_frame(source) else str(source)
        grids = self._open(source, "units")
        fields: dict[str, Any] = {"name": "unnamed" if is_frame(source) else source.stem[:200]}
        fields |= self._settings(grids)
        rows: dict[str, dict[str, Any]] = {}
        with self.problems.at():
            table = self._take_units(grids, label)
            rows = table.read(self.notes, self.problems)
            for column in table.fields.values():
                self._record_measure(column.heading)
        series = self._demand_and_reserve(grids, demand, reserve)
        if "demand" not in series and not self.problems:
            self.problems.append(
                f"{label}: found units but no demand; add a column or sheet named 'demand', or "
                "pass demand= (--demand) with a file or a list"
            )
        if "reserve" not in series:
            self.notes.append("no reserve: took 0")
        self._check_options()
        instance = assemble(label, rows, self.problems, **fields, **{"demand": [0]} | series)
        return instance.replace(notes=self.notes + _check_scale(instance, label))

    def amend(self, instance: Instance, demand: Any, reserve: Any) -> Instance:
        """An instance from another format, with the demand or reserve that the caller gave."""
        series = self._demand_and_reserve([], demand, reserve, list(instance.demand))
        self._check_options()
        self.problems.raise_if_any()
        if "demand" in series and "reserve" not in series and any(instance.reserve):
            self.notes.append(f"kept the reserve of {instance.name} in MW; reserve= sets another")
        kept = [n for n in instance.notes if "reserve" not in series or "reserve" not in n]
        return instance.replace(notes=kept + self.notes, **series)

    def _open(self, source: Any, role: str) -> list[Grid]:
        if is_frame(source):
            grids = [from_frame(f"{role} DataFrame", source, self.decimal)]
        elif (suffix := Path(source).suffix.lower()) in (".xlsx", ".xlsm"):
            sheets = read_workbook(source)
            grids = [
                replace(
                    from_rows(f"{source}, sheet {title!r}", sheets[title], self.decimal),
                    title=title,
                )
                for title in sheets
            ]
        elif suffix in (".xls", ".xlsb", ".ods", ".numbers", ".json"):
            raise InputError(
                f"{source}: expected {role} in a .csv, .tsv or .xlsx file; save it as one"
            )
        else:
            grids = [
                from_text(str(source), read_text(source, self.notes, self.encoding), self.decimal)
            ]
        if not (grids := [grid for grid in grids if grid.rows]):
            raise InputError(f"{f'{role} DataFrame' if is_frame(source) else source}: it is empty")
        self.opened += grids
        return grids

    def _settings(self, grids: list[Grid]) -> dict[str, Any]:
        """The fields on the settings sheet of a saved workbook."""
        for grid in grids:
            if grid.rows[0][:2] == ["setting", "value"]:
                values = {str(row[0]): row[1] for row in grid.rows[1:] if row[0] is not None}
                with self.problems.at(grid.source):
                    Problems(validation.unknown_keys(values, (*SETTINGS, "reserve"))).raise_if_any()
                if isinstance(values.get("name"), float):
                    values["name"] = f"{values['name']:.15g}"
                return {key: values[key] for key in SETTINGS if key in values}
        return {}

    def _take_units(self, grids: list[Grid], label: str) -> UnitTable:
        """Find the one table of units, and cut it out of `grids`."""
        grids.sort(key=lambda grid: grid.title not in self.sheets)
        if self.header:
            grids[0] = with_header(grids[0], self.header)
        tables = {i: t for i, grid in enumerate(grids) if (t := find_units(grid, self.headings))}
        if not tables:
            raise InputError(
                f"{label}: found no header that names p_min, p_max and the costs; add one, or list "
                "the columns in order, as in columns=['name', 'p_min', 'p_max', 'cost_fixed', "
                "'cost_linear'], or say what yours mean, as in columns={'Upper': 'p_max'}"
            )
        chosen = [i for i in tables if grids[i].title in self.sheets] or list(tables)
        if len(chosen) > 1:
            titles = [grids[i].title for i in chosen]
            raise InputError(
                f"{label}: the sheets {titles} all hold units; choose with sheet={titles[0]!r}"
            )
        table = tables[chosen[0]]
        grids[:] = [table.remainder(), *(grid for i, grid in enumerate(grids) if i not in tables)]
        return table

    def _demand_and_reserve(
        self, grids: list[Grid], demand: Any, reserve: Any, loads: Any = None
    ) -> dict[str, Any]:
        """Those of the two that the arguments or `grids` hold. `loads` is an earlier demand."""
        found: dict[str, Any] = {}
        with self.problems.at():
            if _is_table(demand) or isinstance(demand, str):
                own = self._open(demand, "demand")
                if any(find_headed("reserve", grid, self.headings) for grid in own):
                    grids = own  # its reserve, like its demand, overrules that of the source
                found["demand"] = self._series("demand", own, required=True)
            elif demand is not None:
                found["demand"] = validation.series("demand", demand)
            elif values := self._series("demand", grids):
                found["demand"] = values
        loads = found.get("demand", loads)
        with self.problems.at():
            if _is_table(reserve):
                values = self._series("reserve", self._open(reserve, "reserve"), loads, True)
            elif reserve is not None:
                values = validation.reserve_for(tuple(loads or ()), reserve)
                self.notes += [f"reserve: took {reserve}"] if isinstance(reserve, str) else []
            else:
                values = self._series("reserve", grids, loads)
            if values and loads:
                found["reserve"] = values
        return found

    def _series(
        self, field: str, grids: list[Grid], loads: Any = None, required: bool = False
    ) -> Any:
        """The values under the field's heading, or else in a sheet or file of their own."""
        found: list[Series] = [s for grid in grids for s in find_headed(field, grid, self.headings)]
        if not found:
            named = [grid for grid in grids if re.search(SHEET_TITLES[field], grid.title.lower())]
            named = [grid for grid in named if grid.title in self.sheets] or named
            found = [find_bare(field, grid, self.headings) for grid in named or grids * required]
        found = [series for series in found if series.grid.title in self.sheets] or found
        if len(found) > 1:
            raise InputError(
                f"{field}: expected it once, found it in {' and in '.join(map(str, found[:4]))}; "
                "keep one, or choose with sheet= or columns={heading: None}"
            )
        if not found:
            return None
        self._record_measure(found[0].heading)
        values = found[0].read(self.notes, loads)
        if field == "demand" and (ignored := found[0].ignored()):
            self.notes.append(f"ignored beside demand: {', '.join(ignored)}")
        return values

    def _record_measure(self, heading: str) -> None:
        if match := re.search("[kmg]w", split(heading)[1] or heading.lower()[:3]):
            self.measures.setdefault(match[0][0].replace("m", "M").replace("g", "G") + "W", heading)

    def _check_options(self) -> None:
        """Options that fit nothing, and columns that disagree on the unit of power."""
        with self.problems.at():
            self.headings.check_all_seen({c for g in self.opened for row in g.rows for c in row})
        titles = [grid.title for grid in self.opened if grid.title]
        for sheet in self.sheets:
            if sheet not in titles:
                self.problems.append(f"sheet: found none named {sheet!r}{suggest(sheet, titles)}")
        if len(self.measures) > 1:
            mixed = " but ".join(f"{h!r} is in {m}" for m, h in self.measures.items())
            self.problems.append(f"expected one unit of power in all columns: {mixed}")
        elif self.measures and "MW" not in self.measures:
            self.notes.append(f"power stays in {min(self.measures)}, also where results say MW")


def _is_table(argument: Any) -> bool:
    is_file_name = isinstance(argument, str) and re.search(r"\.[a-z]{3,}$", argument.lower())
    return bool(is_file_name) or isinstance(argument, os.PathLike) or is_frame(argument)


def _check_scale(instance: Instance, label: str) -> list[str]:
    """Refuse power that must be in two measures, and remark on demand that cannot be met."""
    sizes, peak = [unit.p_max for unit in instance.units], max(instance.demand)
    facts = f"demand peaks at {peak:g}, and the units' capacity is {sum(sizes):g}"
    if peak > 20 * sum(sizes) or 0 < 50 * peak < min(sizes):
        raise InputError(f"{label}: {facts}; is one of them per-unit, or in kW? Give both in MW")
    return [f"no schedule can exist: {facts}"] if peak > sum(sizes) else []
