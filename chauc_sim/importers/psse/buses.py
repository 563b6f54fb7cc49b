"""A RAW file's buses, and which of them each piece of equipment is connected to."""

from collections import Counter
from collections.abc import Sequence

import attrs

from chauc_sim.grid.assets import Bus
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.psse import layouts
from chauc_sim.importers.psse.raw import Raw, Record
from chauc_sim.importers.psse.rows import Quoted, Row, is_number
from chauc_sim.importers.psse.substations import Substations, Terminal
from chauc_sim.importers.psse.tally import Tally

_DEFAULT_KV = 230.0
_ISOLATED = 4
_NOT_MODELLED = "S", "N", "A"  # terminals of switched shunts, multi-terminal DC and FACTS devices


class Buses:
    """Ids join bus numbers and a circuit's id with `_`, which no spreadsheet takes for a date."""

    def __init__(self, raw: Raw, tally: Tally, notes: Notes) -> None:
        self._tally, self._notes, self._seen = tally, notes, Counter[str]()
        self.stated_kv: dict[int, float] = {}  # of every bus, with 0 for none
        self._by_name: dict[tuple[str, float], int] = {}
        self._claimed: set[Terminal] = set()
        self.by_id: dict[str, Bus] = {}
        self.beside: dict[str, str] = {}  # for each bus that we add, the file's own at its place
        for record in raw.records(layouts.BUSES):
            self._read(record)
        self.substations = Substations(raw.records(layouts.SUBSTATIONS))
        for record in raw.records(layouts.SUBSTATIONS):
            tally.take(record)
        for name, number in self.substations.new_buses.items():
            if str(number) in self.by_id:
                self.add(name, str(number))
                notes.add("buses that open switching devices split off", name, warn=True)

    def _read(self, record: Record) -> None:
        row = record.row
        number, kv = row.whole("I"), max(row.number("BASKV", 0), 0)
        if number in self.stated_kv:
            raise row.fault("I", f"bus {number} appears twice")
        self.stated_kv[number], self._by_name[row.text("NAME"), kv] = kv, number
        if row.whole("IDE", 1) == _ISOLATED:
            self._tally.leave(record, str(number), "isolated buses left out")
            return
        self._tally.take(record)
        phrase = f"buses with no voltage, taken as {_DEFAULT_KV:g} kV"
        self._notes.add(phrase, str(number), not kv, warn=True)
        area = str(row.whole("AREA", 1))
        self.by_id[str(number)] = Bus(str(number), 0, 0, row.text("NAME"), area)

    def add(self, name: str, beside: str) -> None:
        self.beside[name] = self.beside.get(beside, beside)
        self.by_id[name] = attrs.evolve(self.by_id[beside], id=name, name="")

    def kv(self, number: int) -> float:
        return self.stated_kv[number] or _DEFAULT_KV

    def number(self, row: Row, field: str) -> int:
        """A bus may go by its name and voltage, and a minus sign marks the metered end."""
        cell = row.cell(field)
        if not isinstance(cell, Quoted) or is_number(cell):
            return abs(row.whole(field))
        text = cell.removeprefix("-")
        name, kv = text[: layouts.BUS_NAME_LENGTH].strip(), text[layouts.BUS_NAME_LENGTH :]
        if not is_number(kv) or (key := (name, Row(row.line, [kv]).number(0))) not in self._by_name:
            raise row.fault(field, f"{cell[:40]!r} is no bus's number, or name and voltage")
        return self._by_name[key]

    def new_id(self, kind: str, *parts: object) -> str:
        name = "_".join(map(str, parts))
        self._seen[f"{kind} {name}"] += 1
        count = self._seen[f"{kind} {name}"]
        self._notes.add("ids that appear twice, and are numbered", name, count == 2, warn=True)
        return name if count == 1 else f"{name} #{count}"

    def at(self, terminal: Terminal) -> str | None:
        """The bus of a terminal, or None if that is isolated or a switching device is open."""
        self._claimed.add(terminal)
        if str(terminal.bus) not in self.by_id:
            return None
        found = self.substations.sections.get(terminal, str(terminal.bus))
        return found if found in self.by_id else None

    def note_unclaimed_terminals(self) -> None:
        """An open device is without effect if its terminal names no equipment."""
        for terminal, section in self.substations.sections.items():
            moved = section != str(terminal.bus) and terminal.kind not in _NOT_MODELLED
            self._notes.add(
                "terminals behind open switching devices that name no equipment",
                f"{terminal.kind} {terminal.id} at bus {terminal.bus}",
                moved and terminal not in self._claimed,
                warn=True,
            )

    def connected(
        self,
        record: Record,
        name: str,
        terminals: Sequence[Terminal],
        in_service: bool,
        needed: int | None = None,
    ) -> list[str | None] | None:
        """Account for some equipment. If it works, give the bus of each of its terminals.

        It works if it is in service, and `needed` of them, or else all, are connected.
        """
        table, needed = record.table, needed or len(terminals)
        ends = [self.at(terminal) for terminal in terminals]
        if not in_service:
            self._tally.leave(record, name, f"{table} out of service left out")
        elif absent := [each.bus for each in terminals if each.bus not in self.stated_kv]:
            raise record.row.fault(0, f"{name} is in service, and there is no bus {absent[0]}")
        elif sum(str(each.bus) in self.by_id for each in terminals) < needed:
            self._tally.leave(record, name, f"{table} at isolated buses left out")
        elif len(found := [end for end in ends if end]) < needed:
            phrase = f"{table} behind open switching devices in substations left out"
            self._tally.leave(record, name, phrase, warn=True)
        elif len(found) > 1 and len(set(found)) == 1:
            self._tally.leave(record, name, f"{table} with one bus left out", warn=True)
        else:
            self._tally.take(record)
            return ends
        return None
