"""Polygon: the relaxation, its cuts and its branches, in a problem of two variables."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from html import escape
from typing import Any

import altair as alt
import ipywidgets as widgets
import networkx as nx
import numpy as np
import pandas as pd

from uclab.errors import InputError, suggest
from uclab.system.instance import Instance, Unit
from uclab.views import style
from uclab.views.labs import lab
from uclab.views.labs.plane import Line, Plane, Point, along, clip, excess, is_whole, keeps
from uclab.views.tree_chart import trees

TOOLS = ("cost", "demand", "count", "rounding", "line", "branch")
# Chosen so that each cut helps but none suffices, and the tree shows three ways to close a node.
# Fuel costs both kinds the same, which keeps the cost lines straight.
ONE_HOUR = Instance(
    "one hour",
    [Unit(f"Gas {k}", 40, 100, 450, 20) for k in range(1, 7)]
    + [Unit(f"Coal {k}", 90, 300, 1000, 20) for k in range(1, 5)],
    demand=[600],
    reserve=[150],
)
LOOKS = {
    "Schedule": style.LOOKS["integral"],
    "No schedule": ("M-.3 0A.3.3 0 1 1 .3 0A.3.3 0 1 1-.3 0", style.GREY),
    "Relaxed optimum": ("circle", style.ORANGE),
    "Lost schedule": style.LOOKS["infeasible"],
}


def polygon(instance: Instance | None = None, tools: Iterable[str] = TOOLS[2:]) -> "PolygonLab":
    """Cut and split the relaxation of one period with two kinds of identical units.

    `tools` may name "cost", "demand", "count", "rounding", "line" and "branch". Read back the
    lab's `bound`, the selected node's relaxed `point`, the schedules `lost` to cuts, and `tree`.
    """
    lab.expect_instance(instance := ONE_HOUR if instance is None else instance)
    tools = [tools] if isinstance(tools, str) else list(tools)
    for tool in tools:
        if tool not in TOOLS:
            raise InputError(f"tools: expected some of {TOOLS}, got {tool!r}{suggest(tool, TOOLS)}")
    return PolygonLab(instance, tools)


class PolygonLab(lab.Lab):
    """A node holds its `lines` by name. Each move makes a new tree, so that it can be undone."""

    def __init__(self, instance: Instance, tools: list[str]) -> None:
        self.instance, self._tools = instance, tools
        self._start()
        x, y = self._plane.names
        costs = [self._plane.cost(corner) for corner in self._plane.polygon]
        top, demand = max(*costs, min(costs) + 1), instance.demand[0]
        span = {"min": min(costs) - (top - min(costs)) / 8, "max": top, "value": np.mean(costs)}
        slider: Any = partial(lab.control, widgets.FloatSlider, width=380, readout_format=",.0f")
        self._cost = slider("Cost line ($)", **span, step=(top - min(costs)) / 200)
        most = np.dot(self._plane.most, self._plane.reserve[:2]) - instance.reserve[0]
        self._demand = slider("Demand (MW)", value=demand, max=most, step=10 if most > 200 else 1)
        self._node = lab.control(widgets.Dropdown, "At node", 120, options=[0])
        self._own = [
            lab.control(widgets.FloatText, f"Your line: {x} ×", 180, value=1),
            lab.control(widgets.FloatText, f"+ {y} ×", 125, value=1),
            widgets.Dropdown(options=["≥", "≤"], layout={"width": "55px"}, tooltip="Sense"),
            widgets.FloatText(value=5, layout={"width": "70px"}, tooltip="Right side"),
        ]
        offered = {
            "cost": [self._cost],
            "demand": [self._demand],
            "branch": [
                self._node,
                *(self._button(f"Branch on {n}", self._branch, k) for k, n in enumerate((x, y))),
            ],
            "count": [self._button("Count cut", self._count_cut)],
            "rounding": [self._button("Rounding cut", self._rounding_cut)],
        }
        row = [
            control for tool, controls in offered.items() if tool in tools for control in controls
        ]
        if set(tools) & set(TOOLS[2:]):
            row += [
                lab.button("Undo", partial(self._back, -1)),
                lab.button("Start again", partial(self._back, 1)),
            ]
        super().__init__(
            "The relaxation as a polygon",
            f"How many {escape(x)} and {escape(y)} units should be on in one period? The relaxation"
            " allows any point of the polygon; a schedule needs a whole point. Along a grey or"
            " dashed line the cost is the same. Hover over a line or a point to read it.",
            row,
            [*self._own, self._button("Add my line", self._own_cut)] * ("line" in tools),
        )
        self._figure.on_msg(lambda _, message, __: self._select(message["node"]))
        self._watch(self._cost, self._demand)

    def _start(self) -> None:
        self._plane, tree = Plane(self.instance), nx.DiGraph(selected=0, news="")
        tree.add_node(0, lines={}, decision="root", depth=0, inherited_bound=-math.inf)
        self._past = [self._settled(tree)]

    @property
    def tree(self) -> nx.DiGraph:
        return self._past[-1]

    # Moves. Each changes the selected leaf of a copy of the tree, and returns what it did.

    def _button(self, label: str, move: Callable[..., str], *arguments: Any) -> widgets.Button:
        def play() -> None:
            tree = self.tree.copy()
            id = tree.graph["selected"]
            try:
                if (outcome := tree.nodes[id]["outcome"]) != "open":
                    raise InputError(f"Node {id} is {outcome}, so nothing is left to do there.")
                tree.graph["news"] = move(tree, tree.nodes[id], *arguments)
                self._past.append(self._settled(tree))
            except InputError as refusal:
                self.tree.graph["news"] = str(refusal)
            self._respond()

        return lab.button(label, play)

    def _count_cut(self, _: nx.DiGraph, node: dict[str, Any]) -> str:
        counts = [x + y for x, y in clip(self._plane.polygon, node["lines"].values())]
        least, most = math.ceil(min(counts) - 1e-6), math.floor(max(counts) + 1e-6)
        if not is_whole(min(counts)):
            found = f"at least {min(counts):.2f} units on, so every schedule in it has {least}"
            return f"The polygon has {found} or more: {self._add(node, (1, 1, least))}."
        if not is_whole(max(counts)):
            found = f"at most {max(counts):.2f} units on, so every schedule in it has {most}"
            return f"The polygon has {found} or fewer: {self._add(node, (-1, -1, -most))}."
        raise InputError(f"The count runs from {least} to {most}, both whole: nothing to round.")

    def _rounding_cut(self, _: nx.DiGraph, node: dict[str, Any]) -> str:
        cuts = self._plane.roundings()
        divisor = min(cuts, key=lambda d: excess(node["point"], cuts[d]), default=None)
        if divisor is None or keeps(node["point"], [cuts[divisor]]):
            raise InputError("No rounding of the reserve row cuts off this relaxed optimum.")
        a, b, c = (value / divisor for value in self._plane.reserve)
        row = f"The reserve row, divided by {divisor:g}, is {self._text((a, b, c))}."
        return f"{row} Rounded, it is {self._add(node, cuts[divisor])}."

    def _own_cut(self, _: nx.DiGraph, node: dict[str, Any]) -> str:
        a, b, sense, c = (control.value for control in self._own)
        if not (a or b) or not math.isfinite(a + b + c):
            raise InputError("A line needs finite numbers, and a coefficient that is not 0.")
        line = (a, b, c) if sense == "≥" else (-a, -b, -c)
        idle = " It does not cut off the relaxed optimum." * keeps(node["point"], [line])
        return f"You added {self._add(node, line)}.{idle}"

    def _branch(self, tree: nx.DiGraph, node: dict[str, Any], axis: int) -> str:
        value, name = node["point"][axis], self._plane.names[axis]
        if is_whole(value):
            raise InputError(f"{name} is {value:.0f} here: a branch needs a fractional value.")
        for sign, limit in ((-1, math.floor(value)), (1, math.ceil(value))):
            child = node | {
                "depth": node["depth"] + 1,
                "inherited_bound": node["bound"],
                "cut": False,
            }
            child["decision"] = self._add(
                child, (sign * (1 - axis), sign * axis, sign * limit), cut=False
            )
            tree.add_edge(tree.graph["selected"], id := len(tree))
            tree.nodes[id].update(child)
        node["outcome"] = "branched"
        strip = f"{math.floor(value)} < {name} < {math.ceil(value)}"
        return f"The branch drops the strip {strip}, which holds no whole point."

    def _add(self, node: dict[str, Any], line: Line, cut: bool = True) -> str:
        node["lines"], node["cut"] = node["lines"] | {self._text(line): line}, cut
        return self._text(line)

    def _back(self, kept: int) -> None:
        self._past = self._past[:kept] or self._past
        self._respond()

    def _select(self, id: int | None) -> None:
        if id in self.tree and id != self.tree.graph["selected"]:
            self.tree.graph |= {"selected": id, "news": ""}
            self._respond()

    def _settled(self, tree: nx.DiGraph) -> nx.DiGraph:
        """Solve each leaf, close those that need no more work, and select one that does."""
        leaves = {id: node for id, node in tree.nodes(data=True) if not tree[id]}
        for node in leaves.values():
            point = node["point"] = self._plane.cheapest(list(node["lines"].values()))
            node["bound"] = math.inf if point is None else self._plane.cost(point)
            node["note"] = f": ${node['bound']:,.0f}" * (point is not None)
            empty = "closed by a cut" if node.get("cut") else "infeasible"
            node["outcome"] = empty if point is None else "integral" if is_whole(*point) else "open"
        by_bound = sorted(leaves, key=lambda id: leaves[id]["bound"])
        best = tree.graph["best_node"] = next(
            (n for n in by_bound if leaves[n]["outcome"] == "integral"), None
        )
        for node in leaves.values():
            if (
                best is not None
                and node["outcome"] == "open"
                and node["bound"] >= leaves[best]["bound"]
            ):
                node["outcome"] = "pruned by bound"
        if tree.graph["selected"] not in leaves:
            still_open = [id for id in by_bound if leaves[id]["outcome"] == "open"]
            tree.graph["selected"] = (still_open or by_bound)[0]
        return tree

    # What is shown

    def _view(self) -> tuple[Any, str]:
        if self._demand.value != self.instance.demand[0]:
            self.instance = self.instance.replace(
                demand=[self._demand.value], reserve=self.instance.reserve
            )
            self._start()
        tree, plane = self.tree, self._plane
        leaves = [node for id, node in tree.nodes(data=True) if not tree[id]]
        self.bound = min(node["bound"] for node in leaves)
        self.point = tree.nodes[selected := tree.graph["selected"]]["point"]
        self.lost = [
            point
            for point, cost in sorted(plane.whole.items(), key=lambda pair: pair[1])
            if cost < math.inf and not any(keeps(point, node["lines"].values()) for node in leaves)
        ]
        self._node.unobserve_all("value")  # or new options would select the first
        self._node.options = list(tree)
        self._node.index = selected
        self._node.observe(lambda change: self._select(change.new), "value")
        charts = [self._chart(leaves)]
        if "branch" in self._tools:
            charts += trees([tree], "depth", 330, tall=250)
        return style.side_by_side(*charts), self._in_words(leaves)

    def _in_words(self, leaves: list[dict[str, Any]]) -> str:
        tree, whole = self.tree, self._plane.whole
        id, best = tree.graph["selected"], min(whole, key=lambda point: whole[point])
        node = tree.nodes[id]
        where = f"Node {id} is {node['outcome']}. Its" if len(tree) > 1 else "The"
        state = f"{where} polygon is empty."
        if self.point:
            state = f"{where} relaxed optimum is {self._at(self.point)}, for <b>a bound of"
            state += f" ${node['bound']:,.2f}</b>."
        lines = [escape(tree.graph["news"]), state]
        if self.lost:
            worst = (
                "That was the best one"
                if self.lost[0] == best
                else "The best one survives, but only by luck"
            )
            more = f", and {len(self.lost) - 1} more" * (len(self.lost) > 1)
            lost = f"{self._at(self.lost[0])} (${whole[self.lost[0]]:,.2f}){more}"
            lines.append(f"<b>✗ Not a valid cut.</b> It lost the schedule {lost}. {worst}.")
        elif whole[best] == math.inf:
            lines.append("The polygon holds no whole point, so there is no schedule.")
        elif all(leaf["outcome"] != "open" for leaf in leaves):
            lines.append(
                f"<b>✓ Proved:</b> no schedule beats {self._at(best)}, at ${whole[best]:,.2f}."
            )
        else:
            gap = f"${whole[best] - self.bound:,.2f} above the {'least ' * (len(tree) > 1)}bound"
            lines.append(f"The best schedule, {self._at(best)}, costs ${whole[best]:,.2f}: {gap}.")
        if "cost" in self._tools:
            under = sum(cost <= self._cost.value for cost in whole.values())
            reach = "misses" if self._cost.value < self.bound else "reaches"
            lines.append(
                f"The dashed cost line {reach} the polygon. Schedules at or under it: {under}."
            )
        return "<br>".join(filter(None, lines))

    def _chart(self, leaves: list[dict[str, Any]]) -> alt.LayerChart:
        plane, node = self._plane, self.tree.nodes[self.tree.graph["selected"]]
        costs = [plane.cost(corner) for corner in plane.polygon]
        levels = np.linspace(min(costs), max(costs), 8)[1:-1].round(
            -int(math.log10(max(np.ptp(costs), 1) / 30))
        )
        marked = [self._cost.value] if "cost" in self._tools else [node["bound"]] * bool(self.point)

        def area(name: str, lines: Iterable[Line]) -> tuple[str, list[Point]]:
            return name, clip(plane.polygon, lines)

        def cost_lines(values: Iterable[float]) -> list[tuple[str, list[Point]]]:
            return [(f"cost ${v:,.0f}", piece) for v in values for piece in plane.level(v)]

        shape = {"interpolate": "linear-closed", "fill": style.BLUE, "stroke": style.BLUE}
        parts = [area(f"{n['outcome']} node", n["lines"].values()) for n in leaves if n is not node]
        rows = {f"demand + reserve (3): {self._text(plane.reserve)}": plane.reserve}
        layers = [
            _paths(
                [area("the first polygon", [])], **shape | {"fill": style.FAINT, "stroke": None}
            ),
            _paths(parts, **shape, fillOpacity=0.2, strokeWidth=1.5),
            _paths(
                [area("the polygon", node["lines"].values())],
                **shape,
                fillOpacity=0.35,
                strokeWidth=2.5,
            ),
            _paths(cost_lines(levels), color=style.GREY, strokeWidth=1),
            _paths([(n, along(plane.box, line)) for n, line in rows.items()], color=style.BLUE),
            _paths(
                [(n, along(plane.box, line)) for n, line in node["lines"].items()],
                color=style.PURPLE,
            ),
            _paths(cost_lines(marked), color=style.ORANGE, strokeDash=[6, 3]),
            self._points(),
        ]
        x, y = (
            channel(f"{k}:Q", axis=style.whole_numbers(most, f"{name} units on", grid=False)).scale(
                domain=[0, most], padding=12, nice=False
            )
            for channel, k, name, most in zip(
                (alt.X, alt.Y), "xy", plane.names, plane.most, strict=True
            )
        )
        return alt.LayerChart(layer=layers, width=420, height=270).encode(x=x, y=y)

    def _points(self) -> alt.Chart:
        def kind(point: Point, cost: float) -> str:
            return (
                "Lost schedule"
                if point in self.lost
                else "Schedule"
                if cost < math.inf
                else "No schedule"
            )

        rows: list[Any] = [(*p, kind(p, cost), cost) for p, cost in self._plane.whole.items()]
        rows += (
            [(*self.point, "Relaxed optimum", self._plane.cost(self.point))] if self.point else []
        )
        table = pd.DataFrame(rows, columns=["x", "y", "point", "cost"])
        table["cost"] = [f"${cost:,.2f}" if cost < math.inf else "none" for cost in table["cost"]]
        looks = {name: look for name, look in LOOKS.items() if name in set(table["point"])}
        counts = [
            alt.Tooltip(f"{k}:Q", title=n, format=".3~f")
            for k, n in zip("xy", self._plane.names, strict=True)
        ]
        return (
            alt.Chart(table)
            .mark_point(filled=True, opacity=1, size=120)
            .encode(
                **style.marks("point", looks, alt.Legend(title=None, orient="bottom", offset=4)),
                tooltip=["point:N", *counts, "cost:N"],
            )
        )

    def _at(self, point: Point) -> str:
        pairs = zip(point, self._plane.names, strict=True)
        return escape(" and ".join(f"{round(value, 2) + 0:g} {name}" for value, name in pairs))

    def _text(self, line: Line) -> str:
        """Such as "Gas + 2.5 Coal ≥ 7"."""
        sign = 1 if max(line[:2]) > 0 else -1
        a, b, c = (float(f"{sign * value:.4g}") + 0 for value in line)
        pairs = zip((a, b), self._plane.names, strict=True)
        left = " + ".join(name if k == 1 else f"{k:g} {name}" for k, name in pairs if k)
        return f"{left.replace('+ -', '− ')} {'≥' if sign > 0 else '≤'} {c:g}"


def _paths(paths: list[tuple[str, list[Point]]], **look: Any) -> alt.Chart:
    """Lines through points, each with a name to show on hover."""
    rows = [(k, name, at, *p) for k, (name, ps) in enumerate(paths) for at, p in enumerate(ps)]
    table = pd.DataFrame(rows, columns=["path", "name", "at", "x", "y"])
    return (
        alt.Chart(table).mark_line(**look).encode(detail="path:N", order="at:Q", tooltip="name:N")
    )
