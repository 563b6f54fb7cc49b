"""How far each line's limit rose over a day, and which kind of limit bound the dispatch."""

from datetime import date

import numpy as np

from chauc_sim.agents.common.limits import Limits
from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import LIMIT_KINDS, Dispatch, RatingReport
from chauc_sim.grid.calendar import DAY, midnight
from chauc_sim.lines.ratings import equipment_limits
from chauc_sim.support.arrays import Bools, Floats, Ints

_REACHED, _ROUNDING_MW = 1 - 1e-9, 1e-3


class LimitBook:
    def __init__(self, context: Context) -> None:
        self._context, lines = context, len(context.grid.lines)
        self._mean_rise: Floats = np.zeros(lines)
        self._most_rise: Floats = np.zeros(lines)
        self._hours: Floats = np.zeros((len(LIMIT_KINDS), lines))

    def note(self, dispatch: Dispatch, own: Limits) -> None:
        """`own` is the strategy's limits in the step's weather."""
        context, ambient_mw = self._context, own.rater.ambient.normal_mw[0]
        rated = context.grid.overhead & (ambient_mw > 0)
        rise = np.divide(own.normal_mw[0, 0], ambient_mw, out=np.ones(len(rated)), where=rated)
        self._mean_rise += rise * (context.scenario.real_time.step / DAY)
        self._most_rise = np.maximum(self._most_rise, rise)
        # A limit that the schedule has met already may have no price in real time.
        bound = np.zeros((2, len(rated)), dtype=bool)
        bound[0] = np.abs(dispatch.flow_mw) >= dispatch.limit_mw - _ROUNDING_MW
        if (binding := dispatch.binding) is not None:
            bound[(binding["contingency"] >= 0).astype(int), binding["line"]] = True
        if bound.any():
            kinds = np.where(bound, self._kinds(dispatch, own), -1)
            by_kind = kinds == np.arange(len(LIMIT_KINDS))[:, None, None]
            self._hours += context.step_h * by_kind.any(axis=1)

    def report(self, day: date) -> RatingReport:
        return RatingReport(midnight(day), self._mean_rise, self._most_rise, *self._hours)

    def _kinds(self, dispatch: Dispatch, own: Limits) -> Ints:
        """What sets each line's normal limit, and its emergency one."""
        context, rater, time = self._context, own.rater, [dispatch.start]
        limit_mw = np.array([own.normal_mw[0, 0], own.emergency_mw[0, 0]])
        factor = np.maximum(context.known_events.derating(time)[0], 1e-12)

        def reaches(normal_mw: Floats, emergency_mw: Floats) -> Bools:
            return np.asarray(limit_mw >= _REACHED * factor * np.array([normal_mw, emergency_mw]))

        equipment, thermal = equipment_limits(context.grid), rater.thermal
        capped = np.zeros(limit_mw.shape, dtype=bool)
        if cap := context.scenario.dlr.cap:
            at_cap = rater.capped_at(cap)
            capped = reaches(at_cap.normal_mw[0], at_cap.emergency_mw[0])
        sags = ~np.isnan(context.grid.column("line", "max_temperature_c"))
        by_kind = {
            "equipment": reaches(equipment.normal_mw, equipment.emergency_mw),
            "cap": capped & context.known_events.dynamic(time)[0],
            "clearance": np.array(
                [thermal.by_clearance, sags & (rater.emergency_c >= thermal.max_c)]
            ),
        }
        return np.select(list(by_kind.values()), list(map(LIMIT_KINDS.index, by_kind)), 0)
