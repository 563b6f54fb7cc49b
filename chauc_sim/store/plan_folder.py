"""A plan's folder. `asked.json` marks it from the start, and `plan.json` is written last."""

import hashlib
import itertools
import warnings
from pathlib import Path
from typing import Any

from chauc_sim.grid.case import Case
from chauc_sim.support.errors import CaseWarning
from chauc_sim.support.files import read_versioned, write_atomically, write_json
from chauc_sim.support.locks import LOCK
from chauc_sim.support.rules import require

FORMAT_VERSION = 1
ASKED, RESULT = "asked.json", "plan.json"
PAGE, SCENARIO, COSTS = "plan.html", "scenario.toml", "costs.csv"
_FINGERPRINTS, _WRITTEN = "case_fingerprints", "written"


def check(path: Path) -> None:
    """Refuse a folder that is in use, unless it holds an earlier plan, whose trials are reused."""
    if not (path / ASKED).exists():
        require(not path.exists() or path.is_dir(), f"{path}: is a file, not a folder")
        others = [file for file in path.glob("*") if file.name != LOCK]
        require(not others, f"{path}: is not empty, and holds no plan; choose another folder")


def begin(path: Path, asked: dict[str, Any]) -> None:
    kept = {key: value for key, value in _asked(path).items() if key in (_FINGERPRINTS, _WRITTEN)}
    write_json(path / ASKED, {"format_version": FORMAT_VERSION, **asked, **kept})


def costs_to_use(path: Path, given: Path | None) -> tuple[Path | None, list[str]]:
    """The user's table, or else the folder's own if it has been edited, with a note of that."""
    if given or not _is_edited(path, COSTS):
        return given, []
    return path / COSTS, [f"{COSTS} in the plan's folder is used; delete it to have our costs"]


def holds(path: Path, costs: Path | None) -> bool:
    """Whether a table of costs is the folder's own, which is then left as the user wrote it."""
    return costs is not None and (path / COSTS).exists() and (path / COSTS).samefile(costs)


def write_editable(path: Path, name: str, text: str) -> None:
    """Write a file that users are invited to edit. An edited one is kept under another name."""
    file, content = path / name, text.encode()
    if _is_edited(path, name) and file.read_bytes() != content:
        names = (file.with_stem(f"{file.stem}-edited-{n}") for n in itertools.count(1))
        kept = file.rename(next(each for each in names if not each.exists()))
        warnings.warn(f"{file}: is written anew, and yours is now {kept.name}", CaseWarning, 1)
    asked = _asked(path)
    written = asked.get(_WRITTEN, {}) | {name: hashlib.sha256(content).hexdigest()}
    write_atomically(file, content)
    write_json(path / ASKED, asked | {_WRITTEN: written})


def _is_edited(path: Path, name: str) -> bool:
    """Earlier releases kept no digest, so their files may have been."""
    if not (path / name).is_file():
        return False
    digest = hashlib.sha256((path / name).read_bytes()).hexdigest()
    return bool(digest != _asked(path).get(_WRITTEN, {}).get(name))


def case_key(path: Path, case: Case) -> str:
    """What stands for a case in the names of trials: its digest when the folder first met it.

    The fingerprint is stored, so that another processor finds the same trials.
    """
    asked = _asked(path)
    seen: list[str] = asked.get(_FINGERPRINTS, [])
    if not (fingerprint := next(filter(case.has_fingerprint, seen), None)):
        fingerprint = case.fingerprint()
        write_json(path / ASKED, asked | {_FINGERPRINTS: [*seen, fingerprint]})
    return fingerprint.split(" ")[0]


def _asked(path: Path) -> dict[str, Any]:
    if not (path / ASKED).exists():
        return {"format_version": FORMAT_VERSION}
    return read_versioned(path / ASKED, FORMAT_VERSION)


def read_result(path: Path) -> dict[str, Any]:
    require(
        (path / RESULT).is_file(),
        f"{path}: has no {RESULT}"
        + "; ask for the plan again to finish it" * (path / ASKED).exists(),
    )
    return read_versioned(path / RESULT, FORMAT_VERSION)
