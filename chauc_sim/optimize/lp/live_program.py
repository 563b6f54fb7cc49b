"""A linear program that stays alive in HiGHS, built and changed a whole array at a time."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TypeAlias

import highspy
import numpy as np
from numpy.typing import ArrayLike

from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.errors import SolveError

NONE = -1
"""The index of a column or row that does not exist. Its value and its dual read as zero."""

Term: TypeAlias = tuple[ArrayLike, Ints]
"""Coefficients, and the columns that they multiply."""


class Packed(NamedTuple):
    """Sparse vectors end to end, as HiGHS takes them."""

    starts: Any
    indices: Any
    values: Any


class Solution(NamedTuple):
    objective: float
    values: Floats
    duals: Floats


_Status = highspy.HighsModelStatus
_STALLED_ITERATIONS, _STALLED_PER_ROW = 5000, 5  # far more than a sound solve takes
_NO_LIMIT = 2**31 - 1


class Program:
    """Minimises. Each solve starts from the basis of the one before."""

    def __init__(self) -> None:
        # Most programs are small and solved many times: presolve and steepest edge do not pay back.
        self.highs = self._solver(presolve="off", simplex_dual_edge_weight_strategy=1)
        self._first_column = 0  # the index of the first column that HiGHS holds
        self.objective, self.solves, self.iterations = np.nan, 0, 0
        self._values = self._duals = np.zeros(1)
        self._expendable = np.zeros(0, dtype=np.int64)
        self.has_dropped_rows = False

    def columns(
        self, where: ArrayLike, cost: ArrayLike, upper: ArrayLike = np.inf, lower: ArrayLike = 0.0
    ) -> Ints:
        """Add a column for each true entry of `where`, and give their indices in its shape."""
        mask = np.asarray(where, dtype=bool)
        index = np.full(mask.shape, NONE, dtype=np.int64)
        index[mask] = self.free_columns(*(_picked(part, mask) for part in (cost, upper, lower)))
        return index

    def free_columns(self, cost: Floats, upper: Floats, lower: Floats | None = None) -> Ints:
        """Add columns that are in no row yet."""
        empty = Packed(np.zeros(len(cost) + 1, np.int32), np.zeros(0, np.int32), np.zeros(0))
        lower = np.zeros(len(cost)) if lower is None else lower
        return self._add_columns(cost, lower, upper, empty)

    def rows(
        self, where: ArrayLike, *terms: Term, lower: ArrayLike = -np.inf, upper: ArrayLike = np.inf
    ) -> Ints:
        """Add lower <= sum of terms <= upper for each true entry of `where`.

        A term with one axis more than `where` is summed over that last axis. No column may
        appear twice in a row.
        """
        mask = np.asarray(where, dtype=bool)
        index = _numbered(mask, self.highs.getNumRow())
        if mask.any():
            self._add_rows(_picked(lower, mask), _picked(upper, mask), _packed(mask, terms))
        return index

    def dense_rows(self, coefficient: Floats, column: Ints, lower: Floats, upper: Floats) -> Ints:
        """Add a row for each row of two like arrays. Zeros and `NONE` are left out."""
        first = self.highs.getNumRow()
        self._add_rows(lower, upper, _without_gaps(coefficient, column))
        return np.arange(first, first + len(lower))

    def columns_in_rows(self, cost: Floats, upper: Floats, entries: Term) -> Ints:
        """Add columns with entries in existing rows: coefficients and rows, by new column."""
        coefficient, row = entries
        row = row[:, None] if row.ndim == 1 else row
        packed = _without_gaps(_spread(np.asarray(coefficient, dtype=float), row.shape), row)
        return self._add_columns(cost, np.zeros(len(cost)), upper, packed)

    def bound_columns(self, index: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        count, chosen, lowers, uppers = _bounds(index, lower, upper)
        self._check(self.highs.changeColsBounds(count, chosen - self._first_column, lowers, uppers))

    def bound_rows(self, index: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        self._check(self.highs.changeRowsBounds(*_bounds(index, lower, upper)))

    def may_drop(self, rows: Ints) -> None:
        """Name rows that only tighten it. They all go if HiGHS stalls or fails, as they may be
        the cause: nearly parallel cuts make a basis ill-conditioned."""
        self._expendable = np.append(self._expendable, rows)
        most = _STALLED_ITERATIONS + _STALLED_PER_ROW * self.highs.getNumRow()
        self.highs.setOptionValue("simplex_iteration_limit", most)

    def expect_dear_iterations(self) -> None:
        """On a large, dense program steepest edge pays back."""
        self.highs.setOptionValue("simplex_dual_edge_weight_strategy", 2)

    def expect_tiny_entries(self) -> None:
        """Tiny PTDFs upset the usual scaling, and HiGHS stalls. Scale by the largest."""
        self.highs.setOptionValue("simplex_scale_strategy", 4)

    def solve(self, ceiling: float = np.inf) -> bool:
        """False if it stopped on passing the ceiling, with prices but no feasible values."""
        self.solves += 1
        self.highs.setOptionValue("objective_bound", ceiling)
        _run(self.highs)
        stopped = self.highs.getModelStatus() == _Status.kObjectiveBound
        if len(self._expendable) and not (stopped or self._optimal()):
            self.bound_rows(self._expendable, -np.inf, np.inf)
            self._expendable, self.has_dropped_rows = self._expendable[:0], True
            self.highs.setOptionValue("simplex_iteration_limit", _NO_LIMIT)
        for presolve in ("off", "on"):
            # Start afresh, as an ill-conditioned basis is the usual cause of a failure.
            if not (stopped or self._optimal()):
                self.highs.setOptionValue("objective_bound", np.inf)
                self.highs.clearSolver()
                self.highs.setOptionValue("presolve", presolve)
                _run(self.highs)
        if not (stopped or self._optimal()):
            status = self.highs.modelStatusToString(self.highs.getModelStatus())
            raise SolveError(f"HiGHS stopped with no solution: {status}")
        self.iterations += self.highs.getInfoValue("simplex_iteration_count")[1]
        solution = self.highs.getSolution()
        self._values, self._duals = (
            _ending_in_zero(solution.col_value),
            _ending_in_zero(solution.row_dual),
        )
        self.objective = max(self.highs.getObjectiveValue(), ceiling if stopped else -np.inf)
        return not stopped

    @property
    def solution(self) -> Solution:
        return Solution(self.objective, self._values, self._duals)

    def restore(self, solution: Solution) -> None:
        """Read an earlier solution from now on. What was added since then reads as zero."""
        self.objective, self._values, self._duals = solution
        self.solves += 1

    def value(self, columns: Ints) -> Floats:
        """A column that was added since the last solve reads as zero."""
        return self._values[np.minimum(columns, len(self._values) - 1)]

    def dual(self, rows: Ints) -> Floats:
        return self._duals[np.minimum(rows, len(self._duals) - 1)]

    def _optimal(self) -> bool:
        """HiGHS says "unknown" when a reduced cost is off by a hundredth of a cent in a million."""
        if (status := self.highs.getModelStatus()) != _Status.kUnknown:
            return bool(status == _Status.kOptimal)
        info = self.highs.getInfo()
        return bool(
            0 <= info.max_primal_infeasibility < 1e-4
            and 0 <= info.max_dual_infeasibility < 1e-3
            and 0 <= info.primal_dual_objective_error < 1e-9
        )

    def _add_rows(self, lower: Floats, upper: Floats, entries: Packed) -> None:
        self._check(self.highs.addRows(len(lower), lower, upper, len(entries.values), *entries))

    def _add_columns(self, cost: Floats, lower: Floats, upper: Floats, entries: Packed) -> Ints:
        first = self._first_column + int(self.highs.getNumCol())
        size = len(entries.values)
        self._check(self.highs.addCols(len(cost), cost, lower, upper, size, *entries))
        return first + np.arange(len(cost))

    @classmethod
    def _solver(cls, **options: float | str) -> Any:
        highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        for name, value in {"output_flag": False, "threads": 1, **options}.items():
            cls._check(highs.setOptionValue(name, value))
        return highs

    @staticmethod
    def _check(status: Any) -> None:
        if status == highspy.HighsStatus.kError:
            raise SolveError("HiGHS refused the model; look for extreme numbers in the case")


def _run(highs: Any) -> None:
    with own_scheduler():
        highs.run()


def _ending_in_zero(values: list[float]) -> Floats:
    values.append(0.0)  # what NONE reads
    return np.fromiter(values, float, len(values))


def _numbered(mask: Any, first: int) -> Ints:
    index = np.full(mask.shape, NONE, dtype=np.int64)
    index[mask] = first + np.arange(mask.sum())
    return index


def _picked(values: ArrayLike, mask: Any) -> Floats:
    return np.asarray(_spread(values, mask.shape)[mask], dtype=float)


def _spread(values: ArrayLike, shape: tuple[int, ...]) -> Any:
    """As `np.broadcast_to`, which takes longer than all else that is done to most of these."""
    array = np.asarray(values)
    if array.shape == shape:
        return array
    spread = np.empty(shape, array.dtype)
    spread[...] = array
    return spread


def _bounds(index: Ints, lower: ArrayLike, upper: ArrayLike) -> tuple[Any, ...]:
    exists = index != NONE
    chosen = index[exists].astype(np.int32)
    return len(chosen), chosen, _picked(lower, exists), _picked(upper, exists)


def _packed(mask: Any, terms: tuple[Term, ...]) -> Packed:
    """One sparse vector for each true entry of the mask."""
    values, indices, count = [], [], int(mask.sum())
    for coefficient, index in terms:
        both = np.broadcast(np.asarray(coefficient), index).shape
        summed = both[mask.ndim :] if len(both) > mask.ndim else ()
        shape, rows = (*mask.shape, *summed), (count, summed[0] if summed else 1)
        values.append(_spread(np.asarray(coefficient, dtype=float), shape)[mask].reshape(rows))
        indices.append(_spread(index, shape)[mask].reshape(rows))
    return _without_gaps(np.concatenate(values, axis=1), np.concatenate(indices, axis=1))


def _without_gaps(value: Floats, index: Ints) -> Packed:
    kept = (index != NONE) & (np.abs(value) > 1e-9)
    starts = np.zeros(len(kept) + 1, np.int32)
    np.cumsum(kept.sum(axis=1), out=starts[1:])
    return Packed(starts, index[kept].astype(np.int32), value[kept])


@contextmanager
def own_scheduler() -> Iterator[None]:
    """HiGHS keeps the thread pool of its first solve, and fails any that asks for another size.

    So the pool is dropped before we solve with one thread, and again for whoever solves next.
    """
    highspy.Highs.resetGlobalScheduler(True)
    try:
        yield
    finally:
        highspy.Highs.resetGlobalScheduler(True)
