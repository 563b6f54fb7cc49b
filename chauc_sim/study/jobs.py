"""A run folder that is ready, and simulating what is left of it."""

from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.grid.case import Case
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import slowness
from chauc_sim.store.run_folder import MANIFEST, RunFolder
from chauc_sim.study.engine import Member, simulate
from chauc_sim.study.pieces.cutting import Piece, pieces_of
from chauc_sim.study.pieces.joining import join
from chauc_sim.study.replacing import settle
from chauc_sim.study.workers import connected, start
from chauc_sim.study.workers.processes import cores, side_by_side
from chauc_sim.support.files import write_atomically, write_json
from chauc_sim.support.locks import writing
from chauc_sim.support.rules import require

Progress = Callable[[Mapping[str, int], int], None]
"""Told, now and then, the days that each strategy has done and the days that it has in all."""


@attrs.frozen(eq=False)
class Job:
    """A run folder that is ready to be simulated."""

    folder: RunFolder
    scenario: Scenario
    case: Case | None  # not read when there is nothing left to do
    manifest_bytes: bytes = attrs.field(init=False)

    @manifest_bytes.default
    def _as_it_is_now(self) -> bytes:
        path = self.folder.path / MANIFEST
        return path.read_bytes() if path.exists() else b""

    def member(self, strategy: str) -> Member:
        return Member(self.scenario, strategy, self.folder.strategy(strategy).path)

    def days_done(self) -> dict[str, int]:
        start = self.scenario.start
        assert start
        return {s: (self.member(s).reached() - start).days for s in self.scenario.strategies}


def execute(
    job: Job, workers: int | None = None, progress: Progress | None = None, scheduler: Any = None
) -> None:
    """Simulate what is left, and write the summary even if that fails or is interrupted."""
    folder = job.folder
    if job.case is None and (folder.path / "summary.json").exists() and _says_finished(folder):
        return
    with under_way(job), connected(scheduler if job.case else None) as client:
        require(workers is None or workers >= 1, f"workers: must be at least 1, not {workers}")
        _Rest(job, workers, progress, client).simulate()


@contextmanager
def under_way(job: Job) -> Iterator[None]:
    """Hold the run's folder, and leave its summary however the block ends."""
    folder = job.folder
    with writing(folder.path):
        require(
            (folder.path / MANIFEST).read_bytes() == job.manifest_bytes,
            f"{folder.path}: another process has overwritten this run",
        )
        try:
            yield
        except BaseException:
            with suppress(OSError):  # a full disk must not hide the first error
                write_json(folder.path / "summary.json", folder.summary())
            raise
        else:
            write_json(folder.path / "summary.json", folder.summary())
        finally:
            settle(folder.path)


class _Rest:
    """What is left of a run. Its strategies and their pieces share the workers, slowest first."""

    def __init__(
        self, job: Job, workers: int | None, progress: Progress | None, client: Any
    ) -> None:
        self._job, self._workers, self._progress, self._client = job, workers, progress, client
        scenario, done, manifest = job.scenario, job.days_done(), job.folder.manifest()
        left = [name for name in scenario.strategies if done[name] != scenario.days]
        self._pieces: dict[str, list[Piece]] = {
            name: pieces_of(job.member(name), manifest.seams, manifest.warm_up_days)
            for name in sorted(left, key=lambda name: -slowness(scenario.rules(name)))
        }

    def simulate(self) -> None:
        job = self._job
        self._report()
        if not (case := job.case):
            return
        members = {
            f"{name} from {piece.first}": piece.member
            for name, pieces in self._pieces.items()
            for piece in pieces
            if max(piece.member.reached(), job.member(name).reached()) < piece.member.end
        }
        if self._client is None:
            self._locally({name: partial(simulate, case, each) for name, each in members.items()})
        else:
            raise_any(start(members, {job.scenario.case: case}, None, self._client, self._report))
        cut = {name: pieces for name, pieces in self._pieces.items() if len(pieces) > 1}
        joins = {name: partial(join, case, job.member(name), cut[name]) for name in cut}
        self._locally(joins)

    def _locally(self, tasks: Mapping[str, Callable[..., None]]) -> None:
        """A lone worker would only take seconds to start, unless it keeps a user's code apart."""
        workers = min(self._workers or cores(), len(tasks))
        own_code = any(plugin.use for plugin in self._job.scenario.plugins().values())
        if workers > 1 or (workers and own_code and (self._workers or cores()) > 1):
            raise_any(side_by_side(tasks, workers, self._report))
            return

        def store(path: Path, content: bytes) -> None:
            write_atomically(path, content)
            if path.suffix == ".npz":  # a checkpoint, which ends a day
                self._report()

        for task in tasks.values():
            task(store=store)

    def _report(self) -> None:
        """A piece's days count once they are simulated, though they are joined later."""
        if not self._progress:
            return
        done = self._job.days_done()
        for name, pieces in self._pieces.items():
            own = (max((piece.member.reached() - piece.first).days, 0) for piece in pieces)
            done[name] = min(max(done[name], sum(own)), self._job.scenario.days or 0)
        self._progress(done, self._job.scenario.days or 0)


def raise_any(endings: Generator[tuple[str, BaseException | None], None, None]) -> None:
    with closing(endings):
        for _, error in endings:
            if error:
                raise error


def _says_finished(folder: RunFolder) -> bool:
    return b'"finished": true' in (folder.path / "summary.json").read_bytes()
