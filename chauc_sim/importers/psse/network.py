"""A RAW file as a network: its buses, lines, loads, generators and DC lines."""

from collections import Counter
from collections.abc import Iterator

import attrs

from chauc_sim.grid.devices import Link
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.psse import layouts
from chauc_sim.importers.psse.branches import Branches
from chauc_sim.importers.psse.buses import Buses
from chauc_sim.importers.psse.raw import Raw, Record
from chauc_sim.importers.psse.substations import Terminal
from chauc_sim.importers.psse.tally import Tally
from chauc_sim.support import limits
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require

_NO_LIMIT_MW = 9999.0
_DC_MODES = _BLOCKED, _POWER, _CURRENT = 0, 1, 2
_CONVERTER_TYPES = _OFF, _HOLDS_VOLTAGE, _HOLDS_POWER = 0, 1, 2


@attrs.frozen(eq=False)
class Generator:
    """`earlier_id` is what templates of earlier releases called it, which tables may still use."""

    id: str
    bus: str
    min_mw: float
    max_mw: float
    earlier_id: str


class Network:
    """With `all_generators`, those out of service are taken to be merely off for the moment."""

    def __init__(self, raw: Raw, km_per_length: float, all_generators: bool, notes: Notes) -> None:
        self._raw, self._notes = raw, notes
        self._tally = tally = Tally(raw, notes)
        self._buses = buses = Buses(raw, tally, notes)
        require(buses.by_id, "has no bus in service")
        branches = Branches(raw, buses, tally, km_per_length, notes)
        self.lines = branches.lines()
        self.buses = list(buses.by_id.values())
        require(
            max(len(self.buses), len(self.lines)) <= limits.ASSET_ROWS,
            f"has over {limits.ASSET_ROWS:,} buses or branches, the limit",
        )
        self.beside, self.star_points = buses.beside, branches.star_points
        self.places = {str(bus): place for bus, place in buses.substations.places.items()}
        self.links = [*self._two_terminal(), *self._vsc()]
        self.load_mw = self._load_mw()
        self.generators = list(self._generators(all_generators))
        buses.note_unclaimed_terminals()
        self.account = tally.summary()

    def _terminal(self, record: Record, kind: str) -> tuple[str, Terminal]:
        """The name and the terminal of equipment at one bus."""
        bus, own_id = self._buses.number(record.row, "I"), record.row.text("ID", "1")
        return f"{bus}_{own_id}", Terminal(bus, kind, own_id)

    def _load_mw(self) -> dict[str, float]:
        """With shunts' conductance and induction machines, and all at 1 per-unit of voltage."""
        found = dict.fromkeys(self._buses.by_id, 0.0)
        for record in self._raw.records(layouts.BUSES):  # up to version 30, a bus has its shunt
            if (bus := str(record.row.whole("I"))) in found:
                found[bus] += record.row.number("GL", 0)
        for table, kind, status, parts in (
            (layouts.LOADS, "L", "STATUS", ("PL", "IP", "YP")),
            (layouts.SHUNTS, "F", "STATUS", ("GL",)),
            (layouts.MOTORS, "I", "STAT", ("PSET",)),
        ):
            for record in self._raw.records(table):
                row, (name, terminal) = record.row, self._terminal(record, kind)
                if ends := self._buses.connected(record, name, [terminal], row.is_on(status)):
                    behind_mw = row.number("DGENP", 0) * row.is_on("DGENM", 0)
                    found[str(ends[0])] += sum(row.number(part, 0) for part in parts) - behind_mw
                    phrase = "loads that are net of the generation behind them"
                    self._notes.add(phrase, name, behind_mw)
        return found

    def _generators(self, all_generators: bool) -> Iterator[Generator]:
        add, at_bus, earlier_ids = self._notes.add, Counter[int](), Counter[str]()
        for record in self._raw.records(layouts.GENERATORS):
            row, (name, terminal) = record.row, self._terminal(record, "M")
            at_bus[terminal.bus] += 1
            earlier = f"{terminal.bus}_1" if terminal.id == str(at_bus[terminal.bus]) else name
            earlier_ids[earlier] += 1
            earlier += f" #{earlier_ids[earlier]}" * (earlier_ids[earlier] > 1)
            name = self._buses.new_id("unit", name)
            min_mw, max_mw = row.limit("PB", -_NO_LIMIT_MW), row.limit("PT", _NO_LIMIT_MW)
            in_service, section = row.is_on("STAT"), self._buses.at(terminal)
            if all_generators and str(terminal.bus) in self._buses.by_id:
                self._tally.take(record)
                bus = section or str(terminal.bus)
            elif not in_service:
                phrase = "generators out of service left out; --all-generators keeps them"
                self._tally.leave(record, name, phrase)
                continue
            elif ends := self._buses.connected(record, name, [terminal], in_service):
                bus = str(ends[0])
            else:
                continue
            if max_mw <= 0:
                phrase = "generators that give no power left out"
                self._tally.leave(record, name, phrase, warn=-_NO_LIMIT_MW < min_mw < 0)
                continue
            add("negative minimum outputs taken as 0", name, -_NO_LIMIT_MW < min_mw < 0, warn=True)
            phrase = f"generators with PSS/E's default limit of {_NO_LIMIT_MW:g} MW"
            add(phrase, name, max_mw == _NO_LIMIT_MW, warn=True)
            yield Generator(name, bus, max(min_mw, 0.0), max_mw, earlier)

    def _dc_ends(
        self, record: Record, prefix: str, kind: str, in_service: bool
    ) -> tuple[str, list[str | None] | None]:
        numbers = [self._buses.number(row, "I") for row in record.parts["converter"]]
        name = self._buses.new_id("link", prefix, *numbers)
        terminals = [Terminal(number, kind, record.row.text("NAME")) for number in numbers]
        return name, self._buses.connected(record, name, terminals, in_service)

    def _two_terminal(self) -> Iterator[Link]:
        """SETVL is amperes, or else MW: at the rectifier, or at the inverter if it is negative."""
        for record in self._raw.records(layouts.TWO_TERMINAL):
            row = record.row
            mode = row.code("MDC", _DC_MODES, _BLOCKED)
            name, ends = self._dc_ends(record, "dc", "D", mode != _BLOCKED)
            if not ends:
                continue
            order, kv = row.number("SETVL"), row.number("VSCHD")
            order_mw = abs(order) * (kv / 1000 if mode == _CURRENT else 1)
            current_ka = order_mw / kv if kv > 0 else 0.0
            loss_mw = row.number("RDC") * current_ka * current_ka
            sent_mw = order_mw if mode == _POWER and order > 0 else order_mw + loss_mw
            phrase = "DC lines, which may send up to their scheduled power, as RAW has no limit"
            self._notes.add(phrase, name, warn=True)
            with within(f"DC line {name}"):
                loss_share = round(loss_mw / sent_mw, 9) if sent_mw else 0.0
                yield Link(name, str(ends[0]), str(ends[1]), sent_mw, 0.0, loss_share)

    def _vsc(self) -> Iterator[Link]:
        for record in self._raw.records(layouts.VSC):
            converters = record.parts["converter"]
            types = [row.code("TYPE", _CONVERTER_TYPES) for row in converters]
            in_service = record.row.is_on("MDC") and _OFF not in types
            name, ends = self._dc_ends(record, "vsc", "V", in_service)
            if not ends:
                continue
            ratings_mw = [mw for row in converters if (mw := row.limit("SMAX"))]
            ordered_mw = max(
                abs(row.number("DCSET", 0)) * (kind == _HOLDS_POWER)
                for row, kind in zip(converters, types, strict=True)
            )
            phrase = "VSC lines, which may send up to their converters' rating, with no losses"
            self._notes.add(phrase, name, warn=True)
            with within(f"VSC line {record.row.text('NAME')}"):
                yield Link(name, str(ends[0]), str(ends[1]), min(ratings_mw, default=ordered_mw))
