"""The screening model: the SCED of some hours, solved again for each set of line limits.

It has no commitment and no forecast errors. A unit may run at any share of its size, at the mean
cost of its most efficient output.
"""

from collections.abc import Sequence
from datetime import datetime

import numpy as np
import pandas as pd

from chauc_sim.analysis.contingency_cost import expected_overload_mw
from chauc_sim.analysis.shedding import OUTAGES
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import STEP, STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.operation import NO_CONTINGENCY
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
from chauc_sim.optimize.sced import SOME_MW, Periods, Sced
from chauc_sim.planning.hours import Rated
from chauc_sim.planning.years import Future
from chauc_sim.scenario.events import LineDerating
from chauc_sim.scenario.forced_outages import unavailability
from chauc_sim.support.arrays import Floats, Ints, of_assets
from chauc_sim.system.state import SystemState

COSTS = [
    *("total_usd", "load_shed_usd", "load_shed_mwh"),
    *("true_insecure_mwh", "expected_contingency_usd"),
]
"""What a block gives. Loss of life is not in its total, since that takes a whole year's duty."""


class Block:
    """Some hours in one live SCED, which follows real time's rules for overloads and shedding."""

    def __init__(
        self, system: SystemState, times: Sequence[datetime], first: Rated, future: Future
    ) -> None:
        case, known_events, market = system.case, system.known_events, system.scenario.market
        self._system, self._times, program, grid = system, times, Program(), system.grid
        program.expect_tiny_entries()
        hourly = case.actual[[case.calendar.step(time) for time in times]]
        hourly = known_events.disturbed(hourly, times, STEP)
        load_mw = future.load * hourly.load_mw
        units, forced_mw, self._forced_usd = _unit_offer(system, times, future.fuel)
        self._devices = None
        if limits := device_limits(system, times, STEP):
            stores = scheduled_stores(case, times, market, grid.column("storage", "target_mwh"))
            self._devices = limits.over_steps(load_mw, hourly.renewable_mw, stores)
        periods = Periods.hours(
            grid,
            market,
            known_events.in_service(times),
            load_mw,
            free_mw(case, hourly.renewable_mw),
            self._line_limits(first),
            self._devices,
        )
        self._sced = Sced(program, periods, {"units": units}, forced_mw)
        self._sced.open()
        self._flow, self._unit_usd = self._sced.flow, np.asarray(units.usd_per_unit)
        self._losses = contingency.watched(grid, system.common_security.contingencies)
        self._probability = unavailability(grid) * self._losses
        self._overloads = list[tuple[Ints, contingency.Overloads]]()

    def solve(self, rated: Rated) -> dict[str, float]:
        sced, voll = self._sced, self._system.scenario.market.lost_load_usd_per_mwh
        sced.solve_within(self._line_limits(rated))
        shed_mwh = STEP_H * sced.shed_mw().sum()
        usd = self._forced_usd + (self._unit_usd * sced.flow.taken("units")).sum() + voll * shed_mwh
        if self._devices:
            usd += STEP_H * self._devices.channels.cost_usd_per_h(sced.channel_mw()).sum()
        insecure_mwh, expected_mwh = self._overloads_mwh(rated.actual)
        amounts = usd, voll * shed_mwh, shed_mwh, insecure_mwh, voll * expected_mwh
        return dict(zip(COSTS, map(float, amounts), strict=True))

    def _line_limits(self, rated: Rated) -> LineLimits:
        scenario, limits = self._system.scenario, rated.limits
        clearance_mw = None
        if scenario.security.shed_above_emergency:
            clearance_mw = room_mw(limits.normal_mw, limits.emergency_mw)
        given = rated.margin_mw, margin_usd_per_mwh(scenario), clearance_mw
        segments = penalty_segments(scenario.market, limits.normal_mw.shape, *given)
        return LineLimits(limits.normal_mw, *segments, security(self._system, limits.emergency_mw))

    def rents_usd(self, now: Rated, then: Rated) -> Floats:
        """By line, the most that other limits could save, at the last solution's shadow prices.

        The rows are by what sets those prices: redispatch; VOLL, in the hours that shed load; and
        the penalty factor, at the N-1 limits that are exceeded.
        """
        bound, usd = self._flow.binding(), np.zeros((3, len(now.hottest_share)))
        step, line = at = bound["step"], bound["line"]
        more_mw = np.where(
            bound["contingency"] == NO_CONTINGENCY,
            then.limits.normal_mw[at] - now.limits.normal_mw[at],
            then.limits.emergency_mw[at] - now.limits.emergency_mw[at],
        )
        sheds = self._sced.shed_mw().sum(axis=1) > SOME_MW
        exceeded = np.abs(bound["flow_mw"]) > bound["limit_mw"] + SOME_MW
        row = np.select([exceeded & (bound["contingency"] != NO_CONTINGENCY), sheds[step]], [2, 1])
        np.add.at(usd, (row, line), STEP_H * bound["shadow_price_usd_per_mwh"] * more_mw)
        return usd

    def shed_with_nothing_out(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The last solution's unserved energy and shadow prices, as `base_case` takes them."""
        events = self._system.known_events.events
        impairing = [event for event in events if isinstance(event, (*OUTAGES, LineDerating))]
        intact = [not any(event.holds(time) for event in impairing) for time in self._times]
        times, shed_mw = np.array(self._times, "datetime64[ms]"), self._sced.shed_mw().sum(axis=1)
        shed = pd.DataFrame({"time": times, "shed_mwh": STEP_H * shed_mw})
        bound, price = self._flow.binding(), "shadow_price_usd_per_mwh"
        lines = np.array(self._system.grid.ids("line"), dtype=object)[bound["line"]]
        limits = pd.DataFrame({"time": times[bound["step"]], "line": lines, price: bound[price]})
        return shed[(shed_mw > SOME_MW) & intact], limits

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

    def annealed(self, rated: Rated, lots_pct: Floats, repeats: Floats) -> Floats:
        """LoTS as rows by lines, if each hour of the last solution came a row's `repeats` times."""
        flow_mw, lots_pct = self._flow.flow_mw(), lots_pct.copy()
        over = (np.abs(flow_mw) > rated.actual.normal_mw + 1e-3) & (rated.hottest_share > 0)
        if not over.any():
            return lots_pct
        hours, lines = np.flatnonzero(over.any(axis=1)), np.flatnonzero(over.any(axis=0))
        loss_of_life = of_assets(rated.loss_of_life, lines)
        weather, annealing = rated.weather[hours].at_lines(lines), loss_of_life.annealing
        some_pct, duration_h = lots_pct[:, lines], STEP_H * repeats[:, None]
        for hour_c in loss_of_life.thermal.temperature_c(weather, flow_mw[hours][:, lines]):
            some_pct = annealing.lots_after_pct(some_pct, hour_c, duration_h)
        lots_pct[:, lines] = some_pct
        return lots_pct

    def _overloads_mwh(self, actual: Ratings) -> tuple[float, float]:
        """N-1 overload at actual ratings: by the worst outages, and by each one's probability."""
        flow_mw, self._overloads, expected_mw = self._flow.flow_mw(), [], 0.0
        for net, which in self._flow.limits.topologies:
            hours = np.arange(len(flow_mw))[which]
            given = flow_mw[hours], actual.emergency_mw[hours]
            worst = contingency.worst_overloads(net, self._losses, *given)
            self._overloads.append((hours, worst))
            if len(worst.line):
                expected_mw += expected_overload_mw(net, self._probability, *given).sum()
        worst_mw = sum(float(each.excess_mw.sum()) for _, each in self._overloads)
        return STEP_H * worst_mw, STEP_H * expected_mw


def _unit_offer(
    system: SystemState, times: Sequence[datetime], fuel_factor: float
) -> tuple[Offer, Floats, float]:
    """What units offer, what those that must run give at each bus regardless, and its cost."""
    grid, segments = system.grid, system.scenario.market.fuel_segments
    unit, begin_mw, end_mw, usd_per_mwh, least_usd = _envelopes(grid, segments)
    available, dearer_usd = system.available(times), system.dearer_usd_per_mwh(times)
    most_mw = available * system.unit_max_mw(times)
    room_mw = (np.minimum(most_mw[:, unit], end_mw) - begin_mw).clip(0)
    forced = available * grid.column("unit", "must_run")
    forced_mw = forced * grid.column("unit", "min_mw")
    forced_usd = fuel_factor * STEP_H * float((forced * least_usd + forced_mw * dearer_usd).sum())
    usd_per_mw = fuel_factor * STEP_H * (usd_per_mwh + dearer_usd[:, unit])
    offer = Offer(grid.unit_bus[unit], 1, usd_per_mw, room_mw)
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
