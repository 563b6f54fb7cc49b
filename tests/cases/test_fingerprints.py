"""A fingerprint knows its case on any processor, and no other case."""

import shutil
from datetime import datetime

import attrs
import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.cases.synthetic import synthetic_case
from chauc_sim.grid.case import StoredForecast
from chauc_sim.grid.hourly import HourlyValues
from chauc_sim.lines import spans
from chauc_sim.store import plan_folder
from chauc_sim.world.climate import Climate
from tests.builders import corridor_case

HOURS = pd.date_range("2024-07-01", periods=24, freq="h")
SPEEDS = np.linspace(2.5, 8.5, 24).round(2)
GRID = {
    "buses": {"id": ["a", "b"], "latitude": [32, 32.3], "longitude": [-99, -98.5]},
    "lines": {"id": ["ab"], "from_bus": "a", "to_bus": "b", "reactance_pu": 0.02}
    | {"static_rating_mw": 900},
    "units": {"id": ["u"], "bus": "a", "min_mw": 0, "max_mw": 900, "linear_usd_per_mwh": 20},
    "load_mw": {"time": HOURS, "a": 0, "b": 500},
}
AIR = {"air_temperature_c": {"time": HOURS, "ab": 25}}
WIND = AIR | {"wind_speed_m_s": {"time": HOURS, "ab": SPEEDS}}
# Each has series that the reader computes. The two sites are equally far from the wind farm.
WEATHER = {
    "sites": {
        "weather": {"time": HOURS.repeat(2), "latitude": 32, "longitude": [-99.25, -98.75] * 24}
        | {"air_temperature_c": 25, "wind_speed_m_s": np.linspace(2, 9, 48).round(2)}
        | {"wind_direction_deg": 140},
        "plants": {"id": ["farm"], "bus": "a", "kind": "wind", "capacity_mw": 300},
        "power_curve": {"wind_speed_m_s": [3, 12], "share": [0, 1]},
    },
    "directions": WIND | {"wind_direction_deg": {"time": HOURS, "ab": 140}},
    "ratings": AIR | {"rating_mw": {"time": HOURS, "ab": 1000 + 50 * SPEEDS}},
    "sun": WIND,
}


def write(folder, form, suffix="csv"):
    folder.mkdir()
    solar = "sun" if form == "sun" else "fixed"
    settings = f'format_version = 3\nutc_offset_h = -6\n[weather]\nsolar = "{solar}"\n'
    (folder / "case.toml").write_text(settings)
    for name, columns in (GRID | WEATHER[form]).items():
        frame = pd.DataFrame(columns)
        if suffix == "parquet":
            frame = frame.astype(dict.fromkeys(frame.select_dtypes(int), float))
        getattr(frame, f"to_{suffix}")(folder / f"{name}.{suffix}", index=False)
    return folder


def move_last_bits(monkeypatch):
    """As other vector instructions do."""
    for name in ("arctan2", "arcsin", "arcsinh", "cos", "exp", "sin"):
        usual = getattr(np, name)

        def moved(*given, usual=usual, out=None):
            return np.multiply(usual(*given), 1 - 2**-51, out=out)

        monkeypatch.setattr(np, name, moved)


@pytest.mark.parametrize("form", WEATHER)
def test_the_same_tables_match_on_another_processor_in_any_file_format(form, tmp_path, monkeypatch):
    here = cs.read_case(write(tmp_path / "csv", form))
    stored, digest = here.fingerprint(), here.digest()
    assert cs.read_case(write(tmp_path / "parquet", form, "parquet")).fingerprint() == stored
    move_last_bits(monkeypatch)
    there = cs.read_case(tmp_path / "parquet")
    assert there.digest() != digest
    assert there.has_fingerprint(stored)


def test_the_same_files_match_when_a_last_bit_decides_which_site_is_nearer(tmp_path, monkeypatch):
    folder, on_sphere = write(tmp_path / "case", "sites"), spans._on_sphere

    def read(sign):
        def moved(places):
            return on_sphere(places + sign * 1e-13 * (places == -98.75))

        monkeypatch.setattr(spans, "_on_sphere", moved)
        return cs.read_case(folder)

    here, there = read(1), read(-1)
    assert np.abs(here.actual.renewable_mw - there.actual.renewable_mw).max() > 1
    assert there.has_fingerprint(here.fingerprint())


@pytest.mark.parametrize("form", WEATHER)
def test_a_small_change_to_any_column_or_setting_is_caught(form, tmp_path):
    original = write(tmp_path / "case", form)
    stored, changed = cs.read_case(original).fingerprint(), tmp_path / "changed"

    def caught(name, text):
        shutil.copytree(original, changed, dirs_exist_ok=True)
        (changed / name).write_text(text)
        return not cs.read_case(changed).has_fingerprint(stored)

    for name in GRID | WEATHER[form] if form == "sites" else WEATHER[form]:
        frame = pd.read_csv(original / f"{name}.csv")
        for column in frame.select_dtypes("number"):
            values = frame[column].to_numpy(float, copy=True)
            rows = slice(None) if column in ("latitude", "longitude") else -1
            values[rows] += -1e-4 if column == "share" else 1e-4
            text = frame.assign(**{column: values}).to_csv(index=False)
            assert caught(f"{name}.csv", text), (name, column)
    settings = (original / "case.toml").read_text()
    assert not caught("case.toml", f"name = 'Renamed'\n{settings}")
    assert caught("case.toml", f"{settings}elevation_m = 1")
    assert form != "sites" or caught("case.toml", f"{settings}hub_height_m = 80.01")


def test_a_case_that_is_changed_after_reading_no_longer_matches_by_its_files(tmp_path):
    case = cs.read_case(write(tmp_path / "case", "sites"))
    stored = case.fingerprint()
    assert attrs.evolve(case, name="Renamed").fingerprint() == stored
    assert not attrs.evolve(case, actual=case.actual.map(lambda x: x / 2)).has_fingerprint(stored)
    case.actual.load_mw[3, 1] += 0.001
    assert not case.has_fingerprint(stored)


def in_memory(error=0.0):
    """With computed numbers in its grid and its series, all off by a relative error."""
    case = corridor_case(days=7)
    lines = [attrs.evolve(x, reactance_pu=x.reactance_pu * (1 + error)) for x in case.grid.lines]
    actual = case.actual.map(lambda values: values * (1 + error))
    forecast = StoredForecast("load_mw", None, case.start, actual.load_mw.copy())
    return attrs.evolve(
        case,
        grid=attrs.evolve(case.grid, lines=tuple(lines)),
        actual=actual,
        forecasts=(forecast,),
        hourly={"line_limit_share": HourlyValues(np.array([0]), np.ones((168, 1)) + error)},
    )


def test_a_case_made_in_memory_matches_within_rounding_and_not_beyond():
    case = in_memory()
    stored = case.fingerprint()
    assert in_memory(1e-14).digest() != case.digest()
    assert in_memory(1e-14).has_fingerprint(stored)
    assert not in_memory(1e-8).has_fingerprint(stored)

    arrays = [*case.actual.arrays().values(), case.forecasts[0].values]
    for values in [*arrays, case.hourly["line_limit_share"].values]:
        values[5, 0] = (before := values[5, 0]) * (1 + 1e-6) + 1e-6
        assert not case.has_fingerprint(stored)
        values[5, 0] = before
    assert case.has_fingerprint(stored)
    for change in (
        {"actual": case.actual[::-1]},
        {"start": datetime(2020, 1, 1)},
        {"utc_offset_h": 1.0},
        {"forecasts": (attrs.evolve(case.forecasts[0], issued=case.start),)},
        {"hourly": {"line_limit_share": HourlyValues(np.array([1]), np.ones((168, 1)))}},
    ):
        assert not attrs.evolve(case, **change).has_fingerprint(stored), change


def test_the_built_in_case_matches_when_a_last_bit_decides_a_rounding(monkeypatch):
    drawn = Climate.drawn

    def made(air_c):
        def at_an_edge(*given):
            climate = drawn(*given)
            climate.air_temperature_c[0] = air_c
            return climate

        monkeypatch.setattr(Climate, "drawn", at_an_edge)
        return synthetic_case(days=2)

    here, there = made(20.005 - 1e-13), made(20.005 + 1e-13)
    assert [case.actual.air_temperature_c[0, 0] for case in (here, there)] == [20.0, 20.01]
    assert there.has_fingerprint(here.fingerprint())
    assert not synthetic_case(seed=1, days=2).has_fingerprint(there.fingerprint())


def test_a_checksum_stored_by_this_release_stays_valid():
    """It fails if the weights or the layout change, which would strand every stored run."""
    stored = (
        "0 44d200c737e9a2b7,826,-187.67998353209836,"
        "-126.91651155922517,1195.4397160264086,80.90921175197978"
    )
    assert corridor_case(days=2).has_fingerprint(stored)
    assert not corridor_case(days=2).has_fingerprint(stored[:-30] + "damaged")


def test_a_plan_names_its_trials_alike_on_any_processor_and_as_earlier_releases_did(tmp_path):
    def key(case):
        plan_folder.begin(tmp_path, {})
        return plan_folder.case_key(tmp_path, case)

    assert key(in_memory()) == in_memory().digest()
    assert key(in_memory(1e-3)) == in_memory(1e-3).digest()
    assert key(in_memory(1e-14)) == in_memory().digest()
