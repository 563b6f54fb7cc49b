"""Units in a dispatch that looks ahead: how they may move, now and in the advisory intervals.

A schedule steps from hour to hour, which stands for a ramp across the hour's end. So in an hour's
first step a unit may make its schedule's own move, however short the step. From the end of one
hour to any step of the next, it still moves by no more than an hour's ramp.
"""

from functools import cached_property
from itertools import pairwise

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.look_ahead import AS_PLANNED, NO_INTERVAL, RampEnvelope
from chauc_sim.optimize.problem import ScheduledRamps, UnitState
from chauc_sim.optimize.real_time.schedule_tracker import Plan, ScheduleTracker
from chauc_sim.support.arrays import Bools, Floats, Ints, between

_LEAVING_THE_PLAN_USD_PER_MW = 200.0  # above any saving in fuel, and far below VOLL
_BEYOND_THE_RAMP, _FIRM = 2, 100  # times VOLL, for an hour


@attrs.frozen
class Overrun:
    """The price of each MW beyond a ramp, and of each beyond reach of the schedule."""

    ramp: float
    plan: float

    @classmethod
    def of(cls, lost_load_usd: float, firm: bool) -> "Overrun":
        if firm:
            return cls(_FIRM * lost_load_usd, _FIRM * lost_load_usd)
        return cls(_BEYOND_THE_RAMP * lost_load_usd, _LEAVING_THE_PLAN_USD_PER_MW)


@attrs.frozen(eq=False)
class AdvisoryIntervals:
    """Counted in steps from now. By the step `pin`, units should be able to be back on schedule."""

    steps: Ints
    pin: int
    gone: int  # the steps of this hour that are over

    @classmethod
    def of(cls, gone: int, per_hour: int, least: int, planned: int) -> "AdvisoryIntervals | None":
        """Up to the first step of an hour that is `least` steps off, within those `planned`."""
        step = np.arange(1, planned)
        place = (gone + step) % per_hour
        keys = step[(place == 0) | (place == per_hour - 1)]
        if not len(keys):
            return None
        ends = np.flatnonzero(((gone + keys) % per_hour == 0) & (keys >= least))
        count = min([len(keys) - 1, *(ends[:1] + 1)])
        return cls(keys[:count], int(keys[count]), gone)

    @property
    def weight(self) -> Floats:
        """The steps that each stands for: those since the one before, and at last all to come."""
        return 1.0 * np.diff([0, *self.steps[:-1], self.pin - 1][: len(self.steps) + 1])


@attrs.frozen(eq=False)
class StartOptions:
    """As options by steps by units, from now to the pin. `idle` units are off now."""

    on: Bools
    ceiling_mw: Floats
    call_usd: Floats
    idle: Bools


class RampTracker(ScheduleTracker):
    def start_options(
        self,
        state: UnitState,
        plan: Plan,
        ramps: ScheduledRamps,
        intervals: AdvisoryIntervals,
        calling: bool,
    ) -> StartOptions:
        """Each unit's status, and the most that it could give if it rose as fast as it can."""
        fleet, idle = self.fleet, state.known & ~state.on
        lead = np.maximum(self.steps_to_start - 1, 0) * idle
        may_call = state.known & (state.on | ((fleet.start_h <= STEP_H) & self._rested(state)))
        may_call &= calling & (plan.until_outage[0] > intervals.pin)
        called_from = np.where(may_call, lead + np.array([[np.inf], [1], [0]]), np.inf)

        on, most_mw = self._rising(state, plan, ramps, called_from, intervals.pin + 1)
        seen_mw = np.where(on, most_mw, -1)[:, [0, *intervals.steps]]
        matters = (np.abs(seen_mw - seen_mw[AS_PLANNED]) > 1e-6).any(axis=(0, 1))
        usd = np.full(len(lead), np.inf)
        if matters.any():
            given = state, plan, on[AS_PLANNED, 0], most_mw[-1, intervals.pin - 1]
            usd[matters] = self._call_usd(*given, lead=lead, counted=intervals.pin)[matters]
        return StartOptions(on, most_mw, usd, idle)

    @cached_property
    def steps_to_start(self) -> Ints:
        """Of a unit that starts within an hour, counting the step in which it comes on line."""
        return np.ceil(np.minimum(self.fleet.start_h, STEP_H) / self._step_h - 1e-9).astype(
            np.int64
        )

    def ramp_envelope(
        self,
        plan: Plan,
        ramps: ScheduledRamps,
        intervals: AdvisoryIntervals,
        options: StartOptions,
        give_mw: float,
        overrun_usd: Overrun,
    ) -> RampEnvelope:
        """The ramps between the intervals, and on to the pin.

        `give_mw` is how much more than scheduled all units must now give. Any one may keep that.
        """
        fleet, steps, rows = self.fleet, [0, *intervals.steps.tolist(), intervals.pin], []
        began_mw = ramps.began_mw - fleet.min_mw
        due_mw = np.where(
            plan.on[intervals.pin], plan.output_mw[intervals.pin] - fleet.min_mw, np.nan
        )
        # From its minimum, a unit that is called rises no faster than one that was on already.
        starts = np.isfinite(options.call_usd) & options.idle & ~fleet.jumps
        for (start, end), (fall_mw, rise_mw) in self._moves(ramps, steps, intervals.gone).items():
            runs = options.on[AS_PLANNED, steps[max(start, 0)] : steps[end] + 1].all(axis=0)
            pinned = end == len(steps) - 1
            rises = runs | (starts & (end == start + 1) & (not pinned))
            least_mw = np.where(runs & (fall_mw < fleet.range_mw), -fall_mw, -np.inf)
            most_mw = np.where(rises & (rise_mw < fleet.range_mw), rise_mw, np.inf)
            if start == NO_INTERVAL:
                least_mw, most_mw = least_mw + began_mw, most_mw + began_mw
            if pinned:
                least_mw = least_mw - due_mw - max(give_mw, 0)
                most_mw = most_mw - due_mw - min(give_mw, 0)
            if not (pinned and start == NO_INTERVAL):
                bounds = np.fmax(least_mw, -np.inf), np.fmin(most_mw, np.inf)  # NaN is no bound
                usd = overrun_usd.plan if pinned else overrun_usd.ramp
                rows.append((start, NO_INTERVAL if pinned else end, *bounds, usd))
        return RampEnvelope(*map(np.array, zip(*rows, strict=True)))

    def _moves(
        self, ramps: ScheduledRamps, steps: list[int], gone: int
    ) -> dict[tuple[int, int], tuple[Floats, Floats]]:
        """The most fall and rise: from each interval to the next, and between the ends of hours."""
        up_mw = np.maximum(self._up_mw, ramps.up_mw[: steps[-1] + 1]).cumsum(axis=0)
        down_mw = np.maximum(self._down_mw, ramps.down_mw[: steps[-1] + 1]).cumsum(axis=0)
        ends = [k for k, step in enumerate(steps) if (gone + step + 1) % self._per_hour == 0]
        hourly = self.fleet.ramp_down_mw, self.fleet.ramp_up_mw
        return {pair: hourly for pair in pairwise([NO_INTERVAL, *ends]) if pair[1]} | {
            (k, k + 1): (down_mw[b] - down_mw[a], up_mw[b] - up_mw[a])
            for k, (a, b) in enumerate(pairwise(steps))
        }

    def _rising(
        self, state: UnitState, plan: Plan, ramps: ScheduledRamps, called_from: Floats, steps: int
    ) -> tuple[Bools, Floats]:
        """Each unit's status and ceiling, as options by steps by units."""
        step = np.arange(steps)[:, None]
        on, most_mw = (
            np.empty((steps, *called_from.shape), bool),
            np.empty((steps, *called_from.shape)),
        )
        # A call holds a unit that was off, or one that has stayed on since.
        is_due, idle = step[:, None] >= called_from, state.known & ~state.on
        until_outage = 1 + plan.until_outage[1 : steps + 1]
        for t in range(steps):
            called = is_due[t] & (state.on | idle)
            on[t] = self._status(state, plan, t) | called
            floor_mw, reach_mw = self._reach_mw(state, ramps, t)
            held = np.minimum(self._held(state), len(plan.on) - t).astype(np.int64)
            steps_on = held + plan.until_unwanted[t + held, self._each]
            slows = ~called & (steps_on < until_outage[t])
            in_time_mw = np.where(slows, np.maximum(self._in_time_mw(steps_on), floor_mw), np.inf)
            most_mw[t] = np.minimum(np.minimum(in_time_mw, reach_mw), plan.max_mw[t])
            state = state.then(on[t], on[t] * most_mw[t], self._step_h)
        return on.swapaxes(0, 1), most_mw.swapaxes(0, 1)

    def _may_stop_from_mw(self) -> Floats:
        return self.fleet.last_mw()

    def _in_time_mw(self, steps_on: Ints) -> Floats:
        return np.asarray(self._last_mw + (steps_on - 1) * self._down_mw)

    def _reach_mw(
        self, state: UnitState, ramps: ScheduledRamps | None, t: int
    ) -> tuple[Floats, Floats]:
        fleet, running = self.fleet, state.known & state.on
        assert ramps
        up_mw = np.maximum(self._up_mw, np.minimum(ramps.up_mw[t], fleet.ramp_up_mw))
        floor_mw = running * state.output_mw - np.maximum(self._down_mw, ramps.down_mw[t])
        first_mw = np.maximum(self._first_mw, fleet.min_mw + ramps.up_mw[t])
        most_mw = np.where(running, np.fmin(state.output_mw + up_mw, fleet.max_mw), first_mw)
        if not t:
            floor_mw = np.fmax(floor_mw, ramps.began_mw - fleet.ramp_down_mw)
            most_mw = np.fmin(most_mw, ramps.began_mw + fleet.ramp_up_mw)
        floor_mw = np.fmax(floor_mw, fleet.min_mw)
        is_settled = running & (state.hours >= STEP_H - 1e-6)
        most_mw = np.where(is_settled, most_mw, np.minimum(most_mw, self._first_hour_mw))
        most_mw = between(most_mw, floor_mw, fleet.max_mw)
        return floor_mw, most_mw if t else np.where(state.known, most_mw, fleet.max_mw)

    @cached_property
    def _first_hour_mw(self) -> Floats:
        return self.fleet.first_mw()

    def scheduled_ramps(
        self, output_mw: Floats, before_mw: list[Floats], began_mw: Floats
    ) -> ScheduledRamps:
        """From the scheduled outputs by step, and those that the first may be moving from."""
        fleet = self.fleet
        above_mw = (output_mw - fleet.min_mw).clip(0)
        rise_mw = np.diff(above_mw, axis=0, prepend=above_mw[:1])
        up_mw, down_mw = rise_mw.clip(0), (-rise_mw).clip(0)
        for from_mw in before_mw:
            move_mw = above_mw[0] - (from_mw - fleet.min_mw).clip(0)
            up_mw[0], down_mw[0] = np.fmax(up_mw[0], move_mw), np.fmax(down_mw[0], -move_mw)
        most_mw = np.where(fleet.jumps, np.inf, fleet.ramp_up_mw)  # a start may be any size there
        return ScheduledRamps(
            np.minimum(up_mw, most_mw), np.minimum(down_mw, fleet.ramp_down_mw), began_mw
        )
