"""The tree explorer as a notebook widget. Its drawing is done by the scripts in `web`."""

from collections.abc import Mapping, Sequence
from typing import Any

import altair as alt
import traitlets

from uclab import tree as records
from uclab.errors import InputError
from uclab.result import Result
from uclab.search.search import Search
from uclab.views import page, style
from uclab.views.scene import Scene, to_json
from uclab.views.steering import Steering
from uclab.views.tree_chart import check_height, trees
from uclab.views.widget import Drawn, Pictured

MOST_STORED = 500  # nodes; a notebook keeps only the picture of a larger tree
MOST_CELLS = 5_000  # and of one whose nodes are this heavy, in rows times periods
STILL_WIDTH = 760  # pixels, for one tree or two: a notebook's width on a laptop


def explore(
    source: Result | Search | Sequence[Result] | Mapping[str, Result], height: str = "depth"
) -> "Explorer":
    """Replay a result and question its nodes, or steer a search by hand.

    Two results, in a list or in a dict by name, stand side by side on one scale and one replay.
    `height` places each node by its "depth" or its "bound"; the widget can switch between them.
    """
    check_height(height)
    if isinstance(source, Search):
        return Explorer([], height, Steering(source))
    results: Any = source if isinstance(source, list | tuple) else [source]
    named = list(source.items()) if isinstance(source, Mapping) else [("", r) for r in results]
    if len(named) not in (1, 2):
        raise InputError(f"expected one or two results to set side by side, got {len(named)}")
    for _, each in named:
        if not isinstance(each, Result):
            kinds = "a result from uclab.solve" + " or a uclab.Search" * (each is source)
            raise InputError(f"expected {kinds}, got {type(each).__name__}")
    return Explorer([Scene(result, str(name)) for name, result in named], height)


class Explorer(Pictured, Drawn):
    """Sends the script one sheet of each tree at a time, and passes its moves to a live search."""

    # As text, which ipywidgets sends without a scan.
    _runs: Any = traitlets.List().tag(sync=True)
    _sheets: Any = traitlets.List().tag(sync=True)
    _height = traitlets.Unicode().tag(sync=True)

    def __init__(self, scenes: list[Scene], height: str, steering: Steering | None = None) -> None:
        super().__init__("explorer", _height=height)
        self._figure, self._scenes, self._steering, self._top = self, scenes, steering, 0
        self._runs = [to_json(scene.overview()) for scene in scenes]
        self._sheets = [_sheet(scene, 0) for scene in scenes]
        if steering:
            self._follow(steering)
        self.on_msg(self._receive)

    def _receive(self, _: object, request: dict[str, Any], __: object) -> None:
        if "open" in request:
            sheets, self._top = list(self._sheets), request["open"]
            sheets[request["lane"]] = _sheet(self._scenes[request["lane"]], self._top)
            self._sheets = sheets
        elif self._steering:
            self._steering.play(**request)
            self._follow(self._steering)
            if self._shown and request["move"] != "inspect":  # a saved notebook keeps this tree
                self._shown.update(self.still(), raw=True)

    def _follow(self, steering: Steering) -> None:
        """Show the search as it is now, on a sheet that holds the node of the last move."""
        scene = Scene(steering.search.result(), unrecorded=steering.settled)
        if not (self._top in scene.tree and steering.focus in scene.sheets.shown(self._top)):
            self._top = scene.homes[steering.focus]
        self._scenes = [scene]
        with self.hold_sync():
            self._runs = [to_json(scene.overview() | {"live": steering.describe()})]
            self._sheets = [_sheet(scene, self._top)]

    def _picture(self) -> alt.HConcatChart:
        graphs = [scene.tree for scene in self._scenes]
        charts = trees(graphs, self._height, STILL_WIDTH // len(graphs))
        for chart, scene in zip(charts, self._scenes, strict=True):
            chart.title = alt.Title(scene.name, subtitle=chart.title)
        return style.side_by_side(*charts)

    def _around(self, image: str) -> str:
        still = f"{image}<p><i>This is a picture. Run the cell to use the explorer.</i></p>"
        light = all(
            len(scene.tree) <= MOST_STORED and len(scene.tree.graph["lower"]) <= MOST_CELLS
            for scene in self._scenes
        )
        return page.replay(self._scenes, self._height, still) if light else still


def _sheet(scene: Scene, top: int) -> str:
    nodes = [*records.path(scene.tree, top), *scene.sheets.shown(top)]
    return to_json(scene.sheet(top) | {"nodes": scene.details(nodes)})
