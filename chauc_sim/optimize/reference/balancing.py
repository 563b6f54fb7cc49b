"""One outcome of one step: reserve activation, the network, and the price of running hot."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.problem import Balancing
from chauc_sim.optimize.reference.network import add_network


def add_balancing(
    b: Any, step: Balancing, outcome: int, fleet: Fleet, on: Any, planned: Any
) -> None:
    """Fill a block with `up`, `down`, `output` and `cost`. `on` and `planned` go by unit."""
    market, limit_mw = step.market, step.limit_mw[outcome]
    up_mw = np.minimum(fleet.ramp_up_mw, fleet.max_mw)
    down_mw = np.minimum(fleet.ramp_down_mw, fleet.max_mw)
    b.I = pyo.RangeSet(0, len(up_mw) - 1)
    b.up = pyo.Var(b.I, within=pyo.NonNegativeReals)
    b.down = pyo.Var(b.I, within=pyo.NonNegativeReals)
    b.output = pyo.Expression(b.I, rule=lambda b, i: planned[i] + b.up[i] - b.down[i])
    b.up_limit = pyo.Constraint(b.I, rule=lambda b, i: b.up[i] <= up_mw[i] * on[i])
    b.down_limit = pyo.Constraint(b.I, rule=lambda b, i: b.down[i] <= down_mw[i] * on[i])
    b.floor = pyo.Constraint(b.I, rule=lambda b, i: b.output[i] >= fleet.min_mw[i] * on[i])
    b.ceiling = pyo.Constraint(b.I, rule=lambda b, i: b.output[i] <= fleet.max_mw[i] * on[i])

    renewable_mw = step.renewable_mw[outcome]
    add_network(b, step.grid, market, step.in_service, step.load_mw, renewable_mw, b.output)

    # Flow above a limit fills ever dearer segments: wear on DLR lines, overload on the others.
    width_mw, slope = step.penalties()
    limited = np.flatnonzero(np.isfinite(limit_mw)).tolist()
    segments = {line: np.flatnonzero(width_mw[line] > 0).tolist() for line in limited}
    pairs = [(line, k) for line in limited for k in segments[line]]
    b.excess = pyo.Var(pairs, bounds=lambda _, line, k: (0, width_mw[line, k]))

    def loading(b: Any, line: int, direction: int) -> Any:
        excess = sum(b.excess[line, k] for k in segments[line])
        return direction * b.flow[line] <= limit_mw[line] + excess

    b.loading = pyo.Constraint(limited, [1, -1], rule=loading)
    activation = sum(
        fleet.energy_usd_per_mw[i]
        * (market.up_price_factor * b.up[i] + market.down_price_factor * b.down[i])
        for i in b.I
    )
    heat = sum(slope[pair] * b.excess[pair] for pair in pairs)
    b.cost = pyo.Expression(expr=activation + b.slack_cost + heat)
