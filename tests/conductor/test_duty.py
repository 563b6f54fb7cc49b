"""A long record's temperature, annealing and life, against plain loops and SciPy's integrator."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from chauc_sim.conductor import duty, heat_balance
from chauc_sim.conductor.annealing import Annealing
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.heat_balance import Weather

DRAKE, ANNEALING = CATALOGUE["Drake"], Annealing(0.572, aluminium_share=0.47)


def integrated_c(weather, current_a, start_c, seconds):
    def rise(_, t_c):
        return heat_balance.net_heating_w_m(DRAKE, weather, current_a, t_c) / 1308

    return solve_ivp(rise, (0, seconds), [start_c], rtol=1e-6).y[0, -1]


def test_pieces_join_up_as_one_integration_and_begin_afresh_after_a_gap():
    rng = np.random.default_rng(0)
    current_a, wind_m_s = rng.uniform(0, 1600, 110), rng.exponential(1, 110)
    current_a[30:33] = np.nan
    found = duty.heating(DRAKE, Weather(25, wind_m_s), current_a, 900)
    now_c = np.nan
    for n, (amps, wind) in enumerate(zip(current_a, wind_m_s, strict=True)):
        if np.isnan(amps):
            now_c = found.peak_c[n]
            assert np.isnan(now_c)
            continue
        if np.isnan(now_c):
            now_c = float(heat_balance.temperature_c(DRAKE, Weather(25, wind), amps))
        start_c, now_c = now_c, integrated_c(Weather(25, wind), amps, now_c, 900)
        assert found.start_c[n] == pytest.approx(start_c, abs=0.3)
        assert found.peak_c[n] == pytest.approx(max(start_c, now_c), abs=0.3)
    assert found.sample_h.sum() == pytest.approx(107 / 4)


@pytest.mark.parametrize("seconds", [300, 900, 3600])
@pytest.mark.parametrize("wind_m_s", [0, 0.6, 5])
def test_a_short_time_rating_reaches_its_temperature_on_time(seconds, wind_m_s):
    weather = Weather(30, wind_m_s, 90, 900)
    rated_a = heat_balance.short_time_ampacity_a(DRAKE, weather, 70, 125, seconds)
    assert integrated_c(weather, rated_a, 70, seconds) == pytest.approx(125, abs=0.1)


def test_lots_is_that_of_one_exposure_after_another():
    t_c, level, expected = np.random.default_rng(1).normal(105, 25, 1500), 0.0, []
    for each_c in t_c:
        expected.append(level := float(ANNEALING.lots_after_pct(level, each_c, 0.1)))
    found = duty.cumulative_lots_pct(ANNEALING, 0.0, t_c, np.full(len(t_c), 0.1))
    assert expected[-1] > 3 and found == pytest.approx(expected, abs=1e-6)


def test_life_at_one_temperature_is_harveys_curve_solved_for_time():
    hours = (98 / (100 - 10 / 0.47)) ** (1 / (0.572 * 55 / 1000))  # A is 98 at 150 C
    found = duty.repeats_left(ANNEALING, 0, 10, np.array([150.0]), np.array([1.0]))
    assert found == pytest.approx(hours, rel=1e-3)


def test_life_is_the_count_of_repeats_that_wears_it_out():
    t_c, hours = np.array([60, 120, 160.0, 145]), np.array([20, 3, 0.25, 1])
    repeated = duty.cumulative_lots_pct(ANNEALING, 2.0, np.tile(t_c, 2000), np.tile(hours, 2000))
    counted = np.searchsorted(repeated, 10) / 4
    assert 100 < counted < 2000
    assert duty.repeats_left(ANNEALING, 2, 10, t_c, hours) == pytest.approx(counted, abs=1)
    assert duty.repeats_left(ANNEALING, 2, 10, t_c[:1], hours[:1]) == np.inf
    assert duty.repeats_left(ANNEALING, 11, 10, t_c, hours) == 0
