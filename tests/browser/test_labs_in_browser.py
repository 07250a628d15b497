"""Each lab and chart in JupyterLab, used by mouse and keyboard."""

import re

import nbformat

import uclab
from uclab.views import display

TOY = "import uclab\ntoy = uclab.load('toy')\n"
OWN_CHART = """
import altair as alt, pandas as pd
points = pd.DataFrame({"x": range(6000), "y": [x % 97 for x in range(6000)]})
alt.Chart(points, title="My own").mark_line().encode(x="x", y="y").interactive()
"""
CHARTS = {
    "commitment": "Commitment",
    "dispatch": "Power (MW)",
    "costs": "Start-up",
    "prices": "Price ($/MWh)",
    "count_band": "Units on",
    "convergence": "Incumbent",
    "tree": "branched",
}


def shows(output, text):
    from playwright.sync_api import expect  # here, so that without Playwright the tests skip

    expect(output).to_contain_text(text, ignore_case=True)


def test_charts_draw_offline_and_follow_the_theme(open_notebook):
    cells = [f"uclab.charts.{name}(result)" for name in CHARTS]
    solved = TOY + "result = uclab.solve(toy, 'paper', progress=False)"
    notebook = open_notebook([solved, *cells, OWN_CHART]).run_all()
    for cell, text in enumerate([*CHARTS.values(), "My own"], start=1):
        shows(notebook.output(cell), text)
    notebook.assert_healthy()

    def brightness():
        fill = (
            notebook.output(2).get_by_text("Power (MW)").evaluate("t => getComputedStyle(t).color")
        )
        return int(re.findall(r"\d+", fill)[0])

    assert notebook.output(2).get_by_text("Power (MW)").get_attribute("fill") == "currentColor"
    assert brightness() < 100
    notebook.use_dark_theme()
    assert brightness() > 200


def test_a_saved_notebook_shows_pictures_until_it_is_run(open_notebook, tmp_path):
    toy = uclab.load("toy")
    blank = TOY + "uclab.charts.demand(toy).transform_filter('false')"
    cells = []
    for code, shown in ((blank, uclab.charts.demand(toy)), ("1 / 0", uclab.labs.tangents(toy))):
        data, metadata = shown._repr_mimebundle_()
        data.pop(display.WIDGET_VIEW, None)
        output = nbformat.v4.new_output("display_data", data, metadata=metadata)
        cells.append(nbformat.v4.new_code_cell(code, outputs=[output]))
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=metadata), tmp_path / "a.ipynb")

    notebook = open_notebook(tmp_path / "a.ipynb")
    notebook.assert_healthy()
    for cell in (0, 1):
        assert notebook.output(cell).locator("img").evaluate("image => image.naturalWidth") > 500

    # Its code is faulty on purpose, to show that the other tests would notice.
    notebook.run_all().output(0).locator("svg.marks").wait_for(state="attached")
    faults = notebook.faults(seconds=0)
    assert [1, "blank chart"] in faults and [2, "ZeroDivisionError: division by zero"] in faults


def test_schedule_by_hand(open_notebook):
    name = "<img src=x>"
    changes = {"name": name, "min_up": 3, "initial_hours": -9}
    toy = uclab.load("toy").with_unit("Gas", **changes)
    optimum = uclab.solve(toy, gap=1e-7, progress=False).cost
    lab = f"uclab.labs.schedule(toy.with_unit('Gas', **{changes!r}))"
    notebook = open_notebook([TOY + lab]).run_all()
    output = notebook.output(0)
    shows(output, "Not feasible")
    shows(output, name)
    assert output.locator("img").count() == 0

    output.get_by_role("button", name="All on").click()
    shows(output, "dearer")
    output.get_by_label(f"{name}, period 2").click()
    shows(output, f"Period 2, {name}: stops after 1 h on")
    assert output.locator("button.broken").count() > 0
    output.get_by_label(f"{name}, period 2").press("Space")
    shows(output, "dearer")

    output.get_by_label("Oil, period 1").hover()
    notebook.page.mouse.down()
    for period in (2, 3):
        output.get_by_label(f"Oil, period {period}").hover()
    notebook.page.mouse.up()
    on = [[int(unit.name != "Oil" or t > 3) for t in toy.periods] for unit in toy.units]
    verdict = uclab.check(toy, on)
    shows(output, f"{verdict.cost:,.2f}" if verdict else str(verdict.violations[0]))

    output.get_by_role("button", name="Show the best").click()
    shows(output, "That is the optimum")
    shows(output, f"a cost of ${optimum:,.2f}")
    notebook.assert_healthy()


def test_cuts_tangents_and_race(open_notebook):
    labs = ["cuts(toy, period=1)", "tangents(toy)", "race(toy, 'paper', 'strong')"]
    notebook = open_notebook([TOY, *(f"uclab.labs.{lab}" for lab in labs)]).run_all()
    toy = uclab.load("toy")

    cuts = notebook.output(1)
    cuts.get_by_label("Period", exact=True).select_option("2")
    shows(cuts, "Least cost in period 2")
    shows(cuts, f"Round it up: A ≥ {uclab.analytic_counts(toy)['lower'][2]}")
    cuts.locator(".noUi-base").click(position={"x": 1, "y": 1})
    shows(cuts, "P1 and P2 are infeasible")

    tangents = notebook.output(2)

    def bound():
        found = re.search(r"a bound of \$([\d,]+\.\d\d)", tangents.inner_text())
        return float(found[1].replace(",", ""))

    shows(tangents, "With 1 tangent ")
    first = bound()
    tangents.get_by_role("button", name="Add at the LP's solution").click()
    shows(tangents, "With 2 tangents")
    assert bound() > first
    tangents.locator(".noUi-base").first.click()
    shows(tangents, "the perspective's limit is")

    race = notebook.output(3)
    race.get_by_label("Branching").first.select_option("most_fractional")
    nodes = uclab.solve(toy, "paper", gap=1e-3, branching="most_fractional", progress=False).nodes
    row = race.locator("tr", has_text="Left: paper, branching=most_fractional")
    assert row.locator("td").nth(2).inner_text() == f"{nodes:,}"
    assert race.locator("svg.marks").count() == 3  # two trees, and the gap curves
    notebook.assert_healthy()
