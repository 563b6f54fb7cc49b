"""Weather at sites, turned into the weather of each line's critical span."""

from itertools import pairwise

import attrs
import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from chauc_sim.conductor import sun
from chauc_sim.conductor.annealing import ONSET_C
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.heat_balance import Weather, ampacity_a
from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.conditions import LINE_SERIES
from chauc_sim.grid.geography import bearing_deg, distance_km, near
from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Floats, Ints


@attrs.frozen(eq=False)
class SiteWeather:
    """Steps by sites. With no direction, wind is taken to blow across every span."""

    air_temperature_c: Floats
    wind_speed_m_s: Floats
    wind_direction_deg: Floats | None = None
    irradiance_w_m2: Floats | None = None


@attrs.frozen(eq=False)
class Spans:
    """For each line: the sites nearest to its spans, and the bearing of the line there."""

    grid: Grid
    site_places: Floats
    sites: list[Ints]
    axes_deg: list[Floats]
    farthest_km: Floats

    @classmethod
    def of(cls, grid: Grid, site_places: Floats, span_km: float) -> "Spans":
        tree, sites, axes, farthest = KDTree(_on_sphere(site_places)), [], [], []
        for corners in map(grid.corners, range(len(grid.lines))):
            legs = [leg for leg in pairwise(corners) if distance_km(*leg) > 0] or [
                tuple(corners[:2])
            ]
            samples = [
                np.linspace(p, near(p, q), 2 + int(distance_km(p, q) / span_km)) for p, q in legs
            ]
            bearings = np.repeat(
                [bearing_deg(*leg) for leg in legs], [len(each) for each in samples]
            )
            nearest = np.asarray(tree.query(_on_sphere(np.vstack(samples)))[1])
            distinct = np.unique(np.column_stack([nearest, bearings]), axis=0)
            sites.append(distinct[:, 0].astype(np.int64))
            axes.append(distinct[:, 1])
            farthest.append(distance_km(np.vstack(samples), site_places[nearest]).max())
        return cls(grid, site_places, sites, axes, np.array(farthest))

    def nearest_sites(self, places: Floats) -> Ints:
        return np.asarray(
            KDTree(_on_sphere(self.site_places)).query(_on_sphere(places))[1], dtype=np.int64
        )

    def worst(
        self, weather: SiteWeather, sun_utc: pd.DatetimeIndex | None = None
    ) -> dict[str, Floats]:
        """Each line's series at whichever span rates lowest in each step.

        Sunshine follows the sun at `sun_utc` if given, or else the sites, or else is fixed.
        """
        grid = self.grid
        worst = np.empty((len(LINE_SERIES), len(weather.air_temperature_c), len(grid.lines)))
        for n, (line, sites, axes_deg) in enumerate(
            zip(grid.lines, self.sites, self.axes_deg, strict=True)
        ):
            directions, measured = weather.wind_direction_deg, weather.irradiance_w_m2
            angle_deg = 90.0 if directions is None else (directions[:, sites] - axes_deg) % 180
            sun_w_m2 = grid.irradiance_w_m2 if measured is None else measured[:, sites]
            if sun_utc is not None:
                sun_w_m2 = clear_sky_w_m2(
                    sun_utc, self.site_places[sites], axes_deg, grid.elevation_m
                )
            air_c, wind_m_s = weather.air_temperature_c[:, sites], weather.wind_speed_m_s[:, sites]
            spans = np.array(np.broadcast_arrays(air_c, wind_m_s, angle_deg, sun_w_m2))
            conductor = grid.conductors.get(line.conductor, CATALOGUE["Finch"])
            around = Weather(air_c, wind_m_s, angle_deg, sun_w_m2, grid.elevation_m)
            lowest = ampacity_a(conductor, around, ONSET_C).argmin(axis=1)
            worst[:, :, n] = spans[:, np.arange(len(lowest)), lowest]
        return dict(zip(LINE_SERIES, worst, strict=True))


def clear_sky_w_m2(
    utc: pd.DatetimeIndex, places: Floats, axes_deg: Floats, elevation_m: float
) -> Floats:
    """Steps by places, in the middle of the steps that begin at `utc`."""
    hour = (utc.hour + utc.minute / 60).to_numpy()[:, None] + STEP_H / 2
    day = utc.day_of_year.to_numpy(dtype=float)[:, None]
    return sun.irradiance_w_m2(day, hour + places[:, 1] / 15, places[:, 0], axes_deg, elevation_m)


def _on_sphere(places: Floats) -> Floats:
    latitude, longitude = np.radians(places).T
    ring = np.cos(latitude)
    return np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])
