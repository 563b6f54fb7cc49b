"""The chosen forecaster, built in or plugged in, behind one checked call."""

import copy
import inspect
from collections.abc import Mapping
from datetime import datetime
from functools import cached_property, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from chauc_sim.forecast.answer import Answer
from chauc_sim.forecast.built_in import BUILT_IN, FromCase, Perfect, Synthetic
from chauc_sim.forecast.checks import Given, checked
from chauc_sim.forecast.past import Archive, Past
from chauc_sim.forecast.protocol import ForecastRequest, Prediction
from chauc_sim.grid.calendar import STEP, stamp, times_from
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.errors import within
from chauc_sim.support.plugins import Plugin, blame
from chauc_sim.support.rules import require
from chauc_sim.support.seeds import generator

ENTRY_POINTS = "chauc_sim.forecasters"


def _takes_the_request(use: Any, options: Mapping[str, Any]) -> bool:
    """Whether a function is itself a forecaster, and not a factory called with options alone."""

    def binds(*given: object) -> bool:
        try:
            inspect.signature(use).bind(*given, **options)
        except TypeError:
            return False
        return True

    return not isinstance(use, type) and not binds() and binds(None)


class ForecastSource:
    def __init__(self, scenario: Scenario, case: Case) -> None:
        plugin, seed, world = scenario.forecaster, scenario.seed, scenario.world
        self._case, self._scenario = case, scenario
        # Without its folder, as this goes into the log, which must be the same on any machine.
        self._who = f"forecaster {Path(str(plugin.name)).name!r}"
        default: type[Perfect] = FromCase if case.forecasts else Synthetic
        factory: Any = default if plugin.use is None else plugin.load(ENTRY_POINTS, BUILT_IN)
        self.sees_future = isinstance(factory, type) and issubclass(factory, Perfect)
        self.is_ours = any(factory is each for each in BUILT_IN.values())
        self.errs = factory is not Perfect
        self._forecaster: Any = None
        self._default: Perfect
        if self.sees_future:
            self._default = factory(case, seed, world, **plugin.options)
            self.description: str = self._default.description
            return
        self._default = default(case, seed, world)
        taken = "leaves out" if self.is_ours else "leaves out, or takes from the default forecast,"
        self.description = f"{plugin.name}; what it {taken} is {self._default.description}"
        if Plugin(factory).is_instance:
            require(not plugin.options, f"{self._who}: options: an instance takes none")
            # Each strategy has a copy, so that none learns from another's future.
            with blame(f"copying {self._who}"):
                self._forecaster = copy.deepcopy(factory)
        elif _takes_the_request(factory, plugin.options):
            self._forecaster = SimpleNamespace(forecast=partial(factory, **plugin.options))
        else:
            plugin.check_options(factory)
            with blame(self._who):
                self._forecaster = factory(**plugin.options)
        require(hasattr(self._forecaster, "forecast"), f"{self._who}: has no method `forecast`")

    def state(self) -> Any:
        with blame(self._who):
            return self._forecaster.state() if hasattr(self._forecaster, "state") else None

    def restore(self, state: Any) -> None:
        if hasattr(self._forecaster, "state"):
            with blame(self._who):
                self._forecaster.restore(state)

    @property
    def exact(self) -> tuple[str, ...]:
        """The series that vary, and of which the default forecast is the actuals with no error."""
        return self._default.exact

    def new_archive(self) -> Archive:
        return Archive(self._case, self._scenario, None if self.is_ours else self.default)

    def default(self, issued: datetime, start: datetime, steps: int) -> Conditions:
        """The forecast of the default forecaster, or of the chosen one if that sees the future."""
        return self._default.forecast(issued, start, steps)

    def ask(
        self,
        issued: datetime,
        start: datetime,
        steps: int,
        past: Past | None = None,
        known_events: KnownEvents | None = None,
    ) -> Answer:
        """A checked forecast. A plug-in needs the `past`. A hindcast has no `known_events`."""
        grid, times = self._case.grid, times_from(start, steps)
        default, thermal = self.default(issued, start, steps), self.thermal_as_built
        if known_events:
            default = known_events.disturbed(default, times, STEP)
            thermal = known_events.loss_of_life(start).thermal
        if self._forecaster is None:
            return Answer(Given(), default, thermal)
        assert past
        equipped = np.isin(grid.ids("line"), self._scenario.dlr.lines or ())
        # Copies, as views of the case would keep the future within reach, and could be written to.
        copies: dict[str, Any] = default.map(np.array).arrays()
        request = ForecastRequest(
            grid,
            issued,
            start,
            steps,
            past.conditions,
            generator(self._scenario.seed, "forecaster", issued),
            thermal=thermal,
            past_rating_mw=past.rating_mw,
            default=Prediction(**copies, rating_mw=thermal.rating_mw(default)),
            past_default=past.default,
            has_sensor=(
                known_events.has_sensor(times, STEP)
                if known_events
                else np.tile(equipped, (steps, 1))
            ),
            events=tuple(known_events.events if known_events else ()),
        )
        who = f"{self._who} at {stamp(issued)}"
        who += "" if len(past.conditions) else ", with no past as the case begins later"
        with within(who), blame("it"):
            given = checked(self._forecaster.forecast(request), request, self._case.utc_offset_h)
        return Answer(given, default, thermal)

    def is_synthetic(self, answer: Answer) -> bool:
        """Whether any of it is filled in with the actuals plus a drawn error."""
        default = self._default
        return default.synthetic and not all(map(answer.gives_all_of, default.uncertain))

    @cached_property
    def thermal_as_built(self) -> Thermal:
        return Thermal.of(self._case.grid)
