"""The real-time dispatcher: it solves each step's SCED around the schedule in force."""

from datetime import datetime
from typing import Any

import attrs
import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import (
    Dispatch,
    Forecast,
    HealthReport,
    HealthReset,
    Observation,
    Schedule,
)
from chauc_sim.grid.calendar import STEP_H, stamp
from chauc_sim.grid.network import network
from chauc_sim.grid.operation import DeviceUse, Redispatch
from chauc_sim.lines.ratings import dynamic_rating_mw
from chauc_sim.optimize.cut_off import priced_where_cut_off
from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.look_ahead import CALLED_NEXT, CALLED_NOW
from chauc_sim.optimize.problem import DispatchProblem, Monitored, Setpoint, monitored_of
from chauc_sim.optimize.real_time.advisory import LookAhead
from chauc_sim.optimize.real_time.device_book import DeviceBook
from chauc_sim.optimize.real_time.problems import dispatch_problems
from chauc_sim.optimize.real_time.shed_causes import shed_cause
from chauc_sim.optimize.real_time.unit_control import UnitControl
from chauc_sim.optimize.sced import SOME_MW
from chauc_sim.optimize.solve import dispatch, dispatch_ahead
from chauc_sim.support.errors import CheckError, SolveError
from chauc_sim.system.fuel_book import FuelBook
from chauc_sim.system.health import Health, as_known
from chauc_sim.system.limits import real_time_ratings
from chauc_sim.system.sensors import Sensors, as_sensed


class Dispatcher:
    """It dispatches each step around the schedule in force. Override `dispatch` to change that.

    Args:
        context: Its connection to the simulation.

    Example:
        >>> class Wary(cs.Dispatcher):
        ...     any_step = True
        ...     def dispatch(self, observation):
        ...         lower_mw = 0.9 * observation.rating_mw
        ...         return super().dispatch(attrs.evolve(observation, rating_mw=lower_mw))
    """

    _role = "dispatcher"

    def __init__(self, context: Context) -> None:
        self.context = context
        self._health = Health(np.zeros(len(context.grid.lines)))
        self._control, self._sensors = UnitControl(context), Sensors(context)
        self._devices, self._fuel = DeviceBook(context), FuelBook(context)
        looks_ahead = context.scenario.real_time.looks_ahead
        self._look = LookAhead(context, self._control, self._devices) if looks_ahead else None
        self._monitored: Monitored = ()  # nearly binding in the last step, so likely in the next
        for keeper in (self._control, self._devices):
            context.subscribe(Schedule, keeper.note_schedule)
            context.subscribe(Dispatch, keeper.note_dispatch)
        context.subscribe(Schedule, self._fuel.note_schedule)
        context.subscribe(Forecast, self._on_forecast)
        context.subscribe(
            Observation, lambda seen: context.publish(self.dispatch(self._known(seen)))
        )
        context.subscribe(HealthReport, self._on_health)
        context.subscribe(HealthReset, self._on_health)

    def dispatch(self, observation: Observation) -> Dispatch:
        """Dispatch one step.

        Args:
            observation: The step's load and output, and the weather as it is measured.
        """
        context, control, time = self.context, self._control, observation.start
        schedule, t = control.in_force(time)
        now, span = observation.conditions[None], context.scenario.real_time.step
        ratings = real_time_ratings(
            context, [time], observation.conditions, observation.rating_mw[None, None], span
        )
        outcome = np.ones(1), now.load_mw, now.renewable_mw[None], ratings, span
        (step,) = dispatch_problems(context, [time], now, self._health, *outcome)
        step = attrs.evolve(step, step_h=context.step_h)
        planned = self._devices.planned(time)
        setpoint = attrs.evolve(control.setpoint(time), devices=planned, likely=self._monitored)
        if step.devices:
            devices = attrs.evolve(step.devices, stores=self._devices.stores(time))
            step = attrs.evolve(step, devices=devices)
        try:
            seen = self._before_any_trip(time, step)
            result = self._solve(observation, seen, setpoint)
            cause = None
            if result.shed_mw.sum() > SOME_MW:
                cause = shed_cause(context, time, seen, setpoint, result, (schedule, t))
        except (SolveError, CheckError) as error:
            raise type(error)(f"dispatching {stamp(time)}: {error}") from None

        result = self._as_it_ran(result, seen, step)
        day_ahead_usd = float(schedule.cost_usd[t]) * context.step_h / STEP_H
        started: tuple[str, ...] = ()
        more_usd = self._devices_usd(step.devices, result)
        if context.scenario.real_time.follows_units:
            # Whatever was burnt and started, less what the schedule has been charged for.
            more_usd += control.status_usd(time, setpoint, result.on) - day_ahead_usd
            called = np.flatnonzero(control.started(setpoint, result.on))
            started = tuple(context.grid.units[unit].id for unit in called)
        else:
            more_usd -= self._devices_usd(step.devices, setpoint.devices)
            more_usd += self._fuel.surprise_usd(time, setpoint.output_mw)
        result = attrs.evolve(result, reserve_usd=result.reserve_usd + more_usd)
        if step.devices:
            curtailment_mw = result.curtailment_mw + step.devices.curtailed_mw(result)[0]
            result = attrs.evolve(result, curtailment_mw=curtailment_mw)
        lost_load_usd_per_mw = step.market.lost_load_usd_per_mwh * context.step_h
        return Dispatch(
            **attrs.asdict(result, recurse=False),
            start=time,
            day_ahead_usd=day_ahead_usd,
            load_shed_usd=float(lost_load_usd_per_mw * result.shed_mw.sum()),
            reserve_shortfall_mw=float(schedule.reserve_shortfall_mw[t]),
            scheduled_mw=schedule.output_mw[t],
            scheduled_flow_mw=schedule.flow_mw[t],
            limit_mw=step.limit_mw[0],
            emergency_limit_mw=ratings.emergency_mw[0, 0],
            started=started,
            shed_cause=cause,
        )

    def state(self) -> dict[str, Any]:
        known: dict[str, Any] = {"weather": self._sensors.last, "monitored": self._monitored}
        known["devices"] = self._devices.state()
        known["fuel"] = self._fuel.state(self.context.now)
        known["forecasts"] = self._look and self._look.state()
        return (
            attrs.asdict(self._health, recurse=False)
            | self._control.state(self.context.now)
            | known
        )

    def restore(self, state: dict[str, Any]) -> None:
        self._health = Health(state["lots_pct"], state.get("temperature_c"), state.get("spread"))
        self._sensors.last = state.get("weather")
        self._monitored = tuple(map(tuple, state.get("monitored", ())))
        self._control.restore(state)
        self._devices.restore(state.get("devices"))
        self._fuel.restore(state.get("fuel", {}))
        if self._look:
            self._look.restore(state["forecasts"])

    def _devices_usd(self, devices: Devices | None, use: DeviceUse) -> float:
        """The cost of a step's use of devices."""
        if devices is None:
            return 0.0
        usd_per_h = devices.channels.cost_usd_per_h(devices.channel_mw(use))
        return self.context.step_h * float(usd_per_h[0])

    def _known(self, seen: Observation) -> Observation:
        """No more of a step than can be known as it begins."""
        measured = self._sensors.read(seen.start, as_sensed(self.context, seen))
        assert measured is not None  # the first forecast stands in until there is a measurement
        rating_mw = dynamic_rating_mw(self.context.thermal(seen.start), measured)
        return Observation(seen.start, measured, rating_mw.copy())  # a subclass may change it

    def _before_any_trip(self, time: datetime, step: DispatchProblem) -> DispatchProblem:
        """A line may trip just after the dispatch, and leave its flow to the others."""
        context, grid = self.context, self.context.grid
        live = step.in_service | context.known_events.just_tripped(time)
        if not context.scenario.world.outages_after_dispatch or (live == step.in_service).all():
            return step
        # The parts of a grid that splits cannot wait for a dispatch to balance.
        splits = network(grid, live).islands != network(grid, step.in_service).islands
        return step if splits else attrs.evolve(step, in_service=live)

    def _as_it_ran(
        self, result: Redispatch, seen: DispatchProblem, step: DispatchProblem
    ) -> Redispatch:
        grid, flow_mw = step.grid, result.flow_mw
        if seen is not step:
            flow_mw = network(grid, step.in_service).flow_mw(grid.exports_mw(flow_mw))
        given = result.price_usd_per_mwh, step.load_mw, result.shed_mw
        price = priced_where_cut_off(grid, step.in_service, *given, step.market)
        return attrs.evolve(result, flow_mw=flow_mw, price_usd_per_mwh=price)

    def _solve(self, seen: Observation, step: DispatchProblem, setpoint: Setpoint) -> Redispatch:
        if not self._look:
            return self._step_by_step(seen, step, setpoint)
        note = None
        try:
            if result := self._looking_ahead(seen, step, setpoint):
                return result
        except SolveError as error:
            note = f"the look-ahead failed twice, so the dispatch went without it: {error}"
        result = self._alone(step, setpoint)
        return attrs.evolve(result, solver_note=note or result.solver_note)

    def _alone(self, step: DispatchProblem, setpoint: Setpoint) -> Redispatch:
        result = dispatch(step, setpoint, self.context.scenario.solver)
        self._monitored = () if result.binding is None else monitored_of(result.binding)
        return result

    def _looking_ahead(
        self, seen: Observation, step: DispatchProblem, setpoint: Setpoint
    ) -> Redispatch | None:
        """While the schedule is still possible it is kept so, and no unit is called on."""
        assert self._look
        solver, time, now = self.context.scenario.solver, seen.start, seen.conditions
        tries = [(step, setpoint, False)]
        if self._look.as_scheduled(time, now, step, setpoint.on):
            tries.insert(0, (*self._held_to_the_schedule(time, step, setpoint), True))
        for asked, given, firm in tries:
            ahead = self._look.ahead(time, now, asked, given, firm)
            if ahead and (found := dispatch_ahead(asked, given, ahead, solver)) and found.advisory:
                # Two orders look alike if both are carried out before the first interval.
                urgent = found.now.shed_mw.sum() > SOME_MW
                self._control.order(
                    found.advisory.option >= (CALLED_NEXT if urgent else CALLED_NOW)
                )
                self._monitored = found.monitored
                return found.now
        return None

    def _held_to_the_schedule(
        self, time: datetime, step: DispatchProblem, setpoint: Setpoint
    ) -> tuple[DispatchProblem, Setpoint]:
        schedule, t = self._control.in_force(time)
        if step.devices:
            devices = attrs.evolve(step.devices, stores=self._devices.stores(time, firm=True))
            step = attrs.evolve(step, devices=devices)
        return step, attrs.evolve(
            setpoint,
            output_mw=setpoint.output_mw * setpoint.on,
            fast_starts=None,
            most_shed_mw=np.minimum(schedule.shed_mw[t], step.load_mw.clip(0)),
            most_over_generation_mw=schedule.over_generation_mw[t],
        )

    def _step_by_step(
        self, seen: Observation, step: DispatchProblem, setpoint: Setpoint
    ) -> Redispatch:
        solver, control = self.context.scenario.solver, self._control
        result = self._alone(step, setpoint)
        if ahead := control.within_the_hour(seen.start, result.price_usd_per_mwh):
            # What would be worth starting now is ordered, on the view that the need will last.
            ahead = attrs.evolve(ahead, devices=setpoint.devices)
            wish = dispatch(step, ahead, attrs.evolve(solver, check=False))
            control.order(wish.on > ahead.on)
        return result

    def _on_forecast(self, forecast: Forecast) -> None:
        self._health = self._health.expecting(forecast)
        if self._look:
            self._look.note_forecast(forecast, self.context.now)
        if self._sensors.last is None:
            self._sensors.last = forecast.conditions[0].weather()

    def _on_health(self, report: HealthReport | HealthReset) -> None:
        report = as_known(report)
        end_c = getattr(report, "end_temperature_c", self._health.temperature_c)
        self._health = attrs.evolve(self._health, lots_pct=report.lots_pct, temperature_c=end_c)
