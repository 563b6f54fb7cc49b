"""Lines as chains of sections, and sensors that see only their own."""

import attrs
import linerate
import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.cases.folder import write_case
from chauc_sim.cases.starter import write_starter
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.grid.assets import Line, Section, Unit
from chauc_sim.grid.geography import distance_km
from chauc_sim.grid.sections import named, with_sections
from chauc_sim.lines.thermal import Thermal
from tests.builders import case_of, two_buses

pytestmark = pytest.mark.filterwarnings("ignore:real_time.starts")
UNITS = (
    Unit("coal", "0", 0, 900, linear_usd_per_mwh=10),
    Unit("gas", "1", 0, 900, linear_usd_per_mwh=30),
)
STILL = {"forecaster": "perfect", "world.wind_locality": 0, "real_time.true_cost": True}
MINUTES = {
    "real_time": {"step_minutes": 30, "sensors": "last_step", "expected_wear": True},
    "conductor.inertia": True,
    "world": {"variation": 1, "local_wind": True},
}


def chain(*sections, line_wind="typical", days=8, **line):
    """Cheap power crosses line a, of 30 km, as far as that may carry it."""
    grid = two_buses(*UNITS, lines=(Line("a", "0", "1", 0.1, 100, 30, **line),))
    own = named([Section("a", **each) for each in sections])
    grid = attrs.evolve(grid, sections=own, line_wind=line_wind)
    return case_of(grid, [400] * 24 * days, air_c=20, wind_m_s=3)


def sheltered(sensor=None, **line):
    """The middle section has a fifth of the wind. With `sensor`, the table says where that is."""
    rows = [{"shelter_factor": share} for share in (1, 0.2, 1)]
    if sensor is not None:
        rows[sensor]["sensor"] = True
    return chain(*rows, **line)


@pytest.mark.parametrize("settings", [{}, MINUTES])
@pytest.mark.thorough_after(1)
def test_one_section_with_a_sensor_is_the_whole_line_to_the_last_digit(
    simulate, corridor, settings
):
    one = attrs.evolve(corridor.grid, sections=named([Section("a", sensor=True)]))
    hot = {"dlr.margin": 1, "market.real_time_limits": "none"} | settings
    whole, *others = (
        simulate("dlr", "cha", days=1, case=case, settings=hot | more)
        for case, more in [
            (corridor, {}),
            (attrs.evolve(corridor, grid=one), {}),
            (corridor, {"world.section_km": 1000}),
        ]
    )
    assert whole.totals["depreciation_usd"].max() > 0
    for run in others:
        assert len(run.sections)
        for name in "totals", "flows", "temperatures", "lots":
            pd.testing.assert_frame_equal(
                getattr(run, name), getattr(whole, name), check_exact=True
            )


def test_sections_temperatures_agree_with_linerate(simulate):
    case = chain({"shelter_factor": 0.3}, {"conductor": "Drake"}, {"sensor": True})
    case.actual.irradiance_w_m2[:] = 0
    run = simulate(case=case, days=1, settings={"world.log_sections": "step"})
    weather, amperes = run.table("weather_path_section"), 1 / Thermal.of(case.grid).mw_per_a[0]
    rows = weather.merge(run.sections, on=["time", "section"]).merge(run.flows, on="time")
    assert len(rows) == 72 and np.ptp(rows["temperature_c"]) > 40
    for name, own in rows.groupby("section", observed=True):
        conductor = CATALOGUE["Drake" if name == "a/2" else "Finch"]
        found_c = linerate_c(conductor, own, amperes * own["flow_mw"].to_numpy())
        assert own["temperature_c"].to_numpy() == pytest.approx(found_c, abs=0.2)


def linerate_c(conductor, weather, current_a):
    """In the dark, as linerate works out a sun of its own."""
    diameter_m, strand_m, r25, r75 = np.array(attrs.astuple(conductor)[:4]) / [1e3, 1e3, 1e6, 1e6]
    theirs = linerate.Conductor(
        0.01, diameter_m, strand_m, 0.5, 0, 25, 75, r25, r75, np.nan, 1, 0, 1
    )
    span = linerate.Span(theirs, linerate.Tower(0, 0, 0), linerate.Tower(0, 0.01, 0), 1)
    air_c, wind_m_s = weather[["air_temperature_c", "wind_speed_m_s"]].to_numpy().T
    around = linerate.Weather(air_c, np.pi / 2, wind_m_s, 0)
    model = linerate.IEEE738(span, around, np.datetime64("2019-01-05"))
    return model.compute_conductor_temperature(current_a, 21, 300, tolerance=0.01)


def test_a_line_has_its_worst_sections_rating_and_heat_and_the_sum_of_their_wear(simulate):
    run = simulate(
        case=sheltered(sensor=0), days=1, settings=STILL | {"world.log_sections": "step"}
    )
    by_step = run.sections.groupby("time")
    assert run.temperatures["temperature_c"].tolist() == by_step["temperature_c"].max().tolist()
    assert run.lots["lots_pct"].tolist() == by_step["lots_pct"].max().tolist()
    assert run.totals["depreciation_usd"].item() == pytest.approx(
        run.sections["depreciation_usd"].sum()
    )
    found = tables.sections(run)
    assert found["limiting_hours"].tolist() == [0, 24, 0]
    assert found["hottest_c"][0] == pytest.approx(95) and found["hottest_c"][1] > 140
    least_m_s = run.table("weather_path_section").groupby("time")["wind_speed_m_s"].min()
    assert run.table("observation_line")["wind_speed_m_s"].tolist() == least_m_s.tolist()
    excess_mwh = (run.flows["flow_mw"] - run.flows["rating_mw"]).sum()
    assert run.totals[["true_overload_mwh", "overload_mwh"]].iloc[0].tolist() == pytest.approx(
        [excess_mwh, 0]
    )
    assert run.reprice()["depreciation_usd"].item() == pytest.approx(
        run.totals["depreciation_usd"].item()
    )
    assert "section a/2, which has no sensor" in run.explain("a", "2019-01-05T12:00")


def test_by_hand_a_worn_section_is_replaced_alone_and_costs_its_own_length(simulate):
    case = sheltered(sensor=0, initial_lots_pct=3)
    run = simulate(case=case, settings=STILL | {"conductor.end_of_life_pct": 5})
    reset = run.events.query("type == 'HealthReset'")["data"].iloc[1]
    assert (reset["reason"], reset["lines"], reset["sections"]) == ("end of life", ["a"], ["a/2"])
    first, second = (day for _, day in run.sections.groupby("time"))
    assert second["lots_pct"].iloc[1] == pytest.approx(second["lots_lost_pct"].iloc[1])
    assert second["lots_pct"].iloc[0] == pytest.approx(3)

    def hazard(lots_pct):
        return norm.pdf(lots_pct, 10, 5) / norm.sf(lots_pct, 10, 5)

    worn = first.iloc[1]
    share = (hazard(worn["lots_pct"]) - hazard(3)) / hazard(5)
    assert worn["depreciation_usd"] == pytest.approx(936 * 100 * 10 * share)
    with pytest.raises(cs.InputError, match="log_sections"):
        run.reprice()


def test_the_survey_puts_sensors_where_the_line_is_limited_unless_the_table_says(simulate):
    def sensors(case, count):
        run = simulate(case=case, days=1, settings=STILL | {"dlr.sensors_per_line": count})
        return tables.sections(run)["sensor"].tolist(), run.temperatures["temperature_c"].max()

    shares = [{"shelter_factor": share} for share in (1, 0.2, 0.5)]
    assert sensors(chain(*shares), 1) == ([False, True, False], pytest.approx(95))
    assert sensors(chain(*shares), 2)[0] == [False, True, True]
    assert sensors(chain(*shares), "all") == ([True] * 3, pytest.approx(95))
    assert sensors(chain(shares[0], shares[1] | {"sensor": False}, shares[2]), 1)[0][2]
    assert sensors(sheltered(sensor=2), "all")[0] == [False, False, True]


def test_sensors_on_all_sections_give_the_least_rating_whatever_their_conductors(simulate):
    case = chain({"conductor": "Drake"}, {"shelter_factor": 0.1}, {"conductor": "Drake/ACSS"})
    run = simulate("slr", "dlr", case=case, days=1, settings={"dlr.sensors_per_line": "all"})
    flows = run.flows.query("strategy == 'dlr'")
    assert flows["limit_mw"].tolist() == pytest.approx(flows["rating_mw"].tolist())
    assert tables.sections(run)["limiting_hours"][1] > 12


@pytest.mark.parametrize("settings", [{}, MINUTES])
def test_cha_spares_the_section_that_it_cannot_see(simulate, settings):
    case = sheltered(sensor=0, initial_lots_pct=1)
    given = STILL | settings | {"conductor.cost_usd_per_mva_km": 1e5}
    run = simulate("dlr", "cha", case=case, days=1, settings=given)
    totals, unseen = run.totals, tables.sections(run).query("section == 'a/2'")
    assert totals["depreciation_usd"]["cha"] < 0.05 * totals["depreciation_usd"]["dlr"]
    assert totals["total_usd"]["cha"] < totals["total_usd"]["dlr"]
    estimated, true = unseen.iloc[0][["estimated_lots_pct", "lots_pct"]]
    assert estimated != true and estimated - 1 == pytest.approx(true - 1, rel=0.5)


def test_nobody_learns_of_what_only_an_unseen_section_meets(simulate, tmp_path):
    """Its site falls calm as the run begins. Nothing that an operator sees or does may change."""
    times, seen = pd.date_range("2019-01-01", periods=24 * 6, freq="h"), []

    def noting(known):
        seen[-1].append([*known.lots_pct, *known.temperature_c, *known.weather.wind_speed_m_s[0]])
        return known.dynamic

    def run(calm_m_s):
        case = chain(
            {"latitude": 30, "longitude": -100, "sensor": True},
            {"latitude": 30.3, "longitude": -99.8},
        )
        write_case(case, folder := tmp_path / str(calm_m_s))
        for name in "air_temperature_c", "wind_speed_m_s":
            (folder / f"{name}.parquet").unlink()
        (folder / "case.toml").write_text("format_version = 3\nperiod = [2019-01-01, 2019-01-06]")
        winds = {(30, -100): 4, (30.3, -99.8): np.where(times < "2019-01-05", 3, calm_m_s)}
        same = {"time": times, "air_temperature_c": 20, "wind_direction_deg": 120}
        pd.concat(
            pd.DataFrame(same | {"latitude": a, "longitude": b, "wind_speed_m_s": m_s})
            for (a, b), m_s in winds.items()
        ).to_csv(folder / "weather.csv", index=False)
        seen.append([])

        def steady(request):
            return cs.Prediction(wind_speed_m_s=np.full((request.steps, 1), 3.0))

        own = cs.Strategy("own", like="cha", ratings=noting)
        return simulate(
            own,
            case=folder,
            days=1,
            forecaster=steady,
            settings={"conductor.inertia": True, "real_time.true_cost": True},
        )

    usual, calm = run(3.0), run(0.5)
    assert calm.temperatures["temperature_c"].max() > usual.temperatures["temperature_c"].max() + 30
    assert calm.flows["flow_mw"].tolist() == pytest.approx(usual.flows["flow_mw"].tolist())
    assert np.array(seen[1]) == pytest.approx(np.array(seen[0]), nan_ok=True)
    assert "synthetic" not in calm.summary["sections"]


def test_a_lull_in_the_timeline_reaches_every_section(simulate):
    lull = cs.WindLull(at="2019-01-05", factor=0.5)
    usual, lulled = (
        simulate(case=sheltered(), days=1, events=events, settings={"world.log_sections": "step"})
        .table("weather_path_section")["wind_speed_m_s"]
        .to_numpy()
        for events in ([], [lull])
    )
    assert lulled == pytest.approx(usual / 2)


@pytest.mark.usefixtures("unpainted")
def test_a_run_with_sections_goes_on_from_a_checkpoint_as_if_unbroken(simulate, corridor, tmp_path):
    settings = MINUTES | {"world.section_km": 20, "forecaster": "persistence"}
    run = simulate("cha", settings=settings)
    again = cs.fork(run.path, at="2019-01-06", out=tmp_path / "again", case=corridor, workers=1)
    assert again.totals.equals(run.totals)
    assert again.sections.equals(run.sections)
    assert "local wind of all is synthetic" in cs.report(run).read_text()


def test_a_line_is_cut_along_its_route_which_gives_its_length(tmp_path):
    write_starter(folder := tmp_path / "case")
    (folder / "routes.csv").write_text("line,latitude,longitude\nL4,33.2,-100.8\nL4,33.3,-99.7\n")
    grid = cs.read_case(folder).grid
    assert grid.length_km[3] == pytest.approx(66.7 + 102.9 + 34.6, abs=0.2)
    cut = with_sections(grid, 5, ["L4"])
    places = np.array([(s.latitude, s.longitude) for s in cut.sections])
    assert len(places) == 41 and distance_km(places[:-1], places[1:]).max() < 5.01
    assert [round(cut.sections[n].bearing_deg) for n in (0, 20, 40)] == [0, 84, 164]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("line\nL44", "row 2, column 'line'.*did you mean 'L4'"),
        ("line,conductor\nL4,Drak", "did you mean 'Drake'"),
        ("line,latitude\nL4,33", "both latitude and longitude"),
        ("line,sensor\nL4,maybe", "must be true or false"),
        ("line,length_km\nL4,500\nL4,", "leaves nothing"),
        ("line,id\nL4,x\nL5,x", "'x' appears 2 times"),
    ],
)
def test_a_faulty_table_is_refused_unless_an_earlier_release_let_it_be(tmp_path, rows, message):
    write_starter(folder := tmp_path / "case")
    (folder / "sections.csv").write_text(rows)
    with pytest.raises(cs.InputError, match=message):
        cs.read_case(folder)
    settings = (folder / "case.toml").read_text()
    (folder / "case.toml").write_text(settings.replace("format_version = 3", "format_version = 2"))
    assert "the sections table is left out" in " ".join(cs.read_case(folder).warnings)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"world.section_lines": ["a"]}, "needs world.section_km"),
        ({"dlr.sensors_per_line": 0}, 'at least 1, or "all"'),
        ({"dlr.sensors_per_line": "every"}, 'must be "all", or a whole number'),
        ({"dlr.cap": 0.3}, "dlr.cap"),
        ({}, "every section of line 'a' has sensor = false"),
    ],
)
def test_settings_that_cannot_be_met_are_refused(simulate, settings, message):
    with pytest.raises(cs.InputError, match=message):
        simulate(case=chain({"sensor": False}), settings=settings)


def test_a_survey_with_no_earlier_day_says_what_stands_in(simulate):
    with pytest.warns(UserWarning, match="synthetic winds stand in"):
        run = simulate(case=sheltered(days=1), start="2019-01-01", days=1, settings=STILL)
    assert tables.sections(run)["sensor"].tolist() == [False, True, False]
