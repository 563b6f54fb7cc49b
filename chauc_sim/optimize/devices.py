"""Devices: plants with a cost or a minimum, bids, links and storage. None of them is committed.

Each acts through channels, which are flows of power that cannot be negative. Links and storage
have one each way, of which at most one may be used at a time.
"""

from functools import cached_property
from typing import Any

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.operation import DeviceUse
from chauc_sim.support.arrays import Bools, Floats, Ints

THROUGHPUT_USD_PER_MWH = 1e-3
"""Charged on links and storage, so that free power is curtailed and not sent round in circles."""

_IN_USE_MW = 1e-6


@attrs.frozen(eq=False)
class Stores:
    """The energy in storage over some steps. Out of service, it holds what it has.

    What is left at the end costs `short_usd_per_mwh` below its target, and earns
    `surplus_usd_per_mwh` above it. `flow_share` of what flows in or out in a step counts at its
    end, so that the steps of an hour can lose to leakage just what the hour's schedule does.
    """

    initial_mwh: Floats
    inflow_mw: Floats  # steps by storage
    target_mwh: Floats
    short_usd_per_mwh: Floats
    surplus_usd_per_mwh: Floats
    flow_share: Floats | float = 1.0


@attrs.frozen(eq=False, slots=False)
class Devices:
    """Their limits, as rows by assets. A row is a step, or an outcome of one step.

    `plants` are those that are devices; the others are free, and are curtailed by bus. Without
    `stores`, as in an error scenario, storage keeps to its schedule.
    """

    grid: Grid
    plants: Ints
    plant_min_mw: Floats
    plant_max_mw: Floats
    bid_mw: Floats
    link_min_mw: Floats
    link_max_mw: Floats
    storage_on: Bools
    stores: Stores | None = None

    @cached_property
    def channels(self) -> "Channels":
        grid, column, bus_of = self.grid, self.grid.column, self.grid.bus_of
        a, b, at = bus_of("link", "from_bus"), bus_of("link", "to_bus"), bus_of("storage")
        plant_bus, arrives = grid.plant_bus[self.plants], 1 - column("link", "loss_share")
        link_usd, on = column("link", "usd_per_mwh"), self.storage_on
        least_mw, most_mw = self.link_min_mw, self.link_max_mw
        plant_usd = column("plant", "usd_per_mwh")[self.plants]
        discharge = column("storage", "usd_per_mwh"), 0, on * column("storage", "power_mw")
        kinds = (  # bus and MW there, far bus and MW there, price, least and most
            (plant_bus, 1, plant_bus, 0, plant_usd, self.plant_min_mw, self.plant_max_mw),
            (bus_of("bid"), 1, bus_of("bid"), 0, column("bid", "usd_per_mwh"), 0, self.bid_mw),
            (a, -1, b, arrives, link_usd, least_mw.clip(0), most_mw.clip(0)),
            (at, 1, at, 0, *discharge),
            (b, -1, a, arrives, link_usd, (-most_mw).clip(0), (-least_mw).clip(0)),
            (at, -1, at, 0, 0, 0, on * column("storage", "most_charge_mw")),
        )

        def joined(field: int, *rows: int) -> Any:
            return np.hstack([np.broadcast_to(k[field], (*rows, len(k[0]))) for k in kinds])

        fields = [*map(joined, range(5)), *(1.0 * joined(field, len(on)) for field in (5, 6))]
        return Channels(*fields, links=len(a), stores=len(at))

    def use(self, channel_mw: Floats, stored_mwh: Floats | None) -> dict[str, Any]:
        """The fields of a `DeviceUse`, from the flows in the channels."""
        channels, plants = self.channels, len(self.plants)
        net_mw = channel_mw[..., channels.forward] - channel_mw[..., channels.backward]
        plant_mw = np.full((*channel_mw.shape[:-1], len(self.grid.plants)), np.nan)
        plant_mw[..., self.plants] = channel_mw[..., :plants]
        found = {
            "plant_mw": plant_mw if plants else None,
            "forgone_mw": channel_mw[..., plants : channels.forward.start],
            "link_mw": net_mw[..., : channels.links],
            "storage_mw": net_mw[..., channels.links :],
            "stored_mwh": stored_mwh,
        }
        return {name: mw for name, mw in found.items() if mw is not None and mw.shape[-1]}

    def channel_mw(self, use: DeviceUse) -> Floats:
        """The reverse, as rows by channels. What is not stated is taken to be idle."""

        def stated(mw: Floats | None, kind: str) -> Floats:
            shape = len(self.storage_on), len(self.grid.ids(kind))
            return np.zeros(shape) if mw is None else np.broadcast_to(np.nan_to_num(mw), shape)

        net_mw = np.hstack([stated(use.link_mw, "link"), stated(use.storage_mw, "storage")])
        one_way = stated(use.plant_mw, "plant")[:, self.plants], stated(use.forgone_mw, "bid")
        return np.hstack([*one_way, net_mw.clip(0), (-net_mw).clip(0)])

    def within_limits_mw(self, use: DeviceUse) -> Floats:
        """The flow in each channel that comes nearest to some use, as rows by channels."""
        return np.asarray(self.channel_mw(use).clip(self.channels.lower_mw, self.channels.upper_mw))

    def curtailed_mw(self, use: DeviceUse) -> Floats:
        """What its plants could have given and did not, as rows by buses."""
        unused_mw = self.plant_max_mw - self.channel_mw(use)[:, : len(self.plants)]
        return self.grid.by_bus(unused_mw.clip(0), self.grid.plant_bus[self.plants])

    def kept_share(self, step_h: float) -> Floats:
        """How much of its energy each store still has after a step, as rows by storage."""
        kept = (1 - self.grid.column("storage", "loss_share_per_h")) ** step_h
        return np.where(self.storage_on, kept, 1.0)


@attrs.frozen(eq=False)
class Channels:
    """Plants and bids; then links and storage one way (discharging); then both the other way."""

    bus: Ints
    mw: Floats  # at that bus, for each MW in the channel
    far_bus: Ints
    far_mw: Floats
    usd_per_mwh: Floats
    lower_mw: Floats  # rows by channels
    upper_mw: Floats
    links: int = attrs.field(kw_only=True)
    stores: int = attrs.field(kw_only=True)

    @property
    def forward(self) -> slice:
        return slice(self.backward.start - self.links - self.stores, self.backward.start)

    @property
    def backward(self) -> slice:
        return slice(len(self.bus) - self.links - self.stores, len(self.bus))

    @property
    def discharge(self) -> slice:
        return slice(self.forward.start + self.links, self.forward.stop)

    @property
    def charge(self) -> slice:
        return slice(self.backward.start + self.links, self.backward.stop)

    @property
    def usd_per_mw(self) -> Floats:
        """The price that programs work with, for a step."""
        two_way = np.arange(len(self.bus)) >= self.forward.start
        return np.asarray(STEP_H * (self.usd_per_mwh + THROUGHPUT_USD_PER_MWH * two_way))

    def cost_usd_per_h(self, channel_mw: Floats) -> Floats:
        return np.asarray(channel_mw @ self.usd_per_mwh)

    def injection_mw(self, grid: Grid, channel_mw: Floats) -> Floats:
        near_mw = grid.by_bus(channel_mw * self.mw, self.bus)
        return near_mw + grid.by_bus(channel_mw * self.far_mw, self.far_bus)

    def worth_usd_per_mw(self, price: Floats) -> Floats:
        """What a MW in each channel is worth at some prices by bus."""
        return np.asarray(price[..., self.bus] * self.mw + price[..., self.far_bus] * self.far_mw)

    def both_ways(self, channel_mw: Floats) -> Bools:
        """The links and stores whose two channels are in use at once."""
        lesser_mw = np.minimum(channel_mw[..., self.forward], channel_mw[..., self.backward])
        return lesser_mw > _IN_USE_MW
