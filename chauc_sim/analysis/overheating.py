"""The one cause of a conductor's temperature in a step, for every table and page that tells it."""

from datetime import datetime
from typing import Any

import attrs
import numpy as np

from chauc_sim.analysis.logged_steps import LoggedSteps
from chauc_sim.conductor.annealing import ETO_ABOVE_C, ONSET_C
from chauc_sim.grid.calendar import midnight
from chauc_sim.scenario.events import LineOutage

WITHIN_ITS_LIMIT = "within its limit"
LULL = "a lull inside the step, or heat from the one before"
ROUNDING_MW = 0.5


@attrs.frozen
class Cause:
    words: str
    by_mw: float = np.nan  # how large the cause of an overload was


def is_above(temperature_c: Any, normal_c: Any) -> Any:
    """A conductor that is held exactly at its limit is not."""
    return temperature_c > normal_c + ETO_ABOVE_C - ONSET_C


def cause(steps: LoggedSteps, line: int, time: datetime) -> Cause:
    temperature_c = steps.at("health_report_line", "temperature_c", time)[line]
    if not is_above(temperature_c, steps.normal_c(line, time)):
        return Cause(WITHIN_ITS_LIMIT)
    flow_mw = abs(steps.at("dispatch_line", "flow_mw", time)[line])
    rating_mw = steps.at("observation_line", "rating_mw", time)[line]
    if flow_mw <= rating_mw + ROUNDING_MW:
        return Cause(LULL)
    return _of_an_overload(steps, line, time, flow_mw, rating_mw)


def _of_an_overload(
    steps: LoggedSteps, line: int, time: datetime, flow_mw: float, rating_mw: float
) -> Cause:
    """What real time did comes first, if it explains most of the excess. Then the schedule."""
    half_mw = (flow_mw - rating_mw) / 2
    limit_mw = steps.at("dispatch_line", "limit_mw", time)[line]
    scheduled_mw = abs(steps.at("schedule_line", "flow_mw", time)[line])
    more_flow = Cause(_more_flow(steps, time), flow_mw - scheduled_mw)
    if flow_mw - limit_mw > half_mw:
        if steps.known_events.just_tripped(time).any() and more_flow.by_mw > 0:
            return more_flow
        return Cause("it was dispatched above its limit", flow_mw - limit_mw)

    if not steps.known_events.dynamic([time])[0, line]:
        # Its limit heeded neither a sensor nor a forecast of the wind, so they are not to blame.
        if np.isinf(limit_mw):
            limit_mw = steps.at("schedule_line", "limit_mw", time)[line]
        if flow_mw - limit_mw > half_mw:
            return more_flow
        allowed_mw = min(flow_mw, limit_mw)
        return Cause("its limit was above what the weather allowed", allowed_mw - rating_mw)

    turned_mw = min(flow_mw, _last_measured_mw(steps, line, time)) - rating_mw
    missed_mw = min(flow_mw, limit_mw) - rating_mw
    has_sections = len(steps.grid.sections_by_line.get(steps.grid.lines[line].id, ())) > 1
    if has_sections and missed_mw > max(half_mw, turned_mw + ROUNDING_MW):
        return Cause("its limit was above what its worst section could carry", missed_mw)
    if turned_mw > half_mw:  # the dispatcher could not have known, whatever was planned
        return Cause("the weather turned after it was last measured", turned_mw)

    # These three add up to the excess.
    forecast_mw = steps.at("forecast_line", "rating_mw", time)[line]
    parts = (
        Cause("the rating was over-forecast", forecast_mw - rating_mw),
        more_flow,
        Cause("the schedule was above the forecast rating", scheduled_mw - forecast_mw),
    )
    return max(parts, key=lambda part: part.by_mw)


def _last_measured_mw(steps: LoggedSteps, line: int, time: datetime) -> float:
    """The rating in the step before, if that is what the dispatcher went by; else in this one."""
    real_time = steps.scenario.real_time
    if real_time.sensors == "last_step" and time > midnight(steps.records.start):
        time -= real_time.step
    return float(steps.at("observation_line", "rating_mw", time)[line])


def _more_flow(steps: LoggedSteps, time: datetime) -> str:
    outages = (event for event in steps.known_events.events if isinstance(event, LineOutage))
    if lost := [outage.line for outage in outages if not outage.planned and outage.holds(time)]:
        return f"it took more flow than was scheduled with line {', '.join(lost)} lost"
    return "real-time dispatch put more flow on it than was scheduled"
