"""The data of a unit commitment problem. The paper's symbols stand beside the fields."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Unit:
    """A thermal unit. Power is in MW and times are in periods."""

    name: str
    p_min: float  # p^L
    p_max: float  # p^U
    cost_fixed: float  # a, per period on
    cost_linear: float  # b
    cost_quadratic: float = 0.0  # c
    min_up: int = 1  # TU
    min_down: int = 1  # TD
    hot_start_cost: float = 0.0  # Hsc
    cold_start_cost: float = 0.0  # Csc
    cold_start_hours: int = 0  # T^cold
    initial_hours: int = -1  # T^ini: on (+) or off (-) for so long before period 1
    ramp_up: float | None = None  # UR
    ramp_down: float | None = None  # DR
    shutdown_cost: float = 0.0  # Dc
    # The rest go beyond the paper; left out, the model is exactly the paper's.
    initial_output: float | None = None  # output just before period 1, so that ramps bind there
    startup_limit: float | None = None  # most output in the period of a start
    shutdown_limit: float | None = None  # most output in the last period before a stop
    must_run: bool = False


@dataclass(frozen=True)
class Instance:
    """Units, and the demand and spinning reserve (MW) that they must meet in each period."""

    name: str
    units: tuple[Unit, ...]
    demand: tuple[float, ...]  # D
    reserve: tuple[float, ...]  # R
    balance: str = "at_least"  # or "exact", which forbids surplus
    hot_start_rule: str = "after_min_down"  # or "from_shutdown"

    @property
    def periods(self) -> range:
        """The periods, counted from 1."""
        return range(1, len(self.demand) + 1)

    def hot_hours(self, unit: Unit) -> int:
        """The longest time off after which a start of this unit is still hot."""
        if self.hot_start_rule == "from_shutdown":
            return unit.cold_start_hours
        return unit.min_down + unit.cold_start_hours
