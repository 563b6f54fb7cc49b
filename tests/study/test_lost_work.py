"""A user's script is never run again, and a run is never lost."""

import json
import os
import pickle
import subprocess
import sys
import threading

import highspy
import pytest

import chauc_sim as cs
from chauc_sim.support.locks import reading, writing

SCRIPT = """
import chauc_sim as cs
with open("ran.txt", "a") as file:
    file.write("once")

def reserve(context, mw):
    yield context.until("2023-07-14T12:00")
    context.publish(cs.PolicyChange(at="2023-07-15", reserve_mw=mw))

def main():
    cs.run(case="six", days=3, strategies=["dlr"], workers=1, out="run", overwrite=True,
           agents={"peak": {"use": reserve, "options": {"mw": 100}}})

main()
"""


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path.relative_to(folder): path.read_bytes() for path in files}


@pytest.mark.usefixtures("one_core")
def test_a_fork_has_the_scripts_plug_in_without_running_the_script(
    six, tmp_path, chauc, monkeypatch
):
    (tmp_path / "study.py").write_text(SCRIPT)
    subprocess.run([sys.executable, "study.py"], cwd=tmp_path, check=True, capture_output=True)
    before = contents(tmp_path / "run")
    chauc("fork", "run", "--at", "2023-07-14", "--out", "other", "--no-report")
    assert (tmp_path / "ran.txt").read_text() == "once"
    assert contents(tmp_path / "run") == before
    assert contents(tmp_path / "other/dlr") == contents(tmp_path / "run/dlr")
    assert "peak" in set(cs.read_run(tmp_path / "other").events["agent"])

    # A run of format 1 has only the script's name.
    manifest = json.loads((tmp_path / "run/run.json").read_text())
    monkeypatch.chdir(tmp_path)
    del manifest["carried"]
    (tmp_path / "run/run.json").write_text(json.dumps(manifest))
    with pytest.raises(cs.InputError, match=r"study\.py: line 11 would start a simulation"):
        cs.fork(tmp_path / "run", at="2023-07-14", out=tmp_path / "third")
    assert (tmp_path / "ran.txt").read_text() == "once"


def test_a_script_that_hides_its_call_still_cannot_start_a_run(simulate, tmp_path):
    script = f"getattr(__import__('chauc_sim'), 'run')(out={str(tmp_path / 'inner')!r})"
    (tmp_path / "sly.py").write_text(script)
    with pytest.raises(cs.InputError, match="starts a simulation when imported"):
        simulate(forecaster=f"{tmp_path}/sly.py:Anything")
    assert not (tmp_path / "inner").exists()


@pytest.mark.usefixtures("unpainted")
def test_analysis_runs_no_code_from_the_folder(simulate, tmp_path):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    path = simulate(days=1, agents={"idle": lambda context: None}).path
    (path / "plugins/agents.idle.pickle").write_bytes(b"1 any\n" + pickle.dumps(Trap()))
    run = cs.read_run(path)
    assert cs.report(run).exists() and len(run.reprice()) and run.explain("a", "2019-01-05T12:00")
    assert not (tmp_path / "sprung").exists()


def test_what_cannot_be_pickled_runs_here_and_is_refused_elsewhere(simulate, tmp_path):
    agents = {"held": {"use": lambda context, lock: None, "options": {"lock": threading.Lock()}}}
    run = simulate(agents=agents)
    with pytest.raises(cs.InputError, match=r"could not be kept.*plugins=\{'held'"):
        cs.fork(run.path, at="2019-01-06", out=tmp_path / "fork")
    with pytest.raises(cs.InputError, match=r"cannot be sent to a worker.*lock"):
        simulate(agents=agents, workers=2)


class Broken:
    def forecast(self, request):
        raise RuntimeError("a slip")


@pytest.mark.parametrize("fault", [{"days": 999}, {"workers": 0}, {"forecaster": Broken}])
def test_the_old_run_stays_until_the_new_one_works(simulate, fault):
    old = simulate(days=1)
    before = contents(old.path)
    with pytest.raises(cs.InputError):
        simulate("slr", out=old.path, overwrite=True, **fault)
    assert contents(old.path) == before
    assert not (old.path / "slr").exists()


def test_overwriting_spares_other_files_and_a_folder_in_use(simulate):
    old = simulate(days=1)
    (old.path / "notes.txt").write_text("mine")
    for use in (reading(old.path / "run.json"), writing(old.path), writing(old.path / "dlr")):
        with use, pytest.raises(cs.InputError, match=r"being read|is writing"):
            simulate("slr", days=1, out=old.path, overwrite=True)
    simulate("slr", days=1, out=old.path, overwrite=True)
    names = {path.name for path in old.path.iterdir()} - {".lock"}
    assert names == {"notes.txt", "run.json", "grid.json", "summary.json", "slr"}
    with pytest.raises(cs.InputError, match="was overwritten"):
        _ = old.flows


@pytest.mark.parametrize("method", ["decomposition", "extensive"])
def test_others_may_solve_with_several_threads_before_during_and_after(simulate, method):
    def their_solve(_=None):
        highs = highspy.Highs()
        highs.setOptionValue("output_flag", False)
        highs.setOptionValue("threads", 3)
        highs.addVar(0, 1)
        highs.run()
        assert highs.getModelStatus() == highspy.HighsModelStatus.kOptimal

    highspy.Highs.resetGlobalScheduler(True)
    their_solve()
    agents = {"theirs": lambda context: context.subscribe(cs.Schedule, their_solve)}
    assert simulate(days=1, agents=agents, settings={"solver.method": method}).summary["finished"]
    their_solve()
    highspy.Highs.resetGlobalScheduler(True)
