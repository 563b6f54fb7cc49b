"""Benders optimality cuts, which underestimate the expected cost of the scenario stage.

    recourse[t] >= constant[t] + slopes[t] . (statuses, outputs and device flows of step t)

This is the L-shaped method with one cut for each step: Benders (1962), doi:10.1007/BF01386316; Van
Slyke and Wets (1969), doi:10.1137/0117061. `recourse.py` solves the subproblems.
"""

import attrs
import numpy as np

from chauc_sim.optimize.commitment.device_columns import DeviceColumns
from chauc_sim.optimize.commitment.recourse import Cuts, least_usd
from chauc_sim.optimize.commitment.restricted_master import RestrictedMaster
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Floats

_INACTIVE_SLACK = 0.01  # slack, as a share of a step's cost, beyond which a cut is not carried over


class BendersCuts:
    def __init__(
        self,
        program: RestrictedMaster,
        problem: CommitmentProblem,
        fleet: Fleet,
        segments: Segments,
        devices: DeviceColumns | None,
    ) -> None:
        self._program, self._fleet, self._segments = program, fleet, segments
        self._devices, stage = devices, problem.scenario_stage
        least = [least_usd(step) for step in stage] or 0.0
        self.columns = program.columns([bool(stage)] * problem.steps, 1, lower=least)
        self._variables = np.hstack([program.u, program.q, *([devices.columns] if devices else [])])
        self._cuts: list[Cuts] = []
        self._slopes: list[Floats] = []  # the same, on the program's own variables

    def point(self) -> Floats:
        """The first-stage solution that the subproblems depend on."""
        on, channels = self._program.on(), [self._devices.channel_mw()] if self._devices else []
        return np.hstack([on, self._fleet.min_mw * on + self._program.above_mw(), *channels])

    def cost_usd(self) -> float:
        """The master's estimate of the expected recourse cost."""
        return float(self._program.value(self.columns).sum())

    def add(self, cuts: Cuts) -> None:
        units = len(self._fleet.min_mw)
        per_status, per_mw, per_channel = np.split(cuts.slopes, [units, 2 * units], 1)
        per_status = per_status + per_mw * self._fleet.min_mw
        slopes = np.hstack([per_status, per_mw[:, self._segments.unit], per_channel])
        terms = (1, self.columns), (-slopes, self._variables)
        self._program.rows(cuts.steps, *terms, lower=cuts.constant)
        self._cuts.append(cuts)
        self._slopes.append(slopes)

    def add_violated(self, cuts: Cuts, tolerance: float) -> bool:
        """Add the cuts that the last solution violates, unless all are within the tolerance."""
        excess_usd = self._excess_usd(cuts).clip(0)
        allowed_usd = max(tolerance * abs(self._program.objective), 1e-4)
        if excess_usd.sum() <= allowed_usd:
            return False
        self.add(attrs.evolve(cuts, steps=excess_usd > 0.1 * allowed_usd / len(excess_usd)))
        return True

    def in_use(self) -> list[Cuts]:
        inactive_usd = _INACTIVE_SLACK * abs(self._program.objective) / len(self.columns)
        return [
            attrs.evolve(c, steps=c.steps & (self._excess_usd(c) >= -inactive_usd))
            for c in self._cuts
        ]

    def in_step(self, step: int, width: int) -> tuple[Floats, Floats]:
        """A step's cuts: slopes on statuses, segments and channels, padded; and constants."""
        here = [n for n, cuts in enumerate(self._cuts) if cuts.steps[step]]
        slopes = np.zeros((len(here), width))
        for row, n in zip(slopes, here, strict=True):
            row[: self._variables.shape[1]] = self._slopes[n][step]
        return slopes, np.array([self._cuts[n].constant[step] for n in here])

    def _excess_usd(self, cuts: Cuts) -> Floats:
        return cuts.at(self.point()) - self._program.value(self.columns)
