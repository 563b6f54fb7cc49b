"""Overwriting a run. The old one is set aside until the new one has shown that it works."""

import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from chauc_sim.scenario.built_in_strategies import BUILT_IN
from chauc_sim.store import carried
from chauc_sim.store.names import file_name
from chauc_sim.store.run_folder import MANIFEST, RunFolder
from chauc_sim.store.run_log import StrategyFolder
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import new_folder, read_json, remove
from chauc_sim.support.locks import unread, writing
from chauc_sim.support.rules import require

SET_ASIDE = ".replaced"
_PARTS = MANIFEST, "grid.json", "summary.json", "report.html"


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
        if (out / SET_ASIDE).exists() and not _has_begun(out):
            _clear(out)  # the run worth keeping is already aside
        else:
            remove(out / SET_ASIDE)
            _move(out, out / SET_ASIDE)
        _move(staging, out)


def settle(out: Path) -> None:
    """Drop the run that was set aside if the new one has finished a day, or else put it back."""
    if (out / SET_ASIDE).exists():
        if not _has_begun(out):
            _clear(out)
            _move(out / SET_ASIDE, out)
        remove(out / SET_ASIDE)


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
