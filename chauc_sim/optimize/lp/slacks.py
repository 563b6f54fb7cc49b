"""The offers that keep every step feasible: curtailment, shedding and over-generation."""

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.lp.power_flow import Offer
from chauc_sim.settings import MarketSettings
from chauc_sim.support.arrays import Floats


def slack_limits_mw(grid: Grid, load_mw: Floats, devices: Devices | None) -> tuple[Floats, Floats]:
    """The most shedding and over-generation at each bus: all that may be forced out, or in."""
    shed_mw = load_mw.clip(0)
    over_generation_mw = grid.by_bus(grid.column("unit", "max_mw"), grid.unit_bus) + (
        -load_mw
    ).clip(0)
    if devices is None:
        return shed_mw, over_generation_mw
    channels = devices.channels
    forced_mw = channels.lower_mw.copy()
    if devices.stores is None:
        for part in (channels.discharge, channels.charge):
            forced_mw[:, part] = channels.upper_mw[:, part]
    shed_mw = (shed_mw - grid.by_bus(devices.bid_mw, grid.bus_of("bid"))).clip(0)
    shed_mw = shed_mw + grid.by_bus(forced_mw * (channels.mw < 0), channels.bus)
    over_generation_mw = over_generation_mw + grid.by_bus(
        forced_mw * (channels.mw > 0), channels.bus
    )
    return shed_mw, over_generation_mw + grid.by_bus(forced_mw * channels.far_mw, channels.far_bus)


def slack_offers(
    market: MarketSettings, renewable_mw: Floats, shed_mw: Floats, over_generation_mw: Floats
) -> dict[str, Offer]:
    buses = np.arange(renewable_mw.shape[-1])
    return {
        "curtail": Offer(buses, -1, 0.0, renewable_mw),
        "shed": Offer(buses, 1, market.lost_load_usd_per_mwh * STEP_H, shed_mw),
        "over_generation": Offer(
            buses, -1, market.over_generation_usd_per_mwh * STEP_H, over_generation_mw
        ),
    }


def last_resort_usd_per_mw(market: MarketSettings, *other_prices: float) -> float:
    """A price so far above every other that a solution never pays it."""
    slacks = market.lost_load_usd_per_mwh, market.over_generation_usd_per_mwh
    return 100 * max(*slacks, *other_prices)
