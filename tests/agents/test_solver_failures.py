"""A solver that fails in real time is tried again, and is never taken to have found no solution."""

import itertools

import pytest

from chauc_sim.grid.assets import Unit
from chauc_sim.optimize import solve
from chauc_sim.support.errors import SolveError
from tests.agents.test_following import BASE, QUICK, STARTS, surge
from tests.builders import case_of, two_buses


@pytest.fixture
def day(simulate):
    def run(*events, units=(BASE, QUICK), **settings):
        case = case_of(two_buses(*units), [100] * 24)
        given = {"case": case, "start": "2019-01-01", "days": 1, "events": events}
        return simulate("slr", settings=STARTS | settings, **given)

    return run


@pytest.fixture
def failing(monkeypatch):
    """Make the solves with some numbers fail, counting from 0."""

    def fail(*numbers):
        count, usual = itertools.count(), solve.redispatch

        def sometimes(*given):
            if next(count) in numbers:
                raise SolveError("HiGHS stopped with no solution: Unknown")
            return usual(*given)

        monkeypatch.setattr(solve, "redispatch", sometimes)

    return fail


def test_one_failure_is_mended_by_trying_again(day, failing):
    failing(3)
    run = day()
    assert run.summary["warnings"] == []
    assert run.totals["total_usd"].item() == pytest.approx(24 * 100 * 10)


def test_after_two_the_step_goes_without_its_look_ahead_and_the_user_is_told(day, failing):
    failing(3, 4)
    said = "slr: in 1 of its steps, from 2019-01-01T03:00.*the look-ahead failed twice.*Unknown"
    with pytest.warns(UserWarning, match=said):
        run = day()
    assert len(run.summary["warnings"]) == 1
    assert run.totals["total_usd"].item() == pytest.approx(24 * 100 * 10)


def test_a_solver_that_keeps_failing_stops_the_run(day, failing):
    failing(*range(3, 100))
    with pytest.raises(SolveError, match=r"dispatching 2019-01-01.03:00.*Unknown"):
        day()


def test_the_time_limit_ends_a_search_for_starts_with_the_load_served(day):
    """Each of the like units is too large for the need, so the relaxation starts part of one."""
    quick = {"linear_usd_per_mwh": 50, "startup_usd": 3000, "initial_mw": 0, "start_minutes": 10}
    units = BASE, *(Unit(f"q{n}", "1", 10, 50, **quick) for n in range(3))
    with pytest.warns(UserWarning, match="time_limit_s ended the search for fast starts"):
        run = day(surge(5, 1, 1.2), units=units, **{"solver.time_limit_s": 1e-9})
    assert run.totals[["real_time_starts", "load_shed_mwh"]].to_numpy().tolist() == [[1, 0]]
