"""The asset tables of a case folder, with the routes and sections of its lines."""

from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.cases.files import CaseFiles
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.sag import strung
from chauc_sim.conductor.types import Conductor, Kind
from chauc_sim.grid.assets import NO_CONDUCTOR, Bus, Line, Pairs, Plant, Section, Unit
from chauc_sim.grid.devices import Bid, Link, Storage
from chauc_sim.grid.fingerprint import ONLY_IF_STATED, SINCE_FORMAT_3
from chauc_sim.grid.geography import distance_km
from chauc_sim.grid.grid import TABLES, Grid
from chauc_sim.grid.sections import named, with_sections
from chauc_sim.reading.instances import records, without_totals, write_records
from chauc_sim.reading.table import Table, listed
from chauc_sim.support import limits
from chauc_sim.support.errors import InputError, within
from chauc_sim.support.rules import number, require

SITE_SETTINGS: tuple[str, ...] = (
    "irradiance_w_m2",
    "elevation_m",
    "static_air_temperature_c",
    "static_wind_m_s",
)
SITE_SETTINGS += ("line_wind",)
"""The keys of `[weather]` that are fields of a grid."""

_CORROSIVE = 1.17
_LENGTHS_AGREE = 0.05
_OFF_THE_ROUTE_KM = 10.0


@attrs.frozen
class _LineRow(Line):
    corrosivity_zone: Literal["C1", "C2", "C3", "C4", "C5", "CX", ""] = ""

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        require(
            not self.corrosivity_zone or self.corrosivity == 1,
            "corrosivity_zone: give it or corrosivity, not both",
        )

    def line(self, conductor: str) -> Line:
        fields: dict[str, Any] = attrs.asdict(self) | {"conductor": conductor}
        if fields.pop("corrosivity_zone") >= "C3":
            fields["corrosivity"] = _CORROSIVE
        return Line(**fields)


@attrs.frozen
class ConductorRow:
    id: str
    diameter_mm: float = number(least=2, most=100)
    strand_diameter_mm: float = number(least=0.5, most=10)
    resistance_25c_uohm_per_m: float = number(least=1)
    resistance_75c_uohm_per_m: float = number(least=1)
    emissivity: float = number(0.5, above=0, most=1)
    absorptivity: float = number(0.5, most=1)
    kind: Kind = "ACSR"
    heat_capacity_j_per_m_k: float | None = number(None, least=1)
    aluminium_share: float | None = number(None, above=0, most=1)
    mass_kg_per_m: float | None = number(None, above=0, most=20)
    rated_strength_n: float | None = number(None, least=1000)
    aluminium_mm2: float | None = number(None, least=1, most=5000)
    steel_mm2: float | None = number(None, most=5000)

    def __attrs_post_init__(self) -> None:
        rises = self.resistance_75c_uohm_per_m >= self.resistance_25c_uohm_per_m
        require(rises, "resistance_75c_uohm_per_m: must be at least the resistance at 25 C")

    def conductor(self) -> Conductor:
        return Conductor(*attrs.astuple(self, recurse=False)[1:])


def read_grid(files: CaseFiles) -> tuple[Grid | None, dict[str, list[str]]]:
    """The grid, or None if its tables have errors, and the ids in the tables that could be read."""
    errors_before, ids = len(files.findings.errors), dict[str, list[str]]()
    rows: dict[str, list[Any]] = {}
    for kind, name, cls, references in (
        ("conductor", "conductors", ConductorRow, ()),
        ("bus", "buses", Bus, ()),
        ("line", "lines", _LineRow, ("from_bus", "to_bus")),
        ("unit", "units", Unit, ("bus",)),
        ("plant", "plants", Plant, ("bus",)),
        ("storage", "storage", Storage, ("bus",)),
        ("link", "links", Link, ("from_bus", "to_bus")),
        ("bid", "bids", Bid, ("bus",)),
    ):
        no_lines_needed = len(ids.get("bus", ())) == 1 or (kind == "line" and files.has("links"))
        optional = no_lines_needed if kind == "line" else kind not in ("bus", "unit")
        if optional and not files.has(name):
            rows[kind], ids[kind] = [], []
            continue
        with files.carrying_on():
            table = without_totals(files.table(name, "id", limits.ASSET_ROWS), cls)
            require(len(table.cells) or optional, f"{table.place}: has no rows")
            ids[kind] = _unique_ids(table)
            newer = ONLY_IF_STATED | (SINCE_FORMAT_3 if files.version < 3 else set())
            rows[kind] = list(records(table, cls, newer).values())
            for field in references if "bus" in ids else ():
                _check_references(table, field, "bus", ids["bus"])
            if kind == "unit":
                _warn_of_free_energy(table)
            if kind == "line" and "conductor" in ids:
                types = [*CATALOGUE, NO_CONDUCTOR, *ids["conductor"]]
                _check_references(table, "conductor", "conductor", types, any_case=True)
    if len(files.findings.errors) > errors_before:
        return None, ids

    # A case's own come first and win, also over a like name that the catalogue has gained since.
    own = {row.id: row.conductor() for row in rows["conductor"]}
    conductors = own | {name: each for name, each in CATALOGUE.items() if name not in own}
    spelling = {name.lower(): name for name in [*CATALOGUE, *own, NO_CONDUCTOR]}
    lines = tuple(row.line(spelling[row.conductor.lower()]) for row in rows["line"])
    fields = {name: getattr(files.settings.weather, name) for name in SITE_SETTINGS}
    fields |= {table: tuple(rows[kind]) for kind, table in TABLES.items() if kind in rows} | {
        "lines": lines
    }
    grid = with_line_tables(files, Grid(conductors=conductors, **fields))
    errors_before = len(files.findings.errors)
    _check_spans(files, grid)
    return None if files.findings.errors[errors_before:] else grid, ids


def _check_spans(files: CaseFiles, grid: Grid) -> None:
    unused = []
    for line in grid.lines:
        for section in grid.parts(line):
            name = f"section {section.id!r}" if section else f"line {line.id!r}"
            conductor = grid.conductors.get((section and section.conductor) or line.conductor)
            try:
                if (span := line.span(section)) and conductor:
                    _ = strung(conductor, span).clearance_limit_c
            except InputError as error:
                files.findings.errors.append(f"{files.folder}: {name}: {error}")
                continue
            if not span and any(v is not None for v in (section or line).span_columns().values()):
                unused.append(name)
    if unused:
        files.findings.warnings.append(
            f"{files.folder}: the span of {listed(unused)} has no min_clearance_m, and is not used"
        )


def write_grid(grid: Grid, folder: Path) -> None:
    for name in TABLES.values():
        if assets := getattr(grid, name):
            cls = type(assets[0])
            rows = [attrs.asdict(asset, recurse=False) for asset in assets]
            free = cls is Unit and any(
                not (u.linear_usd_per_mwh or u.cost_curve_mw_usd_per_h) for u in assets
            )
            write_records(folder / f"{name}.csv", rows, cls, ["linear_usd_per_mwh"] * free)
    write_routes(grid, folder)
    if own := [
        {"id": n, **attrs.asdict(c)} for n, c in grid.conductors.items() if CATALOGUE.get(n) != c
    ]:
        write_records(folder / "conductors.csv", own, ConductorRow)


def _warn_of_free_energy(table: Table) -> None:
    """A stated cost of 0 is deliberate, but a blank one may have been forgotten."""
    names = "linear_usd_per_mwh", "quadratic_usd_per_mw2h", "cost_curve_mw_usd_per_h"
    costs = [table.text(header) for header in map(table.column, names) if header]
    ids = table.ids(table.need("id")[0])
    if free := [repr(name) for name, *cells in zip(ids, *costs, strict=True) if not any(cells)]:
        table.warn(
            f"energy is free from unit {listed(free)}; give linear_usd_per_mwh, as 0 if that is "
            "meant"
        )


def _unique_ids(table: Table) -> list[str]:
    (header,), first_rows = table.need("id"), dict[str, int]()
    for row, name in zip(table.cells.index, table.ids(header), strict=True):
        if name and first_rows.setdefault(name, row) != row:
            table.error(row, header, f"{name!r} is already in row {first_rows[name]}")
    return list(first_rows)


def _check_references(
    table: Table, field: str, kind: str, known: Collection[str], any_case: bool = False
) -> None:
    fold = str.lower if any_case else str
    names = set(map(fold, known))
    if header := table.column(field):
        for row, name in zip(table.cells.index, table.ids(header), strict=True):
            if name and fold(name) not in names:
                table.error(row, header, table.unknown(kind, name, known))


@attrs.frozen
class _Bend:
    line: str
    latitude: float = number(least=-90, most=90)
    longitude: float = number(least=-180, most=360)


def with_line_tables(files: CaseFiles, grid: Grid) -> Grid:
    """Before version 3 a folder could hold anything under these names, and must still open.

    Only the routes of a case with weather at sites were read then.
    """
    errors, sited = files.findings.errors, files.has("weather") or files.has("forecast_weather")
    readers: dict[str, Callable[[CaseFiles, Grid], Grid]] = {
        "routes": _with_routes,
        "sections": _with_sections,
    }
    for name, read in readers.items():
        before = len(errors)
        if files.has(name):
            with files.carrying_on():
                grid = read(files, grid)
        if errors[before:] and files.version < 3 and not (sited and name == "routes"):
            files.findings.warnings.append(f"{errors[before]}; so the {name} table is left out")
            del errors[before:]
    return grid


def _with_routes(files: CaseFiles, grid: Grid) -> Grid:
    table, known = files.table("routes", "line"), dict.fromkeys(grid.ids("line"))
    routes, before = dict[str, Pairs](), len(files.findings.errors)
    for row, bend in records(table, _Bend).items():
        if bend.line not in known:
            table.error(row, "line", table.unknown("line", bend.line, known))
        routes[bend.line] = (*routes.get(bend.line, ()), (bend.latitude, bend.longitude))
    return grid if files.findings.errors[before:] else attrs.evolve(grid, routes=routes)


def _with_sections(files: CaseFiles, grid: Grid) -> Grid:
    table, lines = files.table("sections", "line", limits.SECTIONS), {x.id: x for x in grid.lines}
    spelling = {name.lower(): name for name in reversed(grid.conductors)} | {"": ""}
    sections, before = [], len(files.findings.errors)
    for row, section in records(table, Section, ONLY_IF_STATED).items():
        if section.line not in lines:
            table.error(row, "line", table.unknown("line", section.line, lines))
        elif not lines[section.line].overhead:
            table.error(row, "line", f"line {section.line!r} has no conductor or no rating")
        elif (conductor := spelling.get(section.conductor.lower())) is None:
            cause = table.unknown("conductor", section.conductor, grid.conductors)
            table.error(row, "conductor", cause)
        else:
            sections.append(attrs.evolve(section, conductor=conductor))
    if files.findings.errors[before:]:
        return grid
    with within(files.folder):
        grid = attrs.evolve(grid, sections=named(sections))
        placed = with_sections(grid)
    for doubt in _doubts(placed):
        table.warn(doubt)
    return grid


def _doubts(grid: Grid) -> Iterator[str]:
    line_of = grid.indices("line", (section.line for section in grid.sections))
    summed_km = np.bincount(line_of, grid.column("section", "length_km"), len(grid.lines))
    apart = (summed_km > 0) & (np.abs(summed_km - grid.length_km) > _LENGTHS_AGREE * summed_km)
    if names := [repr(name) for name in np.array(grid.ids("line"))[apart].tolist()]:
        yield (
            f"the sections of line {listed(names)} do not add up to its length_km, which stands; "
            "theirs only share it out"
        )
    if far := {section.id: km for section, km in _too_far(grid)}:
        yield (
            f"section {listed([repr(name) for name in far])} lies up to {max(far.values()):,.0f} "
            "km from its line, and takes its weather from there; are latitude and longitude "
            "right, with west and south as negative?"
        )


def _too_far(grid: Grid) -> Iterator[tuple[Section, float]]:
    """The sections that no route of their line's length could pass, and their distance from it."""
    for name, sections in grid.sections_by_line.items():
        line = grid.index("line", name)
        corners = grid.corners(line)
        places = np.array([(section.latitude, section.longitude) for section in sections])
        away_km = distance_km(places[:, None], corners).min(axis=1)
        # No point of a line is more than half its length from an end.
        length_km = max(grid.length_km[line], distance_km(corners[:-1], corners[1:]).sum())
        for n in np.flatnonzero(away_km > 0.75 * length_km + _OFF_THE_ROUTE_KM):
            yield sections[n], float(away_km[n])


def write_routes(grid: Grid, folder: Path) -> None:
    bends: list[dict[str, Any]] = [
        attrs.asdict(_Bend(line, *place)) for line, route in grid.routes.items() for place in route
    ]
    if bends:
        write_records(folder / "routes.csv", bends, _Bend)
