"""Synthetic forecasts: the actuals plus an error that is correlated in space and time.

Errors are Gaussian random fields in space, and first-order autoregressive, AR(1), in time. They
start from zero at the issue time, so their variance grows with lead time. The error is additive for
air temperature, lognormal for wind speed, and on the probit scale for a wind farm's output.
"""

from datetime import datetime

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from chauc_sim.grid.calendar import STEP, STEP_H
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Floats, autoregressive
from chauc_sim.support.rules import number
from chauc_sim.support.seeds import generator
from chauc_sim.world.fields import GaussianField

# The hourly AR(1) coefficient. A day ahead, where errors still grow, the autocorrelation is 0.95.
_LOAD_CORRELATION = 0.967
_DAY_AHEAD_H = np.arange(7, 31)  # from a gate at 18:00 to the end of each hour


@attrs.frozen
class ErrorSizes:
    """Standard deviations and correlations; `docs/model.md` has what they are calibrated to."""

    farm_error: float = number(0.56)
    wind_speed_error: float = number(0.36)
    air_temperature_error_c: float = number(1.9)
    correlation_km: float = number(125.0, above=0)
    hourly_correlation: float = number(0.93, most=0.999)
    farm_line_correlation: float = number(0.48, least=-1, most=1)


# Fitted to the errors of weather models at Nordic stations and in Hebei; see `docs/lines.md`.
LOCAL_SIZES = {"wind_speed_error": 0.42}
_REGIONAL_SHARE, _LOCAL_CORRELATION = 0.32, 0.47


class ErrorModel:
    """One wind-error field over the buses drives both farm output and the wind at each line."""

    def __init__(
        self, grid: Grid, sizes: ErrorSizes, seed: int, load_error: float = 0.0, local: bool = False
    ) -> None:
        """`load_error` is the mean absolute error a day ahead, as a share of load.

        If `local`, most of the error in each line's wind is that line's own.
        """
        self._grid, self._sizes, self._seed, self._local = grid, sizes, seed, local
        mean_growth = np.sqrt(1 - _LOAD_CORRELATION ** (2 * _DAY_AHEAD_H)).mean()
        self._load_std = load_error / (np.sqrt(2 / np.pi) * mean_growth)
        self._field = GaussianField.of(grid, sizes.correlation_km)

    def forecast(self, actual: Conditions, issued: datetime, start: datetime) -> Conditions:
        """The forecast of `actual`, which begins at `start`. Solar has no error."""
        grid, sizes = self._grid, self._sizes
        lead = (start - issued) // STEP
        wind, independent, air = self._regional_errors(issued, lead + len(actual))[:, lead:]

        # Shifting on the probit scale mimics a power curve: errors shrink near zero and capacity.
        capacity_mw = grid.plant_capacity_mw
        share = (actual.renewable_mw / np.maximum(capacity_mw, 1e-9)).clip(0.02, 0.98)
        hours_ahead = STEP_H * (lead + 1 + np.arange(len(actual)))[:, None]
        variance = sizes.farm_error**2 * (1 - sizes.hourly_correlation ** (2 * hours_ahead))
        unbiased = ndtri(share) * np.sqrt(1 + variance)
        shifted = ndtr(unbiased + sizes.farm_error * wind[:, grid.plant_bus])
        error_mw = (shifted - share) * capacity_mw * grid.is_wind

        rho, sigma = sizes.farm_line_correlation, sizes.wind_speed_error
        if self._local:  # the regional part then carries all that a line shares with the farms
            rho = float(np.clip(rho / np.sqrt(_REGIONAL_SHARE), -1, 1))
        surface = self._field.at_lines(rho * wind + np.sqrt(1 - rho**2) * independent)
        if self._local:
            own = self._local_errors(issued, lead + len(actual))[lead:]
            surface = np.sqrt(_REGIONAL_SHARE) * surface + np.sqrt(1 - _REGIONAL_SHARE) * own
        air_error_c = sizes.air_temperature_error_c * self._field.at_lines(air)
        return attrs.evolve(
            actual,
            load_mw=actual.load_mw * self._load_factor(issued, lead + len(actual))[lead:, None],
            renewable_mw=(actual.renewable_mw + error_mw).clip(0, capacity_mw),
            wind_speed_m_s=(actual.wind_speed_m_s * np.exp(sigma * surface)).clip(max=120),
            air_temperature_c=(actual.air_temperature_c + air_error_c).clip(-90, 70),
        )

    def _load_factor(self, issued: datetime, steps: int) -> Floats:
        """One factor for all buses: 1 plus an AR(1) error."""
        if not self._load_std:
            return np.ones(steps)
        phi = _LOAD_CORRELATION**STEP_H
        shocks = generator(self._seed, "load error", issued).standard_normal(steps)
        error = autoregressive(np.sqrt(1 - phi**2) * shocks, phi)
        return np.asarray((1 + self._load_std * error).clip(0))

    def _local_errors(self, issued: datetime, steps: int) -> Floats:
        """An independent AR(1) process for each line."""
        rng = generator(self._seed, "local forecast error", issued)
        shocks = rng.standard_normal((steps, len(self._grid.lines)))
        phi = _LOCAL_CORRELATION**STEP_H
        return autoregressive(np.sqrt(1 - phi**2) * shocks, phi)

    def _regional_errors(self, issued: datetime, steps: int) -> Floats:
        """Three independent fields that grow from nothing at the issue time to unit variance."""
        rng = generator(self._seed, "forecast error", issued)
        fields = rng.standard_normal((steps, 3, self._field.buses))
        fields = self._field.correlate(fields)
        phi = self._sizes.hourly_correlation**STEP_H
        return np.swapaxes(autoregressive(fields * np.sqrt(1 - phi**2), phi), 0, 1)
