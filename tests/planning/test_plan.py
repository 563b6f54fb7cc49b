"""Plans through the public interface, on a grid whose answers can be worked out by hand."""

import json

import attrs
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.cases.folder import write_case
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.planning import options
from chauc_sim.planning.problem import PlanRequest, planning_problem
from chauc_sim.planning.scenario_text import scenario_text
from chauc_sim.planning.trials import Trials
from chauc_sim.study.engine import Member
from chauc_sim.study.scenario_file import load_scenario
from chauc_sim.support.layers import nested
from tests.builders import buses, case_of, two_buses

pytestmark = pytest.mark.filterwarnings("ignore")
STILL = {
    "forecaster": "perfect",
    "reserve.value_at_risk": 0,
    "error_scenarios": {"count": 1, "extreme_count": 0},
    "market.recommit_hours": [],
    "real_time": {"step_minutes": 60, "look_ahead_minutes": 0, "expected_wear": False},
    "world": {"line_outages": False, "variation": 0},
    "conductor.inertia": False,
    "solver.audit_every_days": 0,
}
YEAR_USD_PER_MW = 8760 * (50 - 10)


def windy(days=9, load_mw=500, **line):
    """Line a may carry 100 MW of cheap power, and in this wind far more than 130."""
    lines = (Line("a", "0", "1", 0.1, 100, length_km=10, **line),)
    units = (
        Unit(name, bus, 0, 900, linear_usd_per_mwh=usd)
        for name, bus, usd in (("cheap", "0", 10), ("dear", "1", 50))
    )
    case = case_of(two_buses(*units, lines=lines), [load_mw] * 24 * days, air_c=40, wind_m_s=8)
    return attrs.evolve(case, grid=attrs.evolve(case.grid, irradiance_w_m2=0))


def test_a_confirmed_plan_gives_the_saving_by_hand_resumes_and_reruns(plan, tmp_path, monkeypatch):
    write_case(windy(), folder := tmp_path / "case")
    mine = cs.Strategy("=<b>", settings={"dlr.cap": 1.1}, capital_usd=1e5, life_years=5)
    given, simulated, simulate = {"quick": False, "strategies": [mine]}, [], Member.run

    def killed_once(member, *more):
        simulated.append(member.folder)
        if len(simulated) == 8:
            raise KeyboardInterrupt
        simulate(member, *more)

    monkeypatch.setattr(Member, "run", killed_once)
    with pytest.raises(KeyboardInterrupt):
        plan(folder, **given)
    with pytest.raises(cs.InputError, match="ask for the plan again"):
        cs.read_plan(tmp_path / "plan")
    found = plan(folder, **given)
    assert len(simulated) == len(set(simulated)) + 1

    stored = json.loads((found.path / "plan.json").read_text())
    assert (stored["format_version"], stored["lines"], stored["confirmed"]) == (1, ["a"], True)
    figures = [stored[f"{name}_usd_per_year"] for name in ("low", "saving", "high")]
    # The days are all alike, but three cannot rule out that the rest are otherwise.
    assert figures == pytest.approx([n * 30 * YEAR_USD_PER_MW for n in (0, 1, 2)], abs=1e3)
    rows = found.options.set_index("option")
    assert stored["base_case_adequate"] and stored["reliability_usd_per_year"] == 0
    assert stored["production_usd_per_year"] == pytest.approx(30 * YEAR_USD_PER_MW, abs=1e3)
    assert rows["saving_usd_per_year"]["=<b>"] == pytest.approx(10 * YEAR_USD_PER_MW, rel=1e-4)
    assert rows["capital_usd"]["sensors"] == 150_000 + 2 * 100_000
    assert stored["best_option"] == "ACSS conductors"
    assert "Another option may gain more: high-temperature conductors" in found.recommendation
    assert "worst case tried, with ratings capped at 1.1" in found.recommendation
    lower_cap = found.what_ifs.set_index("if").filter(like="capped at 1.1", axis=0)
    assert lower_cap["saving_usd_per_year"].item() == pytest.approx(10 * YEAR_USD_PER_MW)

    page = (found.path / "plan.html").read_text()
    assert "assumed to be capped at 1.3" in page.split("<img")[0] and "=<b>" not in page
    assert "'=<b>" in (found.path / "options.csv").read_text()
    run = cs.run(found.path / "scenario.toml", days=1, out=tmp_path / "run", workers=1)
    rerun = cs.tables.savings(run).set_index("strategy")["saving_usd_per_year"]
    assert rerun.to_dict() == pytest.approx(
        rows["saving_usd_per_year"][rerun.index].to_dict(), rel=1e-4
    )
    assert rerun.index.tolist() == ["sensors", "ACSS conductors"]


def test_equipment_holds_sensors_back_until_it_is_replaced(plan, simulate):
    found = plan(case := windy(1, equipment_limit_mw=110))
    saving_usd = found.options.set_index("option")["saving_usd_per_year"]
    assert saving_usd["sensors"] == pytest.approx(10 * YEAR_USD_PER_MW)
    assert saving_usd["sensors and new equipment"] > 50 * YEAR_USD_PER_MW
    assert found.low_usd_per_year is None and not found.summary["assumptions"]["cap_is_assumed"]
    assert "Nothing was simulated" in (found.path / "plan.html").read_text().split("<img")[0]

    lifted = cs.Strategy("lifted", settings={"dlr.upgraded_lines": ["a"]})
    given = {"case": case, "start": "2019-01-01", "days": 1}
    run = simulate("dlr", lifted, settings={"forecaster": "perfect"}, **given)
    most_mw = run.flows.groupby("strategy")["flow_mw"].max()
    assert most_mw["dlr"] == pytest.approx(110) and most_mw["lifted"] > 150


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"case": windy(load_mw=50), "quick": False}, "Nothing pays here: no line"),
        ({"case": windy(1), "exclude": ["a"]}, "Nothing pays here: no line"),
        ({"case": windy(1), "budget_usd": 1000}, "Nothing pays here within the budget"),
    ],
)
def test_nothing_pays_is_an_answer(plan, given, words):
    found = plan(**given)
    assert (found.lines, found.saving_usd_per_year) == ([], 0) and words in found.recommendation


def test_a_line_that_is_asked_for_is_equipped_though_it_does_not_pay(plan):
    found = plan(windy(1, load_mw=50), include=["a"])
    assert found.lines == ["a"] and "do not pay" in found.recommendation


def test_an_edited_table_of_costs_is_used(plan, tmp_path):
    costs = pd.read_csv(plan(windy(1)).path / "costs.csv")
    costs.loc[costs["item"] == "sensor", "capital_usd"] = 1e9
    costs.head(1).to_csv(file := tmp_path / "mine.csv", index=False, sep=";")
    found = plan(windy(1), costs=file)
    assert found.recommendation.startswith("Sensors do not pay here, but high-temperature")
    assert found.summary["assumptions"]["costs"][0]["source"] == "From mine.csv"


def test_edits_to_the_folders_files_are_used_or_kept(plan):
    folder = plan(windy(1)).path
    for name, old, new in (
        ("costs.csv", "sensor,100000", "sensor,987654"),
        ("scenario.toml", "#", "##"),
    ):
        (folder / name).write_text((folder / name).read_text().replace(old, new))
    edited = (folder / "scenario.toml").read_text()
    for _ in range(2):
        with pytest.warns(Warning, match="costs.csv in the plan's folder is used"):
            assert plan(windy(1)).summary["assumptions"]["costs"][0]["capital_usd"] == 987654
    assert [file.read_text() for file in folder.glob("*edited*")] == [edited]


def test_a_doubtful_number_in_the_costs_gets_advice_that_works(plan, tmp_path):
    (file := tmp_path / "mine.csv").write_text(
        'item,capital_usd,upkeep_share,life_years\nsensor,"85,000",0,12\n'
    )
    with pytest.raises(cs.InputError, match=r"thousands mark; write it as 85000, or as 0\.85$"):
        plan(costs=file)


def test_a_limit_on_an_idle_line_leaves_the_cap_on_the_one_to_equip(plan):
    grid = windy().grid
    spur = Line("spur", "0", "2", 0.1, 100, 10, equipment_limit_mw=120)
    grid = attrs.evolve(grid, buses=buses(3), lines=(attrs.evolve(grid.lines[0], to_bus="2"),))
    grid = attrs.evolve(grid, lines=(*grid.lines, attrs.evolve(spur, to_bus="1")))
    units = grid.units[0], attrs.evolve(grid.units[1], bus="2")
    found = plan(case_of(attrs.evolve(grid, units=units), [500] * 24, air_c=40, wind_m_s=8))
    assert found.summary["assumptions"]["cap_is_assumed"]
    assert found.saving_usd_per_year == pytest.approx(30 * YEAR_USD_PER_MW)


def test_its_scenario_file_keeps_every_setting_however_blank(tmp_path):
    mine = cs.Strategy("mine", settings={"security.contingencies": [], "dlr.cap": None})
    problem = planning_problem(
        None, nested(STILL) | {"strategies": [mine]}, windy(1), None, PlanRequest()
    )
    (file := tmp_path / "scenario.toml").write_text(
        text := scenario_text(problem, [options.own(problem, problem.own_strategies[0])])
    )
    again = load_scenario(file, {})
    assert again.market == problem.scenario.market and again.market.recommit_hours == ()
    assert again.of("mine").security.contingencies == ()
    assert "TOML cannot say" in text and "strategy.mine.settings.dlr.cap" in text


@pytest.mark.parametrize("role", ["ratings", "forecaster"])
def test_trials_are_named_anew_when_a_plug_ins_file_is_edited(tmp_path, role):
    def name(text):
        (file := tmp_path / "mine.py").write_text(text)
        mine = cs.Strategy("mine", **{role: f"{file}:mine"})
        return trials._name(trials.problem.with_only(mine))

    trials = Trials(planning_problem(None, STILL, windy(1), None, PlanRequest()), tmp_path, None)
    assert name("mine = 1") == name("mine = 1") != name("mine = 2")


@pytest.mark.parametrize("quick", [True, pytest.param(False, marks=pytest.mark.thorough)])
def test_a_new_circuit_beside_the_bottleneck_doubles_what_it_carries(plan, quick):
    found = plan(windy(1 if quick else 9), {"security.contingencies": "none"}, quick=quick)
    row = found.options.set_index("kind").loc["circuit"]
    assert row["production_usd_per_year"] == pytest.approx(100 * YEAR_USD_PER_MW, rel=1e-4)
    assert (row["capital_usd"], row["simulated"]) == (2000 * 100 * 10 + 2_000_000, not quick)
    assert "more: a new circuit beside line a" in found.recommendation
    assert 'type = "add_line"' in (found.path / "scenario.toml").read_text()


@pytest.mark.thorough
def test_a_whole_year_is_the_mean_of_every_day_with_no_estimator(plan, monkeypatch):
    """One day in six has no congestion, which a sample of three could not weigh rightly."""
    monkeypatch.setattr("chauc_sim.planning.trials._DAYS_PER_PIECE", 3)
    case = windy(days=6)
    case.actual.load_mw[96:120] = 10
    found = plan(case, quick=False, whole_year=True, budget_usd=1e6)
    assert found.saving_usd_per_year == pytest.approx(30 * YEAR_USD_PER_MW * 5 / 6, rel=1e-4)
    (folder,) = found.path.glob("trials/aar*/*")
    assert cs.read_run(folder).records.manifest.seams and not list(found.path.glob("*/estimate*"))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"include": ["z"]}, "include: unknown line 'z'"),
        ({"include": ["a"], "exclude": ["a"]}, "is excluded too"),
        ({"case": windy(1), "include": ["a"], "budget_usd": 5}, "over the budget"),
        ({"count": 0}, "count: must be at least 1"),
        ({"discount_rate": 7}, "discount_rate: must be at most"),
        ({"load_growth": 2}, "load_growth: must be at most"),
        ({"study_years": [2030]}, "study_years: count from 1 to 40"),
        ({"whole_year": True}, "ask for one of them"),
        ({"overload_usd_per_mwh": -1}, "overload_usd_per_mwh: must be at least 0"),
        ({"costs": "nowhere.csv"}, "no such file"),
        ({"out": "taken"}, "holds no plan"),
        ({"settings": {"dlr.upgraded_lines": ["a"]}}, "no equipment_limit_mw to lift"),
    ],
)
def test_a_bad_question_is_refused(plan, tmp_path, given, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/costs.csv").touch()
    with pytest.raises(cs.InputError, match=message):
        plan(**given)
    assert not list(tmp_path.glob("*/plan.json"))


@pytest.mark.thorough
def test_workers_and_a_cluster_give_the_plan_of_one_process(plan, cluster):
    address = json.loads(cluster[0].read_text())["address"]
    alone, *others = (
        plan(quick=False, out=str(n), **more).summary
        for n, more in enumerate([{}, {"workers": 2}, {"scheduler": address}])
    )
    assert others == [alone, alone]
