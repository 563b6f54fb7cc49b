"""The files of a case folder: `case.toml`, and where each table is."""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Literal

import attrs
import tomli_w

from chauc_sim.grid.conditions import SERIES_KINDS
from chauc_sim.grid.grid import LineWind
from chauc_sim.grid.hourly import HOURLY
from chauc_sim.reading.opening import SUFFIXES, read_table
from chauc_sim.reading.table import Findings, Reading, Table
from chauc_sim.reading.text import read_toml
from chauc_sim.reading.times import standard_offset_h
from chauc_sim.reading.units import plain_name, spellings, unit_spelt_in
from chauc_sim.reading.vendors import WEATHER_SUFFIXES
from chauc_sim.reading.workbooks import sheet_names
from chauc_sim.support import limits, typed
from chauc_sim.support.errors import Faults, unknown, within
from chauc_sim.support.files import check_version, write_atomically
from chauc_sim.support.rules import number, require
from chauc_sim.world.wind import OPEN_COUNTRY_SHEAR

FORMAT_VERSION = 3
CASE_FILE = "case.toml"
FORECAST = "forecast_"
SERIES_TABLES = SERIES_KINDS | {"wind_direction_deg": "line", "rating_mw": "line"}
_SINCE_VERSION = dict.fromkeys(("storage", "links", "bids", *HOURLY), 2)
_SINCE_VERSION["unit_linear_usd_per_mwh"] = 3
TABLES = (
    *_SINCE_VERSION,
    *("buses", "lines", "units", "plants", "conductors", "routes", "sections", "power_curve"),
    *(prefix + name for prefix in ("", FORECAST) for name in ("weather", *SERIES_TABLES)),
)
Source = tuple[Path, str | None]  # a file, and the sheet if it is `case.xlsx`


@attrs.frozen
class CaseReading(Reading):
    """`tables` has, by name, what holds for one table alone."""

    tables: dict[str, Reading] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        for name in self.tables:
            require(name in TABLES, f"tables: {unknown('table', name, TABLES)}")


@attrs.frozen
class WeatherSettings:
    solar: Literal["fixed", "measured", "sun"] = "fixed"
    irradiance_w_m2: float = number(1033.0, most=1600)
    elevation_m: float = number(0.0, least=-500, most=6000)
    measured_at_m: float = number(10.0, above=0)
    conductor_height_m: float = number(10.0, above=0)
    hub_height_m: float = number(80.0, above=0)
    shear_exponent: float = number(OPEN_COUNTRY_SHEAR, most=1)
    static_air_temperature_c: float = number(40.0, least=-50, most=60)
    static_wind_m_s: float = number(0.5, most=10)
    span_km: float = number(3.0, least=0.1)
    line_wind: LineWind = "worst_span"


@attrs.frozen
class CaseSettings:
    name: str = ""
    synthetic: bool = False
    source: str = ""
    utc_offset_h: float | None = number(None, least=-12, most=14)
    period: tuple[date, date] | None = None
    history: tuple[date, date] | None = None
    reading: CaseReading = attrs.field(factory=CaseReading)
    weather: WeatherSettings = attrs.field(factory=WeatherSettings)


class CaseFiles:
    """A table is a file of its name, or a sheet of its name in `case.xlsx`."""

    def __init__(self, folder: Path, findings: Findings) -> None:
        require(
            folder.is_dir(),
            f"{folder}: no such case folder; `chauc import` and `chauc init` make one",
        )
        self.folder, self.findings = folder, findings
        self.carrying_on = findings.carrying_on
        self.settings, self.version = _settings(folder / CASE_FILE, findings)
        findings.earlier_format = self.version < 3
        self._sources: dict[str, list[Source]] = {}
        self._opened: set[str] = set()
        for path in sorted(folder.iterdir()):
            if path.name.lower() == "case.xlsx":
                for sheet in sheet_names(path):
                    self._sources.setdefault(plain_name(sheet), []).append((path, sheet))
            elif _is_table(path) or (self.version >= 3 and _is_download(path)):
                self._sources.setdefault(plain_name(path.stem), []).append((path, None))
        # A folder from before these tables existed may hold something else under their names.
        for name in (name for name, since in _SINCE_VERSION.items() if self.version < since):
            for path, _ in self._sources.pop(self._stored_name(name) or "", ()):
                findings.warnings.append(
                    f"{path}: its {name} table is left out; to use it, set format_version = "
                    f"{_SINCE_VERSION[name]} in {CASE_FILE}"
                )

    def has(self, name: str) -> bool:
        return bool(self._stored_name(name) or self._site_files(name))

    def sources(self, name: str) -> list[Source]:
        """The one place of a table, or the files in a folder of weather."""
        require(self.has(name), f"{self.folder / name}.csv: this table is missing")
        if not (stored_name := self._stored_name(name)):
            return [(path, None) for path in self._site_files(name)]
        self._opened.add(stored_name)
        (path, sheet), *others = self._sources[stored_name]
        require(
            not others, f"{path}: {others and others[0][0].name} holds the same table; keep one"
        )
        return [(path, sheet)]

    def reading(self, name: str) -> Reading:
        """A table's own settings override the general ones, and a unit in its file name both."""
        general, quantity = self.settings.reading, name.removeprefix(FORECAST)
        reading = general.under(general.tables.get(name, Reading()))
        if unit := unit_spelt_in(self._stored_name(name) or "", name):
            reading = reading.under(Reading(units={quantity: unit}))
        return reading

    def table(
        self, name: str, key: str | Sequence[str], most_rows: int = limits.TABLE_CELLS
    ) -> Table:
        ((path, sheet),) = self.sources(name)
        return read_table(path, key, self.reading(name), self.findings, sheet, most_rows)

    def paths(self, name: str) -> list[Path]:
        """The files that hold a table."""
        return [path for path, _ in self._sources.get(self._stored_name(name) or "", ())]

    def unused(self) -> list[str]:
        sources = (each[0] for name, each in self._sources.items() if name not in self._opened)
        return [f"{path} [{sheet}]" if sheet else str(path) for path, sheet in sources]

    def _stored_name(self, name: str) -> str | None:
        """A table's name in the folder. Beside a weather table, tables by line have no aliases."""
        by_line = SERIES_TABLES.get(name.removeprefix(FORECAST)) == "line"
        names = [plain_name(name)] if by_line and "weather" in self._sources else spellings(name)
        return next((each for each in names if each in self._sources), None)

    def _site_files(self, name: str) -> list[Path]:
        """A folder of weather counts only if no table gives the air temperature."""
        if name.removeprefix(FORECAST) != "weather" or not (self.folder / name).is_dir():
            return []
        if self._stored_name("air_temperature_c") or self._stored_name("weather"):
            return []
        return weather_files(self.folder / name, downloads=self.version >= 3)


def weather_files(folder: Path, *, downloads: bool = True) -> list[Path]:
    suffixes = SUFFIXES + WEATHER_SUFFIXES * downloads
    return sorted(path for path in folder.iterdir() if _is_table(path, suffixes))


def is_part_of_a_case(path: Path) -> bool:
    """Whether a file is deleted when its case folder is overwritten."""
    known = any(plain_name(path.stem) in spellings(name) for name in TABLES)
    return (
        path.name.lower() in (CASE_FILE, "case.xlsx")
        or (known and _is_table(path))
        or _is_download(path)
    )


def _is_download(path: Path) -> bool:
    return plain_name(path.stem) == "weather" and _is_table(path, WEATHER_SUFFIXES)


def _is_table(path: Path, suffixes: Sequence[str] = SUFFIXES) -> bool:
    return path.suffix.lower() in suffixes and not path.name.startswith((".", "~$"))


def _settings(path: Path, findings: Findings) -> tuple[CaseSettings, int]:
    """The settings and the format version. All their errors are raised together."""
    doubts: list[str] = []
    data = read_toml(path, doubts)
    code_page = isinstance(data.get("reading"), dict) and data["reading"].get("encoding")
    if doubts and isinstance(code_page, str):
        data = read_toml(path, code_page=code_page)
    else:
        findings.warnings += doubts
    check_version(path, version := data.pop("format_version", None), FORMAT_VERSION)
    with within(path):
        faults = Faults()
        for key, value in data.items():
            parts = [{k: v} for k, v in value.items()] if isinstance(value, dict) else [value]
            for part in parts:
                with faults.carrying_on():
                    typed.build(CaseSettings, {key: part})
        faults.raise_all()
        settings = typed.build(CaseSettings, data)
        if settings.reading.time_zone:
            offset_h = standard_offset_h(settings.reading.time_zone)
            if settings.utc_offset_h is None:
                settings = attrs.evolve(settings, utc_offset_h=offset_h)
        period = settings.period
        require(not period or period[0] <= period[1], "period: must be a first day and then a last")
        require(
            settings.weather.solar != "sun" or settings.utc_offset_h is not None,
            "weather.solar: the sun's position needs utc_offset_h",
        )
    return settings, version


def amend_settings(folder: Path, **changes: object) -> None:
    """Rewrite `case.toml` with some keys changed."""
    settings = read_toml(folder / CASE_FILE) | changes
    write_atomically(folder / CASE_FILE, tomli_w.dumps(settings).encode())
