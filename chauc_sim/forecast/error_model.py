"""Synthetic forecasts: the actuals plus an error that is correlated in space and time.

Errors are Gaussian random fields in space, and first-order autoregressive, AR(1), in time. They
start from zero at the issue time and level off within a day, unless they are given a growth. The
error is additive for air temperature and the wind's angle, lognormal for wind speed, and on the
probit scale for a wind farm's output.
"""

from datetime import datetime

import attrs
import numpy as np
from scipy.special import ndtr, ndtri

from chauc_sim.grid.calendar import STEP, STEP_H
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Bools, Floats, autoregressive
from chauc_sim.support.rules import number
from chauc_sim.support.seeds import generator
from chauc_sim.world.fields import GaussianField

# The hourly AR(1) coefficient. A day ahead, where errors still grow, the autocorrelation is 0.95.
_LOAD_CORRELATION = 0.967
_DAY_AHEAD_H = np.arange(7, 31)  # from a gate at 18:00 to the end of each hour


@attrs.frozen
class ErrorSizes:
    """Standard deviations and correlations; `docs/validation.md` has their calibration."""

    farm_error: float = number(0.56)
    wind_speed_error: float = number(0.36)
    air_temperature_error_c: float = number(1.9)
    correlation_km: float = number(125.0, above=0)
    hourly_correlation: float = number(0.93, most=0.999)
    farm_line_correlation: float = number(0.48, least=-1, most=1)
    wind_angle_error_deg: float = number(0.0, most=90)
    # What each day of lead time adds to the variance, as a share of that a day ahead.
    wind_growth_per_day: float = number(0.0, most=1)
    air_growth_per_day: float = number(0.0, most=1)


# Fitted to the MEPS model's errors at Nordic stations; see `docs/validation.md`. The deviation of
# log wind is 0.41 here, and 0.42 in MEPS without each site's bias. The correlation from hour to
# hour comes to 0.60, inside the 0.51 to 0.72 found in MEPS and at PVOD's ten sites in Hebei.
LOCAL_SIZES = {"wind_speed_error": 0.42}
_REGIONAL_SHARE, _LOCAL_CORRELATION = 0.32, 0.47
# From the MEPS model's errors and the VLINDER stations' vanes; see `docs/validation.md`.
# Growth compares runs for the same place and hour. The angle counts only winds above 2 m/s, and
# errs on each line independently. `tests/forecast/test_errors.py` repeats both fits.
GROWING = {"wind_growth_per_day": 0.07, "air_growth_per_day": 0.17, "wind_angle_error_deg": 33.0}
_ANGLE_CORRELATION = 0.6


class ErrorModel:
    """One wind-error field over the buses drives both farm output and the wind at each line."""

    def __init__(
        self,
        grid: Grid,
        sizes: ErrorSizes,
        seed: int,
        load_error: float = 0.0,
        local: bool = False,
        veers: Bools | bool = True,
    ) -> None:
        """`load_error` is the mean absolute error a day ahead, as a share of load.

        If `local`, most of the error in each line's wind is that line's own. The wind's angle has
        an error only on the lines where it `veers`.
        """
        self._veers = veers
        self._grid, self._sizes, self._seed, self._local = grid, sizes, seed, local
        mean_growth = np.sqrt(1 - _LOAD_CORRELATION ** (2 * _DAY_AHEAD_H)).mean()
        self._load_std = load_error / (np.sqrt(2 / np.pi) * mean_growth)
        self._field = GaussianField.of(grid, sizes.correlation_km)

    def forecast(self, actual: Conditions, issued: datetime, start: datetime) -> Conditions:
        """The forecast of `actual`, which begins at `start`. Solar has no error."""
        grid, sizes = self._grid, self._sizes
        lead = (start - issued) // STEP
        steps = lead + len(actual)
        wind, independent, air = self._regional_errors(issued, steps)[:, lead:]
        hours_ahead = STEP_H * np.arange(lead + 1, steps + 1, dtype=np.float64)[:, None]
        wind_growth = _growth(sizes.wind_growth_per_day, hours_ahead)
        air_growth = _growth(sizes.air_growth_per_day, hours_ahead)

        # Shifting on the probit scale mimics a power curve: errors shrink near zero and capacity.
        capacity_mw, farm_error = grid.plant_capacity_mw, sizes.farm_error * wind_growth
        share = (actual.renewable_mw / np.maximum(capacity_mw, 1e-9)).clip(0.02, 0.98)
        variance = farm_error**2 * (1 - sizes.hourly_correlation ** (2 * hours_ahead))
        unbiased = ndtri(share) * np.sqrt(1 + variance)
        shifted = ndtr(unbiased + farm_error * wind[:, grid.plant_bus])
        error_mw = (shifted - share) * capacity_mw * grid.is_wind

        rho, sigma = sizes.farm_line_correlation, sizes.wind_speed_error * wind_growth
        if self._local:  # the regional part then carries all that a line shares with the farms
            rho = float(np.clip(rho / np.sqrt(_REGIONAL_SHARE), -1, 1))
        surface = self._field.at_lines(rho * wind + np.sqrt(1 - rho**2) * independent)
        if self._local:
            own = self._local_errors("local forecast error", _LOCAL_CORRELATION, issued, steps)[
                lead:
            ]
            surface = np.sqrt(_REGIONAL_SHARE) * surface + np.sqrt(1 - _REGIONAL_SHARE) * own
        air_error_c = sizes.air_temperature_error_c * air_growth * self._field.at_lines(air)
        angle_deg = actual.wind_angle_deg
        if sizes.wind_angle_error_deg:
            turn = self._local_errors("angle error", _ANGLE_CORRELATION, issued, steps)[lead:]
            turned_deg = angle_deg + sizes.wind_angle_error_deg * wind_growth * turn
            angle_deg = np.where(self._veers, turned_deg % 180, angle_deg)
        load_error = self._load_errors(issued, steps)[lead:, None] * air_growth
        return attrs.evolve(
            actual,
            load_mw=actual.load_mw * (1 + load_error).clip(0),
            wind_angle_deg=angle_deg,
            renewable_mw=(actual.renewable_mw + error_mw).clip(0, capacity_mw),
            wind_speed_m_s=(actual.wind_speed_m_s * np.exp(sigma * surface)).clip(max=120),
            air_temperature_c=(actual.air_temperature_c + air_error_c).clip(-90, 70),
        )

    def _load_errors(self, issued: datetime, steps: int) -> Floats:
        """One AR(1) error for all buses, as a share of load."""
        if not self._load_std:
            return np.zeros(steps)
        phi = _LOAD_CORRELATION**STEP_H
        shocks = generator(self._seed, "load error", issued).standard_normal(steps)
        return np.asarray(self._load_std * autoregressive(np.sqrt(1 - phi**2) * shocks, phi))

    def _local_errors(
        self, purpose: str, hourly_correlation: float, issued: datetime, steps: int
    ) -> Floats:
        """An independent AR(1) process for each line."""
        rng = generator(self._seed, purpose, issued)
        shocks = rng.standard_normal((steps, len(self._grid.lines)))
        phi = hourly_correlation**STEP_H
        return autoregressive(np.sqrt(1 - phi**2) * shocks, phi)

    def _regional_errors(self, issued: datetime, steps: int) -> Floats:
        """Three independent fields that grow from nothing at the issue time to unit variance."""
        rng = generator(self._seed, "forecast error", issued)
        fields = rng.standard_normal((steps, 3, self._field.buses))
        fields = self._field.correlate(fields)
        phi = self._sizes.hourly_correlation**STEP_H
        return np.swapaxes(autoregressive(fields * np.sqrt(1 - phi**2), phi), 0, 1)


def _growth(variance_per_day: float, hours_ahead: Floats) -> Floats:
    """The factor on a deviation. It is 1 a day ahead, which is where the sizes are calibrated."""
    days_beyond = (hours_ahead - _DAY_AHEAD_H.mean()) / 24
    return np.asarray(np.sqrt(1 + variance_per_day * days_beyond))
