"""Which release a process runs, so that the results of two releases are never mixed."""

from collections.abc import Callable
from functools import cache

from chauc_sim.support.rules import require


def release_reader() -> Callable[[], str]:
    """A function that Dask sends whole, so that a worker on any release, or none, can answer."""

    def read() -> str:
        import hashlib
        import importlib.metadata
        import importlib.util
        from pathlib import Path

        spec = importlib.util.find_spec("chauc_sim")
        if not spec or not spec.origin:
            return "not installed"
        # Installs from git share a version number, so the source tells them apart.
        files = sorted(Path(spec.origin).parent.rglob("*.py"), key=Path.as_posix)
        source = b"".join(file.read_bytes().replace(b"\r\n", b"\n") for file in files)
        digest = hashlib.sha256(source).hexdigest()[:8]
        return f"{importlib.metadata.version('chauc-sim')} ({digest})"

    return read


@cache
def own_release() -> str:
    return release_reader()()


def check_release(worker: str, theirs: str, ours: str) -> None:
    require(
        theirs == ours,
        f"chauc-sim is {theirs} on the Dask worker {worker}, and {ours} here; install the same "
        "release on every worker",
    )
