"""What agents tell one another. Arrays follow the case's order of assets, and are read-only."""

from datetime import date, datetime
from typing import Literal

import attrs

from chauc_sim.grid.conditions import (
    UNLOGGED,
    Conditions,
    ErrorScenarios,
    SectionWeather,
    WeatherPath,
    per,
)
from chauc_sim.grid.operation import BindingLimits, Commitment, Redispatch
from chauc_sim.scenario.events import Event
from chauc_sim.support.arrays import Floats

ShedCause = Literal["outage", "limit", "schedule", "forecast error", "ramp"]
_GENERAL = per("line") | {"table": "observation_general"}


@attrs.frozen
class RunStarted:
    """The first message of a run. A resumed run does not repeat it.

    Attributes:
        strategy: The name of the strategy that it begins with.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.RunStarted, lambda m: print(m.strategy))
    """

    strategy: str


@attrs.frozen
class GateOpened:
    """It is time to forecast and to commit.

    Attributes:
        start: The first hour to schedule.
        steps: How many hours.
        intraday: Whether it is a re-commitment.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.GateOpened, lambda m: print(m.start))
    """

    start: datetime
    steps: int
    intraday: bool


@attrs.frozen
class StepBegan:
    """A step of real time begins.

    Attributes:
        start: When.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.StepBegan, lambda m: print(m.start))
    """

    start: datetime


@attrs.frozen
class DayEnded:
    """It is midnight, and the checkpoint comes next.

    Attributes:
        day: The day that is over.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.DayEnded, lambda m: print(m.day))
    """

    day: date


@attrs.frozen
class EventWithdrawn:
    """A fork's timeline no longer has an event that was announced before the fork."""

    event: Event


@attrs.frozen(eq=False)
class Observation:
    """What really happens in one step. A line with sections has the weather of its worst.

    Attributes:
        start: When the step begins.
        conditions: Its mean load, output and weather.
        rating_mw: Each line's dynamic rating in those, within its equipment's limit.
        path: The weather inside the step, where conductors would feel it.
        general_wind_m_s: With sections, each line's wind as a whole, which forecasts are of.
        general_angle_deg: Its angle.
        sections: The weather at each; this is not part of the public API.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Observation, lambda m: print(m.rating_mw.min()))
    """

    start: datetime
    conditions: Conditions
    rating_mw: Floats = attrs.field(metadata=per("line"))
    path: WeatherPath | None = None
    general_wind_m_s: Floats | None = attrs.field(metadata=_GENERAL, default=None)
    general_angle_deg: Floats | None = attrs.field(metadata=_GENERAL, default=None)
    sections: SectionWeather | None = attrs.field(metadata=UNLOGGED, default=None)


@attrs.frozen(eq=False)
class Forecast:
    """What is expected, as hours by assets. The optional parts are there if the policy needs them.

    Attributes:
        start: The first hour.
        synthetic: Whether any of it is the actuals plus a drawn error.
        conditions: Load, output and weather.
        rating_mw: Each line's dynamic rating.
        quantile_rating_mw: A rating that is rarely too high.
        wind_error_at_risk_mw: The reserve to hold against errors in wind output.
        load_error_at_risk_mw: What errors in load add to that.
        error_scenarios: The errors to plan over.
        intraday: Whether it is for a re-commitment.
        rating_spread: Quantiles of the next step's rating, as shares of the measured one.
        history_days: The days of earlier errors that these are learnt from.
        history_fault: What went wrong on days that the forecaster failed on.
        lacks_history: Whether errors were needed, and none are known.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Forecast, lambda m: print(m.rating_mw.min()))
    """

    start: datetime
    synthetic: bool
    conditions: Conditions
    rating_mw: Floats = attrs.field(metadata=per("line"))
    quantile_rating_mw: Floats | None = attrs.field(metadata=per("line"), default=None)
    wind_error_at_risk_mw: float = 0.0
    error_scenarios: ErrorScenarios | None = None
    history_days: int = 0
    load_error_at_risk_mw: float = 0.0
    intraday: bool = False
    rating_spread: Floats | None = None
    history_fault: str = ""
    lacks_history: bool = False


@attrs.frozen(eq=False)
class Schedule(Commitment):
    """The result of a security-constrained unit commitment (SCUC), as hours by assets.

    Attributes:
        start: The first hour.
        strategy: The one in force then.
        on: 1 for each unit that runs.
        output_mw: By unit.
        reserve_mw: By unit.
        renewable_mw: The output that it counts on, by bus.
        limit_mw: The limit that it works to, by line.
        curtailment_mw: Renewable output curtailed, by bus.
        shed_mw: Load not served, by bus.
        over_generation_mw: Output that can be neither used nor turned down, by bus.
        price_usd_per_mwh: The locational marginal price (LMP); NaN at an idle, isolated bus.
        flow_mw: By line, positive from its first bus.
        insecure_mw: Each line's worst post-contingency overload, above its emergency limit.
        binding: The binding line limits, with their shadow prices.
        reserve_shortfall_mw: By hour.
        cost_usd: Each hour's cost of units and devices.
        expected_recourse_usd: The expected cost of the error scenarios.
        objective_usd: All that was minimised, with the priced slacks.
        bound_usd: No schedule has a lower objective.
        solver_loss_usd: How much lower an objective a much harder search found, if one was made.
        proven_gap: The share of the objective that lies above that bound.
        plant_mw: The output of plants with a cost or a minimum.
        forgone_mw: What each bid goes without.
        link_mw: The flow on each link.
        storage_mw: Each store's discharge less charge.
        stored_mwh: What it holds at the end.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Schedule, lambda m: print(m.cost_usd.sum()))
    """

    start: datetime
    strategy: str
    proven_gap: float
    limit_mw: Floats = attrs.field(metadata=per("line"))
    renewable_mw: Floats = attrs.field(metadata=per("bus"))
    price_usd_per_mwh: Floats | None = attrs.field(metadata=per("bus"), default=None)
    binding: BindingLimits | None = attrs.field(metadata=per("binding"), default=None)


@attrs.frozen(eq=False)
class Dispatch(Redispatch):
    """The result of one step's security-constrained economic dispatch (SCED), by asset.

    Attributes:
        start: When the step begins.
        on: 1 for each unit that runs.
        output_mw: By unit.
        scheduled_mw: What the schedule in force asked of each.
        started: The ids of those that came on though no schedule had asked them to.
        curtailment_mw: Renewable output curtailed, by bus.
        shed_mw: Load not served, by bus.
        over_generation_mw: Output that can be neither used nor turned down, by bus.
        price_usd_per_mwh: The locational marginal price (LMP); NaN at an idle, isolated bus.
        flow_mw: By line, positive from its first bus.
        insecure_mw: Each line's worst post-contingency overload, above its emergency limit.
        binding: The binding line limits, with their shadow prices.
        shed_cause: Why load was shed, if any was.
        scheduled_flow_mw: By line.
        limit_mw: The limit that it worked to, by line.
        emergency_limit_mw: That for after the loss of another line.
        day_ahead_usd: The step's part of the schedule's cost.
        redispatch_usd: What departing from the schedule cost. It is built as `reserve_usd`.
        load_shed_usd: Unserved energy at the value of lost load (VOLL).
        reserve_shortfall_mw: The schedule's.
        plant_mw: The output of plants with a cost or a minimum.
        forgone_mw: What each bid goes without.
        link_mw: The flow on each link.
        storage_mw: Each store's discharge less charge.
        stored_mwh: What it holds at the end.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Dispatch, lambda m: print(m.shed_mw.sum()))
    """

    start: datetime
    day_ahead_usd: float
    load_shed_usd: float
    reserve_shortfall_mw: float
    scheduled_mw: Floats = attrs.field(metadata=per("unit"))
    scheduled_flow_mw: Floats = attrs.field(metadata=per("line"))
    limit_mw: Floats = attrs.field(metadata=per("line"))
    emergency_limit_mw: Floats | None = attrs.field(metadata=per("line"), default=None)
    started: tuple[str, ...] = ()
    shed_cause: ShedCause | None = None


@attrs.frozen(eq=False)
class HealthReport:
    """The conductors at the end of one step, by line, and what that step cost.

    A line with sections has the worst of their temperatures and LoTS, and the sum of their costs.

    Attributes:
        start: When the step began.
        temperature_c: The step's peak.
        end_temperature_c: With inertia, where the next step begins.
        eto_hours: The time spent hot enough to anneal.
        lots_pct: The loss of tensile strength so far.
        lots_lost_pct: The points of it that were lost in this step.
        depreciation_usd: What that cost.
        all_lines_usd: Its sum.
        dlr_lines_usd: Its sum over the lines with sensors.
        sensed_temperature_c: With sections, the hottest that a sensor sees at the step's end.
        estimated_lots_pct: With sections, the worst LoTS that operators know or estimate.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.HealthReport, lambda m: print(m.temperature_c.max()))
    """

    start: datetime
    all_lines_usd: float
    dlr_lines_usd: float
    temperature_c: Floats = attrs.field(metadata=per("line"))
    lots_pct: Floats = attrs.field(metadata=per("line"))
    lots_lost_pct: Floats = attrs.field(metadata=per("line"))
    depreciation_usd: Floats = attrs.field(metadata=per("line"))
    end_temperature_c: Floats | None = attrs.field(metadata=per("line"), default=None)
    eto_hours: Floats | None = attrs.field(metadata=per("line"), default=None)
    sensed_temperature_c: Floats | None = attrs.field(metadata=UNLOGGED, default=None)
    estimated_lots_pct: Floats | None = attrs.field(metadata=UNLOGGED, default=None)


@attrs.frozen(eq=False)
class HealthReset:
    """The conductors' state at the start of a run, or after some were replaced.

    Attributes:
        reason: `"initial"`, `"reconductored"` or `"end of life"`.
        lines: The ids of those replaced, in whole or in part.
        lots_pct: Every line's loss of tensile strength.
        sections: The ids of the sections replaced.
        estimated_lots_pct: With sections, the worst LoTS that operators know or estimate.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.HealthReset, lambda m: print(m.reason))
    """

    reason: str
    lines: tuple[str, ...]
    lots_pct: Floats = attrs.field(metadata=per("line"))
    sections: tuple[str, ...] = ()
    estimated_lots_pct: Floats | None = attrs.field(metadata=UNLOGGED, default=None)


@attrs.frozen
class Settlement:
    """One day's totals.

    Attributes:
        day: Which.
        day_ahead_usd: The cost of the schedules in force.
        redispatch_usd: What departing from them cost. It is built as `reserve_usd`.
        load_shed_usd: Unserved energy at the value of lost load (VOLL).
        depreciation_usd: The loss-of-life cost on the lines that `conductor.wear_lines` counts.
        total_usd: The sum of those four.
        depreciation_all_lines_usd: That cost on all lines.
        depreciation_dlr_lines_usd: That cost on the lines with sensors.
        curtailment_mwh: Renewable energy curtailed.
        load_shed_mwh: Unserved energy.
        over_generation_mwh: Output that could be neither used nor turned down.
        dumped_mwh: Another name for that.
        reserve_shortfall_mwh: Reserve that schedules lacked.
        eto_line_hours: Time spent hot enough to anneal, summed over lines.
        gap: The day-ahead schedule's proven gap, as a share.
        gap_usd: The same, as an amount.
        overload_mwh: Flow above the strategy's own limits.
        insecure_mwh: Post-contingency (N-1) overload, above its own emergency limits.
        true_overload_mwh: Flow above what each line could carry in the weather that came.
        true_insecure_mwh: Post-contingency overload at those actual ratings.
        solver_loss_usd: The day-ahead schedule's, on the days that it is measured.
        real_time_starts: Starts that no schedule asked for.
        extrapolated_line_hours: Time in steps that peak above 150 C, where annealing is a guess.
        extrapolated_wear_usd: The loss-of-life cost on all lines in those steps.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Settlement, lambda m: print(m.total_usd))
    """

    day: date
    day_ahead_usd: float
    reserve_usd: float
    load_shed_usd: float
    depreciation_usd: float
    total_usd: float
    depreciation_all_lines_usd: float
    depreciation_dlr_lines_usd: float
    curtailment_mwh: float
    load_shed_mwh: float
    over_generation_mwh: float
    reserve_shortfall_mwh: float
    eto_line_hours: float
    gap: float
    gap_usd: float
    overload_mwh: float = 0.0
    insecure_mwh: float = 0.0
    real_time_starts: int = 0
    true_overload_mwh: float = 0.0
    true_insecure_mwh: float = 0.0
    dumped_mwh: float = 0.0
    solver_loss_usd: float | None = None
    extrapolated_line_hours: float = 0.0
    extrapolated_wear_usd: float = 0.0

    @property
    def redispatch_usd(self) -> float:
        return self.reserve_usd


LIMIT_KINDS = "conductor", "clearance", "equipment", "cap"
_ON_PATH = per("section") | {"table": "weather_path"}


@attrs.frozen(eq=False)
class SectionPath:
    """The weather in equal parts of one step, as parts by sections."""

    air_temperature_c: Floats = attrs.field(metadata=_ON_PATH)
    wind_speed_m_s: Floats = attrs.field(metadata=_ON_PATH)
    wind_angle_deg: Floats = attrs.field(metadata=_ON_PATH)
    irradiance_w_m2: Floats = attrs.field(metadata=_ON_PATH)


@attrs.frozen(eq=False)
class SectionReport:
    """The sections over the day, or the step, from `start`. Only a step's has the `weather`."""

    start: datetime
    sensor: Floats = attrs.field(metadata=per("section"))
    limiting_hours: Floats = attrs.field(metadata=per("section"))
    temperature_c: Floats = attrs.field(metadata=per("section"))
    eto_hours: Floats = attrs.field(metadata=per("section"))
    lots_pct: Floats = attrs.field(metadata=per("section"))
    estimated_lots_pct: Floats = attrs.field(metadata=per("section"))
    lots_lost_pct: Floats = attrs.field(metadata=per("section"))
    depreciation_usd: Floats = attrs.field(metadata=per("section"))
    weather: SectionPath | None = None


@attrs.frozen(eq=False)
class RatingReport:
    """One day's limits. A rise is the ratio of a line's normal limit to its ambient rating.

    The hours are those in which real time's dispatch was bound by each kind of limit.
    """

    start: datetime
    mean_rise: Floats = attrs.field(metadata=per("line"))
    most_rise: Floats = attrs.field(metadata=per("line"))
    conductor_hours: Floats = attrs.field(metadata=per("line"))
    clearance_hours: Floats = attrs.field(metadata=per("line"))
    equipment_hours: Floats = attrs.field(metadata=per("line"))
    cap_hours: Floats = attrs.field(metadata=per("line"))
