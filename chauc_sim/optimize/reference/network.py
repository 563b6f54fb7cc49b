"""DC power flow by angles, with the nodal balance and its slacks, for one step."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.settings import MarketSettings
from chauc_sim.support.arrays import Bools, Floats


def add_flows(b: Any, grid: Grid, in_service: Bools) -> None:
    """Fill a block with `angle`, and the `flow` that follows from it."""
    b.B, b.L = pyo.RangeSet(0, len(grid.buses) - 1), pyo.RangeSet(0, len(grid.lines) - 1)
    b.angle = pyo.Var(b.B)
    b.flow = pyo.Var(b.L)
    b.angle[0].fix(0)

    def ohm(b: Any, line: int) -> Any:
        across = b.angle[grid.from_bus[line]] - b.angle[grid.to_bus[line]]
        flow = across / grid.lines[line].reactance_pu - grid.phase_shift_mw[line]
        return b.flow[line] == (flow if in_service[line] else 0)

    b.ohm = pyo.Constraint(b.L, rule=ohm)


def export(b: Any, grid: Grid, bus: int) -> Any:
    leaving = sum(b.flow[line] for line in np.flatnonzero(grid.from_bus == bus))
    return leaving - sum(b.flow[line] for line in np.flatnonzero(grid.to_bus == bus))


def add_network(
    b: Any,
    grid: Grid,
    market: MarketSettings,
    in_service: Bools,
    load_mw: Floats,
    renewable_mw: Floats,
    output: Mapping[int, Any],
    injection: Mapping[int, Any],
    slacks_mw: tuple[Floats, Floats],
) -> None:
    """Fill a block with `flow`, the three slacks, their `balance` and `slack_cost`.

    `output` goes by unit, and the devices' `injection` by bus.
    """
    add_flows(b, grid, in_service)
    shed_mw, over_generation_mw = slacks_mw
    b.curtail = pyo.Var(b.B, bounds=lambda _, n: (0, renewable_mw[n]))
    b.shed = pyo.Var(b.B, bounds=lambda _, n: (0, shed_mw[n]))
    b.over_generation = pyo.Var(b.B, bounds=lambda _, n: (0, over_generation_mw[n]))

    def balance(b: Any, n: int) -> Any:
        generation = sum(output[i] for i in np.flatnonzero(grid.unit_bus == n).tolist())
        generation += injection.get(n, 0)
        slack = b.shed[n] - b.curtail[n] - b.over_generation[n]
        return generation - export(b, grid, n) + slack == load_mw[n] - renewable_mw[n]

    b.balance = pyo.Constraint(b.B, rule=balance)
    shed_usd = market.lost_load_usd_per_mwh * sum(b.shed.values())
    over_generation_usd = market.over_generation_usd_per_mwh * sum(b.over_generation.values())
    b.slack_cost = pyo.Expression(expr=STEP_H * (shed_usd + over_generation_usd))
