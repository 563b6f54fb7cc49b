"""A small case and a scenario file, for users to edit into their own."""

from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from chauc_sim.cases import synthetic
from chauc_sim.cases.assets import write_grid
from chauc_sim.cases.files import CASE_FILE, FORMAT_VERSION
from chauc_sim.cases.folder import write_series
from chauc_sim.grid.calendar import STEP, STEPS_PER_DAY, Calendar
from chauc_sim.grid.case import StoredForecast
from chauc_sim.support.files import new_folder

SCENARIO_FILE = "scenario.toml"
_CALENDAR = Calendar(datetime(2019, 6, 17), 21 * STEPS_PER_DAY)
_STATION_BUSES = [0, 4, 5]
_CASE = f"""\
format_version = {FORMAT_VERSION}
name = "Starter case"
synthetic = true  # set to false once the tables hold your own data
source = "Written by `chauc init`: an invented grid with synthetic load and weather."
utc_offset_h = -6  # the grid's standard time; times with a zone are converted to it

[reading]  # needed only where a file could be read in two ways
# date_order = "day_first"
# decimal = "comma"
# time_zone = "America/Chicago"

[weather]
solar = "fixed"  # or "measured", or "sun"
measured_at_m = 10
conductor_height_m = 10
hub_height_m = {synthetic.HUB_HEIGHT_M:g}  # for farms with no column in renewable_mw.csv
"""
_SCENARIO = """\
format_version = 1
case = "."
preset = "realistic"  # N-1 limits, real-time starts and lulls inside the hour
days = 3  # from the case's first day, unless you give start = 2019-07-01
strategies = ["aar", "dlr", "cha"]
seed = 0

[dlr]
count = 21  # at most this many of the most congested lines; or lines = ["L4", "L7"]
margin = 0.8  # the derating factor
cap = 1.3  # times the ambient-adjusted rating; or state equipment_limit_mw in lines.csv
sensors_per_line = 3

[world]
section_km = 10  # each section has its own wind, and only some have a sensor

[error_scenarios]
count = 20
"""


def write_starter(folder: Path) -> None:
    grid = synthetic.synthetic_case(days=1).grid
    climate = synthetic.built_in_climate(grid, _CALENDAR, seed=0)
    times = pd.date_range(_CALENDAR.start, periods=_CALENDAR.steps, freq=STEP)
    latitude, longitude = np.tile(grid.bus_places[_STATION_BUSES], (len(times), 1)).T
    weather = pd.DataFrame(
        {"time": times.repeat(len(_STATION_BUSES)), "latitude": latitude, "longitude": longitude}
    )
    for name in ("air_temperature_c", "wind_speed_m_s", "wind_direction_deg"):
        values = getattr(climate, name)[:, _STATION_BUSES].ravel()
        weather[name] = (values % 360 if name == "wind_direction_deg" else values).round(1)
    load = StoredForecast("load_mw", None, _CALENDAR.start, synthetic.load_mw(climate).round(1))
    with new_folder(folder, CASE_FILE) as staging:
        write_grid(grid, staging)
        write_series(staging, "load_mw", grid, [load], "csv")
        weather.to_csv(staging / "weather.csv", index=False, date_format="%Y-%m-%d %H:%M")
        (staging / CASE_FILE).write_text(_CASE, encoding="utf-8")
        (staging / SCENARIO_FILE).write_text(_SCENARIO, encoding="utf-8")
