"""Ramp limits, by constraint generation: each gets its row once it is violated.

They are written on output above minimum, g, as in Morales-Espana, Latorre and Ramos (2013),
doi:10.1109/TPWRS.2013.2251373. With u the status:

    g[t] - g[t-1] <= ramp_up u[t]
    g[t-1] - g[t] <= ramp_down u[t-1]

Scaling by the status changes nothing for a binary u, and tightens the relaxation. Where limits
apply to total output they are not scaled. A unit that jumps when it starts or stops has instead

    g[t] - g[t-1] <= range - (range - ramp_up) u[t-1]
    g[t-1] - g[t] <= range - (range - ramp_down) u[t]

The rows are soft, since the patterns so far may leave a slow unit no way to meet them.
"""

import numpy as np

from chauc_sim.optimize.commitment.restricted_master import UnitProgram
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.lp.live_program import NONE, Term
from chauc_sim.optimize.lp.slacks import last_resort_usd_per_mw
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Bools, Floats, Ints

_TOLERANCE_MW = 1e-6
_UP_AND_DOWN = np.array([1.0, -1.0])[:, None, None]


def before(columns: Ints) -> Ints:
    """The columns of the step before each step. The first step has none."""
    return np.concatenate([np.full_like(columns[:1], NONE), columns[:-1]])


class RampRows:
    """Its arrays are up and down, by steps, by units."""

    def __init__(self, program: UnitProgram, problem: CommitmentProblem, fleet: Fleet) -> None:
        self._program, self._problem = program, problem
        state, first = problem.initial, np.arange(problem.steps)[:, None] == 0
        ramp_mw = np.array([fleet.ramp_up_mw, fleet.ramp_down_mw])[:, None]
        floor_mw = fleet.min_mw * problem.ramp_total_output
        has_previous = ~first | (state.known & ~np.isnan(state.output_mw))
        self._can_bind = has_previous & problem.available & (ramp_mw < fleet.range_mw + floor_mw)
        self._excess = np.full(self._can_bind.shape, NONE)
        self._slow = np.flatnonzero(self._can_bind.any(axis=(0, 1)))

        # Each row is sign (g[t] - g[t-1]) + a u[t] + b u[t-1] <= most, with constants moved right.
        ramp_mw, sign = np.minimum(ramp_mw, fleet.max_mw), _UP_AND_DOWN
        scaled_mw = ramp_mw * (~fleet.jumps & (not problem.ramp_total_output))
        jump_mw = fleet.jumps * (fleet.range_mw - ramp_mw)
        self._per_status = sign * floor_mw + np.where(sign > 0, -scaled_mw, jump_mw)
        self._per_status_before = -sign * floor_mw + np.where(sign > 0, jump_mw, -scaled_mw)
        above_before_mw = first * state.on * np.nan_to_num(state.output_mw - fleet.min_mw)
        self._most_mw = ramp_mw - scaled_mw + jump_mw + sign * above_before_mw
        self._most_mw -= first * state.on * self._per_status_before

    def add(self, where: Bools) -> bool:
        """Give rows to some limits. True if any is new."""
        new = where & self._can_bind & (self._excess == NONE)
        if not new.any():
            return False
        program, (way, step, unit) = self._program, np.nonzero(new)
        every, sign = np.ones(len(way), dtype=bool), _UP_AND_DOWN[way, 0]
        self._excess[new] = program.columns(every, last_resort_usd_per_mw(self._problem.market))
        terms: list[Term] = [
            (sign, program.q_by_unit[step, unit]),
            (-sign, before(program.q_by_unit)[step, unit]),
            (self._per_status[way, 0, unit], program.u[step, unit]),
            (self._per_status_before[way, 0, unit], before(program.u)[step, unit]),
            (-1, self._excess[new]),
        ]
        program.rows(every, *terms, upper=self._most_mw[new])
        return True

    def add_violated(self) -> bool:
        return self._can_bind.any() and self.add(self._slack_mw() < -_TOLERANCE_MW)

    def in_use(self) -> Bools:
        """The limits that have rows, and that the last solution reaches."""
        return np.asarray((self._excess != NONE) & (self._slack_mw() < _TOLERANCE_MW))

    def kept(self) -> bool:
        return bool((self._slack_mw()[self._can_bind] > -1e-3).all())

    def _slack_mw(self) -> Floats:
        """Worked out only for the units that have a limit that can bind."""
        program, slow = self._program, self._slow
        on = program.value(program.u[:, slow])
        above_mw = program.value(program.q_by_unit[:, slow]).sum(axis=-1)
        rise_mw = np.diff(above_mw, axis=0, prepend=0)
        used_mw = _UP_AND_DOWN * rise_mw + self._per_status[..., slow] * on
        used_mw[:, 1:] += self._per_status_before[..., slow] * on[:-1]
        slack_mw = np.full(self._most_mw.shape, np.inf)
        slack_mw[..., slow] = self._most_mw[..., slow] - used_mw
        return slack_mw
