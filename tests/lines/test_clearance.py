"""Clearance in a grid: it limits ratings, and runs report its violations."""

import attrs
import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.cases.folder import write_case
from chauc_sim.grid.assets import Line, Section, Unit
from chauc_sim.grid.calendar import times_from
from chauc_sim.lines.ratings import Rater
from chauc_sim.lines.thermal import Thermal
from chauc_sim.reports.built_lines import cautions
from chauc_sim.world.local_wind import Locality, LocalWind
from tests.builders import START, case_of, two_buses

STRINGING = {"tension_n": 28_000, "at_c": 15}
SPAN = {"span_m": 300, **STRINGING, "attachment_height_m": 18, "min_clearance_m": 8.75}
UNITS = (
    Unit("coal", "0", 0, 900, linear_usd_per_mwh=10),
    Unit("gas", "1", 0, 900, linear_usd_per_mwh=90),
)


def tie(*sections, units=UNITS, **line):
    grid = two_buses(*units, lines=(Line("a", "0", "1", 0.1, 100, conductor="Drake", **line),))
    return case_of(attrs.evolve(grid, sections=sections), [170] * 24, air_c=25, wind_m_s=2)


def sag_m(t_c):
    return cs.sag_m("Drake", t_c, length_m=300, **STRINGING)


def ratings(case, thermal=None):
    rater = Rater(case, thermal or Thermal.of(case.grid), 125, times_from(START, 24), case.actual)
    return np.array([attrs.astuple(x) for x in (rater.static, rater.ambient, rater.actual())])


def test_a_span_limits_ratings_as_the_temperature_at_which_it_runs_out_would():
    limit_c = Thermal.of(tie(**SPAN).grid).max_c[0]
    assert sag_m(limit_c) == pytest.approx(9.25)
    assert ratings(tie(**SPAN)) == pytest.approx(ratings(tie(max_temperature_c=limit_c)))
    assert (ratings(tie(**SPAN)) < ratings(tie())).all()
    assert ratings(tie(**SPAN | {"attachment_height_m": 40})) == pytest.approx(ratings(tie()))


def test_a_span_caps_a_stated_emergency_rating():
    high = SPAN | {"min_clearance_m": 8.5}  # it runs out between the normal and emergency limits
    free, stated = (ratings(tie(**high, emergency_rating_mw=mw))[0] for mw in (None, 150))
    assert 100 < stated[1, 0, 0] < 125 and stated == pytest.approx(free)


def test_an_adjusted_emergency_rating_is_the_stated_one_in_static_weather_only():
    case = tie(emergency_rating_mw=115)
    static, ambient, actual = ratings(case, Thermal.of(case.grid).with_adjusted_emergency())[
        ..., 0, 0
    ]
    assert static.tolist() == [100, 115]
    assert 1.05 < actual[1] / actual[0] < 1.15 and 1.05 < ambient[1] / ambient[0] < 1.15


def day(simulate, case, **settings):
    exact = {"forecaster": "perfect", "dlr.margin": 1, "dlr.lines": ["a"]}
    return simulate("dlr", case=case, start="2019-01-01", days=1, settings=exact | settings)


def test_a_line_held_at_its_clearance_has_no_violation(simulate):
    run = day(simulate, tie(**SPAN))
    life = cs.tables.conductor_life(run).iloc[0]
    assert sag_m(life["hottest_c"]) == pytest.approx(9.25, abs=1e-3)
    assert (life["clearance_violation_hours"], life["clearance_deficit_m"]) == (0, 0)
    assert cs.tables.rating_limits(run)["clearance_hours"].item() == 24


@pytest.mark.filterwarnings("ignore:the case has no history")
def test_a_run_reports_the_hours_and_depth_of_the_lowest_sections_violation(simulate):
    sections = Section("a", "flat"), Section("a", "road", min_clearance_m=9)
    case = tie(*sections, units=UNITS[:1], **SPAN)
    run = day(simulate, case, **{"market.real_time_limits": "none", "world.log_sections": "step"})
    by_section = run.sections.pivot(index="time", columns="section", values="temperature_c")
    deficit_m = (sag_m(by_section) - pd.Series({"flat": 9.25, "road": 9})).max(axis=1)
    life = cs.tables.conductor_life(run).iloc[0]
    assert life["clearance_violation_hours"] == (deficit_m > 0).sum() > 0
    assert life["clearance_deficit_m"] == pytest.approx(deficit_m.max(), abs=0.005)
    assert f"by up to {deficit_m.max():.2f} m" in cautions(run)[0]


def test_spans_are_stored_and_checked_with_a_case(tmp_path):
    case = tie(Section("a", "s", sag_m=7, longitude=170, latitude=0), **SPAN)
    write_case(case, tmp_path / "case", series="csv")
    read = cs.read_case(tmp_path / "case")
    assert (read.grid.lines, read.grid.sections) == (case.grid.lines, case.grid.sections)
    assert any("section 's' lies up to" in warning for warning in read.warnings)
    (tmp_path / "case/sections.csv").write_text("line,tension_n\na,28")
    with pytest.raises(cs.InputError, match=r"section 'a/1': tension_n.*newtons"):
        cs.read_case(tmp_path / "case")


def test_the_gusts_of_many_sections_are_those_that_the_matrix_gives():
    rng, ones = np.random.default_rng(0), np.ones(600)
    along_km = np.cumsum(rng.exponential(2, 600))
    wind = LocalWind(0, "a", along_km, ones, ones > 0, Locality.of(0.5), 1, False)
    shocks = rng.standard_normal((3, 600))
    assert wind._correlated(shocks) == pytest.approx(shocks @ wind._gust_cholesky)


def test_a_section_with_a_station_of_its_own_has_none_of_its_neighbours_lulls(tmp_path):
    def site(latitude, wind_m_s):
        hours = pd.date_range("2024-07-01", periods=24, freq="h")
        place = {"latitude": latitude, "longitude": -99}
        return pd.DataFrame(
            {"time": hours, **place, "air_temperature_c": 30, "wind_speed_m_s": wind_m_s}
        )

    weather = pd.concat([site(32.02, 2.0), site(32.07, np.tile([2.0, 0.3], 12))])
    tables = {
        "buses": {"id": ["a", "b"], "latitude": [32, 32.09], "longitude": -99},
        "lines": {"id": ["ab"], "from_bus": "a", "to_bus": "b", "reactance_pu": 1}
        | {"static_rating_mw": 600},
        "sections": {"line": "ab", "id": ["own", "other"]},
        "units": {"id": ["u"], "bus": "a", "min_mw": 0, "max_mw": 900, "linear_usd_per_mwh": 20},
        "load_mw": {"time": weather["time"][:24], "b": 300},
        "weather": weather,
    }
    (tmp_path / "case.toml").write_text("format_version = 3\n")
    for name, columns in tables.items():
        pd.DataFrame(columns).to_csv(tmp_path / f"{name}.csv", index=False)
    settings = {"world.variation": 1, "conductor.inertia": True, "world.log_sections": "step"}
    given = {"strategies": ["slr"], "forecaster": "perfect", "workers": 1, "settings": settings}
    with pytest.warns():
        run = cs.run(case=tmp_path, days=1, out=tmp_path / "run", **given)
    own_m_s = run.table("weather_path_section").query("section == 'own'")["wind_speed_m_s"]
    assert own_m_s.to_numpy() == pytest.approx(2.0)
