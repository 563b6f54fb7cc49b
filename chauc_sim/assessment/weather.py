"""The weather at one line, from any table or download of sites that a case takes."""

import functools
import re
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from chauc_sim.assessment.line_file import SingleLine
from chauc_sim.assessment.records import Record, duration, renamed, seconds, table_of
from chauc_sim.cases import sunshine
from chauc_sim.cases.sites import Sites, sites_of, span_of
from chauc_sim.cases.trimming import near, read_trimmed
from chauc_sim.conductor.heat_balance import Weather
from chauc_sim.grid.calendar import STEP, Calendar
from chauc_sim.grid.geography import distance_km
from chauc_sim.lines.spans import SiteWeather, clear_sky_w_m2
from chauc_sim.reading.opening import SUFFIXES
from chauc_sim.reading.table import Findings, Reading, Table
from chauc_sim.reading.vendors import WEATHER_SUFFIXES, Export, as_series, read_weather
from chauc_sim.reading.vendors.exports import FILL_HOURS
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.rules import require
from chauc_sim.world.wind import at_height_m_s

WeatherSource = Path | pd.DataFrame

_FAR_KM = 10.0
_ABOUT_WIND = re.compile(r"wind_(speed_m_s|direction_deg) (is interpolated|are filled)")
_NO_VALUE = ["NAN", "NaN", "nan", "NA", "N/A", "n/a", "#N/A", "NULL", "null"]


@attrs.frozen
class WeatherReader:
    """A table with no coordinates is taken to be of `place`."""

    reading: Reading
    findings: Findings
    utc_offset_h: float | None
    measured_at_m: float
    place: tuple[float, float]
    columns: Mapping[str, str] = attrs.field(factory=dict)
    needed: Calendar | None = None  # a typical year is laid over it, and only faults in it count
    needs_wind: bool = True

    def sites(self, source: WeatherSource, *, keep_gaps: bool) -> list[Sites]:
        """Those of a frame, of a file, or of each file in a folder."""
        found: list[Sites] = []
        for export in self._exports(source):
            if export.wind_height_m not in (None, self.measured_at_m):
                export.table.warn(
                    f"{export.vendor} gives wind at {export.wind_height_m:g} m, and it is read as "
                    f"at {self.measured_at_m:g} m; set weather.measured_at_m in case.toml"
                )
            table, absent = _with_blanks(renamed(export.table, self.columns)), dict[str, float]()
            if not table.column("latitude") and not table.column("longitude"):
                absent |= {"latitude": self.place[0], "longitude": self.place[1]}
            if not self.needs_wind and not table.column("wind_speed_m_s"):
                absent["wind_speed_m_s"] = 0.0
            reading = attrs.evolve(table.reading, fill_hours=self.fill_hours or keep_gaps / 60)
            table = attrs.evolve(table, cells=table.cells.assign(**absent), reading=reading)
            read = functools.partial(self._sites_of, export, keep_gaps)
            found += filter(None, [read_trimmed(table, read, self.needed, self.utc_offset_h)])
        if not self.needs_wind:  # what was done to it does not matter
            told = self.findings.warnings
            told[:] = [each for each in told if not _ABOUT_WIND.search(each)]
        require(found, "weather: has faults, and none of it is from the time of the current")
        return found

    def _sites_of(self, export: Export, keep_gaps: bool, rows: Table) -> Sites:
        return sites_of(attrs.evolve(export, table=rows), self.utc_offset_h, keep_gaps=keep_gaps)

    @property
    def fill_hours(self) -> float:
        return FILL_HOURS if self.reading.fill_hours is None else self.reading.fill_hours

    def _exports(self, source: WeatherSource) -> Iterator[Export]:
        if isinstance(source, pd.DataFrame):
            yield Export(table_of(source, "weather", self.reading, self.findings))
            return
        paths = [source]
        if source.is_dir():
            tables = (
                p for p in source.iterdir() if p.suffix.lower() in SUFFIXES + WEATHER_SUFFIXES
            )
            paths = sorted(path for path in tables if not path.name.startswith((".", "~$")))
            require(paths, f"{source}: has no tables of weather")
        how = (
            self.reading,
            self.findings,
            self.utc_offset_h,
            self.measured_at_m,
            span_of(self.needed),
        )
        for path, sheet in as_series([(path, None) for path in paths]):
            yield read_weather(path, sheet, *how)


def _with_blanks(table: Table) -> Table:
    """A logger writes NAN where it has no value, which is a gap like any other."""
    blanked = {}
    for header in filter(None, map(table.column, attrs.fields_dict(SiteWeather))):
        if not pd.api.types.is_numeric_dtype((cells := table.cells[header]).dtype):
            blanked[header] = cells.mask(cells.isin(_NO_VALUE), "")
    return attrs.evolve(table, cells=table.cells.assign(**blanked))


def reader_for(line: SingleLine, table: str, findings: Findings) -> WeatherReader:
    file = line.file
    place = file.latitude, file.longitude
    return WeatherReader(
        file.reading.of(table), findings, file.utc_offset_h, file.measured_at_m, place, file.columns
    )


@attrs.frozen(eq=False)
class LineWeather:
    """The nearest site's series, in even steps of `minutes`. NaN is a gap."""

    line: SingleLine
    place: str
    frame: pd.DataFrame
    minutes: int
    is_forecast: bool

    @property
    def edges_s(self) -> Ints:
        begins_s = seconds(pd.DatetimeIndex(self.frame.index))
        return np.append(begins_s, begins_s[-1] + 60 * self.minutes)

    @property
    def solar(self) -> str:
        return self.line.file.solar or ("measured" if "irradiance_w_m2" in self.frame else "sun")

    def over(self, edges_s: Ints) -> Weather:
        """At the conductor, as the means of some even steps."""
        file, frame = self.line.file, self.frame

        def means(values: "pd.Series[float]") -> Floats:
            return Record(self.edges_s, np.asarray(values, dtype=float)).means(edges_s).round(6)

        heights = file.measured_at_m, file.conductor_height_m, file.shear_exponent
        air_c = means(frame["air_temperature_c"])
        angle_deg, sun_w_m2 = (0 * air_c + x for x in (file.wind_angle_deg, file.irradiance_w_m2))
        if "wind_direction_deg" in frame:
            turned_deg = frame["wind_direction_deg"] - file.bearing_deg
            angle_deg = means(((turned_deg + 90) % 180 - 90).abs())
        if self.solar == "measured":
            require("irradiance_w_m2" in frame, f"{self.place}: has no column 'irradiance_w_m2'")
            sun_w_m2 = means(frame["irradiance_w_m2"])
        elif self.solar == "sun":
            middles = pd.to_datetime((edges_s[:-1] + edges_s[1:]) // 2, unit="s")
            utc = middles - timedelta(hours=file.utc_offset_h) - STEP / 2
            at = np.array([[file.latitude, file.longitude]]), np.array([file.bearing_deg])
            sun_w_m2 = clear_sky_w_m2(utc, *at, file.elevation_m)[:, 0]
        wind_m_s = at_height_m_s(means(frame["wind_speed_m_s"]), *heights)
        return Weather(air_c, wind_m_s, angle_deg, sun_w_m2, file.elevation_m)


def read_line_weather(
    source: WeatherSource, line: SingleLine, reader: WeatherReader
) -> LineWeather:
    """Of a forecast with several issues, it takes the latest."""
    parts, findings = reader.sites(source, keep_gaps=True), reader.findings
    away_km = [distance_km(np.array(reader.place), part.places) for part in parts]
    nearest_km = min(each.min() for each in away_km)
    own = [
        (part, int(km.argmin()))
        for part, km in zip(parts, away_km, strict=True)
        if km.min() == nearest_km
    ]
    first, site = own[0]
    place = first.place if len(parts) == 1 else str(source)

    def warn(text: str) -> None:
        findings.warnings.append(f"{place}: {text}")

    if nearest_km > _FAR_KM or len(own) < len(parts) or len(first.places) > 1:
        latitude, longitude = first.places[site]
        warn(f"the nearest site is used: {latitude:g}, {longitude:g}, {nearest_km:,.0f} km away")
    minutes, ghi = first.steps.minutes, first.weather.irradiance_w_m2
    if ghi is not None and (
        doubt := sunshine.disagreement(
            ghi[:, [site]], first.steps, first.places[[site]], reader.utc_offset_h
        )
    ):
        warn(doubt)

    frame = pd.concat([_frame(part, site) for part, site in own])
    frame = frame[~frame.index.duplicated(keep="last")].sort_index()
    if reader.needed:
        kept = near(pd.DatetimeIndex(frame.index), reader.needed, reader.fill_hours + 1)
        frame = frame[kept] if kept.any() else frame
    even = frame.asfreq(f"{minutes}min")
    require(
        frame.index.isin(even.index).all() and all(p.steps.minutes == minutes for p, _ in own),
        f"{place}: its files must all have the same step",
    )
    for name in list(even):
        even[name], count = _filled(str(name), even[name], 60 * reader.fill_hours // minutes)
        if count and (reader.needs_wind or name == "air_temperature_c"):
            warn(
                f"{duration(count * minutes / 60)} of {name} is interpolated, in gaps of up to "
                f"{duration(reader.fill_hours)}; see reading.fill_hours in case.toml"
            )
    if (
        "wind_direction_deg" not in even
        and "wind_angle_deg" not in line.stated
        and reader.needs_wind
    ):
        warn(
            "with no wind_direction_deg, the wind is taken to cross the line, which cools it most; "
            "wind_angle_deg in case.toml sets another angle"
        )
    return LineWeather(line, place, even, minutes, bool(first.steps.issued.notna().any()))


def _frame(sites: Sites, site: int) -> pd.DataFrame:
    series = attrs.asdict(sites.weather, recurse=False)
    *_, (_, rows) = sites.steps.issues()
    columns = {name: values[rows, site] for name, values in series.items() if values is not None}
    return pd.DataFrame(columns, sites.steps.time[rows])


def _filled(name: str, series: "pd.Series[float]", most_steps: float) -> tuple[Floats, int]:
    """With its short gaps interpolated, and the number of steps in them."""
    values = np.array(series, dtype=float)
    known, gaps = np.flatnonzero(~np.isnan(values)), np.flatnonzero(np.isnan(values))
    if not len(known):
        return values, 0
    gap_steps = np.concatenate([[np.inf], np.diff(known) - 1, [np.inf]])
    short = gaps[gap_steps[np.searchsorted(known, gaps)] <= most_steps]
    points = np.unwrap(values[known], period=360) if "direction" in name else values[known]
    values[short] = np.interp(short, known, points)
    return values, len(short)
