"""The SCED's objective, worked out from an answer alone and without the tie-breaks."""

import numpy as np

from chauc_sim.grid import contingency
from chauc_sim.grid.network import network
from chauc_sim.optimize.fleet import fleet_in, fleet_of


def network_usd(step, in_service, flow_mw, shed_mw, over_generation_mw):
    """By period: overloads before and after a contingency, shedding and over-generation."""
    width_mw, slope = step.penalties()
    begin_mw = np.cumsum(np.pad(width_mw[:, :-1], ((0, 0), (1, 0))), axis=1)
    used_mw = ((np.abs(flow_mw) - step.limit_mw - 1e-5)[..., None] - begin_mw).clip(0, width_mw)
    usd = (used_mw * slope).sum(axis=(1, 2))
    usd += step.market.lost_load_usd_per_mwh * shed_mw.sum(-1)
    usd += step.market.over_generation_usd_per_mwh * over_generation_mw.sum(-1)
    for t, live in enumerate(in_service if (security := step.security) else ()):
        given = security.contingencies, flow_mw[[t]], security.emergency_mw[[t]]
        over = contingency.worst_overloads(network(step.grid, live), *given)
        usd[t] += security.usd_per_mwh * over.excess_mw.sum()
    return usd


def cost_usd(step, setpoint, ahead, found):
    """In dollars an hour of the present step."""
    now, once_usd = found.now, 0.0
    usd = fleet_in(step).fuel_usd(now.on, now.on * setpoint.output_mw).sum()
    usd += now.reserve_usd / step.step_h
    slacks_mw = now.shed_mw, now.over_generation_mw
    usd += network_usd(step, [step.in_service], now.flow_mw[None], *slacks_mw).item()
    if devices := step.devices:
        usd += devices.channels.cost_usd_per_h(devices.channel_mw(now)).item()
    if now.stored_mwh is not None:
        stores = devices.stores
        over_mwh = now.stored_mwh - stores.target_mwh
        once_usd += stores.short_usd_per_mwh @ (-over_mwh).clip(0)
        once_usd -= stores.surplus_usd_per_mwh @ over_mwh.clip(0)
    if ahead:
        usd += advisory_usd(ahead, found.advisory)
        once_usd += ahead.call_usd[found.advisory.option > 0].sum()
        once_usd += ahead.envelope.usd_per_mw @ found.advisory.overrun_mw.sum(axis=1)
    elif setpoint.fast_starts:
        called = (now.on > setpoint.on) | (now.output_mw > setpoint.ceiling_mw + 1e-6)
        usd += setpoint.fast_starts.usd[called].sum()
    return float(usd + once_usd / step.step_h)


def advisory_usd(ahead, advisory):
    later = ahead.later
    fleet = fleet_of(later.grid.units, later.market.fuel_segments)
    on = ahead.on[advisory.option, :, np.arange(len(advisory.option))].T
    usd = fleet.fuel_usd(1.0 * on, advisory.output_mw).sum(axis=1)
    usd += (later.dearer_usd_per_mwh * advisory.output_mw).sum(axis=1)
    slacks_mw = advisory.shed_mw, advisory.over_generation_mw
    usd += network_usd(later, ahead.in_service, advisory.flow_mw, *slacks_mw)
    if later.devices:
        usd += later.devices.channels.cost_usd_per_h(advisory.channel_mw)
    return later.probability @ usd
