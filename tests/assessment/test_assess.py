"""One line's assessment, against the simulator, the plain functions and sums done by hand."""

import json
import shutil

import attrs
import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import chauc_sim as cs
from chauc_sim.assessment import example
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.support import typed
from tests.assessment.conftest import LINE, SPAN, steady_weather
from tests.builders import case_of, two_buses

STRINGING = {key: SPAN[key] for key in ("length_m", "tension_n", "at_c")}


def overloaded(step="5min", amps=1400):
    """600 A, but for two hours."""
    times = pd.date_range("2024-07-01", "2024-07-03", freq=step, inclusive="left")
    hot = (times >= "2024-07-01 12:00") & (times < "2024-07-01 14:00")
    return pd.DataFrame({"time": times, "current_a": np.where(hot, amps, 600.0)})


def test_an_overload_is_not_clipped_and_gives_its_heat_sag_and_cause(assess):
    found = assess(overloaded(), spans=[SPAN], equipment_limit_a=1200)
    summary, steady_c = found.summary, cs.conductor_temperature_c("Drake", 1400, 30, 0.6)
    assert steady_c > 140 and summary["hottest_c"] == pytest.approx(steady_c, abs=0.1)
    assert found.series["temperature_c"][144] < 85  # five minutes in, it is still warming
    assert summary["least_clearance_m"] == pytest.approx(
        18 - cs.sag_m("Drake", steady_c, **STRINGING), abs=0.005
    )
    limit_c = summary["clearance_limit_c"]
    assert cs.sag_m("Drake", limit_c, **STRINGING) == pytest.approx(9.25) and limit_c < 95
    assert 1.9 < summary["clearance_violation_hours"] < 2.3
    assert (summary["limited_by"], summary["emergency_limited_by"]) == ("clearance", "clearance")
    assert "passed its equipment's limit for 2 h" in found.verdict
    static_a = cs.ampacity_a("Drake", limit_c, 40, 0.5, 90, 1033)
    row = found.series.iloc[0]
    assert row["static_rating_a"] == pytest.approx(static_a)
    assert row["ambient_rating_a"] == pytest.approx(cs.ampacity_a("Drake", limit_c, 30, 0.5))
    assert row["dynamic_rating_a"] == pytest.approx(cs.ampacity_a("Drake", limit_c, 30, 0.6))
    assert f"current {100 * (1400 / static_a - 1):.0f} % above" in found.events["cause"][0]
    assert summary["years_left_low"] < summary["years_left"] < summary["years_left_high"]
    assert found.sag["temperature_c"].diff().dropna().eq(5).all()


def test_the_simulator_finds_the_same_temperatures_and_loss(assess, simulate):
    current = overloaded("h")[:24]
    built = {"conductor": "Drake", "conductors_per_phase": 2, "initial_lots_pct": 1}
    line = Line("a", "0", "1", 0.1, 500, voltage_kv=230, **built)
    grid = attrs.evolve(two_buses(Unit("u", "0", 0, 2000), lines=(line,)), irradiance_w_m2=0)
    flow_mw = 2 * current["current_a"] * 0.230 * 3**0.5
    case = case_of(grid, flow_mw.tolist(), air_c=30, wind_m_s=0.6)
    case.actual.irradiance_w_m2[:] = 0
    settings = {"forecaster": "perfect", "market.real_time_limits": "none", "dlr.lines": []}
    settings |= {"conductor.inertia": True, "conductor.share_by_type": True}
    run = simulate("slr", case=case, start="2019-01-01", days=1, settings=settings)
    found = assess(pd.DataFrame({"time": current["time"], "MVA": flow_mw}), voltage_kv=230, **built)
    theirs = run.temperatures["temperature_c"].tolist()
    assert found.series["temperature_c"].tolist() == pytest.approx(theirs, abs=0.05)
    assert found.summary["lots_pct"] == pytest.approx(run.lots["lots_pct"].iloc[-1], rel=0.002)
    # A run's log has only each step's peak, so the life that it gives errs short.
    life = cs.tables.conductor_life(run).iloc[0]
    for column in "years_left", "years_left_low", "years_left_high":
        assert 0.6 < life[column] / found.summary[column] < 1


def test_a_long_gap_in_the_weather_is_left_out_and_a_short_one_is_filled(assess):
    weather = steady_weather(air_temperature_c=np.arange(48) / 2).drop(index=[5, *range(20, 30)])
    found = assess(overloaded("15min"), weather.drop(columns="wind_direction_deg"))
    assert (found.summary["hours"], found.summary["hours_left_out"]) == (38, 10)
    assert found.series["air_temperature_c"][20:24].tolist() == [2.5] * 4
    assert found.series["temperature_c"][80:120].isna().all()
    told = " ".join(found.warnings)
    assert "1 h of air_temperature_c is interpolated" in told and "no weather for 10 h" in told
    assert "cross the line" in told and "case.toml" not in told


def test_a_loggers_word_for_no_value_is_a_gap(assess):
    winds = ["1", "NAN", "3"] * 16
    found = assess(overloaded("h"), steady_weather(wind_speed_m_s=winds))
    assert found.series["wind_speed_m_s"][:3].tolist() == [1, 2, 3]
    assert "16 h of wind_speed_m_s is interpolated" in " ".join(found.warnings)


def test_the_nearest_site_is_used_and_a_calm_is_named_as_the_cause(assess):
    sites = [(40.01, 0.0), (41, 9.0)]
    parts = [steady_weather(latitude=at, longitude=-105, wind_speed_m_s=wind) for at, wind in sites]
    found = assess(overloaded(amps=880), pd.concat(parts).assign(air_temperature_c=40))
    assert found.events["cause"][0] == "calm air" and "1 km away" in " ".join(found.warnings)


def test_a_measured_temperature_is_compared_in_its_own_unit(assess):
    sensor_f = 32 + 1.8 * (cs.conductor_temperature_c("Drake", 600, 30, 0.6) + 7)
    found = assess(overloaded(amps=600).assign(**{"Conductor temp (F)": sensor_f}))
    assert found.summary["model_bias_c"] == pytest.approx(-7, abs=0.01)
    assert "misses the measured temperature by 7" in found.verdict


def test_spans_strung_alike_share_a_ruling_span_and_the_worst_is_reported(assess):
    low = SPAN | {"length_m": 200, "attachment_height_m": 12}
    found = assess(
        overloaded("h"), spans=[SPAN | {"length_m": 400, "attachment_height_m": 30}, low]
    )
    ruled = STRINGING | {"length_m": 200, "ruling_span_m": 346.41}
    expected_m = 12 - cs.sag_m("Drake", found.summary["hottest_c"], **ruled)
    assert found.summary["least_clearance_m"] == pytest.approx(expected_m, abs=0.005)
    assert found.summary["least_clearance_span"] == 2


def test_a_line_that_is_too_low_on_any_hot_day_is_still_assessed(assess):
    found = assess(overloaded("h"), spans=[SPAN | {"min_clearance_m": 10.5}])
    assert found.series["static_rating_a"].eq(0).all()
    assert found.summary["clearance_violation_hours"] == pytest.approx(48)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"conductor": "Drak"}, "did you mean 'Drake'"),
        ({"spans": [SPAN | {"tension_n": 28}]}, r"spans\[1\]: tension_n.*newtons"),
        ({"conductor": {"like": "Drake", "mass_kg_per_m": None}, "spans": [SPAN]}, "mass_kg_per_m"),
        ({"normal_temperature_c": 130, "emergency_temperature_c": 100}, "100 is below"),
        ({"weather": steady_weather("2023-07-01")}, "no step in common"),
    ],
)
def test_a_faulty_line_is_refused_with_its_cause(assess, keys, cause):
    with pytest.raises(cs.InputError, match=cause):
        assess(overloaded("h"), **keys)


def test_polynomials_of_ones_own_give_the_sag_that_the_catalogues_do():
    drake = typed.plain(CATALOGUE["Drake"])
    assert cs.sag_m(drake, 100, **STRINGING) == cs.sag_m("Drake", 100, **STRINGING)
    del drake["stress_strain"]["steel"]
    with pytest.raises(cs.InputError, match=r"stress_strain\.steel"):
        cs.sag_m(drake, 100, **STRINGING)


def test_nothing_of_the_users_is_overwritten(tmp_path):
    file = example.write_example(tmp_path)
    with pytest.raises(cs.InputError, match=r"line\.toml: already exists"):
        cs.assess_line(out=tmp_path, overwrite=True)
    (tmp_path / "scada.csv").rename(tmp_path / "series.csv")
    file.write_text(file.read_text().replace("scada.csv", "series.csv"))
    with pytest.raises(cs.InputError, match="pass --overwrite"):
        cs.assess_line(file, tmp_path)
    with pytest.raises(cs.InputError, match="a result has the same name"):
        cs.assess_line(file, tmp_path, overwrite=True)


def test_plain_functions_keep_labels_and_gaps_and_refuse_the_impossible():
    amps = pd.DataFrame({"a": [500, 900], "b": [np.nan, 900]}, ["x", "y"])
    air_c = pd.Series([10, 30], ["x", "y"])
    found_c = cs.conductor_temperature_c("drake", amps, air_c, 1)
    assert found_c.isna().equals(amps.isna()) and found_c["a"]["y"] == found_c["b"]["y"]
    assert cs.ampacity_a("Drake", found_c["a"], air_c, 1).round(3).to_dict() == {"x": 500, "y": 900}
    many_c = cs.conductor_temperature_c("Drake", np.full((3000, 3), 900), [10, 30, 20], 1)
    assert many_c[:, 1] == pytest.approx(found_c["a"]["y"])
    with pytest.raises(cs.InputError, match="air_temperature_c: 300 is outside"):
        cs.ampacity_a("Drake", 95, [20, 300], 1)
    with pytest.raises(cs.InputError, match="same index"):
        cs.ampacity_a("Drake", 95, air_c, air_c[::-1])


@pytest.mark.thorough
def test_two_months_of_a_real_masts_weather_give_ratings_that_hold_their_temperature(data):
    names = {"air_temperature_c": "air_3m_c", "wind_speed_m_s": "wind_10m_ms"}
    line = LINE | {"columns": names | {"wind_direction_deg": "dir_10m_deg"}}
    weather = pd.read_csv(data / "masts/m5_10min.csv.gz")
    times = pd.date_range("2015-04-01", "2015-06-01", freq="10min")
    idle = pd.DataFrame({"current_a": 0}, times)
    rated = cs.assess_line(line, current=idle, weather=weather).series.set_index("time")
    found = cs.assess_line(
        line, current=rated[["dynamic_rating_a"]].set_axis(["amps"], axis=1), weather=weather
    )
    assert found.summary["hours"] > 1450
    assert found.series["temperature_c"].dropna().to_numpy() == pytest.approx(95, abs=0.1)


@pytest.mark.thorough
def test_the_page_fits_a_phone_prints_whole_and_keeps_a_name_as_text(assess, tmp_path):
    if not (browser := shutil.which("chromium")):
        pytest.skip("needs Chromium on the path")
    name = "<img src=x onerror=alert(1)>"
    assess(overloaded().assign(temperature_c=50), out=tmp_path, name=name, spans=[SPAN])
    assert json.loads((tmp_path / "summary.json").read_text())["name"] == name
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser).new_page()
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto((tmp_path / "line.html").as_uri())
        assert page.inner_text("h1").startswith(name)
        answer = page.locator(".answer").bounding_box()
        assert answer["y"] + answer["height"] < 500
        hidden = (
            "[...document.querySelectorAll('html, .table')].map(e => e.scrollWidth - e.clientWidth)"
        )
        assert max(page.evaluate(hidden)) == 0
        page.emulate_media(media="print")
        assert [each.is_visible() for each in page.locator("img, table").all()] == [True] * 8
