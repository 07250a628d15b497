"""Show charts and widgets without internet, each with a picture for readers who have no kernel.

Importing this module switches Altair to the renderer below, for the user's own charts too.
"""

import base64
import re
import struct
import zlib
from typing import Any

import altair as alt
import vl_convert

from uclab.views import style

VEGA = "application/vnd.vega.v5+json"
WIDGET_VIEW = "application/vnd.jupyter.widget-view+json"
MOST_SVG_ROWS = 10_000  # beyond this, a canvas draws much faster

Bundle = tuple[dict[str, Any], dict[str, Any]]  # data and metadata, by media type


def to_vega(chart: alt.TopLevelMixin | dict[str, Any]) -> dict[str, Any]:
    """Compile a chart in our style; whatever the chart configures itself wins.

    JupyterLab's own Vega-Lite is too old for Altair, but its Vega runs the compiled chart.
    """
    spec = chart if isinstance(chart, dict) else chart.to_dict(validate=False)
    config = _merged(style.CONFIG, spec.get("config", {}))
    vega = vl_convert.vegalite_to_vega(spec | {"config": config})
    return vega | {"$schema": "https://vega.github.io/schema/vega/v5.json"}


def to_svg(chart: alt.TopLevelMixin) -> str:
    """The chart as markup to put in a page, where its text follows the theme."""
    svg = vl_convert.vega_to_svg(to_vega(chart), allowed_base_urls=[])
    # Every drawing numbers its clips and gradients from 0, and a page has one set of ids.
    tag = f"{zlib.crc32(svg.encode()):x}"
    return re.sub(r'( id="|="url\(#)(clip|gradient_)', rf"\g<0>{tag}-", svg)


def render(spec: dict[str, Any], **_: Any) -> Bundle:
    """An Altair renderer: the live chart, its picture, and text that never varies."""
    vega = to_vega(spec)
    rows = sum(len(values) for values in spec.get("datasets", {}).values())
    options = {
        "renderer": "svg" if rows <= MOST_SVG_ROWS else "canvas",
        "actions": {"export": True, "source": False, "compiled": False, "editor": False},
    }
    data = {VEGA: vega, **_picture(vega), "text/plain": "<Chart>"}
    return data, {VEGA: {"embed_options": options}}


class Pictured:
    """Mix in before a widget class, so that its output also holds a picture and steady text.

    Saved without WIDGET_VIEW, the output shows the picture until its cell is run again.
    """

    def _picture(self) -> alt.TopLevelMixin:
        """The chart that stands in for the widget as it is now."""
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: run this cell in JupyterLab to use it>"

    def _repr_mimebundle_(self, **kwargs: Any) -> Bundle:
        live = super()._repr_mimebundle_(**kwargs)  # type: ignore[misc]
        data, metadata = live if isinstance(live, tuple) else (live, {})  # anywidget gives both
        return data | _picture(to_vega(self._picture())) | {"text/plain": repr(self)}, metadata


def _picture(vega: dict[str, Any]) -> dict[str, str]:
    if vega.get("background") == "transparent":  # black text needs white behind it on any page
        vega = vega | {"background": "white"}
    try:
        png = vl_convert.vega_to_png(vega, allowed_base_urls=[])
    except ValueError:  # its data lie at an address, which only the browser should fetch
        return {}
    return {"image/png": base64.b64encode(_repacked(png)).decode()}


def _repacked(png: bytes) -> bytes:
    """The same picture at about a fifth of the size: vl-convert compresses for speed."""
    head, pixels, at = png[:8], b"", 8
    while at < len(png) - 12:  # a chunk is its size, kind, data and checksum; the last is empty
        size, kind = struct.unpack_from(">I4s", png, at)
        if kind == b"IDAT":
            pixels += png[at + 8 : at + 8 + size]
        else:
            head += png[at : at + 12 + size]
        at += 12 + size
    chunk = b"IDAT" + zlib.compress(zlib.decompress(pixels), 8)
    return head + (len(chunk) - 4).to_bytes(4) + chunk + zlib.crc32(chunk).to_bytes(4) + png[-12:]


def _merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    both = (k for k in changes if isinstance(base.get(k), dict) and isinstance(changes[k], dict))
    return base | changes | {k: _merged(base[k], changes[k]) for k in both}


alt.renderers.register("uclab", render)
alt.renderers.enable("uclab")
alt.data_transformers.disable_max_rows()
