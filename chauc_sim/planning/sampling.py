"""The sample of days that confirms a plan, the hours that screen it, and the annual estimate.

No day is used for both, so choosing the best option does not bias its confirmed saving.
"""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import TypeVar

import attrs
import numpy as np
from scipy.special import stdtrit

from chauc_sim.grid.calendar import DAY, DAYS_PER_YEAR, STEP, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case
from chauc_sim.support.arrays import Floats
from chauc_sim.support.seeds import generator

FEWEST_PERIODS = 3
_WEEK_DAYS, _SHORTEST_STRATUM_DAYS = 7, 3
_FIRST_DAYS = 2
_HOURS_PER_DAY, _DAYS_PER_BLOCK = 4, 6
_PEAK_HOURS, _PEAK_DAYS = 0.02, 0.06  # as shares of all
_MAX_SLOPE = 2.5
_RULE_OF_THREE = 3  # what n days never show may yet fall on 3 days in n, at 95 % confidence

T = TypeVar("T")


@attrs.frozen
class Period:
    """Days to simulate. Those of the warm-up come before `first`, and are not counted.

    `audited` is whether to measure the solver's suboptimality, which needs several days.
    """

    first: date
    days: int
    warm_up_days: int = 1
    audited: bool = True

    @property
    def begins(self) -> date:
        return self.first - self.warm_up_days * DAY

    @property
    def counted(self) -> list[date]:
        return [self.first + n * DAY for n in range(self.days)]


def confirming(days: list[date], weeks: int, seed: int) -> list[Period]:
    """A stratified sample: a week from each equal part of the days, or less in a short case."""
    count = min(weeks, len(days) // _SHORTEST_STRATUM_DAYS)
    if count < FEWEST_PERIODS:
        return []
    length = min(_WEEK_DAYS, 2 * (len(days) // count) // 3 - 1)
    rng, parts = generator(seed, "weeks of a plan"), np.array_split(np.arange(len(days)), count)
    return [Period(days[rng.choice(part[1 : len(part) - length + 1])], length) for part in parts]


def first_days(periods: list[Period]) -> list[Period]:
    """The first days of each period, which are enough to tell two similar options apart."""
    return [
        attrs.evolve(each, days=_FIRST_DAYS, audited=False) if each.days > _FIRST_DAYS else each
        for each in periods
    ]


def unused(days: list[date], periods: list[Period]) -> list[date]:
    used = {day for period in periods for day in period.counted}
    return [day for day in days if day not in used]


@attrs.frozen(eq=False)
class Sampled:
    """Some hours in order, each of which stands for `weight` hours of a year."""

    times: list[datetime]
    weight: float


def screening_hours(case: Case, days: list[date], blocks: int) -> list[Sampled]:
    """A few hours from each of many days. A case with too few days for that gives whole ones.

    The hours of highest load are a stratum of their own, sampled more densely. A limit can cost a
    hundred times as much in them, so one more or less in an even sample would sway the year.
    """
    if len(days) < FEWEST_PERIODS * _DAYS_PER_BLOCK:
        return whole_days(case, days, blocks)
    every = [time for day in days for time in times_from(midnight(day), STEPS_PER_DAY)]
    load_mw = case.actual.load_mw[[case.calendar.step(time) for time in every]].sum(axis=1)
    peak = [
        every[n] for n in np.argsort(-load_mw, kind="stable")[: round(_PEAK_HOURS * len(every))]
    ]
    peak_blocks, apart = max(blocks // 6, 1), STEPS_PER_DAY // _HOURS_PER_DAY
    usual = {
        midnight(day) + hour * STEP
        for n, day in enumerate(spread(days, (blocks - peak_blocks) * _DAYS_PER_BLOCK))
        for hour in range(n % apart, STEPS_PER_DAY, apart)
    }
    share = len(peak) / len(every)
    return [
        *_in_blocks(usual - set(peak), 1 - share),
        *_in_blocks(spread(peak, peak_blocks * STEPS_PER_DAY), share),
    ]


def whole_days(case: Case, days: list[date], count: int) -> list[Sampled]:
    """Sampled whole days. Those of highest load are a stratum of their own."""

    def blocks(among: list[date], wanted: int) -> list[Sampled]:
        starts = map(midnight, spread(among, wanted))
        times = [time for start in starts for time in times_from(start, STEPS_PER_DAY)]
        return _in_blocks(times, len(among) / len(days))

    def peak_mw(day: date) -> float:
        return float(case.actual.load_mw[case.between(midnight(day), STEPS_PER_DAY)].sum(1).max())

    if len(days) <= 2 * count:
        return blocks(days, count)
    peak, of_peak = (
        sorted(days, key=peak_mw)[-max(round(_PEAK_DAYS * len(days)), 1) :],
        max(count // 4, 1),
    )
    return blocks([day for day in days if day not in peak], count - of_peak) + blocks(peak, of_peak)


def _in_blocks(times: Collection[datetime], share_of_year: float) -> list[Sampled]:
    rising, weight = sorted(times), share_of_year * DAYS_PER_YEAR * STEPS_PER_DAY / len(times)
    starts = range(0, len(rising), STEPS_PER_DAY)
    return [Sampled(rising[n : n + STEPS_PER_DAY], weight) for n in starts]


def spread(items: list[T], count: int) -> list[T]:
    """The middles of equal parts."""
    count = min(count, len(items))
    return [items[int((n + 0.5) * len(items) / count)] for n in range(count)]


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


def yearly(
    simulated: Sequence[Floats], control: Sequence[Floats], control_year: Floats
) -> Estimate:
    """The annual total of a daily value, from some simulated weeks, by the regression estimator.

    The control variate is the screening estimate: `control` on those weeks, and `control_year` on
    every day. The interval is from a jackknife that leaves out one week at a time, so it allows
    for correlation within a week and for the fitted slope.

    A few bad days can hold much of a year, and most samples miss them. So the interval also
    allows for as many as the rule of three permits, each off by a whole day's value.
    """
    control_mean = control_year.mean()

    def daily_mean(weeks: list[int]) -> float:
        y, x = (np.concatenate([each[n] for n in weeks]) for each in (simulated, control))
        varies = x.std() > 1e-9 * np.abs(x).max()
        slope = np.cov(x, y)[0, 1] / x.var(ddof=1) if varies else 0.0
        return float(y.mean() + np.clip(slope, 0, _MAX_SLOPE) * (control_mean - x.mean()))

    every = list(range(count := len(simulated)))
    without_one = np.array([daily_mean([n for n in every if n != out]) for out in every])
    jackknife = stdtrit(count - 1, 0.975) * np.sqrt((count - 1) * without_one.var())
    seen = np.concatenate(simulated)
    daily_rms = max(np.sqrt(np.mean(each**2)) for each in (seen, control_year))
    half_width = np.hypot(jackknife, daily_rms * min(_RULE_OF_THREE / len(seen), 1))
    return Estimate(DAYS_PER_YEAR * daily_mean(every), DAYS_PER_YEAR * float(half_width))
