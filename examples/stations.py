"""One line held at its limit in real wind: python examples/stations.py FOLDER vlinder|nacelles

FOLDER holds the stations' files. Each place's 10-minute wind blows across one section.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import chauc_sim as cs

SETTINGS = {
    "forecaster": "perfect",
    "dlr": {"lines": ["line"], "margin": 1},
    "real_time": {"step_minutes": 10, "sensors": "last_step", "true_cost": True},
    "real_time.look_ahead_minutes": 0,
    "conductor.inertia": True,
    "conductor.at_end_of_life": "keep",
    "solver.check": False,
}


def winds(folder, name):
    """Scaled together to a mean of 3 m/s. Times that any place lacks are left out."""
    if name == "nacelles":
        wind = pd.read_csv(folder / "nacelles_10min.csv.gz", index_col=0)
    else:
        rows = pd.read_csv(folder / "vlinder_5min.csv.gz").query("stuck == 0")
        wind = rows.pivot_table("wind_kmh", "time_utc", "station")
        wind = wind.loc[pd.to_datetime(wind.index).minute % 10 == 0]
        wind = wind[["vlinder16", "vlinder21", "vlinder25"]]
    wind = wind.dropna().to_numpy()
    return 3 * wind / wind.mean()


def write_case(folder, wind_m_s, sensors):
    """Cheap power could fill the line at all times. Each section lies on a site of its own."""
    days, count = len(wind_m_s) // 144, wind_m_s.shape[1]
    times = pd.date_range("2022-09-01", periods=144 * days, freq="10min")
    places = {"latitude": 50 + 0.05 * (np.arange(count) + 0.5), "longitude": 4.0}
    at_sites = pd.DataFrame(places).merge(pd.Series(times, name="time"), how="cross")
    line = {"from_bus": "a", "to_bus": "b", "reactance_pu": 0.1, "static_rating_mw": 600}
    tables = {
        "buses": {"id": ["a", "b"], "latitude": [50, 50 + 0.05 * count], "longitude": 4.0},
        "lines": {"id": ["line"], "initial_lots_pct": 1, **line},
        "sections": {"line": "line", **places, "sensor": np.isin(range(count), sensors)},
        "units": {"id": ["a", "b"], "bus": ["a", "b"], "linear_usd_per_mwh": [10, 50]}
        | {"min_mw": 0, "max_mw": 3000},
        "load_mw": {"time": times[::6], "b": 3000},
        "weather": at_sites.assign(
            air_temperature_c=20,
            wind_direction_deg=90,
            wind_speed_m_s=wind_m_s[: len(times)].T.ravel(),
        ),
    }
    folder.mkdir()
    (folder / "case.toml").write_text("format_version = 3\n")
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(folder / f"{name}.csv", index=False)
    return days


def held(wind_m_s, sensors, strategies):
    """Each strategy's mean flow, hottest temperature and worst LoTS."""
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*survey its sections")  # no rule here uses the survey
        days = write_case(case := Path(scratch, "case"), wind_m_s, sensors)
        given = {"case": case, "days": days, "out": Path(scratch, "run"), "workers": 1}
        run = cs.run(strategies=strategies, settings=SETTINGS, **given)
        found = {
            "flow": run.flows.groupby("strategy")["flow_mw"].mean(),
            "hottest_c": run.temperatures.groupby("strategy")["temperature_c"].max(),
            "lots_pct": run.lots.groupby("strategy")["lots_pct"].max(),
        }
    return pd.DataFrame(found).rename(index=str)


def table(wind_m_s):
    """With one sensor, the figures are means over where it sits."""
    every, derated = range(wind_m_s.shape[1]), {"real_time.margin": 0.8}
    with_all = ["aar", cs.Strategy("all"), cs.Strategy("all x 0.8", settings=derated)]
    with_one = [
        cs.Strategy("one"),
        cs.Strategy("one x 0.8", settings=derated),
        cs.Strategy("one, capped at 1.3", settings={"dlr.cap": 1.3}),
    ]
    ones = sum(held(wind_m_s, [place], with_one) for place in every) / len(every)
    rows = pd.concat([held(wind_m_s, every, with_all), ones])
    return rows.assign(flow=rows["flow"] / rows["flow"]["aar"])


if __name__ == "__main__":
    print(table(winds(Path(sys.argv[1]), sys.argv[2])).round(2))
