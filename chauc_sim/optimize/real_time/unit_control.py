"""The dispatcher's knowledge of its units: their schedules, their states and its own orders."""

from datetime import datetime
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike

from chauc_sim.clock.messages import Dispatch, Schedule
from chauc_sim.grid.calendar import STEP, STEP_H, stamp, times_from
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.look_ahead import RampEnvelope
from chauc_sim.optimize.problem import Setpoint, UnitState
from chauc_sim.optimize.real_time.ramping import (
    AdvisoryIntervals,
    Overrun,
    RampTracker,
    StartOptions,
)
from chauc_sim.optimize.real_time.schedule_tracker import Plan, ScheduleTracker
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.rules import require
from chauc_sim.system.state import SystemState

_NO_ORDER = -1


class UnitControl:
    def __init__(self, system: SystemState) -> None:
        self._system, self._settings = system, system.scenario.real_time
        segments = system.scenario.market.fuel_segments
        about = system.grid, segments, self._settings, system.step_h
        self._ramp_tracker = RampTracker(*about)
        self._tracker = (
            self._ramp_tracker if self._settings.looks_ahead else ScheduleTracker(*about)
        )
        self._schedules: list[Schedule] = []
        self._units = UnitState.initial(system.grid)
        self._due_in = np.full(len(system.grid.units), _NO_ORDER)  # steps until it is on line
        # At the end of the last hour: what each gave if it has run since, and what was scheduled.
        self._began_mw = np.where(self._units.on, self._units.output_mw, np.nan)
        self._scheduled_mw = np.full(len(system.grid.units), np.nan)
        self._planned: tuple[datetime, Plan] | None = None

    def in_force(self, time: datetime) -> tuple[Schedule, int]:
        """The schedule for a time, and that time's hour in it."""
        schedule, t = self.hour_of(time)
        self._schedules = [each for each in self._schedules if each.start >= schedule.start]
        return schedule, t

    def hour_of(self, time: datetime) -> tuple[Schedule, int]:
        """The same for any time from now on, with no schedule forgotten."""
        begun = [schedule for schedule in self._schedules if schedule.start <= time]
        require(begun, f"the operator published no schedule for {stamp(time)}")
        return begun[-1], (time - begun[-1].start) // STEP

    def setpoint(self, time: datetime) -> Setpoint:
        (schedule, t), known_events = self.in_force(time), self._system.known_events
        if self._settings.follows_units:
            if self._settings.looks_ahead:
                plan = self._ordered_plan(time)
                return self._ramp_tracker.setpoint(self._units, plan, *self._slacks(time))
            return self._followed(time, self._due_in == 0, None)
        ceiling_mw = np.minimum(known_events.ceiling_mw(time), self._system.unit_max_mw([time])[0])
        on = schedule.on[t] * self._system.available([time])[0]
        output_mw = np.minimum(schedule.output_mw[t], ceiling_mw) * (on > 0)
        return Setpoint(on, output_mw, ceiling_mw, *self._slacks(time))

    def intervals(self, time: datetime) -> AdvisoryIntervals | None:
        """They reach as far as the settings ask, and as far as any call needs."""
        settings, start_h = self._settings, self._ramp_tracker.fleet.start_h
        notice_h = start_h[start_h <= STEP_H].max(initial=0) * settings.starts
        least = np.ceil(max(settings.look_ahead_minutes / 60, notice_h) / settings.step_h - 1e-9)
        gone, planned = time.minute // settings.step_minutes, len(self._ordered_plan(time).on)
        return AdvisoryIntervals.of(gone, STEP // settings.step, int(least), planned)

    def start_options(
        self, time: datetime, intervals: AdvisoryIntervals, calling: bool
    ) -> StartOptions:
        plan = self._ordered_plan(time)
        return self._ramp_tracker.start_options(
            self._units, plan, intervals, calling and self._settings.starts
        )

    def ramp_envelope(
        self,
        time: datetime,
        intervals: AdvisoryIntervals,
        options: StartOptions,
        give_mw: float,
        firm: bool,
    ) -> RampEnvelope:
        lost_load_usd = self._system.scenario.market.lost_load_usd_per_mwh * STEP_H
        overrun_usd = Overrun.of(lost_load_usd, firm)
        return self._ramp_tracker.ramp_envelope(
            self._ordered_plan(time), intervals, options, give_mw, overrun_usd
        )

    def within_the_hour(self, time: datetime, price_usd_per_mwh: Floats) -> Setpoint | None:
        """As if units that start within an hour could at once, if one would pay at some prices."""
        fleet, grid = self._tracker.fleet, self._system.grid
        slower = (fleet.start_h > self._system.step_h + 1e-9) & (fleet.start_h <= STEP_H)
        if not (self._settings.starts and (slower & ~self._units.on).any()):
            return None
        setpoint = self._followed(time, self._due_in != _NO_ORDER, STEP_H)
        if not (fast_starts := setpoint.fast_starts):
            return None
        # Any output between a unit's limits lies below this bound on its gain.
        fleet = self._fleet_at(time)
        margin = (STEP_H * price_usd_per_mwh[grid.unit_bus] - fleet.slope_step[:, 0]).clip(0)
        gain_usd = STEP_H * price_usd_per_mwh[grid.unit_bus] * fleet.min_mw - fleet.min_usd
        gain_usd += margin * (fast_starts.ceiling_mw - fleet.min_mw)
        return setpoint if (slower & ~self._units.on & (gain_usd > fast_starts.usd)).any() else None

    def order(self, units: Bools) -> None:
        """Have those of some units that need more than a step come on line when they can."""
        steps = np.ceil(
            np.minimum(self._tracker.fleet.start_h, STEP_H) / self._system.step_h - 1e-9
        )
        new = units & ~self._units.on & (steps > 1) & (self._due_in == _NO_ORDER)
        self._due_in[new] = steps[new] - 1

    def started(self, setpoint: Setpoint, on: Floats) -> Bools:
        """The units that come on because real time asked them to."""
        asked = (setpoint.on == 0) | (self._due_in == 0)
        return np.asarray((on > 0) & asked & ~self._units.on)

    def status_usd(self, time: datetime, setpoint: Setpoint, on: Floats) -> float:
        """The step's fuel at the setpoints, with its starts and stops."""
        fuel_usd = self._fleet_at(time).fuel_usd(on, on * setpoint.output_mw).sum()
        switching_usd = self._tracker.switching_usd(self._units, on > 0)
        return float(fuel_usd * self._system.step_h / STEP_H + switching_usd)

    def state(self, now: datetime) -> dict[str, Any]:
        begun = [each for each in self._schedules if each.start <= now]
        needed = self._schedules[max(len(begun) - 1, 0) :]
        return {
            "schedules": [attrs.asdict(schedule, recurse=False) for schedule in needed],
            "units": attrs.asdict(self._units, recurse=False),
            "due_in": self._due_in,
            "hour_end": [self._began_mw, self._scheduled_mw],
        }

    def restore(self, state: dict[str, Any]) -> None:
        self._schedules = [Schedule(**fields) for fields in state["schedules"]]
        if "units" in state:  # a checkpoint of version 1 has none, and its rules need none
            self._units, self._due_in = UnitState(**state["units"]), state["due_in"]
        if "hour_end" in state:  # likewise of version 2
            self._began_mw, self._scheduled_mw = state["hour_end"]

    def _fleet_at(self, time: datetime) -> Fleet:
        return self._tracker.fleet.dearer(self._system.case.dearer_usd_per_mwh([time])[0])

    def _followed(self, time: datetime, ordered: Bools, notice_h: float | None) -> Setpoint:
        plan = self._plan(time)
        plan.on[0] |= ordered
        return self._tracker.setpoint(self._units, plan, *self._slacks(time), notice_h)

    def _ordered_plan(self, time: datetime) -> Plan:
        """With the units that are on their way, and all that a dispatch needs to look ahead."""
        if self._planned and self._planned[0] == time:
            return self._planned[1]
        system, plan, fleet = self._system, self._plan(time), self._ramp_tracker.fleet
        ordered = np.flatnonzero((self._due_in != _NO_ORDER) & (self._due_in < len(plan.on)))
        before_mw = [self._scheduled_mw] if not time.minute else []
        if self.hour_of(time)[0].start == time:  # it may have been made from the units' own state
            before_mw.append(np.where(self._units.known, self._units.output_mw, np.nan))
        ramps = self._ramp_tracker.scheduled_ramps(plan.output_mw, before_mw, self._began_mw)

        hours = times_from(
            time.replace(minute=0), -(-len(plan.on) // (STEP // self._settings.step))
        )
        free_mw = [schedule.renewable_mw[t].sum() for schedule, t in map(self.hour_of, hours)]
        room_mw = (plan.output_mw - plan.on * fleet.min_mw).sum(axis=1) + self._by_step(
            time, free_mw
        )
        usd_per_mw = system.scenario.market.over_generation_usd_per_mwh * STEP_H
        plan.on[self._due_in[ordered], ordered] = True
        plan = attrs.evolve(
            plan,
            max_mw=self._by_step(time, system.unit_max_mw(hours)),
            ramps=ramps,
            over_generation_usd=usd_per_mw * (fleet.min_mw - room_mw[:, None]).clip(0),
        )
        self._planned = time, plan
        return plan

    def _by_step(self, time: datetime, hourly: ArrayLike) -> Floats:
        """Values for each hour from this one, as those for each step from now."""
        steps = np.repeat(hourly, STEP // self._settings.step, axis=0)
        return np.asarray(steps[time.minute // self._settings.step_minutes :])

    def _slacks(self, time: datetime) -> tuple[Floats, Floats]:
        schedule, t = self.in_force(time)
        free_mw, grid = schedule.renewable_mw[t], self._system.grid
        if schedule.plant_mw is not None:
            free_mw = free_mw - grid.by_bus(np.nan_to_num(schedule.plant_mw[t]), grid.plant_bus)
        return free_mw.clip(0), schedule.shed_mw[t]

    def _plan(self, time: datetime) -> Plan:
        """The schedules from a time on, each until the next begins, in real-time steps."""
        grid, step, parts = self._system.grid, self._settings.step, []
        for schedule, later in zip(self._schedules, [*self._schedules[1:], None], strict=True):
            first = max((time - schedule.start) // STEP, 0)
            hours = slice(first, later and (later.start - schedule.start) // STEP)
            price = schedule.price_usd_per_mwh
            price = np.full(schedule.on.shape, np.nan) if price is None else price[:, grid.unit_bus]
            parts.append(np.array([schedule.on, schedule.output_mw, price])[:, hours])
        gone = time.minute // self._settings.step_minutes
        on, output_mw, price = np.concatenate(parts, axis=1).repeat(STEP // step, axis=1)[:, gone:]
        times = [time + n * step for n in range(len(on))]
        if "unit_linear_usd_per_mwh" in self._system.case.hourly:
            price = price - self._system.case.dearer_usd_per_mwh(times)  # what a unit is left with
        available = self._system.available(times)
        return Plan(on > 0, output_mw, available, price, self._system.unit_max_mw([time]))

    def note_schedule(self, new: Schedule) -> None:
        self._schedules = [old for old in self._schedules if old.start < new.start] + [new]

    def note_dispatch(self, done: Dispatch) -> None:
        on = done.on > 0
        self._units = self._units.after(on[None], done.output_mw[None], self._system.step_h)
        if not (done.start + self._settings.step).minute:
            self._began_mw, self._scheduled_mw = done.output_mw, done.scheduled_mw
        self._began_mw = np.where(on, self._began_mw, np.nan)
        self._due_in = np.where(on, _NO_ORDER, np.maximum(self._due_in - 1, _NO_ORDER))
