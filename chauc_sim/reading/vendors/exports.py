"""What the readers of vendors' exports share."""

import itertools
from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.reading.opening import Source, framed
from chauc_sim.reading.table import Findings, Reading, Table
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

FILL_HOURS = 3.0
"""The longest gap to fill in an export, unless `reading.fill_hours` says otherwise."""

_HOUR_MINUTES = 60
Row = tuple[int, list[str]]


@attrs.frozen(eq=False)
class Export:
    """`table` is in standard time and our units if it has a `vendor`, and else as written.

    Where rows are hours apart, sunshine is the mean of the `sun_minutes_before` a row's time.
    """

    table: Table
    vendor: str = ""
    wind_height_m: float | None = None
    sun_minutes_before: int | None = None


def part(
    source: Source,
    top: list[Row],
    rest: Iterator[Row],
    key: str,
    reading: Reading,
    findings: Findings,
) -> Table:
    """Some rows of an export as a table. The export's own time zone overrides the settings."""
    part = attrs.evolve(source, rows=itertools.chain(top, rest))
    return framed(part, [key], attrs.evolve(reading, time_zone=None, stamps="beginning"), findings)


def placed(
    table: Table,
    times: pd.DatetimeIndex,
    latitude: float | Floats,
    longitude: float | Floats,
    zone_h: Any,
    utc_offset_h: float | None,
) -> pd.DataFrame:
    if utc_offset_h is None:
        raise InputError(
            f"{table.place}: states its own time zone; set utc_offset_h in case.toml, or "
            "--utc-offset, to the grid's standard time"
        )
    require(np.all(np.abs(zone_h) <= 24), f"{table.place}: its time zone is not a UTC offset")
    shift = np.round(60 * (utc_offset_h - zone_h)).astype("timedelta64[m]")
    columns: Mapping[str, Any] = {
        "time": times + shift,
        "latitude": latitude,
        "longitude": longitude,
    }
    return pd.DataFrame(columns, table.cells.index)


def export(table: Table, frame: pd.DataFrame, vendor: str, wind_height_m: float | None) -> Export:
    stated_h = table.reading.fill_hours
    plain = Reading(stamps="beginning", fill_hours=FILL_HOURS if stated_h is None else stated_h)
    return Export(Table(table.place, frame, plain, table.findings), vendor, wind_height_m)


def row_minutes(frame: pd.DataFrame) -> int:
    """How far apart a site's rows are, at the least."""
    by_site = frame.sort_values("time", kind="stable").groupby(["latitude", "longitude"])
    step = by_site["time"].diff().min()
    return int(step // timedelta(minutes=1)) if step > timedelta() else _HOUR_MINUTES


def with_sun_of_period_before(found: Export, minutes: int) -> Export:
    """For an export whose sunshine is the mean of some minutes before each row's time."""
    frame = found.table.cells
    if row_minutes(frame) > _HOUR_MINUTES and not found.table.findings.earlier_weather:
        return attrs.evolve(found, sun_minutes_before=minutes)
    frame = frame.assign(irradiance_w_m2=_of_next_row(frame, "irradiance_w_m2"))
    return attrs.evolve(found, table=attrs.evolve(found.table, cells=frame))


def _of_next_row(frame: pd.DataFrame, name: str) -> "pd.Series[float]":
    """Shift period-ending means to period-beginning. A site's last row keeps its own value."""
    by_site = frame.sort_values("time", kind="stable").groupby(["latitude", "longitude"])
    step = timedelta(minutes=row_minutes(frame))
    follows = by_site["time"].shift(-1) - frame["time"] == step
    last = by_site["time"].transform("max") == frame["time"]
    moved = by_site[name].shift(-1).where(follows).reindex(frame.index)
    return moved.mask(last.reindex(frame.index), frame[name])


def last_reports(frame: pd.DataFrame) -> pd.DataFrame:
    """From stations' reports, each with its hour as `time`: that hour's last value of each kind.

    Routine reports win. A direction of -1 is variable wind.
    """
    hourly = (
        frame.assign(row=frame.index)
        .sort_values("routine", kind="stable")
        .groupby(["time", "latitude", "longitude"], as_index=False)
        .last()
    )
    hourly = hourly.set_index("row").drop(columns="routine")
    if "wind_direction_deg" in hourly:
        direction = hourly["wind_direction_deg"]
        direction = direction.mask(hourly["wind_speed_m_s"] == 0)  # calm is written as 000
        hourly["wind_direction_deg"] = direction.astype(object).mask(direction < 0, "VRB")
    return (
        hourly
        if np.isfinite(frame["latitude"]).any()
        else hourly.drop(columns=["latitude", "longitude"])
    )
