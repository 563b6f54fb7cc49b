"""Writing files so that a crash leaves the old one or the new one, and never half of either."""

import json
import math
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from chauc_sim.support.errors import InputError
from chauc_sim.support.locks import LOCK, unread
from chauc_sim.support.rules import require


def write_atomically(path: Path, content: bytes) -> None:
    partial = path.with_name(f".{path.name}.partial")
    path.parent.mkdir(parents=True, exist_ok=True)
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(path)


def write_json(path: Path, data: Any) -> None:
    write_atomically(path, (json.dumps(data, indent=2, ensure_ascii=False) + "\n").encode())


def finite(value: Any) -> Any:
    """JSON has no NaN or infinity."""
    if isinstance(value, dict):
        return {key: finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def read_json(path: Path) -> Any:
    try:
        return json.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except RecursionError:
        raise InputError(f"{path}: cannot be read as JSON: it is nested too deeply") from None
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read as JSON: {error}") from None


def read_versioned(path: Path, newest: int) -> dict[str, Any]:
    """A JSON object with a `format_version` that this release reads."""
    data = read_json(path)
    require(isinstance(data, dict), f"{path}: is not a JSON object")
    check_version(path, data.get("format_version"), newest)
    return dict(data)


def check_version(path: Path, found: object, newest: int) -> None:
    require(
        found is not None, f"{path}: format_version: is required; write format_version = {newest}"
    )
    require(type(found) is int, f"{path}: format_version: must be a whole number, not {found!r}")
    require(
        isinstance(found, int) and 1 <= found <= newest,
        f"{path}: format_version: {found!r} is not one that this release reads (up to {newest}); "
        "upgrade chauc-sim",
    )


def check_vacant(folder: Path, marker: str, overwrite: bool) -> None:
    """Refuse a folder with anything in it, unless it is one of ours and may be overwritten."""
    require(not folder.exists() or folder.is_dir(), f"{folder}: is a file, not a folder")
    if folder.exists() and any(path.name != LOCK for path in folder.iterdir()):
        require(overwrite, f"{folder}: already exists; choose another folder, or pass --overwrite")
        require((folder / marker).is_file(), f"{folder}: has no {marker}, so it is not overwritten")


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


@contextmanager
def new_folder(
    folder: Path, marker: str, replaces: Callable[[Path], bool] | None = None
) -> Iterator[Path]:
    """Give a staging folder, whose content moves into `folder` once it is complete.

    `replaces` allows overwriting, and tells which of the old files go. The others stay.
    """
    overwrite = replaces is not None
    check_vacant(folder, marker, overwrite)
    folder = folder.resolve()
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=folder.parent, prefix=f".{folder.name}.") as scratch:
        staging = Path(scratch) / "new"
        staging.mkdir()
        yield staging
        check_vacant(folder, marker, overwrite)
        if not folder.exists():
            staging.rename(folder)
            return
        # The folder itself stays, as it may be the working directory or a mount point.
        with unread(folder / marker):
            for old in list(filter(replaces, folder.iterdir())) if replaces else ():
                remove(old)
            for new in sorted(staging.iterdir(), key=lambda path: path.name == marker):
                shutil.move(new, folder)
