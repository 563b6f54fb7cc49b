"""Scoring forecasters with no market: only the clock, the weather and the forecast desks run."""

import tempfile
from collections import defaultdict
from collections.abc import Mapping
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, cast

import attrs
import numpy as np
import pandas as pd

from chauc_sim.agents.context import Context
from chauc_sim.agents.forecaster import ForecastDesk
from chauc_sim.agents.weather import WeatherProvider
from chauc_sim.analysis.verification import QUANTITIES, Issue, Split, Verified, skill
from chauc_sim.clock.messages import Forecast, Observation, StepBegan
from chauc_sim.forecast.built_in import ANGLE, SUNSHINE, in_words
from chauc_sim.forecast.source import ForecastSource
from chauc_sim.grid.calendar import DAY, STEP, midnight
from chauc_sim.grid.case import Case
from chauc_sim.grid.distributions import Quantiles
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.ratings import equipment_limits
from chauc_sim.scenario.built_grid import strategys_case
from chauc_sim.scenario.built_in_strategies import BUILT_IN
from chauc_sim.scenario.events import Regional
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.run_log import Recorder
from chauc_sim.study.engine import Engine, Member, Roles
from chauc_sim.support.arrays import Floats
from chauc_sim.support.rules import require

_MARKETS_OWN = "reserve", "real_time"


def as_strategies(forecasters: object) -> dict[str, str | Strategy]:
    """A strategy for each forecaster, by the name that its scores go under."""
    if isinstance(forecasters, Mapping) and "use" not in forecasters:
        named = [(str(name), each) for name, each in forecasters.items()]
    else:
        listed = forecasters if isinstance(forecasters, list | tuple) else [forecasters]
        named = [(_name_of(each), each) for each in listed]
    require(named, "forecasters: give at least one")
    found: dict[str, str | Strategy] = {}
    for name, each in named:
        require(name not in found, f"forecasters: two are named {name!r}; give a dict of names")
        if isinstance(each, Strategy) or (isinstance(each, str) and each in BUILT_IN):
            found[name] = each
        else:
            own_name = f"{name} forecaster" if name in BUILT_IN else name
            found[name] = Strategy(own_name, forecaster=each)
    return found


def _name_of(forecaster: Any) -> str:
    if isinstance(forecaster, Mapping):
        return _name_of(forecaster.get("use"))
    if isinstance(forecaster, Strategy):
        return forecaster.name
    if forecaster is None or isinstance(forecaster, str):
        return (forecaster or "default").rpartition(":")[2]
    return str(getattr(forecaster, "__name__", type(forecaster).__name__))


def score(
    scenario: Scenario, case: Case, issue: Issue, by: Split | None
) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The scores of each strategy of a resolved scenario, and any cautions about them."""
    scenario, leaders = _without_market(scenario), dict[object, _Collector]()
    engines, collectors = [], dict[str, _Collector]()
    with tempfile.TemporaryDirectory() as nowhere, ExitStack() as stack:
        for name in scenario.strategies:
            own = scenario.of(name)
            built = strategys_case(case, own)
            collector = collectors[name] = _Collector(built.grid, own)
            engine = Engine(built, Member(scenario, name, Path(nowhere)), cast(Recorder, collector))
            weather = WeatherProvider if built.grid.sections else _DailyWeather
            roles: Roles = {"weather": weather, "forecaster": ForecastDesk}
            # The weather takes most of the time, so those that meet the same share it.
            world = own.events, own.dlr.upgraded_lines
            if (leader := leaders.setdefault(world, collector)) is not collector:
                roles = {**roles, "weather": partial(_repeat_weather, leader)}
            stack.enter_context(engine.working())
            engine.begin(roles)
            engines.append(engine)
        while engines[0].clock.now < engines[0].clock.end:
            for engine in engines:
                engine.step()
    tables = {name: skill(c.grid, c.verified(), issue, by) for name, c in collectors.items()}
    cautions = [caution for each in collectors.values() for caution in each.cautions]
    return tables, list(dict.fromkeys([*cautions, *_exact_weather(scenario, case)]))


def _without_market(scenario: Scenario) -> Scenario:
    """Less what only a market needs: other agents, the reserve and error scenarios.

    Only the DLR lines are scored, so no others are cut into sections.
    """
    world, owns = scenario.world, map(scenario.of, scenario.strategies)
    if world.section_km and world.section_lines is None:
        scored = dict.fromkeys(line for own in owns for line in own.dlr.lines or ())
        world = attrs.evolve(world, section_lines=tuple(scored))
    strategy = {
        name: attrs.evolve(
            own,
            agents={},
            settings={key: table for key, table in own.settings.items() if key not in _MARKETS_OWN},
            plans_over_errors=False,
        )
        for name, own in scenario.strategy.items()
    }
    return attrs.evolve(
        scenario,
        strategy=strategy,
        world=world,
        agents={name: each for name, each in scenario.agents.items() if name == "weather"},
        reserve=attrs.evolve(scenario.reserve, value_at_risk=0),
        real_time=attrs.evolve(scenario.real_time, expected_wear=False),
    )


class _DailyWeather:
    """`WeatherProvider`'s step means and ratings, for a grid with no sections, a day at a time.

    Rating step by step would take most of the time.
    """

    def __init__(self, context: Context) -> None:
        self._context, self._world = context, context.new_world()
        self._grounds: object = None
        context.subscribe(StepBegan, self._on_step)

    def _on_step(self, step: StepBegan) -> None:
        context, day = self._context, step.start.date()
        length, thermal = context.scenario.real_time.step, context.thermal(step.start)
        regional = [each for each in context.known_events.events if isinstance(each, Regional)]
        if (grounds := (day, thermal, regional)) != self._grounds:
            times = [midnight(day) + n * length for n in range(DAY // length)]
            self._means = context.known_events.disturbed(self._world.day(day), times)
            most_mw = equipment_limits(context.grid).normal_mw
            self._rating_mw = np.minimum(thermal.rating_mw(self._means), most_mw)
            self._grounds = grounds
        n = (step.start - midnight(day)) // length
        context.publish(Observation(step.start, self._means[n], self._rating_mw[n]))


def _repeat_weather(leader: "_Collector", context: Context) -> None:
    context.subscribe(StepBegan, lambda _: context.publish(leader.observation))


def _exact_weather(scenario: Scenario, case: Case) -> list[str]:
    """A run says this in its summary."""
    sources = (ForecastSource(scenario.of(name), case) for name in scenario.strategies)
    exact = {words for source in sources for words in source.exact}
    if not (weather := [words for words in (ANGLE, SUNSHINE) if words in exact]):
        return []
    remedy = "; world.errors_grow gives the angle an error" * (ANGLE in exact)
    return [
        f"default forecasts of {in_words(weather)} are exact, which flatters the ratings of any "
        f"forecaster that relies on them{remedy}"
    ]


class _Collector:
    """It stands in for a `Recorder`, and keeps in memory the little that is scored."""

    restored = None

    def __init__(self, grid: Grid, scenario: Scenario) -> None:
        self.grid, self._steps_per_hour = grid, STEP // scenario.real_time.step
        self._lines = np.isin(grid.ids("line"), scenario.dlr.lines or ())
        self.observation: Observation | None = None
        self.cautions: list[str] = []
        self._rows: list[tuple[int, datetime, bool, datetime]] = []
        self._forecast: dict[str, list[Floats]] = defaultdict(list)
        self._quantiles: dict[str, dict[int, Quantiles]] = defaultdict(dict)
        self._hours: dict[datetime, dict[str, Floats]] = {}
        self._last_id = 0

    def record(self, message: Any, agent: str, cause: int | None, now: datetime) -> int:
        self._last_id += 1
        if isinstance(message, Observation):
            self._add_observation(message)
        elif isinstance(message, Forecast):
            self._add_forecast(message, now)
        return self._last_id

    def checkpoint(self, state: dict[str, Any]) -> None:
        """Nothing is resumed."""

    def verified(self) -> dict[str, Verified]:
        rows = pd.DataFrame(self._rows, columns=["event", "issued", "intraday", "time"])
        found = {}
        for name, forecasts in self._forecast.items():
            observed = name.removeprefix("quantile_")
            ids = self._scored(
                observed, np.array(self.grid.ids(QUANTITIES[observed]), dtype=object)
            )
            sums = np.array([hour[observed] for hour in self._hours.values()])
            actual = pd.DataFrame(sums / self._steps_per_hour, list(self._hours), ids.tolist())
            forecast = np.concatenate(forecasts)
            if name in QUANTITIES or not np.isnan(forecast).all():
                quantiles = self._quantiles[name]
                found[name] = Verified.of(self.grid, name, rows, forecast, actual, quantiles)
        return found

    def _add_observation(self, seen: Observation) -> None:
        self.observation = seen
        sums = self._hours.setdefault(seen.start.replace(minute=0), {})
        for name, values in self._points(seen).items():
            sums[name] = sums.get(name, 0.0) + values

    def _add_forecast(self, forecast: Forecast, now: datetime) -> None:
        event, hours = self._last_id, range(len(forecast.conditions))
        self._rows += [(event, now, forecast.intraday, forecast.start + n * STEP) for n in hours]
        quantile_mw = forecast.quantile_rating_mw
        if quantile_mw is None:
            quantile_mw = np.full(forecast.rating_mw.shape, np.nan)
        points = self._points(forecast) | {"quantile_rating_mw": quantile_mw[:, self._lines]}
        for name, values in points.items():
            self._forecast[name].append(values)
        for name, quantiles in (
            ("rating_mw", forecast.rating_quantiles),
            ("wind_speed_m_s", forecast.wind_speed_quantiles),
        ):
            if quantiles:
                self._quantiles[name][event] = quantiles.map(partial(self._scored, name))
        self.cautions += filter(None, [forecast.caution])

    def _points(self, message: Observation | Forecast) -> dict[str, Floats]:
        arrays = message.conditions.arrays() | {"rating_mw": message.rating_mw}
        return {name: self._scored(name, arrays[name]) for name in QUANTITIES}

    def _scored(self, quantity: str, values: Any) -> Any:
        return values[..., self._lines] if QUANTITIES[quantity] == "line" else values
