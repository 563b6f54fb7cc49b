"""The unit constraints of Morales-Espana, Latorre and Ramos, as Roh and Kim adapt them.

The formulation is that of doi:10.1109/TPWRS.2013.2251373.
"""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.fleet import NEVER, Fleet, status_bounds, steps_off_before
from chauc_sim.optimize.problem import CommitmentProblem

Skip = pyo.Constraint.Skip


def add_units(b: Any, problem: CommitmentProblem, fleet: Fleet) -> None:
    """Fill a block with status `u`, `output`, its part above minimum `g`, reserve `r`, `cost`."""
    lower, upper = status_bounds(problem, fleet)
    status = pyo.UnitInterval if problem.relaxed else pyo.Binary
    b.T, b.I = pyo.RangeSet(0, problem.steps - 1), pyo.RangeSet(0, len(fleet.min_mw) - 1)
    b.u = pyo.Var(b.T, b.I, within=status, bounds=lambda _, *k: (int(lower[k]), int(upper[k])))
    b.start = pyo.Var(b.T, b.I, within=status)
    b.stop = pyo.Var(b.T, b.I, within=status)
    b.g = pyo.Var(b.T, b.I, within=pyo.NonNegativeReals)
    b.output = pyo.Expression(
        b.T, b.I, rule=lambda b, t, i: fleet.min_mw[i] * b.u[t, i] + b.g[t, i]
    )
    b.r = pyo.Var(b.T, b.I, within=pyo.NonNegativeReals)
    b.g_with_reserve = pyo.Expression(  # what the capability limits apply to
        b.T,
        b.I,
        rule=lambda b, t, i: b.g[t, i] + (b.r[t, i] if problem.reserve_within_ramps else 0),
    )
    _status_logic(b, problem, fleet)
    _output_limits(b, problem, fleet)
    _ramps(b, problem, fleet)
    _costs(b, problem, fleet)


def _status_logic(b: Any, problem: CommitmentProblem, fleet: Fleet) -> None:
    """Start-up logic and minimum up and down times: (U3), after Roh and Kim (13c) to (13e)."""
    state = problem.initial

    def logic(b: Any, t: int, i: int) -> Any:
        if t == 0 and not state.known[i]:
            return b.start[t, i] + b.stop[t, i] == 0
        before = b.u[t - 1, i] if t else int(state.on[i])
        return b.u[t, i] - before == b.start[t, i] - b.stop[t, i]

    def minimum_up(b: Any, t: int, i: int) -> Any:
        return sum(b.start[k, i] for k in b.T if t - fleet.min_up[i] < k <= t) <= b.u[t, i]

    def minimum_down(b: Any, t: int, i: int) -> Any:
        return sum(b.stop[k, i] for k in b.T if t - fleet.min_down[i] < k <= t) <= 1 - b.u[t, i]

    _constrain(b, logic, minimum_up, minimum_down)


def _output_limits(b: Any, problem: CommitmentProblem, fleet: Fleet) -> None:
    """Capacity, with start-up and shutdown capability: (U4), after Roh and Kim (13f) to (13h)."""

    def start_cut(t: int, i: int) -> Any:
        return (fleet.max_mw[i] - fleet.startup_mw[i]) * b.start[t, i]

    def stop_cut(t: int, i: int) -> Any:
        """For a stop in step t. An outage stops a unit from any output."""
        planned = t in b.T and problem.available[t, i]
        return (fleet.max_mw[i] - fleet.shutdown_mw[i]) * b.stop[t, i] if planned else 0

    def capability(b: Any, t: int, i: int) -> Any:
        cut = start_cut(t, i) + (stop_cut(t + 1, i) if fleet.min_up[i] > 1 else 0)
        return b.g_with_reserve[t, i] <= fleet.range_mw[i] * b.u[t, i] - cut

    def shutdown_capability(b: Any, t: int, i: int) -> Any:
        if fleet.min_up[i] > 1:
            return Skip
        return b.g_with_reserve[t, i] <= fleet.range_mw[i] * b.u[t, i] - stop_cut(t + 1, i)

    def first_stop(b: Any, t: int, i: int) -> Any:
        too_high = problem.initial.output_mw[i] > fleet.shutdown_mw[i] + 1e-6
        return b.stop[t, i] == 0 if t == 0 and too_high and problem.available[t, i] else Skip

    _constrain(b, capability, shutdown_capability, first_stop)


def _ramps(b: Any, problem: CommitmentProblem, fleet: Fleet) -> None:
    """Ramp limits: (U5), after Roh and Kim (13i) and (13j)."""
    state = problem.initial
    level, initial_mw = b.output, state.output_mw
    if not problem.ramp_total_output:
        level, initial_mw = b.g, state.output_mw - fleet.min_mw * state.on

    unknown, jump_mw = ~state.known | np.isnan(state.output_mw), fleet.jumps * fleet.max_mw

    def rise(t: int, i: int, limit_mw: float) -> Any:
        free = not problem.available[t, i] or (t == 0 and unknown[i])
        if free or limit_mw >= fleet.max_mw[i]:
            return None
        return level[t, i] - (level[t - 1, i] if t else initial_mw[i])

    def ramp_up(b: Any, t: int, i: int) -> Any:
        change = rise(t, i, fleet.ramp_up_mw[i])
        most = fleet.ramp_up_mw[i] + jump_mw[i] * b.start[t, i]
        return Skip if change is None else change + b.g_with_reserve[t, i] - b.g[t, i] <= most

    def ramp_down(b: Any, t: int, i: int) -> Any:
        change = rise(t, i, fleet.ramp_down_mw[i])
        most = fleet.ramp_down_mw[i] + jump_mw[i] * b.stop[t, i]
        return Skip if change is None else -change <= most

    _constrain(b, ramp_up, ramp_down)


def _costs(b: Any, problem: CommitmentProblem, fleet: Fleet) -> None:
    """Fuel cost (U6) and start-up segments (U7), after Roh and Kim (12), (13a) and (13b)."""
    off_for, dearer_usd = steps_off_before(problem), problem.dearer_usd_per_mwh
    lags = [lag[lag < NEVER] for lag in fleet.start_lag]
    breakpoints = [np.flatnonzero(steps) for steps in fleet.slope_step]
    b.segments = pyo.Set(initialize=[(i, o) for i in b.I for o in range(len(lags[i]))], dimen=2)
    b.breakpoints = pyo.Set(initialize=[(i, int(k)) for i in b.I for k in breakpoints[i]], dimen=2)
    b.delta = pyo.Var(b.T, b.segments, within=pyo.UnitInterval)
    b.past_breakpoint = pyo.Var(b.T, b.breakpoints, within=pyo.NonNegativeReals)

    def one_segment(b: Any, t: int, i: int) -> Any:
        return sum(b.delta[t, i, o] for o in range(len(lags[i]))) == b.start[t, i]

    def startup_segment(b: Any, t: int, i: int, o: int) -> Any:
        if o == len(lags[i]) - 1:
            return Skip
        begin, end = lags[i][o], lags[i][o + 1]
        stopped_before = int((o == 0 or begin <= off_for[t, i]) and off_for[t, i] < end)
        stops = sum(b.stop[k, i] for k in b.T if begin <= t - k < end)
        return b.delta[t, i, o] <= stops + stopped_before

    def fuel_segment(b: Any, t: int, i: int, k: int) -> Any:
        if k == 0:  # the first slope may be negative
            return b.past_breakpoint[t, i, k] == b.g[t, i]
        return b.past_breakpoint[t, i, k] >= b.g[t, i] - fleet.knee_mw[i, k] * b.u[t, i]

    def cost(b: Any, t: int) -> Any:
        return (
            sum(fleet.min_usd[i] * b.u[t, i] + fleet.shutdown_usd[i] * b.stop[t, i] for i in b.I)
            + sum(fleet.slope_step[i, k] * b.past_breakpoint[t, i, k] for i, k in b.breakpoints)
            + sum(STEP_H * usd * b.output[t, i] for i, usd in enumerate(dearer_usd[t]) if usd)
            + sum(fleet.start_usd[i, o] * b.delta[t, i, o] for i, o in b.segments)
        )

    _constrain(b, one_segment)
    b.startup_segment = pyo.Constraint(b.T, b.segments, rule=startup_segment)
    b.fuel_segment = pyo.Constraint(b.T, b.breakpoints, rule=fuel_segment)
    b.cost = pyo.Expression(b.T, rule=cost)


def _constrain(b: Any, *rules: Any) -> None:
    for rule in rules:
        b.add_component(rule.__name__, pyo.Constraint(b.T, b.I, rule=rule))
