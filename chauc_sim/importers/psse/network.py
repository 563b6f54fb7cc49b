"""A RAW file's buses, loads, lines, transformers and DC lines."""

from collections import Counter
from collections.abc import Iterator

import attrs
import numpy as np

from chauc_sim.conductor.catalogue import usual_conductor
from chauc_sim.grid.assets import NO_CONDUCTOR, Bus, Line
from chauc_sim.grid.devices import Link
from chauc_sim.grid.grid import BASE_MVA
from chauc_sim.importers.conversions import emergency_rating_mw, is_transformer
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.psse.raw import Raw, Record
from chauc_sim.support import limits
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require

_DEFAULT_KV = 230.0


@attrs.frozen(eq=False)
class Generator:
    id: str
    bus: str
    min_mw: float
    max_mw: float


class Network:
    """Ids join bus numbers and a circuit's id with `_`, which no spreadsheet takes for a date."""

    def __init__(self, raw: Raw, km_per_length: float, notes: Notes) -> None:
        self._raw, self._km_per_length, self._notes = raw, km_per_length, notes
        self._to_our_base, self._seen = BASE_MVA / raw.network["base_mva"], Counter[str]()
        self._kv: dict[int, float] = {}
        self.star_points: dict[str, str] = {}  # each with the bus that it stands beside
        self.buses = list(self._buses())
        self.lines = [*self._branches(), *self._three_windings()]
        self.links = [*self._two_terminal(), *self._vsc()]
        self.load_mw = self._load_mw()
        require(
            max(len(self.buses), len(self.lines)) <= limits.ASSET_ROWS,
            f"has over {limits.ASSET_ROWS:,} buses or branches, the limit",
        )

    def generators(self, all_generators: bool) -> Iterator[Generator]:
        """With `all_generators`, those out of service are taken to be merely off for the moment."""
        details = (self._raw.network.get("detailed_connectivity") or {}).get(
            "component_metadata", []
        )
        ids = {
            each["component"]["local_id"]: each["properties"].get("psse_eqid")
            for each in details
            if each["component"]["component_type"] == "generator"
        }
        add = self._notes.add
        for record in self._raw.records("generators"):
            name = self._id("unit", record["bus"], ids.get(record["uid"]) or "1")
            min_mw, max_mw = float(record["pmin"]), float(record["pmax"])
            if record["bus"] not in self._kv or not (record["in_service"] or all_generators):
                add("generators out of service left out; --all-generators keeps them", name)
            elif max_mw <= 0:
                add("generators that give no power left out", name, warn=min_mw < 0)
            else:
                add("negative minimum outputs taken as 0", name, -9999 < min_mw < 0, warn=True)
                add(
                    "generators with PSS/E's default limit of 9999 MW",
                    name,
                    max_mw == 9999,
                    warn=True,
                )
                yield Generator(name, str(record["bus"]), max(min_mw, 0.0), max_mw)

    def _id(self, kind: str, *parts: object) -> str:
        name = "_".join(str(part).strip() for part in parts)
        self._seen[f"{kind} {name}"] += 1
        return name if (count := self._seen[f"{kind} {name}"]) == 1 else f"{name} #{count}"

    def _in_service(self, record: Record, name: str, *buses: int) -> bool:
        works = record["in_service"] and all(bus in self._kv for bus in buses)
        self._notes.add("branches out of service left out", name, not works)
        return bool(works)

    def _buses(self) -> Iterator[Bus]:
        for record in self._raw.records("buses"):
            name, kv = str(record["id"]), float(record["base_kv"])
            if record["kind"] == "ISOLATED":
                self._notes.add("isolated buses left out", name)
                continue
            phrase = f"buses with no voltage, taken as {_DEFAULT_KV:g} kV"
            self._notes.add(phrase, name, not kv > 0, warn=True)
            self._kv[record["id"]] = kv if kv > 0 else _DEFAULT_KV
            yield Bus(name, 0, 0, record.get("name") or "", str(record["area"]))

    def _load_mw(self) -> dict[str, float]:
        """With shunts' conductance, and all at 1 per-unit of voltage."""
        found = dict.fromkeys((bus.id for bus in self.buses), 0.0)
        for table, column in ("loads", "p"), ("shunts", "g"):
            for record in self._raw.records(table):
                if record["in_service"] and record["bus"] in self._kv:
                    found[str(record["bus"])] += float(record[column])
                    behind = record.get("extras", {}).get("psse_pdgen")
                    phrase = "loads that are net of the generation behind them, where it is on"
                    self._notes.add(phrase, str(record["bus"]), behind)
        require(np.isfinite(list(found.values())).all(), "a load is not a finite number")
        return found

    def _branches(self) -> Iterator[Line]:
        for record in [*self._raw.records("branches"), *self._switches()]:
            a, b, extras = record["from"], record["to"], record.get("extras", {})
            name = self._id("line", a, b, extras.get("id") or "1")
            if not self._in_service(record, name, a, b):
                continue
            bare = record["tap"] or is_transformer(0, self._kv[a], self._kv[b]) or not record["x"]
            self._notes.add("transformers and ties, which have no conductor", name, bare)
            phrase = "impedance correction tables left out, so those reactances are nominal"
            self._notes.add(phrase, name, "impedance_correction" in extras, warn=True)
            line = self._line(name, (str(a), str(b)), record["x"], record, self._kv[a])
            if not bare:
                length_km = self._km_per_length * extras.get("psse_len", 0) or None
                with within(f"branch {name}"):
                    line = attrs.evolve(
                        line, length_km=length_km, conductor=usual_conductor(self._kv[a])
                    )
            yield line

    def _switches(self) -> Iterator[Record]:
        """Breakers, as branches with no conductor."""
        for record in self._raw.records("switches"):
            extras = record.get("extras", {})
            yield record | {
                "x": extras.get("psse_xpu", 0.0),
                "tap": 1.0,
                "shift": 0.0,
                "rate_a": record.get("thermal_rating") or 0.0,
                "rate_b": extras.get("psse_rate2", 0.0),
                "in_service": record["closed"],
                "extras": {"id": extras.get("psse_ckt")},
            }

    def _three_windings(self) -> Iterator[Line]:
        """Each is a star of three branches around a bus of its own."""
        for entry in self._raw.records("transformers_3w"):
            record = entry.get("value", entry)  # it is wrapped where one winding is out
            windings, extras = record["windings"], record.get("extras", {})
            ends = [winding["bus"] for winding in windings]
            name = self._id("line", *ends, extras.get("id") or "1")
            working = extras.get("winding_in_service", [True] * 3)
            live = [n for n in range(3) if working[n] and ends[n] in self._kv]
            if not self._in_service(
                record | {"in_service": record["in_service"] and live[1:]}, name
            ):
                continue
            self._notes.add("three-winding transformers, each a star of three branches", name)
            x12, x23, x31 = (pair["x"] for pair in record["z"])
            star_pu = (x12 + x31 - x23) / 2, (x12 + x23 - x31) / 2, (x23 + x31 - x12) / 2
            beside = next(bus for bus in self.buses if bus.id == str(ends[live[0]]))
            self.buses.append(Bus(star := f"star {name}", 0, 0, region=beside.region))
            self.star_points[star] = beside.id
            for n in live:
                given = (str(ends[n]), star), round(star_pu[n], 12), windings[n], self._kv[ends[n]]
                yield self._line(f"{name} winding {n + 1}", *given)

    def _line(self, name: str, ends: tuple[str, str], x: float, record: Record, kv: float) -> Line:
        """A branch with no conductor. RATEA is its static rating, and RATEB its emergency one."""
        add, static_mw = self._notes.add, record["rate_a"] or None
        add("zero ratings taken as unlimited", name, not static_mw)
        add("zero reactances taken as 1e-6", name, not x)
        add("phase shifters, at their fixed angles", name, record["shift"])
        emergency_mw, unusable = emergency_rating_mw(static_mw, record["rate_b"])
        add("ratings B below rating A, or without it, left out", name, unusable, warn=True)
        with within(f"branch {name}"):
            return Line(
                name,
                *ends,
                reactance_pu=(x or 1e-6) * (record["tap"] or 1) * self._to_our_base,
                static_rating_mw=static_mw,
                emergency_rating_mw=emergency_mw,
                length_km=0.0,
                voltage_kv=kv,
                conductor=NO_CONDUCTOR,
                shift_deg=record["shift"],
            )

    def _two_terminal(self) -> Iterator[Link]:
        for record in self._raw.records("hvdc"):
            a, b, sent_mw = record["from"], record["to"], abs(record["pf"])
            name = self._id("link", "dc", a, b)
            if self._in_service(record, name, a, b):
                phrase = "DC lines, which may send up to their scheduled power, as RAW has no limit"
                self._notes.add(phrase, name, warn=True)
                loss_share = round(max(1 - abs(record["pt"]) / sent_mw, 0), 9) if sent_mw else 0.0
                with within(f"DC line {name}"):
                    yield Link(name, str(a), str(b), sent_mw, 0.0, loss_share)

    def _vsc(self) -> Iterator[Link]:
        for line in self._raw.vsc_lines:
            name = self._id("link", "vsc", *line.buses)
            if self._in_service({"in_service": line.in_service}, name, *line.buses):
                phrase = "VSC lines, which may send up to their converters' rating, with no losses"
                self._notes.add(phrase, name, warn=True)
                with within(f"VSC line {line.name}"):
                    yield Link(name, str(line.buses[0]), str(line.buses[1]), line.limit_mw)
