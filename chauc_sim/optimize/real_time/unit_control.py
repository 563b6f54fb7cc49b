"""The dispatcher's knowledge of its units: their schedules, their states and its own orders."""

import math
from datetime import datetime
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from chauc_sim.clock.messages import Dispatch, Schedule
from chauc_sim.grid.calendar import STEP, STEP_H, stamp
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.look_ahead import RampEnvelope
from chauc_sim.optimize.problem import ScheduledRamps, Setpoint, UnitState
from chauc_sim.optimize.real_time.ramping import (
    AdvisoryIntervals,
    Overrun,
    RampTracker,
    StartOptions,
)
from chauc_sim.optimize.real_time.schedule_tracker import Plan, ScheduleTracker
from chauc_sim.support.arrays import Bools, Floats, Ints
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
        self._whole: tuple[object, datetime, Plan] | None = None  # what it rests on, and its start
        self._now: tuple[datetime, Plan, ScheduledRamps] | None = None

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
        if self._settings.looks_ahead:
            plan, ramps = self._from_now(time)
            given = self._units, plan, *self._slacks(time)
            return self._tracker.setpoint(*given, ramps=ramps)
        if self._settings.follows_units:
            return self._followed(time, self._due_in == 0, None)
        ceiling_mw = np.minimum(known_events.ceiling_mw(time), self._system.unit_max_mw([time])[0])
        on = schedule.on[t] * self._system.available([time])[0]
        output_mw = np.minimum(schedule.output_mw[t], ceiling_mw) * (on > 0)
        return Setpoint(on, output_mw, ceiling_mw, *self._slacks(time))

    def intervals(self, time: datetime) -> AdvisoryIntervals | None:
        step, planned = self._settings.step, len(self._from_now(time)[0].on)
        gone = time.minute // self._settings.step_minutes
        return AdvisoryIntervals.of(gone, STEP // step, self._least_steps_ahead, planned)

    def start_options(
        self, time: datetime, intervals: AdvisoryIntervals, calling: bool
    ) -> StartOptions:
        given = self._units, *self._from_now(time), intervals
        return self._ramp_tracker.start_options(*given, calling and self._settings.starts)

    def ramp_envelope(
        self,
        time: datetime,
        intervals: AdvisoryIntervals,
        options: StartOptions,
        give_mw: float,
        firm: bool,
    ) -> RampEnvelope:
        voll_usd = self._system.scenario.market.lost_load_usd_per_mwh * STEP_H
        given = *self._from_now(time), intervals, options, give_mw
        return self._ramp_tracker.ramp_envelope(*given, Overrun.of(voll_usd, firm))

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
        steps = self._ramp_tracker.steps_to_start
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
        return self._tracker.fleet.dearer(self._system.dearer_usd_per_mwh([time])[0])

    @cached_property
    def _least_steps_ahead(self) -> int:
        """As far as the settings ask, and as far as any fast start needs."""
        settings, start_h = self._settings, self._tracker.fleet.start_h
        notice_h = start_h[start_h <= STEP_H].max(initial=0) * settings.starts
        return math.ceil(max(settings.look_ahead_minutes / 60, notice_h) / settings.step_h - 1e-9)

    def _followed(self, time: datetime, ordered: Bools, notice_h: float | None) -> Setpoint:
        plan = self._plan(time, np.where(ordered, 0, _NO_ORDER))
        return self._tracker.setpoint(self._units, plan, *self._slacks(time), notice_h)

    def _from_now(self, time: datetime) -> tuple[Plan, ScheduledRamps]:
        """The plan with the units that are on their way, and its moves over the look-ahead."""
        if not (self._now and self._now[0] == time):
            plan = self._plan(time, self._due_in)
            before_mw = [self._scheduled_mw] if not time.minute else []
            if self.hour_of(time)[0].start == time:  # it may have been made from the units' state
                before_mw.append(np.where(self._units.known, self._units.output_mw, np.nan))
            # The pin lies at most two hours beyond the least look-ahead.
            output_mw = plan.output_mw[
                : self._least_steps_ahead + 2 * STEP // self._settings.step + 1
            ]
            ramps = self._ramp_tracker.scheduled_ramps(output_mw, before_mw, self._began_mw)
            self._now = time, plan, ramps
        return self._now[1:]

    def _slacks(self, time: datetime) -> tuple[Floats, Floats]:
        schedule, t = self.in_force(time)
        free_mw, grid = schedule.renewable_mw[t], self._system.grid
        if schedule.plant_mw is not None:
            free_mw = free_mw - grid.by_bus(np.nan_to_num(schedule.plant_mw[t]), grid.plant_bus)
        return free_mw.clip(0), schedule.shed_mw[t]

    def _plan(self, time: datetime, due_in: Ints) -> Plan:
        """From a time on. It is made anew only for a new schedule, event or order to start."""
        if (due_in != _NO_ORDER).any():
            return self._new_plan(time, due_in)
        grounds = self._schedules, self._system.known_events.events
        if not (self._whole and self._whole[0] == grounds):
            self._whole = (grounds[0].copy(), grounds[1].copy()), time, self._new_plan(time, due_in)
        _, start, plan = self._whole
        return plan.since((time - start) // self._settings.step)

    def _new_plan(self, time: datetime, due_in: Ints) -> Plan:
        """The schedules from a time on, each until the next begins, in real-time steps."""
        system, step, parts, free_mw = self._system, self._settings.step, [], []
        for schedule, later in zip(self._schedules, [*self._schedules[1:], None], strict=True):
            first = max((time - schedule.start) // STEP, 0)
            hours = slice(first, later and (later.start - schedule.start) // STEP)
            price = schedule.price_usd_per_mwh
            price = (
                np.full(schedule.on.shape, np.nan)
                if price is None
                else price[:, system.grid.unit_bus]
            )
            parts.append(np.array([schedule.on, schedule.output_mw, price])[:, hours])
            free_mw.append(schedule.renewable_mw[hours].sum(axis=1, keepdims=True))
        gone = time.minute // self._settings.step_minutes
        on, output_mw, price = np.concatenate(parts, axis=1).repeat(STEP // step, axis=1)[:, gone:]
        times = [time + n * step for n in range(len(on))]
        price = price - system.dearer_usd_per_mwh(times)  # what a unit is left with

        min_mw, over_generation_usd = self._tracker.fleet.min_mw, np.zeros(on.shape)
        if self._settings.looks_ahead:
            room_mw = np.concatenate(free_mw).repeat(STEP // step, axis=0)[gone:]
            room_mw += (output_mw - on * min_mw).sum(axis=1, keepdims=True)
            usd_per_mw = system.scenario.market.over_generation_usd_per_mwh * STEP_H
            over_generation_usd = usd_per_mw * (min_mw - room_mw).clip(0)
        ordered = np.flatnonzero((due_in != _NO_ORDER) & (due_in < len(on)))
        on[due_in[ordered], ordered] = 1
        limits = system.available(times), system.unit_max_mw(times)
        return self._tracker.plan(on > 0, output_mw, *limits, price, over_generation_usd)

    def note_schedule(self, new: Schedule) -> None:
        self._schedules = [old for old in self._schedules if old.start < new.start] + [new]

    def note_dispatch(self, done: Dispatch) -> None:
        on = done.on > 0
        self._units = self._units.after(on[None], done.output_mw[None], self._system.step_h)
        if not (done.start + self._settings.step).minute:
            self._began_mw, self._scheduled_mw = done.output_mw, done.scheduled_mw
        self._began_mw = np.where(on, self._began_mw, np.nan)
        self._due_in = np.where(on, _NO_ORDER, np.maximum(self._due_in - 1, _NO_ORDER))
