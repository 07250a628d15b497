"""How an instance shows itself at a prompt and in a notebook."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from uclab.system.instance import Instance

UNITS_SHOWN = 12


def as_text(instance: Instance) -> str:
    return f"<Instance {instance.name!r}: {_size(instance)}, demand {_span(instance.demand)}>"


def as_html(instance: Instance, fields: list[str]) -> str:
    """It sets no colours, so that it suits light and dark themes."""
    reserve = f"reserve {_span(instance.reserve)}" if any(instance.reserve) else "no reserve"
    parts = [
        f"<p><b>{escape(instance.name)}</b>: {_size(instance)}. "
        f"Capacity {_span([sum(unit.p_max for unit in instance.units)])}, "
        f"demand {_span(instance.demand)}, {reserve}. Balance <code>{instance.balance}</code>, "
        f"hot starts <code>{instance.hot_start_rule}</code>.</p>",
        f'<div style="overflow-x: auto">{_table(instance, fields)}</div>',
    ]
    if (hidden := len(instance.units) - UNITS_SHOWN) > 0:
        parts.append(f"<p>... and {hidden:,} more in <code>.units_table</code>.</p>")
    if instance.notes:
        items = "".join(f"<li>{escape(note)}</li>" for note in instance.notes)
        parts.append(f"<details open><summary>How it was read</summary><ul>{items}</ul></details>")
    # The classes stop Jupyter from typesetting whatever stands between two dollar signs.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _table(instance: Instance, fields: list[str]) -> str:
    head = "".join(f"<th>{field.replace('_', '_<wbr>')}</th>" for field in fields)
    rows = (
        "".join(f"<td>{_cell(getattr(unit, field))}</td>" for field in fields)
        for unit in instance.units[:UNITS_SHOWN]
    )
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.8g}"
    return "" if value is None else escape(str(value))


def _size(instance: Instance) -> str:
    counts = {"unit": len(instance.units), "period": len(instance.demand)}
    return ", ".join(f"{n:,} {word}{'' if n == 1 else 's'}" for word, n in counts.items())


def _span(powers: Iterable[float]) -> str:
    ends = sorted({min(powers), max(powers)})
    return " to ".join(f"{round(power, 3):,.10g}" for power in ends) + " MW"
