"""Steps to dispatch, as the SCED takes them: limits, and the price of passing each."""

from collections.abc import Sequence
from datetime import datetime, timedelta

import attrs
import numpy as np

from chauc_sim.forecast import spread
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.conditions import Conditions
from chauc_sim.lines.expected_loss_of_life import Outlook, expected_curves
from chauc_sim.lines.loss_of_life import LossOfLifeCurves
from chauc_sim.lines.ratings import equipment_limits
from chauc_sim.optimize.device_limits import DeviceLimits, free_mw
from chauc_sim.optimize.problem import DispatchProblem, Security
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.system.health import Health
from chauc_sim.system.limits import Limits
from chauc_sim.system.state import SystemState


def security(system: SystemState, emergency_mw: Floats) -> Security | None:
    settings = system.scenario.security
    lines = contingency.chosen(system.grid, settings.contingencies)
    return Security(lines, emergency_mw, settings.insecure_usd_per_mwh) if lines.any() else None


def device_limits(
    system: SystemState, times: Sequence[datetime], span: timedelta
) -> DeviceLimits | None:
    present = (system.known_events.present(kind, times, span) for kind in ("link", "storage"))
    return DeviceLimits.of(system.case, times, *present)


def dispatch_problems(
    system: SystemState,
    times: Sequence[datetime],
    conditions: Conditions,
    health: Health,
    probability: Floats,
    load_mw: Floats,
    renewable_mw: Floats,
    ratings: Limits,
    span: timedelta,
) -> tuple[DispatchProblem, ...]:
    """Steps to dispatch, given output and ratings as outcomes by steps by assets.

    Load is so too, or else the same in every outcome.
    """
    known_events, grid, scenario = system.known_events, system.grid, system.scenario
    in_service, dynamic = known_events.in_service(times, span), known_events.dynamic(times, span)
    prices_wear = _priced(system, times)
    # A line is derated for some other cause than annealing, so no price lifts that limit.
    priced = dynamic & prices_wear & (known_events.derating(times, span) == 1)
    held = np.array([[known_events.policy(time).real_time_margin] for time in times])
    limit_mw = np.minimum(
        ratings.free_mw * np.where(dynamic & ~prices_wear, held, 1), ratings.normal_mw
    )
    limit_mw = np.where(priced, ratings.free_mw, limit_mw)
    margin_mw = np.zeros(dynamic.shape)
    spare_mw = ratings.normal_mw[:, dynamic] - limit_mw[:, dynamic]
    margin_mw[dynamic] = probability @ spare_mw.clip(0)
    clearance_mw = _clearance_mw(system, times, conditions, limit_mw, probability)
    if scenario.market.real_time_limits == "none":
        equipment_mw = equipment_limits(grid).normal_mw
        limit_mw, margin_mw = np.where(priced, limit_mw, equipment_mw), 0 * margin_mw
    curves: LossOfLifeCurves | None = None
    if priced.any():
        lines = np.flatnonzero(priced.any(axis=0))
        curves, own = _curves(system, times[0], conditions, health, lines), priced[:, lines]
        limit_mw[..., lines] = (limit_mw[..., lines] + own * curves.begins_mw).clip(0)
        above_mw = curves.clearance_mw - curves.begins_mw
        # A maximum temperature may be reached before annealing begins.
        limit_mw[..., lines] = (limit_mw[..., lines] + own * np.fmin(above_mw, 0)).clip(0)
        clearance_mw[:, lines] = np.where(own, above_mw.clip(0), clearance_mw[:, lines])
        if np.isfinite(ceiling_mw := ratings.ceiling_mw[:, lines]).any():
            # No price lifts these. Outcomes share a curve, which bends at their mean room.
            lowered_mw = own * (limit_mw[..., lines] - ceiling_mw).clip(0)
            limit_mw[..., lines] -= lowered_mw
            clearance_mw[:, lines] += _expected(probability, lowered_mw)
            to_ceiling_mw = (ceiling_mw - _expected(probability, limit_mw[..., lines])).clip(0)
            curves = curves.dearer_beyond(
                to_ceiling_mw, scenario.market.overload_usd_per_mwh * STEP_H
            )
    if scenario.security.shed_above_emergency:
        # Loss of life may begin only above that rating, if the conductor is cool or is ACSS.
        limit_mw = np.where(np.isinf(limit_mw), np.inf, np.minimum(limit_mw, ratings.emergency_mw))
        clearance_mw = np.fmin(
            clearance_mw, _expected(probability, room_mw(limit_mw, ratings.emergency_mw))
        )
    at_bus_mw, devices = free_mw(system.case, renewable_mw), device_limits(system, times, span)
    max_mw, dearer_usd = system.unit_max_mw(times, span), system.dearer_usd_per_mwh(times, span)
    return tuple(
        DispatchProblem(
            grid,
            scenario.market,
            in_service[t],
            load_mw[..., t, :],
            probability,
            at_bus_mw[:, t],
            limit_mw[:, t],
            curves.at(t, priced[t]) if curves else None,
            security(system, ratings.emergency_mw[:, t]),
            scenario.real_time.true_cost,
            margin_mw=margin_mw[t] if margin_mw[t].any() else None,
            margin_usd_per_mwh=margin_usd_per_mwh(scenario),
            clearance_mw=None if np.isnan(clearance_mw[t]).all() else clearance_mw[t],
            devices=devices.in_step(t, load_mw[..., t, :], renewable_mw[:, t]) if devices else None,
            max_mw=max_mw[t],
            dearer_usd_per_mwh=dearer_usd[t],
        )
        for t in range(len(times))
    )


def _priced(system: SystemState, times: Sequence[datetime]) -> Bools:
    """Whether loss of life is priced in place of a limit on DLR lines, as steps by one."""
    prices = np.array([[system.known_events.policy(time).rules.prices_wear] for time in times])
    return np.asarray(prices.astype(bool) & system.scenario.dlr.price_wear)


def _curves(
    system: SystemState, time: datetime, conditions: Conditions, health: Health, lines: Ints
) -> LossOfLifeCurves:
    loss_of_life, scenario = system.known_events.loss_of_life(time), system.scenario
    survey = system.survey
    surveyed = survey is not None and survey.chains.several[lines].any()
    if not (scenario.real_time.expected_wear or surveyed):
        return loss_of_life.curves(health.lots_pct, conditions, lines)
    shares = spread.quantiles(spread.no_counts()) if health.spread is None else health.spread
    if not scenario.real_time.expected_wear:
        shares = np.ones(shares.shape)
    outlook = Outlook(shares, system.step_h, scenario.conductor.inertia, health.temperature_c)
    if survey and surveyed:
        by_line, unseen = survey.spreads(lines, shares)
        outlook = attrs.evolve(outlook, spread=by_line, unseen=unseen)
    return expected_curves(loss_of_life, health.lots_pct, conditions, lines, outlook)


def room_mw(limit_mw: Floats, higher_mw: Floats) -> Floats:
    """How far some limits lie above others, or NaN where a line has none."""
    limited = np.isfinite(limit_mw) & np.isfinite(higher_mw)
    between_mw = np.full(limit_mw.shape, np.nan)
    np.subtract(higher_mw, limit_mw, out=between_mw, where=limited)
    return np.asarray(np.maximum(between_mw, 0))


def margin_usd_per_mwh(scenario: Scenario) -> float:
    """The penalty factor on flow between a derated limit and the rating.

    Its default is below VOLL, since shedding load to keep the derated limit is a weaker baseline.
    """
    return min(scenario.real_time.margin_usd_per_mwh, scenario.market.overload_usd_per_mwh)


def _clearance_mw(
    system: SystemState,
    times: Sequence[datetime],
    conditions: Conditions,
    limit_mw: Floats,
    probability: Floats,
) -> Floats:
    """How far above its usual limit each line is in balance at its maximum temperature."""
    thermal = system.thermal(times[0])
    clearance_mw = np.full(limit_mw.shape[1:], np.nan)
    if len(lines := np.flatnonzero(thermal.overhead & ~np.isnan(thermal.max_c))):
        hottest_mw = thermal.rating_mw(conditions, thermal.max_c)[:, lines]
        usual_mw = _expected(probability, limit_mw[..., lines])
        clearance_mw[:, lines] = (hottest_mw - usual_mw).clip(0)
    return clearance_mw


def _expected(probability: Floats, by_outcome: Floats) -> Floats:
    if len(probability) == 1:
        return np.asarray(probability[0] * by_outcome[0])
    return np.tensordot(probability, by_outcome, 1)
