"""The explorer as one HTML file, which needs no kernel and no internet."""

import base64
import gzip
import re
from html import escape
from pathlib import Path

from uclab.files.atomic import write_atomically
from uclab.result import Result
from uclab.views import script
from uclab.views.scene import Scene, to_json

PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Search tree of {title}</title>
<style>{css}</style>
<body class="uclab-page">
<noscript>This page draws a search tree, and needs JavaScript.</noscript>
<main></main>
<script id="run" type="text/plain">{data}</script>
<script type="module">{code}</script>
</body>
</html>
"""


def save_page(result: Result, path: str | Path) -> None:
    """Save the replay, with the details of every node."""
    scene = Scene(result)
    data = {
        "run": scene.overview(),
        "sheets": {top: scene.sheet(top) for top in sorted(set(scene.homes))},
        "nodes": scene.details(result.tree),
    }
    code = script.module() + script.source("page.js")
    page = PAGE.format(
        title=escape(result.instance.name),
        css=script.source("explorer.css"),
        data=base64.b64encode(gzip.compress(to_json(data).encode(), 6, mtime=0)).decode(),
        code=re.sub(r"<(?=/script|!--)", r"\\x3c", code),  # Vega's strings must not end the element
    )
    write_atomically(path, page)
