"""The chosen forecaster, built in or plugged in, behind one checked call."""

import copy
import inspect
from collections.abc import Callable, Mapping
from datetime import datetime
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import attrs

from chauc_sim.forecast.built_in import BUILT_IN, UNCERTAIN, FromCase, Perfect, Synthetic
from chauc_sim.forecast.protocol import ForecastRequest, Prediction, checked
from chauc_sim.grid.calendar import stamp
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import within
from chauc_sim.support.plugins import Plugin, blame
from chauc_sim.support.rules import require
from chauc_sim.support.seeds import generator

ENTRY_POINTS = "chauc_sim.forecasters"


@attrs.frozen(eq=False)
class Answer:
    conditions: Conditions
    prediction: Prediction
    synthetic: bool

    def rating_mw(self, thermal: Thermal) -> Floats:
        given_mw = self.prediction.rating_mw
        return thermal.rating_mw(self.conditions) if given_mw is None else given_mw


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
        self._uncertain = {*UNCERTAIN, "load_mw"} if world.load_error else set(UNCERTAIN)
        self._case, self._seed = case, seed
        # Without its folder, as this goes into the log, which must be the same on any machine.
        self._who = f"forecaster {Path(str(plugin.name)).name!r}"
        default: type[Perfect] = FromCase if case.forecasts else Synthetic
        factory: Any = default if plugin.use is None else plugin.load(ENTRY_POINTS, BUILT_IN)
        self.sees_future = isinstance(factory, type) and issubclass(factory, Perfect)
        self.is_ours = any(factory is each for each in BUILT_IN.values())
        self.errs = factory is not Perfect
        self._forecaster: Any = None
        if self.sees_future:
            self._default = factory(case, seed, world, **plugin.options)
            self.description: str = self._default.description
            return
        self._default = default(case, seed, world)
        self.description = f"{plugin.name}; what it leaves out is {self._default.description}"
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

    def ask(
        self,
        issued: datetime,
        start: datetime,
        steps: int,
        past: Conditions,
        foreseen: Callable[[Conditions], Conditions] = lambda conditions: conditions,
    ) -> Answer:
        """A checked forecast. `foreseen` applies known events to the built-in one."""
        rng = generator(self._seed, "forecaster", issued)
        request = ForecastRequest(self._case.grid, issued, start, steps, past, rng)
        prediction = Prediction()
        if self._forecaster is not None:
            who = f"{self._who} at {stamp(issued)}"
            who += "" if len(past) else ", with no past as the case begins later"
            with within(who), blame("it"):
                prediction = checked(
                    self._forecaster.forecast(request), request, self._case.utc_offset_h
                )
        given = prediction.series()
        default = foreseen(Conditions(**self._default.forecast(request).series()))
        synthetic = self._default.synthetic and not given.keys() >= self._uncertain
        return Answer(attrs.evolve(default, **given), prediction, synthetic)
