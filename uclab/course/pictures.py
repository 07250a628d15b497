"""Pictures for lessons 1, 3 and 4. Students' copies of those notebooks import them from here."""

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
        rows = [(unit.name, p, unit.marginal_cost(p)) for unit, p in pairs]
        return alt.Chart(pd.DataFrame(rows, columns=["unit", "output", "marginal"])).encode(
            OUTPUT,
            alt.Y("marginal:Q", title="Marginal cost ($/MWh)").scale(zero=False, padding=12),
            style.colours("unit", dict(zip(names, style.PALETTE, strict=False))),
        )

    # The order of charts.dispatch, so that a unit keeps its colour.
    names = [unit.name for unit in sorted(outputs, key=lambda unit: unit.full_load_cost)]
    lines = points((unit, p) for unit in outputs for p in (unit.p_min, unit.p_max))
    layers = [_dashed(y=price), lines.mark_line(), points(outputs.items()).mark_circle(**DOT)]
    return style.framed(layers, "Marginal costs, the price (dashed) and the dispatch (dots)")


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
    return style.framed([base.mark_line(strokeWidth=3), off], f"The cost of an hour of {unit.name}")


def kept_and_cut(kept: list[Check], cut: list[Check], cutoff: float) -> alt.LayerChart:
    """A dot at the cost of each schedule."""
    rows = [("Kept", each.cost) for each in kept] + [("Cut off", each.cost) for each in cut]
    dots = alt.Chart(pd.DataFrame(rows, columns=["fate", "cost"])).encode(
        alt.X("cost:Q", title="Cost ($)").scale(zero=False).axis(tickCount=6),
        alt.Y("fate:N", title=None, sort="descending"),
        style.colours("fate", {"Kept": style.BLUE, "Cut off": style.GREY}).legend(None),
    )
    title = "Every feasible schedule, and the cutoff (dashed)"
    return style.framed([dots.mark_circle(size=90), _dashed(x=cutoff)], title).properties(height=90)


def _dashed(**at: float) -> alt.Chart:
    place: dict[str, Any] = {axis: alt.datum(value) for axis, value in at.items()}
    return alt.Chart().mark_rule(strokeDash=[6, 3]).encode(**place)
