"""The search's termination criteria (gap, work and time), and its progress reports.

Work is counted in solves of the master problem, and not in seconds, so that a result does not
depend on the machine. Only a stated `time_limit_s` looks at the clock.
"""

import time
from collections.abc import Callable

import attrs
import numpy as np

from chauc_sim.grid.operation import relative_gap
from chauc_sim.settings import SolverSettings

Tell = Callable[[str], None]
"""A callback that receives the progress reports of a long solve."""

# With no `gap` setting, each pair is a gap and the work to spend on reaching it.
_DEFAULT_TARGETS = ((0.0035, 300), (0.009, 700))
_STOCHASTIC_WORK = 2  # times as much
_AUDIT_GAP_DIVISOR = 20
_EXACT = 1e-8  # the gap at which rounding error takes over
_REPORT_EVERY_S = 15.0


class Budget:
    def __init__(
        self, settings: SolverSettings, stochastic: bool, tell: Tell | None = None
    ) -> None:
        self._settings, self._tell = settings, tell
        self._targets = [
            (gap, work * _STOCHASTIC_WORK**stochastic) for gap, work in _DEFAULT_TARGETS
        ]
        self._started_s = self._reported_s = time.monotonic()
        self._work_share, self._time_share, self._part = 1.0, 1.0, ""

    @property
    def gap(self) -> float:
        """The target optimality gap."""
        return (
            self._targets[0][0] if self._settings.gap is None else max(self._settings.gap, _EXACT)
        )

    def part(self, hour: int, hours: int) -> "Budget":
        """This budget, set for one of several separable hours. Small solves count for less."""
        self._work_share, self._time_share = hours**-0.5, (hour + 1) / hours
        self._part = f", in hour {hour + 1} of {hours}"
        return self

    def for_audit(self) -> "Budget":
        """A budget with a tighter gap, to measure how suboptimal a finished search was."""
        target = min(self.gap, _DEFAULT_TARGETS[0][0]) / _AUDIT_GAP_DIVISOR
        return Budget(attrs.evolve(self._settings, gap=target, work_limit=None), False, self._tell)

    def out_of_time(self) -> bool:
        taken_s = (time.monotonic() - self._started_s) / self._time_share
        return taken_s >= (self._settings.time_limit_s or np.inf)

    def spent(self, work: int, best_usd: float, bound_usd: float) -> bool:
        """Whether to stop, given that there is an incumbent."""
        settings, gap = self._settings, relative_gap(best_usd, bound_usd)
        taken = work / self._work_share
        if self.out_of_time() or taken >= (settings.work_limit or np.inf):
            return True
        if settings.gap is not None:
            return gap <= self.gap
        return not any(gap > target and taken < most for target, most in self._targets)

    def report(self, best_usd: float, bound_usd: float) -> None:
        if self._tell and (now_s := time.monotonic()) - self._reported_s >= _REPORT_EVERY_S:
            self._reported_s = now_s
            found = f"best {best_usd:,.0f} $, gap {relative_gap(best_usd, bound_usd):.3%}"
            bound = f"bound {bound_usd:,.0f} $" if np.isfinite(bound_usd) else "no bound yet"
            self._tell(
                f"after {now_s - self._started_s:,.0f} s{self._part}: {bound}, "
                + (found if np.isfinite(best_usd) else "no schedule yet")
            )
