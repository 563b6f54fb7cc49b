"""The built-in forecasters."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from datetime import datetime

import attrs
import numpy as np

from chauc_sim.forecast.error_model import GROWING, LOCAL_SIZES, ErrorModel, ErrorSizes
from chauc_sim.forecast.protocol import ForecastRequest, Prediction
from chauc_sim.grid.calendar import STEP, STEPS_PER_DAY, stamp
from chauc_sim.grid.case import Case, StoredForecast
from chauc_sim.grid.conditions import Conditions
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.settings import WorldSettings
from chauc_sim.support import typed
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

ANGLE, SUNSHINE = "the wind angle", "sunshine"
_UNCERTAIN = ("renewable_mw", "air_temperature_c", "wind_speed_m_s")


class Perfect:
    """Perfect foresight. This and its subclasses are handed the case, future included."""

    synthetic = False
    description = "perfect"
    uncertain: tuple[str, ...] = ()  # the series to which an error is added
    exact: tuple[str, ...] = ()  # in words, what has no error though the rest has one

    def __init__(self, case: Case, seed: int, world: WorldSettings, /, **options: object) -> None:
        require(not options, f"forecaster.options: this forecaster takes none, not {list(options)}")
        self._case = case

    def forecast(self, issued: datetime, start: datetime, steps: int) -> Conditions:
        return self._case.actual[self._case.between(start, steps)]


class Synthetic(Perfect):
    synthetic = True

    def __init__(self, case: Case, seed: int, world: WorldSettings, /, **options: object) -> None:
        super().__init__(case, seed, world)
        usual = (LOCAL_SIZES if world.local_wind else {}) | (GROWING if world.errors_grow else {})
        sizes = typed.build(ErrorSizes, usual | options, "forecaster.options")
        # An angle that never changes is an assumption, such as that of an effective wind.
        veers = _varies(case.actual.wind_angle_deg)
        self._model = ErrorModel(case.grid, sizes, seed, world.load_error, world.local_wind, veers)
        self.uncertain = _UNCERTAIN + ("load_mw",) * bool(world.load_error)
        self.uncertain += ("wind_angle_deg",) * bool(sizes.wind_angle_error_deg and veers.any())
        self._describe("synthetic (the actuals plus a seeded error)", real=())

    def forecast(self, issued: datetime, start: datetime, steps: int) -> Conditions:
        return self._model.forecast(super().forecast(issued, start, steps), issued, start)

    def _describe(self, source: str, real: Collection[str]) -> None:
        actual, erring = self._case.actual, {*self.uncertain, *real}
        solar_mw = actual.renewable_mw[:, ~self._case.grid.is_wind]
        without_error = {
            "load": "load_mw" not in erring and _varies(actual.load_mw).any(),
            "the output of plants other than wind farms": (
                "renewable_mw" not in real and _varies(solar_mw).any()
            ),
            ANGLE: "wind_angle_deg" not in erring and _varies(actual.wind_angle_deg).any(),
            SUNSHINE: "irradiance_w_m2" not in erring and _varies(actual.irradiance_w_m2).any(),
        }
        self.exact = tuple(words for words, is_exact in without_error.items() if is_exact)
        self.description = source
        if self.exact:
            self.description += f". Forecasts of {in_words(self.exact)} are exact"


class FromCase(Synthetic):
    """The latest forecasts that the case holds by the issue time; synthetic where it has none."""

    def __init__(self, case: Case, seed: int, world: WorldSettings, /, **options: object) -> None:
        require(case.forecasts, "forecaster: the case has no forecast tables")
        super().__init__(case, seed, world, **options)
        self._stored: dict[str, list[StoredForecast]] = defaultdict(list)
        for stored in sorted(
            case.forecasts, key=lambda each: (each.issued is not None, each.issued)
        ):
            self._stored[stored.series].append(stored)
        lacking = [name for name in self.uncertain if name not in self._stored]
        self.synthetic = bool(lacking) or case.synthetic
        source = "from the case"
        if case.synthetic:
            source += ", whose source says which of its series are synthetic"
        if lacking:
            source += f"; synthetic for {' and '.join(lacking)}"
        self._describe(source, real=self._stored)

    def forecast(self, issued: datetime, start: datetime, steps: int) -> Conditions:
        real = {name: self._latest(name, issued, start, steps) for name in self._stored}
        return attrs.evolve(super().forecast(issued, start, steps), **real)

    def _latest(self, name: str, issued: datetime, start: datetime, steps: int) -> Floats:
        values = np.full((steps, self._stored[name][0].values.shape[1]), np.nan)
        covered = np.zeros(steps, dtype=bool)
        for stored in self._stored[name]:
            offset = (stored.start - start) // STEP
            first, end = max(offset, 0), min(offset + len(stored.values), steps)
            if first < end and (stored.issued is None or stored.issued <= issued):
                values[first:end] = stored.values[first - offset : end - offset]
                covered[first:end] = True
        if not covered.all():
            lacking = start + int(covered.argmin()) * STEP
            raise InputError(
                f"the case has no forecast of {name} for {stamp(lacking)} "
                f"issued by {stamp(issued)}; see market.gate_hour and market.look_ahead_h"
            )
        return values


def _varies(series: Floats) -> Bools:
    return np.asarray(series.min(axis=0) < series.max(axis=0))


def in_words(names: Sequence[str]) -> str:
    *most, last = names
    return f"{', '.join(most)} and {last}" if most else last


class Persistence:
    """Diurnal persistence: weather and renewable output repeat the last 24 hours observed."""

    def forecast(self, request: ForecastRequest) -> Prediction:
        if not len(request.past):
            raise InputError("needs a past to repeat; start the run a day later")
        ahead = (request.start - request.issued) // STEP + np.arange(request.steps)
        rows = len(request.past) + ahead % STEPS_PER_DAY - STEPS_PER_DAY
        repeated = request.past[np.where(rows >= 0, rows, -1)].arrays()
        del repeated["load_mw"]
        return Prediction(**repeated)  # type: ignore[arg-type]


BUILT_IN = {
    "synthetic": Synthetic,
    "perfect": Perfect,
    "persistence": Persistence,
    "case": FromCase,
}


def learns_from_the_log(scenario: Scenario) -> bool:
    """Whether a resumed run must read its past observations and forecasts back from the log."""
    use = scenario.forecaster.use
    return not (
        use is None or (isinstance(use, str) and issubclass(BUILT_IN.get(use, object), Perfect))
    )
