from datetime import timedelta

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid.case import StoredForecast

SOURCE = """
import numpy as np
from chauc_sim import Prediction

class Flat:
    def __init__(self, mw):
        self.mw = mw

    def forecast(self, request):
        return Prediction(renewable_mw=np.full((request.steps, 1), self.mw))
"""


def farm(run):
    return run.forecasts.query("quantity == 'renewable_mw'")


def answering(**prediction):
    class Fixed:
        def forecast(self, request):
            return cs.Prediction(**prediction)

    return Fixed


@pytest.mark.parametrize("name", ["flat_one.py:Flat", "flat_one:Flat", "flat"])
@pytest.mark.thorough_after(1)
def test_a_file_a_module_or_an_entry_point_works_in_worker_processes(
    chauc, corridor_folder, tmp_path, name
):
    (tmp_path / "flat_one.py").write_text(SOURCE)
    (info := tmp_path / "flat_one-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: flat-one\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[chauc_sim.forecasters]\nflat = flat_one:Flat\n")
    (tmp_path / "s.toml").write_text(
        f"days = 1\nstrategies = ['slr', 'dlr']\n[forecaster]\nuse = '{name}'\noptions = "
        f"{{mw = 123}}"
    )
    chauc("run", "s.toml", "--case", corridor_folder, "--out", "run", "--no-report")
    assert set(farm(cs.read_run(tmp_path / "run"))["forecast"]) == {123}


def test_a_forecaster_cannot_see_past_its_issue_time(simulate, corridor):
    requests = []

    class Spy:
        def forecast(self, request):
            for name, series in request.past.arrays().items():
                known = (request.issued - corridor.start) // timedelta(hours=1)
                assert np.array_equal(series, getattr(corridor.actual, name)[:known])
                assert series.base is None or np.isnan(series.base[known:]).all()
            requests.append(request)
            return cs.Prediction()

    simulate("cha", forecaster=Spy, settings={"market.recommit_hours": [9]})
    assert {request.issued.hour for request in requests} == {9, 18}


def test_changing_the_future_changes_no_earlier_forecast_or_error_scenario(simulate, corridor):
    later = corridor.actual.renewable_mw.copy()
    later[4 * 24 + 18 :] = 5
    other = attrs.evolve(corridor, actual=attrs.evolve(corridor.actual, renewable_mw=later))
    one, two = (simulate("cha", case=case, forecaster="persistence") for case in (corridor, other))
    for name in ("forecast_plant", "error_scenarios_plant"):
        assert one.table(name).equals(two.table(name))


def test_point_forecasts_get_scenarios_from_their_own_past_errors(simulate, corridor):
    run = simulate(
        "cha",
        days=3,
        forecaster=answering(renewable_mw=np.full((24, 1), 200)),
        settings={"error_scenarios.count": 20},
    )
    assert [data["history_days"] for data in run.events.query("type == 'Forecast'")["data"]] == [
        2,
        3,
        4,
    ]
    last = (
        run.table("error_scenarios_plant")
        .query("event == event.max()")["renewable_error_mw"]
        .to_numpy()
    )
    past_errors = 200 - corridor.actual.renewable_mw[24:120].reshape(4, 24)
    assert sorted(last.reshape(4, 24).tolist()) == sorted(past_errors.tolist())


def test_a_forecaster_may_bring_its_own_scenarios_and_ratings(simulate):
    scenarios = cs.ErrorScenarios(
        np.array([0.25, 0.75]), np.full((2, 24, 1), 7.0), np.zeros((2, 24, 3))
    )
    run = simulate(
        "cha",
        days=1,
        forecaster=answering(error_scenarios=scenarios, rating_mw=np.full((24, 3), 500)),
    )
    assert run.events.query("type == 'Forecast'")["data"].item()["probability"] == [0.25, 0.75]
    assert set(run.table("schedule_line").query("line == 'a'")["limit_mw"]) == {400}


@pytest.mark.parametrize(
    ("prediction", "message"),
    [
        ({"renewable_mw": np.zeros((23, 1))}, r"renewable_mw: has shape \(23, 1\)"),
        ({"wind_speed_m_s": np.full((24, 3), np.nan)}, "line 'a' at 2019-01-05T00:00: .*NaN"),
        ({"renewable_mw": np.full((24, 1), 601)}, "601 is outside 0 to 600"),
        ({"load_mw": "lots"}, "must be an array of numbers"),
        (
            {
                "error_scenarios": cs.ErrorScenarios(
                    [0.5, 0.6], np.zeros((2, 24, 1)), np.zeros((2, 24, 3))
                )
            },
            "sums to 1.1",
        ),
        (
            {"error_scenarios": cs.ErrorScenarios([1], np.zeros((1, 24, 1)), np.zeros((1, 24, 2)))},
            "rating_error_mw: has shape",
        ),
        ({"wind": 3}, "TypeError"),
    ],
)
def test_a_bad_answer_names_the_plug_in(simulate, prediction, message):
    with pytest.raises(
        cs.InputError, match=f"forecaster '.*Fixed' at 2019-01-04T18:00: .*{message}"
    ):
        simulate(forecaster=answering(**prediction))


@pytest.mark.parametrize(
    ("forecaster", "message"),
    [
        ("persistance", "did you mean 'persistence'"),
        ("nowhere.py:X", "no such plug-in file"),
        ("json:Nothing", "unknown name 'Nothing'"),
        ("case", "has no forecast tables"),
        ({"use": "persistence", "options": {"x": 1}}, "unexpected keyword argument 'x'"),
        ({"options": {"farm_eror": 1}}, "did you mean 'farm_error'"),
    ],
)
def test_a_bad_name_or_option_is_refused(simulate, forecaster, message):
    with pytest.raises(cs.InputError, match=message):
        simulate(forecaster=forecaster)


def test_persistence_repeats_the_last_hours_seen(simulate, corridor):
    seen = corridor.actual.renewable_mw[:, 0]
    assert farm(simulate(days=1, forecaster="persistence"))["forecast"].tolist() == [
        *seen[72:90],
        *seen[66:72],
    ]


def test_a_case_forecast_is_used_only_once_it_has_been_issued(simulate, corridor):
    day = corridor.start + timedelta(days=4)
    stored = [
        StoredForecast("renewable_mw", day - timedelta(hours=h), day, np.full((24, 1), 1.0 * h))
        for h in (3, 12, 7)
    ]
    case = attrs.evolve(corridor, forecasts=tuple(stored))
    assert set(farm(simulate(case=case, days=1))["forecast"]) == {7}
    with pytest.raises(cs.InputError, match="no forecast of renewable_mw for 2019-01-06T00:00"):
        simulate(case=case)
