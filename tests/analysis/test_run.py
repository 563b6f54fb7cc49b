import json
import shutil

import pytest

import chauc_sim as cs


def test_totals_recomputed_from_the_log_equal_the_summary(hot_run):
    for name, totals in json.loads((hot_run.path / "summary.json").read_text())[
        "strategies"
    ].items():
        dispatches = hot_run.events.query("strategy == @name and type == 'Dispatch'")["data"]
        gaps = [
            data["proven_gap"]
            for data in hot_run.events.query("strategy == @name and type == 'Schedule'")["data"]
        ]
        prices, lots, heat = (
            x[x["strategy"] == name] for x in (hot_run.prices, hot_run.lots, hot_run.temperatures)
        )
        costs = {
            "day_ahead_usd": sum(data["day_ahead_usd"] for data in dispatches),
            "reserve_usd": sum(data["reserve_usd"] for data in dispatches),
            "load_shed_usd": 3500 * prices["shed_mw"].sum(),
            "depreciation_usd": lots.query("line == 'a'")["depreciation_usd"].sum(),
        }
        others = {
            "curtailment_mwh": prices["curtailment_mw"].sum(),
            "eto_line_hours": (heat["temperature_c"] > 95.01).sum(),
        }
        expected = (
            costs
            | others
            | {
                "total_usd": sum(costs.values()),
                "max_gap": max(gaps),
                "mean_gap": sum(gaps) / 3,
                "days": 3,
            }
        )
        assert {key: totals[key] for key in expected} == pytest.approx(expected)
        assert hot_run.costs.query("strategy == @name")["total_usd"].sum() == pytest.approx(
            totals["total_usd"]
        )


def test_a_run_killed_before_its_first_midnight_still_reads(hot_run, tmp_path):
    shutil.copytree(
        hot_run.path,
        tmp_path / "run",
        ignore=shutil.ignore_patterns("checkpoints", "cha", "summary.json"),
    )
    with (tmp_path / "run/dlr/events.jsonl").open("a") as log:
        log.write('{"schema": 1, "id": 99')
    run = cs.read_run(tmp_path / "run")
    frames = (
        "costs",
        "commitments",
        "dispatch",
        "flows",
        "temperatures",
        "lots",
        "forecasts",
        "prices",
    )
    for name in frames:
        assert getattr(run, name).empty
        assert list(getattr(run, name)) == list(getattr(hot_run, name))
    assert len(run.events) == len(hot_run.events.query("strategy != 'cha'"))
    assert "nothing to compare" in cs.report(run).read_text()


def test_explain_gives_the_numbers_of_the_hottest_hour(hot_run, chauc):
    rows = "strategy == 'dlr' and line == 'a'"
    hour = hot_run.temperatures.query(rows)["temperature_c"].idxmax()
    heat, flow, lots = (
        hot_run.temperatures.loc[hour],
        hot_run.flows.loc[hour],
        hot_run.lots.loc[hour],
    )
    said = chauc(
        "explain", hot_run.path, "--line", "a", "--at", heat.time.isoformat(), "--strategy", "dlr"
    ).stdout
    for figure in (
        f"{heat.temperature_c:.1f} C",
        f"{flow.scheduled_flow_mw:.1f}",
        f"{flow.flow_mw - flow.rating_mw:.0f} MW more",
        f"{lots.depreciation_usd / 1e6:.3f} M$",
        "rating was over-forecast",
    ):
        assert figure in said
    with pytest.raises(cs.InputError, match="outside what slr has simulated"):
        hot_run.explain("a", "2019-03-01T00:00")
    with pytest.raises(cs.InputError, match="unknown line"):
        hot_run.explain("z", heat.time)


def test_explain_accounts_for_the_whole_change_in_flow(simulate):
    run = simulate(settings={"dlr.margin": 1})
    flows = run.flows.query("line == 'a'")
    hour = flows.loc[(flows["flow_mw"] - flows["scheduled_flow_mw"]).idxmin()]
    moves = [row for row in run.explain("a", hour.time).splitlines() if " at bus " in row]
    assert sum(float(row.split()[-1]) for row in moves) == pytest.approx(
        hour.flow_mw - hour.scheduled_flow_mw, abs=0.3
    )


def test_repricing_equals_a_run_made_under_the_other_assumptions(simulate):
    """A baseline's flows do not depend on what wear costs, so the two must agree."""
    base = {"market.real_time_limits": "none", "dlr.margin": 1}
    other = {
        "annealing_exponent": "conductor_diameter",
        "initial_lots_mean_pct": 0.5,
        "end_of_life_pct": 2,
    }
    events = [cs.Reconductor(at="2019-01-06T09:00", line="a")]
    run, direct = (simulate(settings=base | {"conductor": c}, events=events) for c in ({}, other))
    assert run.reprice()["depreciation_usd"].sum() == pytest.approx(
        run.totals["depreciation_usd"].item()
    )
    assert run.reprice(**other)["depreciation_usd"].sum() == pytest.approx(
        direct.totals["depreciation_usd"].item()
    )
    hottest_c = [
        run.reprice(**each)["max_temperature_c"].max()
        for each in ({"emissivity": 0.9}, {}, {"conductor": "Drake"})
    ]
    assert 95 < hottest_c[0] < hottest_c[1] < hottest_c[2]
    with pytest.raises(cs.InputError, match="did you mean 'emissivity'"):
        run.reprice(emisivity=0.9)


def test_skill_scores(hot_run):
    rows = hot_run.forecasts.query("strategy == 'slr' and quantity == 'rating_mw'")
    error = rows["forecast"] - rows["actual"]
    scores = hot_run.skill().loc["rating_mw", ["bias", "mae", "over_estimation_rate"]]
    assert scores.tolist() == pytest.approx([error.mean(), error.abs().mean(), (error > 0).mean()])
    assert hot_run.skill().loc["quantile_rating_mw", "over_estimation_rate"] < scores.iloc[2]


def test_a_run_that_goes_on_is_read_as_it_was_when_opened(simulate, tmp_path):
    path = simulate("slr", "dlr", settings={"security.contingencies": "all"}).path
    last = path / "dlr/checkpoints/2019-01-07.npz"
    last.rename(tmp_path / "aside")
    opened = cs.read_run(path)
    (tmp_path / "aside").rename(last)

    assert opened.totals["days"].to_dict() == {"slr": 2, "dlr": 1}
    assert not opened.summary["finished"]
    assert opened.costs["strategy"].tolist() == ["slr", "slr", "dlr"]
    assert cs.tables.benefits(opened)["days"].tolist() == [1]
    assert cs.tables.contingency_cost(opened)["strategy"].tolist() == ["slr", "dlr"]
    assert cs.read_run(path).totals["days"].tolist() == [2, 2]
    last.unlink()
    assert "finished 1 to 2 days, so do not compare their totals" in cs.report(path).read_text()
