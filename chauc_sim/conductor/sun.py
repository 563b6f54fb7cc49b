"""Clear-sky irradiance on a conductor, from the sun's position, by IEEE Std 738-2012."""

import numpy as np

from chauc_sim.support.arrays import Bools, Floats, Values

_CLEAR_SKY = (-42.2391, 63.8044, -1.9220, 3.46921e-2, -3.61118e-4, 1.94318e-6, -4.07608e-9)


def irradiance_w_m2(
    day_of_year: Values,
    solar_hour: Values,
    latitude_deg: Values,
    axis_deg: Values,
    elevation_m: float = 0.0,
) -> Floats:
    """Irradiance Q [W/m2] across a conductor, by IEEE 738 (9), (18), (19) and (20).

    `axis_deg` is the conductor's bearing. Solar noon is hour 12.
    """
    phi, omega, delta, up = _position(day_of_year, solar_hour, latitude_deg)
    east = -np.cos(delta) * np.sin(omega)
    north = np.cos(phi) * np.sin(delta) - np.sin(phi) * np.cos(delta) * np.cos(omega)
    along = east * np.sin(np.radians(axis_deg)) + north * np.cos(np.radians(axis_deg))
    altitude_deg = np.degrees(np.arcsin(up.clip(0, 1)))
    flux = np.polynomial.polynomial.polyval(altitude_deg, _CLEAR_SKY).clip(0)
    elevation_factor = 1 + 1.148e-4 * elevation_m - 1.108e-8 * elevation_m**2
    return np.asarray(elevation_factor * flux * np.sqrt((1 - along**2).clip(0)))


def is_up(day_of_year: Values, solar_hour: Values, latitude_deg: Values) -> Bools:
    return height(day_of_year, solar_hour, latitude_deg) > 0


def height(day_of_year: Values, solar_hour: Values, latitude_deg: Values) -> Floats:
    """The sine of the sun's altitude."""
    return _position(day_of_year, solar_hour, latitude_deg)[-1]


def _position(day_of_year: Values, solar_hour: Values, latitude_deg: Values) -> tuple[Floats, ...]:
    """Latitude, hour angle and declination [rad], and sin(altitude): IEEE 738 (16a), (16b)."""
    phi, omega = np.radians(latitude_deg), np.radians(15 * (solar_hour - 12))
    delta = np.radians(23.46) * np.sin(2 * np.pi * (284 + day_of_year) / 365)
    up = np.cos(phi) * np.cos(delta) * np.cos(omega) + np.sin(phi) * np.sin(delta)
    return np.asarray(phi), np.asarray(omega), np.asarray(delta), np.asarray(up)
