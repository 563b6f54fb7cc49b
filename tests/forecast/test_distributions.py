"""Quantiles and ensembles: how they are checked, scheduled to, drawn from and logged."""

from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm, spearmanr

import chauc_sim as cs
from chauc_sim.forecast.answer import Answer
from chauc_sim.forecast.checks import checked
from chauc_sim.forecast.coupling import error_scenarios, shuffled
from chauc_sim.forecast.history import ErrorHistory, Trajectory
from chauc_sim.grid.distributions import Quantiles
from chauc_sim.lines.thermal import Thermal
from chauc_sim.settings import ErrorScenarioSettings, QrfSettings

START = datetime(2019, 1, 5)
ONES = np.ones((24, 1))


def normal(levels=(0.05, 0.5, 0.95)):
    """A rating of 400 MW, give or take 50, on line a."""
    quantiles = {level: norm(400, 50).ppf(level) * ONES for level in levels}
    return cs.Prediction(lines=["a"], rating_quantiles_mw=quantiles)


@pytest.fixture
def answer(corridor):
    def of(**prediction):
        past, rng = corridor.actual[:90], np.random.default_rng(0)
        request = cs.ForecastRequest(corridor.grid, START, START, 24, past, rng)
        given = checked(cs.Prediction(**prediction), request, None)
        return Answer(given, corridor.actual[96:120], Thermal.of(corridor.grid))

    return of


def limits(run, strategy, line):
    rows = run.table("schedule_line")
    return rows[(rows["strategy"] == strategy) & (rows["line"] == line)]["limit_mw"].to_numpy()


def test_strategies_schedule_to_the_quantiles_and_draw_from_them(simulate):
    def rare(known):
        return known.quantile_at(0.01) if known.day_ahead else known.dynamic

    run = simulate(
        *("qrf", "cha", cs.Strategy("rare", ratings=rare)),
        days=1,
        forecaster=lambda request: normal(),
        settings={"qrf.confidence": 0.8},
    )
    assert limits(run, "qrf", "a") == pytest.approx(norm(400, 50).ppf(0.2))
    assert limits(run, "rare", "a") == pytest.approx(norm(400, 50).ppf(0.01))
    assert limits(run, "cha", "a") == pytest.approx(0.8 * 400)

    data = run.events.query("type == 'Forecast' and strategy == 'cha'")["data"].item()
    drawn = run.table("error_scenarios_line").query("time == time.min()")
    drawn = drawn.assign(weight=data["probability"]).sort_values("rating_error_mw", ascending=False)
    levels = drawn["weight"].cumsum() - drawn["weight"] / 2
    assert (400 - drawn["rating_error_mw"]).to_numpy() == pytest.approx(norm(400, 50).ppf(levels))

    logged = run.table("rating_quantiles_line")
    assert len(logged) == 3 * 3 * 24 and set(logged["line"]) == {"a"}
    assert logged["rating_mw"].to_numpy() == pytest.approx(norm(400, 50).ppf(logged["level"]))
    assert (run.table("forecast_line").query("line == 'b'")["rating_mw"] > 500).all()


@pytest.mark.thorough
def test_the_forest_covers_the_lines_that_the_forecaster_leaves_out(simulate):
    settings = {"dlr.lines": ["a", "b"], "qrf.trees": 5, "qrf.confidence": 0.99}
    with pytest.warns(UserWarning, match="quantile at 0.01, .* from 0.05 to 0.95, so it is extrap"):
        run = simulate("qrf", days=1, forecaster=lambda request: normal(), settings=settings)
    assert limits(run, "qrf", "a") == pytest.approx(norm(400, 50).ppf(0.01))
    forest = run.table("rating_quantiles_line").query("line == 'b' and level == 0.05")
    assert (limits(run, "qrf", "b") <= forest["rating_mw"]).all() and len(forest) == 24

    rule = cs.Strategy("rule", ratings=lambda known: known.quantile_at(0.1))
    with pytest.raises(cs.InputError, match="has no quantiles for line 'b'"):
        simulate(rule, days=1, forecaster=lambda request: normal(), settings=settings)


@pytest.mark.thorough
def test_an_ensemble_is_logged_whole_and_its_members_are_the_scenarios(simulate, corridor):
    winds_m_s, outputs_mw = [0.5, 1.0, 3.0], [100, 200, 600]

    def ensemble(request):
        members = [
            cs.Prediction(wind_speed_m_s=m_s * ONES, renewable_mw=mw * ONES)
            for m_s, mw in zip(winds_m_s, outputs_mw, strict=True)
        ]
        return cs.Prediction(lines=["a"], ensemble=members)

    run = simulate("cha", days=1, forecaster=ensemble)
    first = "time == time.min()"
    assert run.table("ensemble_line").query(first)["wind_speed_m_s"].tolist() == winds_m_s
    assert run.table("ensemble_plant").query(first)["renewable_mw"].tolist() == outputs_mw
    assert run.table("wind_quantiles_line").query(first)["wind_speed_m_s"].tolist() == winds_m_s
    farm = run.table("error_scenarios_plant").query(first)["renewable_error_mw"]
    assert farm.tolist() == [200, 100, -300]
    rating_mw = run.table("rating_quantiles_line").query(first)["rating_mw"].to_numpy()
    line = run.table("error_scenarios_line").query(first)["rating_error_mw"]
    assert line.to_numpy() == pytest.approx(rating_mw[1] - rating_mw)


def test_own_error_scenarios_are_logged_scored_and_scheduled_to_without_cha(simulate):
    errors_mw = np.linspace(-100, 100, 5)[:, None, None] * np.ones((5, 24, 3))
    scenarios = cs.ErrorScenarios(np.full(5, 0.2), np.zeros((5, 24, 1)), errors_mw)
    given = cs.Prediction(rating_mw=np.full((24, 3), 500.0), error_scenarios=scenarios)
    run = simulate("qrf", days=1, forecaster=lambda request: given)
    logged = run.table("error_scenarios_given_line")
    assert logged["rating_error_mw"].tolist() == errors_mw.ravel().tolist()
    assert set(limits(run, "qrf", "a")) == {400}
    assert run.skill().loc["rating_mw", "nominal_coverage"] == pytest.approx(4 / 6)


def test_quantiles_of_wind_give_those_of_the_rating(answer, corridor):
    winds = {level: pd.DataFrame({"c": [m_s] * 24}) for level, m_s in ((0.9, 4), (0.1, 1))}
    found = answer(wind_speed_quantiles_m_s=winds)
    assert found.conditions.wind_speed_m_s[:, 2] == pytest.approx(2.5)
    assert (
        found.conditions.wind_speed_m_s[:, 0] == corridor.actual.wind_speed_m_s[96:120, 0]
    ).all()
    at_1_m_s = answer(wind_speed_m_s=np.ones((24, 3))).rating_mw
    assert found.rating_quantiles.at(0.1)[:, 2] == pytest.approx(at_1_m_s[:, 2])
    assert found.rating_quantiles.covered.tolist() == [False, False, True]


def test_one_low_quantile_is_no_point_forecast_and_gives_no_other_level(answer):
    found = answer(lines=["a"], rating_quantiles_mw={0.1: 250 * ONES})
    assert (found.rating_mw == answer().rating_mw).all()
    assert (found.rating_quantiles.at(1 - 0.9)[:, 0] == 250).all()
    with pytest.raises(cs.InputError, match=r"only the quantile at 0\.1, and one at 0\.05"):
        found.rating_quantiles.at(0.05)


def test_arrays_follow_the_order_of_the_lines_that_are_named(answer):
    found = answer(lines=["c", "a"], rating_mw=np.tile([700, 350], (24, 1)))
    assert found.rating_mw[0].tolist() == [350, answer().rating_mw[0, 1], 700]


def member(m_s=1.0, **more):
    return cs.Prediction(wind_speed_m_s=np.full((24, 3), m_s), **more)


@pytest.mark.parametrize(
    ("prediction", "message"),
    [
        (
            {"lines": ["b"], "rating_quantiles_mw": {0.5: 400 * ONES, 0.1: 450 * ONES}},
            "rating_quantiles_mw: the quantiles cross for line 'b' at 2019-01-05T00:00: 450 at "
            "level 0.1 is above 400 at level 0.5",
        ),
        ({"rating_quantiles_mw": {5: ONES}}, "between 0 and 1, such as 0.05 for 5 %, not 5"),
        ({"rating_quantiles_mw": np.ones((3, 24, 3))}, "must map each level"),
        ({"rating_quantiles_mw": {0.5: ONES}}, r"level 0.5: rating_mw: has shape \(24, 1\)"),
        ({"wind_speed_quantiles_m_s": {0.1: -np.ones((24, 3))}}, "-1 is outside 0 to 120"),
        (
            {
                "rating_quantiles_mw": {
                    n / 3: pd.DataFrame(ONES, columns=["ab"[n - 1]]) for n in (1, 2)
                }
            },
            "every level must cover the same lines",
        ),
        ({"lines": ["a"], "rating_mw": np.nan * ONES}, "line 'a' .* is missing"),
        ({"lines": ["a", "b"], "rating_mw": ONES}, "steps by the lines in `lines` is"),
        ({"lines": "ab", "rating_mw": ONES}, "lines: must be a list"),
        ({"lines": ["a", "a"]}, "named twice"),
        ({"rating_mw": pd.DataFrame(ONES, columns=["z"])}, "unknown line 'z'"),
        ({"ensemble": [member()]}, "at least two members"),
        ({"ensemble": [member(), member(-1)]}, "member 2: wind_speed_m_s: line 'a'"),
        ({"ensemble": [member(), member(renewable_mw=ONES)]}, "all must give the same"),
        ({"ensemble": {"wind_speed_m_s": np.ones((24, 3))}}, "members by steps by assets"),
        ({"ensemble": [member()] * 2, "rating_quantiles_mw": {}}, "either it or quantiles"),
    ],
)
def test_a_bad_distribution_is_refused(answer, prediction, message):
    with pytest.raises(cs.InputError, match=message):
        answer(**prediction)


def test_the_shuffle_has_the_forecasts_marginals_and_the_templates_rank_correlations():
    rng, levels = np.random.default_rng(0), np.array([0.1, 0.5, 0.9])
    farm_mw = rng.normal(size=(200, 1, 1)) + rng.normal(size=(200, 4, 1))
    past_mw = farm_mw * [1, -1, 1] + rng.normal(size=(200, 4, 3))
    values = norm.ppf(levels)[:, None, None] * [50, 10, np.nan] + np.full((4, 1), 400)
    template = cs.ErrorScenarios(np.full(200, 1 / 200), farm_mw, past_mw)
    drawn_mw = shuffled(template, Quantiles(levels, values), np.full((4, 3), 400)).rating_error_mw
    assert drawn_mw.std(axis=0)[:, :2] == pytest.approx(np.tile([50, 10], (4, 1)), rel=0.01)
    assert (drawn_mw[..., 2] == past_mw[..., 2]).all()
    before, after = (
        spearmanr(np.dstack([farm_mw, each]).reshape(200, -1)).statistic
        for each in (past_mw, drawn_mw)
    )
    assert after == pytest.approx(before)


def history_of(corridor, errors_mw, count=20):
    """Days on which the farm and line a erred alike."""
    days = [
        Trajectory(START, mw * ONES, mw * ONES, np.zeros((24, 3)), None, None) for mw in errors_mw
    ]
    settings = ErrorScenarioSettings(count=count), QrfSettings(), 0
    return ErrorHistory(corridor.grid, np.array([0]), days, *settings)


def test_an_ensemble_of_weather_alone_meets_the_farms_errors_of_like_days(answer, corridor):
    found = answer(ensemble={"wind_speed_m_s": np.multiply.outer([3, 1, 2], np.ones((24, 3)))})
    errors = error_scenarios(found, history_of(corridor, [0, 90, -90]), np.arange(24))
    assert errors.renewable_error_mw[:, 0, 0].tolist() == [-90, 90, 0]
    assert np.sign(errors.rating_error_mw[:, 0]).tolist() == [[-1, 0, 0], [1, 0, 0], [0, 0, 0]]
    fewer = error_scenarios(found, history_of(corridor, [0, 90, -90], count=2), np.arange(24))
    assert sorted(fewer.renewable_error_mw[:, 0, 0]) == [-90, 90]


def test_with_no_past_errors_all_hours_err_together(answer, corridor):
    found = answer(lines=["a"], rating_quantiles_mw=normal().rating_quantiles_mw)
    errors = error_scenarios(found, history_of(corridor, [], count=2), np.arange(24))
    expected_mw = np.outer(norm(0, 50).ppf([0.75, 0.25]), np.ones(24))
    assert errors.rating_error_mw[..., 0] == pytest.approx(expected_mw)
