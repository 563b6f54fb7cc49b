"""Warnings about values that are possible, but more likely in the wrong unit, or placeholders."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from chauc_sim.grid.case import Case
from chauc_sim.grid.geography import distance_km
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import network
from chauc_sim.lines.thermal import Thermal, bundle_size, usual_normal_c
from chauc_sim.reading.table import listed
from chauc_sim.support.arrays import Bools

# The public grids that we import have look-alikes in up to 4 corridors, of lengths 2 to 1.
_ALIKE_CORRIDORS, _LENGTH_RATIO, _SHORT_KM = 5, 3.0, 3.0
_NINES_MW = 9999, 99999, 999999


def doubts(case: Case) -> Iterator[str]:
    grid, actual, overhead = case.grid, case.actual, case.grid.overhead
    peak_mw = actual.load_mw.sum(axis=1).max()
    capacity_mw = sum(unit.max_mw for unit in grid.units) + grid.plant_capacity_mw.sum()
    against = f"peak load is {peak_mw:g} MW against {capacity_mw:g} MW of capacity"
    if peak_mw < 0.05 * capacity_mw:
        yield f"load_mw: {against}; is load in per-unit or GW, and not MW?"
    if peak_mw > 1.5 * capacity_mw:
        yield f"units: max_mw: {against}; is capacity in per-unit, or load in kW, and not MW?"
    if (
        peak := actual.renewable_mw.max(initial=0)
    ) and peak <= 1 < 0.1 * grid.plant_capacity_mw.max():
        yield "renewable_mw: no value is above 1; is output in per-unit of capacity, and not MW?"
    if negative := np.array(grid.ids("bus"))[(actual.load_mw < 0).any(axis=0)].tolist():
        yield (
            f"load_mw: falls as low as {actual.load_mw.min():g} MW, at bus {listed(negative)}; "
            "load below zero is taken as output that cannot be curtailed"
        )
    slow = [
        repr(unit.id)
        for unit in grid.units
        if unit.ramp_up_mw_per_h and unit.max_mw - unit.min_mw > 20 * unit.ramp_up_mw_per_h
    ]
    if slow:
        yield (
            f"units: ramp_up_mw_per_h: unit {listed(slow)} would take over 20 hours from least to "
            "full output; are ramps in MW a minute?"
        )
    if grid.lines and np.median([abs(line.reactance_pu) for line in grid.lines]) > 2:
        yield (
            "lines: reactance_pu: most are above 2; are they in ohms or percent? Only their "
            "ratios matter"
        )
    if (islands := _islands(grid)) > 1:
        yield f"lines: the grid falls into {islands} islands, each of which must balance by itself"
    if not overhead.any():
        yield (
            "lines: none has both a static rating and a conductor, so none can use DLR or anneal"
        )
        return

    yield from _rating_conflicts(grid)
    yield from placeholders(grid)
    air_c, wind_m_s = actual.air_temperature_c[:, overhead], actual.wind_speed_m_s[:, overhead]
    if air_c.max() > 52 or _too_warm_for_the_season(case):
        yield (
            f"air_temperature_c: averages {air_c.mean():.0f} and reaches {air_c.max():.0f}; is it "
            "in Fahrenheit? reading.units in case.toml states another unit"
        )
    if np.median(wind_m_s) > 8:
        yield (
            f"wind_speed_m_s: the median is {np.median(wind_m_s):.0f}; is it in km/h, mph or "
            "knots? reading.units in case.toml states another unit"
        )
    size = np.median(bundle_size(grid)[overhead])
    if not 0.15 <= size <= 8:
        unit = "per-unit" if size < 1 else "amperes or kW"
        yield (
            f"lines: static_rating_mw: at its voltage_kv a typical line would need {size:.2g} "
            f"conductors a phase; are ratings in {unit}, and not MW?"
        )
    direct_km = distance_km(grid.bus_places[grid.from_bus], grid.bus_places[grid.to_bus])
    if (grid.length_km[overhead] > 50 * np.maximum(direct_km[overhead], 20)).any():
        yield (
            "lines: length_km: some are over 50 times the distance between their buses; are they "
            "in metres?"
        )
    if not grid.length_km[overhead].any():
        yield "lines: length_km: every line has length 0, so there is no loss-of-life cost"


def _rating_conflicts(grid: Grid) -> Iterator[str]:
    """Warnings for lines whose columns disagree about how much they can carry."""
    thermal, static_mw = Thermal.of(grid), grid.static_rating_mw
    counted = ~np.isnan(grid.column("line", "conductors_per_phase"))

    def lines(chosen: Bools) -> str:
        return listed([repr(grid.lines[n].id) for n in np.flatnonzero(chosen & grid.overhead)])

    lowered = thermal.static_rating_mw < static_mw
    by_span = thermal.clearance_c != grid.column("line", "max_temperature_c")
    if names := lines(lowered & by_span):
        yield (
            f"lines: min_clearance_m: line {names} would run out of clearance at its "
            "static_rating_mw, which is lowered to match; if that rating was worked out for a "
            "lower temperature than the usual one, give it as normal_temperature_c"
        )
    if names := lines(lowered & ~by_span):
        yield (
            f"lines: max_temperature_c: line {names} would pass it at its static_rating_mw, which "
            "is lowered to match; if that rating was worked out for this temperature, give it as "
            "normal_temperature_c too"
        )
    if names := lines(counted & (thermal.size_mw < 0.99 * static_mw)):
        yield (
            f"lines: conductors_per_phase: too few for the static_rating_mw of line {names}, which "
            "will run hot at it; see also voltage_kv and conductor"
        )
    cooler = grid.column("line", "normal_temperature_c") < usual_normal_c(thermal.conductor)
    if names := lines(cooler & ~counted):
        yield (
            f"lines: normal_temperature_c: line {names} is taken to carry its static_rating_mw at "
            "that, and so to have more conductor than at the usual temperature, and higher dynamic "
            "ratings; to make it a limit, give conductors_per_phase, or use max_temperature_c"
        )


def placeholders(grid: Grid) -> Iterator[str]:
    """Warnings for overhead lines whose data look filled in rather than worked out.

    Reactance grows with length, so lines of very different lengths should not share one. Parallel
    circuits may well be alike, and count once.
    """
    ends = np.sort([grid.from_bus, grid.to_bus], axis=0)
    lines = pd.DataFrame(
        {
            "id": list(map(repr, grid.ids("line"))),
            "corridor": ends[0] * len(grid.buses) + ends[1],
            "reactance_pu": grid.reactance_pu,
            "rating_mw": grid.static_rating_mw,
            "voltage_kv": grid.column("line", "voltage_kv"),
            "length_km": grid.length_km,
        }
    )[grid.overhead]
    alike = ["reactance_pu", "rating_mw", "voltage_kv"]
    many = lines.groupby(alike)["corridor"].transform("nunique") >= _ALIKE_CORRIDORS
    for (reactance_pu, rating_mw, _), group in lines[many].groupby(alike):
        least_km, most_km = group["length_km"].agg(["min", "max"])
        if most_km >= _LENGTH_RATIO * max(least_km, _SHORT_KM):
            yield (
                f"lines: line {listed(list(group['id']))} all have a reactance_pu of "
                f"{reactance_pu:g} and a static_rating_mw of {rating_mw:g}, though they are "
                f"{least_km:.0f} to {most_km:.0f} km long; are these placeholders? If so, what "
                "relieving them saves means little"
            )
    for nines_mw in _NINES_MW:
        if ids := list(lines["id"][lines["rating_mw"] == nines_mw]):
            yield (
                f"lines: static_rating_mw: line {listed(ids)} has {nines_mw}; is that a "
                "placeholder? Leave it blank for no limit"
            )


def _islands(grid: Grid) -> int:
    """The number of islands. Those that a DC link joins count as one."""
    net = network(grid)
    a, b = (net.island[grid.bus_of("link", end)] for end in ("from_bus", "to_bus"))
    joins = sparse.csr_array((np.ones(len(a)), (a, b)), (net.islands, net.islands))
    return int(connected_components(joins, directed=False)[0])


def _too_warm_for_the_season(case: Case) -> bool:
    """Whether some month averages more than a warm spell would, at that latitude and time of year.

    The ceiling is a rough envelope: 38 C in summer, and in winter 24 C at 35 degrees and 19 at 45.
    """
    latitude = case.grid.line_places[case.grid.overhead, 0].mean()
    times = pd.date_range(case.start, periods=len(case.actual), freq="h")
    summer = np.sign(latitude) * np.cos(2 * np.pi * (times.day_of_year.to_numpy() - 200) / 365)
    winter_drop_c = np.clip(0.55 * (abs(latitude) - 10), 0, 22)
    ceiling_c = 38 - (1 - summer) / 2 * winter_drop_c - 0.3 * max(abs(latitude) - 45, 0)
    excess_c = case.actual.air_temperature_c[:, case.grid.overhead].mean(axis=1) - ceiling_c
    return bool((pd.Series(excess_c).groupby(times.month).mean() > 0).any())
