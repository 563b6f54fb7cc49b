"""HRRR's values at the cells that a grid needs, cached so that an import can be resumed."""

import hashlib
import io
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path

import numpy as np

from chauc_sim.importers.hrrr import files as hrrr_files
from chauc_sim.importers.hrrr.archive import Archive
from chauc_sim.importers.hrrr.files import Messages, Slot
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import write_atomically


class Store:
    """Reads local files, or downloads if there is no `source`. Only downloads are cached."""

    def __init__(self, source: Path | None, cache: Path, needs_sun: bool) -> None:
        self._source, self._cache = source, cache
        self._needed = {"t", "u", "v"} | ({"sun"} if needs_sun else set())
        self.local = None if source is None else hrrr_files.index(source)
        self._archive = Archive(cache / "downloads", self._needed)

    def failure_reason(self) -> str:
        """Why a download failed, for the end of a message about missing data."""
        fault = self._archive.last_fault
        return (
            f". A download failed ({fault}); running the command again may mend that"
            if fault
            else ""
        )

    def all_places(self, slots: Iterable[Slot]) -> Floats:
        """The place of every cell of the model, from the first of some slots that exists."""

        def first() -> Floats | None:
            for slot in slots:
                with self._open(slot) as messages:
                    if "t" in messages:
                        return hrrr_files.cell_places(messages)
            return None

        places = self._cached("places", first)
        if places is None:
            raise InputError(
                f"{self._source or 'HRRR'}: has no analysis of 2 m temperature in the case's "
                f"period{self.failure_reason()}"
            )
        return places

    def values(self, slot: Slot, cells: Ints, all_places: Floats) -> Floats | None:
        """What `read_cells` gives, or None if the slot is missing."""

        def read() -> Floats | None:
            with self._open(slot) as messages:
                if not self._needed <= messages.keys():
                    return None
                return hrrr_files.read_cells(messages, cells, all_places[cells], len(all_places))

        folder = hashlib.sha256(cells.tobytes()).hexdigest()[:16]
        return self._cached(f"{folder}/{slot.run:%Y%m%d%H}-f{slot.lead_h:02d}", read)

    def _open(self, slot: Slot) -> AbstractContextManager[Messages]:
        if self.local is None:
            return self._archive.fetched(slot)
        return nullcontext(self.local.get(slot, {}))

    def _cached(self, name: str, make: Callable[[], Floats | None]) -> Floats | None:
        path = self._cache / f"v1/{name}.npy"
        if self.local is None and path.exists():
            return np.asarray(np.load(path, allow_pickle=False))
        values = make()
        if self.local is None and values is not None:
            np.save(content := io.BytesIO(), values)
            write_atomically(path, content.getvalue())
        return values
