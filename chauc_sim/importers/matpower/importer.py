"""A MATPOWER case file as a case. It holds one moment, so series are synthetic unless given."""

from pathlib import Path

import attrs
import numpy as np

from chauc_sim.conductor.catalogue import usual_conductor
from chauc_sim.grid.assets import NO_CONDUCTOR, Bus, Line
from chauc_sim.grid.calendar import Calendar
from chauc_sim.grid.case import Case
from chauc_sim.grid.devices import Link
from chauc_sim.grid.grid import BASE_MVA, Grid
from chauc_sim.grid.hourly import HourlyValues
from chauc_sim.importers.conversions import (
    OHM_PER_KM,
    electrical_length_km,
    emergency_rating_mw,
    is_transformer,
    laid_out,
    placed,
    within_angle,
)
from chauc_sim.importers.matpower.changes import area_load_factors, single_line_outages
from chauc_sim.importers.matpower.fields import note_what_is_left_out
from chauc_sim.importers.matpower.generators import (
    TYPICAL_UNITS_NOTE,
    generators,
    mean_price,
    with_typical_values,
)
from chauc_sim.importers.matpower.tables import Tables, bus_id, read_tables
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.overhead import Impedance, OverheadTest
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require
from chauc_sim.world.climate import Climate

_TYPE, _PD, _GS, _AREA, _BASE_KV = 1, 2, 4, 6, 9
_R, _X, _B, _RATE_A, _RATE_B, _RATE_C, _RATIO, _SHIFT, _STATUS = 2, 3, 4, 5, 6, 7, 8, 9, 10
_ANGMIN, _ANGMAX = 11, 12
_DC_STATUS, _DC_PMIN, _DC_PMAX, _DC_LOSS0, _DC_LOSS1 = 2, 9, 10, 15, 16
_ISOLATED = 4
_DEFAULT_KV = 230.0
_UNLIMITED_MW = 1e5


@attrs.frozen
class Extras:
    """What may come beside a case file. `load` and `contingencies` are change tables."""

    load: Path | None = None
    contingencies: Path | None = None
    typical_units: bool = False
    all_generators: bool = False


def read_matpower(
    path: Path,
    calendar: Calendar,
    places: dict[str, Bus] | None = None,
    extras: Extras = Extras(),
) -> Case:
    """`places` gives the buses' positions; without it they are laid out by electrical distance.

    A table of load begins with the calendar, and may end it sooner.
    """
    tables, notes = read_tables(path), Notes()
    with within(path):
        grid, demand_mw, fixed_mw = _grid(tables, extras, notes)
        note_what_is_left_out(tables, notes)
        if places is not None:
            unmeasured = tuple(attrs.evolve(line, length_km=None) for line in grid.lines)
            grid = placed(attrs.evolve(grid, lines=unmeasured), places)
        elif grid.lines:
            grid = laid_out(grid)
            notes.warn(
                f"line lengths are invented, from reactance at {OHM_PER_KM} ohm/km, and so are the "
                "buses' positions; the loss-of-life cost rests on them, so give --coordinates if "
                "you can"
            )
    if extras.contingencies:
        lost = single_line_outages(extras.contingencies, len(tables.branch), notes)
        lines = tuple(attrs.evolve(line, contingency=line.id in lost) for line in grid.lines)
        grid = attrs.evolve(grid, lines=lines)
    shape = None
    if extras.load:
        shape = _shape_by_area(extras.load, tables, demand_mw)[: calendar.steps]
        calendar = Calendar(calendar.start, len(shape))
    climate = Climate.drawn(grid, calendar, seed=0)
    if shape is None:
        shape = np.broadcast_to(climate.load_shape, climate.demand.shape)

    renewable_mw = climate.output_share(grid, calendar) * grid.plant_capacity_mw
    actual = climate.conditions(grid, shape * demand_mw + fixed_mw, renewable_mw)
    bid_mw = shape[:, grid.bus_of("bid")] * grid.column("bid", "max_mw")
    return Case(
        path.name.removesuffix(".gz").removesuffix(".m"),
        grid,
        calendar.start,
        actual,
        synthetic=True,
        source=_source(path, grid, extras, notes),
        warnings=[f"{path}: {warning}" for warning in notes.warnings()],
        hourly={"bid_max_mw": HourlyValues(np.arange(len(grid.bids)), bid_mw)} if grid.bids else {},
    )


def _grid(tables: Tables, extras: Extras, notes: Notes) -> tuple[Grid, Floats, Floats]:
    """With each bus's demand, and its fixed load: its shunt, and DC lines' fixed losses."""
    bus = tables.bus[tables.bus[:, _TYPE] != _ISOLATED]
    kv = _voltages_kv(bus, notes)
    isolated = set(map(bus_id, tables.bus[:, 0])) - set(kv)
    for name in sorted(isolated):
        notes.add("isolated buses left out", name)
    buses = tuple(Bus(bus_id(row[0]), 0, 0, region=bus_id(row[_AREA])) for row in bus)
    require(np.isfinite(bus[:, [_PD, _GS]]).all(), "mpc.bus: a load is not a finite number")
    found = generators(tables, isolated, extras.all_generators, notes)
    units = [with_typical_values(u, notes) if extras.typical_units else u for u in found.units]
    links, loss_mw = _links(tables, isolated, notes)
    lines, plants, bids = (
        _lines(tables, kv, isolated, notes),
        tuple(found.plants),
        tuple(found.bids),
    )
    grid = Grid(buses, lines, tuple(units), plants, links=links, bids=bids)
    demand_mw = bus[:, _PD] + [found.load_mw.get(each.id, 0) for each in buses]
    fixed_mw = bus[:, _GS] + grid.by_bus(np.array(loss_mw), grid.bus_of("link", "to_bus"))
    return grid, demand_mw, fixed_mw


def _shape_by_area(path: Path, tables: Tables, demand_mw: Floats) -> Floats:
    """What scales each bus's demand in each hour."""
    areas, area = np.unique(
        tables.bus[tables.bus[:, _TYPE] != _ISOLATED, _AREA], return_inverse=True
    )
    base_mw = dict(zip(map(bus_id, areas), np.bincount(area, demand_mw).tolist(), strict=True))
    return area_load_factors(path, base_mw)[:, area]


def _source(path: Path, grid: Grid, extras: Extras, notes: Notes) -> str:
    sentences = [
        f"MATPOWER case {path.name}.",
        f"Load is by area from {extras.load.name}, shared among buses as in the case."
        if extras.load
        else "Synthetic: the load's shape in time, which peaks at the file's values.",
        "Sunshine on solar plants is synthetic." * any(p.kind == "solar" for p in grid.plants),
        f"Contingencies are from {extras.contingencies.name}." if extras.contingencies else "",
        TYPICAL_UNITS_NOTE
        if extras.typical_units
        else "Assumed: no minimum times, and no ramp limits beyond RAMP_30.",
        "Conductors go by voltage. Emergency ratings are RATE_C, or else RATE_B.",
        "Left out: resistance, reactive power and voltage limits.",
        notes.text(),
    ]
    return " ".join(filter(None, sentences))


def _links(
    tables: Tables, isolated: set[str], notes: Notes
) -> tuple[tuple[Link, ...], list[float]]:
    """The DC lines, and the fixed loss of each."""
    links, loss_mw = [], []
    for number, row in enumerate(tables.dcline.tolist(), 1):
        name, a, b = str(number), bus_id(row[0]), bus_id(row[1])
        if row[_DC_STATUS] <= 0 or {a, b} & isolated:
            notes.add("DC lines out of service left out", name)
            continue
        min_mw, max_mw = np.clip(
            row[_DC_PMIN : _DC_PMAX + 1], -_UNLIMITED_MW, _UNLIMITED_MW
        ).tolist()
        usd_per_mwh = 0.0
        if len(tables.dclinecost) and max_mw > 0:
            with within(f"mpc.dclinecost: row {number}"):
                usd_per_mwh = mean_price(
                    name, tables.dclinecost[number - 1].tolist(), max_mw, notes
                )
        notes.add("DC lines whose fixed loss is load at the far end", name, row[_DC_LOSS0])
        notes.add(
            "DC lines that lose and cost in reverse too, where MATPOWER has them gain",
            name,
            min_mw < 0 and (row[_DC_LOSS1] or usd_per_mwh),
            warn=True,
        )
        with within(f"mpc.dcline: row {number}"):
            require(np.isfinite(row[_DC_LOSS0]), "LOSS0 must be a finite number")
            links.append(Link(name, a, b, max_mw, min_mw, row[_DC_LOSS1], usd_per_mwh))
        loss_mw.append(row[_DC_LOSS0])
    return tuple(links), loss_mw


def _voltages_kv(bus: Floats, notes: Notes) -> dict[str, float]:
    """A file in per-unit alone has 0 or 1 for every voltage."""
    all_placeholders = np.isin(bus[:, _BASE_KV], (0, 1)).all()
    found = {}
    for name, kv in zip(map(bus_id, bus[:, 0]), bus[:, _BASE_KV].tolist(), strict=True):
        placeholder = kv <= 0 or all_placeholders
        notes.add(
            f"buses with a placeholder voltage, taken as {_DEFAULT_KV:g} kV",
            name,
            placeholder,
            warn=True,
        )
        notes.add(
            "buses at 1 kV, which may be a placeholder",
            name,
            kv == 1 and not placeholder,
            warn=True,
        )
        found[name] = _DEFAULT_KV if placeholder else kv
    return found


def _lines(
    tables: Tables, kv: dict[str, float], isolated: set[str], notes: Notes
) -> tuple[Line, ...]:
    lines, to_our_base = [], BASE_MVA / tables.base_mva
    test = OverheadTest(tables.branch[:, _R].tolist(), notes)
    stated_kv = dict(zip(map(bus_id, tables.bus[:, 0]), tables.bus[:, _BASE_KV], strict=True))
    for number, row in enumerate(tables.branch.tolist(), 1):
        name, a, b, x, rating_mw = (
            str(number),
            bus_id(row[0]),
            bus_id(row[1]),
            row[_X],
            row[_RATE_A],
        )
        if not row[_STATUS] or {a, b} & isolated:
            notes.add("branches out of service left out", name)
            continue
        voltage_kv = kv.get(a, _DEFAULT_KV)
        transformer = bool(row[_SHIFT]) or is_transformer(row[_RATIO], voltage_kv, kv.get(b))
        per_unit = x * to_our_base, row[_R] * to_our_base, row[_B] / to_our_base
        impedance = Impedance(*per_unit, voltage_kv if stated_kv.get(a) == voltage_kv else 0)
        overhead = test.passes(name, impedance, "transformers" if transformer else None)
        notes.add("phase shifters, at their fixed angles", name, row[_SHIFT])
        notes.add("zero ratings taken as unlimited", name, not rating_mw)
        notes.add("zero reactances taken as 1e-6", name, not x)
        static_mw = rating_mw if 0 < abs(rating_mw) < np.inf else None
        emergency_mw, unusable = emergency_rating_mw(static_mw, row[_RATE_C], row[_RATE_B])
        notes.add("emergency ratings below RATE_A, or without it, left out", name, unusable)
        with within(f"mpc.branch: row {number}"):
            line = Line(
                name,
                a,
                b,
                reactance_pu=(x or 1e-6) * (row[_RATIO] or 1) * to_our_base,
                shift_deg=row[_SHIFT],
                static_rating_mw=static_mw,
                emergency_rating_mw=emergency_mw,
                length_km=electrical_length_km(x, voltage_kv, tables.base_mva) if overhead else 0.0,
                voltage_kv=voltage_kv,
                conductor=usual_conductor(voltage_kv) if overhead else NO_CONDUCTOR,
            )
            lines.append(_within_angles(line, row[_ANGMIN : _ANGMAX + 1], notes))
    return tuple(lines)


def _within_angles(line: Line, limits_deg: list[float], notes: Notes) -> Line:
    """Two zeros are no limit, and nor is a whole turn."""
    if len(limits_deg) < 2 or not any(limits_deg) or not min(map(abs, limits_deg)) < 360:
        return line
    least_deg, most_deg = (limit - line.shift_deg for limit in limits_deg)
    notes.add("angle limits, ANGMIN and ANGMAX, turned into equipment limits", line.id)
    notes.add(
        "angle limits, ANGMIN and ANGMAX, that differ by direction, of which the wider holds",
        line.id,
        least_deg != -most_deg,
        warn=True,
    )
    widest_deg = max(abs(least_deg), abs(most_deg))
    return within_angle(line, widest_deg) if 0 < widest_deg < 360 else line
