"""Say in words, with the numbers, why a node was branched or closed."""

import math
from collections import Counter
from typing import Any

from uclab.words import counted

Record = dict[str, Any]  # a node's attributes, as `uclab.tree` lists them


def verdict(record: Record) -> str:
    """Why the node ended as it did."""
    return {
        "open": _open,
        "branched": _branched,
        "integral": _integral,
        "infeasible": _infeasible,
        "pruned by bound": _pruned,
        "closed by a cut": _cut_off,
    }[record["outcome"]](record)


def work(record: Record) -> list[str]:
    """What cuts, fixings and heuristics did at the node."""
    lines = []
    narrowed = {(source, period) for period, _, _, source in record["count_changes"]}
    for source, periods in sorted(Counter(source for source, _ in narrowed).items()):
        lines.append(f"Count cuts ({source}) narrowed {counted(periods, 'period')}.")
    for source in dict(record["cuts"]):
        rows = sum(rows for name, rows in record["cuts"] if name == source)
        lines.append(f"Cuts ({source}) added {counted(rows, 'row')}.")
    first, bound = record["first_bound"], record["bound"]
    if lines and first is not None and first + 0.005 < bound < math.inf:
        lines.append(f"The bound rose from {first:,.2f} to {bound:,.2f}.")
    for source, cells in Counter(fixing[-1] for fixing in record["fixings"]).items():
        lines.append(f"Fixing ({source}) narrowed {counted(cells, 'cell')}.")
    for name, cost, best in record["heuristics"]:
        found = "no schedule" if cost is None else f"a schedule at {cost:,.2f}"
        lines.append(f"A heuristic ({name}) found {found}{', the best so far' * bool(best)}.")
    return lines


def _open(record: Record) -> str:
    bound = record["bound"]
    if record["cells"] is not None:
        return f"It has the bound {bound:,.2f} and a fractional relaxation, and waits for a branch."
    if bound == -math.inf:
        return "It holds the whole problem, and has not been visited yet."
    return f"It waits for a visit, with the bound {bound:,.2f} {_origin(record)}."


def _branched(record: Record) -> str:
    choice, bound = record["branching"], record["bound"]
    hope = f"Its bound is {bound:,.2f}. With no schedule yet, there was no cutoff to prune it."
    if record["cutoff"] is not None:
        hope = (
            f"Its bound, {bound:,.2f}, was below the cutoff at that step, {record['cutoff']:,.2f},"
            " so it might hold a better schedule."
        )
    value = (
        ""
        if record["cells"] is None
        else f", where the relaxation has {_fraction(choice['value'])},"
    )
    return f"{hope} It was split on {_variable(choice)}{value} because {choice['why']}."


def _integral(record: Record) -> str:
    cost = record["bound"] if record["schedule_cost"] is None else record["schedule_cost"]
    found = f"Its relaxation is integral, so it is a schedule, with a true cost of {cost:,.2f}."
    if record["incumbent"] is not None and cost > record["incumbent"] + 0.005:
        found += f" That does not beat the incumbent, {record['incumbent']:,.2f}."
    else:
        found += " No schedule known then was cheaper."
    return f"{found} Nothing in this node costs less than {record['bound']:,.2f}, so it is closed."


def _infeasible(record: Record) -> str:
    if record["depth"] == 0:
        return "Even the relaxation has no solution, so no schedule meets all the rules."
    if record["order"] is None and record["first_bound"] is None:
        return "A trial branch at its parent found no solution on this side, so it needed no visit."
    return (
        f"With the decision “{record['decision']}” added to all that it inherits, even the"
        " relaxation has no solution. So this node holds no schedule."
    )


def _pruned(record: Record) -> str:
    reason = f"is not below {_cutoff(record)}. So it holds no schedule worth finding."
    if record["order"] is None and record["first_bound"] is None:
        return f"It needed no visit: its bound {_origin(record)}, {record['bound']:,.2f}, {reason}"
    return f"Its bound, {record['bound']:,.2f}, {reason}"


def _cut_off(record: Record) -> str:
    first = record["first_bound"]
    start = "" if first is None else f"Its relaxation gave a bound of {first:,.2f}. "
    sought = "a schedule" if record["cutoff"] is None else f"a schedule below {_cutoff(record)},"
    for period, lower, upper, _ in record["count_changes"]:
        if lower > upper:
            return (
                f"{start}Its cuts showed that {sought} needs at least {lower} and at most {upper}"
                f" units on in period {period}. No count does both, so it is closed."
            )
    if record["cutoff"] is None or record["bound"] == math.inf:
        return f"{start}After its cuts, the relaxation has no solution, so it is closed."
    return f"{start}After its cuts, nothing in it lies below {_cutoff(record)}, so it is closed."


def _cutoff(record: Record) -> str:
    cutoff, incumbent = record["cutoff"], record["incumbent"]
    return (
        f"the cutoff, {cutoff:,.2f} (the incumbent, {incumbent:,.2f},"
        f" less a tolerance of {incumbent - cutoff:,.2f})"
    )


def _origin(record: Record) -> str:
    tried = record["bound"] > record["inherited_bound"]
    return "from a trial branch" if tried else "from its parent"


def _variable(choice: Record) -> str:
    unit, period = choice["unit"], choice["period"]
    return {
        "unit": f"{unit} in period {period}",
        "count": f"the number of units on in period {period}",
        "start": f"the starts of {unit} in period {period}",
    }.get(choice["kind"], str(unit))


def _fraction(value: float) -> str:
    """Enough digits that a fraction never reads as a whole number."""
    return f"{value:.{3 if abs(value - round(value)) >= 1e-3 else 6}f}".rstrip("0")
