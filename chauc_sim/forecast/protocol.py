"""What a forecaster is asked, and what it answers."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, Protocol

import attrs
import numpy as np
import pandas as pd

from chauc_sim.grid.calendar import STEP, STEP_H, times_from
from chauc_sim.grid.conditions import LINE_SERIES, SERIES_KINDS, Conditions, ErrorScenarios
from chauc_sim.grid.distributions import ForecastSeries
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.labelled import in_order
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.events import Event
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import InputError, unknown
from chauc_sim.support.rules import require

POINT_KINDS = SERIES_KINDS | {"rating_mw": "line"}
"""The series that have a point forecast, with the kind of asset that each runs over."""


@attrs.frozen(eq=False, kw_only=True)
class Prediction(ForecastSeries):
    """A forecast: arrays of steps by assets, or DataFrames by time and asset id.

    What is left out, be it a series or a line, comes from the default forecaster. A distribution
    that comes with no point forecast has its median taken as one, if its levels span that. An
    ensemble's load and output take their mean. A DataFrame's axis that is only numbered goes by
    position.

    Args:
        load_mw: By bus.
        renewable_mw: What each plant could give.
        air_temperature_c: By line.
        wind_speed_m_s: By line.
        wind_angle_deg: Between the wind and each line; 90 is across it.
        irradiance_w_m2: The sun on each line.
        rating_mw: By line. Without it, ratings follow from the weather.
        rating_quantiles_mw: For each level between 0 and 1, that quantile of the rating.
        wind_speed_quantiles_m_s: The same for wind speed.
        ensemble: Equally likely members, in place of quantiles: a list of `Prediction` values, or
            by the name of each series an array of members by steps by assets.
        lines: The ids of the lines that its arrays cover, in their order; by default, all.
        error_scenarios: Without them, they are drawn from the distribution, or else chosen from the
            forecaster's own past errors.

    Example:
        >>> calm = cs.Prediction(wind_speed_m_s=np.full((24, 8), 0.6))
        >>> low, high = np.full((24, 1), 400), np.full((24, 1), 700)
        >>> unsure = cs.Prediction(lines=["L4"], rating_quantiles_mw={0.05: low, 0.95: high})
    """

    rating_quantiles_mw: Mapping[float, Floats] | None = None
    wind_speed_quantiles_m_s: Mapping[float, Floats] | None = None
    ensemble: "Sequence[Prediction | Conditions] | Mapping[str, Floats] | None" = None
    lines: Sequence[str] | None = None
    error_scenarios: ErrorScenarios | None = None

    def series(self) -> dict[str, Floats]:
        """The parts of the conditions that it gives."""
        return {name: given for name in SERIES_KINDS if (given := getattr(self, name)) is not None}


@attrs.frozen(eq=False)
class ForecastRequest:
    """What a forecaster is asked, and all that it may know. Arrays are hours by assets.

    Attributes:
        grid: The assets.
        issued: When it is asked.
        start: The first hour to forecast.
        steps: How many hours.
        past: The conditions of every hour that had ended by then.
        rng: A generator that is seeded by the run's seed and that time.
        past_rating_mw: Each line's dynamic rating in those hours.
        default: The default forecaster's `Prediction` of the hours to forecast, with ratings.
        past_default: Its day-ahead forecast of each hour of `past`; NaN where it made none.
        has_sensor: Whether each line is to have a working sensor in each hour to forecast.
        events: The timeline's events that are known: those planned, and those that have begun.
        thermal: The heat balance behind `rating_mw`; this is not part of the public API.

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
    # These have defaults so that users can build a request, to test their forecaster on.
    _thermal: Thermal = attrs.field(kw_only=True, repr=False)
    past_rating_mw: Floats = attrs.field(kw_only=True)
    default: Prediction = attrs.field(kw_only=True, factory=Prediction)
    past_default: Prediction = attrs.field(kw_only=True, factory=Prediction)
    has_sensor: Bools = attrs.field(kw_only=True)
    events: tuple[Event, ...] = attrs.field(kw_only=True, default=())

    @_thermal.default
    def _thermal_as_built(self) -> Thermal:
        return Thermal.of(self.grid)

    @past_rating_mw.default
    def _past_rating_mw(self) -> Floats:
        return self._thermal.rating_mw(self.past)

    @has_sensor.default
    def _no_sensors(self) -> Bools:
        return np.zeros((self.steps, len(self.grid.lines)), dtype=bool)

    @property
    def times(self) -> list[datetime]:
        return times_from(self.start, self.steps)

    @property
    def lead_h(self) -> Floats:
        """The hours from the issue to the beginning of each step."""
        return STEP_H * ((self.start - self.issued) / STEP + np.arange(self.steps))

    def past_frame(self, series: str, *, default: bool = False) -> pd.DataFrame:
        """A copy of one series of the past, by time and asset id.

        Args:
            series: A field of `Conditions`, or `"rating_mw"`.
            default: Whether to give the default forecaster's forecasts of it instead.

        Example:
            >>> def windiest(request):
            ...     return request.past_frame("wind_speed_m_s").mean().idxmax()
        """
        require(series in POINT_KINDS, unknown("series", series, POINT_KINDS))
        actual = self.past.arrays() | {"rating_mw": self.past_rating_mw}
        values = getattr(self.past_default, series) if default else actual[series]
        last = pd.Timestamp(self.issued).floor(STEP) - STEP
        times = pd.date_range(end=last, periods=len(self.past), freq=STEP, name="time")
        return pd.DataFrame(values, times, self.grid.ids(POINT_KINDS[series]), copy=True)

    def rating_mw(self, weather: Conditions | Prediction | None = None, **series: Any) -> Floats:
        """The dynamic rating of every line in some weather, by the simulator's own heat balance.

        Args:
            weather: Whose weather to start from; by default, that of `default`.
            series: Weather to use in its place, by the names in `Conditions`. Each is a number, or
                has lines along its last axis, so it may have members or levels along its first.

        Example:
            >>> def calmer(request):
            ...     wind_m_s = 0.8 * request.default.wind_speed_m_s
            ...     return cs.Prediction(rating_mw=request.rating_mw(wind_speed_m_s=wind_m_s))
        """
        for name in series.keys() - set(LINE_SERIES):
            raise InputError(f"rating_mw: {unknown('weather series', name, LINE_SERIES)}")
        found = {}
        for name in LINE_SERIES:
            layers = series.get(name), getattr(weather, name, None), getattr(self.default, name)
            given: Any = next((layer for layer in layers if layer is not None), None)
            require(given is not None, f"rating_mw: needs {name}")
            ordered = getattr(in_order(Prediction(**{name: given}), self.grid), name)
            found[name] = np.asarray(ordered, dtype=float)
        try:
            np.broadcast_shapes(len(self.grid.lines), *(each.shape for each in found.values()))
        except ValueError:
            shapes = ", ".join(f"{name} {each.shape}" for name, each in found.items())
            raise InputError(
                f"rating_mw: the weather must have the same hours, and all {len(self.grid.lines)} "
                f"lines along its last axis; the shapes are {shapes}"
            ) from None
        return self._thermal.rating_mw(attrs.evolve(self.past, **found))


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
