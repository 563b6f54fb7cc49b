"""The scenario stage: one live SCED for each step, holding all its error scenarios.

It is a function of a point: a step's statuses, outputs and flows in channels, side by side.
"""

from collections.abc import Sequence

import attrs
import numpy as np

from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.fleet import fleet_in
from chauc_sim.optimize.lp.device_rows import LESS, MORE, moves
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Hints, Offer
from chauc_sim.optimize.lp.redispatch import (
    room_mw,
    scenario_moving_usd_per_mw,
    scenario_prices_usd_per_mw,
    scenario_starts,
)
from chauc_sim.optimize.problem import DispatchProblem
from chauc_sim.optimize.sced import Periods, Sced
from chauc_sim.support.arrays import Bools, Floats

_NEAR_USD_PER_MW = 2.0  # few units move in any one scenario, so few offers need columns


@attrs.frozen(eq=False)
class Cuts:
    """Planes under the expected cost of some steps, which they touch at `value_usd`."""

    steps: Bools
    value_usd: Floats
    constant: Floats
    slopes: Floats

    def at(self, point: Floats) -> Floats:
        return np.asarray(self.constant + (self.slopes * point).sum(axis=1))


def least_usd(step: DispatchProblem) -> float:
    """A bound under a step's cost: every refund that there is, taken in full."""
    fleet = fleet_in(step)
    up_usd, down_usd = scenario_prices_usd_per_mw(step, fleet)
    start_usd, start_mw = scenario_starts(step, fleet)
    usd = (up_usd.clip(max=0) + down_usd.clip(max=0)) @ fleet.range_mw
    usd += start_usd.clip(max=0) @ start_mw
    if step.devices:
        channels = step.devices.channels
        most_mw = channels.upper_mw.max(axis=0)
        most_mw[: len(step.devices.plants)] = step.grid.plant_capacity_mw[step.devices.plants]
        # A schedule may have counted on more of a bid than any scenario's load leaves.
        bids = slice(len(step.devices.plants), channels.forward.start)
        most_mw[bids] = np.maximum(most_mw[bids], step.grid.column("bid", "max_mw"))
        usd -= np.abs(channels.usd_per_mw) @ most_mw
    return float(usd)


class ScenarioStage:
    def __init__(self, steps: Sequence[DispatchProblem]) -> None:
        self._steps = [_Step(step) for step in steps]

    def evaluate(self, point: Floats) -> Cuts:
        """The exact expected cost of a schedule, and a supporting plane for each step."""
        steps = zip(self._steps, [None, *self._steps[:-1]], point, strict=True)
        parts = [step.evaluate(at, before) for step, before, at in steps]
        value_usd, slopes = (np.array(part) for part in zip(*parts, strict=True))
        constant = value_usd - (slopes * point).sum(axis=1)
        return Cuts(np.ones(len(point), dtype=bool), value_usd, constant, slopes)


class _Step:
    """Only bounds change from one schedule to the next, so each solve starts warm."""

    def __init__(self, step: DispatchProblem) -> None:
        self._step, grid = step, step.grid
        self._fleet = fleet_in(step)
        self._up_usd, self._down_usd = scenario_prices_usd_per_mw(step, self._fleet)
        self._start_usd, self._start_mw = scenario_starts(step, self._fleet)
        self._devices = step.devices and _Devices(step.devices)
        offers = {
            "up": Offer(grid.unit_bus, 1, self._up_usd),
            "down": Offer(grid.unit_bus, -1, self._down_usd),
            **(self._devices.offers if self._devices else {}),
        }
        if self._start_mw.any():
            offers["start"] = Offer(grid.unit_bus, 1, self._start_usd)
        self._sced = Sced(Program(), Periods.outcomes(step), offers)
        self._flow = self._sced.flow
        self._hints: Hints | None = None
        self._last: tuple[Floats, tuple[float, Floats]] | None = None

    def evaluate(self, point: Floats, before: "_Step | None") -> tuple[float, Floats]:
        """At first it takes on the limits and offers that matter in the step before."""
        if self._last is None and before:
            self._hints = before._flow.hints(_NEAR_USD_PER_MW)
        if self._last is None or np.abs(point - self._last[0]).max() > 1e-7:
            units = len(self._up_usd)
            self._last = point, self._solve(*np.split(point, [units, 2 * units]))
        return self._last[1]

    def _solve(self, on: Floats, output_mw: Floats, channel_mw: Floats) -> tuple[float, Floats]:
        step, grid, devices = self._step, self._step.grid, self._devices
        (up_mw, down_mw), by_ramp = room_mw(self._fleet, step.unit_max_mw, on, output_mw)
        capacities = {"up": up_mw, "down": down_mw}
        if self._start_mw.any():
            capacities["start"] = self._start_mw * (1 - on)
        fixed_mw, forced_usd = grid.by_bus(output_mw, grid.unit_bus), np.zeros(1)
        if devices:
            injection_mw, room, forced_usd = devices.around(channel_mw)
            fixed_mw, capacities = fixed_mw + injection_mw, capacities | room
        self._sced.move_units(fixed_mw, capacities)
        if self._last is None and self._hints:
            self._flow.start_from(self._hints)
        elif self._last is None:
            self._flow.open("up", "curtail", *["down"] * step.true_cost)
        self._flow.solve()

        price = self._flow.price()
        slopes = [*self._unit_slopes(price[:, grid.unit_bus], *by_ramp)]
        if devices:
            slopes.append(step.probability @ devices.slopes(channel_mw, price))
        return float(step.probability @ (self._flow.cost_usd() + forced_usd)), np.hstack(slopes)

    def _unit_slopes(
        self, price: Floats, up_ramp: Bools, down_ramp: Bools
    ) -> tuple[Floats, Floats]:
        """By status, and by output. Each moves the room of a unit, which is worth its margin."""
        fleet, probability = self._fleet, self._step.probability
        up_worth = probability @ (price - self._up_usd).clip(0)
        down_worth = probability @ (-price - self._down_usd).clip(0)
        # Room is the lesser of a ramp and a distance to a limit; the plane follows the lesser.
        per_status = -up_worth * np.where(up_ramp, fleet.ramp_up_mw, self._step.unit_max_mw)
        per_status -= down_worth * np.where(down_ramp, fleet.ramp_down_mw, -fleet.min_mw)
        per_status += probability @ (price - self._start_usd).clip(0) * self._start_mw
        return per_status, -(probability @ price) + up_worth * ~up_ramp - down_worth * ~down_ramp


class _Devices:
    """A channel pays price (x - scheduled) + moving |x - scheduled|. Storage keeps its schedule."""

    def __init__(self, devices: Devices) -> None:
        self._grid, self._channels = devices.grid, devices.channels
        self._moving_usd = scenario_moving_usd_per_mw(self._channels)
        self.offers = moves(self._channels, self._moving_usd, {})
        self._held = np.zeros(len(self._moving_usd), dtype=bool)
        self._held[self._channels.discharge] = self._held[self._channels.charge] = True

    def around(self, scheduled_mw: Floats) -> tuple[Floats, dict[str, Floats], Floats]:
        """By outcome: its injection nearest the schedule, its room, and the cost of that."""
        channels = self._channels
        lower_mw = np.where(self._held, scheduled_mw, channels.lower_mw)
        upper_mw = np.where(self._held, scheduled_mw, channels.upper_mw)
        base_mw = scheduled_mw.clip(lower_mw, upper_mw)
        forced_mw = base_mw - scheduled_mw
        forced_usd = forced_mw @ channels.usd_per_mw + np.abs(forced_mw) @ self._moving_usd
        room = {MORE: upper_mw - base_mw, LESS: base_mw - lower_mw}
        return channels.injection_mw(self._grid, base_mw), room, forced_usd

    def slopes(self, scheduled_mw: Floats, price: Floats) -> Floats:
        """How each outcome's cost changes with the schedule, at its prices by bus."""
        channels, moving_usd = self._channels, self._moving_usd
        worth_usd = channels.worth_usd_per_mw(price)
        slope = (channels.usd_per_mw - worth_usd).clip(-moving_usd, moving_usd)
        slope = np.where(scheduled_mw > channels.upper_mw, moving_usd, slope)
        slope = np.where(scheduled_mw < channels.lower_mw, -moving_usd, slope)
        return np.where(self._held, -worth_usd, slope - channels.usd_per_mw)
