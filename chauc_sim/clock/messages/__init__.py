"""What agents tell one another. Arrays follow the case's order of assets, and are read-only."""

from chauc_sim.clock.messages.lines import (
    LIMIT_KINDS,
    HealthReport,
    HealthReset,
    RatingReport,
    SectionPath,
    SectionReport,
)
from chauc_sim.clock.messages.market import Dispatch, Schedule, Settlement, ShedCause
from chauc_sim.clock.messages.timing import (
    DayEnded,
    EventWithdrawn,
    GateOpened,
    RunStarted,
    StepBegan,
)
from chauc_sim.clock.messages.weather import Forecast, Observation

__all__ = [
    "LIMIT_KINDS",
    "DayEnded",
    "Dispatch",
    "EventWithdrawn",
    "Forecast",
    "GateOpened",
    "HealthReport",
    "HealthReset",
    "Observation",
    "RatingReport",
    "RunStarted",
    "Schedule",
    "SectionPath",
    "SectionReport",
    "Settlement",
    "ShedCause",
    "StepBegan",
]
