"""Run several methods on several instances, and return one tidy table."""

import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, as_completed
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from uclab.benchmark.peers import PEERS
from uclab.files import load
from uclab.result import relative_gap
from uclab.search.limits import Limits, non_negative
from uclab.search.method import Method, choose_method
from uclab.search.progress import StatusLine
from uclab.search.search import GAP, solve
from uclab.system.instance import Instance

Source = Instance | str | Path
Way = str | Method
Row = dict[str, Any]
Job = Callable[[], Row]
NUMBERS = ["cost", "bound", "gap", "root_gap", "nodes", "seconds"]
QUIET_SECONDS = 1.0  # so that a quick comparison prints nothing


def compare(
    instances: Source | Iterable[Source] | Mapping[str, Source],
    methods: Way | Iterable[Way] | Mapping[str, Way] = ("paper", "strong"),
    *,
    gap: float = GAP,
    time_limit: float | None = None,
    node_limit: int | None = None,
    executor: Executor | None = None,
    progress: bool = True,
) -> pd.DataFrame:
    """A row for each instance and method. Times include building the model.

    A method is a preset's name, a `Method`, or a peer: "highs" or "scip". Pass a dict to choose
    the labels. A run that fails has the status "error", and an interrupt keeps the finished rows.
    """
    non_negative("gap", gap, below=1)
    seconds = Limits(time_limit, node_limit).seconds  # a bad limit fails here, once
    systems = [(k, v if isinstance(v, Instance) else load(v)) for k, v in _labelled(instances)]
    ways = [
        (k, v if isinstance(v, str) and v in PEERS else choose_method(v))
        for k, v in _labelled(methods)
    ]
    rows = [
        {"instance": name or instance.name, "method": label or getattr(way, "name", way)}
        for name, instance in systems
        for label, way in ways
    ]
    run = partial(_run, gap=gap, seconds=seconds, nodes=node_limit)
    jobs = [partial(run, instance, way) for _, instance in systems for _, way in ways]
    line, started = StatusLine(), time.perf_counter()
    try:
        finished = _in_turn(jobs) if executor is None else _on_executor(jobs, executor)
        for done, (k, row) in enumerate(finished, start=1):
            rows[k] |= row
            if progress and time.perf_counter() - started > QUIET_SECONDS:
                last = f"{rows[k]['instance']}, {rows[k]['method']}"
                line.show(f"{done} of {len(jobs)} runs done; last: {last}")
    except KeyboardInterrupt:
        pass
    finally:
        line.clear()
    table = pd.DataFrame(rows, columns=["instance", "method", "status", *NUMBERS, "error"])
    table = table.astype(dict.fromkeys(NUMBERS, float)).astype({"nodes": "Int64"})
    table = table.astype({"status": object, "error": object})
    return table.fillna({"status": "not run", "error": ""})


def _labelled(values: Any) -> list[tuple[str | None, Any]]:
    if isinstance(values, Mapping):
        return list(values.items())
    several = isinstance(values, Iterable) and not isinstance(values, str)
    return [(None, value) for value in (values if several else [values])]


def _in_turn(jobs: Sequence[Job]) -> Iterator[tuple[int, Row]]:
    for k, job in enumerate(jobs):
        row = job()
        yield k, row
        if row["status"] == "interrupted":  # the search caught the interrupt, which was for us
            return


def _on_executor(jobs: Sequence[Job], executor: Executor) -> Iterator[tuple[int, Row]]:
    futures = {executor.submit(job): k for k, job in enumerate(jobs)}
    try:
        for future in as_completed(futures):
            error = future.exception()  # a worker died, or a plug-in could not be sent to it
            yield futures[future], _failed(error) if error else future.result()
    finally:
        for future in futures:
            future.cancel()


def _run(instance: Instance, way: Way, gap: float, seconds: float, nodes: int | None) -> Row:
    started = time.perf_counter()
    try:
        answer: Any
        if isinstance(way, Method):
            answer = solve(
                instance, way, gap=gap, time_limit=seconds, node_limit=nodes, progress=False
            )
        else:
            answer = PEERS[way](instance, gap, seconds)
    except Exception as error:
        return _failed(error)
    row = {name: getattr(answer, name) for name in ("status", "cost", "bound", "root_gap", "nodes")}
    reached = None if answer.cost is None else relative_gap(answer.cost, answer.bound)
    return row | {"gap": reached, "seconds": time.perf_counter() - started}


def _failed(error: BaseException) -> Row:
    return {"status": "error", "error": f"{type(error).__name__}: {error}"}
