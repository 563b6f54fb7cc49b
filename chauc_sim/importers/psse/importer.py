"""A PSS/E RAW file as a case. It holds one moment of a network; the rest comes from side tables."""

from collections.abc import Mapping
from pathlib import Path

import attrs
import numpy as np
import pandas as pd

from chauc_sim.grid.assets import Bus
from chauc_sim.grid.calendar import Calendar
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.importers.psse import side_tables
from chauc_sim.importers.psse.network import Network
from chauc_sim.importers.psse.places import with_places
from chauc_sim.importers.psse.raw import read_raw
from chauc_sim.importers.psse.rows import as_version
from chauc_sim.reading.table import Findings, listed
from chauc_sim.reading.units import unit_named
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.files import write_atomically
from chauc_sim.support.rules import require
from chauc_sim.world.climate import Climate

_WITHOUT = {
    "costs": "RAW has no costs, and a case needs them",
    "coordinates": "the buses' positions are invented",
    "load": "the load's shape in time is synthetic",
}


@attrs.frozen
class Extras:
    """What comes beside a RAW file. Each table that is missing gets one of the `templates`."""

    templates: Path
    costs: Path | None = None
    places: Mapping[str, Bus] | None = None
    load: Path | None = None
    renewables: Path | None = None
    length_unit: str | None = None
    all_generators: bool = False


def read_psse(path: Path, calendar: Calendar, extras: Extras, own: OwnWeather) -> Case:
    """A table of load has a calendar of its own, which takes the place of this one."""
    notes, findings = Notes(), Findings()
    raw, unit = read_raw(path, notes), unit_named("length_km", extras.length_unit or "miles")
    with within(path), as_version(raw.version):
        network = Network(raw, unit.scale, extras.all_generators, notes)
    require(
        extras.places is not None or network.places or not own.actual,
        f"--weather: needs --coordinates, since {path} does not say where its substations are",
    )
    missing = _missing(extras, network, side_tables.templates(network, calendar))
    if not extras.costs:
        raise InputError("\n".join(missing))
    if not extras.length_unit and any(line.length_km for line in network.lines):
        notes.warn("RAW gives lengths no unit; they are taken as miles, or give --length-unit km")

    with findings.carrying_on():
        units, plants = side_tables.read_costs(
            extras.costs, network.generators, own.reading, findings
        )
    findings.raise_together()
    with within(path):
        grid = Grid(
            tuple(network.buses), tuple(network.lines), units, plants, links=tuple(network.links)
        )
        grid = with_places(grid, network, extras.places, notes)
    base_mw, load_mw = np.array([network.load_mw.get(bus.id, 0) for bus in grid.buses]), None
    with findings.carrying_on():
        if extras.load:
            calendar, load_mw = side_tables.read_load(extras.load, grid, base_mw, own, findings)
        climate = Climate.drawn(grid, calendar, seed=0)
        renewable_mw = _renewable_mw(grid, climate, calendar, extras, own, notes, findings)
    findings.raise_together()

    load_mw = climate.load_shape * base_mw if load_mw is None else load_mw
    source = (
        f"PSS/E case {path.name}, of version {raw.version}, with costs from {extras.costs.name}. "
        + (
            f"Load is from {extras.load.name}. "
            if extras.load
            else "Synthetic: the load's shape in time, which peaks at the file's values. "
        )
        + "Conductors go by voltage. Static ratings are rating A, and emergency ones rating B. "
        f"Left out: resistance, reactive power and voltage limits. {network.account} "
        f"{notes.text()}"
    )
    with within(path):
        return Case(
            Path(path.name.removesuffix(".gz")).stem,
            grid,
            calendar.start,
            climate.conditions(grid, load_mw, renewable_mw),
            synthetic=not extras.load or bool(plants and not extras.renewables),
            source=source.strip(),
            warnings=[*missing, *(f"{path}: {w}" for w in notes.warnings()), *findings.warnings],
        )


def _missing(extras: Extras, network: Network, templates: Mapping[str, pd.DataFrame]) -> list[str]:
    """A template that is there already is left alone, as it may be half filled in."""
    given = {"costs": extras.costs, "coordinates": extras.places, "load": extras.load}
    said, without = [], dict(_WITHOUT)
    if network.places:
        without["coordinates"] = "some buses have no substation's position"
        if all(bus.id in network.places or bus.id in network.beside for bus in network.buses):
            del given["coordinates"]
    for name in (name for name, table in given.items() if table is None):
        if not (file := extras.templates / f"{name}.csv").exists():
            text = templates[name].to_csv(index=False, date_format="%Y-%m-%d %H:%M")
            write_atomically(file, text.encode())
        said.append(f"{without[name]}: fill in {file}, and give it as --{name}")
    return said


def _renewable_mw(
    grid: Grid,
    climate: Climate,
    calendar: Calendar,
    extras: Extras,
    own: OwnWeather,
    notes: Notes,
    findings: Findings,
) -> Floats:
    ids = grid.ids("plant")
    if not extras.renewables:
        for plant in grid.plants:
            phrase = "plants whose output is synthetic; --renewables takes a table of it, as --load"
            notes.add(phrase, plant.id, not (plant.kind == "wind" and own.actual), warn=True)
        return climate.output_share(grid, calendar) * grid.plant_capacity_mw
    table = extras.renewables, "renewable_mw", "plant", ids
    _, output_mw, given = side_tables.read_hourly(*table, own, findings, calendar)
    if absent := np.array(ids)[~given].tolist():
        raise InputError(f"{extras.renewables}: has no column for plant {listed(absent)}")
    return output_mw
