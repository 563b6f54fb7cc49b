"""Solar resource data: the National Solar Radiation Database (NSRDB), and typical years.

EPW and TMY3 files are read through pvlib. A typical year's months are from different years.
"""

import csv
import io
import itertools
import warnings
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chauc_sim.reading.numbers import is_missing_code, numbers
from chauc_sim.reading.opening import Source
from chauc_sim.reading.row_times import Clock
from chauc_sim.reading.table import Findings, Reading, Table, as_text
from chauc_sim.reading.text import read_text
from chauc_sim.reading.units import OWN, plain_name, unit_named
from chauc_sim.reading.vendors.exports import (
    Export,
    export,
    part,
    placed,
)
from chauc_sim.support import limits
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.extras import optional
from chauc_sim.support.rules import require

_COLUMNS = {
    "air_temperature_c": "temp_air",
    "wind_speed_m_s": "wind_speed",
    "wind_direction_deg": "wind_direction",
    "irradiance_w_m2": "ghi",
}
_EPW_FIRST_ROW = 9
_TMY3_HEADERS = {
    plain_name(header): header
    for header in (
        *("Date (MM/DD/YYYY)", "Time (HH:MM)", "Dry-bulb (C)"),
        *("Wspd (m/s)", "Wdir (degrees)", "GHI (W/m^2)"),
    )
}
_HOUR, _WIND_M = timedelta(hours=1), 10.0
_PLAIN_YEAR = 2019
_NSRDB = {
    "air_temperature_c": "Temperature",
    "wind_speed_m_s": "Wind Speed",
    "wind_direction_deg": "Wind Direction",
    "irradiance_w_m2": "GHI",
}
_NSRDB_WIND_M = 2.0


def read_typical_year(
    path: Path,
    vendor: str,
    reading: Reading,
    findings: Findings,
    utc_offset_h: float | None,
    span: tuple[datetime, datetime] | None,
    source: Source | None = None,
) -> Export:
    """Its rows end their steps, in standard time. It is laid over a `span` by date and time.

    A TMY3 file comes with its `source`, as a spreadsheet may have saved it in another form.
    """
    text = read_text(path, limits.TYPICAL_YEAR_BYTES, reading.encoding, findings.warnings)
    text, row_numbers = _as_published(source) if source else (text, None)
    data, about = _parsed(path, vendor, text)
    cells = pd.DataFrame({name: data.get(theirs) for name, theirs in _COLUMNS.items()})
    cells = cells.set_axis(row_numbers or np.arange(len(cells)) + _EPW_FIRST_ROW)
    table = Table(str(path), cells, reading, findings)
    values = pd.DataFrame({name: numbers(table, [name], blanks=True)[:, 0] for name in _COLUMNS})
    for name in _COLUMNS:
        values[name] = values[name].mask(is_missing_code(name, values[name].to_numpy()))
    # Calm air is written as from 0 degrees.
    values["wind_direction_deg"] = values["wind_direction_deg"].mask(values["wind_speed_m_s"] == 0)

    begins, step = _spread_in_hours(_beginnings(data, vendor))
    zone_h, offset_h = about["TZ"], about["TZ"] if utc_offset_h is None else utc_offset_h
    require(abs(zone_h) <= 24, f"{path}: its time zone is not a UTC offset")
    shift = timedelta(hours=offset_h - zone_h)
    years = set(begins.year)
    is_actual = len(years) == 1 and (not span or years & {span[0].year, span[1].year})
    rows = np.arange(len(begins))
    if not is_actual:
        first, end = span or (datetime(_PLAIN_YEAR, 1, 1), datetime(_PLAIN_YEAR + 1, 1, 1))
        wanted = pd.date_range(
            pd.Timestamp(first - shift).floor(step), end - shift, freq=step, inclusive="left"
        )
        rows, begins = _same_hours(begins, wanted, table), wanted
        rows, begins = rows[rows >= 0], begins[rows >= 0]
    if utc_offset_h is None:
        table.warn(f"its standard time, UTC{zone_h:+g}, is taken for the grid's")
    table = Table(table.place, cells.iloc[rows], reading, findings)
    frame = placed(table, begins, about["latitude"], about["longitude"], zone_h, offset_h)
    frame[list(_COLUMNS)] = values.to_numpy()[rows]
    return export(table, frame, vendor, _WIND_M)


def _as_published(source: Source) -> tuple[str, list[int]]:
    """The text that pvlib expects, and the user's number for each of its rows of data."""
    rows = [(n, [as_text(cell) for cell in row]) for n, row in source.rows]
    (_, site), (_, headers), *data = (each for each in rows if any(each[1]))
    headers = [_TMY3_HEADERS.get(plain_name(header), header) for header in headers]
    site = [cell.replace(",", " ") if n == 1 else cell for n, cell in enumerate(site)]
    csv.writer(text := io.StringIO()).writerows([site, headers, *(row for _, row in data)])
    return text.getvalue(), [n for n, _ in data]


def _parsed(path: Path, vendor: str, text: str) -> tuple[pd.DataFrame, Any]:
    optional("pvlib", "epw")
    readers = optional("pvlib.iotools", "epw")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of mixed types, which are reported by row instead
            read = readers.read_epw if vendor == "EPW" else readers.read_tmy3
            data, about = read(io.StringIO(text))
        require(len(data), "it has no rows")
        _beginnings(data, vendor)
    except Exception as error:  # whatever its readers make of a damaged file
        cause = str(error).splitlines()[0][:200] if str(error) else type(error).__name__
        cause = f"it has no {cause}" if isinstance(error, KeyError) else cause
        raise InputError(f"{path}: cannot be read as {vendor}: {cause}") from None
    return data, about


def _beginnings(data: pd.DataFrame, vendor: str) -> pd.DatetimeIndex:
    """pvlib names an EPW's row for its beginning. In a TMY3 it moves a leap year's 29 February."""
    if vendor == "EPW":
        return pd.DatetimeIndex(data.index).tz_localize(None)
    days = pd.to_datetime(data["Date (MM/DD/YYYY)"].to_numpy(), format="%m/%d/%Y")
    ends = days + pd.to_timedelta(data["Time (HH:MM)"].to_numpy(object) + ":00")
    return pd.DatetimeIndex(ends - _HOUR)


def _spread_in_hours(hours: pd.DatetimeIndex) -> tuple[pd.DatetimeIndex, timedelta]:
    """When each row begins, and the step. An EPW may have several records for each hour.

    They go by their order, as writers disagree on whether the minute begins or ends a record.
    """
    by_hour = pd.Series(0, hours).groupby(level=0)
    count = int(by_hour.size().median())
    if count == 1 or 60 % count or (by_hour.size() != count).any():
        return hours, _HOUR  # an hour that has too many rows is then named as such
    return hours + by_hour.cumcount().to_numpy() * pd.Timedelta(_HOUR / count), _HOUR / count


def _same_hours(own: pd.DatetimeIndex, wanted: pd.DatetimeIndex, table: Table) -> Any:
    """The row for each wanted time, or -1."""

    def keys(times: pd.DatetimeIndex, leap_day: bool) -> Any:
        day = np.where((times.month == 2) & (not leap_day), np.minimum(times.day, 28), times.day)
        return pd.Index(((100 * times.month + day) * 100 + times.hour) * 100 + times.minute)

    require(keys(own, True).is_unique, f"{table.place}: an hour of the year appears twice")
    has_leap_day = bool(((own.month == 2) & (own.day == 29)).any())
    borrows = not has_leap_day and ((wanted.month == 2) & (wanted.day == 29)).any()
    table.warn(
        f"is a typical year, laid over {wanted[0]:%Y-%m-%d} to {wanted[-1]:%Y-%m-%d}"
        + ", with 28 February again for the 29th" * bool(borrows)
        + "; it is not the weather that the load met"
    )
    return keys(own, True).get_indexer(keys(wanted, has_leap_day))


def read_nsrdb(
    source: Source, reading: Reading, findings: Findings, utc_offset_h: float | None
) -> Export:
    """Two rows about the site come first. Hourly rows are stamped with the middle of the hour."""
    site = part(source, [], itertools.islice(source.rows, 2), "Source", reading, findings)
    require(len(site.cells), f"{site.place}: has no rows")
    latitude, longitude, zone_h = numbers(site, site.need("Latitude", "Longitude", "Time Zone"))[0]
    table = part(source, [], source.rows, "Year", reading, findings)
    times = Clock(table).times(None)
    if len(set(times.minute)) == 1:
        times = times.floor("h")
    frame = placed(table, times, latitude, longitude, zone_h, utc_offset_h)
    for name, column in _NSRDB.items():
        if given := table.column(column):
            stated = site.column(f"{column} Units")
            with within(table.place):
                unit = unit_named(name, site.text(stated)[0]) if stated else OWN
            frame[name] = unit.convert(numbers(table, [given], blanks=True)[:, 0])
    return export(table, frame, "NSRDB", _NSRDB_WIND_M)
