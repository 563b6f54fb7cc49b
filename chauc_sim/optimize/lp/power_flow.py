"""DC power flow inside a live linear program, shared by the SCUC and the SCED.

Few line limits ever bind and few slacks are ever used. So a limit gets its row only once it is
violated (constraint generation), and an offer its column only once the LMP makes it worth taking
(column generation).
"""

from collections.abc import Sequence
from functools import partial

import attrs
import numpy as np
from numpy.typing import ArrayLike

from chauc_sim.grid.network import Network
from chauc_sim.grid.operation import BindingLimits
from chauc_sim.optimize.lp.limit_rows import LimitRows, Limits, LineLimits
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
    far_bus: Ints | None = None
    far_mw_per_unit: ArrayLike = 0.0


@attrs.frozen(eq=False)
class Hints:
    """The limits that nearly bind, and the entries of each offer that are nearly worth taking."""

    limits: Limits
    offers: dict[str, Bools]


def most_gainful(gain_usd_per_mw: Floats, most: int) -> Bools:
    """In each row, up to `most` of the entries that gain anything, and any that tie with them."""
    chosen = gain_usd_per_mw > _TOLERANCE_USD_PER_MW
    if np.count_nonzero(chosen) > most and chosen.sum(axis=1).max() > most:
        chosen &= gain_usd_per_mw >= np.partition(gain_usd_per_mw, -most)[:, -most, None]
    return chosen


class PowerFlow:
    """Balances and line limits for several blocks: periods, or the outcomes of one period.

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
        self._solved: tuple[int, dict[str, Floats]] = -1, {}

        # The entries of all the offers stand side by side.
        self._bus = np.concatenate([offer.bus for offer in offers.values()])
        self._far_bus, self.entries = self._bus.copy(), len(self._bus)
        self._mw, self._far_mw = np.zeros((2, self.entries))
        self._usd, self._capacity = np.empty((2, len(networks), self.entries))
        self._column: Ints = np.empty(self._usd.shape, np.int64)
        self._part: dict[str, slice] = {}
        first = 0
        for name, offer in offers.items():
            self._part[name] = part = slice(first, first := first + len(offer.bus))
            self._mw[part], self._usd[:, part] = offer.mw_per_unit, offer.usd_per_unit
            self._capacity[:, part], self._column[:, part] = offer.capacity, offer.columns
            if offer.far_bus is not None:
                self._far_bus[part], self._far_mw[part] = offer.far_bus, offer.far_mw_per_unit
        self._has_far_ends = bool(self._far_mw.any())
        self._in_program = np.nonzero(self._column != NONE)

        # Each island of each block has a balance. `_balance` numbers them, by block and bus.
        islands = np.array([0, *(network.islands for network in networks)]).cumsum()
        self._balance = np.array([network.island for network in networks]) + islands[:-1, None]
        self._block_of_balance = np.arange(len(networks)).repeat(np.diff(islands))
        self._balance_row = self._add_balances(last_resort)
        # Others' rows on the offers of one block: the block, the row and the coefficients of each.
        none = np.zeros(0, np.int64)
        self._more: tuple[Ints, Ints, Floats] = none, none, np.zeros((0, self.entries))

    def _add_balances(self, last_resort: float) -> Ints:
        """In each block and island, the offers and the fixed injections sum to zero."""
        block, demand_mw = self._block_of_balance, self._demand_mw()
        usd, no_limit = np.full(2 * len(block), last_resort), np.full(2 * len(block), np.inf)
        self._unmet = self._program.free_columns(usd, no_limit).reshape(-1, 2)
        inside = self._balance[block] == np.arange(len(block))[:, None]
        coefficient, column = self._offers_on(block, inside)
        coefficient = np.concatenate([coefficient, np.array([[1.0, -1.0]] * len(block))], axis=1)
        column = np.concatenate([column, self._unmet], axis=1)
        return self._program.dense_rows(coefficient, column, demand_mw, demand_mw)

    def update(self, fixed_mw: Floats, capacities: dict[str, Floats]) -> None:
        """Change the fixed injections, and the capacities of some offers."""
        self._fixed_mw = fixed_mw
        for name, capacity in capacities.items():
            self.resize(name, capacity)
        demand_mw = self._demand_mw()
        self._program.bound_rows(self._balance_row, demand_mw, demand_mw)
        self.limits.rebound(fixed_mw)

    def resize(self, name: str, capacity: Floats) -> None:
        old = self._capacity[:, self._part[name]]
        changed = np.where(old == capacity, NONE, self.columns(name))
        self._program.bound_columns(changed, 0.0, capacity)
        old[:] = capacity

    def relimit(self, limits: LineLimits) -> None:
        """Change the line limits. A normal one that is finite must stay so."""
        self.limits.relimit(limits, self._fixed_mw)

    def solve(self, cutoff_usd: float = np.inf) -> None:
        """Solve, adding rows and columns until the answer is that of the whole model.

        It stops short if the cost is then sure to be at least the cutoff.
        """
        while True:
            self._program.solve()
            opened = self.add_priced_columns()
            if not opened and self._program.objective >= cutoff_usd:
                return
            if not (self.limit_violations() or opened):
                return

    def unmet_mw(self) -> float:
        """How far the last solution is from balancing."""
        return float(self._program.value(self._unmet).sum())

    def add_priced_columns(self, most: int | None = None) -> bool:
        """Give columns to the offers that the last prices make worth taking. True if any.

        `most` limits them to the best few of each block.
        """
        gain_usd = self._gain_usd()
        if most is None:
            return self._open(gain_usd > _TOLERANCE_USD_PER_MW)
        closed = (self._column == NONE) & (self._capacity > 1e-9)
        return self._open(most_gainful(gain_usd * closed, most))

    def limit_violations(self) -> bool:
        """Give rows to the limits that the last solution breaks. True if any."""
        broken = self.limits.violated(self.flow_mw())
        return self.limits.add(broken, self._fixed_mw, self._offers_on)

    def watch(self, limits: Limits) -> None:
        """Enforce from the start some limits that mattered in a like program."""
        self.limits.add(self.limits.enforceable(limits), self._fixed_mw, self._offers_on)

    def open(self, *names: str) -> None:
        """Give columns now to the named offers."""
        wanted = np.zeros(self._column.shape, dtype=bool)
        for name in names:
            wanted[:, self._part[name]] = True
        self._open(wanted)

    def start_from(self, hints: Hints) -> None:
        """Take on the limits, and the entries of offers of the same name, of a like program."""
        wanted = np.zeros(self._column.shape, dtype=bool)
        for name in self._part.keys() & hints.offers.keys():
            wanted[:, self._part[name]] = hints.offers[name]
        self._open(wanted)
        self.watch(hints.limits)

    def nearly_binding(self) -> Limits:
        return self.limits.nearly_binding(self._injection_mw(), self.flow_mw())

    def hints(self, near_usd_per_mw: float = _NEAR_USD_PER_MW) -> Hints:
        """What a like program should start with, going by the last solution."""
        near = self._gain_usd() > -near_usd_per_mw
        offers = {name: near[:, part] for name, part in self._part.items()}
        return Hints(self.nearly_binding(), offers)

    def in_block(self, block: int) -> tuple[Ints, Floats]:
        """The column and the capacity of every entry of every offer."""
        return self._column[block], self._capacity[block]

    def rows_in_block(self, block: int) -> Rows:
        """Its balances and limits, on every entry and then on each post-contingency overload."""
        balances = np.flatnonzero(self._block_of_balance == block)
        inside = 1.0 * (self._balance[block] == balances[:, None])
        ptdf, overload, room_mw = self.limits.in_block(block, self._fixed_mw)
        offers = self._by_entry(np.concatenate([inside, ptdf]))
        overload = np.concatenate([np.zeros((len(inside), overload.shape[1])), overload])
        return Rows(
            np.concatenate([offers, overload], axis=1),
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
            injection_mw, topologies = self._injection_mw(), self.limits.topologies
            known["flow"] = np.empty((len(injection_mw), len(topologies[0][0].from_bus)))
            for network, blocks in topologies:
                known["flow"][blocks] = network.flow_mw(injection_mw[blocks])
        return known["flow"]

    def price(self) -> Floats:
        """The locational marginal price (LMP) in the program's own units, by block and bus."""
        if "price" not in (known := self._of_last_solve()):
            energy = self._program.dual(self._balance_row)[self._balance]
            known["price"] = energy + self.limits.price()
        return known["price"]

    def cost_usd(self) -> Floats:
        """Each block's cost of offers and of flow above limits."""
        at = self._in_program
        usd = self._usd[at] * self._program.value(self._column[at])
        return np.asarray(np.bincount(at[0], usd, len(self._usd)) + self.limits.cost_usd())

    def binding(self) -> BindingLimits:
        return self.limits.binding(self._injection_mw())

    def _of_last_solve(self) -> dict[str, Floats]:
        if self._solved[0] != self._program.solves:
            self._solved = self._program.solves, {}
        return self._solved[1]

    def _injection_mw(self) -> Floats:
        if "injection" not in (known := self._of_last_solve()):
            (block, entry), (blocks, buses) = self._in_program, self._fixed_mw.shape
            taken, first = self._program.value(self._column[block, entry]), block * buses
            mw = np.bincount(first + self._bus[entry], taken * self._mw[entry], blocks * buses)
            if self._has_far_ends:
                mw += np.bincount(
                    first + self._far_bus[entry], taken * self._far_mw[entry], len(mw)
                )
            known["injection"] = self._fixed_mw + mw.reshape(blocks, buses)
        return known["injection"]

    def _by_entry(self, by_bus: Floats | Bools, entry: Ints | slice = slice(None)) -> Floats:
        """Prices or PTDFs, with buses along the last axis, as those of a unit of each entry."""
        values = by_bus.take(self._bus[entry], axis=1) * self._mw[entry]
        if self._has_far_ends:
            values += by_bus.take(self._far_bus[entry], axis=1) * self._far_mw[entry]
        return np.asarray(values)

    def _gain_usd(self) -> Floats:
        """The reduced cost of each entry, with its sign turned."""
        gain_usd = self._by_entry(self.price()) - self._usd
        block, row, matrix = self._more
        if len(row) and len(binds := np.flatnonzero(self._program.dual(row))):
            in_block = block[binds] == np.arange(len(gain_usd))[:, None]
            gain_usd += (self._program.dual(row[binds]) * in_block) @ matrix[binds]
        return np.asarray(gain_usd)

    def _open(self, wanted: Bools) -> bool:
        place = np.flatnonzero(wanted & (self._column == NONE))
        if not len(place := place[self._capacity.take(place) > 1e-9]):
            return False
        block, entry = np.divmod(place, self.entries)
        near, far = (self._balance[block, bus[entry]] for bus in (self._bus, self._far_bus))
        mw, far_mw = self._mw[entry], self._far_mw[entry]
        flows, limit_row = self.limits.entries(block, partial(self._by_entry, entry=entry))
        its_block, row, matrix = self._more
        # Both ends of a link may lie in one island, and a column has one entry in a row.
        coefficients = mw + far_mw * (near == far), far_mw * (near != far), flows, matrix.T[entry]
        other_row = np.where(its_block == block[:, None], row, NONE)
        rows = self._balance_row[near], self._balance_row[far], limit_row, other_row
        self._column[block, entry] = self._program.columns_in_rows(
            self._usd[block, entry],
            self._capacity[block, entry],
            (np.column_stack(coefficients), np.column_stack(rows)),
        )
        self._in_program = np.divmod(np.flatnonzero(self._column != NONE), self.entries)
        return True

    def _offers_on(self, block: Ints, by_bus: Floats | Bools) -> tuple[Floats, Ints]:
        """The terms of the offers in some rows, each given by its block and its PTDFs."""
        live = (self._column != NONE).any(axis=0).nonzero()[0]
        return self._by_entry(by_bus, live), self._column[:, live][block]

    def _demand_mw(self) -> Floats:
        return -np.bincount(self._balance.ravel(), self._fixed_mw.ravel()).astype(float)
