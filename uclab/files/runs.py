"""Save a run as strict, versioned JSON, and load it whole, to explore without solving again.

JSON has no infinity, so an infinite bound is the text "inf" or "-inf". A missing number is null.
"""

import json
import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import networkx as nx
import pandas as pd

from uclab import tree as records
from uclab.errors import InputError
from uclab.files import instance_json
from uclab.files.atomic import write_atomically
from uclab.files.reading import read_text
from uclab.files.run_checks import check_run
from uclab.files.versioned import check_version, parse_json
from uclab.result import HISTORY, Result, history_table
from uclab.system.instance import Instance
from uclab.system.schedule import sources_table, table

FORMAT, VERSION = "uclab-run", 2
MAX_BYTES = 2_000_000_000  # a node takes about a kilobyte, so this allows two million
PLAIN = ("method", "status", "cost", "seconds", "message", "notes")
BOUNDS = {"inherited_bound", "open_bound", "first_bound", "bound", "score", "down", "up"}


def save_run(result: Result, path: str | Path) -> None:
    tree, history = result.tree, result.history
    data = {
        "format": FORMAT,
        "version": VERSION,
        "instance": instance_json.to_dict(result.instance),
        **{key: getattr(result, key) for key in PLAIN},
        "bound": _encode(result.bound),
        "commitment": _rows(result.commitment),
        "dispatch": _rows(result.dispatch),
        "renewables": _rows(result.renewables),
        "prices": _prices(result),
        "history": {name: [_encode(v) for v in history[name].tolist()] for name in history},
        "graph": tree.graph,
        "nodes": [
            {"parent": records.parent(tree, node), **_with_bounds(record, _encode)}
            for node, record in sorted(tree.nodes(data=True))
        ],
    }
    write_atomically(path, json.dumps(data, allow_nan=False, separators=(",", ":")) + "\n")


def load_run(path: str | Path) -> Result:
    """The result that `result.save(path)` wrote."""
    data = parse_json(read_text(path, [], max_bytes=MAX_BYTES), str(path))
    check_version(data, FORMAT, VERSION, str(path))
    instance = instance_json.from_dict(data.get("instance"), f"{path}, instance")
    if data["version"] == 1:
        _migrate(data)
    check_run(data, instance, str(path))
    columns = (map(_decode, data["history"][name]) for name in HISTORY)
    on, output, used, prices = (data[k] for k in ("commitment", "dispatch", "renewables", "prices"))
    return Result(
        instance=instance,
        **{key: data[key] for key in PLAIN},
        bound=_decode(data["bound"]),
        commitment=None if on is None else table(instance, on).astype(int),
        dispatch=None if output is None else table(instance, output).astype(float),
        renewables=None if used is None else sources_table(instance, used),
        tree=_tree(data["graph"], data["nodes"]),
        history=history_table(list(zip(*columns, strict=True))),
        find_prices=None if prices is None else partial(_saved_prices, instance, prices),
    )


def _migrate(data: dict[str, Any]) -> None:
    """Version 1 recorded no reasons, and knew no renewables."""
    data["renewables"] = None if data.get("dispatch") is None else []
    for record in data["nodes"] if isinstance(data.get("nodes"), list) else ():
        if isinstance(record, dict):
            record.update(dict.fromkeys(records.REASONS))


def _with_bounds(record: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """A record with each number converted that may be infinite."""
    lists = (key for key in ("events", "candidates") if record.get(key))
    inner = {key: [_with_bounds(entry, convert) for entry in record[key]] for key in lists}
    return record | {key: convert(record[key]) for key in BOUNDS & record.keys()} | inner


def _encode(number: float | None) -> float | str | None:
    if number is None or math.isnan(number):
        return None
    return number if math.isfinite(number) else str(number)


def _decode(value: Any) -> Any:
    return float(value) if isinstance(value, str) else value


def _rows(grid: pd.DataFrame | None) -> list[list[float]] | None:
    return None if grid is None else grid.to_numpy().tolist()


def _prices(result: Result) -> list[Any] | str | None:
    """The prices, or the reason why an edited model has none."""
    try:
        return None if result.prices is None else [_encode(p) for p in result.prices.tolist()]
    except InputError as error:
        return str(error)


def _saved_prices(instance: Instance, prices: list[float | None] | str) -> pd.Series:
    if isinstance(prices, str):
        raise InputError(prices)
    return pd.Series(prices, instance.period_index, dtype=float, name="price")


def _tree(graph: dict[str, Any], nodes: list[dict[str, Any]]) -> nx.DiGraph:
    tree = nx.DiGraph()
    tree.graph.update(graph)
    for node, record in enumerate(nodes):
        parent = record.pop("parent")
        tree.add_nodes_from([(node, _with_bounds(record, _decode))])
        if parent is not None:
            tree.add_edge(parent, node, decision=record["decision"])
    return tree
