"""A RAW file's records, table by table.

Tables come in a fixed order, and each ends at a record of 0. Comments mean nothing. A record of
several rows states how many it has, so a 0 ends a table only where a record would begin.
docs/importers.md says why the reader is our own.
"""

import itertools
import math
from collections.abc import Iterator
from pathlib import Path

import attrs

from chauc_sim.importers.notes import Notes
from chauc_sim.importers.psse import layouts
from chauc_sim.importers.psse.rows import Quoted, Row, as_version, is_number, rows_of
from chauc_sim.reading.text import read_text
from chauc_sim.support import limits
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.rules import require

_TITLE_LINES = 2
_VERSION_BY_BUS_FIELDS = {11: 30, 9: 32, 13: 33}
_MOST_SHUNT_FIELDS, _FIRST_MOTOR_FIELDS, _GNE_VALUES_IN_A_ROW = 8, 12, 10
_POINTS_IN_A_ROW, _WINDING_FIELDS_WITHOUT_NODE = 6, 26


@attrs.frozen(eq=False)
class Record:
    """`row` is its first. `parts` has the others, by their kind."""

    table: str
    row: Row
    parts: dict[str, list[Row]] = attrs.field(factory=dict)


@attrs.frozen(eq=False)
class Raw:
    version: int
    base_mva: float
    tables: dict[str, list[Record]]

    def records(self, table: str) -> list[Record]:
        return self.tables.get(table, [])


def read_raw(path: Path, notes: Notes) -> Raw:
    lines = enumerate(read_text(path, limits.RAW_BYTES).split("\n"), 1)
    with within(path):
        case = next(rows_of(lines), Row(1, [""])).named(layouts.fields("case", 30))
        require(
            all(is_number(case.text(name, "0")) for name in case.names) and any(case.cells),
            "does not begin with IC, SBASE and the version; is it a RAW file?",
        )
        require(
            not case.whole("IC", 0),
            "is a change to another case (IC is not 0); save the whole case",
        )
        require((base_mva := case.number("SBASE", 100)) > 0, "its SBASE must be above 0")
        rows = list(rows_of(itertools.islice(lines, _TITLE_LINES, None)))
        version = case.whole("REV", 0) or _unstated_version(rows[:1], notes)
        require(
            version in layouts.VERSIONS,
            f"is of version {version}, and versions {layouts.VERSIONS[0]} to "
            f"{layouts.VERSIONS[-1]} are read; save it as one of those",
        )
        with as_version(version):
            return Raw(version, base_mva, _tables(rows, version, notes))


def _tables(rows: list[Row], version: int, notes: Notes) -> dict[str, list[Record]]:
    """Some programs write the later versions with no table of switching devices at all."""
    order = layouts.tables(version)
    try:
        return _Reader(rows, version).tables(order, notes)
    except InputError as error:
        if layouts.SWITCHES not in order:
            raise
        order.remove(layouts.SWITCHES)
        try:
            found = _Reader(rows, version).tables(order, notes)
        except InputError:
            raise error from None
        if not any(found.get(table) for table in order[order.index(layouts.TRANSFORMERS) :]):
            raise  # nothing shows that the tables are shifted, so it is cut short
    notes.warn(f"it lacks version {version}'s table of switching devices, and is read without it")
    return found


def _unstated_version(first: list[Row], notes: Notes) -> int:
    """Up to version 30, PSS/E wrote it only in a comment."""
    named = first and not is_number(first[0].cell(1)) and is_number(first[0].cell(0))
    version = _VERSION_BY_BUS_FIELDS.get(len(first[0].cells)) if named else None
    if not version:
        raise InputError("states no version; write it as the third field of its first record")
    notes.warn(f"it states no version, and is read as {version}, which its buses fit")
    return version


def _check_shape(table: str, row: Row) -> None:
    """Refuse a record of another table or version, whose fields would be misread."""
    if table == layouts.SHUNTS and any(row.cells[_MOST_SHUNT_FIELDS:]):
        raise row.fault(_MOST_SHUNT_FIELDS, "is too many for a fixed shunt")
    name = row.cell("NAME")
    if table == layouts.BRANCHES and is_number(name) and not isinstance(name, Quoted):
        raise row.fault("NAME", f"{name} is not a name in quotes")
    for field, cell in zip(row.names, row.cells, strict=False):
        names_a_bus = field in layouts.BUS_FIELDS and len(cell) > layouts.BUS_NAME_LENGTH
        if isinstance(cell, Quoted) and field not in layouts.TEXT_FIELDS and not names_a_bus:
            row.number(field)


class _Reader:
    def __init__(self, rows: list[Row], version: int) -> None:
        self._rows: Iterator[Row] = iter(rows)
        self._version = version
        self._names: dict[tuple[str, int], dict[str, int]] = {}
        self._table = layouts.BUSES

    def tables(self, order: list[str], notes: Notes) -> dict[str, list[Record]]:
        """A record of Q ends the file anywhere, and leaves the later tables empty."""
        self._skip_system_wide()
        found = dict[str, list[Record]]()
        for self._table in order:
            records = found[self._table] = []
            while (row := next(self._rows, None)) and not (row.ends_table or row.ends_file):
                records.append(self._record(self._as(self._table, row)))
            if row is None and (records or layouts.TRANSFORMERS not in list(found)[:-1]):
                raise self._cut_short()
            if row is None or row.ends_file:
                if row is None or layouts.TRANSFORMERS not in list(found)[:-1]:
                    before = "among" if records else "before"
                    notes.warn(f"it ends {before} its {self._table}; the later tables are empty")
                return found
        rest = itertools.takewhile(lambda row: not row.ends_file, self._rows)
        beyond = [Record(layouts.BEYOND, row) for row in rest if not row.ends_table]
        return found | {layouts.BEYOND: beyond}

    def _skip_system_wide(self) -> None:
        """From version 34, the solver's settings may come first. Each begins with a word."""
        if self._version < 34:
            return
        for row in self._rows:
            if row.ends_table:
                return
            if is_number(row.cells[0]) or row.ends_file:
                self._rows = itertools.chain([row], self._rows)
                return

    def _record(self, row: Row) -> Record:
        table, parts = self._table, dict[str, list[Row]]()
        _check_shape(table, row)
        if table == layouts.TRANSFORMERS:
            parts["impedances"] = self._take("impedances", 1)
            windings = self._take("winding", 2 if row.text("K", "0") == "0" else 3)
            parts["winding"] = [self._with_or_without_node(each) for each in windings]
        elif table in (layouts.TWO_TERMINAL, layouts.VSC):
            parts["converter"] = self._take("converter", 2)
        elif table == layouts.MULTI_TERMINAL:
            self._take("", sum(row.whole(name) for name in ("NCONV", "NDCBS", "NDCLN")))
        elif table == layouts.GNE:
            counts = (row.whole(3 + max(row.whole("NTERM", 1), 0) + n, 0) for n in range(3))
            self._take("", 1 + sum(math.ceil(count / _GNE_VALUES_IN_A_ROW) for count in counts))
        elif table == layouts.MOTORS and len(row.cells) == _FIRST_MOTOR_FIELDS:
            row = Row(row.line, row.cells + self._take("", 2)[0].cells, row.names)
        elif table == layouts.CORRECTIONS and self._version >= 34:
            row = self._with_continuations(row)
        elif table == layouts.SUBSTATIONS:
            parts = {kind: self._until_end(kind) for kind in ("node", "node switch", "terminal")}
        return Record(table, row, parts)

    def _with_or_without_node(self, winding: Row) -> Row:
        """Some writers add NOD in version 34, or omit it later. NTP, a count of taps, tells."""
        without = self._as("winding", winding, 34)
        if self._version < 34 or not (taps := without.text("NTP")):
            return winding
        may_lack = self._version == 34 or len(winding.cells) == _WINDING_FIELDS_WITHOUT_NODE
        lacks = may_lack and taps.isdecimal() and float(taps) > 1
        return without if lacks else self._as("winding", winding, 35)

    def _with_continuations(self, first: Row) -> Row:
        """A full row of points is followed by another, until a point is all zeros."""
        cells, last = list(first.cells), first
        points = first.cells[1:]
        while len(points) == 3 * _POINTS_IN_A_ROW and last.number(len(last.cells) - 2, 0):
            (last,) = self._take("", 1)
            cells += (points := last.cells)
        return Row(first.line, cells)

    def _take(self, kind: str, count: int) -> list[Row]:
        rows = list(itertools.islice(self._rows, min(max(count, 0), limits.RAW_BYTES)))
        if len(rows) < count or any(row.ends_file for row in rows):
            raise self._cut_short()
        return [self._as(kind, row) for row in rows]

    def _until_end(self, kind: str) -> list[Row]:
        rows = []
        while not (row := self._take(kind, 1)[0]).ends_table:
            rows.append(row)
        return rows

    def _as(self, kind: str, row: Row, version: int | None = None) -> Row:
        key = kind, version or self._version
        if key not in self._names:
            self._names[key] = layouts.fields(*key)
        return row.named(self._names[key])

    def _cut_short(self) -> InputError:
        return InputError(
            f"ends before its {self._table} do; has it been cut short, or is it not of version "
            f"{self._version}?"
        )
