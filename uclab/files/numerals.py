"""Numbers as people type them: 1,234.5 or 1.234,5 or 1 234,5 or 1.2345E+03."""

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

SYMBOLS = re.compile(r"^[$€£]\s*|\s*([$€£]|MW|h)$")
PATTERNS = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+)"
        rf"([{mark}]\d*)?(e[+-]?\d+)?",
        re.IGNORECASE | re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def readings(text: str) -> dict[str, float]:
    """The value of a text under each decimal mark with which it is a number."""
    text = SYMBOLS.sub("", text).replace("−", "-").replace("–", "-")
    if text.startswith("(") and text.endswith(")"):  # an accountant's minus sign
        text = "-" + text[1:-1]
    return {
        mark: float(re.sub(rf"[^\d{mark}eE+-]", "", text).replace(mark, "."))
        for mark, pattern in PATTERNS.items()
        if pattern.fullmatch(text)
    }


def decimal_mark(texts: Iterable[str], delimiter: str) -> str | None:
    """The mark that a table uses, or None if its numbers leave doubt."""
    found = [values for values in map(readings, texts) if values]
    certain = {mark for values in found if len(values) == 1 for mark in values}
    if certain:
        return certain.pop() if len(certain) == 1 else None
    if delimiter == ",":
        return "."
    # Only the likes of 1.234 are left. It is a decimal, unless it stands among the likes of 950.
    unclear = [values for values in found if values["."] != values[","]]
    if delimiter == ";" or any(abs(values["."]) > abs(values[","]) for values in unclear):
        return None
    small = all(abs(values["."]) < 100 for values in unclear)
    return None if small and any(values["."] >= 100 for values in found) else "."


def counts_periods(values: Sequence[object]) -> bool:
    """Whether the values run 1, 2, 3, ... or 0, 1, 2, ..., perhaps anew each day."""
    if len(values) < 2 or values[0] not in (0, 1) or values[0] == values[1]:
        return False
    return all(isinstance(a, float) and b in (a + 1, values[0]) for a, b in pairwise(values))
