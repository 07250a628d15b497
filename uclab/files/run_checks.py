"""Check a saved run as it is loaded, so that a damaged file fails there and not inside a view."""

from collections import Counter
from collections.abc import Callable, Container
from typing import Any

from uclab.errors import InputError
from uclab.system.instance import Instance
from uclab.system.validation import expected
from uclab.tree import OUTCOMES

Rule = tuple[str, Callable[[Any], bool]]  # what a value must be, in words and as a test

TEXT: Rule = "text", lambda v: type(v) is str
FLAG: Rule = "true or false", lambda v: type(v) is bool
WHOLE: Rule = "a whole number", lambda v: type(v) is int and abs(v) < 2**53
NUMBER: Rule = "a number", lambda v: type(v) in (int, float) and abs(v) < 1e308
BOUND: Rule = 'a number, "inf" or "-inf"', lambda v: v in ("inf", "-inf") or NUMBER[1](v)
NULL: Rule = "null", lambda v: v is None
CHOOSERS = ("order", "dive", "hand")
STATUSES = ("optimal", "infeasible", "unproven", "time_limit", "node_limit", "interrupted")


def check_run(data: dict[str, Any], instance: Instance, source: str) -> None:
    periods = len(instance.periods)
    table = _either(NULL, _list(_list(NUMBER, periods), len(instance.units)))
    _check(
        data,
        source,
        method=_object(name=TEXT),
        status=_one_of(STATUSES),
        cost=_either(NULL, NUMBER),
        bound=BOUND,
        seconds=NUMBER,
        message=TEXT,
        notes=_list(TEXT),
        commitment=table,
        dispatch=table,
        renewables=_either(NULL, _list(_list(NUMBER, periods), len(instance.renewables))),
        prices=_either(NULL, TEXT, _list(_either(NULL, NUMBER), periods)),
        history=_object(node=_list(WHOLE)),
        graph=_object(rows=_list(TEXT)),
        nodes=("a list that starts with the root", lambda v: type(v) is list and len(v) > 0),
    )
    rows, steps = data["graph"]["rows"], len(data["history"]["node"])
    node = _among(range(len(data["nodes"])), "the id of a node")
    limits = _list(WHOLE, (len(rows) + 1) * periods)
    _check(
        data["graph"],
        f"{source}, graph",
        periods=_among([periods], str(periods)),
        members=_list(_list(TEXT), len(rows)),
        lower=limits,
        upper=limits,
        best_node=_either(NULL, node),
    )
    _check(
        data["history"],
        f"{source}, history",
        node=_list(node),
        bound=_list(BOUND, steps),
        incumbent=_list(_either(NULL, NUMBER), steps),
        seconds=_list(NUMBER, steps),
    )
    _check_nodes(data["nodes"], _node_rules(rows, periods, steps), source)


def _node_rules(rows: list[str], periods: int, steps: int) -> dict[str, Rule]:
    unit, period = _one_of(rows, "a unit"), _among(range(1, periods + 1), "a period")
    step, cost = _among(range(steps + 1), "a step"), _either(NULL, NUMBER)

    def variable(**more: Rule) -> Rule:
        kinds = (
            _object(kind=_one_of(["unit", "start"]), unit=unit, period=period, **more),
            _object(kind=_one_of(["count"]), unit=NULL, period=period, **more),
            _object(kind=_one_of(["other"]), unit=TEXT, period=NULL, **more),
        )
        words = f"a variable's kind, unit, period, {' and '.join(more)}"
        return words, _either(*kinds)[1]

    def event(kind: str, **details: Rule) -> Rule:
        return _object(kind=_one_of([kind]), source=TEXT, bound=BOUND, **details)

    texts, band, merit = _list(TEXT), _entry(WHOLE, WHOLE), _either(NULL, BOUND)
    events = _either(
        event("relaxation"),
        event("count", period=period, before=band, after=band),
        event("cuts", rows=WHOLE, inequalities=texts),
        event("fixings", cells=WHOLE),
        event("schedule", cost=cost, improved=FLAG),
        event("note", text=TEXT),
    )
    rival = variable(value=NUMBER, chosen=FLAG, score=merit, down=merit, up=merit, measured=FLAG)
    places = {"periods": _list(period), "units": texts, "cells": _list(_entry(unit, period))}
    return {
        "chosen": _either(NULL, _object(by=_one_of(CHOOSERS), rank=WHOLE, open=WHOLE)),
        "candidates": _either(NULL, _list(rival)),
        "events": _either(NULL, _list(("an event", events[1]))),
        "conflict": _either(NULL, _object(text=TEXT, families=texts, decisions=texts, **places)),
        "decision": TEXT,
        "split": _either(NULL, variable(up=FLAG, limit=WHOLE)),
        "depth": WHOLE,
        "outcome": _one_of(OUTCOMES),
        "created": step,
        **dict.fromkeys(["order", "closed"], _either(NULL, step)),
        **dict.fromkeys(["inherited_bound", "open_bound", "bound"], BOUND),
        "first_bound": _either(NULL, BOUND),
        **dict.fromkeys(["incumbent", "cutoff", "schedule_cost"], cost),
        "count_changes": _list(_entry(period, WHOLE, WHOLE, TEXT)),
        "fixings": _list(_entry(unit, period, WHOLE, WHOLE, TEXT)),
        "cuts": _list(_entry(TEXT, WHOLE)),
        "cells": _either(NULL, _list(_among(range(len(rows) * periods), "a cell"))),
        "values": _either(NULL, _list(NUMBER)),
        "heuristics": _list(_entry(TEXT, cost, FLAG)),
        "branching": _either(NULL, variable(value=NUMBER, why=TEXT)),
    }


def _check_nodes(nodes: list[Any], rules: dict[str, Rule], source: str) -> None:
    for id, record in enumerate(nodes):
        parent = _among(range(id), "an earlier node") if id else NULL
        _check(record, f"{source}, node {id}", parent=parent, **rules)
    children = Counter(record["parent"] for record in nodes)
    for id, record in enumerate(nodes):
        branched, pruned = (record["outcome"] == o for o in ("branched", "pruned by bound"))
        needs = {
            "two children if it is branched, and else none": children[id] == 2 * branched,
            "its branching choice": not branched or record["branching"] is not None,
            "a value for each cell": len(record["cells"] or []) == len(record["values"] or []),
            "its cutoff": not pruned or record["cutoff"] is not None,
            "an incumbent with its cutoff": record["cutoff"] is None
            or record["incumbent"] is not None,
        }
        for need in (need for need, met in needs.items() if not met):
            raise InputError(f"{source}, node {id}: expected {need}")


def _check(data: Any, place: str, **rules: Rule) -> None:
    if type(data) is not dict:
        raise expected(place, "an object", data)
    for key, (words, test) in rules.items():
        if key not in data:
            raise InputError(f"{place}: {key!r} is missing")
        if not test(data[key]):
            raise expected(f"{place}, {key}", words, data[key])


def _among(numbers: Container[int], words: str) -> Rule:
    return words, lambda v: type(v) is int and v in numbers


def _one_of(texts: Any, words: str = "") -> Rule:
    return words or f"one of {', '.join(texts)}", lambda v: type(v) is str and v in texts


def _either(*rules: Rule) -> Rule:
    return " or ".join(words for words, _ in rules), lambda v: any(test(v) for _, test in rules)


def _list(rule: Rule, length: int | None = None) -> Rule:
    words = f"a list{'' if length is None else f' of {length}'}, each {rule[0]}"
    return words, lambda v: type(v) is list and length in (None, len(v)) and all(map(rule[1], v))


def _entry(*rules: Rule) -> Rule:
    def test(v: Any) -> bool:
        fits = type(v) is list and len(v) == len(rules)
        return fits and all(rule[1](part) for rule, part in zip(rules, v, strict=True))

    return f"[{', '.join(words for words, _ in rules)}]", test


def _object(**rules: Rule) -> Rule:
    def test(v: Any) -> bool:
        return type(v) is dict and all(k in v and rule[1](v[k]) for k, rule in rules.items())

    return f"an object with {', '.join(f'{k} ({rule[0]})' for k, rule in rules.items())}", test
