"""A cache, in the user's cache folder, of slow results that the next run would compute again.

A key covers the source of this release and its libraries' versions, beside all the inputs.
"""

import contextlib
import importlib.metadata
import io
import os
import zipfile
from collections.abc import Callable
from functools import cache, cached_property
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
from filelock import FileLock

from chauc_sim.grid.case import Case
from chauc_sim.store.run_folder import digest
from chauc_sim.support import typed
from chauc_sim.support.files import write_atomically
from chauc_sim.support.release import own_release

Arrays = dict[str, Any]

MOST_BYTES = 2**31
LEAST_LINE_HOURS = 200_000  # a smaller case takes less time to compute than its key
_LOCKS = 2  # hex digits of a key that name its lock, so that locks do not pile up


class Kept:
    """The results for one case. Make another if the case may have been changed."""

    def __init__(self, case: Case) -> None:
        self._case, place = case, os.environ.get("CHAUC_CACHE")
        worthwhile = place != "off" and case.actual.wind_speed_m_s.size >= LEAST_LINE_HOURS
        usual = platformdirs.user_cache_path("chauc-sim")
        self._folder = Path(place or usual) / "worked-out" if worthwhile else None

    def get(self, inputs: list[Any], compute: Callable[[], Arrays]) -> Arrays:
        """`inputs` is all that the result depends on beside the case. Other processes wait for it.

        A cache that cannot be read or written costs only time.
        """
        if self._folder is None:
            return compute()
        key = digest([_software(), self._case_digest, typed.plain(inputs)])
        path = self._folder / f"{key}.npz"
        with contextlib.ExitStack() as stack:
            with contextlib.suppress(OSError, NotImplementedError):
                self._folder.mkdir(parents=True, exist_ok=True)
                stack.enter_context(FileLock(self._folder / f"{key[:_LOCKS]}.lock"))
            with contextlib.suppress(OSError, ValueError, EOFError, zipfile.BadZipFile):
                return _read(path)
            arrays = compute()
            with contextlib.suppress(OSError):
                _write(path, arrays)
            return arrays

    @cached_property
    def _case_digest(self) -> str:
        """Exact, so that a result never depends on whether it came from the cache."""
        return self._case.digest()


@cache
def _software() -> list[str]:
    return [own_release(), *map(importlib.metadata.version, ("numpy", "scipy", "highspy"))]


def _read(path: Path) -> Arrays:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        arrays = dict(archive)
    path.touch()
    return arrays


def _write(path: Path, arrays: Arrays) -> None:
    """Store a result, and evict the least recently used if the cache is full."""
    np.savez(content := io.BytesIO(), **arrays)
    write_atomically(path, content.getvalue())
    held_bytes = 0
    for file in sorted(path.parent.glob("*.npz"), key=lambda file: -file.stat().st_mtime):
        if (held_bytes := held_bytes + file.stat().st_size) > MOST_BYTES:
            file.unlink()
