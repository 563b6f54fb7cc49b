"""What the runner asks of a task, and how one is sent to another process."""

import io
from collections.abc import Callable, Generator, Iterable, Mapping
from pathlib import Path, PosixPath, WindowsPath
from typing import Any, Protocol

import cloudpickle

from chauc_sim.grid.case import Case
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.store.run_log import Store
from chauc_sim.support.errors import ChaucError, InputError


class Task(Protocol):
    """Some days of work, whose results are files in `folder`. It is an attrs class.

    It reads from the disk how far it has come, so it is safe to run again after a kill.
    """

    @property
    def scenario(self) -> Scenario: ...

    @property
    def folder(self) -> Path: ...

    @property
    def days(self) -> int: ...

    @property
    def slowness(self) -> int:
        """A rank. The slowest tasks start first, so that the workers finish together."""

    def days_done(self) -> int: ...

    def run(self, case: Case, store: Store, most_days: int | None = None) -> None:
        """Do what is left, handing each file to `store`. It may stop after `most_days`."""


Cases = Mapping[str | None, Case]
"""By the value of `Scenario.case`."""

Outcomes = Generator[tuple[Task, BaseException | None], None, None]
"""Each task as it ends, with its error if it failed."""

Poll = Callable[[Iterable[Task]], None]
"""Called with the tasks that may have advanced."""


class WorkerDiedError(ChaucError):
    def __init__(self) -> None:
        super().__init__(
            "a worker process died each time that this was tried; it may have run out of memory, "
            "or crashed in a plug-in"
        )


def pickled(task: Task, remedy: str) -> bytes:
    """A script's or a notebook's classes go by value, so callers need no main guard."""
    try:
        _PortablePickler(content := io.BytesIO()).dump(task)
    except Exception as error:  # pickling runs the objects' own code
        raise InputError(
            "a plug-in or one of its options cannot be pickled, so it cannot be sent to a worker "
            f"({error}); {remedy}, or have the plug-in open such things itself"
        ) from error
    return content.getvalue()


class _PortablePickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Linux cannot make a WindowsPath, nor Windows a PosixPath. Each can make its own `Path`."""

    def reducer_override(self, value: Any) -> Any:
        if type(value) in (PosixPath, WindowsPath):
            return Path, (value.as_posix(),)
        return super().reducer_override(value)
