"""One step's DC power flow in voltage angles, its nodal balance, and N-1 security."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyomo.environ as pyo

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import network
from chauc_sim.optimize.problem import Security
from chauc_sim.settings import MarketSettings
from chauc_sim.support.arrays import Bools, Floats


def add_flows(b: Any, grid: Grid, in_service: Bools) -> None:
    """Fill a block with `angle` and `flow`. DC power flow: (N1), after Roh and Kim (14a)."""
    b.B, b.L = pyo.RangeSet(0, len(grid.buses) - 1), pyo.RangeSet(0, len(grid.lines) - 1)
    b.angle = pyo.Var(b.B)
    b.flow = pyo.Var(b.L)
    b.angle[0].fix(0)

    def dc_flow(b: Any, line: int) -> Any:
        across = b.angle[grid.from_bus[line]] - b.angle[grid.to_bus[line]]
        flow = across / grid.lines[line].reactance_pu - grid.phase_shift_mw[line]
        return b.flow[line] == (flow if in_service[line] else 0)

    b.dc_flow = pyo.Constraint(b.L, rule=dc_flow)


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
    """Nodal balance with priced slacks: (N2), after Roh and Kim (14b) and (14c).

    It fills a block with `flow`, the three slacks, `balance` and `slack_cost`. `output` goes by
    unit, and the devices' `injection` by bus.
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


def add_security(
    b: Any, grid: Grid, in_service: Bools, security: Security | None, row: int
) -> None:
    """N-1 security: (N5), our own. Each contingency has a copy of the network without its line.

    It adds `post_contingency_overload`, `security_cost` and `contingency[c]` to a block that has a
    network. `row` is the step or outcome whose emergency ratings hold.
    """
    if security is None:
        b.security_cost = pyo.Expression(expr=0)
        return
    emergency_mw = security.emergency_mw[row]
    credible = security.contingencies & network(grid, in_service).credible
    limited = np.flatnonzero(np.isfinite(emergency_mw)).tolist()
    b.post_contingency_overload = pyo.Var(b.L, within=pyo.NonNegativeReals)
    b.security_cost = pyo.Expression(
        expr=security.usd_per_mwh * STEP_H * sum(b.post_contingency_overload.values())
    )

    def contingency(c: Any, lost: int) -> None:
        add_flows(c, grid, in_service & (np.arange(len(grid.lines)) != lost))
        c.same_injections = pyo.Constraint(
            np.union1d(grid.from_bus, grid.to_bus).tolist(),
            rule=lambda c, n: export(c, grid, n) == export(b, grid, n),
        )
        c.emergency = pyo.Constraint(
            limited,
            [1, -1],
            rule=lambda c, k, direction: (
                direction * c.flow[k] <= emergency_mw[k] + b.post_contingency_overload[k]
            ),
        )

    b.contingency = pyo.Block(np.flatnonzero(credible).tolist(), rule=contingency)
