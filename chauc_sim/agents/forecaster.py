"""The forecast desk: it asks the forecaster, and adds what is known of its errors."""

from datetime import date, datetime
from typing import Any

import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.arrays import Ints
from chauc_sim.clock.messages import Forecast, GateOpened, Observation
from chauc_sim.forecast.history import ErrorHistory, Trajectory
from chauc_sim.forecast.source import ForecastSource
from chauc_sim.forecast.teacher import Issued, Teacher, rating_of
from chauc_sim.grid.calendar import DAY, STEP, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions
from chauc_sim.grid.thermal import Thermal
from chauc_sim.plugins import blame


class ForecastDesk:
    def __init__(self, context: Context) -> None:
        self.context = context
        case, scenario = context.case, context.scenario
        self._source = self._new_source()
        self._teacher = Teacher(case, scenario.market, self._new_source)
        self._thermal = Thermal.of(case.grid)
        self._issued: dict[date, Issued] = {}
        self._trajectories: dict[date, Trajectory | None] = {}
        self._history: ErrorHistory | None = None
        self._hindcast_done = False
        self._kept_days = (
            scenario.error_scenarios.past_days + 2 + self._teacher.steps // STEPS_PER_DAY
        )
        self._first_day = scenario.start or case.calendar.days()[0]
        context.subscribe(GateOpened, self._on_gate)

        # A plug-in reads from this copy, in which nothing is filled in before it has happened.
        self._seen, self._known = case.actual, 0
        if not self._source.sees_future:
            self._seen = case.actual.map(lambda series: np.full(series.shape, np.nan))
            context.subscribe(
                Observation, lambda seen: self._note(seen.start, seen.conditions.arrays())
            )

    def state(self) -> Any:
        with blame(f"forecaster {self.context.scenario.forecaster.name!r}"):
            return getattr(self._source.forecaster, "state", dict)()

    def restore(self, state: Any) -> None:
        """What was seen and forecast is read back from the log, which keeps checkpoints small."""
        if self._source.sees_future:
            return
        with blame(f"forecaster {self.context.scenario.forecaster.name!r}"):
            getattr(self._source.forecaster, "restore", lambda _: None)(state)
        for data, arrays in self.context.logged("Observation"):
            self._note(datetime.fromisoformat(data["start"]), {k: v[0] for k, v in arrays.items()})
        for data, arrays in self.context.logged("Forecast"):
            conditions = Conditions(**{name: arrays[name] for name in SERIES_KINDS})
            self._keep(
                datetime.fromisoformat(data["start"]), Issued(conditions, arrays["rating_mw"])
            )

    def _new_source(self) -> ForecastSource:
        scenario = self.context.scenario
        return ForecastSource(scenario.forecaster, self.context.case, scenario.seed)

    def _on_gate(self, gate: GateOpened) -> None:
        context, board = self.context, self.context.board
        times, thermal = times_from(gate.start, gate.steps), board.wear(gate.start).thermal
        answer = self._source.ask(
            context.now, gate.start, gate.steps, self._past(), lambda c: board.disturbed(c, times)
        )
        rating_mw = rating_of(answer, thermal)
        self._keep(gate.start, Issued(answer.conditions, rating_mw))

        strategies = {board.policy(time).strategy for time in times}
        level = context.scenario.reserve.value_at_risk
        scenarios = answer.prediction.error_scenarios if "cha" in strategies else None
        wants_scenarios = "cha" in strategies and scenarios is None
        learnt: dict[str, Any] = {"error_scenarios": scenarios}
        if wants_scenarios or level or "qrf" in strategies:
            history = self._learn(gate, np.flatnonzero(board.equipped(times).any(axis=0)))
            learnt["history_days"] = len(history.days)
            if wants_scenarios:
                learnt["error_scenarios"] = history.scenarios(self._ahead(gate))
            if level:
                learnt["wind_error_at_risk_mw"] = history.wind_at_risk_mw(level)
            if "qrf" in strategies:
                given = gate.start, answer.conditions, rating_mw, thermal
                learnt["quantile_rating_mw"] = history.quantile_rating_mw(*given)
        context.publish(
            Forecast(gate.start, answer.synthetic, answer.conditions, rating_mw, **learnt)
        )

    def _ahead(self, gate: GateOpened) -> Ints:
        """The step of a day-ahead trajectory that has the same time of day as each of these."""
        ahead = (gate.start - midnight(gate.start.date())) // STEP + np.arange(gate.steps)
        return np.where(ahead < self._teacher.steps, ahead, ahead % STEPS_PER_DAY)

    def _learn(self, gate: GateOpened, lines: Ints) -> ErrorHistory:
        scenario, teacher = self.context.scenario, self._teacher
        if self._source.sees_future:
            days = teacher.other_days(gate.start.date())
            if gate.intraday:  # it may run on into tomorrow, which may be in another month
                tomorrow = self.context.now.date() + DAY
                if tomorrow in self.context.case.calendar.days():
                    days = sorted(set(days) & set(teacher.other_days(tomorrow)))
        else:
            days = teacher.past_days(self.context.now, scenario.error_scenarios.past_days)

        if self._history and not np.array_equal(self._history.lines, lines):
            self._history, self._trajectories = None, {}
        new = [day for day in days if day not in self._trajectories]
        self._trajectories |= teacher.trajectories(
            new, self._issued_for, self._seen, self._thermal, lines
        )
        chosen = [found for day in days if (found := self._trajectories[day])]
        if self._history is None or self._history.days != chosen:
            settings = scenario.error_scenarios, scenario.qrf, scenario.seed
            self._history = ErrorHistory(self.context.grid, lines, chosen, *settings)
        return self._history

    def _issued_for(self, day: date) -> Issued | None:
        if self._source.sees_future:
            return self._teacher.hindcast(day, self._thermal)
        if day < self._first_day and not self._hindcast_done:
            # Always the same days in the same order, since a plug-in may have a memory.
            before = [each for each in self.context.case.calendar.days() if each < self._first_day]
            for each in before[-self._kept_days :]:
                if issued := self._teacher.hindcast(each, self._thermal):
                    self._issued[each] = issued
            self._hindcast_done = True
        return self._issued.get(day)

    def _keep(self, start: datetime, issued: Issued) -> None:
        """Keep a plug-in's day-ahead forecasts for as long as its errors are learnt from."""
        whole = start == midnight(start.date()) and len(issued.conditions) == self._teacher.steps
        if whole and not self._source.sees_future:
            self._issued.setdefault(start.date(), issued)
            for day in [day for day in self._issued if (start.date() - day).days > self._kept_days]:
                del self._issued[day]
                self._trajectories.pop(day, None)

    def _note(self, time: datetime, arrays: dict[str, Any]) -> None:
        for name, series in self._seen.arrays().items():
            series[self.context.case.calendar.step(time)] = arrays[name]

    def _past(self) -> Conditions:
        case = self.context.case
        if self._source.sees_future:
            return case.actual[:0]
        known = max(case.calendar.step(self.context.now), 0)
        before_run = slice(self._known, min(known, case.calendar.step(midnight(self._first_day))))
        for name, series in self._seen.arrays().items():
            series[before_run] = getattr(case.actual, name)[before_run]
        self._known = known
        past = self._seen[:known]
        for series in past.arrays().values():
            series.flags.writeable = False
        return past
