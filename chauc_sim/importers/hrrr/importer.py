"""HRRR weather for an existing case: analyses as actuals, the day before's 18Z run as forecast."""

import itertools
import shutil
import tempfile
from collections.abc import Callable, Sequence
from datetime import date, datetime, timedelta
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from chauc_sim.cases.assets import read_grid
from chauc_sim.cases.files import CASE_FILE, FORECAST, CaseFiles, amend_settings
from chauc_sim.cases.folder import read_case, write_series
from chauc_sim.cases.series import WEATHER_TABLES, SeriesTables
from chauc_sim.cases.steps import Steps
from chauc_sim.cases.weather import MappedWeather, SiteMapper
from chauc_sim.grid.calendar import DAY, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case, StoredForecast
from chauc_sim.grid.conditions import LINE_SERIES
from chauc_sim.grid.grid import Grid
from chauc_sim.importers.hrrr.archive import check_reach
from chauc_sim.importers.hrrr.cache import Store
from chauc_sim.importers.hrrr.files import Slot
from chauc_sim.lines.spans import SiteWeather
from chauc_sim.reading.table import Findings
from chauc_sim.support.arrays import Floats
from chauc_sim.support.rules import require

_RUN_UTC = timedelta(hours=18)
_WIND_HEIGHT_M, _FARTHEST_CELL_KM = 10.0, 50.0


@attrs.frozen
class HrrrOptions:
    """`fill_hours` is the longest gap to interpolate; `ahead_h` extends each forecast."""

    cache: Path
    start: date | None = None
    days: int | None = None
    utc_offset_h: float | None = None
    forecasts: bool = True
    ahead_h: int = 0
    fill_hours: int = 0


def add_hrrr(
    folder: Path, source: Path | None, options: HrrrOptions, progress: Callable[[date], None]
) -> Case:
    """Replace a case's weather. What it had before moves to a `replaced` folder inside it."""
    files = CaseFiles(folder, Findings())
    offset_h = files.settings.utc_offset_h if options.utc_offset_h is None else options.utc_offset_h
    require(
        offset_h is not None,
        f"{folder / CASE_FILE}: utc_offset_h: is needed, as HRRR is in UTC; set it or pass "
        "--utc-offset",
    )
    require(
        offset_h is not None and float(offset_h).is_integer(), "utc_offset_h: must be whole hours"
    )
    weather = attrs.evolve(files.settings.weather, measured_at_m=_WIND_HEIGHT_M)
    files.settings = attrs.evolve(files.settings, utc_offset_h=offset_h, weather=weather)
    grid, ids = read_grid(files)
    tables = SeriesTables(files, grid, ids, with_weather=False)
    files.findings.raise_first()
    assert grid

    reader = _Reader(files, grid, source, options)
    days = reader.choose_days(tables.calendar.days())
    mapped = reader.sample(days, progress)
    tables.cover((days[0], days[-1]))
    actual, forecasts = tables.assemble(grid, mapped)
    history = files.settings.history
    case = Case(files.settings.name, grid, midnight(days[0]), actual, forecasts, history)

    names = [
        name for name in LINE_SERIES if name != "irradiance_w_m2" or weather.solar == "measured"
    ]
    names += ["renewable_mw"] * bool(tables.derived.any())
    note = f"Weather replaced by NOAA HRRR for {days[0]} to {days[-1]}, at each line's worst span"
    note += f"; interpolated: {', '.join(map(str, reader.missing))}." if reader.missing else "."
    _install(
        files,
        case,
        names,
        source=f"{files.settings.source} {note}".strip(),
        period=[days[0], days[-1]],
        utc_offset_h=offset_h,
    )
    return read_case(folder)


class _Reader:
    def __init__(
        self, files: CaseFiles, grid: Grid, source: Path | None, options: HrrrOptions
    ) -> None:
        self._files, self._grid, self._options, self._place = (
            files,
            grid,
            options,
            str(source or "HRRR"),
        )
        self._store = Store(
            source, options.cache, needs_sun=files.settings.weather.solar == "measured"
        )
        self._offset = timedelta(hours=files.settings.utc_offset_h or 0)
        self.missing: list[Slot] = []

    def choose_days(self, covered: list[date]) -> list[date]:
        """Those asked for; by default, all of the case's that local analyses reach across."""
        options, span = self._options, f"the case covers {covered[0]} to {covered[-1]}"
        if self._store.local is not None and not (options.start or options.days):
            times = [slot.run + self._offset for slot in self._store.local if not slot.lead_h]
            days = [
                d
                for d in covered
                if times and min(times) <= midnight(d) and self._times(d)[-1] <= max(times)
            ]
            require(days, f"{self._place}: its analyses (f00) reach across no whole day; {span}")
            return days
        first = options.start or covered[0]
        days = [first + n * DAY for n in range(options.days or (covered[-1] - first).days + 1)]
        require(
            days and set(days) <= set(covered), f"--start and --days go outside the data; {span}"
        )
        return days

    def sample(
        self, days: list[date], progress: Callable[[date], None]
    ) -> dict[str, MappedWeather]:
        """A day at a time, since a year of cells would not fit in memory."""
        if self._store.local is None and self._options.forecasts:
            run = midnight(days[0] - DAY) + _RUN_UTC  # later runs reach no less far
            last_utc = self._times(days[0], self._options.ahead_h)[-1] - self._offset
            check_reach(Slot(run, (last_utc - run) // timedelta(hours=1)))
        self._places = self._store.all_places(
            Slot(t - self._offset, 0) for t in self._times(days[0])
        )
        wide = SiteMapper(self._files, self._grid, self._place, self._places)
        require(
            wide.spans.farthest_km.max() <= _FARTHEST_CELL_KM,
            f"{self._place}: does not cover line "
            f"{self._grid.lines[wide.spans.farthest_km.argmax()].id!r}",
        )
        self._cells = np.unique(np.concatenate([*wide.spans.sites, wide.farm_sites]))
        mapper = SiteMapper(self._files, self._grid, self._place, self._places[self._cells])

        parts: dict[str, list[MappedWeather | None]] = {"": [], FORECAST: []}
        for day in days:
            progress(day)
            parts[""].append(self._day(mapper, self._times(day), None))
            if self._options.forecasts:
                times = self._times(day, self._options.ahead_h)
                parts[FORECAST].append(self._day(mapper, times, midnight(day - DAY) + _RUN_UTC))
        listed = ", ".join(map(str, self.missing[:24])) + ", ..." * (len(self.missing) > 24)
        require(
            all(itertools.chain(*parts.values())),
            f"{self._place}: {len(self.missing)} hours are missing: {listed}; add them, or pass "
            "--fill-hours to interpolate short gaps, or --no-forecasts for analyses alone"
            + self._store.failure_reason(),
        )
        return {
            prefix: _joined([day for day in each if day]) for prefix, each in parts.items() if each
        }

    def _times(self, day: date, more: int = 0) -> list[datetime]:
        return times_from(midnight(day), STEPS_PER_DAY + more)

    def _day(
        self, mapper: SiteMapper, times: Sequence[datetime], run: datetime | None
    ) -> MappedWeather | None:
        def slot(utc: datetime) -> Slot:
            return Slot(utc, 0) if run is None else Slot(run, (utc - run) // timedelta(hours=1))

        rows = [self._hour(slot, time - self._offset) for time in times]
        if any(row is None for row in rows):
            return None
        air_c, east, north, sun = np.swapaxes(np.array(rows), 0, 1)
        coming_from_deg = np.degrees(np.arctan2(-east, -north)) % 360
        measured = self._files.settings.weather.solar == "measured"
        weather = SiteWeather(
            air_c, np.hypot(east, north), coming_from_deg, sun.clip(0) if measured else None
        )
        issued = pd.DatetimeIndex([pd.NaT if run is None else run + self._offset] * len(times))
        return mapper.sample(Steps(issued, pd.DatetimeIndex(list(times))), weather)

    def _hour(self, slot: Callable[[datetime], Slot], utc: datetime) -> Floats | None:
        def read(hours: int) -> Floats | None:
            return self._store.values(slot(utc + timedelta(hours=hours)), self._cells, self._places)

        def nearest(sign: int, reach: int) -> tuple[int, Floats] | None:
            return next(
                ((n, found) for n in range(1, reach + 1) if (found := read(sign * n)) is not None),
                None,
            )

        if (values := read(0)) is not None:
            return values
        self.missing.append(slot(utc))
        before = nearest(-1, self._options.fill_hours)
        after = before and nearest(1, self._options.fill_hours + 1 - before[0])
        if not (before and after):
            return None
        return (after[0] * before[1] + before[0] * after[1]) / (before[0] + after[0])


def _joined(days: list[MappedWeather]) -> MappedWeather:
    issued, time = (
        pd.DatetimeIndex(np.concatenate([getattr(day.steps, name) for day in days]))
        for name in ("issued", "time")
    )
    lines = {name: np.vstack([day.lines[name] for day in days]) for name in LINE_SERIES}
    return MappedWeather(
        days[0].place, Steps(issued, time), lines, np.vstack([day.farm_mw for day in days])
    )


def _install(files: CaseFiles, case: Case, names: list[str], **settings: object) -> None:
    folder = files.folder
    tables = [*WEATHER_TABLES, *(prefix + name for name in names for prefix in ("", FORECAST))]
    old = {path for name in tables for path in files.paths(name)}
    require(
        all(path.name.lower() != "case.xlsx" for path in old),
        f"{folder}: take the weather sheets out of case.xlsx first",
    )
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        for name in names:
            actual = StoredForecast(name, None, case.start, getattr(case.actual, name))
            write_series(Path(scratch), name, case.grid, [actual], "parquet")
            if stored := [each for each in case.forecasts if each.series == name]:
                write_series(Path(scratch), FORECAST + name, case.grid, stored, "parquet")
        kept = next(
            path for n in itertools.count(1) if not (path := folder / f"replaced/{n}").exists()
        )
        kept.mkdir(parents=True)
        shutil.copy(folder / CASE_FILE, kept)
        for path in old:
            shutil.move(path, kept)
        for path in Path(scratch).iterdir():
            shutil.move(path, folder)
    amend_settings(folder, **settings)
