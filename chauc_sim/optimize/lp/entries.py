"""Sparse vectors as lists of entries. For a few short ones this is far quicker than SciPy."""

from typing import Any, NamedTuple

import numpy as np

from chauc_sim.optimize.lp.live_program import Packed
from chauc_sim.support.arrays import Floats, Ints


class Entries(NamedTuple):
    """Entries of a sparse matrix. A `vector` is a row or a column, and `index_in` a place in it."""

    vector: Ints
    index_in: Ints
    coefficient: Floats

    def joined(self, more: "Entries") -> "Entries":
        return Entries._make(map(np.concatenate, zip(self, more, strict=True)))

    def times(self, matrix: Any) -> "Entries":
        """Each vector times a CSR matrix. Entries that fall in one place are not yet summed."""
        begin = matrix.indptr[self.index_in]
        length = matrix.indptr[self.index_in + 1] - begin
        at = np.arange(length.sum()) + np.repeat(begin + length - length.cumsum(), length)
        coefficient = self.coefficient.repeat(length) * matrix.data[at]
        return Entries(self.vector.repeat(length), matrix.indices[at], coefficient)

    def packed(self, count: int) -> Packed:
        """As `count` vectors end to end, with the entries in one place summed."""
        width = int(self.index_in.max(initial=0)) + 1
        place = self.vector * width + self.index_in
        order = place.argsort(kind="stable")
        place = place[order]
        first = np.flatnonzero(np.diff(place, prepend=-1))
        total = np.add.reduceat(self.coefficient[order], first)
        place = place[first]
        return Packed(place.searchsorted(width * np.arange(count + 1)), place % width, total)


NO_ENTRIES = Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))
