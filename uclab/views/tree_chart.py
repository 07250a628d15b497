"""The search tree as an Altair chart. The explorer feeds the same layers, step by step."""

import math
from typing import Any

import altair as alt
import pandas as pd

from uclab.errors import InputError
from uclab.result import Result
from uclab.views import display, style  # noqa: F401  (importing display makes charts show offline)
from uclab.views.layout import HEIGHTS, Sheets, extent

CROSS = "M-1-.6L-.6-1 0-.4 .6-1 1-.6 .4 0 1 .6 .6 1 0 .4-.6 1-1 .6-.4 0Z"
LOOKS = {  # shape and colour; the shape alone tells them apart
    "open": (
        "M-.9 0A.9.9 0 1 1 .9 0A.9.9 0 1 1-.9 0M-.5 0A.5.5 0 1 0 .5 0A.5.5 0 1 0-.5 0",
        style.SKY,
    ),
    "branched": ("M-.7 0A.7.7 0 1 1 .7 0A.7.7 0 1 1-.7 0", style.GREY),
    "integral": ("M0-1.25L1.25 0 0 1.25-1.25 0Z", style.GREEN),
    "infeasible": (CROSS, style.RED),
    "pruned by bound": ("M-.8-.8H.8V.8H-.8Z", style.BLUE),
    "closed by a cut": ("M-1.1-.8H1.1L0 1.1Z", style.PURPLE),
    "folded": ("M0-.9L1 1.3H-1Z", style.GREY),
}
PADDING = {"x": 38, "y": 22}  # pixels between the outermost nodes and the frame


def tree_chart(
    result: Result, height: str = "depth", *, width: int = style.WIDTH
) -> alt.LayerChart:
    """The search tree, with each node as low as its "depth" or its "bound".

    A large tree is folded. Edges are labelled where `width`, in pixels, leaves room.
    """
    if not isinstance(result, Result):
        raise InputError(f"this chart draws Result, but was given {type(result).__name__}")
    check_height(height)
    sheets = Sheets(result.tree)
    places = sheets.places(0, height)
    table = pd.DataFrame([place | _facts(sheets, place) for place in places])
    spans = extent(places)
    levels = max(result.tree.nodes[place["node"]]["depth"] for place in places)
    size = {"x": width, "y": min(max(36 * levels + 44, 110), 0.6 * width)}
    pixels = {k: str((size[k] - 2 * PADDING[k]) / (b - a)) for k, (a, b) in spans.items()}
    outcomes = [outcome for outcome in LOOKS if outcome in set(table["outcome"])]
    title = f"Search tree: {len(result.tree):,} node{'s' * (len(result.tree) > 1)}"
    if folded := table["folded"].sum():
        title += f", {folded:,} of them folded"
    chart = draw(table, height, spans, pixels, outcomes, columns=(width - 90) // 88)
    return chart.properties(width=size["x"], height=size["y"], title=title)


def check_height(height: Any) -> None:
    if not isinstance(height, str) or height not in HEIGHTS:
        raise InputError(f"height: expected 'depth' or 'bound', got {height!r}")


def draw(
    data: Any,
    height: str,
    spans: dict[str, Any],
    pixels: dict[str, str],
    outcomes: list[str],
    columns: int = 0,
) -> alt.LayerChart:
    """Edges, nodes and labels. `pixels` holds a Vega expression for a unit of x and of y."""
    x, y = axes(height, spans)
    base = alt.Chart().encode(x=x, y=y)
    room = f"datum.room * {pixels['x']}"
    rise = f"abs(datum.y - datum.from_y) * {pixels['y']}"
    level = pixels["y"] if height == "depth" else "30"
    scale = alt.Scale(domain=list(LOOKS), range=[shape for shape, _ in LOOKS.values()])
    fills = alt.Scale(domain=list(LOOKS), range=[fill for _, fill in LOOKS.values()])
    below: dict[str, Any] = {"title": None, "orient": "bottom", "offset": 4, "labelFontSize": 11}
    legend = alt.Legend(values=outcomes, columns=columns, symbolSize=130, **below)
    nodes = base.mark_point(
        filled=True,
        opacity=1,
        strokeWidth=0,
        clip=True,
        size=alt.expr(f"pow(clamp(min({room}, 1.2 * {level}) * 0.8, 6, 14), 2)"),
    ).encode(
        shape=alt.Shape("outcome:N", scale=scale, legend=legend),
        fill=alt.Fill("outcome:N", scale=fills, legend=legend),
        tooltip=["node:Q", "decision:N", "outcome:N", alt.Tooltip("bound:Q", format=",.2f")],
    )
    text: dict[str, Any] = {"clip": True, "aria": False, "color": style.INK}
    decisions = base.transform_filter(f"{room} > 5.4 * length(datum.decision) && {rise} >= 23")
    captions = base.transform_calculate(
        caption="datum.folded ? '+' + format(datum.folded, ',') : '' + datum.node"
    ).transform_filter(
        f"{room} > 5.5 * length(datum.caption) + 8 && (datum.folded || {level} >= 23)"
    )
    best = base.transform_filter("datum.best").encode(
        strokeWidth=alt.StrokeWidth(
            "path:N",
            scale=alt.Scale(range=[5, 5]),
            legend=alt.Legend(symbolStrokeColor=style.INCUMBENT, **below),
        )
    )
    layers = [
        edges(base, color=style.GREY, strokeWidth=1.2, opacity=0.6),
        edges(best, color=style.INCUMBENT, opacity=0.55).transform_calculate(path="'path to best'"),
        decisions.mark_text(dy=-14, fontSize=11, **text).encode(text="decision:N"),
        captions.mark_text(dy=14, fontSize=9, opacity=0.7, **text).encode(text="caption:N"),
        nodes,
    ]
    return alt.LayerChart(data=data, layer=layers)


def axes(height: str, spans: dict[str, Any]) -> tuple[alt.X, alt.Y]:
    scales = {
        k: alt.Scale(domain=spans[k], padding=PADDING[k], nice=False, zero=False, reverse=k == "y")
        for k in PADDING
    }
    axis = alt.Axis(title="Bound ($)", tickCount=6, domain=False, ticks=False)
    if height == "depth":
        whole = "datum.value >= 0 && datum.value % 1 == 0 ? datum.value : ''"
        axis = alt.Axis(
            title="Depth", tickMinStep=1, labelExpr=whole, grid=False, domain=False, ticks=False
        )
    return alt.X("x:Q", scale=scales["x"], axis=None), alt.Y("y:Q", scale=scales["y"], axis=axis)


def edges(base: alt.Chart, **look: Any) -> alt.Chart:
    """Each edge leaves its parent sideways and bends down, so that a label fits above the child."""
    return (
        base.transform_calculate(
            bend="[0, 1, 2, 3]",
            x="[datum.from_x, datum.x, datum.x, datum.x]",
            y="[datum.from_y, datum.from_y, (datum.from_y + datum.y) / 2, datum.y]",
        )
        .transform_flatten(["bend", "x", "y"])
        .mark_line(interpolate="basis", clip=True, aria=False, **look)
        .encode(detail="node:N", order="bend:Q")
    )


def _facts(sheets: Sheets, place: dict[str, Any]) -> dict[str, Any]:
    record = sheets.tree.nodes[place["node"]]
    return {
        "decision": record["decision"],
        "outcome": "folded" if place["folded"] else record["outcome"],
        "bound": record["bound"] if math.isfinite(record["bound"]) else None,
        "best": place["node"] in sheets.best_path,
    }
