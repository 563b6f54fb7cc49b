"""ERA5 and ERA5-Land on single levels, as the Climate Data Store writes them.

The layout and the accumulations are those of ECMWF's "ERA5: data documentation", and of its
"Conversion table for accumulated variables".
"""

import tempfile
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chauc_sim.reading.numbers import numbers
from chauc_sim.reading.opening import Source
from chauc_sim.reading.row_times import Clock
from chauc_sim.reading.table import Findings, Reading, Table
from chauc_sim.reading.text import check_size
from chauc_sim.reading.vendors.exports import (
    Export,
    export,
    part,
    placed,
    row_minutes,
    with_sun_of_period_before,
)
from chauc_sim.support import limits
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.extras import optional
from chauc_sim.support.rules import require

_NEEDED = {
    "t2m": "2m_temperature",
    "u10": "10m_u_component_of_wind",
    "v10": "10m_v_component_of_wind",
}
_AXES = "time", "latitude", "longitude"
_MOST_PARTS = 1000
_MOST_IN_AN_HOUR_J_M2 = 1400 * 3600
_ENSEMBLE_MINUTES = 180
_PACKING_ERROR = 1e-3  # of a field's largest value; older files hold 16-bit numbers
_HOUR_MINUTES, _KELVIN, _WIND_M = 60, 273.15, 10.0


def read_era5(
    paths: Sequence[Path], reading: Reading, findings: Findings, utc_offset_h: float | None
) -> Export:
    """The files of one series, each with some of its months, points or variables."""
    xarray = optional("xarray", "era5")
    optional("netCDF4", "era5")
    place, found, values = str(paths[0].parent if paths[1:] else paths[0]), [], 0
    for path in paths:
        for fields in _opened(xarray, path):
            found.append(fields)
            values += len(fields) * ("t2m" in fields)
            _check_values(place, values)
    fields, disputed = _merged(found)
    table = Table(place, fields, reading, findings)
    if disputed:
        table.warn(f"its files overlap, and differ in {', '.join(disputed)}; the first counts")
    return _export(table, utc_offset_h)


def read_era5_point(
    source: Source, reading: Reading, findings: Findings, utc_offset_h: float | None
) -> Export:
    """The time series of a point, which the store also gives as CSV."""
    clock = Clock(part(source, [], source.rows, "valid_time", reading, findings))
    table, before = clock.without_totals(), len(findings.errors)
    names = list(filter(table.column, (*_NEEDED, "ssrd")))
    values = numbers(table, table.need(*names), blanks=True)
    fields = pd.DataFrame(values, table.cells.index, names).assign(time=clock.times(None))
    fields[list(_AXES[1:])] = numbers(table, table.need(*_AXES[1:]))
    if findings.errors[before:]:
        raise InputError(findings.errors.pop())
    fields = fields.sort_values("time", kind="stable")
    return _export(Table(table.place, fields, reading, findings), utc_offset_h)


def _export(table: Table, utc_offset_h: float | None) -> Export:
    fields, errors = table.cells, table.findings.errors
    lacking = [f"{name} ({asked})" for name, asked in _NEEDED.items() if name not in fields]
    if lacking:
        errors.append(f"{table.place}: is read as ERA5, and has no {', '.join(lacking)}")
    times = pd.DatetimeIndex(fields["time"])
    frame = placed(
        table, times, fields["latitude"].to_numpy(), fields["longitude"].to_numpy(), 0, utc_offset_h
    )
    if lacking:
        raise InputError(errors.pop())
    east, north = fields["u10"], fields["v10"]
    frame["air_temperature_c"] = fields["t2m"] - _KELVIN
    frame["wind_speed_m_s"] = np.hypot(east, north)
    frame["wind_direction_deg"] = np.degrees(np.arctan2(-east, -north)) % 360  # where it is from
    sun_minutes = None
    if "ssrd" in fields:
        frame["irradiance_w_m2"], sun_minutes = _sunshine_w_m2(fields, table)
    at_sea = (
        fields["t2m"].isna().groupby([fields["latitude"], fields["longitude"]]).transform("all")
    )
    if at_sea.any():
        table.warn("points with no values, as ERA5-Land has at sea, are left out")
    found = export(table, frame[~at_sea], "ERA5", _WIND_M)
    return with_sun_of_period_before(found, sun_minutes) if sun_minutes else found


def _opened(xarray: Any, path: Path) -> list[pd.DataFrame]:
    check_size(path, limits.TABLE_BYTES)
    with within(path), tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # xarray's notices of its own future
        try:
            return [_fields(xarray, each) for each in _parts(path, Path(scratch))]
        except InputError:
            raise
        except Exception as error:  # whatever its readers make of a damaged file
            cause = str(error).splitlines()[0][:200] if str(error) else type(error).__name__
            raise InputError(f"cannot be read as netCDF: {cause}") from None


def _parts(path: Path, scratch: Path) -> Iterator[Path]:
    """Instant and accumulated fields come as two files in a zip, which may be named `.nc`."""
    if not zipfile.is_zipfile(path):
        yield path
        return
    with zipfile.ZipFile(path) as archive:
        members = [
            each
            for each in archive.infolist()
            if each.filename.endswith(".nc") and not Path(each.filename).name.startswith(".")
        ]
        require(0 < len(members) <= _MOST_PARTS, f"must hold 1 to {_MOST_PARTS} files named .nc")
        size = sum(each.file_size for each in members)
        require(
            size <= limits.TABLE_BYTES, f"unpacks to over {limits.TABLE_BYTES:,} bytes, the limit"
        )
        for n, member in enumerate(members):
            (unpacked := scratch / f"{n}.nc").write_bytes(archive.read(member))
            yield unpacked


def _check_values(place: str, values: float) -> None:
    with within(place):
        require(
            values <= limits.GRIDDED_VALUES,
            f"has over {limits.GRIDDED_VALUES:,} times by points, the limit; cut it down",
        )


def _fields(xarray: Any, path: Path) -> pd.DataFrame:
    """A row for each time and point."""
    with xarray.open_dataset(path, engine="netcdf4") as opened:
        data = opened[[name for name in (*_NEEDED, "ssrd") if name in opened] or list(opened)[:1]]
        if "valid_time" in data.dims:
            data = data.drop_vars("time", errors="ignore").rename(valid_time="time")
        data = data.expand_dims([a for a in _AXES if a in data.coords and a not in data.dims])
        absent = [axis for axis in _AXES if axis not in data.dims]
        require(not absent, f"is read as ERA5, and has no axis of {' or '.join(absent)}")
        _check_values("", float(np.prod(list(data.sizes.values()), dtype=float)))
        if "expver" in data.dims:  # final and preliminary values, each NaN where the other is
            data = data.mean("expver")
        others = [str(axis) for axis, size in data.sizes.items() if axis not in _AXES and size > 1]
        require(not others, f"has several values of {', '.join(others)}; keep one")
        require(data["time"].dtype.kind == "M", "its times are not dates")
        data = data.squeeze([a for a in data.dims if a not in _AXES]).reset_coords(drop=True)
        frame: pd.DataFrame = data.to_dataframe(_AXES).astype(float).reset_index()
    frame[["latitude", "longitude"]] = frame[["latitude", "longitude"]].astype(float).round(4)
    return frame


def _merged(parts: list[pd.DataFrame]) -> tuple[pd.DataFrame, list[str]]:
    """One row for each time and point, in order, and the variables on which the parts differ."""
    fields, disputed = parts[0].sort_values("time", kind="stable"), []
    if parts[1:]:
        groups = pd.concat(parts).groupby(list(_AXES))
        fields, spread = groups.first(), (groups.max() - groups.min()).max()
        disputed = list(spread.index[spread > _PACKING_ERROR * fields.abs().max()])
        fields = fields.reset_index()
    return fields.set_axis(pd.RangeIndex(1, len(fields) + 1)), disputed


def _sunshine_w_m2(fields: pd.DataFrame, table: Table) -> tuple["pd.Series[float]", int]:
    """The mean irradiance before each row's time, and over how many minutes.

    ERA5's ssrd is the sum over one hour, however far apart the rows are, and its ensemble's over
    three. ERA5-Land's is the sum since 00 UTC, which never falls within a day.
    """
    ssrd, time = fields["ssrd"], fields["time"]
    as_hourly = table.findings.earlier_weather
    apart_minutes = _HOUR_MINUTES if as_hourly else row_minutes(fields)
    day = (time - pd.Timedelta(hours=1)).dt.floor("D")
    within_day = fields.groupby([fields["latitude"], fields["longitude"], day])
    rise, elapsed = within_day["ssrd"].diff(), within_day["time"].diff()
    over_an_hours = ssrd.max() > _MOST_IN_AN_HOUR_J_M2
    since_midnight = rise.max() > 0 and rise.min() >= -_PACKING_ERROR * ssrd.max()
    if apart_minutes > _HOUR_MINUTES:  # a few rows a day may rise by chance
        since_midnight &= over_an_hours or ((rise == 0) & (ssrd > 0)).any()
    if since_midnight:
        table.warn("its ssrd never falls within a day, and is read as ERA5-Land's sum since 00 UTC")
        begins_day = time - day <= pd.Timedelta(minutes=apart_minutes)
        seconds = elapsed.mask(begins_day, time - day).dt.total_seconds()
        sum_j_m2 = rise.mask(begins_day, ssrd).clip(0)
        return sum_j_m2 / (60 * _HOUR_MINUTES if as_hourly else seconds), apart_minutes
    minutes = _HOUR_MINUTES
    if over_an_hours and apart_minutes >= _ENSEMBLE_MINUTES:
        table.warn("its ssrd is too large for one hour, and is read as the ensemble's sum over 3")
        minutes = _ENSEMBLE_MINUTES
    return ssrd.clip(0) / (60 * minutes), minutes
