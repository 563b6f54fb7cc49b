"""Which days confirm a plan, and which of the others screen it."""

from collections.abc import Collection
from datetime import date, datetime
from typing import TypeVar

import attrs
import numpy as np

from chauc_sim.grid.calendar import DAY, DAYS_PER_YEAR, STEP, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case
from chauc_sim.support.seeds import generator

FEWEST_STRETCHES = 3
_WEEK_DAYS, _SHORTEST_STRATUM_DAYS = 7, 3
_FIRST_DAYS = 2
_HOURS_A_DAY, _DAYS_A_BLOCK = 4, 6
_PEAK_HOURS, _PEAK_DAYS = 0.02, 0.06  # as shares of all

T = TypeVar("T")


@attrs.frozen
class Stretch:
    """Days to simulate. Those of the warm-up come before `first`, and are not counted.

    An audit of the solver changes no result, and is of no use where too few days would have one.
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


def confirming(days: list[date], weeks: int, seed: int) -> list[Stretch]:
    """A week from each equal part of the days, or less of a short case. Too few days give none."""
    count = min(weeks, len(days) // _SHORTEST_STRATUM_DAYS)
    if count < FEWEST_STRETCHES:
        return []
    length = min(_WEEK_DAYS, 2 * (len(days) // count) // 3 - 1)
    rng, parts = generator(seed, "weeks of a plan"), np.array_split(np.arange(len(days)), count)
    return [Stretch(days[rng.choice(part[1 : len(part) - length + 1])], length) for part in parts]


def beginnings(stretches: list[Stretch]) -> list[Stretch]:
    """The first days of each, which are enough to tell two like options apart."""
    return [
        attrs.evolve(each, days=_FIRST_DAYS, audited=False) if each.days > _FIRST_DAYS else each
        for each in stretches
    ]


def unused(days: list[date], stretches: list[Stretch]) -> list[date]:
    used = {day for stretch in stretches for day in stretch.counted}
    return [day for day in days if day not in used]


@attrs.frozen(eq=False)
class Sampled:
    """Some hours in order, each of which stands for `weight` hours of a year."""

    times: list[datetime]
    weight: float


def screening_hours(case: Case, days: list[date], blocks: int) -> list[Sampled]:
    """A few hours from each of many days. A case with too few days for that gives whole ones.

    The hours of highest load are sampled apart and more densely. A limit can cost a hundred times
    as much in them, so one more or less in an even sample would sway the year.
    """
    if len(days) < FEWEST_STRETCHES * _DAYS_A_BLOCK:
        return whole_days(case, days, blocks)
    every = [time for day in days for time in times_from(midnight(day), STEPS_PER_DAY)]
    load_mw = case.actual.load_mw[[case.calendar.step(time) for time in every]].sum(axis=1)
    peak = [
        every[n] for n in np.argsort(-load_mw, kind="stable")[: round(_PEAK_HOURS * len(every))]
    ]
    peak_blocks, apart = max(blocks // 6, 1), STEPS_PER_DAY // _HOURS_A_DAY
    usual = {
        midnight(day) + hour * STEP
        for n, day in enumerate(spread(days, (blocks - peak_blocks) * _DAYS_A_BLOCK))
        for hour in range(n % apart, STEPS_PER_DAY, apart)
    }
    share = len(peak) / len(every)
    return [
        *_in_blocks(usual - set(peak), 1 - share),
        *_in_blocks(spread(peak, peak_blocks * STEPS_PER_DAY), share),
    ]


def whole_days(case: Case, days: list[date], count: int) -> list[Sampled]:
    """Likewise, with the days of highest load apart."""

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
