"""The tree explorer as a notebook widget. Its drawing is done by the scripts in `web`."""

from typing import Any

import altair as alt
import anywidget
import traitlets

from uclab import tree as records
from uclab.errors import InputError
from uclab.result import Result
from uclab.search.search import Search
from uclab.views import display, script
from uclab.views.scene import Scene, to_json
from uclab.views.steering import Steering
from uclab.views.tree_chart import check_height, tree_chart


def explore(source: Result | Search, height: str = "depth") -> "Explorer":
    """Replay a result and question its nodes, or steer a search by hand.

    `height` places each node by its "depth" or its "bound"; the widget can switch between them.
    """
    if not isinstance(source, Result | Search):
        raise InputError(
            f"expected a result from uclab.solve or a uclab.Search, got {type(source).__name__}"
        )
    check_height(height)
    return Explorer(source, height)


class Explorer(display.Pictured, anywidget.AnyWidget):
    """Sends the script one sheet of the tree at a time, and passes its moves to a live search."""

    _run = traitlets.Unicode().tag(sync=True)  # as text, which ipywidgets sends without a scan
    _sheet = traitlets.Unicode().tag(sync=True)
    _height = traitlets.Unicode().tag(sync=True)

    def __init__(self, source: Result | Search, height: str) -> None:
        self._esm = script.module() + "\nexport default { render };"
        self._css = script.source("explorer.css")
        super().__init__(_height=height)
        self._steering, self._top = None, 0
        if isinstance(source, Search):
            self._steering = Steering(source)
            self._follow(self._steering)
        else:
            self._scene = Scene(source)
            self._run = to_json(self._scene.overview())
            self._open(0)
        self.on_msg(self._receive)

    def _receive(self, _: object, request: dict[str, Any], __: object) -> None:
        if "open" in request:
            self._open(request["open"])
        elif self._steering:
            self._steering.play(**request)
            self._follow(self._steering)

    def _open(self, top: int) -> None:
        scene, self._top = self._scene, top
        nodes = [*records.path(scene.tree, top), *scene.sheets.shown(top)]
        self._sheet = to_json(scene.sheet(top) | {"nodes": scene.details(nodes)})

    def _follow(self, steering: Steering) -> None:
        """Show the search as it is now, on a sheet that holds the node of the last move."""
        scene = self._scene = Scene(steering.search.result(), steering.settled)
        stay = self._top in scene.tree and steering.focus in scene.sheets.shown(self._top)
        with self.hold_sync():
            self._run = to_json(scene.overview() | {"live": steering.describe()})
            self._open(self._top if stay else scene.homes[steering.focus])

    def _picture(self) -> alt.LayerChart:
        return tree_chart(self._scene.result, self._height, width=760)
