"""The empirical distribution of a line's next rating over its measured one, by wind-speed bin."""

import numpy as np

from chauc_sim.lines.expected_loss_of_life import LEVELS, WIND_BINS_M_S
from chauc_sim.support.arrays import Floats, Ints

_RATIOS = np.arange(0, 201) / 100
_MIN_OBSERVATIONS = 50  # a wind-speed bin with fewer uses all the bins pooled
_MIDDLES = (LEVELS[:-1] + LEVELS[1:]) / 2
_PRIOR = 0.5 + 0.5 * _MIDDLES  # with no data, a rating may fall by anything up to half


def no_counts() -> Ints:
    """An empty histogram, by bin of measured wind speed and by next over measured rating."""
    return np.zeros((len(WIND_BINS_M_S) + 1, len(_RATIOS)), dtype=np.int64)


def count(counts: Ints, wind_m_s: Floats, measured_mw: Floats, next_mw: Floats) -> None:
    rated = measured_mw > 0
    ratio = np.rint(100 * next_mw[rated] / measured_mw[rated]).clip(0, len(_RATIOS) - 1)
    np.add.at(counts, (np.digitize(wind_m_s[rated], WIND_BINS_M_S), ratio.astype(int)), 1)


def quantiles(counts: Ints) -> Floats:
    """The ratio at the middle quantile of each outcome, as wind-speed bins by outcomes."""

    def of(own: Ints) -> Floats:
        if own.sum() < _MIN_OBSERVATIONS:
            own = counts.sum(axis=0)
        if own.sum() < _MIN_OBSERVATIONS:
            return np.asarray(_PRIOR)
        return np.asarray(_RATIOS[np.searchsorted(np.cumsum(own), _MIDDLES * own.sum())])

    return np.array([of(row) for row in counts])
