import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from chauc_sim.conductor.annealing import Annealing, exponent_factor
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.depreciation import Depreciation
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.loss_of_life import ConductorSettings, LossOfLife, initial_lots_pct
from chauc_sim.lines.thermal import Thermal
from tests.builders import buses, steady_weather, two_buses

FINCH = Annealing(exponent_factor(CATALOGUE["Finch"], "strand_diameter"), corrosivity=1.17)
LOTS, HEAT, HOURS = st.floats(0, 60), st.floats(20, 700), st.floats(1e-3, 1e4)


@pytest.mark.parametrize(
    ("temperature_c", "hours", "paper_pct", "strand_pct"),
    [(100, 1e4, 3.50, 3.16), (125, 100, 10.13, 9.17), (150, 10, 11.14, 10.27)],
)
def test_meets_the_closed_form(temperature_c, hours, paper_pct, strand_pct):
    """Harvey's curve has no loss until one hour where A is 100, so a new conductor starts there."""
    for basis, expected_pct in (("conductor_diameter", paper_pct), ("strand_diameter", strand_pct)):
        aluminium = Annealing(exponent_factor(CATALOGUE["Finch"], basis), aluminium_share=1)
        a, k = (
            min(100, 134 - 0.24 * temperature_c),
            aluminium.exponent_factor * (temperature_c - 95) / 1000,
        )
        head_start_h = (a / 100) ** (1 / k)
        assert aluminium.lots_after_pct(0, temperature_c, hours - head_start_h) == pytest.approx(
            expected_pct, abs=0.005
        )


@given(LOTS, HEAT, HOURS)
def test_loss_never_falls(lots_pct, temperature_c, hours):
    assert lots_pct <= FINCH.lots_after_pct(lots_pct, temperature_c, hours) < 100


@given(LOTS, HEAT, HOURS, HOURS)
def test_splitting_an_exposure_changes_nothing(lots_pct, temperature_c, first_h, second_h):
    halfway_pct = FINCH.lots_after_pct(lots_pct, temperature_c, first_h)
    whole_pct = FINCH.lots_after_pct(lots_pct, temperature_c, first_h + second_h)
    assert FINCH.lots_after_pct(halfway_pct, temperature_c, second_h) == pytest.approx(
        whole_pct, abs=1e-7
    )


def test_nothing_is_lost_up_to_the_onset_and_a_new_conductor_ages_above_it():
    assert FINCH.lots_after_pct(2.0, np.array([20, 95, 95 + 1e-12]), 1e6).tolist() == [2, 2, 2]
    assert FINCH.lots_after_pct(0, 110, 1) > 0.1
    assert FINCH.lots_after_pct(0, 110, 1) == pytest.approx(FINCH.lots_after_pct(1e-9, 110, 1))


def test_depreciation_is_the_rise_in_hazard_and_survives_the_tail():
    hazard = norm.pdf([1, 4, 10], 10, 5) / norm.sf([1, 4, 10], 10, 5)
    assert Depreciation(1e6).cost_usd(1, 4) == pytest.approx(
        1e6 * (hazard[1] - hazard[0]) / hazard[2]
    )
    assert 0 < Depreciation(1e6, failure_deviation_pct=0.5).cost_usd(60, 61) < np.inf


@pytest.mark.parametrize("lots_pct", [0, 1, 6])
def test_the_piecewise_cost_is_convex_and_covers_the_exact_cost_at_its_breakpoints(lots_pct):
    grid = two_buses(Unit("g", "0", 0, 1), lines=(Line("a", "0", "1", 0.1, 1000),))
    loss_of_life, weather = (
        LossOfLife.of(grid, Thermal.of(grid), ConductorSettings()),
        steady_weather(grid, [0]),
    )
    curves = loss_of_life.curves(np.array([lots_pct]), weather, np.array([0]))
    width_mw, slope = curves.width_mw[0, 0, :-1], curves.slope_usd_per_mw[0, 0, :-1]
    flow_mw = loss_of_life.thermal.rating_mw(weather)[0] + np.cumsum(width_mw)
    _, exact_usd = loss_of_life.expose(
        lots_pct, loss_of_life.thermal.temperature_c(weather, flow_mw[:, None])
    )
    assert (np.diff(slope) >= 0).all()
    assert (np.cumsum(width_mw * slope) >= exact_usd[:, 0] * (1 - 1e-5)).all()
    assert width_mw[0] * slope[0] == pytest.approx(exact_usd[0, 0], rel=1e-3, abs=1e-6)


def test_the_chord_is_exact_at_95_and_150_c_and_too_cool_beyond():
    grid = two_buses(Unit("g", "0", 0, 1), lines=(Line("a", "0", "1", 0.1, 1000),))
    loss_of_life = LossOfLife.of(
        grid, Thermal.of(grid), ConductorSettings(temperature_model="chord")
    )
    weather = steady_weather(grid, [0], air_c=9.4, wind_m_s=2.7)
    mw_per_c = loss_of_life.curves(np.ones(1), weather, np.array([0])).width_mw[0, 0, 0] / 10
    rating_mw = loss_of_life.thermal.rating_mw(weather)
    assert loss_of_life.thermal.temperature_c(weather, rating_mw + 55 * mw_per_c) == pytest.approx(
        150
    )
    assert (
        95 + 0.5 * rating_mw / mw_per_c
        < loss_of_life.thermal.temperature_c(weather, 1.5 * rating_mw) - 40
    )


def test_initial_health_is_stated_or_seeded_around_the_mean():
    lines = [
        Line(str(n), "0", "1", 0.1, 100, initial_lots_pct=None if n else 7) for n in range(2000)
    ]
    grid = Grid(buses(2), tuple(lines), (Unit("g", "0", 0, 1),))
    one, again, other = (initial_lots_pct(grid, ConductorSettings(), seed) for seed in (1, 1, 2))
    assert one[0] == 7
    assert one[1:].mean() == pytest.approx(1, abs=0.03)
    assert (one == again).all()
    assert (one != other).any()
