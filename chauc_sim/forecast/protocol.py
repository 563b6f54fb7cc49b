"""What a forecaster is asked and what it answers, with the check of that answer."""

from datetime import datetime
from typing import Any, Protocol

import attrs
import numpy as np
import pandas as pd

from chauc_sim.grid.calendar import STEP, Calendar, times_from
from chauc_sim.grid.case import check_series
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions, ErrorScenarios, per
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.labelled import in_order
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError, unknown
from chauc_sim.support.rules import require


@attrs.frozen(eq=False)
class ForecastRequest:
    """What a forecaster is asked, and all that it may know.

    Attributes:
        grid: The assets.
        issued: When it is asked.
        start: The first hour to forecast.
        steps: How many hours.
        past: The conditions of every hour that had ended by then.
        rng: A generator that is seeded by the run's seed and that time.

    Example:
        >>> def mean_load(request):
        ...     last_day = request.past_frame("load_mw")[-24:]
        ...     return cs.Prediction(load_mw=[last_day.mean()] * request.steps)
    """

    grid: Grid
    issued: datetime
    start: datetime
    steps: int
    past: Conditions
    rng: np.random.Generator

    @property
    def times(self) -> list[datetime]:
        return times_from(self.start, self.steps)

    def past_frame(self, series: str) -> pd.DataFrame:
        """A copy of one series of `past`, by time and asset id.

        Args:
            series: A field of `Conditions`.

        Example:
            >>> def windiest(request):
            ...     return request.past_frame("wind_speed_m_s").mean().idxmax()
        """
        require(series in SERIES_KINDS, unknown("series", series, SERIES_KINDS))
        last = pd.Timestamp(self.issued).floor(STEP) - STEP
        times = pd.date_range(end=last, periods=len(self.past), freq=STEP, name="time")
        ids = self.grid.ids(SERIES_KINDS[series])
        return pd.DataFrame(getattr(self.past, series), times, ids, copy=True)


@attrs.frozen(eq=False, kw_only=True)
class Prediction:
    """A forecast: arrays of steps by assets, or DataFrames by time and asset id.

    What is left out comes from the default forecaster.

    Args:
        load_mw: By bus.
        renewable_mw: What each plant could give.
        air_temperature_c: By line.
        wind_speed_m_s: By line.
        wind_angle_deg: Between the wind and each line; 90 is across it.
        irradiance_w_m2: The sun on each line.
        rating_mw: By line. Without it, ratings follow from the weather.
        error_scenarios: Without them, they are chosen from the forecaster's own past errors.

    Example:
        >>> calm = cs.Prediction(wind_speed_m_s=np.full((24, 8), 0.6))
    """

    load_mw: Floats | None = attrs.field(metadata=per("bus"), default=None)
    renewable_mw: Floats | None = attrs.field(metadata=per("plant"), default=None)
    air_temperature_c: Floats | None = attrs.field(metadata=per("line"), default=None)
    wind_speed_m_s: Floats | None = attrs.field(metadata=per("line"), default=None)
    wind_angle_deg: Floats | None = attrs.field(metadata=per("line"), default=None)
    irradiance_w_m2: Floats | None = attrs.field(metadata=per("line"), default=None)
    rating_mw: Floats | None = attrs.field(metadata=per("line"), default=None)
    error_scenarios: ErrorScenarios | None = None

    def series(self) -> dict[str, Floats]:
        """The parts of the conditions that it gives."""
        return {name: given for name in SERIES_KINDS if (given := getattr(self, name)) is not None}


class Forecaster(Protocol):
    """An object whose `forecast(request)` gives a `Prediction`. A plain function will do too.

    It may also have `state()` and `restore(state)`, to carry plain data over a checkpoint.

    Example:
        >>> class Calm:
        ...     def forecast(self, request):
        ...         shape = request.steps, len(request.grid.lines)
        ...         return cs.Prediction(wind_speed_m_s=np.full(shape, 0.6))
    """

    def forecast(self, request: ForecastRequest) -> Prediction: ...


def checked(
    prediction: object, request: ForecastRequest, utc_offset_h: float | None = None
) -> Prediction:
    """A private copy of a forecaster's answer, if it is a possible one."""
    if not isinstance(prediction, Prediction):
        raise InputError(f"must return a Prediction, not {type(prediction).__name__}")
    prediction = in_order(prediction, request.grid, request.times, utc_offset_h)
    calendar, copies = Calendar(request.start, request.steps), {}
    for name, kind in (SERIES_KINDS | {"rating_mw": "line"}).items():
        if (given := getattr(prediction, name)) is not None:
            copies[name] = _numbers(name, given)
            check_series(request.grid, calendar, name, kind, copies[name])
    scenarios = prediction.error_scenarios
    return Prediction(
        **copies, error_scenarios=scenarios and _checked_scenarios(scenarios, request)
    )


def _checked_scenarios(given: object, request: ForecastRequest) -> ErrorScenarios:
    require(isinstance(given, ErrorScenarios), "error_scenarios: must be an ErrorScenarios")
    parts = {
        name: _numbers(name, getattr(given, name))
        for name in attrs.fields_dict(ErrorScenarios)
        if name != "load_error_mw" or getattr(given, name) is not None
    }
    probability = parts["probability"]
    require(
        probability.ndim == 1 and (probability >= 0).all(),
        "probability: must be a list, none negative or NaN",
    )
    require(abs(probability.sum() - 1) < 1e-6, f"probability: sums to {probability.sum():g}, not 1")
    for name in list(parts)[1:]:
        kind = attrs.fields_dict(ErrorScenarios)[name].metadata["per"]
        shape = len(probability), request.steps, len(request.grid.ids(kind))
        require(
            parts[name].shape == shape,
            f"{name}: has shape {parts[name].shape}, but scenarios by steps by {kind}s is {shape}",
        )
        require(np.isfinite(parts[name]).all(), f"{name}: holds NaN or an infinite value")
    return ErrorScenarios(**parts)


def _numbers(name: str, given: Any) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be an array of numbers") from None
