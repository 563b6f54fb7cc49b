"""What the dispatcher expects of the coming steps: the forecasts, and how far they are off now."""

from datetime import datetime
from typing import Any

import attrs
import numpy as np

from chauc_sim.clock.messages import Forecast
from chauc_sim.grid.calendar import STEP, STEP_H, times_from
from chauc_sim.grid.conditions import Conditions
from chauc_sim.optimize.device_limits import free_mw
from chauc_sim.optimize.look_ahead import LookAheadProblem
from chauc_sim.optimize.lp.slacks import slack_limits_mw
from chauc_sim.optimize.problem import DispatchProblem, Setpoint
from chauc_sim.optimize.real_time.device_book import DeviceBook
from chauc_sim.optimize.real_time.problems import device_limits
from chauc_sim.optimize.real_time.unit_control import UnitControl
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.system.state import SystemState

_SERIES = "load_mw", "renewable_mw"
_AS_FORECAST = 1e-3  # of the load: an error so small is none
_ROUNDING_MW = 1e-3


class LookAhead:
    def __init__(self, system: SystemState, control: UnitControl, devices: DeviceBook) -> None:
        self._system, self._control, self._devices = system, control, devices
        self._forecasts: dict[str, dict[datetime, Floats]] = {name: {} for name in _SERIES}

    def as_scheduled(
        self, time: datetime, now: Conditions, step: DispatchProblem, on: Floats
    ) -> bool:
        """Whether all is as the schedule took it to be, so that it should still be possible."""
        schedule, t = self._control.hour_of(time)
        hour = time.replace(minute=0)
        error_mw = sum(
            np.abs(getattr(now, name) - self._forecasts[name].get(hour, np.nan)).sum()
            for name in _SERIES
        )
        return bool(
            error_mw <= _AS_FORECAST * np.abs(now.load_mw).sum()
            and (on == schedule.on[t]).all()
            and (np.abs(schedule.flow_mw[t][~step.in_service]) < _ROUNDING_MW).all()
        )

    def ahead(
        self, time: datetime, now: Conditions, step: DispatchProblem, setpoint: Setpoint, firm: bool
    ) -> LookAheadProblem | None:
        """There is none in the last step that is scheduled."""
        system, control = self._system, self._control
        if not (intervals := control.intervals(time)):
            return None
        span = system.scenario.real_time.step
        times = [time + int(n) * span for n in intervals.steps]
        later = self._later(time, times, now, step, firm)
        options = control.start_options(time, intervals, calling=not firm)
        give_mw = 0.0 if firm else self._shortfall_mw(time, now, setpoint)
        most_shed_mw, most_over_generation_mw = (
            np.broadcast_to(mw, later.renewable_mw.shape)
            for mw in slack_limits_mw(system.grid, later.load_mw, later.devices)
        )
        if firm:
            most_shed_mw = np.minimum(most_shed_mw, self._scheduled(times, "shed_mw"))
            most_over_generation_mw = self._scheduled(times, "over_generation_mw")
        return LookAheadProblem(
            attrs.evolve(later, probability=intervals.weight),
            self._in_service(time, times, step),
            options.on[:, intervals.steps],
            options.ceiling_mw[:, intervals.steps],
            options.call_usd,
            control.ramp_envelope(time, intervals, options, give_mw, firm),
            most_shed_mw,
            most_over_generation_mw,
            *self._channels_mw(time, times, later, firm),
            firm,
        )

    def state(self) -> dict[str, Any]:
        """Each series as one array, which a checkpoint stores far more cheaply than many."""
        series = {name: np.array(list(hours.values())) for name, hours in self._forecasts.items()}
        return {"hours": list(self._forecasts[_SERIES[0]]), **series}

    def restore(self, state: dict[str, Any]) -> None:
        self._forecasts = {n: dict(zip(state["hours"], state[n], strict=True)) for n in _SERIES}

    def _later(
        self,
        time: datetime,
        times: list[datetime],
        now: Conditions,
        step: DispatchProblem,
        firm: bool,
    ) -> DispatchProblem:
        """The present step with an outcome for each interval. Errors and measured ratings last."""
        system = self._system
        load_mw, renewable_mw = (
            getattr(now, name) + self._change_mw(name, time, times) for name in _SERIES
        )
        load_mw = load_mw.clip(np.where(now.load_mw < 0, -np.inf, 0))
        renewable_mw = renewable_mw.clip(0, system.grid.plant_capacity_mw)

        first_mw, *others_mw = self._scheduled([time, *times], "limit_mw")
        then_mw = np.reshape(others_mw, (len(times), len(first_mw)))
        known = np.isfinite(then_mw) & np.isfinite(first_mw)
        moved_mw = np.subtract(then_mw, first_mw, out=np.zeros(then_mw.shape), where=known)
        limit_mw = (step.limit_mw + moved_mw).clip(0)
        if firm:  # room that there is now beyond the schedule's may be gone by another hour
            other_hour = np.array([each.hour != time.hour for each in times], dtype=bool)
            limit_mw[other_hour] = np.minimum(limit_mw, then_mw)[other_hour]
        security = step.security and attrs.evolve(
            step.security, emergency_mw=(step.security.emergency_mw + moved_mw).clip(0)
        )
        limits = device_limits(system, times, system.scenario.real_time.step) if times else None
        return attrs.evolve(
            step,
            load_mw=load_mw,
            renewable_mw=free_mw(system.case, renewable_mw),
            limit_mw=limit_mw,
            security=security,
            dearer_usd_per_mwh=system.dearer_usd_per_mwh(times),
            devices=limits.over_steps(load_mw, renewable_mw, None) if limits else None,
        )

    def _change_mw(self, name: str, time: datetime, times: list[datetime]) -> Floats:
        """What the forecasts expect a series to gain from now to each time."""
        system, hours = self._system, self._forecasts[name]
        # Series that hold still through the hour are expected to, and others to glide.
        glides = 1.0 if name in system.case.fine else min(system.scenario.world.variation, 1.0)

        def expected_mw(time: datetime) -> Floats:
            hour = time.replace(minute=0)
            off_centre = time.minute / 60 + (system.step_h - STEP_H) / 2
            neighbour = hour + (STEP if off_centre > 0 else -STEP)
            own_mw = hours.get(hour, next(reversed(hours.values())))
            return own_mw + glides * abs(off_centre) * (hours.get(neighbour, own_mw) - own_mw)

        now_mw = expected_mw(time)
        return np.reshape([expected_mw(each) - now_mw for each in times], (len(times), len(now_mw)))

    def _shortfall_mw(self, time: datetime, now: Conditions, setpoint: Setpoint) -> float:
        """How much more than scheduled the units that are on must give."""
        (schedule, t), hour = self._control.hour_of(time), time.replace(minute=0)
        load_mw, renewable_mw = (
            np.nansum(getattr(now, name) - self._forecasts[name].get(hour, np.nan))
            for name in _SERIES
        )
        lost_mw = schedule.output_mw[t] @ (setpoint.on == 0)
        added_mw = setpoint.output_mw @ (setpoint.on > schedule.on[t])
        return float(load_mw - renewable_mw + lost_mw - added_mw)

    def _scheduled(self, times: list[datetime], name: str) -> Floats:
        rows = [getattr(schedule, name)[t] for schedule, t in map(self._control.hour_of, times)]
        kind = "line" if name == "limit_mw" else "bus"
        return np.reshape(rows, (len(times), len(self._system.grid.ids(kind))))

    def _in_service(self, time: datetime, times: list[datetime], step: DispatchProblem) -> Bools:
        """A line that is about to trip is thought to be in, now and later."""
        known = self._system.known_events.in_service([time, *times])
        return np.asarray(known[1:] | (step.in_service & ~known[0]))

    def _channels_mw(
        self, time: datetime, times: list[datetime], later: DispatchProblem, firm: bool
    ) -> tuple[Floats, Floats]:
        """Storage keeps to its schedule, as far as its energy allows. If firm, all devices do."""
        if not (devices := later.devices):
            return np.zeros((len(times), 0)), np.zeros((len(times), 0))
        channels = devices.channels
        planned_mw = devices.channel_mw(self._devices.foreseen_use(time, times, firm))
        planned_mw = planned_mw.clip(channels.lower_mw, channels.upper_mw)
        held = np.zeros(len(channels.bus), dtype=bool)
        held[channels.discharge] = held[channels.charge] = True
        held[channels.forward.start :] |= firm
        return np.where(held, planned_mw, channels.lower_mw), np.where(
            held, planned_mw, channels.upper_mw
        )

    def note_forecast(self, forecast: Forecast, now: datetime) -> None:
        times = times_from(forecast.start, len(forecast.conditions))
        oldest = now - STEP
        for name, hours in self._forecasts.items():
            kept = {hour: mw for hour, mw in hours.items() if oldest <= hour < forecast.start}
            new = dict(zip(times, getattr(forecast.conditions, name), strict=True))
            self._forecasts[name] = kept | new
