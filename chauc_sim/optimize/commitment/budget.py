"""The search's termination criteria (gap, work and time), and its progress reports.

Work is counted in solves of the master problem, and not in seconds, so that a result does not
depend on the machine. Only a stated `time_limit_s` looks at the clock. A pass over the error
scenarios counts as 20 solves, and both count once more for every 150 generating units.

An audit is bounded by effort instead: simplex iterations, with a fixed charge for each solve and
each pass over the error scenarios.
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
# With no `audit_effort` setting, an audit ends at this many times the search's effort.
_AUDIT_EFFORT, _LEAST_AUDIT_EFFORT = 4, 20_000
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
        self._most_effort = np.inf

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

    def for_audit(self, effort: float, first_schedule_effort: float) -> "Budget":
        """A budget with a tighter gap, to measure how suboptimal a finished search was.

        It is bounded by the effort to the first schedule, which is much the same on every day. The
        whole search's `effort` may be ten times that.
        """
        target = min(self.gap, _DEFAULT_TARGETS[0][0]) / _AUDIT_GAP_DIVISOR
        audit = Budget(attrs.evolve(self._settings, gap=target, work_limit=None), False, self._tell)
        audit._part = f" of its audit{self._part}"
        if (multiple := self._settings.audit_effort) is None:
            audit._most_effort = max(_AUDIT_EFFORT * effort, _LEAST_AUDIT_EFFORT)
        else:
            audit._most_effort = effort + multiple * first_schedule_effort
        return audit

    def exhausted(self, effort: float) -> bool:
        """Whether to stop even within a dive, given that there is an incumbent."""
        taken_s = (time.monotonic() - self._started_s) / self._time_share
        return effort >= self._most_effort or taken_s >= (self._settings.time_limit_s or np.inf)

    def spent(self, work: int, best_usd: float, bound_usd: float) -> bool:
        """Whether to stop, given that there is an incumbent."""
        settings, gap = self._settings, relative_gap(best_usd, bound_usd)
        taken = work / self._work_share
        if taken >= (settings.work_limit or np.inf):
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
