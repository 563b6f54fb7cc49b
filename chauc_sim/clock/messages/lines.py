"""Reports on the lines: their conductors' health, their sections and their limits."""

from datetime import datetime

import attrs

from chauc_sim.grid.conditions import UNLOGGED, per
from chauc_sim.support.arrays import Floats

LIMIT_KINDS = "conductor", "clearance", "equipment", "cap"


_ON_PATH = per("section") | {"table": "weather_path"}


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
        clearance_deficit_m: If any line has a span, how far that hung below its least clearance.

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
    clearance_deficit_m: Floats | None = attrs.field(metadata=per("line"), default=None)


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
