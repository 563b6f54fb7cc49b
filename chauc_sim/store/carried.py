"""Plug-ins that cannot be imported by name, pickled in the run folder.

They are pickles, and so are code. Only `resume` and `fork` open them.
"""

import sys
from pathlib import Path
from urllib.parse import quote

import cloudpickle

from chauc_sim.store.names import file_name
from chauc_sim.support import moved
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import check_version, write_atomically
from chauc_sim.support.plugins import Plugin
from chauc_sim.support.rules import require

FORMAT_VERSION = 1
FOLDER = "plugins"
_ANY_PYTHON = "any"


def carry(run: Path, role: str, plugin: Plugin) -> None:
    """Keep a plug-in if it can be pickled. If not, the run goes on, and cannot be resumed alone."""
    try:
        content = cloudpickle.dumps((plugin.use, plugin.options))
    except Exception:  # pickling runs the objects' own code
        _path(run, role).unlink(missing_ok=True)
        return
    # Functions are kept as byte code, which another Python would misread.
    python = sys.implementation.cache_tag if b"cloudpickle" in content else _ANY_PYTHON
    write_atomically(_path(run, role), f"{FORMAT_VERSION} {python}\n".encode() + content)


def unpack(run: Path, role: str) -> Plugin:
    path = _path(run, role)
    remedy = f"pass it again from Python, as plugins={{{short_name(role)!r}: ...}}"
    require(path.is_file(), f"{run}: the plug-in {role!r} could not be kept with the run; {remedy}")
    head, _, content = path.read_bytes().partition(b"\n")
    version, _, python = head.decode(errors="replace").partition(" ")
    require(version.isdecimal(), f"{path}: is damaged; {remedy}")
    check_version(path, int(version), FORMAT_VERSION)
    require(
        python in (_ANY_PYTHON, sys.implementation.cache_tag),
        f"{path}: was kept by {python}; use that Python, or {remedy}",
    )
    try:
        return Plugin(*moved.loads(content))
    except Exception as error:
        raise InputError(f"{path}: cannot be loaded ({error}); {remedy}") from error


def short_name(role: str) -> str:
    """As users pass a plug-in again: an agent of the run goes by its name alone."""
    return role.removeprefix("agents.")


def _path(run: Path, role: str) -> Path:
    if role.startswith("strategy."):
        return run / FOLDER / f"{file_name(role)}.pickle"
    return run / FOLDER / f"{quote(role, safe='')}.pickle"
