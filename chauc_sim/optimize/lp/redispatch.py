"""The prices of redispatch, in real time and in an error scenario."""

import numpy as np

from chauc_sim.optimize.devices import Channels
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.problem import DispatchProblem
from chauc_sim.settings import MarketSettings
from chauc_sim.support.arrays import Bools, Floats

# At exactly true cost a schedule's outputs would be arbitrary, since every scenario could undo them
# for nothing. This share of a unit's cost, on each move, keeps them where they are expected to be.
_MOVING_SHARE = 0.1


def activation_usd_per_mw(market: MarketSettings, fleet: Fleet) -> tuple[Floats, Floats]:
    """The paper's prices of moving a unit up, and down: multiples of its linear cost.

    An offer below zero is marked up by as much as one of its size, or moving would be a gain.
    """
    linear, size = fleet.energy_usd_per_mw, np.abs(fleet.energy_usd_per_mw)
    below = linear - size
    return market.up_price_factor * size + below, market.down_price_factor * size - below


def scenario_prices_usd_per_mw(step: DispatchProblem, fleet: Fleet) -> tuple[Floats, Floats]:
    """What an error scenario pays to move each unit up, and down. A refund is negative."""
    if not step.true_cost:
        return activation_usd_per_mw(step.market, fleet)
    # Never better than the fuel curve's ends, so that nothing is gained by scheduling amiss.
    mean, first, last = _mean_slope(fleet), fleet.slope_step[:, 0], fleet.slope_step.sum(axis=1)
    moving = _MOVING_SHARE * np.abs(mean)
    return np.maximum(mean + moving, last), -np.minimum(mean - moving, first)


def scenario_moving_usd_per_mw(channels: Channels) -> Floats:
    """What an error scenario pays, beside its price, to move a channel from its schedule."""
    return _MOVING_SHARE * np.abs(channels.usd_per_mw)


def scenario_starts(step: DispatchProblem, fleet: Fleet) -> tuple[Floats, Floats]:
    """The price and the MW that each unit offers to an error scenario for as much as it is off.

    Any part of a unit may start, which keeps the stage convex. Each hour pays for a whole start
    and the idling of a minimum up time, which keeps the hours apart.
    """
    first_mw = np.minimum(fleet.first_mw(), step.unit_max_mw)
    idling_usd = (fleet.min_usd - _mean_slope(fleet) * fleet.min_mw).clip(0) * (fleet.min_up - 1)
    fuel_usd = fleet.fuel_usd(np.ones_like(first_mw), first_mw)
    usd = fuel_usd + fleet.start_usd[:, 0] + fleet.shutdown_usd + idling_usd
    startable = False if step.startable is None else step.startable
    return usd / np.maximum(first_mw, 1e-6), first_mw * startable


def _mean_slope(fleet: Fleet) -> Floats:
    full_usd = fleet.fuel_usd(np.ones_like(fleet.max_mw), fleet.max_mw)
    return (full_usd - fleet.min_usd) / np.maximum(fleet.range_mw, 1e-9)


def room_mw(fleet: Fleet, max_mw: Floats, on: Floats, output_mw: Floats) -> tuple[Floats, Bools]:
    """How far each unit can move, as (up, down), and whether its ramp is what holds it back."""
    ramp_mw = np.minimum([fleet.ramp_up_mw, fleet.ramp_down_mw], fleet.range_mw) * on
    distance_mw = np.array([max_mw * on - output_mw, output_mw - fleet.min_mw * on])
    return np.minimum(ramp_mw, distance_mw).clip(0), ramp_mw < distance_mw - 1e-6
