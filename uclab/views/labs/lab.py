"""What the labs share: a frame, and a few kinds of control."""

from collections.abc import Callable
from html import escape
from typing import Any

import altair as alt
import ipywidgets as widgets

from uclab.errors import InputError
from uclab.result import Result
from uclab.search.search import solve
from uclab.system.instance import Instance
from uclab.views import display

CSS = """<style>
.uclab-lab { max-width: 960px; gap: 6px; }
.uclab-lab .widget-html-content { line-height: 1.5; min-width: 0; }
.uclab-lab .widget-html-content > svg { max-width: 100%; height: auto; }
.uclab-lab ul { margin: 2px 0; padding-left: 20px; }
.uclab-lab .widget-hbox { flex-wrap: wrap; align-items: center; gap: 4px 12px; }
.uclab-busy { cursor: progress; opacity: 0.5; transition: opacity 0.2s 0.6s; }
.uclab-score { border-collapse: collapse; font-variant-numeric: tabular-nums; }
.uclab-score :is(td, th) { padding: 2px 12px; text-align: right; border-bottom: 1px solid #8884; }
.uclab-score :is(td, th):first-child { padding-left: 0; text-align: left; }
</style>"""
OWN_LEGENDS: dict[str, Any] = dict.fromkeys(
    ["color", "fill", "shape", "strokeDash", "strokeWidth"], "independent"
)


class Lab(display.Pictured, widgets.VBox):
    """A heading and a line of guidance, above the lab's own parts."""

    _figure: "Figure"

    def __init__(self, title: str, guide: str, *parts: widgets.Widget) -> None:
        self._title = title
        heading = widgets.HTML(f"{CSS}<b style='font-size: 1.15em'>{escape(title)}</b><br>{guide}")
        self._trouble = widgets.HTML(layout={"display": "none"})
        super().__init__([heading, self._trouble, *parts])
        self.add_class("uclab-lab")

    def _update(self) -> None:
        """Redraw from the controls."""
        raise NotImplementedError

    def _charts(self) -> list[Any]:
        """What the picture shows, from the top down."""
        return [self._figure.chart]

    def _picture(self) -> alt.VConcatChart:
        note = "This is a picture of the lab. Run the cell in JupyterLab to use it."
        title = alt.Title(self._title, subtitle=note, fontSize=15, offset=14)
        return alt.VConcatChart(vconcat=self._charts(), title=title).resolve_scale(**OWN_LEGENDS)

    def _watch(self, *controls: widgets.Widget, trait: str = "value") -> None:
        for each in controls:
            each.observe(self._respond, trait)

    def _respond(self, _: object = None) -> None:
        self.add_class("uclab-busy")
        self._trouble.layout.display = "none"
        try:
            self._update()
        except Exception as error:  # JupyterLab shows a callback's error only in its log
            self._trouble.value = f"<b>That failed:</b> {escape(str(error))}"
            self._trouble.layout.display = None
            raise
        finally:
            self.remove_class("uclab-busy")


class Figure(widgets.HTML):
    """A chart drawn in the kernel. It needs no script, and changes without a flicker."""

    def show(self, chart: Any) -> None:
        self.chart = chart
        self.value = display.to_svg(chart)


def button(label: str, action: Callable[[], None], **options: Any) -> widgets.Button:
    made = widgets.Button(description=label, layout={"width": "auto"}, **options)
    made.on_click(lambda _: action())
    return made


def control(kind: type, label: str, width: int, **options: Any) -> Any:
    """A labelled control whose label is never cut short."""
    style = {"description_width": "initial"}
    return kind(description=label, style=style, layout={"width": f"{width}px"}, **options)


def side_by_side(*charts: Any) -> alt.HConcatChart:
    """Charts in a row, each with its own legend."""
    return alt.HConcatChart(hconcat=list(charts), spacing=24).resolve_scale(**OWN_LEGENDS)


def expect_instance(instance: object) -> None:
    if not isinstance(instance, Instance):
        raise InputError(f"expected an instance from uclab.load, got {type(instance).__name__}")


def best_known(instance: Instance) -> Result:
    """The optimum to measure against or, for a hard instance, the best of a short search."""
    return solve(instance, gap=1e-7, time_limit=10, progress=False)
