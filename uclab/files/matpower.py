"""Read the generators of a MATPOWER case, without its network."""

import re
from pathlib import Path
from typing import Any

from uclab.errors import InputError, Problems
from uclab.files.assembly import assemble
from uclab.system.instance import Instance

PD, STATUS, PMAX, PMIN = 2, 7, 8, 9  # columns of mpc.bus and mpc.gen, counted from 0
PIECEWISE, POLYNOMIAL = 1, 2  # the models of mpc.gencost


def read_matpower(text: str, source: str) -> Instance:
    code = re.sub(r"(?s)%\{.*?%\}|%[^\n]*|\.\.\.[^\n]*\n", " ", text)
    if re.search(r"mpc\.(bus|gen|gencost)\s*\([^=\n]*\)\s*=", code):
        raise InputError(f"{source}: it changes its matrices by code; save it with savecase first")
    buses, gens, costs = (
        _matrix(code, *part, source) for part in (("bus", 3), ("gen", 10), ("gencost", 5))
    )
    if len(costs) not in (len(gens), 2 * len(gens)):  # the second half prices reactive power
        raise InputError(f"{source}: expected {len(gens)} rows in mpc.gencost, got {len(costs)}")
    rows, problems = {}, Problems()
    for number, (gen, cost) in enumerate(zip(gens, costs, strict=False), 1):
        if gen[STATUS] > 0:
            with problems.at(place := f"{source}, generator {number}"):
                unit = {"name": f"G{number}", "p_min": gen[PMIN], "p_max": gen[PMAX]}
                rows[place] = unit | _costs(cost, gen[PMIN], gen[PMAX])
    notes = [
        "read as MATPOWER, from mpc.gen and mpc.gencost; the network is left out",
        "took no minimum times and no ramp limits, and each unit as off and free to start",
        "demand: one period, the sum of the buses' Pd; demand= gives others",
        *[f"left out {len(gens) - len(rows)} generators out of service"] * (len(rows) < len(gens)),
    ]
    demand = [sum(bus[PD] for bus in buses)]
    return assemble(source, rows, problems, name=Path(source).stem, demand=demand, notes=notes)


def _matrix(code: str, name: str, width: int, source: str) -> list[list[float]]:
    if not (match := re.search(rf"\bmpc\.{name}\s*=\s*\[([^\]]*)\]", code)):
        raise InputError(f"{source}: expected a MATPOWER case, with a matrix mpc.{name}")
    lines = (line.replace(",", " ").split() for line in re.split("[;\n]", match[1]))
    try:
        rows = [[float(word) for word in line] for line in lines if line]
    except ValueError as error:
        raise InputError(f"{source}, mpc.{name}: expected plain numbers ({error})") from None
    if any(len(row) < width for row in rows):
        raise InputError(f"{source}, mpc.{name}: expected at least {width} entries in each row")
    return rows


def _costs(row: list[float], p_min: float, p_max: float) -> dict[str, Any]:
    model, start, stop, count, *terms = row
    fields = {"hot_start_cost": start, "cold_start_cost": start, "shutdown_cost": stop}
    size = count * (2 if model == PIECEWISE else 1)
    if model not in (PIECEWISE, POLYNOMIAL) or size not in range(1, len(terms) + 1):
        raise InputError(f"mpc.gencost: cannot read model {model:g} with {count:g} terms")
    terms = terms[: int(size)]
    if model == POLYNOMIAL:
        *higher, c, b, a = [0.0, 0.0, *terms]
        if any(higher):
            raise InputError("mpc.gencost: expected a cost that is at most quadratic")
        return fields | {"cost_fixed": a, "cost_linear": b, "cost_quadratic": c}
    curve = list(zip(terms[::2], terms[1::2], strict=True))
    if len(set(terms[::2])) == len(curve) > 1:  # MATPOWER's end pieces go on to the limits
        curve[0] = _along(curve[0], curve[1], min(p_min, curve[0][0]))
        curve[-1] = _along(curve[-1], curve[-2], max(p_max, curve[-1][0]))
    return fields | {"cost_fixed": 0, "cost_linear": 0, "cost_curve": curve}


def _along(a: tuple[float, float], b: tuple[float, float], power: float) -> tuple[float, float]:
    return power, a[1] + (power - a[0]) * (b[1] - a[1]) / (b[0] - a[0])
