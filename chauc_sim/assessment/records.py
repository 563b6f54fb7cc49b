"""Measured series as step functions of time, and the tables that they come from and go to."""

import io
from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv

from chauc_sim.reading.table import Findings, Reading, Table, as_inert_text
from chauc_sim.reading.units import plain_name
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.files import write_atomically

HOUR_S = 3600


@attrs.frozen(eq=False)
class Record:
    """Each value holds from its edge to the next, and NaN is a gap. Edges are seconds from 1970."""

    edges_s: Ints
    values: Floats

    def at(self, times_s: Ints) -> Floats:
        return np.append(self.values, np.nan)[np.searchsorted(self.edges_s, times_s, "right") - 1]

    def means(self, edges_s: Ints) -> Floats:
        """Over the known part of each of some other steps. NaN if that is under half of it."""
        known_s = np.diff(self.edges_s) * np.isfinite(self.values)
        covered_s, sums = (
            np.diff(np.interp(edges_s, self.edges_s, np.append(0, np.cumsum(each))))
            for each in (known_s, known_s * np.nan_to_num(self.values))
        )
        return np.asarray(sums / np.where(2 * covered_s >= np.diff(edges_s), covered_s, np.nan))


def seconds(times: pd.DatetimeIndex) -> Ints:
    return np.asarray(times.as_unit("s").to_numpy().astype(np.int64))


def moment(time_s: float) -> str:
    return f"{pd.Timestamp(int(time_s), unit='s'):%Y-%m-%d %H:%M}"


def duration(hours: float) -> str:
    if hours < 1:
        return f"{max(round(60 * hours), 1)} min"
    return f"{hours:,.0f} h" if hours >= 10 else f"{hours:.2g} h"


def table_of(frame: pd.DataFrame, name: str, reading: Reading, findings: Findings) -> Table:
    """A frame whose times are a column or its index."""
    if isinstance(frame.index, pd.DatetimeIndex) and "time" not in frame:
        frame = frame.rename_axis("time").reset_index()
    cells = frame.rename(columns=str).set_axis(range(1, len(frame) + 1))
    return Table(name, cells, reading, findings)


def renamed(table: Table, columns: Mapping[str, str]) -> Table:
    """With our names for those headers that the `[columns]` table lists."""
    ours = {plain_name(header): name for name, header in columns.items()}
    names = {h: ours[plain_name(h)] for h in table.cells.columns if plain_name(h) in ours}
    displaced = [h for h in table.cells.columns if h in names.values() and h not in names]
    return attrs.evolve(table, cells=table.cells.drop(columns=displaced).rename(columns=names))


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """As `tables.save_csv` does, but several times as fast, which a year of steps needs."""
    columns = {}
    for name, column in frame.items():
        values = pa.array(column, from_pandas=True)
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            codes, times = pd.factorize(column)
            values = pa.array([time.isoformat() for time in times]).take(codes)
        elif column.dtype.kind == "M":
            values = values.cast(pa.timestamp("s"))
        elif column.dtype.kind == "O":
            codes, texts = pd.factorize(column)
            values = pa.array([as_inert_text(text) for text in texts], pa.string()).take(codes)
        columns[name] = values
    content = io.BytesIO()
    content.write(f"{','.join(map(str, columns))}\n".encode())
    csv.write_csv(pa.table(columns), content, csv.WriteOptions(include_header=False))
    write_atomically(path, content.getvalue())
