"""The assets of a case, and how they connect."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.types import Conductor
from chauc_sim.grid.assets import NO_CONDUCTOR, Bus, Line, Pairs, Plant, Section, Unit
from chauc_sim.grid.devices import Bid, Link, Storage
from chauc_sim.grid.geography import distance_km, near
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.errors import InputError, unknown
from chauc_sim.support.rules import require

TABLES = {"bus": "buses", "line": "lines", "unit": "units", "plant": "plants"}
TABLES |= {"storage": "storage", "link": "links", "bid": "bids", "section": "sections"}
"""Each kind of asset, and the name of its table."""

LineWind = Literal["worst_span", "typical"]
"""What the wind that a case gives for a whole line stands for."""

BASE_MVA = 100.0
"""The base of reactances. It matters only beside a phase shift."""


@attrs.frozen(slots=False)
class Grid:
    """Everything about a case that does not vary with time.

    `added` has the kind and id of each asset that exists only while a timeline says so.
    `routes` has the bends, as latitude and longitude, of each line that does not run straight.
    """

    buses: tuple[Bus, ...]
    lines: tuple[Line, ...]
    units: tuple[Unit, ...]
    plants: tuple[Plant, ...] = ()
    conductors: dict[str, Conductor] = attrs.field(factory=lambda: dict(CATALOGUE))
    irradiance_w_m2: float = 1033.0
    elevation_m: float = 0.0
    static_air_temperature_c: float = 40.0
    static_wind_m_s: float = 0.5
    storage: tuple[Storage, ...] = ()
    links: tuple[Link, ...] = ()
    bids: tuple[Bid, ...] = ()
    added: tuple[tuple[str, str], ...] = ()
    routes: dict[str, Pairs] = attrs.field(factory=dict)
    sections: tuple[Section, ...] = ()
    line_wind: LineWind = "worst_span"

    def __attrs_post_init__(self) -> None:
        for kind, table in TABLES.items():
            require(
                kind not in ("bus", "unit") or self.ids(kind), f"{table}: needs at least one {kind}"
            )
            for name, count in Counter(self.ids(kind)).items():
                require(count == 1, f"{table}: id: {name!r} appears {count} times")
        buses = dict.fromkeys(self.ids("bus"))
        for table in ("lines", "links"):
            self._check_references(table, "from_bus", "bus", buses)
            self._check_references(table, "to_bus", "bus", buses)
        self._check_references(
            "lines", "conductor", "conductor", {**self.conductors, NO_CONDUCTOR: None}
        )
        for table in ("units", "plants", "storage", "bids"):
            self._check_references(table, "bus", "bus", buses)
        self._check_references("sections", "line", "line", self._positions["line"])
        self._check_references("sections", "conductor", "conductor", {**self.conductors, "": None})

    def __getstate__(self) -> dict[str, Any]:
        """Leave out cached values when a grid is pickled for another process."""
        return {name: getattr(self, name) for name in attrs.fields_dict(Grid)}

    def _check_references(
        self, table: str, field: str, kind: str, known: Mapping[str, object]
    ) -> None:
        for asset in getattr(self, table):
            if (name := getattr(asset, field)) not in known:
                raise InputError(f"{table}: {field} of {asset.id!r}: {unknown(kind, name, known)}")

    def ids(self, kind: str) -> list[str]:
        """The ids of every asset of a kind, such as "bus" or "line", in the order of all arrays."""
        return list(self._ids[kind])

    def index(self, kind: str, name: str) -> int:
        """Where an asset stands in arrays."""
        positions = self._positions[kind]
        if name not in positions:
            raise InputError(unknown(kind, name, positions))
        return positions[name]

    def indices(self, kind: str, names: Iterable[str]) -> Ints:
        return np.array([self.index(kind, name) for name in names], dtype=np.int64)

    def column(self, kind: str, field: str) -> Floats:
        """One numeric field of every asset of a kind. None is NaN."""
        kept: dict[tuple[str, str], Floats] = vars(self).setdefault("_columns", {})
        if (kind, field) not in kept:
            values = [getattr(asset, field) for asset in getattr(self, TABLES[kind])]
            kept[kind, field] = np.array(values, dtype=float)
            kept[kind, field].flags.writeable = False
        return kept[kind, field]

    def bus_of(self, kind: str, field: str = "bus") -> Ints:
        """Where each asset of a kind stands among the buses."""
        kept: dict[tuple[str, str], Ints] = vars(self).setdefault("_buses", {})
        if (kind, field) not in kept:
            assets = getattr(self, TABLES[kind])
            kept[kind, field] = self.indices("bus", (getattr(asset, field) for asset in assets))
        return kept[kind, field]

    @cached_property
    def _ids(self) -> dict[str, list[str]]:
        return {kind: [each.id for each in getattr(self, table)] for kind, table in TABLES.items()}

    @cached_property
    def _positions(self) -> dict[str, dict[str, int]]:
        return {kind: {name: i for i, name in enumerate(self.ids(kind))} for kind in TABLES}

    @property
    def from_bus(self) -> Ints:
        return self.bus_of("line", "from_bus")

    @property
    def to_bus(self) -> Ints:
        return self.bus_of("line", "to_bus")

    @property
    def unit_bus(self) -> Ints:
        return self.bus_of("unit")

    @property
    def plant_bus(self) -> Ints:
        return self.bus_of("plant")

    @cached_property
    def is_wind(self) -> Bools:
        return np.array([plant.kind == "wind" for plant in self.plants], dtype=bool)

    @cached_property
    def plant_capacity_mw(self) -> Floats:
        return np.array([plant.capacity_mw for plant in self.plants], dtype=float)

    @cached_property
    def static_rating_mw(self) -> Floats:
        return np.array([line.static_rating_mw or np.inf for line in self.lines], dtype=float)

    @property
    def reactance_pu(self) -> Floats:
        return self.column("line", "reactance_pu")

    @cached_property
    def phase_shift_mw(self) -> Floats:
        """How much each line's phase shift reduces its flow, at given bus angles."""
        return BASE_MVA * np.radians(self.column("line", "shift_deg")) / self.reactance_pu

    @cached_property
    def is_contingency(self) -> Bools:
        return self.column("line", "contingency") > 0

    @cached_property
    def overhead(self) -> Bools:
        return np.array([line.overhead for line in self.lines], dtype=bool)

    @cached_property
    def bus_places(self) -> Floats:
        return np.array([(bus.latitude, bus.longitude) for bus in self.buses], dtype=float)

    @cached_property
    def line_places(self) -> Floats:
        """The midpoint of each line."""
        a, b = self.bus_places[self.from_bus], self.bus_places[self.to_bus]
        return (a + near(a, b)) / 2

    @cached_property
    def length_km(self) -> Floats:
        """Each line's stated length; or else its sections', if all state one; or its route's."""
        stated = np.array([line.length_km for line in self.lines], dtype=float)
        found = distance_km(self.bus_places[self.from_bus], self.bus_places[self.to_bus])
        for line in self.indices("line", self.routes).tolist():
            corners = self.corners(line)
            found[line] = distance_km(corners[:-1], corners[1:]).sum()
        line_of = self.indices("line", (section.line for section in self.sections))
        summed = np.bincount(line_of, self.column("section", "length_km"), len(self.lines))
        return np.where(np.isnan(stated), np.where(summed > 0, summed, found), stated)

    def corners(self, line: int) -> Floats:
        """The places of a line's ends, with its bends between them."""
        ends = self.bus_places[[self.from_bus[line], self.to_bus[line]]]
        return np.vstack([ends[0], *self.routes.get(self.lines[line].id, ()), ends[1]])

    @cached_property
    def sections_by_line(self) -> dict[str, list[Section]]:
        found: dict[str, list[Section]] = {}
        for section in self.sections:
            found.setdefault(section.line, []).append(section)
        return found

    def parts(self, line: Line) -> Sequence[Section | None]:
        """A line's sections, or None for the whole of a line that has none."""
        return self.sections_by_line.get(line.id) or (None,)

    def exports_mw(self, flow_mw: Floats) -> Floats:
        """The net injection at each bus that gives some line flows."""
        return self.by_bus(flow_mw, self.from_bus) - self.by_bus(flow_mw, self.to_bus)

    def by_bus(self, values: Floats, bus: Ints) -> Floats:
        """Sum the last axis of `values` over the assets at each bus."""
        rows, buses = math.prod(values.shape[:-1]), len(self.buses)
        place = bus + buses * np.arange(rows)[:, None]
        total = np.bincount(place.ravel(), values.ravel(), rows * buses)
        return total.reshape(*values.shape[:-1], buses).astype(float, copy=False)
