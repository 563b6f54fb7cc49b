"""The screening model: the SCED of some hours, solved again for each set of line limits.

It has no commitment and no forecast errors. A unit may run at any share of its size, at the mean
cost of its most efficient output.
"""

from collections.abc import Iterator, Sequence
from datetime import datetime

import attrs
import numpy as np

from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import STEP, STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.operation import NO_CONTINGENCY, BindingLimits
from chauc_sim.lines.ratings import Ratings
from chauc_sim.optimize.device_limits import free_mw, scheduled_stores
from chauc_sim.optimize.lp.limit_rows import LineLimits
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Offer
from chauc_sim.optimize.problem import penalty_segments
from chauc_sim.optimize.real_time.problems import (
    device_limits,
    margin_usd_per_mwh,
    room_mw,
    security,
)
from chauc_sim.optimize.sced import Periods, Sced
from chauc_sim.planning.hours import Rated
from chauc_sim.support.arrays import Floats, Ints, of_assets
from chauc_sim.system.state import SystemState


@attrs.frozen
class Outcome:
    """`total_usd` is fuel, unserved energy and loss of life. Only a whole year has the last."""

    total_usd: float = 0.0
    depreciation_usd: float = 0.0
    true_insecure_mwh: float = 0.0

    def with_risk_usd(self, insecure_usd_per_mwh: float) -> float:
        return self.total_usd + insecure_usd_per_mwh * self.true_insecure_mwh

    def __sub__(self, other: "Outcome") -> "Outcome":
        return Outcome(*np.subtract(attrs.astuple(self), attrs.astuple(other)).tolist())


class Block:
    """Some hours in one live SCED, which follows real time's rules for overloads and shedding."""

    def __init__(self, system: SystemState, times: Sequence[datetime], first: Rated) -> None:
        case, known_events, market = system.case, system.known_events, system.scenario.market
        self._system, program, grid = system, Program(), system.grid
        program.expect_tiny_entries()
        hourly = case.actual[[case.calendar.step(time) for time in times]]
        hourly = known_events.disturbed(hourly, times, STEP)
        units, forced_mw, self._forced_usd = _unit_offer(system, times)
        self._devices = None
        if limits := device_limits(system, times, STEP):
            stores = scheduled_stores(case, times, market, grid.column("storage", "target_mwh"))
            self._devices = limits.over_steps(hourly.load_mw, hourly.renewable_mw, stores)
        periods = Periods.hours(
            grid,
            market,
            known_events.in_service(times),
            hourly.load_mw,
            free_mw(case, hourly.renewable_mw),
            self._line_limits(first),
            self._devices,
        )
        self._sced = Sced(program, periods, {"units": units}, forced_mw)
        self._sced.open()
        self._flow, self._unit_usd = self._sced.flow, np.asarray(units.usd_per_unit)
        self._overloads = list[tuple[Ints, contingency.Overloads]]()

    def solve(self, rated: Rated) -> Outcome:
        sced, market = self._sced, self._system.scenario.market
        sced.solve_within(self._line_limits(rated))
        usd = self._forced_usd + (self._unit_usd * sced.flow.taken("units")).sum()
        usd += market.lost_load_usd_per_mwh * STEP_H * sced.shed_mw().sum()
        if self._devices:
            usd += STEP_H * self._devices.channels.cost_usd_per_h(sced.channel_mw()).sum()
        self._overloads = list(self._actual_overloads(rated.actual))
        insecure_mwh = STEP_H * sum(float(each.excess_mw.sum()) for _, each in self._overloads)
        return Outcome(float(usd), true_insecure_mwh=insecure_mwh)

    def _line_limits(self, rated: Rated) -> LineLimits:
        scenario, limits = self._system.scenario, rated.limits
        clearance_mw = None
        if scenario.security.shed_above_emergency:
            clearance_mw = room_mw(limits.normal_mw, limits.emergency_mw)
        given = rated.margin_mw, margin_usd_per_mwh(scenario), clearance_mw
        segments = penalty_segments(scenario.market, limits.normal_mw.shape, *given)
        return LineLimits(limits.normal_mw, *segments, security(self._system, limits.emergency_mw))

    def binding(self) -> BindingLimits:
        return self._flow.binding()

    def price_usd_per_mwh(self) -> Floats:
        return self._flow.price() / STEP_H

    def spared_mwh(self, then: Rated) -> Floats:
        """By line, the last solution's N-1 overload that other ratings would not allow."""
        spared_mw = np.zeros(then.hottest_share.shape)
        for hours, each in self._overloads:
            at = hours[each.block], each.line
            allowed_mw = np.minimum(np.abs(each.flow_mw), then.limits.emergency_mw[at])
            left_mw = (allowed_mw - then.actual.emergency_mw[at]).clip(0)
            np.add.at(spared_mw, each.line, each.excess_mw - left_mw)
        return STEP_H * spared_mw

    def annealed(self, rated: Rated, lots_pct: Floats, weight: float) -> Floats:
        """LoTS after the last solution, if each of its overloads lasted for `weight` hours."""
        flow_mw, lots_pct = self._flow.flow_mw(), lots_pct.copy()
        over = (np.abs(flow_mw) > rated.actual.normal_mw + 1e-3) & (rated.hottest_share > 0)
        if not over.any():
            return lots_pct
        hours, lines = np.flatnonzero(over.any(axis=1)), np.flatnonzero(over.any(axis=0))
        loss_of_life, weather = (
            of_assets(rated.loss_of_life, lines),
            rated.weather[hours].at_lines(lines),
        )
        for hour_c in loss_of_life.thermal.temperature_c(weather, flow_mw[hours][:, lines]):
            lots_pct[lines] = loss_of_life.annealing.lots_after_pct(lots_pct[lines], hour_c, weight)
        return lots_pct

    def _actual_overloads(self, actual: Ratings) -> Iterator[tuple[Ints, contingency.Overloads]]:
        """For each topology, with its hours."""
        losses = contingency.watched(self._system.grid, self._system.common_security.contingencies)
        flow_mw = self._flow.flow_mw()
        for net, which in self._flow.limits.topologies:
            hours = np.arange(len(flow_mw))[which]
            emergency_mw = actual.emergency_mw[hours]
            yield hours, contingency.worst_overloads(net, losses, flow_mw[hours], emergency_mw)


class Sample:
    """Blocks that together stand for a year. Each method takes a `Rated` for each."""

    def __init__(self, blocks: list[Block], weights: list[float], lots_pct: Floats) -> None:
        self.blocks, self._weights, self._lots_pct = blocks, np.array(weights), lots_pct

    def solve(self, rated: Sequence[Rated]) -> Outcome:
        parts = [attrs.astuple(b.solve(each)) for b, each in zip(self.blocks, rated, strict=True)]
        usd, _, insecure_mwh = (self._weights @ parts).tolist()
        loss_of_life_usd = self._loss_of_life_usd(rated)
        return Outcome(usd + loss_of_life_usd, loss_of_life_usd, insecure_mwh)

    def spared_mwh(self, then: Sequence[Rated]) -> Floats:
        """By line and in a year."""
        parts = [block.spared_mwh(each) for block, each in zip(self.blocks, then, strict=True)]
        return np.asarray(self._weights @ parts)

    def rents_usd(self, now: Sequence[Rated], then: Sequence[Rated]) -> Floats:
        """By line, the most that other limits could save, at the last solution's prices."""
        usd = np.zeros(now[0].hottest_share.shape)
        for block, weight, old, new in zip(self.blocks, self._weights, now, then, strict=True):
            bound = block.binding()
            at = bound["step"], bound["line"]
            more_mw = np.where(
                bound["contingency"] == NO_CONTINGENCY,
                new.limits.normal_mw[at] - old.limits.normal_mw[at],
                new.limits.emergency_mw[at] - old.limits.emergency_mw[at],
            )
            np.add.at(usd, at[1], weight * STEP_H * bound["shadow_price_usd_per_mwh"] * more_mw)
        return usd

    def _loss_of_life_usd(self, rated: Sequence[Rated]) -> float:
        """Carried through the year, as a hot hour takes far less from a conductor that has
        annealed already."""
        lots_pct = self._lots_pct
        for block, weight, each in zip(self.blocks, self._weights, rated, strict=True):
            lots_pct = block.annealed(each, lots_pct, weight)
        last = rated[-1]
        return float(
            last.loss_of_life.depreciation.cost_usd(self._lots_pct, lots_pct) @ last.hottest_share
        )


def _unit_offer(system: SystemState, times: Sequence[datetime]) -> tuple[Offer, Floats, float]:
    """What units offer, what those that must run give at each bus regardless, and its cost."""
    grid, segments = system.grid, system.scenario.market.fuel_segments
    unit, begin_mw, end_mw, usd_per_mwh, least_usd = _envelopes(grid, segments)
    available, dearer_usd = system.available(times), system.dearer_usd_per_mwh(times)
    most_mw = available * system.unit_max_mw(times)
    room_mw = (np.minimum(most_mw[:, unit], end_mw) - begin_mw).clip(0)
    forced = available * grid.column("unit", "must_run")
    forced_mw = forced * grid.column("unit", "min_mw")
    forced_usd = STEP_H * float((forced * least_usd + forced_mw * dearer_usd).sum())
    offer = Offer(grid.unit_bus[unit], 1, STEP_H * (usd_per_mwh + dearer_usd[:, unit]), room_mw)
    return offer, grid.by_bus(forced_mw, grid.unit_bus), forced_usd


def _envelopes(grid: Grid, segments: int) -> tuple[Ints, Floats, Floats, Floats, Floats]:
    """Each piece's unit, ends and price; and by unit, an hour's cost at its minimum."""
    pieces, least_usd = [], []
    for n, unit in enumerate(grid.units):
        mw, usd = unit.fuel_points(segments)
        least_usd.append(usd[0])
        if not unit.must_run and mw[-1] > 0:
            best = int(np.argmin(np.where(mw > 0, usd / np.maximum(mw, 1e-9), np.inf)))
            mw, usd = np.append(0, mw[best:]), np.append(0, usd[best:])
        prices = np.diff(usd) / np.diff(mw)
        pieces += [(n, *piece) for piece in zip(mw[:-1], mw[1:], prices, strict=True)]
    index, begin_mw, end_mw, price = np.reshape(pieces, (-1, 4)).T
    return index.astype(np.int64), begin_mw, end_mw, price, np.array(least_usd)
