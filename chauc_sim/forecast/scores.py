"""Proper scoring rules for quantile forecasts. Each is in the forecast's unit, and lower is better.

The tests hold them to those of the `scoringrules` package.
"""

import numpy as np

from chauc_sim.grid.distributions import Quantiles, middle_levels
from chauc_sim.support.arrays import Floats, Values

_SLICES = 100  # of probability, over which the CRPS is integrated


def pinball(levels: Floats, quantiles: Floats, actual: Floats) -> Floats:
    """The quantile score (q - y)(1{y < q} - level), averaged over the levels on the first axis."""
    error = quantiles - actual
    level = levels.reshape(-1, *[1] * actual.ndim)
    return np.asarray((error * ((error > 0) - level)).mean(axis=0))


def crps(forecast: Quantiles, actual: Floats, most: Values = np.inf) -> Floats:
    """The continuous ranked probability score: twice the pinball loss, integrated over levels.

    It is that of the whole distribution which `Quantiles.at` draws through the quantiles, cut off
    at `most`, so forecasts with different levels can be compared. An ensemble's is that of its
    members, for which the sum over their own levels is exact.
    """
    levels, values = forecast.levels, forecast.values
    if not forecast.of_ensemble:
        levels = middle_levels(_SLICES)
        values = forecast.at(levels[:, None, None])
    return 2 * pinball(levels, np.minimum(values, most), actual)
