"""Open-Meteo, as its CSV writer lays it out."""

import re

import numpy as np
import pandas as pd

from chauc_sim.reading.numbers import numbers
from chauc_sim.reading.opening import Source
from chauc_sim.reading.row_times import Clock
from chauc_sim.reading.table import Findings, Reading
from chauc_sim.reading.units import unit_named
from chauc_sim.reading.vendors.exports import (
    Export,
    Row,
    export,
    part,
    placed,
    row_minutes,
    with_sun_of_period_before,
)
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require

_OPEN_METEO = {
    "air_temperature_c": r"temperature_(\d+)m",
    "wind_speed_m_s": r"wind_?speed_(\d+)m",
    "wind_direction_deg": r"wind_?direction_(\d+)m",
    "irradiance_w_m2": r"shortwave_radiation(?:_instant)?()",
}
_AIR_M = 2.0


def read_open_meteo(
    source: Source,
    reading: Reading,
    findings: Findings,
    utc_offset_h: float | None,
    wind_height_m: float,
) -> Export:
    """A block of sites, then one for each time step asked for. One UTC offset holds all year."""
    blocks: list[list[Row]] = []
    for number, row in source.rows:
        if not blocks or any(name.endswith("time") for name in row[:2]):
            blocks.append([])
        blocks[-1].append((number, ["" if cell == "NaN" else cell for cell in row]))
    sites = part(source, blocks[0], iter(()), "latitude", reading, findings)
    with_wind = [
        b
        for b in blocks[1:]
        if "time" in b[0][1] and re.search(r"wind_?speed_(\d+m(?!_max)|m_s)", " ".join(b[0][1]))
    ]
    require(with_wind and len(sites.cells), f"{source.place}: has no hourly wind speed")
    table = part(source, max(with_wind, key=len), iter(()), "time", reading, findings)
    if blocks[2:]:
        table.warn(f"only the block that begins in row {table.cells.index[:1].tolist()} is read")

    about = numbers(sites, sites.need("latitude", "longitude", "utc_offset_seconds"))
    site = np.zeros(len(table.cells), dtype=int)
    if header := table.column("location_id"):
        position = {name: n for n, name in enumerate(sites.text(sites.need("location_id")[0]))}
        site = np.array([position.get(name, -1) for name in table.text(header)], dtype=int)
        require((site >= 0).all(), f"{table.place}: a location_id is not in the block of sites")
    latitude, longitude, offset_s = about[site].T
    texts = pd.Series(table.text("time"), dtype=object)
    if len(texts) and texts.str.fullmatch(r"[0-9]{9,10}").all():  # timeformat=unixtime is in UTC
        times, offset_s = (
            pd.DatetimeIndex(pd.to_datetime(texts.astype(int), unit="s")),
            0 * offset_s,
        )
    else:
        times = Clock(table).times(None)
    frame = placed(table, times, latitude, longitude, offset_s / 3600, utc_offset_h)

    heights_m, sun_is_mean = {}, False
    for name, pattern in _OPEN_METEO.items():
        wanted_m = _AIR_M if name == "air_temperature_c" else wind_height_m
        matches = (re.fullmatch(pattern + r" \((.*)\)", str(each)) for each in table.cells)
        if found := min(
            filter(None, matches), key=lambda m: abs(float(m[1] or 0) - wanted_m), default=None
        ):
            header, heights_m[name] = found[0], float(found[1] or 0)
            with within(table.place):
                unit = unit_named(name, found[2])
        elif header := table.column(name):
            unit = table.unit(name, header)
        else:
            continue
        frame[name] = unit.convert(numbers(table, [header], blanks=True)[:, 0])
        sun_is_mean |= header.startswith("shortwave_radiation (") and not findings.as_before
    read = export(table, frame, "Open-Meteo", heights_m.get("wind_speed_m_s"))
    return with_sun_of_period_before(read, row_minutes(frame)) if sun_is_mean else read
