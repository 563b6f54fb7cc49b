"""What is known of the conductors."""

from typing import Any, TypeVar

import attrs
import numpy as np

from chauc_sim.clock.messages import Forecast, HealthReport, HealthReset
from chauc_sim.support.arrays import Floats

Report = TypeVar("Report", bound=HealthReport | HealthReset)


@attrs.frozen(eq=False)
class Health:
    """What loss of life is priced from: their state, and the spread of their next ratings."""

    lots_pct: Floats
    temperature_c: Floats | None = None
    spread: Floats | None = None

    def expecting(self, forecast: Forecast) -> "Health":
        spread = forecast.rating_spread
        return self if spread is None else attrs.evolve(self, spread=spread)


def as_known(report: Report) -> Report:
    """What an operator can know of it: sections with no sensor are estimated, or left out."""
    if report.estimated_lots_pct is None:
        return report
    known: dict[str, Any] = {"lots_pct": report.estimated_lots_pct}
    if isinstance(report, HealthReport):
        known["temperature_c"] = report.sensed_temperature_c
        if report.end_temperature_c is not None:
            known["end_temperature_c"] = report.sensed_temperature_c
    return attrs.evolve(report, **known)


class LastReported:
    """What the conductors last published of themselves, which rating rules are shown."""

    def __init__(self, lines: int) -> None:
        self.lots_pct: Floats = np.zeros(lines)
        self.temperature_c: Floats = np.full(lines, np.nan)

    def note(self, report: HealthReport | HealthReset) -> None:
        report = as_known(report)
        self.lots_pct = report.lots_pct
        if isinstance(report, HealthReport):
            end_c = report.end_temperature_c
            self.temperature_c = report.temperature_c if end_c is None else end_c

    def state(self) -> dict[str, Any]:
        return {"lots_pct": self.lots_pct, "temperature_c": self.temperature_c}

    def restore(self, state: dict[str, Any]) -> None:
        self.lots_pct, self.temperature_c = state["lots_pct"], state["temperature_c"]
