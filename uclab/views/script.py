"""Assemble the explorer's script and style sheet. Nothing in them comes from the internet."""

from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path

import vl_convert
from jupyter_core.paths import jupyter_data_dir

from uclab.errors import InputError
from uclab.files.atomic import write_atomically
from uclab.views import panels
from uclab.views.scene import to_json

WEB = Path(__file__).with_name("web")
PARTS = ("parts", "replay", "tree", "progress", "details", "steering", "explorer")


def source(name: str) -> str:
    return (WEB / name).read_text(encoding="utf-8")


@cache
def module() -> str:
    """One JavaScript module that defines `render`. The explorers on a page share one Vega."""
    vega = f"if (!globalThis.uclabEmbed) (() => {{{_vega()}\n}})();"
    parts = (source(f"{part}.js") for part in PARTS)
    return "\n".join([vega, f"const SPECS = {to_json(panels.specs())};", *parts])


def _vega() -> str:
    """Vega, as vl-convert carries it. Bundling takes seconds, so the bundle is kept on disk."""
    kept = Path(jupyter_data_dir(), "uclab", f"vega-{version('vl-convert-python')}.js")
    with suppress(OSError):
        return kept.read_text(encoding="utf-8")
    bundle = vl_convert.javascript_bundle("globalThis.uclabEmbed = vegaEmbed;")
    with suppress(OSError, InputError):  # a read-only home only costs time
        kept.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(kept, bundle)
    return bundle
