"""Pictures that one lesson needs, kept here so that drawing code does not crowd the lesson."""

from collections.abc import Iterable, Mapping
from typing import Any

import altair as alt
import numpy as np
import pandas as pd

from uclab.system.instance import Unit
from uclab.system.schedule import Check
from uclab.views import display, style  # noqa: F401  (importing display makes charts show offline)

OUTPUT = alt.X("output:Q", title="Output (MW)", axis=alt.Axis(tickCount=8))
DOT: dict[str, Any] = {"size": 110, "opacity": 1}


def marginal_costs(outputs: Mapping[Unit, float], price: float) -> alt.LayerChart:
    """Each unit's marginal cost over its range, with a dot at its output."""

    def points(pairs: Iterable[tuple[Unit, float]]) -> alt.Chart:
        rows = [(unit.name, p, unit.cost_linear + 2 * unit.cost_quadratic * p) for unit, p in pairs]
        return alt.Chart(pd.DataFrame(rows, columns=["unit", "output", "marginal"])).encode(
            OUTPUT,
            alt.Y("marginal:Q", title="Marginal cost ($/MWh)").scale(zero=False, padding=12),
            style.colours("unit", dict(zip(names, style.PALETTE, strict=False))),
        )

    # The order of charts.dispatch, so that a unit keeps its colour.
    ranked = sorted(
        outputs, key=lambda u: u.cost_fixed / u.p_max + u.cost_linear + u.cost_quadratic * u.p_max
    )
    names = [unit.name for unit in ranked]
    lines = points((unit, p) for unit in outputs for p in (unit.p_min, unit.p_max))
    layers = [_dashed(y=price), lines.mark_line(), points(outputs.items()).mark_circle(**DOT)]
    return _framed(layers, "Marginal costs, the price (dashed) and the dispatch (dots)")


def real_and_relaxed_cost(unit: Unit) -> alt.LayerChart:
    """The cost of an hour with u whole, and with the least u that (4) allows."""

    def curve(name: str, p: np.ndarray, u: np.ndarray | float) -> pd.DataFrame:
        cost = unit.cost_fixed * u + unit.cost_linear * p + unit.cost_quadratic * p**2
        return pd.DataFrame({"curve": name, "output": p, "cost": cost})

    on, any_output = np.linspace(unit.p_min, unit.p_max, 20), np.linspace(0, unit.p_max, 20)
    curves = [curve("Real", on, 1), curve("Relaxed", any_output, any_output / unit.p_max)]
    base = alt.Chart(pd.concat(curves)).encode(
        OUTPUT,
        alt.Y("cost:Q", title="Cost ($)"),
        style.colours("curve", {"Real": style.BLUE, "Relaxed": style.ORANGE}),
    )
    off = base.properties(data=curve("Real", np.zeros(1), 0)).mark_circle(**DOT)
    return _framed([base.mark_line(strokeWidth=3), off], f"The cost of an hour of {unit.name}")


def kept_and_cut(kept: list[Check], cut: list[Check], cutoff: float) -> alt.LayerChart:
    """A dot at the cost of each schedule."""
    rows = [("Kept", each.cost) for each in kept] + [("Cut off", each.cost) for each in cut]
    dots = alt.Chart(pd.DataFrame(rows, columns=["fate", "cost"])).encode(
        alt.X("cost:Q", title="Cost ($)").scale(zero=False).axis(tickCount=6),
        alt.Y("fate:N", title=None, sort="descending"),
        style.colours("fate", {"Kept": style.BLUE, "Cut off": style.GREY}).legend(None),
    )
    layers = [dots.mark_circle(size=90), _dashed(x=cutoff)]
    return _framed(layers, "Every feasible schedule, and the cutoff (dashed)").properties(height=90)


def the_loop() -> alt.LayerChart:
    """The paper's branch and cut as a flow diagram."""
    steps = {
        "Choose": "the open node|of least bound",
        "Bound": "it by its|relaxation",
        "Cut": "the widest band|by P1 and P2",
        "Search": "for a schedule, at|every tenth level",
        "Branch": "in the first|fractional period",
    }
    # Each arrow is a path, and its head points right, up or down. A box is 0.8 wide and 2 high.
    arrows: list[tuple[list[tuple[float, float]], str]]
    arrows = [([(x + 0.4, 0), (x + 0.57, 0)], "right") for x in range(4)]
    arrows += [([(x, -1), (x, -1.9), (0, -1.9), (0, -1.15)], "up") for x in (1, 2, 4)]
    arrows += [([(3, 1), (3, 1.7), (2, 1.7), (2, 1.15)], "down")]
    labels = [(1.5, -2.3, "closed"), (0.5, -2.3, "closed"), (3, -2.3, "two new open nodes")]
    labels += [(2.5, 2.1, "a better incumbent: cut again, in all periods")]
    labels += [(x, -0.05, words) for x, words in enumerate(steps.values())]

    def layer(rows: Iterable[tuple[float, float, Any]]) -> alt.Chart:
        return alt.Chart(pd.DataFrame(rows, columns=["x", "y", "what"])).encode(
            alt.X("x:Q", axis=None).scale(domain=[-0.42, 4.42], nice=False),
            alt.Y("y:Q", axis=None).scale(domain=[-2.6, 2.4], nice=False),
        )

    boxes = layer((x, 0, name) for x, name in enumerate(steps))
    heads = layer((*path[-1], f"triangle-{way}") for path, way in arrows)
    layers = [
        boxes.mark_rect(width=116, height=68, cornerRadius=6, opacity=0.2),
        boxes.mark_text(dy=-19, fontWeight="bold", size=13).encode(text="what:N"),
        layer(labels).mark_text(lineBreak="|", size=12).encode(text="what:N"),
        heads.mark_point(filled=True, size=90, opacity=1).encode(alt.Shape("what:N", scale=None)),
        *(layer((x, y, 0) for x, y in path).mark_line(order=False) for path, _ in arrows),
    ]
    return _framed(layers, "Until no node is open").properties(width=700, height=170)


def _dashed(**at: float) -> alt.Chart:
    place: dict[str, Any] = {axis: alt.datum(value) for axis, value in at.items()}
    return alt.Chart().mark_rule(strokeDash=[6, 3]).encode(**place)


def _framed(layers: list[alt.Chart], title: str) -> alt.LayerChart:
    return alt.LayerChart(layer=layers, title=title, width=style.WIDTH, height=style.HEIGHT)
