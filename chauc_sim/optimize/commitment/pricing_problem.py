"""The pricing problem of column generation: each unit's self-schedule at the master's duals.

A commitment pattern is one unit's status in every step, and is a column of the master problem. The
pattern of least reduced cost is a shortest path through on and off intervals, found by dynamic
programming for all units at once. It meets the minimum up and down times, and includes start-up
costs by time off and the ramps after a start-up and before a shutdown.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from chauc_sim.optimize.commitment.segments import (
    Capacity,
    Segments,
    headroom_and_ramp,
    startup_and_shutdown_mw,
)
from chauc_sim.optimize.fleet import Fleet, status_bounds, steps_off_before
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Bools, Floats, Ints


@attrs.frozen(eq=False)
class Paths:
    """The least cost of reaching each start and stop, by time and unit. Time T is the end."""

    to_start: Floats
    to_stop: Floats
    before_run: Floats
    single_step: Floats

    @property
    def best_usd(self) -> Floats:
        return np.asarray(np.minimum(self.to_start[-1], self.to_stop[-1]))


class PricingProblem:
    def __init__(self, problem: CommitmentProblem, fleet: Fleet, segments: Segments) -> None:
        self._segments, self._fleet, self._problem = segments, fleet, problem
        state, steps = problem.initial, problem.steps
        self._reserve_limits = headroom_and_ramp(problem, fleet)
        self._was_on, self._was_off = state.known & state.on, state.known & ~state.on
        # An outage stops a unit from any output, and the end of the horizon is no stop.
        self._slows_to_stop = np.vstack([problem.available[1:], np.zeros_like(state.on)])

        self.lower, self.upper = status_bounds(problem, fleet)
        stop_mw = fleet.min_mw + startup_and_shutdown_mw(problem, fleet)[1]
        self.lower[0, self._was_on & problem.available[0] & (state.output_mw > stop_mw + 1e-6)] = (
            True
        )

        # Costs of a run from `begin` to `end`, as [end, begin, unit]; infinite if not allowed.
        times = np.arange(steps + 1)
        length = (times[:, None] - times)[..., None]
        self._on_run = np.where(length >= fleet.min_up, 0.0, np.inf)
        self._on_run[:, 0, ~self._was_off] = 0
        self._on_run += fleet.shutdown_usd
        self._off_run = np.where(length >= fleet.min_down, fleet.start_cost_usd(length), np.inf)
        first_start_usd = fleet.start_cost_usd(steps_off_before(problem))
        self._off_run[:-1, 0] = np.where(self._was_on, self._off_run[:-1, 0], first_start_usd)
        self._on_run[-1] = self._off_run[-1] = 0
        self._first_start = np.where(self._was_off, first_start_usd[0], 0.0)
        self._first_stop = np.where(self._was_on, fleet.shutdown_usd, 0.0)

        self._on_allowed, self._off_allowed = self._on_run.copy(), self._off_run.copy()
        self._applied = np.zeros_like(self.lower), np.ones_like(self.upper)
        self.restrict(self.lower, self.upper)

    def restrict(self, lower: Bools, upper: Bools) -> None:
        """Search only among the patterns within these bounds."""
        self._bounds = lower, upper

    def _apply_bounds(self) -> None:
        """Left until they are needed, since a dive solves many nodes without pricing."""
        lower, upper = self._bounds
        for runs, allowed, changed, barred in (
            (self._off_run, self._off_allowed, lower != self._applied[0], lower),
            (self._on_run, self._on_allowed, upper != self._applied[1], ~upper),
        ):
            units = np.flatnonzero(changed.any(axis=0))
            count = _running_total(barred[:, units])
            allowed[..., units] = np.where(count[:, None] == count, runs[..., units], np.inf)
        self._applied = lower.copy(), upper.copy()

    def solve(
        self,
        on_usd: Floats,
        segment_usd_per_mw: Floats,
        reserve_limits_usd_per_mw: Sequence[Floats] = (),
    ) -> Paths:
        """Given net costs by step: of being on, of each segment, and of headroom and ramp."""
        self._apply_bounds()
        gain = np.minimum(segment_usd_per_mw, 0)
        value_usd = self._segments.capacity.value_usd(gain, self._segments.by_unit)
        for capacity, usd_per_mw in zip(
            self._reserve_limits, reserve_limits_usd_per_mw, strict=False
        ):
            value_usd += capacity.value_usd(usd_per_mw, np.asarray)
        running, starting, stopping, both = value_usd
        starts = np.ones_like(self._slows_to_stop)
        starts[0] = self._was_off
        so_far = _running_total(on_usd + running)
        enter = starts * starting - so_far[:-1]
        leave = self._slows_to_stop * stopping + so_far[1:]
        single_step = (starts & self._slows_to_stop) * both

        to_start, to_stop, before_run = np.empty((3, *so_far.shape))
        to_start[0], to_stop[0] = self._first_start, self._first_stop
        for t in range(1, len(so_far)):
            before_run[t - 1] = to_start[t - 1] + enter[t - 1]
            runs = before_run[:t] + self._on_allowed[t, :t]
            runs[-1] += single_step[t - 1]
            to_stop[t] = runs.min(axis=0) + leave[t - 1]
            to_start[t] = (to_stop[:t] + self._off_allowed[t, :t]).min(axis=0)
        return Paths(to_start, to_stop, before_run, single_step)

    def best(self, paths: Paths, units: Ints) -> Bools:
        """The best pattern of some units, as patterns by steps."""
        patterns = np.zeros((len(units), self._problem.steps), dtype=bool)
        for pattern, i in zip(patterns, units, strict=True):
            t, on = len(pattern), paths.to_stop[-1, i] < paths.to_start[-1, i]
            while t > 0:
                if on:
                    runs = paths.before_run[:t, i] + self._on_allowed[t, :t, i]
                    runs[-1] += paths.single_step[t - 1, i]
                else:
                    runs = paths.to_stop[:t, i] + self._off_allowed[t, :t, i]
                begin = int(runs.argmin())
                pattern[begin:t], t, on = on, begin, not on
        return patterns

    def cost_usd(self, units: Ints, patterns: Bools) -> Floats:
        """The start-up and shutdown costs of some units' patterns, as patterns by steps."""
        cost_usd = np.zeros(patterns.shape)
        cost_usd[:, 0] = np.where(patterns[:, 0], self._first_start[units], self._first_stop[units])
        which, last = np.nonzero(patterns[:, 1:] != patterns[:, :-1])
        end = last + 1
        begin = np.zeros_like(end)  # of the run that each switch ends
        begin[1:] = np.where(which[1:] == which[:-1], end[:-1], 0)
        run = end, begin, units[which]
        cost_usd[which, end] = np.where(patterns[which, end], self._off_run[run], self._on_run[run])
        return cost_usd

    def capacity_mw(self, units: Ints, patterns: Bools) -> tuple[Ints, Ints, Floats]:
        """For each segment of each pattern's unit: the pattern, the segment, its MW by step."""
        which, segment = np.nonzero(units[:, None] == self._segments.unit)
        capacity = self._segments.capacity
        return which, segment, self._pattern_mw(capacity, segment, units[which], patterns[which])

    def headroom_and_ramp_mw(self, units: Ints, patterns: Bools) -> list[Floats]:
        """Each pattern's values of `segments.headroom_and_ramp`, by step."""
        return [
            self._pattern_mw(capacity, units, units, patterns) for capacity in self._reserve_limits
        ]

    def _pattern_mw(self, capacity: Capacity, column: Ints, unit: Ints, on: Bools) -> Floats:
        starts, stops = on.copy(), on & self._slows_to_stop.T[unit]
        starts[:, 0] &= self._was_off[unit]
        starts[:, 1:] &= ~on[:, :-1]
        stops[:, :-1] &= ~on[:, 1:]
        mw, steps = capacity.running_mw.T[column], on.shape[1]
        for k, most_mw in enumerate(capacity.starting_mw[:steps]):
            np.minimum(
                mw[:, k:], most_mw.T[column, k:], out=mw[:, k:], where=starts[:, : steps - k]
            )
        for k, most_mw in enumerate(capacity.stopping_mw[:steps]):
            before = mw[:, : steps - k]
            np.minimum(before, most_mw.T[column, : steps - k], out=before, where=stops[:, k:])
        return np.where(on, mw, 0.0)


def _running_total(values: Floats | Bools) -> Floats:
    total = np.zeros((len(values) + 1, values.shape[1]))
    np.cumsum(values, axis=0, out=total[1:])
    return total
