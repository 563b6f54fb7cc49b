"""A RAW file's branches, switching devices and transformers, as lines."""

from collections.abc import Iterator, Sequence

import attrs

from chauc_sim.conductor.catalogue import usual_conductor
from chauc_sim.grid.assets import NO_CONDUCTOR, Line
from chauc_sim.grid.grid import BASE_MVA
from chauc_sim.importers.conversions import emergency_rating_mw
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.overhead import TIE_PU, Impedance, OverheadTest
from chauc_sim.importers.psse import layouts
from chauc_sim.importers.psse.buses import Buses
from chauc_sim.importers.psse.raw import Raw, Record
from chauc_sim.importers.psse.rows import Row
from chauc_sim.importers.psse.substations import Terminal
from chauc_sim.importers.psse.tally import Tally
from chauc_sim.importers.psse.transformers import Correction, reactances_pu
from chauc_sim.support.errors import within

_SWITCH_STATES = 0, 1, 2  # open, closed and stuck closed
_WINDING_OUT = {0: None, 1: None, 2: 1, 3: 2, 4: 0}  # by a transformer's STAT
_EQUIVALENTS = "99", "EQ"
_UNRATED = Row(0, [])


class Branches:
    def __init__(
        self, raw: Raw, buses: Buses, tally: Tally, km_per_length: float, notes: Notes
    ) -> None:
        self._raw, self._buses, self._tally, self._notes = raw, buses, tally, notes
        self._km_per_length, self._to_our_base = km_per_length, BASE_MVA / raw.base_mva
        self._corrections = {each.row.whole(0): each for each in raw.records(layouts.CORRECTIONS)}
        self._rating_sets = {each.row.text(0): each for each in raw.records(layouts.RATING_SETS)}
        self._used: set[Record] = set()
        self.star_points: set[str] = set()

    def lines(self) -> list[Line]:
        """Branches, then two-winding transformers, switching devices and three-winding ones."""
        transformers = self._raw.records(layouts.TRANSFORMERS)
        found = [
            *self._branches(),
            *(each for t in transformers if len(t.parts["winding"]) == 2 for each in self._two(t)),
            *self._switches(),
            *(each for t in transformers if len(t.parts["winding"]) == 3 for each in self._star(t)),
        ]
        for table in layouts.CORRECTIONS, layouts.RATING_SETS:
            for record in self._raw.records(table):
                if record in self._used:
                    self._tally.take(record)
                else:
                    self._tally.leave(record, record.row.text(0), f"unused {table} left out")
        return found

    def _ends(
        self, record: Record, fields: str, in_service: bool, needed: int | None = None
    ) -> tuple[str, list[int], list[str | None] | None]:
        """Its id, the numbers of its buses, and where its ends are connected if it works."""
        row, buses = record.row, self._buses
        numbers, circuit = [buses.number(row, field) for field in fields], row.text("CKT", "1")
        terminals = [
            Terminal(number, "B", circuit, numbers[:n] + numbers[n + 1 :])
            for n, number in enumerate(numbers)
        ]
        name = buses.new_id("line", *numbers, circuit)
        return name, numbers, buses.connected(record, name, terminals, in_service, needed)

    def _branches(self) -> Iterator[Line]:
        records = self._raw.records(layouts.BRANCHES)
        test = OverheadTest([record.row.number("R", 0) for record in records], self._notes)
        for record in records:
            row = record.row
            name, (a, b), ends = self._ends(record, "IJ", row.is_on("STAT"))
            if not ends:
                continue
            kv, reactance_pu = self._buses.kv(a), row.number("X")
            if bypassed := row.is_on("BP", 0):
                self._notes.add("bypassed branches, taken as ties", name, warn=True)
                reactance_pu = TIE_PU
            line = self._line(name, ends, reactance_pu, row, kv)
            length_km = self._km_per_length * row.number("LEN", 0) or None
            r_pu, b_pu = row.number("R", 0), row.number("B", 0)
            impedance = Impedance(
                line.reactance_pu,
                r_pu * self._to_our_base,
                b_pu / self._to_our_base,
                self._buses.stated_kv[a],
                length_km,
            )
            kind = "ties" if bypassed else self._kind(row.text("CKT"), a, b)
            if test.passes(name, impedance, kind):
                with within(f"branch {name}"):
                    line = attrs.evolve(line, length_km=length_km, conductor=usual_conductor(kv))
            yield line

    def _kind(self, circuit: str, a: int, b: int) -> str | None:
        """What a branch is, where its record says that it is no line."""
        if circuit.startswith(("@", "*")):
            return "breakers and switches"
        if circuit.upper() in _EQUIVALENTS:
            return "network equivalents"
        return "transformers" if self._buses.kv(a) != self._buses.kv(b) else None

    def _switches(self) -> Iterator[Line]:
        phrase = "breakers and switches, which have no conductor"
        for record in self._raw.records(layouts.SWITCHES):
            row = record.row
            name, (a, _), ends = self._ends(record, "IJ", bool(row.code("STAT", _SWITCH_STATES)))
            if ends:
                self._notes.add(phrase, name)
                ratings = self._rating_set(row) if row.text("RSETNAM") else row
                yield self._line(name, ends, row.number("X", TIE_PU), ratings, self._buses.kv(a))
        for coupler in self._buses.substations.couplers:
            if all(end in self._buses.by_id for end in coupler.sections):
                name = self._buses.new_id("line", *coupler.buses, coupler.circuit)
                self._notes.add(phrase, name)
                kv = self._buses.kv(coupler.buses[0])
                yield self._line(name, coupler.sections, TIE_PU, _UNRATED, kv)

    def _rating_set(self, row: Row) -> Row:
        if not (record := self._rating_sets.get(row.text("RSETNAM"))):
            raise row.fault("RSETNAM", f"there is no rating set {row.text('RSETNAM')!r}")
        self._used.add(record)
        return record.row

    def _two(self, record: Record) -> Iterator[Line]:
        name, numbers, ends = self._ends(record, "IJ", bool(record.row.code("STAT", _WINDING_OUT)))
        if ends:
            self._notes.add("transformers, which have no conductor", name)
            (reactance_pu,) = self._reactances_pu(record, name, numbers, 1)
            winding, kv = record.parts["winding"][0], self._buses.kv(numbers[0])
            yield self._line(name, ends, reactance_pu, winding, kv)

    def _star(self, record: Record) -> Iterator[Line]:
        status = record.row.code("STAT", _WINDING_OUT)
        name, numbers, ends = self._ends(record, "IJK", bool(status), needed=2)
        live = [n for n, end in enumerate(ends or ()) if end and n != _WINDING_OUT[status]]
        if not ends:
            return
        if len(live) < 2:
            self._tally.leave(record, name, f"{record.table} out of service left out")
            return
        self._notes.add("three-winding transformers, each a star of three branches", name)
        self._notes.add("three-winding transformers with a winding out", name, len(live) < 3)
        self._buses.add(star := f"star {name}", str(ends[live[0]]))
        self.star_points.add(star)
        reactances = self._reactances_pu(record, name, numbers, 3)
        for n in live:
            given = reactances[n], record.parts["winding"][n], self._buses.kv(numbers[n])
            yield self._line(f"{name} winding {n + 1}", (ends[n], star), *given)

    def _reactances_pu(
        self, record: Record, name: str, numbers: list[int], branches: int
    ) -> list[float]:
        corrections: list[Correction | None] = [None] * branches
        between_buses = branches > 1 and record.row.whole("ZCOD", 0)
        for n, winding in enumerate(record.parts["winding"][:branches]):
            if not (number := winding.whole("TAB", 0)):
                continue
            if between_buses or number not in self._corrections:
                phrase = "transformers whose impedance correction is left out"
                why = "its table is missing, or ZCOD puts it between buses"
                self._notes.add(phrase, name, why=why)
                continue
            self._used.add(table := self._corrections[number])
            self._notes.add("impedances corrected by their tables, at the file's taps", name)
            corrections[n] = Correction.of(table.row, self._raw.version)
        bus_kv = [self._buses.stated_kv[number] for number in numbers]
        return reactances_pu(record, bus_kv, self._raw.base_mva, corrections)

    def _line(
        self, name: str, ends: Sequence[str | None], reactance_pu: float, row: Row, kv: float
    ) -> Line:
        """A branch with no conductor. RATE1 is its static rating, and RATE2 its emergency one."""
        add, static_mw = self._notes.add, row.limit("RATE1") or None
        shift_deg = row.number("ANG", 0)
        add("zero ratings taken as unlimited", name, not static_mw)
        add("zero reactances taken as 1e-6", name, not reactance_pu)
        add("phase shifters, at their fixed angles", name, shift_deg)
        emergency_mw, unusable = emergency_rating_mw(static_mw, row.limit("RATE2"))
        add("ratings B below rating A, or without it, left out", name, unusable, warn=True)
        with within(f"branch {name}"):
            return Line(
                name,
                str(ends[0]),
                str(ends[1]),
                reactance_pu=(reactance_pu or 1e-6) * self._to_our_base,
                static_rating_mw=static_mw,
                emergency_rating_mw=emergency_mw,
                length_km=0.0,
                voltage_kv=kv,
                conductor=NO_CONDUCTOR,
                shift_deg=shift_deg if abs(shift_deg) <= 180 else (shift_deg + 180) % 360 - 180,
            )
