import json
import math
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings

import distributed
import pytest
from scipy.stats import ttest_rel

import chauc_sim as cs
from chauc_sim.analysis.sweep import _verdict

SWEEP = """
strategies = ["dlr"]
seeds = [0]
[settings]
start = 2019-01-05
days = 6
dlr.lines = ["a"]
[vary]
forecaster = ["synthetic", "own.py:Mean"]
"""
PLUGIN = """
import os, signal
import chauc_sim as cs

class Mean:
    def forecast(self, request):
        return cs.Prediction(renewable_mw=request.past.renewable_mw[-24:])

class Fussy:
    def forecast(self, request):
        if not os.path.exists(__file__ + ".mended"):
            raise RuntimeError("not today")
        return cs.Prediction()

class Deadly:
    def forecast(self, request):
        os.kill(os.getpid(), signal.SIGKILL)
"""


def tables(folder):
    files = [
        *folder.glob("*.csv"),
        *folder.glob("members/*/*/events.jsonl"),
        *folder.glob("members/*/*/tables/*/*"),
    ]
    return {file.relative_to(folder): file.read_bytes() for file in files}


@pytest.fixture
def plan(corridor_folder, tmp_path):
    (tmp_path / "own.py").write_text(PLUGIN)
    settings = {"case": corridor_folder, "start": "2019-01-05", "days": 1, "dlr.lines": ["a"]}
    return {"strategies": ["slr", "dlr"], "seeds": [0, 1, 2], "settings": settings}


def test_differences_are_paired_and_a_second_call_adds_only_what_is_missing(plan, tmp_path):
    plan |= {"vary": {"dlr.margin": [0.9, 1.0]}, "hold": {"slr": {"dlr.margin": 0.8}}}
    first = cs.sweep(plan | {"seeds": [0]}, out=tmp_path / "sweep", workers=1)
    assert set(first.differences["verdict"]) == {"one seed gives no interval"}
    stamps = {file: file.stat().st_mtime_ns for file in first.path.glob("members/**/*")}
    sweep = cs.sweep(plan, out=tmp_path / "sweep", workers=1)
    assert all(file.stat().st_mtime_ns == stamp for file, stamp in stamps.items())
    assert (len(sweep.members), sweep.members["member"].nunique()) == (12, 9)

    at_one = sweep.members[sweep.members["dlr.margin"] == 1]
    slr, dlr = (at_one[at_one["strategy"] == name] for name in ("slr", "dlr"))
    expected = ttest_rel(dlr["total_usd"], slr["total_usd"]).confidence_interval()
    assert sweep.differences[["low_usd", "high_usd"]].iloc[1].tolist() == pytest.approx(
        list(expected)
    )
    (between,) = sweep.value_differences.to_dict("records")  # slr holds its margin
    lower = sweep.members.query("strategy == 'dlr' and `dlr.margin` == 0.9")
    expected = ttest_rel(dlr["total_usd"], lower["total_usd"]).confidence_interval()
    assert (between["strategy"], between["dlr.margin"], between["against"]) == ("dlr", 1, 0.9)
    assert [between["low_usd"], between["high_usd"]] == pytest.approx(list(expected))
    seen = [
        cs.read_run(sweep.path / "members" / rows["member"].iloc[1]).forecasts["forecast"]
        for rows in (slr, dlr)
    ]
    assert seen[0].equals(seen[1])
    report = (sweep.path / "report.html").read_text()
    assert "Cost and loss of life against dlr.margin" in report
    assert "What each value changes" in report
    assert "SLR keeps dlr.margin = 0.8" in report
    assert "The preset is default, in which" in report

    path = sweep.path / "members" / dlr["member"].iloc[0] / "summary.json"
    summary = json.loads(path.read_text())
    summary["strategies"]["dlr"]["gap_usd"] = None  # as when a day's solver proved no bound
    path.write_text(json.dumps(summary))
    gaps_usd = cs.read_sweep(sweep.path).differences["gap_usd"].tolist()
    assert gaps_usd == [sweep.differences["gap_usd"][0], math.inf]


@pytest.mark.usefixtures("unpainted")
def test_seasons_are_pooled_into_a_mean_day(plan, tmp_path, example):
    plan |= {"strategies": ["slr", "dlr"], "seeds": [0, 1], "hold": {}}
    plan |= {"vary": {"start": ["2019-01-05", "2019-01-09"]}}
    sweep = cs.sweep(plan, out=tmp_path / "sweep", workers=1)
    said = example("pool_seasons.py", sweep.path, "slr")
    sums = sweep.members.groupby(["strategy", "seed"])[["total_usd", "days"]].sum()
    daily_usd = sums["total_usd"] / sums["days"]
    test = ttest_rel(daily_usd["slr"], daily_usd["dlr"])
    shown = [float(word.replace(",", "")) for word in said.split()[-2:]]
    assert shown == pytest.approx(test.confidence_interval(), abs=0.1)


@pytest.mark.usefixtures("unpainted")
def test_each_point_gets_the_dlr_lines_that_a_run_would(plan, tmp_path):
    del plan["settings"]["dlr.lines"]
    plan |= {"strategies": ["dlr"], "seeds": [0]}
    plan |= {"vary": {"dlr.count": [0, 1], "dlr.margin": [0.9, 1.0]}}
    sweep = cs.sweep(plan, out=tmp_path / "sweep", workers=1)
    for point in sweep.members.to_dict("records"):
        keys = plan["settings"] | {key: point[key] for key in sweep.swept}
        alone = cs.run(strategies=["dlr"], settings=keys, out=tmp_path / point["member"], workers=1)
        assert cs.read_run(sweep.path / "members" / point["member"]).settings == alone.settings
        assert point["total_usd"] == alone.totals["total_usd"]["dlr"]


@pytest.mark.parametrize(
    ("mean", "spread", "verdict"),
    [(-5, 6, "from zero"), (-5, 4, "solver's gap"), (-5, 1, "cheaper"), (5, 1, "dearer")],
)
def test_the_verdict_weighs_the_interval_against_zero_and_the_gap(mean, spread, verdict):
    assert _verdict(mean, spread, gap_usd=2).endswith(verdict)


@pytest.mark.usefixtures("unpainted")
@pytest.mark.parametrize("named", ["{folder}/own.py:Mean", "own_module:Mean"])
def test_members_of_an_edited_plug_in_are_not_reused_in_silence(plan, tmp_path, monkeypatch, named):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_module.py").write_text(PLUGIN)
    forecasters = ["perfect", named.format(folder=tmp_path)]
    plan |= {"strategies": ["slr"], "seeds": [0], "vary": {"forecaster": forecasters}}

    def swept():
        return cs.sweep(plan, out=tmp_path / "sweep", workers=1).members

    _, edited = swept()["member"]
    for file in tmp_path.glob("own*.py"):
        file.write_text(PLUGIN.replace("[-24:]", "[-24:] / 2"))
    for _ in range(2):
        with pytest.warns(UserWarning, match=f"done are kept: {edited}; to simulate"):
            swept()
    shutil.rmtree(tmp_path / "sweep/members" / edited)
    with warnings.catch_warnings(action="error"):
        assert len(swept()) == 2


def test_a_failing_member_is_reported_while_the_others_finish(corridor_folder, tmp_path, chauc):
    (tmp_path / "own.py").write_text(PLUGIN)
    (tmp_path / "s.toml").write_text(
        "strategies = ['dlr']\nsettings.days = 1\nvary.forecaster = ['own.py:Fussy', 'perfect']"
    )
    command = "sweep", "s.toml", "--case", corridor_folder, "--out", "sweep", "--workers", 1
    assert "RuntimeError: not today" in chauc(*command, status=1).stderr
    assert cs.read_sweep(tmp_path / "sweep").members["forecaster"].tolist() == ["perfect"]
    (tmp_path / "own.py.mended").touch()
    assert not cs.sweep(
        tmp_path / "s.toml", settings={"case": corridor_folder}, out=tmp_path / "sweep", workers=1
    ).failures


@pytest.mark.usefixtures("unpainted")
def test_a_member_that_kills_its_worker_does_not_stop_the_others(plan, tmp_path):
    vary = {"forecaster": [f"{tmp_path}/own.py:Deadly", "perfect"]}
    sweep = cs.sweep(
        plan | {"strategies": ["dlr"], "seeds": [0], "vary": vary},
        out=tmp_path / "sweep",
        workers=2,
    )
    assert sweep.members["forecaster"].tolist() == ["perfect"]
    assert ["worker process died" in error for error in sweep.failures.values()] == [True]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"vary": {"dlr.margn": [1]}}, "did you mean 'margin'"),
        ({"vary": {"dlr.margin": 1}}, "must be a list"),
        ({"seeds": [1, 1]}, "given twice"),
        ({"baseline": "cha"}, "unknown strategy 'cha'"),
        ({"vary": {"days": [500]}}, "run past the data"),
    ],
)
def test_a_bad_sweep_is_refused_before_it_starts(plan, tmp_path, change, message):
    with pytest.raises(cs.InputError, match=message):
        cs.sweep(plan | change, out=tmp_path / "never")
    assert not (tmp_path / "never").exists()


def test_an_empty_file_does_not_start_a_sweep_of_defaults(tmp_path):
    (file := tmp_path / "unsaved.toml").touch()
    with pytest.raises(cs.InputError, match=r"unsaved\.toml: the sweep is empty"):
        cs.sweep(file, out=tmp_path / "never")
    assert not (tmp_path / "never").exists()


@pytest.mark.usefixtures("unpainted")
@pytest.mark.thorough
def test_a_cluster_that_loses_a_worker_gives_the_local_tables(cluster, corridor_folder, tmp_path):
    contact, workers = cluster
    (tmp_path / "own.py").write_text(PLUGIN)
    (tmp_path / "s.toml").write_text(SWEEP)
    local = cs.sweep(
        tmp_path / "s.toml", settings={"case": corridor_folder}, out=tmp_path / "local"
    )
    assert len(local.members) == 2

    address = json.loads(contact.read_text())["address"]
    command = [
        sys.executable,
        "-m",
        "chauc_sim",
        "sweep",
        "s.toml",
        "--case",
        corridor_folder,
        "--out",
        "far",
    ]
    with subprocess.Popen([*command, "--scheduler", address], cwd=tmp_path) as caller:
        while caller.poll() is None and not list(tmp_path.glob("far/members/*/*/checkpoints")):
            time.sleep(0.05)
        assert caller.poll() is None
        os.kill(workers[0].pid, signal.SIGKILL)
    assert caller.returncode == 0
    assert tables(tmp_path / "far") == tables(local.path)


@pytest.mark.thorough
def test_a_realistic_sweep_on_a_cluster_gives_the_local_tables(cluster, plan, tmp_path):
    """Six days take two calls, with a checkpoint between them."""
    plan |= {"strategies": ["dlr", "cha"], "seeds": [0]}
    plan["settings"] |= {"preset": "realistic", "days": 6, "error_scenarios.count": 2}
    plan["settings"] |= {"real_time.step_minutes": 30, "market.recommit_hours": [14]}
    address = json.loads(cluster[0].read_text())["address"]
    remote = cs.sweep(plan, out=tmp_path / "remote", scheduler=address)
    assert not len(remote.failures)
    assert tables(remote.path) == tables(cs.sweep(plan, out=tmp_path / "local", workers=2).path)


def test_a_worker_on_another_release_is_refused(cluster, plan, tmp_path):
    def pretend_to_be_older():
        import importlib.metadata

        importlib.metadata.version = lambda name: "0.0.1"

    with distributed.Client(scheduler_file=str(cluster[0]), set_as_default=False) as client:
        client.wait_for_workers(2)
        client.run(pretend_to_be_older, workers=list(client.nthreads())[:1])
        with pytest.raises(cs.InputError, match=r"is 0\.0\.1 .* on the Dask worker"):
            cs.sweep(plan, out=tmp_path / "sweep", scheduler=client)
    assert not list(tmp_path.glob("sweep/members/*/*/checkpoints"))
