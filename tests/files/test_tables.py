"""Tables as people save them. A clear one gives the clean instance; an unclear one, a question."""

import re
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import uclab
from uclab import InputError, Unit

HEADER = (
    "name,p_min,p_max,cost_fixed,cost_linear,cost_quadratic,min_up,min_down,"
    "hot_start_cost,cold_start_cost,cold_start_hours,initial_hours,ramp_up,ramp_down"
)
FIELDS = HEADER.split(",")
ROWS = [
    ["Süd", 150, 455, 1000, 16.19, 0.00048, 8, 7, 4500, 9000, 5, 9, 90, 95],
    ["007", 20, 130, 700, 16.6, 0.002, 5, 4, 550, 1100, 3, -6, 40, 45],
    ["Peak", 10, 55, 660, 25.92, 0.00413, 1, 2, 30, 60, 0, -1, 50, 55],
]
TABLE = [FIELDS, *ROWS]
UNITS = tuple(Unit(*row) for row in ROWS)
DEMAND = (300, 450.5, 600, 520, 410)
HOURLY = [["hour", "demand"], *([hour, power] for hour, power in enumerate(DEMAND, 1))]
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def text(rows, delimiter=","):
    return "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def turned(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def changed(*dropped, **added):
    """The clean table without some columns, and with others added or replaced."""
    columns = {field: values for field, *values in turned(TABLE) if field not in dropped} | added
    return turned([[heading, *values] for heading, values in columns.items()])


def renamed(**headings):
    return [[headings.get(field, field) for field in FIELDS], *ROWS]


def load(content, saved_as="utf-8", **options):
    content = content if isinstance(content, str) else text(content)
    Path("units.csv").write_bytes(content.encode(saved_as))
    return uclab.load("units.csv", **{"demand": DEMAND} | options)


def load_demand(content, **options):
    Path("demand.csv").write_text(content, encoding="utf-8")
    return load(TABLE, demand="demand.csv", **options)


def load_book(sheets, **options):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    return uclab.load("book.xlsx", **options)


def notes(instance):
    return "\n".join(instance.notes)


SPELLINGS = {
    "p_max": ["Pmax", "P_max", "Pg_max [MW]", "max_output", "Maximum Power", "PmaxMW", "P (max)"],
    "cost_fixed": ["No-load cost/h", "Fixed（$/h）", "Fixed【元/h】"],
    "p_min": ["Pmin", "Pg_min [MW]", "min_output", "Minimum Power", " P MIN (MW) ", "pmin_mw"],
    "min_up": ["t_min_up", "minUpTime", "tminup", "Min_up_time", "Minimum-up", "TU", "min up (h)"],
    "min_down": ["t_min_down", "minDownTime", "tmindown", "Min_down_time", "Minimum-down", "TD"],
    "hot_start_cost": ["hot_cost", "Hot_start_cost", "hc", "Start cost (hot)"],
    "cold_start_cost": ["cold_cost", "cc", "Cold start ($)"],
    "cold_start_hours": ["cold_hrs", "t_cold", "Cold_start_hour", "Cold start (h)"],
    "initial_hours": ["status", "inistate", "Initial_status", "x0", "Initial status (h)"],
    "ramp_up": ["RU", "Ramp-up", "ramp_up_limit", "Ramp up (MW/h)"],
    "ramp_down": ["RD", "Ramp-down", "ramp_down_limit"],
    "name": ["Unit", "Generator", "ID", "", "Kraftwerk"],
}


@pytest.mark.parametrize(("field", "heading"), [(f, h) for f in SPELLINGS for h in SPELLINGS[f]])
def test_spellings(field, heading):
    instance = load(renamed(**{field: heading}))
    assert instance.units == UNITS
    assert heading.strip() in notes(instance)


LAYOUTS = {
    "tabs": text(TABLE, "\t"),
    "spaces": text(TABLE, "   "),
    "semicolons": text(TABLE, ";"),
    "decimal commas": text(TABLE, ";").replace(".", ","),
    "thousands": text(TABLE, ";")
    .replace(".", ",")
    .replace("4500", "4.500")
    .replace("9000", "9 000"),
    "quoted thousands": text(TABLE).replace("4500", '"4,500"').replace("9000", '"$9,000.00"'),
    "exponents": text(TABLE).replace(",8,", ",8.00E+00,"),
    "true minus": text(TABLE).replace("-6", "−6"),
    "old line ends": text(TABLE).replace("\n", "\r"),
    "title and empty rows": "Fleet data; 2024\n\n" + text(TABLE).replace("\n", "\n,,,\n"),
    "indented": text([["", "", *row] for row in TABLE]),
    "across": text(turned(TABLE)),
    "across with a title": "Fleet\n\n" + text(turned(TABLE)),
    "line of measures": text([FIELDS, ["", "MW", "MW", "$/h", "$/MWh"], *ROWS]),
    "footnote": text(TABLE) + "\nSource: made up\n",
    "total": text([*TABLE, ["Total", *(sum(column) for column in turned(ROWS)[1:])]]),
    "number and name": text(turned([["No.", 1, 2, 3], *turned(TABLE)])),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(layout):
    assert load(LAYOUTS[layout]).units == UNITS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_encodings(encoding):
    instance = load(TABLE, encoding)
    assert instance.units == UNITS
    assert ("Windows-1252" in notes(instance)) == (encoding == "cp1252")


def test_a_unit_after_a_gap_may_be_named_like_a_heading():
    assert load([*TABLE, [], ["H", *ROWS[0][1:]]]).units[-1].name == "H"


def test_names_below_a_title_with_a_number():
    assert load([["Base MVA", 100], *turned(renamed(name="Kraftwerk"))]).units == UNITS


def test_another_code_page():
    assert load(text(TABLE).replace("Süd", "Юг"), "cp1251", encoding="cp1251").units[0].name == "Юг"


@pytest.mark.parametrize(("fixed", "quadratic"), ["ac", "ca"])
def test_a_b_c_are_told_apart_by_size(fixed, quadratic):
    instance = load(renamed(cost_fixed=fixed, cost_linear="b", cost_quadratic=quadratic))
    assert instance.units == UNITS
    assert f"{fixed} + b P + {quadratic} P², from the sizes" in notes(instance)


def test_a_b_c_of_like_size_need_a_word_or_a_measure():
    table = changed(*FIELDS[3:6], a=[0, 0, 0], b=[2, 2, 2], c=[0.01] * 3)
    with pytest.raises(InputError, match="cannot tell.*columns="):
        load(table)
    assert load(table, columns={"a": "cost_quadratic"}).units[0].cost_fixed == 0.01
    assert load(text(table).replace(",c\n", ",c ($/MW²h)\n")).units[0].cost_quadratic == 0.01


@pytest.mark.parametrize(
    ("columns", "hours", "note"),
    [
        ({"status": [1, 0, 0], "hours": [9, 6, 1]}, [9, -6, -1], "combined 'status'"),
        ({"u0": ["ON", "off", "off"], "initial_hours": [9, -6, 1]}, [9, -6, -1], "combined"),
        ({"hours_on": [9, 0, 0], "hours_off": [0, 6, 1]}, [9, -6, -1], "combined"),
        ({"status": [1, 0, 0]}, [8, -4, -2], "flag without hours"),
        ({"status": [1, 1, 1]}, [8, 5, 1], "flag without hours"),
        ({"status": [1, -1, -1]}, [1, -1, -1], "1 is one hour"),
        ({}, [-7, -4, -2], "initial_hours = off"),
    ],
)
def test_initial_states(columns, hours, note):
    instance = load(changed("initial_hours", **columns))
    assert [unit.initial_hours for unit in instance.units] == hours
    assert note in notes(instance)


def test_defaults_and_extra_columns_are_stated():
    instance = load(changed("name", "cost_quadratic", bus=[1, 2, 3], fuel=["coal", "gas", "oil"]))
    assert [(unit.name, unit.cost_quadratic) for unit in instance.units][2] == ("G3", 0)
    for note in ("name = G1", "cost_quadratic = 0", "ignored columns: bus, fuel", "reserve = 0"):
        assert note in notes(instance)


def test_one_column_may_fill_two_fields():
    added = {"Startup Cost": [7, 8, 9], "Ramp rate": [60, "", "-"]}
    first, second, _ = load(changed(*FIELDS[8:10], *FIELDS[12:], **added)).units
    assert (first.hot_start_cost, first.cold_start_cost) == (7, 7)
    assert (first.ramp_up, first.ramp_down, second.ramp_up) == (60, 60, None)


def test_su_and_sd_are_settled_by_the_caller_or_a_measure():
    table = changed(SU=[200, 50, 20], SD=[1, 2, 3])
    with pytest.raises(InputError, match="(?s)'SU'.*startup_limit.*'SD'.*shutdown_cost"):
        load(table)
    unit = load(table, columns={"SU": "startup_limit", "SD": None}).units[0]
    assert (unit.startup_limit, unit.shutdown_cost) == (200, 0)
    assert load(changed(**{"SD ($)": [1, 2, 3]})).units[0].shutdown_cost == 1


UNCLEAR = {
    "is in p.u.": renamed(p_max="Pmax (p.u.)"),
    "per-unit, or in kW": changed(p_min=[1.5, 0.2, 0.1], p_max=[4.55, 1.3, 0.55]),
    "one unit of power": renamed(p_max="Pmax [kW]", p_min="Pmin [MW]"),
    "is in mbtu/h": renamed(cost_fixed="a (MBtu/h)", cost_linear="b", cost_quadratic="c"),
    "'220+9.9P' is a formula": changed(*FIELDS[3:6], cost=["220+9.9P"] * 3),
    "would not multiply the costs": changed(fuel_price=[2, 3, 4]),
    "found no header": ROWS,
    "if it is min_up": renamed(min_up="min_upp"),
    "if it is initial_status": renamed(initial_hours="initial position"),
    "p_max: expected a column": renamed(p_max="Obergrenze"),
    "and 'Pmax' (1, 2, 3) could hold it": changed(Pmax=[1, 2, 3]),
    "row 2: expected 14 cells": text(TABLE).replace("16.19", "16,19"),
    "row 3, unit '007', cost_quadratic: expected a number, got nothing": changed(
        cost_quadratic=[1, "", 1]
    ),
    "row 3, unit '007', initial_hours": changed("initial_hours", status=[8, 0, -5]),
    "row 2, initial_hours: expected more than 0": changed(status=[1, 0, 0], initial_hours=[-1] * 3),
    "column 3, unit '007', p_min": turned(changed(p_min=[1, 999, 1])),
    "row 5, unit 'G4', p_min": [*TABLE, ["G4"]],
    "expected one or more units": [FIELDS],
    "is 'Average' a unit?": [*TABLE, ["Average", *ROWS[1][1:]]],
    "units: expected at most 10,000": [FIELDS[1:5], *[[1, 2, 3, 4]] * 10_001],
    "too large": text(ROWS) * 20_000,
}


@pytest.mark.parametrize("message", UNCLEAR)
def test_unclear_or_bad_units(message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(UNCLEAR[message])


def test_columns_names_a_table_without_a_header():
    assert load(ROWS, columns=FIELDS).units == UNITS
    assert uclab.load(pd.DataFrame(ROWS), DEMAND, columns=FIELDS).units == UNITS
    assert load(renamed(p_max="Upper"), columns={"upper": "p_max"}).units == UNITS


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"columns": {"p_max": "Upper"}}, "the heading comes first"),
        ({"columns": {"p_max": "pmax"}}, "did you mean 'p_max'"),
        ({"columns": {"Uper": "p_max"}}, "no column is headed 'Uper'"),
        ({"columns": ["name"]}, "it has 14 columns"),
        ({"reserve": 0.1}, "such as '10%'"),
        ({"reserve": "10"}, "such as '10%'"),
        ({"demand": None}, "found units but no demand"),
        ({"demand": 500}, "a list of numbers"),
        ({"sheet": "Fleet"}, "none named 'Fleet'"),
        ({"encoding": "klingon"}, "encoding"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InputError, match=message):
        load(TABLE, **options)


def test_all_problems_of_both_files_come_at_once():
    Path("demand.csv").write_text("hour,demand\n1,300\n2,NaN\n3,-4\n")
    table = changed(name="AAB", p_min=[500, 1, 1], min_up=[1, 1.5, 1], ramp_up=[1, 1, "inf"])
    with pytest.raises(InputError) as caught:
        load(table, demand="demand.csv")
    assert {problem.split(":")[0] for problem in caught.value.problems} == {
        "units.csv, row 2, unit 'A', p_min",
        "units.csv, row 3, unit 'A', min_up",
        "units.csv, row 3, name",
        "units.csv, row 4, unit 'B', ramp_up",
        "demand.csv, row 3, demand",
        "demand.csv, row 4, demand",
    }


BARE = [[power] for power in DEMAND]
DEMANDS = {
    "bare": BARE,
    "header": [["Load (MW)"], *BARE],
    "unknown header": [["Nachfrage"], *BARE],
    "hours": HOURLY,
    "hours without a header": HOURLY[1:],
    "hours from 0": list(enumerate(DEMAND)),
    "indented": [["", *row] for row in HOURLY[1:]],
    "hours last": [row[::-1] for row in HOURLY],
    "unknown headers": [["Stunde", "Last"], *HOURLY[1:]],
    "clock": [[f"0{hour}:00", power] for hour, power in HOURLY[1:]],
    "measures": [HOURLY[0], ["h", "MW"], *HOURLY[1:]],
    "extra column": [[*row, "price" if row == HOURLY[0] else 31] for row in HOURLY],
}


@pytest.mark.parametrize("title", ["", "Day one\n", "Load for 5 hours\n\n"])
@pytest.mark.parametrize("direction", [list, turned])
@pytest.mark.parametrize("form", DEMANDS)
def test_forms_of_demand(form, direction, title):
    content = title + text(direction(DEMANDS[form]))
    assert load_demand(content).demand == DEMAND
    assert load_demand(content.replace(",", ";").replace(".", ",")).demand == DEMAND


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hour,demand\n1,300\n2,\n3,500\n", "row 3, demand: expected a number, got nothing"),
        ("hour,demand\n1,300\n2,400\n3,\n", "row 4, demand"),
        ("hour,demand\n1,300\n2,400\n4,500\n", "row 4, period: '4' after '2' is a gap"),
        ("hour,demand\n2,300\n1,400\n", "in order"),
        ("3OO\n400\n500\n", "row 1, demand: expected a number, got '3OO'"),
        ("#N/A\n400\n500\n", "row 1, demand"),
        ("1\n2\n3\n4\n", "besides any numbers of periods"),
        ("hour,demand\n1,300\n2,400\nPeak,400\n", "row 4, period"),
        ("0\n300\n400\n", "could be a label"),
        ("1,300\n", "could be a label"),
        ("300,400,,500\n", "column 3, demand"),
        ("time,load\n2024-01-01 01:00,300\n2024-01-01 00:00,400\n", "out of order"),
        ("hour,winter,summer\n1,300,20\n2,400,30\n3,350,20\n", "several"),
        ("hour,load,hour,load\n1,300,3,500\n2,400,4,600\n", "expected demand once"),
        ("950\n1.100\n", "could be 1.1 or 1100; pass decimal="),
        ("hour;demand\n1;1,100\n", "pass decimal="),
        ("hour,demand\n1,950\n2,1,100\n", "row 3: expected 2 cells"),
        ("demand,reserve\n300,0.1\n400,0.1\n", "could be a share"),
        ("demand,reserve\n300,30\n400,\n", r"as many values as demand has \(2\)"),
    ],
)
def test_unclear_or_bad_demand(content, message):
    with pytest.raises(InputError, match=f"(?=.*demand.csv).*{message}"):
        load_demand(content)


ONE_PERIOD = ["500", ",500", "1,500", "00:00,500", "t1,500", "Nachfrage\n500", "Hour,Demand\n1,500"]


@pytest.mark.parametrize("gap", ["\n", "\n\n"])
@pytest.mark.parametrize("table", ONE_PERIOD)
def test_a_stray_number_is_no_period(table, gap):
    with pytest.raises(InputError, match="demand.csv"):
        load_demand(f"{table}{gap}Base year,2020\n")
    if "Demand" in table:
        assert load_demand(f"Base year,2020{gap}{table}\n").demand == (500,)
    else:
        with pytest.raises(InputError, match="demand.csv"):
            load_demand(f"Base year,2020{gap}{table}\n")


def test_words_as_periods_get_a_warning():
    with pytest.warns(UserWarning, match="labelled Day, Night as periods"):
        assert load_demand("Day,500\nNight,300\n").demand == (500, 300)


@pytest.mark.parametrize("content", ["2026-01-05,1,500", "500,1", "Stunde,Last\n1,500"])
def test_the_number_of_a_single_period_is_no_demand(content):
    with pytest.raises(InputError, match="could be a label"):
        load_demand(content)


@pytest.mark.parametrize("direction", [list, turned])
@pytest.mark.parametrize("count", [1, 3])
@pytest.mark.parametrize("layout", ["below", "hours below", "beside", "lower", "across"])
def test_reserve_in_a_table_of_its_own(layout, count, direction):
    demand, reserve = HOURLY[: count + 1], [["reserve"], *[[50]] * count]
    hourly = [[row[0], *value] for row, value in zip(demand, reserve, strict=True)]
    placed = {
        "below": [*demand, ["", ""], *([*row, ""] for row in reserve)],
        "hours below": [*demand, ["", ""], *hourly],
        "beside": beside(demand, [["", *row] for row in reserve]),
        "lower": beside(demand, [["", ""], *(["", *row] for row in reserve)]),
        "across": beside(demand, [["", "reserve", *[50] * count]]),
    }
    instance = load_demand(text(direction(placed[layout])).replace("None", ""))
    assert (instance.demand, instance.reserve) == (DEMAND[:count], (50,) * count)


def test_a_reserve_that_is_not_understood_gets_a_warning():
    with pytest.warns(UserWarning, match="heading of reserve"):
        load_demand("Demand,Reserve,50\n500,,\n")


def test_a_title_is_not_the_heading_of_the_hours():
    for rows in (HOURLY, HOURLY[1:], turned(HOURLY[1:]), [DEMAND]):
        assert load_demand("Demand,,\n" + text(rows)).demand == DEMAND


def test_options_settle_demand():
    assert load_demand("950\n1.100\n", decimal=",").demand == (950, 1100)
    assert load_demand("300,5\n400,5\n", decimal=",").demand == (300.5, 400.5)
    assert load_demand("n,s\n300,20\n400,30\n", columns={"n": "demand"}).demand == (300, 400)


@pytest.mark.parametrize(
    "content",
    [
        "demand,reserve\n300,30\n400,40\n",
        "demand,300,400\nreserve,30,40\n",
        "demand,Reserve (%)\n300,10\n400,10\n",
        "demand,Reserve (10%)\n300,30\n400,40\n",
        "demand,reserve\n300,10%\n400,10 %\n",
        "hour,demand,reserve\n1,300,10%\n2,400,\n",
        "hour,MW,reserve\n1,300,30\n2,400,40\n",
        "hour,demand,reserve\n1,300,30\n2,400,40\nTotal,700,70\n",
    ],
)
def test_forms_of_reserve(content):
    instance = load_demand(content)
    assert (instance.demand, instance.reserve) == ((300, 400), (30, 40))
    assert load_demand(content, reserve="5%").reserve == (15, 20)


def test_reserve_in_a_file_of_its_own():
    Path("reserve.csv").write_text("30\n40\n")
    assert load_demand("300\n400\n", reserve="reserve.csv").reserve == (30, 40)


def beside(left, right):
    height = max(len(left), len(right))
    left, right = (rows + [[None] * len(rows[-1])] * (height - len(rows)) for rows in (left, right))
    return [a + b for a, b in zip(left, right, strict=True)]


BOOKS = {
    "two sheets": {"Notes": [["Made in", 2024]], "Load": HOURLY, "Fleet": TABLE},
    "bare demand": {"Sheet1": TABLE, "Sheet2": BARE},
    "demand at the right": {"All": beside(TABLE, [[None, *row] for row in HOURLY])},
    "demand at the left": {"All": beside(HOURLY, TABLE)},
    "demand lower down": {"All": beside(TABLE, [[None] * 3, *([None, *row] for row in HOURLY)])},
    "demand higher up": {"All": beside([[None] * 14] * 2 + TABLE, HOURLY)},
    "titles": {"All": beside([["Units"] + [None] * 13, *TABLE], [["Demand", None], *HOURLY])},
    "demand below": {"All": [*TABLE, [], *HOURLY]},
    "demand above": {"All": [*HOURLY, [], *TABLE]},
    "demand as a row below": {"All": [*TABLE, [], *turned(HOURLY)]},
    "a zone in every period": {"All": [*TABLE, [], *turned(HOURLY), ["Region", *"NNNNN"]]},
    "a title like a heading": {"Fleet": [["Units"], *turned(TABLE)], "Day": [["Load"], *HOURLY]},
    "all across": {"All": [*turned(TABLE), [], *turned(HOURLY)]},
}


@pytest.mark.parametrize("book", BOOKS)
def test_workbooks(book):
    instance = load_book(BOOKS[book])
    assert (instance.units, instance.demand) == (UNITS, DEMAND)


def test_several_fleets_need_a_choice():
    sheets = {"Old": changed(min_up=[1, 1, 1]), "New": TABLE, "Demand": HOURLY}
    with pytest.raises(InputError, match="choose with sheet="):
        load_book(sheets)
    assert load_book(sheets, sheet=["New", "Demand"]).units == UNITS
    assert load_book(sheets, sheet="New").demand == DEMAND


def test_a_chosen_fleet_brings_its_own_demand_and_no_other_reserve():
    old = [*changed(min_up=[1, 1, 1]), [], ["demand", "reserve"], *[[200, 20]] * 5]
    instance = load_book({"Old": old, "New": [*TABLE, [], *HOURLY]}, sheet="New")
    assert (instance.units, instance.demand, any(instance.reserve)) == (UNITS, DEMAND, False)


def test_sheet_chooses_a_demand_under_a_title():
    sheets = {
        "Fleet": TABLE,
        "Load A": [["May"], [1, 70], [2, 80]],
        "Load B": [["June"], *HOURLY[1:]],
    }
    assert load_book(sheets, sheet="Load B").demand == DEMAND


def test_a_formula_without_a_value_is_not_an_empty_cell():
    with pytest.raises(InputError, match="sheet 'Fleet', row 2, unit 'Süd', ramp_up.*=C2/5"):
        load_book({"Fleet": changed(ramp_up=["=C2/5", 40, 50])}, demand=DEMAND)


def test_a_cell_formatted_as_a_percentage():
    load_book({"Fleet": TABLE, "Demand": [["demand", "reserve (MW)"], [300, 0.1]]})
    book = openpyxl.load_workbook("book.xlsx")
    book["Demand"]["B2"].number_format = "0%"
    book.save("book.xlsx")
    assert uclab.load("book.xlsx").reserve == (30,)


@pytest.mark.parametrize(
    "demand",
    [
        np.array(DEMAND),
        pd.Series(DEMAND),
        pd.DataFrame(DEMAND),
        pd.DataFrame([DEMAND]),
        pd.DataFrame(HOURLY[1:], columns=HOURLY[0]),
    ],
)
def test_data_frames(demand):
    frame = pd.DataFrame(ROWS, columns=FIELDS)
    for units in (frame, frame.set_index("name"), frame.set_index("name").T):
        instance = uclab.load(units, demand)
        assert (instance.units, instance.demand) == (UNITS, DEMAND)


def test_the_tables_of_an_instance_load_as_that_instance():
    instance = uclab.load("kazarlis10").with_unit("G2", ramp_up=50, must_run=True)
    assert uclab.load(instance.units_table, instance.demand_table) == instance.replace(
        name="unnamed"
    )


def test_a_gap_in_a_data_frame_is_no_empty_row():
    with pytest.raises(InputError, match="demand DataFrame, row 2, demand"):
        load(TABLE, demand=pd.DataFrame({"demand": [300, np.nan, 400]}))
