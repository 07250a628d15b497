"""The search tree as GraphML, for tools such as Gephi and yEd."""

import io
import json
import math
import re
from pathlib import Path
from typing import Any

import networkx as nx

from uclab.files.atomic import write_atomically

NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def save_graphml(tree: nx.DiGraph, path: str | Path) -> None:
    """GraphML has only plain values: lists become JSON text, and missing values are left out."""
    plain = nx.DiGraph(**_plain(tree.graph))
    for node, record in tree.nodes(data=True):
        plain.add_node(node, **_plain({"label": f"{node}: {record['decision']}"} | record))
    for parent, child, record in tree.edges(data=True):
        plain.add_edge(parent, child, **_plain({"label": record["decision"]} | record))
    content = io.BytesIO()
    nx.write_graphml_xml(plain, content, infer_numeric_types=True)
    write_atomically(path, content.getvalue())


def _plain(record: dict[str, Any]) -> dict[str, Any]:
    plain = {}
    for key, value in record.items():
        if isinstance(value, list | dict):
            value = json.dumps(value) if value else None
        if isinstance(value, str):
            value = NOT_XML.sub("\ufffd", value)
        if isinstance(value, float):  # readers disagree on how to spell infinity
            value = float(value) if math.isfinite(value) else None
        if value is not None:
            plain[key] = value
    return plain
