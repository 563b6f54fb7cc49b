import gc
import os
import runpy
import shutil
import subprocess
import sys
import time
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

import chauc_sim
from chauc_sim.cases.folder import write_case
from chauc_sim.importers.rts_gmlc.importer import read_rts_gmlc
from chauc_sim.importers.tx123bt.importer import read_tx123bt
from chauc_sim.settings import PRESETS
from tests.builders import corridor_case
from tests.commands import run_chauc

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.register_profile("fuzz", max_examples=5000, deadline=None, database=None)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    seen = Counter()
    for item in items:
        if mark := item.get_closest_marker("thorough_after"):
            seen[item.function] += 1
            if seen[item.function] > mark.args[0]:
                item.add_marker("thorough")


def pytest_collection_finish():
    """Or the collector would go through every library's objects again and again."""
    gc.collect()
    gc.freeze()
    gc.set_threshold(20_000)


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    os.environ["CHAUC_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("CHAUC_TEST_DATA"):
        pytest.skip(
            "set CHAUC_TEST_DATA to the folder of public data sets; see docs/architecture.md"
        )
    return Path(os.environ["CHAUC_TEST_DATA"])


@pytest.fixture(scope="session")
def texas(data):
    return read_tx123bt(data / "tx123bt/tx123bt-2019.zip")


@pytest.fixture(scope="session")
def rts_gmlc(data):
    return read_rts_gmlc(data / "rts-gmlc")


@pytest.fixture(scope="session")
def corridor():
    return corridor_case()


@pytest.fixture(scope="session")
def corridor_folder(corridor, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cases") / "corridor"
    write_case(corridor, folder, series="csv")
    return folder


@pytest.fixture
def simulate(corridor, tmp_path):
    """Run the corridor case in this process, each time into a new folder."""
    folders = (tmp_path / f"run{n}" for n in range(100))

    def run(*strategies, settings=None, **more):
        given = {
            "case": corridor,
            "start": "2019-01-05",
            "days": 2,
            "out": next(folders),
            "workers": 1,
        }
        settings = {"dlr.lines": ["a"], "error_scenarios.count": 4, **(settings or {})}
        return chauc_sim.run(strategies=strategies or ["dlr"], settings=settings, **given | more)

    return run


@pytest.fixture(scope="session")
def hot_run(corridor, tmp_path_factory):
    """A run in which conductors anneal: no margin, and no limits in real time."""
    return chauc_sim.run(
        case=corridor,
        start="2019-01-05",
        days=3,
        strategies=["slr", "dlr", "qrf", "cha"],
        settings={"preset": "paper", "dlr": {"lines": ["a"], "margin": 1}, "qrf.trees": 10},
        out=tmp_path_factory.mktemp("runs") / "hot",
        workers=1,
    )


@pytest.fixture
def chauc(tmp_path):
    """The command, as a real process."""

    def command(*arguments, status=0):
        done = run_chauc(list(map(str, arguments)), tmp_path)
        assert done.returncode == status, done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        return done

    return command


@pytest.fixture
def one_core(monkeypatch):
    """A run then starts no workers. Starting them is most of a short run."""
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")


@pytest.fixture
def example(tmp_path, one_core, monkeypatch, capsys):
    """Run a copy of a script of `examples/` in this process, and give what it printed."""

    def run(script, *arguments):
        monkeypatch.chdir(tmp_path)
        monkeypatch.setattr(sys, "argv", [script, *map(str, arguments)])
        copy = shutil.copy(Path(__file__).parents[1] / "examples" / script, tmp_path)
        capsys.readouterr()
        runpy.run_path(copy, run_name="__main__")
        return capsys.readouterr().out

    return run


@pytest.fixture
def coarse(monkeypatch):
    """`realistic` in hourly steps with one schedule a day, for a script that cannot be told so."""
    monkeypatch.setitem(PRESETS["realistic"]["real_time"], "step_minutes", 60)
    monkeypatch.setitem(PRESETS["realistic"]["market"], "recommit_hours", [])


@pytest.fixture
def unpainted(monkeypatch):
    """For a test of a report's words: its figures are built, but not turned into pixels."""
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda *_, **__: None)


@pytest.fixture
def six(tmp_path):
    """A copy of a small clean case, with weather at two sites, to rewrite."""
    return Path(shutil.copytree(Path(__file__).parent / "faults/six", tmp_path / "six"))


@pytest.fixture
def cluster(tmp_path):
    """A real scheduler and two workers on loopback, each in a folder of its own."""
    processes = []

    def dask(name, *arguments):
        (tmp_path / name).mkdir()
        loopback = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *map(str, arguments), *loopback]
        processes.append(subprocess.Popen(command, cwd=tmp_path / name, stderr=subprocess.DEVNULL))

    contact = tmp_path / "scheduler.json"
    dask("scheduler", "scheduler", "--port", 0, "--scheduler-file", contact)
    for name in ("one", "two"):
        dask(
            name,
            "worker",
            "--scheduler-file",
            contact,
            "--nthreads",
            1,
            "--no-nanny",
            "--local-directory",
            ".",
        )
    while processes[0].poll() is None and not (contact.exists() and contact.stat().st_size):
        time.sleep(0.05)
    yield contact, processes[1:]
    for process in processes:
        process.kill()
        process.wait()
