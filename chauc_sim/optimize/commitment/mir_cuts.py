"""Mixed-integer rounding (MIR) cuts for each hour, which cut off fractional commitments.

`lp/mir.py` derives them from an hour's power balances, line limits, reserve and Benders cuts. They
are globally valid. An hour's variables are, in order: its offers to the network, beginning with the
units' statuses and then their segments; each line's post-contingency overload; the reserve
shortfall; and the recourse cost.
"""

import attrs
import numpy as np

from chauc_sim.optimize.commitment.benders_cuts import BendersCuts
from chauc_sim.optimize.commitment.reserve_rows import ReserveRows
from chauc_sim.optimize.commitment.restricted_master import RestrictedMaster
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.lp import mir
from chauc_sim.optimize.lp.power_flow import PowerFlow
from chauc_sim.optimize.lp.slacks import last_resort_usd_per_mw
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Floats, Ints

_CUTS_PER_HOUR = 1
_NEARLY_TIGHT = 0.2  # of a row's largest coefficient
_ROW_SCALE_MW = 100.0  # that coefficient is scaled to this
_TINY = 1e-7
_SHORTFALL, _RECOURSE = -2, -1


@attrs.frozen(eq=False)
class MirCut:
    """coefficients . variables <= bound"""

    hour: int
    coefficients: Floats
    bound: float


class MirCuts:
    def __init__(
        self,
        program: RestrictedMaster,
        problem: CommitmentProblem,
        segments: Segments,
        flow: PowerFlow,
        reserve: ReserveRows,
        benders: BendersCuts,
    ) -> None:
        self._program, self._problem, self._segments = program, problem, segments
        self._flow, self._reserve, self._benders = flow, reserve, benders
        self._cuts: list[MirCut] = []
        self._row = np.zeros(0, dtype=np.int64)

    def add_violated(self, *, everywhere: bool) -> bool:
        """Add cuts that the last solution violates. True if there are any.

        Unless `everywhere`, only the hours in which a cut now binds are looked at.
        """
        if self._program.has_dropped_rows:
            return False
        on = self._program.on()
        hours = set(np.flatnonzero((np.minimum(on, 1 - on) > 1e-3).any(axis=1)).tolist())
        if not everywhere:
            hours &= {cut.hour for cut in self.in_use()}
        found = [cut for hour in sorted(hours) for cut in self._violated(hour)]
        self.add(found)
        return bool(found)

    def in_use(self) -> list[MirCut]:
        return [self._cuts[n] for n in np.flatnonzero(self._program.dual(self._row))]

    def add(self, cuts: list[MirCut]) -> None:
        """The cuts are soft, so that the restricted master problem stays feasible."""
        if not cuts:
            return
        hour, offers = np.array([cut.hour for cut in cuts]), self._flow.entries
        matrix = np.array([cut.coefficients for cut in cuts])
        self._flow.limits.open_insecure(hour, matrix[:, offers:_SHORTFALL] != 0)
        price = last_resort_usd_per_mw(self._problem.market)
        unmet = self._program.columns(np.ones(len(cuts), dtype=bool), price)
        others = np.array([self._other_columns(t) for t in hour.tolist()])
        more, bound = ((matrix[:, offers:], others), (-1, unmet)), [cut.bound for cut in cuts]
        rows = self._flow.add_rows(hour, matrix[:, :offers], more, np.array(bound))
        self._program.may_drop(rows)
        self._cuts, self._row = self._cuts + cuts, np.append(self._row, rows)

    def _violated(self, hour: int) -> list[MirCut]:
        point, rows = self._point(hour), self._rows(hour)
        # The recourse cost lies far from any bound, so its slack in its tightest cut stands in.
        slopes, constant = self._benders.in_step(hour, len(point.values))
        slope, least = np.zeros(len(point.values)), 0.0
        if len(constant):
            tightest = np.argmax(constant + slopes @ point.values)
            slope, least = slopes[tightest].copy(), constant[tightest]
            slopes[:, _RECOURSE] = -1
            rows = rows.joined(slopes, -constant)
        values = point.values.copy()
        values[_RECOURSE] -= least + slope @ values
        tight = _nearly_tight(_substituted(rows, slope, least), values)
        found = mir.cuts(tight, attrs.evolve(point, values=values), _CUTS_PER_HOUR)
        found = _substituted(found, -slope, -least)
        return [
            MirCut(hour, *_cleaned(*_sparser(row, bound, rows, point), point))
            for row, bound in zip(found.matrix, found.bound.tolist(), strict=True)
        ]

    def _other_columns(self, hour: int) -> Ints:
        last = self._reserve.shortfall[hour], self._benders.columns[hour]
        return np.append(self._flow.limits.insecure_columns(hour), last)

    def _point(self, hour: int) -> mir.Point:
        units, segments, others = (
            self._program.u.shape[1],
            self._segments,
            self._other_columns(hour),
        )
        columns, capacity = self._flow.in_block(hour)
        upper = np.append(capacity, np.full(len(others), np.inf))[units:]
        lower, indicator, count = np.zeros(len(upper)), np.full(len(upper), -1), len(segments.unit)
        upper[:count], indicator[:count] = segments.capacity.running_mw[hour], segments.unit
        if devices := self._problem.devices:
            channels = devices.channels
            own = slice(count, count + len(channels.bus))
            lower[own], upper[own] = channels.lower_mw[hour], channels.upper_mw[hour]
        return mir.Point(
            self._program.value(np.append(columns, others)), units, lower, upper, indicator
        )

    def _rows(self, hour: int) -> mir.Rows:
        """The hour's balances and limits, then its reserve, then its earlier cuts."""
        network = self._flow.rows_in_block(hour)
        last_two = np.zeros((len(network.bound), 2))
        rows = mir.Rows(np.hstack([network.matrix, last_two]), network.bound, network.equal)
        per_status, per_segment, needed_mw = self._reserve.at_most(hour)
        if needed_mw:
            reserve = np.zeros((1, rows.matrix.shape[1]))
            reserve[0, : len(per_status) + len(per_segment)] = -np.append(per_status, per_segment)
            reserve[0, _SHORTFALL] = -1
            rows = rows.joined(reserve, [-needed_mw])
        if earlier := [cut for cut in self._cuts if cut.hour == hour]:
            rows = rows.joined([c.coefficients for c in earlier], [c.bound for c in earlier])
        return rows


def _substituted(rows: mir.Rows, slope: Floats, constant: float) -> mir.Rows:
    """With the last variable replaced by a new one, plus a constant and a slope on the others."""
    if not (last := rows.matrix[:, _RECOURSE]).any():
        return rows
    return mir.Rows(rows.matrix + last[:, None] * slope, rows.bound - last * constant, rows.equal)


def _nearly_tight(rows: mir.Rows, values: Floats) -> mir.Rows:
    size = np.abs(rows.matrix[:, :_RECOURSE]).max(axis=1)
    kept = (size > 1e-6) & (rows.equal | (rows.bound - rows.matrix @ values < _NEARLY_TIGHT * size))
    scale = _ROW_SCALE_MW / size[kept]
    return mir.Rows(scale[:, None] * rows.matrix[kept], scale * rows.bound[kept], rows.equal[kept])


def _sparser(row: Floats, bound: float, rows: mir.Rows, point: mir.Point) -> tuple[Floats, float]:
    """Subtract the multiple of the first power balance that cancels most units' segments."""
    on_segments = row[point.binaries :][point.indicator >= 0]
    values, counts = np.unique(on_segments.round(12), return_counts=True)
    times = values[counts.argmax()] if len(values) and counts.max() > len(on_segments) / 2 else 0
    return row - times * rows.matrix[0], bound - times * rows.bound[0]


def _cleaned(row: Floats, bound: float, point: mir.Point) -> tuple[Floats, float]:
    """Scale a cut like a power balance, and drop tiny coefficients by relaxing its bound."""
    scale = 1 / max(
        np.abs(row[point.binaries :]).max(), np.abs(row[: point.binaries]).max() / 1e3, _TINY
    )
    row, upper = scale * row, np.append(np.ones(point.binaries), point.upper)
    tiny = (np.abs(row) < _TINY) & np.isfinite(upper)
    slack = -row[tiny].clip(max=0) @ upper[tiny]
    return np.where(tiny, 0, row), scale * bound + slack + _TINY
