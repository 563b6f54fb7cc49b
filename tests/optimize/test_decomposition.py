import itertools

import attrs
import numpy as np
import pytest
from scipy.optimize import linprog

from chauc_sim.grid.assets import Line, Unit
from chauc_sim.optimize.solve import commit
from chauc_sim.settings import SolverSettings
from chauc_sim.support.errors import SolveError
from tests.builders import problem_of, random_problem, two_buses
from tests.seeds import seeds

EXACT = SolverSettings(gap=0.0)
REFERENCE = SolverSettings(method="extensive", gap=0.0)
BOTH = pytest.mark.parametrize("settings", [EXACT, REFERENCE], ids=["decomposition", "extensive"])


@pytest.mark.parametrize(("preset", "scenarios"), [("default", 0), ("default", 3), ("paper", 3)])
@pytest.mark.parametrize("seed", seeds(2, 20))
def test_agrees_with_the_extensive_form_and_never_overstates_its_bound(seed, preset, scenarios):
    problem = random_problem(seed, preset, scenarios)
    optimum_usd = commit(problem, REFERENCE).objective_usd
    exact = commit(problem, EXACT)
    assert exact.objective_usd == pytest.approx(optimum_usd, rel=1e-6)
    assert exact.gap < 1e-6
    for settings in (SolverSettings(), SolverSettings(gap=0.05), SolverSettings(work_limit=1)):
        rough = commit(problem, settings)
        assert rough.bound_usd <= optimum_usd * (1 + 1e-7) <= rough.objective_usd * (1 + 2e-7)


@pytest.mark.parametrize("seed", range(4))
def test_ramps_on_total_output_agree_too(seed):
    problem = attrs.evolve(random_problem(seed), ramp_total_output=True)
    assert commit(problem, EXACT).objective_usd == pytest.approx(
        commit(problem, REFERENCE).objective_usd, rel=1e-6
    )


def test_a_tighter_gap_is_honoured_by_searching_on():
    problem = random_problem(3, units=14, steps=8)
    loose, tight = (commit(problem, SolverSettings(gap=gap)) for gap in (0.2, 1e-5))
    assert tight.gap <= 1e-5 < loose.gap


def cheapest_by_enumeration(units, load_mw, limit_mw):
    """Try every commitment. Units at bus 0 reach the load through one line."""
    steps, best = len(load_mw), np.inf
    for flat in itertools.product([0, 1], repeat=steps * len(units)):
        on, fixed_usd = np.reshape(flat, (len(units), steps)), 0.0
        for unit, row in zip(units, on, strict=True):
            history = [int(unit.initial_mw > 0)] * int(unit.initial_hours) + list(row)
            runs = [(status, len(list(run))) for status, run in itertools.groupby(history)]
            for status, hours in runs[:-1]:
                if hours < (unit.min_up_h if status else unit.min_down_h):
                    fixed_usd = np.inf
                starts = [usd for h, usd in unit.start_costs_h_usd if hours >= h]
                fixed_usd += unit.shutdown_usd if status else starts[-1]
            fixed_usd += unit.no_load_usd_per_h * row.sum()
        if fixed_usd >= best:
            continue
        hourly = np.eye(steps)
        result = linprog(
            np.repeat([unit.linear_usd_per_mwh for unit in units] + [3500], steps),
            A_ub=np.hstack([hourly * (unit.bus == "0") for unit in units] + [0 * hourly]),
            b_ub=np.full(steps, limit_mw),
            A_eq=np.tile(hourly, len(units) + 1),
            b_eq=load_mw,
            bounds=[
                (u.min_mw * x, u.max_mw * x) for u, row in zip(units, on, strict=True) for x in row
            ]
            + [(0, None)] * steps,
        )
        best = min(best, fixed_usd + result.fun) if result.success else best
    return best


@BOTH
@pytest.mark.thorough_after(1)
def test_a_tiny_case_agrees_with_enumeration(settings):
    def unit(name, bus, low, high, price, **more):
        return Unit(name, bus, low, high, no_load_usd_per_h=150, linear_usd_per_mwh=price, **more)

    units = (
        unit(
            "base", "0", 50, 150, 12, startup_usd=900, min_down_h=2, initial_mw=80, initial_hours=5
        ),
        unit(
            "mid",
            "1",
            30,
            80,
            25,
            startup_usd=100,
            colder_starts_h_usd=((2, 700),),
            min_up_h=2,
            shutdown_usd=40,
            initial_mw=0,
            initial_hours=1,
        ),
        unit("peak", "1", 5, 60, 45, startup_usd=60, initial_mw=0, initial_hours=3),
    )
    load_mw = [125, 215, 60, 150]
    grid = two_buses(*units, lines=(Line("a", "0", "1", 0.1, 110),))
    found = commit(problem_of(grid, load_mw), settings)
    assert found.objective_usd == pytest.approx(cheapest_by_enumeration(units, load_mw, 110))


@BOTH
def test_parallel_lines_share_flow_by_reactance(settings):
    lines = Line("a", "0", "1", 0.1, 100), Line("b", "0", "1", 0.2, 100)
    grid = two_buses(Unit("g", "0", 0, 500, linear_usd_per_mwh=10), lines=lines)
    result = commit(problem_of(grid, [200]), settings)
    assert result.flow_mw[0] == pytest.approx([100, 50])
    assert result.shed_mw.sum() == pytest.approx(50)


@BOTH
def test_slacks_keep_an_impossible_day_feasible(settings):
    stuck = Unit("g", "0", 80, 100, min_up_h=48, initial_mw=90, initial_hours=1)
    problem = attrs.evolve(problem_of(two_buses(stuck), [50, 130]), reserve_mw=np.array([0, 25.0]))
    result = commit(problem, settings)
    assert result.over_generation_mw.sum(axis=1) == pytest.approx([30, 0])
    assert result.shed_mw.sum(axis=1) == pytest.approx([0, 30])
    assert result.reserve_shortfall_mw == pytest.approx([0, 25])


@BOTH
def test_a_slow_unit_can_trip_and_restart(settings):
    slow = Unit("g", "0", 72, 100, ramp_up_mw_per_h=4, ramp_down_mw_per_h=4, initial_mw=100)
    available = np.array([[True], [False], [True], [True]])
    result = commit(problem_of(two_buses(slow), [100] * 4, available=available), settings)
    assert result.output_mw[:, 0] == pytest.approx([100, 0, 76, 80])


@BOTH
def test_a_quadratic_cost_approaches_its_closed_form(settings):
    units = [Unit(n, "1", 0, 100, quadratic_usd_per_mw2h=c) for n, c in (("a", 0.1), ("b", 0.3))]
    result = commit(problem_of(two_buses(*units), [100]), settings)
    assert result.output_mw[0] == pytest.approx([75, 25])  # equal marginal costs
    assert result.objective_usd == pytest.approx(0.1 * 75**2 + 0.3 * 25**2)


def test_a_solver_that_stops_empty_handed_is_a_clear_failure():
    with pytest.raises(SolveError, match="no solution"):
        commit(random_problem(0, scenarios=3), attrs.evolve(REFERENCE, time_limit_s=1e-9))


def test_the_decomposition_has_a_schedule_at_any_time_limit():
    result = commit(random_problem(0, scenarios=3), SolverSettings(time_limit_s=1e-9))
    assert result.output_mw.sum() > 0
    assert np.isfinite(result.bound_usd)
