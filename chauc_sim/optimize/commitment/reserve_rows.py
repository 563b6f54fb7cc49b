"""The spinning reserve requirement. A unit's reserve follows from its status and output."""

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.commitment.ramp_rows import before
from chauc_sim.optimize.commitment.restricted_master import UnitProgram
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.fleet import Fleet, reserve_limit_mw
from chauc_sim.optimize.lp.live_program import NONE
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Bools, Floats

_TOLERANCE_MW = 1e-6


class ReserveRows:
    """A unit's reserve is its limit, less its output in the segments that use reserve up.

    sum of (limit u - those segments) + shortfall >= total >= requirement
    output + reserve <= total, for each unit, if the largest is to be covered
    """

    def __init__(
        self,
        program: UnitProgram,
        problem: CommitmentProblem,
        fleet: Fleet,
        segments: Segments,
    ) -> None:
        self._program, self._problem, self._fleet = program, problem, fleet
        self._limit_mw = limit_mw = reserve_limit_mw(problem, fleet)
        needed: Bools = (problem.reserve_mw > 0) | problem.reserve.largest_unit
        price = problem.market.reserve_shortfall_usd_per_mwh * STEP_H
        self.shortfall = program.columns(needed, price)
        total = program.columns(needed, 0.0, lower=problem.reserve_mw)
        most = (1.0, program.reserve_limits[0]) if program.reserve_limits else (limit_mw, program.u)
        self._per_segment = -1.0 * segments.uses_reserve
        used = self._per_segment, program.q
        self._row = program.rows(needed, most, used, (1, self.shortfall), (-1, total), lower=0)
        if problem.reserve.largest_unit:
            beside_reserve = ~np.isin(program.q_by_unit, program.q[segments.uses_reserve])
            lost = (fleet.min_mw + limit_mw, program.u), (beside_reserve, program.q_by_unit)
            program.rows(np.ones_like(problem.available), *lost, (-1, total[:, None]), upper=0)

    def reserve_mw(self) -> Floats:
        on, above_mw = self._program.on(), self._program.above_mw()
        range_mw = self._problem.max_mw - self._fleet.min_mw
        return np.minimum(self._limit_mw * on, range_mw * on - above_mw).clip(0)

    def at_most(self, step: int) -> tuple[Floats, Floats, float]:
        """A bound on a step's reserve, by status and by segment, and the reserve that is needed."""
        return self._limit_mw[step], self._per_segment[step], float(self._problem.reserve_mw[step])

    def shortfall_mw(self) -> Floats:
        return self._program.value(self.shortfall).clip(0)

    def add(self, where: Bools) -> bool:
        """Give rows to the limits of some steps and units. True if any is new."""
        return False

    def add_violated(self) -> bool:
        return False

    def in_use(self) -> Bools:
        return np.zeros_like(self._problem.available)


class RampedReserveRows(ReserveRows):
    """The pglib-uc benchmark's reserve, which a unit must be able to ramp to.

    A unit's reserve is its headroom, less its output above minimum g, less what it cannot ramp to:

        headroom[t] - out_of_range[t] - g[t-1] <= ramp[t]

    Each pattern has its own ramp, or else a fraction of a unit that is starting or stopping could
    lend its ramp to the rest. The row and its column are generated only where the reserve would
    otherwise be overstated.
    """

    def __init__(
        self,
        program: UnitProgram,
        problem: CommitmentProblem,
        fleet: Fleet,
        segments: Segments,
    ) -> None:
        assert not (problem.reserve.largest_unit or problem.ramp_total_output)
        super().__init__(program, problem, fleet, segments)
        state, first = problem.initial, np.arange(problem.steps)[:, None] == 0
        self._headroom, self._ramp = program.reserve_limits
        self._can_bind = (state.known | ~first) & (fleet.ramp_up_mw < fleet.range_mw)
        self._initial_mw = first * state.on * (state.output_mw - fleet.min_mw)
        self._out_of_range = np.full(self._can_bind.shape, NONE)

    def reserve_mw(self) -> Floats:
        headroom_mw = self._program.value(self._headroom)
        return (headroom_mw - self._out_of_range_mw() - self._program.above_mw()).clip(0)

    def add(self, where: Bools) -> bool:
        new = where & self._can_bind & (self._out_of_range == NONE) & (self._row != NONE)[:, None]
        if not new.any():
            return False
        program, (step, _) = self._program, np.nonzero(new)
        free = np.zeros(len(step)), np.full(len(step), np.inf)
        self._out_of_range[new] = program.columns_in_rows(*free, (-1, self._row[step]))
        program.rows(
            np.ones(len(step), dtype=bool),
            (1, self._headroom[new]),
            (-1, self._out_of_range[new]),
            (-1, before(program.q_by_unit)[new]),
            (-1, self._ramp[new]),
            upper=self._initial_mw[new],
        )
        return True

    def add_violated(self) -> bool:
        held_mw = self.reserve_mw().sum(axis=1) + self.shortfall_mw()
        short = held_mw < self._problem.reserve_mw - _TOLERANCE_MW
        return self.add(short[:, None] & (self._out_of_range_mw() > _TOLERANCE_MW))

    def in_use(self) -> Bools:
        return np.asarray((self._out_of_range != NONE) & (self._out_of_range_mw() > _TOLERANCE_MW))

    def _out_of_range_mw(self) -> Floats:
        program = self._program
        before_mw = self._initial_mw.copy()
        before_mw[1:] = program.above_mw()[:-1]
        beyond_mw = program.value(self._headroom) - before_mw - program.value(self._ramp)
        return np.asarray(self._can_bind * beyond_mw.clip(0))
