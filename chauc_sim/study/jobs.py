"""Simulating a run folder to its end, and overwriting an older run safely.

The older run is set aside until the new one has finished a day.
"""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import attrs

from chauc_sim.grid.case import Case
from chauc_sim.scenario.built_in_strategies import BUILT_IN
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.store import carried
from chauc_sim.store.names import file_name
from chauc_sim.store.run_folder import MANIFEST, RunFolder
from chauc_sim.store.run_log import StrategyFolder
from chauc_sim.study.engine import Member
from chauc_sim.study.pieces.cutting import pieces_of
from chauc_sim.study.pieces.joining import Join
from chauc_sim.study.runner import Progress as Progress
from chauc_sim.study.runner import Runner, open_runner
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import new_folder, read_json, remove, write_json
from chauc_sim.support.locks import unread, writing
from chauc_sim.support.rules import require

_SET_ASIDE = ".replaced"
_PARTS = MANIFEST, "grid.json", "summary.json", "report.html"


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

    def is_in_its_folder(self) -> bool:
        """False once another run has taken its place, or the one that it replaced is back."""
        return (self.folder.path / MANIFEST).read_bytes() == self.manifest_bytes

    def member(self, strategy: str) -> Member:
        return Member(self.scenario, strategy, self.folder.strategy(strategy).path)

    def days_done(self) -> dict[str, int]:
        return {name: self.member(name).days_done() for name in self.scenario.strategies}


def execute(
    job: Job, workers: int | None = None, progress: Progress | None = None, scheduler: object = None
) -> None:
    """Simulate what is left, and write the summary even if that fails or is interrupted."""
    folder = job.folder
    if job.case is None and (folder.path / "summary.json").exists() and _says_finished(folder):
        return
    cases, scheduler = ({job.scenario.case: job.case}, scheduler) if job.case else ({}, None)
    with under_way(job), open_runner(cases, workers, scheduler, progress) as runner:
        simulate(job, runner)


@contextmanager
def under_way(job: Job) -> Iterator[None]:
    """Lock the run's folder, and write its summary however the block ends."""
    folder = job.folder
    with writing(folder.path):
        require(
            job.is_in_its_folder(),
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
            _settle(folder.path)


def simulate(job: Job, runner: Runner) -> None:
    """Do what is left of each strategy, and join any pieces."""
    manifest, tasks, joins = job.folder.manifest(), {}, {}
    for name in job.scenario.strategies:
        whole = job.member(name)
        pieces = pieces_of(whole, manifest.seams, manifest.warm_up_days)
        # Days that are joined already count as done, though their piece may be gone.
        joined = (attrs.evolve(piece, folder=whole.folder) for piece in pieces)
        tasks[name] = [
            part if part.days_done() == part.days else piece
            for part, piece in zip(joined, pieces, strict=True)
        ]
        if manifest.seams:
            joins[name] = [Join(whole.scenario, name, whole.folder, pieces=pieces)]
    runner.finish(tasks)
    # Joining reads every piece's tables, which are on this machine. Their days are counted.
    attrs.evolve(runner, client=None, progress=None).finish(joins)


def _says_finished(folder: RunFolder) -> bool:
    return b'"finished": true' in (folder.path / "summary.json").read_bytes()


@contextmanager
def new_run_folder(out: Path) -> Iterator[RunFolder]:
    """A folder to fill, which then takes the place of any run in `out`. Other files there stay."""
    if not (out / MANIFEST).exists():
        with new_folder(out, MANIFEST) as staging:
            yield RunFolder(staging)
        return
    with ExitStack() as stack:
        # A sweep's workers hold only the folder of their strategy.
        for folder in [out, *filter(Path.is_dir, (out / name for name in _strategy_folders(out)))]:
            stack.enter_context(writing(folder))
        stack.enter_context(unread(out / MANIFEST))
        remove(staging := out / ".new")
        staging.mkdir()
        stack.callback(remove, staging)
        yield RunFolder(staging)
        for name in set(_strategy_folders(staging)) - set(_strategy_folders(out)):
            require(
                not (out / name).exists(),
                f"{out / name}: is in the way of the strategy of that name; move it, or choose "
                "another folder",
            )
        if (out / _SET_ASIDE).exists() and not _has_begun(out):
            _clear(out)  # the run worth keeping is already aside
        else:
            remove(out / _SET_ASIDE)
            _move(out, out / _SET_ASIDE)
        _move(staging, out)


def _settle(out: Path) -> None:
    """Drop the run that was set aside if the new one has finished a day, or else put it back."""
    if (out / _SET_ASIDE).exists():
        if not _has_begun(out):
            _clear(out)
            _move(out / _SET_ASIDE, out)
        remove(out / _SET_ASIDE)


def _has_begun(out: Path) -> bool:
    return any(StrategyFolder(out / name).checkpoints() for name in _strategy_folders(out))


def _strategy_folders(run: Path) -> list[str]:
    """A run that is too damaged to name its strategies may still be overwritten."""
    try:
        names = map(str, read_json(run / MANIFEST)["scenario"]["strategies"])
    except (InputError, LookupError, TypeError):
        return list(BUILT_IN)
    return list(dict.fromkeys([*BUILT_IN, *map(file_name, names)]))


def _clear(out: Path) -> None:
    for part in reversed(_parts(out)):  # the manifest last, as it names the others
        remove(out / part)


def _move(source: Path, target: Path) -> None:
    for part in reversed(_parts(source)):
        (target / part).parent.mkdir(parents=True, exist_ok=True)
        shutil.move(source / part, target / part)


def _parts(folder: Path) -> list[Path]:
    """What belongs to a run. Users may keep plug-ins of their own beside the carried ones."""
    named = [
        Path(name) for name in (*_PARTS, *_strategy_folders(folder)) if (folder / name).exists()
    ]
    return named + [file.relative_to(folder) for file in folder.glob(f"{carried.FOLDER}/*.pickle")]
