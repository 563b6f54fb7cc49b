"""The security-constrained economic dispatch (SCED) of one real-time step, with fast starts."""

from typing import Any

import attrs
import numpy as np
import pyomo.environ as pyo

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import NO_CONTINGENCY, BindingLimits, Redispatch, binding_limits
from chauc_sim.optimize.fleet import Fleet, fleet_in
from chauc_sim.optimize.look_ahead import DispatchSolution, LookAheadProblem
from chauc_sim.optimize.lp.redispatch import activation_usd_per_mw
from chauc_sim.optimize.problem import DispatchProblem, FastStartOffers, Setpoint
from chauc_sim.optimize.real_time.dispatch import TIMED_OUT, moving_usd
from chauc_sim.optimize.reference.devices import add_deviations, add_stores, device_use
from chauc_sim.optimize.reference.look_ahead import add_look_ahead, advisory_of
from chauc_sim.optimize.reference.redispatch import add_redispatch, add_soft_network
from chauc_sim.optimize.reference.solver import solve_model, values
from chauc_sim.optimize.sced import TIE_BREAK_USD_PER_MW
from chauc_sim.settings import SolverSettings


def real_time_model(
    step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem | None
) -> Any:
    """The SCED and its objective: (D1), after Roh and Kim (15) and (20)."""
    fleet = fleet_in(step)
    m = pyo.ConcreteModel("real-time")
    _add_units(m, step, setpoint, fleet)
    add_soft_network(m, step, 0, m.output)
    for slack, caps_mw in (
        (m.shed, setpoint.most_shed_mw),
        (m.over_generation, setpoint.most_over_generation_mw),
    ):
        for n, most_mw in enumerate(() if caps_mw is None else caps_mw):
            slack[n].setub(most_mw)

    planned_curtailment_mw = step.renewable_mw[0] - setpoint.renewable_mw
    m.curtailment_deviation = pyo.Var(m.B)
    m.unplanned_shed = pyo.Var(m.B, within=pyo.NonNegativeReals)
    m.curtailment_size = pyo.Constraint(
        m.B,
        [1, -1],
        rule=lambda m, n, s: (
            m.curtailment_deviation[n] >= s * (m.curtail[n] - planned_curtailment_mw[n])
        ),
    )
    m.shed_size = pyo.Constraint(
        m.B, rule=lambda m, n: m.unplanned_shed[n] >= m.shed[n] - setpoint.shed_mw[n]
    )
    deviations = sum(
        sum(x.values()) for x in (m.up, m.down, m.called, m.curtailment_deviation, m.unplanned_shed)
    )
    add_stores(m, step.devices, [m], step.step_h)
    if step.devices:
        add_deviations(m, step.devices.within_limits_mw(setpoint.devices)[0])
        deviations += sum(m.deviation.values())
    cost = m.units_cost + m.network_cost + m.device_cost + m.stores_cost
    if ahead:
        m.look_ahead = pyo.Block()
        add_look_ahead(m.look_ahead, ahead, m, TIE_BREAK_USD_PER_MW)
        cost += m.look_ahead.cost
    m.objective = pyo.Objective(expr=cost + TIE_BREAK_USD_PER_MW * deviations)
    return m


def _add_units(m: Any, step: DispatchProblem, setpoint: Setpoint, fleet: Fleet) -> None:
    """Output limits (D2) and redispatch cost (D3), after Roh and Kim (15) and (16a) to (16d).

    `called` is whether a fast-start offer is taken. `units_cost` leaves out the scheduled fuel.
    """
    market, base_mw, units = step.market, setpoint.output_mw, range(len(setpoint.on))
    fast_starts = setpoint.fast_starts or FastStartOffers(
        np.full(len(units), np.inf), setpoint.ceiling_mw
    )
    callable_ = np.isfinite(fast_starts.usd)
    idle = callable_ & (setpoint.on == 0)
    kind = pyo.Binary if callable_.any() else pyo.UnitInterval
    m.called = pyo.Var(units, within=kind, bounds=lambda _, i: (0, int(callable_[i])))
    m.on = pyo.Expression(units, rule=lambda m, i: setpoint.on[i] + int(idle[i]) * m.called[i])
    planned = {i: base_mw[i] * m.on[i] for i in units}
    add_redispatch(m, step, fleet, m.on, planned, within_ramps=not step.true_cost)

    floor_mw = np.broadcast_to(setpoint.floor_mw, len(units))
    ceiling_mw = setpoint.on * setpoint.ceiling_mw
    more_mw = fast_starts.ceiling_mw - ceiling_mw
    m.lower_limit = pyo.Constraint(m.I, rule=lambda m, i: m.output[i] >= floor_mw[i] * m.on[i])
    m.upper_limit = pyo.Constraint(
        m.I, rule=lambda m, i: m.output[i] <= ceiling_mw[i] + more_mw[i] * m.called[i]
    )

    breakpoints = [(i, k) for i in units for k in range(fleet.knee_mw.shape[1])]
    knee_mw = fleet.min_mw[:, None] + fleet.knee_mw
    m.past_breakpoint = pyo.Var(breakpoints, within=pyo.NonNegativeReals)

    def fuel_segment(m: Any, i: int, k: int) -> Any:
        past = m.output[i] - knee_mw[i, k] * m.on[i]
        # The first slope may be negative, so its segment is an equality.
        return m.past_breakpoint[i, k] >= past if k else m.past_breakpoint[i, k] == past

    m.fuel_segment = pyo.Constraint(breakpoints, rule=fuel_segment)
    up_usd, down_usd = activation_usd_per_mw(market, fleet)
    base_usd = fleet.fuel_usd(np.ones(len(units)), base_mw)

    def cost(i: int) -> Any:
        call = (fast_starts.usd[i] + idle[i] * base_usd[i]) * m.called[i] if callable_[i] else 0
        slopes = sum(usd * m.past_breakpoint[i, k] for k, usd in enumerate(fleet.slope_step[i]))
        more_fuel = slopes + (fleet.min_usd[i] - base_usd[i]) * m.on[i]
        if step.true_cost:
            return call + more_fuel
        linear = fleet.energy_usd_per_mw[i]
        activation = up_usd[i] * m.up[i] + down_usd[i] * m.down[i]
        # The quadratic fuel term is what is left of the fuel cost without its linear term.
        quadratic = more_fuel - linear * (m.up[i] - m.down[i]) if fleet.quadratic[i] else 0
        return call + activation + quadratic

    m.units_cost = pyo.Expression(expr=sum(cost(i) for i in units))


def solve_real_time(
    step: DispatchProblem,
    setpoint: Setpoint,
    ahead: LookAheadProblem | None,
    settings: SolverSettings,
) -> DispatchSolution:
    """Solve the SCED. Its LMPs are the duals of the nodal balance: (P1), our own addition."""
    if ahead:
        setpoint = setpoint.paid_ahead(ahead.call_usd)
    m, note = real_time_model(step, setpoint, ahead), None
    choices = [each for each in m.component_data_objects(pyo.Var) if each.is_binary()]
    # The time limit ends a search among integers. A linear program is always solved to its end.
    unhurried = attrs.evolve(settings, time_limit_s=None)
    results = solve_model(m, settings if choices else unhurried)
    if results.termination_condition.name == "maxTimeLimit":
        note = TIMED_OUT
    # Only a linear program has duals.
    if choices:
        for choice in choices:
            choice.domain, choice.bounds = pyo.UnitInterval, (round(choice.value or 0),) * 2
        results = solve_model(m, unhurried)
    duals = results.solution_loader.get_duals()
    on, output_mw = values([m.on, m.output])
    curtailment_mw, shed_mw, over_generation_mw = values([m.curtail, m.shed, m.over_generation])
    now = Redispatch(
        output_mw=output_mw,
        curtailment_mw=curtailment_mw,
        shed_mw=shed_mw,
        over_generation_mw=over_generation_mw,
        price_usd_per_mwh=np.array([duals[row] for row in m.balance.values()]) / STEP_H,
        flow_mw=values([m.flow])[0],
        reserve_usd=moving_usd(step, on, on * setpoint.output_mw, output_mw),
        on=on.round(),
        insecure_mw=values([m.post_contingency_overload])[0] if step.security else None,
        binding=_binding(m, step, duals),
        solver_note=note,
        **{name: mw[0] for name, mw in device_use(m, step.devices, [m]).items()},
    )
    return DispatchSolution(now, advisory_of(m.look_ahead, ahead) if ahead else None)


def _binding(m: Any, step: DispatchProblem, duals: Any) -> BindingLimits:
    states = [(NO_CONTINGENCY, m, m.loading, step.limit_mw[0])]
    if step.security:
        emergency_mw = step.security.emergency_mw[0]
        states += [(lost, c, c.emergency, emergency_mw) for lost, c in m.contingency.items()]
    parts = [
        binding_limits(
            step=0,
            line=(lines := [line for line, _ in rows]),
            contingency=lost,
            flow_mw=values([block.flow])[0][lines],
            limit_mw=limit_mw[lines],
            shadow_price_usd_per_mwh=[abs(duals[row]) / STEP_H for row in rows.values()],
        )
        for lost, block, rows, limit_mw in states
    ]
    return np.sort(np.concatenate(parts))
