"""Race: two methods on one instance, with their trees and their gap curves."""

from collections.abc import Callable
from functools import partial
from html import escape
from typing import Any

import altair as alt
import ipywidgets as widgets
import numpy as np
import pandas as pd

from uclab.result import Result
from uclab.rules.branching import RULES
from uclab.rules.orders import ORDERS
from uclab.search.method import Method, Part, choose_method, label
from uclab.search.search import solve
from uclab.system.instance import Instance
from uclab.views import charts, style
from uclab.views.labs import lab
from uclab.words import counted

SIDES = {"Left": style.BLUE, "Right": style.ORANGE}
WIDTH = 370


def race(
    instance: Instance,
    left: str | Method = "paper",
    right: str | Method = "strong",
    gap: float = 1e-3,
    node_limit: int | None = 1000,
    time_limit: float | None = 30,
) -> "RaceLab":
    """Solve with each method, within the limits. The lab's `results` are the two runs."""
    lab.expect_instance(instance)
    run = partial(
        solve, instance, gap=gap, node_limit=node_limit, time_limit=time_limit, progress=False
    )
    return RaceLab(instance, [choose_method(left), choose_method(right)], gap, run)


class Lane(widgets.VBox):
    """One side: menus that vary its method, and its tree."""

    def __init__(self, side: str, method: Method, run: Callable[[Method], Result]) -> None:
        self._method, self._run, self.figure = method, run, lab.Figure()
        self._results: dict[tuple[int, ...], Result] = {}  # by the places of the menus
        self._drawn: tuple[int, ...] = ()
        self.menus = {
            "branching": _menu("Branching", RULES, method.branching),
            "order": _menu("Order", ORDERS, method.order),
        }
        dot = f"<span style='color: {SIDES[side]}'>●</span>"
        heading = widgets.HTML(f"{dot} <b>{side}:</b> {escape(method.name)}")
        parts = [heading, widgets.HBox(list(self.menus.values())), self.figure]
        super().__init__(parts, layout={"flex": "1 1 400px", "min_width": "0"})

    def run(self) -> Result:
        """Solve as the menus say, unless that was done before, and draw the tree."""
        choice = tuple(menu.index for menu in self.menus.values())
        if choice not in self._results:
            switches = {name: menu.value for name, menu in self.menus.items()}
            self._results[choice] = self._run(self._method.replace(**switches))
        if choice != self._drawn:
            self.figure.show(charts.tree(self._results[choice], width=WIDTH + 20))
            self._drawn = choice
        return self._results[choice]


class RaceLab(lab.Lab):
    def __init__(
        self, instance: Instance, methods: list[Method], gap: float, run: Callable[[Method], Result]
    ) -> None:
        self._gap = gap
        self._lanes = [Lane(side, method, run) for side, method in zip(SIDES, methods, strict=True)]
        self._score, self._figure = widgets.HTML(), lab.Figure()
        super().__init__(
            f"A race on {instance.name}, to a gap of {100 * gap:g}%",
            "Change a rule, and that side runs again. Fewer nodes need not mean less time.",
            *(widgets.HBox(self._lanes, layout={"align_items": "flex-start"}), self._score),
            self._figure,
        )
        self._watch(*(menu for lane in self._lanes for menu in lane.menus.values()))
        self._update()

    def _update(self) -> None:
        self.results = tuple(lane.run() for lane in self._lanes)
        self._figure.show(_gap_curves(self.results, self._gap))
        self._score.value = _score(self.results)

    def _charts(self) -> list[Any]:
        trees = [
            lane.figure.chart.properties(
                title=f"{side}: {result.method['name']}, {counted(result.nodes, 'node')} visited"
            )
            for side, lane, result in zip(SIDES, self._lanes, self.results, strict=True)
        ]
        return [lab.side_by_side(*trees), self._figure.chart]


def _menu(name: str, known: dict[str, Any], chosen: Part) -> widgets.Dropdown:
    """The built-in parts, and the user's own function if the method has one."""
    options: dict[str, Part] = {part: part for part in known}
    if callable(chosen):
        options[f"{label(chosen)} (yours)"] = chosen
    return lab.control(widgets.Dropdown, name, 195, options=list(options.items()), value=chosen)


def _gap_curves(results: tuple[Result, ...], target: float) -> alt.HConcatChart:
    """The gap by nodes and by time. A logarithmic axis has no zero, so a closed gap rests low."""
    floor = max(target / 10, 1e-7)
    curves = []
    for side, result in zip(SIDES, results, strict=True):
        cost, bound = result.history["incumbent"], result.history["bound"]
        curve = style.corners(np.maximum((cost - bound) / cost.abs().replace(0, 1), floor))
        seconds = result.history["seconds"][curve["step"]].to_numpy()
        curves.append(curve.assign(side=side, seconds=seconds))
    table = pd.concat(curves).rename(columns={"value": "gap"})
    scale = alt.Scale(
        type="log", domain=[floor, 1.5 * max([10 * floor, *table["gap"]])], nice=False
    )
    decades = alt.Axis(
        format=".4~p",
        values=[10.0**-k for k in range(8)],
        labelExpr=f"(datum.value < {1.01 * floor} ? '≤ ' : '') + datum.label",
    )
    y = alt.Y("gap:Q", title="Gap (% of cost)", scale=scale, axis=decades)
    goal = alt.Chart(pd.DataFrame({"gap": [max(target, floor)]})).encode(y=y)

    def panel(x: alt.X, title: str) -> alt.LayerChart:
        colour = style.colours("side", SIDES).legend(title=None, orient="bottom", offset=4)
        base = alt.Chart(table).encode(x=x, y=y, color=colour)
        layers = [
            goal.mark_rule(strokeDash=[4, 3]),
            goal.mark_text(text="target", align="left", dx=4, dy=9).encode(x=alt.value(0)),
            base.mark_line(interpolate="step-after"),
            base.properties(data=table.groupby("side").tail(1)).mark_circle(size=60, opacity=1),
        ]
        return alt.LayerChart(layer=layers, title=title, width=WIDTH, height=150)

    nodes = style.whole_numbers(max(result.nodes for result in results), "Nodes visited")
    ticks = alt.Axis(tickCount=6)
    return lab.side_by_side(
        panel(alt.X("step:Q", axis=nodes), "The gap, node by node"),
        panel(
            alt.X("seconds:Q", title="Time (s)", axis=ticks).scale(zero=True),
            "The gap, by the clock",
        ),
    )


def _score(results: tuple[Result, ...]) -> str:
    def figure(value: float | None, form: str) -> str:
        return "none" if value is None or not np.isfinite(value) else format(value, form)

    def row(tag: str, *cells: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    rows = [
        row(
            "th",
            "Method",
            "Status",
            "Nodes visited",
            "Time (s)",
            "Cost ($)",
            "Root gap",
            "Final gap",
        )
    ]
    for side, r in zip(SIDES, results, strict=True):
        work = [r.status.replace("_", " "), f"{r.nodes:,}", f"{r.seconds:.2f}"]
        proof = [figure(r.cost, ",.2f"), figure(r.root_gap, ".3%"), figure(r.gap, ".3%")]
        rows.append(row("td", f"{side}: {r.method['name']}", *work, *proof))
    return f"<table class='uclab-score'>{''.join(rows)}</table>"
