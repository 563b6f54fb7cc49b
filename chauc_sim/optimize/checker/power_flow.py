"""The checker's own DC power flow, which shares no code with the models' network.

It screens contingencies by line outage distribution factors (LODFs) of its own.
"""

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
_SMALL_LODF = 0.01


class IndependentPowerFlow:
    """DC power flow on the lines in service."""

    def __init__(self, grid: Grid, in_service: Bools) -> None:
        self._a, self._b, self._buses = grid.from_bus, grid.to_bus, len(grid.buses)
        self._y = in_service / grid.column("line", "reactance_pu")
        self._shift = BASE_MVA * np.radians(grid.column("line", "shift_deg"))
        self._angles = self._factorised(self._y)
        self._lodf_rows: dict[int, Floats] = {}
        self._lodf_columns: dict[int, Floats] = {}

    @classmethod
    def of(cls, grid: Grid, in_service: Bools) -> "IndependentPowerFlow":
        kept: dict[bytes, IndependentPowerFlow] = vars(grid).setdefault("_checker_power_flows", {})
        key = in_service.tobytes()
        kept[key] = found = kept.pop(key, None) or cls(grid, in_service)
        if len(kept) > kept_topologies(grid):
            del kept[next(iter(kept))]
        return found

    def flow_mw(self, export_mw: Floats) -> Floats:
        """Line flows, given each bus's net injection."""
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

    def critical_contingencies(
        self, flow_mw: Floats, most_mw: Floats, contingencies: Bools
    ) -> Ints:
        """The worst contingency of each line that one would bring within 1 % of its limit."""
        line, lost, size = self._large_lodfs
        lost_mw, room_mw = np.abs(flow_mw) * contingencies, 0.99 * most_mw - np.abs(flow_mw)
        suspect = room_mw < _SMALL_LODF * lost_mw.max(initial=0)
        suspect[line[size * lost_mw[lost] > room_mw[line]]] = True
        worst = set()
        for each in np.flatnonzero(suspect & (self._y != 0)).tolist():
            post_contingency_mw = np.abs(flow_mw[each] + self._lodf_row(each) * flow_mw) * (
                contingencies & self._not_bridge
            )
            if post_contingency_mw.max() > 0.99 * most_mw[each]:
                worst.add(int(post_contingency_mw.argmax()))
        return np.array(sorted(worst), dtype=np.int64)

    def post_contingency_mw(self, flow_mw: Floats, lost: int) -> Floats:
        """The flows once a line is out, from a new factorisation without that line."""
        if lost not in self._lodf_columns:
            y = np.where(np.arange(len(self._y)) == lost, 0, self._y)
            angle = self._factorised(y)(self._transfers(np.array([lost]))[:, 0])
            lodf = y * (angle[self._a] - angle[self._b])
            lodf[lost] = -1
            _keep(self._lodf_columns, lost, lodf)
        return np.asarray(flow_mw + self._lodf_columns[lost] * flow_mw[lost])

    @property
    def _not_bridge(self) -> Bools:
        return np.isfinite(self._screen[0])

    @property
    def _large_lodfs(self) -> tuple[Ints, Ints, Floats]:
        return self._screen[1]

    @cached_property
    def _screen(self) -> tuple[Floats, tuple[Ints, Ints, Floats]]:
        """The denominator of each line's LODFs, infinite for a bridge; and the large LODFs."""
        count, live = len(self._y), np.flatnonzero(self._y)
        denominator, parts = np.full(count, np.inf), []
        for lost in np.array_split(live, 1 + len(live) * count // _NUMBERS_AT_ONCE):
            angle, each = self._angles(self._transfers(lost)), np.arange(len(lost))
            taken = self._y[:, None] * (angle[self._a] - angle[self._b])
            share = 1 - taken[lost, each]
            denominator[lost] = [
                np.inf if abs(s) < 1e-3 and self._is_bridge(line) else s
                for line, s in zip(lost.tolist(), share.tolist(), strict=True)
            ]
            taken[lost, each] = 0
            size = np.abs(taken / denominator[lost])
            line, which = np.nonzero(size >= _SMALL_LODF)
            parts.append((line, lost[which], size[line, which]))
        line, lost, size = map(np.concatenate, zip(*parts, strict=True))
        return denominator, (line, lost, size)

    def _lodf_row(self, line: int) -> Floats:
        """A line's LODF for the loss of each other line."""
        if line not in self._lodf_rows:
            angle = self._y[line] * self._angles(self._transfers(np.array([line]))[:, 0])
            lodf = (angle[self._a] - angle[self._b]) / self._screen[0]
            lodf[line] = -1
            _keep(self._lodf_rows, line, lodf)
        return self._lodf_rows[line]

    def _is_bridge(self, line: int) -> bool:
        if min(self._degree[self._a[line]], self._degree[self._b[line]]) == 1:
            return True
        island = self._islands((self._y != 0) & (np.arange(len(self._y)) != line))
        return bool(island[self._a[line]] != island[self._b[line]])

    @cached_property
    def _degree(self) -> Ints:
        return np.bincount(np.append(self._a[self._y != 0], self._b[self._y != 0]))

    def _transfers(self, lines: Ints) -> Floats:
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
