"""The checks of plants, bids, links and storage, from their net flows."""

from collections.abc import Iterator

import numpy as np

from chauc_sim.grid.operation import DeviceUse
from chauc_sim.optimize.checker.faults import TOLERANCE_MW, unless, within
from chauc_sim.optimize.devices import THROUGHPUT_USD_PER_MWH, Devices
from chauc_sim.support.arrays import Floats


def device_faults(devices: Devices | None, use: DeviceUse, step_h: float) -> Iterator[str]:
    if devices is None:
        return
    grid, column, on = devices.grid, devices.grid.column, devices.storage_on
    plant_mw, forgone_mw, link_mw, storage_mw = _stated(devices, use)
    in_range = np.ones((len(on), len(grid.plants)), dtype=bool)
    in_range[:, devices.plants] = within(plant_mw, devices.plant_min_mw, devices.plant_max_mw)
    yield from unless(grid, "plant", in_range, "is outside its output limits")
    yield from unless(
        grid, "bid", within(forgone_mw, 0, devices.bid_mw), "forgoes more than it has"
    )
    carried = within(link_mw, devices.link_min_mw, devices.link_max_mw)
    yield from unless(grid, "link", carried, "is outside its limits")
    least_mw, most_mw = (
        -column("storage", "most_charge_mw") * on,
        column("storage", "power_mw") * on,
    )
    yield from unless(grid, "storage", within(storage_mw, least_mw, most_mw), "passes its power")
    if not (grid.storage and devices.stores):
        return

    stored_mwh = _rows(use.stored_mwh, on.shape)
    held = within(stored_mwh, 0, column("storage", "energy_mwh"))
    yield from unless(grid, "storage", held, "holds less than nothing, or more than it can")
    before_mwh = np.vstack([devices.stores.initial_mwh, stored_mwh[:-1]])
    kept_mwh = before_mwh * (1 - on * column("storage", "loss_share_per_h")) ** step_h
    drawn_mw = np.where(
        storage_mw > 0,
        storage_mw / column("storage", "discharge_efficiency"),
        storage_mw * column("storage", "charge_efficiency"),
    )
    taken_mw = (stored_mwh - kept_mwh) / (step_h * devices.stores.flow_share) + drawn_mw
    accounted = np.abs(taken_mw - taken_mw.clip(0, devices.stores.inflow_mw * on)) <= TOLERANCE_MW
    yield from unless(grid, "storage", accounted, "gains or loses energy unaccountably")


def injection_mw(devices: Devices, use: DeviceUse) -> Floats:
    """What the devices put into each bus, by row."""
    grid, bus_of = devices.grid, devices.grid.bus_of
    plant_mw, forgone_mw, link_mw, storage_mw = _stated(devices, use)
    lost_mw = np.abs(link_mw) * grid.column("link", "loss_share")
    return (
        grid.by_bus(plant_mw, grid.plant_bus[devices.plants])
        + grid.by_bus(forgone_mw, bus_of("bid"))
        + grid.by_bus(storage_mw, bus_of("storage"))
        + grid.by_bus(-link_mw - lost_mw * (link_mw < 0), bus_of("link", "from_bus"))
        + grid.by_bus(link_mw - lost_mw * (link_mw > 0), bus_of("link", "to_bus"))
    )


def forced_out_mw(devices: Devices) -> Floats:
    """What links must take from each bus, which counts as load there."""
    grid = devices.grid
    forward_mw = grid.by_bus(devices.link_min_mw.clip(0), grid.bus_of("link", "from_bus"))
    return forward_mw + grid.by_bus((-devices.link_max_mw).clip(0), grid.bus_of("link", "to_bus"))


def cost_usd_per_h(devices: Devices, use: DeviceUse) -> Floats:
    """By row."""
    plant_mw, forgone_mw, link_mw, storage_mw = _stated(devices, use)
    column = devices.grid.column
    return np.asarray(
        plant_mw @ column("plant", "usd_per_mwh")[devices.plants]
        + forgone_mw @ column("bid", "usd_per_mwh")
        + np.abs(link_mw) @ column("link", "usd_per_mwh")
        + storage_mw.clip(0) @ column("storage", "usd_per_mwh")
    )


def penalty_usd(devices: Devices, use: DeviceUse, step_h: float) -> float:
    """The penalties in the objective that are in no total: on throughput and unmet targets."""
    _, _, link_mw, storage_mw = _stated(devices, use)
    usd = THROUGHPUT_USD_PER_MWH * step_h * (np.abs(link_mw).sum() + np.abs(storage_mw).sum())
    if (stores := devices.stores) and use.stored_mwh is not None:
        usd += stores.short_usd_per_mwh @ (stores.target_mwh - use.stored_mwh[-1]).clip(0)
    return float(usd)


def _stated(devices: Devices, use: DeviceUse) -> tuple[Floats, Floats, Floats, Floats]:
    every_plant = len(devices.storage_on), len(devices.grid.plants)
    return (
        _rows(use.plant_mw, every_plant)[:, devices.plants],
        _rows(use.forgone_mw, devices.bid_mw.shape),
        _rows(use.link_mw, devices.link_max_mw.shape),
        _rows(use.storage_mw, devices.storage_on.shape),
    )


def _rows(values: Floats | None, shape: tuple[int, ...]) -> Floats:
    """What is not stated is NaN, and so fails."""
    return np.full(shape, np.nan) if values is None else values.reshape(shape)
