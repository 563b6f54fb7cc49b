"""Runs, pieces, sweeps and plans have one runner, and so behave alike."""

import logging
import os
import pathlib
import pickletools
import shlex
import signal
import sys
import threading
import time
import warnings
from types import SimpleNamespace

import attrs
import distributed
import pytest
from rich.text import Text

import chauc_sim as cs
from chauc_sim.cases.folder import write_case
from chauc_sim.cli import progress as terminal
from chauc_sim.cli.main import app
from chauc_sim.planning import trials
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.study import cluster, runner
from chauc_sim.study.engine import Member
from chauc_sim.study.pieces.joining import Join
from tests.planning.test_plan import STILL, windy

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.usefixtures("unpainted")]
KINDS = "run", "pieces", "sweep", "plan"
LAST_PROGRESS = {  # the days done, and the days in all
    "run": ([2, 2], 2),
    "pieces": ([3], 3),
    "sweep": ([1, 2], 2),
    "plan": ([9], 9),
}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Run the smallest study of a kind with a rating rule, and give its results."""
    write_case(windy(), case := tmp_path_factory.mktemp("runner") / "case")

    def start(kind, out, rule=lambda known: known.dynamic, **how):
        mine = cs.Strategy("mine", ratings=rule, settings={"dlr.lines": ["a"]})
        given = {"settings": STILL | {"case": str(case)}, "out": out, **how}
        if kind == "plan":
            return cs.plan(strategies=[mine], exclude=["a"], weeks=3, **given).summary
        if kind == "sweep":
            unequal = {"settings": {"days": 2}, "hold": {"mine": {"days": 1}}}
            sweep = cs.sweep({"strategies": [mine, "slr"], **unequal}, **given)
            if sweep.failures:
                raise cs.InputError(*set(sweep.failures.values()))
            return sweep.members.drop(columns="member").to_csv()
        if kind == "pieces":
            return cs.run(strategies=[mine], days=3, pieces=2, **given).costs.to_csv()
        return cs.run(strategies=[mine, "slr"], days=2, **given).costs.to_csv()

    return start


@pytest.fixture(scope="module")
def alone(study, tmp_path_factory):
    """Each kind with `workers=1`, and a rule that no pickle could hold."""
    lock, found = threading.Lock(), {}

    def of(kind):
        if kind not in found:
            seen = SimpleNamespace(processes=set(), progress=[])
            seen.out = tmp_path_factory.mktemp(kind)

            def rule(known):
                with lock:
                    seen.processes.add(os.getpid())
                return known.dynamic

            how = {"workers": 1, "progress": lambda *told: seen.progress.append(told)}
            seen.results = numbers(study(kind, seen.out, rule, **how))
            found[kind] = seen
        return found[kind]

    return of


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    """A cluster in this process, which pickles all that it is sent as a real one does."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(
        **loopback,
        worker_dashboard_address="127.0.0.1:0",
        processes=False,
        protocol="tcp://",
        n_workers=1,
        threads_per_worker=1,
        local_directory=tmp_path_factory.mktemp("dask"),
        set_as_default=False,
        silence_logs=logging.CRITICAL,
    ) as made:
        yield made


def numbers(results):
    """Without a plan's words about the rule, which name it."""
    return results["options"] if isinstance(results, dict) else results


@pytest.mark.parametrize("kind", KINDS)
def test_one_worker_is_the_callers_own_process(alone, kind):
    assert alone(kind).processes == {os.getpid()}


@pytest.mark.parametrize("kind", KINDS)
def test_progress_starts_at_nothing_and_tells_each_change_once(alone, kind):
    told = alone(kind).progress
    assert (list(told[-1][0].values()), told[-1][1]) == LAST_PROGRESS[kind]
    stages = {}
    for done, _ in told:
        stages.setdefault(tuple(done), []).append(sum(done.values()))
    if kind == "plan":  # two strategies on three periods of a day, and then every day's estimate
        assert stages == {("simulated",): list(range(7)), ("estimated",): [0, 9]}
    else:
        assert list(stages.values()) == [list(range(sum(LAST_PROGRESS[kind][0]) + 1))]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.thorough_after(1)
def test_a_task_whose_worker_died_is_tried_again(study, alone, kind, tmp_path):
    caller, died, told = os.getpid(), tmp_path / "died", []

    def deadly_once(known):
        if os.getpid() != caller and not died.exists():
            died.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return known.dynamic

    how = {"workers": 2, "progress": lambda *each: told.append(each)}
    assert numbers(study(kind, tmp_path / "out", deadly_once, **how)) == alone(kind).results
    assert died.exists()
    assert (list(told[-1][0].values()), told[-1][1]) == LAST_PROGRESS[kind]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.thorough_after(3)
def test_with_a_scheduler_all_is_done_on_a_cluster_of_any_system(
    study, alone, client, kind, tmp_path, monkeypatch
):
    expected = alone(kind).results  # before the tasks are made to ask for their worker
    ours, theirs = type(tmp_path), {pathlib.PosixPath, pathlib.WindowsPath} - {type(tmp_path)}
    monkeypatch.setattr(ours, "__reduce__", lambda path: (*theirs, path.parts))
    places, told = [], []
    for task in Member, trials._Estimation:

        def run(self, *given, run=task.run):
            if not isinstance(self, Join):  # which reads the pieces on this machine
                places.append(distributed.get_worker().address)
            run(self, *given)

        monkeypatch.setattr(task, "run", run)

    how = {"scheduler": client, "progress": lambda *each: told.append(each)}
    results = study(kind, tmp_path, lambda known, file=tmp_path: known.dynamic, **how)
    assert numbers(results) == expected
    assert places == list(client.nthreads()) * (7 if kind == "plan" else 2)
    assert (list(told[-1][0].values()), told[-1][1]) == LAST_PROGRESS[kind]


def test_a_failure_on_a_cluster_names_the_users_file_and_holds_no_path(
    simulate, client, tmp_path, monkeypatch
):
    (file := tmp_path / "own.py").write_text(
        "import pathlib\ndef fails(request):\n    raise KeyError(pathlib.Path('x'))\n"
    )
    results, call = [], cluster._Call.__call__
    monkeypatch.setattr(
        cluster._Call, "__call__", lambda self: results.append(call(self)) or results[-1]
    )
    with pytest.raises(cs.InputError) as caught:
        simulate(days=1, forecaster=f"{file}:fails", scheduler=client)
    assert f"failed at {file}, line 3" in str(caught.value)
    words = [word for _, word, _ in pickletools.genops(distributed.protocol.pickle.dumps(results))]
    assert results and type(file).__name__ not in words


def test_events_published_by_hand_go_to_a_cluster(corridor, client, tmp_path):
    given = {"case": corridor, "start": "2019-01-05", "days": 1, "settings": {"dlr.lines": ["a"]}}
    with cs.Simulation(strategy="slr", out=tmp_path, **given) as sim:
        sim.publish(cs.LineOutage(at="2019-01-05T05:00", until="2019-01-05T07:00", line="b"))
    flows = cs.resume(tmp_path, case=corridor, scheduler=client).flows
    assert flows.query("line == 'b' and flow_mw == 0")["time"].dt.hour.tolist() == [5, 6]


@pytest.mark.parametrize(
    ("workers", "on_a_cluster", "advice"),
    [
        (2, False, "; pass workers=1, or"),
        (1, True, "; leave out the scheduler, or"),
        (None, True, "; leave out the scheduler and pass workers=1, or"),
    ],
)
def test_the_advice_for_what_cannot_be_pickled_is_what_would_help(
    study, client, tmp_path, workers, on_a_cluster, advice
):
    how = {"workers": workers, "scheduler": client if on_a_cluster else None}
    with pytest.raises(cs.InputError, match=f"cannot be pickled.*lock.*{advice}"):
        study("sweep", tmp_path, lambda known, lock=threading.Lock(): known.dynamic, **how)  # noqa: B008


def test_only_what_can_overwrite_or_has_no_case_yet_is_advised_to(simulate, corridor, tmp_path):
    run = simulate(days=1)
    for call in (
        lambda: cs.fork(run.path, at="2019-01-06", days=1, out=run.path, case=corridor),
        lambda: cs.sweep({"strategies": ["slr"]}, out=run.path),
    ):
        with pytest.raises(cs.InputError, match=r"already exists; choose another folder$"):
            call()
    with pytest.raises(cs.InputError, match=r"has changed.*; give the original or its folder"):
        cs.fork(run.path, at="2019-01-06", days=1, out=tmp_path / "fork", case=windy())


def test_an_error_in_the_progress_callback_stops_a_sweep_and_blames_no_member(study, tmp_path):
    def impatient(done, days):
        if any(done.values()):
            raise BrokenPipeError

    with pytest.raises(BrokenPipeError):
        study("sweep", tmp_path, workers=1, progress=impatient)
    assert not (tmp_path / "errors").exists()


@pytest.mark.parametrize("kind", KINDS)
def test_the_terminal_counts_the_days_of_each_kind(alone, kind, capsys, monkeypatch):
    ticks = iter(range(0, 10_000, 100))
    monkeypatch.setattr(terminal, "time", SimpleNamespace(monotonic=lambda: next(ticks)))
    told, days = alone(kind).progress, sum(LAST_PROGRESS[kind][0])
    for is_terminal, words in (False, f"{days} of {days} days done"), (True, f"{days}/{days} days"):
        monkeypatch.setattr(terminal.Console, "is_terminal", is_terminal)
        monkeypatch.setenv("TERM", "xterm")
        with terminal.progress_display() as display:
            for each in told:
                display(*each)
        assert words in Text.from_ansi(capsys.readouterr().err).plain


def test_an_interruption_says_how_to_go_on(simulate, corridor_folder, capsys, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    path = simulate(case=corridor_folder, days=1).path
    monkeypatch.setattr(Member, "run", interrupted)
    case = "--case", str(corridor_folder)
    given = "--days", "1", "--workers", "1", *case
    for command, advice in (
        (["run", *given, "--out", path, "--overwrite"], f"the earlier run is back in {path}."),
        (["fork", path, "--at", "2019-01-06", *given, "--out", path / "b"], shlex.join(case)),
    ):
        with pytest.raises(SystemExit, match="130"):
            app(list(map(str, command)))
        assert capsys.readouterr().err.strip().endswith(advice)


def test_a_worker_that_has_grown_is_replaced_without_alarm_and_no_task_is_lost(tmp_path, recwarn):
    @attrs.frozen(eq=False)
    class Hoarder:
        file: pathlib.Path
        megabytes: int
        scenario = Scenario()

        def run(self, case, store):
            vars(sys).setdefault("hoard", []).append(b"x" * self.megabytes * 10**6)
            time.sleep(1.1 if self.megabytes else 0)  # loky weighs a worker at most once a second
            store(self.file, str(os.getpid()).encode())

    warnings.simplefilter("always")
    tasks = [Hoarder(tmp_path / str(n), megabytes) for n, megabytes in enumerate([0, 350, 0])]
    errors = dict(runner.run_in_processes(tasks, {None: None}, 1, lambda _: None))
    assert errors == dict.fromkeys(tasks)
    assert tasks[2].file.read_text() != tasks[0].file.read_text()
    assert [str(warning.message) for warning in recwarn] == []
