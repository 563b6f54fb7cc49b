"""The loss-of-life cost as a convex piecewise-linear function, for a linear program."""

from collections.abc import Callable
from typing import Literal

import numpy as np

from chauc_sim.conductor.annealing import ONSET_C
from chauc_sim.support.arrays import Floats

TemperatureModel = Literal["exact", "chord"]

_CHORD_END_C = 150.0
_SAMPLES_C = {
    "exact": ONSET_C + np.array([0, 1.5, 3, 4.5, 6, 8, 11, 15, 21, 30, 46, 70, 105, 155.0]),
    "chord": ONSET_C + np.arange(0, 161, 10.0),
}


def breakpoints(
    model: TemperatureModel, capacity_at: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """Breakpoint temperatures T_j [C], and the loading F_j at each: (A6).

    The chord is Roh and Kim (8a) and (8b). `capacity_at` maps temperatures to loadings, one for
    each along the first axis.
    """
    samples_c = _SAMPLES_C[model]
    if model == "exact":
        return samples_c, capacity_at(samples_c)
    low, high = capacity_at(np.array([ONSET_C, _CHORD_END_C]))
    along = (samples_c - ONSET_C) / (_CHORD_END_C - ONSET_C)
    return samples_c, low + np.multiply.outer(along, high - low)


def convex_slopes(loading: Floats, cost_usd: Floats) -> Floats:
    """Slopes c_j between samples along the first axis, made convex: (A7), our own rule.

    Raising a slope, where a convex hull would lower it, keeps the curve at or above every sample.
    """
    slopes = np.diff(cost_usd, axis=0) / np.maximum(np.diff(loading, axis=0), 1e-9)
    return np.maximum.accumulate(slopes, axis=0)
