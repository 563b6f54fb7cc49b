"""The units as arrays, with every limit and cost stated for one step."""

from collections.abc import Sequence
from functools import cached_property, lru_cache

import attrs
import numpy as np

from chauc_sim.grid.assets import Unit
from chauc_sim.grid.calendar import STEP_H, steps_in
from chauc_sim.optimize.problem import CommitmentProblem, DispatchProblem
from chauc_sim.support.arrays import Bools, Floats, Ints

NEVER = 10**6
"""A number of steps beyond any horizon; it pads the start-up segments."""


@attrs.frozen(eq=False)
class Fleet:
    """Fuel costs `min_usd`, plus `slope_step[k]` for each MW above minimum beyond `knee_mw[k]`.

    Only the first of those steps may be negative. A start after at least `start_lag[o]` steps off
    costs `start_usd[o]`.
    """

    min_mw: Floats
    max_mw: Floats
    ramp_up_mw: Floats
    ramp_down_mw: Floats
    startup_mw: Floats
    shutdown_mw: Floats
    min_up: Ints
    min_down: Ints
    min_usd: Floats
    knee_mw: Floats
    slope_step: Floats
    energy_usd_per_mw: Floats
    quadratic: Bools
    start_lag: Ints
    start_usd: Floats
    shutdown_usd: Floats
    start_h: Floats  # infinite where it is not known
    jumps: Bools  # no ramp limit holds through its starts and stops

    @cached_property
    def range_mw(self) -> Floats:
        return self.max_mw - self.min_mw

    @cached_property
    def slope(self) -> Floats:
        """The marginal cost of each segment of each unit's fuel curve."""
        return self.slope_step.cumsum(axis=1)

    @cached_property
    def _segment_ends_mw(self) -> tuple[Floats, Floats]:
        """The first segment has no beginning, the last no end, and one that pads a row is empty."""
        begin_mw = np.where(self.knee_mw > 0, self.min_mw[:, None] + self.knee_mw, np.inf)
        end_mw = np.roll(begin_mw, -1, axis=1)
        begin_mw[:, 0] = -np.inf
        return begin_mw, end_mw

    def by_segment_mw(self, low_mw: Floats | float, high_mw: Floats) -> Floats:
        """How much of the output from low to high lies in each segment, along a new last axis."""
        begin_mw, end_mw = self._segment_ends_mw
        from_mw = np.maximum(begin_mw, np.asarray(low_mw)[..., None])
        return np.asarray(np.maximum(np.minimum(end_mw, high_mw[..., None]) - from_mw, 0))

    def first_mw(self, share: float = 1.0) -> Floats:
        """The most output once some share of its first step has passed."""
        ramp_mw = np.where(self.jumps, np.inf, share * self.ramp_up_mw)
        return np.minimum(self.startup_mw, self.min_mw + ramp_mw)

    def last_mw(self, share: Floats | float = 1.0) -> Floats:
        """The most output while some share of its last step is left."""
        ramp_mw = np.where(self.jumps, np.inf, share * self.ramp_down_mw)
        return np.minimum(self.shutdown_mw, self.min_mw + ramp_mw)

    def fuel_usd(self, on: Floats, output_mw: Floats) -> Floats:
        beyond_mw = output_mw[..., None] - (self.min_mw[:, None] + self.knee_mw) * on[..., None]
        steps_usd = self.slope_step * np.maximum(beyond_mw, 0)
        return np.asarray(self.min_usd * on + steps_usd.sum(axis=-1))

    def dearer(self, usd_per_mwh: Floats | float) -> "Fleet":
        """In an hour in which each unit's energy costs that much more."""
        if not np.any(usd_per_mwh):
            return self
        usd_per_mw, slope_step = STEP_H * usd_per_mwh, self.slope_step.copy()
        slope_step[:, 0] += usd_per_mw
        return attrs.evolve(
            self,
            min_usd=self.min_usd + usd_per_mw * self.min_mw,
            slope_step=slope_step,
            energy_usd_per_mw=self.energy_usd_per_mw + usd_per_mw,
        )

    def start_cost_usd(self, steps_off: Floats | Ints) -> Floats:
        """The cost of a start after some steps off, with units along the last axis."""
        reached = np.minimum(steps_off, NEVER - 1)[..., None] >= self.start_lag - 1e-9
        return np.asarray(np.maximum((reached * self.start_usd).max(axis=-1), self.start_usd[:, 0]))


class _Units(tuple[Unit, ...]):
    """A key that is hashed by its first unit alone. Hashing them all takes longer than a dispatch's
    use of the fleet, and equal tuples of the very same units compare quickly."""

    def __hash__(self) -> int:
        return hash((len(self), *(unit.id for unit in self[:1])))


def fleet_of(units: tuple[Unit, ...], fuel_segments: int) -> Fleet:
    return _fleet_of(_Units(units), fuel_segments)


@lru_cache(maxsize=4)
def _fleet_of(units: _Units, fuel_segments: int) -> Fleet:
    def column(name: str, scale: float = 1.0) -> Floats:
        values = scale * np.array([getattr(unit, name) for unit in units], dtype=float)
        return np.where(np.isnan(values), np.inf, values)

    def steps(name: str) -> Ints:
        return np.array([max(1, steps_in(getattr(unit, name))) for unit in units])

    points = [unit.fuel_points(fuel_segments) for unit in units]
    slopes = [STEP_H * np.diff(usd) / np.diff(mw) for mw, usd in points]
    starts = [unit.start_costs_h_usd for unit in units]
    lags = [[max(1, steps_in(hours)) for hours, _ in segments] for segments in starts]
    max_mw = column("max_mw")
    return Fleet(
        min_mw=column("min_mw"),
        max_mw=max_mw,
        ramp_up_mw=column("ramp_up_mw_per_h", STEP_H),
        ramp_down_mw=column("ramp_down_mw_per_h", STEP_H),
        startup_mw=np.minimum(column("startup_mw"), max_mw),
        shutdown_mw=np.minimum(column("shutdown_mw"), max_mw),
        min_up=steps("min_up_h"),
        min_down=steps("min_down_h"),
        min_usd=STEP_H * np.array([usd[0] for _, usd in points]),
        knee_mw=_padded([list(mw[:-1] - mw[0]) for mw, _ in points], 0.0),
        slope_step=_padded([[*slope[:1], *np.diff(slope).clip(0)] for slope in slopes], 0.0),
        energy_usd_per_mw=column("energy_usd_per_mwh", STEP_H),
        quadratic=column("quadratic_usd_per_mw2h") > 0,
        start_lag=_padded(lags, NEVER).astype(np.int64),
        start_usd=_padded([[usd for _, usd in segments] for segments in starts], 0.0),
        shutdown_usd=column("shutdown_usd"),
        start_h=column("start_minutes", 1 / 60),
        jumps=column("ramps_from_minimum") == 0,
    )


def fleet_in(step: DispatchProblem) -> Fleet:
    """At that step's prices of fuel."""
    return fleet_of(step.grid.units, step.market.fuel_segments).dearer(step.dearer_usd_per_mwh)


def reserve_limit_mw(problem: CommitmentProblem, fleet: Fleet) -> Floats:
    """The most reserve that each unit can deliver in time, by step."""
    range_mw = problem.max_mw - fleet.min_mw
    if problem.reserve_within_ramps:
        return range_mw
    return np.minimum(fleet.ramp_up_mw * problem.reserve.response_minutes / (60 * STEP_H), range_mw)


def status_bounds(problem: CommitmentProblem, fleet: Fleet) -> tuple[Bools, Bools]:
    """The least and greatest status in each step, from outages and unfinished minimum times."""
    state, step = problem.initial, np.arange(problem.steps)[:, None]
    held = state.known & (
        step + state.hours / STEP_H < np.where(state.on, fleet.min_up, fleet.min_down) - 1e-9
    )
    before_any_outage = np.logical_and.accumulate(problem.available, axis=0)
    upper = problem.available & ~(held & ~state.on)
    if problem.too_soon is not None:
        upper &= ~problem.too_soon
    # After an outage a must-run unit is left free, since its minimum times may keep it off.
    must_run = problem.grid.column("unit", "must_run") > 0
    lower = ((held & state.on) | must_run) & upper & problem.available.all(axis=0)
    lower |= held & state.on & before_any_outage
    return lower, upper


def steps_off_before(problem: CommitmentProblem) -> Floats:
    """How long each unit will have been off at each step if it stays off; infinite if it was on."""
    state = problem.initial
    off_for = np.where(state.known & ~state.on, state.hours / STEP_H, np.inf)
    return np.asarray(off_for + np.arange(problem.steps)[:, None])


def _padded(rows: Sequence[Sequence[float]], filler: float) -> Floats:
    width = max(1, *map(len, rows))
    return np.array([[*row, *[filler] * (width - len(row))] for row in rows], dtype=float)
