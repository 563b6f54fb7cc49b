"""The checks of a security-constrained economic dispatch (SCED) and of its advisory intervals."""

from collections.abc import Iterator

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.checker.devices import device_faults
from chauc_sim.optimize.checker.faults import (
    TOLERANCE_MW,
    output_faults,
    raise_if_any,
    unit_limit,
    unless,
    within,
)
from chauc_sim.optimize.checker.network import flow_faults, network_faults, security_faults
from chauc_sim.optimize.checker.power_flow import IndependentPowerFlow
from chauc_sim.optimize.look_ahead import AS_PLANNED, AdvisoryDispatch, LookAheadProblem
from chauc_sim.optimize.problem import DispatchProblem, ScheduledRamps, Setpoint, UnitState
from chauc_sim.support.arrays import Bools, Floats


def check_dispatch(step: DispatchProblem, setpoint: Setpoint, result: Redispatch) -> None:
    """Raise a CheckError that lists what a real-time dispatch breaks."""
    raise_if_any("dispatch", _dispatch_faults(step, setpoint, result))


def _dispatch_faults(
    step: DispatchProblem, setpoint: Setpoint, result: Redispatch
) -> Iterator[str]:
    grid, on, fast_starts = step.grid, result.on, setpoint.fast_starts
    callable_ = np.isfinite(fast_starts.usd) if fast_starts else False
    asked = (on == setpoint.on) | ((on == 1) & callable_)
    yield from unless(grid, "unit", asked, "has a status that it was not given")
    yield from output_faults(grid, step.unit_max_mw, on, result.output_mw)
    if not step.true_cost:
        yield from _ramp_faults(grid, result.output_mw - on * setpoint.output_mw, STEP_H)
        returning = result.output_mw <= setpoint.ceiling_mw + TOLERANCE_MW
        yield from unless(
            grid, "unit", returning | callable_, "comes back from its outage too fast"
        )
    if setpoint.before is not None:
        yield from _sequence_faults(step, setpoint, setpoint.before, result)
    yield from device_faults(step.devices, result, step.step_h)
    given = step.in_service, step.load_mw, step.renewable_mw[0], step.devices
    yield from network_faults(grid, *given, result)
    yield from security_faults(grid, step.in_service, step.security, result)
    yield from _emergency_faults(step, result)


def _sequence_faults(
    step: DispatchProblem, setpoint: Setpoint, before: UnitState, result: Redispatch
) -> Iterator[str]:
    """The intertemporal constraints, given the state of each unit in the step before."""
    grid, on = step.grid, result.on > 0
    available = np.ones_like(on) if setpoint.available is None else setpoint.available
    bound = before.known & available
    starts, stops = bound & on & ~before.on, bound & ~on & before.on
    faults = {
        "runs during its outage": on & ~available,
        "starts before its minimum down time": starts
        & _too_soon(before, unit_limit(grid, "min_down_h")),
        "stops before its minimum up time": stops & _too_soon(before, unit_limit(grid, "min_up_h")),
        "starts with less notice than it needs": (
            starts
            & (setpoint.on == 0)
            & (unit_limit(grid, "start_minutes") > 60 * step.step_h + 1e-9)
        ),
    }
    if step.true_cost:
        faults["starts above its start-up capability"] = starts & (
            result.output_mw > unit_limit(grid, "startup_mw") + TOLERANCE_MW
        )
        faults["stops from above its shutdown capability"] = stops & (
            before.output_mw > unit_limit(grid, "shutdown_mw") + TOLERANCE_MW
        )
        min_mw = unit_limit(grid, "min_mw")
        rise_mw = (result.output_mw - on * min_mw) - (before.output_mw - before.on * min_mw)
        derated = (rise_mw < 0) & (result.output_mw > step.unit_max_mw - TOLERANCE_MW)
        jumps = (starts | stops) & (unit_limit(grid, "ramps_from_minimum") == 0)
        limited = bound & ~derated & ~jumps & ~np.isnan(before.output_mw)
        if ramps := setpoint.ramps:
            yield from _scheduled_ramp_faults(step, ramps, np.where(limited, rise_mw, 0), stops)
            since_mw = np.nan_to_num(
                result.output_mw - np.minimum(ramps.began_mw, step.unit_max_mw)
            )
            yield from _ramp_faults(grid, np.where(limited & on, since_mw, 0), STEP_H)
        else:
            yield from _ramp_faults(grid, np.where(limited, rise_mw, 0), step.step_h)
    for fault, is_so in faults.items():
        yield from unless(grid, "unit", ~is_so, fault)


def _scheduled_ramp_faults(
    step: DispatchProblem, ramps: ScheduledRamps, rise_mw: Floats, stops: Bools
) -> Iterator[str]:
    """A unit may move by a step's ramp or by its scheduled ramp, but at most by an hour's."""
    grid = step.grid
    up_mw, down_mw = (unit_limit(grid, f"ramp_{way}_mw_per_h") for way in ("up", "down"))
    most_mw = np.maximum(up_mw * step.step_h, ramps.up_mw[0])
    least_mw = -np.where(stops, np.inf, np.maximum(down_mw * step.step_h, ramps.down_mw[0]))
    yield from unless(
        grid, "unit", within(rise_mw, least_mw, most_mw), "moves faster than it ramps"
    )
    yield from _ramp_faults(grid, rise_mw, STEP_H)


def _too_soon(before: UnitState, least_h: Floats) -> Bools:
    return before.hours < least_h - 1e-6


def _ramp_faults(grid: Grid, rise_mw: Floats, hours: float) -> Iterator[str]:
    up_mw, down_mw = (unit_limit(grid, f"ramp_{way}_mw_per_h") * hours for way in ("up", "down"))
    yield from unless(grid, "unit", within(rise_mw, -down_mw, up_mw), "moves faster than it ramps")


_LEAST_RELIEF = 0.1  # MW for each MW shed; the penalty factors would shed for far less
_NEGLIGIBLE = 1e-6


def _emergency_faults(step: DispatchProblem, result: Redispatch) -> Iterator[str]:
    """No line may stay above its emergency rating while shedding load would relieve it.

    It tries one MW less from each unit that could give less, to each load that is served.
    """
    if step.clearance_mw is None:
        return
    grid, loading_mw = step.grid, np.abs(result.flow_mw)
    above = np.flatnonzero(loading_mw > step.limit_mw[0] + step.clearance_mw + TOLERANCE_MW)
    if not len(above):
        return
    power_flow, bus = IndependentPowerFlow.of(grid, step.in_service), np.arange(len(grid.buses))
    served_mw = step.load_mw - result.shed_mw
    if result.forgone_mw is not None and step.devices:
        served_mw = served_mw - grid.by_bus(step.devices.bid_mw[0], grid.bus_of("bid"))
    sources = np.unique(grid.unit_bus[result.output_mw > TOLERANCE_MW])
    sources = sources[result.over_generation_mw[sources] <= TOLERANCE_MW]
    loads = np.flatnonzero(served_mw > TOLERANCE_MW)
    # What a MW into each bus adds to the loading of each line that is at a limit.
    tight = np.flatnonzero(loading_mw > step.limit_mw[0] - TOLERANCE_MW)
    idle_mw = power_flow.flow_mw(np.zeros(len(bus)))
    ptdf = {n: (power_flow.flow_mw(1.0 * (bus == n)) - idle_mw)[tight] for n in {*sources, *loads}}
    for source in sources:
        same = loads[power_flow.island[loads] == power_flow.island[source]]
        relief = np.array([ptdf[source] - ptdf[n] for n in same]).reshape(len(same), len(tight))
        relief = relief * np.sign(result.flow_mw[tight])
        harmless = (relief > -_NEGLIGIBLE).all(axis=1, keepdims=True)
        helps = (relief[:, np.isin(tight, above)] > _LEAST_RELIEF) & harmless
        for load, line in np.argwhere(helps)[:1]:
            yield (
                f"line {grid.lines[above[line]].id!r} is above its emergency rating, and shedding "
                f"at bus {grid.buses[same[load]].id!r} would relieve it"
            )


def check_advisory(ahead: LookAheadProblem, now: Redispatch, advisory: AdvisoryDispatch) -> None:
    """Raise a CheckError that lists what the advisory dispatch breaks."""
    raise_if_any("look-ahead", _advisory_faults(ahead, now, advisory))


def _advisory_faults(
    ahead: LookAheadProblem, now: Redispatch, advisory: AdvisoryDispatch
) -> Iterator[str]:
    later, grid, envelope = ahead.later, ahead.later.grid, ahead.envelope
    allowed = (advisory.option == AS_PLANNED) | np.isfinite(ahead.call_usd)
    yield from unless(grid, "unit", allowed, "is started without a fast-start offer")
    units = np.arange(len(grid.units))
    on, ceiling_mw = (
        ahead.on[advisory.option, :, units].T,
        ahead.ceiling_mw[advisory.option, :, units].T,
    )
    in_range = within(advisory.output_mw, on * unit_limit(grid, "min_mw"), on * ceiling_mw)
    yield from unless(grid, "unit", in_range, "is outside its output limits")

    above_mw = np.vstack([now.output_mw, advisory.output_mw])
    above_mw -= np.vstack([now.on, on]) * unit_limit(grid, "min_mw")
    above_mw = np.vstack([above_mw, np.zeros(len(units))])  # where `NO_INTERVAL` leads
    rise_mw, overrun_mw = above_mw[envelope.end] - above_mw[envelope.start], advisory.overrun_mw
    within_envelope = within(rise_mw, envelope.least_mw - overrun_mw, envelope.most_mw + overrun_mw)
    yield from unless(
        grid, "unit", within_envelope.all(axis=0), "passes a ramp limit by more than it reports"
    )

    for what, mw, most_mw in (
        ("sheds", advisory.shed_mw, ahead.most_shed_mw),
        ("over-generates", advisory.over_generation_mw, ahead.most_over_generation_mw),
        ("curtails", advisory.curtailment_mw, later.renewable_mw),
    ):
        yield from unless(grid, "bus", within(mw, 0, most_mw), f"{what} more than it may")
    supply_mw = grid.by_bus(advisory.output_mw, grid.unit_bus) + later.renewable_mw
    supply_mw += advisory.shed_mw - advisory.curtailment_mw - advisory.over_generation_mw
    if later.devices:
        supply_mw += later.devices.channels.injection_mw(grid, advisory.channel_mw)
        if not within(
            advisory.channel_mw, ahead.channel_least_mw, ahead.channel_most_mw + TOLERANCE_MW
        ).all():
            yield "a device is outside its limits"
    if len(supply_mw):
        yield from flow_faults(grid, ahead.in_service, supply_mw - later.load_mw, advisory.flow_mw)
