"""Plants with a cost or a minimum, bids, links and storage. A channel is a one-way flow of one."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.reference.solver import values


def add_channels(b: Any, devices: Devices | None, row: int, *, one_way: bool) -> dict[int, Any]:
    """Add `channel` and `device_cost` to a block, and give what they inject at each bus."""
    if devices is None:
        b.device_cost = pyo.Expression(expr=0)
        return {}
    channels = devices.channels
    every, lower_mw, upper_mw = range(len(channels.bus)), channels.lower_mw, channels.upper_mw
    b.channel = pyo.Var(every, bounds=lambda _, c: (lower_mw[row, c], upper_mw[row, c]))
    b.device_cost = pyo.Expression(expr=sum(channels.usd_per_mw[c] * b.channel[c] for c in every))
    if one_way:
        pairs = list(zip(every[channels.forward], every[channels.backward], strict=True))
        b.forward = pyo.Var(pairs, within=pyo.Binary)
        b.forward_limit = pyo.Constraint(
            pairs, rule=lambda b, c, d: b.channel[c] <= upper_mw[row, c] * b.forward[c, d]
        )
        b.backward_limit = pyo.Constraint(
            pairs, rule=lambda b, c, d: b.channel[d] <= upper_mw[row, d] * (1 - b.forward[c, d])
        )
    injection: dict[int, Any] = {}
    for bus, mw in ((channels.bus, channels.mw), (channels.far_bus, channels.far_mw)):
        for c in np.flatnonzero(mw).tolist():
            injection[bus[c]] = injection.get(bus[c], 0) + float(mw[c]) * b.channel[c]
    return injection


def add_deviations(b: Any, planned: Any) -> None:
    """Add `deviation`: how far each channel is from its schedule."""
    every = list(b.channel)
    b.deviation = pyo.Var(every)
    b.deviation_size = pyo.Constraint(
        every, [1, -1], rule=lambda b, c, sign: b.deviation[c] >= sign * (b.channel[c] - planned[c])
    )


def add_stores(b: Any, devices: Devices | None, steps: list[Any], step_h: float) -> None:
    """Storage's energy balance: (U9), our own.

    It adds `energy` and `stores_cost` to a block, given the blocks with each step's channels.
    """
    if devices is None or devices.stores is None:
        b.stores_cost = pyo.Expression(expr=0)
        return
    stores, channels, storage = devices.stores, devices.channels, devices.grid.storage
    kept, inflow_mw = devices.kept_share(step_h), stores.inflow_mw * devices.storage_on
    counted_h = np.full(len(storage), step_h) * stores.flow_share
    times, each = range(len(steps)), range(len(storage))
    b.energy = pyo.Var(times, each, bounds=lambda _, t, s: (0, storage[s].energy_mwh))
    b.spillage = pyo.Var(times, each, bounds=lambda _, t, s: (0, inflow_mw[t, s]))
    b.short, b.surplus = (pyo.Var(each, within=pyo.NonNegativeReals) for _ in range(2))

    def balance(b: Any, t: int, s: int) -> Any:
        before = b.energy[t - 1, s] if t else stores.initial_mwh[s]
        charged = storage[s].charge_efficiency * steps[t].channel[channels.charge.start + s]
        drawn = steps[t].channel[channels.discharge.start + s] / storage[s].discharge_efficiency
        gained = charged - drawn + inflow_mw[t, s] - b.spillage[t, s]
        return b.energy[t, s] == kept[t, s] * before + counted_h[s] * gained

    def end(b: Any, s: int) -> Any:
        return b.energy[times[-1], s] + b.short[s] - b.surplus[s] == stores.target_mwh[s]

    b.energy_balance = pyo.Constraint(times, each, rule=balance)
    b.end = pyo.Constraint(each, rule=end)
    usd = sum(
        stores.short_usd_per_mwh[s] * b.short[s] - stores.surplus_usd_per_mwh[s] * b.surplus[s]
        for s in each
    )
    b.stores_cost = pyo.Expression(expr=usd * STEP_H / step_h)


def device_use(b: Any, devices: Devices | None, steps: list[Any]) -> dict[str, Any]:
    """The fields of a `DeviceUse`, by step."""
    if devices is None:
        return {}
    stored_mwh = values([b.energy]).reshape(len(steps), -1)
    return devices.use(values(step.channel for step in steps), stored_mwh)
