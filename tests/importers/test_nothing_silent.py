import gzip
from datetime import datetime
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chauc_sim as cs
from chauc_sim.grid.calendar import Calendar
from chauc_sim.importers.conversions import convex_curve
from chauc_sim.importers.matpower.importer import read_matpower
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.own_weather import OwnWeather, write_imported
from chauc_sim.importers.rts_gmlc.importer import read_rts_gmlc
from chauc_sim.reading.table import Reading

FAULTS = Path(__file__).parents[1] / "faults"
DAYS = Calendar(datetime(2023, 7, 13), 96)


@pytest.fixture
def imported(tmp_path):
    def read(name="tapone", more="", *replaced):
        text = (FAULTS / f"{name}.m").read_text() + more
        (path := tmp_path / "edited.m").write_text(text.replace(*replaced) if replaced else text)
        return read_matpower(path, DAYS)

    return read


@pytest.mark.parametrize(
    "code",
    [
        "k = 1.4; mpc.bus(:, 3) = k * mpc.bus(:, 3);",
        "mpc = scale_load(1.4, mpc);",
        "[mpc, other] = change(mpc);",
        "mpc.('bus') = [];",
        "mpc.gen = [mpc.gen; mpc.gen];",
        "mpc.baseMVA = 2 * 50;",
        "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0]';",
        "mpc.gencost = [2 0 0 2 10 - 1 0; 2 0 0 2 30 - 1 0];",
        "if 0, mpc.baseMVA = 50; end",
        "x = evalc('mpc.baseMVA = 50');",
        "other_script",
    ],
)
def test_matlab_that_could_change_a_table_is_refused(imported, code):
    with pytest.raises(cs.InputError, match="MATLAB code"):
        imported(more=code)


@pytest.mark.parametrize(
    ("more", "reactance_pu"),
    [
        ("define_constants; k = 3; mpc.note = '50% ]; mpc = 0'; disp('done')", 0.05),
        ("mpc.branch = [1 2 0 0.07 0 300 0 0 0 0 1];", 0.07),
        ("return\nmpc.branch = [1 2 0 0.07 0 300 0 0 0 0 1];", 0.05),
    ],
)
def test_other_matlab_is_honoured(imported, more, reactance_pu):
    case = imported("blockcomment", more)
    assert (case.actual.load_mw.max(), case.grid.lines[0].reactance_pu) == (100, reactance_pu)


def test_a_ratio_of_one_is_a_line_and_padding_is_no_cost(imported):
    assert imported().grid.overhead.all()
    curved, linear = imported("padded").grid.units
    assert curved.cost_curve_mw_usd_per_h == ((0, 0), (50, 500), (150, 2500))
    assert linear.linear_usd_per_mwh == 30


def test_a_curve_that_is_not_convex_keeps_both_ends(imported):
    case = imported("nonconvex")
    assert case.grid.units[0].fuel_points(1)[1] == pytest.approx([0, 1900 / 15, 1900])
    assert "unit 1 is not convex; its hull is used, which is up to 373.33 $/h" in case.source
    assert "373.33" in str(case.warnings)


@given(st.lists(st.integers(0, 500), min_size=1, max_size=7))
def test_the_hull_is_the_lowest_chord_over_each_point(rises):
    usd = np.cumsum([0, *rises])
    mw = np.arange(len(usd)) * 10.0
    hull = np.array(convex_curve("g", mw, usd, (0, mw[-1]), Notes()))[:, 1]
    chords = [
        np.interp(mw, mw[list(ends)], usd[list(ends)], np.inf, np.inf)
        for ends in combinations(range(len(mw)), 2)
    ]
    assert hull == pytest.approx(np.min(chords, axis=0))


@pytest.mark.parametrize(
    ("replaced", "warning"),
    [
        ((" 230 ", " 1 "), "placeholder voltage, taken as 230 kV: 1, 2"),
        (("150 0;", "150 0 0 0 0 0 0 0 3 3 3;"), "too slow to be meant"),
        ((), "line lengths are invented"),
    ],
)
def test_what_is_doubtful_is_warned_of(imported, replaced, warning):
    assert warning in str(imported("tapone", "", *replaced).warnings)


def test_wind_follows_the_users_weather_and_solar_the_sun(imported, six, tmp_path):
    more = "mpc.gen = [1 0 0 0 0 1 100 1 50 0; 1 0 0 0 0 1 100 1 60 0; 2 0 0 0 0 1 100 1 150 0];"
    more += "mpc.gencost = [2 0 0 1 0; 2 0 0 1 0; 2 0 0 2 30 0];"
    case = imported(more=more + "mpc.genfuel = {'wind'; 'solar'; 'ng'};")
    assert [unit.fuel for unit in case.grid.units] == ["ng"]
    assert case.actual.renewable_mw[0, 1] == 0 < case.actual.renewable_mw[12, 1]

    rows = (f"{DAYS.time(n)},35,-98,20,{40 * (n % 2)}" for n in range(96))
    (own := six / "own.csv").write_text("time,lat,lon,temp_c,wind_speed_m_s\n" + "\n".join(rows))
    weather = OwnWeather(own, reading=Reading(units={"wind_speed_m_s": "km/h"}))
    written = write_imported(case, weather, tmp_path / "case", False, synthetic_farms=True)
    assert written.actual.renewable_mw[:4, 0].tolist() == [0, 50, 0, 50]


def test_the_zone_of_the_users_weather_does_not_move_the_imported_load(imported, six, tmp_path):
    case, weather = (
        imported(),
        OwnWeather(six / "weather.csv", reading=Reading(time_zone="US/Central")),
    )
    written = write_imported(case, weather, tmp_path / "case", False)
    assert written.actual.load_mw.tolist() == case.actual.load_mw[:72].tolist()


def test_activsg200_has_its_wind_farms_as_plants(data, tmp_path):
    packed = (data / "activsg/case_ACTIVSg200.m.gz").read_bytes()
    (tmp_path / "case.m").write_bytes(text := gzip.decompress(packed))
    grid = read_matpower(tmp_path / "case.m", DAYS).grid
    assert grid.is_wind.sum() == text.count(b"'wind'") > 0


@pytest.mark.parametrize(
    ("source", "warning"),
    [
        ("onebus.m", ""),
        ("rts-blank-pmax", "peak of their series: S"),
        ("rts-no-coordinates", "invented"),
    ],
)
@pytest.mark.usefixtures("unpainted")
@pytest.mark.thorough_after(1)
def test_sparse_files_import_and_run(tmp_path, source, warning):
    path = FAULTS / source
    case = read_rts_gmlc(path) if path.is_dir() else read_matpower(path, DAYS)
    assert warning in str(write_imported(case, OwnWeather(), tmp_path / "case", False).warnings)
    given = {"days": 1, "settings": {"error_scenarios.count": 4}, "workers": 1}
    run = cs.run(case=tmp_path / "case", out=tmp_path / "run", **given)
    assert (run.totals["day_ahead_usd"] > 0).all()
    assert cs.report(run).exists()


def test_overwriting_a_case_keeps_the_files_that_it_was_made_from(imported, six):
    (six / "coordinates.csv").write_text("mine")
    write_imported(imported(), OwnWeather(), six, True)
    assert (six / "coordinates.csv").read_text() == "mine"
    assert cs.read_case(six).grid.ids("bus") == ["1", "2"]
