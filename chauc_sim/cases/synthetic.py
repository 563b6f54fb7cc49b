"""The built-in case: a synthetic grid with a windy west that exports to a city in the east."""

from datetime import date, datetime

import numpy as np

from chauc_sim.grid.assets import Bus, Line, Plant, Unit
from chauc_sim.grid.calendar import STEPS_PER_DAY, Calendar
from chauc_sim.grid.case import Case
from chauc_sim.grid.geography import distance_km
from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Floats
from chauc_sim.world.climate import Climate
from chauc_sim.world.wind import at_height_m_s, farm_share

NAME = "Built-in synthetic wind corridor"
FIRST_DAY = date(2019, 7, 1)
"""Where a run begins unless told otherwise: summer, when ratings are tight."""

_START, _DAYS = datetime(2019, 1, 1), 365
_PEAK_LOAD_MW = 3600.0
HUB_HEIGHT_M = 100.0
_WIND_M_S = {"west": 5.2, "corridor": 4.2, "east": 3.5}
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
    grid = _grid()
    climate = built_in_climate(grid, Calendar(_START, days * STEPS_PER_DAY), seed)
    hub_m_s = at_height_m_s(climate.wind_speed_m_s[:, grid.plant_bus], 10, HUB_HEIGHT_M)
    farm_mw = (grid.plant_capacity_mw * farm_share(hub_m_s)).round(2)
    source = (
        f"Synthetic: the grid is invented, and its weather and load are drawn from seed {seed}."
    )
    actual = climate.conditions(grid, load_mw(climate), farm_mw)
    case = Case(NAME, grid, _START, actual, synthetic=True, source=source)
    # The series are rounded, and a last bit of the climate can decide which way.
    return case.computed_from(climate, _BUSES, _PEAK_LOAD_MW, HUB_HEIGHT_M)


def built_in_climate(grid: Grid, calendar: Calendar, seed: int) -> Climate:
    return Climate.drawn(
        grid, calendar, seed, np.array([_WIND_M_S[bus.region] for bus in grid.buses])
    )


def load_mw(climate: Climate) -> Floats:
    return np.asarray(
        (_PEAK_LOAD_MW * np.array([row[4] for row in _BUSES]) * climate.demand).round(2)
    )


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
            start_minutes=10.0 if fuel == "gas turbine" else None,
        )
        for n, (fuel, bus, mw, usd_per_mwh, hours, start_usd_per_mw) in enumerate(_UNITS, 1)
    ]
    plants = Plant("W1", "1", "wind", 1100.0), Plant("W2", "2", "wind", 1100.0)
    return Grid(tuple(buses), tuple(lines), tuple(units), plants)
