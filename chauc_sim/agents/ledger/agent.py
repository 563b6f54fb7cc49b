"""The ledger: it adds up each day from the messages that it overhears."""

from collections import defaultdict
from typing import Any

import numpy as np

from chauc_sim.agents.common.limits import Limits, real_time_ratings
from chauc_sim.agents.common.sensors import as_sensed
from chauc_sim.agents.context import Context
from chauc_sim.agents.ledger.limit_book import LimitBook
from chauc_sim.clock.messages import (
    DayEnded,
    Dispatch,
    HealthReport,
    Observation,
    Schedule,
    Settlement,
)
from chauc_sim.conductor.annealing import ETO_ABOVE_C, TRUSTED_TO_C
from chauc_sim.grid import contingency
from chauc_sim.grid.network import network
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.ratings import Rater, Ratings
from chauc_sim.support.arrays import Bools

_ROUNDING_MW = 1e-3


class Ledger:
    def __init__(self, context: Context) -> None:
        self.context = context
        self._step_h = context.step_h
        self._sums: dict[str, float] = defaultdict(float)
        self._own_losses, self._true_losses = (
            contingency.watched(context.grid, security.contingencies)
            for security in (context.scenario.security, context.common_security)
        )
        self._book = LimitBook(context)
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
        limits = self._own_limits()
        self._book.note(dispatch, limits)
        ratings = Ratings(limits.normal_mw[0], limits.emergency_mw[0])
        own = self._excess_mwh(dispatch, ratings, self._own_losses)
        true = self._excess_mwh(dispatch, self._true_ratings(), self._true_losses)
        self._add(overload_mwh=own[0], insecure_mwh=own[1])
        self._add(true_overload_mwh=true[0], true_insecure_mwh=true[1])

    def _own_limits(self) -> Limits:
        """The strategy's in the weather that came, whether or not the dispatcher worked to them."""
        context, time = self.context, self._observation.start
        sensed = as_sensed(context, self._observation)[None]
        rating_mw = context.known_events.loss_of_life(time).thermal.rating_mw(sensed)
        return real_time_ratings(
            context, [time], sensed, rating_mw[None], context.scenario.real_time.step
        )

    def _true_ratings(self) -> Ratings:
        context, seen = self.context, self._observation
        usual_c, thermal = (
            context.common_security.emergency_temperature_c,
            context.known_events.loss_of_life(seen.start).thermal,
        )
        rater = Rater(context.case, thermal, usual_c, [seen.start], seen.conditions[None])
        if not (sections := seen.sections):
            return rater.true()
        pieces, least = (
            context.known_events.piece_loss_of_life(seen.start).thermal,
            Chains.of(context.grid).least,
        )
        hot_mw = pieces.rating_mw(sections.means, pieces.emergency_c(usual_c))
        return rater.true((least(sections.rating_mw)[None], least(hot_mw)[None]))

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
        self.context.publish(self._book.report(ended.day))
        self._book = LimitBook(self.context)
        self.context.publish(Settlement(ended.day, **totals))


def annealing_amounts(context: Context, report: HealthReport) -> dict[str, float]:
    """What one step adds to each of a settlement's sums of heat and wear."""
    hot_h = report.eto_hours
    if hot_h is None:
        hot_h = np.where(report.temperature_c > ETO_ABOVE_C, context.step_h, 0.0)
    anneals = context.known_events.loss_of_life(report.start).thermal.conductor.kind != "ACSS"
    beyond = anneals & (report.temperature_c > TRUSTED_TO_C)
    return {
        "extrapolated_line_hours": context.step_h * float(beyond.sum()),
        "extrapolated_wear_usd": float(report.depreciation_usd[beyond].sum()),
        "depreciation_all_lines_usd": report.all_lines_usd,
        "depreciation_dlr_lines_usd": report.dlr_lines_usd,
        "eto_line_hours": float(hot_h.sum()),
    }


def with_total(context: Context, sums: dict[str, Any]) -> dict[str, Any]:
    wear_usd = sums[f"depreciation_{context.scenario.conductor.wear_lines}_lines_usd"]
    total_usd = sums["day_ahead_usd"] + sums["reserve_usd"] + sums["load_shed_usd"] + wear_usd
    return sums | {"depreciation_usd": wear_usd, "total_usd": total_usd}
