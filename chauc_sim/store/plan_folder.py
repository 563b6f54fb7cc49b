"""A plan's folder. `asked.json` marks it from the start, and `plan.json` is written last."""

from pathlib import Path
from typing import Any

from chauc_sim.grid.case import Case
from chauc_sim.support.files import read_versioned, write_json
from chauc_sim.support.locks import LOCK
from chauc_sim.support.rules import require

FORMAT_VERSION = 1
ASKED, RESULT = "asked.json", "plan.json"
PAGE, SCENARIO, COSTS = "plan.html", "scenario.toml", "costs.csv"
_FINGERPRINTS = "case_fingerprints"


def check(path: Path) -> None:
    """Refuse a folder that is in use, unless it holds an earlier plan, whose trials are reused."""
    if not (path / ASKED).exists():
        require(not path.exists() or path.is_dir(), f"{path}: is a file, not a folder")
        others = [file for file in path.glob("*") if file.name != LOCK]
        require(not others, f"{path}: is not empty, and holds no plan; choose another folder")


def begin(path: Path, asked: dict[str, Any]) -> None:
    seen = {_FINGERPRINTS: _asked(path).get(_FINGERPRINTS, [])}
    write_json(path / ASKED, {"format_version": FORMAT_VERSION, **asked, **seen})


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
