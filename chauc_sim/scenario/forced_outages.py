"""Line outages that nobody planned, drawn from the seed."""

from datetime import date

import numpy as np

from chauc_sim.grid.calendar import DAY, DAYS_PER_YEAR, STEP, STEPS_PER_DAY, midnight, steps_in
from chauc_sim.grid.grid import Grid
from chauc_sim.scenario.events import LineOutage
from chauc_sim.support.arrays import Floats
from chauc_sim.support.seeds import generator

# Straight lines through RTS-GMLC's permanent outage rates at 138 and at 230 kV: a year, and a
# year for each mile. Its outages last about 10 hours.
_LOWER_VOLTAGE, _HIGHER_VOLTAGE, _HIGHER_FROM_KV = (0.23, 0.005), (0.29, 0.0034), 200.0
_USUAL_H, _KM_PER_MILE = 10.0, 1.609344


def outages_per_year(grid: Grid) -> Floats:
    """Each line's stated rate, or else one from its length and voltage."""
    higher = np.array([[line.voltage_kv >= _HIGHER_FROM_KV] for line in grid.lines]).reshape(-1, 1)
    fixed, per_mile = np.where(higher, _HIGHER_VOLTAGE, _LOWER_VOLTAGE).T
    stated = np.array([line.outages_per_year for line in grid.lines], dtype=float)
    return np.where(np.isnan(stated), fixed + per_mile * grid.length_km / _KM_PER_MILE, stated)


def unavailability(grid: Grid) -> Floats:
    """The probability that each line is on forced outage at any one time."""
    duration_h = np.nan_to_num(grid.column("line", "outage_duration_h"), nan=_USUAL_H)
    # Outages arrive at random and may overlap, so the number in force is a Poisson variable.
    return np.asarray(-np.expm1(-outages_per_year(grid) * duration_h / (24 * DAYS_PER_YEAR)))


def forced_outages(grid: Grid, seed: int, first: date, days: int) -> list[LineOutage]:
    """Those that begin on some days. A day's draws depend on nothing but the seed and its date."""
    per_day, outages = outages_per_year(grid) / DAYS_PER_YEAR, []
    for start in (midnight(first + n * DAY) for n in range(days)):
        rng = generator(seed, "line outages", start)
        for index in np.repeat(np.arange(len(per_day)), rng.poisson(per_day)):
            line = grid.lines[index]
            at = start + int(rng.integers(STEPS_PER_DAY)) * STEP
            hours = rng.exponential(line.outage_duration_h or _USUAL_H)
            until = at + max(steps_in(hours), 1) * STEP
            outages.append(LineOutage(at=at, until=until, line=line.id, planned=False))
    return sorted(outages, key=lambda outage: outage.at)
