"""A year from a few simulated weeks, with the quick estimate of every day as a control variate."""

from collections.abc import Sequence

import attrs
import numpy as np
from scipy.special import stdtrit

from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.support.arrays import Floats

_STEEPEST = 2.5
_UNSEEN = 3  # what n days never show may yet fall on 3 days in n, at 95 % confidence


@attrs.frozen
class Estimate:
    """`half_width` is that of its 95 % interval, or NaN if it has none."""

    value: float
    half_width: float = np.nan

    @property
    def low(self) -> float:
        return self.value - self.half_width

    @property
    def high(self) -> float:
        return self.value + self.half_width

    def __add__(self, other: "Estimate") -> "Estimate":
        """As if their errors were independent."""
        half_width = float(np.hypot(self.half_width, other.half_width))
        return Estimate(self.value + other.value, half_width)


def yearly(simulated: Sequence[Floats], quick: Sequence[Floats], quick_year: Floats) -> Estimate:
    """From the daily values of each week, and the quick ones of all days.

    It is the regression estimator, with a jackknife that leaves out one week at a time, so that
    the interval allows for days of a week being alike and for the slope being fitted.

    A few bad days can hold much of a year. Most samples miss them, and then show no sign of them.
    So the interval also allows for as many as could have been missed, each off by a whole day's
    value.
    """
    quick_mean = quick_year.mean()

    def daily_mean(weeks: list[int]) -> float:
        y, x = (np.concatenate([each[n] for n in weeks]) for each in (simulated, quick))
        varies = x.std() > 1e-9 * np.abs(x).max()
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if varies else 0.0
        return float(y.mean() + np.clip(slope, 0, _STEEPEST) * (quick_mean - x.mean()))

    every = list(range(count := len(simulated)))
    without_one = np.array([daily_mean([n for n in every if n != out]) for out in every])
    by_chance = stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * without_one.var())
    seen = np.concatenate(simulated)
    a_day = max(np.sqrt(np.mean(each**2)) for each in (seen, quick_year))
    half_width = np.hypot(by_chance, a_day * min(_UNSEEN / len(seen), 1))
    return Estimate(DAYS_PER_YEAR * daily_mean(every), DAYS_PER_YEAR * float(half_width))
