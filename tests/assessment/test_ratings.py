"""Ratings from a forecast, against the plain functions, the simulator's and TROLIE's schema."""

import json

import jsonschema
import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.assessment import trolie
from tests.assessment.conftest import LINE, SPAN, steady_weather

FORECAST = steady_weather(hours=240, air_temperature_c=np.linspace(0, 40, 240), wind_speed_m_s=2)


@pytest.fixture
def case(tmp_path):
    """A line with a stated emergency rating, a transformer, and a tie with no rating."""
    (tmp_path / "case.toml").write_text("format_version = 3\nutc_offset_h = -7\n")
    tables = {
        "buses": "id,latitude,longitude\n1,40,-105\n2,40,-104.9",
        "units": "id,bus,min_mw,max_mw,linear_usd_per_mwh\nu,1,0,1,1",
        "lines": "id,from_bus,to_bus,reactance_pu,static_rating_mw,emergency_rating_mw,conductor\n"
        "=a,1,2,0.1,500,550,Drake\nt,1,2,0.1,300,330,none\nfree,1,2,0.1,,,none",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    return tmp_path


def test_ambient_ratings_need_only_the_air_and_have_no_sun_at_night():
    found = cs.rate_lines(LINE, FORECAST[["time", "air_temperature_c"]])
    assert len(found) == 240 and str(found["time"][0]) == "2024-07-01 00:00:00-07:00"
    for hour, sun_w_m2 in (0, 0), (12, 1033):
        air_c = FORECAST["air_temperature_c"][hour]
        expected_a = cs.ampacity_a("Drake", [95, 125], air_c, 0.5, 90, sun_w_m2)
        rated_a = found.loc[hour, ["normal_a", "emergency_a"]].tolist()
        assert rated_a == pytest.approx(expected_a - 0.05, abs=0.051)


def test_a_short_time_rating_takes_the_preloaded_line_to_its_emergency_temperature():
    line = LINE | {"conductors_per_phase": 2}
    row = cs.rate_lines(line, FORECAST, kind="dynamic", preload=0.7, hours=1).iloc[0]
    for minutes in 15, 30:
        amps = np.array([0.7 * row["normal_a"], row[f"short_{minutes}_min_a"]]) / 2
        reached_c = cs.conductor_temperature_c("Drake", amps, 0, 2, step_minutes=minutes)[-1]
        assert reached_c == pytest.approx(125, abs=0.3)


def test_clearance_and_equipment_limit_every_rating():
    line = LINE | {"spans": [SPAN], "equipment_limit_a": 900, "equipment_emergency_limit_a": 950}
    found = cs.rate_lines(line, FORECAST).filter(like="_a")
    assert found.iloc[0].tolist() == [900, 950, 950, 950]
    assert found.iloc[-12].max() < 900 and np.ptp(found.iloc[-12]) <= 0.1


def test_a_cases_stated_emergency_rating_follows_the_weather(case):
    forecast = steady_weather("2024-07-01 12:00", 2, air_temperature_c=[40, 10])
    with pytest.warns(match="line free has no rating"):
        found = cs.rate_lines(case, forecast, hours=2).set_index("line")
    line, transformer = (found.loc[n, ["normal_mva", "emergency_mva"]] for n in ("=a", "t"))
    assert line.iloc[0].tolist() == [500, 550] and transformer.iloc[1].tolist() == [300, 330]
    static_a = cs.ampacity_a("Drake", 95, 40, 0.5, 90, 1033)
    held_c = cs.conductor_temperature_c("Drake", 1.1 * static_a, 40, 0.5, 90, 1033)
    cold_a = cs.ampacity_a("Drake", held_c, 10, 0.5, 90, 1033)
    assert line.iloc[1, 1] == pytest.approx(500 * cold_a / static_a, abs=0.1)


def test_a_season_is_rated_at_its_stated_air_or_its_own_weather_or_else_the_static(tmp_path):
    steady_weather(hours=24 * 31, air_temperature_c=33).to_csv(tmp_path / "weather.csv")
    line = LINE | {"weather": tmp_path / "weather.csv", "seasonal_air_temperature_c": {"fall": 20}}
    with pytest.warns(match="spring: has no stated air temperature"):
        found = cs.rate_lines(line, kind="seasonal", seasons={"winter": 5})
    assert found["air_temperature_c"].tolist() == [5, 40, 33, 20]
    expected_a = cs.ampacity_a("Drake", 95, found["air_temperature_c"], 0.5, 90, 1033)
    assert found["normal_a"].tolist() == pytest.approx(expected_a.tolist(), abs=0.1)


def test_a_short_forecast_is_told_and_a_long_gap_is_refused():
    with pytest.warns(match="only 48 of the 240 hours"):
        assert len(cs.rate_lines(LINE, FORECAST[:48])) == 48
    with pytest.raises(cs.InputError, match="gap at 2024-07-01 10:00"):
        cs.rate_lines(LINE, FORECAST.drop(index=range(10, 20)))


def check_proposal(text, data):
    schema = json.loads((data / "trolie/forecast-proposal.schema.json").read_text())
    checker = jsonschema.FormatChecker()
    assert "date-time" in checker.checkers
    jsonschema.Draft4Validator(schema, format_checker=checker).validate(found := json.loads(text))
    return found


def test_a_rating_of_zero_passes_trolies_schema_and_is_told(data):
    table, told = cs.rate_lines(LINE | {"max_temperature_c": 40}, FORECAST[-14:], hours=14), []
    assert table["normal_a"].min() == 0
    periods = check_proposal(trolie.proposal(table, "ACME", told), data)["ratings"][0]["periods"]
    limits_a = [period["continuous-operating-limit"]["amps"] for period in periods]
    assert limits_a == table["normal_a"].clip(lower=1).tolist() and "written as 1" in told[0]


@pytest.mark.thorough
def test_the_command_writes_a_whole_case_as_csv_and_as_trolie(case, chauc, data):
    FORECAST.to_csv(case / "forecast.txt", index=False)
    command = "ratings", case, "--forecast", "forecast.txt", "--kind", "dynamic", "--hours", 12
    chauc(*command, "--out", "r.csv")
    chauc(*command, "--out", "r.json", "--format", "trolie")
    table, found = pd.read_csv(case / "r.csv"), check_proposal((case / "r.json").read_text(), data)
    assert table["line"].unique().tolist() == ["'=a", "t"]
    last = found["ratings"][0]["periods"][-1]
    assert last["period-start"] == table["time"][11] == "2024-07-01T11:00:00-07:00"
    limits = [each["limit"]["mva"] for each in last["emergency-operating-limits"]]
    assert (
        limits == table.loc[11, ["emergency_mva", "short_30_min_mva", "short_15_min_mva"]].tolist()
    )
