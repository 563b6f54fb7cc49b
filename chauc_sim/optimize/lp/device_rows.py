"""Devices in a live program: their offers to the network, and the energy in storage."""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.devices import Channels, Devices
from chauc_sim.optimize.lp.live_program import NONE, Program
from chauc_sim.optimize.lp.power_flow import Offer
from chauc_sim.support.arrays import Floats, Ints

MORE, LESS = "devices up", "devices down"


@attrs.frozen(eq=False)
class ChannelFlows:
    """The flow in each channel and step, as a constant plus signed columns along a last axis."""

    base_mw: Floats
    signs: Floats
    columns: Ints


def channel_offer(channels: Channels, sign: int = 1, **more: ArrayLike) -> Offer:
    far = {"far_bus": channels.far_bus, "far_mw_per_unit": sign * channels.far_mw}
    return Offer(channels.bus, sign * channels.mw, **far, **more)  # type: ignore[arg-type]


def moves(
    channels: Channels,
    moving_usd: ArrayLike,
    room_mw: dict[str, Floats],
    weight: Floats | float = 1.0,
) -> dict[str, Offer]:
    """Offers to move each channel from a base, at its own price and a little more."""
    return {
        name: channel_offer(
            channels,
            sign,
            usd_per_unit=sign * weight * channels.usd_per_mw + np.asarray(moving_usd),
            capacity=room_mw.get(name, 0.0),
        )
        for name, sign in ((MORE, 1), (LESS, -1))
    }


def add_direction_hull(program: Program, channels: Channels, flows: ChannelFlows) -> None:
    """The convex hull of a device's two directions: forward / its limit + backward / its <= 1."""
    ways = channels.forward, channels.backward
    per_mw = [1 / channels.upper_mw[:, way].clip(1e-9) for way in ways]
    terms, room = [], np.ones(per_mw[0].shape)
    for share, way in zip(per_mw, ways, strict=True):
        terms.append((share[..., None] * flows.signs, flows.columns[:, way]))
        room -= share * flows.base_mw[:, way]
    program.rows(np.maximum(*per_mw) < 1e3, *terms, upper=room)


def add_stores(program: Program, devices: Devices, flows: ChannelFlows, step_h: float) -> Ints:
    """Add the energy balances, and give the columns of energy at the end of each step.

        e[t] = kept e[t-1] + h (charge_efficiency c[t] - d[t] / discharge_efficiency + taken[t])
        e[last] + short - surplus = target

    `taken` is the inflow that is not spilt. The program counts in dollars an hour.
    """
    stores, channels, column = devices.stores, devices.channels, devices.grid.column
    assert stores
    every, kept = np.ones_like(devices.storage_on), devices.kept_share(step_h)
    energy = program.columns(every, 0.0, column("storage", "energy_mwh"))
    inflow_mw = stores.inflow_mw * devices.storage_on
    taken = program.columns(inflow_mw > 0, 0.0, inflow_mw)
    counted_h = np.full(len(kept[0]), step_h) * stores.flow_share
    gains = (
        (channels.charge, counted_h * column("storage", "charge_efficiency")),
        (channels.discharge, -counted_h / column("storage", "discharge_efficiency")),
    )
    fixed_mwh = np.sum([gain * flows.base_mw[:, part] for part, gain in gains], axis=0)
    fixed_mwh[0] += kept[0] * stores.initial_mwh
    program.rows(
        every,
        (1, energy),
        (-kept, np.vstack([np.full_like(energy[:1], NONE), energy[:-1]])),
        (-counted_h, taken),
        *((-gain[None, :, None] * flows.signs, flows.columns[:, part]) for part, gain in gains),
        lower=fixed_mwh,
        upper=fixed_mwh,
    )
    short = program.columns(every[0], stores.short_usd_per_mwh * STEP_H / step_h)
    surplus = program.columns(every[0], -stores.surplus_usd_per_mwh * STEP_H / step_h)
    ends = (1, energy[-1]), (1, short), (-1, surplus)
    program.rows(every[0], *ends, lower=stores.target_mwh, upper=stores.target_mwh)
    return energy
