"""The one runner of tasks: a run's strategies and pieces, a sweep's members, a plan's trials.

Tasks run in the caller's process, in worker processes, or on a Dask cluster. A task whose worker
dies is tried again, and goes on from its last checkpoint.
"""

import os
import pickle
import signal
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, wait
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import attrs
import loky
import psutil

from chauc_sim.study.cluster import connected, run_on_cluster
from chauc_sim.study.tasks import Cases, Outcomes, Poll, Task, WorkerDiedError, pickled
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import write_atomically
from chauc_sim.support.rules import require

Progress = Callable[[Mapping[str, int], int], None]
"""Called with the days done by name, and the days that each name has in all.

It is called before the work begins, and then whenever a count changes.
"""

Groups = Mapping[str, Sequence[Task]]
"""Tasks by the name under which their days are counted."""

_ATTEMPTS = 3
_POLL_S = 0.2
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_worker_cases: dict[str | None, Any] = {}  # in a worker process, which is sent them once


@attrs.frozen(eq=False)
class Runner:
    """`workers` counts local processes; None is one a core. A Dask `client` takes their place."""

    cases: Cases
    workers: int | None = None
    client: Any = None
    progress: Progress | None = None

    def finish(self, groups: Groups) -> None:
        """Do what is left of some tasks, and stop at the first error."""
        with closing(self.outcomes(groups)) as outcomes:
            for _, error in outcomes:
                if error:
                    raise error

    def outcomes(self, groups: Groups) -> Generator[tuple[str, BaseException | None], None, None]:
        """Do what is left of some tasks, and give each one's name and error as it ends."""
        tally = _Tally(groups, self.progress)
        if left := sorted(tally.unfinished(), key=lambda task: -task.slowness):
            with closing(self._start(left, tally.update)) as outcomes:
                for task, error in outcomes:
                    yield tally.names[task], error

    def _start(self, tasks: list[Task], poll: Poll) -> Outcomes:
        if self.client is not None:
            remedy = "leave out the scheduler" + " and pass workers=1" * (self.workers != 1)
            return run_on_cluster(tasks, self.cases, self.client, poll, remedy)
        workers = self.workers or int(loky.cpu_count())
        # A lone worker only adds seconds of start-up, unless it keeps a plug-in's crash apart.
        if workers > 1 and (tasks[1:] or any(p.use for p in tasks[0].scenario.plugins().values())):
            return run_in_processes(tasks, self.cases, workers, poll)
        return _run_here(tasks, self.cases, poll)


@contextmanager
def open_runner(
    cases: Cases, workers: int | None, scheduler: object, progress: Progress | None
) -> Iterator[Runner]:
    """From a user's arguments. `scheduler` is a Dask address or client, or None."""
    require(workers is None or workers >= 1, f"workers: must be at least 1, not {workers}")
    with connected(scheduler) as client:
        yield Runner(cases, workers, client, progress)


class DaysDone(dict[str, int]):
    """What `Progress` is given. `totals` is by name too, as a sweep's members may differ."""

    totals: Mapping[str, int]


class _Tally:
    """The days done, read from the disk only for tasks that are running."""

    def __init__(self, groups: Groups, progress: Progress | None) -> None:
        self._groups, self._progress = groups, progress
        self.names = {task: name for name, tasks in groups.items() for task in tasks}
        self._done = {task: task.days_done() for task in self.names}
        self._totals = {name: sum(task.days for task in tasks) for name, tasks in groups.items()}
        self._report()

    def unfinished(self) -> list[Task]:
        return [task for task, days in self._done.items() if days < task.days]

    def update(self, tasks: Iterable[Task]) -> None:
        now = {task: task.days_done() for task in tasks} if self._progress else {}
        if not now.items() <= self._done.items():
            self._done |= now
            self._report()

    def _report(self) -> None:
        if self._progress:
            done = DaysDone(
                (name, sum(self._done[task] for task in tasks))
                for name, tasks in self._groups.items()
            )
            done.totals = self._totals
            self._progress(done, max(self._totals.values()))


def _run_here(tasks: list[Task], cases: Cases, poll: Poll) -> Outcomes:
    """Nothing is pickled, and a debugger can reach everything."""
    callback_errors: list[Exception] = []  # the caller's own, and no failure of the task

    def store(path: Path, content: bytes) -> None:
        write_atomically(path, content)
        if path.suffix != ".parquet":  # a day's tables come before the file that completes it
            try:
                poll([task])
            except Exception as error:
                callback_errors.append(error)
                raise

    for task in tasks:
        try:
            task.run(cases[task.scenario.case], store)
        except Exception as error:
            if callback_errors:
                raise callback_errors[0] from None
            yield task, error
        else:
            yield task, None


def run_in_processes(tasks: list[Task], cases: Cases, workers: int, poll: Poll) -> Outcomes:
    """A dead worker breaks its whole pool, so every task that was running is tried again."""
    left, deaths = dict.fromkeys(tasks), Counter[Task]()
    while left:
        # A last attempt is made alone, so that only the task which kills its worker fails.
        batch = [task for task in left if deaths[task] == _ATTEMPTS - 1][:1] or list(left)
        running: dict[Any, Task] = {}
        try:
            with closing(_run_in_pool(batch, cases, workers, poll, running)) as outcomes:
                for task, error in outcomes:
                    del left[task]
                    yield task, error
        except BrokenExecutor:
            deaths.update(running.values())
            for task in running.values():
                if deaths[task] == _ATTEMPTS:
                    del left[task]
                    yield task, WorkerDiedError()


def _run_in_pool(
    tasks: list[Task], cases: Cases, workers: int, poll: Poll, running: dict[Any, Task]
) -> Outcomes:
    """`running` is kept up to date, so that the caller knows whom a broken pool has stopped."""
    # Between tasks, loky replaces a worker that has grown by 300 MB, and warns of a leak. A long
    # sweep can grow that much, and no task is lost by it, so the user has nothing to act on.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
    workers, waiting, finished = min(workers, len(tasks)), iter(tasks), False
    pool = loky.ProcessPoolExecutor(
        workers, initializer=_start_worker, initargs=(os.getpid(), cases), env=_ONE_THREAD
    )
    try:
        while True:
            while len(running) < workers and (task := next(waiting, None)):
                try:
                    running[pool.submit(_run_in_worker, pickled(task, "pass workers=1"))] = task
                except InputError as refusal:
                    yield task, refusal
            if not running:
                break
            done, _ = wait(running, _POLL_S, FIRST_COMPLETED)
            poll(running.values())
            for future in done:
                if isinstance(error := future.exception(), BrokenExecutor):
                    raise error
                yield running.pop(future), error
        finished = True
    finally:
        pool.shutdown(kill_workers=not finished)


def _start_worker(parent: int, cases: Cases) -> None:
    def exit_with_parent() -> None:
        # On Windows a process keeps its parent's number when that is gone.
        with suppress(psutil.Error):
            process = psutil.Process(parent)
            while os.getppid() == parent and process.is_running():
                time.sleep(_POLL_S / 2)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle
    threading.Thread(target=exit_with_parent, daemon=True).start()
    _worker_cases.update(cases)


def _run_in_worker(content: bytes) -> None:
    task = pickle.loads(content)
    task.run(_worker_cases[task.scenario.case], write_atomically)
