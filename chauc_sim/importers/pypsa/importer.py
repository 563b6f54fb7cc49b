"""A PyPSA network as a case. Its series are the actuals."""

from pathlib import Path
from typing import Any

import numpy as np

from chauc_sim.cases.files import CASE_FILE
from chauc_sim.grid.assets import Bus
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import TABLES, Grid
from chauc_sim.importers.conversions import laid_out
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.own_weather import OwnWeather, write_imported
from chauc_sim.importers.pypsa.branches import add_lines, add_links
from chauc_sim.importers.pypsa.generators import add_generators
from chauc_sim.importers.pypsa.opening import opened
from chauc_sim.importers.pypsa.source import Parts, Source
from chauc_sim.importers.pypsa.storage import add_storage, find_batteries
from chauc_sim.importers.pypsa.timing import Snapshots, Timing
from chauc_sim.support.errors import within
from chauc_sim.support.files import check_vacant
from chauc_sim.support.rules import require
from chauc_sim.world.climate import Climate


def import_network(
    source: Any, weather: OwnWeather, snapshots: Snapshots, out: Path, overwrite: bool
) -> Case:
    """`source` is a path, or a `pypsa.Network`, which is left as it is."""
    check_vacant(out, CASE_FILE, overwrite)
    with within(source if isinstance(source, Path) else None):
        case = read_pypsa(source, weather, snapshots)
    return write_imported(case, weather, out, overwrite)


def read_pypsa(given: Any, weather: OwnWeather, snapshots: Snapshots) -> Case:
    network, notes, parts = opened(given), Notes(), Parts()
    source = Source(network, Timing(network, snapshots, weather, notes), notes)
    batteries = find_batteries(source)
    placed = _add_buses(source, parts, {battery.inner_bus for battery in batteries})
    require(
        placed or not weather.actual, "--weather: the buses need longitude and latitude as x and y"
    )
    for load in source.assets("Load"):
        parts.load_mw[str(load.get("bus"))] -= load.get("sign") * load.series("p_set")
    add_lines(source, parts, placed)
    add_generators(source, parts)
    add_storage(source, parts, batteries)
    add_links(
        source, parts, {link for each in batteries for link in (each.charger, each.discharger)}
    )
    source.note_what_is_left_out()
    _note_long_snapshots(source, parts)
    require(parts.assets["unit"], "has no generator with any capacity; has it been optimised?")

    tables: dict[str, Any] = {
        table: tuple(parts.assets[kind]) for kind, table in TABLES.items() if kind != "section"
    }
    grid, calendar = Grid(**tables), source.timing.calendar
    if not placed and grid.lines:
        grid = laid_out(grid)
        notes.warn("x and y are not longitude and latitude, so the buses' positions are invented")
    load_mw = np.zeros((calendar.steps, len(grid.buses)))
    for bus, mw in parts.load_mw.items():
        with within("Load"):
            load_mw[:, grid.index("bus", bus)] = mw
    renewable_mw = np.reshape(parts.renewable_mw, (len(grid.plants), calendar.steps)).T
    actual = Climate.drawn(grid, calendar, seed=0).conditions(grid, load_mw, renewable_mw)
    name = given.stem if isinstance(given, Path) else str(network.name)
    about = (
        f"PyPSA network {name}. Its costs are taken as dollars, and its series as the actuals. "
        "Assumed: conductors by line type or voltage. Left out: investment, resistance, reactive "
        f"power and voltage limits. {notes.text()}"
    )
    more: dict[str, Any] = {"warnings": notes.warnings(), "hourly": parts.hourly()}
    return Case(name, grid, calendar.start, actual, source=about.strip(), **more)


def _add_buses(source: Source, parts: Parts, inside_batteries: set[str]) -> bool:
    """True if they have places on the globe."""
    frame = source.network.buses.drop(index=list(inside_batteries))
    on_globe = frame["x"].between(-180, 360).all() and frame["y"].between(-90, 90).all()
    placed = bool(on_globe and (frame["x"].any() or frame["y"].any()))
    for bus in source.assets("Bus"):
        bus.use("v_nom")
        if bus.name in inside_batteries:
            bus.drop("buses inside batteries")
            continue
        country, place = bus.get("country", ""), (bus.get("y"), bus.get("x"))
        bus.note("buses at 0, 0, which is at sea", placed and not any(place), warn=True)
        bus.note(
            "buses of other carriers, taken as electric",
            bus.get("carrier") not in ("AC", "DC", ""),
            warn=True,
        )
        latitude, longitude = place if placed else (0, 0)
        region = country if isinstance(country, str) else ""
        parts.add("bus", Bus(bus.id, latitude, longitude, region=region))
    return placed


def _note_long_snapshots(source: Source, parts: Parts) -> None:
    timed = (
        unit.ramp_up_mw_per_h is not None
        or unit.ramp_down_mw_per_h is not None
        or not unit.must_run
        for unit in parts.assets["unit"]
    )
    if source.timing.snapshot_h != 1 and (any(timed) or parts.assets["storage"]):
        source.notes.warn(
            f"snapshots last {source.timing.snapshot_h:g} h, and the case is run by the hour, so "
            "units and storage may move at other times than in PyPSA"
        )
