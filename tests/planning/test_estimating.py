"""Where the screening model is right, and what corrects it where it is not."""

import attrs
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.planning import sampling
from chauc_sim.planning.confirming import through_the_years
from chauc_sim.planning.evaluator import Evaluator
from chauc_sim.planning.objective import AMOUNTS
from chauc_sim.planning.problem import BASELINE, PlanRequest, planning_problem
from chauc_sim.planning.trials import Comparison, Trials
from chauc_sim.study.runner import Runner
from tests.builders import buses, case_of, two_buses
from tests.planning.test_plan import STILL, windy

pytestmark = pytest.mark.filterwarnings("ignore")


def test_years_of_overload_anneal_as_one_long_exposure():
    """And not as 8,760 first hours, each of which takes far more."""
    units = Unit("cheap", "0", 0, 900), Unit("dear", "1", 0, 900, linear_usd_per_mwh=50)
    grid = two_buses(*units, lines=(Line("a", "0", "1", 0.1, 100, length_km=10),))
    case = case_of(attrs.evolve(grid, irradiance_w_m2=0), [500] * 24, air_c=40, wind_m_s=0.35)
    problem = planning_problem(
        None, STILL | {"conductor.initial_lots_spread": 0}, case, None, PlanRequest()
    )
    evaluator = Evaluator(problem, sampling.whole_days(case, problem.days, 1), ())
    (rated,) = evaluator.usual
    hot_c = rated.loss_of_life.thermal.temperature_c(rated.weather, rated.limits.normal_mw)[0]
    assert hot_c > 100
    by_year_usd = evaluator.baseline["conductor_life_usd"]
    for years in 1, 2, 15:
        (usd,) = rated.loss_of_life.expose(1.0, hot_c, years * 8760)[1]
        assert by_year_usd.loc[:years].sum() == pytest.approx(usd)
    assert by_year_usd[15] < by_year_usd[2] < by_year_usd[1] / 2


def test_the_screening_model_sheds_no_load_for_security():
    """Two double circuits in a row: each MW shed would save 4 x 1,000 $, against VOLL's 3,500."""
    lines = tuple(Line(f"{a}{k}", str(a), str(a + 1), 0.1, 100, 10) for a in (0, 1) for k in "xy")
    grid = Grid(buses(3), lines, (Unit("g", "0", 0, 500, linear_usd_per_mwh=10),))
    case = case_of(grid, [180] * 24, air_c=40)
    settings = STILL | {"security.contingencies": "all"}
    problem = planning_problem(None, settings, case, None, PlanRequest())
    evaluator = Evaluator(problem, sampling.whole_days(case, problem.days, 1), ())
    year = evaluator.baseline.loc[1]
    assert year.true_insecure_mwh > 0
    assert year.total_usd == pytest.approx(180 * 10 * 8760)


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


@pytest.mark.thorough
@pytest.mark.usefixtures("unpainted")
def test_an_option_held_against_the_sensors_on_fewer_days_has_its_saving_by_hand(
    tmp_path, monkeypatch
):
    monkeypatch.setattr(sampling, "_FIRST_DAYS", 1)
    given = {"case": windy(days=15), "weeks": 3, "settings": STILL, "out": tmp_path, "workers": 1}
    given["budget_usd"] = 3.5e6  # enough for new conductors, and not for a new circuit
    quick, found = (cs.plan(quick=q, **given).options.set_index("kind") for q in (True, False))
    assert (
        len(list(tmp_path.glob("trials/acss*/*+2"))) == len(list(tmp_path.glob("*/aar*/*+3"))) == 3
    )
    assert found["simulated"]["acss"]
    # With no commitment or errors in this case, the estimate is exact.
    saving_usd = found["saving_usd_per_year"]
    assert saving_usd["acss"] == pytest.approx(quick["saving_usd_per_year"]["acss"], rel=1e-4)
    half_width_usd = found["high_usd_per_year"] - saving_usd
    assert half_width_usd["acss"] > half_width_usd["sensors"]


def test_a_simulated_year_changes_as_the_estimate_does_and_anneals_in_proportion():
    def years(production_usd, conductor_life_usd):
        given = {"production_usd": production_usd, "conductor_life_usd": conductor_life_usd}
        return pd.DataFrame(given).reindex(columns=AMOUNTS, fill_value=0.0)

    simulated = Comparison(years([100.0], [-1.0]).iloc[0], None, 0)
    found = through_the_years(simulated, years([80, 90], [-8, -2]), years([0, 0], [4, 1]))
    assert found["production_usd"].tolist() == [100, 110]
    assert found["conductor_life_usd"].tolist() == [-1, -0.25]
    assert found["total_usd"].tolist() == [99, 109.75]
