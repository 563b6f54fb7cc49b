"""The checker's own power flow, which shares no code with the models' network."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from chauc_sim.grid.grid import BASE_MVA, Grid
from chauc_sim.grid.sizes import kept_topologies
from chauc_sim.support.arrays import Bools, Floats, Ints

_KEPT_NUMBERS = 4_000_000
_NUMBERS_AT_ONCE = 1_000_000
_FAINT = 0.01  # of a lost line's flow


class OwnFlow:
    """DC power flow on the lines in service."""

    def __init__(self, grid: Grid, in_service: Bools) -> None:
        self._a, self._b, self._buses = grid.from_bus, grid.to_bus, len(grid.buses)
        self._y = in_service / grid.column("line", "reactance_pu")
        self._shift = BASE_MVA * np.radians(grid.column("line", "shift_deg"))
        self._angles = self._factorised(self._y)
        self._gains: dict[int, Floats] = {}
        self._detours: dict[int, Floats] = {}

    @classmethod
    def of(cls, grid: Grid, in_service: Bools) -> "OwnFlow":
        kept: dict[bytes, OwnFlow] = vars(grid).setdefault("_own_flows", {})
        key = in_service.tobytes()
        kept[key] = found = kept.pop(key, None) or cls(grid, in_service)
        if len(kept) > kept_topologies(grid):
            del kept[next(iter(kept))]
        return found

    def flow_mw(self, export_mw: Floats) -> Floats:
        """Given what each bus sends into the lines."""
        pushed = self._y * self._shift
        more_mw = np.bincount(self._a, pushed, self._buses) - np.bincount(
            self._b, pushed, self._buses
        )
        angle = self._angles(export_mw + more_mw)
        return np.asarray(self._y * (angle[self._a] - angle[self._b] - self._shift))

    @cached_property
    def island(self) -> Ints:
        live = np.flatnonzero(self._y)
        joined = sparse.coo_array(
            (self._y[live], (self._a[live], self._b[live])), (self._buses,) * 2
        )
        return np.asarray(connected_components(joined, directed=False)[1])

    def near_the_limit(self, flow_mw: Floats, most_mw: Floats, losses: Bools) -> Ints:
        """The worst loss of each line that some loss would bring within 1 % of its limit."""
        line, lost, size = self._marked
        lost_mw, room_mw = np.abs(flow_mw) * losses, 0.99 * most_mw - np.abs(flow_mw)
        doubtful = room_mw < _FAINT * lost_mw.max(initial=0)
        doubtful[line[size * lost_mw[lost] > room_mw[line]]] = True
        worst = set()
        for each in np.flatnonzero(doubtful & (self._y != 0)).tolist():
            after_mw = np.abs(flow_mw[each] + self._gain(each) * flow_mw) * (
                losses & self._on_a_loop
            )
            if after_mw.max() > 0.99 * most_mw[each]:
                worst.add(int(after_mw.argmax()))
        return np.array(sorted(worst), dtype=np.int64)

    def after_mw(self, flow_mw: Floats, lost: int) -> Floats:
        """The flows once a line is out: what it carried is sent through the network without it."""
        if lost not in self._detours:
            y = np.where(np.arange(len(self._y)) == lost, 0, self._y)
            angle = self._factorised(y)(self._across(np.array([lost]))[:, 0])
            detour = y * (angle[self._a] - angle[self._b])
            detour[lost] = -1
            _keep(self._detours, lost, detour)
        return np.asarray(flow_mw + self._detours[lost] * flow_mw[lost])

    @property
    def _on_a_loop(self) -> Bools:
        return np.isfinite(self._screen[0])

    @property
    def _marked(self) -> tuple[Ints, Ints, Floats]:
        return self._screen[1]

    @cached_property
    def _screen(self) -> tuple[Floats, tuple[Ints, Ints, Floats]]:
        """Each line's share of a transfer that goes round it, and the gains that are not faint."""
        count, live = len(self._y), np.flatnonzero(self._y)
        round_it, parts = np.full(count, np.inf), []
        for lost in np.array_split(live, 1 + len(live) * count // _NUMBERS_AT_ONCE):
            angle, each = self._angles(self._across(lost)), np.arange(len(lost))
            taken = self._y[:, None] * (angle[self._a] - angle[self._b])
            share = 1 - taken[lost, each]
            round_it[lost] = [
                np.inf if abs(s) < 1e-3 and self._splits(line) else s
                for line, s in zip(lost.tolist(), share.tolist(), strict=True)
            ]
            taken[lost, each] = 0
            size = np.abs(taken / round_it[lost])
            line, which = np.nonzero(size >= _FAINT)
            parts.append((line, lost[which], size[line, which]))
        line, lost, size = map(np.concatenate, zip(*parts, strict=True))
        return round_it, (line, lost, size)

    def _gain(self, line: int) -> Floats:
        """What a line gains for each MW that any other carried before its loss."""
        if line not in self._gains:
            angle = self._y[line] * self._angles(self._across(np.array([line]))[:, 0])
            gain = (angle[self._a] - angle[self._b]) / self._screen[0]
            gain[line] = -1
            _keep(self._gains, line, gain)
        return self._gains[line]

    def _splits(self, line: int) -> bool:
        if min(self._degree[self._a[line]], self._degree[self._b[line]]) == 1:
            return True
        island = self._islands((self._y != 0) & (np.arange(len(self._y)) != line))
        return bool(island[self._a[line]] != island[self._b[line]])

    @cached_property
    def _degree(self) -> Ints:
        return np.bincount(np.append(self._a[self._y != 0], self._b[self._y != 0]))

    def _across(self, lines: Ints) -> Floats:
        sent_mw, each = np.zeros((self._buses, len(lines))), np.arange(len(lines))
        sent_mw[self._a[lines], each], sent_mw[self._b[lines], each] = 1, -1
        return sent_mw

    def _islands(self, live: Bools) -> Ints:
        joins = np.ones(live.sum()), (self._a[live], self._b[live])
        graph = sparse.csr_array(joins, (self._buses, self._buses))
        return np.asarray(connected_components(graph, directed=False)[1])

    def _factorised(self, y: Floats) -> Any:
        """One bus of each island is tied to ground, which takes no flow as the island balances."""
        a, b, ground = self._a, self._b, np.unique(self._islands(y != 0), return_index=True)[1]
        rows, columns = np.concatenate([a, b, a, b, ground]), np.concatenate([a, b, b, a, ground])
        entries = np.concatenate([y, y, -y, -y, np.ones(len(ground))])
        matrix = sparse.csc_array((entries, (rows, columns)), (self._buses, self._buses))
        return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01).solve


def _keep(kept: dict[int, Floats], key: int, values: Floats) -> None:
    if len(kept) * len(values) > _KEPT_NUMBERS:
        kept.clear()
    kept[key] = values
