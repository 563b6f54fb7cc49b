"""Airports' reports from the Iowa Environmental Mesonet, as its `asos.py` service writes them."""

import itertools
import re
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.reading.numbers import numbers
from chauc_sim.reading.opening import Source
from chauc_sim.reading.row_times import Clock
from chauc_sim.reading.table import Findings, Reading, Table
from chauc_sim.reading.units import unit_named
from chauc_sim.reading.vendors.exports import Export, export, last_reports, part
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError

_COLUMNS = {
    "air_temperature_c": {"tmpf": "F", "tmpc": "C"},
    "wind_speed_m_s": {"sknt": "knots", "sped": "mph"},
    "wind_direction_deg": {"drct": "deg"},
}
_MISSING = "M", "null"
_ZONE = re.compile(r"#DEBUG: Time Zone\s*->\s*(\S+)")
_NOTES = 8  # rows, at most, above the header
_WIND_M = 10.0


def read_asos(
    source: Source, reading: Reading, findings: Findings, utc_offset_h: float | None
) -> Export:
    """Its times are in the zone that was asked for, which only some of its layouts state."""
    top = list(itertools.islice(source.rows, _NOTES))
    stated = next((found[1] for _, row in top if (found := _ZONE.match(row[0]))), None)
    rows = (
        (number, ["" if cell in _MISSING else cell for cell in row])
        for number, row in itertools.chain(top, source.rows)
        if not row[0].startswith("#")
    )
    table, before = part(source, [], rows, "valid", reading, findings), len(findings.errors)
    zone = stated or reading.time_zone or "UTC"
    stations = np.array(table.text(table.need("station")[0]))

    frame = pd.DataFrame(
        {"routine": True, "latitude": np.inf, "longitude": np.inf}, table.cells.index
    )
    if table.column("latitude") and table.column("longitude"):
        places = pd.DataFrame(numbers(table, table.need("latitude", "longitude")))
        frame[["latitude", "longitude"]] = places.groupby(stations).transform("first").to_numpy()
    elif len(set(stations)) > 1:
        findings.errors.append(
            f"{table.place}: has several stations and no lat and lon; download it with latlon=yes"
        )
    for name, units in _COLUMNS.items():
        if (values := _quantity(table, name, units)) is not None:
            frame[name] = values
        elif name != "wind_direction_deg":
            findings.errors.append(f"{table.place}: has no column {' or '.join(map(repr, units))}")
    if utc_offset_h is None:
        findings.errors.append(
            f"{table.place}: its times are in {zone}; set utc_offset_h in case.toml, or "
            "--utc-offset, to the grid's standard time"
        )
    with findings.carrying_on():
        frame["time"] = _times(table, zone, utc_offset_h or 0, stations).floor("h")
    if findings.errors[before:]:
        raise InputError(findings.errors.pop())

    if "wind_direction_deg" in frame:  # a speed with no direction is variable wind
        no_direction = frame["wind_direction_deg"].isna() & frame["wind_speed_m_s"].notna()
        frame.loc[no_direction, "wind_direction_deg"] = -1
    guess = "" if stated or reading.time_zone else ", or else set reading.time_zone"
    table.warn(f"read as ASOS, with times in {zone}{guess}; each hour takes its last report")
    return export(table, last_reports(frame), "ASOS", _WIND_M)


def _quantity(table: Table, name: str, units: dict[str, str]) -> Floats | None:
    for column, unit in units.items():
        if header := table.column(column):
            return unit_named(name, unit).convert(numbers(table, [header], blanks=True)[:, 0])
    return None


def _times(table: Table, zone: str, utc_offset_h: float, stations: Any) -> pd.DatetimeIndex:
    cells = table.cells[table.need("valid")].set_axis(["time"], axis=1)
    how = Reading(table.reading.date_order, time_zone=zone, stamps="beginning")
    return Clock(attrs.evolve(table, cells=cells, reading=how)).times(
        utc_offset_h, pd.factorize(stations)[0]
    )
