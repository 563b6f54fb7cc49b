"""Temporal downscaling: synthetic 5-minute values for series that a case has as hourly means.

A mean-preserving interpolation gives the trend. Gusts are added to it: a Gaussian random field in
space, and a first-order autoregressive, AR(1), process in time. Each hour keeps its mean, and
depends on no later hour. Arrays are hours by parts of an hour by assets.
"""

from collections.abc import Callable
from datetime import date

import numpy as np

from chauc_sim.grid.calendar import DAY, STEPS_PER_DAY, midnight
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.sections import Chains
from chauc_sim.support.arrays import Floats, Values, autoregressive
from chauc_sim.support.seeds import generator
from chauc_sim.world.fields import GaussianField
from chauc_sim.world.local_wind import (
    GUST_M_S,
    GUST_SHARE,
    GUST_TIMESCALE_MINUTES,
    MINUTES,
    PARTS,
    Locality,
)

# Fitted to RTS-GMLC's 5-minute wind output. On 120 days of its four farms, the change across an
# hour's end is 0.93 to 1.01 times the other changes, and 0.99 to 1.08 in the continuous series made
# from their hourly means. Solar panels keep a kink at dawn and dusk, where that ratio is 2.8.
_FARM_GUST, _FARM_TREND = 0.13, 0.8
_CONTINUOUS_FARM_GUST, _CONTINUOUS_FARM_TREND = 0.06, 0.5
_CORRELATION_KM = 20.0  # assumed: a mast cannot tell how far a lull extends

HOURS_BEFORE = 2
"""An hour begins where the last one ended, and that end follows from the trend before it."""

_HOUR_FRACTION = ((np.arange(PARTS) + 0.5) / PARTS)[:, None]
_BUMP = _HOUR_FRACTION * (1 - _HOUR_FRACTION) / (_HOUR_FRACTION * (1 - _HOUR_FRACTION)).mean()
"""It has a mean of 1, and is 0 at both ends."""

_ROUNDS = 8

_RAMP = _HOUR_FRACTION - 0.5
# It begins at 1, ends at 0 and has no mean, so it joins an hour to the one before.
_JOIN = 1 - 4 * _HOUR_FRACTION + 3 * _HOUR_FRACTION**2
_JOIN -= _JOIN.mean()


class Downscaler:
    def __init__(
        self, grid: Grid, seed: int, scale: float, continuous: bool, locality: float | None = None
    ) -> None:
        """Without `continuous`, as in version 2, all but the lines' wind jumps between hours.

        With a `locality`, a part of each line's gusts is its own.
        """
        self._is_continuous, self._locality = continuous, locality
        self._grid, self._seed, self._scale = grid, seed, scale
        self._field = GaussianField.of(grid, _CORRELATION_KM)

    def day(self, day: date, hourly: dict[str, Floats]) -> dict[str, Floats]:
        """Series of a day at `MINUTES`, from their means in its hours and `HOURS_BEFORE`."""
        gust = self._scale * self._gusts(day, "variation", self._field.buses, self._field.correlate)
        own = {name: means[1:] for name, means in hourly.items()}
        varied = self._discontinuous(own, gust, self._at_lines(day, gust))
        if self._is_continuous:
            varied |= self._continuous(hourly, gust)
        return {
            name: values.reshape(STEPS_PER_DAY * PARTS, values.shape[-1])
            for name, values in varied.items()
        }

    def _at_lines(self, day: date, gust: Floats) -> Floats:
        """A line with several sections has its gusts in those, and none as a whole."""
        at_lines, lines = self._field.at_lines(gust), len(self._grid.lines)
        if self._locality is not None:
            shared = Locality.of(self._locality).shared_change
            own = self._scale * self._gusts(day, "local variation", lines, np.asarray)
            at_lines = np.sqrt(shared) * at_lines + np.sqrt(1 - shared) * own
        return np.asarray(at_lines * ~Chains.of(self._grid).several)

    def _continuous(self, hourly: dict[str, Floats], gust: Floats) -> dict[str, Floats]:
        grid, glide, capacity_mw = self._grid, min(self._scale, 1), self._grid.plant_capacity_mw

        def curve_of(
            means: Floats, trend: Values, least: Values, most: Values, gusts: Values = 0
        ) -> Floats:
            own = means[HOURS_BEFORE:]
            curve = own[:, None] + glide * (_interpolated(means, trend, least, most) - own[:, None])
            if np.ndim(gusts):
                curve = curve + gusts * np.sqrt(curve * (most - curve).clip(0))
            return _mean_preserving(curve, own, least, most)

        farm_gusts = _CONTINUOUS_FARM_GUST * grid.is_wind * gust[..., grid.plant_bus]
        trend = np.where(grid.is_wind, _CONTINUOUS_FARM_TREND, 1)
        load_mw, sign = hourly["load_mw"], np.where(hourly["load_mw"] < 0, -1.0, 1.0)
        angle_deg = np.abs((hourly["wind_angle_deg"] + 90) % 180 - 90)  # 179 cools as 1 does
        return {
            "load_mw": sign[HOURS_BEFORE:, None] * curve_of(sign * load_mw, 1, 0, np.inf),
            "renewable_mw": curve_of(hourly["renewable_mw"], trend, 0, capacity_mw, farm_gusts),
            "air_temperature_c": curve_of(hourly["air_temperature_c"], 1, -np.inf, np.inf),
            "irradiance_w_m2": curve_of(hourly["irradiance_w_m2"], 1, 0, np.inf),
            "wind_angle_deg": curve_of(angle_deg, 0, 0, 90),
        }

    def _discontinuous(
        self, hourly: dict[str, Floats], gust: Floats, at_lines: Floats
    ) -> dict[str, Floats]:
        """From the means in a day's hours and the one before."""
        grid, trend = self._grid, min(self._scale, 1)
        mean = {name: values[1:, None] for name, values in hourly.items()}
        rise = {name: trend * np.diff(values, axis=0)[:, None] for name, values in hourly.items()}

        wind_m_s = mean["wind_speed_m_s"]
        gusty_m_s = wind_m_s - rise["wind_speed_m_s"] * _JOIN
        gusty_m_s = (gusty_m_s + (GUST_M_S + GUST_SHARE * wind_m_s) * at_lines).clip(1e-6)

        output_mw, capacity_mw = mean["renewable_mw"], grid.plant_capacity_mw
        swing_mw = _FARM_GUST * np.sqrt(output_mw * (capacity_mw - output_mw).clip(0))
        farm_mw = _FARM_TREND * rise["renewable_mw"] * _RAMP + swing_mw * gust[..., grid.plant_bus]
        moved_mw = np.where(grid.is_wind, farm_mw, rise["renewable_mw"] * _RAMP)
        load_mw, sign = rise["load_mw"] * _RAMP, np.where(mean["load_mw"] < 0, -1, 1)
        return {
            "wind_speed_m_s": gusty_m_s * wind_m_s / gusty_m_s.mean(axis=1, keepdims=True),
            "renewable_mw": _within(output_mw, moved_mw, capacity_mw),
            "load_mw": sign * _within(sign * mean["load_mw"], sign * load_mw, np.inf),
        }

    def _gusts(
        self, day: date, purpose: str, places: int, correlate: Callable[[Floats], Floats]
    ) -> Floats:
        """AR(1) in time, correlated in space, continuous, and with a mean of 0 in each hour."""
        shape = STEPS_PER_DAY * PARTS, places
        yesterday, today = (
            generator(self._seed, purpose, midnight(each)).standard_normal(shape)
            for each in (day - DAY, day)
        )
        # A few hours of yesterday's shocks are all that the field remembers.
        shocks = correlate(np.vstack([yesterday[-3 * PARTS :], today]))
        phi = np.exp(-MINUTES / GUST_TIMESCALE_MINUTES)
        field = autoregressive(np.sqrt(1 - phi**2) * shocks, phi)[-len(today) :]
        field = field.reshape(STEPS_PER_DAY, PARTS, places)
        return np.asarray(field - field.mean(axis=1, keepdims=True) * _BUMP)


def _within(mean: Floats, moved: Floats, most: Values) -> Floats:
    """The mean and its moves, which shrink in any hour where they would leave 0 to `most`."""
    up, down = (np.maximum(way.max(axis=1, keepdims=True), 1e-12) for way in (moved, -moved))
    share = np.minimum((most - mean) / up, mean / down).clip(0, 1)
    return np.asarray((mean + share * moved).clip(0, most))


def _interpolated(means: Floats, trend: Values, least: Values, most: Values) -> Floats:
    """Linear interpolation between the ends of hours, for all but the first `HOURS_BEFORE`.

    The value at an hour's end extrapolates a share, `trend`, of its change from the hour before.
    """
    ends = (means[1:] + trend / 2 * np.diff(means, axis=0)).clip(least, most)
    return np.asarray(ends[:-1, None] + _HOUR_FRACTION * np.diff(ends, axis=0)[:, None])


def _mean_preserving(curve: Floats, means: Floats, least: Values, most: Values) -> Floats:
    """The curve within bounds, bent in the middle of each hour until it has that hour's mean."""
    mean = means[:, None]
    if (curve == mean).all():  # a series that holds still is kept to the last digit
        return curve
    for _ in range(_ROUNDS):
        curve = (curve + (mean - curve.mean(axis=1, keepdims=True)) * _BUMP).clip(least, most)
    # What the bounds still hold back is taken from the whole hour, in proportion to its room.
    off = curve.mean(axis=1, keepdims=True) - mean
    room = np.where(off > 0, curve - least, most - curve)
    room = np.where(np.isinf(room), 1.0, room)
    share = room / np.maximum(room.mean(axis=1, keepdims=True), 1e-12)
    return np.asarray((curve - off * share).clip(least, most))
