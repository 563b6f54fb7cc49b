"""The points that a dispatch looks ahead to: a balancing block for each, joined by reach."""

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
    NO_POINT,
    AdvisoryDispatch,
    LookAheadProblem,
)
from chauc_sim.optimize.reference.redispatch import add_soft_network
from chauc_sim.optimize.reference.solver import values


def add_look_ahead(w: Any, ahead: LookAheadProblem, present: Any, tie_usd: float) -> None:
    """Fill a block with each unit's `course`, a `point` for each, and their `cost`.

    `present` is the block of the present step, whose calls are those that are made now.
    """
    fleet = fleet_of(ahead.later.grid.units, ahead.later.market.fuel_segments)
    dearer_usd = np.broadcast_to(ahead.later.dearer_usd_per_mwh, ahead.on[AS_PLANNED].shape)
    units, courses = range(len(fleet.min_mw)), (AS_PLANNED, CALLED_NEXT, CALLED_NOW)
    callable_, steps_an_hour = np.isfinite(ahead.call_usd), STEP_H / ahead.later.step_h
    w.course = pyo.Var(
        courses, units, within=pyo.Binary, bounds=lambda _, c, i: (0, int(callable_[i] or not c))
    )
    w.one = pyo.Constraint(units, rule=lambda w, i: sum(w.course[c, i] for c in courses) == 1)
    acts_now = [i for i in units if present.called[i].ub]
    w.now = pyo.Constraint(acts_now, rule=lambda w, i: present.called[i] == w.course[CALLED_NOW, i])

    def point(b: Any, k: int) -> None:
        def chosen(by_course: Any, i: int) -> Any:
            return sum(float(by_course[c, k, i]) * w.course[c, i] for c in courses)

        b.on = pyo.Expression(units, rule=lambda _, i: chosen(ahead.on, i))
        b.output = pyo.Var(units)
        b.least = pyo.Constraint(units, rule=lambda b, i: b.output[i] >= fleet.min_mw[i] * b.on[i])
        most_mw = ahead.on * ahead.ceiling_mw
        b.most = pyo.Constraint(units, rule=lambda b, i: b.output[i] <= chosen(most_mw, i))
        _add_fuel(b, fleet.dearer(dearer_usd[k]))
        add_soft_network(b, attrs.evolve(ahead.later, in_service=ahead.in_service[k]), k, b.output)
        for n in b.B:
            b.shed[n].setub(ahead.most_shed_mw[k, n])
            b.over_generation[n].setub(ahead.most_over_generation_mw[k, n])
        for c, least_mw in enumerate(ahead.channel_least_mw[k]):
            b.channel[c].bounds = least_mw, ahead.channel_most_mw[k, c]

    w.point = pyo.Block(range(len(ahead.in_service)), rule=point)
    blocks = present, *w.point.values()
    _add_reach(w, ahead, [[b.output[i] - fleet.min_mw[i] * b.on[i] for i in units] for b in blocks])
    points = sum(
        steps * (b.fuel_cost + b.network_cost + b.device_cost)
        for steps, b in zip(ahead.later.probability, w.point.values(), strict=True)
    )
    calls = sum(
        (ahead.call_usd[i] * steps_an_hour + c * tie_usd) * w.course[c, i]
        for c in courses[1:]
        for i in np.flatnonzero(callable_).tolist()
    )
    w.cost = pyo.Expression(expr=points + calls + steps_an_hour * w.reach_cost)


def _add_fuel(b: Any, fleet: Fleet) -> None:
    knees = [(i, k) for i in b.on for k in range(fleet.knee_mw.shape[1])]
    b.beyond = pyo.Var(knees, within=pyo.NonNegativeReals)

    def knee(b: Any, i: int, k: int) -> Any:
        past = b.output[i] - (fleet.min_mw[i] + fleet.knee_mw[i, k]) * b.on[i]
        return b.beyond[i, k] >= past if k else b.beyond[i, k] == past  # that may have a refund

    b.knee = pyo.Constraint(knees, rule=knee)
    slopes = sum(fleet.slope_step[i, k] * b.beyond[i, k] for i, k in knees)
    b.fuel_cost = pyo.Expression(expr=slopes + sum(fleet.min_usd[i] * b.on[i] for i in b.on))


def _add_reach(w: Any, ahead: LookAheadProblem, above: list[Any]) -> None:
    reach = ahead.reach
    pairs = [tuple(pair) for pair in np.argwhere(reach.binds).tolist()]
    w.overrun = pyo.Var(pairs, within=pyo.NonNegativeReals)

    def within_reach(w: Any, row: int, i: int, side: int) -> Any:
        start, end = (
            0 if k == NO_POINT else above[k][i] for k in (reach.start[row], reach.end[row])
        )
        bound_mw = reach.most_mw[row, i] if side > 0 else -reach.least_mw[row, i]
        if np.isinf(bound_mw):
            return pyo.Constraint.Skip
        return side * (end - start) <= bound_mw + w.overrun[row, i]

    w.reach = pyo.Constraint(
        [(*pair, side) for pair in pairs for side in (1, -1)], rule=within_reach
    )
    usd = sum(reach.usd_per_mw[row] * w.overrun[row, i] for row, i in pairs)
    w.reach_cost = pyo.Expression(expr=usd)


def advisory_of(w: Any, ahead: LookAheadProblem) -> AdvisoryDispatch:
    points = list(w.point.values())
    overrun_mw = np.zeros(ahead.reach.least_mw.shape)
    for pair, overrun in w.overrun.items():
        overrun_mw[pair] = overrun.value

    def at_points(name: str, like: Any) -> Any:
        return values(getattr(b, name) for b in points) if like.size else np.zeros(like.shape)

    return AdvisoryDispatch(
        values([w.course]).reshape(3, -1).argmax(axis=0),
        at_points("output", ahead.on[AS_PLANNED]),
        at_points("channel", ahead.channel_least_mw),
        at_points("curtail", ahead.most_shed_mw),
        at_points("shed", ahead.most_shed_mw),
        at_points("over_generation", ahead.most_shed_mw),
        at_points("flow", ahead.in_service),
        overrun_mw,
    )
