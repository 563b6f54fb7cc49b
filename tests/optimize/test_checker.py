import attrs
import numpy as np
import pytest

from chauc_sim.grid.assets import Line, Unit
from chauc_sim.optimize.checker import check_commitment
from chauc_sim.optimize.problem import Security
from chauc_sim.optimize.solve import commit
from chauc_sim.settings import ReserveSettings, SolverSettings
from chauc_sim.support.errors import CheckError
from tests.builders import problem_of, two_buses

LINES = Line("a", "0", "1", 0.1, 200), Line("b", "0", "1", 0.1, 200)
BASE = Unit("base", "0", 10, 100, linear_usd_per_mwh=10, initial_mw=50)
PEAK = Unit(
    "peak", "1", 20, 100, linear_usd_per_mwh=50, startup_usd=5, initial_mw=0, initial_hours=1
)
PROBLEM = problem_of(two_buses(BASE, PEAK, lines=LINES), [50, 160, 60])
SCHEDULE = commit(PROBLEM, SolverSettings())  # the peaker gives 60 MW in step 1 only


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        ({"min_up_h": 2}, "minimum up time"),
        ({"min_down_h": 3}, "minimum down time"),
        ({"startup_mw": 30}, "start-up capability"),
        ({"shutdown_mw": 30}, "shutdown capability"),
        ({"ramp_up_mw_per_h": 10}, "ramps up"),
        ({"ramp_down_mw_per_h": 10}, "ramps down"),
        ({"max_mw": 50}, "output limits"),
        ({"must_run": True}, "must run"),
        ({"colder_starts_h_usd": ((2, 900),)}, "cost is given as"),
    ],
)
def test_catches_a_unit_that_breaks_a_rule(rule, fault):
    grid = two_buses(BASE, attrs.evolve(PEAK, **rule), lines=LINES)
    with pytest.raises(CheckError, match=fault):
        check_commitment(attrs.evolve(PROBLEM, grid=grid), SCHEDULE)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"limit_mw": PROBLEM.limit_mw / 10}, "exceeds its limit"),
        ({"load_mw": PROBLEM.load_mw * 1.01}, "does not balance"),
        ({"reserve_mw": np.full(3, 60.0)}, "reserve falls short"),
        ({"reserve": ReserveSettings(largest_unit=True)}, "reserve falls short"),
        ({"available": ~PROBLEM.available}, "during its outage"),
        ({"in_service": ~PROBLEM.in_service}, "while out"),
    ],
)
def test_catches_a_schedule_for_another_problem(change, fault):
    with pytest.raises(CheckError, match=fault):
        check_commitment(attrs.evolve(PROBLEM, **change), SCHEDULE)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        ({"flow_mw": SCHEDULE.flow_mw + np.array([5, -5])}, "no angles explain"),
        ({"on": SCHEDULE.on * 0.999}, "impossible status"),
        ({"output_mw": SCHEDULE.output_mw * np.nan}, "output limits"),
        ({"reserve_mw": SCHEDULE.reserve_mw + 1}, "cannot give its reserve"),
        (
            {"curtailment_mw": SCHEDULE.shed_mw + 1, "shed_mw": SCHEDULE.shed_mw + 1},
            "more than it has",
        ),
        ({"bound_usd": SCHEDULE.objective_usd + 1}, "lower bound"),
    ],
)
def test_catches_a_tampered_schedule(change, fault):
    with pytest.raises(CheckError, match=fault):
        check_commitment(PROBLEM, attrs.evolve(SCHEDULE, **change))


def test_catches_a_post_contingency_overload_and_names_the_contingency():
    """The base unit sends up to 100 MW, all of which one line would have to carry alone."""
    security = Security(np.array([False, True]), np.full((3, 2), 70.0), 1000.0)
    problem = attrs.evolve(PROBLEM, security=security)
    with pytest.raises(CheckError, match=r"'a' passes its emergency .* loss of 'b' in step 1"):
        check_commitment(problem, attrs.evolve(SCHEDULE, insecure_mw=np.zeros((3, 2))))
    with pytest.raises(CheckError, match="objective is given as"):  # stated, but not paid for
        check_commitment(problem, attrs.evolve(SCHEDULE, insecure_mw=np.full((3, 2), 30.0)))


def test_catches_a_start_without_notice():
    too_soon = np.array([[False, True], [False, True], [False, False]])
    with pytest.raises(CheckError, match="'peak' starts with less notice"):
        check_commitment(attrs.evolve(PROBLEM, too_soon=too_soon), SCHEDULE)
