from datetime import date, datetime, timedelta

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy.stats import spearmanr

from chauc_sim.cases.synthetic import synthetic_case
from chauc_sim.forecast.error_model import GROWING, ErrorModel, ErrorSizes
from chauc_sim.forecast.history import RatingForest
from chauc_sim.forecast.learning import OtherDays, Window
from chauc_sim.forecast.scenario_reduction import reduce_scenarios, scrambled
from chauc_sim.forecast.statistics import correlation, deviation, mean
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.settings import ErrorScenarioSettings, MarketSettings, QrfSettings
from chauc_sim.store.kept import Kept

LEAD = timedelta(hours=6)


@pytest.mark.thorough
def test_the_error_model_meets_its_calibration_on_tx123bt(texas):
    case = texas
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
    levels = np.array([0.1, 0.5, 0.9])
    over = forest.quantiles(inputs[200:], levels) > actual[200:]
    assert over.mean(axis=(1, 2)) == pytest.approx(levels, abs=0.025)


def test_growing_errors_keep_their_size_a_day_ahead_and_grow_as_told(corridor):
    actual = corridor.actual[:162]
    starts = [corridor.start + timedelta(days=day) for day in range(100)]

    def errors(**sizes):
        model = ErrorModel(corridor.grid, ErrorSizes(**sizes), 0)
        days = [model.forecast(actual, start - LEAD, start) for start in starts]
        air = np.array([day.air_temperature_c for day in days]) - actual.air_temperature_c
        wind = np.log(np.array([day.wind_speed_m_s for day in days]) / actual.wind_speed_m_s)
        angle = np.array([day.wind_angle_deg for day in days]) - actual.wind_angle_deg
        return np.array([air, wind, angle]).var(axis=(1, 3))

    (air, wind, no_angle), (grown_air, grown_wind, angle) = errors(), errors(**GROWING)
    assert grown_air[:24].mean() == pytest.approx(air[:24].mean(), rel=0.02)
    assert grown_air[156] / air[156] == pytest.approx(1 + 6 * 0.17, rel=0.01)
    assert grown_wind[156] / wind[156] == pytest.approx(1 + 6 * 0.07, rel=0.01)
    assert np.sqrt(angle[:24].mean()) == pytest.approx(33, rel=0.05) and not no_angle.any()


def test_the_growth_is_that_of_meps_between_runs_for_the_same_hour(data):
    rows = pd.read_csv(data / "stations/meps_pairs.csv.gz", parse_dates=["issued_utc"])
    rows = rows.query("lead_h >= 3").assign(
        time=lambda r: r["issued_utc"] + pd.to_timedelta(r["lead_h"], "h"),
        air=lambda r: (r["temp_fc"] - r["temp_obs"]) ** 2,
        wind=lambda r: np.log(r["wind_fc"].clip(0.3) / r["wind_obs"].clip(0.3)) ** 2,
    )
    for name, known in (("air", rows.dropna(subset="air")), ("wind", rows.query("wind_obs > 0"))):
        pairs = known[["lead_h", name]]
        within = pairs - pairs.groupby([known["station"], known["time"]]).transform("mean")
        per_day = 24 * np.polyfit(within["lead_h"], within[name], 1)[0] / known[name].mean()
        assert per_day == pytest.approx(GROWING[f"{name}_growth_per_day"], abs=0.005)


def test_the_angles_error_is_how_far_open_stations_vanes_stray_from_their_regions(data):
    rows = pd.read_csv(data / "stations/vlinder_5min.csv.gz").query("stuck == 0")
    turn, m_s = np.radians(rows["direction_deg"]), rows["wind_kmh"] / 3.6
    x, y = (
        (m_s * part(turn)).groupby([rows["time_utc"].str[:13], rows["station"]]).mean().unstack()
        for part in (np.cos, np.sin)
    )
    strays = []
    for name in ("vlinder16", "vlinder21", "vlinder25"):
        region = np.arctan2(*(each.drop(columns=name).mean(axis=1) for each in (y, x)))
        off_deg = (np.degrees(np.arctan2(y[name], x[name]) - region) + 90) % 180 - 90
        strays.append(off_deg.where(np.hypot(x[name], y[name]) > 2))
    off_deg = pd.concat(strays, ignore_index=True)
    assert off_deg.std() == pytest.approx(GROWING["wind_angle_error_deg"], abs=0.5)
    assert off_deg.autocorr() == pytest.approx(0.6, abs=0.05)
