"""What all the agents of one strategy know alike. It needs no clock and no bus."""

from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from functools import cache
from weakref import WeakKeyDictionary

import attrs
import numpy as np

from chauc_sim.clock.messages import Observation
from chauc_sim.forecast.survey import Survey
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.events import FuelPriceChange, UnitDerating
from chauc_sim.scenario.known_events import INSTANT, KnownEvents
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Rule, rating_rule
from chauc_sim.settings import SecuritySettings
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.system.health import LastReported
from chauc_sim.world.steps import World


@attrs.frozen(eq=False)
class SystemState:
    case: Case
    scenario: Scenario  # as this strategy has it
    common_security: SecuritySettings  # the run's, by which every strategy's overloads are counted
    known_events: KnownEvents
    conductors: LastReported
    survey: Survey | None  # if any line has sections
    rating_rule: Callable[[str], Rule]  # by the name of its strategy
    sensed: WeakKeyDictionary[Observation, Conditions]  # which several agents ask of one step

    @property
    def grid(self) -> Grid:
        """The assets."""
        return self.case.grid

    @property
    def step_h(self) -> float:
        """The length of a real-time step."""
        return self.scenario.real_time.step_h

    def thermal(self, time: datetime) -> Thermal:
        """The heat balance of the conductors that are strung at a time."""
        return self.known_events.loss_of_life(time).thermal

    def available(self, times: Sequence[datetime], span: timedelta = INSTANT) -> Bools:
        """The units that have no outage, and that can give at least their minimum."""
        available = self.known_events.available(times, span)
        if "unit_max_mw" in self.case.hourly or self.known_events.has(UnitDerating):
            available &= self._capacity_mw(times, span) >= self.grid.column("unit", "min_mw")
        return available

    def unit_max_mw(self, times: Sequence[datetime], span: timedelta = INSTANT) -> Floats:
        """The most that each unit can give, if it is available."""
        return np.maximum(self._capacity_mw(times, span), self.grid.column("unit", "min_mw"))

    def dearer_usd_per_mwh(self, times: Sequence[datetime], span: timedelta = INSTANT) -> Floats:
        """What each unit's energy costs above its table, by the case's hours and the timeline."""
        dearer_usd = self.case.dearer_usd_per_mwh(times)
        if self.known_events.has(FuelPriceChange):
            return dearer_usd + self.fuel_change_usd_per_mwh(times, span)
        return dearer_usd

    def fuel_change_usd_per_mwh(
        self, times: Sequence[datetime], span: timedelta = INSTANT
    ) -> Floats:
        """The timeline's part of that: a share of each unit's average cost at full load."""
        rise = self.known_events.fuel_price_factor(times, span) - 1
        if not rise.any():
            return rise
        return rise * (_full_load_usd_per_mwh(self.grid) + self.case.dearer_usd_per_mwh(times))

    def _capacity_mw(self, times: Sequence[datetime], span: timedelta) -> Floats:
        hourly_mw = self.case.at("unit_max_mw", times)
        if not self.known_events.has(UnitDerating):
            return hourly_mw
        factor = self.known_events.unit_derating(times, span)
        return np.minimum(hourly_mw, factor * self.grid.column("unit", "max_mw"))

    def new_world(self) -> World:
        scenario = self.scenario
        minutes, paths = scenario.real_time.step_minutes, scenario.conductor.inertia
        world = scenario.world
        local = world.joined_hours, world.wind_locality if world.local_wind else None
        return World(self.case, scenario.seed, world.variation, minutes, paths, *local)


def _full_load_usd_per_mwh(grid: Grid) -> Floats:
    kept: dict[str, Floats] = vars(grid)
    if "_full_load" not in kept:
        kept["_full_load"] = np.array([u.fuel_points(1)[1][-1] / u.max_mw for u in grid.units])
    return kept["_full_load"]


def system_state(
    case: Case, whole: Scenario, strategy: str, run_start: date | None = None
) -> SystemState:
    """Before any event is known. `case` is as the strategy has built it.

    A piece of a longer run gives that run's start, so that its sensors are in the same places.
    """
    scenario = whole.of(strategy)
    surveyed = attrs.evolve(scenario, start=run_start or scenario.start)
    return SystemState(
        case,
        scenario,
        whole.security,
        KnownEvents(case.grid, scenario),
        LastReported(len(case.grid.lines)),
        Survey(case, surveyed) if case.grid.sections else None,
        cache(lambda name: rating_rule(scenario.rules(name))),
        WeakKeyDictionary(),
    )
