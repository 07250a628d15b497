"""Judge an answer to an exercise.

A check takes the student's answer, and works out the right one live. It returns a sentence
for a right answer, and raises `Wrong` with a hint for any other.
"""

import importlib
import importlib.util
import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from html import escape
from typing import Any

from uclab.errors import InputError

RIGHT, WRONG, NOT_ATTEMPTED = "correct", "not yet right", "not attempted yet"
COLOURS = {RIGHT: "#009e73", WRONG: "#e69f00", NOT_ATTEMPTED: "#8a8f98"}


class Wrong(Exception):
    """The answer is wrong, and the message is a hint."""


class NotAttempted(Exception):
    """The answer is still the starter's blank."""


@dataclass(frozen=True, repr=False)
class Verdict:
    exercise: str
    status: str  # RIGHT, WRONG or NOT_ATTEMPTED
    message: str = ""

    def __bool__(self) -> bool:
        return self.status == RIGHT

    def __repr__(self) -> str:
        return f"Exercise {self.exercise}: {self.status}. {self.message}".strip()

    def _repr_html_(self) -> str:
        style = f"border-left: 4px solid {COLOURS[self.status]}; padding: 4px 10px"
        return (
            f'<div class="tex2jax_ignore mathjax_ignore" style="{style}; white-space: pre-wrap">'
            f"<b>Exercise {self.exercise}: {self.status}.</b> {escape(self.message)}</div>"
        )


def check_answer(exercise: str, answer: Any) -> Verdict:
    """Say whether an answer is right, as in `check_answer("1.2", 42)`. A wrong one gets a hint."""
    check = _find_check(exercise)
    try:
        return Verdict(exercise, RIGHT, check(attempted(answer)))
    except NotAttempted:
        return Verdict(exercise, NOT_ATTEMPTED)
    except (Wrong, InputError) as hint:
        return Verdict(exercise, WRONG, str(hint))
    except Exception as error:  # an answer can be anything, and must never stop "Run All"
        return Verdict(exercise, WRONG, f"Trying your answer raised {_named(error)}")


def _find_check(exercise: str) -> Callable[[Any], str]:
    if match := re.fullmatch(r"(\d+)\.(\d+)", str(exercise)):
        module, name = f"uclab.course.lesson{match[1]}", f"exercise_{match[2]}"
        if importlib.util.find_spec(module) and hasattr(importlib.import_module(module), name):
            return getattr(importlib.import_module(module), name)
    raise InputError(f'there is no exercise {exercise!r}: expected a number such as "1.2"')


def _named(error: Exception) -> str:
    return f"{type(error).__name__}: {error}"


# For the checks


def expect(condition: Any, hint: str) -> None:
    if not condition:
        raise Wrong(hint)


def attempted(answer: Any) -> Any:
    """The answer, unless it is `None` or `...`, or a collection that holds nothing but `...`."""
    if answer is None or answer is ...:
        raise NotAttempted
    parts = list(answer.values()) if isinstance(answer, Mapping) else answer
    if isinstance(parts, list | tuple | set) and (blanks := sum(part is ... for part in parts)):
        expect(blanks == len(parts), "Part of your answer is still `...`.")
        raise NotAttempted
    return answer


def call(function: Any, *arguments: Any, **keywords: Any) -> Any:
    """Call a student's function. One that returns `None` or `...` is still the starter."""
    expect(callable(function), "Pass the function itself, without calling it.")
    try:
        value = function(*arguments, **keywords)
    except (Wrong, NotAttempted):
        raise
    except Exception as error:
        raise Wrong(f"Your function raised {_named(error)}") from error
    return attempted(value)


def number(answer: Any, what: str = "The answer") -> float:
    try:
        value = math.nan if isinstance(answer, str) else float(answer)
    except (TypeError, ValueError):
        value = math.nan
    expect(not math.isnan(value), f"{what} should be a number, not {repr(answer)[:60]}.")
    return value


def numbers(answer: Any, count: int, what: str = "The answer") -> list[float]:
    """So many numbers, from a list, a tuple, an array, a Series or the values of a dict."""
    try:
        parts = list(answer.values() if isinstance(answer, Mapping) else answer)
    except TypeError:
        parts = []
    expect(len(parts) == count, f"{what} should be a list of {count} numbers.")
    return [number(part, "Each entry") for part in parts]


def near(value: float, target: float, within: float = 0.01) -> bool:
    return value == target or abs(value - target) <= within
