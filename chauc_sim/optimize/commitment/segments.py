"""Segments of the piecewise-linear cost curves, split again where output displaces reserve."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np
from scipy import sparse

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.fleet import Fleet, reserve_limit_mw
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Bools, Floats, Ints

_LONGEST_RAMP_STEPS = 4


@attrs.frozen(eq=False)
class Capacity:
    """MW by step: in steady running, k steps after a start-up, and k before a unit's last step.

    Those two ramps never overlap, except in a run of a single step.
    """

    running_mw: Floats
    starting_mw: Floats  # k by steps by columns
    stopping_mw: Floats

    def value_usd(self, usd_per_mw: Floats, summed: Callable[[Floats], Floats]) -> Floats:
        """Its value by step in steady running, and the change for a start, a stop or both."""
        running = summed(usd_per_mw * self.running_mw)
        starts, stops, steps = np.zeros_like(running), np.zeros_like(running), len(running)
        for k in reversed(range(min(len(self.starting_mw), steps))):
            first = summed(usd_per_mw * self.starting_mw[k]) - running
            starts[: steps - k] += first[k:]
        for k in reversed(range(min(len(self.stopping_mw), steps))):
            last = summed(usd_per_mw * self.stopping_mw[k]) - running
            stops[k:] += last[: steps - k]
        both = summed(usd_per_mw * np.minimum(self.starting_mw[0], self.stopping_mw[0])) - running
        return np.array([running, starts, stops, both - first - last])


@attrs.frozen(eq=False)
class Segments:
    """The segments of all units in one row. Their arrays are steps by segments."""

    unit: Ints
    usd_per_mw: Floats
    min_usd: Floats  # steps by units: the fuel of their minimum
    uses_reserve: Bools
    capacity: Capacity
    _of_unit: Any

    @classmethod
    def of(cls, problem: CommitmentProblem, fleet: Fleet) -> "Segments":
        range_mw = (problem.max_mw - fleet.min_mw)[..., None]
        reserve_knee_mw = range_mw - reserve_limit_mw(problem, fleet)[..., None]
        knees_mw = np.minimum(fleet.knee_mw, range_mw), reserve_knee_mw, range_mw
        edges_mw = np.sort(np.concatenate(knees_mw, axis=-1))
        unit, k = np.nonzero((np.diff(edges_mw) > 1e-9).any(axis=0))
        begin_mw, width_mw = edges_mw[:, unit, k], np.diff(edges_mw)[:, unit, k]
        passed = fleet.knee_mw[unit] <= begin_mw[..., None] + 1e-9
        narrowed_mw = (
            (mw[:, None, unit] - begin_mw).clip(0, width_mw) for mw in _ramps_mw(problem, fleet)
        )
        each, shape = np.arange(len(unit)), (len(fleet.min_mw), len(unit))
        dearer_usd = STEP_H * problem.dearer_usd_per_mwh
        return cls(
            unit=unit,
            usd_per_mw=(fleet.slope_step[unit] * passed).sum(axis=-1) + dearer_usd[:, unit],
            min_usd=fleet.min_usd + dearer_usd * fleet.min_mw,
            uses_reserve=begin_mw >= reserve_knee_mw[:, unit, 0] - 1e-9,
            capacity=Capacity(width_mw, *narrowed_mw),
            of_unit=sparse.csr_array((np.ones(len(unit)), (unit, each)), shape),
        )

    def by_unit(self, values: Floats) -> Floats:
        """The sum over each unit's segments, along the last axis."""
        return np.asarray((self._of_unit @ values.T).T)


def startup_and_shutdown_mw(problem: CommitmentProblem, fleet: Fleet) -> tuple[Floats, Floats]:
    """The most output above minimum in the step of a start, and in the step before a stop."""
    if problem.ramp_total_output:
        return fleet.startup_mw - fleet.min_mw, fleet.shutdown_mw - fleet.min_mw
    return fleet.first_mw() - fleet.min_mw, fleet.last_mw() - fleet.min_mw


def _ramps_mw(problem: CommitmentProblem, fleet: Fleet) -> tuple[Floats, Floats]:
    """The most output above minimum k steps after a start, and k before a last step, by unit.

    The two are cut short so that they fit within the minimum up time together.
    """
    k, range_mw = np.arange(_LONGEST_RAMP_STEPS)[:, None], fleet.range_mw
    first_mw, last_mw = startup_and_shutdown_mw(problem, fleet)
    up_mw = first_mw + k * np.minimum(fleet.ramp_up_mw, range_mw)
    down_mw = last_mw + k * np.minimum(fleet.ramp_down_mw, range_mw)
    up_steps, down_steps = ((mw < range_mw - 1e-9).sum(axis=0).clip(1) for mw in (up_mw, down_mw))
    up_steps = up_steps.clip(1, fleet.min_up - np.minimum(down_steps, fleet.min_up // 2))
    down_steps = down_steps.clip(1, np.maximum(fleet.min_up - up_steps, 1))
    return (
        np.where(k < up_steps, up_mw, range_mw)[: up_steps.max()],
        np.where(k < down_steps, down_mw, range_mw)[: down_steps.max()],
    )


def headroom_and_ramp(problem: CommitmentProblem, fleet: Fleet) -> tuple[Capacity, Capacity]:
    """The two limits on reserve within ramps, as steps by units.

    Headroom limits output above minimum and reserve together. The ramp limits how far that sum may
    exceed the last step's output.
    """
    range_mw, stop_mw = problem.max_mw - fleet.min_mw, fleet.shutdown_mw - fleet.min_mw
    start_mw = _ramps_mw(problem, fleet)[0][:, None]
    headroom_mw = range_mw, np.minimum(start_mw, range_mw), np.minimum(stop_mw, range_mw)[None]
    return Capacity(*headroom_mw), Capacity(
        *(np.minimum(mw, fleet.ramp_up_mw) for mw in headroom_mw)
    )
