"""The forecast desk: it asks the forecaster, and adds what is known of its errors."""

from datetime import datetime
from functools import partial
from typing import Any

import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import Forecast, GateOpened, Observation
from chauc_sim.forecast import spread
from chauc_sim.forecast.history import ErrorHistory
from chauc_sim.forecast.learning import Issued, Learner, OtherDays, OwnPast, Window
from chauc_sim.forecast.source import ForecastSource
from chauc_sim.grid.calendar import DAY, STEP, STEPS_PER_DAY, midnight, steps_in, times_from
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions, WeatherPath
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.thermal import Thermal
from chauc_sim.store.kept import Kept
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.system.sensors import Sensors

_GENERAL = {"general_wind_m_s": "wind_speed_m_s", "general_angle_deg": "wind_angle_deg"}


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
        if self._source.sees_future:
            learner = partial(OtherDays, case, scenario, source=self._source, kept=Kept(case))
            self._learner = learner(Window.day_ahead(market))
            self._intraday = {hour: learner(window) for hour, window in windows.items()}
        else:
            self._learner = own = OwnPast(case, scenario, Window.day_ahead(market))
            self._intraday = {h: OwnPast(case, scenario, w, own) for h, w in windows.items()}
            context.subscribe(Observation, lambda o: own.observe(o.start, _as_a_whole(_arrays(o))))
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
        if not isinstance(own := self._learner, OwnPast):
            return
        for data, arrays in self.context.logged("Observation"):
            step = _as_a_whole({name: values[0] for name, values in arrays.items()})
            own.observe(datetime.fromisoformat(data["start"]), step)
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
        times, thermal = times_from(start, gate.steps), known_events.loss_of_life(start).thermal
        past = self._learner.past(context.now)
        answer = self._source.ask(
            context.now, start, gate.steps, past, lambda c: known_events.disturbed(c, times, STEP)
        )
        conditions, rating_mw = answer.conditions, answer.rating_mw(thermal)

        strategies = [known_events.policy(time).rules for time in times]
        stochastic = any(strategy.plans_over_errors for strategy in strategies)
        wants_quantile = any(strategy.learns_quantile for strategy in strategies)
        level = context.scenario.reserve.value_at_risk
        scenarios = answer.prediction.error_scenarios if stochastic else None
        wants_scenarios = stochastic and scenarios is None
        learnt: dict[str, Any] = {"error_scenarios": scenarios, "intraday": gate.intraday}
        if wants_scenarios or level or wants_quantile:
            learner = self._learner_for(start, gate.intraday)
            history, fault = self._history(learner, times)
            learnt["history_days"], learnt["history_fault"] = len(history.days), fault
            learnt["lacks_history"] = self._source.errs and not history.days
            if wants_scenarios:
                ahead = self._ahead(gate) if learner is self._learner else np.arange(gate.steps)
                learnt["error_scenarios"] = history.scenarios(ahead)
            if level:
                learnt["wind_error_at_risk_mw"] = history.wind_at_risk_mw(level)
                learnt["load_error_at_risk_mw"] = history.load_at_risk_mw(level)
            if wants_quantile:
                learnt["quantile_rating_mw"] = history.quantile_rating_mw(
                    start, conditions, rating_mw, thermal
                )
        if errors := learnt["error_scenarios"]:
            learnt["error_scenarios"] = errors.scaled(context.scenario.error_scenarios.scale)
        if (
            self._spread
            and context.scenario.dlr.price_wear
            and any(s.prices_wear for s in strategies)
        ):
            learnt["rating_spread"] = self._spread.quantiles()
        context.publish(Forecast(start, answer.synthetic, conditions, rating_mw, **learnt))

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
