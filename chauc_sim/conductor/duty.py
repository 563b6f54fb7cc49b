"""One conductor through a long record: its temperature, its annealing and its remaining life."""

import math

import attrs
import numpy as np
from scipy.special import exprel, logsumexp

from chauc_sim.conductor.annealing import Annealing
from chauc_sim.conductor.heat_balance import Weather, temperature_c, transient_steps
from chauc_sim.conductor.types import Conductor
from chauc_sim.support.arrays import Floats, Ints, of_assets

WIND_UNCERTAINTY = 0.25
"""The share by which the wind at a conductor may differ for good from the wind in the data.

It is an assumption, which sets the range of a remaining life.
"""

_PIECE_S, _WARM_UP_S = 24 * 3600, 5 * 3600  # many times a conductor's thermal time constant
_SETTLED_C, _SETTLED_PCT = 1e-3, 1e-7
_MOST_AT_ONCE = 2000
_DUTY_BIN_C, _LIFE_POINTS = 0.05, 65


@attrs.frozen(eq=False)
class Heating:
    """A conductor's temperature in each step, and samples of it inside them in time order."""

    start_c: Floats
    peak_c: Floats
    sample_step: Ints
    sample_c: Floats
    sample_h: Floats

    @property
    def mean_c(self) -> Floats:
        count = len(self.peak_c)
        hours = np.bincount(self.sample_step, self.sample_h, count)
        degree_hours = np.bincount(self.sample_step, self.sample_h * self.sample_c, count)
        return np.asarray(degree_hours / np.where(hours > 0, hours, np.nan))


def heating(conductor: Conductor, weather: Weather, current_a: Floats, step_s: float) -> Heating:
    """By the transient heat balance. A step with a NaN is left out, and has NaN.

    The conductor is in the steady state at the start and after each gap. A loop over every step
    would be slow, so the record is cut into pieces that are integrated side by side. A first pass
    over their last hours tells where each begins, and passes go on until no beginning moves.
    """
    series = np.array(np.broadcast_arrays(current_a, *attrs.astuple(weather, recurse=False)))
    count, known = series.shape[1], np.flatnonzero(np.isfinite(series).all(axis=0))
    start_c, peak_c = np.full((2, count), np.nan)
    if not len(known):
        return Heating(start_c, peak_c, known, np.zeros(0), np.zeros(0))
    current_a, weather = series[0, known], Weather(*series[1:, known])
    length = math.ceil(_PIECE_S / step_s)
    firsts = np.arange(0, len(known), length)
    fresh = np.append(True, np.diff(known) > 1)
    skipped = length - math.ceil(_WARM_UP_S / step_s) if len(firsts) > 1 else 0
    guessed = np.minimum(firsts + skipped, len(known) - 1)
    begun_c, steady = np.zeros(len(known)), np.union1d(guessed, np.flatnonzero(fresh))
    begun_c[steady] = temperature_c(conductor, of_assets(weather, steady), current_a[steady])

    while True:
        now_c, samples = begun_c[guessed if skipped else firsts], []
        for offset in range(skipped, min(length, len(known))):
            rows = (firsts + offset)[firsts + offset < len(known)]
            here_c = np.where(fresh[rows], begun_c[rows], now_c[: len(rows)])
            start_c[known[rows]] = most_c = here_c
            around = of_assets(weather, rows)
            for part in transient_steps(conductor, around, current_a[rows], here_c, step_s):
                hours = np.full(len(rows), part.seconds / 3600)
                samples.append((known[rows], part.after(part.seconds / 2), hours))
                now_c[: len(rows)] = end_c = part.end_c
                most_c = np.maximum(most_c, end_c)  # it is monotonic within a part
            peak_c[known[rows]] = most_c
        joined = ~fresh[firsts[1:]]
        later, ended_c = firsts[1:][joined], now_c[:-1][joined]
        if not skipped and np.abs(ended_c - begun_c[later]).max(initial=0) < _SETTLED_C:
            break
        begun_c[later], skipped = ended_c, 0

    step, sample_c, sample_h = (np.concatenate(each) for each in zip(*samples, strict=True))
    order = np.argsort(step, kind="stable")
    return Heating(start_c, peak_c, step[order], sample_c[order], sample_h[order])


def cumulative_lots_pct(
    annealing: Annealing, initial_pct: float, temperature_c: Floats, hours: Floats
) -> Floats:
    """LoTS [%] after each of some exposures in turn, by (A3).

    Each loss depends only a little on those just before it. So the losses of many exposures are
    worked out at once from a guess, and kept as far as the guess proved right.
    """
    hot = np.flatnonzero((temperature_c > annealing.onset_c) & (hours > 0))
    levels_pct, done, width = np.full(len(hot) + 1, float(initial_pct)), 0, 1
    while done < len(hot):
        some = hot[done : done + width]
        guess_pct = np.full(len(some), levels_pct[done])
        for _ in range(6):
            lost = annealing.lots_after_pct(guess_pct, temperature_c[some], hours[some]) - guess_pct
            after_pct = levels_pct[done] + np.cumsum(lost)
            wrong = np.abs(after_pct[:-1] - guess_pct[1:]) > _SETTLED_PCT
            if not wrong.any():
                break
            guess_pct[1:] = after_pct[:-1]
        right = 1 + int(np.append(wrong, True).argmax())
        levels_pct[done + 1 : done + 1 + right] = after_pct[:right]
        done, width = done + right, min(2 * right, _MOST_AT_ONCE)
    return levels_pct[np.searchsorted(hot, np.arange(len(temperature_c)), side="right")]


def repeats_left(
    annealing: Annealing, lots_pct: float, end_pct: float, temperature_c: Floats, hours: Floats
) -> float:
    """How many more times a duty can be borne before LoTS reaches `end_pct`: (A9), our own.

    It is the limit of (A3) for a duty whose temperatures are well mixed, and may be infinite.
    """
    if lots_pct >= end_pct:
        return 0.0
    hot = (temperature_c > annealing.onset_c) & (hours > 0)
    if not hot.any():
        return math.inf
    _, band = np.unique(temperature_c[hot] // _DUTY_BIN_C, return_inverse=True)
    band_h = np.bincount(band, hours[hot])
    band_c = np.bincount(band, (hours * temperature_c)[hot]) / band_h
    levels_pct, apart_pct = np.linspace(lots_pct, end_pct, _LIFE_POINTS, retstep=True)
    log_rates = annealing.log_rate_pct_per_h(levels_pct[:, None], band_c)
    log_repeats_per_pct = -logsumexp(log_rates + np.log(band_h), axis=1)
    if log_repeats_per_pct.max() > 600:
        return math.inf
    # The integrand is close to exponential, so each interval is integrated as one.
    means = np.exp(log_repeats_per_pct[:-1]) * exprel(np.diff(log_repeats_per_pct))
    return float(apart_pct * means.sum())
