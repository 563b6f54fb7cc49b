"""Which days a forecast's errors are learnt from. It is never the days that they are used on."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta

import attrs

from chauc_sim.arrays import Floats, Ints
from chauc_sim.errors import InputError
from chauc_sim.forecast.history import Trajectory
from chauc_sim.forecast.source import Answer, ForecastSource
from chauc_sim.grid.calendar import DAY, STEP, STEPS_PER_DAY, midnight, steps_in
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.thermal import Thermal
from chauc_sim.settings import MarketSettings


@attrs.frozen(eq=False)
class Issued:
    """A day-ahead forecast, kept until what happened is known."""

    conditions: Conditions
    rating_mw: Floats


def rating_of(answer: Answer, thermal: Thermal) -> Floats:
    given_mw = answer.prediction.rating_mw
    return thermal.rating_mw(answer.conditions) if given_mw is None else given_mw


class Teacher:
    """Makes trajectories by asking a forecaster, after the fact, about other days of the case."""

    def __init__(
        self, case: Case, market: MarketSettings, source: Callable[[], ForecastSource]
    ) -> None:
        self._case, self._new_source = case, source
        self._source: ForecastSource | None = None
        self.lead = DAY - timedelta(hours=market.gate_hour)
        self.steps = STEPS_PER_DAY + steps_in(market.look_ahead_h)
        self._length = self.steps * STEP

    def other_days(self, day: date) -> list[date]:
        """The case's history period, or else all outside the month, or else outside the horizon."""
        case, length = self._case, self._length
        days = [
            each for each in case.calendar.days() if midnight(each) + length <= case.calendar.end
        ]
        if case.history:
            first, last = case.history
            return [d for d in days if first <= d and midnight(d) + length <= midnight(last) + DAY]

        def apart_from(first: date, last: date) -> list[date]:
            return [
                d
                for d in days
                if midnight(d) <= midnight(first) - length or midnight(d) >= midnight(last) + length
            ]

        month = [
            each
            for each in case.calendar.days()
            if (each.year, each.month) == (day.year, day.month)
        ]
        return apart_from(month[0], month[-1]) or apart_from(day, day)

    def past_days(self, now: datetime, count: int) -> list[date]:
        """The latest days whose whole horizon has been seen."""
        return [day for day in self._case.calendar.days() if midnight(day) + self._length <= now][
            -count:
        ]

    def hindcast(self, day: date, thermal: Thermal) -> Issued | None:
        """What a second instance of the forecaster says of a day, knowing only what came before."""
        self._source = self._source or self._new_source()
        issued = midnight(day) - self.lead
        known = max(self._case.calendar.step(issued), 0)
        if not (known or self._source.sees_future):
            return None
        past = self._case.actual[: 0 if self._source.sees_future else known]
        try:
            # A copy, since a view would keep the future within reach.
            answer = self._source.ask(
                issued, midnight(day), self.steps, past.map(lambda x: x.copy())
            )
        except InputError:
            # The live forecast has already worked, so this day lacks data or has too short a past.
            return None
        return Issued(answer.conditions, rating_of(answer, thermal))

    def trajectories(
        self,
        days: Sequence[date],
        issued: Callable[[date], Issued | None],
        actual: Conditions,
        thermal: Thermal,
        lines: Ints,
    ) -> dict[date, Trajectory | None]:
        found: dict[date, Trajectory | None] = dict.fromkeys(days)
        for day in days:
            if forecast := issued(day):
                happened = actual[self._case.between(midnight(day), self.steps)]
                parts = forecast.conditions, forecast.rating_mw, happened, thermal, lines
                found[day] = Trajectory.of(midnight(day), *parts)
        return found
