"""The synthetic Texas 123-bus system (Lu, Li and others, CC BY 4.0) as a case."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
import pooch

from chauc_sim.grid.assets import Bus, Line, Plant, Unit
from chauc_sim.grid.calendar import Calendar
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.grid import Grid
from chauc_sim.importers.downloads import download
from chauc_sim.importers.tx123bt import isd_lite
from chauc_sim.importers.tx123bt.files import DAYS, PublishedFiles, published_files
from chauc_sim.lines.thermal import Thermal
from chauc_sim.support.arrays import Floats

ARCHIVE_URL = (
    "https://github.com/rpglab/SCUC_Dynamic_Line_Rating/archive/"
    "0114d1293c7e224105aaec44e0818caa209aca44.zip"
)
STATIONS_URLS = (
    "https://noaa-isd-pds.s3.amazonaws.com/isd-lite/data",
    "https://www.ncei.noaa.gov/pub/data/noaa/isd-lite",  # may redirect to an index page
)
START = datetime(2019, 1, 1)
STATIONS = {
    "722430-12960": (30.00, -95.37),  # Houston
    "722520-12907": (27.57, -99.49),  # Laredo
    "722530-12921": (29.53, -98.47),  # San Antonio
    "722590-03927": (32.90, -97.02),  # Dallas-Fort Worth
    "722700-23044": (31.77, -106.50),  # El Paso
    "723630-23047": (35.22, -101.71),  # Amarillo
}
_UTC_OFFSET_H = -6.0
_PICKLE_TO_WORKBOOK_COST = 1 / 0.7
# The data have none. These are what the IDAES copy of the system assumes.
_MIN_UP_DOWN_H = {"Natural Gas": (6, 8), "Coal": (24, 12), "Nuclear": (48, 48)}
_QUICK_GAS_MW, _QUICK_START_MINUTES = 300.0, 10.0  # the data have no start times either


def read_tx123bt(
    source: Path | None = None,
    stations: Path | None = None,
    *,
    archive_url: str = ARCHIVE_URL,
    stations_url: str | None = None,
    cache: Path | None = None,
) -> Case:
    """Build the case from the publisher's files and NOAA's, downloading whichever is not given.

    Station files are also looked for in a folder `isd-lite` beside the source.
    """
    cache = cache or Path(pooch.os_cache("chauc-sim"))
    source = source or download([archive_url], cache / "tx123bt.zip", _check_archive)
    with published_files(source) as files:
        days = range(1, DAYS + 1)
        load_mw = np.vstack([files.load_mw(day) for day in days])
        renewable_mw = np.vstack([files.renewable_mw(day) for day in days])
        rating_mw = files.rating_mw()
        grid = published_grid(files, renewable_mw, as_published=False)

    if stations is None and (source.parent / "isd-lite").is_dir():
        stations = source.parent / "isd-lite"
    stations = stations or _download_stations(
        [stations_url] if stations_url else STATIONS_URLS, cache / "isd-lite"
    )
    utc = Calendar(START - timedelta(hours=_UTC_OFFSET_H), len(load_mw))
    air_c, filled = isd_lite.air_temperature_c(stations, STATIONS, utc, grid.line_places)
    sun_w_m2 = np.full_like(air_c, grid.irradiance_w_m2)
    wind_m_s = Thermal.of(grid).effective_wind_m_s(air_c, sun_w_m2, rating_mw)
    still = wind_m_s == 0
    notes = (
        "TX-123BT, a synthetic grid by Jin Lu, Xingpeng Li and others (University of Houston), "
        "CC BY 4.0, with their 2019 load, wind, solar and hourly ratings. Air temperature is from "
        f"six NOAA ISD-Lite stations ({filled} missing station hours interpolated). Wind is the "
        f"effective wind that gives each published rating (median {np.median(wind_m_s):.1f} m/s); "
        f"{still.sum()} line-hours ({still.mean():.1%}) are rated below still air and use still "
        "air. Assumed: the workbook's costs, start-up cost per MW of capacity, minimum times by "
        f"fuel, a start within {_QUICK_START_MINUTES:g} minutes for gas units up to "
        f"{_QUICK_GAS_MW:g} MW, Finch conductors, and straight lines between buses."
    )
    actual = Conditions(load_mw, renewable_mw, air_c, wind_m_s, np.full_like(air_c, 90.0), sun_w_m2)
    return Case(
        "TX-123BT (a synthetic grid), 2019",
        grid,
        START,
        actual,
        source=notes,
        utc_offset_h=_UTC_OFFSET_H,
    )


def published_grid(files: PublishedFiles, renewable_mw: Floats, *, as_published: bool) -> Grid:
    """The assets, with the units as the publisher's model has them or as simulation needs them."""
    tables = files.tables
    buses = [
        Bus(str(i), row["latitude"], row["longitude"], row["name"], row["area_name"])
        for i, row in enumerate(tables["bus"], 1)
    ]
    lines = [
        Line(
            str(i),
            str(row["fbus"]),
            str(row["tbus"]),
            row["x"],
            row["rateA"],
            voltage_kv=tables["bus"][row["fbus"] - 1]["nominal_KV"],
        )
        for i, row in enumerate(tables["branch"], 1)
    ]
    units: list[Unit] = []
    plants: list[Plant] = []
    for i, row in enumerate(tables["gen"], 1):
        if row["fuel_type"] in ("Wind", "Solar"):
            # Solar Pmax is about a quarter of the plant's peak, so the series has the last word.
            capacity_mw = max(row["Pmax"], float(renewable_mw[:, len(plants)].max()))
            plants.append(Plant(str(i), str(row["bus"]), row["fuel_type"].lower(), capacity_mw))
        else:
            units.append(_unit(str(i), row, as_published))
    return Grid(tuple(buses), tuple(lines), tuple(units), tuple(plants))


def _unit(name: str, row: dict[str, Any], as_published: bool) -> Unit:
    ramp_mw_per_h = 60 * row["ramp_agc"]
    scale = 1.0 if as_published else _PICKLE_TO_WORKBOOK_COST
    up_h, down_h = (0, 0) if as_published else _MIN_UP_DOWN_H.get(row["fuel_type"], (0, 0))
    capability_mw = None if as_published else min(row["Pmax"], max(row["Pmin"], ramp_mw_per_h))
    quick = row["fuel_type"] == "Natural Gas" and row["Pmax"] <= _QUICK_GAS_MW
    return Unit(
        name,
        str(row["bus"]),
        row["Pmin"],
        row["Pmax"],
        fuel=row["fuel_type"],
        no_load_usd_per_h=scale * row["c0"],
        linear_usd_per_mwh=scale * row["c1"],
        # c_su is too small to be dollars a start (69 for 305 MW), though the publisher takes it so.
        startup_usd=scale * row["c_su"] * (1 if as_published else row["Pmax"]),
        min_up_h=up_h,
        min_down_h=down_h,
        ramp_up_mw_per_h=ramp_mw_per_h,
        ramp_down_mw_per_h=ramp_mw_per_h,
        startup_mw=capability_mw,
        shutdown_mw=capability_mw,
        start_minutes=_QUICK_START_MINUTES if quick else None,
    )


def _download_stations(urls: Sequence[str], folder: Path) -> Path:
    for station in STATIONS:
        for year in (START.year, START.year + 1):  # local 2019 ends six hours into UTC 2020
            name = isd_lite.file_name(station, year)
            addresses = [f"{url}/{year}/{name}" for url in urls]
            download(addresses, folder / name, lambda path: isd_lite.observations([path]))
    return folder


def _check_archive(path: Path) -> None:
    # No hash is pinned: GitHub does not promise stable archive bytes, and the URL names a commit.
    with published_files(path) as files:
        files.rating_mw()
        for day in range(1, DAYS + 1):
            files.load_mw(day), files.renewable_mw(day)
