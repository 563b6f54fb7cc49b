"""What users stored with any release still opens whole."""

import json
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.store.checkpoint import read_checkpoint
from tests.builders import corridor_case
from tests.stored.record import built_case, device_case, spans_case


@pytest.fixture(autouse=True, params=[f"version{number}.zip" for number in range(1, 5)])
def stored(request, tmp_path, monkeypatch):
    shutil.unpack_archive(Path(__file__).with_name(request.param), tmp_path)
    monkeypatch.chdir(tmp_path)


def test_a_case_has_the_assets_and_series_that_were_written():
    case, written = cs.read_case("case"), corridor_case(days=7)
    assert case.grid == written.grid
    for name, series in written.actual.arrays().items():
        assert case.actual.arrays()[name] == pytest.approx(series)


def test_a_run_gives_every_frame_of_its_finished_day():
    run = cs.read_run("run")
    frames = run.commitments, run.dispatch, run.flows, run.temperatures, run.lots, run.prices
    assert [len(frame) for frame in frames] == [2 * 24 * 3] * 6  # strategies, hours, assets
    assert run.forecasts["time"].nunique() == 24
    assert "HeatWave" in set(run.events["type"])
    wear_usd = run.totals["depreciation_all_lines_usd"].sum()
    assert run.lots["depreciation_usd"].sum() == pytest.approx(wear_usd)
    assert wear_usd > 0


def test_a_checkpoint_leads_to_the_totals_of_the_unbroken_run():
    unbroken = json.loads(Path("unbroken_summary.json").read_text())["strategies"]
    totals = cs.resume("run", workers=1).totals
    assert totals["days"].tolist() == [2, 2]
    for strategy, expected in unbroken.items():
        # Another processor or solver may stop elsewhere within the gap.
        assert totals["total_usd"][strategy] == pytest.approx(expected["total_usd"], rel=0.01)


@pytest.mark.usefixtures("unpainted")
def test_a_sweep_keeps_its_members_when_it_is_run_again():
    def stamps():
        return {file: file.stat().st_mtime_ns for file in Path("sweep/members").rglob("*")}

    before, members = stamps(), pd.read_csv("sweep/members.csv")
    sweep = cs.sweep("sweep.toml", out="sweep", workers=1)
    assert stamps() == before
    assert sweep.members["total_usd"].tolist() == pytest.approx(members["total_usd"].tolist())


@pytest.mark.usefixtures("unpainted")
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("stored", ["version3.zip"], indirect=True)
def test_a_new_member_of_a_sweep_keeps_the_rules_of_the_release_that_began_it():
    settings = {"case": "case", "days": 1, "preset": "realistic", "real_time.step_minutes": 60}
    for out, corrected in ("sweep", False), ("new", True):
        sweep = cs.sweep({"strategies": ["slr"], "settings": settings}, out=out, workers=1)
        member = cs.read_run(Path(out, "members", sweep.members["member"].item()))
        assert member.settings["conductor"]["adjust_emergency_rating"] == corrected
        assert member.settings["world"]["local_wind"]


@pytest.mark.parametrize("stored", ["version1.zip"], indirect=True)
def test_what_version_1_did_not_measure_is_unknown_and_not_zero():
    run = cs.resume("run", workers=1)
    assert run.totals["overload_mwh"].isna().all()
    assert run.costs["overload_mwh"].isna().tolist() == [True, False] * 2
    assert (
        run.prices["day_ahead_price_usd_per_mwh"].notna().sum() == 0
    )  # both days' gates had passed
    assert "worst contingency" in run.explain("a", "2019-01-05T13:00")
    assert cs.report(run).exists()


@pytest.mark.parametrize("stored", ["version2.zip"], indirect=True)
def test_a_realistic_run_with_devices_goes_on_from_its_checkpoint():
    assert cs.read_case("devices").fingerprint() == device_case().fingerprint()
    assert len(cs.read_run("realistic").storage) == 48
    unbroken = json.loads(Path("unbroken_realistic.json").read_text())["strategies"]["cha"]
    run = cs.resume("realistic", workers=1)
    assert run.totals["total_usd"]["cha"] == pytest.approx(unbroken["total_usd"], rel=0.01)
    assert run.settings["real_time"]["look_ahead_minutes"] == 0  # the rules that it recorded
    assert not run.settings["world"]["joined_hours"]
    assert run.costs["true_insecure_mwh"].isna().tolist() == [True, False]
    assert run.totals["dumped_mwh"].notna().all()
    assert set(run.links["link"]) == {"dc", "new"}


@pytest.mark.parametrize("stored", ["version3.zip", "version4.zip"], indirect=True)
def test_pieces_of_a_users_strategy_are_joined_and_a_run_by_hand_keeps_its_events():
    assert cs.read_case("built").fingerprint() == built_case().fingerprint()
    unbroken = json.loads(Path("unbroken_pieces.json").read_text())["strategies"]["wary"]
    run = cs.resume("pieces", workers=1)
    assert run.totals["total_usd"]["wary"] == pytest.approx(unbroken["total_usd"], rel=0.01)
    assert len(run.summary["seams"]["wary"]) == 1 and len(run.sections)
    flows = cs.resume("hand", workers=1).flows.query("line == 'b' and flow_mw == 0")
    assert [f"{time:%d %H}" for time in flows["time"]] == ["06 05", "06 06"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("stored", ["version3.zip", "version4.zip"], indirect=True)
def test_a_plan_has_its_tables_and_its_scenario_runs():
    plan = cs.read_plan("plan")
    assert plan.lines == plan.equipped["line"].tolist() == ["a"]
    assert (
        plan.low_usd_per_year < plan.saving_usd_per_year == pytest.approx(8760 * 30 * 40, abs=1e3)
    )
    assert all(len(table) for table in (plan.options, plan.curve, plan.what_ifs))
    run = cs.run("plan/scenario.toml", days=1, out="again", workers=1)
    assert cs.tables.savings(run)["saving_usd"].item() == pytest.approx(24 * 30 * 40, rel=1e-4)


@pytest.mark.parametrize("stored", ["version2-script.zip"], indirect=True)
def test_a_scripts_subclasses_of_our_agents_go_on_from_their_pickles():
    if sys.implementation.cache_tag != "cpython-311":
        pytest.skip("the sample holds the byte code of Python 3.11")
    unbroken = json.loads(Path("unbroken_summary.json").read_text())["strategies"]["dlr"]
    with pytest.warns(UserWarning, match="start_minutes"):
        run = cs.resume("run", workers=1)
    assert run.totals["total_usd"]["dlr"] == pytest.approx(unbroken["total_usd"], rel=0.01)
    last = read_checkpoint(Path("run/dlr/checkpoints/2019-01-07.npz"))
    assert last["agents"]["dispatcher"]["steps"] == 2 * 48
    assert (run.flows.query("line == 'b'")["flow_mw"] == 0).sum() == 4


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("stored", ["version4.zip"], indirect=True)
@pytest.mark.parametrize(
    ("folder", "unbroken"), [("realistic", "realistic"), ("run_of_quantiles", "quantiles")]
)
def test_a_realistic_run_of_version_4_goes_on_from_its_checkpoint(folder, unbroken):
    summary = json.loads(Path(f"unbroken_{unbroken}.json").read_text())
    ((strategy, expected),) = summary["strategies"].items()
    assert cs.read_run(folder).totals["days"].item() == 1
    run = cs.resume(folder, workers=1)
    assert run.totals["total_usd"][strategy] == pytest.approx(expected["total_usd"], rel=0.01)
    assert run.settings["world"]["errors_grow"] and not run.settings["world"]["earlier_weather"]


@pytest.mark.parametrize("stored", ["version4.zip"], indirect=True)
def test_spans_emissions_quantiles_and_a_new_line_are_as_they_were_stored():
    assert cs.read_case("spans").grid == spans_case().grid
    run = cs.read_run("run_of_quantiles")
    assert run.grid.ids("line") == ["a", "b", "c", "a2"]
    assert run.skill()["pinball"].notna().any()
    coal_mwh = run.dispatch.query("unit == 'coal'")["output_mw"].sum()
    assert cs.tables.market(run)["co2_t"].item() >= 0.95 * coal_mwh - 1 > 0


@pytest.mark.parametrize("stored", ["version4.zip"], indirect=True)
def test_a_line_file_gives_the_results_that_were_stored_beside_it():
    found, series = cs.assess_line("line/line.toml"), pd.read_csv("line/series.csv")
    hottest_c = json.loads(Path("line/summary.json").read_text())["hottest_c"]
    assert found.summary["hottest_c"] == pytest.approx(hottest_c, rel=1e-3)
    for column in "current_a", "temperature_c", "dynamic_rating_a", "clearance_m":
        assert found.series[column].tolist() == pytest.approx(series[column].tolist(), rel=1e-3)
