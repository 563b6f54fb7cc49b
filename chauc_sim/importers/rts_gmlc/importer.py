"""A grid in the RTS-GMLC layout, which Prescient reads too, as a case."""

import math
from pathlib import Path

import attrs
import numpy as np

from chauc_sim.conductor.catalogue import usual_conductor
from chauc_sim.grid.assets import NO_CONDUCTOR, Bus, Line, Plant, Unit
from chauc_sim.grid.case import Case, StoredForecast
from chauc_sim.grid.devices import Link, Storage
from chauc_sim.grid.geography import distance_km
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.hourly import HourlyValues
from chauc_sim.grid.inside_hour import HOUR_MINUTES, FineSeries
from chauc_sim.importers.conversions import (
    convex_curve,
    electrical_length_km,
    emergency_rating_mw,
    is_transformer,
    laid_out,
)
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.overhead import Impedance, OverheadTest
from chauc_sim.importers.rts_gmlc.files import Row, SourceFiles
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import within
from chauc_sim.world.climate import Climate
from chauc_sim.world.wind import at_height_m_s, hub_speed_m_s

_T_PER_LB = 0.45359237e-3
_KM_PER_MILE = 1.609344
_BASE_MVA = 100.0
_FARM_REACH_KM = 150.0
_NEVER_H = 9999  # the data's mark for a start time that does not apply
_NOT_MODELLED = ("CSP", "SYNC_COND")


def read_rts_gmlc(source: Path) -> Case:
    files, notes = SourceFiles(source), Notes()
    bus_rows, generators = files.rows("bus", "Bus ID"), files.rows("gen", "GEN UID")
    buses, placed = [], any(row.has("lat") or row.has("lng") for row in bus_rows)
    for row in bus_rows:
        with within(row.place):
            buses.append(
                Bus(
                    row.text("Bus ID"),
                    row.number("lat") if placed else 0,
                    row.number("lng") if placed else 0,
                    row.text("Bus Name"),
                    row.text("Area"),
                )
            )
    kv = {row.text("Bus ID"): row.number("BaseKV") for row in bus_rows}

    areas = {
        area: files.series("Area", area, "MW Load")
        for area in dict.fromkeys(bus.region for bus in buses)
    }
    total_mw = {
        area: sum(row.number("MW Load") for row in bus_rows if row.text("Area") == area)
        for area in areas
    }
    shares = [
        (row.number("MW Load") / (total_mw[row.text("Area")] or 1), areas[row.text("Area")])
        for row in bus_rows
    ]
    loads = [(share * planned, share * real) for share, (planned, real) in shares]
    load_mw = _hourly(loads)

    units, plants, outputs, left_out = [], list[Plant](), [], []
    least_mw: dict[int, Floats] = {}  # by plant
    for row in generators:
        name, kind = row.text("GEN UID"), row.text("Unit Type").upper()
        has_series = files.has_series("Generator", name, "PMax MW")
        unrated = has_series and not row.has("PMax MW")
        if kind == "STORAGE":
            continue
        if kind in _NOT_MODELLED or not (unrated or row.number("PMax MW")):
            left_out.append(name)
        elif has_series:
            notes.add(
                "plants with no PMax MW, which take the peak of their series",
                name,
                unrated,
                warn=True,
            )
            outputs.append(files.series("Generator", name, "PMax MW"))
            capacity_mw = max(
                row.number("PMax MW", 0), *(float(each.max()) for each in outputs[-1])
            )
            if files.has_series("Generator", name, "PMin MW"):
                notes.add("plants that must give their day-ahead minimum", name)
                planned_mw = files.series("Generator", name, "PMin MW")[0].mean(axis=1)
                least_mw[len(plants)] = planned_mw.clip(0, capacity_mw)
            plants.append(
                Plant(
                    name,
                    row.text("Bus ID"),
                    "wind" if kind == "WIND" else "solar" if "PV" in kind else "other",
                    capacity_mw,
                )
            )
        else:
            with within(row.place):
                units.append(_unit(row, notes))
    renewable_mw = _hourly(outputs) if outputs else load_mw[..., :0]
    with within(files.folder):
        lines, unusable = _lines(files, kv, placed, notes)
        stores, dc_lines = _storage(files, generators, notes), _links(files, notes)
        grid = Grid(
            tuple(buses), lines, tuple(units), tuple(plants), storage=stores, links=dc_lines
        )
    if not placed:
        grid = laid_out(grid)
        notes.warn("bus.csv has no lat and lng, so the buses' positions are invented")

    climate, start = Climate.drawn(grid, files.calendar, seed=0), files.calendar.start
    forecast, actual = (
        _blended_with_farms(climate, grid, renewable_mw[k]).conditions(
            grid, load_mw[k], renewable_mw[k]
        )
        for k in (0, 1)
    )
    stored = tuple(
        StoredForecast(name, None, start, getattr(forecast, name))
        for name in ("load_mw", "renewable_mw", "wind_speed_m_s")
        if not np.array_equal(getattr(forecast, name), getattr(actual, name))
    )
    about = (
        "RTS-GMLC layout (the original is by DOE/NREL/Alliance). Day-ahead series are the "
        "forecasts, and real-time series are the actuals. Assumed: conductors by "
        "voltage; a free first hour; every start takes "
        "the cold start time; emergency ratings are the short-term ones; CO2 rates are those at "
        "full output. Left out: reserve "
        f"products, and the units {', '.join(left_out) or '(none)'}."
    )
    if unusable:
        about += f" Emergency ratings below the continuous one are left out: {', '.join(unusable)}."
    if files.missing:
        about += (
            " Day-ahead values stand in for these missing files: "
            f"{', '.join(sorted(files.missing))}."
        )
    inside = {"load_mw": _fine(loads), "renewable_mw": _fine(outputs)}
    fine = {name: series for name, series in inside.items() if series}
    about = f"{about} {notes.text()}".strip()
    warnings = [*files.warnings, *(f"{source}: {warning}" for warning in notes.warnings())]
    case = Case("RTS-GMLC", grid, start, actual, stored, source=about, warnings=warnings, fine=fine)
    if not least_mw:
        return case
    minimums = HourlyValues(np.array(list(least_mw)), np.column_stack(list(least_mw.values())))
    return attrs.evolve(case, hourly={"plant_min_mw": minimums})


def _hourly(assets: list[tuple[Floats, Floats]]) -> Floats:
    """The day-ahead and the real-time means, as two by hours by assets."""
    return np.stack([[parts.mean(axis=1) for parts in both] for both in assets], axis=-1)


def _fine(assets: list[tuple[Floats, Floats]]) -> FineSeries | None:
    """The real-time series that have several values in an hour."""
    real = {column: parts for column, (_, parts) in enumerate(assets) if parts.shape[1] > 1}
    if not real:
        return None
    per_hour = math.lcm(*(parts.shape[1] for parts in real.values()))
    values = [parts.repeat(per_hour // parts.shape[1], axis=1).ravel() for parts in real.values()]
    return FineSeries(HOUR_MINUTES // per_hour, np.array(list(real)), np.column_stack(values))


def _lines(
    files: SourceFiles, kv: dict[str, float], placed: bool, notes: Notes
) -> tuple[tuple[Line, ...], list[str]]:
    """The lines, and the ids of those whose emergency rating was left out."""
    lines, unusable = [], []
    rows = files.rows("branch", "UID")
    test = OverheadTest([row.number("R", 0) for row in rows], notes)
    for row in rows:
        a, b, tap = row.text("From Bus"), row.text("To Bus"), row.number("Tr Ratio", 0)
        voltage_kv = kv.get(a, 1.0)
        transformer = is_transformer(tap, voltage_kv, kv.get(b))
        length_km = _KM_PER_MILE * row.number("Length", 0) or None
        per_unit = row.number("X"), row.number("R", 0), row.number("B", 0)
        impedance = Impedance(*per_unit, voltage_kv, length_km)
        overhead = test.passes(row.text("UID"), impedance, "transformers" if transformer else None)
        if overhead and not (length_km or placed):
            length_km = electrical_length_km(row.number("X"), voltage_kv, _BASE_MVA)
            notes.add("line lengths invented from reactance", row.text("UID"), warn=True)
        given = (
            row.number("X") * (tap or 1),
            row.number("Cont Rating") or None,
            length_km,
        )
        stated_mw = row.number("STE Rating", 0), row.number("LTE Rating", 0)
        emergency_mw, left_out = emergency_rating_mw(given[1], *stated_mw)
        unusable += [row.text("UID")] * left_out
        rate = row.number("Perm OutRate", np.nan)
        with within(row.place):
            line = Line(
                row.text("UID"),
                a,
                b,
                *given,
                voltage_kv,
                usual_conductor(voltage_kv) if overhead else NO_CONDUCTOR,
                emergency_rating_mw=emergency_mw,
                outages_per_year=None if np.isnan(rate) else rate,
                outage_duration_h=row.number("Duration", 0) or None,
            )
        lines.append(line)
    return tuple(lines), unusable


def _unit(row: Row, notes: Notes) -> Unit:
    min_mw, max_mw, usd_per_mmbtu = (
        row.number("PMin MW"),
        row.number("PMax MW"),
        row.number("Fuel Price $/MMBTU"),
    )
    mw = [max_mw * row.number("Output_pct_0")]
    mmbtu = [mw[0] * row.number("HR_avg_0") / 1e3]
    while (share := row.number(f"Output_pct_{len(mw)}", 0)) * max_mw > mw[-1]:
        mmbtu.append(mmbtu[-1] + (share * max_mw - mw[-1]) * row.number(f"HR_incr_{len(mw)}") / 1e3)
        mw.append(share * max_mw)
    usd = [
        heat * usd_per_mmbtu + output * row.number("VOM", 0)
        for output, heat in zip(mw, mmbtu, strict=True)
    ]

    # Of the segments that apply by the end of the minimum down time, only the coldest can occur.
    min_down_h, starts = row.number("Min Down Time Hr"), dict[float, float]()
    for state in ("Hot", "Warm", "Cold"):
        hours = row.number(f"Start Time {state} Hr", 0)
        start_usd = row.number(f"Start Heat {state} MBTU", 0) * usd_per_mmbtu + row.number(
            "Non Fuel Start Cost $", 0
        )
        begins_h = hours if hours > min_down_h and starts else 0.0
        starts[max([begins_h, *starts])] = max([start_usd, *starts.values()])
    if row.number("Start Time Hot Hr", 0) >= _NEVER_H:  # cold starts only
        starts = {0.0: max(starts.values())}
    ramp_mw_per_h = 60 * row.number("Ramp Rate MW/Min") or None
    cold_start_h = row.number("Start Time Cold Hr", np.nan)
    co2_t_per_h = mmbtu[-1] * row.number("Emissions CO2 Lbs/MMBTU", np.nan) * _T_PER_LB
    return Unit(
        row.text("GEN UID"),
        row.text("Bus ID"),
        min_mw,
        max_mw,
        fuel=row.text("Fuel"),
        cost_curve_mw_usd_per_h=convex_curve(row.text("GEN UID"), mw, usd, (min_mw, max_mw), notes),
        startup_usd=starts.pop(0.0),
        colder_starts_h_usd=tuple(starts.items()),
        shutdown_usd=row.number("Non Fuel Shutdown Cost $", 0),
        min_up_h=row.number("Min Up Time Hr"),
        min_down_h=min_down_h,
        ramp_up_mw_per_h=ramp_mw_per_h,
        ramp_down_mw_per_h=ramp_mw_per_h,
        start_minutes=60 * cold_start_h if cold_start_h < _NEVER_H else None,
        co2_t_per_mwh=round(co2_t_per_h / mw[-1], 6) if mw[-1] and co2_t_per_h >= 0 else None,
    )


def _blended_with_farms(climate: Climate, grid: Grid, renewable_mw: Floats) -> Climate:
    """Blend each bus's wind with the wind implied by the output of nearby wind farms."""
    farms = np.flatnonzero(grid.is_wind)
    if not len(farms):
        return climate
    hub_m_s = hub_speed_m_s(renewable_mw[:, farms] / grid.plant_capacity_mw[farms])
    nearness = np.exp(
        -distance_km(grid.bus_places[grid.plant_bus[farms], None], grid.bus_places) / _FARM_REACH_KM
    )
    implied_m_s = at_height_m_s(hub_m_s, 80, 10) @ (nearness / nearness.sum(axis=0).clip(1e-12))
    pull = nearness.max(axis=0)
    return attrs.evolve(
        climate, wind_speed_m_s=pull * implied_m_s + (1 - pull) * climate.wind_speed_m_s
    )


def _storage(files: SourceFiles, generators: list[Row], notes: Notes) -> tuple[Storage, ...]:
    """The round trip's loss is split evenly between charging and discharging."""
    rows = [row for row in generators if row.text("Unit Type").upper() == "STORAGE"]
    reservoirs = files.rows("storage", "GEN UID") if rows and files.has("storage") else []
    heads = {
        row.text("GEN UID"): row
        for row in reservoirs
        if not row.has("position") or row.text("position").lower() == "head"
    }
    found = []
    for row in rows:
        name, power_mw = row.text("GEN UID"), row.number("PMax MW")
        if name not in heads:
            notes.add("storage with no row in storage.csv left out", name, warn=True)
            continue
        energy_mwh = 1e3 * heads[name].number("Max Volume GWh")
        initial_mwh = 1e3 * heads[name].number("Initial Volume GWh", energy_mwh / 2e3)
        each_way = math.sqrt(max(row.number("Storage Roundtrip Efficiency", 100), 0) / 100)
        with within(row.place):
            found.append(
                Storage(
                    name,
                    row.text("Bus ID"),
                    power_mw,
                    energy_mwh,
                    charge_mw=row.number("Pump Load MW", power_mw),
                    charge_efficiency=each_way,
                    discharge_efficiency=each_way,
                    usd_per_mwh=row.number("VOM", 0),
                    initial_mwh=initial_mwh,
                )
            )
    return tuple(found)


def _links(files: SourceFiles, notes: Notes) -> tuple[Link, ...]:
    found = []
    for row in files.rows("dc_branch", "UID") if files.has("dc_branch") else ():
        notes.add(
            "DC lines, which carry up to their MW Load either way with no loss", row.text("UID")
        )
        ends = row.text("From Bus"), row.text("To Bus")
        with within(row.place):
            found.append(Link(row.text("UID"), *ends, row.number("MW Load")))
    return tuple(found)
