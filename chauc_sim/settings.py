"""The settings of the model. Each class is one table of a scenario file.

The `[conductor]` table is in `lines.loss_of_life`.
"""

from datetime import timedelta
from typing import Any, Literal

import attrs

from chauc_sim.conductor.annealing import ONSET_C
from chauc_sim.grid.calendar import DAY, STEPS_PER_DAY, steps_in
from chauc_sim.grid.contingency import Contingencies
from chauc_sim.support import limits
from chauc_sim.support.rules import number, require


@attrs.frozen
class DlrSettings:
    """`lines` names the DLR lines; without it, up to `count` are found by screening."""

    lines: tuple[str, ...] | None = None
    count: int = number(21)
    screen_every_days: int = number(14, least=1)
    margin: float = number(0.8, most=1)  # the day-ahead derating factor
    price_wear: bool = True  # without it, CHA is stochastic commitment under plain DLR limits
    other_lines: Literal["static", "ambient"] = "static"
    cap: float | None = number(None, least=1)  # times the ambient-adjusted rating
    sensors_per_line: Literal["all"] | int = 1
    upgraded_lines: tuple[str, ...] = ()  # their equipment is replaced, and limits them no more

    def __attrs_post_init__(self) -> None:
        count = self.sensors_per_line
        require(
            count == "all" or count >= 1,
            f'sensors_per_line: must be at least 1, or "all", not {count}',
        )


@attrs.frozen
class SecuritySettings:
    """`contingencies` are the lines whose loss the operator must be ready for."""

    contingencies: Contingencies = "none"
    emergency_temperature_c: float = number(125.0, least=ONSET_C, most=300)
    insecure_usd_per_mwh: float = number(1000.0, above=0)  # the penalty factor on N-1 overload
    shed_above_emergency: bool = False


@attrs.frozen
class RealTimeSettings:
    """`margin` is the derating factor on the measured rating of a line with sensors."""

    true_cost: bool = False
    starts: bool = False
    step_minutes: int = 60
    sensors: Literal["present", "last_step"] = "present"
    sensor_error: float = number(0.0, most=1)
    margin: float = number(1.0, above=0, most=1)
    margin_usd_per_mwh: float = number(1000.0, above=0)  # of flow between that and the rating
    expected_wear: bool = False
    look_ahead_minutes: int = number(30, most=240)

    def __attrs_post_init__(self) -> None:
        minutes = self.step_minutes
        require(
            minutes in (5, 10, 15, 30, 60),
            f"step_minutes: must be 5, 10, 15, 30 or 60, not {minutes}",
        )

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.step_minutes)

    @property
    def step_h(self) -> float:
        return self.step_minutes / 60

    @property
    def looks_ahead(self) -> bool:
        """Only at true cost do ramps tie one step to the next."""
        return self.true_cost and self.look_ahead_minutes > 0

    @property
    def follows_units(self) -> bool:
        """Whether units may be in another state than the schedule's, which must then be tracked."""
        return self.true_cost or self.starts


@attrs.frozen
class WorldSettings:
    """What happens that nobody planned. `load_error` is a mean absolute share of system load."""

    line_outages: bool = False
    outages_after_dispatch: bool = False
    load_error: float = number(0.0, most=0.2)
    variation: float = number(0.0, most=3)  # inside the hour, as a multiple of the calibrated
    joined_hours: bool = True
    local_wind: bool = False  # whether lulls and wind forecast errors at lines have a local part
    errors_grow: bool = False  # whether synthetic errors grow for days, and the wind angle has one
    wind_locality: float = number(0.5, most=1)  # from open country to sheltered ground
    section_km: float | None = number(None, least=0.5)
    section_lines: tuple[str, ...] | None = None
    log_sections: Literal["day", "step"] = "day"
    earlier_weather: bool = False  # read weather at long steps as runs of formats 1 to 3 did


@attrs.frozen
class ReserveSettings:
    """The requirement is `fixed_mw` plus the wind error's value at risk; a level of 0 is none."""

    fixed_mw: float = number(0.0)
    value_at_risk: float = number(0.95, most=1)
    largest_unit: bool = False
    response_minutes: float = number(60.0, above=0)


@attrs.frozen
class MarketSettings:
    real_time_limits: Literal["soft", "none"] = "soft"
    gate_hour: int = number(18, most=23)
    look_ahead_h: int = number(0, most=144)
    recommit_hours: tuple[int, ...] = ()
    fuel_segments: int = number(4, least=1, most=100)
    lost_load_usd_per_mwh: float = number(3500.0, above=0, most=1e6)  # value of lost load, VOLL
    overload_usd_per_mwh: float = number(5000.0, above=0, most=1e6)
    over_generation_usd_per_mwh: float = number(10000.0, above=0, most=1e6)
    reserve_shortfall_usd_per_mwh: float = number(1000.0, above=0, most=1e6)
    storage_shortfall_usd_per_mwh: float = number(500.0, most=1e6)
    up_price_factor: float = number(3.0)
    down_price_factor: float = number(0.5)

    @property
    def gate_lead(self) -> timedelta:
        """How long before its midnight a day is scheduled."""
        return DAY - timedelta(hours=self.gate_hour)

    @property
    def horizon_steps(self) -> int:
        return STEPS_PER_DAY + steps_in(self.look_ahead_h)

    @classmethod
    def without_slacks(cls) -> "MarketSettings":
        """For others' models, which have none: each is priced out of use."""
        slacks = "lost_load", "over_generation", "reserve_shortfall"
        prices: dict[str, Any] = {f"{slack}_usd_per_mwh": 1e5 for slack in slacks}
        return cls(**prices)

    def __attrs_post_init__(self) -> None:
        require(set(self.recommit_hours) <= set(range(24)), "recommit_hours: must be from 0 to 23")


@attrs.frozen
class ErrorScenarioSettings:
    count: int = number(20, least=1, most=limits.ERROR_SCENARIOS)
    extreme_count: int = number(4)
    deviation_penalty: float = number(0.5)
    past_days: int = number(60, least=1, most=limits.DAYS)
    scramble: tuple[tuple[str, str], ...] = ()  # (farm, line) pairs whose correlation is broken
    fit_lead: bool = False
    cover_load: bool = False
    scale: float = number(1.0, most=10)  # below 1, CHA plans for smaller errors than it meets


@attrs.frozen
class QrfSettings:
    confidence: float = number(0.9, above=0, most=0.999)
    trees: int = number(50, least=1, most=limits.QRF_TREES)
    leaf_size: int = number(40, least=1, most=limits.QRF_LEAF_SIZE)


@attrs.frozen
class SolverSettings:
    method: Literal["decomposition", "extensive"] = "decomposition"
    gap: float | None = number(None, most=1)
    time_limit_s: float | None = number(None, above=0)
    work_limit: int | None = number(None, least=1)
    pyomo_solver: str = "highs"
    check: bool = True
    audit_every_days: int = number(0, most=limits.DAYS)
    audit_effort: float | None = number(None, above=0)


PRESETS: dict[str, dict[str, dict[str, Any]]] = {
    "default": {},
    "paper": {
        "conductor": {
            "annealing_exponent": "conductor_diameter",
            "temperature_model": "chord",
            "wear_lines": "dlr",
            "at_end_of_life": "keep",
        },
        "market": {"real_time_limits": "none"},
    },
    "realistic": {
        "security": {"contingencies": "all", "shed_above_emergency": True},
        "solver": {"audit_every_days": 10, "audit_effort": 2.0},
        "real_time": {
            "true_cost": True,
            "starts": True,
            "step_minutes": 15,
            "sensors": "last_step",
            "margin": 1.0,  # the cheapest of 0.8, 0.9 and 1 in examples/sensors_per_line.py
            "expected_wear": True,
        },
        "conductor": {"inertia": True, "share_by_type": True, "adjust_emergency_rating": True},
        "market": {"recommit_hours": [6, 14]},
        "error_scenarios": {"fit_lead": True, "cover_load": True},
        "dlr": {"other_lines": "ambient"},
        "world": {
            "line_outages": True,
            "outages_after_dispatch": True,
            "load_error": 0.025,
            "variation": 1.0,
            "local_wind": True,
            "errors_grow": True,
        },
    },
}
