"""Where the screening model is right, and what corrects it where it is not."""

import attrs
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.planning import confirming, sampling
from chauc_sim.planning.confirming import best_design, most_exposed_days
from chauc_sim.planning.evaluator import Evaluator
from chauc_sim.planning.problem import BASELINE, PlanRequest, planning_problem
from chauc_sim.planning.screening import screen
from chauc_sim.planning.trials import Trials
from chauc_sim.study.runner import Runner
from tests.builders import buses, case_of, two_buses
from tests.planning.test_plan import STILL, windy

pytestmark = pytest.mark.filterwarnings("ignore")


def test_a_year_of_overload_anneals_as_one_long_exposure():
    """And not as 8,760 first hours, each of which takes far more."""
    units = Unit("cheap", "0", 0, 900), Unit("dear", "1", 0, 900, linear_usd_per_mwh=50)
    grid = two_buses(*units, lines=(Line("a", "0", "1", 0.1, 100, length_km=10),))
    case = case_of(attrs.evolve(grid, irradiance_w_m2=0), [500] * 24, air_c=40, wind_m_s=0.2)
    problem = planning_problem(
        None, STILL | {"conductor.initial_lots_spread": 0}, case, None, PlanRequest()
    )
    evaluator = Evaluator(problem, sampling.whole_days(case, problem.days, 1), ())
    (rated,) = evaluator.usual
    hot_c = rated.loss_of_life.thermal.temperature_c(rated.weather, rated.limits.normal_mw)[0]
    assert hot_c > 100
    (year_usd,) = rated.loss_of_life.expose(1.0, hot_c, 8760)[1]
    assert evaluator.sample.solve(evaluator.usual).depreciation_usd == pytest.approx(year_usd)


def test_the_screening_model_sheds_no_load_for_security():
    """Two double circuits in a row: each MW shed would save 4 x 1,000 $, against VOLL's 3,500."""
    lines = tuple(Line(f"{a}{k}", str(a), str(a + 1), 0.1, 100, 10) for a in (0, 1) for k in "xy")
    grid = Grid(buses(3), lines, (Unit("g", "0", 0, 500, linear_usd_per_mwh=10),))
    case = case_of(grid, [180] * 24, air_c=40)
    settings = STILL | {"security.contingencies": "all"}
    problem = planning_problem(None, settings, case, None, PlanRequest())
    evaluator = Evaluator(problem, sampling.whole_days(case, problem.days, 1), ())
    year = evaluator.sample.solve(evaluator.usual)
    assert year.true_insecure_mwh > 0
    assert year.total_usd == pytest.approx(180 * 10 * 8760)


def test_a_runner_up_is_chosen_where_the_simulation_shows_the_estimate_wrong(tmp_path):
    """The cheapest unit cannot ramp into the room that sensors give it, which no estimate sees."""
    lines = Line("slow", "0", "2", 0.1, 100, 10), Line("able", "1", "2", 0.1, 100, 10)
    units = (
        Unit("cheapest", "0", 0, 900, linear_usd_per_mwh=10, initial_mw=100, ramp_up_mw_per_h=0.1),
        Unit("cheap", "1", 0, 900, linear_usd_per_mwh=20),
        Unit("dear", "2", 0, 900, linear_usd_per_mwh=50),
    )
    case = case_of(Grid(buses(3), lines, units), [500] * 24, air_c=40, wind_m_s=8)
    problem = planning_problem(None, STILL, case, None, PlanRequest(count=1))
    screened = screen(problem, problem.days, lambda _: None)
    assert screened.sensors.lines == ("slow",)
    trials = Trials(problem, tmp_path, Runner(problem.cases, workers=1))
    assert best_design(trials, screened, screened.sensors, problem.days).lines == ("able",)


def test_trials_are_found_again_when_their_case_gets_another_fingerprint(tmp_path, monkeypatch):
    def days_found(case):
        problem, told = planning_problem(None, STILL, case, None, PlanRequest()), []
        runner = Runner(problem.cases, 1, progress=lambda done, _: told.append(done["simulated"]))
        day = sampling.Period(problem.days[0], 1, warm_up_days=0)
        Trials(problem, tmp_path, runner).simulate([(BASELINE, [day])])
        return told[0]

    assert [days_found(windy(1)), days_found(windy(1, load_mw=400))] == [0, 0]
    first = windy(1).fingerprint()
    monkeypatch.setattr(Case, "fingerprint", lambda self: "as on another processor")
    monkeypatch.setattr(Case, "has_fingerprint", lambda self, stored: stored == first)
    assert days_found(windy(1)) == 1


@pytest.mark.usefixtures("unpainted")
def test_an_option_held_against_the_sensors_on_fewer_days_has_its_saving_by_hand(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(sampling, "_FIRST_DAYS", 1)
    monkeypatch.setattr(confirming, "_DAYS_SIMULATED", 1)
    given = {"case": windy(days=15), "weeks": 3, "settings": STILL, "out": tmp_path, "workers": 1}
    quick, found = (cs.plan(quick=q, **given).options.set_index("kind") for q in (True, False))
    assert (
        len(list(tmp_path.glob("trials/acss*/*+2"))) == len(list(tmp_path.glob("*/aar*/*+3"))) == 3
    )
    assert found["simulated"]["acss"]
    weeks = cs.read_plan(tmp_path).summary["assumptions"]["weeks"]
    counted = {day for week in weeks for day in pd.date_range(week["first"], periods=week["days"])}
    chosen_on = {pd.Timestamp(day.name.removesuffix("+1")) for day in tmp_path.glob("trials/*/*+1")}
    assert chosen_on and not chosen_on & counted
    # With no commitment or errors in this case, the estimate is exact.
    saving_usd = found["saving_usd_per_year"]
    assert saving_usd["acss"] == pytest.approx(quick["saving_usd_per_year"]["acss"], rel=1e-4)
    half_width_usd = found["high_usd_per_year"] - saving_usd
    assert half_width_usd["acss"] > half_width_usd["sensors"]


@pytest.mark.parametrize(
    ("exposure_usd", "weight"), [([1] * 365, 73), ([0] * 365, 73), ([0] * 355 + [7] * 10, 2)]
)
def test_the_simulated_days_stand_for_the_years_exposure(exposure_usd, weight):
    days, found = most_exposed_days(pd.Series(exposure_usd))
    assert found == pytest.approx(weight)
    assert [exposure_usd[day] for day in days] == [max(exposure_usd)] * 5
