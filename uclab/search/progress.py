"""One line that shows how a long search is doing, in a notebook or a terminal."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from typing import Any

from uclab.result import relative_gap

QUIET_SECONDS = 2.0  # so that quick solves print nothing
SCREEN_INTERVAL = 0.5  # seconds between updates: lively, yet slow enough to read
LOG_INTERVAL = 10.0  # a log keeps every line, so it gets fewer
LONG_SECONDS = 20.0  # a search that has not ended by then may never do so, at a fine gap


class StatusLine:
    """Text that replaces itself, and is gone at the end. A log file gets whole lines instead."""

    def __init__(self) -> None:
        shell = sys.modules["IPython"].get_ipython() if "IPython" in sys.modules else None
        self.in_notebook = hasattr(shell, "kernel")
        self.interval = SCREEN_INTERVAL if self.in_notebook or sys.stderr.isatty() else LOG_INTERVAL
        self._handle: Any = None
        self._width = 0

    def show(self, text: str) -> None:
        if self.in_notebook:
            from IPython.display import DisplayHandle

            first, self._handle = self._handle is None, self._handle or DisplayHandle()
            show = self._handle.display if first else self._handle.update
            show({"text/plain": text} if text else {}, raw=True, metadata={"uclab": "progress"})
        elif sys.stderr.isatty():
            print(f"\r{text:{self._width}}\r", end="", file=sys.stderr, flush=True)
        elif text:
            print(text, file=sys.stderr)
        self._width = len(text)

    def clear(self) -> None:
        if self._width:
            self.show("")


class Progress:
    """A status line that is silent at first, and then updates at its own pace."""

    def __init__(self, read: Callable[[float], str], shown: bool, spent: float = 0.0) -> None:
        self.read, self.line = read, StatusLine()  # `read` gives the state after so many seconds
        self.started = time.perf_counter() - spent
        self.due = self.started + QUIET_SECONDS if shown else math.inf

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.line.clear()

    def update(self) -> None:
        if (now := time.perf_counter()) >= self.due:
            self.due = now + self.line.interval
            self.line.show(f"{now - self.started:.0f} s: {self.read(now - self.started)}")


def in_words(nodes: int, bound: float, cost: float, seconds: float) -> str:
    if bound == -math.inf:
        return "solving the first relaxation"
    line = f"{nodes:,} nodes, bound {bound:,.2f}"
    if cost < math.inf:
        gap = f"{relative_gap(cost, bound):.3%}"
        line += f", incumbent {cost:,.2f}, gap {gap}"
        if seconds >= LONG_SECONDS:
            line += f". Proved: no schedule is over {gap} cheaper. Stopping keeps this one."
    return line
