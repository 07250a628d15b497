"""One line that shows how a long search is doing, in a notebook or a terminal."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from typing import Any

from uclab.result import relative_gap

QUIET_SECONDS, SCREEN_INTERVAL, LOG_INTERVAL = 2.0, 0.5, 10.0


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
    """Silent for the first seconds, so that quick solves print nothing."""

    def __init__(self, read: Callable[[], tuple[int, float, float]], shown: bool) -> None:
        self.read, self.line = read, StatusLine()  # `read` gives the nodes, bound and incumbent
        self.started = time.perf_counter()
        self.due = self.started + max(QUIET_SECONDS, self.line.interval) if shown else math.inf

    def __enter__(self) -> Progress:
        return self

    def __exit__(self, *_: object) -> None:
        self.line.clear()

    def update(self) -> None:
        if (now := time.perf_counter()) < self.due:
            return
        self.due = now + self.line.interval
        nodes, bound, cost = self.read()
        line = f"{now - self.started:.0f} s: {nodes:,} nodes, bound {bound:,.2f}"
        if cost < math.inf:
            line += f", incumbent {cost:,.2f}, gap {relative_gap(cost, bound):.3%}"
        self.line.show(line)
