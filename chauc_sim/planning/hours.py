"""Sampled hours, as the simulation's own weather provider and rating rules would have them.

An hour has its mean load and output. Its limits and actual ratings are those of one step in the
middle of it, so that sensors lag and miss sections as they do in real time.
"""

from collections.abc import Sequence
from datetime import datetime

import attrs
import numpy as np

from chauc_sim.agents.weather import ActualWeather
from chauc_sim.clock.messages import Observation
from chauc_sim.grid.calendar import STEP
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.loss_of_life import LossOfLife, initial_lots_pct
from chauc_sim.lines.ratings import Ratings
from chauc_sim.optimize.real_time.problems import room_mw
from chauc_sim.scenario.added_lines import of_built_lines
from chauc_sim.scenario.built_grid import strategys_case
from chauc_sim.scenario.forced_outages import forced_outages
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.system.limits import actual_ratings, sensed_ratings
from chauc_sim.system.sensors import Sensors, as_sensed
from chauc_sim.system.state import SystemState, system_state


def known_system(case: Case, whole: Scenario, outages: bool = False) -> SystemState:
    """For a scenario's one strategy, with all of its timeline known."""
    (strategy,) = whole.strategies
    own = whole.of(strategy)
    assert own.start and own.days
    system = system_state(strategys_case(case, own), whole, strategy)
    events = list(own.events)
    if outages and own.world.line_outages:
        drawn = forced_outages(system.grid, own.seed, own.start, own.days)
        events += of_built_lines(drawn, system.grid, own.events)
    for event in events:
        system.known_events.post(event)
    system.conductors.lots_pct = initial_lots_pct(system.grid, own.conductor, own.seed)
    return system


@attrs.frozen(eq=False)
class Hours:
    """For each hour, a step as it was, and the step that its sensors tell of."""

    times: Sequence[datetime]
    seen: list[Observation]
    measured: list[Observation]


class Observer:
    def __init__(self, system: SystemState) -> None:
        self._system, self._weather = system, ActualWeather(system)

    def hours(self, times: Sequence[datetime]) -> Hours:
        real_time = self._system.scenario.real_time
        middle = STEP // real_time.step // 2 * real_time.step
        seen, measured = [], []
        for time in times:
            earlier = time + middle - real_time.step
            lags = real_time.sensors == "last_step" and earlier >= self._system.case.start
            measured.append(self._at(earlier if lags else time + middle))
            seen.append(self._at(time + middle) if lags else measured[-1])
        return Hours(times, seen, measured)

    def _at(self, time: datetime) -> Observation:
        return self._weather.observation(time, self._weather.means(time))


@attrs.frozen(eq=False)
class Rated:
    """What a strategy works to in some hours, and what it is judged by.

    `hottest_share` is the part of each line that its hottest section stands for.
    """

    limits: Ratings
    actual: Ratings
    weather: Conditions
    loss_of_life: LossOfLife
    hottest_share: Floats
    margin_mw: Floats  # what the real-time derating factor holds back

    def where(self, lines: Bools, others: "Rated") -> "Rated":
        """These on some lines. They must have the others' conductors, or else some of ACSS."""
        return attrs.evolve(
            others,
            limits=self.limits.where(lines, others.limits),
            actual=self.actual.where(lines, others.actual),
            hottest_share=np.where(lines, self.hottest_share, others.hottest_share),
            margin_mw=np.where(lines, self.margin_mw, others.margin_mw),
        )


def rated(system: SystemState, hours: Hours) -> Rated:
    events, times = system.known_events, hours.times
    own = sensed_ratings(system, times, _measured(system, hours))
    factors = [[events.policy(time).real_time_margin] for time in times]
    derated_mw = np.where(events.dynamic(times), factors, 1) * own.free_mw[0]
    limits = Ratings(np.minimum(derated_mw, own.normal_mw[0]), own.emergency_mw[0])

    weather = _stacked([seen.conditions for seen in hours.seen])
    sections = [seen.sections.means for seen in hours.seen if seen.sections]
    actual = actual_ratings(system, times, weather, _stacked(sections) if sections else None)
    thermal = system.thermal(times[0])
    anneals = thermal.overhead & (thermal.conductor.kind != "ACSS")
    hottest_share = anneals / Chains.of(system.grid).count
    margin_mw = np.nan_to_num(room_mw(limits.normal_mw, own.normal_mw[0]))
    return Rated(limits, actual, weather, events.loss_of_life(times[0]), hottest_share, margin_mw)


def _measured(system: SystemState, hours: Hours) -> Conditions:
    """Through the simulation's own sensors, which add their error."""
    sensors, readings = Sensors(system), []
    for measured, seen in zip(hours.measured, hours.seen, strict=True):
        weather = as_sensed(system, measured)
        sensors.last = weather.weather()  # so that they tell of it, whether or not they lag
        reading = sensors.read(seen.start, weather)
        assert reading is not None
        readings.append(reading)
    return _stacked(readings)


def _stacked(steps: list[Conditions]) -> Conditions:
    return Conditions(**{n: np.array([getattr(step, n) for step in steps]) for n in SERIES_KINDS})
