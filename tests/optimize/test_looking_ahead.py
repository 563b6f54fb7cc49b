"""A dispatch that looks ahead, against the Pyomo model, the checker and cases done by hand."""

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.agents import dispatcher as agent
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.optimize.checker import check_advisory, check_dispatch
from chauc_sim.optimize.solve import solve_sced
from chauc_sim.settings import SolverSettings
from chauc_sim.support.errors import CheckError
from tests.agents.test_keeping_the_plan import EXACT, tight_fleet
from tests.builders import case_of, two_buses
from tests.optimize.dispatch_cost import cost_usd
from tests.seeds import seeds

pytestmark = pytest.mark.filterwarnings("ignore:real_time.starts")


@pytest.fixture
def asked(simulate, monkeypatch):
    """Every problem that a dispatcher is set in a day of a random fleet, under large errors."""

    def problems(seed):
        found, usual = [], agent.dispatch_ahead

        def noted(step, setpoint, ahead, settings):
            found.append((step, setpoint, ahead))
            return usual(step, setpoint, ahead, settings)

        monkeypatch.setattr(agent, "dispatch_ahead", noted)
        case, settings = tight_fleet(seed)
        settings |= {"forecaster": "synthetic", "real_time.step_minutes": 30}
        settings |= {"world.load_error": 0.15, "real_time.starts": True}
        simulate("slr", case=case, start="2019-01-01", days=1, settings=settings)
        return found

    return problems


def network_usd(step, flow_mw, shed_mw, spill_mw):
    """By outcome, from the prices of the step, with no contingencies."""
    width_mw, slope = step.penalties()
    begin_mw = np.cumsum(np.pad(width_mw[:, :-1], ((0, 0), (1, 0))), axis=1)
    used_mw = ((np.abs(flow_mw) - step.limit_mw)[..., None] - begin_mw).clip(0, width_mw)
    return (used_mw * slope).sum(axis=(1, 2)) + 3500 * shed_mw.sum(-1) + 1e4 * spill_mw.sum(-1)


@pytest.mark.parametrize("seed", seeds(2, 12))
def test_the_fast_window_agrees_with_the_pyomo_model(asked, seed):
    problems = asked(seed)
    calling = [each for each in problems if np.isfinite(each[2].call_usd).any()]
    for step, setpoint, ahead in [
        *calling[:: 1 + len(calling) // 4],
        *problems[5::21],
        problems[-1],
    ]:
        step = attrs.evolve(step, security=None)
        ahead = attrs.evolve(ahead, later=attrs.evolve(ahead.later, security=None))
        costs_usd = []
        for method in ("decomposition", "extensive"):
            found = solve_sced(step, setpoint, ahead, SolverSettings(method=method, gap=0.0))
            check_dispatch(step, setpoint, found.now)
            check_advisory(ahead, found.now, found.advisory)
            costs_usd.append(cost_usd(step, setpoint, ahead, found))
        assert costs_usd[0] == pytest.approx(costs_usd[1], rel=1e-6, abs=2)


def test_the_checker_catches_what_breaks_a_new_rule(asked):
    problems = asked(0)
    step, setpoint, ahead = problems[10]
    found = solve_sced(step, setpoint, ahead, SolverSettings())
    now, advisory = found.now, found.advisory
    stuck = attrs.evolve(ahead.envelope, most_mw=np.full(ahead.envelope.most_mw.shape, -1e4))
    for changed, fault in (
        (attrs.evolve(ahead, envelope=stuck), "passes a ramp limit by more than it reports"),
        (attrs.evolve(ahead, ceiling_mw=0 * ahead.ceiling_mw), "outside its output limits"),
        (attrs.evolve(ahead, most_shed_mw=-1 + 0 * ahead.most_shed_mw), "sheds more than it may"),
    ):
        with pytest.raises(CheckError, match=fault):
            check_advisory(changed, now, advisory)
    with pytest.raises(CheckError, match="does not balance"):
        check_advisory(ahead, now, attrs.evolve(advisory, flow_mw=advisory.flow_mw + 1))
    far = attrs.evolve(setpoint.ramps, began_mw=now.output_mw - 500)
    with pytest.raises(CheckError, match="faster than it ramps"):
        check_dispatch(step, attrs.evolve(setpoint, ramps=far), now)


@pytest.fixture
def pocket(simulate):
    """A line brings up to 100 MW to a load that a forecast puts at 90, and from 10:00 at 100.

    It is 5 MW above that all day, and the day's only schedule cannot know.
    """

    def run(local, **settings):
        cheap = Unit("cheap", "0", 0, 500, linear_usd_per_mwh=10)
        grid = two_buses(
            cheap, local, lines=(Line("a", "0", "1", 0.1, 100, emergency_rating_mw=100),)
        )
        case = case_of(grid, np.array([90.0] * 10 + [100] * 14) + 5)

        def forecast(request):
            return cs.Prediction(load_mw=case.actual.load_mw - np.array([0, 5]))

        settings |= {"real_time.step_minutes": 15, "real_time.starts": True}
        given = {"case": case, "start": "2019-01-01", "days": 1, "forecaster": forecast}
        run = simulate("slr", settings=EXACT | settings, **given)
        local_mw = run.dispatch.query("unit == 'local'").set_index("time")["output_mw"]
        return run, local_mw["2019-01-01 09:15":"2019-01-01 10:00"].round(3).tolist()

    return run


@pytest.mark.parametrize(
    ("unit", "output_mw"),
    [
        ({"ramp_up_mw_per_h": 16, "initial_mw": 1, "must_run": True}, [1, 1, 1, 5]),
        ({"ramp_up_mw_per_h": 8, "initial_mw": 1, "must_run": True}, [1, 1, 3, 5]),
        ({"initial_mw": 0, "start_minutes": 10}, [0, 0, 0, 5]),  # no sooner than it must
        ({"initial_mw": 0, "start_minutes": 45}, [0, 0, 0, 5]),
        ({"initial_mw": 0, "start_minutes": 10, "ramp_up_mw_per_h": 8}, [0, 0, 3, 5]),
    ],
)
@pytest.mark.thorough_after(2)
def test_by_hand_a_unit_is_ready_for_a_load_pocket(pocket, unit, output_mw):
    local = Unit("local", "1", 1, 50, linear_usd_per_mwh=80, startup_usd=100, **unit)
    run, ran_mw = pocket(local)
    assert ran_mw == output_mw
    assert run.totals["load_shed_mwh"].item() == pytest.approx(0, abs=1e-6)


def test_without_looking_ahead_that_pocket_sheds(pocket):
    local = Unit("local", "1", 1, 50, linear_usd_per_mwh=80, initial_mw=0, start_minutes=45)
    run, _ = pocket(local, **{"real_time.look_ahead_minutes": 0})
    assert run.totals["load_shed_mwh"].item() == pytest.approx(2 * 5 / 4)
