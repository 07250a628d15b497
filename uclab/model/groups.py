"""Identical units as one group, of which the model decides only how many are on."""

from dataclasses import dataclass, fields

import numpy as np

from uclab.system.instance import Instance, Unit


@dataclass(frozen=True)
class Group:
    """Units that the model does not tell apart. Without grouping, each unit is its own group."""

    name: str
    unit: Unit  # the data that they share
    members: tuple[int, ...]  # their positions in the instance

    @property
    def size(self) -> int:
        return len(self.members)


def binds(limit: float | None, reach: float) -> bool:
    """Whether an optional limit can ever hold a unit back."""
    return limit is not None and limit < reach


def make_groups(instance: Instance, merge: bool) -> dict[str, Group]:
    """The groups by name. Units merge only where that is exact."""
    alike: dict[object, list[int]] = {}
    for i, unit in enumerate(instance.units):
        data = tuple(getattr(unit, f.name) for f in fields(Unit) if f.compare and f.name != "name")
        alike.setdefault(data if merge and _shares_load_equally(unit) else i, []).append(i)
    taken = {unit.name for unit in instance.units}
    groups = {}
    for members in alike.values():
        unit = instance.units[members[0]]
        name = unit.name
        while len(members) > 1 and name in taken:
            name += f" ×{len(members)}"
        taken.add(name)
        groups[name] = Group(name, unit, tuple(members))
    return groups


def _shares_load_equally(unit: Unit) -> bool:
    """A group's cost assumes equal outputs, which a limit tied to a unit's own past can forbid."""
    span = unit.p_max - unit.p_min
    ramped = binds(unit.ramp_up, span) or binds(unit.ramp_down, span)
    return not (
        ramped or binds(unit.startup_limit, unit.p_max) or binds(unit.shutdown_limit, unit.p_max)
    )


def split(instance: Instance, group: Group, counts: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """Turn a group's numbers of units on and of starts into a commitment of its members.

    Stop the unit that has run longest. Start the hot unit that is nearest to going cold, and a
    cold one only if none is hot: no other choice gives more hot starts.
    """
    unit, hot_hours = group.unit, instance.hot_hours(group.unit)
    on = np.full(group.size, unit.initial_hours > 0)
    hours = np.full(group.size, float(abs(unit.initial_hours)))
    commitment = np.zeros((group.size, len(counts)), dtype=bool)
    for t, (count, started) in enumerate(zip(counts, starts, strict=True)):
        stopped = on.sum() + started - count
        running = sorted(np.flatnonzero(on), key=lambda k: (-hours[k], -k))
        ready = np.flatnonzero(~on & (hours >= unit.min_down))
        waiting = sorted(ready, key=lambda k: (hours[k] > hot_hours, -hours[k]))
        switched = running[:stopped] + waiting[:started]
        on[switched] = ~on[switched]
        hours[switched] = 0
        hours += 1
        commitment[:, t] = on
    return commitment
