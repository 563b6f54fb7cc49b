"""Savings by kind, the check of the base case and the expected contingency cost, by hand."""

import re
from datetime import datetime

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.analysis import contingency_cost
from chauc_sim.analysis.benefits import dearest_usd_per_mwh
from chauc_sim.cases.folder import write_case
from chauc_sim.cli.output import savings_table
from chauc_sim.cli.sweep_output import show_sweep
from chauc_sim.grid.assets import Line, Plant, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import network
from chauc_sim.reports.verdict import answer
from chauc_sim.scenario.forced_outages import forced_outages
from tests.builders import START, buses, case_of, two_buses

CHEAP = Unit("cheap", "0", 0, 3000, linear_usd_per_mwh=20)
DEAR = Unit("dear", "1", 0, 50, linear_usd_per_mwh=80)
TOWN = two_buses(CHEAP, DEAR, lines=(Line("a", "0", "1", 0.1, 900),))
CERTAIN = {"forecaster": "perfect", "dlr.lines": ["a"], "dlr.margin": 1}


def simulated(folder, grid, load_mw, strategies=("slr",), days=1, **settings):
    case = case_of(grid, np.resize(np.array(load_mw, float), 24 * days), wind_m_s=5.0)
    given = {"start": START.date(), "days": days, "out": folder / "run", "workers": 1}
    return cs.run(case=case, strategies=strategies, settings=CERTAIN | settings, **given)


@pytest.fixture(scope="module")
def short_town(tmp_path_factory):
    """Line a's static rating and the dear unit leave 50 MW unserved in every second hour."""
    return simulated(tmp_path_factory.mktemp("town"), TOWN, [1000, 500], ("slr", "dlr"), days=5)


def test_a_saving_is_split_by_kind_and_serving_load_is_no_loss(short_town):
    (row,) = tables.benefits(short_town, against="slr").to_dict("records")
    hours = 5 * 12
    assert row["unserved_mwh"] == pytest.approx(50 * hours)
    assert row["production_usd"] == pytest.approx(100 * (80 - 20) * hours)
    assert row["reliability_usd"] == pytest.approx(50 * (3500 - 80) * hours)
    assert row["conductor_life_usd"] == pytest.approx(0, abs=1)
    parts = ["production", "reliability", "conductor_life"]
    assert sum(row[f"{part}_usd"] for part in parts) == pytest.approx(row["saving_usd"])
    assert row["saving_usd"] == tables.savings(short_town)["saving_usd"].item()
    for part in parts:  # the days are alike, so each interval is a point
        ends = [row[f"{part}_{end}_usd"] for end in ("low", "high")]
        assert ends == pytest.approx([row[f"{part}_usd"]] * 2, abs=1)


def test_annealing_is_a_cost_in_conductor_life(hot_run):
    rows = tables.benefits(hot_run, against="slr").set_index("strategy")
    life_usd = hot_run.totals["depreciation_usd"]
    assert rows["conductor_life_usd"]["dlr"] == pytest.approx(life_usd["slr"] - life_usd["dlr"])
    assert rows["conductor_life_usd"]["dlr"] < -1000


def test_the_dearest_marginal_cost_is_at_full_output_and_below_voll():
    curved = Unit("c", "0", 10, 30, cost_curve_mw_usd_per_h=((10, 900), (20, 1000), (30, 1950)))
    square = Unit("q", "0", 0, 100, linear_usd_per_mwh=50, quadratic_usd_per_mw2h=0.2)
    shedding = Unit("s", "0", 0, 100, linear_usd_per_mwh=9000)
    plant = Plant("p", "0", "other", 10, usd_per_mwh=120)
    assert dearest_usd_per_mwh(two_buses(CHEAP, square, shedding), 3500) == pytest.approx(90)
    assert dearest_usd_per_mwh(two_buses(square, curved), 3500) == pytest.approx(95)
    assert dearest_usd_per_mwh(two_buses(CHEAP, plants=(plant,)), 3500) == 120


def test_the_base_case_names_its_days_its_energy_and_its_limit(short_town):
    rows = tables.base_case(short_town).set_index("strategy")
    assert rows.loc["slr"].tolist() == [False, 5, 5, pytest.approx(3000), "a"]
    assert rows.loc["dlr"].tolist() == [True, 5, 0, 0, ""]


def test_the_verdict_and_the_page_begin_with_the_base_case_and_then_production(
    short_town, unpainted
):
    first = (
        "The baseline, SLR, sheds 3,000 MWh with nothing out of service, on 5 of 5 days, behind "
        "the limit of line a."
    )
    then = "DLR saves 0.360 M$ (16.67%) of production cost against SLR. It gains 10.260 M$ in"
    said, html = answer(short_town), cs.report(short_town).read_text()
    assert said.startswith(first)
    assert said.index(then) < said.index("In all, DLR is cheapest")
    assert html.index(first) < html.index(then) < html.index("<details")
    assert re.search(r"DLR +reliability +10.260 +10.260 +10.260", savings_table(short_town))


def test_a_sweep_splits_its_differences_and_checks_its_base_case(tmp_path, unpainted, capsys):
    write_case(case_of(TOWN, np.resize([1000.0, 500], 24), wind_m_s=5.0), tmp_path / "case")
    settings = CERTAIN | {"case": str(tmp_path / "case"), "days": 1}
    plan = {"strategies": ["slr", "dlr"], "seeds": [0, 1], "settings": settings}
    sweep = cs.sweep(plan, out=tmp_path / "sweep", workers=1)
    (row,) = sweep.differences.to_dict("records")
    for kind, usd in ("production", -100 * 60 * 12), ("reliability", -50 * 3420 * 12):
        found = [row[f"more_{kind}{end}_usd"] for end in ("", "_low", "_high")]
        assert found == pytest.approx([usd] * 3)
    assert row["more_load_shed_mwh"] == pytest.approx(-600)
    show_sweep(sweep)
    first = (
        "sheds 1,200 MWh with nothing out of service, on 2 of 2 days, behind the limit of line a"
    )
    for text in capsys.readouterr().out, (sweep.path / "report.html").read_text():
        assert text.index(first) < text.index("production") < text.index("Verdict")


def test_a_lack_of_capacity_is_blamed_on_no_line(tmp_path):
    run = simulated(tmp_path, two_buses(CHEAP, DEAR), [3100, 500])
    assert tables.base_case(run).iloc[0, 1:].tolist() == [False, 1, 1, pytest.approx(600), ""]


@pytest.mark.parametrize(
    "event",
    [
        {"type": "unit_outage", "unit": "cheap"},
        {"type": "line_derating", "line": "a", "factor": 0.01},
    ],
)
def test_shedding_in_an_outage_is_no_fault_of_the_base_case(tmp_path, event):
    event = event | {"at": datetime(2019, 1, 1, 3), "until": datetime(2019, 1, 1, 6)}
    run = simulated(tmp_path, two_buses(CHEAP, DEAR), [500], events=[event])
    assert run.totals["load_shed_mwh"].item() > 1000
    assert tables.base_case(run)["adequate"].item()


@pytest.mark.parametrize("seed", range(5))
def test_expected_overload_is_that_of_solving_the_network_after_each_outage(seed):
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2), (0, 2), (3, 4)]  # the last is a bridge
    lines = (
        Line(f"l{n}", str(a), str(b), rng.uniform(0.05, 0.3), 60) for n, (a, b) in enumerate(ends)
    )
    grid, injection_mw = Grid(buses(5), tuple(lines), (CHEAP,)), rng.normal(0, 70, (6, 5))
    injection_mw -= injection_mw.mean(axis=1, keepdims=True)
    flow_mw, probability = network(grid).flow_mw(injection_mw), rng.uniform(0, 1e-3, 7)
    emergency_mw = rng.uniform(40, 80, flow_mw.shape)
    wanted_mw = np.zeros(6)
    for lost in range(6):
        after_mw = network(grid, np.arange(7) != lost).flow_mw(injection_mw)
        excess_mw = np.abs(after_mw) - np.maximum(emergency_mw, np.abs(flow_mw))
        wanted_mw += probability[lost] * excess_mw.clip(0).sum(axis=1)
    found_mw = contingency_cost.expected_overload_mw(
        network(grid), probability, flow_mw, emergency_mw
    )
    assert wanted_mw.any()
    assert found_mw == pytest.approx(wanted_mw, abs=1e-7)


def double_circuit(outages_per_year):
    """Either circuit alone is 200 MW above its emergency rating with 900 MW of load."""
    stated = {"equipment_limit_mw": 600, "equipment_emergency_limit_mw": 700}  # in any weather
    one = Line(
        "a", "0", "1", 0.1, 600, outages_per_year=outages_per_year, outage_duration_h=8.76, **stated
    )
    return two_buses(CHEAP, lines=(one, attrs.evolve(one, id="b")))


def test_a_runs_contingency_cost_is_probability_times_overload_at_voll(tmp_path):
    run = simulated(tmp_path, double_circuit(1), [900])
    (row,) = tables.contingency_cost(run).to_dict("records")
    assert row["true_insecure_mwh"] == pytest.approx(2 * 200 * 24)
    assert row["expected_contingency_usd"] == pytest.approx(1e-3 * 2 * 200 * 24 * 3500, rel=1e-3)
    assert row["unpaid_contingency_usd"] == row["expected_contingency_usd"]


def test_what_drawn_outages_have_paid_is_not_counted_again(tmp_path):
    grid = double_circuit(200)
    assert forced_outages(grid, 0, START.date(), 2)
    run = simulated(tmp_path, grid, [900], days=2, **{"world.line_outages": True})
    (row,) = tables.contingency_cost(run).to_dict("records")
    assert 0 < row["outage_shed_usd"] == pytest.approx(run.totals["load_shed_usd"].item())
    counted_usd = row["outage_shed_usd"] + row["unpaid_contingency_usd"]
    assert counted_usd == pytest.approx(
        max(row["expected_contingency_usd"], row["outage_shed_usd"])
    )
    assert tables.base_case(run)["adequate"].item()
