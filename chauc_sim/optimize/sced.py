"""Security-constrained economic dispatch (SCED) over some periods, as one linear program.

Real time, the causes of shedding, CHA's error scenarios, day-ahead LMPs, the screening of lines
and the plan's screening model all dispatch through this. They differ in what their units offer.
`reference.real_time` states the same problem in Pyomo, as equations (D1) onward.
"""

from collections.abc import Callable
from operator import itemgetter
from typing import TypeVar

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import network
from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.look_ahead import RampEnvelope
from chauc_sim.optimize.lp.device_rows import (
    LESS,
    MORE,
    ChannelFlows,
    add_direction_hull,
    add_stores,
    moves,
)
from chauc_sim.optimize.lp.limit_rows import LineLimits
from chauc_sim.optimize.lp.live_program import NONE, Program, Solution
from chauc_sim.optimize.lp.power_flow import Offer, PowerFlow
from chauc_sim.optimize.lp.slacks import last_resort_usd_per_mw, slack_limits_mw
from chauc_sim.optimize.problem import DispatchProblem, Setpoint
from chauc_sim.settings import MarketSettings
from chauc_sim.support.arrays import Bools, Floats, Ints

TIE_BREAK_USD_PER_MW = 1e-3
"""Charged for every deviation from the schedule, since free curtailment leaves many optima."""

SOME_MW = 1e-3
Answer = TypeVar("Answer")


@attrs.frozen(eq=False)
class Periods:
    """All that a SCED is given but its units, as periods by assets.

    The rows of `devices` are the first periods, over which the energy in storage is counted.
    """

    grid: Grid
    market: MarketSettings
    in_service: Bools
    load_mw: Floats
    renewable_mw: Floats  # by bus, from the plants that are not devices
    limits: LineLimits
    most_shed_mw: Floats
    most_over_generation_mw: Floats
    devices: Devices | None = None
    channel_least_mw: Floats | None = None
    channel_most_mw: Floats | None = None
    step_h: float = STEP_H

    @classmethod
    def hours(
        cls,
        grid: Grid,
        market: MarketSettings,
        in_service: Bools,
        load_mw: Floats,
        renewable_mw: Floats,
        limits: LineLimits,
        devices: Devices | None,
    ) -> "Periods":
        """In which devices have their whole range, and any load may be shed."""
        range_mw = (devices.channels.lower_mw, devices.channels.upper_mw) if devices else ()
        given = in_service, load_mw, renewable_mw, limits
        return cls(
            grid, market, *given, *slack_limits_mw(grid, load_mw, devices), devices, *range_mw
        )

    @classmethod
    def outcomes(cls, step: DispatchProblem) -> "Periods":
        """The outcomes of one step, side by side. Whoever has devices makes their offers."""
        outcomes = len(step.probability)
        return cls(
            step.grid,
            step.market,
            np.tile(step.in_service, (outcomes, 1)),
            np.broadcast_to(step.load_mw, step.renewable_mw.shape),
            step.renewable_mw,
            LineLimits(step.limit_mw, *step.penalties(), step.security),
            *slack_limits_mw(step.grid, step.load_mw, step.devices),
        )


class Sced:
    """It counts in dollars an hour. `flow` has the LMPs and flows of its last solution.

    The `units`' offers are priced for their periods' weights already, and `units_mw` is what
    units give at each bus before any offer is taken. With a `setpoint`, the first period breaks
    ties toward the schedule.
    """

    def __init__(
        self,
        program: Program,
        periods: Periods,
        units: dict[str, Offer],
        units_mw: Floats | float = 0.0,
        setpoint: Setpoint | None = None,
    ) -> None:
        self.program, self._periods = program, periods
        grid, market, limits = periods.grid, periods.market, periods.limits
        buses = np.arange(len(grid.buses))
        weight = (
            np.ones((len(periods.load_mw), 1)) if limits.weight is None else limits.weight[:, None]
        )
        voll_usd = weight * market.lost_load_usd_per_mwh * STEP_H
        over_generation_usd = weight * market.over_generation_usd_per_mwh * STEP_H

        tie_usd, planned_shed_mw = np.zeros(weight.shape), np.zeros(periods.load_mw.shape)
        self._scheduled_mw = scheduled_mw = periods.renewable_mw.copy()
        if setpoint:
            tie_usd[0] = TIE_BREAK_USD_PER_MW
            scheduled_mw[0] = np.minimum(setpoint.renewable_mw, scheduled_mw[0])
            planned_shed_mw[0] = np.minimum(setpoint.shed_mw, periods.most_shed_mw[0])
        offers = units | {"curtail": Offer(buses, -1, tie_usd, scheduled_mw)}
        if setpoint:
            offers["release"] = Offer(buses, 1, tie_usd, periods.renewable_mw - scheduled_mw)
            offers["planned shed"] = Offer(buses, 1, voll_usd - tie_usd, planned_shed_mw)
        self._others_mw = scheduled_mw - periods.load_mw

        if devices := periods.devices:
            least_mw, most_mw = periods.channel_least_mw, periods.channel_most_mw
            assert least_mw is not None and most_mw is not None
            self._channel_base_mw = base_mw = least_mw.copy()
            if setpoint:
                base_mw[0] = devices.within_limits_mw(setpoint.devices)[0]
            room_mw = {MORE: most_mw - base_mw, LESS: base_mw - least_mw}
            offers |= moves(devices.channels, tie_usd, room_mw, weight)
            self._others_mw += devices.channels.injection_mw(grid, base_mw)

        self._usual_offers = tuple(offers)
        # These are seldom taken, so they get their columns only when an LMP calls for them.
        offers["shed"] = Offer(buses, 1, voll_usd, periods.most_shed_mw - planned_shed_mw)
        offers["over_generation"] = Offer(
            buses, -1, over_generation_usd, periods.most_over_generation_mw
        )
        last_resort = last_resort_usd_per_mw(market, float(limits.slope.max(initial=0)))
        networks = [network(grid, live) for live in periods.in_service]
        fixed_mw = self._others_mw + units_mw
        self.flow = PowerFlow(
            program, networks, offers, fixed_mw, limits, last_resort * weight.max()
        )

    def open(self) -> None:
        """Give columns to all the usual offers, and add the rows of the devices."""
        self.flow.open(*self._usual_offers)
        if devices := self._periods.devices:
            own = slice(len(devices.storage_on))
            columns = np.stack([self.flow.columns(MORE), self.flow.columns(LESS)], axis=-1)
            self._channels = ChannelFlows(
                self._channel_base_mw[own], np.array([1.0, -1.0]), columns[own]
            )
            self._energy = add_stores(self.program, devices, self._channels, self._periods.step_h)
            self._directed = np.zeros(
                devices.channels.upper_mw[:, devices.channels.forward].shape, bool
            )
            add_direction_hull(self.program, devices.channels, self._channels)

    def move_units(self, units_mw: Floats, capacities: dict[str, Floats]) -> None:
        """Change what units give before any offer is taken, and the sizes of their offers."""
        self.flow.update(self._others_mw + units_mw, capacities)

    def solve_within(self, limits: LineLimits) -> None:
        """Solve, as often as is wanted, for other line limits at the same penalties."""
        caps_mw = self._periods.most_shed_mw

        def solve(secure: bool, most_shed_mw: Floats | None) -> tuple[Solution, Floats]:
            self.flow.relimit(limits if secure else limits.without_contingencies())
            self.flow.resize("shed", caps_mw if most_shed_mw is None else most_shed_mw)
            self.flow.solve()
            return self.program.solution, self.shed_mw()

        if not limits.security:
            solve(True, None)
            return
        solution, _ = never_shedding_for_security(solve, itemgetter(1))
        if solution.values is not self.program.solution.values:
            self.flow.relimit(limits)
            self.program.restore(solution)

    def add_ramp_limits(self, envelope: RampEnvelope, output: "OutputColumns") -> "RampRows":
        """Soft rows, for those of the limits that the outputs' own bounds do not keep."""
        start, end = envelope.start, envelope.end
        base_mw, least_mw, most_mw = (
            np.concatenate([mw, np.zeros_like(mw[:1])])  # where `NO_INTERVAL` leads
            for mw in (output.base_mw, output.least_mw, output.most_mw)
        )
        too_low = least_mw[end] - most_mw[start] < envelope.least_mw - 1e-9
        too_high = most_mw[end] - least_mw[start] > envelope.most_mw + 1e-9
        row, unit = np.nonzero(too_low | too_high)
        start, end, sides = start[row], end[row], np.stack([too_low, too_high], -1)[row, unit]
        usd = envelope.usd_per_mw[row, None] * STEP_H / self._periods.step_h
        overrun = self.program.columns(sides, usd)
        columns = np.concatenate([output.columns, np.full_like(output.columns[:1], NONE)])
        signs = np.concatenate([output.signs, -output.signs, [1.0, -1.0]])
        rise_mw = base_mw[end, unit] - base_mw[start, unit]
        rows = self.program.dense_rows(
            np.broadcast_to(signs, (len(row), len(signs))),
            np.concatenate([columns[end, unit], columns[start, unit], overrun], axis=1),
            envelope.least_mw[row, unit] - rise_mw,
            envelope.most_mw[row, unit] - rise_mw,
        )
        return RampRows(row, unit, rows, overrun)

    def add_directions(self) -> Ints:
        """For each device that the last solution uses both ways, a new column to be 0 or 1.

        forward <= most z,   backward <= most (1 - z)
        """
        if not (devices := self._periods.devices):
            return np.zeros(0, dtype=np.int64)
        channels, flows = devices.channels, self._channels
        # One that has its column may still go both ways by the solver's tolerance, for ever.
        both = channels.both_ways(self.channel_mw()[: len(flows.base_mw)]) & ~self._directed
        self._directed |= both
        if not both.any():
            return np.zeros(0, dtype=np.int64)
        z = self.program.columns(both, 0.0, 1.0)
        for part, sign in ((channels.forward, -1), (channels.backward, 1)):
            most_mw, moved = channels.upper_mw[:, part], (flows.signs, flows.columns[:, part])
            room_mw = most_mw * (sign > 0) - flows.base_mw[:, part]
            self.program.rows(both, moved, (sign * most_mw, z), upper=room_mw)
        return np.asarray(z[both])

    def shed_mw(self) -> Floats:
        planned_mw = self.flow.taken("planned shed") if "release" in self._usual_offers else 0
        return np.asarray(self.flow.taken("shed") + planned_mw).clip(0)

    def curtailment_mw(self) -> Floats:
        released_mw = self.flow.taken("release") if "release" in self._usual_offers else 0
        held_back_mw = self._periods.renewable_mw - self._scheduled_mw - released_mw
        return np.asarray(held_back_mw + self.flow.taken("curtail")).clip(0)

    def channel_mw(self) -> Floats:
        if not self._periods.devices:
            return np.zeros((len(self._others_mw), 0))
        moved_mw = self.flow.taken(MORE) - self.flow.taken(LESS)
        return np.asarray(self._channel_base_mw + moved_mw).clip(0)

    def stored_mwh(self) -> Floats:
        return self.program.value(self._energy).clip(0)


@attrs.frozen(eq=False)
class OutputColumns:
    """Output above the minimum, as periods by units: a base plus signed columns, within bounds."""

    base_mw: Floats
    signs: Floats
    columns: Ints
    least_mw: Floats
    most_mw: Floats


@attrs.frozen(eq=False)
class RampRows:
    """Each holds one `unit` to one `limit` of an envelope, but for its `overrun` on either side."""

    limit: Ints
    unit: Ints
    rows: Ints
    overrun: Ints


def never_shedding_for_security(
    solve: Callable[[bool, Floats | None], Answer], shed_mw: Callable[[Answer], Floats]
) -> Answer:
    """Real time's rule. `solve` takes whether to heed contingencies, and any cap on shedding.

    The penalty factor on post-contingency overload is below the value of lost load, but a MW shed
    may relieve several lines at once. So shedding is capped at what it would be without them.
    """
    found = solve(True, None)
    if (secure_mw := shed_mw(found).sum()) <= SOME_MW:
        return found
    needed_mw = shed_mw(solve(False, None))
    return solve(True, needed_mw) if needed_mw.sum() < secure_mw - SOME_MW else found
