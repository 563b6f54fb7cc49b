"""Sampled hours, as the simulation's own weather provider and rating rules would have them.

An hour has its mean load and output. Its limits and true ratings are those of one step in the
middle of it, so that sensors lag and miss sections as they do in real time.
"""

from collections.abc import Sequence
from datetime import datetime
from functools import cache

import attrs
import numpy as np

from chauc_sim.agents.common.health import LastReported
from chauc_sim.agents.common.limits import real_time_ratings
from chauc_sim.agents.common.sensors import as_sensed
from chauc_sim.agents.context import Context
from chauc_sim.agents.weather import WeatherProvider
from chauc_sim.clock.bus import MessageBus
from chauc_sim.clock.market_clock import MarketClock
from chauc_sim.clock.messages import Observation, StepBegan
from chauc_sim.forecast.survey import Survey
from chauc_sim.grid.calendar import STEP, midnight
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.loss_of_life import LossOfLife, initial_lots_pct
from chauc_sim.lines.ratings import Rater, Ratings
from chauc_sim.scenario.built_grid import strategys_case
from chauc_sim.scenario.forced_outages import forced_outages
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import rating_rule
from chauc_sim.support.arrays import Bools, Floats


def context_of(case: Case, whole: Scenario, outages: bool = False) -> Context:
    """For a scenario's one strategy, with no run behind it. All of its timeline is known."""
    own = whole.of(*whole.strategies)
    assert own.start and own.days
    case, start = strategys_case(case, own), midnight(own.start)
    known_events, bus = KnownEvents(case.grid, own), MessageBus(lambda *_: 0)
    drawn = outages and own.world.line_outages
    for event in [*own.events, *(forced_outages(case.grid, own.seed, own.start, own.days) * drawn)]:
        known_events.post(event)
    clock = MarketClock(
        bus, known_events, own.market, (), {}, start, start, start, own.real_time.step
    )
    conductors = LastReported(len(case.grid.lines))
    conductors.lots_pct = initial_lots_pct(case.grid, own.conductor, own.seed)
    known = known_events, conductors, Survey(case, own) if case.grid.sections else None
    rule = cache(lambda name: rating_rule(own.rules(name)))
    return Context(
        "plan",
        case,
        own,
        whole.security,
        *known,
        rule,
        lambda _: iter(()),
        bus,
        clock,
        0,
        "built in",
    )


@attrs.frozen(eq=False)
class Hours:
    """For each hour, a step as it was, and the step that its sensors tell of."""

    times: Sequence[datetime]
    seen: list[Observation]
    measured: list[Observation]


class Observer:
    def __init__(self, context: Context) -> None:
        self._context, self._seen = context, list[Observation]()
        WeatherProvider(context)
        context.subscribe(Observation, self._seen.append)

    def hours(self, times: Sequence[datetime]) -> Hours:
        real_time = self._context.scenario.real_time
        middle = STEP // real_time.step // 2 * real_time.step
        lags = real_time.sensors == "last_step" and real_time.step < STEP
        seen, measured = [], []
        for time in times:
            seen.append(self._at(time + middle))
            measured.append(self._at(time + middle - real_time.step) if lags else seen[-1])
        return Hours(times, seen, measured)

    def _at(self, time: datetime) -> Observation:
        self._context.publish(StepBegan(time))
        return self._seen.pop()


@attrs.frozen(eq=False)
class Rated:
    """What a strategy works to in some hours, and what it is judged by.

    `wear_share` is the part of each line that its hottest section stands for.
    """

    limits: Ratings
    true: Ratings
    weather: Conditions
    loss_of_life: LossOfLife
    wear_share: Floats

    def where(self, lines: Bools, others: "Rated") -> "Rated":
        """These on some lines. They must have the others' conductors, or else some of ACSS."""
        return attrs.evolve(
            others,
            limits=self.limits.where(lines, others.limits),
            true=self.true.where(lines, others.true),
            wear_share=np.where(lines, self.wear_share, others.wear_share),
        )


def rated(context: Context, hours: Hours) -> Rated:
    known_events, times, step = context.known_events, hours.times, context.scenario.real_time.step
    loss_of_life, weather = (
        known_events.loss_of_life(times[0]),
        _stacked([seen.conditions for seen in hours.seen]),
    )
    measured = _stacked([as_sensed(context, seen) for seen in hours.measured])
    own = real_time_ratings(
        context, times, measured, loss_of_life.thermal.rating_mw(measured)[None], step
    )
    margin = np.where(
        known_events.dynamic(times), [[known_events.policy(t).real_time_margin] for t in times], 1
    )
    limits = Ratings(np.minimum(margin * own.free_mw[0], own.normal_mw[0]), own.emergency_mw[0])

    usual_c, chains = context.common_security.emergency_temperature_c, Chains.of(context.grid)
    least_mw = None
    if sections := [seen.sections.means for seen in hours.seen if seen.sections]:
        pieces, means = known_events.piece_loss_of_life(times[0]).thermal, _stacked(sections)
        least_mw = (
            chains.least(pieces.rating_mw(means)),
            chains.least(pieces.rating_mw(means, pieces.emergency_c(usual_c))),
        )
    true = Rater(context.case, loss_of_life.thermal, usual_c, times, weather).true(least_mw)
    anneals = loss_of_life.thermal.overhead & (loss_of_life.thermal.conductor.kind != "ACSS")
    return Rated(limits, true, weather, loss_of_life, anneals / chains.count)


def _stacked(steps: list[Conditions]) -> Conditions:
    return Conditions(**{n: np.array([getattr(step, n) for step in steps]) for n in SERIES_KINDS})
