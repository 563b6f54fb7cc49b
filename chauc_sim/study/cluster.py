"""Tasks on a Dask cluster, which need share neither files nor an operating system with the caller.

A call simulates a few days from a checkpoint and returns the files that they added. Calls have no
side effects, so Dask itself repeats one whose worker died, and only those days are lost.

The case goes to each worker once. The tables equal those of a local run, given like processors and
libraries.
"""

import os
import pickle
import tempfile
import time
import traceback
import uuid
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.forecast.built_in import learns_from_the_log
from chauc_sim.store.checkpoint import read_checkpoint
from chauc_sim.store.run_log import StrategyFolder
from chauc_sim.study.engine import Member
from chauc_sim.study.tasks import Cases, Outcomes, Poll, Task, WorkerDiedError, pickled
from chauc_sim.support.errors import ChaucError, InputError
from chauc_sim.support.extras import optional
from chauc_sim.support.files import write_atomically
from chauc_sim.support.plugins import Plugin
from chauc_sim.support.release import check_release, own_release, release_reader
from chauc_sim.support.rules import require

DAYS_PER_CALL = 5
_CONNECT_S = 15
_POLL_S = 0.5


@contextmanager
def connected(scheduler: object) -> Iterator[Any]:
    """A Dask client, given its address or itself. None stands for this machine."""
    if not isinstance(scheduler, str):
        require(
            scheduler is None or hasattr(scheduler, "submit"),
            f"scheduler: must be a Dask address or client, not {scheduler!r}",
        )
        yield scheduler
        return
    distributed = optional("distributed", "cluster")
    try:
        client = distributed.Client(scheduler, timeout=_CONNECT_S, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {scheduler}: cannot connect: {error}") from None
    with client:
        yield client


def run_on_cluster(
    tasks: list[Task], cases: Cases, client: Any, poll: Poll, remedy: str
) -> Outcomes:
    """`remedy` is the advice for a task that cannot be pickled."""
    distributed, key = optional("distributed", "cluster"), f"chauc-{uuid.uuid4().hex}"
    for worker, theirs in client.run(release_reader()).items():
        check_release(worker, theirs, own_release())

    class CaseHolder(distributed.WorkerPlugin):  # type: ignore[name-defined,misc]
        """Dask sends a plug-in once to each worker, those that join later included."""

        def __init__(self) -> None:
            self.cases = cases

    client.register_plugin(CaseHolder(), name=key)
    waiting, running = deque(tasks), dict[Any, Task]()
    try:
        while waiting or running:
            # Enough to keep every worker busy, and no more, so that memory here stays flat.
            most = 2 * max(sum(client.nthreads().values()), 1)
            while waiting and len(running) < most:
                task = waiting.popleft()
                try:
                    running[client.submit(_Call.of(task, key, remedy), pure=False)] = task
                except InputError as error:
                    yield task, error
            for future in _first_done(running):
                task = running.pop(future)
                try:
                    result = future.result()
                except distributed.KilledWorker:
                    result = WorkerDiedError()
                except Exception as error:  # whatever else stops a call is that task's failure
                    result = error
                if not isinstance(result, _Files):
                    yield task, result
                    continue
                result.write(StrategyFolder(task.folder))
                poll([task])
                if task.days_done() < task.days:
                    waiting.appendleft(task)
                else:
                    yield task, None
    finally:
        if client.status == "running":
            client.cancel(list(running))
            client.unregister_worker_plugin(key)


def _first_done(futures: dict[Any, Task]) -> list[Any]:
    """It gives up after a while, so that workers which have joined get work."""
    until_s = time.monotonic() + _POLL_S
    while futures and not any(each.done() for each in futures) and time.monotonic() < until_s:
        time.sleep(_POLL_S / 25)
    return [future for future in futures if future.done()]


@attrs.frozen
class _Files:
    """Files by relative POSIX name, and the part of the event log that begins at an offset."""

    contents: dict[str, bytes]
    events: bytes = b""
    offset: int = 0

    @classmethod
    def needed_by(cls, task: Task) -> "_Files":
        """The last checkpoint, events published by hand, and the past if a forecaster reads it."""
        if not isinstance(task, Member):
            return cls({})
        folder, events, offset = StrategyFolder(task.folder), b"", 0
        files = [file for file in task.folder.glob("*.jsonl") if file != folder.events_path]
        if days := folder.checkpoints():
            files.append(last := folder.checkpoint_path(days[-1]))
            offset = read_checkpoint(last)["log"][1]
            if learns_from_the_log(task.scenario.of(task.strategy)):
                files += [*folder.table_files("observation_*"), *folder.table_files("forecast_*")]
                events, offset = folder.events_path.read_bytes()[:offset], 0
        contents = {file.relative_to(task.folder).as_posix(): file.read_bytes() for file in files}
        return cls(contents, events, offset)

    def write(self, folder: StrategyFolder) -> None:
        """Checkpoints come last, once all that they refer to is on the disk."""
        folder.path.mkdir(parents=True, exist_ok=True)
        if self.events or self.offset:
            with folder.events_path.open("ab") as log:
                log.truncate(self.offset)
                log.write(self.events)
                log.flush()
                os.fsync(log.fileno())
        for name in sorted(self.contents, key=lambda name: (name.startswith("checkpoints"), name)):
            write_atomically(folder.path / name, self.contents[name])


@attrs.frozen
class _Call:
    """What a worker is sent. It and its result hold only text and bytes.

    `plugin_files` gives the base name and the source of each, by its path on the caller's machine.
    """

    key: str
    release: str
    task: bytes
    files: _Files
    plugin_files: dict[str, tuple[str, bytes]]

    @classmethod
    def of(cls, task: Task, key: str, remedy: str) -> "_Call":
        paths = [plugin.file for plugin in task.scenario.plugins().values() if plugin.file]
        sources = {path: (Path(path).name, Path(path).read_bytes()) for path in paths}
        return cls(key, own_release(), pickled(task, remedy), _Files.needed_by(task), sources)

    def __call__(self) -> _Files | ChaucError:
        """An error is returned as its text, since its cause may hold this system's paths."""
        with tempfile.TemporaryDirectory() as scratch:
            copies = {
                path: Path(scratch, str(number), name)
                for number, (path, (name, _)) in enumerate(self.plugin_files.items())
            }
            try:
                return self._run(StrategyFolder(Path(scratch, "run")), copies)
            except Exception as error:
                ours = isinstance(error, ChaucError)
                text = str(error) if ours else f"{type(error).__name__}: {error}"
                for path, copy in copies.items():
                    text = text.replace(str(copy), path)
                text = text.replace(scratch, f"on a Dask worker, {scratch}")
                failure = (InputError if isinstance(error, InputError) else ChaucError)(text)
                if not ours:
                    failure.add_note(traceback.format_exc())
                return failure

    def _run(self, folder: StrategyFolder, copies: dict[str, Path]) -> _Files:
        def copied(plugin: Plugin) -> Plugin:
            if not (path := plugin.file):
                return plugin
            write_atomically(copies[path], self.plugin_files[path][1])
            return attrs.evolve(plugin, use=plugin.use.replace(path, str(copies[path])))

        def keep(path: Path, content: bytes) -> None:
            written[path.relative_to(folder.path).as_posix()] = content

        check_release("that joined later", own_release(), self.release)
        task, written = pickle.loads(self.task), dict[str, bytes]()
        plugins = {role: copied(plugin) for role, plugin in task.scenario.plugins().items()}
        task = attrs.evolve(task, scenario=task.scenario.with_plugins(plugins), folder=folder.path)
        cases = optional("distributed", "cluster").get_worker().plugins[self.key].cases
        self.files.write(folder)
        task.run(cases[task.scenario.case], keep, DAYS_PER_CALL)
        if not folder.events_path.exists():
            return _Files(written)
        with folder.events_path.open("rb") as log:
            offset = log.seek(self.files.offset + len(self.files.events))
            return _Files(written, log.read(), offset)
