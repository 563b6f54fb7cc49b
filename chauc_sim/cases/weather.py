"""A case folder's weather, in any of its three forms, as series for each line."""

from datetime import timedelta

import attrs
import numpy as np
import pandas as pd

from chauc_sim.cases.files import CaseFiles
from chauc_sim.cases.steps import Steps
from chauc_sim.grid.calendar import STEP
from chauc_sim.grid.geography import bearing_deg
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.spans import SiteWeather, Spans, clear_sky_w_m2
from chauc_sim.lines.thermal import Thermal
from chauc_sim.reading.instances import records
from chauc_sim.support.arrays import Floats
from chauc_sim.support.rules import number, require
from chauc_sim.world.wind import at_height_m_s, farm_share

_FAR_KM = 150


@attrs.frozen
class _CurvePoint:
    wind_speed_m_s: float = number()
    share: float = number(most=1)


def _read_power_curve(files: CaseFiles) -> Floats | None:
    if not files.has("power_curve"):
        return None
    table = files.table("power_curve", "wind_speed_m_s")
    points = sorted(attrs.astuple(point) for point in records(table, _CurvePoint).values())
    require(len(points) > 1, f"{table.place}: needs at least two rows")
    return np.array(points)


@attrs.frozen(eq=False)
class MappedWeather:
    """The weather at each line's limiting span, and each plant's output if it were a wind farm."""

    place: str
    steps: Steps
    lines: dict[str, Floats]
    farm_mw: Floats
    site_weather: SiteWeather | None = None  # at the sites, with wind at the conductors' height


class SiteMapper:
    """Maps weather at sites onto a grid's lines and wind farms."""

    def __init__(self, files: CaseFiles, grid: Grid, place: str, site_places: Floats) -> None:
        self._files, self._grid, self._place = files, grid, place
        self.power_curve = _read_power_curve(files)
        placed = np.isfinite(site_places).all()
        if not placed:
            self._warn("gives no position, and is used for every line")
            site_places = grid.bus_places[:1]
        self.spans = Spans.of(grid, site_places, files.settings.weather.span_km)
        self.farm_sites = self.spans.nearest_sites(grid.bus_places[grid.plant_bus])
        far_km = self.spans.farthest_km * grid.overhead
        if placed and far_km.max(initial=0) > _FAR_KM:
            self._warn(
                f"line {grid.lines[far_km.argmax()].id!r} runs up to {far_km.max():.0f} km from "
                "the nearest site; are latitude and longitude right, with west as negative?"
            )

    def sample(self, steps: Steps, weather: SiteWeather) -> MappedWeather:
        settings = self._files.settings.weather
        if settings.solar == "measured":
            require(
                weather.irradiance_w_m2 is not None,
                f"{self._place}: has no column 'irradiance_w_m2'",
            )
        elif weather.irradiance_w_m2 is not None:
            self._warn('irradiance_w_m2 is used only if weather.solar = "measured"')
            weather = attrs.evolve(weather, irradiance_w_m2=None)
        if weather.wind_direction_deg is None:
            self._warn("with no wind_direction_deg, wind crosses every line, which rates high")

        def at(height_m: float) -> Floats:
            return at_height_m_s(
                weather.wind_speed_m_s, settings.measured_at_m, height_m, settings.shear_exponent
            )

        site_weather = attrs.evolve(weather, wind_speed_m_s=at(settings.conductor_height_m))
        share = farm_share(at(settings.hub_height_m)[:, self.farm_sites], self.power_curve)
        lines = self.spans.worst(
            site_weather, sun_times(self._files, steps.time + (steps.step - STEP) / 2)
        )
        return MappedWeather(
            self._place, steps, lines, self._grid.plant_capacity_mw * share, site_weather
        )

    def _warn(self, text: str) -> None:
        self._files.findings.warnings.append(f"{self._place}: {text}")


def sun_times(files: CaseFiles, local: pd.DatetimeIndex) -> pd.DatetimeIndex | None:
    """Times in UTC if sunshine is to follow the sun."""
    settings = files.settings
    return (
        local - timedelta(hours=settings.utc_offset_h or 0)
        if settings.weather.solar == "sun"
        else None
    )


def axes_deg(grid: Grid) -> Floats:
    return bearing_deg(grid.bus_places[grid.from_bus], grid.bus_places[grid.to_bus])


def sunshine_w_m2(files: CaseFiles, grid: Grid, local: pd.DatetimeIndex) -> Floats:
    """Irradiance on each line when the case gives none: clear-sky on a straight line, or fixed."""
    if (utc := sun_times(files, local)) is not None:
        return clear_sky_w_m2(utc, grid.line_places, axes_deg(grid), grid.elevation_m)
    return np.broadcast_to(grid.irradiance_w_m2, (len(local), len(grid.lines)))


def wind_from_ratings(
    files: CaseFiles,
    grid: Grid,
    place: str,
    air_c: Floats,
    sun_w_m2: Floats,
    rating_mw: Floats,
    minutes: int,
) -> Floats:
    wind_m_s = Thermal.of(grid).effective_wind_m_s(air_c, sun_w_m2, rating_mw)
    if still := int(((wind_m_s == 0) & grid.overhead).sum()):
        files.findings.warnings.append(
            f"{place}: {still * minutes / 60:.10g} line-hours are rated below still air, and use "
            "still air"
        )
    require(
        wind_m_s.max() <= 120,
        f"{place}: column {grid.lines[wind_m_s.max(axis=0).argmax()].id!r}: no real wind gives so "
        "high a rating; is it in amperes, or is static_rating_mw too low?",
    )
    return wind_m_s
