"""The events that a user published by hand, kept so that a resume or a fork meets them again.

The log cannot serve: a resume cuts it back to the last checkpoint.
"""

import json
import os
from collections import defaultdict
from collections.abc import Iterable
from datetime import datetime
from pathlib import Path

import attrs

from chauc_sim.scenario.events import Event
from chauc_sim.support import typed
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.files import check_version

FORMAT_VERSION = 1


@attrs.frozen
class Entry:
    """`time` is when it was published."""

    time: datetime
    event: Event


class Journal:
    def __init__(self, folder: Path) -> None:
        """`folder` is one strategy's."""
        self._path = folder / "published.jsonl"

    def add(self, entries: Iterable[Entry]) -> None:
        lines = [json.dumps({"format_version": FORMAT_VERSION, **typed.plain(e)}) for e in entries]
        if lines:
            with self._path.open("ab") as file:
                file.write("".join(f"{line}\n" for line in lines).encode())
                file.flush()
                os.fsync(file.fileno())

    def entries(self) -> list[Entry]:
        """A last line that a kill cut short was never delivered, and is left out."""
        *lines, _ = (self._path.read_bytes() if self._path.exists() else b"").split(b"\n")
        return [self._entry(number, line) for number, line in enumerate(lines, 1)]

    def by_time(self) -> dict[datetime, list[Event]]:
        events = defaultdict(list)
        for entry in self.entries():
            events[entry.time].append(entry.event)
        return dict(events)

    def _entry(self, number: int, line: bytes) -> Entry:
        try:
            data = dict(json.loads(line))
        except (ValueError, TypeError, RecursionError):
            raise InputError(f"{self._path}: line {number} is damaged") from None
        check_version(self._path, data.pop("format_version", None), FORMAT_VERSION)
        with within(f"{self._path}: line {number}"):
            return typed.build(Entry, data)
