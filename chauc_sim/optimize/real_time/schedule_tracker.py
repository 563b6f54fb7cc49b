"""How units follow a schedule once real time has put them in another state than it expects.

A unit does as it is scheduled, as soon as its minimum times and its output allow. It also stays
on where stopping would make it miss its next scheduled start.
"""

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.optimize.fleet import Fleet, fleet_of
from chauc_sim.optimize.problem import FastStartOffers, ScheduledRamps, Setpoint, UnitState
from chauc_sim.settings import RealTimeSettings
from chauc_sim.support.arrays import Bools, Floats, Ints, between


@attrs.frozen(eq=False)
class Plan:
    """What is scheduled from now on, as steps by units, and all that follows from that alone.

    Each row depends only on later ones, so a plan is made once and its past is then cut off. The
    last four arrays have a row more, for the plan's end.
    """

    on: Bools
    output_mw: Floats
    available: Bools
    max_mw: Floats  # the most that each unit can give, however slowly it ramps
    wanted: Bools  # scheduled on, or scheduled to start too soon to stop before
    until_on: Ints  # steps to the next in which it is so, or else to the end
    until_unwanted: Ints
    until_outage: Ints
    loss_to_end_usd: Floats  # of running in every step to come that it is not scheduled for

    def since(self, step: int) -> "Plan":
        return Plan(*(rows[step:] for rows in attrs.astuple(self, recurse=False)))


class ScheduleTracker:
    """Its steps are `step_h` long. The fleet's own figures stay those of an hour."""

    def __init__(
        self, grid: Grid, fuel_segments: int, settings: RealTimeSettings, step_h: float = STEP_H
    ) -> None:
        self.fleet: Fleet = fleet_of(grid.units, fuel_segments)
        self._settings, self._step_h, fleet = settings, step_h, self.fleet
        self._per_hour, self._each = round(STEP_H / step_h), np.arange(len(grid.units))
        self._min_up_h = np.array([unit.min_up_h for unit in grid.units], dtype=float)
        self._min_down_h = np.array([unit.min_down_h for unit in grid.units], dtype=float)
        self._up_mw = np.minimum(fleet.ramp_up_mw / self._per_hour, fleet.max_mw)
        self._down_mw = np.minimum(fleet.ramp_down_mw / self._per_hour, fleet.max_mw)
        self._first_mw = fleet.first_mw(1 / self._per_hour)
        self._last_mw = self._may_stop_from_mw()

    def plan(
        self,
        on: Bools,
        output_mw: Floats,
        available: Bools,
        max_mw: Floats | None = None,
        price_usd_per_mwh: Floats | float = np.nan,
        over_generation_usd: Floats | float = 0.0,
    ) -> Plan:
        """A price is NaN where none was given.

        `over_generation_usd` is what it would cost to run each unit at its minimum, where the
        others have no room to give way.
        """
        fleet, until_on = self.fleet, _steps_until(on)
        starts_again = until_on[:-1] < np.arange(len(on), 0, -1)[:, None]
        wanted = on | (starts_again & (until_on[:-1] * self._step_h < self._min_down_h - 1e-6))

        price = STEP_H * np.broadcast_to(price_usd_per_mwh, on.shape)
        price = np.where(np.isnan(price), fleet.slope_step[:, 0], price)
        full_usd = fleet.fuel_usd(np.ones_like(fleet.max_mw), fleet.max_mw)
        loss_usd = np.minimum(fleet.min_usd - price * fleet.min_mw, full_usd - price * fleet.max_mw)
        loss_usd = (loss_usd.clip(0) + over_generation_usd) * ~on / self._per_hour
        to_end_usd = np.vstack([loss_usd, np.zeros(on.shape[1])])[::-1].cumsum(axis=0)[::-1]

        max_mw = np.full(on.shape, np.inf) if max_mw is None else max_mw
        until = until_on, _steps_until(~wanted), _steps_until(~available)
        return Plan(on, output_mw, available, max_mw, wanted, *until, to_end_usd)

    def foreseen(self, state: UnitState, plan: Plan, steps: int) -> UnitState:
        """The state after some steps in which nothing more goes amiss."""
        for t in range(steps):
            on = self._status(state, plan, t)
            output_mw = on * plan.output_mw[t].clip(*self._reach_mw(state, None, t))
            state = state.after(on[None], output_mw[None], self._step_h)
        return state

    def setpoint(
        self,
        state: UnitState,
        plan: Plan,
        renewable_mw: Floats,
        shed_mw: Floats,
        notice_h: float | None = None,
        ramps: ScheduledRamps | None = None,
    ) -> Setpoint:
        """What the plan's first step asks of units in some state, and what else they could do.

        Units that start within `notice_h` may be called on: by default, within the step.
        """
        on = self._status(state, plan, 0)
        floor_mw, reach_mw = np.minimum(self._reach_mw(state, ramps, 0), plan.max_mw[0])
        held, ceiling_mw = self._held(state), reach_mw
        if self._settings.true_cost:
            # It must be able to come down in time. An outage stops it from any output.
            steps_on = self._steps_on(plan, held)
            slows = steps_on < 1 + plan.until_outage[1]
            ceiling_mw = np.where(
                slows, between(self._in_time_mw(steps_on), floor_mw, reach_mw), reach_mw
            )
        offers = None
        if self._settings.starts:
            quick = self.fleet.start_h <= (notice_h or self._step_h) + 1e-9
            idle = state.known & (state.on | (quick & self._rested(state)))
            allowed = np.where(on, ceiling_mw < reach_mw - 1e-6, idle) & plan.available[0]
            if allowed.any():
                usd = self._call_usd(state, plan, on, reach_mw)
                offers = FastStartOffers(np.where(allowed, usd, np.inf), reach_mw)
        idle_mw = floor_mw * np.isfinite(offers.usd) if offers else 0
        return Setpoint(
            on.astype(float),
            np.where(on, between(plan.output_mw[0], floor_mw, ceiling_mw), idle_mw),
            ceiling_mw,
            renewable_mw,
            shed_mw,
            floor_mw,
            offers,
            before=state,
            available=plan.available[0],
            ramps=ramps,
        )

    def switching_usd(self, state: UnitState, on: Bools) -> float:
        """The cost of the starts and stops that lead from a state to some statuses."""
        starts, stops = state.known & on & ~state.on, state.known & state.on & ~on
        return float(self._start_usd(state) @ starts + self.fleet.shutdown_usd @ stops)

    def _may_stop_from_mw(self) -> Floats:
        return self.fleet.last_mw(1 / self._per_hour)

    def _held(self, state: UnitState) -> Floats:
        """The steps for which each unit would have to stay on, if it ran in the next."""
        hours_on = np.where(state.known & ~state.on, 0, state.hours)
        steps = np.ceil((self._min_up_h - hours_on) / self._step_h - 1e-6)
        return np.asarray(np.maximum(steps, 1))

    def _start_usd(self, state: UnitState) -> Floats:
        return self.fleet.start_cost_usd(state.hours / STEP_H + 1e-6)

    def _status(self, state: UnitState, plan: Plan, t: int) -> Bools:
        stays = plan.wanted[t] | (state.hours < self._min_up_h - 1e-6)
        if self._settings.true_cost:
            stays |= state.output_mw > self._last_mw + 1e-3
        followed = np.where(state.on, stays, plan.on[t] & self._rested(state))
        return np.asarray(np.where(state.known, followed, plan.on[t]) & plan.available[t])

    def _rested(self, state: UnitState) -> Bools:
        return np.asarray(state.hours >= self._min_down_h - 1e-6)

    def _reach_mw(
        self, state: UnitState, ramps: ScheduledRamps | None, t: int
    ) -> tuple[Floats, Floats]:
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
        return floor_mw, np.where(
            state.known, between(most_mw, floor_mw, fleet.max_mw), fleet.max_mw
        )

    def _in_time_mw(self, steps_on: Ints) -> Floats:
        """The most from which a unit can stop after some steps, with its last hour in bounds."""
        fleet, last_hour = self.fleet, np.minimum(steps_on, self._per_hour)
        last_hour_mw = fleet.last_mw(last_hour / self._per_hour)
        return np.asarray(last_hour_mw + (steps_on - last_hour) * self._down_mw)

    def _steps_on(self, plan: Plan, held: Floats) -> Ints:
        """How long each unit would stay on from now, if it had to for `held` steps.

        That is beyond the plan's end if the unit is wanted to the end.
        """
        steps = len(plan.on)
        free = np.minimum(held, steps).astype(np.int64)
        stop = np.minimum(free + plan.until_unwanted[free, self._each], 1 + plan.until_outage[1])
        return np.where(stop < steps, stop, np.maximum(held, steps).astype(np.int64))

    def _call_usd(
        self,
        state: UnitState,
        plan: Plan,
        on: Bools,
        reach_mw: Floats,
        lead: Ints | int = 0,
        counted: int = 0,
    ) -> Floats:
        """The cost of a start, or of putting off a stop, if the present need lasts an hour.

        It is charged what the unit would lose, at day-ahead prices, while it then had to run on
        unscheduled. No later gain is counted. A call may take `lead` steps. Where a dispatch
        looks ahead, the unit is on for the steps that it has `counted`, in place of that hour.
        """
        held, first = self._held(state), counted or self._per_hour
        slowing = np.ceil((reach_mw - self._last_mw) / np.maximum(self._down_mw, 1e-3) - 1e-9)
        longer = np.maximum(lead + held, max(counted, 1) + slowing * self._settings.true_cost)
        until, called_until = self._steps_on(plan, held), self._steps_on(plan, longer)
        usd = self._loss_usd(plan, first, called_until) - on * self._loss_usd(plan, first, until)
        # A start that runs on into a scheduled one only brings that forward.
        merges = 1 + plan.until_on[1] < np.minimum(called_until, len(plan.on))
        start_usd = self._start_usd(state) + self.fleet.shutdown_usd
        return np.asarray(usd + start_usd * (~on & ~state.on & ~merges))

    def _loss_usd(self, plan: Plan, first: int, stop: Ints) -> Floats:
        """From a first step until a stop. Beyond the plan, its last step is repeated."""
        to_end_usd, steps = plan.loss_to_end_usd, len(plan.on)
        begin, end = min(first, steps), np.minimum(np.maximum(stop, first), steps)
        beyond = np.maximum(stop - max(steps, first), 0)
        return np.asarray(to_end_usd[begin] - to_end_usd[end, self._each] + to_end_usd[-2] * beyond)


def _steps_until(happens: Bools) -> Ints:
    """From each step, and from one past the last, to the first in which it does, or to the end."""
    step = np.arange(len(happens) + 1)[:, None]
    when = np.where(np.vstack([happens, np.ones_like(happens[:1])]), step, len(happens))
    return np.asarray(np.minimum.accumulate(when[::-1], axis=0)[::-1] - step)
