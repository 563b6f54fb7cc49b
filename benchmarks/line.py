"""One line's assessment, the plain functions and forecast ratings, in CPU seconds.

    python -m benchmarks.line year functions ratings
    python -m benchmarks.line mast --masts FOLDER

Commands run in a fresh process, so their times include starting Python. All data are synthetic,
but for the weather of `mast`, which is NREL's M5 in April and May 2015.
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import linerate
import numpy as np
import pandas as pd
import tomli_w

import chauc_sim as cs

LINE = {
    "conductor": "Drake",
    "latitude": 39.91,
    "longitude": -105.23,
    "elevation_m": 1850,
    "bearing_deg": 90,
    "utc_offset_h": -7,
    "current": "scada.csv",
    "weather": "weather.csv",
    "spans": [
        {
            "length_m": 300,
            "tension_n": 28_000,
            "at_c": 15,
            "attachment_height_m": 18,
            "min_clearance_m": 8,
        }
    ],
}


def command_s(*arguments):
    """Its CPU seconds, and what it printed."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    command = [sys.executable, "-m", "chauc_sim", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True)
    assert not done.returncode, done.stderr
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime, done


def weather_at(times, rng):
    day = np.cos(2 * np.pi * (times.hour.to_numpy() - 16) / 24)
    return pd.DataFrame(
        {
            "time": times,
            "air_temperature_c": (18 + 8 * day + rng.normal(0, 2, len(times))).round(1),
            "wind_speed_m_s": (2.5 * rng.weibull(1.8, len(times))).round(2),
            "wind_direction_deg": rng.uniform(0, 360, len(times)).round(),
        }
    )


def assessed(folder, times, mean_a, **keys):
    swing = np.cos(2 * np.pi * (times.hour.to_numpy() - 16) / 24)
    current_a = mean_a * (1 + 0.25 * swing) + np.random.default_rng(1).normal(0, 30, len(times))
    scada = pd.DataFrame({"time": times, "current_a": current_a.round(1)})
    scada.to_csv(folder / "scada.csv", index=False)
    (folder / "line.toml").write_text(tomli_w.dumps(LINE | keys))
    return command_s("line", folder / "line.toml", "--out", folder / "out", "--overwrite")


def year(folder, _):
    times = pd.date_range("2023-01-01", "2024-01-01", freq="5min", inclusive="left")
    weather_at(times, np.random.default_rng(0)).to_csv(folder / "weather.csv", index=False)
    for name, mean_a in ("seldom hot", 800), ("mostly hot", 1450):
        seconds, _ = assessed(folder, times, mean_a)
        print(f"A year of 5-minute data with its page, {name}: {seconds:.1f} s")


def mast(folder, options):
    times = pd.date_range("2015-04-01", "2015-06-01", freq="5min", inclusive="left")
    pd.read_csv(options.masts / "m5_10min.csv.gz").to_csv(folder / "weather.csv", index=False)
    columns = {
        "air_temperature_c": "air_3m_c",
        "wind_speed_m_s": "wind_10m_ms",
        "wind_direction_deg": "dir_10m_deg",
    }
    seconds, done = assessed(folder, times, 850, columns=columns)
    print(f"{done.stderr}{done.stdout}Two months in the mast's weather: {seconds:.1f} s")


def timed(function):
    began_s = time.process_time()
    return function(), time.process_time() - began_s


def functions(*_, count=200_000):
    """In the dark, as linerate works out a sun of its own; at its default tolerances."""
    rng = np.random.default_rng(0)
    air_c, wind_m_s = rng.uniform(-10, 40, count), 2.5 * rng.weibull(1.8, count)
    angle_deg, current_a = rng.uniform(0, 90, count), rng.uniform(300, 1400, count)
    drake = linerate.Conductor(
        0.0104, 0.02814, 0.004442, 0.5, 0, 25, 75, 71.85e-6, 85.96e-6, np.nan, 1, 0, 1
    )
    span = linerate.Span(drake, linerate.Tower(0, 0, 0), linerate.Tower(0, 0.01, 0), 1)
    around = linerate.Weather(air_c, np.radians(angle_deg), wind_m_s, 0)
    model = linerate.IEEE738(span, around, np.datetime64("2019-01-05"))
    weather = air_c, wind_m_s, angle_deg
    cs.ampacity_a("Drake", 95, 20, 1)  # so that no import is timed
    pairs = {
        "Ampacity": (
            lambda: cs.ampacity_a("Drake", 95, *weather),
            lambda **fine: model.compute_steady_state_ampacity(95, **fine),
        ),
        "Steady temperature": (
            lambda: cs.conductor_temperature_c("Drake", current_a, *weather),
            lambda **fine: model.compute_conductor_temperature(current_a, air_c, 300, **fine),
        ),
    }
    for name, (ours, theirs) in pairs.items():
        (found, our_s), (_, their_s) = timed(ours), timed(theirs)
        # A temperature is compared as its rise over the air's.
        base = air_c if "temperature" in name else 0
        apart = np.abs((found - base) / (theirs(tolerance=1e-4) - base) - 1).max()
        print(
            f"{name} of {count:,} values: {our_s:.2f} s, and linerate {their_s:.2f} s; "
            f"at most {100 * apart:.2f} % apart"
        )


def ratings(folder, _, lines=1000, sites=100):
    rng, case = np.random.default_rng(0), folder / "case"
    case.mkdir()
    (case / "case.toml").write_text("format_version = 3\nutc_offset_h = -6\n")
    buses = np.arange(lines + 1)
    places = {"latitude": 30 + 3 * np.sin(buses / 20), "longitude": -103 + buses / 100}
    tables = {
        "buses": {"id": buses, **places},
        "lines": {"id": buses[1:], "from_bus": buses[:-1], "to_bus": buses[1:]}
        | {"reactance_pu": 0.01, "static_rating_mw": rng.uniform(500, 1200, lines)}
        | LINE["spans"][0]
        | {"tension_n": rng.uniform(32e3, 38e3, lines)},
        "units": {"id": ["u"], "bus": 0, "min_mw": 0, "max_mw": 1, "linear_usd_per_mwh": 1},
    }
    tables["lines"]["span_m"] = tables["lines"].pop("length_m")
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(case / f"{name}.csv", index=False)
    hours = pd.date_range("2024-07-01", periods=240, freq="h")
    at = pd.DataFrame(places)[:: lines // sites].to_dict("records")
    forecast = pd.concat(weather_at(hours, rng).assign(**place) for place in at)
    forecast.to_csv(folder / "forecast.csv", index=False)
    for kind, form in ("ambient", "csv"), ("dynamic", "csv"), ("dynamic", "trolie"):
        options = "--kind", kind, "--format", form, "--out", folder / f"{kind}.{form}"
        seconds, _ = command_s("ratings", case, "--forecast", folder / "forecast.csv", *options)
        print(f"240 hours of {lines:,} lines with spans, {kind}, as {form}: {seconds:.1f} s")


if __name__ == "__main__":
    parts = {each.__name__: each for each in (year, functions, ratings, mast)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=parts)
    parser.add_argument("--masts", type=Path, help="The folder with m5_10min.csv.gz.")
    given = parser.parse_args()
    for part in given.parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[part](Path(scratch), given)
