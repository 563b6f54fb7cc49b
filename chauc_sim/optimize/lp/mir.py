"""Separation of mixed-integer rounding (MIR) cuts by aggregation and bound substitution.

See Marchand and Wolsey (2001), doi:10.1287/opre.49.3.363.11211. Here the rows are aggregated with
least-squares weights that cancel the continuous variables lying between their bounds. In integer z
>= 0 and a continuous s >= 0 that is nearly zero at the point, the aggregated row reads

    sum of a z - s <= b

With f the fractional part of b, and g that of each a, every integer solution also satisfies

    sum of (floor(a) + max(g - f, 0) / (1 - f)) z - s / (1 - f) <= floor(b)
"""

import attrs
import numpy as np
from numpy.typing import ArrayLike

from chauc_sim.support.arrays import Bools, Floats, Ints

_FRACTIONAL = 1e-4
_SAFE_FRACTION = 0.005  # nearer an integer, dividing by 1 - f magnifies rounding error
_LEAST_VIOLATION = 0.02
_CANDIDATES = 8
_OTHERS = (1.0, 0.01)  # the weights tried on cancelling the other fractional variables too


@attrs.frozen(eq=False)
class Rows:
    """matrix x <= bound, with equality in some."""

    matrix: Floats
    bound: Floats
    equal: Bools

    def joined(self, matrix: ArrayLike, bound: ArrayLike) -> "Rows":
        """With some more inequalities."""
        equal = np.append(self.equal, np.zeros(np.size(bound), dtype=bool))
        return Rows(np.vstack([self.matrix, matrix]), np.append(self.bound, bound), equal)


@attrs.frozen(eq=False)
class Point:
    """A solution whose first `binaries` variables should be 0 or 1.

    Each of the others lies between `lower` and `upper`. If it has an `indicator`, its upper bound
    is a variable upper bound: `upper` times that binary.
    """

    values: Floats
    binaries: int
    lower: Floats
    upper: Floats
    indicator: Ints  # -1 for none


def cuts(rows: Rows, point: Point, most: int) -> Rows:
    """Up to `most` cuts that the point violates, the most violated first."""
    substituted = _BoundSubstitution(rows, point)
    size = np.abs(substituted.integer).max(axis=0, initial=0) * substituted.z
    tried = np.argsort(-size, kind="stable")[:_CANDIDATES]
    if not len(tried := tried[substituted.z[tried] > _FRACTIONAL]):
        return Rows(rows.matrix[:0], rows.bound[:0], rows.equal[:0])
    weights = np.vstack([substituted.weights(tried, others) for others in _OTHERS])
    weights = np.vstack([weights, -weights])
    integer, scale, bound, violation = substituted.rounded(weights)
    chosen: list[int] = []
    for n in np.argsort(-violation, kind="stable").tolist():
        if len(chosen) == most or violation[n] <= _LEAST_VIOLATION:
            break
        alike = np.abs(np.abs(weights[chosen]) - np.abs(weights[n])).max(axis=1, initial=0)
        if (alike > 0.05 * np.abs(weights[n]).max()).all():
            chosen.append(n)
    best = (each[chosen] for each in (weights, integer, scale, bound))
    return substituted.in_original_variables(*best)


class _BoundSubstitution:
    """The rows as equations in each variable's distance from its nearer bound, and in slacks."""

    def __init__(self, rows: Rows, point: Point) -> None:
        self._rows, count = rows, point.binaries
        status, x = point.values[:count], point.values[count:]
        self._has_indicator = point.indicator >= 0
        self._indicator = point.indicator[self._has_indicator]
        upper = point.upper.copy()
        upper[self._has_indicator] *= status[self._indicator]
        # A variable whose indicator is 0 is at both its bounds. It counts as at the upper one.
        high = upper - x <= x - point.lower + 1e-9
        self._sign = np.where(high, -1.0, 1.0)
        self._origin = np.where(high, np.where(self._has_indicator, 0, point.upper), point.lower)
        self._per_indicator = (high * np.where(self._has_indicator, point.upper, 0))[
            self._has_indicator
        ]
        self._on = status > 0.5

        integer = rows.matrix[:, :count] + self._by_indicator(rows.matrix[:, count:])
        self.integer: Floats = np.where(self._on, -integer, integer)
        self.z: Floats = np.where(self._on, 1 - status, status).clip(0)
        self._bound = rows.bound - rows.matrix[:, count:] @ self._origin - integer @ self._on
        self._continuous = rows.matrix[:, count:] * self._sign
        distance = np.where(high, upper - x, x - point.lower).clip(0)
        inside = np.flatnonzero(distance > 1e-9)
        slack = (rows.bound - rows.matrix @ point.values).clip(0) * ~rows.equal
        self._loose = np.hstack([self._continuous[:, inside] * distance[inside], np.diag(slack)])

    def weights(self, variables: Ints, others: float) -> Floats:
        """For each binary, aggregation weights that give it a coefficient of 1 and least else."""
        fractional = (self.integer * self.z)[:, self.z > _FRACTIONAL]
        gram = self._loose @ self._loose.T + others * fractional @ fractional.T
        own = self.integer[:, variables]
        weights = np.linalg.solve(gram + 1e-4 * np.eye(len(gram)), own)
        weights /= np.maximum((weights * own).sum(axis=0), 1e-12)
        return np.where(np.abs(weights) > 1e-6 * np.abs(weights).max(axis=0), weights, 0).T

    def rounded(self, weights: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Each cut's coefficients on z and on s, its bound, and by how much it is violated."""
        a, b = weights @ self.integer, weights @ self._bound
        f = b - np.floor(b)
        scale = 1 / np.maximum(1 - f, _SAFE_FRACTION)
        integer = np.floor(a) + (a - np.floor(a) - f[:, None]).clip(0) * scale[:, None]
        s = -(weights @ self._loose).clip(max=0).sum(axis=1)
        violation = (integer @ self.z - scale * s - np.floor(b)) * (1 - f)
        safe = (f > _SAFE_FRACTION) & (1 - f > _SAFE_FRACTION) & (np.abs(a).max(axis=1) < 1e3)
        return integer, scale, np.floor(b), safe * violation / np.maximum(f * (1 - f), 1e-9)

    def in_original_variables(
        self, weights: Floats, integer: Floats, scale: Floats, bound: Floats
    ) -> Rows:
        """The same cuts in the rows' own variables."""
        rows = self._rows
        x = scale[:, None] * (weights @ self._continuous).clip(max=0) * self._sign
        status = np.where(self._on, -integer, integer) - self._by_indicator(x)
        bound = bound - integer @ self._on + x @ self._origin
        slack = scale[:, None] * weights.clip(max=0) * ~rows.equal
        matrix, bound = np.hstack([status, x]) - slack @ rows.matrix, bound - slack @ rows.bound
        return Rows(matrix, bound, np.zeros(len(bound), dtype=bool))

    def _by_indicator(self, coefficients: Floats) -> Floats:
        """What substituting the variable upper bounds adds to the coefficients of the binaries."""
        added = coefficients[:, self._has_indicator] * self._per_indicator
        shape = len(added), len(self._on)
        place = np.arange(shape[0])[:, None] * shape[1] + self._indicator
        total = np.bincount(place.ravel(), added.ravel(), shape[0] * shape[1])
        return np.asarray(total, dtype=float).reshape(shape)
