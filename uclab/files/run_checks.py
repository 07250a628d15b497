# mypy: disable-error-code="valid-type, misc, name-defined"
"""Check a saved run as it is loaded, so that a damaged file fails there and not inside a view.

The types are made at run time, since a run's own sizes limit its lengths and ids.
"""

import re
from collections import Counter
from functools import reduce
from operator import or_
from typing import Annotated, Any, Literal

import msgspec

from uclab.errors import InputError
from uclab.system.instance import Instance
from uclab.tree import OUTCOMES

Whole = Annotated[int, msgspec.Meta(gt=-(2**53), lt=2**53)]
Number = Annotated[float, msgspec.Meta(gt=-1e308, lt=1e308)]
Bound = Number | Literal["inf", "-inf"]
Status = Literal["optimal", "infeasible", "unproven", "time_limit", "node_limit", "interrupted"]


def check_run(data: dict[str, Any], instance: Instance, source: str) -> None:
    names = Annotated[list[str], msgspec.Meta(min_length=1)]
    _check(data, source, graph=_object(rows=names), history=_object(node=list), nodes=list)
    rows, steps, nodes = data["graph"]["rows"], len(data["history"]["node"]), data["nodes"]
    if not nodes:
        raise InputError(f"{source}, nodes: expected a list that starts with the root")
    periods, node = len(instance.periods), _between(0, len(nodes) - 1)
    table = _list(_list(Number, periods), len(instance.units)) | None
    limits = _list(Whole, (len(rows) + 1) * periods)
    graph = {"periods": Literal[periods], "members": _list(list[str], len(rows))}
    history = {"bound": Bound, "incumbent": Number | None, "seconds": Number, "node": node}
    _check(
        data,
        source,
        method=_object(name=str),
        status=Status,
        cost=Number | None,
        bound=Bound,
        seconds=Number,
        message=str,
        notes=list[str],
        commitment=table,
        dispatch=table,
        renewables=_list(_list(Number, periods), len(instance.renewables)) | None,
        prices=_list(Number | None, periods) | str | None,
        graph=_object(**graph, lower=limits, upper=limits, best_node=node | None),
        history=_object(**{name: _list(kind, steps) for name, kind in history.items()}),
        nodes=list[_node(rows, periods, steps)],
    )
    _check_tree(nodes, source)


def _node(rows: list[str], periods: int, steps: int) -> Any:
    """The attributes that uclab.tree describes."""
    unit, period, step = Literal[tuple(rows)], _between(1, periods), _between(0, steps)
    kinds: Any = {"unit": (unit, period), "start": (unit, period), "count": (None, period)}
    kinds["other"] = (str, None)

    def variable(**more: Any) -> Any:
        return _either({k: {"unit": u, "period": p} for k, (u, p) in kinds.items()}, **more)

    texts, band, merit, cost = list[str], tuple[Whole, Whole], Bound | None, Number | None
    events = {
        "relaxation": {},
        "count": {"period": period, "before": band, "after": band},
        "cuts": {"rows": Whole, "inequalities": texts},
        "fixings": {"cells": Whole},
        "schedule": {"cost": cost, "improved": bool},
        "note": {"text": str},
    }
    rival = variable(value=Number, chosen=bool, score=merit, down=merit, up=merit, measured=bool)
    places = {"periods": list[period], "units": texts, "cells": list[tuple[unit, period]]}
    return _object(
        parent=int | None,
        decision=str,
        split=variable(up=bool, limit=Whole) | None,
        depth=Whole,
        outcome=Literal[OUTCOMES],
        created=step,
        **dict.fromkeys(["order", "closed"], step | None),
        **dict.fromkeys(["inherited_bound", "open_bound", "bound"], Bound),
        first_bound=Bound | None,
        **dict.fromkeys(["incumbent", "cutoff", "schedule_cost"], cost),
        count_changes=list[tuple[period, Whole, Whole, str]],
        fixings=list[tuple[unit, period, Whole, Whole, str]],
        cuts=list[tuple[str, Whole]],
        cells=list[_between(0, len(rows) * periods - 1)] | None,
        values=list[Number] | None,
        heuristics=list[tuple[str, cost, bool]],
        branching=variable(value=Number, why=str) | None,
        chosen=_object(by=Literal["order", "dive", "hand"], rank=Whole, open=Whole) | None,
        candidates=list[rival] | None,
        events=list[_either(events, source=str, bound=Bound)] | None,
        conflict=_object(text=str, families=texts, decisions=texts, **places) | None,
    )


def _check_tree(nodes: list[Any], source: str) -> None:
    for id, record in enumerate(nodes):
        if record["parent"] not in (range(id) if id else [None]):
            raise InputError(f"{source}, node {id}, parent: expected an earlier node")
    children = Counter(record["parent"] for record in nodes)
    for id, record in enumerate(nodes):
        branched, pruned = (record["outcome"] == o for o in ("branched", "pruned by bound"))
        has = {key for key, value in record.items() if value is not None}
        needs = {
            "two children if it is branched, and else none": children[id] == 2 * branched,
            "its branching choice": not branched or "branching" in has,
            "a value for each cell": len(record["cells"] or []) == len(record["values"] or []),
            "its cutoff": not pruned or "cutoff" in has,
            "an incumbent with its cutoff": "cutoff" not in has or "incumbent" in has,
        }
        for need in (need for need, met in needs.items() if not met):
            raise InputError(f"{source}, node {id}: expected {need}")


def _check(data: Any, source: str, **fields: Any) -> None:
    try:
        msgspec.convert(data, _object(**fields))
    except msgspec.ValidationError as error:
        cause, _, path = str(error).removesuffix("`").partition(" - at `$")
        place = re.sub(r"nodes\[(\d+)\]", r"node \1", path).replace(".", ", ")
        cause = re.sub(r"Object missing required field `(\w+)`?", r"'\1' is missing", cause)
        cause = re.sub("`float` [<>].*", "a finite number", cause).replace(" enum", "")
        raise InputError(f"{source}{place}: {cause[0].lower()}{cause[1:]}") from None


def _object(**fields: Any) -> Any:
    return msgspec.defstruct("object", fields.items())


def _either(kinds: dict[str, Any], **shared: Any) -> Any:
    """Objects whose "kind" says which fields they have, beside the shared ones."""
    made = (
        msgspec.defstruct(kind, (own | shared).items(), tag_field="kind", tag=kind)
        for kind, own in kinds.items()
    )
    return reduce(or_, made)


def _list(item: Any, length: int) -> Any:
    return Annotated[list[item], msgspec.Meta(min_length=length, max_length=length)]


def _between(least: int, most: int) -> Any:
    return Annotated[int, msgspec.Meta(ge=least, le=most)]
