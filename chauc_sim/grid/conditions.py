"""Operating conditions: load, renewable output and the weather at each line."""

from collections.abc import Callable
from typing import Any

import attrs
import numpy as np

from chauc_sim.grid.geography import distance_km
from chauc_sim.support.arrays import Floats, Ints


def per(kind: str) -> dict[str, str]:
    """Mark an array field whose last axis runs over one kind of asset, in the case's order."""
    return {"per": kind}


UNLOGGED = {"logged": False}
"""Marks a field of a message that the log leaves out."""


@attrs.frozen(eq=False)
class Conditions:
    """Load, renewable output and weather: steps by assets, or assets alone for a single step.

    Args:
        load_mw: By bus.
        renewable_mw: What each plant could give.
        air_temperature_c: By line.
        wind_speed_m_s: By line.
        wind_angle_deg: Between the wind and each line; 90 is across it.
        irradiance_w_m2: The sun on each line.

    Example:
        >>> def yesterday(request):
        ...     last_day = request.past[-24:]
        ...     return cs.Prediction(wind_speed_m_s=last_day.wind_speed_m_s)
    """

    load_mw: Floats = attrs.field(metadata=per("bus"))
    renewable_mw: Floats = attrs.field(metadata=per("plant"))
    air_temperature_c: Floats = attrs.field(metadata=per("line"))
    wind_speed_m_s: Floats = attrs.field(metadata=per("line"))
    wind_angle_deg: Floats = attrs.field(metadata=per("line"))
    irradiance_w_m2: Floats = attrs.field(metadata=per("line"))

    def __len__(self) -> int:
        return len(self.load_mw)

    def __getitem__(self, steps: Any) -> "Conditions":
        return self.map(lambda series: series[steps])

    def map(self, change: Callable[[Floats], Floats]) -> "Conditions":
        """The same function applied to every array."""
        return Conditions(**{name: change(series) for name, series in self.arrays().items()})

    def at_lines(self, lines: Ints) -> "Conditions":
        """With the weather of some lines alone."""
        return attrs.evolve(self, **{name: v[..., lines] for name, v in self.weather().items()})

    def arrays(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in SERIES_KINDS}

    def weather(self) -> dict[str, Floats]:
        return {name: getattr(self, name) for name in LINE_SERIES}


SERIES_KINDS = {field.name: str(field.metadata["per"]) for field in attrs.fields(Conditions)}
"""The kind of asset that each series runs over."""

LINE_SERIES = tuple(name for name, kind in SERIES_KINDS.items() if kind == "line")

_ON_PATH = per("line") | {"table": "weather_path"}


@attrs.frozen(eq=False)
class WeatherPath:
    """The weather in equal parts of one step, as parts by lines. What is None holds still."""

    air_temperature_c: Floats | None = attrs.field(metadata=_ON_PATH, default=None)
    wind_speed_m_s: Floats | None = attrs.field(metadata=_ON_PATH, default=None)
    wind_angle_deg: Floats | None = attrs.field(metadata=_ON_PATH, default=None)
    irradiance_w_m2: Floats | None = attrs.field(metadata=_ON_PATH, default=None)

    def arrays(self) -> dict[str, Floats]:
        return {name: v for name in LINE_SERIES if (v := getattr(self, name)) is not None}

    def conditions(self, step: Conditions) -> Conditions:
        """Those of each part, given the step's."""
        parts = len(next(iter(self.arrays().values())))
        held = step.map(lambda values: np.broadcast_to(values, (parts, len(values))))
        return attrs.evolve(held, **self.arrays())

    def moved(self, old: Conditions, new: Conditions) -> "WeatherPath":
        """Rescaled or shifted to a step's new means, after an event or a plug-in changed them."""
        moved = {}
        for name, values in self.arrays().items():
            was, now = getattr(old, name), getattr(new, name)
            if name in ("wind_speed_m_s", "irradiance_w_m2"):
                scale = np.divide(now, was, out=np.zeros(len(was)), where=was > 0)
                moved[name] = np.where(was > 0, values * scale, now)
            else:
                moved[name] = values + (now - was)
        return WeatherPath(**moved)


@attrs.frozen(eq=False)
class SectionWeather:
    """One step's weather on every section. `general` is by line, before local wind is added."""

    general: Conditions
    means: Conditions
    parts: Conditions
    rating_mw: Floats


@attrs.frozen(eq=False)
class ErrorScenarios:
    """Forecast minus actual, as scenarios by steps by assets.

    Args:
        probability: Of each scenario. They sum to 1.
        renewable_error_mw: By plant.
        rating_error_mw: By line.
        load_error_mw: By bus, or None for no error.

    Example:
        >>> errors = cs.ErrorScenarios([1.0], np.zeros((1, 24, 2)), np.zeros((1, 24, 8)))
    """

    probability: Floats
    renewable_error_mw: Floats = attrs.field(metadata=per("plant"))
    rating_error_mw: Floats = attrs.field(metadata=per("line"))
    load_error_mw: Floats | None = attrs.field(metadata=per("bus"), default=None)

    def scaled(self, factor: float) -> "ErrorScenarios":
        return ErrorScenarios(
            self.probability,
            factor * self.renewable_error_mw,
            factor * self.rating_error_mw,
            None if self.load_error_mw is None else factor * self.load_error_mw,
        )


@attrs.frozen(eq=False)
class SiteSeries:
    """Steps of `minutes` from the case's start, by sites. Wind is at the conductors' height.

    `series` has air and wind speed, and may have `wind_direction_deg` and `irradiance_w_m2`.
    A lone site whose export gives no position has NaN for its place.
    """

    places: Floats
    minutes: int
    series: dict[str, Floats]

    def nearest(self, places: Floats) -> tuple[Ints, Floats]:
        """The site for each of some places, and how many km away it is."""
        km = distance_km(places[:, None], self.places)
        return km.argmin(axis=1), km.min(axis=1)
