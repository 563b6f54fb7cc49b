"""A SCADA or historian export, as the current in a line's most loaded phase.

Whatever is held, left out or assumed on the way is told in a warning.
"""

import re
import unicodedata
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from chauc_sim.assessment.line_file import SingleLine
from chauc_sim.assessment.records import (
    HOUR_S,
    Record,
    duration,
    moment,
    renamed,
    seconds,
    table_of,
)
from chauc_sim.lines.thermal import MW_PER_KV_A
from chauc_sim.reading.numbers import is_missing_code, numbers
from chauc_sim.reading.opening import read_table
from chauc_sim.reading.row_times import TIME_KEYS, Clock, clock_change_hint
from chauc_sim.reading.table import Findings, Table, listed
from chauc_sim.reading.units import plain_name
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

# What a column holds, by its header without spaces, signs or capitals.
_PHASE, _AMPS = r"((phase|ph|l)?[abc123](phase)?)", r"(a|amps?|ka)"
_HEADERS = {
    "current": rf"(line)?{_PHASE}?(current|amps?|amperes?|i){_PHASE}?{_AMPS}?"
    rf"|(phase|l)[abc123]{_AMPS}?|(load|flow){_AMPS}",
    "mva": r"(s|flow|load|(apparent)?power)?mva",
    "mw": r"(p|flow|load|(active|real)?power)?mw",
    "mvar": r"(q|flow|load|(reactive)?power)?mvar",
    "kv": r"(u|v|voltage)?kv",
    "quality": r".*(quality|status|flags?)|q",
}
_TEMPERATURES = "measured_temperature_c", "conductor_temperature_c", "conductor_temp_c"
_GOOD = {"", "good", "g", "ok", "valid", "normal"}
_OPC_GOOD = range(192, 220)
_TIME_WITH_SECONDS = re.compile(r"\d\d?:\d\d:\d\d([.,]\d+)?( ?[AP]M)?", re.IGNORECASE)

_REGULAR_SHARE, _JITTER = 0.8, 0.25
_HOLD_H_IF_REGULAR, _HOLD_H_ON_CHANGE = 1.0, 24.0
_FROZEN_ROWS = 4
_IMPOSSIBLE = 6.0  # times the static ampacity, which would melt a conductor in minutes
_MOST_CONFLICTS = 0.02


@attrs.frozen(eq=False)
class Scada:
    """`usual_s` is the median spacing of the rows, up to an hour."""

    place: str
    current_a: Record
    temperature_c: Record | None
    usual_s: int
    is_regular: bool


def read_scada(source: Path | pd.DataFrame, line: SingleLine, findings: Findings) -> Scada:
    reading, columns = line.file.reading.of("current"), line.file.columns
    if isinstance(source, pd.DataFrame):
        table = table_of(source, "current", reading, findings)
    else:
        keys = [*TIME_KEYS, *filter(None, [columns.get("time")])]
        table = read_table(source, keys, reading, findings)
    return _Export(_with_whole_times(renamed(table, columns)), line).read()


def _with_whole_times(table: Table) -> Table:
    """A date beside a time of day that has seconds, as one column."""
    date, time = table.column("date"), table.column("time")
    if not (date and time and len(table.cells)):
        return table
    if not _TIME_WITH_SECONDS.fullmatch(str(table.cells[time].iloc[0])):
        return table
    pairs = zip(table.text(date), table.text(time), strict=True)
    whole = [f"{day.removesuffix(' 00:00:00')} {clock}" for day, clock in pairs]
    return attrs.evolve(table, cells=table.cells.drop(columns=date).assign(**{time: whole}))


class _Export:
    def __init__(self, table: Table, line: SingleLine) -> None:
        clock = Clock(table)
        self._table, self._line, self._settings = clock.without_totals(), line, line.file.scada
        self._unused = [str(each) for each in self._table.cells if each not in clock.headers]
        self._times_s = seconds(clock.instants(line.file.utc_offset_h))
        self._time_header = clock.header
        spacings_s = np.diff(np.unique(self._times_s)).astype(float)
        require(len(spacings_s), f"{table.place}: needs rows at two times at least")
        median_s = float(np.median(spacings_s))
        on_step = np.abs(spacings_s - median_s) <= _JITTER * median_s
        self._usual_s = int(min(median_s, HOUR_S))
        self._is_regular = bool(on_step.mean() >= _REGULAR_SHARE and median_s <= 1.01 * HOUR_S)
        self._check_the_order()

    def read(self) -> Scada:
        table = self._table
        self._good = self._good_rows()
        current_a = self._current_a()
        require(
            np.isfinite(current_a.values).any(), f"{table.place}: has no row with a good current"
        )
        measured_c = None
        for name in (*_TEMPERATURES, "temperature_c"):
            if measured_c is None and (header := table.column(name)):
                self._unused.remove(header)
                record = self._record(header)
                values = table.unit(name, header).convert(record.values)
                measured_c = attrs.evolve(record, values=values)
        if self._unused:
            table.warn(f"column {listed([repr(each) for each in self._unused])} is not used")
        return Scada(table.place, current_a, measured_c, self._usual_s, self._is_regular)

    def _take(self, kind: str) -> list[str]:
        found = [each for each in self._unused if re.fullmatch(_HEADERS[kind], plain_name(each))]
        self._unused = [each for each in self._unused if each not in found]
        return found

    def _check_the_order(self) -> None:
        """Rows may come in any order, but an hour that a clock repeated needs its time zone."""
        table, times_s = self._table, self._times_s
        forward_s = np.diff(times_s) * (1 if times_s[-1] >= times_s[0] else -1)
        rows = table.cells.index[1:]
        odd = (forward_s < 0) | ((forward_s == 0) & (self._usual_s == HOUR_S))
        for n in np.flatnonzero(odd & (forward_s > -HOUR_S)).tolist():
            when = pd.Timestamp(times_s[n + 1], unit="s")
            if hint := clock_change_hint(table, when):
                at = table.at(rows[n], self._time_header)
                raise InputError(f"{at}: the time goes back to {when:%Y-%m-%d %H:%M}{hint}")
        if (forward_s < 0).any():
            table.warn(f"row {listed(rows[forward_s < 0], 5)} is out of order, and is sorted in")

    def _good_rows(self) -> Bools:
        table, stated = self._table, self._settings.good_quality
        good = np.ones(len(table.cells), dtype=bool)
        for header in self._take("quality"):
            codes, written = table.distinct(header)
            marks = [unicodedata.normalize("NFKC", mark).rstrip(".") for mark in written]
            if stated is not None:
                accepted = {"", *(mark.lower() for mark in stated)}
            else:
                accepted = _GOOD | {str(code) for code in _OPC_GOOD}
                # 0 is good to one protocol and bad to another, so numbers alone tell nothing.
                require(
                    any(mark.lower() in accepted for mark in marks if mark)
                    or ("" in marks and not any(mark.isdigit() for mark in marks)),
                    f"{table.place}: column {header!r}: cannot tell which of its marks, "
                    f"{listed([repr(mark) for mark in marks], 6)}, are good; list those as "
                    "scada.good_quality in case.toml",
                )
            own = np.array([mark.lower() in accepted for mark in marks])[codes]
            if bad := [repr(mark) for mark in marks if mark.lower() not in accepted]:
                table.warn(
                    f"column {header!r}: {(~own).sum():,} rows are marked {listed(bad, 6)}, and "
                    "are left out; scada.good_quality in case.toml lists the marks to keep"
                )
            good &= own
        return good

    def _current_a(self) -> Record:
        table = self._table
        if phases := self._take("current"):
            records = [self._record(header) for header in phases]
            edges_s, values = _side_by_side(records)
            scale = [1e3 if plain_name(header).endswith("ka") else 1.0 for header in phases]
            return self._most_loaded(edges_s, values * np.array(scale)[:, None], phases)
        headers = self._take("mva") or self._take("mw")
        require(
            headers,
            f"{table.place}: has no column 'current_a', 'mw' or 'mva'; it has "
            f"{listed([repr(each) for each in self._unused], 8)}. A [columns] table in case.toml "
            'can name one, as in current_a = "its header"',
        )
        require(len(headers) == 1, f"{table.place}: has several flows, {listed(headers)}; keep one")
        return self._from_power(headers[0])

    def _from_power(self, header: str) -> Record:
        table, file = self._table, self._line.file
        is_active = plain_name(header).endswith("mw")
        reactive, voltage = self._take("mvar")[:1] if is_active else [], self._take("kv")[:1]
        require(
            voltage or file.voltage_kv,
            f"{table.place}: column {header!r} needs voltage_kv, in case.toml or as a column",
        )
        flows = [self._record(each) for each in (header, *reactive)]
        edges_s, values = _side_by_side([*flows, *(self._record(v, False) for v in voltage)])
        flow_mva = np.copysign(np.linalg.norm(values[: len(flows)], axis=0), values[0])
        if is_active and not reactive:
            flow_mva /= file.power_factor or 1
            if not file.power_factor:
                table.warn("with MW alone the power factor is taken as 1; see power_factor")
        # A dead line has neither voltage nor current.
        voltage_kv = np.where(values[-1] <= 0, np.inf, values[-1]) if voltage else file.voltage_kv
        current_a = flow_mva / (MW_PER_KV_A * np.asarray(voltage_kv))
        return self._most_loaded(edges_s, current_a[None], [header])

    def _most_loaded(self, edges_s: Ints, phases_a: Floats, headers: list[str]) -> Record:
        table, line, hours = self._table, self._line, np.diff(edges_s) / HOUR_S
        if reversed_h := hours[(phases_a < 0).any(axis=0)].sum():
            table.warn(f"the flow is negative for {duration(reversed_h)}; its size is what heats")
        phases_a = np.abs(phases_a)
        most_a = _IMPOSSIBLE * float(line.ampacity_a(line.static_weather, max(line.normal_c, 95)))
        if (wild := phases_a > most_a).any():
            require(
                wild.sum() < np.isfinite(phases_a).sum() / 2,
                f"{table.place}: most currents are above {most_a:,.0f} A, which would melt this "
                "line; check their unit, conductors_per_phase and voltage_kv",
            )
            table.warn(
                f"{wild.sum():,} currents above {most_a:,.0f} A, the first at "
                f"{moment(edges_s[wild.any(axis=0).argmax()])}, are taken for faults or for errors "
                "of telemetry, and are left out"
            )
            phases_a[wild] = np.nan
        if len(headers) > 1:
            partial = np.isnan(phases_a).any(axis=0) & np.isfinite(phases_a).any(axis=0)
            some = (
                f"; for {duration(hours[partial].sum())} only some are known" * partial.any().item()
            )
            table.warn(f"the highest of the phases {listed(headers)} is used at each time{some}")
        return Record(edges_s, np.fmax.reduce(phases_a))

    def _record(self, header: str, may_freeze: bool = True) -> Record:
        """A blank is as if there were no row. A word, a code or a bad mark begins a gap."""
        table = self._table
        values, blank = self._numbers(header)
        rows = np.flatnonzero(~blank | ~self._good)
        require(len(rows), f"{table.place}: column {header!r}: has no values")
        rows = rows[np.argsort(self._times_s[rows], kind="stable")]
        times_s, values = self._times_s[rows], np.where(self._good, values, np.nan)[rows]
        if (again := np.diff(times_s) == 0).any():
            differs = again & (np.abs(np.diff(values)) > 0)
            at = listed(table.cells.index[rows[1:][differs if differs.any() else again]], 5)
            require(
                differs.sum() <= max(_MOST_CONFLICTS * len(rows), 3),
                f"{table.place}: column {header!r}: many times have several values, as in row "
                f"{at}; give each measurement a column of its own",
            )
            table.warn(f"row {at} repeats the time of another; the later row counts")
            times_s, values = (each[np.append(~again, True)] for each in (times_s, values))
        if may_freeze:
            values = self._without_frozen(header, times_s, values)
        return self._held(header, times_s, values)

    def _numbers(self, header: str) -> tuple[Floats, Bools]:
        """Its values, and which cells are blank. A historian writes words such as "I/O Timeout"."""
        table, cells = self._table, self._table.cells[header]
        if pd.api.types.is_numeric_dtype(cells.dtype):
            blank, worded = cells.isna().to_numpy(), np.zeros(len(cells), dtype=bool)
        else:
            codes, texts = table.distinct(header)
            blank = np.array([not text for text in texts])[codes]
            worded = np.array([not re.search(r"^\W*\d", text) for text in texts])[codes] & ~blank
        if worded.any():
            table = attrs.evolve(
                table, cells=table.cells.assign(**{header: cells.mask(worded, "")})
            )
        values = numbers(table, [header], blanks=True)[:, 0]
        if (bad := worded | is_missing_code("", values)).any():
            marks = [repr(str(each)[:20]) for each in cells[bad].unique()]
            table.warn(
                f"column {header!r}: {bad.sum():,} rows hold {listed(marks, 4)} for a missing "
                "value, and are left out"
            )
        return np.where(bad, np.nan, values), blank

    def _without_frozen(self, header: str, times_s: Ints, values: Floats) -> Floats:
        """A failed link repeats its last value. Zero is a line out of service."""
        firsts = np.flatnonzero(np.append(True, np.diff(values) != 0))
        counts = np.diff(firsts, append=len(values))
        hours = (times_s[firsts + counts - 1] - times_s[firsts]) / HOUR_S
        frozen = (hours >= self._settings.frozen_hours) & (counts >= _FROZEN_ROWS)
        frozen &= values[firsts] != 0
        if not frozen.any():
            return values
        longest, kept = firsts[(hours * frozen).argmax()], self._settings.frozen == "keep"
        self._table.warn(
            f"column {header!r} may be frozen for {duration(hours[frozen].sum())}, longest at "
            f"{values[longest]:g} from {moment(times_s[longest])}; that is "
            + ('kept, unless scada.frozen = "leave_out" in case.toml' if kept else "left out")
        )
        repeats = np.append(False, np.diff(values) == 0) & frozen.repeat(counts)
        return values if kept else np.where(repeats, np.nan, values)

    def _held(self, header: str, times_s: Ints, values: Floats) -> Record:
        """Each value stands until the next, unless that is so late as to leave a gap."""
        hold_h = self._settings.hold_hours
        if hold_h is None:
            hold_h = _HOLD_H_IF_REGULAR if self._is_regular else _HOLD_H_ON_CHANGE
        apart_s, known = np.diff(times_s), np.isfinite(values[:-1])
        late = (apart_s > 1.5 * self._usual_s) & known
        silent = late & (apart_s > hold_h * HOUR_S)
        advice = "scada.hold_hours in case.toml is the longest that a value stands"
        if not self._is_regular:
            self._table.warn(
                f"its rows are irregular, so each value stands until the next, for up to "
                f"{duration(hold_h)}; {advice}"
            )
        elif (held := late & ~silent).any():
            held_h = (apart_s[held] - self._usual_s).sum() / HOUR_S
            self._table.warn(
                f"column {header!r}: the last value is held through {held.sum():,} short gaps, of "
                f"{duration(held_h)} in all"
            )
        gaps = np.flatnonzero(silent)
        if len(gaps):
            longest = gaps[apart_s[gaps].argmax()]
            begins_s = times_s[longest] + self._usual_s
            hints = (
                clock_change_hint(self._table, pd.Timestamp(t, unit="s")) for t in times_s[gaps]
            )
            self._table.warn(
                f"column {header!r}: {len(gaps):,} gaps, of "
                f"{duration((apart_s[gaps] - self._usual_s).sum() / HOUR_S)} in all, are left out, "
                f"the longest from {moment(begins_s)}; {advice}{max(hints)}"
            )
        edges_s = np.insert(times_s, gaps + 1, times_s[gaps] + self._usual_s)
        return Record(
            np.append(edges_s, times_s[-1] + self._usual_s), np.insert(values, gaps + 1, np.nan)
        )


def _side_by_side(records: list[Record]) -> tuple[Ints, Floats]:
    edges_s = np.unique(np.concatenate([record.edges_s for record in records]))
    return edges_s, np.array([record.at(edges_s[:-1]) for record in records])
