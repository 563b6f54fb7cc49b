"""Line limits by constraint generation: each gets its row only once it is violated.

    direction * flow[line]                       - excess[segments] <= limit[line]
    direction * (flow[line] + LODF * flow[lost]) - overload[line]   <= emergency[line]

All of a line's post-contingency rows in one block share its `overload` column, so it pays for its
worst contingency alone. Flows are written as PTDFs times injections.
"""

from collections.abc import Callable, Sequence
from typing import TypeAlias

import attrs
import numpy as np
from numpy.typing import ArrayLike, NDArray

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.contingency import worst_overloads
from chauc_sim.grid.network import Network
from chauc_sim.grid.operation import NO_CONTINGENCY, BindingLimits, binding_limits
from chauc_sim.optimize.lp.live_program import NONE, Program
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


def _nearly_reached(flow_mw: Floats, limit_mw: Floats) -> Limits:
    """The normal limits that some flows, as blocks by lines, come close to."""
    block, line = np.nonzero(np.abs(flow_mw) > _NEAR_SHARE * limit_mw)
    return limits_of(block, line, NO_CONTINGENCY, flow_mw[block, line])


def as_limits(rows: Ints) -> Limits:
    """From rows of a block, a line, the line lost and a direction."""
    return np.ascontiguousarray(rows, np.int64).reshape(-1).view(_LIMIT)


def in_every_block(monitored: Ints, blocks: int) -> Limits:
    """From rows of a line, the line lost and a direction."""
    limits = np.empty((blocks, len(monitored), 4), np.int64)
    limits[..., 0], limits[..., 1:] = np.arange(blocks)[:, None], monitored
    return as_limits(limits)


@attrs.frozen(eq=False)
class LineLimits:
    """Flow above `limit_mw` passes through segments of `width_mw` at `slope`.

    `weight` multiplies what each block pays, where its offers are priced so too.
    """

    limit_mw: Floats  # blocks by lines
    width_mw: Floats  # lines by segments, for all blocks or for each
    slope: Floats
    security: Security | None = None
    weight: Floats | None = None

    @classmethod
    def priced(cls, limit_mw: Floats, usd_per_mw: float, security: Security | None) -> "LineLimits":
        """With one penalty factor for any overload."""
        each_line = np.ones((limit_mw.shape[1], 1))
        return cls(limit_mw, np.inf * each_line, usd_per_mw * each_line, security)

    def without_contingencies(self) -> "LineLimits":
        """Emergency limits are lifted and not removed, so that a live program keeps its rows."""
        assert self.security
        lifted = attrs.evolve(self.security, emergency_mw=np.full(self.limit_mw.shape, np.inf))
        return attrs.evolve(self, security=lifted)

    def segments(self, block: Ints, line: Ints) -> tuple[Floats, Floats]:
        at = (line,) if self.width_mw.ndim == 2 else (block, line)
        return self.width_mw[at], self.slope[at]


class LimitRows:
    def __init__(self, program: Program, networks: Sequence[Network], given: LineLimits) -> None:
        self._program, self._networks, self._given = program, networks, given
        self.topologies = [
            (shared, np.array([other is shared for other in networks]).nonzero()[0])
            for shared in dict.fromkeys(networks)
        ]
        self._weight = np.ones(len(networks)) if given.weight is None else given.weight
        self._limits = np.zeros(0, _LIMIT)
        self._known: set[tuple[int, ...]] = set()
        self._row = np.zeros(0, dtype=np.int64)
        self._excess = np.zeros((0, given.width_mw.shape[-1]), dtype=np.int64)
        self._overload = np.full(given.limit_mw.shape, NONE, dtype=np.int64)
        # Blocks share the PTDFs of each line and contingency. `_shared` is each limit's place.
        self._places: dict[tuple[Network, int, int], int] = {}
        self._shared = np.zeros(0, dtype=np.int64)
        self._ptdf = np.zeros((0, len(networks[0].island)))
        self._circulating_mw = np.zeros(0)

    def violated(self, flow_mw: Floats) -> Limits:
        """The limits that some flows break and that have no row yet."""
        found, above = self._limits[:0], np.abs(flow_mw) - self._given.limit_mw > _TOLERANCE_MW
        if above.any():
            block, line = np.nonzero(above)
            found = self._new(limits_of(block, line, NO_CONTINGENCY, flow_mw[block, line]))
        if not (security := self._given.security):
            return found
        for network, blocks in self.topologies:
            given = security.contingencies, flow_mw[blocks], security.emergency_mw[blocks]
            if len((over := worst_overloads(network, *given)).line):
                limits = limits_of(blocks[over.block], over.line, over.lost, over.flow_mw)
                limits = self._new(limits[np.lexsort((-over.excess_mw, over.block))])
                found = _joined(found, limits[_rank(limits["block"]) < _LINES_PER_ROUND])
        return found

    def nearly_violated(self, flow_mw: Floats) -> Limits:
        """The limits that another program's flows come close to, and that have no row yet."""
        return self.violated(flow_mw / _NEAR_SHARE)

    def enforceable(self, limits: Limits) -> Limits:
        """Those of another program's limits that hold in this one."""
        security, block, lost = self._given.security, limits["block"], limits["lost"]
        holds = (lost == NO_CONTINGENCY) & np.isfinite(self._given.limit_mw[block, limits["line"]])
        if security:
            credible = np.array([network.credible for network in self._networks])
            holds |= (lost != NO_CONTINGENCY) & (credible & security.contingencies)[block, lost]
        return np.asarray(limits[holds])

    def add(
        self,
        limits: Limits,
        fixed_mw: Floats,
        offers_on: Callable[[Ints, Floats], tuple[Floats, Ints]],
    ) -> bool:
        """Give rows to some limits. True if any is new.

        `offers_on` turns blocks and PTDFs by bus into coefficients and their columns. It is not
        kept: a cycle of references would hold HiGHS's memory until Python's next full collection.
        """
        if not (len(limits) and len(limits := self._new(limits))):
            return False
        self._known.update(limits.tolist())
        shared, (overload, excess) = self._share_ptdf(limits), self._slack_columns(limits)
        slacks = np.concatenate([overload[:, None], excess], axis=1)
        room_mw, rows = self._room_mw(limits, shared, fixed_mw), [self._row]
        at_once = 1 + _ENTRIES_AT_ONCE // fixed_mw.shape[1]
        for part in (slice(first, first + at_once) for first in range(0, len(limits), at_once)):
            ptdf = limits["direction"][part, None] * self._ptdf[shared[part]]
            coefficient, column = offers_on(limits["block"][part], ptdf)
            coefficient = np.concatenate([coefficient, np.full(slacks[part].shape, -1.0)], axis=1)
            column = np.concatenate([column, slacks[part]], axis=1)
            no_floor = np.full(len(column), -np.inf)
            rows.append(self._program.dense_rows(coefficient, column, no_floor, room_mw[part]))
        self._limits, self._row = _joined(self._limits, limits), np.concatenate(rows)
        self._shared = np.concatenate([self._shared, shared])
        self._excess = np.concatenate([self._excess, excess])
        return True

    def relimit(self, given: LineLimits, fixed_mw: Floats) -> None:
        """Change the limits and the widths of their segments, but no price."""
        self._given = given
        width_mw, _ = given.segments(self._limits["block"], self._limits["line"])
        self._program.bound_columns(self._excess, 0, width_mw)
        self.rebound(fixed_mw)

    def rebound(self, fixed_mw: Floats) -> None:
        room_mw = self._room_mw(self._limits, self._shared, fixed_mw)
        self._program.bound_rows(self._row, -np.inf, room_mw)

    def entries(self, block: Ints, flows_of: Callable[[Floats], Floats]) -> tuple[Floats, Ints]:
        """The coefficients and rows of new columns. `flows_of` gives their flows for any PTDFs."""
        if not len(self._limits):
            return np.zeros((len(block), 0)), np.zeros((len(block), 0), dtype=np.int64)
        order = np.argsort(self._limits["block"], kind="stable")
        rank = _rank(its_block := self._limits["block"][order])
        by_block = np.full((len(self._networks), rank.max() + 1), NONE)
        by_block[its_block, rank] = order
        place = by_block[block]
        flows = flows_of(self._ptdf)[self._shared[place], np.arange(len(block))[:, None]]
        rows = np.where(place == NONE, NONE, self._row[place])
        return self._limits["direction"][place] * flows, rows

    def in_block(self, block: int, fixed_mw: Floats) -> tuple[Floats, Floats, Floats]:
        """A block's rows: coefficients on injections and on `insecure_columns`, and bounds."""
        here = self._limits["block"] == block
        limits, shared = self._limits[here], self._shared[here]
        lines = np.arange(len(self.insecure_columns(block)))
        overload = (limits["line"][:, None] == lines) & (limits["lost"] != NO_CONTINGENCY)[:, None]
        ptdf = limits["direction"][:, None] * self._ptdf[shared]
        return ptdf, -1.0 * overload, self._room_mw(limits, shared, fixed_mw)

    def insecure_columns(self, block: int) -> Ints:
        return np.asarray(self._overload[block, : None if self._given.security else 0])

    def open_insecure(self, block: Ints, wanted: Bools) -> None:
        """Make sure of those columns for some lines of each of some blocks."""
        which, line = np.nonzero(wanted)
        self._open_overload(block[which], line)

    def price(self) -> Floats | float:
        """The congestion part of the LMP, by block and bus."""
        dual = self._program.dual(self._row) * self._limits["direction"]
        if not dual.any():
            return 0.0
        blocks, places = len(self._networks), len(self._ptdf)
        weight = np.bincount(self._limits["block"] * places + self._shared, dual, blocks * places)
        weight = weight.reshape(blocks, places)
        used = weight.any(axis=0)
        return np.asarray(weight[:, used] @ self._ptdf[used])

    def insecure_mw(self) -> Floats | None:
        """The post-contingency overload that the last solution pays for, by block and line."""
        return self._program.value(self._overload).clip(0) if self._given.security else None

    def cost_usd(self) -> Floats:
        """Each block's cost of flow above limits."""
        block, value = self._limits["block"], self._program.value
        _, slope = self._given.segments(block, self._limits["line"])
        usd = np.bincount(block, (value(self._excess) * slope).sum(axis=1), len(self._networks))
        return np.asarray(usd + self._penalty_factor * value(self._overload).sum(axis=1))

    def nearly_binding(self, injection_mw: Floats, flow_mw: Floats) -> Limits:
        limits = self._limits
        loading_mw = limits["direction"] * self._flow_mw(limits, self._shared, injection_mw)
        near = loading_mw > _NEAR_SHARE * self._most_mw(limits)
        after = limits[near & (limits["lost"] != NO_CONTINGENCY)]
        return _joined(_nearly_reached(flow_mw, self._given.limit_mw), after)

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
        return np.asarray(found[np.lexsort((found["contingency"], found["line"], found["step"]))])

    @property
    def _penalty_factor(self) -> float:
        return self._given.security.usd_per_mwh * STEP_H if self._given.security else 0.0

    def _share_ptdf(self, limits: Limits) -> Ints:
        """Each limit's place among the shared PTDFs, which grow as needed."""
        keys = [(self._networks[block], line, lost) for block, line, lost, _ in limits.tolist()]
        if new := [key for key in dict.fromkeys(keys) if key not in self._places]:
            rows = np.array([network.monitored(line, lost) for network, line, lost in new])
            self._places |= {key: n for n, key in enumerate(new, len(self._places))}
            self._ptdf = np.concatenate([self._ptdf, rows[:, :-1]])
            self._circulating_mw = np.concatenate([self._circulating_mw, rows[:, -1]])
        return np.array([self._places[key] for key in keys], dtype=np.int64)

    def _slack_columns(self, limits: Limits) -> tuple[Ints, Ints]:
        """For each new row: its post-contingency overload, or else its segments of excess."""
        block, line, after = limits["block"], limits["line"], limits["lost"] != NO_CONTINGENCY
        self._open_overload(block[after], line[after])
        width_mw, slope = self._given.segments(block, line)
        excess = np.full(slope.shape, NONE)
        if (exists := ~after[:, None] & ((width_mw > 0) | (slope > 0))).any():
            usd = slope * self._weight[block, None]
            excess[exists] = self._program.free_columns(usd[exists], width_mw[exists])
        return np.where(after, self._overload[block, line], NONE), excess

    def _open_overload(self, block: Ints, line: Ints) -> None:
        lacking = np.zeros(self._overload.shape, dtype=bool)
        lacking[block, line] = self._overload[block, line] == NONE
        if len(blocks := lacking.nonzero()[0]):
            usd = self._penalty_factor * self._weight[blocks]
            self._overload[lacking] = self._program.free_columns(usd, np.full(len(usd), np.inf))

    def _most_mw(self, limits: Limits) -> Floats:
        where, security = (limits["block"], limits["line"]), self._given.security
        emergency_mw = security.emergency_mw[where] if security else np.inf
        return np.where(limits["lost"] == NO_CONTINGENCY, self._given.limit_mw[where], emergency_mw)

    def _flow_mw(self, limits: Limits, shared: Ints, injection_mw: Floats) -> Floats:
        driven_mw = (injection_mw @ self._ptdf.T)[limits["block"], shared]
        return np.asarray(driven_mw + self._circulating_mw[shared])

    def _room_mw(self, limits: Limits, shared: Ints, fixed_mw: Floats) -> Floats:
        """What the fixed injections leave of each limit."""
        taken_mw = limits["direction"] * self._flow_mw(limits, shared, fixed_mw)
        return np.asarray(self._most_mw(limits) - taken_mw)

    def _new(self, limits: Limits) -> Limits:
        return limits.compress([limit not in self._known for limit in limits.tolist()])


def _joined(some: Limits, more: Limits) -> Limits:
    """NumPy takes longer to compare the fields of records than to join them as integers."""
    return np.concatenate([some.view(np.int64), more.view(np.int64)]).view(_LIMIT)


def _rank(sorted_block: Ints) -> Ints:
    """Each entry's place among those of its block."""
    return np.arange(len(sorted_block)) - np.searchsorted(sorted_block, sorted_block)
