"""The events known so far, and what they mean for any step."""

from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from functools import cache, partial
from typing import Any, TypeVar

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP, STEP_H, stamp
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.sections import Chains, check_room_for_a_sensor
from chauc_sim.lines.loss_of_life import LossOfLife, piece_loss_of_life
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario import events as ev
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import InputError, unknown
from chauc_sim.support.rules import require

E = TypeVar("E", bound=ev.Event)
Times = Sequence[datetime]
Restrung = tuple[tuple[str, str], ...]  # lines, with their new types of conductor
INSTANT = timedelta(seconds=1)
_ByKind = dict[str, type[ev.Period]]
_ADDITIONS: _ByKind = {"line": ev.AddLine, "link": ev.AddLink, "storage": ev.AddStorage}
_OUTAGES: _ByKind = {"line": ev.LineOutage, "link": ev.LinkOutage, "storage": ev.StorageOutage}


@attrs.frozen
class Policy:
    """How the grid is operated at some time. `rules` is the strategy that it names."""

    strategy: str
    day_ahead_margin: float
    real_time_margin: float
    rules: Strategy = attrs.field(eq=False)
    reserve_mw: float | None = None


def check_event(event: ev.Event, grid: Grid, step: timedelta) -> None:
    """Refuse an event that names something the grid lacks, or a time between steps."""
    if isinstance(event, ev.Addition):
        require(
            next(event.assets()) in grid.added,
            "links and storage can be added only by the timeline that a run or a fork begins with",
        )
    if isinstance(event, ev.AddLine):
        require(
            ("line", event.line) in grid.added,
            "a line can be added only by the timeline that a run begins with",
        )
    for kind, name in event.assets():
        grid.index(kind, name)
    regions = sorted({bus.region for bus in grid.buses})
    if isinstance(event, ev.Regional) and event.region not in (None, *regions):
        raise InputError(unknown("region", event.region, regions))
    if isinstance(event, ev.FuelPriceChange) and event.fuel is not None:
        fuels = sorted({unit.fuel for unit in grid.units} - {""})
        require(fuels, "fuel: no unit of the case states its fuel; name them in `units` instead")
        require(event.fuel in fuels, unknown("fuel", event.fuel, fuels))
    if isinstance(event, ev.Reconductor) and event.conductor not in (None, *grid.conductors):
        raise InputError(unknown("conductor", event.conductor, grid.conductors))
    if isinstance(event, ev.Reconductor | ev.DlrSwitch | ev.SensorLoss):
        overhead = grid.overhead[grid.index("line", event.line)]
        require(overhead, f"line {event.line!r} has no conductor or no rating")
    if isinstance(event, ev.DlrSwitch) and event.on:
        check_room_for_a_sensor(grid, event.line)
    if isinstance(event, ev.LineDerating):
        rated = np.isfinite(grid.static_rating_mw[grid.index("line", event.line)])
        require(rated, f"line {event.line!r} has no rating to lower")
    for time in filter(None, (event.at, getattr(event, "until", None))):
        require(
            not (time - datetime.min) % step,
            f"{stamp(time)} is not the beginning of a step; see real_time.step_minutes",
        )


class KnownEvents:
    """It hears of an event only when that is published, so it cannot give away a surprise.

    Asked of a `span` from each time, it counts as out whatever is out for any part of that.
    """

    def __init__(self, grid: Grid, scenario: Scenario) -> None:
        """`scenario` is as one strategy has it."""
        (name,), self._rules = scenario.strategies, cache(scenario.rules)
        margins = scenario.dlr.margin, scenario.real_time.margin
        self._policy = Policy(name, *margins, self._rules(name))
        self._grid, self._step, self._conductor = grid, scenario.real_time.step, scenario.conductor
        self._dlr = np.isin(grid.ids("line"), scenario.dlr.lines or ())
        self.events: list[ev.Event] = []
        self._done: list[ev.Event] = []
        self._loss_of_life: dict[Restrung, LossOfLife] = {}
        self._piece_loss_of_life: dict[Restrung, LossOfLife] = {}

    def post(self, event: ev.Event) -> None:
        check_event(event, self._grid, self._step)
        self.events = sorted([*self.events, event], key=lambda known: known.at)

    def withdraw(self, event: ev.Event) -> None:
        self.events.remove(event)

    def take_due(self, kind: type[E], now: datetime) -> list[E]:
        """The events of a kind whose time has come and that nobody has taken yet."""
        due = [event for event in self._known(kind) if event.at <= now and event not in self._done]
        self._done += due
        return due

    def policy(self, time: datetime) -> Policy:
        policy = self._policy
        for change in self._known(ev.PolicyChange):
            if change.holds(time):
                rules = self._rules(change.strategy or policy.strategy)
                policy = attrs.evolve(policy, rules=rules, **change.changes())
        return policy

    def available(self, times: Times, span: timedelta = INSTANT) -> Bools:
        return ~self._struck(ev.UnitOutage, "unit", times, span)

    def in_service(self, times: Times, span: timedelta = INSTANT) -> Bools:
        return self.present("line", times, span)

    def present(self, kind: str, times: Times, span: timedelta = INSTANT) -> Bools:
        """The lines, links or storage in service: added if they have to be, with no outage."""
        grid = self._grid
        if not grid.added:
            return self.working(kind, times, span)
        present = np.ones((len(times), len(grid.ids(kind))), dtype=bool)
        present[:, grid.indices(kind, (name for of, name in grid.added if of == kind))] = False
        for event in self._known(_ADDITIONS[kind]):
            present[_share(event, times, span) == 1, grid.index(kind, getattr(event, kind))] = True
        return present & self.working(kind, times, span)

    def working(self, kind: str, times: Times, span: timedelta = INSTANT) -> Bools:
        """The lines, links or storage that have no outage."""
        return ~self._struck(_OUTAGES[kind], kind, times, span)

    def just_tripped(self, time: datetime) -> Bools:
        """The lines that are out only by an unplanned outage that begins at a time."""
        new, other = np.zeros((2, len(self._grid.lines)), dtype=bool)
        for outage in self._known(ev.LineOutage):
            if outage.holds(time):
                kind = new if outage.at == time and not outage.planned else other
                kind[self._grid.index("line", outage.line)] = True
        for kind_of_asset, line in self._grid.added:
            if kind_of_asset == "line":  # one that is not there cannot trip
                built = (e.holds(time) for e in self._known(ev.AddLine) if e.line == line)
                other[self._grid.index("line", line)] |= not any(built)
        return np.asarray(new & ~other)

    def equipped(self, times: Times) -> Bools:
        """The DLR lines in each step, whatever the strategy and the state of their sensors."""
        equipped = np.tile(self._dlr, (len(times), 1))
        for switch in self._known(ev.DlrSwitch):
            equipped[_during(switch, times), self._grid.index("line", switch.line)] = switch.on
        return equipped

    def has_sensor(self, times: Times, span: timedelta = INSTANT) -> Bools:
        """The DLR lines whose sensors work in each step."""
        return self.equipped(times) & ~self._struck(ev.SensorLoss, "line", times, span)

    def dynamic(self, times: Times, span: timedelta = INSTANT) -> Bools:
        """The lines that are operated on their dynamic rating in each step."""
        uses = np.array([[self.policy(time).rules.uses_sensors] for time in times], dtype=bool)
        return np.asarray(self.has_sensor(times, span) & uses)

    def derating(self, times: Times, span: timedelta = INSTANT) -> Floats:
        """The share of its limits that each line keeps: the least, where deratings overlap."""
        return self._least_factor(ev.LineDerating, "line", times, span)

    def unit_derating(self, times: Times, span: timedelta = INSTANT) -> Floats:
        """The share of its capacity that each unit keeps: the least, where deratings overlap."""
        return self._least_factor(ev.UnitDerating, "unit", times, span)

    def fuel_price_factor(self, times: Times, span: timedelta = INSTANT) -> Floats:
        """The price of each unit's fuel over that in the case."""
        factor = np.ones((len(times), len(self._grid.units)))
        for event in self._known(ev.FuelPriceChange):
            covered = np.array([event.covers(unit) for unit in self._grid.units])
            factor *= _scaled(_share(event, times, span)[:, None] * covered, event.factor)
        return factor

    def has(self, kind: type[ev.Event]) -> bool:
        """Whether any event of a kind is known, which in most runs it is not."""
        return any(self._known(kind))

    def ceiling_mw(self, time: datetime) -> Floats:
        """The most that each unit can give: nothing in an outage, then a ramp from its start.

        It ramps back from a surprise derating too. A schedule has done that for a planned one.
        """
        ceiling_mw = np.array([unit.max_mw for unit in self._grid.units], dtype=float)
        for outage in self._known(ev.UnitOutage):
            i = self._grid.index("unit", outage.unit)
            unit = self._grid.units[i]
            if outage.holds(time):
                ceiling_mw[i] = 0
            elif outage.until and outage.until <= time:
                ramp_mw = (
                    unit.max_mw if unit.ramp_up_mw_per_h is None else unit.ramp_up_mw_per_h * STEP_H
                )
                first_mw = unit.min_mw + ramp_mw if unit.ramps_from_minimum else unit.max_mw
                first_mw = min(unit.startup_mw or unit.max_mw, first_mw)
                ceiling_mw[i] = min(
                    ceiling_mw[i], first_mw + ramp_mw * ((time - outage.until) / STEP)
                )
        for derating in self._known(ev.UnitDerating):
            i = self._grid.index("unit", derating.unit)
            unit = self._grid.units[i]
            derated_mw = max(derating.factor * unit.max_mw, unit.min_mw)
            if derating.holds(time):
                ceiling_mw[i] = min(ceiling_mw[i], derated_mw)
            elif derating.until and derating.until <= time and not derating.planned:
                hours = STEP_H * (1 + (time - derating.until) / STEP)
                ramp_mw_per_h = np.inf if unit.ramp_up_mw_per_h is None else unit.ramp_up_mw_per_h
                ceiling_mw[i] = min(ceiling_mw[i], derated_mw + ramp_mw_per_h * hours)
        return ceiling_mw

    def loss_of_life(self, time: datetime) -> LossOfLife:
        """The thermal and annealing models of the conductors that are strung at a time."""
        key = self._restrung(time)
        if key not in self._loss_of_life:
            thermal = Thermal.of(self._grid, dict(key))
            self._loss_of_life[key] = LossOfLife.of(self._grid, thermal, self._conductor)
        return self._loss_of_life[key]

    def piece_loss_of_life(self, time: datetime) -> LossOfLife:
        """The same for the pieces of lines that have sections."""
        key = self._restrung(time)
        if key not in self._piece_loss_of_life:
            chains = Chains.of(self._grid)
            self._piece_loss_of_life[key] = piece_loss_of_life(
                chains, self.loss_of_life(time), self._conductor, dict(key)
            )
        return self._piece_loss_of_life[key]

    def _restrung(self, time: datetime) -> Restrung:
        events = (event for event in self._known(ev.Reconductor) if event.holds(time))
        return tuple({e.line: e.conductor for e in events if e.conductor}.items())

    def disturbed(
        self, conditions: Conditions, times: Times, span: timedelta = INSTANT
    ) -> Conditions:
        """Conditions with the known heat waves, wind lulls and load changes laid over them."""
        return disturbed(self._grid, self.events, conditions, times, span)

    def state(self) -> dict[str, Any]:
        return {"events": self.events, "done": self._done}

    def restore(self, state: dict[str, Any]) -> None:
        self.events, self._done = state["events"], state["done"]

    def _known(self, kind: type[E]) -> Iterator[E]:
        return (event for event in self.events if isinstance(event, kind))

    def _least_factor(
        self,
        kind: type[ev.LineDerating | ev.UnitDerating],
        asset: str,
        times: Times,
        span: timedelta,
    ) -> Floats:
        factor = np.ones((len(times), len(self._grid.ids(asset))))
        for event in self.events:
            if isinstance(event, kind):
                where = _share(event, times, span) > 0, self._grid.index(*next(event.assets()))
                factor[where] = np.minimum(factor[where], event.factor)
        return factor

    def _struck(self, kind: type[ev.Period], asset: str, times: Times, span: timedelta) -> Bools:
        struck = np.zeros((len(times), len(self._grid.ids(asset))), dtype=bool)
        for event in self._known(kind):
            during = _share(event, times, span) > 0
            struck[during, self._grid.index(asset, getattr(event, asset))] = True
        return struck


def disturbed(
    grid: Grid, events: Sequence[ev.Event], conditions: Conditions, times: Times, span: timedelta
) -> Conditions:
    """Conditions with the regional events among some laid over them.

    An event that holds for part of a span has that part of its effect.
    """
    for event in events:
        if not isinstance(event, ev.Regional):
            continue
        share = _share(event, times, span)[:, None]
        if not share.any():
            continue
        everywhere = event.region is None and not event.buses
        buses = np.array(
            [everywhere or b.region == event.region or b.id in event.buses for b in grid.buses]
        )
        lines = share * (buses[grid.from_bus] | buses[grid.to_bus])
        conditions = conditions.map(partial(np.array, dtype=float))
        if isinstance(event, ev.HeatWave):
            conditions.air_temperature_c[:] += lines * event.rise_c
        elif isinstance(event, ev.WindLull):
            conditions.wind_speed_m_s[:] *= _scaled(lines, event.factor)
            farms = share * (buses[grid.plant_bus] & grid.is_wind)
            conditions.renewable_mw[:] *= _scaled(farms, event.factor**3)
        elif isinstance(event, ev.LoadChange):
            conditions.load_mw[:] *= _scaled(share * buses, event.factor)
    return conditions


def _share(event: ev.Period, times: Times, span: timedelta) -> Floats:
    """How much of the span from each of some rising times an event holds for."""
    until = event.until or datetime.max
    if not times or until <= times[0] or event.at >= times[-1] + span:
        return np.zeros(len(times))
    return np.array([(min(until, t + span) - max(event.at, t)) / span for t in times]).clip(0)


def _scaled(share: Floats, factor: float) -> Floats:
    return np.where(share == 1, factor, 1 + share * (factor - 1))


def _during(event: ev.Event, times: Times) -> Bools:
    return np.array([event.holds(time) for time in times], dtype=bool)
