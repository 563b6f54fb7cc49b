"""The built-in case: a synthetic grid with a windy west that exports to a city in the east."""

from datetime import date, datetime

import numpy as np
from scipy.signal import lfilter

from chauc_sim.arrays import Floats
from chauc_sim.grid.assets import Bus, Line, Plant, Unit
from chauc_sim.grid.calendar import STEP_H, STEPS_PER_DAY
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.geography import bearing_deg, distance_km
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.wind import at_height_m_s, farm_share
from chauc_sim.seeds import generator

NAME = "Built-in synthetic wind corridor"
FIRST_DAY = date(2019, 7, 1)
"""Where a run begins unless told otherwise: summer, when ratings are tight."""

_START, _DAYS = datetime(2019, 1, 1), 365
_PEAK_LOAD_MW = 3600.0
_BUSES = (  # name, region, latitude, longitude, share of load
    ("North Mesa", "west", 33.1, -101.6, 0.02),
    ("South Mesa", "west", 32.1, -101.7, 0.03),
    ("West Gate", "west", 32.6, -100.8, 0.05),
    ("North Pass", "corridor", 33.0, -99.6, 0.05),
    ("South Pass", "corridor", 32.1, -99.5, 0.05),
    ("City", "east", 32.8, -98.2, 0.40),
    ("Works", "east", 32.0, -98.1, 0.25),
    ("Lakeside", "east", 32.4, -97.4, 0.15),
)
_LINES = (  # from, to, MW
    *((1, 3, 700), (2, 3, 700), (1, 2, 400), (3, 4, 450), (3, 5, 450), (4, 5, 400)),
    *((4, 6, 400), (5, 7, 400), (6, 7, 900), (6, 8, 900), (7, 8, 900)),
)
_UNITS = (  # fuel, bus, MW, $/MWh, hours up and down, $/MW a start
    ("coal", 3, 450, 17, 12, 120),
    ("coal", 8, 650, 21, 12, 120),
    ("combined cycle", 6, 550, 26, 4, 40),
    ("combined cycle", 7, 480, 29, 4, 40),
    ("combined cycle", 8, 420, 32, 4, 40),
    ("combined cycle", 6, 360, 35, 4, 40),
    ("combined cycle", 7, 300, 39, 4, 40),
    *(("gas turbine", 6 + n % 3, 220 - 20 * n, 48 + 4 * n, 1, 8) for n in range(9)),
)


def synthetic_case(seed: int = 0, days: int = _DAYS) -> Case:
    """Eight buses and a year of weather and load drawn from a seed. Nothing in it is measured."""
    grid, steps = _grid(), days * STEPS_PER_DAY
    hour = STEP_H * np.arange(steps)[:, None]
    summer = np.cos(2 * np.pi * (hour / 24 - 200) / 365)
    afternoon = np.cos(2 * np.pi * (hour - 16) / 24)

    def field(purpose: str, reach_km: float, memory_h: float) -> Floats:
        return weather_field(grid.bus_places, steps, reach_km, memory_h, generator(seed, purpose))

    air_c = 19 + 10.5 * summer + 5.5 * afternoon + 3.5 * field("air", 1500, 60)
    usual_m_s = np.array(
        [{"west": 5.2, "corridor": 4.2, "east": 3.5}[b.region] for b in grid.buses]
    )
    wind_m_s = usual_m_s * np.exp(0.42 * field("wind", 450, 14) - 0.1 * summer - 0.08 * afternoon)
    direction_deg = 180 + 55 * field("direction", 1500, 20)
    comfort_c = np.maximum(air_c - 20, 0.6 * (12 - air_c)).clip(0)
    demand = 0.52 + 0.07 * afternoon + 0.018 * comfort_c + 0.012 * field("load", 500, 6)
    load_mw = _PEAK_LOAD_MW * np.array([row[4] for row in _BUSES]) * demand
    farm_mw = grid.plant_capacity_mw * farm_share(
        at_height_m_s(wind_m_s[:, grid.plant_bus], 10, 100)
    )

    def at_lines(values: Floats) -> Floats:
        return (values[:, grid.from_bus] + values[:, grid.to_bus]) / 2

    axis_deg = bearing_deg(grid.bus_places[grid.from_bus], grid.bus_places[grid.to_bus])
    sheltered_m_s = 0.4 * at_lines(wind_m_s)  # a line is rated by its least windy span
    angle_deg = (at_lines(direction_deg) - axis_deg) % 180
    sun_w_m2 = np.full_like(angle_deg, grid.irradiance_w_m2)
    actual = Conditions(load_mw, farm_mw, at_lines(air_c), sheltered_m_s, angle_deg, sun_w_m2)
    source = (
        f"Synthetic: the grid is invented, and its weather and load are drawn from seed {seed}."
    )
    # Rounded, so that the case survives a trip through CSV and other maths libraries unchanged.
    return Case(NAME, grid, _START, actual.map(lambda x: x.round(2)), synthetic=True, source=source)


def weather_field(
    places: Floats, steps: int, reach_km: float, memory_h: float, rng: np.random.Generator
) -> Floats:
    """Standard normal values by step and place, correlated over a distance and a time."""
    correlation = np.exp(-distance_km(places[:, None], places) / reach_km)
    mixing = np.linalg.cholesky(correlation + 1e-9 * np.eye(len(places)))
    shocks, keep = rng.standard_normal((steps, len(places))) @ mixing.T, np.exp(-STEP_H / memory_h)
    shocks[1:] *= np.sqrt(1 - keep**2)
    return np.asarray(lfilter([1], [1, -keep], shocks, axis=0))


def _grid() -> Grid:
    buses = [
        Bus(str(n), lat, lon, name, region)
        for n, (name, region, lat, lon, _) in enumerate(_BUSES, 1)
    ]
    places = np.array([row[2:4] for row in _BUSES])
    lines = [
        Line(
            f"L{n}",
            str(a),
            str(b),
            round(3e-4 * float(distance_km(*places[[a - 1, b - 1]])), 4),
            float(mw),
        )
        for n, (a, b, mw) in enumerate(_LINES, 1)
    ]
    units = [
        Unit(
            f"G{n}",
            str(bus),
            0.3 * mw,
            float(mw),
            fuel=fuel,
            no_load_usd_per_h=1.0 * mw,
            linear_usd_per_mwh=float(usd_per_mwh),
            startup_usd=float(start_usd_per_mw * mw),
            min_up_h=float(hours),
            min_down_h=float(hours),
            ramp_up_mw_per_h=0.4 * mw if fuel == "coal" else None,
            ramp_down_mw_per_h=0.4 * mw if fuel == "coal" else None,
        )
        for n, (fuel, bus, mw, usd_per_mwh, hours, start_usd_per_mw) in enumerate(_UNITS, 1)
    ]
    plants = Plant("W1", "1", "wind", 1100.0), Plant("W2", "2", "wind", 1100.0)
    return Grid(tuple(buses), tuple(lines), tuple(units), plants)
