"""A series that reaches beyond its case: faults in the rows outside do not count."""

import copy
from collections.abc import Callable, Collection
from datetime import timedelta
from typing import TypeVar

import attrs
import numpy as np
import pandas as pd

from chauc_sim.cases.steps import LONGEST_STEP
from chauc_sim.grid.calendar import STEP, Calendar
from chauc_sim.reading.row_times import Clock
from chauc_sim.reading.table import Findings, Table
from chauc_sim.support.arrays import Bools
from chauc_sim.support.errors import InputError

T = TypeVar("T")


def read_trimmed(
    table: Table,
    read: Callable[[Table], T],
    case: Calendar | None,
    utc_offset_h: float | None,
    assets: Collection[str] = (),
) -> T | None:
    """Read the whole table or, if that has faults, only the rows that the case needs.

    It gives None for a faulty table that lies wholly outside the case.
    """
    if case is None:
        return read(table)
    trial = _blank(table.findings)
    with trial.carrying_on():
        found = read(attrs.evolve(table, findings=trial))
    if not trial.errors:
        table.findings.warnings += trial.warnings
        return found
    needed = _needed_rows(table, case, utc_offset_h, assets)
    if needed.all():
        return read(table)
    table.warn("is read for the case's days only, as the whole has faults")
    return read(attrs.evolve(table, cells=table.cells[needed])) if needed.any() else None


def near(times: pd.DatetimeIndex, case: Calendar, fill_hours: float) -> Bools:
    """The times in a case, and those beside it from which a gap at its edge is filled."""
    spacings = np.diff(np.unique(times.to_numpy()))
    # In pandas 2, a Timedelta that counts in seconds takes nothing from a datetime.
    step = pd.Timedelta(np.median(spacings)).to_pytimedelta() if len(spacings) else STEP
    step = step if step <= LONGEST_STEP else STEP
    margin = max(timedelta(hours=fill_hours), step - STEP)
    begin = pd.Timestamp(case.start - margin - min(step, STEP))
    return np.asarray((times > begin) & (times < pd.Timestamp(case.end + margin)))


def _needed_rows(
    table: Table, case: Calendar, utc_offset_h: float | None, assets: Collection[str]
) -> Bools:
    """An issue of a forecast is needed whole, or not at all."""
    try:
        clock = Clock(attrs.evolve(table, findings=_blank(table.findings)), assets)
        timed = clock.without_totals()
        times = clock.times(utc_offset_h, np.arange(len(timed.cells)))
    except InputError:
        return np.ones(len(table.cells), dtype=bool)
    needed = near(times, case, table.reading.fill_hours or 0)
    if header := table.column("issued"):
        issue = timed.distinct(header)[0]
        needed = np.isin(issue, issue[needed])
    return np.asarray(table.cells.index.isin(timed.cells.index[needed]))


def _blank(findings: Findings) -> Findings:
    blank = copy.copy(findings)
    blank.errors, blank.warnings = [], []
    return blank
