"""Links, storage and the other controllable devices, in the unit commitment's linear program.

The direction of a link or a store is a binary variable: 1 is forward and 0 is backward. The
relaxation may use both at once, and the search branches on a direction only where it does.
"""

from typing import Any

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.lp.device_rows import (
    ChannelFlows,
    add_direction_hull,
    add_stores,
    channel_offer,
)
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.support.arrays import Bools, Floats

_CLEARLY_FRACTIONAL = 0.02


class DeviceColumns:
    def __init__(self, program: Program, devices: Devices) -> None:
        self._program, self._devices = program, devices
        self._channels = channels = devices.channels
        self.columns = columns = program.columns(
            channels.upper_mw > 0, channels.usd_per_mw, channels.upper_mw, channels.lower_mw
        )
        self.offer = channel_offer(channels, columns=columns)
        flows = ChannelFlows(np.zeros(columns.shape), np.ones(1), columns[..., None])
        self._energy = add_stores(program, devices, flows, STEP_H)
        add_direction_hull(program, channels, flows)
        most_mw = (channels.upper_mw[:, way] for way in (channels.forward, channels.backward))
        self.size_mw: Floats = np.maximum(*most_mw).max(axis=0)

    def restrict(self, lower: Bools, upper: Bools) -> None:
        """Allow only the directions within some bounds."""
        channels = self._channels
        for way, barred in ((channels.forward, ~upper), (channels.backward, lower)):
            least_mw, most_mw = channels.lower_mw[:, way], channels.upper_mw[:, way]
            self._program.bound_columns(
                self.columns[:, way], least_mw, np.where(barred, least_mw, most_mw)
            )

    def channel_mw(self) -> Floats:
        return self._program.value(self.columns).clip(0)

    def directions(self) -> Floats:
        channels, mw = self._channels, self.channel_mw()
        forward_mw, backward_mw = mw[:, channels.forward], mw[:, channels.backward]
        share = forward_mw / np.maximum(forward_mw + backward_mw, 1e-9)
        both = share.clip(_CLEARLY_FRACTIONAL, 1 - _CLEARLY_FRACTIONAL)
        return np.where(channels.both_ways(mw), both, share.round())

    def cost_usd(self) -> Floats:
        return STEP_H * self._channels.cost_usd_per_h(self.channel_mw())

    def use(self) -> dict[str, Any]:
        return self._devices.use(self.channel_mw(), self._program.value(self._energy).clip(0))
