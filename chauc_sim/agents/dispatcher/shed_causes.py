"""Why load was shed, found by balancing the step again with one thing at a time put right."""

from datetime import datetime

import attrs
import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import Schedule, ShedCause
from chauc_sim.grid.operation import DeviceUse, Redispatch
from chauc_sim.optimize.lp.redispatch import least_shed_mw
from chauc_sim.optimize.problem import DispatchProblem, Setpoint
from chauc_sim.support.arrays import Floats

_MOST = 0.5  # of what was shed: a cause accounts for more than this


def shed_cause(
    context: Context,
    time: datetime,
    step: DispatchProblem,
    setpoint: Setpoint,
    result: Redispatch,
    in_force: tuple[Schedule, int],
) -> ShedCause:
    """`step` is as the dispatcher saw it. Devices are held to what they did."""
    grid, (schedule, t), shed_mw = context.grid, in_force, result.shed_mw.sum()
    as_they_did_mw = _devices_mw(step, result)

    def is_cured(
        given: DispatchProblem, max_mw: Floats, devices_mw: Floats = as_they_did_mw
    ) -> bool:
        return bool(least_shed_mw(given, max_mw, devices_mw) < (1 - _MOST) * shed_mw)

    reach_mw = np.maximum(setpoint.on * setpoint.ceiling_mw, result.output_mw)
    # A unit that has tripped may still be resting after its outage is over.
    lost = ~context.known_events.available([time])[0] | ((schedule.on[t] > 0) & (result.on == 0))
    devices_out = not all(
        context.known_events.working(kind, [time]).all() for kind in ("link", "storage")
    )
    if lost.any() or devices_out or not step.in_service.all():
        whole = attrs.evolve(step, in_service=np.ones_like(step.in_service))
        devices_mw = _devices_mw(step, setpoint.devices) if devices_out else as_they_did_mw
        if is_cured(whole, np.where(lost, step.unit_max_mw, reach_mw), devices_mw):
            return "outage"
    if not is_cured(step, step.unit_max_mw * context.available([time])[0]):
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


def _devices_mw(step: DispatchProblem, use: DeviceUse) -> Floats:
    """What they put into each bus."""
    if not (devices := step.devices):
        return np.zeros(len(step.grid.buses))
    return devices.channels.injection_mw(step.grid, devices.channel_mw(use)[0])
