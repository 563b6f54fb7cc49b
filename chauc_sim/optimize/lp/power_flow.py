"""The network inside a live linear program, shared by the day-ahead and the balancing models.

Few line limits ever bind and few slacks are ever used, so a limit gets its row only once it is
violated, and an offer gets its column only once its price makes it worth taking.
"""

from collections.abc import Sequence
from typing import Any

import attrs
import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from chauc_sim.grid.network import Network
from chauc_sim.grid.operation import BindingLimits
from chauc_sim.optimize.lp.limit_rows import LimitRows, Limits, LineLimits, limits_of
from chauc_sim.optimize.lp.live_program import NONE, Program, Term
from chauc_sim.optimize.lp.mir import Rows
from chauc_sim.support.arrays import Bools, Floats, Ints

_NEAR_USD_PER_MW = 8.0
_TOLERANCE_USD_PER_MW = 1e-6


@attrs.frozen(eq=False)
class Offer:
    """Megawatts at some buses. `columns` names any that exist already, by block and entry.

    An entry may also act at a `far_bus`, as a link does.
    """

    bus: Ints
    mw_per_unit: ArrayLike
    usd_per_unit: ArrayLike = 0.0
    capacity: ArrayLike = 0.0
    columns: ArrayLike = NONE
    far_bus: Ints = attrs.field(default=attrs.Factory(lambda self: self.bus, takes_self=True))
    far_mw_per_unit: ArrayLike = 0.0


@attrs.frozen(eq=False)
class Hints:
    """The limits that nearly bind, and the entries of each offer that are nearly worth taking."""

    limits: Limits
    offers: dict[str, Bools]


class PowerFlow:
    """Balances and line limits for several blocks: the steps of a day, or the outcomes of a step.

    `last_resort` prices a balance that no offer meets, so that the program is always feasible
    and its prices show which offers to add.
    """

    def __init__(
        self,
        program: Program,
        networks: Sequence[Network],
        offers: dict[str, Offer],
        fixed_mw: Floats,
        limits: LineLimits,
        last_resort: float,
    ) -> None:
        self._program, self._fixed_mw = program, fixed_mw
        self.limits = LimitRows(program, networks, limits)
        self._island = np.array([network.island for network in networks])
        self._solved: tuple[int, dict[str, Floats]] = -1, {}

        ends = np.cumsum([len(offer.bus) for offer in offers.values()])
        self._part = {
            n: slice(e - len(offers[n].bus), e) for n, e in zip(offers, ends, strict=True)
        }
        self._usd, capacity, columns = (
            _side_by_side(offers, field, len(networks))
            for field in ("usd_per_unit", "capacity", "columns")
        )
        self._capacity: Floats = 1.0 * capacity
        self._column: Ints = columns.astype(np.int64)
        # By entry, and then by its two ends.
        self._bus, self._mw = (
            np.column_stack([_side_by_side(offers, far + field, 1)[0] for far in ("", "far_")])
            for field in ("bus", "mw_per_unit")
        )
        starts = 2 * np.arange(len(self._bus) + 1)
        self._injects: Any = sparse.csr_array(
            (1.0 * self._mw.ravel(), self._bus.flatten(), starts), (ends[-1], fixed_mw.shape[1])
        )
        self._injects.eliminate_zeros()
        self._to_buses, self._far = self._injects.T, np.flatnonzero(self._mw[:, 1])
        self._balance_row = self._balances(last_resort)
        self.entries = len(self._bus)
        # Others' rows on the offers of one block: the block, the row and the coefficients of each.
        none = np.zeros(0, np.int64)
        self._more: tuple[Ints, Ints, Floats] = none, none, np.zeros((0, self.entries))

    def _balances(self, last_resort: float) -> Ints:
        """In each block and island, the offers and the fixed injections sum to zero."""
        islands = np.arange(self._island.max() + 1)
        exists = islands <= self._island.max(axis=1, keepdims=True)
        self._unmet = self._program.columns(np.stack([exists, exists], axis=-1), last_resort)
        live = np.flatnonzero((self._column != NONE).any(axis=0))
        inside = self._island[:, None, self._bus[live]] == islands[:, None, None]
        demand_mw = self._island_demand_mw()
        return self._program.rows(
            exists,
            ((inside * self._mw[live]).sum(axis=-1), self._column[:, None, live]),
            ([1, -1], self._unmet),
            lower=demand_mw,
            upper=demand_mw,
        )

    def update(self, fixed_mw: Floats, capacities: dict[str, Floats]) -> None:
        """Change the fixed injections, and the capacities of some offers."""
        self._fixed_mw = fixed_mw
        for name, capacity in capacities.items():
            self._capacity[:, self._part[name]] = capacity
            self._program.bound_columns(self.columns(name), 0.0, capacity)
        demand_mw = self._island_demand_mw()
        self._program.bound_rows(self._balance_row, demand_mw, demand_mw)
        self.limits.rebound(fixed_mw)

    def relimit(self, limit_mw: Floats, emergency_mw: Floats) -> None:
        """Change the line limits. One that is finite must stay so."""
        self.limits.relimit(limit_mw, emergency_mw)
        self.limits.rebound(self._fixed_mw)

    def solve(self, *others: "PowerFlow") -> None:
        """Solve, adding rows and columns until the answer is that of the whole model.

        `others` are more networks in the same program.
        """
        self._program.solve()
        while any([grew for flow in (self, *others) for grew in flow._grow()]):  # noqa: C419
            self._program.solve()

    def _grow(self) -> tuple[bool, bool]:
        return self.add_priced_columns(), self.limit_violations()

    def unmet_mw(self) -> float:
        """How far the last solution is from balancing."""
        return float(self._program.value(self._unmet).sum())

    def add_priced_columns(self) -> bool:
        """Give columns to the offers that the last prices make worth taking. True if any."""
        return self._open(self._gain_usd() > _TOLERANCE_USD_PER_MW)

    def limit_violations(self) -> bool:
        """Give rows to the limits that the last solution breaks. True if any."""
        return self.limits.add(self.limits.violated(self.flow_mw()), self._fixed_mw, self._term)

    def watch(self, limits: Limits) -> None:
        """Enforce from the start some limits that mattered in a like program."""
        self.limits.add(self.limits.enforceable(limits), self._fixed_mw, self._term)

    def expect(self, bound: BindingLimits) -> None:
        self.watch(limits_of(bound["step"], bound["line"], bound["contingency"], bound["flow_mw"]))

    def open(self, *names: str, hints: Hints | None = None) -> None:
        """Give columns now to the named offers, or to the hinted part of them."""
        wanted = np.zeros(self._column.shape, dtype=bool)
        for name in names:
            wanted[:, self._part[name]] = hints.offers[name] if hints else True
        self._open(wanted)

    def hints(self) -> Hints:
        """What a like program should start with, going by the last solution."""
        near = self._gain_usd() > -_NEAR_USD_PER_MW
        tempting = {name: near[:, part] for name, part in self._part.items()}
        return Hints(self.limits.nearly_binding(self._injection_mw(), self.flow_mw()), tempting)

    def in_block(self, block: int) -> tuple[Ints, Floats]:
        """The column and the capacity of every entry of every offer."""
        return self._column[block], self._capacity[block]

    def rows_in_block(self, block: int) -> Rows:
        """Its balances and limits, on every entry and then on what each line is insecure by."""
        island = self._island[block]
        inside = 1.0 * (island == np.arange(island.max() + 1)[:, None])
        factors, insecure, room_mw = self.limits.in_block(block, self._fixed_mw)
        offers = (self._injects @ np.vstack([inside, factors]).T).T
        return Rows(
            np.hstack([offers, np.pad(insecure, ((len(inside), 0), (0, 0)))]),
            np.append(-inside @ self._fixed_mw[block], room_mw),
            np.arange(len(offers)) < len(inside),
        )

    def add_rows(self, block: Ints, matrix: Floats, more: Sequence[Term], upper: Floats) -> Ints:
        """Rows on the entries of one block each. Columns that are opened later join them."""
        every = np.ones(len(block), dtype=bool)
        rows = self._program.rows(every, (matrix, self._column[block]), *more, upper=upper)
        old = self._more
        self._more = np.append(old[0], block), np.append(old[1], rows), np.vstack([old[2], matrix])
        return rows

    def columns(self, name: str) -> Ints:
        return self._column[:, self._part[name]]

    def taken(self, name: str) -> Floats:
        """How much of an offer is used, by block and entry."""
        return self._program.value(self.columns(name))

    def flow_mw(self) -> Floats:
        if "flow" not in (known := self._of_last_solve()):
            injection_mw = self._injection_mw()
            known["flow"] = np.zeros(
                (len(injection_mw), len(self.limits.topologies[0][0].from_bus))
            )
            for network, blocks in self.limits.topologies:
                known["flow"][blocks] = network.flow_mw(injection_mw[blocks])
        return known["flow"]

    def price(self) -> Floats:
        """What one more MW is worth, by block and bus."""
        if "price" not in (known := self._of_last_solve()):
            by_island = self._program.dual(self._balance_row)
            known["price"] = np.take_along_axis(by_island, self._island, 1) + self.limits.price()
        return known["price"]

    def cost_usd(self) -> Floats:
        """Each block's cost of offers and of flow above limits."""
        offers_usd = (self._usd * self._program.value(self._column)).sum(axis=1)
        return np.asarray(offers_usd + self.limits.cost_usd(self.flow_mw()))

    def binding(self) -> BindingLimits:
        return self.limits.binding(self._injection_mw())

    def _of_last_solve(self) -> dict[str, Floats]:
        if self._solved[0] != self._program.solves:
            self._solved = self._program.solves, {}
        return self._solved[1]

    def _injection_mw(self) -> Floats:
        offered_mw = self._to_buses @ self._program.value(self._column).T
        return np.asarray(self._fixed_mw + offered_mw.T)

    def _gain_usd(self) -> Floats:
        price = self.price()
        gain_usd = price.take(self._bus[:, 0], axis=1) * self._mw[:, 0] - self._usd
        if len(far := self._far):
            gain_usd[:, far] += price[:, self._bus[far, 1]] * self._mw[far, 1]
        block, row, matrix = self._more
        if len(row) and len(binds := np.flatnonzero(self._program.dual(row))):
            dual = self._program.dual(row[binds]) * (
                block[binds] == np.arange(len(gain_usd))[:, None]
            )
            gain_usd += dual @ matrix[binds]
        return np.asarray(gain_usd)

    def _open(self, wanted: Bools) -> bool:
        block, entry = np.nonzero(wanted & (self._column == NONE) & (self._capacity > 1e-9))
        if not len(block):
            return False
        balance_row = self._balance_row[
            block[:, None], self._island[block[:, None], self._bus[entry]]
        ]
        mw, one_island = self._mw[entry], balance_row[:, 0] == balance_row[:, 1]
        mw = np.where(one_island[:, None], mw @ [[1.0, 0.0], [1.0, 0.0]], mw)
        used, which = np.unique(entry, return_inverse=True)
        flows, limit_row = self.limits.entries(block, which, self._injects[used])
        its_block, row, matrix = self._more
        other_row = np.where(its_block == block[:, None], row, NONE)
        self._column[block, entry] = self._program.columns_in_rows(
            self._usd[block, entry],
            self._capacity[block, entry],
            (
                np.hstack([mw, flows, matrix.T[entry]]),
                np.hstack([balance_row, limit_row, other_row]),
            ),
        )
        return True

    def _term(self, block: Ints, factors: Floats) -> Term:
        """What the offers add to some flows, each given by its block and its shift factors."""
        live = np.flatnonzero((self._column != NONE).any(axis=0))
        return (self._injects @ factors.T)[live].T, self._column[block[:, None], live]

    def _island_demand_mw(self) -> Floats:
        blocks, islands = len(self._island), self._island.max() + 1
        place = self._island + islands * np.arange(blocks)[:, None]
        total_mw = np.bincount(place.ravel(), self._fixed_mw.ravel(), blocks * islands)
        return np.asarray(-total_mw.reshape(blocks, islands), dtype=float)


def _side_by_side(offers: dict[str, Offer], field: str, blocks: int) -> Any:
    """One field of all the offers, by block and entry."""
    parts = [(np.asarray(getattr(offer, field)), len(offer.bus)) for offer in offers.values()]
    return np.hstack([values + np.zeros((blocks, count), values.dtype) for values, count in parts])
