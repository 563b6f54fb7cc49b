"""How units follow a schedule once real time has put them in another state than it expects.

A unit does as it is scheduled, as soon as its minimum times and its output allow. It also stays
on where stopping would make it miss its next scheduled start.
"""

from functools import partial

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.optimize.fleet import Fleet, fleet_of
from chauc_sim.optimize.problem import FastStartOffers, ScheduledRamps, Setpoint, UnitState
from chauc_sim.settings import RealTimeSettings
from chauc_sim.support.arrays import Bools, Floats, Ints


@attrs.frozen(eq=False)
class Plan:
    """What is scheduled from now on, as steps by units. A price is NaN where none was given.

    `max_mw` is the most that each unit can give, however slowly it ramps. `over_generation_usd` is
    what it would cost to run each at its minimum, where the others have no room to give way.
    """

    on: Bools
    output_mw: Floats
    available: Bools
    price_usd_per_mwh: Floats | None = None
    max_mw: Floats | None = None
    ramps: ScheduledRamps | None = None
    over_generation_usd: Floats | float = 0.0

    def max_mw_in(self, step: int) -> Floats | float:
        return np.inf if self.max_mw is None else self.max_mw[step]


class ScheduleTracker:
    """Its steps are `step_h` long. The fleet's own figures stay those of an hour."""

    def __init__(
        self, grid: Grid, fuel_segments: int, settings: RealTimeSettings, step_h: float = STEP_H
    ) -> None:
        self.fleet: Fleet = fleet_of(grid.units, fuel_segments)
        self._settings, self._step_h, fleet = settings, step_h, self.fleet
        self._per_hour = round(STEP_H / step_h)
        self._min_up_h = np.array([unit.min_up_h for unit in grid.units], dtype=float)
        self._min_down_h = np.array([unit.min_down_h for unit in grid.units], dtype=float)
        self._up_mw = np.minimum(fleet.ramp_up_mw / self._per_hour, fleet.max_mw)
        self._down_mw = np.minimum(fleet.ramp_down_mw / self._per_hour, fleet.max_mw)
        self._first_mw = fleet.first_mw(1 / self._per_hour)
        self._last_mw = self._may_stop_from_mw()

    def foreseen(self, state: UnitState, plan: Plan, steps: int) -> UnitState:
        """The state after some steps in which nothing more goes amiss."""
        wanted = self._wanted(plan)
        for t in range(steps):
            on = self._status(state, plan, wanted, t)
            output_mw = on * plan.output_mw[t].clip(*self._reach_mw(state, plan, t))
            state = state.after(on[None], output_mw[None], self._step_h)
        return state

    def setpoint(
        self,
        state: UnitState,
        plan: Plan,
        renewable_mw: Floats,
        shed_mw: Floats,
        notice_h: float | None = None,
    ) -> Setpoint:
        """What the plan's first step asks of units in some state, and what else they could do.

        Units that start within `notice_h` may be called on: by default, within the step.
        """
        wanted = self._wanted(plan)
        on = self._status(state, plan, wanted, 0)
        floor_mw, reach_mw = np.minimum(self._reach_mw(state, plan, 0), plan.max_mw_in(0))
        held = np.maximum(self._held(state), 1)

        ceiling_mw, steps_on = reach_mw, self._steps_on(plan, wanted, held)
        if self._settings.true_cost:
            # It must be able to come down in time. An outage stops it from any output.
            ahead = np.vstack([plan.available, np.zeros_like(on)])
            slows = ahead[np.minimum(steps_on, len(plan.on)), np.arange(len(on))]
            in_time_mw = self._in_time_mw(steps_on).clip(floor_mw, reach_mw)
            ceiling_mw = np.where(slows, in_time_mw, reach_mw)
        fast_starts = None
        if self._settings.starts:
            quick = self.fleet.start_h <= (notice_h or self._step_h) + 1e-9
            idle = state.known & (state.on | (quick & self._rested(state)))
            allowed = np.where(on, ceiling_mw < reach_mw - 1e-6, idle) & plan.available[0]
            if allowed.any():
                usd = self._call_usd(state, plan, wanted, on, held, reach_mw)
                fast_starts = FastStartOffers(np.where(allowed, usd, np.inf), reach_mw)
        idle_mw = floor_mw * np.isfinite(fast_starts.usd) if fast_starts else 0
        return Setpoint(
            on.astype(float),
            np.where(on, plan.output_mw[0].clip(floor_mw, ceiling_mw), idle_mw),
            ceiling_mw,
            renewable_mw,
            shed_mw,
            floor_mw,
            fast_starts,
            before=state,
            available=plan.available[0],
            ramps=plan.ramps,
        )

    def switching_usd(self, state: UnitState, on: Bools) -> float:
        """The cost of the starts and stops that lead from a state to some statuses."""
        starts, stops = state.known & on & ~state.on, state.known & state.on & ~on
        return float(self._start_usd(state) @ starts + self.fleet.shutdown_usd @ stops)

    def _may_stop_from_mw(self) -> Floats:
        return self.fleet.last_mw(1 / self._per_hour)

    def _held(self, state: UnitState) -> Floats:
        """The steps for which each unit's minimum time would keep it on, if it ran in the next."""
        hours_on = np.where(state.known & ~state.on, 0, state.hours)
        return np.asarray(np.ceil((self._min_up_h - hours_on) / self._step_h - 1e-6))

    def _start_usd(self, state: UnitState) -> Floats:
        return self.fleet.start_cost_usd(state.hours / STEP_H + 1e-6)

    def _wanted(self, plan: Plan) -> Bools:
        """Scheduled on, or scheduled to start too soon to stop before."""
        step = np.arange(len(plan.on))[:, None]
        next_on = np.minimum.accumulate(np.where(plan.on, step, np.inf)[::-1], axis=0)[::-1]
        return np.asarray(plan.on | ((next_on - step) * self._step_h < self._min_down_h - 1e-6))

    def _status(self, state: UnitState, plan: Plan, wanted: Bools, t: int) -> Bools:
        stays = wanted[t] | (state.hours < self._min_up_h - 1e-6)
        if self._settings.true_cost:
            stays |= state.output_mw > self._last_mw + 1e-3
        followed = np.where(state.on, stays, plan.on[t] & self._rested(state))
        return np.asarray(np.where(state.known, followed, plan.on[t]) & plan.available[t])

    def _rested(self, state: UnitState) -> Bools:
        return np.asarray(state.hours >= self._min_down_h - 1e-6)

    def _reach_mw(self, state: UnitState, plan: Plan, t: int) -> tuple[Floats, Floats]:
        """The least and the most that each unit can give in step t, if it is on then."""
        fleet, running = self.fleet, state.known & state.on
        if not self._settings.true_cost:  # the paper limits moves from the schedule instead
            return fleet.min_mw, np.where(state.known & ~state.on, fleet.first_mw(), fleet.max_mw)
        floor_mw = np.fmax(running * state.output_mw - self._down_mw, fleet.min_mw)
        most_mw = np.where(
            running, np.fmin(state.output_mw + self._up_mw, fleet.max_mw), self._first_mw
        )
        in_first_hour = running & (state.hours < STEP_H - 1e-6)
        most_mw = np.where(in_first_hour, np.minimum(most_mw, fleet.startup_mw), most_mw)
        return floor_mw, np.where(state.known, most_mw.clip(floor_mw, fleet.max_mw), fleet.max_mw)

    def _in_time_mw(self, steps_on: Ints) -> Floats:
        """The most from which a unit can stop after some steps, with its last hour in bounds."""
        fleet, last_hour = self.fleet, np.minimum(steps_on, self._per_hour)
        last_hour_mw = fleet.last_mw(last_hour / self._per_hour)
        return np.asarray(last_hour_mw + (steps_on - last_hour) * self._down_mw)

    def _steps_on(self, plan: Plan, wanted: Bools, held: Floats) -> Ints:
        """How long each unit would stay on from now, if it had to for `held` steps.

        That is beyond the plan's end if the unit is wanted to the end.
        """
        steps = len(wanted)
        stops = (~wanted & (np.arange(steps)[:, None] >= held)) | ~plan.available
        stops[0] = False
        beyond = np.maximum(held, steps).astype(np.int64)
        return np.where(stops.any(axis=0), stops.argmax(axis=0), beyond)

    def _call_usd(
        self,
        state: UnitState,
        plan: Plan,
        wanted: Bools,
        on: Bools,
        held: Floats,
        reach_mw: Floats,
        lead: Ints | int = 0,
        counted: int = 0,
    ) -> Floats:
        """The cost of a start, or of putting off a stop, if the present need lasts an hour.

        It is charged what the unit would lose, at day-ahead prices, while it then had to run on
        unscheduled. No later gain is counted. A call may take `lead` steps. Where a dispatch
        looks ahead, the unit is on for the steps that it has `counted`, in place of that hour.
        """
        slowing = np.ceil((reach_mw - self._last_mw) / np.maximum(self._down_mw, 1e-3) - 1e-9)
        longer = np.maximum(lead + held, max(counted, 1) + slowing * self._settings.true_cost)
        until, called_until = (self._steps_on(plan, wanted, each) for each in (held, longer))
        later = partial(self._later, self._loss_usd(plan), counted or self._per_hour)
        usd = later(called_until) - on * later(until)
        # A start that runs on into a scheduled one only brings that forward.
        step = np.arange(len(plan.on))[:, None]
        merges = (plan.on & (step > 0) & (step < called_until)).any(axis=0)
        start_usd = self._start_usd(state) + self.fleet.shutdown_usd
        return np.asarray(usd + start_usd * (~on & ~state.on & ~merges))

    def _loss_usd(self, plan: Plan) -> Floats:
        """Of running in each step where a unit is not scheduled to."""
        fleet, price = self.fleet, plan.price_usd_per_mwh
        price = np.full(plan.on.shape, np.nan) if price is None else STEP_H * price
        price = np.where(np.isnan(price), fleet.slope_step[:, 0], price)
        full_usd = fleet.fuel_usd(np.ones_like(fleet.max_mw), fleet.max_mw)
        loss_usd = np.minimum(fleet.min_usd - price * fleet.min_mw, full_usd - price * fleet.max_mw)
        return np.asarray((loss_usd.clip(0) + plan.over_generation_usd) * ~plan.on / self._per_hour)

    @staticmethod
    def _later(loss_usd: Floats, first: int, steps_on: Ints) -> Floats:
        """The sum from a first step until a stop. Beyond the plan, its last step is repeated."""
        step = np.arange(len(loss_usd))[:, None]
        within_usd = (loss_usd * ((step >= first) & (step < steps_on))).sum(axis=0)
        beyond = (steps_on - max(len(loss_usd), first)).clip(0)
        return np.asarray(within_usd + loss_usd[-1] * beyond)
