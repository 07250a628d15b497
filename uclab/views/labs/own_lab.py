"""A lab of your own, from a function that draws."""

from collections.abc import Callable
from html import escape
from typing import Any

import altair as alt
import ipywidgets as widgets
import pandas as pd

from uclab.errors import InputError
from uclab.views import style
from uclab.views.labs import lab


def interact(title: str, draw: Callable[..., Any], /, **controls: Any) -> "OwnLab":
    """Show `draw(**values)` under its controls, with hover and a picture that survives saving.

    A control is a widget, or what `ipywidgets.interact` takes for one: a range, a list or a bool.
    `draw` returns an Altair chart, a text, a DataFrame, or a tuple of these.
    """
    if not isinstance(title, str) or not callable(draw):
        raise InputError("expected a title and a function: interact(title, draw, **controls)")
    return OwnLab(title, draw, {name: _control(name, each) for name, each in controls.items()})


class OwnLab(lab.Lab):
    def __init__(self, title: str, draw: Callable[..., Any], controls: dict[str, Any]) -> None:
        self._draw, self.controls = draw, controls
        super().__init__(title, "", list(controls.values()))
        self._watch(*controls.values())

    def _view(self) -> tuple[Any, str]:
        drawn = self._draw(**{name: control.value for name, control in self.controls.items()})
        charts, words = [], ""
        for part in drawn if isinstance(drawn, tuple) else [drawn]:
            if isinstance(part, alt.TopLevelMixin):
                charts.append(part)
            elif isinstance(part, pd.DataFrame):
                words += part.to_html(float_format="{:,.2f}".format, border=0)
            elif isinstance(part, str):
                words += f"<p style='white-space: pre-line'>{escape(part)}</p>"
            else:
                kind = type(part).__name__
                raise InputError(f"draw must return a chart, a text or a DataFrame, not {kind}")
        return style.side_by_side(*charts) if charts[1:] else next(iter(charts), None), words


def _control(name: str, given: Any) -> Any:
    control = widgets.interactive.widget_from_abbrev(given)
    if not isinstance(control, widgets.Widget):
        raise InputError(f"{name}: expected a widget, a range, a list or a bool, got {given!r}")
    return lab.labelled(control, control.description or name.replace("_", " "))
