"""Spatial downscaling: the weather at each section of a line, as an anomaly from the line's.

An event or a weather provider that changes a line's weather thus changes that of all its sections.
A line in one piece keeps its own weather exactly.
"""

from collections.abc import Sequence
from datetime import date, datetime, timedelta

import numpy as np

from chauc_sim.grid.assets import Section
from chauc_sim.grid.calendar import STEPS_PER_DAY, midnight
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import LINE_SERIES, Conditions, WeatherPath
from chauc_sim.grid.geography import bearing_deg
from chauc_sim.grid.inside_hour import HOUR_MINUTES, resampled
from chauc_sim.grid.sections import Chains
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.world.local_wind import MINUTES, Locality, LocalWind

_NEAR_KM = 1.0
_CALM_M_S = 0.1  # below this a line's wind is no base for its sections'
_NO_ANOMALY = {"wind_scale": 1.0, "wind_angle_deg": np.nan}

Weather = dict[str, Floats]
"""The series of `LINE_SERIES`."""

Anomalies = dict[str, Floats]
"""Parts of a day by pieces: a `wind_scale`, any angle of their own, and additions."""


def as_conditions(weather: Weather) -> Conditions:
    none = np.zeros((*np.shape(weather["wind_speed_m_s"])[:-1], 0))
    return Conditions(none, none, **weather)


def with_anomalies(weather: Weather, anomalies: Anomalies) -> Weather:
    """From their line's weather to the pieces'."""
    found = weather | {"wind_speed_m_s": weather["wind_speed_m_s"] * anomalies["wind_scale"]}
    for name in anomalies.keys() & LINE_SERIES:
        own = anomalies[name]
        if name == "wind_angle_deg":
            found[name] = np.where(np.isnan(own), weather[name], own)
        else:
            found[name] = (found[name] + own).clip(-np.inf if name == "air_temperature_c" else 0)
    return found


def at_sites(case: Case, sections: Sequence[Section]) -> tuple[Ints, Bools]:
    """Each one's nearest site, and whether that is near enough to tell of its local wind."""
    assert case.sites
    site, km = case.sites.nearest(np.array([(s.latitude, s.longitude) for s in sections]))
    length_km = np.array([section.length_km for section in sections])
    return site, km <= np.maximum(length_km / 2, _NEAR_KM)


def synthetic_sections(case: Case) -> int:
    """How many sections have synthetic local wind, for want of a weather site nearby."""
    chains = (own for own in case.grid.sections_by_line.values() if len(own) > 1)
    return sum(int((~at_sites(case, own)[1]).sum()) if case.sites else len(own) for own in chains)


class AlongLines:
    def __init__(self, case: Case, seed: int, locality: float, gust_scale: float) -> None:
        self._case, self._chains = case, Chains.of(case.grid)
        self._seed, self._locality, self._gust_scale = seed, Locality.of(locality), gust_scale
        self._winds: dict[int, LocalWind] = {}
        self._today: tuple[date, int, Anomalies] | None = None

    def step(
        self, time: datetime, minutes: int, general: Conditions, path: WeatherPath | None
    ) -> tuple[Conditions, Conditions]:
        """By pieces: the means over a step of some minutes, and the weather in its parts."""
        parts, line = path.conditions(general) if path else general[None], self._chains.line
        each = minutes // len(parts)
        first = (time - midnight(time.date())) // timedelta(minutes=each)
        now = {
            k: v[first : first + len(parts)]
            for k, v in self._all_anomalies(time.date(), each).items()
        }
        inside = with_anomalies({name: v[:, line] for name, v in parts.weather().items()}, now)
        means = {name: values[line] for name, values in general.weather().items()}
        means["wind_speed_m_s"] = means["wind_speed_m_s"] * now["wind_scale"][0]
        for name in {"wind_speed_m_s", *now} - {"wind_scale"}:
            own = resampled(name, inside[name], each, minutes)[0]
            means[name] = np.where(self._chains.several[line], own, means[name])
        return as_conditions(means), as_conditions(inside)

    def line_weather(self, line: int, day: date, minutes: int) -> Weather:
        """As the case has it, with no variation added: parts of a day by one."""
        case = self._case
        hours, found = case.between(midnight(day), STEPS_PER_DAY), {}
        for name, hourly in case.actual.weather().items():
            values, own_minutes = hourly[hours, line : line + 1], HOUR_MINUTES
            if (fine := case.fine.get(name)) and line in fine.columns:
                own_minutes = fine.minutes
                values = self._in_day(fine.values, day, own_minutes)[:, fine.columns == line]
            found[name] = resampled(name, values, own_minutes, minutes)
        return found

    def anomalies(self, line: int, day: date, minutes: int) -> Anomalies:
        """Of a line that has several sections."""
        case = self._case
        hourly_m_s = case.actual.wind_speed_m_s[case.between(midnight(day), STEPS_PER_DAY), line]
        scale = self.wind_scale(line, day, minutes, hourly_m_s)
        if case.sites:
            return self._site_anomalies(line, day, minutes, scale)
        return {"wind_scale": scale} | self._angle_anomalies(line, day, minutes)

    def wind_scale(self, line: int, day: date, minutes: int, hourly_m_s: Floats) -> Floats:
        return resampled("", self._wind(line).factors(day, hourly_m_s), MINUTES, minutes)

    def _all_anomalies(self, day: date, minutes: int) -> Anomalies:
        if self._today is None or self._today[:2] != (day, minutes):
            case, chains = self._case, self._chains
            shape = STEPS_PER_DAY * HOUR_MINUTES // minutes, len(chains.line)
            found = {"wind_scale": np.ones(shape)}
            if not self._worst_span:
                found["wind_scale"][:, chains.is_section] = case.grid.column(
                    "section", "shelter_factor"
                )
            for line in np.flatnonzero(chains.several).tolist():
                for name, values in self.anomalies(line, day, minutes).items():
                    if name not in found:
                        found[name] = np.full(shape, _NO_ANOMALY.get(name, 0.0))
                    found[name][:, chains.pieces(line)] = values
            self._today = day, minutes, found
        return self._today[2]

    @property
    def _worst_span(self) -> bool:
        return self._case.grid.line_wind == "worst_span" and not self._case.sites

    def _wind(self, line: int) -> LocalWind:
        if line not in self._winds:
            case, sections = self._case, self._chains.sections(line)
            length_km = np.array([section.length_km for section in sections])
            self._winds[line] = LocalWind(
                self._seed,
                case.grid.lines[line].id,
                np.cumsum(length_km) - length_km / 2,
                np.array([section.shelter_factor for section in sections]),
                ~at_sites(case, sections)[1] if case.sites else np.ones(len(sections), dtype=bool),
                self._locality,
                self._gust_scale,
                self._worst_span,
            )
        return self._winds[line]

    def _site_anomalies(self, line: int, day: date, minutes: int, scale: Floats) -> Anomalies:
        sites, sections = self._case.sites, self._chains.sections(line)
        assert sites
        nearest, general = at_sites(self._case, sections)[0], self.line_weather(line, day, minutes)
        found = {}
        for name, series in sites.series.items():
            values = self._in_day(series, day, sites.minutes)[:, nearest].astype(float)
            if name == "wind_direction_deg":
                bearing = np.array([section.bearing_deg for section in sections])
                angle_deg = (values - bearing) % 180
                found["wind_angle_deg"] = resampled(
                    "wind_angle_deg", angle_deg, sites.minutes, minutes
                )
            else:
                found[name] = resampled(name, values, sites.minutes, minutes) - general[name]
        line_m_s = general["wind_speed_m_s"]
        wind_m_s, calm = scale * (found["wind_speed_m_s"] + line_m_s), line_m_s < _CALM_M_S
        found["wind_scale"] = np.where(calm, 1.0, wind_m_s / np.maximum(line_m_s, _CALM_M_S))
        return found | {"wind_speed_m_s": calm * (wind_m_s - line_m_s)}

    def _angle_anomalies(self, line: int, day: date, minutes: int) -> Anomalies:
        """Each section's wind angle, unless the line's wind has no direction or is worst-span."""
        case, grid = self._case, self._case.grid
        if self._worst_span or (case.actual.wind_angle_deg[:, line] == 90).all():
            return {}
        axis_deg = bearing_deg(*grid.corners(line)[[0, -1]])
        bearing = np.array([section.bearing_deg for section in self._chains.sections(line)])
        angle_deg = self.line_weather(line, day, minutes)["wind_angle_deg"]
        return {"wind_angle_deg": (angle_deg + axis_deg - bearing) % 180}

    def _in_day(self, series: Floats, day: date, minutes: int) -> Floats:
        first, per_hour = self._case.calendar.step(midnight(day)), HOUR_MINUTES // minutes
        return series[first * per_hour : (first + STEPS_PER_DAY) * per_hour]
