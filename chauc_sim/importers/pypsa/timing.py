"""When a network's snapshots are, and their series as hourly means."""

from datetime import datetime, timedelta, timezone
from typing import Any, Literal

import attrs
import numpy as np
import pandas as pd

from chauc_sim.grid.calendar import STEP, STEPS_PER_DAY, Calendar, midnight, stamp
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.reading.table import listed
from chauc_sim.reading.times import zone
from chauc_sim.support import limits
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.rules import require

_UNDATED_START = datetime(2019, 7, 1)
_LONGEST_GAP_H = 2 * STEPS_PER_DAY


@attrs.frozen
class Snapshots:
    """What the times of a network's snapshots stand for, which PyPSA does not record."""

    time_zone: str | None = None
    stamps: Literal["beginning", "ending"] = "beginning"


class Timing:
    """Snapshots lie where their times say. A short gap between them repeats the day before."""

    def __init__(self, network: Any, how: Snapshots, weather: OwnWeather, notes: Notes) -> None:
        self.times = network.snapshots.get_level_values(-1)
        start, hours, self._snapshot = _placed(
            self.times, _weights(network, notes), how, weather, notes
        )
        self.snapshot_h = float(np.median(hours))
        self._edges_h = np.concatenate([[0], np.cumsum(hours)])
        covered = max(int(self._edges_h[-1] + 1e-6), 1)
        require(
            covered <= limits.DAYS * STEPS_PER_DAY, f"its snapshots last over {limits.DAYS:,} days"
        )
        self.calendar, self._rows = Calendar(start, covered), np.arange(covered)
        if not self.calendar.days():
            notes.warn(f"its {covered} hours hold no whole day, and are repeated to fill one")
            self.calendar = Calendar(midnight(start.date()), STEPS_PER_DAY)
            self._rows = (np.arange(STEPS_PER_DAY) - start.hour) % covered

    def hourly(self, by_snapshot: Floats) -> Floats:
        """The mean of each hour. It is NaN if any part of the hour is."""
        values, edges_h = by_snapshot[self._snapshot], self._edges_h
        if np.array_equal(edges_h, np.arange(len(edges_h))):
            return values[self._rows]
        ends_h = np.arange(self._rows.max() + 2.0).clip(max=edges_h[-1])

        def means(each: Floats) -> Floats:
            total = np.concatenate([[0], np.cumsum(each * np.diff(edges_h))])
            found = np.diff(np.interp(ends_h, edges_h, total)) / np.diff(ends_h)
            return np.asarray(found.clip(each.min(), each.max())[self._rows])

        known = np.isfinite(values)
        if not known.any():
            return np.full(len(self._rows), values[0])
        filled = np.where(known, values, values[known][0])
        return np.where(means(1.0 * ~known) > 1e-9, np.nan, means(filled))


def _weights(network: Any, notes: Notes) -> Floats:
    weights = network.snapshot_weightings
    hours: Floats = weights["stores"].to_numpy(float)
    require(np.isfinite(hours).all() and (hours > 0).all(), "a snapshot's weight is not above 0")
    if not np.allclose(weights.to_numpy(float), hours[:, None]):
        notes.warn(
            "snapshots last as long as their weight for stores; the other weights are left out"
        )
    return hours


def _placed(
    times: "pd.Index[Any]", hours: Floats, how: Snapshots, weather: OwnWeather, notes: Notes
) -> tuple[datetime, Floats, Ints]:
    """The start time, and for each period after it, its hours and the snapshot that fills it."""
    every = np.arange(len(times))
    if not isinstance(times, pd.DatetimeIndex):
        notes.warn(
            f"its snapshots are not times, and are taken to begin on {_UNDATED_START.date()}"
        )
        return _UNDATED_START, hours, every
    times = _in_standard_time(times, how, weather, notes)
    apart_h = np.asarray((times[1:] - times[:-1]) / STEP)
    usual_h = np.median(apart_h) if len(apart_h) else 1.0
    if (hours == 1).all() and usual_h > 0 and usual_h != 1 and apart_h.min() == usual_h:
        notes.warn(f"snapshots last {usual_h:g} h, as their times say, though their weight is 1")
        hours = hours * usual_h
    if how.stamps == "ending":
        times = times - pd.to_timedelta(hours, "h")
    if times[0] != times[0].floor("h"):
        notes.warn(f"the first snapshot, at {times[0]}, is moved back to the hour")
    start = times[0].floor("h").to_pydatetime()
    gap_h = (np.asarray((times[1:] - times[:-1]) / STEP) - hours[:-1]).round(6)
    if not gap_h.any():
        return start, hours, every
    if gap_h.min() >= 0 and gap_h.max() <= _LONGEST_GAP_H and gap_h.sum() <= hours.sum() / 2:
        return start, *_with_gaps_filled(times, hours, gap_h, notes)
    first = int(np.argmax((gap_h < 0) | (gap_h == gap_h.max())))
    cause = f"the snapshot at {stamp(times[first])} lasts {hours[first]:g} h, and the next is at "
    cause += stamp(times[first + 1])
    if weather.actual:
        raise InputError(f"{cause}, so load would meet another time's weather; fill or cut them")
    notes.warn(f"snapshots follow one another, each as long as its weight, though {cause}")
    return start, hours, every


def _in_standard_time(
    times: pd.DatetimeIndex, how: Snapshots, weather: OwnWeather, notes: Notes
) -> pd.DatetimeIndex:
    offset_h = weather.utc_offset_h
    if times.tz is None and how.time_zone is None:
        if offset_h and weather.actual:
            notes.warn(
                f"snapshots are taken to be in the grid's standard time, UTC{offset_h:+g}; if they "
                "are in UTC, as pypsa-eur's are, say so with --snapshots time_zone=UTC"
            )
        return times
    with within("snapshots.time_zone"):
        require(offset_h is not None, "needs the grid's standard time too; give --utc-offset")
        try:
            zoned = times if times.tz else times.tz_localize(zone(how.time_zone or ""), "infer")
        except Exception as error:  # its class depends on the version of pandas
            raise InputError(str(error)) from None
    return zoned.tz_convert(timezone(timedelta(hours=offset_h or 0))).tz_localize(None)


def _with_gaps_filled(
    times: pd.DatetimeIndex, hours: Floats, gap_h: Floats, notes: Notes
) -> tuple[Floats, Ints]:
    """With the snapshots of a day earlier, or as many days as it takes; or else the one before."""
    begins_h = np.asarray((times - times[0]) / STEP)
    periods = [(begins_h, np.arange(len(times)))]
    for n in np.flatnonzero(gap_h).tolist():
        ends_h, back_h = begins_h[n] + hours[n], STEPS_PER_DAY * np.ceil(gap_h[n] / STEPS_PER_DAY)
        moved_h = begins_h + back_h
        at_h = np.append(ends_h, moved_h[(moved_h > ends_h) & (moved_h < begins_h[n + 1])])
        source = np.searchsorted(moved_h, at_h + 1e-6) - 1
        periods.append((at_h, np.where(source < 0, n, source)))
    at_h, snapshot = map(np.concatenate, zip(*periods, strict=True))
    order = np.argsort(at_h, kind="stable")
    gaps = [
        f"{gap_h[n]:g} h from {stamp(times[n] + timedelta(hours=hours[n]))}"
        for n in np.flatnonzero(gap_h).tolist()
    ]
    notes.warn(f"it has no snapshots for {listed(gaps)}; those times repeat the day before")
    return np.append(np.diff(at_h[order]), hours[-1]), snapshot[order]
