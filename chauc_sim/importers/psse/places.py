"""Where a RAW file's buses stand: by the user's table, by their substations, or invented."""

from collections.abc import Mapping

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from chauc_sim.grid.assets import Bus, Line
from chauc_sim.grid.grid import BASE_MVA, Grid
from chauc_sim.importers.conversions import OHM_PER_KM, electrical_length_km, laid_out, placed
from chauc_sim.importers.notes import Notes
from chauc_sim.importers.psse.network import Network


def with_places(
    grid: Grid, network: Network, given: Mapping[str, Bus] | None, notes: Notes
) -> Grid:
    """The user's table overrides the substations, and between them they must place every bus."""
    places = {bus: Bus(bus, *place) for bus, place in network.places.items()} | dict(given or {})
    for added, bus in network.beside.items():
        if bus in places and added not in places:
            places[added] = attrs.evolve(places[bus], id=added, name="")
    if given is not None:
        return placed(grid, places)
    places = {bus: places[bus] for bus in grid.ids("bus") if bus in places}
    lines = tuple(
        line if {line.from_bus, line.to_bus} <= places.keys() else _with_length(line, notes)
        for line in grid.lines
    )
    grid = attrs.evolve(grid, lines=lines)
    if places:
        return placed(grid, places | _nearest(grid, places, notes))
    return laid_out(grid) if lines else grid


def _with_length(line: Line, notes: Notes) -> Line:
    if line.length_km is not None:
        return line
    notes.add(f"lengths invented from reactance, at {OHM_PER_KM} ohm/km", line.id, warn=True)
    length_km = electrical_length_km(line.reactance_pu, line.voltage_kv, BASE_MVA)
    return attrs.evolve(line, length_km=length_km)


def _nearest(grid: Grid, places: Mapping[str, Bus], notes: Notes) -> dict[str, Bus]:
    """Each other bus at the place of the nearest along the lines, or of the first if none is."""
    ids, known = grid.ids("bus"), grid.indices("bus", places)
    length_km = np.nan_to_num(grid.column("line", "length_km")) + 1e-3
    graph = sparse.csr_array((length_km, (grid.from_bus, grid.to_bus)), (len(ids), len(ids)))
    *_, nearest = dijkstra(graph, False, known, return_predecessors=True, min_only=True)
    found = {}
    for bus, source in zip(ids, np.where(nearest < 0, known[0], nearest).tolist(), strict=True):
        if bus not in places:
            notes.add("buses with no coordinates, put at the nearest substation", bus, warn=True)
            found[bus] = attrs.evolve(places[ids[source]], id=bus)
    return found
