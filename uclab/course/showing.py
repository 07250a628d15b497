"""Show tables and source code in a notebook, each with plain text that a test can compare."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd


@dataclass(frozen=True, repr=False)
class ShownTable:
    table: pd.DataFrame
    varies: list[str]

    def __repr__(self) -> str:
        masked = self.table.copy()
        masked[self.varies] = "varies"
        return masked.to_string(float_format="{:,.2f}".format)

    def _repr_html_(self) -> str:
        return self.table.to_html(float_format="{:,.2f}".format, border=0)


def show_table(table: pd.DataFrame, varies: Iterable[str] = ()) -> ShownTable:
    """A whole table, to two decimals. `varies` names the columns that depend on the machine.

    The reader sees every column. The plain text, which the tests compare, masks those.
    """
    return ShownTable(table, list(table[list(varies)]))


@dataclass(frozen=True, repr=False)
class ShownSource:
    code: str

    def __repr__(self) -> str:
        return self.code

    def _repr_markdown_(self) -> str:
        return f"```python\n{self.code}```"


def show_source(*functions: Callable[..., Any]) -> ShownSource:
    """The code of some functions, read from where they are defined."""
    return ShownSource("\n\n".join(map(inspect.getsource, functions)))
