"""The restricted master problem of a Dantzig-Wolfe decomposition by unit.

See Dantzig and Wolfe (1960), doi:10.1287/opre.8.1.101. Each unit follows a convex combination of
commitment patterns. It has a base pattern, and a weight w for each pattern generated so far:

    u[t] = base[t] + sum of w (pattern[t] - base[t])          its status
    c[t] = base's capacity[t] + sum of w (change in capacity) the capacity of each cost segment
    q[t] = x[t], or c[t] - x[t], with 0 <= x[t] <= c[t]       the segment's output
    sum of w <= 1                                             its convexity row

Other modules write their rows on the original variables `u` and `q`, and this one substitutes the
weights. A segment that is in the money at the first prices takes the second form, so nearly every x
is zero. An x gets its column only if it is nearly marginal or prices out, and its capacity row only
if some pattern changes c too. So the program is far smaller than the compact formulation, and at
least as tight.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from chauc_sim.optimize.commitment.pricing_problem import Paths, PricingProblem
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.lp.entries import NO_ENTRIES, Entries
from chauc_sim.optimize.lp.live_program import NONE, Packed, Program
from chauc_sim.optimize.lp.power_flow import most_gainful
from chauc_sim.support.arrays import Bools, Floats, Ints

_NEARLY_MARGINAL_USD_PER_MW = 8.0
_SEGMENTS_PER_ROUND = 8  # of a step, at least; in a price spike all price out, and few are needed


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
        reduced_usd_per_mw: Floats,
        with_reserve_limits: bool,
    ) -> None:
        """`base` is a pattern for each unit, as units by steps.

        `reduced_usd_per_mw` is an estimate of each segment's reduced cost, by step.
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

        self._by_variable: Any = sparse.csr_array((size, 0))  # the rows' coefficients on u and q
        self._substitution = NO_ENTRIES  # what each column of HiGHS adds to u and q
        self._capacity_changes = NO_ENTRIES  # what each weight's column adds to c

        self.unit, self.pattern = np.arange(units), base
        self._switch_usd = pricing.cost_usd(self.unit, base)
        self._weight_column = np.full(units, NONE)
        self._allowed = np.ones(units, dtype=bool)
        self._known = {(i, base[i].tobytes()) for i in range(units)}
        self._convexity_row = np.full(units, NONE)
        self.weight, self._net_usd = np.ones(units), self._cost
        self._base_mw = pricing.capacity_mw(self.unit, base)[2].T
        self._capacity_row = np.full(self.q.shape, NONE)
        self._x_column = np.full(self.q.shape, NONE)
        self._varies = np.zeros(self.q.shape, dtype=bool)
        self._from_full = reduced_usd_per_mw < 0
        self._segments_per_round = max(_SEGMENTS_PER_ROUND, len(segments.unit) // 60)
        self._wanted = np.abs(reduced_usd_per_mw) < _NEARLY_MARGINAL_USD_PER_MW

        variables, self._base_values = self._set_by(self.unit, base)
        at_base = np.zeros(size)
        at_base[variables], at_base[self.q] = self._base_values, self._base_mw * self._from_full
        constant = self.columns([True], self._cost @ at_base + self._switch_usd.sum(), 1, 1) - size
        given = np.flatnonzero(at_base)
        self._substitution = Entries(constant.repeat(len(given)), given, at_base[given])

    def add(self, units: Ints, patterns: Bools) -> bool:
        """Give each of some patterns a weight. True if any is new."""
        units, patterns = self._unknown(units, patterns)
        if not len(units):
            return False
        switch_usd = self._pricing.cost_usd(units, patterns)
        which, step, segment, change_mw = self._capacity_change(units, patterns)
        q, row = self.q[step, segment], self._capacity_row[step, segment]
        full, has_row = self._from_full[step, segment], row != NONE
        in_outputs = Entries(which[full], q[full], change_mw[full])
        in_capacity = Entries(which[has_row], row[has_row], -change_mw[has_row])
        columns = self._add_substituted(
            extra_usd=(switch_usd - self._switch_usd[units]).sum(axis=1),
            upper=np.ones(len(units)),
            substitution=self._change_from_base(units, patterns).joined(in_outputs),
            own=self._in_convexity_rows(units).joined(in_capacity),
        )
        changes = Entries(columns[which] - self._first_column, q, change_mw)
        self._capacity_changes = self._capacity_changes.joined(changes)
        self._varies[step, segment] = True
        self.unit = np.concatenate([self.unit, units])
        self.pattern = np.vstack([self.pattern, patterns])
        self._switch_usd = np.vstack([self._switch_usd, switch_usd])
        self._weight_column = np.concatenate([self._weight_column, columns])
        self._allowed = np.concatenate([self._allowed, np.ones(len(units), dtype=bool)])
        return True

    def add_priced_segments(self) -> bool:
        """Give columns to the segments that the last duals would move most. True if any."""
        gain_usd_per_mw = np.where(self._from_full, 1, -1) * self.reduced_usd_per_mw()
        gain_usd_per_mw *= ~self._wanted & self._has_capacity()
        priced = most_gainful(gain_usd_per_mw, self._segments_per_round)
        self._wanted |= priced
        return bool(priced.any())

    def reduced_usd_per_mw(self) -> Floats:
        """Each segment's cost less its revenue at the last duals."""
        return self._net_usd[self.q]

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

    def _capacity_change(self, units: Ints, patterns: Bools) -> tuple[Ints, Ints, Ints, Floats]:
        """Where some patterns differ from their base in c: pattern, step, segment and MW."""
        which, segment, capacity_mw = self._pricing.capacity_mw(units, patterns)
        change_mw = capacity_mw - self._base_mw.T[segment]
        changed, step = np.nonzero(np.abs(change_mw) > 1e-9)
        return which[changed], step, segment[changed], change_mw[changed, step]

    def _in_convexity_rows(self, units: Ints) -> Entries:
        """The entries of new weights in their units' convexity rows, which are made if need be."""
        new = np.unique(units[self._convexity_row[units] == NONE])
        if count := len(new):
            self._convexity_row[new] = self.highs.getNumRow() + np.arange(count)
            empty = NO_ENTRIES.packed(count)
            super()._add_rows(np.full(count, -np.inf), np.ones(count), empty)
        return Entries(np.arange(len(units)), self._convexity_row[units], np.ones(len(units)))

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
        self._add_wanted_segments()
        optimal = super().solve(ceiling)
        column, variable, coefficient = self._substitution
        variables = np.bincount(variable, coefficient * self._values[column], self._first_column)
        self._values = np.concatenate([variables, self._values])
        self.weight = self.value(self._weight_column)
        units = len(self._base)
        self.weight[:units] = 1 - np.bincount(self.unit, self.weight, units)
        self._net_usd = self._cost - self._by_variable @ self._duals[: self._by_variable.shape[1]]
        return optimal

    def is_fractional(self) -> bool:
        """Whether some unit follows more than one pattern in the last solution."""
        return bool((np.minimum(self.weight, 1 - self.weight) > 1e-4).any())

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

    def _has_capacity(self) -> Bools:
        """The segments that some pattern can use, by step."""
        return self._varies | (self._base_mw > 0)

    def _add_wanted_segments(self) -> None:
        """Give each wanted x that has any capacity its column, and its row if that varies."""
        new = self._wanted & (self._x_column == NONE) & self._has_capacity()
        if count := np.count_nonzero(new):
            signs = np.where(self._from_full[new], -1.0, 1.0)
            in_outputs = Entries(np.arange(count), self.q[new], signs)
            self._x_column[new] = self._add_substituted(0.0, self._base_mw[new], in_outputs)
        new = self._wanted & self._varies & (self._capacity_row == NONE)
        if new.any():
            self._add_capacity_rows(new)

    def _add_capacity_rows(self, new: Bools) -> None:
        """x - sum of w (change in capacity) <= base's capacity"""
        x, q = self._x_column[new], self.q[new]
        self.bound_columns(x, 0, self._segments.capacity.running_mw[new])
        self._capacity_row[new] = self.highs.getNumRow() + np.arange(len(x))
        column, variable, change_mw = self._capacity_changes
        here = new.ravel()[variable - self.q.flat[0]]
        weights = Entries(q.searchsorted(variable[here]), column[here], -change_mw[here])
        entries = Entries(np.arange(len(x)), x - self._first_column, np.ones(len(x))).joined(
            weights
        )
        super()._add_rows(np.full(len(x), -np.inf), self._base_mw[new], entries.packed(len(x)))

    def _add_substituted(
        self,
        extra_usd: Floats | float,
        upper: Floats,
        substitution: Entries,
        own: Entries = NO_ENTRIES,
    ) -> Ints:
        """Add columns that stand for sums of u and q, and so enter every row on those."""
        (column, variable, coefficient), count = substitution, len(upper)
        entries = substitution.times(self._by_variable).joined(own).packed(count)
        cost: Floats = np.full(count, extra_usd, dtype=float)
        cost += np.bincount(column, coefficient * self._cost[variable], count)
        index = self._add_columns(cost, np.zeros(count), upper, entries)
        self._substitution = self._substitution.joined(
            substitution._replace(vector=index[column] - self._first_column)
        )
        return index

    def _add_rows(self, lower: Floats, upper: Floats, entries: Packed) -> None:
        """Take rows on u, q and the columns of HiGHS, and give them to HiGHS on its own alone."""
        size, first, columns = self._first_column, self.highs.getNumRow(), self.highs.getNumCol()
        rows = sparse.csr_array(entries[::-1], (len(lower), size + columns))
        own = np.arange(columns)
        column, variable, coefficient = self._substitution.joined(
            Entries(own, size + own, np.ones(columns))
        )
        in_highs = rows @ sparse.csr_array((coefficient, (variable, column)))
        super()._add_rows(lower, upper, Packed(in_highs.indptr, in_highs.indices, in_highs.data))

        by_column, shape = rows.tocsc(), (size, first + len(lower))
        starts = by_column.indptr[: size + 1]
        new = by_column.data[: starts[-1]], first + by_column.indices[: starts[-1]], starts
        self._by_variable.resize(shape)
        self._by_variable += sparse.csr_array(new, shape)
