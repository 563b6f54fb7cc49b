"""Members on a Dask cluster that shares no files with the caller.

A task simulates a few days from a checkpoint and gives back the files that they added. Tasks are
pure, so Dask itself repeats one whose worker died, and no more than those days are lost.
"""

import itertools
import os
import tempfile
import time
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.forecast.built_in import learns_from_the_log
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.store.checkpoint import read_checkpoint
from chauc_sim.store.run_log import StrategyFolder
from chauc_sim.study.engine import Member, simulate
from chauc_sim.study.workers.local import Cases, Endings, Members
from chauc_sim.support.extras import optional
from chauc_sim.support.files import write_atomically
from chauc_sim.support.plugins import Plugin
from chauc_sim.support.release import check_release, own_release, release_reader

DAYS_PER_TASK = 5
_POLL_S = 0.5


@attrs.frozen
class Parcel:
    """Files by relative name, and the part of the event log that begins at an offset."""

    files: dict[str, bytes]
    events: bytes
    offset: int

    def unpack(self, folder: StrategyFolder) -> None:
        """Checkpoints come last, once all that they vouch for is on the disk."""
        folder.path.mkdir(parents=True, exist_ok=True)
        with folder.events_path.open("ab") as log:
            log.truncate(self.offset)
            log.write(self.events)
            log.flush()
            os.fsync(log.fileno())
        for name in sorted(self.files, key=lambda name: (name.startswith("checkpoints"), name)):
            write_atomically(folder.path / name, self.files[name])


def run_on_cluster(
    members: Members, cases: Cases, client: Any, poll: Callable[[], None]
) -> Endings:
    distributed, key = optional("distributed", "cluster"), f"chauc-{uuid.uuid4().hex}"

    release = own_release()
    for worker, theirs in client.run(release_reader()).items():
        check_release(worker, theirs, release)

    class CaseHolder(distributed.WorkerPlugin):  # type: ignore[name-defined,misc]
        """Dask sends a plug-in once to each worker, those that join later included."""

        def __init__(self) -> None:
            self.cases = cases

    def submit(name: str) -> None:
        member = members[name]
        task = _Task(key, release, member, _outbound(member), _plugin_sources(member.scenario))
        running[client.submit(task, pure=False)] = name

    client.register_plugin(CaseHolder(), name=key)
    waiting, running = iter(members), dict[Any, str]()
    try:
        while True:
            # Enough to keep every worker busy, and no more, so that memory here stays flat.
            room = 2 * max(sum(client.nthreads().values()), 1) - len(running)
            for name in itertools.islice(waiting, max(room, 0)):
                submit(name)
            if not running:
                return
            until_s = time.monotonic() + _POLL_S
            while not any(future.done() for future in running) and time.monotonic() < until_s:
                time.sleep(_POLL_S / 25)
            for future in [future for future in running if future.done()]:
                name = running.pop(future)
                member = members[name]
                try:
                    parcel = future.result()
                except Exception as error:  # whatever a member raises is that member's failure
                    yield name, error
                    continue
                parcel.unpack(StrategyFolder(member.folder))
                if member.reached() < member.end:
                    submit(name)
                else:
                    yield name, None
            poll()
    finally:
        if client.status == "running":
            client.cancel(list(running))
            client.unregister_worker_plugin(key)


@attrs.frozen
class _Task:
    key: str
    release: str
    member: Member
    parcel: Parcel
    sources: dict[str, bytes]

    def __call__(self) -> Parcel:
        check_release("that joined later", own_release(), self.release)
        case = (
            optional("distributed", "cluster")
            .get_worker()
            .plugins[self.key]
            .cases[self.member.scenario.case]
        )
        with tempfile.TemporaryDirectory() as scratch:
            self.parcel.unpack(folder := StrategyFolder(Path(scratch) / "run"))
            begun = folder.events_path.stat().st_size
            scenario = self._with_local_plugins(Path(scratch))
            files: dict[str, bytes] = {}

            def keep(path: Path, content: bytes) -> None:
                files[path.relative_to(folder.path).as_posix()] = content

            member = attrs.evolve(self.member, scenario=scenario, folder=folder.path)
            simulate(case, member, DAYS_PER_TASK, keep)
            with folder.events_path.open("rb") as log:
                log.seek(begun)
                return Parcel(files, log.read(), begun)

    def _with_local_plugins(self, scratch: Path) -> Scenario:
        def local(plugin: Plugin) -> Plugin:
            if not plugin.file:
                return plugin
            copy = scratch / str(list(self.sources).index(plugin.file)) / Path(plugin.file).name
            write_atomically(copy, self.sources[plugin.file])
            return attrs.evolve(plugin, use=plugin.use.replace(plugin.file, str(copy)))

        scenario = self.member.scenario
        return scenario.with_plugins({role: local(p) for role, p in scenario.plugins().items()})


def _outbound(member: Member) -> Parcel:
    """The last checkpoint, and the log too if the forecaster learns from the past."""
    folder = StrategyFolder(member.folder)
    if not (days := folder.checkpoints()):
        return Parcel({}, b"", 0)
    files = [folder.checkpoint_path(days[-1])]
    size = read_checkpoint(files[0])["log"][1]
    if not learns_from_the_log(member.scenario.of(member.strategy)):
        return Parcel(_contents(folder, files), b"", size)
    files += [*folder.table_files("observation_*"), *folder.table_files("forecast_*")]
    return Parcel(_contents(folder, files), folder.events_path.read_bytes()[:size], 0)


def _contents(folder: StrategyFolder, files: list[Path]) -> dict[str, bytes]:
    return {file.relative_to(folder.path).as_posix(): file.read_bytes() for file in files}


def _plugin_sources(scenario: Scenario) -> dict[str, bytes]:
    plugins = scenario.plugins().values()
    return {plugin.file: Path(plugin.file).read_bytes() for plugin in plugins if plugin.file}
