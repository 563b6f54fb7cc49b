"""The built-in forecasters."""

from collections import defaultdict

import attrs
import numpy as np

from chauc_sim.forecast.error_model import LOCAL_SIZES, ErrorModel, ErrorSizes
from chauc_sim.forecast.protocol import ForecastRequest, Prediction
from chauc_sim.grid.calendar import STEP, STEPS_PER_DAY, stamp
from chauc_sim.grid.case import Case, StoredForecast
from chauc_sim.grid.conditions import Conditions
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.settings import WorldSettings
from chauc_sim.support import typed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

UNCERTAIN = ("renewable_mw", "air_temperature_c", "wind_speed_m_s")
"""The series to which the error model adds an error."""


class Perfect:
    """Perfect foresight. This and its subclasses are handed the case, future included."""

    synthetic = False
    description = "perfect"

    def __init__(self, case: Case, seed: int, world: WorldSettings, /, **options: object) -> None:
        require(not options, f"forecaster.options: this forecaster takes none, not {list(options)}")
        self._case = case

    def forecast(self, request: ForecastRequest) -> Prediction:
        return Prediction(**self._conditions(request).arrays())  # type: ignore[arg-type]

    def _conditions(self, request: ForecastRequest) -> Conditions:
        return self._case.actual[self._case.between(request.start, request.steps)]


class Synthetic(Perfect):
    synthetic = True
    description = "synthetic (the actuals plus a seeded error)"

    def __init__(self, case: Case, seed: int, world: WorldSettings, /, **options: object) -> None:
        super().__init__(case, seed, world)
        usual = LOCAL_SIZES if world.local_wind else {}
        sizes = typed.build(ErrorSizes, usual | options, "forecaster.options")
        self._model = ErrorModel(case.grid, sizes, seed, world.load_error, world.local_wind)

    def _conditions(self, request: ForecastRequest) -> Conditions:
        return self._model.forecast(super()._conditions(request), request.issued, request.start)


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
        uncertain = (*UNCERTAIN, "load_mw") if world.load_error else UNCERTAIN
        lacking = [name for name in uncertain if name not in self._stored]
        self.synthetic = bool(lacking) or case.synthetic
        self.description = "from the case"
        if case.synthetic:
            self.description += ", whose source says which of its series are synthetic"
        if lacking:
            self.description += f"; synthetic for {' and '.join(lacking)}"

    def _conditions(self, request: ForecastRequest) -> Conditions:
        real = {name: self._latest(name, request) for name in self._stored}
        return attrs.evolve(super()._conditions(request), **real)

    def _latest(self, name: str, request: ForecastRequest) -> Floats:
        values = np.full((request.steps, self._stored[name][0].values.shape[1]), np.nan)
        covered = np.zeros(request.steps, dtype=bool)
        for stored in self._stored[name]:
            offset = (stored.start - request.start) // STEP
            first, end = max(offset, 0), min(offset + len(stored.values), request.steps)
            if first < end and (stored.issued is None or stored.issued <= request.issued):
                values[first:end], covered[first:end] = (
                    stored.values[first - offset : end - offset],
                    True,
                )
        if not covered.all():
            raise InputError(
                f"the case has no forecast of {name} for {stamp(request.times[covered.argmin()])} "
                f"issued by {stamp(request.issued)}; see market.gate_hour and market.look_ahead_h"
            )
        return values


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
