"""The forecast desk: it asks the forecaster, and adds what is known of its errors."""

from collections.abc import Callable
from datetime import datetime
from functools import cache, partial
from typing import Any

import attrs
import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import Forecast, GateOpened, Observation
from chauc_sim.forecast import spread
from chauc_sim.forecast.answer import Answer
from chauc_sim.forecast.coupling import error_scenarios
from chauc_sim.forecast.history import ErrorHistory
from chauc_sim.forecast.learning import Issued, Learner, OtherDays, OwnPast, Window
from chauc_sim.forecast.past import Archive
from chauc_sim.forecast.source import ForecastSource
from chauc_sim.grid.calendar import DAY, STEP, STEPS_PER_DAY, midnight, steps_in, times_from
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions, WeatherPath
from chauc_sim.grid.distributions import Quantiles, laid_over
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.thermal import Thermal
from chauc_sim.store.kept import Kept
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.errors import within
from chauc_sim.system.sensors import Sensors

_GENERAL = {"general_wind_m_s": "wind_speed_m_s", "general_angle_deg": "wind_angle_deg"}
_FOREST_LEVELS = 0.01, 0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.99
_ONE_LEVEL = (
    "one quantile is no distribution to draw error scenarios from, so they come from the "
    "forecaster's past errors; give at least two levels"
)
_EXTRAPOLATED = (
    "qrf.confidence asks for the quantile at {:g}, and the forecaster's run from {:g} to {:g}, so "
    "it is extrapolated as if the tail were normal"
)


class ForecastDesk:
    def __init__(self, context: Context) -> None:
        self.context = context
        case, scenario = context.case, context.scenario
        self._source, market = ForecastSource(scenario, case), scenario.market
        hours = market.recommit_hours if scenario.error_scenarios.fit_lead else ()
        windows = {hour: Window.recommitment(market, hour) for hour in hours}
        self._learner: Learner
        self._intraday: dict[int, Learner]  # by the hour of each daily re-commitment
        self._spread = SpreadLearner(context) if scenario.real_time.expected_wear else None
        if self._spread:
            context.subscribe(Observation, self._spread.observe)
        context.subscribe(GateOpened, self._on_gate)
        self._archive: Archive | None = None
        if self._source.sees_future:
            learner = partial(OtherDays, case, scenario, source=self._source, kept=Kept(case))
            self._learner = learner(Window.day_ahead(market))
            self._intraday = {hour: learner(window) for hour, window in windows.items()}
        else:
            self._archive = archive = self._source.new_archive()
            self._learner = OwnPast(case, scenario, Window.day_ahead(market), archive)
            self._intraday = {h: OwnPast(case, scenario, w, archive) for h, w in windows.items()}
            context.subscribe(
                Observation, lambda seen: archive.observe(seen.start, _as_a_whole(_arrays(seen)))
            )
            context.subscribe(
                Forecast,
                lambda f: self._remember(f.start, f.intraday, Issued(f.conditions, f.rating_mw)),
            )

    def state(self) -> Any:
        own = self._source.state()
        return {"source": own, "spread": self._spread.state()} if self._spread else own

    def restore(self, state: Any) -> None:
        """What was seen and forecast is read back from the log, which keeps checkpoints small."""
        if self._spread:
            self._spread.restore(state["spread"])
        self._source.restore(state["source"] if self._spread else state)
        if self._archive is None:
            return
        for data, arrays in self.context.logged("Observation"):
            step = _as_a_whole({name: values[0] for name, values in arrays.items()})
            self._archive.observe(datetime.fromisoformat(data["start"]), step)
        for data, arrays in self.context.logged("Forecast"):
            conditions = Conditions(**{name: arrays[name] for name in SERIES_KINDS})
            start, issued = (
                datetime.fromisoformat(data["start"]),
                Issued(conditions, arrays["rating_mw"]),
            )
            self._remember(start, data.get("intraday", False), issued)

    def _remember(self, start: datetime, intraday: bool, issued: Issued) -> None:
        if isinstance(learner := self._learner_for(start, intraday), OwnPast):
            learner.remember(start, issued)

    def _learner_for(self, start: datetime, intraday: bool) -> Learner:
        """A re-commitment with no history of its own makes do with the day-ahead errors."""
        return self._intraday.get(start.hour, self._learner) if intraday else self._learner

    def _on_gate(self, gate: GateOpened) -> None:
        context, known_events, start = self.context, self.context.known_events, gate.start
        past = None
        if self._archive:
            past = self._archive.until(context.now, context.thermal(start), known_events.events)
        answer = self._source.ask(context.now, start, gate.steps, past, known_events)
        forecast = Forecast(
            start,
            self._source.is_synthetic(answer),
            answer.conditions,
            answer.rating_mw,
            intraday=gate.intraday,
            rating_quantiles=answer.rating_quantiles,
            wind_speed_quantiles=answer.wind_speed_quantiles,
            ensemble=answer.given.ensemble,
            given_error_scenarios=answer.given.error_scenarios,
        )
        context.publish(attrs.evolve(forecast, **self._for_the_policy(gate, answer)))

    def _for_the_policy(self, gate: GateOpened, answer: Answer) -> dict[str, Any]:
        """The fields of a `Forecast` that only some strategies and settings need."""
        scenario, times = self.context.scenario, times_from(gate.start, gate.steps)
        strategies = [self.context.known_events.policy(time).rules for time in times]
        learner, found = self._learner_for(gate.start, gate.intraday), dict[str, Any]()

        @cache
        def history() -> ErrorHistory:
            learnt, found["history_fault"] = self._history(learner, times)
            found["history_days"] = len(learnt.days)
            found["lacks_history"] = self._source.errs and not learnt.days
            return learnt

        if level := scenario.reserve.value_at_risk:
            found["wind_error_at_risk_mw"] = history().wind_at_risk_mw(level)
            found["load_error_at_risk_mw"] = history().load_at_risk_mw(level)
        own = answer.rating_quantiles
        if any(strategy.plans_over_errors for strategy in strategies):
            ahead = self._ahead(gate) if learner is self._learner else np.arange(gate.steps)
            errors = answer.given.error_scenarios or error_scenarios(answer, history(), ahead)
            found["error_scenarios"] = errors.scaled(scenario.error_scenarios.scale)
            if own and len(own.levels) == 1 and not answer.given.error_scenarios:
                found["caution"] = _ONE_LEVEL
        if any(strategy.learns_quantile for strategy in strategies):
            level = 1 - scenario.qrf.confidence
            with within(f"qrf.confidence is {scenario.qrf.confidence:g}"):
                found |= self._quantile_ratings(level, times, answer, history)
            if own and not own.spans(level):
                found["caution"] = _EXTRAPOLATED.format(level, *own.levels[[0, -1]])
        if self._spread and scenario.dlr.price_wear and any(s.prices_wear for s in strategies):
            found["rating_spread"] = self._spread.quantiles()
        return found

    def _quantile_ratings(
        self,
        level: float,
        times: list[datetime],
        answer: Answer,
        history: Callable[[], ErrorHistory],
    ) -> dict[str, Any]:
        """The forecaster's on the lines that it covers, and the forest's on other DLR lines."""
        own, thermal = answer.rating_quantiles, answer.thermal
        equipped = self.context.known_events.equipped(times).any(axis=0)
        quantile_mw, quantiles = np.tile(thermal.static_rating_mw, (len(times), 1)), own
        if own is None or (equipped & ~own.covered).any():
            levels = own.levels if own else np.union1d(_FOREST_LEVELS, round(level, 7))
            forest_mw = history().forest_quantiles_mw(
                np.r_[level, levels], times[0], answer.conditions, answer.rating_mw, thermal
            )
            quantile_mw, forest = laid_over(quantile_mw, forest_mw[0]), forest_mw[1:]
            if own:
                quantiles = own.map(lambda own_mw: laid_over(forest, own_mw))
            else:
                quantiles = Quantiles(levels, forest).on_lines(np.asarray(equipped))
        if own:
            quantile_mw = laid_over(quantile_mw, own.at(level))
        return {"quantile_rating_mw": quantile_mw, "rating_quantiles": quantiles}

    def _history(self, learner: Learner, times: list[datetime]) -> tuple[ErrorHistory, str]:
        context = self.context
        settled = times[: -steps_in(context.scenario.market.look_ahead_h) or None] or times
        days = learner.days(context.now, settled[0].date(), settled[-1].date())
        history = learner.history(
            days, np.flatnonzero(context.known_events.equipped(times).any(axis=0))
        )
        # A case's own forecasts often cover only the days that are to be simulated.
        return history, "" if self._source.sees_future else learner.fault(days)

    def _ahead(self, gate: GateOpened) -> Ints:
        """The step of a day-ahead trajectory that has the same time of day as each of these."""
        ahead = (gate.start - midnight(gate.start.date())) // STEP + np.arange(gate.steps)
        return np.where(
            ahead < self.context.scenario.market.horizon_steps, ahead, ahead % STEPS_PER_DAY
        )


def _arrays(seen: Observation) -> dict[str, Floats]:
    general = {name: values for name in _GENERAL if (values := getattr(seen, name)) is not None}
    return seen.conditions.arrays() | general


def _as_a_whole(arrays: dict[str, Floats]) -> dict[str, Floats]:
    """A forecaster learns of a line's general wind. Its worst section's is seen by nobody."""
    return arrays | {_GENERAL[name]: arrays[name] for name in _GENERAL.keys() & arrays}


_HISTORY_DAYS = 5
_LULL_MINUTES = 15  # a conductor takes about this long to feel a lull in full


class SpreadLearner:
    """It learns from the days before the run, or from the case's history, and then as it goes."""

    def __init__(self, context: Context) -> None:
        self._context, self._sensors = context, Sensors(context)
        self._counts: Ints | None = None  # until first asked for

    def quantiles(self) -> Floats:
        if self._counts is None:
            self._counts = self._history()
        return spread.quantiles(self._counts)

    def observe(self, seen: Observation) -> None:
        measured = self._sensors.read(seen.start, seen.conditions)
        if self._counts is not None and measured is not None:
            thermal = self._context.thermal(seen.start)
            self._count(self._counts, thermal, measured, seen.conditions, seen.path)

    def state(self) -> dict[str, Any]:
        return {"counts": self._counts, "last": self._sensors.last}

    def restore(self, state: dict[str, Any]) -> None:
        self._counts, self._sensors.last = state["counts"], state["last"]

    def _history(self) -> Ints:
        context, case, first = self._context, self._context.case, self._context.scenario.start
        assert first
        begins, ends = case.history or (case.calendar.days()[0], first - DAY)
        days = [day for day in case.calendar.days() if begins <= day <= ends][-_HISTORY_DAYS:]
        counts, world, sensors = spread.no_counts(), context.new_world(), Sensors(context)
        thermal, step = Thermal.of(case.grid), context.scenario.real_time.step
        for time in (midnight(day) + n * step for day in days for n in range(DAY // step)):
            if (measured := sensors.read(time, actual := world.step(time))) is not None:
                self._count(counts, thermal, measured, actual, world.path(time))
        return counts

    def _count(
        self,
        counts: Ints,
        thermal: Thermal,
        measured: Conditions,
        actual: Conditions,
        path: WeatherPath | None,
    ) -> None:
        """A long step counts by its calmest quarter of an hour. Sections have their survey."""
        minutes = self._context.scenario.real_time.step_minutes
        lines = thermal.overhead & ~Chains.of(self._context.grid).several
        if path and minutes > _LULL_MINUTES:
            parts_mw = thermal.rating_mw(path.conditions(actual))[:, lines]
            width = max(round(len(parts_mw) * _LULL_MINUTES / minutes), 1)
            lulls_mw = np.lib.stride_tricks.sliding_window_view(parts_mw, width, axis=0)
            next_mw = lulls_mw.mean(axis=-1).min(axis=0)
        else:
            next_mw = thermal.rating_mw(actual)[lines]
        measured_mw = thermal.rating_mw(measured)[lines]
        spread.count(counts, measured.wind_speed_m_s[lines], measured_mw, next_mw)
