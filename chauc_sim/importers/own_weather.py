"""An imported case written with the user's weather, or else with its synthetic weather."""

import shutil
from pathlib import Path

import attrs
import pandas as pd

from chauc_sim.cases.files import (
    CASE_FILE,
    WeatherSettings,
    amend_settings,
    is_part_of_a_case,
    weather_files,
)
from chauc_sim.cases.folder import fill_folder, inspect_case, write_parquet
from chauc_sim.cases.series import WEATHER_TABLES
from chauc_sim.cases.sites import sites_in
from chauc_sim.grid.calendar import Calendar
from chauc_sim.grid.case import Case
from chauc_sim.reading.opening import SUFFIXES
from chauc_sim.reading.table import Findings, Reading, Table
from chauc_sim.reading.times import standard_offset_h
from chauc_sim.reading.vendors import WEATHER_SUFFIXES
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import new_folder
from chauc_sim.support.rules import require


@attrs.frozen
class OwnWeather:
    """Weather at sites, each a table or a folder of them, and what is needed to read them."""

    actual: Path | None = None
    forecast: Path | None = None
    reading: Reading = attrs.field(factory=Reading)
    stated_offset_h: float | None = None

    def __attrs_post_init__(self) -> None:
        require(self.actual or not self.forecast, "--weather-forecast: needs --weather too")

    @property
    def utc_offset_h(self) -> float | None:
        zone = self.reading.time_zone
        return (
            standard_offset_h(zone)
            if zone and self.stated_offset_h is None
            else self.stated_offset_h
        )

    def calendar(self, wanted: Calendar) -> Calendar | None:
        """The hours that it covers: those `wanted`, of a typical year or a series with faults."""
        if not self.actual:
            return None
        findings, height_m = Findings(), WeatherSettings().measured_at_m
        folder = Table(str(self.actual), pd.DataFrame(), self.reading, findings)
        sources = [(path, None) for path in _files(self.actual)]
        with findings.carrying_on():
            sites = sites_in(sources, folder, self.utc_offset_h, height_m, wanted, wanted)
        findings.raise_together()
        return sites.steps.whole_hours()


def write_imported(
    case: Case, weather: OwnWeather, out: Path, overwrite: bool, *, synthetic_farms: bool = False
) -> Case:
    """Write the folder, and return the case as it reads back.

    With `synthetic_farms`, wind farms' output is computed from the user's weather instead.
    """
    covered = weather.calendar(case.calendar)
    note = "The weather is the user's own." if covered else "The weather is synthetic."
    given = {"weather": weather.actual, "forecast_weather": weather.forecast}
    folders = [name for name, path in given.items() if path and path.is_dir()]

    def is_replaced(path: Path) -> bool:
        return is_part_of_a_case(path) or path.name in folders

    with new_folder(out, CASE_FILE, is_replaced if overwrite else None) as staging:
        source, synthetic = f"{case.source} {note}", case.synthetic or not covered
        noted = attrs.evolve(
            case, source=source, synthetic=synthetic, utc_offset_h=weather.utc_offset_h
        )
        fill_folder(noted, staging, "parquet")
        if covered:
            days = sorted(set(covered.days()) & set(case.calendar.days()))
            require(
                days,
                f"{weather.actual}: covers no whole day of the case, {case.calendar.days()[0]} to "
                f"{case.calendar.days()[-1]}",
            )
            own = dict.fromkeys(("weather", "forecast_weather"), weather.reading.stated())
            reading = {"tables": own} if weather.reading.stated() else {}
            amend_settings(staging, period=[days[0], days[-1]], reading=reading)
            if synthetic_farms and (farms := [p.id for p in case.grid.plants if p.kind == "wind"]):
                output = staging / "renewable_mw.parquet"
                write_parquet(pd.read_parquet(output).drop(columns=farms), output)
            for name in WEATHER_TABLES:
                (staging / f"{name}.parquet").unlink(missing_ok=True)
        copies = {
            staging / (name if name in folders else f"{name}{_suffix(path)}"): path
            for name, path in given.items()
            if path
        }
        for copy, path in copies.items():
            _copy(path, copy)

        def renamed(message: str) -> str:
            for copy, path in {**copies, staging: out}.items():
                message = message.replace(str(copy), str(path))
            return message

        try:
            written = inspect_case(staging, findings := Findings())
            findings.raise_together()
            assert written
        except InputError as error:
            raise InputError(renamed(str(error))) from None
    return attrs.evolve(written, warnings=[*case.warnings, *map(renamed, written.warnings)])


def _files(path: Path) -> list[Path]:
    found = weather_files(path) if path.is_dir() else [path]
    require(found, f"{path}: holds no table or download of weather")
    return found


def _copy(path: Path, copy: Path) -> None:
    if not path.is_dir():
        shutil.copyfile(path, copy)
        return
    copy.mkdir()
    for file in _files(path):
        shutil.copyfile(file, copy / file.name)


def _suffix(path: Path) -> str:
    return path.suffix if path.suffix.lower() in (*SUFFIXES, *WEATHER_SUFFIXES) else ".csv"
