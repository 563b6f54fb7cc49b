"""The points that a dispatch looks ahead to, in the live program of the present step."""

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.network import network
from chauc_sim.grid.operation import BindingLimits
from chauc_sim.optimize.fleet import fleet_of
from chauc_sim.optimize.look_ahead import (
    AS_PLANNED,
    CALLED_NEXT,
    AdvisoryDispatch,
    LookAheadProblem,
)
from chauc_sim.optimize.lp.device_rows import channel_offer
from chauc_sim.optimize.lp.limit_rows import LineLimits, limits_of
from chauc_sim.optimize.lp.live_program import NONE, Program
from chauc_sim.optimize.lp.power_flow import Offer, PowerFlow
from chauc_sim.optimize.lp.slacks import last_resort_usd_per_mw, slack_offers
from chauc_sim.support.arrays import Floats, Ints


class Window:
    """The program counts in dollars an hour of the present step, so a point counts by its steps."""

    def __init__(self, program: Program, ahead: LookAheadProblem, tie_usd: float) -> None:
        later = ahead.later
        self._program, self._ahead = program, ahead
        self._fleet = fleet_of(later.grid.units, later.market.fuel_segments)
        self._weight = later.probability[:, None]
        self._dearer_usd = self._weight * STEP_H * later.dearer_usd_per_mwh
        # What each of the two calls adds to the course before it.
        self._more_on = np.diff(1.0 * ahead.on, axis=0)
        self.calls = self._call_columns(tie_usd)
        self._above = self._output_columns()
        self.steps = float(self._weight.sum())
        # Just before a schedule's last step there are no points, and only the rows of reach.
        self.flows = [self._network()] if self.steps else []

    def expect(self, bound: BindingLimits) -> None:
        """Begin, at every point, with the limits that bound in the last step."""
        points = len(self._weight)
        each = np.tile(bound, points)
        block = np.arange(points).repeat(len(bound))
        for flow in self.flows:
            flow.watch(limits_of(block, each["line"], each["contingency"], each["flow_mw"]))

    def join(self, base_mw: Floats, up: Ints, down: Ints) -> None:
        """Add the rows of reach, given the present output above minimum as a base and moves."""
        reach, (points, units, segments) = self._ahead.reach, self._above.shape
        # The present step, the points, and last of all a zero, where `NO_POINT` leads.
        columns = np.full((points + 2, units, max(segments, 2)), NONE)
        columns[0, :, :2], columns[1:-1, :, :segments] = np.column_stack([up, down]), self._above
        signs = np.ones(columns.shape)
        signs[0, :, 1] = -1
        fixed_mw = np.vstack([base_mw, np.zeros((points + 1, units))])
        rise_mw = fixed_mw[reach.end] - fixed_mw[reach.start]
        usd = reach.usd_per_mw[:, None] * STEP_H / self._ahead.later.step_h
        self._overrun = np.stack([self._program.columns(reach.binds, usd) for _ in range(2)], -1)
        self._program.rows(
            reach.binds,
            (signs[reach.end], columns[reach.end]),
            (-signs[reach.start], columns[reach.start]),
            ([1, -1], self._overrun),
            lower=reach.least_mw - rise_mw,
            upper=reach.most_mw - rise_mw,
        )

    def advisory(self) -> AdvisoryDispatch:
        ahead, value = self._ahead, self._program.value
        course = value(self.calls).round().sum(axis=0).astype(np.int64)
        on = np.take_along_axis(ahead.on, course[None, None], axis=0)[0]
        moved_mw, flow_mw = np.zeros(ahead.channel_least_mw.shape), np.zeros(ahead.in_service.shape)
        slacks_mw = [np.zeros(ahead.most_shed_mw.shape)] * 3
        for flow in self.flows:
            moved_mw = flow.taken("devices") if ahead.later.devices else moved_mw
            slacks_mw = [
                flow.taken(name).clip(0) for name in ("curtail", "shed", "over_generation")
            ]
            flow_mw = flow.flow_mw()
        curtailment_mw, shed_mw, over_generation_mw = slacks_mw
        return AdvisoryDispatch(
            course,
            on * self._fleet.min_mw + value(self._above).sum(axis=-1),
            ahead.channel_least_mw + moved_mw,
            curtailment_mw,
            shed_mw,
            over_generation_mw,
            flow_mw,
            value(self._overrun).sum(axis=-1).clip(0),
        )

    def _call_columns(self, tie_usd: float) -> Ints:
        """Whether each unit is called by the next step, and whether already now."""
        ahead, callable_ = self._ahead, np.isfinite(self._ahead.call_usd)
        usd = (self._weight * self._more_on).sum(axis=1) * self._fleet.min_usd + tie_usd
        usd += (self._dearer_usd * self._more_on).sum(axis=1) * self._fleet.min_mw
        usd[0] += np.where(callable_, ahead.call_usd, 0) * STEP_H / ahead.later.step_h
        calls = self._program.columns([callable_, callable_], usd, 1.0)
        self._program.rows(callable_, (1, calls[1]), (-1, calls[0]), upper=0)
        return calls

    def _output_columns(self) -> Ints:
        """Output above the minimum, as points by units by the segments of fuel cost."""
        ahead, knee_mw = self._ahead, self._fleet.knee_mw
        room_mw = ahead.on * (ahead.ceiling_mw - self._fleet.min_mw)
        callable_ = np.isfinite(ahead.call_usd)
        most_mw = np.where(callable_, room_mw.max(axis=0), room_mw[AS_PLANNED])
        exists = (knee_mw > 0) | (np.arange(knee_mw.shape[1]) == 0)
        ends_mw = np.roll(np.where(knee_mw > 0, knee_mw, np.inf), -1, axis=1)
        width_mw = exists * (np.minimum(ends_mw, most_mw[..., None]) - knee_mw)
        usd = self._weight[..., None] * self._fleet.slope_step.cumsum(axis=1)
        usd += self._dearer_usd[..., None]
        above = self._program.columns(width_mw > 1e-9, usd, width_mw)
        more_mw = np.moveaxis(np.diff(room_mw, axis=0), 0, -1)
        self._program.rows(
            callable_ & more_mw.any(axis=-1),
            (1, above),
            (-more_mw, self.calls.T[None]),
            upper=room_mw[AS_PLANNED],
        )
        return above

    def _network(self) -> PowerFlow:
        ahead, later, weight = self._ahead, self._ahead.later, self._weight
        grid, min_mw = later.grid, self._fleet.min_mw
        caps = later.renewable_mw, ahead.most_shed_mw, ahead.most_over_generation_mw
        offers = {
            name: attrs.evolve(offer, usd_per_unit=weight * np.asarray(offer.usd_per_unit))
            for name, offer in slack_offers(later.market, *caps).items()
        }
        bus, above = grid.unit_bus, self._above.reshape(len(weight), -1)
        offers["above"] = Offer(bus.repeat(self._above.shape[-1]), 1, columns=above)
        for call, (columns, more) in enumerate(zip(self.calls, self._more_on, strict=True)):
            name = f"course {CALLED_NEXT + call}"
            offers[name] = Offer(bus, min_mw, columns=np.where(more > 0, columns, NONE))
        fixed_mw = later.renewable_mw - later.load_mw
        fixed_mw += grid.by_bus(ahead.on[AS_PLANNED] * min_mw, bus)
        if later.devices:
            channels, room_mw = (
                later.devices.channels,
                ahead.channel_most_mw - ahead.channel_least_mw,
            )
            usd = weight * channels.usd_per_mw
            offers["devices"] = channel_offer(channels, usd_per_unit=usd, capacity=room_mw)
            fixed_mw += channels.injection_mw(grid, ahead.channel_least_mw)
        limits = LineLimits(later.limit_mw, *later.penalties(), later.security, later.probability)
        dearest = last_resort_usd_per_mw(later.market, float(limits.slope.max(initial=0)))
        networks = [network(grid, live) for live in ahead.in_service]
        flow = PowerFlow(self._program, networks, offers, fixed_mw, limits, dearest * weight.max())
        flow.open(*(name for name in offers if name not in ("shed", "over_generation")))
        return flow
