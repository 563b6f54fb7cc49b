"""Who is using a folder. The system drops these locks when a process dies."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from chauc_sim.support.errors import InputError

LOCK = ".lock"


@contextmanager
def writing(folder: Path, wait_s: float = 0.0) -> Iterator[None]:
    """Hold a folder's exclusive write lock."""
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=wait_s)
    except Timeout:
        raise InputError(
            f"{folder}: another process is writing this folder, or a Simulation that is still open"
        ) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def reading(marker: Path) -> Iterator[None]:
    """Keep the folder of a marker file from being replaced. Nothing is written to it."""
    with _locked(marker, shared=True, busy="is being replaced by another process"):
        yield


@contextmanager
def unread(marker: Path) -> Iterator[None]:
    """Hold off readers of a marker file's folder, or fail if there is one already."""
    with _locked(marker, shared=False, busy="is being read, so it is not overwritten"):
        yield


@contextmanager
def _locked(marker: Path, *, shared: bool, busy: str) -> Iterator[None]:
    with ExitStack() as stack:
        # Windows has no such lock, but refuses by itself to move a file that a reader holds open.
        if marker.is_file() and (shared or sys.platform != "win32"):
            file = stack.enter_context(marker.open("rb"))
            if sys.platform != "win32":
                import fcntl

                with suppress(OSError):  # some network file systems have no locks
                    try:
                        fcntl.flock(
                            file, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | fcntl.LOCK_NB
                        )
                    except BlockingIOError:
                        raise InputError(f"{marker.parent}: {busy}") from None
        yield
