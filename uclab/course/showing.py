"""Show tables and source code in a notebook, each with plain text that a test can compare."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

CENTS = "{:,.2f}".format


@dataclass(frozen=True, repr=False)
class Shown:
    text: str
    rich: dict[str, str]  # by media type

    def __repr__(self) -> str:
        return self.text

    def _repr_mimebundle_(self, **_: Any) -> dict[str, str]:
        return self.rich


def show_table(table: pd.DataFrame, varies: Iterable[str] = ()) -> Shown:
    """A whole table, to two decimals. `varies` names the columns that depend on the machine.

    The reader sees every column. The plain text, which the tests compare, masks those.
    """
    masked = table.copy()
    masked[list(table[list(varies)])] = "varies"  # a column that is not there is an error
    html = table.to_html(float_format=CENTS, border=0)
    return Shown(masked.to_string(float_format=CENTS), {"text/html": html})


def show_source(*functions: Callable[..., Any]) -> Shown:
    """The code of some functions, read from where they are defined."""
    code = "\n\n".join(map(inspect.getsource, functions))
    return Shown(code, {"text/markdown": f"```python\n{code}```"})
