"""Plans through the public interface, on a grid whose answers can be worked out by hand."""

import json

import attrs
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.cases.folder import write_case
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.planning import confirming
from chauc_sim.study.engine import Member
from tests.builders import case_of, two_buses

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


@pytest.fixture
def plan(tmp_path):
    def make(case=None, settings=(), out="plan", **given):
        given = {"case": case or windy(), "quick": True, "workers": 1} | given
        return cs.plan(out=tmp_path / out, settings=STILL | dict(settings), **given)

    return make


@pytest.mark.usefixtures("unpainted")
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
    monkeypatch.setattr(confirming, "_DAYS_SIMULATED", 1)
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
    assert rows["saving_usd_per_year"]["=<b>"] == pytest.approx(10 * YEAR_USD_PER_MW, rel=1e-4)
    assert rows["capital_usd"]["sensors"] == 150_000 + 2 * 100_000
    assert stored["best_option"] == "ACSS conductors" and "Better still" in found.recommendation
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
    found = plan(case := windy(equipment_limit_mw=110))
    saving_usd = found.options.set_index("option")["saving_usd_per_year"]
    assert saving_usd["sensors"] == pytest.approx(10 * YEAR_USD_PER_MW)
    assert saving_usd["sensors and new equipment"] > 50 * YEAR_USD_PER_MW
    assert found.low_usd_per_year is None and not found.summary["assumptions"]["cap_is_assumed"]
    assert "quick plan" in (found.path / "plan.html").read_text().split("<img")[0]

    lifted = cs.Strategy("lifted", settings={"dlr.upgraded_lines": ["a"]})
    run = simulate("dlr", lifted, case=case, days=1, settings={"forecaster": "perfect"})
    most_mw = run.flows.groupby("strategy")["flow_mw"].max()
    assert most_mw["dlr"] == pytest.approx(110) and most_mw["lifted"] > 150


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"case": windy(load_mw=50), "quick": False}, "Nothing pays here: no line"),
        ({"exclude": ["a"]}, "Nothing pays here: no line"),
        ({"budget_usd": 1000}, "Nothing pays here within the budget"),
    ],
)
def test_nothing_pays_is_an_answer(plan, given, words):
    found = plan(**given)
    assert (found.lines, found.saving_usd_per_year) == ([], 0) and words in found.recommendation


@pytest.mark.usefixtures("unpainted")
def test_a_line_that_is_asked_for_is_equipped_though_it_does_not_pay(plan):
    found = plan(windy(load_mw=50), include=["a"])
    assert found.lines == ["a"] and "do not pay" in found.recommendation


@pytest.mark.usefixtures("unpainted")
def test_a_saving_that_is_bought_with_overloads_is_told_and_priced(plan):
    """Sensors that lag a wind which drops every half hour leave two circuits with N-1 overloads."""
    case = windy(days=1)
    lines = (a := case.grid.lines[0]), attrs.evolve(a, id="b")
    case = case_of(attrs.evolve(case.grid, lines=lines), [500] * 24, air_c=40, wind_m_s=4)
    settings = {"real_time.step_minutes": 15, "world.variation": 3, "dlr.cap": 3}
    cheap = plan(case, settings | {"security.insecure_usd_per_mwh": 100}, include=["a", "b"])
    row = cheap.options.set_index("option").loc["sensors"]
    assert (
        row["more_true_insecure_mwh_per_year"] > 0
        and "more true insecure flow" in cheap.recommendation
    )
    priced_usd = row["saving_usd_per_year"] - 100 * row["more_true_insecure_mwh_per_year"]
    assert priced_usd - 0.2 * row["capital_usd"] < row["net_usd_per_year"] < priced_usd


@pytest.mark.usefixtures("unpainted")
def test_a_line_that_never_binds_is_equipped_if_that_avoids_enough_overload(plan):
    """In still air one circuit cannot carry what ambient-adjusted ratings take it to."""
    grid = windy().grid
    lines = (a := grid.lines[0]), attrs.evolve(a, id="b")
    case = case_of(attrs.evolve(grid, lines=lines), [95] * 24, air_c=40, wind_m_s=0)
    found = plan(case, {"security.emergency_temperature_c": 95})
    assert not found.summary["bottlenecks"] and len(found.lines) == 1
    assert found.saving_usd_per_year < 0 and "pays only by sparing" in found.recommendation


@pytest.mark.usefixtures("unpainted")
def test_an_edited_table_of_costs_is_used(plan, tmp_path):
    costs = pd.read_csv(plan().path / "costs.csv")
    costs.loc[costs["item"] == "sensor", "capital_usd"] = 1e9
    costs.head(1).to_csv(file := tmp_path / "mine.csv", index=False, sep=";")
    found = plan(costs=file)
    assert found.recommendation.startswith("Sensors do not pay here, but ACSS")
    assert found.summary["assumptions"]["costs"][0]["source"] == "From mine.csv"


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"include": ["z"]}, "include: unknown line 'z'"),
        ({"include": ["a"], "exclude": ["a"]}, "is excluded too"),
        ({"include": ["a"], "budget_usd": 5}, "over the budget"),
        ({"count": 0}, "count: must be at least 1"),
        ({"discount_rate": 7}, "discount_rate: must be at most"),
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
