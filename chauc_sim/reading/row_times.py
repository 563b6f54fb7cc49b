"""When each row of a table begins, in local standard time, whichever columns say so."""

import re
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.reading.table import Table, says_total
from chauc_sim.reading.times import Stamps, stamps, zone
from chauc_sim.reading.units import plain_name
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

_HOUR, _MINUTE = timedelta(hours=1), timedelta(minutes=1)
_JITTER_S = 5  # by which a logger may stamp a row early or late
_STEMS = (
    *(
        "time",
        "timestamp",
        "datetime",
        "datetime_beginning",
        "interval_start",
        "interval_beginning",
    ),
    *("valid_time", "snapshot", "datetime_ending", "interval_end", "interval_ending"),
)
_ZONES = {"_utc": "UTC", "_gmt": "UTC", "": None, "_local": None, "_ept": "America/New_York"}
_WHOLE = {"time": None} | {
    stem + suffix: name for suffix, name in _ZONES.items() for stem in _STEMS
}
_DATES = "date", "delivery_date", "oper_day", "operating_day", "market_day"
_HOURS_ENDING = "hour_ending", "hour_end", "HE", "delivery_hour"
_HOURS = (*_HOURS_ENDING, "hour_beginning", "hour", "time")
_PARTS = "year", "month", "day"
_MINUTES, _INTERVALS = ("minute",), ("delivery_interval",)
_FLAGS = "dst_flag", "repeated_hour_flag"
TIME_KEYS = (*_WHOLE, *_DATES, *_HOURS_ENDING, "hour_beginning", "year")
"""A header row has one of these."""

_TIME_OF_DAY = re.compile(
    r"(?:HE ?)?(\d\d?)(?:\.0+|:(\d\d)(?::00)?)? ?([AP]M)?(\*| DST)?", re.IGNORECASE
)


class Clock:
    """A table's time columns. `header` is the one to name in messages, and `headers` has all."""

    def __init__(self, table: Table, assets: Collection[str] = ()) -> None:
        """A column with the id of one of the `assets` is that asset's, whatever it looks like."""
        self._table, self._assets = table, set(map(plain_name, assets)) - {"time"}
        self._ending, self._irregular, self._zone = False, False, None
        self._day: list[str] = []
        hour, date, whole = self._first(_HOURS), self._first(_DATES), self._first(_WHOLE)
        parts = [self._first([name]) for name in _PARTS]
        own = whole or hour
        if hour and (date or all(parts)) and not (own and self._has_dates(own)):
            self.header, self._day = hour, [date] if date else list(filter(None, parts))
        else:
            header = own or date
            require(header, f"{table.place}: has no column 'time'")
            self.header = str(header)
        for name, named_zone in _WHOLE.items():
            if plain_name(name) == plain_name(self.header):
                self._ending, self._zone = "_end" in name, named_zone
        self._ending |= plain_name(self.header) in map(plain_name, _HOURS_ENDING)
        names = *_WHOLE, *_DATES, *_HOURS, *_PARTS, *_MINUTES, *_INTERVALS, *_FLAGS
        self.headers = set(filter(None, (self._first([name]) for name in names)))

    def without_totals(self) -> Table:
        """The table without its rows of totals. `times` then covers only the remaining rows."""
        for header in [*self._day[:1], self.header]:
            cells = self._table.cells[header]
            if not pd.api.types.is_datetime64_any_dtype(cells) and len(cells):
                worded = (
                    cells.astype(str).str.match(r"[A-Za-z -]+:?$").to_numpy(bool, na_value=False)
                )
                totals = worded.copy()
                totals[worded] = [says_total(text) for text in cells[worded]]
                self._table = self._table.without_rows(totals, "totals")
        return self._table

    def times(self, utc_offset_h: float | None, within: Any = None) -> pd.DatetimeIndex:
        """`within` labels the rows of each series, where a table has several in it."""
        table = self._table
        require(len(table.cells), f"{table.place}: has no rows")
        found = self._from_parts() if self._day else stamps(table, self.header)
        written = found.times if self._irregular else self._without_drift(found.times)
        back = _usual_step(written) if self._ends(written, found.ends_at_24) else timedelta()
        repeated = found.repeated
        if flag := self._first(_FLAGS):
            codes, texts = table.distinct(flag)
            repeated = np.array([text.upper() in ("Y", "YES", "TRUE", "1") for text in texts])[
                codes
            ]
        zone_name = "UTC" if found.zoned else self._zone or table.reading.time_zone
        if not zone_name:
            if repeated is not None:
                table.warn(
                    "has a summer-time flag, but its times are read as standard time; if they "
                    "follow the clock, set reading.time_zone for this table in case.toml"
                )
            return (written - back).as_unit("s")
        if self._irregular and repeated is None:
            repeated = _after_falling_back(written)
        local = _Local(table, self.header, zone_name, utc_offset_h)
        return local.standard(written, back, repeated, within)

    def instants(self, utc_offset_h: float | None) -> pd.DatetimeIndex:
        """As `times`, for rows at any spacing, such as a row for each change of a value."""
        self._irregular = True
        return self.times(utc_offset_h)

    def _first(self, names: Collection[str]) -> str | None:
        columns = (self._table.column(n) for n in names if plain_name(n) not in self._assets)
        return next(filter(None, columns), None)

    def _has_dates(self, header: str) -> bool:
        top = attrs.evolve(self._table, cells=self._table.cells.head(1))
        return not any(_TIME_OF_DAY.fullmatch(text) for text in top.text(header))

    def _from_parts(self) -> Stamps:
        table = self._table
        if len(self._day) == 1:
            days = stamps(table, self._day[0]).times.normalize()
        else:
            parts = dict(zip(_PARTS, map(self._whole_numbers, self._day), strict=True))
            days = pd.DatetimeIndex(pd.to_datetime(pd.DataFrame(parts), errors="coerce"))
            for n in np.flatnonzero(days.isna() | (days.year < 1700) | (days.year > 2249))[:1]:
                raise InputError(f"{table.at(table.cells.index[n], self._day[2])}: is not a date")
        codes, texts = table.distinct(self.header)
        parsed = [self._time_of_day(text, codes, code) for code, text in enumerate(texts)]
        minutes, repeated = np.array(parsed).T[:, codes]
        at_24 = minutes.max() >= 24 * 60 and minutes.min() > 0
        if header := self._first(_MINUTES):
            minutes = minutes + self._whole_numbers(header)
        elif header := self._first(_INTERVALS):  # counted from 1, within an hour that ends
            interval = self._whole_numbers(header)
            minutes = minutes - 60 + interval * 60 // max(interval.max(), 1)
        times = days.as_unit("us") + pd.to_timedelta(minutes, "min")
        return Stamps(times, False, bool(at_24), repeated > 0 if repeated.any() else None)

    def _time_of_day(self, text: str, codes: Any, code: int) -> tuple[int, bool]:
        """Minutes from midnight, and whether it is marked as the repeated hour."""
        # A workbook holds 24:00 as a day since its epoch.
        day_long = text in ("1 day, 0:00:00", "1900-01-01 00:00:00")
        found = _TIME_OF_DAY.fullmatch("24" if day_long else text)
        if not found or int(found[1]) > 24 or int(found[2] or 0) > 59:
            at = self._table.at(self._table.first_row(codes == code), self.header)
            raise InputError(f"{at}: {text[:80]!r} is not an hour of the day")
        hour = int(found[1]) % 12 + 12 * (found[3].upper() == "PM") if found[3] else int(found[1])
        return 60 * hour + int(found[2] or 0), bool(found[4])

    def _whole_numbers(self, header: str) -> Any:
        codes, texts = self._table.distinct(header)
        for code, text in enumerate(texts):
            if not re.fullmatch(r"\d{1,4}(\.0+)?", text):
                at = self._table.at(self._table.first_row(codes == code), header)
                raise InputError(f"{at}: {text[:80]!r} is not a whole number")
        return np.array([int(float(text)) for text in texts])[codes]

    def _without_drift(self, times: pd.DatetimeIndex) -> pd.DatetimeIndex:
        """Remove the rounding error that builds up when a spreadsheet adds a step to each row."""
        if not (off := times != times.floor(_MINUTE)).any():
            return times
        distinct = times.unique().sort_values()
        step = max(round(_usual_step(distinct) / _MINUTE), 1) * _MINUTE
        grain = step if not _HOUR % step else _MINUTE
        drift_s = (distinct - distinct.round(grain)).total_seconds().to_numpy()
        if np.abs(np.diff(drift_s, prepend=0)).max() > _JITTER_S:
            n = int(off.argmax())
            raise InputError(
                f"{self._table.at(self._table.cells.index[n], self.header)}: {times[n]} is not on "
                "a whole minute; steps are 1 to 60 minutes long"
            )
        self._table.warn(
            f"{off.sum()} times have drifted by up to {np.abs(drift_s).max():.2g} s, and are "
            "rounded"
        )
        return times.round(grain)

    def _ends(self, times: pd.DatetimeIndex, ends_at_24: bool) -> bool:
        """Whether a row is stamped with the end of its step."""
        stated = self._table.reading.stamps
        if self._ending or stated or "beginning" in plain_name(self.header):
            return self._ending or (
                stated == "ending" and "beginning" not in plain_name(self.header)
            )
        first, last = times.min(), times.max()
        if ends_at_24:
            self._table.warn("its days run to 24:00, so each time is read as the end of its step")
        elif last > first == first.normalize() + _usual_step(times) and last == last.normalize():
            self._table.warn(
                f"runs from {first:%H:%M} to midnight, as if each time were the end of its step, "
                'but is read as the beginning; set reading.stamps in case.toml to "ending" or '
                '"beginning"'
            )
        return ends_at_24


@attrs.frozen
class _Local:
    """A column of times on the clock of some zone."""

    table: Table
    header: str
    zone_name: str
    utc_offset_h: float | None

    def standard(
        self, written: pd.DatetimeIndex, back: timedelta, repeated: Any, within: Any
    ) -> pd.DatetimeIndex:
        if self.utc_offset_h is None:
            raise InputError(
                f"{self._at(0)}: {str(self.table.cells[self.header].iloc[0])!r} has a zone; set "
                "utc_offset_h in case.toml to the grid's standard time"
            )
        if repeated is None or not repeated.any():
            # Of two rows with one clock time in autumn, the first is still summer time.
            keys = [written] if within is None else [written, within]
            repeated = (pd.Series(0, range(len(written))).groupby(keys).cumcount() > 0).to_numpy()

        def localised(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
            return times.tz_localize(zone(self.zone_name), ambiguous=~repeated, nonexistent="NaT")

        local = localised(written - back)
        if back and local.hasnans:  # it names the instants at which steps end, and not the hours
            local = localised(written) - back
        for n in np.flatnonzero(local.isna())[:1]:
            raise InputError(f"{self._at(n)}: {written[n]} does not exist in {self.zone_name}")
        utc = local.tz_convert("UTC").tz_localize(None)
        return (utc + timedelta(minutes=round(60 * self.utc_offset_h))).as_unit("s")

    def _at(self, n: Any) -> str:
        return self.table.at(self.table.cells.index[n], self.header)


def issue_times(table: Table, header: str, utc_offset_h: float | None) -> pd.DatetimeIndex:
    """A column of instants, which may repeat."""
    found = stamps(table, header)
    if not (zone_name := "UTC" if found.zoned else table.reading.time_zone):
        return found.times.as_unit("s")
    local = _Local(table, header, zone_name, utc_offset_h)
    return local.standard(found.times, timedelta(), None, np.arange(len(found.times)))


def clock_change_hint(table: Table, moment: datetime) -> str:
    """Advice for a missing or repeated hour that falls when clocks change."""
    likely = moment.weekday() == 6 and moment.hour <= 3 and moment.month in (3, 4, 9, 10, 11)
    if not likely or table.reading.time_zone:
        return ""
    return "; if the times follow a clock with summer time, set reading.time_zone in case.toml"


def _after_falling_back(times: pd.DatetimeIndex) -> Any:
    """The rows that follow a step back in time within one hour of the clock, as in autumn."""
    if times[0] > times[-1]:  # the newest row comes first
        return _after_falling_back(times[::-1])[::-1]
    hour = times.floor(_HOUR)
    back = np.append(False, (times[1:] < times[:-1]) & (hour[1:] == hour[:-1]))
    return pd.Series(back).groupby(hour).cummax().to_numpy()


def _usual_step(times: pd.DatetimeIndex) -> timedelta:
    spacings = np.diff(np.unique(times.to_numpy()))
    return (
        min(pd.Timedelta(np.sort(spacings)[len(spacings) // 2]), _HOUR) if len(spacings) else _HOUR
    )
