"""Node-breaker data: which equipment the closed switching devices join, and where it stands.

This is topology processing. The nodes of a bus that closed devices join are one section. The
section with most branches keeps the bus's number, and each other becomes a bus of its own,
unless it is a dead end with one terminal, whose equipment is then disconnected.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from chauc_sim.importers.psse.raw import Record
from chauc_sim.importers.psse.rows import Row

_FAR_ENDS = {"B": 1, "2": 1, "3": 2}
_SWITCH_STATES = 0, 1, 2  # open, closed and stuck closed


def _in_order(buses: Sequence[int]) -> tuple[int, ...]:
    return tuple(sorted(buses))


@attrs.frozen
class Terminal:
    """An end of some equipment. `kind` is PSS/E's letter for it, with B for every branch."""

    bus: int
    kind: str
    id: str
    far_buses: tuple[int, ...] = attrs.field(default=(), converter=_in_order)


@attrs.frozen
class Coupler:
    """A closed switching device between the nodes of two buses."""

    buses: tuple[int, int]
    sections: tuple[str, str]
    circuit: str


class Substations:
    """`sections` has the bus that each terminal is at, or None where it is disconnected."""

    def __init__(self, records: Sequence[Record]) -> None:
        self.places: dict[int, tuple[float, float]] = {}
        self.sections: dict[Terminal, str | None] = {}
        self.new_buses: dict[str, int] = {}  # each with the bus that it is split from
        self.couplers: list[Coupler] = []
        for record in records:
            self._place(record)
            self._connect(record)

    def _place(self, record: Record) -> None:
        place = record.row.number("LATI", 0), record.row.number("LONG", 0)
        if not (abs(place[0]) <= 90 and -180 <= place[1] <= 360):
            raise record.row.fault("LATI", f"{place[0]:g}, {place[1]:g} is no place on Earth")
        if any(place):
            self.places |= {node.whole("I"): place for node in record.parts["node"]}

    def _connect(self, record: Record) -> None:
        nodes = {row.whole("NI"): row for row in record.parts["node"]}
        bus = {node: row.whole("I") for node, row in nodes.items()}
        live = [node for node, row in nodes.items() if row.is_on("STATUS")]
        closed = [
            (ends, row)
            for row in record.parts["node switch"]
            if set(ends := (_node(row, "NI", bus), _node(row, "NJ", bus))).issubset(live)
            and row.code("STATUS", _SWITCH_STATES)
        ]
        section = _lowest_joined(live, [(a, b) for (a, b), _ in closed if bus[a] == bus[b]])
        coupling = [((a, b), row) for (a, b), row in closed if bus[a] != bus[b]]

        members: dict[int, list[Terminal]] = defaultdict(list)
        for row in record.parts["terminal"]:
            self.sections[terminal := _terminal(row)] = None
            if (node := _node(row, "NI", bus)) in section:
                members[section[node]].append(terminal)
        coupled = {section[node] for ends, _ in coupling for node in ends}
        names = dict(self._name_sections(members, coupled, bus))
        for node, name in names.items():
            self.sections |= dict.fromkeys(members[node], name)
        for (a, b), row in coupling:
            sections = names[section[a]], names[section[b]]
            self.couplers.append(Coupler((bus[a], bus[b]), sections, row.text("CKT", "1")))

    def _name_sections(
        self, members: dict[int, list[Terminal]], coupled: set[int], bus: dict[int, int]
    ) -> Iterator[tuple[int, str]]:
        def rank(node: int) -> tuple[bool, int, int, int]:
            branches = sum(bool(each.far_buses) for each in members[node]) + (node in coupled)
            is_dead_end = len(members[node]) < 2 and node not in coupled
            return is_dead_end, -branches, -len(members[node]), node

        named: set[int] = set()
        for node in sorted({*members, *coupled}, key=rank):
            if bus[node] not in named:
                named.add(bus[node])
                yield node, str(bus[node])
            elif len(members[node]) > 1 or node in coupled:
                self.new_buses[name := f"{bus[node]} node {node}"] = bus[node]
                yield node, name


def _node(row: Row, field: str, nodes: dict[int, int]) -> int:
    if (node := row.whole(field)) not in nodes:
        raise row.fault(field, f"its substation has no node {node}")
    return node


def _lowest_joined(nodes: list[int], pairs: list[tuple[int, int]]) -> dict[int, int]:
    """For each node, the lowest of those that the pairs join it to."""
    order = np.sort(nodes)
    ends = np.searchsorted(order, np.array(pairs, dtype=int).reshape(-1, 2)).T
    graph = sparse.coo_array((np.ones(len(pairs)), (ends[0], ends[1])), (len(nodes), len(nodes)))
    group = connected_components(graph, directed=False)[1]
    lowest = order[np.unique(group, return_index=True)[1]]
    return dict(zip(order.tolist(), lowest[group].tolist(), strict=True))


def _terminal(row: Row) -> Terminal:
    """Its far buses follow the type, and the id comes last."""
    kind = row.text("TYPE").upper()
    far = [abs(row.whole(3 + n)) for n in range(_FAR_ENDS.get(kind, 0))]
    rest = [cell.strip() for cell in row.cells[3 + len(far) :] if cell.strip()]
    return Terminal(row.whole("I"), "B" if far else kind, rest[-1] if rest else "1", far)
