import os
import random
import resource
import shutil
import signal
import subprocess
import sys
import time

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.cases.folder import write_case
from chauc_sim.support.locks import writing

SCENARIO = """
start = 2019-01-05
days = 6
strategies = ["dlr", "cha"]
dlr = { lines = ["a"], margin = 1 }
error_scenarios.count = 3
market = { look_ahead_h = 4, real_time_limits = "none" }
forecaster = "own.py:Learner"
agents.script = "own.py:script"
events = [
  { type = "unit_outage", unit = "coal", at="2019-01-06 20", until=2019-01-08, planned = false },
  { type = "recommit", at = 2019-01-07T05:00:00 },
  { type = "reconductor", line = "a", at = 2019-01-10 },
]
"""
REALISTIC = """
case = "case"
preset = "realistic"
start = 2019-01-05
days = 2
strategies = ["dlr", "cha"]
dlr.lines = ["a"]
error_scenarios.count = 3
reserve.value_at_risk = 0
real_time = { sensor_error = 0.1, step_minutes = 30 }
market.recommit_hours = [14]
solver.audit_every_days = 0
forecaster = "own.py:Learner"
events = [{ type = "unit_outage", unit = "coal", at = "2019-01-05 23:30", planned = false }]
"""
PLUGINS = """
import numpy as np
import chauc_sim as cs

class Learner:
    def __init__(self):
        self.level = np.zeros(1)

    def forecast(self, request):
        self.level = 0.7 * self.level + 0.3 * request.past.renewable_mw[-30:].mean(axis=0)
        noise = request.rng.uniform(0, 50, (request.steps, 1))
        return cs.Prediction(renewable_mw=self.level + noise)

    def state(self):
        return {"level": self.level}

    def restore(self, state):
        self.level = state["level"]

def script(context):
    for on in [False, True] * 4:
        yield context.env.timeout(39)
        context.publish(cs.DlrSwitch(at=context.now, line="a", on=on))
"""


def record(folder):
    """Every byte of the logs, the tables and the summary."""
    files = [*folder.glob("*/events.jsonl"), *folder.glob("*/tables/*/*"), folder / "summary.json"]
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


@pytest.fixture(scope="module")
def study(tmp_path_factory, corridor_folder):
    folder = tmp_path_factory.mktemp("study")
    (folder / "own.py").write_text(PLUGINS)
    (folder / "s.toml").write_text(f"case = '{corridor_folder}'" + SCENARIO)
    return folder / "s.toml", record(
        cs.run(folder / "s.toml", out=folder / "unbroken", workers=1).path
    )


def start(*arguments, **options):
    command = [sys.executable, "-m", "chauc_sim", *map(str, arguments), "--no-report"]
    return subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
        **options,
    )


def wait_for_a_new_checkpoint(process, folder):
    before = len(list(folder.glob("*/checkpoints/*.npz")))
    while process.poll() is None and len(list(folder.glob("*/checkpoints/*.npz"))) == before:
        time.sleep(0.02)


def test_a_killed_realistic_run_resumes_to_the_same_bytes(corridor, tmp_path):
    """With forced outages, real-time starts, and a plug-in that learns from its re-commitments."""
    grid = corridor.grid
    lines = tuple(
        attrs.evolve(line, outages_per_year=300, outage_duration_h=2) for line in grid.lines
    )
    coal, gas, peak = grid.units
    units = coal, attrs.evolve(gas, max_mw=650), attrs.evolve(peak, start_minutes=30, min_up_h=3)
    case = attrs.evolve(corridor, grid=attrs.evolve(grid, lines=lines, units=units))
    write_case(case, tmp_path / "case")
    (tmp_path / "own.py").write_text(PLUGINS)
    (file := tmp_path / "s.toml").write_text(REALISTIC)
    unbroken = cs.run(file, out=tmp_path / "unbroken", workers=1)
    assert unbroken.totals["real_time_starts"].sum() > 0
    assert "LineOutage" in set(unbroken.events["type"])

    process = start("run", file, "--out", out := tmp_path / "run")
    wait_for_a_new_checkpoint(process, out)
    time.sleep(0.2)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert not cs.read_run(out).summary["finished"]
    assert record(cs.resume(out, workers=1).path) == record(unbroken.path)
    fork = cs.fork(out, at="2019-01-06", out=tmp_path / "fork", workers=1)
    assert record(fork.path) == record(unbroken.path)


@pytest.mark.thorough
def test_killed_at_random_moments_it_resumes_to_the_same_bytes(study, tmp_path, chauc):
    (file, unbroken), out, dice = study, tmp_path / "run", random.Random(0)
    blows = (os.killpg, signal.SIGKILL), (os.kill, signal.SIGKILL), (os.killpg, signal.SIGINT)
    for number, (send, blow) in enumerate(blows):
        command = ("resume", out) if number else ("run", file, "--out", out)
        # Tests run as a shell's background job would hand down an ignored Ctrl-C.
        process = start(*command, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
        wait_for_a_new_checkpoint(process, out)
        time.sleep(dice.uniform(0, 0.25))
        send(process.pid, blow)
        _, said = process.communicate()  # it ends only when the workers too have let go
        assert process.returncode == (130 if blow == signal.SIGINT else -blow)
        assert "Traceback" not in said
        partial = cs.read_run(out)
        assert not partial.summary["finished"]
        assert len(partial.flows) == 3 * 24 * partial.totals["days"].sum() > 0
    chauc("resume", out, "--no-report")
    assert record(out) == unbroken


def test_after_a_full_disk_it_resumes_to_the_same_bytes(study, tmp_path):
    """A limit on file size fails a write part-way, as a full disk does."""
    (file, unbroken), out = study, tmp_path / "run"
    process = start(
        "run",
        file,
        "--out",
        out,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100_000,) * 2),
    )
    _, said = process.communicate()
    assert process.returncode == 1
    assert "cannot be written" in said
    assert "Traceback" not in said
    assert record(cs.resume(out, workers=1).path) == unbroken


@pytest.fixture
def broken(simulate, corridor_folder, tmp_path):
    """A run that got as far as its second midnight, with a case and a scenario file of its own."""
    shutil.copytree(corridor_folder, tmp_path / "case")
    (tmp_path / "s.toml").write_text("seed = 3")
    run = simulate(scenario=tmp_path / "s.toml", case=tmp_path / "case", days=3)
    whole = record(run.path)
    (run.path / "dlr/checkpoints/2019-01-08.npz").unlink()
    return run.path, whole


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("case/units.csv", ",45,", ",46,", "the case has changed"),
        ("run0/run.json", '"margin": 0.8', '"margin": 0.9', "the settings have changed"),
        ("s.toml", "3", "4", "the settings have changed"),
        ("run0/run.json", '"format_version": 4', '"format_version": 99', "upgrade chauc-sim"),
    ],
)
def test_it_refuses_after_a_change_and_says_why(broken, tmp_path, file, old, new, message):
    original = (tmp_path / file).read_text()
    (tmp_path / file).write_text(original.replace(old, new))
    with pytest.raises(cs.InputError, match=message):
        cs.resume(broken[0], workers=1)
    (tmp_path / file).write_text(original + "\n")
    assert record(cs.resume(broken[0], workers=1).path) == broken[1]


def test_it_refuses_a_folder_that_another_process_is_writing(broken, chauc):
    with writing(broken[0]):
        assert "another process is writing" in chauc("resume", broken[0], status=2).stderr
        assert (
            "another process is writing"
            in chauc("run", "--out", broken[0], "--overwrite", status=2).stderr
        )


def test_a_checkpoint_is_data_and_a_damaged_one_is_named(broken):
    path = broken[0] / "dlr/checkpoints/2019-01-07.npz"
    with np.load(path, allow_pickle=False) as archive:
        assert all(not archive[name].dtype.hasobject for name in archive)
    path.write_bytes(path.read_bytes()[:100])
    with pytest.raises(cs.InputError, match=r"2019-01-07\.npz: the checkpoint is damaged"):
        cs.resume(broken[0], workers=1)
    path.unlink()
    assert record(cs.resume(broken[0], workers=1).path) == broken[1]


def test_a_state_that_is_not_data_is_refused(simulate):
    class Hoarder:
        def __init__(self, context):
            self.state = lambda: {"model": object()}

    with pytest.raises(cs.InputError, match=r"hoarder\.model: a checkpoint holds"):
        simulate(agents={"hoarder": Hoarder})


def test_on_a_finished_run_it_does_nothing(simulate, chauc):
    run = simulate(days=1)
    stamps = {file: file.stat().st_mtime_ns for file in run.path.rglob("*")}
    assert "already finished" in chauc("resume", run.path, "--no-report").stderr
    assert {file: file.stat().st_mtime_ns for file in run.path.rglob("*")} == stamps


def test_a_fork_shares_the_past_and_equals_a_run_that_had_its_timeline(
    simulate, corridor, tmp_path
):
    old, new = (
        cs.UnitOutage(at="2019-01-07T06:00", unit="coal"),
        cs.LineOutage(at="2019-01-06T06:00", line="b", planned=False),
    )
    parent = simulate(days=3, events=[old])
    before = record(parent.path)
    options = {"at": "2019-01-06", "case": corridor, "workers": 1}
    assert record(cs.fork(parent.path, out=tmp_path / "same", **options).path) == before
    child = cs.fork(parent.path, out=tmp_path / "child", events=[new], **options)
    assert child.flows.equals(simulate(days=3, events=[new]).flows)
    assert record(parent.path) == before
    assert "LineOutage" not in child.explain("a", "2019-01-06T05:00")
    longer = cs.fork(
        parent.path, out=tmp_path / "longer", **options | {"at": "2019-01-08", "days": 1}
    )
    assert longer.totals["days"].item() == 4
    with pytest.raises(cs.InputError, match="the past cannot change"):
        cs.fork(
            parent.path,
            out=tmp_path / "never",
            events=[cs.Recommit(at="2019-01-05T03:00")],
            **options,
        )
