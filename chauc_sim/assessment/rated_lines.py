"""The lines to rate and their weather, from a line file or from a case folder."""

from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from chauc_sim.assessment.line_file import LineSource, read_line, told_of_the_line_file
from chauc_sim.assessment.weather import (
    WeatherReader,
    WeatherSource,
    read_line_weather,
    reader_for,
)
from chauc_sim.cases.assets import read_grid
from chauc_sim.cases.files import CaseFiles
from chauc_sim.cases.folder import opened_case
from chauc_sim.cases.site_series import joined
from chauc_sim.cases.weather import SiteMapper
from chauc_sim.grid.calendar import STEP
from chauc_sim.grid.conditions import LINE_SERIES, Conditions
from chauc_sim.lines.spans import SiteWeather
from chauc_sim.lines.thermal import Thermal
from chauc_sim.reading.table import Findings, Table
from chauc_sim.support.rules import require
from chauc_sim.world.along_lines import as_conditions


class OneLine:
    def __init__(self, source: LineSource, findings: Findings) -> None:
        self._line, self._findings = read_line(source, findings), findings
        file = self._line.file
        self.grid, self.thermal = self._line.grid, self._line.thermal
        self.utc_offset_h: float | None = file.utc_offset_h
        self.seasonal_air_c = file.seasonal_air_temperature_c
        self.units = ["a", "mva"] if file.voltage_kv else ["a"]

    def forecast(
        self, source: WeatherSource, *, needs_wind: bool
    ) -> tuple[pd.DatetimeIndex, Conditions]:
        """Even steps, with NaN in a gap."""
        reader = reader_for(self._line, "forecast", self._findings)
        with told_of_the_line_file(self._line, self._findings):
            site = read_line_weather(
                source, self._line, attrs.evolve(reader, needs_wind=needs_wind)
            )
            weather = site.over(site.edges_s)
        series = {name: getattr(weather, name)[:, None] for name in LINE_SERIES}
        if not needs_wind:  # so that a gap in what is not used is no gap
            series = dict.fromkeys(series, series["air_temperature_c"])
        return pd.DatetimeIndex(site.frame.index), as_conditions(series)

    def past_air_c(self) -> pd.DataFrame:
        """Hours by lines."""
        if not self._line.file.weather:
            return pd.DataFrame()
        reader = attrs.evolve(reader_for(self._line, "weather", self._findings), needs_wind=False)
        with told_of_the_line_file(self._line, self._findings):
            site = read_line_weather(self._line.path("weather"), self._line, reader)
        return site.frame[["air_temperature_c"]].resample(STEP).mean()


class CaseLines:
    """Only the case's assets are read, unless its past weather is asked for."""

    def __init__(self, folder: Path, findings: Findings) -> None:
        self._files, self._findings = CaseFiles(folder, findings), findings
        grid, _ = read_grid(self._files)
        findings.raise_first("; `chauc check` lists them all")
        assert grid
        require(grid.lines, f"{folder}: has no lines to rate")
        self.grid, self.thermal = (
            grid,
            Thermal.of(grid, may_rate_zero=True).with_adjusted_emergency(),
        )
        self.utc_offset_h = self._files.settings.utc_offset_h
        self.seasonal_air_c: dict[str, float] = {}
        self.units = ["mva", "a"]
        if self._files.has("line_limit_share"):
            findings.warnings.append(f"{folder}: its line_limit_share table is not applied")

    def forecast(
        self, source: WeatherSource, *, needs_wind: bool
    ) -> tuple[pd.DatetimeIndex, Conditions]:
        """The latest issue, at each line's worst span. Without wind, that is its hottest."""
        files, findings, grid = self._files, self._findings, self.grid
        reading, height_m = files.reading("forecast_weather"), files.settings.weather.measured_at_m
        middle = tuple(grid.bus_places.mean(axis=0).tolist())
        reader = WeatherReader(
            reading, findings, self.utc_offset_h, height_m, middle, needs_wind=needs_wind
        )
        first, *others = reader.sites(source, keep_gaps=False)
        folder = Table(str(source), pd.DataFrame(), reading, findings) if others else None
        sites = joined([first, *others], folder, None) if folder else first
        findings.raise_together()

        *_, (_, rows) = sites.steps.issues()
        steps = attrs.evolve(
            sites.steps, issued=sites.steps.issued[rows], time=sites.steps.time[rows]
        )
        given = attrs.asdict(sites.weather, recurse=False)
        weather = SiteWeather(**{k: v[rows] for k, v in given.items() if v is not None})
        mapper = SiteMapper(files, grid, sites.place, sites.places)
        if not needs_wind:
            air_c = weather.air_temperature_c
            return steps.time, as_conditions(mapper.spans.worst(SiteWeather(air_c, 0 * air_c)))
        series = mapper.sample(steps, weather).lines
        shelter = [min(s.shelter_factor if s else 1 for s in grid.parts(n)) for n in grid.lines]
        series["wind_speed_m_s"] = series["wind_speed_m_s"] * np.array(shelter)
        return steps.time, as_conditions(series)

    def past_air_c(self) -> pd.DataFrame:
        """Hours by lines."""
        case = opened_case(self._files.folder, Findings())
        hours = pd.date_range(case.start, periods=len(case.actual), freq=STEP)
        return pd.DataFrame(case.actual.air_temperature_c, hours)


RatedLines = OneLine | CaseLines
