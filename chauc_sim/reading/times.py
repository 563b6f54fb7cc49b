"""A column of dates and times in any common spelling, as they are written."""

import re
from datetime import UTC, datetime, timedelta, timezone
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import attrs
import numpy as np
import pandas as pd
import pyarrow as pa
from dateutil import parser

from chauc_sim.reading.table import Table
from chauc_sim.support.arrays import Bools
from chauc_sim.support.errors import Faults, InputError

_NUMERIC_DATE = re.compile(r"(\d{1,2})([./-])(\d{1,2})\2(\d{4}|\d{2})\b")
_SERIAL = re.compile(r"[1-7]\d{4}([.,]\d+)?")  # a spreadsheet's days since 1899
_END_OF_DAY = re.compile(r"(?<=[ T])24(?=:00)")
_REPEATED = " DST"  # how ERCOT marks the second of the two hours in autumn that share a name
_UNLIKE_DEFAULTS = datetime(2000, 1, 1), datetime(2004, 3, 3)
_YEARS, _LONGEST_TEXT, _FAULTS_LISTED = range(1700, 2250), 80, 20


@attrs.frozen(eq=False)
class Stamps:
    """Times by row. If they have a zone they are in UTC. `ends_at_24` is a sign of hour ending."""

    times: pd.DatetimeIndex
    zoned: bool = False
    ends_at_24: bool = False
    repeated: Bools | None = None


def zone(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"reading.time_zone: {name!r} is not a zone such as 'America/Chicago'"
        ) from None


def standard_offset_h(name: str) -> float:
    offsets = (zone(name).utcoffset(datetime(2020, month, 1)) or timedelta() for month in (1, 7))
    return min(offsets) / timedelta(hours=1)


def stamps(table: Table, header: str) -> Stamps:
    if (quick := _fast_path(table.cells[header])) is not None:
        return Stamps(quick)
    codes, texts = table.distinct(header)
    rows = table.cells.index[np.unique(codes, return_index=True)[1]]
    day_first, faults, moments = _day_first(table, header, texts, rows), Faults(), []
    for row, text in zip(rows, texts, strict=True):
        if moment := _parse(text.removesuffix(_REPEATED), day_first):
            moments.append(moment)
            continue
        faults.errors.append(
            f"{table.at(row, header)}: {text[:_LONGEST_TEXT]!r} is not a date and time"
        )
        if len(faults.errors) == _FAULTS_LISTED:
            break
    faults.raise_all()

    zoned = [moment.tzinfo is not None for moment in moments]
    if any(zoned) and not all(zoned):
        odd = rows[zoned.index(not zoned[0])]
        raise InputError(f"{table.at(odd, header)}: some times have a zone and some have none")
    at_24 = np.array([bool(_END_OF_DAY.search(text)) for text in texts])
    at_0 = np.array([(moment.hour, moment.minute) == (0, 0) for moment in moments]) & ~at_24
    if any(zoned):
        moments = [moment.astimezone(UTC).replace(tzinfo=None) for moment in moments]
    repeated = np.array([text.endswith(_REPEATED) for text in texts])
    return Stamps(
        pd.DatetimeIndex(moments).as_unit("us")[codes],
        any(zoned),
        bool(at_24.any() and not at_0.any()),
        repeated[codes] if repeated.any() else None,
    )


def _fast_path(cells: "pd.Series[Any]") -> pd.DatetimeIndex | None:
    """The fast path, for ISO times with no zone and for columns that are typed as times."""
    try:
        column = pa.array(cells)
        if not (pa.types.is_string(column.type) or pa.types.is_timestamp(column.type)):
            return None
        if getattr(column.type, "tz", None) or column.null_count or not len(column):
            return None
        found = pd.DatetimeIndex(column.cast(pa.timestamp("us")).to_numpy(zero_copy_only=False))
    except pa.ArrowException:
        return None
    return found if found.min().year in _YEARS and found.max().year in _YEARS else None


def _day_first(table: Table, header: str, texts: list[str], rows: Any) -> bool:
    if table.reading.date_order:
        return table.reading.date_order == "day_first"
    dates = [(n, found) for n, text in enumerate(texts) if (found := _NUMERIC_DATE.match(text))]
    if any(int(found[1]) > 12 or found[2] == "." for _, found in dates):
        return True
    if any(int(found[3]) > 12 for _, found in dates):
        return False
    for n, found in dates:
        if int(found[1]) != int(found[3]):
            raise InputError(
                f"{table.at(rows[n], header)}: {texts[n]!r} may have the day or the month first; "
                'set reading.date_order in case.toml to "day_first" or "month_first"'
            )
    return False


def _parse(text: str, day_first: bool) -> datetime | None:
    if len(text) > _LONGEST_TEXT:
        return None
    try:
        moment = _moment(text, day_first)
        if moment:
            moment.utcoffset()  # refuses an offset of more than a day
    except (ValueError, ArithmeticError):
        return None
    return moment if moment and moment.year in _YEARS else None


def _moment(text: str, day_first: bool) -> datetime | None:
    if _SERIAL.fullmatch(text):
        minutes = round(1440 * float(text.replace(",", ".")))
        return datetime(1899, 12, 30) + timedelta(minutes=minutes)
    if end_of_day := _END_OF_DAY.search(text):
        begun = _moment(text[: end_of_day.start()] + "00" + text[end_of_day.end() :], day_first)
        return begun and begun + timedelta(days=1)
    if found := _NUMERIC_DATE.match(text):  # spelt out, or the parser would swap them to fit
        day, month = (found[1], found[3]) if day_first else (found[3], found[1])
        year = int(found[4]) + (2000 if len(found[4]) == 2 else 0)
        rest = re.sub(r"^(\d):", r"0\1:", text[found.end() :].lstrip(", T"))
        text = f"{datetime(year, int(month), int(day)):%Y-%m-%d} {rest}"
    try:
        return datetime.fromisoformat(text.strip())
    except ValueError:
        one, other = (
            parser.parse(text, default=default, tzinfos=_named_zone) for default in _UNLIKE_DEFAULTS
        )
        return one if one == other else None  # else a part of the date came from the default


def _named_zone(name: str | None, offset_s: int | None) -> timezone | None:
    if name and offset_s is None:
        raise ValueError(name)  # "CST" is one zone in Chicago and another in Beijing
    return None if offset_s is None else timezone(timedelta(seconds=offset_s))
