"""The checks of a schedule from the security-constrained unit commitment (SCUC)."""

from collections.abc import Iterator

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import Commitment
from chauc_sim.optimize.checker.devices import cost_usd_per_h, device_faults, penalty_usd
from chauc_sim.optimize.checker.faults import (
    TOLERANCE_MW,
    beyond,
    output_faults,
    raise_if_any,
    unit_limit,
    unless,
    within,
)
from chauc_sim.optimize.checker.network import network_faults, security_faults
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Bools, Floats


def check_commitment(problem: CommitmentProblem, result: Commitment) -> None:
    """Raise a CheckError that lists what a schedule breaks."""
    raise_if_any("schedule", _commitment_faults(problem, result))


def _commitment_faults(problem: CommitmentProblem, result: Commitment) -> Iterator[str]:
    grid, market, on = problem.grid, problem.market, result.on
    valid = (on >= 0) & (on <= 1) if problem.relaxed else (on == 0) | (on == 1)
    yield from unless(grid, "unit", valid, "has an impossible status")
    yield from unless(grid, "unit", problem.available | (on == 0), "runs during its outage")
    yield from output_faults(grid, problem.max_mw, on, result.output_mw)
    yield from _reserve_faults(problem, result)
    yield from device_faults(problem.devices, result, STEP_H)
    yield from network_faults(
        grid, problem.in_service, problem.load_mw, problem.renewable_mw, problem.devices, result
    )
    kept = np.abs(result.flow_mw) <= problem.limit_mw + TOLERANCE_MW
    yield from unless(grid, "line", kept, "exceeds its limit")
    yield from security_faults(grid, problem.in_service, problem.security, result)
    if problem.too_soon is not None:
        ready = ~problem.too_soon | (on == 0)
        yield from unless(grid, "unit", ready, "starts with less notice than it needs")
    if result.bound_usd > result.objective_usd:
        yield "the lower bound is above the objective"
    if problem.relaxed:  # times and start costs have no meaning for a fraction of a unit
        return

    cost_usd = np.zeros(problem.steps)
    for i, unit in enumerate(grid.units):
        yield from _unit_faults(
            problem, i, on[:, i].tolist(), result.output_mw[:, i].tolist(), cost_usd
        )
        fuel_usd_per_h = np.interp(result.output_mw[:, i], *unit.fuel_points(market.fuel_segments))
        fuel_usd_per_h += problem.dearer_usd_per_mwh[:, i] * result.output_mw[:, i]
        cost_usd += STEP_H * on[:, i] * fuel_usd_per_h
    objective_usd = result.expected_recourse_usd
    if problem.devices:
        cost_usd += STEP_H * cost_usd_per_h(problem.devices, result)
        objective_usd += penalty_usd(problem.devices, result, STEP_H)
    objective_usd += cost_usd.sum()
    objective_usd += STEP_H * (
        market.lost_load_usd_per_mwh * result.shed_mw.sum()
        + market.over_generation_usd_per_mwh * result.over_generation_mw.sum()
        + market.reserve_shortfall_usd_per_mwh * result.reserve_shortfall_mw.sum()
    )
    if problem.security and result.insecure_mw is not None:
        objective_usd += STEP_H * problem.security.usd_per_mwh * result.insecure_mw.sum()
    # A solver that stops at a gap may leave a start in too cold a segment, but never the reverse.
    allowed_usd = 1 + 1e-5 * abs(objective_usd)
    overstated_usd = allowed_usd + result.objective_usd - result.bound_usd
    for name, stated, true in (
        ("cost", result.cost_usd.sum(), cost_usd.sum()),
        ("objective", result.objective_usd, objective_usd),
    ):
        if not -allowed_usd <= stated - true <= overstated_usd:
            yield f"its {name} is given as {stated:.2f} $, but comes to {true:.2f} $"


def _unit_faults(
    problem: CommitmentProblem, i: int, on: list[float], output_mw: list[float], cost_usd: Floats
) -> Iterator[str]:
    """Follow one unit through the horizon, adding its start-up and shutdown costs to `cost_usd`."""
    unit, state = problem.grid.units[i], problem.initial
    was_on, hours, was_mw = bool(on[0]), np.inf, output_mw[0]
    if state.known[i]:
        was_on, hours, was_mw = bool(state.on[i]), float(state.hours[i]), float(state.output_mw[i])
    floor_mw = 0.0 if problem.ramp_total_output else unit.min_mw
    for t, (status, mw) in enumerate(zip(on, output_mw, strict=True)):
        faults = {}
        if status and not was_on:
            cost_usd[t] += max(usd for h, usd in unit.start_costs_h_usd if hours >= h - 1e-9)
            faults["starts before its minimum down time"] = hours < unit.min_down_h - 1e-9
            faults["starts above its start-up capability"] = beyond(mw, unit.startup_mw)
        if unit.must_run and not status and problem.available[:, i].all():
            faults["is off though it must run"] = was_on or hours >= unit.min_down_h - 1e-9
        if was_on and not status:
            cost_usd[t] += unit.shutdown_usd
        if problem.available[t, i] and was_on and not status:
            faults["stops before its minimum up time"] = hours < unit.min_up_h - 1e-9
            faults["stops from above its shutdown capability"] = beyond(was_mw, unit.shutdown_mw)
        if problem.available[t, i] and (unit.ramps_from_minimum or bool(status) == was_on):
            rise_mw_per_h = (mw - floor_mw * status - was_mw + floor_mw * was_on) / STEP_H
            faults["ramps up too fast"] = beyond(rise_mw_per_h, unit.ramp_up_mw_per_h)
            faults["ramps down too fast"] = beyond(-rise_mw_per_h, unit.ramp_down_mw_per_h)
        yield from (
            f"unit {unit.id!r} {fault} in step {t}" for fault, is_so in faults.items() if is_so
        )
        hours = STEP_H + (hours if bool(status) == was_on else 0)
        was_on, was_mw = bool(status), mw


def _reserve_faults(problem: CommitmentProblem, result: Commitment) -> Iterator[str]:
    grid, reserve_mw = problem.grid, result.reserve_mw
    max_mw = response_mw = problem.max_mw
    if not problem.reserve_within_ramps:
        response_mw = unit_limit(grid, "ramp_up_mw_per_h") * problem.reserve.response_minutes / 60
    most_mw = np.minimum(
        np.minimum(response_mw, max_mw) * result.on, max_mw * result.on - result.output_mw
    )
    yield from unless(grid, "unit", within(reserve_mw, 0, most_mw), "cannot give its reserve")
    if problem.reserve_within_ramps:
        yield from unless(
            grid, "unit", _reserve_is_reachable(problem, result), "cannot reach its reserve"
        )
    needed_mw = problem.reserve_mw
    if problem.reserve.largest_unit:
        needed_mw = np.maximum(needed_mw, (result.output_mw + reserve_mw).max(axis=1))
    met = reserve_mw.sum(axis=1) + result.reserve_shortfall_mw >= needed_mw - TOLERANCE_MW
    yield from (f"reserve falls short in step {t}" for t in np.flatnonzero(~met))


def _reserve_is_reachable(problem: CommitmentProblem, result: Commitment) -> Bools:
    grid, state, on = problem.grid, problem.initial, result.on > 0
    was_on, stays_on = np.vstack([state.on, on[:-1]]), np.vstack([on[1:], on[-1:]])
    was_mw = np.where(
        was_on, np.vstack([state.output_mw, result.output_mw[:-1]]), unit_limit(grid, "min_mw")
    )
    most_mw = was_mw + unit_limit(grid, "ramp_up_mw_per_h") * STEP_H
    most_mw = np.where(was_on, most_mw, np.minimum(most_mw, unit_limit(grid, "startup_mw")))
    most_mw[0, ~state.known] = np.inf
    most_mw = np.where(stays_on, most_mw, np.minimum(most_mw, unit_limit(grid, "shutdown_mw")))
    return np.asarray(result.output_mw + result.reserve_mw <= most_mw + TOLERANCE_MW)
