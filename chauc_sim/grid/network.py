"""DC power flow for any set of lines in service, from one sparse factorisation.

No matrix of lines by buses, or of lines by lines, is kept. A line's power transfer distribution
factors (PTDF) and line outage distribution factors (LODF) are worked out when they are asked for,
which is only when that line comes near a limit.
"""

from functools import cached_property

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from chauc_sim.grid.grid import Grid
from chauc_sim.grid.sizes import kept_topologies
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.errors import InputError

_KEPT_FACTORS = 4_000_000  # for each topology
_LARGEST_FACTOR = 1e6  # beyond it, only rounding has kept the network from being singular
_FACTORS_AT_ONCE = 1_000_000
WEAK = 0.03
"""The sparse LODF matrix leaves out entries below this, in shares of the two lines' ratings."""


@attrs.frozen(eq=False)
class SparseLodf:
    """Entry n: `line` gains `factor` for each MW that `lost` carried. All other pairs are weak."""

    line: Ints
    lost: Ints
    factor: Floats
    size_mw: Floats  # by line: the rating by which weakness is judged
    detour: Floats  # by line: the share of a transfer between its ends that takes other paths


class Network:
    """Each island balances by itself."""

    def __init__(self, grid: Grid, in_service: Bools) -> None:
        self.in_service, self.from_bus, self.to_bus = in_service.copy(), grid.from_bus, grid.to_bus
        self._rating_mw = grid.static_rating_mw
        lines, buses = np.flatnonzero(in_service), len(grid.buses)
        ends = np.concatenate([grid.from_bus[lines], grid.to_bus[lines]])
        incidence = sparse.csr_array(
            (np.repeat([1.0, -1.0], len(lines)), (np.tile(lines, 2), ends)),
            shape=(len(grid.lines), buses),
        )
        self._admittance = in_service / grid.reactance_pu
        self._flow_per_angle = sparse.csr_array(sparse.diags_array(self._admittance) @ incidence)
        joined = abs(incidence).T @ abs(incidence)
        self.island: Ints = connected_components(joined, directed=False)[1].astype(np.int64)
        self._rows: dict[int, Floats] = {}
        self._monitored: dict[tuple[int, int], Floats] = {}

        # One bus of each island is tied to ground, which takes no flow while the island balances.
        ground = np.zeros(buses)
        ground[np.unique(self.island, return_index=True)[1]] = 1
        susceptance = incidence.T @ self._flow_per_angle + sparse.diags_array(ground)
        try:
            self._angles = splu(
                sparse.csc_array(susceptance),
                permc_spec="MMD_AT_PLUS_A",
                diag_pivot_thresh=0.01,
                options={"SymmetricMode": True},
            ).solve
        except RuntimeError:
            raise _singular(grid, in_service) from None
        if not np.abs(self._driven_mw(np.cos(np.arange(buses)))).max(initial=0) < _LARGEST_FACTOR:
            raise _singular(grid, in_service)

        # A phase shift acts as a transfer between its line's ends that the line does not carry.
        pushed_mw = in_service * grid.phase_shift_mw
        self.circulating_mw: Floats = self._driven_mw(incidence.T @ pushed_mw) - pushed_mw

    @cached_property
    def islands(self) -> int:
        return int(self.island.max()) + 1

    def flow_mw(self, injection_mw: Floats) -> Floats:
        """For injections that balance each island, with buses along the last axis."""
        return self._driven_mw(injection_mw) + self.circulating_mw

    def ptdf(self, lines: Ints) -> Floats:
        """As lines by buses. A MW sent from bus a to bus b adds `[l, a] - [l, b]` to line l."""
        if (len(self._rows) + len(lines)) * len(self.island) > _KEPT_FACTORS:
            self._rows.clear()
        rows = np.zeros((len(lines), len(self.island)))
        for n, line in enumerate(lines.tolist()):
            if line not in self._rows:
                self._rows[line] = self._ptdf_row(line)
            rows[n] = self._rows[line]
        return rows

    @cached_property
    def bridges(self) -> Bools:
        """The lines whose loss would split an island."""
        return find_bridges(self.from_bus, self.to_bus, self.in_service, self.island)

    @cached_property
    def credible(self) -> Bools:
        """The lines whose loss a dispatch can be ready for."""
        return self.in_service & ~self.bridges

    def lodf(self, lines: Ints) -> Floats:
        """What some lines gain for each MW that any line carried before it was lost."""
        shift = self.ptdf(lines)
        gain = (shift[:, self.from_bus] - shift[:, self.to_bus]) / self.sparse_lodf.detour
        gain[np.arange(len(lines)), lines] = -1
        return np.asarray(gain)

    def monitored(self, line: int, lost: int) -> Floats:
        """A line's PTDFs after the loss of another, or of none if `lost` is negative.

        One more entry at the end is the flow that phase shifters then drive through it.
        """
        if (found := self._monitored.get((line, lost))) is None:
            if len(self._monitored) * len(self.island) > _KEPT_FACTORS:
                self._monitored.clear()
            found = np.append(self.ptdf(np.array([line]))[0], self.circulating_mw[line])
            if lost >= 0:
                other, a, b = self.monitored(lost, -1), self.from_bus[lost], self.to_bus[lost]
                found += (found[a] - found[b]) / (1 - other[a] + other[b]) * other
            self._monitored[line, lost] = found
        return found

    @cached_property
    def sparse_lodf(self) -> SparseLodf:
        count, rated = len(self.in_service), np.isfinite(self._rating_mw)
        size_mw = np.where(rated, self._rating_mw, self._rating_mw[rated].max(initial=1))
        credible, detour, parts = np.flatnonzero(self.credible), np.full(count, np.inf), []
        for lost in np.array_split(credible, 1 + len(credible) * count // _FACTORS_AT_ONCE):
            each, sent_mw = np.arange(len(lost)), np.zeros((len(lost), len(self.island)))
            sent_mw[each, self.from_bus[lost]], sent_mw[each, self.to_bus[lost]] = 1, -1
            taken = self._driven_mw(sent_mw)
            detour[lost], taken[each, lost] = 1 - taken[each, lost], 0
            least = np.abs(detour[lost, None]) * WEAK / size_mw[lost, None]
            which, line = np.nonzero(np.abs(taken) >= least * size_mw)
            parts.append((line, lost[which], taken[which, line] / detour[lost[which]]))
        line, lost, factor = map(np.concatenate, zip(*parts, strict=True))
        return SparseLodf(line, lost, factor, size_mw, detour)

    def _driven_mw(self, injection_mw: Floats) -> Floats:
        return np.asarray((self._flow_per_angle @ self._angles(injection_mw.T)).T)

    def _ptdf_row(self, line: int) -> Floats:
        """Each is solved alone, so that its last digits do not depend on what was asked before."""
        sent = np.zeros(len(self.island))
        sent[[self.from_bus[line], self.to_bus[line]]] = 1, -1
        factors: Floats = self._admittance[line] * self._angles(sent)
        # An island's injections sum to zero, so a line's factors may all move by a constant. Far
        # buses share one value, and taking it off leaves the linear programs sparser.
        same = self.island == self.island[self.from_bus[line]]
        factors[same] -= np.sort(factors[same])[same.sum() // 2]
        factors[np.abs(factors) < 1e-11] = 0
        return factors


def network(grid: Grid, in_service: Bools | None = None) -> Network:
    """The network of some lines in service, or of all."""
    if in_service is None:
        in_service = np.ones(len(grid.lines), dtype=bool)
    # Kept on the grid, so that the factors live exactly as long as it does.
    kept: dict[bytes, Network] = vars(grid).setdefault("_networks", {})
    key = in_service.tobytes()
    kept[key] = found = kept.pop(key, None) or Network(grid, in_service)
    if len(kept) > kept_topologies(grid):
        del kept[next(iter(kept))]
    return found


def _singular(grid: Grid, in_service: Bools) -> InputError:
    ids = np.array(grid.ids("line"))
    negative = ids[in_service & (grid.reactance_pu < 0)][:12]
    out = f" with {', '.join(ids[~in_service][:12])} out of service" if not in_service.all() else ""
    cause = f"; see the negative ones of line {', '.join(negative)}" if len(negative) else ""
    return InputError(
        f"lines: reactance_pu: the network is singular{out}, and has no power flow: reactances "
        f"around a loop cancel, or differ too much in size{cause}"
    )


def find_bridges(from_bus: Ints, to_bus: Ints, in_service: Bools, island: Ints) -> Bools:
    """Each line outside a spanning forest closes one loop, and marks both its ends with a bit.

    The line from a bus up to its parent is on a loop if the marks from there down do not cancel.
    """
    lines = np.flatnonzero(in_service).tolist()
    ends = list(zip(from_bus.tolist(), to_bus.tolist(), strict=True))
    neighbours: list[list[tuple[int, int]]] = [[] for _ in island]
    for line in lines:
        a, b = ends[line]
        neighbours[a].append((b, line))
        neighbours[b].append((a, line))
    order: list[int] = np.unique(island, return_index=True)[1].tolist()
    roots, parent = len(order), dict.fromkeys(order, (-1, -1))
    for bus in order:
        for other, line in neighbours[bus]:
            if other not in parent:
                parent[other] = bus, line
                order.append(other)
    marks = [0] * len(order)
    for bit, line in enumerate(set(lines) - {line for _, line in parent.values()}):
        for bus in ends[line]:
            marks[bus] ^= 1 << bit
    bridges = np.zeros(len(ends), dtype=bool)
    for bus in reversed(order[roots:]):
        above, line = parent[bus]
        bridges[line] = not marks[bus]
        marks[above] ^= marks[bus]
    return bridges
