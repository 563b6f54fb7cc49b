"""The SCED's look-ahead: a dispatch for each advisory interval, joined by a ramp envelope."""

from typing import Any

import attrs
import numpy as np
import pyomo.environ as pyo

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.fleet import Fleet, fleet_of
from chauc_sim.optimize.look_ahead import (
    AS_PLANNED,
    CALLED_NEXT,
    CALLED_NOW,
    NO_INTERVAL,
    AdvisoryDispatch,
    LookAheadProblem,
)
from chauc_sim.optimize.reference.redispatch import add_soft_network
from chauc_sim.optimize.reference.solver import values


def add_look_ahead(w: Any, ahead: LookAheadProblem, present: Any, tie_usd: float) -> None:
    """Start options (D4) and the cost of the advisory intervals (D6), our own.

    It fills a block with each unit's `option`, each `interval`, and their `cost`. `present` is the
    block of the binding interval, the only one whose fast starts are carried out.
    """
    fleet = fleet_of(ahead.later.grid.units, ahead.later.market.fuel_segments)
    dearer_usd = np.broadcast_to(ahead.later.dearer_usd_per_mwh, ahead.on[AS_PLANNED].shape)
    units, options = range(len(fleet.min_mw)), (AS_PLANNED, CALLED_NEXT, CALLED_NOW)
    callable_, steps_an_hour = np.isfinite(ahead.call_usd), STEP_H / ahead.later.step_h
    w.option = pyo.Var(
        options, units, within=pyo.Binary, bounds=lambda _, c, i: (0, int(callable_[i] or not c))
    )
    w.one_option = pyo.Constraint(
        units, rule=lambda w, i: sum(w.option[c, i] for c in options) == 1
    )
    acts_now = [i for i in units if present.called[i].ub]
    w.called_now = pyo.Constraint(
        acts_now, rule=lambda w, i: present.called[i] == w.option[CALLED_NOW, i]
    )

    def interval(b: Any, k: int) -> None:
        def chosen(by_option: Any, i: int) -> Any:
            return sum(float(by_option[c, k, i]) * w.option[c, i] for c in options)

        b.on = pyo.Expression(units, rule=lambda _, i: chosen(ahead.on, i))
        b.output = pyo.Var(units)
        b.lower_limit = pyo.Constraint(
            units, rule=lambda b, i: b.output[i] >= fleet.min_mw[i] * b.on[i]
        )
        most_mw = ahead.on * ahead.ceiling_mw
        b.upper_limit = pyo.Constraint(units, rule=lambda b, i: b.output[i] <= chosen(most_mw, i))
        _add_fuel(b, fleet.dearer(dearer_usd[k]))
        add_soft_network(b, attrs.evolve(ahead.later, in_service=ahead.in_service[k]), k, b.output)
        for n in b.B:
            b.shed[n].setub(ahead.most_shed_mw[k, n])
            b.over_generation[n].setub(ahead.most_over_generation_mw[k, n])
        for c, least_mw in enumerate(ahead.channel_least_mw[k]):
            b.channel[c].bounds = least_mw, ahead.channel_most_mw[k, c]

    w.interval = pyo.Block(range(len(ahead.in_service)), rule=interval)
    blocks = present, *w.interval.values()
    _add_ramp_envelope(
        w, ahead, [[b.output[i] - fleet.min_mw[i] * b.on[i] for i in units] for b in blocks]
    )
    intervals = sum(
        steps * (b.fuel_cost + b.network_cost + b.device_cost)
        for steps, b in zip(ahead.later.probability, w.interval.values(), strict=True)
    )
    calls = sum(
        (ahead.call_usd[i] * steps_an_hour + c * tie_usd) * w.option[c, i]
        for c in options[1:]
        for i in np.flatnonzero(callable_).tolist()
    )
    w.cost = pyo.Expression(expr=intervals + calls + steps_an_hour * w.ramp_cost)


def _add_fuel(b: Any, fleet: Fleet) -> None:
    breakpoints = [(i, k) for i in b.on for k in range(fleet.knee_mw.shape[1])]
    b.past_breakpoint = pyo.Var(breakpoints, within=pyo.NonNegativeReals)

    def fuel_segment(b: Any, i: int, k: int) -> Any:
        past = b.output[i] - (fleet.min_mw[i] + fleet.knee_mw[i, k]) * b.on[i]
        # The first slope may be negative, so its segment is an equality.
        return b.past_breakpoint[i, k] >= past if k else b.past_breakpoint[i, k] == past

    b.fuel_segment = pyo.Constraint(breakpoints, rule=fuel_segment)
    slopes = sum(fleet.slope_step[i, k] * b.past_breakpoint[i, k] for i, k in breakpoints)
    b.fuel_cost = pyo.Expression(expr=slopes + sum(fleet.min_usd[i] * b.on[i] for i in b.on))


def _add_ramp_envelope(w: Any, ahead: LookAheadProblem, above: list[Any]) -> None:
    """Soft ramp limits between intervals, on output above the minimum: (D5), our own."""
    envelope = ahead.envelope
    pairs = [tuple(pair) for pair in np.argwhere(envelope.binds).tolist()]
    w.overrun = pyo.Var(pairs, within=pyo.NonNegativeReals)

    def ramp(w: Any, row: int, i: int, side: int) -> Any:
        start, end = (
            0 if k == NO_INTERVAL else above[k][i] for k in (envelope.start[row], envelope.end[row])
        )
        bound_mw = envelope.most_mw[row, i] if side > 0 else -envelope.least_mw[row, i]
        if np.isinf(bound_mw):
            return pyo.Constraint.Skip
        return side * (end - start) <= bound_mw + w.overrun[row, i]

    w.ramp = pyo.Constraint([(*pair, side) for pair in pairs for side in (1, -1)], rule=ramp)
    usd = sum(envelope.usd_per_mw[row] * w.overrun[row, i] for row, i in pairs)
    w.ramp_cost = pyo.Expression(expr=usd)


def advisory_of(w: Any, ahead: LookAheadProblem) -> AdvisoryDispatch:
    intervals = list(w.interval.values())
    overrun_mw = np.zeros(ahead.envelope.least_mw.shape)
    for pair, overrun in w.overrun.items():
        overrun_mw[pair] = overrun.value

    def by_interval(name: str, like: Any) -> Any:
        return values(getattr(b, name) for b in intervals) if like.size else np.zeros(like.shape)

    return AdvisoryDispatch(
        values([w.option]).reshape(3, -1).argmax(axis=0),
        by_interval("output", ahead.on[AS_PLANNED]),
        by_interval("channel", ahead.channel_least_mw),
        by_interval("curtail", ahead.most_shed_mw),
        by_interval("shed", ahead.most_shed_mw),
        by_interval("over_generation", ahead.most_shed_mw),
        by_interval("flow", ahead.in_service),
        overrun_mw,
    )
