"""The restricted master problem of a Dantzig-Wolfe decomposition by unit.

See Dantzig and Wolfe (1960), doi:10.1287/opre.8.1.101. Each unit follows a convex combination of
commitment patterns. It has a base pattern, and a weight w for each pattern generated so far:

    u[t] = base[t] + sum of w (pattern[t] - base[t])               its status
    q[t] <= base's capacity[t] + sum of w (change in capacity)     a capacity row for each segment
    sum of w <= 1                                                  its convexity row

Other modules write their rows on the original variables `u` and `q`, and this one substitutes the
weights. HiGHS gets a capacity row only where some pattern changes the capacity. Most units never
leave their base, so the program is far smaller than the compact formulation, and at least as tight.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from chauc_sim.optimize.commitment.pricing_problem import Paths, PricingProblem
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.lp.live_program import NONE, Packed, Program
from chauc_sim.support.arrays import Bools, Floats, Ints


class Entries(NamedTuple):
    """Entries of a sparse matrix. A `vector` is a row or a column, and `index_in` a place in it."""

    vector: Ints
    index_in: Ints
    coefficient: Floats

    def joined(self, more: "Entries") -> "Entries":
        return Entries(
            np.append(self.vector, more.vector),
            np.append(self.index_in, more.index_in),
            np.append(self.coefficient, more.coefficient),
        )


_NO_ENTRIES = Entries(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))


class UnitProgram(Program):
    """A program in the units' statuses `u` and their outputs by segment `q`, both by step."""

    u: Ints
    q: Ints
    reserve_limits: Sequence[Ints] = ()

    def __init__(self, fleet: Fleet, segments: Segments) -> None:
        super().__init__()
        self._fleet, self._segments = fleet, segments

    @cached_property
    def q_by_unit(self) -> Ints:
        unit = self._segments.unit
        rank = np.arange(len(unit)) - np.searchsorted(unit, unit)
        columns = np.full((*self.u.shape, rank.max(initial=0) + 1), NONE)
        columns[:, unit, rank] = self.q
        return columns

    def on(self) -> Floats:
        return self.value(self.u).clip(0, 1)

    def above_mw(self) -> Floats:
        """Each unit's output above its minimum."""
        return self._segments.by_unit(self.value(self.q)).clip(0, self._fleet.range_mw * self.on())


class RestrictedMaster(UnitProgram):
    def __init__(
        self,
        fleet: Fleet,
        segments: Segments,
        pricing: PricingProblem,
        base: Bools,
        with_reserve_limits: bool,
    ) -> None:
        """`base` is a pattern for each unit, as units by steps.

        `with_reserve_limits` adds variables for the two limits of `segments.headroom_and_ramp`.
        """
        super().__init__(fleet, segments)
        self._pricing, self._base = pricing, base
        units, steps = base.shape
        self.u = np.arange(steps * units).reshape(steps, units)
        self.reserve_limits = (
            [self.u + n * self.u.size for n in (1, 2)] if with_reserve_limits else []
        )
        first = self.u.size * (1 + len(self.reserve_limits))
        self.q = first + np.arange(segments.usd_per_mw.size).reshape(steps, -1)
        self._first_column = size = first + self.q.size
        self._cost = np.zeros(size)
        self._cost[self.u], self._cost[self.q] = segments.min_usd, segments.usd_per_mw

        # The rows' coefficients on u and q, and what each column of HiGHS adds to u and q.
        self._original = self._substitution = _NO_ENTRIES
        self._by_variable: Any = None

        self.unit, self.pattern = np.arange(units), base
        self._switch_usd = np.array([pricing.cost_usd(i, base[i]) for i in range(units)])
        self._weight_column = np.full(units, NONE)
        self._allowed = np.ones(units, dtype=bool)
        self._known = {(i, base[i].tobytes()) for i in range(units)}
        self._convexity_row = np.full(units, NONE)
        self.weight, self._net_usd = np.ones(units), self._cost
        self._base_mw = pricing.capacity_mw(self.unit, base)[2].T
        self._capacity_row = np.full(self.q.shape, NONE)
        self._q_column = np.full(self.q.shape, NONE)

        variables, self._base_values = self._set_by(self.unit, base)
        fixed_usd = (self._cost[variables] * self._base_values).sum() + self._switch_usd.sum()
        constant, given = self.columns([True], fixed_usd, 1, 1) - size, self._base_values != 0
        column = constant.repeat(given.sum())
        self._substitution = Entries(column, variables[given], self._base_values[given])
        self._add_outputs(self._base_mw > 0, self._base_mw)

    def add(self, units: Ints, patterns: Bools) -> bool:
        """Give each of some patterns a weight. True if any is new."""
        units, patterns = self._unknown(units, patterns)
        if not len(units):
            return False
        switch_usd = np.array(
            [self._pricing.cost_usd(i, p) for i, p in zip(units, patterns, strict=True)]
        )
        columns = self._add_substituted(
            extra_usd=(switch_usd - self._switch_usd[units]).sum(axis=1),
            upper=np.ones(len(units)),
            own=self._in_own_rows(units, patterns),
            substitution=self._change_from_base(units, patterns),
        )
        self.unit = np.concatenate([self.unit, units])
        self.pattern = np.vstack([self.pattern, patterns])
        self._switch_usd = np.vstack([self._switch_usd, switch_usd])
        self._weight_column = np.concatenate([self._weight_column, columns])
        self._allowed = np.concatenate([self._allowed, np.ones(len(units), dtype=bool)])
        return True

    def _unknown(self, units: Ints, patterns: Bools) -> tuple[Ints, Bools]:
        """The patterns that are new, each once. From now on they count as known."""
        keys = (
            (int(unit), pattern.tobytes()) for unit, pattern in zip(units, patterns, strict=True)
        )
        place = {key: n for n, key in enumerate(keys)}
        new = [n for key, n in place.items() if key not in self._known]
        self._known.update(place)
        return units[new], patterns[new]

    def _change_from_base(self, units: Ints, patterns: Bools) -> Entries:
        """What the weight of each pattern adds to the variables that patterns decide."""
        variables, values = self._set_by(units, patterns)
        change = values - self._base_values[units]
        changed = np.nonzero(change)
        return Entries(changed[0], variables[changed], change[changed])

    def _in_own_rows(self, units: Ints, patterns: Bools) -> Entries:
        """Each weight's entries in its unit's capacity and convexity rows, made if need be."""
        pattern, segment, capacity_mw = self._pricing.capacity_mw(units, patterns)
        change_mw = capacity_mw - self._base_mw.T[segment]
        changed, step = np.nonzero(np.abs(change_mw) > 1e-9)
        self._add_rows_for(units, step, segment[changed])
        capacity_row = self._capacity_row[step, segment[changed]]
        in_capacity = Entries(pattern[changed], capacity_row, -change_mw[changed, step])
        every = np.arange(len(units))
        return in_capacity.joined(Entries(every, self._convexity_row[units], np.ones(len(units))))

    def restrict(self, lower: Bools, upper: Bools) -> bool:
        """Allow only the patterns within bounds on the statuses. False if a unit has none."""
        self._pricing.restrict(lower, upper)
        on, units = self.pattern.T, len(self._base)
        allowed = np.asarray(
            ((on >= lower[:, self.unit]) & (on <= upper[:, self.unit])).all(axis=0)
        )
        uncovered = np.flatnonzero(np.bincount(self.unit, allowed, units) == 0)
        if len(uncovered):
            paths = self.price()
            if np.isinf(paths.best_usd).any():
                return False
            self.add(uncovered, self._pricing.best(paths, uncovered))
            allowed = np.concatenate([allowed, np.ones(len(uncovered), dtype=bool)])
        changed = allowed != self._allowed
        self._allowed = allowed
        self.bound_columns(self._weight_column[changed], 0, allowed[changed])
        self.bound_rows(self._convexity_row, np.where(allowed[:units], -np.inf, 1), 1)
        return True

    def solve(self, ceiling: float = np.inf) -> bool:
        optimal = super().solve(ceiling)
        column, variable, coefficient = self._substitution
        variables = np.bincount(variable, coefficient * self._values[column], self._first_column)
        self._values = np.concatenate([variables, self._values])
        self.weight = self.value(self._weight_column)
        units = len(self._base)
        self.weight[:units] = 1 - np.bincount(self.unit, self.weight, units)
        self._net_usd = self._cost - self._matrix() @ self._duals[: self._matrix().shape[1]]
        return optimal

    def price(self) -> Paths:
        """Solve the pricing problem at the last solution's duals."""
        reserve_limits_usd = [self._net_usd[each] for each in self.reserve_limits]
        return self._pricing.solve(self._net_usd[self.u], self._net_usd[self.q], reserve_limits_usd)

    def lagrangian_usd(self) -> Floats:
        """Each unit's term of the Lagrangian: its cost less its revenue at the last duals."""
        net_usd = self._net_usd * self._values[: self._first_column]
        switch_usd = self.weight * self._switch_usd[: len(self.weight)].sum(axis=1)
        return np.asarray(
            net_usd[self.u].sum(axis=0)
            + sum(net_usd[each].sum(axis=0) for each in self.reserve_limits)
            + self._segments.by_unit(net_usd[self.q].sum(axis=0))
            + np.bincount(self.unit[: len(self.weight)], switch_usd)
        )

    def in_use(self) -> tuple[Bools, Ints, Bools]:
        """The heaviest pattern of each unit; then the unit and pattern of all that have weight."""
        used = np.flatnonzero(self.weight > 1e-9)
        used = used[np.argsort(-self.weight[used], kind="stable")]
        heaviest = used[np.unique(self.unit[used], return_index=True)[1]]
        return self.pattern[heaviest], self.unit[used], self.pattern[used]

    def switch_usd(self) -> Floats:
        """Start-up and shutdown cost in each step of the last solution."""
        return np.asarray(self.weight @ self._switch_usd[: len(self.weight)])

    def _set_by(self, units: Ints, patterns: Bools) -> tuple[Ints, Floats]:
        """The variables that each of some patterns decides, and their values."""
        if not self.reserve_limits:
            return self.u.T[units], patterns.astype(float)
        values = np.hstack([patterns, *self._pricing.headroom_and_ramp_mw(units, patterns)])
        return np.hstack([each.T[units] for each in (self.u, *self.reserve_limits)]), values

    def _add_rows_for(self, units: Ints, step: Ints, segment: Ints) -> None:
        """Make sure of a convexity row for these units, and a capacity row for these segments."""
        varies = np.zeros(self.q.shape, dtype=bool)
        varies[step, segment] = True
        varies &= self._capacity_row == NONE
        convex = np.unique(units[self._convexity_row[units] == NONE])
        if not (varies.any() or len(convex)):
            return
        width_mw = self._segments.capacity.running_mw
        self._add_outputs(varies & (self._q_column == NONE), width_mw)
        self.bound_columns(self._q_column[varies], 0, width_mw[varies])
        first, count = self.highs.getNumRow(), int(varies.sum())
        self._capacity_row[varies] = first + np.arange(count)
        self._convexity_row[convex] = first + count + np.arange(len(convex))
        upper = np.concatenate([self._base_mw[varies], np.ones(len(convex))])
        starts = np.minimum(np.arange(len(upper) + 1), count)
        entries = Packed(starts, self._q_column[varies] - self._first_column, np.ones(count))
        super()._add_rows(np.full(len(upper), -np.inf), upper, entries)

    def _add_outputs(self, where: Bools, upper_mw: Floats) -> None:
        if count := int(where.sum()):
            substitution = Entries(np.arange(count), self.q[where], np.ones(count))
            self._q_column[where] = self._add_substituted(
                np.zeros(count), upper_mw[where], substitution
            )

    def _add_substituted(
        self, extra_usd: Floats, upper: Floats, substitution: Entries, own: Entries | None = None
    ) -> Ints:
        """Add columns that stand for sums of u and q, and so enter every row on those."""
        column, variable, coefficient = substitution
        count, original = len(upper), self._matrix()
        sums = sparse.csr_array(
            (coefficient, variable, _starts(column, count)), (count, original.shape[0])
        )
        entries = sums @ original
        if own is not None:
            entries.resize(count, self.highs.getNumRow())
            entries = entries + sparse.csr_array((own.coefficient, own[:2]), entries.shape)
        cost = extra_usd + sums @ self._cost
        index = self._add_columns(cost, np.zeros(count), upper, _as_packed(entries))
        self._substitution = self._substitution.joined(
            substitution._replace(vector=index[column] - self._first_column)
        )
        return index

    def _add_rows(self, lower: Floats, upper: Floats, entries: Packed) -> None:
        size, columns = self._first_column, self.highs.getNumCol()
        rows = sparse.csr_array(entries[::-1], (len(lower), size + columns))
        original = rows[:, :size]
        row = self.highs.getNumRow() + np.repeat(np.arange(len(lower)), np.diff(original.indptr))
        self._original = self._original.joined(
            Entries(row, original.indices.astype(np.int64), original.data)
        )
        self._by_variable = None
        column, variable, coefficient = self._substitution
        substitution = sparse.csr_array((coefficient, (variable, column)), (size, columns))
        super()._add_rows(lower, upper, _as_packed(original @ substitution + rows[:, size:]))

    def _matrix(self) -> Any:
        """The rows' coefficients on the original variables, as u and q by rows."""
        if self._by_variable is None:
            row, variable, coefficient = self._original
            shape = self._first_column, self.highs.getNumRow()
            self._by_variable = sparse.csr_array((coefficient, (variable, row)), shape)
        return self._by_variable


def _starts(sorted_index: Ints, count: int) -> Ints:
    return np.searchsorted(sorted_index, np.arange(count + 1))


def _as_packed(matrix: Any) -> Packed:
    return Packed(matrix.indptr, matrix.indices, matrix.data)
