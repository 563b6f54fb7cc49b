"""Weather as it is downloaded, made into a plain table of sites. Each vendor has a file here."""

import itertools
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import attrs

from chauc_sim.reading.opening import framed, open_source, read_table
from chauc_sim.reading.row_times import TIME_KEYS
from chauc_sim.reading.table import Findings, Reading
from chauc_sim.reading.units import plain_name
from chauc_sim.reading.vendors.asos import read_asos
from chauc_sim.reading.vendors.era5 import read_era5, read_era5_point
from chauc_sim.reading.vendors.exports import Export
from chauc_sim.reading.vendors.lcd import read_lcd
from chauc_sim.reading.vendors.open_meteo import read_open_meteo
from chauc_sim.reading.vendors.solar_resource import read_nsrdb, read_typical_year

__all__ = ["WEATHER_SUFFIXES", "Export", "as_series", "read_weather"]

_ERA5_SUFFIXES = ".nc", ".zip"
WEATHER_SUFFIXES = *_ERA5_SUFFIXES, ".epw"
"""What weather may come as, beside the suffixes of any table."""

_TOP_ROWS = 8


def as_series(
    sources: Sequence[tuple[Path, str | None]],
) -> list[tuple[Path | list[Path], str | None]]:
    """Files and their sheets, with all of ERA5's as one, since one may hold a single variable."""
    era5 = [path for path, _ in sources if path.suffix.lower() in _ERA5_SUFFIXES]
    others = [source for source in sources if source[0] not in era5]
    return [(era5, None), *others] if era5 else [*others]


def read_weather(
    path: Path | list[Path],
    sheet: str | None,
    reading: Reading,
    findings: Findings,
    utc_offset_h: float | None,
    wind_height_m: float = 10.0,
    span: tuple[datetime, datetime] | None = None,
) -> Export:
    """Of several wind heights in a file, it takes the nearest to `wind_height_m`.

    A typical year is laid over the `span`.
    """
    given = reading, findings, utc_offset_h
    if isinstance(path, list):
        return read_era5(path, *given)
    suffix = path.suffix.lower()
    if suffix == ".parquet":
        return Export(read_table(path, TIME_KEYS, reading, findings))
    if suffix in _ERA5_SUFFIXES:
        return read_era5([path], *given)
    if suffix == ".epw":
        return read_typical_year(path, "EPW", *given, span)
    source = open_source(path, [*TIME_KEYS, "valid"], reading, findings, sheet)
    top = list(itertools.islice(source.rows, _TOP_ROWS))
    source = attrs.evolve(source, rows=itertools.chain(top, source.rows))
    first, second, *_ = rows = [{plain_name(name) for name in row} for _, row in top] + [set()] * 2
    if any({"validtime", "t2m"} <= names for names in rows):
        return read_era5_point(source, *given)
    if "hourlydrybulbtemperature" in first:
        return read_lcd(source, reading, findings)
    if {"source", "latitude", "timezone"} <= first and "year" not in first:
        return read_nsrdb(source, *given)
    if "utcoffsetseconds" in first and "time" not in first:
        return read_open_meteo(source, *given, wind_height_m)
    if {"datemmddyyyy", "timehhmm"} <= second:
        return read_typical_year(path, "TMY3", *given, span, source)
    if any({"station", "valid"} <= names and not names & {"time", "date"} for names in rows):
        return read_asos(source, *given)
    return Export(framed(source, TIME_KEYS, reading, findings))
