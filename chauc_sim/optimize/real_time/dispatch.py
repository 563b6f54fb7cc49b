"""The SCED of real time. Its first period is the present, and the rest are advisory intervals.

It is solved first with every unit as planned. Its LMPs then bound what each start could gain (a
Lagrangian bound), and only if some could pay is it solved again with those, by branch and bound.
"""

import time
from typing import Any

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.fleet import Fleet, fleet_in, fleet_of
from chauc_sim.optimize.look_ahead import (
    AS_PLANNED,
    CALLED_NOW,
    AdvisoryDispatch,
    DispatchSolution,
    LookAheadProblem,
)
from chauc_sim.optimize.lp.limit_rows import LineLimits, in_every_block
from chauc_sim.optimize.lp.live_program import NONE, Program
from chauc_sim.optimize.lp.power_flow import Offer
from chauc_sim.optimize.lp.redispatch import activation_usd_per_mw
from chauc_sim.optimize.lp.slacks import slack_limits_mw
from chauc_sim.optimize.problem import DispatchProblem, Monitored, Setpoint
from chauc_sim.optimize.sced import SOME_MW, TIE_BREAK_USD_PER_MW, OutputColumns, Periods, Sced
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.errors import InfeasibleError

START_GAP = 1e-4
"""A choice of starts is good enough within this share of the fuel cost."""

TIMED_OUT = "solver.time_limit_s ended the search for fast starts"

_INTEGRAL = 1e-6
_MOST_SOLVES = 120  # counted, and not timed, so that a resumed run is the same


def redispatch(
    step: DispatchProblem,
    setpoint: Setpoint,
    ahead: LookAheadProblem | None,
    gap: float,
    time_limit_s: float | None = None,
) -> DispatchSolution:
    periods = _present(step, setpoint)
    if ahead:
        setpoint = setpoint.paid_ahead(ahead.call_usd)
        periods = _with_advisory_intervals(periods, ahead) if len(ahead.in_service) else periods
    units = _Units(step, setpoint, ahead)
    tolerance_usd = gap * abs(units.fuel_usd) * units.weight.sum()
    search = _BranchAndBound(tolerance_usd, time.monotonic() + (time_limit_s or np.inf))

    best = _Dispatch(periods, units, setpoint, ahead, np.zeros_like(units.offered), setpoint.likely)
    best.sced.flow.solve()
    relaxed_usd, gain_usd = best.sced.program.objective, best.gain_usd()
    search.solve(best.sced, np.zeros(0, dtype=np.int64), np.inf)
    planned_usd = best.sced.program.objective

    # No choice of starts saves more than this, and one with an option that loses saves less.
    hope_usd = planned_usd - relaxed_usd + gain_usd.max(axis=0).sum() - tolerance_usd
    if hope_usd > 0 and (promising := units.offered & (gain_usd > -hope_usd)).any():
        starting = _Dispatch(periods, units, setpoint, ahead, promising, best.monitored())
        if search.solve(starting.sced, starting.start[promising], planned_usd):
            best = starting
    if ahead and best.sced.flow.unmet_mw() > SOME_MW:
        raise InfeasibleError("no dispatch keeps within the caps on shedding and over-generation")
    return best.solution(step, TIMED_OUT if search.timed_out else None)


def _present(step: DispatchProblem, setpoint: Setpoint) -> Periods:
    most_shed_mw, most_over_mw = slack_limits_mw(step.grid, step.load_mw, step.devices)
    if setpoint.most_shed_mw is not None:
        most_shed_mw = setpoint.most_shed_mw
    if setpoint.most_over_generation_mw is not None:
        most_over_mw = setpoint.most_over_generation_mw
    channels = step.devices.channels if step.devices else None
    return Periods(
        step.grid,
        step.market,
        step.in_service[None],
        step.load_mw[None],
        step.renewable_mw,
        LineLimits(step.limit_mw, *step.penalties(), step.security),
        np.atleast_2d(most_shed_mw),
        np.atleast_2d(most_over_mw),
        step.devices,
        channels.lower_mw if channels else None,
        channels.upper_mw if channels else None,
        step.step_h,
    )


def _with_advisory_intervals(now: Periods, ahead: LookAheadProblem) -> Periods:
    """They pay the present's penalties, for as many steps as each stands for."""
    later, limits = ahead.later, now.limits
    more: dict[str, Any] = {
        "in_service": ahead.in_service,
        "load_mw": later.load_mw,
        "renewable_mw": later.renewable_mw,
        "most_shed_mw": ahead.most_shed_mw,
        "most_over_generation_mw": ahead.most_over_generation_mw,
    }
    if now.devices:
        more |= {
            "channel_least_mw": ahead.channel_least_mw,
            "channel_most_mw": ahead.channel_most_mw,
        }
    joined: dict[str, Any] = {
        name: np.concatenate([getattr(now, name), rows]) for name, rows in more.items()
    }
    if security := limits.security or later.security:
        emergency_mw = [
            each.security.emergency_mw if each.security else np.full(each.limit_mw.shape, np.inf)
            for each in (limits, later)
        ]
        security = attrs.evolve(security, emergency_mw=np.concatenate(emergency_mw))
    limit_mw = np.concatenate([limits.limit_mw, later.limit_mw])
    limits = LineLimits(limit_mw, limits.width_mw, limits.slope, security, _weight(ahead))
    return attrs.evolve(now, limits=limits, **joined)


def _weight(ahead: LookAheadProblem | None) -> Floats:
    """The number of steps that each period stands for."""
    return np.concatenate([[1.0], ahead.later.probability if ahead else []])


class _Units:
    """Their offers as periods by units by fuel segments, with start options ahead of those axes.

    A unit moves up or down from a base: its setpoint if it is to run now, or else its minimum.
    """

    def __init__(
        self, step: DispatchProblem, setpoint: Setpoint, ahead: LookAheadProblem | None
    ) -> None:
        self.fleet = fleet = fleet_in(step)
        self.weight = weight = _weight(ahead)
        shape = CALLED_NOW + 1, len(weight), len(setpoint.on)
        self.on, ceiling_mw = np.empty(shape, dtype=bool), np.empty(shape)
        self.base_mw, min_usd = np.empty((2, *shape[1:]))
        self.up_usd = np.empty((*shape[1:], fleet.knee_mw.shape[1]))

        self.on[:, 0], ceiling_mw[:, 0] = setpoint.on > 0, setpoint.ceiling_mw
        self.base_mw[0] = np.where(setpoint.on, setpoint.output_mw, fleet.min_mw)
        self.setpoint_mw, min_usd[0], floor_mw = (
            setpoint.output_mw,
            fleet.min_usd,
            setpoint.floor_mw,
        )
        self.start_usd = np.full((shape[0], shape[2]), np.inf)
        if fast_starts := setpoint.fast_starts:
            callable_ = np.isfinite(fast_starts.usd)
            self.on[CALLED_NOW, 0] |= callable_
            ceiling_mw[CALLED_NOW, 0, callable_] = fast_starts.ceiling_mw[callable_]
            self.start_usd[CALLED_NOW] = fast_starts.usd
        if not step.true_cost:  # the paper's ramps limit moves from the schedule
            most_mw = np.minimum(setpoint.output_mw + fleet.ramp_up_mw, step.unit_max_mw)
            ceiling_mw[:, 0] = np.minimum(ceiling_mw[:, 0], most_mw)
            floor_mw = np.maximum(setpoint.output_mw - fleet.ramp_down_mw, fleet.min_mw)
        up_usd, down_usd = _segment_prices(step, fleet)
        self.up_usd[0] = up_usd + TIE_BREAK_USD_PER_MW
        self.down_usd = down_usd + TIE_BREAK_USD_PER_MW

        if ahead:
            usual = fleet_of(step.grid.units, step.market.fuel_segments)
            dearer_usd = STEP_H * np.asarray(ahead.later.dearer_usd_per_mwh)
            self.on[:, 1:], ceiling_mw[:, 1:] = ahead.on, ahead.ceiling_mw
            self.base_mw[1:], min_usd[1:] = usual.min_mw, usual.min_usd + dearer_usd * usual.min_mw
            self.up_usd[1:] = weight[1:, None, None] * (usual.slope + dearer_usd[..., None])
            self.start_usd[1:] = ahead.call_usd * STEP_H / step.step_h

        self.up_mw = fleet.by_segment_mw(self.base_mw, np.where(self.on, ceiling_mw, -np.inf))
        self.down_mw = np.zeros(self.up_usd.shape)
        self.down_mw[0] = fleet.by_segment_mw(floor_mw, setpoint.output_mw) * setpoint.on[:, None]
        self.more_on = self.on & ~self.on[AS_PLANNED]
        self.start_usd += (self.more_on * (weight[:, None] * min_usd)).sum(axis=1)
        self.start_usd += TIE_BREAK_USD_PER_MW * np.arange(shape[0])[:, None]
        # An option that is no different from the one before it is only dearer.
        self.offered = np.isfinite(self.start_usd)
        differs = (self.up_mw[1:] != self.up_mw[:-1]).any(axis=3) | (self.on[1:] != self.on[:-1])
        self.offered[1:] &= differs.any(axis=1)
        self.fuel_usd = float(fleet.fuel_usd(setpoint.on, setpoint.on * setpoint.output_mw).sum())


class _Dispatch:
    """One program, with a column in `start` for each of the start options that it `considers`."""

    def __init__(
        self,
        periods: Periods,
        units: _Units,
        setpoint: Setpoint,
        ahead: LookAheadProblem | None,
        considers: Bools,
        likely: Monitored,
    ) -> None:
        self._periods, self._units, self._ahead = periods, units, ahead
        grid, min_mw, program = periods.grid, units.fleet.min_mw, Program()
        planned_on, up_mw = units.on[AS_PLANNED], units.up_mw[AS_PLANNED]
        self.start, offers = np.full(considers.shape, NONE), dict[str, Offer]()
        if considers.any():
            self.start = program.columns(considers, units.start_usd, 1.0)
            up_mw = np.maximum(up_mw, (units.up_mw * considers[:, None, :, None]).max(axis=0))
            for option in np.flatnonzero(considers.any(axis=1)).tolist():
                columns = np.where(units.more_on[option], self.start[option], NONE)
                offers[f"option {option}"] = Offer(grid.unit_bus, min_mw, columns=columns)
        count, bus = len(up_mw), grid.unit_bus.repeat(up_mw.shape[-1])
        offers["up"] = Offer(bus, 1, units.up_usd.reshape(count, -1), up_mw.reshape(count, -1))
        offers["down"] = Offer(bus, -1, units.down_usd.ravel(), units.down_mw.reshape(count, -1))
        units_mw = grid.by_bus(planned_on * units.base_mw, grid.unit_bus)
        self.sced = sced = Sced(program, periods, offers, units_mw, setpoint)
        sced.open()
        if likely:
            sced.flow.watch(in_every_block(np.array(likely), count))

        up, down = (sced.flow.columns(name).reshape(up_mw.shape) for name in ("up", "down"))
        above_mw = planned_on * (units.base_mw - min_mw)
        self._output = OutputColumns(
            above_mw,
            np.repeat([1.0, -1.0], up.shape[-1]),
            np.concatenate([up, down], axis=-1),
            above_mw - units.down_mw.sum(axis=-1),
            above_mw + up_mw.sum(axis=-1),
        )
        self._ramps = sced.add_ramp_limits(ahead.envelope, self._output) if ahead else None
        if considers.any():
            self._tie_to_the_options(up, considers)

    def _tie_to_the_options(self, up: Ints, considers: Bools) -> None:
        """A unit takes at most one option, and rises no further than that one lets it."""
        room_mw, program = self._units.up_mw.sum(axis=-1), self.sced.program
        more_mw = np.moveaxis((room_mw - room_mw[AS_PLANNED]) * considers[:, None], 0, -1)
        terms = (1, up), (-more_mw, self.start.T[None])
        program.rows(more_mw.any(axis=-1), *terms, upper=room_mw[AS_PLANNED])
        program.rows(considers.sum(axis=0) > 1, (1, self.start.T), upper=1)
        # A unit whose stop is put off may be too high to reach its minimum at once.
        least_mw = (self._units.setpoint_mw - self._units.base_mw[0]) * considers[CALLED_NOW]
        program.rows(least_mw > 0, (1, up[0]), (-least_mw, self.start[CALLED_NOW]), lower=0)

    def gain_usd(self) -> Floats:
        """The most that each option of each unit could save, at the last solution's prices."""
        units = self._units
        if not units.offered.any():
            return np.zeros(units.offered.shape)
        price = self.sced.flow.price()[:, self._periods.grid.unit_bus]
        worth_usd = np.concatenate([price, price[:1]])  # where `NO_INTERVAL` leads
        if self._ahead and (ramps := self._ramps):
            dual, envelope = self.sced.program.dual(ramps.rows), self._ahead.envelope
            np.add.at(worth_usd, (envelope.end[ramps.limit], ramps.unit), dual)
            np.add.at(worth_usd, (envelope.start[ramps.limit], ramps.unit), -dual)
        margin_usd = np.maximum(worth_usd[:-1, :, None] - units.up_usd, 0)
        profit_usd = (units.up_mw * margin_usd).sum(axis=(1, 3))
        profit_usd += (units.more_on * price).sum(axis=1) * units.fleet.min_mw
        return np.where(units.offered, profit_usd - profit_usd[AS_PLANNED] - units.start_usd, 0)

    def monitored(self) -> Monitored:
        """The line limits that nearly bind in any period."""
        return tuple(dict.fromkeys(limit[1:] for limit in self.sced.flow.nearly_binding().tolist()))

    def solution(self, step: DispatchProblem, note: str | None) -> DispatchSolution:
        sced, units, value = self.sced, self._units, self.sced.program.value
        option = value(self.start).round().argmax(axis=0)
        on = units.on[option, :, np.arange(len(option))].T
        output_mw = on * units.base_mw + value(self._output.columns).clip(0) @ self._output.signs
        curtailment_mw, shed_mw = sced.curtailment_mw(), sced.shed_mw()
        over_mw, flow_mw = sced.flow.taken("over_generation").clip(0), sced.flow.flow_mw()
        channel_mw, insecure_mw = sced.channel_mw(), sced.flow.limits.insecure_mw()
        binding = sced.flow.binding()
        now = Redispatch(
            output_mw=output_mw[0],
            curtailment_mw=curtailment_mw[0],
            shed_mw=shed_mw[0],
            over_generation_mw=over_mw[0],
            price_usd_per_mwh=sced.flow.price()[0] / STEP_H,
            flow_mw=flow_mw[0],
            reserve_usd=moving_usd(step, 1.0 * on[0], units.setpoint_mw, output_mw[0]),
            on=1.0 * on[0],
            insecure_mw=insecure_mw[0] if step.security and insecure_mw is not None else None,
            binding=binding[binding["step"] == 0],
            solver_note=note,
            **(step.devices.use(channel_mw[0], sced.stored_mwh()[0]) if step.devices else {}),
        )
        advisory = None
        if self._ahead and (ramps := self._ramps):
            overrun_mw = np.zeros(self._ahead.envelope.least_mw.shape)
            overrun_mw[ramps.limit, ramps.unit] = value(ramps.overrun).sum(axis=-1).clip(0)
            advisory = AdvisoryDispatch(
                option,
                output_mw[1:],
                channel_mw[1:],
                curtailment_mw[1:],
                shed_mw[1:],
                over_mw[1:],
                flow_mw[1:],
                overrun_mw,
            )
        return DispatchSolution(now, advisory, self.monitored())


@attrs.define
class _BranchAndBound:
    """Depth first, trying a start first, so that its first answer sheds no load that a start could
    have served. It heeds its limits only from then on."""

    tolerance_usd: float
    deadline_s: float
    timed_out: bool = False

    def solve(self, sced: Sced, binaries: Ints, cutoff_usd: float) -> bool:
        """Leave the SCED solved, with each device going one way. False if none beats the cutoff.

        With no binaries, it must have been solved already.
        """
        while not len(binaries) or self._search(sced, binaries, cutoff_usd):
            if not len(directions := sced.add_directions()):
                return True
            binaries = np.append(binaries, directions)
        return False

    def _search(self, sced: Sced, binaries: Ints, best_usd: float) -> bool:
        program, best, solves, has_dived = sced.program, None, 0, False
        waiting = [(-np.inf, np.zeros(len(binaries)), np.ones(len(binaries)))]
        while waiting:
            bound_usd, lower, upper = waiting.pop()
            if bound_usd >= (cutoff_usd := best_usd - self.tolerance_usd):
                continue
            if has_dived and self._is_spent(solves):
                break
            program.bound_columns(binaries, lower, upper)
            sced.flow.solve(cutoff_usd)
            solves, share = solves + 1, program.value(binaries)
            fractional = np.minimum(share, 1 - share) > _INTEGRAL
            if program.objective >= cutoff_usd or not fractional.any():
                has_dived = True
                if program.objective < cutoff_usd:
                    best_usd, best = program.objective, program.solution
                continue
            choice = np.argmax(share * fractional)
            for status in (0, 1):
                child = lower.copy(), upper.copy()
                child[0][choice] = child[1][choice] = status
                waiting.append((program.objective, *child))
        if best:
            program.restore(best)
        return best is not None

    def _is_spent(self, solves: int) -> bool:
        self.timed_out = time.monotonic() >= self.deadline_s
        return self.timed_out or solves >= _MOST_SOLVES


def moving_usd(step: DispatchProblem, on: Floats, base_mw: Floats, output_mw: Floats) -> float:
    """The redispatch cost of moving units from a base, over one step."""
    fleet = fleet_in(step)
    up_usd, down_usd = _segment_prices(step, fleet)
    usd = up_usd * fleet.by_segment_mw(base_mw, output_mw)
    usd += down_usd * fleet.by_segment_mw(output_mw, base_mw)
    return float(on @ usd.sum(axis=1)) * step.step_h / STEP_H


def _segment_prices(step: DispatchProblem, fleet: Fleet) -> tuple[Floats, Floats]:
    """Of moving up and down through each fuel segment: the fuel, or the paper's activation price.

    That is a multiple of the linear cost, plus the change in any quadratic term.
    """
    if step.true_cost:
        return fleet.slope, -fleet.slope
    up_usd, down_usd = activation_usd_per_mw(step.market, fleet)
    curvature = fleet.quadratic[:, None] * (fleet.slope - fleet.energy_usd_per_mw[:, None])
    return up_usd[:, None] + curvature, down_usd[:, None] - curvature
