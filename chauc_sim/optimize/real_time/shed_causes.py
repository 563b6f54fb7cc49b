"""Why load was shed, found by dispatching the step again with one thing at a time put right."""

from datetime import datetime

import attrs
import numpy as np

from chauc_sim.clock.messages import Schedule, ShedCause
from chauc_sim.grid.operation import DeviceUse, Redispatch
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Offer
from chauc_sim.optimize.problem import DispatchProblem, Setpoint
from chauc_sim.optimize.sced import Periods, Sced
from chauc_sim.support.arrays import Floats
from chauc_sim.system.state import SystemState

_MOST = 0.5  # of what was shed: a cause accounts for more than this


def shed_cause(
    system: SystemState,
    time: datetime,
    step: DispatchProblem,
    setpoint: Setpoint,
    result: Redispatch,
    in_force: tuple[Schedule, int],
) -> ShedCause:
    """`step` is as the dispatcher saw it. Devices are held to what they did."""
    grid, (schedule, t), shed_mw = system.grid, in_force, result.shed_mw.sum()
    as_they_did_mw = _devices_mw(step, result)

    def is_cured(
        given: DispatchProblem, max_mw: Floats, devices_mw: Floats = as_they_did_mw
    ) -> bool:
        return bool(_least_shed_mw(given, max_mw, devices_mw) < (1 - _MOST) * shed_mw)

    reach_mw = np.maximum(setpoint.on * setpoint.ceiling_mw, result.output_mw)
    # A unit that has tripped may still be resting after its outage is over.
    lost = ~system.known_events.available([time])[0] | ((schedule.on[t] > 0) & (result.on == 0))
    lost |= system.known_events.unit_derating([time])[0] < 1
    devices_out = not all(
        system.known_events.working(kind, [time]).all() for kind in ("link", "storage")
    )
    if lost.any() or devices_out or not step.in_service.all():
        whole = attrs.evolve(step, in_service=np.ones_like(step.in_service))
        devices_mw = _devices_mw(step, setpoint.devices) if devices_out else as_they_did_mw
        usual_mw = np.maximum(step.unit_max_mw, system.case.at("unit_max_mw", [time])[0])
        if is_cured(whole, np.where(lost, usual_mw, reach_mw), devices_mw):
            return "outage"
    if not is_cured(step, step.unit_max_mw * system.available([time])[0]):
        return "limit"
    if schedule.shed_mw[t].sum() > _MOST * shed_mw:
        return "schedule"
    # The schedule's own load, output and limits, from its flows and what it put into each bus.
    sent_mw = grid.exports_mw(schedule.flow_mw[t])
    given_mw = grid.by_bus(schedule.output_mw[t], grid.unit_bus) - schedule.over_generation_mw[t]
    planned_mw = _devices_mw(step, setpoint.devices)
    foreseen = attrs.evolve(
        step,
        load_mw=given_mw + setpoint.renewable_mw + planned_mw - sent_mw,
        renewable_mw=setpoint.renewable_mw[None],
        limit_mw=np.maximum(step.limit_mw, schedule.limit_mw[t]),
    )
    return "forecast error" if is_cured(foreseen, reach_mw, planned_mw) else "ramp"


def _least_shed_mw(step: DispatchProblem, max_mw: Floats, devices_mw: Floats) -> float:
    """What a step would shed if each unit could give anything up to some output, for nothing."""
    plain = attrs.evolve(step, load_mw=step.load_mw - devices_mw, security=None, devices=None)
    sced = Sced(
        Program(), Periods.outcomes(plain), {"units": Offer(step.grid.unit_bus, 1, 0.0, max_mw)}
    )
    sced.open()
    sced.flow.solve()
    return float(sced.shed_mw().sum())


def _devices_mw(step: DispatchProblem, use: DeviceUse) -> Floats:
    """What they put into each bus."""
    if not (devices := step.devices):
        return np.zeros(len(step.grid.buses))
    return devices.channels.injection_mw(step.grid, devices.channel_mw(use)[0])
