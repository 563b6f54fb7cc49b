"""Synthetic local wind along one line: a lognormal factor on the line's wind, for each section.

Its logarithm has three terms. The terrain term is constant, like the effect of a wood or a valley.
The transient term is first-order autoregressive, AR(1), over hours. The gust term is AR(1) over
minutes, and partly correlated between neighbours. `docs/validation.md` has the fit.
"""

import math
from datetime import date
from functools import cache, cached_property

import attrs
import numpy as np

from chauc_sim.grid.calendar import DAY, STEPS_PER_DAY, midnight
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.seeds import generator

MINUTES = 5
"""The resolution of all synthetic variation inside the hour."""
PARTS = 60 // MINUTES

# Fitted to NREL's M5 and Golden masts; `docs/validation.md` has the fit.
GUST_M_S, GUST_SHARE, GUST_TIMESCALE_MINUTES = 0.41, 0.13, 15.0

# Each at nine nacelles, and at VLINDER's stations 2 m above the ground. VLINDER's sizes are from
# its three most open stations, and its correlations from all 28. A lull is a 10-minute mean less
# its hour's. `tests/world/test_local_wind.py` works out the correlations.
_TERRAIN, _TRANSIENT, _SHARED_GUST = (0.04, 0.33), (0.075, 0.65), (0.8, 0.58)
# Of all change inside the hour. It is less, as the transient term changes then too.
_SHARED_CHANGE = 0.76, 0.22
_TRANSIENT_PHI_PER_H, _GUST_CORRELATION_KM = 0.65, 12.0

_GUST_SIZES = np.linspace(0, 0.6, 4)  # in calm air a larger share would make gales
_SAMPLES = 600
_MOST_IN_A_MATRIX = 500  # sections
_ROWS, _ROWS_BEFORE = STEPS_PER_DAY * PARTS, 2 * PARTS


@attrs.frozen
class Locality:
    """Standard deviations of log wind speed, and the regional share of the gusts' variance."""

    terrain: float
    transient: float
    shared_gust: float
    shared_change: float  # that share for a line in one piece, which has no transient term

    @classmethod
    def of(cls, locality: float) -> "Locality":
        """From 0, as the nacelles, to 1, as the stations. Deviations interpolate geometrically."""
        terrain, transient = (
            low * (high / low) ** locality for low, high in (_TERRAIN, _TRANSIENT)
        )
        shares = (low + (high - low) * locality for low, high in (_SHARED_GUST, _SHARED_CHANGE))
        return cls(terrain, transient, *shares)


@attrs.frozen(eq=False, slots=False)
class LocalWind:
    """Sections that are not `synthetic` have measured wind, and get only their shelter factor.

    If the line's wind is its `worst_span`'s, the minimum over the sections equals it on average.
    """

    seed: int
    line: str
    along_km: Floats
    shelter_factor: Floats
    synthetic: Bools
    locality: Locality
    gust_scale: float
    worst_span: bool

    def factors(self, day: date, line_m_s: Floats) -> Floats:
        """By 5 minutes and sections, given the line's wind in each of a day's hours."""
        usual_m_s = line_m_s / (self._mean_minimum[0] if self.worst_span else 1)
        size = self.gust_scale * (GUST_M_S / np.maximum(usual_m_s, 1e-3) + GUST_SHARE)
        size = np.minimum(size, _GUST_SIZES[-1]).repeat(PARTS)[:, None]
        earlier_h, earlier_gusts = self._shocks(day - DAY, _ROWS_BEFORE)
        hours, gusts = self._shocks(day, _ROWS)
        transient = _transient_weights() @ np.vstack([earlier_h, hours])
        # The day's last shocks are drawn first, so that the next day need draw no others.
        shocks = np.vstack([earlier_gusts, gusts[_ROWS_BEFORE:], gusts[:_ROWS_BEFORE]])
        factors: Floats = self._factors(transient, _gust_weights() @ shocks, size)
        if self.worst_span:
            factors /= np.interp(size, _GUST_SIZES, self._mean_minimum)
        return factors

    def _shocks(self, day: date, rows: int) -> tuple[Floats, Floats]:
        rng = generator(self.seed, f"local wind {self.line}", midnight(day))
        shocks = rng.standard_normal((STEPS_PER_DAY + rows, len(self.synthetic)))
        return shocks[:STEPS_PER_DAY], shocks[STEPS_PER_DAY:]

    def _factors(self, transient: Floats, gusts: Floats, size: Floats) -> Floats:
        """From independent values of unit variance. Each term has a mean factor of 1."""
        sigma = self.locality.transient
        log = sigma * transient + size * self._correlated(gusts) - (sigma**2 + size**2) / 2
        return np.asarray(self._terrain * np.exp(log * self.synthetic))

    @cached_property
    def _terrain(self) -> Floats:
        draws = generator(self.seed, f"terrain {self.line}").standard_normal(len(self.synthetic))
        log = self.locality.terrain * draws - self.locality.terrain**2 / 2
        return np.asarray(self.shelter_factor * np.exp(log * self.synthetic))

    def _correlated(self, shocks: Floats) -> Floats:
        """Independent shocks times the Cholesky factor of the gusts' covariance along the line.

        Beside many sections that matrix would be too large, and the same product is formed one
        section at a time.
        """
        if len(self.along_km) <= _MOST_IN_A_MATRIX:
            return shocks @ self._gust_cholesky
        found, expected = np.empty(shocks.shape), np.zeros(shocks.shape[:-1])
        for n, (kept, deviation, gain) in enumerate(self._gust_innovations):
            found[..., n] = kept * expected + deviation * shocks[..., n]
            expected = kept * expected + gain * shocks[..., n]
        return found

    @cached_property
    def _gust_cholesky(self) -> Floats:
        apart_km, shared = np.abs(self.along_km[:, None] - self.along_km), self.locality.shared_gust
        own = (1 - shared) * np.eye(len(apart_km))
        covariance = shared * np.exp(-apart_km / _GUST_CORRELATION_KM) + own
        return np.asarray(np.linalg.cholesky(covariance).T, dtype=float)

    @cached_property
    def _gust_innovations(self) -> list[tuple[float, float, float]]:
        """The shared part is a Markov process, so a Kalman filter along the line factorises it."""
        shared, variance, found = self.locality.shared_gust, 0.0, []
        apart_km = np.diff(self.along_km, prepend=-np.inf)
        for kept in np.exp(-apart_km / _GUST_CORRELATION_KM).tolist():
            variance = kept**2 * variance + (1 - kept**2) * shared
            deviation = math.sqrt(variance + 1 - shared)
            found.append((kept, deviation, variance / deviation))
            variance -= (variance / deviation) ** 2
        return found

    @cached_property
    def _mean_minimum(self) -> Floats:
        """The mean of the minimum factor, for each size of gust."""
        rng = generator(self.seed, f"least wind {self.line}")
        transient, gusts = rng.standard_normal((2, _SAMPLES, len(self.synthetic)))
        return np.array(
            [self._factors(transient, gusts, size).min(axis=-1).mean() for size in _GUST_SIZES]
        )


def _ar1_weights(at: Floats, count: int, phi: float) -> Floats:
    """Weights on shocks that give an AR(1) series of unit variance, at fractional steps too."""
    whole, part = np.divmod(at[:, None], 1)
    age = whole - np.arange(count)
    now, later = (np.where(steps >= 0, phi ** steps.clip(0), 0) for steps in (age, age + 1))
    weights = (1 - part) * now + part * later
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))


@cache
def _transient_weights() -> Floats:
    """From yesterday's and today's shocks to today's 5-minute values, with no jumps."""
    at = STEPS_PER_DAY - 1 + (np.arange(_ROWS) + 0.5) / PARTS
    return _ar1_weights(at, 2 * STEPS_PER_DAY, _TRANSIENT_PHI_PER_H)


@cache
def _gust_weights() -> Floats:
    phi = float(np.exp(-MINUTES / GUST_TIMESCALE_MINUTES))
    return _ar1_weights(_ROWS_BEFORE + np.arange(_ROWS, dtype=float), _ROWS_BEFORE + _ROWS, phi)
