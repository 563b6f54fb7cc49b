"""Real time with units in states of their own."""

import itertools

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.optimize.checker import check_dispatch
from chauc_sim.optimize.problem import UnitState
from chauc_sim.optimize.real_time.schedule_tracker import ScheduleTracker
from chauc_sim.optimize.solve import commit, dispatch
from chauc_sim.settings import RealTimeSettings, SolverSettings
from chauc_sim.support.errors import CheckError
from tests.builders import case_of, random_problem, random_unit, secured, two_buses

TRUE_COST = {"forecaster": "perfect", "dlr.lines": [], "real_time.true_cost": True}
STARTS = TRUE_COST | {"real_time.starts": True}
BASE = Unit("base", "1", 0, 100, linear_usd_per_mwh=10)
QUICK = Unit(
    "quick", "1", 10, 50, linear_usd_per_mwh=50, startup_usd=300, initial_mw=0, start_minutes=10
)


def surge(hour, hours, factor):
    at = f"2019-01-01T{hour:02}:00"
    return cs.LoadChange(
        at=at, until=f"2019-01-01T{hour + hours:02}:00", factor=factor, planned=False
    )


def hourly(run, unit, column="output_mw"):
    return run.dispatch.query("unit == @unit")[column].round(6).tolist()


@pytest.fixture
def day(simulate):
    def run(units, load_mw, *events, settings=STARTS, **more):
        case = case_of(two_buses(*units), load_mw)
        given = {"case": case, "start": "2019-01-01", "days": len(load_mw) // 24, "events": events}
        return simulate("slr", settings=settings | more, **given)

    return run


@pytest.mark.parametrize("true_cost", [True, False])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.thorough_after(6)
def test_the_fast_dispatch_agrees_with_the_pyomo_model(seed, true_cost):
    problem = secured(random_problem(seed, scenarios=1, units=7, steps=4), seed, true_cost)
    units = tuple(attrs.evolve(unit, start_minutes=30) for unit in problem.grid.units)
    grid = attrs.evolve(problem.grid, units=units)
    light = attrs.evolve(problem, scenario_stage=(), load_mw=0.6 * problem.load_mw)
    schedule, state = commit(light, SolverSettings()), UnitState.initial(grid)
    tracker = ScheduleTracker(grid, 4, RealTimeSettings(true_cost, starts=True))
    for t, step in enumerate(problem.scenario_stage):
        plan = tracker.plan(schedule.on[t:] > 0, schedule.output_mw[t:], problem.available[t:])
        setpoint = tracker.setpoint(state, plan, problem.renewable_mw[t], schedule.shed_mw[t])
        step, costs_usd = (
            attrs.evolve(step, grid=grid, load_mw=step.load_mw[0], loss_of_life=None),
            [],
        )
        for method in ("decomposition", "extensive"):
            done = dispatch(step, setpoint, SolverSettings(method=method, gap=0.0))
            called = (done.on > setpoint.on) | (done.output_mw > setpoint.ceiling_mw + 1e-6)
            costs_usd.append(
                done.reserve_usd
                + tracker.fleet.fuel_usd(done.on, done.on * setpoint.output_mw).sum()
                + (setpoint.fast_starts.usd[called].sum() if setpoint.fast_starts else 0)
                + 3500 * done.shed_mw.sum()
                + 1e4 * done.over_generation_mw.sum()
                + 5000 * (np.abs(done.flow_mw) - step.limit_mw[0]).clip(0).sum()
                + step.security.usd_per_mwh * done.insecure_mw.sum()
            )
        assert costs_usd[0] == pytest.approx(costs_usd[1], rel=1e-6, abs=0.3)
        state = state.after(done.on[None] > 0, done.output_mw[None])


@pytest.mark.parametrize(("seed", "minutes"), [(0, 60), (1, 15), (2, 60), (3, 30)])
@pytest.mark.thorough_after(1)
def test_the_total_is_what_was_burnt_and_started_and_every_unit_keeps_its_rules(
    simulate, seed, minutes
):
    """Recomputed from the log and the units' own fields, under large load errors."""
    rng = np.random.default_rng(seed)
    units = [
        attrs.evolve(random_unit(rng, f"g{i}", "1"), start_minutes=[10, None, 50][i % 3])
        for i in range(7)
    ]
    grid = Grid(two_buses(BASE).buses, two_buses(BASE).lines, tuple(units))
    case = case_of(grid, 350 + 200 * np.sin(np.arange(96) / 4))
    settings = {"preset": "realistic", "world.load_error": 0.15, "reserve.value_at_risk": 0}
    settings["real_time.step_minutes"] = minutes
    run = simulate(case=case, start="2019-01-02", settings=settings | {"solver.work_limit": 30})

    total_usd = 3500 * run.prices["shed_mw"].sum() * (step_h := minutes / 60)
    for unit in units:
        on, mw = (np.array(hourly(run, unit.id, column)) for column in ("on", "output_mw"))
        total_usd += step_h * on @ np.interp(mw, *unit.fuel_points(4))
        was_on = on[0] if unit.initial_mw is None else unit.initial_mw > 0
        history = [was_on] * int((unit.initial_hours or 99) / step_h) + list(on)
        for status, hours in [
            (k, step_h * len(list(run))) for k, run in itertools.groupby(history)
        ][:-1]:
            assert hours >= (unit.min_up_h if status else unit.min_down_h)
            start_usd = max(usd for h, usd in unit.start_costs_h_usd if hours >= h)
            total_usd += unit.shutdown_usd if status else start_usd
        # An hour's first step may make the schedule's own move, but no hour more than its ramp.
        above_mw = (mw - on * unit.min_mw).reshape(-1, 60 // minutes)
        rise_mw = np.append(np.diff(above_mw) / step_h, np.diff(above_mw[:, -1]))
        assert rise_mw.max() <= (unit.ramp_up_mw_per_h or np.inf) + 1e-3
        assert -rise_mw.min() <= (unit.ramp_down_mw_per_h or np.inf) + 1e-3
        assert (mw[1:][np.diff(on) > 0] <= (unit.startup_mw or np.inf) + 1e-3).all()
        assert (mw[:-1][np.diff(on) < 0] <= (unit.shutdown_mw or np.inf) + 1e-3).all()
    totals = run.totals.loc["dlr"]
    parts = ["day_ahead_usd", "reserve_usd", "load_shed_usd", "depreciation_usd"]
    assert totals["total_usd"] == pytest.approx(totals[parts].sum())
    assert totals["total_usd"] == pytest.approx(total_usd)
    assert run.dispatch["on"].sum() * step_h != run.commitments["on"].sum()


def test_a_unit_ramps_from_its_last_output_and_not_from_its_schedule(day):
    slow = attrs.evolve(BASE, ramp_up_mw_per_h=10, ramp_down_mw_per_h=50)
    run = day([slow], [50] * 24, surge(5, 4, 1.6), settings=TRUE_COST)
    assert hourly(run, "base")[4:10] == [50, 60, 70, 80, 80, 50]
    assert run.totals["reserve_usd"].item() == pytest.approx(10 * (10 + 20 + 30 + 30))


@pytest.mark.parametrize(
    ("change", "starts"),
    [
        ({}, 1),
        ({"start_minutes": 60}, 1),
        ({"startup_usd": 34_000}, 1),  # against 10 MWh of lost load, which is 35,000 $
        ({"startup_usd": 35_000}, 0),
        ({"min_up_h": 3, "no_load_usd_per_h": 12_000}, 0),
        ({"min_down_h": 12, "initial_hours": 1}, 0),
    ],
)
def test_a_unit_starts_only_if_it_can_and_that_is_cheaper(day, change, starts):
    units, settings = [BASE, attrs.evolve(QUICK, **change)], {"real_time.look_ahead_minutes": 0}
    run = day(units, [100] * 24, surge(5, 1, 1.1), **settings)
    assert run.totals["real_time_starts"].item() == starts
    assert run.totals["load_shed_mwh"].item() == pytest.approx(10 * (1 - starts))


@pytest.mark.parametrize(("startup_usd", "starts"), [(68_000, 1), (70_000, 0)])
def test_looking_an_hour_ahead_it_weighs_a_start_against_two_hours_need(day, startup_usd, starts):
    run = day([BASE, attrs.evolve(QUICK, startup_usd=startup_usd)], [100] * 24, surge(5, 1, 1.1))
    assert run.totals["real_time_starts"].item() == starts


@pytest.mark.usefixtures("unpainted")
def test_with_no_quick_unit_there_is_a_warning_and_no_start(day):
    with pytest.warns(UserWarning, match="no unit has a start_minutes"):
        run = day([BASE, attrs.evolve(QUICK, start_minutes=61)], [100] * 24, surge(5, 1, 1.1))
    assert run.totals["load_shed_mwh"].item() == pytest.approx(10)
    assert "no unit has a start_minutes" in cs.report(run).read_text()


def test_a_started_unit_goes_on_while_it_is_needed_and_pays_one_start(day):
    """Its shutdown capability must not hold it back meanwhile."""
    run = day([BASE, attrs.evolve(QUICK, shutdown_mw=10)], [100] * 24, surge(5, 3, 1.3))
    assert hourly(run, "quick")[4:10] == [0, 30, 30, 30, 10, 0]
    assert run.totals["reserve_usd"].item() == pytest.approx(300 + 100 * 50 - 10 * 10)


def test_the_next_schedule_knows_of_a_start(day):
    run = day([BASE, attrs.evolve(QUICK, min_up_h=10)], [100] * 48, surge(17, 1, 1.1))
    assert hourly(run, "quick", "on") == [0] * 17 + [1] * 10 + [0] * 21
    assert run.commitments.query("unit == 'quick'")["on"].tolist() == [0] * 24 + [1] * 3 + [0] * 21


def test_a_started_unit_does_not_stop_if_it_would_miss_its_scheduled_start(day):
    load_mw = [100] * 9 + [130] * 15
    run = day([BASE, attrs.evolve(QUICK, min_down_h=6)], load_mw, surge(5, 1, 1.1))
    assert hourly(run, "quick", "on") == [0] * 5 + [1] * 19


def test_starts_work_at_the_papers_prices_too(day):
    run = day([BASE, QUICK], [100] * 24, surge(5, 1, 1.3), **{"real_time.true_cost": False})
    assert run.totals["reserve_usd"].item() == pytest.approx(300 + 10 * 50 + 20 * 3 * 50)


def test_a_recommitment_gives_a_slow_unit_the_time_to_start(day):
    slow = attrs.evolve(QUICK, id="slow", start_minutes=180)
    tiny = attrs.evolve(QUICK, min_mw=0, max_mw=1)
    run = day([BASE, slow, tiny], [100] * 24, surge(6, 9, 1.3), **{"market.recommit_hours": [6]})
    assert hourly(run, "slow", "on") == [0] * 8 + [1] * 7 + [0] * 9


def test_a_tripped_unit_rests_and_pays_for_its_restart(day):
    unit = attrs.evolve(BASE, min_mw=10, min_down_h=3, startup_usd=70)
    trip = cs.UnitOutage(
        at="2019-01-01T05:00", until="2019-01-01T06:00", unit="base", planned=False
    )
    run = day([unit], [50] * 24, trip, settings=TRUE_COST)
    assert hourly(run, "base")[4:9] == [50, 0, 0, 0, 50]
    assert run.totals["reserve_usd"].item() == pytest.approx(70 - 150 * 10)


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        ({"min_down_h": 5}, "minimum down time"),
        ({"start_minutes": 90}, "less notice"),
        ({"startup_mw": 15}, "start-up capability"),
        ({"ramp_up_mw_per_h": 5}, "faster than it ramps"),
    ],
)
def test_the_checker_catches_a_start_that_breaks_a_rule(rule, fault):
    problem = secured(random_problem(0, scenarios=1), 0)
    grid = two_buses(BASE, QUICK)
    step = attrs.evolve(
        problem.scenario_stage[0],
        grid=grid,
        in_service=np.ones(1, bool),
        load_mw=np.array([0, 130.0]),
        renewable_mw=np.zeros((1, 2)),
        limit_mw=np.full((1, 1), np.inf),
        loss_of_life=None,
        security=None,
    )
    on = np.array([True, False])
    state = UnitState(np.ones(2, bool), on, np.full(2, 2.0), 100.0 * on)
    tracker = ScheduleTracker(grid, 4, RealTimeSettings(True, True))
    plan = tracker.plan(on[None], state.output_mw[None], np.ones((1, 2), bool))
    setpoint = tracker.setpoint(state, plan, np.zeros(2), np.zeros(2))
    result = dispatch(step, setpoint, SolverSettings())
    stricter = attrs.evolve(step, grid=two_buses(BASE, attrs.evolve(QUICK, **rule)))
    with pytest.raises(CheckError, match=fault):
        check_dispatch(stricter, setpoint, result)
