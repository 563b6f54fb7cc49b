"""A case folder's series tables, put together as actual conditions and stored forecasts."""

import math
from collections.abc import Mapping
from datetime import date
from itertools import chain

import attrs
import numpy as np
import pandas as pd

from chauc_sim.cases import weather
from chauc_sim.cases.files import FORECAST, SERIES_TABLES, CaseFiles
from chauc_sim.cases.series_table import Series, read_series
from chauc_sim.cases.sites import Sites, read_sites
from chauc_sim.cases.steps import Steps, check_cover
from chauc_sim.cases.trimming import read_trimmed
from chauc_sim.grid.calendar import DAY, STEP, STEPS_PER_DAY, Calendar, midnight
from chauc_sim.grid.case import StoredForecast
from chauc_sim.grid.conditions import LINE_SERIES, SERIES_KINDS, Conditions, SiteSeries
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.hourly import HOURLY, HourlyValues
from chauc_sim.grid.inside_hour import HOUR_MINUTES, FineSeries, resampled, split
from chauc_sim.reading.row_times import TIME_KEYS
from chauc_sim.reading.table import Table, listed
from chauc_sim.support.arrays import Bools, Floats, Values
from chauc_sim.support.rules import require

WEATHER_TABLES = [
    prefix + name
    for prefix in ("", FORECAST)
    for name in ("weather", *SERIES_TABLES)
    if SERIES_TABLES.get(name, "line") == "line"
]
_MUTUALLY_EXCLUSIVE = (
    ("rating_mw", "wind_speed_m_s"),
    ("rating_mw", "wind_angle_deg"),
    ("rating_mw", "wind_direction_deg"),
    ("wind_angle_deg", "wind_direction_deg"),
    *(("weather", name) for name, kind in SERIES_TABLES.items() if kind == "line"),
)


class SeriesTables:
    """Reads every series table, collecting errors. Call its methods only if there were none."""

    def __init__(
        self,
        files: CaseFiles,
        grid: Grid | None,
        ids: Mapping[str, list[str]],
        *,
        with_weather: bool = True,
    ) -> None:
        self._files, self._series, self._sites = (
            files,
            dict[str, Series](),
            dict[str, Sites](),
        )
        for prefix in ("", FORECAST):
            for name, kind in SERIES_TABLES.items():
                unused = name == "irradiance_w_m2" and files.settings.weather.solar != "measured"
                wanted = kind in ids and not unused and (with_weather or kind != "line")
                if wanted and (files.has(prefix + name) or prefix + name == "load_mw"):
                    most = grid.plant_capacity_mw if grid and kind == "plant" else None
                    with files.carrying_on():
                        self._series[prefix + name] = self._read(prefix, name, kind, ids, most)
        for prefix in ("", FORECAST) if with_weather else ():
            self._read_sites(prefix)
        self._varied: dict[str, Series] = {}
        for name, varied in HOURLY.items():
            if varied.kind in ids and files.has(name):
                most = grid.column(varied.kind, varied.at_most) if grid and varied.at_most else None
                with files.carrying_on():
                    self._varied[name] = self._read("", name, varied.kind, ids, most)
        if load := self._series.get("load_mw"):
            self.calendar = load.steps.whole_hours()
            self.cover(files.settings.period)
        self._check_complete(grid, ids, with_weather)

    def _read(
        self, prefix: str, name: str, kind: str, ids: Mapping[str, list[str]], most: Floats | None
    ) -> Series:
        table = self._files.table(prefix + name, TIME_KEYS)
        offset_h = self._files.settings.utc_offset_h

        def read(rows: Table) -> Series:
            return read_series(rows, name, kind, ids[kind], offset_h, most)

        return read_trimmed(table, read, self._wanted(), offset_h, ids[kind]) or read(table)

    def _wanted(self) -> Calendar | None:
        """The hours that the case is to cover, as far as they are known yet."""
        if period := self._files.settings.period:
            return _calendar_of(period)
        load = self._series.get("load_mw")
        return load.steps.whole_hours() if load else None

    def cover(self, period: tuple[date, date] | None) -> None:
        """Set the calendar to a period, or else the load's times. All actuals must cover it."""
        if period:
            self.calendar = _calendar_of(period)
        warnings = [] if period else self._files.findings.warnings
        tables: dict[str, Series | Sites] = {**self._series, **self._sites, **self._varied}
        actuals = [each for name, each in tables.items() if not name.startswith(FORECAST)]
        for each in () if period else actuals:
            self._narrow_to(each)
        for each in actuals:
            with self._files.carrying_on():
                check_cover(each.place, each.steps, self.calendar, warnings)

    def _narrow_to(self, table: Series | Sites) -> None:
        """Tables kept on other clocks lose a few hours at the ends, and `check_cover` says so.

        That may cost a whole day only for a vendor's export, whose days begin in its own zone.
        """
        own, whole = table.steps.whole_hours(), self.calendar
        start, end = max(own.start, whole.start), min(own.end, whole.end)
        if start < end and start - whole.start < DAY and whole.end - end < DAY:
            shared = Calendar(start, (end - start) // STEP)
            from_vendor = isinstance(table, Sites) and table.vendor
            if shared.days() == whole.days() or (from_vendor and shared.days()):
                self.calendar = shared

    def _check_complete(
        self, grid: Grid | None, ids: Mapping[str, list[str]], with_weather: bool
    ) -> None:
        """Report every table and column that is missing, also when others have faults."""
        files, errors = self._files, self._files.findings.errors
        at_sites, needed = files.has("weather") or not with_weather, []
        if ids.get("line") and not at_sites:
            if not files.has("air_temperature_c"):
                errors.append(
                    f"{files.folder}: has no weather; add weather.csv, or air_temperature_c.csv "
                    "with wind_speed_m_s.csv or rating_mw.csv"
                )
            elif not files.has("rating_mw"):
                needed.append("wind_speed_m_s")
            needed += ["irradiance_w_m2"] * (files.settings.weather.solar == "measured")
        if grid and not (grid.is_wind & at_sites).all():
            needed.append("renewable_mw")
        errors += [
            f"{files.folder / n}.csv: this table is missing" for n in needed if not files.has(n)
        ]
        for name, series in self._series.items():
            kind = SERIES_TABLES[name.removeprefix(FORECAST)]
            if grid and kind != "bus":
                follows = grid.is_wind & (at_sites and name == "renewable_mw")
                wanted = grid.overhead if kind == "line" else ~follows
                with files.carrying_on():
                    _check_columns(series, kind, grid, wanted)

    def assemble(
        self, grid: Grid, mapped: Mapping[str, weather.MappedWeather] | None = None
    ) -> tuple[Conditions, tuple[StoredForecast, ...]]:
        """`mapped` is weather from elsewhere, by prefix, that covers the calendar exactly."""
        self._grid, self._times = (
            grid,
            pd.date_range(self.calendar.start, periods=self.calendar.steps, freq=STEP),
        )
        self._mapped = dict(mapped or {})
        self.at_sites: SiteSeries | None = None
        self._power_curve: Floats | None = None
        for prefix, sites in self._sites.items():
            mapper = weather.SiteMapper(self._files, grid, sites.place, sites.places)
            self._power_curve = mapper.power_curve
            self._mapped[prefix] = mapper.sample(sites.steps, sites.weather)
            if not prefix and grid.lines:
                self.at_sites = self._near_lines(mapper, sites, self._mapped[prefix])
        self.fine: dict[str, FineSeries] = {}
        hourly = {}
        for name, (values, minutes) in self._actual().items():
            hourly[name], fine = split(name, values, minutes)
            self.fine |= {name: fine} if fine else {}
        actual = Conditions(**hourly)
        return actual, tuple(self._forecasts(actual))

    def hourly(self) -> dict[str, HourlyValues]:
        """The assets' columns that vary, as the means of each hour."""
        found = {}
        for name, series in self._varied.items():
            step_minutes, columns = series.steps.common_step_minutes, np.flatnonzero(series.given)
            values = series.steps.over(name, series.values[:, columns], self.calendar, step_minutes)
            found[name] = HourlyValues(columns, resampled(name, values, step_minutes, HOUR_MINUTES))
        return found

    def inputs(self) -> list[object]:
        """The tables as they were read, and the settings that turn them into the case's series.

        It is empty if the series are just the tables' own values, or means of them.
        """
        settings = self._files.settings.weather
        converted = any(n.endswith(("rating_mw", "wind_direction_deg")) for n in self._series)
        if not (self._sites or converted or settings.solar == "sun"):
            return []
        series = {
            name: [each.steps.as_numbers(), each.values, each.given]
            for name, each in (self._series | self._varied).items()
        }
        sites = {
            prefix: [each.steps.as_numbers(), each.places, each.weather]
            for prefix, each in self._sites.items()
        }
        return [self.calendar, settings, self._power_curve, series, sites]

    def _near_lines(
        self, mapper: weather.SiteMapper, sites: Sites, mapped: weather.MappedWeather
    ) -> SiteSeries:
        """The weather at the sites nearest to a line or section, in single precision for size."""
        assert mapped.site_weather
        stated = [(s.latitude, s.longitude) for s in self._grid.sections if s.latitude is not None]
        nearest = mapper.spans.nearest_sites(np.array(stated).reshape(-1, 2))
        kept, minutes = (
            np.unique([*chain(*mapper.spans.sites, nearest)]),
            sites.steps.common_step_minutes,
        )
        series = {
            name: sites.steps.over(name, values[:, kept], self.calendar, minutes).astype(np.float32)
            for name, values in attrs.asdict(mapped.site_weather, recurse=False).items()
            if values is not None
        }
        return SiteSeries(sites.places[kept], minutes, series)  # type: ignore[arg-type]

    def _read_sites(self, prefix: str) -> None:
        files = self._files
        for one, other in _MUTUALLY_EXCLUSIVE:
            if files.has(prefix + one) and files.has(prefix + other):
                files.findings.errors.append(
                    f"{files.folder}: has both {prefix + one} and {prefix + other}; keep one"
                )
        if files.has(prefix + "weather"):
            with files.carrying_on():
                load = self._series.get("load_mw")
                hours = load.steps.whole_hours() if load else None
                self._sites[prefix] = read_sites(files, prefix + "weather", hours, self._wanted())

    def _actual(self) -> dict[str, tuple[Floats, int]]:
        """Each series, and its step in minutes."""
        grid, load = self._grid, self._series["load_mw"]
        if idle := np.array(grid.ids("bus"))[~load.given].tolist():
            self._files.findings.warnings.append(
                f"{load.place}: buses with no column have no load: {listed(idle)}"
            )
        self.derived = np.zeros(len(grid.plants), dtype=bool)  # the farms that follow the weather
        given = (
            self._series["renewable_mw"].given if "renewable_mw" in self._series else self.derived
        )
        output_minutes = self._common_step_minutes("renewable_mw")
        farms_mw: Values = 0.0
        if mapped := self._mapped.get(""):
            steps, minutes = mapped.steps, mapped.steps.common_step_minutes
            lines = {n: steps.over(n, v, self.calendar, minutes) for n, v in mapped.lines.items()}
            self.derived = grid.is_wind & ~given
            if self.derived.any():
                output_minutes = math.gcd(output_minutes, minutes)
                farms_mw = (
                    steps.over("", mapped.farm_mw, self.calendar, output_minutes) * self.derived
                )
        else:
            minutes = self._common_step_minutes(
                *(name for name, kind in SERIES_TABLES.items() if kind == "line")
            )
            lines = self._line_tables(minutes)
        rows = self.calendar.steps * HOUR_MINUTES // output_minutes
        renewable_mw = np.zeros((rows, len(grid.plants))) + farms_mw
        if not self.derived.all():
            renewable_mw += self._values("renewable_mw", ~self.derived, output_minutes)
        load_minutes = self._common_step_minutes("load_mw")
        return {
            "load_mw": (self._values("load_mw", load.given, load_minutes), load_minutes),
            "renewable_mw": (renewable_mw, output_minutes),
            **{name: (values, minutes) for name, values in lines.items()},
        }

    def _common_step_minutes(self, *names: str) -> int:
        tables = filter(None, map(self._series.get, names))
        return math.gcd(HOUR_MINUTES, *(each.steps.common_step_minutes for each in tables))

    def _line_tables(self, minutes: int) -> dict[str, Floats]:
        files, grid = self._files, self._grid
        if not grid.lines:
            return dict.fromkeys(
                LINE_SERIES, np.zeros((self.calendar.steps * HOUR_MINUTES // minutes, 0))
            )
        air_c = self._values("air_temperature_c", grid.overhead, minutes)
        if files.settings.weather.solar == "measured":
            sun_w_m2 = self._values("irradiance_w_m2", grid.overhead, minutes)
        else:
            hourly_w_m2 = weather.sunshine_w_m2(files, grid, self._times)
            sun_w_m2 = resampled("irradiance_w_m2", hourly_w_m2, HOUR_MINUTES, minutes)
        if ratings := self._series.get("rating_mw"):
            rating_mw = self._values("rating_mw", grid.overhead, minutes)
            wind_m_s = weather.wind_from_ratings(
                files, grid, ratings.place, air_c, sun_w_m2, rating_mw, minutes
            )
        else:
            wind_m_s = self._values("wind_speed_m_s", grid.overhead, minutes)
        angle_deg = self._angle_deg("", minutes)
        return {
            "air_temperature_c": air_c,
            "wind_speed_m_s": wind_m_s,
            "wind_angle_deg": np.broadcast_to(90.0, air_c.shape)
            if angle_deg is None
            else angle_deg[1],
            "irradiance_w_m2": sun_w_m2,
        }

    def _forecasts(self, actual: Conditions) -> list[StoredForecast]:
        files, grid = self._files, self._grid
        found: dict[str, tuple[Steps, Floats]] = {}
        needed = {
            "bus": self._series["load_mw"].given,
            "plant": np.ones_like(grid.is_wind),
            "line": grid.overhead,
        }
        for name, kind in SERIES_KINDS.items():
            if series := self._series.get(FORECAST + name):
                found[name] = series.steps, self._values(FORECAST + name, needed[kind])
        if angle_deg := self._angle_deg(FORECAST):
            found["wind_angle_deg"] = angle_deg
        if mapped := self._mapped.get(FORECAST):
            found |= {name: (mapped.steps, values) for name, values in mapped.lines.items()}
            if self.derived.any() and "renewable_mw" not in found:
                others_mw = self._at(actual, mapped.steps).renewable_mw
                found["renewable_mw"] = (
                    mapped.steps,
                    np.where(self.derived, mapped.farm_mw, others_mw),
                )
        if ratings := self._series.get(FORECAST + "rating_mw"):
            # Any air temperature gives back the vendor's rating, so the actual one can stand in.
            steps, then = ratings.steps, self._at(actual, ratings.steps)
            for name in ("air_temperature_c", "irradiance_w_m2"):
                same = found.setdefault(name, (steps, getattr(then, name)))[0].same_as(steps)
                require(
                    same, f"{ratings.place}: column 'time': must match that of {FORECAST}{name}"
                )
            around = found["air_temperature_c"][1], found["irradiance_w_m2"][1]
            rating_mw = self._values(FORECAST + "rating_mw", grid.overhead)
            found["wind_speed_m_s"] = (
                steps,
                weather.wind_from_ratings(
                    files, grid, ratings.place, *around, rating_mw, steps.minutes
                ),
            )
            found["wind_angle_deg"] = steps, np.full(rating_mw.shape, 90.0)
        return [
            each
            for name in SERIES_KINDS
            if name in found
            for each in found[name][0].stored(name, found[name][1])
        ]

    def _at(self, actual: Conditions, steps: Steps) -> Conditions:
        """The actuals at a forecast's times. Times outside the case are never simulated."""
        rows = self._times.get_indexer(steps.time.floor(STEP), method="nearest")
        return actual[rows]

    def _angle_deg(self, prefix: str, minutes: int | None = None) -> tuple[Steps, Floats] | None:
        for name, axes_deg in (
            ("wind_angle_deg", None),
            ("wind_direction_deg", weather.axes_deg(self._grid)),
        ):
            if series := self._series.get(prefix + name):
                values = self._values(prefix + name, self._grid.overhead, minutes)
                return series.steps, values if axes_deg is None else (values - axes_deg) % 180
        return None

    def _values(self, name: str, needed: Bools, minutes: int | None = None) -> Floats:
        """A table's values at its own times or, given `minutes`, over the calendar at that step."""
        require(name in self._series, f"{self._files.folder / name}.csv: this table is missing")
        series, kind = self._series[name], SERIES_TABLES[name.removeprefix(FORECAST)]
        _check_columns(series, kind, self._grid, needed)
        if minutes is None:
            return series.values
        return series.steps.over(name, series.values, self.calendar, minutes)


def _calendar_of(period: tuple[date, date]) -> Calendar:
    return Calendar(midnight(period[0]), ((period[1] - period[0]).days + 1) * STEPS_PER_DAY)


def _check_columns(series: Series, kind: str, grid: Grid, needed: Bools) -> None:
    absent = [repr(name) for name in np.array(grid.ids(kind))[needed & ~series.given].tolist()]
    require(not absent, f"{series.place}: has no column for {kind} {listed(absent)}")
