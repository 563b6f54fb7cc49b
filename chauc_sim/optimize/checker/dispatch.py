"""The check of a real-time dispatch."""

from collections.abc import Iterator

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.checker.devices import device_faults
from chauc_sim.optimize.checker.emergency import emergency_faults
from chauc_sim.optimize.checker.faults import (
    MW,
    field,
    output_faults,
    refuse,
    unless,
    within,
)
from chauc_sim.optimize.checker.network import network_faults, security_faults
from chauc_sim.optimize.problem import DispatchProblem, ScheduledRamps, Setpoint, UnitState
from chauc_sim.support.arrays import Bools, Floats


def check_dispatch(step: DispatchProblem, setpoint: Setpoint, result: Redispatch) -> None:
    """Raise a CheckError that lists what a real-time dispatch breaks."""
    refuse("dispatch", _dispatch_faults(step, setpoint, result))


def _dispatch_faults(
    step: DispatchProblem, setpoint: Setpoint, result: Redispatch
) -> Iterator[str]:
    grid, on, calls = step.grid, result.on, setpoint.calls
    callable_ = np.isfinite(calls.usd) if calls else False
    asked = (on == setpoint.on) | ((on == 1) & callable_)
    yield from unless(grid, "unit", asked, "has a status that it was not given")
    yield from output_faults(grid, step.unit_max_mw, on, result.output_mw)
    if not step.true_cost:
        yield from _ramp_faults(grid, result.output_mw - on * setpoint.output_mw, STEP_H)
        returning = result.output_mw <= setpoint.ceiling_mw + MW
        yield from unless(
            grid, "unit", returning | callable_, "comes back from its outage too fast"
        )
    if setpoint.before is not None:
        yield from _sequence_faults(step, setpoint, setpoint.before, result)
    yield from device_faults(step.devices, result, step.step_h)
    given = step.in_service, step.load_mw, step.renewable_mw[0], step.devices
    yield from network_faults(grid, *given, result)
    yield from security_faults(grid, step.in_service, step.security, result)
    yield from emergency_faults(step, result)


def _sequence_faults(
    step: DispatchProblem, setpoint: Setpoint, before: UnitState, result: Redispatch
) -> Iterator[str]:
    """What a unit may do given what it did in the step before."""
    grid, on = step.grid, result.on > 0
    available = np.ones_like(on) if setpoint.available is None else setpoint.available
    bound = before.known & available
    starts, stops = bound & on & ~before.on, bound & ~on & before.on
    faults = {
        "runs during its outage": on & ~available,
        "starts before its minimum down time": starts & _short(before, field(grid, "min_down_h")),
        "stops before its minimum up time": stops & _short(before, field(grid, "min_up_h")),
        "starts with less notice than it needs": (
            starts & (setpoint.on == 0) & (field(grid, "start_minutes") > 60 * step.step_h + 1e-9)
        ),
    }
    if step.true_cost:
        faults["starts above its start-up capability"] = starts & (
            result.output_mw > field(grid, "startup_mw") + MW
        )
        faults["stops from above its shutdown capability"] = stops & (
            before.output_mw > field(grid, "shutdown_mw") + MW
        )
        min_mw = field(grid, "min_mw")
        rise_mw = (result.output_mw - on * min_mw) - (before.output_mw - before.on * min_mw)
        derated = (rise_mw < 0) & (result.output_mw > step.unit_max_mw - MW)
        jumps = (starts | stops) & (field(grid, "ramps_from_minimum") == 0)
        limited = bound & ~derated & ~jumps & ~np.isnan(before.output_mw)
        if pace := setpoint.pace:
            yield from _pace_faults(step, pace, np.where(limited, rise_mw, 0), stops)
            since_mw = np.nan_to_num(result.output_mw - np.minimum(pace.began_mw, step.unit_max_mw))
            yield from _ramp_faults(grid, np.where(limited & on, since_mw, 0), STEP_H)
        else:
            yield from _ramp_faults(grid, np.where(limited, rise_mw, 0), step.step_h)
    for fault, is_so in faults.items():
        yield from unless(grid, "unit", ~is_so, fault)


def _pace_faults(
    step: DispatchProblem, pace: ScheduledRamps, rise_mw: Floats, stops: Bools
) -> Iterator[str]:
    """A step's ramp, or the schedule's own move; but never more than an hour's, as a stop may."""
    grid = step.grid
    up_mw, down_mw = (field(grid, f"ramp_{way}_mw_per_h") for way in ("up", "down"))
    most_mw = np.maximum(up_mw * step.step_h, pace.up_mw[0])
    least_mw = -np.where(stops, np.inf, np.maximum(down_mw * step.step_h, pace.down_mw[0]))
    yield from unless(
        grid, "unit", within(rise_mw, least_mw, most_mw), "moves faster than it ramps"
    )
    yield from _ramp_faults(grid, rise_mw, STEP_H)


def _short(before: UnitState, least_h: Floats) -> Bools:
    return before.hours < least_h - 1e-6


def _ramp_faults(grid: Grid, rise_mw: Floats, hours: float) -> Iterator[str]:
    up_mw, down_mw = (field(grid, f"ramp_{way}_mw_per_h") * hours for way in ("up", "down"))
    yield from unless(grid, "unit", within(rise_mw, -down_mw, up_mw), "moves faster than it ramps")
