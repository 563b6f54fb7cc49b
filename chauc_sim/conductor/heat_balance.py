"""The heat balance of a bare overhead conductor, steady and transient, by IEEE Std 738-2012."""

from collections.abc import Iterator
from functools import cached_property, partial

import attrs
import numpy as np

from chauc_sim.conductor.types import Conductor
from chauc_sim.support.arrays import Floats, Values

_TOLERANCE_C = 1e-7


@attrs.frozen
class Weather:
    """What surrounds a conductor. The wind angle is measured from the conductor's axis."""

    air_temperature_c: Values
    wind_speed_m_s: Values
    wind_angle_deg: Values = 90.0
    irradiance_w_m2: Values = 0.0
    elevation_m: Values = 0.0

    @cached_property
    def direction_factor(self) -> Values:
        """It is kept, as a root search asks for it many times."""
        return _wind_direction_factor(self)


def ampacity_a(conductor: Conductor, weather: Weather, temperature_c: Values) -> Floats:
    """Ampacity I [A] at a temperature: (H8), which is Roh and Kim (7) solved for the current.

    It is zero where air and sun alone exceed that temperature.
    """
    cooling_w_m = _net_cooling_w_m(conductor, weather, temperature_c)
    return np.asarray(
        np.sqrt(np.maximum(cooling_w_m, 0) / _resistance_ohm_per_m(conductor, temperature_c))
    )


def net_heating_w_m(
    conductor: Conductor, weather: Weather, current_a: Values, t_c: Values
) -> Floats:
    """m C_p dT/dt [W/m], by the transient heat balance of IEEE 738: (H10)."""
    joule = np.square(current_a) * _resistance_ohm_per_m(conductor, t_c)
    return np.asarray(joule - _net_cooling_w_m(conductor, weather, t_c))


def temperature_c(conductor: Conductor, weather: Weather, current_a: Values) -> Floats:
    """Steady-state temperature T [C]: the root of (H1), which is Roh and Kim (7)."""

    net_heating = partial(net_heating_w_m, conductor, weather, current_a)
    f_cold = net_heating(np.asarray(weather.air_temperature_c, dtype=float))
    cold = weather.air_temperature_c + np.zeros_like(f_cold)
    hot = cold + 100.0
    while ((f_hot := net_heating(hot)) > 0).any():  # ends, as radiation grows with T^4
        hot = np.where(f_hot > 0, 2 * hot - cold, hot)

    # Illinois false position. SciPy's vectorised root finder costs several times as much in
    # overhead on the few hundred lines of one hour.
    a, f_a, b, f_b = cold, f_cold, hot, f_hot
    for _ in range(100):
        step = f_b * (b - a) / np.where(f_b == f_a, 1.0, f_b - f_a)
        if not (np.abs(step) > _TOLERANCE_C).any():
            break
        f_new = net_heating(b - step)
        crossed = f_new * f_b < 0
        a, f_a = np.where(crossed, b, a), np.where(crossed, f_b, f_a / 2)
        b, f_b = b - step, f_new
    return np.asarray(b)


def effective_wind_m_s(
    conductor: Conductor, weather: Weather, current_a: Values, temperature_c: Values
) -> Floats:
    """Effective wind speed [m/s]: the one at which a current holds a temperature.

    It is zero where still air is enough. The speed in `weather` is ignored and its angle is kept.
    """
    # Runs before format 4 know a case by an exact digest of this result. Any other order of
    # operations, here or in the terms below, would keep those on a vendor's ratings from resuming.
    needed_w_m = (
        np.square(current_a) * _resistance_ohm_per_m(conductor, temperature_c)
        + _solar_w_m(conductor, weather)
        - _radiation_w_m(conductor, weather, temperature_c)
    )
    still = _convection_w_m(conductor, attrs.evolve(weather, wind_speed_m_s=0.0), temperature_c)
    rho, mu, k = _air_properties(weather, temperature_c)
    rise = temperature_c - weather.air_temperature_c
    nusselt = np.maximum(needed_w_m / (weather.direction_factor * k * rise), 1.01)
    reynolds = np.minimum(((nusselt - 1.01) / 1.35) ** (1 / 0.52), (nusselt / 0.754) ** (1 / 0.6))
    return np.where(needed_w_m > still, reynolds * mu / (rho * conductor.diameter_mm / 1e3), 0.0)


def _net_cooling_w_m(conductor: Conductor, weather: Weather, t_c: Values) -> Values:
    return (
        _convection_w_m(conductor, weather, t_c)
        + _radiation_w_m(conductor, weather, t_c)
        - _solar_w_m(conductor, weather)
    )


def _convection_w_m(conductor: Conductor, weather: Weather, t_c: Values) -> Values:
    """Convective cooling q_c [W/m]: (H2), by IEEE 738 (2c), (3a), (3b) and (5a)."""
    d = conductor.diameter_mm / 1e3
    rho, mu, k = _air_properties(weather, t_c)
    rise = t_c - weather.air_temperature_c
    reynolds = d * rho * weather.wind_speed_m_s / mu
    nusselt = np.maximum(1.01 + 1.35 * reynolds**0.52, 0.754 * reynolds**0.6)
    forced = weather.direction_factor * nusselt * k
    natural = 3.645 * rho**0.5 * d**0.75 * np.abs(rise) ** 0.25
    return np.asarray(np.maximum(forced, natural) * rise)


def _radiation_w_m(conductor: Conductor, weather: Weather, t_c: Values) -> Values:
    """Radiative cooling q_r [W/m]: (H5), by IEEE 738."""
    hot, cold = (t_c + 273) / 100, (weather.air_temperature_c + 273) / 100
    return 17.8 * conductor.diameter_mm / 1e3 * conductor.emissivity * (hot**4 - cold**4)


def _solar_w_m(conductor: Conductor, weather: Weather) -> Values:
    """Solar heating q_s [W/m]: (H6), by IEEE 738 (8)."""
    return conductor.absorptivity * weather.irradiance_w_m2 * conductor.diameter_mm / 1e3


def _resistance_ohm_per_m(conductor: Conductor, t_c: Values) -> Values:
    """AC resistance R [ohm/m], linear in temperature: (H7), by IEEE 738."""
    r25, r75 = conductor.resistance_25c_uohm_per_m, conductor.resistance_75c_uohm_per_m
    return (r25 + (r75 - r25) * (t_c - 25) / 50) / 1e6


def _air_properties(weather: Weather, t_c: Values) -> tuple[Values, Values, Values]:
    """The air film's density [kg/m3], viscosity [kg/(m s)] and conductivity [W/(m K)].

    They are (H4), by IEEE 738 (6), (13a), (14a) and (15a).
    """
    film, h = (t_c + weather.air_temperature_c) / 2, weather.elevation_m
    rho = (1.293 - 1.525e-4 * h + 6.379e-9 * h**2) / (1 + 0.00367 * film)
    mu = 1.458e-6 * (film + 273) ** 1.5 / (film + 383.4)
    k = 2.424e-2 + 7.477e-5 * film - 4.407e-9 * film**2
    return rho, mu, k


def _wind_direction_factor(weather: Weather) -> Values:
    """Wind direction factor K_angle: (H3), by IEEE 738 (4a)."""
    # The standard's fit holds from 0 to 90 degrees, so fold every direction into that range.
    sin = np.abs(np.sin(np.radians(weather.wind_angle_deg)))
    cos = np.sqrt(1 - sin**2)
    return np.asarray(1.194 - cos + 0.194 * (cos**2 - sin**2) + 0.368 * 2 * sin * cos)


INTEGRATION_STEP_S = 150.0
_LARGEST_RISE_C, _SHORTEST_STEP_S = 20.0, 2.0  # a violent overload needs shorter steps
_DIFFERENCE_C = 0.5


@attrs.frozen(eq=False)
class TransientStep:
    """One step of an exponential integrator, which takes the heat balance as linear in T.

    It is stable however thin the conductor or strong the wind.
    """

    start_c: Floats
    rise_c_per_s: Floats
    decay_per_s: Floats
    seconds: float

    @classmethod
    def of(
        cls,
        conductor: Conductor,
        weather: Weather,
        current_a: Values,
        start_c: Floats,
        seconds: float,
    ) -> "TransientStep":
        pair_c = np.stack([start_c, start_c + _DIFFERENCE_C])
        now, warmer = (
            net_heating_w_m(conductor, weather, current_a, pair_c) / conductor.inertia_j_per_m_k
        )
        return cls(start_c, now, np.maximum((now - warmer) / _DIFFERENCE_C, 1e-7), seconds)

    def after(self, seconds: Values) -> Floats:
        """Temperature T [C] some seconds into the step: (H11), our own choice of integrator."""
        approach_s = -np.expm1(-self.decay_per_s * seconds) / self.decay_per_s
        return np.asarray(self.start_c + self.rise_c_per_s * approach_s)

    @property
    def end_c(self) -> Floats:
        return self.after(self.seconds)


def transient_steps(
    conductor: Conductor,
    weather: Weather,
    current_a: Values,
    start_c: Floats,
    seconds: float,
    step_s: float = INTEGRATION_STEP_S,
) -> Iterator[TransientStep]:
    """Integrate the transient heat balance under constant weather and current."""
    while seconds > 1e-6:
        step = TransientStep.of(conductor, weather, current_a, start_c, min(step_s, seconds))
        if (rise_c := float(np.abs(step.end_c - start_c).max(initial=0))) > _LARGEST_RISE_C:
            shorter_s = max(step.seconds * _LARGEST_RISE_C / rise_c, _SHORTEST_STEP_S)
            step = attrs.evolve(step, seconds=min(shorter_s, step.seconds))
        yield step
        start_c, seconds = step.end_c, seconds - step.seconds


_SHORT_TIME_SEGMENTS, _SHORT_TIME_BISECTIONS = 4, 14


def short_time_ampacity_a(
    conductor: Conductor, weather: Weather, start_c: Values, limit_c: Values, seconds: float
) -> Floats:
    """The current that takes a conductor from `start_c` to `limit_c` in some seconds: (H12).

    The time is the integral of m C_p dT over the net heating of (H10), which is taken as linear
    between a few temperatures. With no room to heat up, it is the steady ampacity.
    """
    steady_a2 = ampacity_a(conductor, weather, limit_c) ** 2
    rise_c = np.maximum(limit_c - start_c, 0) + 0 * steady_a2
    shares = np.linspace(1, 0, _SHORT_TIME_SEGMENTS + 1)
    t_c = limit_c - np.multiply.outer(shares, rise_c)
    ohm_per_m = np.asarray(_resistance_ohm_per_m(conductor, t_c))
    cooling_w_m = _net_cooling_w_m(conductor, weather, t_c)
    heat_j_m = conductor.inertia_j_per_m_k * rise_c

    # Net heating is least at the limit, so the upper end would be enough even if it stayed there.
    low, high = steady_a2, steady_a2 + heat_j_m / (seconds * ohm_per_m[0])
    for _ in range(_SHORT_TIME_BISECTIONS):
        middle = (low + high) / 2
        net_w_m = np.maximum(middle * ohm_per_m - cooling_w_m, 1e-12)
        taken_s = heat_j_m * np.mean(1 / _logarithmic_mean(net_w_m[:-1], net_w_m[1:]), axis=0)
        slow = taken_s > seconds
        low, high = np.where(slow, middle, low), np.where(slow, high, middle)
    return np.asarray(np.sqrt(low))


def _logarithmic_mean(a: Floats, b: Floats) -> Floats:
    """(a - b) / ln(a / b), which is the harmonic mean of a straight line from a to b."""
    log_ratio = np.log(a / b)
    return np.asarray(np.divide(a - b, log_ratio, out=a.copy(), where=np.abs(log_ratio) > 1e-9))
