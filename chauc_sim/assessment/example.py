"""A synthetic line to assess, which also serves as a template."""

from pathlib import Path

import numpy as np
import pandas as pd

from chauc_sim.support.arrays import Floats, autoregressive
from chauc_sim.support.files import write_atomically
from chauc_sim.support.seeds import generator

LINE_FILE = "line.toml"
FILES = LINE_FILE, "scada.csv", "weather.csv", "forecast.csv"

_DAYS, _FORECAST_DAYS, _STEPS_PER_HOUR = 61, 10, 4
_TEMPLATE = """\
format_version = 1
name = "Example line"
synthetic = true             # remove this once the data are your own

conductor = "Drake"          # or a [conductor] table with your own data
conductors_per_phase = 1
voltage_kv = 230             # needed only for a flow in MW or MVA
latitude = 39.74
longitude = -105.18
elevation_m = 1800
bearing_deg = 90
utc_offset_h = -7            # of standard time
normal_temperature_c = 95
emergency_temperature_c = 125
equipment_limit_a = 1600

current = "scada.csv"        # time, and current_a, MW or MVA
weather = "weather.csv"      # time, air_temperature_c, wind_speed_m_s, wind_direction_deg

[[spans]]
length_m = 300
tension_n = 28000            # horizontal, as strung; or sag_m, as surveyed in its final state
at_c = 15
attachment_height_m = 18
min_clearance_m = 8

# If the times follow a clock with summer time:
# [reading]
# time_zone = "America/Denver"
"""


def write_example(folder: Path) -> Path:
    """Two summer months in which the line twice takes up another's flow, and a forecast."""
    count = 24 * _STEPS_PER_HOUR * (_DAYS + _FORECAST_DAYS)
    times = pd.date_range("2024-07-01", periods=count, freq=f"{60 // _STEPS_PER_HOUR}min")
    hour = np.arange(count) / _STEPS_PER_HOUR
    afternoon = np.cos(2 * np.pi * (hour - 16) / 24)

    def noise(purpose: str, timescale_h: float) -> Floats:
        kept = np.exp(-1 / (_STEPS_PER_HOUR * timescale_h))
        shocks = generator(0, f"example {purpose}").standard_normal(count)
        return autoregressive(np.sqrt(1 - kept**2) * shocks, kept)

    air_c = 24 + 7 * afternoon + 3 * noise("air", 60)
    weather = pd.DataFrame(
        {
            "time": times,
            "air_temperature_c": air_c.round(1),
            "wind_speed_m_s": (2.2 * np.exp(0.6 * noise("wind", 3))).round(1),
            "wind_direction_deg": (200 + 60 * noise("direction", 8)).round() % 360,
        }
    )
    current_a = 560 + 120 * afternoon + 14 * (air_c - 24) + 25 * noise("load", 2)
    current_a *= np.where(np.isin(hour // 24, [17, 44]) & (afternoon > 0.5), 1.6, 1)
    past = hour < 24 * _DAYS
    tables = {
        "scada.csv": pd.DataFrame({"time": times, "current_a": current_a.round()})[past],
        "weather.csv": weather[past],
        "forecast.csv": weather[~past][::_STEPS_PER_HOUR],
    }
    for name, table in tables.items():
        text = table.to_csv(index=False, date_format="%Y-%m-%d %H:%M", lineterminator="\n")
        write_atomically(folder / name, text.encode())
    write_atomically(folder / LINE_FILE, _TEMPLATE.encode())
    return folder / LINE_FILE
