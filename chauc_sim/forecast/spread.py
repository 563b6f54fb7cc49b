"""How far a line's rating moves between one measurement and the next dispatch, as it is learnt."""

import numpy as np

from chauc_sim.lines.expected_loss_of_life import LEVELS, WIND_BINS_M_S
from chauc_sim.support.arrays import Floats, Ints

_SHARES = np.arange(0, 201) / 100
_ENOUGH = 50  # observations, below which a class of wind borrows from the others
_MIDDLES = (LEVELS[:-1] + LEVELS[1:]) / 2
_UNKNOWN = 0.5 + 0.5 * _MIDDLES  # with nothing seen, a rating may fall by anything up to half


def no_counts() -> Ints:
    """Observations by class of measured wind, and by the next rating over the measured one."""
    return np.zeros((len(WIND_BINS_M_S) + 1, len(_SHARES)), dtype=np.int64)


def count(counts: Ints, wind_m_s: Floats, measured_mw: Floats, next_mw: Floats) -> None:
    rated = measured_mw > 0
    share = np.rint(100 * next_mw[rated] / measured_mw[rated]).clip(0, len(_SHARES) - 1)
    np.add.at(counts, (np.digitize(wind_m_s[rated], WIND_BINS_M_S), share.astype(int)), 1)


def quantiles(counts: Ints) -> Floats:
    """The share in the middle of each outcome, as classes of wind by outcomes."""

    def of(own: Ints) -> Floats:
        if own.sum() < _ENOUGH:
            own = counts.sum(axis=0)
        if own.sum() < _ENOUGH:
            return np.asarray(_UNKNOWN)
        return np.asarray(_SHARES[np.searchsorted(np.cumsum(own), _MIDDLES * own.sum())])

    return np.array([of(row) for row in counts])
