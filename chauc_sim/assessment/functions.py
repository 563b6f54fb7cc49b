"""The conductor's physics as plain functions, on numbers, arrays and pandas series.

Arguments broadcast against one another, and NaN gives NaN. A series gives a series with its index.
"""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from chauc_sim.assessment.line_file import ConductorSource, conductor_of
from chauc_sim.conductor import duty, heat_balance, sag
from chauc_sim.conductor.heat_balance import Weather
from chauc_sim.conductor.types import Conductor
from chauc_sim.grid.case import RANGES
from chauc_sim.lines.loss_of_life import ConductorSettings, annealing_of
from chauc_sim.support import typed
from chauc_sim.support.arrays import Floats, of_assets
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

_BLOCK = 8000
_RANGES = RANGES | {
    "temperature_c": (-100.0, 2000.0),
    "current_a": (-1e5, 1e5),
    "elevation_m": (-500.0, 6000.0),
    "wind_angle_deg": (-720.0, 720.0),
    "hours": (0.0, 1e9),
    "initial_lots_pct": (0.0, 70.0),
}


def ampacity_a(
    conductor: ConductorSource,
    temperature_c: ArrayLike,
    air_temperature_c: ArrayLike,
    wind_speed_m_s: ArrayLike,
    wind_angle_deg: ArrayLike = 90.0,
    irradiance_w_m2: ArrayLike = 0.0,
    elevation_m: ArrayLike = 0.0,
) -> Any:
    """The current that holds one conductor at a temperature, by IEEE Std 738: (H8).

    Args:
        conductor: A code word such as `"Drake"`, or a mapping of your own conductor's data.
        temperature_c: The conductor's.
        air_temperature_c: The air's.
        wind_speed_m_s: At the conductor.
        wind_angle_deg: Between the wind and the conductor's axis.
        irradiance_w_m2: The sunshine on the conductor. By default there is none.
        elevation_m: Above sea level.

    Example:
        >>> round(cs.ampacity_a("Drake", 75, 25, 0.61, irradiance_w_m2=1033))
        909
    """
    around = air_temperature_c, wind_speed_m_s, wind_angle_deg, irradiance_w_m2, elevation_m
    held_c, weather = _with_weather("temperature_c", temperature_c, around)
    found_a = heat_balance.ampacity_a(conductor_of(conductor)[1], weather, held_c)
    return _like(found_a, "ampacity_a", temperature_c, *around)


def conductor_temperature_c(
    conductor: ConductorSource,
    current_a: ArrayLike,
    air_temperature_c: ArrayLike,
    wind_speed_m_s: ArrayLike,
    wind_angle_deg: ArrayLike = 90.0,
    irradiance_w_m2: ArrayLike = 0.0,
    elevation_m: ArrayLike = 0.0,
    *,
    step_minutes: float | None = None,
) -> Any:
    """The temperature of one conductor that carries a current, by IEEE Std 738: (H1) or (H10).

    Args:
        conductor: A code word such as `"Drake"`, or a mapping of your own conductor's data.
        current_a: In one conductor. Its sign does not matter.
        air_temperature_c: The air's.
        wind_speed_m_s: At the conductor.
        wind_angle_deg: Between the wind and the conductor's axis.
        irradiance_w_m2: The sunshine on the conductor. By default there is none.
        elevation_m: Above sea level.
        step_minutes: With it, the values are steps in time, and the result is each step's peak
            with thermal inertia. By default each value is a steady state.

    Example:
        >>> cs.conductor_temperature_c("Drake", [500, 1500], 25, 0.61, step_minutes=10).round()
        array([36., 91.])
    """
    around = air_temperature_c, wind_speed_m_s, wind_angle_deg, irradiance_w_m2, elevation_m
    amps, weather = _with_weather("current_a", current_a, around)
    own = conductor_of(conductor)[1]
    if step_minutes is None:
        found_c = _steady_c(own, weather, amps)
    else:
        require(amps.ndim == 1, "step_minutes: needs one series in time")
        require(0.1 <= step_minutes <= 1440, "step_minutes: must be from 0.1 to 1440")
        found_c = duty.heating(own, weather, amps, 60 * step_minutes).peak_c
    return _like(found_c, "temperature_c", current_a, *around)


def sag_m(
    conductor: ConductorSource, temperature_c: ArrayLike, state: str = "final", **span: float
) -> Any:
    """The sag in the middle of a level span, by the ruling-span method: (S1) to (S5).

    Args:
        conductor: A code word such as `"Drake"`, or a mapping of your own conductor's data.
        temperature_c: The conductor's.
        state: `"initial"`, as strung, or `"final"`, after creep and any heavy load.
        span: The keys of a line file's span: `length_m`, `at_c`, and `tension_n` or `sag_m`.

    Example:
        >>> round(cs.sag_m("Drake", 100, length_m=300, tension_n=28_000, at_c=15), 1)
        9.4
    """
    strung = sag.strung(conductor_of(conductor)[1], typed.build(sag.Span, span))
    (held_c,) = _checked(temperature_c=temperature_c)
    found_m = strung.sag_m(held_c, typed.convert(sag.State, state, "state"))
    return _like(found_m, "sag_m", temperature_c)


def lots_pct(
    conductor: ConductorSource,
    temperature_c: ArrayLike,
    hours: ArrayLike,
    initial_lots_pct: float = 0.0,
) -> Any:
    """The loss of tensile strength (LoTS) after each of some exposures in turn: (A1) to (A3).

    Args:
        conductor: A code word such as `"Drake"`, or a mapping of your own conductor's data.
        temperature_c: The conductor's, in each exposure. One of NaN adds nothing.
        hours: How long each lasts.
        initial_lots_pct: The loss before the first.

    Example:
        >>> cs.lots_pct("Drake", [150, 80, 150], hours=500).round(1)
        array([9.1, 9.1, 9.9])
    """
    held_c, held_h = _checked(temperature_c=temperature_c, hours=hours)
    require(held_c.ndim <= 1, "temperature_c: must be one series in time")
    (initial_pct,) = _checked(initial_lots_pct=initial_lots_pct)
    annealing = annealing_of(conductor_of(conductor)[1], ConductorSettings(share_by_type=True))
    found = duty.cumulative_lots_pct(annealing, float(initial_pct), held_c.ravel(), held_h.ravel())
    return _like(found.reshape(held_c.shape), "lots_pct", temperature_c, hours)


def _steady_c(conductor: Conductor, weather: Weather, current_a: Floats) -> Floats:
    """In blocks, which stay in the cache, and which stop as soon as their own roots are found."""
    if current_a.size <= _BLOCK:
        return heat_balance.temperature_c(conductor, weather, current_a)
    flat = Weather(
        *(np.ravel(x) if np.ndim(x) else x for x in attrs.astuple(weather, recurse=False))
    )
    flat_a = current_a.ravel()
    blocks = np.array_split(np.arange(len(flat_a)), 1 + len(flat_a) // _BLOCK)
    found_c = [heat_balance.temperature_c(conductor, of_assets(flat, n), flat_a[n]) for n in blocks]
    return np.concatenate(found_c).reshape(current_a.shape)


def _with_weather(
    name: str, values: ArrayLike, around: tuple[ArrayLike, ...]
) -> tuple[Floats, Weather]:
    names = "air_temperature_c", "wind_speed_m_s", "wind_angle_deg", "irradiance_w_m2"
    given = dict(zip([*names, "elevation_m"], around, strict=True))
    first, *weather = _checked(**{name: values}, **given)
    # A constant stays one number, which is quicker in the heat balance.
    return first, Weather(*(x if any(x.strides) else x.flat[0] if x.size else x for x in weather))


def _checked(**given: ArrayLike) -> tuple[Floats, ...]:
    """As arrays of one shape, each within what is possible."""
    labelled = [each for each in given.values() if isinstance(each, pd.Series | pd.DataFrame)]
    require(
        all(each.index.equals(labelled[0].index) for each in labelled),
        "the series must all have the same index",
    )
    arrays = []
    for name, values in given.items():
        try:
            array = np.asarray(values, dtype=float)
        except (TypeError, ValueError):
            raise InputError(f"{name}: must be numbers") from None
        low, high = _RANGES[name]
        for wrong in array[(array < low) | (array > high)][:1]:
            raise InputError(f"{name}: {wrong:g} is outside {low:g} to {high:g}")
        # Beside a frame, a series runs down its rows.
        is_column = isinstance(values, pd.Series) and any(each.ndim > 1 for each in labelled)
        arrays.append(array[:, None] if is_column else array)
    try:
        return np.broadcast_arrays(*arrays)
    except ValueError:
        shapes = (f"{name} {x.shape}" for name, x in zip(given, arrays, strict=True) if x.ndim)
        raise InputError(f"the shapes do not match: {', '.join(shapes)}") from None


def _like(values: Floats, name: str, *given: object) -> Any:
    for each in given:
        if isinstance(each, pd.DataFrame) and each.shape == values.shape:
            return pd.DataFrame(values, each.index, each.columns)
    for each in given:
        if isinstance(each, pd.Series) and each.shape == values.shape:
            return pd.Series(values, each.index, name=name)
    return values if values.ndim else float(values)
