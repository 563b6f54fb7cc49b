"""What an error scenario and the SCED share: redispatch, and a network with soft line limits."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.lp.redispatch import (
    scenario_moving_usd_per_mw,
    scenario_prices_usd_per_mw,
    scenario_starts,
)
from chauc_sim.optimize.lp.slacks import slack_limits_mw
from chauc_sim.optimize.problem import DispatchProblem
from chauc_sim.optimize.reference.devices import add_channels, add_deviations
from chauc_sim.optimize.reference.network import add_network, add_security


def add_error_scenario(
    b: Any,
    step: DispatchProblem,
    outcome: int,
    fleet: Fleet,
    on: Any,
    planned: Any,
    first_stage: Any,
) -> None:
    """The recourse cost of one hour in one scenario: (C3), after Roh and Kim (17).

    It fills a block with `up`, `down`, `started` and `cost`. `on` and `planned` go by unit, and
    `first_stage` is the block that holds the schedule's channels.
    """
    add_redispatch(b, step, fleet, on, planned)
    up_usd, down_usd = scenario_prices_usd_per_mw(step, fleet)
    start_usd, start_mw = scenario_starts(step, fleet)
    b.started = pyo.Var(b.I, within=pyo.NonNegativeReals)
    b.while_off = pyo.Constraint(b.I, rule=lambda b, i: b.started[i] <= start_mw[i] * (1 - on[i]))
    add_soft_network(b, step, outcome, {i: b.output[i] + b.started[i] for i in b.I})
    units = sum(
        up_usd[i] * b.up[i] + down_usd[i] * b.down[i] + start_usd[i] * b.started[i] for i in b.I
    )
    b.cost = pyo.Expression(expr=units + b.network_cost + _devices_cost(b, step, first_stage))


def _devices_cost(b: Any, step: DispatchProblem, first_stage: Any) -> Any:
    """Devices move from their schedule at their own price and a little more. Storage may not."""
    if step.devices is None:
        return 0
    channels, every = step.devices.channels, list(b.channel)
    add_deviations(b, first_stage.channel)
    held = every[channels.discharge] + every[channels.charge]
    b.held = pyo.Constraint(held, rule=lambda b, c: b.channel[c] == first_stage.channel[c])
    moving_usd = scenario_moving_usd_per_mw(channels)
    moving = sum(moving_usd[c] * b.deviation[c] for c in every)
    return b.device_cost - first_stage.device_cost + moving


def add_redispatch(
    b: Any, step: DispatchProblem, fleet: Fleet, on: Any, planned: Any, *, within_ramps: bool = True
) -> None:
    """Redispatch `up` and `down`, and the `output`: (C1), after Roh and Kim (19a) to (19d)."""
    up_mw, down_mw = (
        np.minimum(ramp_mw if within_ramps else np.inf, fleet.max_mw)
        for ramp_mw in (fleet.ramp_up_mw, fleet.ramp_down_mw)
    )
    b.I = pyo.RangeSet(0, len(up_mw) - 1)
    b.up = pyo.Var(b.I, within=pyo.NonNegativeReals)
    b.down = pyo.Var(b.I, within=pyo.NonNegativeReals)
    b.output = pyo.Expression(b.I, rule=lambda b, i: planned[i] + b.up[i] - b.down[i])
    b.up_limit = pyo.Constraint(b.I, rule=lambda b, i: b.up[i] <= up_mw[i] * on[i])
    b.down_limit = pyo.Constraint(b.I, rule=lambda b, i: b.down[i] <= down_mw[i] * on[i])
    b.floor = pyo.Constraint(b.I, rule=lambda b, i: b.output[i] >= fleet.min_mw[i] * on[i])
    b.ceiling = pyo.Constraint(b.I, rule=lambda b, i: b.output[i] <= step.unit_max_mw[i] * on[i])


def add_soft_network(b: Any, step: DispatchProblem, outcome: int, output: Any) -> None:
    """A network with soft line limits, and its `network_cost`: (C2).

    The segments stand for the temperature variable of Roh and Kim (19h), (19i), (22a) and (22b).
    """
    limit_mw, renewable_mw = step.limit_mw[outcome], step.renewable_mw[outcome]
    load_mw = np.broadcast_to(step.load_mw, step.renewable_mw.shape)[outcome]
    # An error scenario must stay convex, so it may use a link both ways at once.
    one_way = bool(step.devices and step.devices.stores)
    injection = add_channels(b, step.devices, outcome, one_way=one_way)
    shed_mw, over_generation_mw = (
        np.broadcast_to(mw, step.renewable_mw.shape)[outcome]
        for mw in slack_limits_mw(step.grid, step.load_mw, step.devices)
    )
    given = load_mw, renewable_mw, output, injection, (shed_mw, over_generation_mw)
    add_network(b, step.grid, step.market, step.in_service, *given)
    add_security(b, step.grid, step.in_service, step.security, outcome)

    # Flow above a limit fills segments of rising price: loss of life, or the overload penalty.
    width_mw, slope = step.penalties()
    limited = np.flatnonzero(np.isfinite(limit_mw)).tolist()
    segments = {line: np.flatnonzero(width_mw[line] > 0).tolist() for line in limited}
    pairs = [(line, k) for line in limited for k in segments[line]]
    b.excess = pyo.Var(pairs, bounds=lambda _, line, k: (0, width_mw[line, k]))

    def loading(b: Any, line: int, direction: int) -> Any:
        excess = sum(b.excess[line, k] for k in segments[line])
        return direction * b.flow[line] <= limit_mw[line] + excess

    b.loading = pyo.Constraint(limited, [1, -1], rule=loading)
    excess_usd = sum(slope[pair] * b.excess[pair] for pair in pairs)
    b.network_cost = pyo.Expression(expr=b.slack_cost + excess_usd + b.security_cost)
