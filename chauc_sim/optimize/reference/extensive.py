"""The security-constrained unit commitment (SCUC), with all its scenarios: the extensive form."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import Commitment
from chauc_sim.optimize.fleet import Fleet, fleet_in, fleet_of, reserve_limit_mw
from chauc_sim.optimize.lp.slacks import slack_limits_mw
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.optimize.reference.devices import add_channels, add_stores, device_use
from chauc_sim.optimize.reference.network import add_network, add_security
from chauc_sim.optimize.reference.redispatch import add_error_scenario
from chauc_sim.optimize.reference.solver import solve_model, values
from chauc_sim.optimize.reference.units import add_units
from chauc_sim.settings import SolverSettings


def extensive_form(problem: CommitmentProblem) -> Any:
    """Objective (U1) and line limits (U2), after Roh and Kim (12), (17), (14g) and (14h).

    Its blocks are `units`, `network[t]`, `reserve[t]` and `scenario[t, s]`.
    """
    grid, market, stage = problem.grid, problem.market, problem.scenario_stage
    fleet = fleet_of(grid.units, market.fuel_segments)
    m = pyo.ConcreteModel("day-ahead")
    m.units = pyo.Block()
    add_units(m.units, problem, fleet)
    steps, units = m.units.T, m.units.I
    m.network, m.reserve = pyo.Block(steps), pyo.Block(steps)
    m.scenario = pyo.Block([(t, s) for t, x in enumerate(stage) for s in range(len(x.probability))])

    on = [{i: m.units.u[t, i] for i in units} for t in steps]
    output = [{i: m.units.output[t, i] for i in units} for t in steps]
    shed_mw, over_generation_mw = slack_limits_mw(grid, problem.load_mw, problem.devices)
    for t in steps:
        injection = add_channels(m.network[t], problem.devices, t, one_way=not problem.relaxed)
        given = problem.in_service[t], problem.load_mw[t], problem.renewable_mw[t]
        add_network(
            m.network[t],
            grid,
            market,
            *given,
            output[t],
            injection,
            (shed_mw[t], over_generation_mw[t]),
        )
        for line, limit_mw in enumerate(problem.limit_mw[t]):
            m.network[t].flow[line].bounds = -limit_mw, limit_mw
        add_security(m.network[t], grid, problem.in_service[t], problem.security, t)
        _add_reserve(m.reserve[t], problem, t, fleet, m.units)
    add_stores(m, problem.devices, list(m.network.values()), STEP_H)
    for t, s in m.scenario:
        add_error_scenario(
            m.scenario[t, s], stage[t], s, fleet_in(stage[t]), on[t], output[t], m.network[t]
        )

    first_stage = m.stores_cost + sum(m.units.cost[t] + m.reserve[t].cost for t in steps)
    first_stage += sum(b.device_cost + b.slack_cost + b.security_cost for b in m.network.values())
    expected = sum(stage[t].probability[s] * m.scenario[t, s].cost for t, s in m.scenario)
    m.expected_recourse = pyo.Expression(expr=expected)
    m.objective = pyo.Objective(expr=first_stage + m.expected_recourse)
    return m


def _add_reserve(b: Any, problem: CommitmentProblem, t: int, fleet: Fleet, units: Any) -> None:
    """Spinning reserve: (U8), after Roh and Kim (14d) to (14f)."""
    limit_mw, max_mw = reserve_limit_mw(problem, fleet)[t], problem.max_mw[t]
    on, output, r = ([each[t, i] for i in units.I] for each in (units.u, units.output, units.r))
    b.I = pyo.RangeSet(0, len(limit_mw) - 1)
    b.shortfall = pyo.Var(within=pyo.NonNegativeReals)
    b.total = pyo.Var(bounds=(problem.reserve_mw[t], None))
    b.response = pyo.Constraint(b.I, rule=lambda b, i: r[i] <= limit_mw[i] * on[i])
    b.headroom = pyo.Constraint(b.I, rule=lambda b, i: r[i] <= max_mw[i] * on[i] - output[i])
    b.requirement = pyo.Constraint(expr=sum(r) + b.shortfall >= b.total)
    if problem.reserve.largest_unit:
        b.largest_unit = pyo.Constraint(b.I, rule=lambda b, i: b.total >= output[i] + r[i])
    b.cost = pyo.Expression(
        expr=problem.market.reserve_shortfall_usd_per_mwh * STEP_H * b.shortfall
    )


def solve_extensive(problem: CommitmentProblem, settings: SolverSettings) -> Commitment:
    m = extensive_form(problem)
    results = solve_model(m, settings)
    on, output_mw, reserve_mw = values([m.units.u, m.units.output, m.units.r]).reshape(
        3, problem.steps, -1
    )
    networks = list(m.network.values())
    objective_usd = float(pyo.value(m.objective))
    bound_usd = objective_usd if problem.relaxed else results.objective_bound
    cost_usd = values([m.units.cost])[0]
    if problem.devices:
        channel_mw = values(b.channel for b in networks)
        cost_usd += STEP_H * problem.devices.channels.cost_usd_per_h(channel_mw)
    return Commitment(
        on=on if problem.relaxed else on.round(),
        output_mw=output_mw,
        reserve_mw=reserve_mw,
        curtailment_mw=values(b.curtail for b in networks),
        shed_mw=values(b.shed for b in networks),
        over_generation_mw=values(b.over_generation for b in networks),
        flow_mw=values(b.flow for b in networks),
        reserve_shortfall_mw=values(b.shortfall for b in m.reserve.values())[:, 0],
        cost_usd=cost_usd,
        expected_recourse_usd=float(pyo.value(m.expected_recourse)),
        objective_usd=objective_usd,
        bound_usd=-np.inf if bound_usd is None else min(float(bound_usd), objective_usd),
        insecure_mw=values(b.post_contingency_overload for b in networks)
        if problem.security
        else None,
        **device_use(m, problem.devices, networks),
    )
