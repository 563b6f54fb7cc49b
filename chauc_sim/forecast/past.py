"""What a plug-in forecaster is told of the past: observations, ratings and earlier forecasts."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from functools import lru_cache

import attrs
import numpy as np

from chauc_sim.forecast.protocol import POINT_KINDS, Prediction
from chauc_sim.grid.calendar import DAY, STEP, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.events import Event
from chauc_sim.scenario.known_events import disturbed
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError

DefaultForecast = Callable[[datetime, datetime, int], Conditions]
"""Takes the issue time, the first hour and the number of hours."""


@attrs.frozen(eq=False)
class Past:
    """Read-only arrays of hours by assets, from the case's first hour."""

    conditions: Conditions
    rating_mw: Floats
    default: Prediction


class Archive:
    """The past as it becomes known. Later hours hold NaN, so that no view can reach the future.

    Hours before the run are copied from the case, and those of the run are as they were observed.
    """

    def __init__(self, case: Case, scenario: Scenario, default: DefaultForecast | None) -> None:
        """Without a `default` it keeps observations alone, for a forecaster that reads no more."""
        # A day's hours become past over several gates, and its forecast is needed at each.
        self._case, self._default = case, default and lru_cache(maxsize=1)(default)
        self._gate_lead = scenario.market.gate_lead
        self._step_minutes = scenario.real_time.step_minutes
        self._first_day = scenario.start or case.calendar.days()[0]
        hours = len(case.actual)
        if scenario.days:
            hours = case.calendar.step(midnight(self._first_day + scenario.days * DAY))

        def unknown(kind: str, rows: int = hours) -> Floats:
            return np.full((rows, len(case.grid.ids(kind))), np.nan)

        self.observed = Conditions(**{name: unknown(kind) for name, kind in SERIES_KINDS.items()})
        rows = hours if default else 0
        self._forecast = {name: unknown(kind, rows) for name, kind in POINT_KINDS.items()}
        self._rating_mw = unknown("line", rows)
        self._filled = 0
        self._thermal: Thermal | None = None

    def observe(self, time: datetime, arrays: Mapping[str, Floats]) -> None:
        """Add one real-time step to the mean of its hour."""
        hour, before = self._case.calendar.step(time), time.minute // self._step_minutes
        for name, series in self.observed.arrays().items():
            if before:
                series[hour] += (arrays[name] - series[hour]) / (before + 1)
            else:
                series[hour] = arrays[name]

    def until(self, now: datetime, thermal: Thermal, events: Sequence[Event] = ()) -> Past:
        """All ratings are of the conductors in `thermal`, even if others were strung then."""
        calendar = self._case.calendar
        known, first = max(calendar.step(now), 0), calendar.step(midnight(self._first_day))
        before_run = slice(self._filled, min(known, first))
        for name, series in self.observed.arrays().items():
            series[before_run] = getattr(self._case.actual, name)[before_run]
        if self._default and known > self._filled:
            self._add_forecasts(self._default, known, events)
        if self._default:
            self._rate(slice(self._filled if thermal is self._thermal else 0, known), thermal)
        self._filled, self._thermal = known, thermal

        def view(series: Floats) -> Floats:
            (seen := series[:known]).flags.writeable = False
            return seen

        default = Prediction(**{k: view(v) for k, v in self._forecast.items()})  # type: ignore[arg-type]
        return Past(self.observed.map(view), view(self._rating_mw), default)

    def _add_forecasts(self, default: DefaultForecast, known: int, events: Sequence[Event]) -> None:
        calendar = self._case.calendar
        first, last = (calendar.time(hour).date() for hour in (self._filled, known - 1))
        for day in (day for day in calendar.days() if first <= day <= last):
            try:
                forecast = self._as_issued(default, day, events)
            except InputError:  # a case's own forecasts often cover only the days to simulate
                continue
            begins = calendar.step(midnight(day))
            hours = np.arange(max(begins, self._filled), min(begins + STEPS_PER_DAY, known))
            for name, values in forecast.arrays().items():
                self._forecast[name][hours] = values[hours - begins]

    def _as_issued(
        self, default: DefaultForecast, day: date, events: Sequence[Event]
    ) -> Conditions:
        start = midnight(day)
        gate = start - self._gate_lead
        forecast = default(gate, start, STEPS_PER_DAY)
        if day < self._first_day:  # no event has changed what was observed then, either
            return forecast
        foreseen = [event for event in events if event.planned or event.at <= gate]
        return disturbed(
            self._case.grid, foreseen, forecast, times_from(start, len(forecast)), STEP
        )

    def _rate(self, hours: slice, thermal: Thermal) -> None:
        self._rating_mw[hours] = thermal.rating_mw(self.observed[hours])
        forecast = Conditions(**{name: self._forecast[name][hours] for name in SERIES_KINDS})
        made = ~np.isnan(forecast.load_mw[:, 0])
        self._forecast["rating_mw"][hours][made] = thermal.rating_mw(forecast[made])
