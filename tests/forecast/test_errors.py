from datetime import date, datetime, timedelta

import attrs
import numpy as np
import pytest
from scipy.stats import spearmanr

from chauc_sim.cases.synthetic import synthetic_case
from chauc_sim.forecast.error_model import ErrorModel, ErrorSizes
from chauc_sim.forecast.history import RatingForest
from chauc_sim.forecast.learning import OtherDays, Window
from chauc_sim.forecast.scenario_reduction import reduce_scenarios, scrambled
from chauc_sim.forecast.statistics import correlation, deviation, mean
from chauc_sim.importers.tx123bt.importer import read_tx123bt
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.settings import ErrorScenarioSettings, MarketSettings, QrfSettings
from chauc_sim.store.kept import Kept

LEAD = timedelta(hours=6)


def test_the_error_model_meets_its_calibration_on_tx123bt(data):
    case = read_tx123bt(data / "tx123bt/tx123bt-2019.zip")
    grid, actual, model = case.grid, case.actual, ErrorModel(case.grid, ErrorSizes(), seed=0)
    starts = [case.start + timedelta(days=day) for day in range(365)]
    days = [
        model.forecast(actual[case.between(start, 24)], start - LEAD, start) for start in starts
    ]
    forecast = attrs.evolve(
        actual,
        **{name: np.vstack([getattr(day, name) for day in days]) for name in actual.arrays()},
    )
    wind_mw = (forecast.renewable_mw - actual.renewable_mw)[:, grid.is_wind]
    rating_mw = Thermal.of(grid).rating_mw(forecast) - Thermal.of(grid).rating_mw(actual)
    assert (
        0.15
        <= wind_mw.sum(axis=1).std() / actual.renewable_mw[:, grid.is_wind].sum(axis=1).mean()
        <= 0.18
    )
    assert 1.7 <= (forecast.air_temperature_c - actual.air_temperature_c).std() <= 1.9
    rho = spearmanr(wind_mw, rating_mw).statistic[: wind_mw.shape[1], wind_mw.shape[1] :]
    at = grid.plant_bus[grid.is_wind, None]
    assert 0.35 <= rho[(at == grid.from_bus) | (at == grid.to_bus)].mean() <= 0.38
    assert rho.mean() == pytest.approx(0.04, abs=0.02)


def test_the_load_error_meets_its_calibration(corridor):
    model, actual = (
        ErrorModel(corridor.grid, ErrorSizes(), 0, load_error=0.025),
        corridor.actual[:24],
    )
    starts = [corridor.start + timedelta(days=day) for day in range(1500)]
    forecast_mw = [model.forecast(actual, start - LEAD, start).load_mw[:, -1] for start in starts]
    error = forecast_mw / actual.load_mw[:, -1] - 1
    assert np.abs(error).mean() == pytest.approx(0.025, rel=0.05)
    lagged = np.corrcoef(error[:, :-1].ravel(), error[:, 1:].ravel())[0, 1]
    assert lagged == pytest.approx(0.95, abs=0.006)


def test_a_draw_depends_on_seed_and_issue_time_but_not_on_the_horizon(corridor):
    def wind(seed, issued, steps=24):
        model = ErrorModel(corridor.grid, ErrorSizes(), seed)
        return model.forecast(corridor.actual[:steps], issued, issued + LEAD).renewable_mw[:24]

    now = datetime(2019, 1, 1, 18)
    assert wind(1, now) == pytest.approx(wind(1, now, steps=36))
    assert not np.allclose(wind(1, now), wind(2, now))
    assert not np.allclose(wind(1, now), wind(1, now + timedelta(days=1)))


def test_scenario_reduction_takes_extremes_first_then_the_farthest_and_weighs_by_neighbours():
    errors = np.array([0, 0.1, -0.1, 0.2, 10, -8, 4.0]).reshape(-1, 1, 1)
    settings = ErrorScenarioSettings(count=4, extreme_count=2, deviation_penalty=0)
    days, probability = reduce_scenarios(errors, 0 * errors, settings)
    assert errors[days].ravel().tolist() == [10, -8, 0.2, 4]
    assert probability == pytest.approx(np.array([1, 1, 4, 1]) / 7)
    _, penalised = reduce_scenarios(errors, 0 * errors, attrs.evolve(settings, deviation_penalty=1))
    assert penalised[0] < probability[0]
    assert penalised.sum() == pytest.approx(1)


def test_scenario_reduction_copes_with_few_days_and_with_no_error():
    errors = np.array([1, 1, -2.0]).reshape(-1, 1, 1)
    assert len(reduce_scenarios(errors, errors, ErrorScenarioSettings())[0]) == 2
    assert reduce_scenarios(0 * errors, 0 * errors, ErrorScenarioSettings())[1].tolist() == [1]


def test_errors_are_never_learnt_from_the_days_they_are_used_on():
    case = synthetic_case(days=100)
    use = None, date(2019, 2, 10), date(2019, 2, 10)
    long, usual = (Window.day_ahead(MarketSettings(look_ahead_h=hours)) for hours in (12, 0))
    days = OtherDays(case, Scenario(), long, None, Kept(case)).days(*use)
    assert date(2019, 1, 30) in days
    assert not [day for day in days if date(2019, 1, 31) <= day <= date(2019, 3, 1)]
    with_history = attrs.evolve(case, history=(date(2019, 1, 1), date(2019, 1, 9)))
    assert len(OtherDays(with_history, Scenario(), usual, None, Kept(with_history)).days(*use)) == 9


def test_scrambling_breaks_a_correlation_and_keeps_the_marginal():
    rng = np.random.default_rng(0)
    farm_mw, probability = rng.normal(size=(20, 24)), rng.dirichlet(np.full(20, 5))
    line_mw = farm_mw + rng.normal(size=(20, 24))
    farm, before, after = (
        x.reshape(-1, 1) for x in (farm_mw, line_mw, scrambled(line_mw, farm_mw, probability, rng))
    )
    weight = probability.repeat(24)
    assert correlation(farm, before, weight) > 0.6
    assert abs(correlation(farm, after, weight)) < 0.02
    assert deviation(after, weight) == pytest.approx(
        np.sqrt(np.cov(before[:, 0], aweights=weight, ddof=0)), rel=0.03
    )
    assert mean(after, weight) == pytest.approx(np.average(before[:, 0], weights=weight), abs=0.03)


def test_the_forest_over_estimates_about_as_often_as_asked_out_of_sample():
    rng = np.random.default_rng(0)
    inputs = rng.uniform(1, 2, (300, 20, 5))
    inputs[..., 1:3] = inputs[..., :1] + 0.1 * inputs[..., 1:3]  # as wind and rating go together
    actual = inputs[..., 0] * np.exp(0.1 * rng.normal(size=(300, 20)))
    forest = RatingForest(inputs[:200], actual[:200], QrfSettings(trees=20), seed=0)
    assert (forest.quantile(inputs[200:]) > actual[200:]).mean() == pytest.approx(0.1, abs=0.025)
