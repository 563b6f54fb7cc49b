"""The system operator: it turns each forecast into a schedule."""

import sys
from datetime import datetime
from typing import Any

import attrs
import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import (
    DayEnded,
    Dispatch,
    Forecast,
    HealthReport,
    HealthReset,
    Schedule,
)
from chauc_sim.grid.calendar import STEP, STEP_H, stamp, times_from
from chauc_sim.grid.sizes import is_large
from chauc_sim.optimize.device_limits import free_mw, scheduled_stores
from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.problem import (
    CommitmentProblem,
    DispatchProblem,
    ScheduleInForce,
    UnitState,
    monitored_of,
)
from chauc_sim.optimize.real_time.device_book import DeviceBook
from chauc_sim.optimize.real_time.problems import device_limits, dispatch_problems, security
from chauc_sim.optimize.real_time.schedule_tracker import ScheduleTracker
from chauc_sim.optimize.solve import commit, day_ahead_lmp
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.errors import CheckError, SolveError
from chauc_sim.support.memory import give_back
from chauc_sim.system.health import Health, as_known
from chauc_sim.system.limits import day_ahead_ratings, real_time_ratings, sensed_share


class SystemOperator:
    """It turns each forecast into a schedule. Override `schedule` to change that.

    It keeps the units' state at one time, and the plan from there on.

    Args:
        context: Its connection to the simulation.

    Example:
        >>> class Wary(cs.SystemOperator):
        ...     def schedule(self, forecast):
        ...         lower_mw = 0.9 * forecast.rating_mw
        ...         return super().schedule(attrs.evolve(forecast, rating_mw=lower_mw))
    """

    _role = "operator"

    def __init__(self, context: Context) -> None:
        self.context = context
        self._lots_pct = np.zeros(len(context.grid.lines))
        self._units = UnitState.initial(context.grid)
        self._since: datetime | None = None
        self._on, self._output_mw = np.zeros((2, 0, len(context.grid.units)))
        # The last schedule's start, and its limits as `ScheduleInForce.binding` has them.
        self._binding: tuple[datetime, Ints] | None = None
        scenario = context.scenario
        self._tracker = ScheduleTracker(
            context.grid, scenario.market.fuel_segments, scenario.real_time
        )
        self._devices = DeviceBook(context)
        context.subscribe(Schedule, self._devices.note_schedule)
        context.subscribe(Dispatch, self._devices.note_dispatch)
        if scenario.real_time.follows_units:
            context.subscribe(Dispatch, self._on_dispatch)
        context.subscribe(Forecast, lambda forecast: context.publish(self.schedule(forecast)))
        context.subscribe(Schedule, self._adopt)
        context.subscribe(HealthReport, self._on_health)
        context.subscribe(HealthReset, self._on_health)
        context.subscribe(DayEnded, self._forget_the_past)

    def schedule(self, forecast: Forecast) -> Schedule:
        """Commit the units for the hours of a forecast.

        Args:
            forecast: With the reserve and any error scenarios to plan for.
        """
        context, problem = self.context, self.problem(forecast)
        strategy = context.known_events.policy(forecast.start).strategy

        def tell(progress: str) -> None:
            print(
                f"{strategy}, scheduling from {stamp(forecast.start)}, {progress}", file=sys.stderr
            )

        try:
            commitment = commit(problem, context.scenario.solver, tell, self._audits(forecast))
            price_usd_per_mwh, binding = day_ahead_lmp(problem, commitment)
        except (SolveError, CheckError) as error:
            raise type(error)(f"scheduling from {stamp(forecast.start)}: {error}") from None
        if is_large(context.grid):
            give_back()
        renewable_mw = context.grid.by_bus(forecast.conditions.renewable_mw, context.grid.plant_bus)
        if problem.devices:
            curtailment_mw = commitment.curtailment_mw + problem.devices.curtailed_mw(commitment)
            commitment = attrs.evolve(commitment, curtailment_mw=curtailment_mw)
        return Schedule(
            **attrs.asdict(commitment, recurse=False),
            start=forecast.start,
            strategy=strategy,
            proven_gap=commitment.gap,
            limit_mw=problem.limit_mw,
            renewable_mw=renewable_mw - commitment.curtailment_mw,
            price_usd_per_mwh=price_usd_per_mwh,
            binding=binding,
        )

    def problem(self, forecast: Forecast) -> CommitmentProblem:
        context, known_events, grid = self.context, self.context.known_events, self.context.grid
        times = times_from(forecast.start, len(forecast.conditions))
        usual_mw = context.scenario.reserve.fixed_mw + forecast.wind_error_at_risk_mw
        usual_mw += forecast.load_error_at_risk_mw
        ratings, initial = day_ahead_ratings(context, forecast), self._units_at(forecast.start)
        ordered_mw = [known_events.policy(time).reserve_mw for time in times]
        return CommitmentProblem(
            grid,
            load_mw=forecast.conditions.load_mw,
            renewable_mw=free_mw(context.case, forecast.conditions.renewable_mw),
            limit_mw=ratings.normal_mw,
            reserve_mw=np.array([usual_mw if mw is None else mw for mw in ordered_mw]),
            market=context.scenario.market,
            reserve=context.scenario.reserve,
            initial=self._able_to_come_down(initial, times),
            available=context.available(times, STEP),
            in_service=known_events.in_service(times, STEP),
            scenario_stage=self._scenario_stage(forecast, initial),
            security=security(context, ratings.emergency_mw),
            too_soon=self._too_soon(times, initial),
            devices=self._devices_for(forecast, times),
            in_force=self._in_force(times),
            max_mw=context.unit_max_mw(times, STEP),
            dearer_usd_per_mwh=context.dearer_usd_per_mwh(times, STEP),
        )

    def state(self) -> dict[str, Any]:
        return {
            "lots_pct": self._lots_pct,
            "units": attrs.asdict(self._units, recurse=False),
            "plan": [self._since, self._on, self._output_mw],
            "binding": self._binding,
            "devices": self._devices.state(),
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._lots_pct, self._units = state["lots_pct"], UnitState(**state["units"])
        self._since, self._on, self._output_mw = state["plan"]
        self._binding = state.get("binding")
        self._devices.restore(state.get("devices"))

    def _audits(self, forecast: Forecast) -> bool:
        """Every so many day-ahead schedules: the same days for all strategies, by the seed."""
        scenario = self.context.scenario
        every = scenario.solver.audit_every_days
        return (
            bool(every)
            and not forecast.intraday
            and not (forecast.start.toordinal() + scenario.seed) % every
        )

    def _in_force(self, times: list[datetime]) -> ScheduleInForce | None:
        """The schedule for these hours, if there is one for them all."""
        if self._since is None or self._binding is None:
            return None
        on = self._on[(times[0] - self._since) // STEP :][: len(times)] > 0
        if len(on) < len(times):
            return None
        start, binding = self._binding
        step = binding[:, 0] + (start - times[0]) // STEP
        limits = np.column_stack([step, binding[:, 1:]])
        return ScheduleInForce(on, limits[(step >= 0) & (step < len(times))])

    def _devices_for(self, forecast: Forecast, times: list[datetime]) -> Devices | None:
        context, conditions = self.context, forecast.conditions
        if not (limits := device_limits(context, times, STEP)):
            return None
        held_mwh = self._devices.foreseen_mwh(context.now, forecast.start)
        stores = scheduled_stores(context.case, times, context.scenario.market, held_mwh)
        # Nothing can be asked of a store that is out of service at the end.
        target_mwh = (
            stores.target_mwh * context.known_events.present("storage", times[-1:], STEP)[0]
        )
        stores = attrs.evolve(stores, target_mwh=target_mwh)
        return limits.over_steps(conditions.load_mw, conditions.renewable_mw, stores)

    def _able_to_come_down(self, state: UnitState, times: list[datetime]) -> UnitState:
        """A unit whose availability falls faster than it ramps is taken to be low enough."""
        hours = np.arange(1, len(times) + 1)[:, None]
        from_mw = self.context.unit_max_mw(times, STEP) + hours * self._tracker.fleet.ramp_down_mw
        from_mw = np.where(self.context.available(times, STEP), from_mw, np.inf).min(axis=0)
        return attrs.evolve(state, output_mw=np.minimum(state.output_mw, from_mw))

    def _scenario_stage(
        self, forecast: Forecast, initial: UnitState
    ) -> tuple[DispatchProblem, ...]:
        if (errors := forecast.error_scenarios) is None:
            return ()
        context, conditions = self.context, forecast.conditions
        times = times_from(forecast.start, len(conditions))
        rating_mw = (forecast.rating_mw - errors.rating_error_mw).clip(0)
        rating_mw *= sensed_share(context, times, conditions)
        renewable_mw = conditions.renewable_mw - errors.renewable_error_mw
        load_mw = conditions.load_mw
        if errors.load_error_mw is not None:
            load_mw = (load_mw - errors.load_error_mw).clip(np.where(load_mw < 0, -np.inf, 0))
        steps = dispatch_problems(
            context,
            times,
            conditions,
            Health(self._lots_pct).expecting(forecast),
            errors.probability,
            load_mw,
            renewable_mw.clip(0, context.grid.plant_capacity_mw),
            real_time_ratings(context, times, conditions, rating_mw, STEP),
            STEP,
        )
        return tuple(
            attrs.evolve(step, startable=startable)
            for step, startable in zip(steps, self._startable(times, initial), strict=True)
        )

    def _startable(self, times: list[datetime], initial: UnitState) -> Bools:
        """The units that real time could start in each step, as far as is known beforehand."""
        fleet, quick = self._tracker.fleet, self._tracker.fleet.start_h <= STEP_H
        steps_off = initial.hours / STEP_H + np.arange(len(times))[:, None]
        resting = initial.known & ~initial.on & (steps_off < fleet.min_down - 1e-9)
        available = self.context.available(times, STEP)
        return np.asarray(available & quick & ~resting & self.context.scenario.real_time.starts)

    def _too_soon(self, times: list[datetime], initial: UnitState) -> Bools | None:
        """A new schedule must give a unit the time to start, unless the old one has told it to.

        A unit that states no start time is taken to need more than one step.
        """
        if not self.context.scenario.real_time.starts or self._since is None:
            return None
        start_h = self._tracker.fleet.start_h
        notice_h = np.where(np.isinf(start_h), 2 * STEP_H, start_h)
        # As in real time, a unit counts as on in the step during which it gets there.
        ends_h = np.array([[(time + STEP - self.context.now) / STEP * STEP_H] for time in times])
        told = np.zeros((len(times), len(start_h)), dtype=bool)
        old = self._on[(times[0] - self._since) // STEP :][: len(times)] > 0
        told[: len(old)] = old
        idle = initial.known & ~initial.on & ~np.logical_or.accumulate(told, axis=0)
        return np.asarray(idle & (ends_h < notice_h - 1e-9))

    def _units_at(self, time: datetime) -> UnitState:
        """The plan followed up to a time, less what known outages take from it."""
        if self._since is None or time == self._since:
            return self._units
        known_events, steps = self.context.known_events, (time - self._since) // STEP
        if self.context.scenario.real_time.follows_units:
            available = self.context.available(times_from(self._since, len(self._on)), STEP)
            plan = self._tracker.plan(self._on > 0, self._output_mw, available)
            return self._tracker.foreseen(self._units, plan, steps)
        times = times_from(self._since, steps)
        ceiling_mw: Floats = np.array([known_events.ceiling_mw(each) for each in times])
        on = (self._on[:steps] > 0) & self.context.available(times, STEP)
        return self._units.after(on, np.minimum(self._output_mw[:steps], ceiling_mw))

    def _adopt(self, schedule: Schedule) -> None:
        self._since = self._since or schedule.start
        kept = (schedule.start - self._since) // STEP
        self._on = np.vstack([self._on[:kept], schedule.on])
        self._output_mw = np.vstack([self._output_mw[:kept], schedule.output_mw])
        if (binding := schedule.binding) is not None:
            monitored = np.array(monitored_of(binding), dtype=np.int64).reshape(-1, 3)
            self._binding = schedule.start, np.column_stack([binding["step"], monitored])

    def _on_dispatch(self, done: Dispatch) -> None:
        self._units = self._units.after(
            done.on[None] > 0, done.output_mw[None], self.context.step_h
        )
        ended = done.start + self.context.scenario.real_time.step
        if not ended.minute:  # it schedules only on the hour
            self._since, self._on, self._output_mw = ended, self._on[1:], self._output_mw[1:]

    def _forget_the_past(self, _: DayEnded) -> None:
        now = self.context.now
        gone = (now - (self._since or now)) // STEP
        self._units, self._since = self._units_at(now), now
        self._on, self._output_mw = self._on[gone:], self._output_mw[gone:]

    def _on_health(self, report: HealthReport | HealthReset) -> None:
        self._lots_pct = as_known(report).lots_pct
