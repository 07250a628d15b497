"""Simple tests that find why an instance has no schedule."""

from uclab.system.instance import Instance, Unit


def why_infeasible(instance: Instance) -> str | None:
    """The period and the cause, in words; None where these tests find nothing."""
    for unit in instance.units:
        if unit.must_run and _held_off(unit, 1):
            return f"Period 1: {unit.name} must run, but is still in its minimum down time."
    capacity = sum(unit.p_max for unit in instance.units)
    for t, demand, reserve in zip(instance.periods, instance.demand, instance.reserve, strict=True):
        need = f"Period {t} needs {demand + reserve:g} MW" + (" with reserve" if reserve else "")
        if demand + reserve > capacity:
            return f"{need}, but the capacity of all units is {capacity:g} MW."
        resting = [unit for unit in instance.units if _held_off(unit, t)]
        free = capacity - sum(unit.p_max for unit in resting)
        if demand + reserve > free:
            cause = f"minimum down time keeps {_names(resting)} off"
            return f"{need}, but only {free:g} MW can run: {cause}."
        reach = sum(_reach(unit, t) for unit in instance.units if not _held_off(unit, t))
        if demand > reach:
            return (
                f"Period {t} needs {demand:g} MW, but ramp and start-up limits allow {reach:g} MW."
            )
        running = [unit for unit in instance.units if _held_on(unit, t)]
        least = sum(unit.p_min for unit in running)
        if instance.balance == "exact" and least > demand:
            return (
                f"Period {t} takes exactly {demand:g} MW, but {_names(running)} must stay on"
                f" and give at least {least:g} MW."
            )
    return None


def _held_off(unit: Unit, period: int) -> bool:
    return unit.initial_hours < 0 and period <= unit.min_down + unit.initial_hours


def _held_on(unit: Unit, period: int) -> bool:
    return unit.must_run or (unit.initial_hours > 0 and period <= unit.min_up - unit.initial_hours)


def _reach(unit: Unit, period: int) -> float:
    """The most that a unit can give, where its history alone limits it."""
    must_start = unit.initial_hours < 0 and (period == 1 or _held_off(unit, period - 1))
    if must_start and unit.startup_limit is not None:
        return min(unit.p_max, unit.startup_limit)
    never_stopped = unit.initial_hours > 0 and (period == 1 or _held_on(unit, period - 1))
    if never_stopped and unit.initial_output is not None and unit.ramp_up is not None:
        return min(unit.p_max, unit.initial_output + period * unit.ramp_up)
    return unit.p_max


def _names(units: list[Unit]) -> str:
    return ", ".join(unit.name for unit in units[:5]) + (" and others" if len(units) > 5 else "")
