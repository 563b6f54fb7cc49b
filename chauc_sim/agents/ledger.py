"""The ledger: it adds up each day from the messages that it overhears."""

from collections import defaultdict
from datetime import date
from typing import Any

import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import (
    LIMIT_KINDS,
    DayEnded,
    Dispatch,
    HealthReport,
    Observation,
    RatingReport,
    Schedule,
    Settlement,
)
from chauc_sim.conductor.annealing import ETO_ABOVE_C, TRUSTED_TO_C
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import DAY, midnight
from chauc_sim.grid.network import network
from chauc_sim.lines.ratings import Ratings, equipment_limits
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.system.limits import Limits, actual_ratings, sensed_ratings
from chauc_sim.system.sensors import as_sensed

_ROUNDING_MW = 1e-3


class Ledger:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._step_h = context.step_h
        self._sums: dict[str, float] = defaultdict(float)
        self._own_losses, self._common_losses = (
            contingency.watched(context.grid, security.contingencies)
            for security in (context.scenario.security, context.common_security)
        )
        self._tally = RatingTally(context)
        self._gaps: dict[str, list[float]] = {}  # of each day's day-ahead schedule, and its loss
        context.subscribe(Schedule, self._on_schedule)
        context.subscribe(Observation, self._on_observation)
        context.subscribe(Dispatch, self._on_dispatch)
        context.subscribe(HealthReport, self._on_health)
        context.subscribe(DayEnded, self._settle)

    def state(self) -> dict[str, Any]:
        return {"gaps": self._gaps}

    def restore(self, state: dict[str, Any]) -> None:
        self._gaps = state["gaps"]

    def _on_schedule(self, schedule: Schedule) -> None:
        gap = [schedule.proven_gap, float(schedule.objective_usd - schedule.bound_usd)]
        loss_usd = [] if schedule.solver_loss_usd is None else [schedule.solver_loss_usd]
        self._gaps.setdefault(str(schedule.start.date()), gap + loss_usd)

    def _on_observation(self, observation: Observation) -> None:
        self._observation = observation

    def _on_dispatch(self, dispatch: Dispatch) -> None:
        self._add(
            day_ahead_usd=dispatch.day_ahead_usd,
            reserve_usd=dispatch.reserve_usd,
            load_shed_usd=dispatch.load_shed_usd,
            curtailment_mwh=self._step_h * dispatch.curtailment_mw.sum(),
            load_shed_mwh=self._step_h * dispatch.shed_mw.sum(),
            over_generation_mwh=self._step_h * dispatch.over_generation_mw.sum(),
            reserve_shortfall_mwh=self._step_h * dispatch.reserve_shortfall_mw,
            real_time_starts=len(dispatch.started),
        )
        context, seen = self.context, self._observation
        # The strategy's own in the weather that came, whether or not the dispatcher worked to them.
        limits = sensed_ratings(context, [seen.start], as_sensed(context, seen))
        sections = seen.sections.means if seen.sections else None
        actual = actual_ratings(context, [seen.start], seen.conditions, sections)
        self._tally.note(dispatch, limits)
        ratings = Ratings(limits.normal_mw[0], limits.emergency_mw[0])
        own = self._excess_mwh(dispatch, ratings, self._own_losses)
        judged = self._excess_mwh(dispatch, actual, self._common_losses)
        self._add(overload_mwh=own[0], insecure_mwh=own[1])
        self._add(true_overload_mwh=judged[0], true_insecure_mwh=judged[1])

    def _excess_mwh(
        self, dispatch: Dispatch, ratings: Ratings, losses: Bools
    ) -> tuple[float, float]:
        """Above the normal ratings, and above the emergency ones after the worst of some losses."""
        net = network(self.context.grid, self.context.known_events.in_service([dispatch.start])[0])
        flow_mw = dispatch.flow_mw[None]
        after = contingency.worst_overloads(net, losses, flow_mw, ratings.emergency_mw)
        overload_mwh, insecure_mwh = (
            self._step_h * float(mw[mw > _ROUNDING_MW].sum())
            for mw in (np.abs(flow_mw) - ratings.normal_mw, after.excess_mw)
        )
        return overload_mwh, insecure_mwh

    def _on_health(self, report: HealthReport) -> None:
        self._add(**annealing_amounts(self.context, report))

    def _add(self, **amounts: float) -> None:
        for name, amount in amounts.items():
            self._sums[name] += float(amount)

    def _settle(self, ended: DayEnded) -> None:
        sums, self._sums = self._sums, defaultdict(float)
        gap, gap_usd, *loss_usd = self._gaps.pop(str(ended.day))
        starts = round(sums.pop("real_time_starts"))
        sums["dumped_mwh"] = sums["over_generation_mwh"]
        totals: dict[str, Any] = with_total(self.context, sums) | {
            "gap": gap,
            "gap_usd": gap_usd,
            "real_time_starts": starts,
            "solver_loss_usd": loss_usd[0] if loss_usd else None,
        }
        self.context.publish(self._tally.report(ended.day))
        self._tally = RatingTally(self.context)
        self.context.publish(Settlement(ended.day, **totals))


def annealing_amounts(context: Context, report: HealthReport) -> dict[str, float]:
    """What one step adds to each of a settlement's sums of heat and annealing."""
    hot_h = report.eto_hours
    if hot_h is None:
        hot_h = np.where(report.temperature_c > ETO_ABOVE_C, context.step_h, 0.0)
    anneals = context.thermal(report.start).conductor.kind != "ACSS"
    beyond = anneals & (report.temperature_c > TRUSTED_TO_C)
    return {
        "extrapolated_line_hours": context.step_h * float(beyond.sum()),
        "extrapolated_wear_usd": float(report.depreciation_usd[beyond].sum()),
        "depreciation_all_lines_usd": report.all_lines_usd,
        "depreciation_dlr_lines_usd": report.dlr_lines_usd,
        "eto_line_hours": float(hot_h.sum()),
    }


def with_total(context: Context, sums: dict[str, Any]) -> dict[str, Any]:
    loss_of_life_usd = sums[f"depreciation_{context.scenario.conductor.wear_lines}_lines_usd"]
    total_usd = (
        sums["day_ahead_usd"] + sums["reserve_usd"] + sums["load_shed_usd"] + loss_of_life_usd
    )
    return sums | {"depreciation_usd": loss_of_life_usd, "total_usd": total_usd}


_REACHED, _ROUNDING_MW = 1 - 1e-9, 1e-3


class RatingTally:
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
        by_kind = {
            "equipment": reaches(equipment.normal_mw, equipment.emergency_mw),
            "cap": capped & context.known_events.dynamic(time)[0],
            "clearance": np.array([thermal.by_clearance, rater.emergency_c >= thermal.clearance_c]),
        }
        return np.select(list(by_kind.values()), list(map(LIMIT_KINDS.index, by_kind)), 0)
