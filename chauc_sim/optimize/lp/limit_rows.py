"""Line limits in a live program. Each gets its row only once it is violated.

    direction * flow[line]                          - excess[segments] <= limit[line]
    direction * (flow[line] + factor * flow[lost]) - insecure[line]   <= emergency[line]

All of a line's post-contingency rows in one block share its `insecure` column, so it pays for its
worst loss alone. Flows are written as shift factors times injections.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.contingency import worst_overloads
from chauc_sim.grid.network import Network
from chauc_sim.grid.operation import NO_CONTINGENCY, BindingLimits, binding_limits
from chauc_sim.optimize.lp.live_program import NONE, Program, Term
from chauc_sim.optimize.problem import Security
from chauc_sim.support.arrays import Bools, Floats, Ints

Limits: TypeAlias = NDArray[np.void]
"""Records of a block, a line, the line lost or `NO_CONTINGENCY`, and a direction of 1 or -1."""

_LIMIT = np.dtype([(name, np.int64) for name in ("block", "line", "lost", "direction")])
_LINES_PER_ROUND = 10  # of a block; relieving the worst few relieves most of the rest
_ENTRIES_AT_ONCE = 2_000_000  # rows are dense while they are built
_NEAR_SHARE = 0.98
_TOLERANCE_MW = 1e-5


def limits_of(block: ArrayLike, line: Ints, lost: ArrayLike, flow_mw: Floats) -> Limits:
    """The limits on the side that some flows are on."""
    limits = np.zeros(len(line), _LIMIT)
    limits["block"], limits["line"], limits["lost"] = block, line, lost
    limits["direction"] = np.where(flow_mw < 0, -1, 1)
    return limits


def nearly_reached(flow_mw: Floats, limit_mw: Floats) -> Limits:
    """The normal limits that some flows, as blocks by lines, come close to."""
    block, line = np.nonzero(np.abs(flow_mw) > _NEAR_SHARE * limit_mw)
    return limits_of(block, line, NO_CONTINGENCY, flow_mw[block, line])


@attrs.frozen(eq=False)
class LineLimits:
    """Flow above `limit_mw` passes through segments of `width_mw` at `slope`.

    `weight` multiplies what each block pays, where its offers are priced so too.
    """

    limit_mw: Floats  # blocks by lines
    width_mw: Floats  # lines by segments
    slope: Floats
    security: Security | None = None
    weight: Floats | None = None


class LimitRows:
    def __init__(self, program: Program, networks: Sequence[Network], given: LineLimits) -> None:
        self._program, self._networks, self._given = program, networks, given
        self.topologies = [
            (shared, np.array([other is shared for other in networks]))
            for shared in dict.fromkeys(networks)
        ]
        self._weight = np.ones(len(networks)) if given.weight is None else given.weight
        self._limits = np.zeros(0, _LIMIT)
        self._known: set[tuple[int, ...]] = set()
        self._row = np.zeros(0, dtype=np.int64)
        self._by_block = np.zeros((len(networks), 0), dtype=np.int64)  # places in the above
        self._insecure = np.full(given.limit_mw.shape, NONE, dtype=np.int64)

        # Blocks share the shift factors of each line and loss. `_shared` is each limit's place.
        self._places: dict[tuple[Network, int, int], int] = {}
        self._shared = np.zeros(0, dtype=np.int64)
        self._factors = np.zeros((0, len(networks[0].island)))
        self._circulating_mw = np.zeros(0)

    def violated(self, flow_mw: Floats) -> Limits:
        """The limits that some flows break and that have no row yet."""
        block, line = np.nonzero(np.abs(flow_mw) - self._given.limit_mw > _TOLERANCE_MW)
        normal = self._limits[:0]
        if len(line):
            normal = self._new(limits_of(block, line, NO_CONTINGENCY, flow_mw[block, line]))
        if not (security := self._given.security):
            return normal
        found = [normal]
        for network, blocks in self.topologies:
            over = worst_overloads(
                network, security.contingencies, flow_mw[blocks], security.emergency_mw[blocks]
            )
            if not len(over.line):
                continue
            limits = limits_of(
                np.flatnonzero(blocks)[over.block], over.line, over.lost, over.flow_mw
            )
            limits = self._new(limits[np.lexsort((-over.excess_mw, over.block))])
            found.append(limits[_rank(limits["block"]) < _LINES_PER_ROUND])
        return np.concatenate(found)

    def enforceable(self, limits: Limits) -> Limits:
        """Those of another program's limits that hold in this one."""
        security, normal = self._given.security, limits["lost"] == NO_CONTINGENCY
        holds = normal & np.isfinite(self._given.limit_mw[limits["block"], limits["line"]])
        if security and not normal.all():
            for network, blocks in self.topologies:
                credible = network.credible & security.contingencies
                holds |= ~normal & blocks[limits["block"]] & credible[limits["lost"]]
        return np.asarray(limits[holds])

    def add(
        self, limits: Limits, fixed_mw: Floats, offers_on: Callable[[Ints, Floats], Term]
    ) -> bool:
        """Give rows to some limits. True if any is new.

        `offers_on` turns blocks and shift factors by bus into a term on the offers. It is not
        kept: a cycle of references would hold HiGHS's memory until Python's next full collection.
        """
        if not (len(limits) and len(limits := self._new(limits))):
            return False
        self._known.update(limits.tolist())
        shared, rows = self._share_factors(limits), []
        insecure, room_mw = self._insecure_columns(limits), self._room_mw(limits, shared, fixed_mw)
        parts = 1 + len(limits) * fixed_mw.shape[1] // _ENTRIES_AT_ONCE
        for part in np.array_split(np.arange(len(limits)), parts):
            factors = limits["direction"][part, None] * self._factors[shared[part]]
            terms = offers_on(limits["block"][part], factors), (-1, insecure[part])
            rows.append(self._program.rows(np.ones(len(part), bool), *terms, upper=room_mw[part]))
        self._add_excess_columns(limits, np.concatenate(rows))

        self._limits, self._shared = (
            np.append(self._limits, limits),
            np.append(self._shared, shared),
        )
        self._row = np.concatenate([self._row, *rows])
        order = np.argsort(self._limits["block"], kind="stable")
        rank = _rank(block := self._limits["block"][order])
        self._by_block = np.full((len(self._networks), rank.max() + 1), NONE)
        self._by_block[block, rank] = order
        return True

    def relimit(self, limit_mw: Floats, emergency_mw: Floats) -> None:
        given = self._given
        security = given.security and attrs.evolve(given.security, emergency_mw=emergency_mw)
        self._given = attrs.evolve(given, limit_mw=limit_mw, security=security)

    def rebound(self, fixed_mw: Floats) -> None:
        room_mw = self._room_mw(self._limits, self._shared, fixed_mw)
        self._program.bound_rows(self._row, -np.inf, room_mw)

    def entries(self, block: Ints, which: Ints, injects: Any) -> tuple[Floats, Ints]:
        """The coefficients and rows of new columns, each of which injects as a row of `injects`."""
        place = self._by_block[block]
        if not place.size:
            return np.zeros(place.shape), place
        flows = (injects @ self._factors.T)[which[:, None], self._shared[place]]
        rows = np.where(place == NONE, NONE, self._row[place])
        return self._limits["direction"][place] * flows, rows

    def in_block(self, block: int, fixed_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """A block's rows: coefficients on injections and on `insecure_columns`, and bounds."""
        here = self._limits["block"] == block
        limits, shared = self._limits[here], self._shared[here]
        lines = np.arange(len(self.insecure_columns(block)))
        insecure = (limits["line"][:, None] == lines) & (limits["lost"] != NO_CONTINGENCY)[:, None]
        factors = limits["direction"][:, None] * self._factors[shared]
        return factors, -1.0 * insecure, self._room_mw(limits, shared, fixed_mw)

    def insecure_columns(self, block: int) -> Ints:
        return np.asarray(self._insecure[block, : None if self._given.security else 0])

    def open_insecure(self, block: Ints, wanted: Bools) -> None:
        """Make sure of those columns for some lines of each of some blocks."""
        which, line = np.nonzero(wanted)
        self._open_insecure(block[which], line)

    def price(self) -> Floats:
        """What the limits add to the worth of one more MW, by block and bus."""
        dual = self._program.dual(self._row) * self._limits["direction"]
        shape = len(self._networks), len(self._factors)
        place = self._limits["block"] * shape[1] + self._shared
        weight = np.bincount(place, dual, shape[0] * shape[1]).reshape(shape)
        used = weight.any(axis=0)
        return np.asarray(weight[:, used] @ self._factors[used])

    def shadow_price(self) -> Floats:
        """What one more MW on all of a line's limits would save, by block and line."""
        total, where = np.zeros(self._insecure.shape), (self._limits["block"], self._limits["line"])
        np.add.at(total, where, -self._program.dual(self._row))
        return total

    def insecure_mw(self) -> Floats | None:
        """What the last solution pays for, by block and line."""
        return self._program.value(self._insecure).clip(0) if self._given.security else None

    def cost_usd(self, flow_mw: Floats) -> Floats:
        """Each block's cost of flow above limits."""
        given, excess_mw = self._given, np.abs(flow_mw) - self._given.limit_mw
        block, line = np.nonzero(excess_mw > 0)
        width_mw = given.width_mw[line]
        begin_mw = np.cumsum(np.pad(width_mw[:, :-1], ((0, 0), (1, 0))), axis=1)
        used_mw = (excess_mw[block, line, None] - begin_mw).clip(0, width_mw)
        usd = np.bincount(block, (used_mw * given.slope[line]).sum(axis=1), len(flow_mw))
        insecure_mw = self._program.value(self._insecure).clip(0).sum(axis=1)
        return np.asarray(usd + self._insecure_usd * insecure_mw)

    def nearly_binding(self, injection_mw: Floats, flow_mw: Floats) -> Limits:
        limits = self._limits
        loading_mw = limits["direction"] * self._flow_mw(limits, self._shared, injection_mw)
        near = (limits["lost"] != NO_CONTINGENCY) & (
            loading_mw > _NEAR_SHARE * self._most_mw(limits)
        )
        return np.append(nearly_reached(flow_mw, self._given.limit_mw), limits[near])

    def binding(self, injection_mw: Floats) -> BindingLimits:
        """The limits with a price in the last solution. A block is a step."""
        limits = self._limits
        found = binding_limits(
            step=limits["block"],
            line=limits["line"],
            contingency=limits["lost"],
            flow_mw=self._flow_mw(limits, self._shared, injection_mw),
            limit_mw=self._most_mw(limits),
            shadow_price_usd_per_mwh=-self._program.dual(self._row) / STEP_H,
        )
        return np.sort(found)

    @property
    def _insecure_usd(self) -> float:
        return self._given.security.usd_per_mwh * STEP_H if self._given.security else 0.0

    def _share_factors(self, limits: Limits) -> Ints:
        """Each limit's place among the shared shift factors, which grow as needed."""
        keys = [(self._networks[block], line, lost) for block, line, lost, _ in limits.tolist()]
        new = [key for key in dict.fromkeys(keys) if key not in self._places]
        factors, circulating_mw = np.zeros((len(new), self._factors.shape[1])), np.zeros(len(new))
        line, lost = (np.array([key[n] for key in new], dtype=np.int64) for n in (1, 2))
        for network, _ in self.topologies:
            here = np.array([key[0] is network for key in new], dtype=bool)
            normal, after = here & (lost == NO_CONTINGENCY), here & (lost != NO_CONTINGENCY)
            factors[normal] = network.ptdf(line[normal])
            circulating_mw[normal] = network.circulating_mw[line[normal]]
            if after.any():
                factors[after], circulating_mw[after] = network.post_contingency_ptdf(
                    line[after], lost[after]
                )
        if new:
            self._places |= {key: n for n, key in enumerate(new, len(self._places))}
            self._factors = np.vstack([self._factors, factors])
            self._circulating_mw = np.append(self._circulating_mw, circulating_mw)
        return np.array([self._places[key] for key in keys], dtype=np.int64)

    def _insecure_columns(self, limits: Limits) -> Ints:
        after = limits["lost"] != NO_CONTINGENCY
        self._open_insecure(limits["block"][after], limits["line"][after])
        return np.where(after, self._insecure[limits["block"], limits["line"]], NONE)

    def _open_insecure(self, block: Ints, line: Ints) -> None:
        if (self._insecure[block, line] == NONE).any():
            lacking = np.zeros(self._insecure.shape, dtype=bool)
            lacking[block, line] = self._insecure[block, line] == NONE
            usd = self._insecure_usd * self._weight[:, None]
            self._insecure[lacking] = self._program.columns(lacking, usd)[lacking]

    def _add_excess_columns(self, limits: Limits, rows: Ints) -> None:
        normal: Bools = limits["lost"] == NO_CONTINGENCY
        if normal.any():
            given, line = self._given, limits["line"][normal]
            which, segment = np.nonzero(given.width_mw[line] > 0)
            at = line[which], segment
            usd = given.slope[at] * self._weight[limits["block"][normal][which]]
            self._program.columns_in_rows(usd, given.width_mw[at], (-1, rows[normal][which]))

    def _most_mw(self, limits: Limits) -> Floats:
        where, security = (limits["block"], limits["line"]), self._given.security
        normal_mw = self._given.limit_mw[where]
        if not security:
            return np.asarray(normal_mw)
        normal = limits["lost"] == NO_CONTINGENCY
        return np.asarray(np.where(normal, normal_mw, security.emergency_mw[where]))

    def _flow_mw(self, limits: Limits, shared: Ints, injection_mw: Floats) -> Floats:
        driven_mw = (injection_mw @ self._factors.T)[limits["block"], shared]
        return np.asarray(driven_mw + self._circulating_mw[shared])

    def _room_mw(self, limits: Limits, shared: Ints, fixed_mw: Floats) -> Floats:
        """What the fixed injections leave of each limit."""
        taken_mw = limits["direction"] * self._flow_mw(limits, shared, fixed_mw)
        return np.asarray(self._most_mw(limits) - taken_mw)

    def _new(self, limits: Limits) -> Limits:
        return limits.compress([limit not in self._known for limit in limits.tolist()])


def _rank(sorted_block: Ints) -> Ints:
    """Each entry's place among those of its block."""
    return np.arange(len(sorted_block)) - np.searchsorted(sorted_block, sorted_block)
