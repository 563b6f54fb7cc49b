"""The verdict on made-up daily costs, whose truth is known."""

import re
from types import SimpleNamespace

import attrs
import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.agents import operator
from chauc_sim.analysis.base_case import BaseCase
from chauc_sim.analysis.paired import PARTS, half_width
from chauc_sim.grid.assets import Unit
from chauc_sim.reports import demo
from chauc_sim.reports.verdict import answer
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.settings import RealTimeSettings
from tests.builders import two_buses

AMOUNTS = "gap_usd", "load_shed_mwh", "true_overload_mwh", "true_insecure_mwh"
FROM_THE_LOG = {
    "base case": BaseCase(days=14),
    "contingency": pd.DataFrame({"expected_contingency_usd": [3300.0]}),
}


def autocorrelated(rng, rho, shape):
    shocks = rng.standard_normal((shape[0], shape[1] + 50))
    return lfilter([1], [1, -rho], shocks)[:, 50:]


@pytest.mark.parametrize("days", [14, 56, 365])
@pytest.mark.parametrize("rho", [0, 0.5])
def test_the_interval_covers_the_true_mean(days, rho):
    series = autocorrelated(np.random.default_rng(0), rho, (2000, days))
    covered = np.mean([abs(daily.sum()) <= half_width(daily) for daily in series])
    assert 0.90 <= covered <= 0.97
    if rho:  # where one that takes the days as independent does not
        plain = np.abs(series.sum(axis=1)) <= 2.16 * np.sqrt(days) * series.std(axis=1, ddof=1)
        assert plain.mean() < 0.83


def run_of(**strategies):
    """Each strategy is given as some columns of its settlements, beside 1 M$ a day of fuel."""
    parts = []
    for name, given in strategies.items():
        days = max(np.size(values) for values in given.values())
        costs = pd.DataFrame({"strategy": name, "day": pd.date_range("2019-07-01", periods=days)})
        costs = costs.assign(
            **dict.fromkeys([*PARTS, *AMOUNTS], 0.0) | {"solver_loss_usd": np.nan} | given
        )
        costs["day_ahead_usd"] += 1e6
        parts.append(costs.assign(total_usd=costs[list(PARTS)].sum(axis=1)))
    costs, scenario = pd.concat(parts), Scenario(real_time=RealTimeSettings(true_cost=True))
    totals = costs.groupby("strategy").agg(
        days=("day", "size"),
        true_insecure_mwh=("true_insecure_mwh", "sum"),
        depreciation_usd=("depreciation_usd", "sum"),
    )
    names = list(strategies)
    records = SimpleNamespace(
        scenario=scenario,
        scenario_of=scenario.of,
        strategies=names,
        begun=names,
        begun_with=lambda trait: [name for name in names if getattr(scenario.rules(name), trait)],
        cached=lambda key, _: FROM_THE_LOG[key[0]],
    )
    grid = two_buses(Unit("u", "0", 0, 100, linear_usd_per_mwh=100))
    return SimpleNamespace(
        costs=costs, totals=totals, records=records, baseline=names[0], grid=grid
    )


def test_one_day_of_load_shed_makes_no_winner():
    shed_mwh = np.append(np.zeros(13), 200)
    shedding = {"load_shed_mwh": shed_mwh, "load_shed_usd": 3500 * shed_mwh}
    said = answer(run_of(dlr=shedding, cha={"day_ahead_usd": np.full(14, 1e4)}))
    assert said.startswith("CHA has 0.120 M$ (0.86%) more production cost than DLR")
    assert "It gains 0.680 M$ in reliability, with 200 MWh less unserved energy." in said
    assert "In all, CHA is not significantly cheaper than DLR." in said
    assert "Over half of it comes from one day, and CHA was cheaper on 1 of 14." in said


def test_a_steady_saving_makes_a_winner_and_its_risks_are_told():
    fuel_usd = 5e4 + np.random.default_rng(0).normal(0, 5e3, 14)
    risky = {"true_overload_mwh": np.full(14, 10.0), "true_insecure_mwh": 5.0}
    run = run_of(aar={"day_ahead_usd": fuel_usd, "true_insecure_mwh": 5.0}, dlr=risky)
    said = answer(run)
    assert re.match(r"DLR saves .* production cost against AAR. In all, DLR is cheapest\.", said)
    assert said.endswith("But DLR had more overload at actual ratings (140 against 0 MWh).")
    (step,) = tables.savings(run).to_dict("records")
    assert step["low_usd"] < 14 * 5e4 < step["high_usd"]
    assert (step["baseline"], step["days_ahead"], step["shown"]) == ("aar", 14, True)
    assert step["days_cheaper"] == 14


@pytest.mark.parametrize(
    ("days", "gap_usd", "why"),
    [(14, 6e4, "within the solver's optimality gap"), (4, 0, "no interval")],
)
def test_a_wide_gap_or_a_short_run_makes_no_winner(days, gap_usd, why):
    dear = {"day_ahead_usd": np.full(days, 5e4), "gap_usd": gap_usd}
    said = answer(run_of(aar=dear, dlr={"reserve_usd": np.zeros(days)}))
    assert "is not significantly cheaper" in said
    assert why in said


def test_an_interval_that_reaches_into_the_gap_makes_no_winner():
    dear = {"day_ahead_usd": 5e4 + np.random.default_rng(0).normal(0, 2e4, 14)}
    cheap = {"reserve_usd": np.zeros(14)}
    (step,) = tables.savings(run_of(aar=dear, dlr=cheap)).to_dict("records")
    assert step["shown"]
    gap_usd = (step["low_usd"] + step["saving_usd"]) / 2 / 14
    said = answer(run_of(aar=dear | {"gap_usd": gap_usd}, dlr=cheap))
    assert "is not significantly cheaper" in said
    assert "but its interval reaches into that gap" in said
    assert not tables.savings(run_of(aar=cheap, dlr=dear | {"gap_usd": gap_usd}))["shown"].any()


def test_cheaper_and_less_secure_gets_the_price_at_which_they_break_even():
    days = np.ones(10)
    run = run_of(
        slr={"day_ahead_usd": 9e4 * days, "true_insecure_mwh": 500.0},
        aar={"day_ahead_usd": 5e4 * days, "true_insecure_mwh": 10.0, "load_shed_mwh": 2.0},
        dlr={"depreciation_usd": 1e4 * days, "true_insecure_mwh": 110.0},
    )
    pairs = tables.risks(run).set_index(["strategy", "baseline"])
    assert pairs.index.tolist() == [("aar", "slr"), ("dlr", "slr"), ("dlr", "aar")]
    assert pairs["break_even_usd_per_mwh"].isna().tolist() == [True, True, False]
    assert pairs.loc["dlr", "aar"].to_dict() == {
        "saving_usd": 4e5,
        "shown": True,
        "more_wear_usd": 1e5,
        "more_load_shed_mwh": -20,
        "more_true_overload_mwh": 0,
        "more_true_insecure_mwh": 1000,
        "break_even_usd_per_mwh": 400,
    }
    assert "DLR is cheaper but less secure" in answer(run)
    assert "break even with AAR at 400 $." in answer(run)
    assert "a MWh of it costs 3.0 $." in answer(run)


@pytest.mark.parametrize(
    ("measured", "aar_loses_usd", "dlr_loses_usd", "shown"),
    [
        (2, 0, 0, False),  # too few days, so the gap stands
        (4, 100, 100, True),
        (4, 1100, 100, False),  # all of the saving is the solver's
        (4, 100, 1100, True),
    ],
)
def test_the_solvers_measured_part_takes_the_place_of_its_gap(
    measured, aar_loses_usd, dlr_loses_usd, shown
):
    rng, sampled = np.random.default_rng(0), np.where(np.arange(40) < measured, 1, np.nan)
    dear = {"day_ahead_usd": 1000 + rng.normal(0, 100, 40), "gap_usd": 3000.0}
    run = run_of(
        aar=dear | {"solver_loss_usd": sampled * (aar_loses_usd + rng.uniform(0, 50, 40))},
        dlr={"solver_loss_usd": sampled * dlr_loses_usd},
    )
    assert tables.savings(run)["shown"].item() == shown
    assert ("as measured on 4 days" in answer(run)) == (measured == 4)


def test_a_cost_that_takes_back_most_of_a_saving_is_told():
    hedged = {"day_ahead_usd": np.full(10, 4e3), "reserve_usd": -5e3}
    said = answer(run_of(dlr={"reserve_usd": np.zeros(10)}, cha=hedged))
    assert "redispatch (50,000 $), less 40,000 $ on day-ahead." in said


def test_among_equal_strategies_a_winner_is_seldom_named():
    rng, names = np.random.default_rng(0), ("slr", "aar", "dlr", "cha")
    draws = (1e4 * autocorrelated(rng, 0.3, (4, 14)) for _ in range(60))
    runs = (run_of(**{n: {"reserve_usd": x} for n, x in zip(names, d, strict=True)}) for d in draws)
    assert sum("is cheapest" in answer(run) for run in runs) <= 3


def test_a_run_with_no_bound_makes_no_winner(monkeypatch, simulate):
    """A solver that is stopped early may give its schedules with no bound."""
    commit = operator.commit
    monkeypatch.setattr(
        operator, "commit", lambda *given: attrs.evolve(commit(*given), bound_usd=-np.inf)
    )
    run = simulate("slr", "dlr")
    assert run.summary["strategies"]["dlr"]["gap_usd"] is None
    assert np.isposinf([*run.costs["gap_usd"], *run.totals["gap_usd"]]).all()
    assert "The solver proved no bound" in answer(run)
    assert "The solver proved no bound" in cs.report(run.path).read_text()


def test_a_saving_against_the_baseline_leads_though_no_winner_is_significant():
    noise_usd = 1e4 * np.cos(np.arange(14))
    run = run_of(
        aar={"day_ahead_usd": np.full(14, 1e5)},
        dlr={"reserve_usd": noise_usd},
        cha={"reserve_usd": -noise_usd},
    )
    assert re.match(
        r"\w+ saves 1.4\d+ M\$ .* against AAR. In all, \w+ beats AAR, but is not significantly",
        answer(run),
    )


@pytest.mark.parametrize(
    ("careless_usd", "cha_usd", "words"),
    [
        (3e5, 1.2e5, ["the damage cost more than it saved", "cut that damage by 60%"]),
        (1e5, 1.5e5, ["the damage took 50% of its saving", "raised that damage by 50%"]),
        (0, 0, ["did the line little harm"]),
    ],
)
def test_the_demos_verdict_follows_its_costs(careless_usd, cha_usd, words):
    days = np.ones(12)
    run = run_of(
        aar={"day_ahead_usd": 0 * days},
        dlr={"day_ahead_usd": -1e5 * days},
        careless={"day_ahead_usd": -2e5 * days, "depreciation_usd": careless_usd},
        cha={"day_ahead_usd": -1e5 * days, "depreciation_usd": cha_usd},
    )
    first, *rest = demo.verdict(run)
    assert first == "Dynamic line rating (DLR) cut production cost by 10%."
    assert all(part in sentence for part, sentence in zip(words, rest, strict=True))
