"""Scores against those of `scoringrules`, and `cs.score` against a whole run."""

import numpy as np
import pandas as pd
import pytest
import scoringrules
from scipy.stats import norm

import chauc_sim as cs
from chauc_sim.forecast.scores import crps
from chauc_sim.grid.distributions import Quantiles

LEVELS = 0.05, 0.3, 0.5, 0.9
SETTINGS = {"dlr.lines": ["b", "a"], "market.recommit_hours": [12], "real_time.step_minutes": 30}
SETTINGS |= {"world.variation": 1, "qrf.trees": 5, "reserve.value_at_risk": 0}
SURPRISE = cs.HeatWave(at="2019-01-05T09:30", rise_c=5, planned=False)
GIVEN = {"start": "2019-01-05", "days": 1, "events": [SURPRISE]}


def normal(request):
    point_mw = request.default.rating_mw
    return cs.Prediction(rating_quantiles_mw={p: norm(point_mw, 40).ppf(p) for p in LEVELS})


def ensemble(request):
    factors = request.rng.lognormal(0, 0.3, (7, request.steps, 1))
    wind_m_s = factors * request.default.wind_speed_m_s[:, :1]
    return cs.Prediction(lines=["a"], ensemble={"wind_speed_m_s": wind_m_s})


@pytest.fixture(scope="module")
def run(corridor, tmp_path_factory):
    own = (
        cs.Strategy("normal", like="qrf", forecaster=normal),
        cs.Strategy("ensemble", forecaster=ensemble),
    )
    out = tmp_path_factory.mktemp("runs") / "scored"
    given = GIVEN | {"case": corridor, "settings": SETTINGS, "out": out, "workers": 1}
    return cs.run(strategies=["aar", "qrf", *own], **given)


def rows_of(frame, strategy, quantity):
    return frame[(frame["strategy"] == strategy) & (frame["quantity"] == quantity)]


def test_every_issue_can_be_had(run):
    every = rows_of(run.all_forecasts, "aar", "renewable_mw")
    leads_h = every.groupby("issued")["lead_h"].agg(["min", "max"])
    assert leads_h.to_numpy().tolist() == [[6, 29], [0, 11]]
    latest = every.drop_duplicates("time", keep="last").sort_values("time", ignore_index=True)
    assert rows_of(run.forecasts, "aar", "renewable_mw").reset_index(drop=True).equals(latest)
    for issue, rows in {"latest": latest, "all": every}.items():
        skill = run.skill("aar", issue=issue)
        assert issue in skill.columns.name
        mae_mw = (rows["forecast"] - rows["actual"]).abs().mean()
        assert skill.loc["farm_output_mw", ["mae", "crps"]].tolist() == pytest.approx([mae_mw] * 2)
    assert run.skill(issue="day_ahead").loc["rating_mw", "mean_lead_h"] == 17.5
    by_lead = (every["forecast"] - every["actual"]).groupby(every["lead_h"]).mean()
    found = run.skill(by="lead_h").loc["farm_output_mw", "bias"]
    pd.testing.assert_series_equal(found, by_lead, check_names=False)


def test_the_scores_of_quantiles_are_those_of_scoringrules(run):
    rows = rows_of(run.forecasts, "normal", "rating_mw")
    actual, point = rows["actual"].to_numpy(), rows["forecast"].to_numpy()
    quantiles = [norm(point, 40).ppf(level) for level in LEVELS]
    losses = list(map(scoringrules.quantile_score, [actual] * 4, quantiles, LEVELS))
    skill = run.skill("normal").loc["rating_mw"]
    assert skill["pinball"] == pytest.approx(np.mean(losses))
    exact = scoringrules.crps_normal(actual, point, 40.0).mean()
    assert skill["crps"] == pytest.approx(exact, rel=0.002)
    assert skill["coverage"] == np.mean((quantiles[0] <= actual) & (actual <= quantiles[-1]))
    assert skill["nominal_coverage"] == pytest.approx(0.85)

    (axis,) = cs.figures.reliability(run, issue="latest").axes
    (curve,) = (line for line in axis.lines if line.get_label() == "normal")
    assert curve.get_ydata() == pytest.approx([100 * np.mean(actual < each) for each in quantiles])


def test_an_ensembles_crps_is_that_of_scoringrules_on_the_lines_that_it_covers(run):
    members = run.table("ensemble_line").pivot(
        index=["event", "time"], columns="member", values="wind_speed_m_s"
    )
    rows = rows_of(run.all_forecasts, "ensemble", "wind_speed_m_s").query("asset == 'a'")
    exact = scoringrules.crps_ensemble(
        rows["actual"].to_numpy(), members.to_numpy(), estimator="nrg"
    )
    skill = run.skill("ensemble", issue="all", by="asset").loc["wind_speed_m_s"]
    assert skill.loc["a", "crps"] == pytest.approx(exact.mean(), rel=1e-5)
    assert skill.loc["b", "crps"] == skill.loc["b", "mae"] and np.isnan(skill.loc["b", "pinball"])


def test_weighted_scenarios_score_as_their_members_repeated():
    members, actual = np.array([3.0, 1.0, 7.0]), np.array([[2.5]])
    forecast = Quantiles.of_members(members.reshape(3, 1, 1), np.array([0.2, 0.7, 0.1]))
    exact = scoringrules.crps_ensemble(2.5, members.repeat([2, 7, 1]), estimator="nrg")
    assert crps(forecast, actual).item() == pytest.approx(exact)


def test_scores_with_no_market_are_those_of_the_run(run, corridor):
    forecasters = ["qrf", cs.Strategy("normal", like="qrf", forecaster=normal), ensemble]
    scores = cs.score(forecasters, case=corridor, settings=SETTINGS, by="lead_h", **GIVEN)
    for name in ("qrf", "normal", "ensemble"):
        expected = run.skill(name, by="lead_h")
        pd.testing.assert_frame_equal(scores.loc[name], expected, atol=1e-3)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"forecasters": []}, "give at least one"),
        ({"forecasters": [normal, normal]}, "two are named 'normal'"),
        ({"forecasters": "persistance"}, "did you mean 'persistence'"),
        ({"forecasters": None, "issue": "dayahead"}, "did you mean 'day_ahead'"),
        ({"forecasters": None, "by": "lead"}, "did you mean 'lead_h'"),
    ],
)
def test_a_bad_question_is_refused(corridor, given, message):
    with pytest.raises(cs.InputError, match=message):
        cs.score(case=corridor, **given)


def test_each_strategys_scores_stand_beside_its_saving(run):
    table = cs.tables.forecast_value(run).set_index("strategy")
    total_usd = run.totals["total_usd"]
    for name in ("qrf", "normal", "ensemble"):
        skill = run.skill(name, issue="day_ahead").loc["rating_mw"]
        assert table.loc[name, "crps_mw"] == skill["crps"] < skill["mae"]
        assert table.loc[name, "saving_usd"] == pytest.approx(total_usd["aar"] - total_usd[name])
    assert table.loc["aar", ["crps_mw", "saving_usd"]].isna().all()
    assert table["true_overload_mwh"].tolist() == run.totals["true_overload_mwh"].tolist()


def test_the_fan_chart_has_a_band_for_each_pair_of_quantiles(run):
    (axis,) = cs.figures.fan_chart(run, "b", "normal").axes
    assert [band.get_label() for band in axis.collections] == ["5 to 90 %", "30 to 50 %"]
    lowest_mw = axis.collections[0].get_paths()[0].vertices[:, 1].min()
    assert lowest_mw == pytest.approx(norm(axis.lines[0].get_ydata().min(), 40).ppf(0.05), abs=1e-3)
    assert "no quantiles" in cs.figures.fan_chart(run, strategy="aar").axes[0].get_title()


def test_every_line_of_the_log_names_its_strategy_and_every_table_has_its_key(run):
    for name in run.records.strategies:
        assert {line["strategy"] for line in run.records.log(name).events()} == {name}
    names = {folder.name for folder in run.path.glob("*/tables/*")}
    assert {"ensemble_line", "rating_quantiles_line", "schedule_binding"} <= names
    for name in names:
        rows, kind = run.table(name), name.rpartition("_")[2]
        rest = {"system": [], "binding": ["line", "contingency"]}.get(kind, [kind])
        rest += [key for key in ("level", "member", "scenario") if key in rows]
        assert not rows.duplicated(["strategy", "event", "time", *rest]).any(), name


@pytest.mark.thorough
@pytest.mark.usefixtures("coarse", "unpainted")
def test_the_example_trains_scores_and_values_a_model(example):
    scores, _ = example("boosted_quantiles.py", 2).split("crps_mw")
    crps_mw = {name: float(row[1]) for name, *row in map(str.split, scores.splitlines()[2:6])}
    assert crps_mw["perfect"] < 1 < crps_mw["boosted"] < crps_mw["climatology"]


@pytest.mark.thorough
def test_scores_with_no_market_are_those_of_a_run_with_sections(tmp_path):
    settings = {"dlr.lines": ["L4"], "world.section_km": 20, "solver.audit_every_days": 0}
    given = {"days": 2, "preset": "realistic", "settings": settings}
    run = cs.run(strategies=["dlr"], forecaster=normal, out=tmp_path / "run", workers=1, **given)
    pd.testing.assert_frame_equal(cs.score(normal, **given).loc["normal"], run.skill(), atol=1e-3)
