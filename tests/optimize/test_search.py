"""The search's shortcuts may change which schedule is found first, but never the optimum."""

import itertools
import re
from pathlib import Path

import attrs
import numpy as np
import pytest
from scipy.optimize import linprog

import chauc_sim as cs
from chauc_sim.grid.assets import Unit
from chauc_sim.optimize.commitment.budget import Budget
from chauc_sim.optimize.commitment.master import Master
from chauc_sim.optimize.commitment.search import _BranchAndPrice
from chauc_sim.optimize.commitment.separate_hours import is_separable
from chauc_sim.optimize.lp import mir
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.problem import ScheduleInForce
from chauc_sim.optimize.solve import commit
from chauc_sim.settings import ReserveSettings, SolverSettings
from tests.builders import problem_of, random_problem, secured, two_buses
from tests.seeds import seeds

SHORTCUTS = {
    "large network": {
        "grid.sizes._LARGE_BUSES": 0,
        "grid.sizes._UNITS_PER_SCALE": 3,
        "optimize.lp.limit_rows._ENTRIES_AT_ONCE": 40,
    },
    "every child abandoned": {"optimize.commitment.branching._ABANDON_ABOVE": 1e-9},
    "cuts dropped": {
        "optimize.lp.live_program._STALLED_ITERATIONS": 1,
        "optimize.lp.live_program._STALLED_PER_ROW": 0,
    },
    "few columns": {
        "optimize.commitment.restricted_master._NEARLY_MARGINAL_USD_PER_MW": 0,
        "optimize.commitment.restricted_master._SEGMENTS_PER_ROUND": 1,
        "optimize.commitment.master._OFFERS_PER_ROUND": 1,
    },
    "rounding up at once": {"optimize.commitment.search._STALLED_STEPS": 1},
}


@pytest.mark.parametrize("seed", seeds(2, 4))
def test_shortcuts_reach_the_optimum_of_the_extensive_form(seed, monkeypatch):
    problem = random_problem(seed, scenarios=2, units=8)
    optimum_usd = commit(problem, SolverSettings(method="extensive", gap=0.0)).objective_usd
    for name, constants in SHORTCUTS.items():
        with monkeypatch.context() as patch:
            for constant, value in constants.items():
                patch.setattr(f"chauc_sim.{constant}", value)
            found = commit(problem, SolverSettings(gap=0.0))
        both_usd = [found.objective_usd, found.bound_usd]
        assert both_usd == pytest.approx([optimum_usd] * 2, rel=1e-6), name


def test_a_search_ends_though_no_status_reads_as_integral(monkeypatch):
    problem, decisions, solves = random_problem(0, units=3), Master.decisions, itertools.count()
    best_usd = commit(problem, SolverSettings(gap=0.0)).objective_usd

    def blurred(master):
        assert next(solves) < 2000, "it is going round in circles"
        return decisions(master).clip(3e-6, 1 - 3e-6)

    monkeypatch.setattr(Master, "decisions", blurred)
    found = commit(problem, SolverSettings(work_limit=1))
    assert found.bound_usd <= best_usd + 1e-6 <= found.objective_usd + 2e-6


def optimum_and_bounds(problem):
    """The Pyomo model's optimum must be ours, and lie within the bounds of a hurried search."""
    optimum_usd = commit(problem, SolverSettings(method="extensive", gap=0.0)).objective_usd
    assert commit(problem, SolverSettings(gap=0.0)).objective_usd == pytest.approx(
        optimum_usd, rel=1e-6
    )
    rough = commit(problem, SolverSettings(work_limit=1))
    assert rough.bound_usd <= optimum_usd * (1 + 1e-7) <= rough.objective_usd * (1 + 2e-7)
    return optimum_usd


def with_units(problem, **fields):
    """Each field is a function of the unit."""
    units = tuple(
        attrs.evolve(unit, **{name: of(unit) for name, of in fields.items()})
        for unit in problem.grid.units
    )
    grid = attrs.evolve(problem.grid, units=units)
    stage = tuple(attrs.evolve(step, grid=grid) for step in problem.scenario_stage)
    return attrs.evolve(problem, grid=grid, scenario_stage=stage)


@pytest.mark.parametrize("within_ramps", [False, True])
@pytest.mark.parametrize("seed", seeds(3, 6))
@pytest.mark.thorough_after(1)
def test_slow_ramps_after_a_start_and_before_a_stop_keep_the_optimum(seed, within_ramps):
    slow = dict.fromkeys(("ramp_up_mw_per_h", "ramp_down_mw_per_h"), lambda u: 0.15 * u.max_mw)
    problem = random_problem(seed, units=4, steps=8)
    if not within_ramps:
        slow["ramps_from_minimum"] = lambda u: u.id in ("g0", "g1")
    problem = with_units(problem, min_up_h=lambda u: u.min_up_h + 2 * (seed % 3), **slow)
    if within_ramps:
        changes = {"reserve": ReserveSettings(), "reserve_mw": np.full(8, 45.0)}
        everyone = np.ones_like(problem.available)
        problem = attrs.evolve(problem, reserve_within_ramps=True, available=everyone, **changes)
    optimum_and_bounds(problem)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.thorough_after(2)
def test_hours_that_nothing_couples_have_the_same_optimum_apart(seed):
    limits = "ramp_up_mw_per_h", "ramp_down_mw_per_h", "startup_mw", "shutdown_mw"
    free = dict.fromkeys(limits, lambda _: None) | {"colder_starts_h_usd": lambda _: ()}
    free |= dict.fromkeys(("startup_usd", "shutdown_usd", "min_up_h", "min_down_h"), lambda _: 0)
    coupled = secured(random_problem(seed, scenarios=2 * (seed % 2), steps=3), seed)
    assert not is_separable(coupled)
    problem = with_units(coupled, **free)
    assert is_separable(problem)
    optimum_and_bounds(problem)


def test_mir_cuts_raise_the_bound_and_never_past_the_optimum(monkeypatch):
    closed = []
    for seed in range(10):
        problem = secured(random_problem(seed, scenarios=2 * (seed % 2), steps=3, units=6), seed)
        optimum_usd, bounds_usd = optimum_and_bounds(problem), []
        for rounds in (0, 12):
            with monkeypatch.context() as patch:
                patch.setattr("chauc_sim.optimize.commitment.search._MIR_ROUNDS", rounds)
                budget = Budget(SolverSettings(gap=0.0), bool(problem.scenario_stage))
                bounds_usd.append(_BranchAndPrice(problem, budget)._solve_root().bound_usd)
        assert bounds_usd[1] <= optimum_usd * (1 + 1e-7)
        closed.append((bounds_usd[1] - bounds_usd[0]) / max(optimum_usd - bounds_usd[0], 1))
    assert np.mean(closed) > 0.1


def test_a_mir_cut_holds_for_every_integer_solution():
    assert sum(map(checked_cuts, range(30))) > 10


def checked_cuts(seed):
    """By enumeration of four binaries, each the upper bound of a variable, and two slacks."""
    rng = np.random.default_rng(seed)
    size, indicator = rng.uniform(20, 100, 4), np.array([0, 1, 2, 3, -1, -1])
    lower, upper = np.array([0, 0, 0, 0, 0, 2.0]), np.append(size, [np.inf, 30])
    balance = np.concatenate([0.4 * size, np.ones(4), [1, -1]])
    matrix = np.array([balance, balance * rng.uniform(-1, 1, 10) * (np.arange(10) != 8)])
    rows = mir.Rows(matrix, np.array([rng.uniform(40, 200), 15]), np.array([True, False]))
    variable_bounds, cost = (
        np.hstack([-np.diag(size), np.eye(4), np.zeros((4, 2))]),
        rng.uniform(1, 9, 10),
    )

    def least(objective, statuses):
        bounds = [*statuses, *zip(lower, upper, strict=True)]
        limits = np.vstack([matrix[1:], variable_bounds]), np.append(15, np.zeros(4))
        return linprog(objective, *limits, matrix[:1], rows.bound[:1], bounds)

    relaxed = least(cost * np.repeat([60, 1, 50, 1], [4, 4, 1, 1]), [(0, 1)] * 4).x
    cuts = mir.cuts(rows, mir.Point(relaxed, 4, lower, upper, indicator), 3)
    for cut, bound in zip(cuts.matrix, cuts.bound, strict=True):
        assert cut @ relaxed > bound
        for statuses in itertools.product([(0, 0), (1, 1)], repeat=4):
            most = least(-cut, statuses)
            assert most.status == 2 or -most.fun <= bound + 1e-7
    return len(cuts.bound)


def test_the_manuals_three_units_have_the_bounds_that_it_gives():
    units = (
        Unit("A", "1", 50, 100, linear_usd_per_mwh=10),
        Unit("B", "1", 40, 100, "", 1000, 20, min_up_h=2, initial_mw=0),
        Unit("C", "1", 10, 30, linear_usd_per_mwh=60),
    )
    problem, exact = problem_of(two_buses(*units), [90, 120, 90]), SolverSettings(gap=0.0)
    assert commit(attrs.evolve(problem, relaxed=True), exact).objective_usd == pytest.approx(3680)
    root = _BranchAndPrice(problem, Budget(exact, False))._solve_root()
    assert root.bound_usd == pytest.approx(4000)
    assert commit(
        problem_of(two_buses(*units[:2]), [90, 120, 90]), exact
    ).objective_usd == pytest.approx(5800)


def test_a_long_solve_reports_its_progress(monkeypatch):
    monkeypatch.setattr("chauc_sim.optimize.commitment.budget._REPORT_EVERY_S", 0)
    told = []
    commit(random_problem(3, units=14, steps=8), SolverSettings(gap=1e-5), told.append)
    assert "no schedule yet" in told[0]
    unscheduled = ["no schedule yet" in line for line in told]
    assert unscheduled == sorted(unscheduled, reverse=True)
    assert re.fullmatch(r"after \d+ s: bound [\d,]+ \$, best [\d,]+ \$, gap 0\.\d+%", told[-1])


def test_a_fleet_of_large_units_is_solved_to_its_known_optimum(tmp_path):
    case = Path(__file__).parents[1] / "faults/lumpy"
    run = cs.run(case=case, strategies=["slr"], days=1, out=tmp_path / "run", workers=1)
    assert run.totals["day_ahead_usd"].iloc[0] == pytest.approx(194_766, rel=1e-4)
    assert run.totals["max_gap"].iloc[0] < 0.0035


def covering(rows, columns):
    rng, program = np.random.default_rng(0), Program()
    cost, matrix = rng.uniform(1, 2, columns), rng.random((rows, columns)) ** 3
    need = 0.4 * matrix.sum(axis=1)
    chosen = program.columns([True] * columns, cost, upper=1)
    program.rows([True] * rows, (matrix, chosen[None]), lower=need)
    return program, chosen, cost, matrix, need


def test_a_program_stops_at_its_ceiling_and_can_go_on():
    program, _, cost, matrix, need = covering(60, 80)
    optimum = linprog(cost, -matrix, -need, bounds=(0, 1)).fun
    assert not program.solve(optimum / 2)
    assert optimum / 2 <= program.objective < optimum
    assert program.solve(optimum * 1.01)
    assert program.objective == pytest.approx(optimum)


@pytest.mark.thorough
def test_an_audit_finds_what_a_hasty_search_lost():
    """Against the Pyomo model's optimum."""
    lost_usd, found_usd = [], []
    for seed in range(8):
        problem = random_problem(seed, units=8, steps=6)
        hasty = commit(problem, SolverSettings(gap=0.5), audit=True)
        assert hasty.objective_usd == commit(problem, SolverSettings(gap=0.5)).objective_usd
        best_usd = commit(problem, SolverSettings(method="extensive", gap=0.0)).objective_usd
        lost_usd.append(hasty.objective_usd - best_usd)
        found_usd.append(hasty.solver_loss_usd)
        assert 0 <= found_usd[-1] <= lost_usd[-1] + 0.01
    # Its work is limited too, so it may miss a little.
    assert sum(found_usd) > 0.9 * sum(lost_usd) > 100


def test_an_audit_keeps_to_its_effort_however_long_the_search_was():
    problem, settings = random_problem(3, units=14, steps=8), SolverSettings(audit_effort=0.5)
    first = _BranchAndPrice(problem, Budget(attrs.evolve(settings, work_limit=1), False))
    first.run(audit=False)
    search = _BranchAndPrice(problem, Budget(settings, False))
    search.run(audit=False)
    before = search._effort
    search._audit_loss_usd()
    # It finishes the node that it is on.
    assert 0.5 <= (search._effort - before) / first._effort < 0.8


def test_any_schedule_in_force_leaves_the_optimum_as_it_is():
    """Random statuses break minimum times and outages, and the limits name any contingency."""
    problem, exact = secured(random_problem(1, steps=4), 1), SolverSettings(gap=0.0)
    rng, lines = np.random.default_rng(0), len(problem.grid.lines)
    binding = np.array([[t, t % lines, t - 1, (-1) ** t] for t in range(4)])
    in_force = ScheduleInForce(rng.random(problem.available.shape) < 0.5, binding)
    found = commit(attrs.evolve(problem, in_force=in_force), exact)
    assert found.objective_usd == pytest.approx(commit(problem, exact).objective_usd)
