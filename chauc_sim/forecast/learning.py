"""Forecast verification: which past forecasts are compared with observations, to learn errors.

Errors are always out of sample: they never come from the days on which they are used.
"""

import itertools
from abc import ABC, abstractmethod
from datetime import date, datetime, timedelta
from functools import partial

import attrs
import numpy as np

from chauc_sim.forecast.history import ErrorHistory, Trajectory
from chauc_sim.forecast.past import Archive
from chauc_sim.forecast.source import ForecastSource
from chauc_sim.grid.calendar import DAY, STEP, midnight, steps_in
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.settings import MarketSettings
from chauc_sim.store.kept import Arrays, Kept
from chauc_sim.support.arrays import Floats, Ints, of_assets
from chauc_sim.support.errors import InputError

_ARRAYS = tuple(attrs.fields_dict(Trajectory))[1:]


@attrs.frozen
class Window:
    """A forecast that is issued every day: its first hour in the day, lead time and horizon."""

    begins: timedelta
    lead: timedelta
    steps: int

    @classmethod
    def day_ahead(cls, market: MarketSettings) -> "Window":
        return cls(timedelta(0), market.gate_lead, market.horizon_steps)

    @classmethod
    def recommitment(cls, market: MarketSettings, hour: int) -> "Window":
        """It reaches as far as is scheduled, which after the gate takes in tomorrow."""
        days = 2 if hour > market.gate_hour else 1
        return cls(
            timedelta(hours=hour), timedelta(0), steps_in(24 * days - hour + market.look_ahead_h)
        )

    def start(self, day: date) -> datetime:
        return midnight(day) + self.begins


@attrs.frozen(eq=False)
class Issued:
    """A forecast, kept until it can be verified. With no ratings, its weather gives them."""

    conditions: Conditions
    rating_mw: Floats | None


class Learner(ABC):
    """It keeps an error history for as long as the days and the DLR lines stay the same."""

    def __init__(
        self, case: Case, scenario: Scenario, window: Window, observed: Conditions
    ) -> None:
        self._case, self._scenario, self._observed = case, scenario, observed
        self._window, self._steps = window, window.steps
        self._thermal = Thermal.of(case.grid)
        self._trajectories: dict[date, Trajectory | None] = {}
        self._history: ErrorHistory | None = None
        self._failures: dict[date, str] = {}

    @abstractmethod
    def days(self, now: datetime, first: date, last: date) -> list[date]:
        """The days to learn from, for use on the days from `first` to `last`."""

    @abstractmethod
    def _forecast_for(self, day: date) -> Issued | None: ...

    def history(self, days: list[date], lines: Ints) -> ErrorHistory:
        if self._history and not np.array_equal(self._history.lines, lines):
            self._history, self._trajectories = None, {}
        new = [day for day in days if day not in self._trajectories]
        self._trajectories |= self._verified(new, lines)
        chosen = [found for day in days if (found := self._trajectories[day])]
        if self._history is None or self._history.days != chosen:
            settings = self._scenario.error_scenarios, self._scenario.qrf, self._scenario.seed
            self._history = ErrorHistory(self._case.grid, lines, chosen, *settings)
        return self._history

    def fault(self, days: list[date]) -> str:
        """A warning about those of these days whose hindcast failed, or "" if none did."""
        if not (failed := [day for day in days if day in self._failures]):
            return ""
        return (
            f"{len(failed)} of the forecaster's {len(days)} history days failed, and no errors "
            f"are learnt from them; the last: {self._failures[failed[-1]]}"
        )

    def _verified(self, days: list[date], lines: Ints) -> dict[date, Trajectory | None]:
        thermal, found = of_assets(self._thermal, lines), dict[date, Trajectory | None]()
        for day in days:
            found[day], start = None, self._window.start(day)
            if issued := self._forecast_for(day):
                observed = self._observed[self._case.between(start, self._steps)]
                rating_mw = (
                    thermal.rating_mw(issued.conditions.at_lines(lines))
                    if issued.rating_mw is None
                    else issued.rating_mw[:, lines]
                )
                found[day] = Trajectory.of(
                    start, issued.conditions, rating_mw, observed, thermal, lines
                )
        return found

    def _ended_by(self, time: datetime) -> list[date]:
        length = self._window.begins + self._steps * STEP
        return [day for day in self._case.calendar.days() if midnight(day) + length <= time]

    def _hindcast(
        self, source: ForecastSource, day: date, archive: Archive | None = None
    ) -> Issued | None:
        start = self._window.start(day)
        issued = start - self._window.lead
        past = archive.until(issued, self._thermal) if archive else None
        try:
            answer = source.ask(issued, start, self._steps, past)
            return Issued(answer.conditions, answer.rating_mw if answer.gives_ratings else None)
        except InputError as error:
            self._failures[day] = str(error)
            return None


class OtherDays(Learner):
    """Leave-one-month-out hindcasts, for forecasters that are handed the case. They are cached."""

    def __init__(
        self, case: Case, scenario: Scenario, window: Window, source: ForecastSource, kept: Kept
    ) -> None:
        super().__init__(case, scenario, window, case.actual)
        self._source, self._kept = source, kept

    def days(self, now: datetime, first: date, last: date) -> list[date]:
        """The case's history period, or else all outside the month, or else outside the horizon."""
        case, length = self._case, self._window.begins + self._steps * STEP
        if case.history:
            return [
                d for d in self._ended_by(midnight(case.history[1]) + DAY) if d >= case.history[0]
            ]

        def apart_from(a: date, b: date) -> list[date]:
            before, after = midnight(a) - length, midnight(b) + length
            return [
                d for d in self._ended_by(case.calendar.end) if not before < midnight(d) < after
            ]

        months = {(first.year, first.month), (last.year, last.month)}
        inside = [day for day in case.calendar.days() if (day.year, day.month) in months]
        return apart_from(inside[0], inside[-1]) or apart_from(first, last)

    def _forecast_for(self, day: date) -> Issued | None:
        return self._hindcast(self._source, day)

    def _verified(self, days: list[date], lines: Ints) -> dict[date, Trajectory | None]:
        if not self._source.is_ours:
            return super()._verified(days, lines)
        scenario, found = self._scenario, dict[date, Trajectory | None].fromkeys(days)
        forecaster = [self._source.description, scenario.forecaster.options, scenario.seed]
        world = [scenario.world.load_error, scenario.world.local_wind, scenario.world.errors_grow]
        for _, group in itertools.groupby(days, lambda day: day.replace(day=1)):
            month = list(group)
            inputs = ["errors", *forecaster, *world, repr(self._window), month, lines.tolist()]
            arrays = self._kept.get(inputs, partial(self._stacked, month, lines))
            for n, day in enumerate(map(date.fromordinal, arrays["days"].tolist())):
                parts = (arrays[name][n] for name in _ARRAYS)
                found[day] = Trajectory(self._window.start(day), *parts)
        return found

    def _stacked(self, days: list[date], lines: Ints) -> Arrays:
        verified = {day: each for day, each in super()._verified(days, lines).items() if each}
        arrays = {name: np.array([getattr(t, name) for t in verified.values()]) for name in _ARRAYS}
        return arrays | {"days": np.array([day.toordinal() for day in verified], dtype=np.int64)}


class OwnPast(Learner):
    """Rolling-origin verification of a plug-in's own forecasts, over its most recent days."""

    def __init__(self, case: Case, scenario: Scenario, window: Window, archive: Archive) -> None:
        super().__init__(case, scenario, window, archive.observed)
        self._first_day = scenario.start or case.calendar.days()[0]
        self._kept_days = scenario.error_scenarios.past_days + 2 + (self._steps * STEP).days
        self._issued: dict[date, Issued] = {}
        self._hindcast_done = False

    def remember(self, start: datetime, issued: Issued) -> None:
        """Keep each forecast of the window for as long as its errors are learnt from."""
        if start == self._window.start(start.date()) and len(issued.conditions) == self._steps:
            self._issued.setdefault(start.date(), issued)
            for day in [day for day in self._issued if (start.date() - day).days > self._kept_days]:
                del self._issued[day]
                self._trajectories.pop(day, None)

    def days(self, now: datetime, first: date, last: date) -> list[date]:
        return self._ended_by(now)[-self._scenario.error_scenarios.past_days :]

    def _forecast_for(self, day: date) -> Issued | None:
        if day < self._first_day and not self._hindcast_done:
            # A second instance, always asked the same days in the same order: it may have a memory.
            source = ForecastSource(self._scenario, self._case)
            archive = source.new_archive()
            before = [each for each in self._case.calendar.days()[1:] if each < self._first_day]
            for each in before[-self._kept_days :]:
                if issued := self._hindcast(source, each, archive):
                    self._issued[each] = issued
            self._hindcast_done = True
        return self._issued.get(day)
