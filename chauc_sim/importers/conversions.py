"""What several importers convert alike: cost curves, line limits, and the places of buses."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from chauc_sim.grid.assets import Bus, Line, Pairs
from chauc_sim.grid.grid import BASE_MVA, Grid
from chauc_sim.importers.notes import Notes
from chauc_sim.reading.table import listed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.rules import require

_A_CENT = 0.005
_NO_LIMIT_MW = 1e6
OHM_PER_KM = 0.4
_KM_PER_DEGREE = 111.0
_CENTRE, _WIDEST_KM = np.array([35.0, -98.0]), 2000.0


def convex_curve(
    unit: str,
    mw: Sequence[float],
    usd_per_h: Sequence[float],
    range_mw: tuple[float, float],
    notes: Notes,
) -> Pairs:
    """A curve cut or extended to a unit's range. One that is not convex becomes its lower hull."""
    (min_mw, max_mw), (points, first) = range_mw, np.unique(np.array(mw, float), return_index=True)
    usd = np.array(usd_per_h, dtype=float)[first]
    slopes = np.diff(usd) / np.diff(points) if len(points) > 1 else np.zeros(1)
    inner = points[(points > min_mw + 1e-6) & (points < max_mw - 1e-6)]
    breakpoints = np.unique([min_mw, *inner, max_mw])
    below_mw, above_mw = (
        np.minimum(breakpoints - points[0], 0),
        np.maximum(breakpoints - points[-1], 0),
    )
    cost_usd = np.interp(breakpoints, points, usd) + slopes[0] * below_mw + slopes[-1] * above_mw

    hull_usd = _lower_hull(breakpoints, cost_usd)
    if (moved_usd := (cost_usd - hull_usd).max()) >= _A_CENT:
        notes.warn(
            f"the cost curve of unit {unit} is not convex; its hull is used, which is up to "
            f"{moved_usd:,.2f} $/h lower"
        )
    return tuple(zip(breakpoints.tolist(), hull_usd.tolist(), strict=True))


def _lower_hull(x: Floats, y: Floats) -> Floats:
    """The height of the lower convex hull of some points, at each of their rising x."""
    kept: list[int] = []
    for n in range(len(x)):
        while len(kept) > 1:
            a, b = kept[-2:]
            if (y[b] - y[a]) * (x[n] - x[a]) <= (y[n] - y[a]) * (x[b] - x[a]):
                break
            kept.pop()
        kept.append(n)
    return np.interp(x, x[kept], y[kept])


def within_angle(line: Line, limit_deg: float) -> Line:
    """Convert a limit on the angle across a line to an equipment limit on its flow."""
    limit_mw = BASE_MVA * math.radians(limit_deg) / abs(line.reactance_pu)
    if limit_mw >= _NO_LIMIT_MW:
        return line
    return attrs.evolve(
        line, equipment_limit_mw=limit_mw, equipment_emergency_limit_mw=_NO_LIMIT_MW
    )


def emergency_rating_mw(
    normal_mw: float | None, *shortest_first: float
) -> tuple[float | None, bool]:
    """The first emergency rating that is given (0 means none), and whether it was unusable.

    It is unusable if it is below the normal rating, or the line has none.
    """
    stated_mw = next((mw for mw in shortest_first if 0 < mw < float("inf")), None)
    usable = stated_mw is None or (normal_mw is not None and stated_mw >= normal_mw)
    return (stated_mw if usable else None), not usable


def electrical_length_km(reactance_pu: float, voltage_kv: float, base_mva: float) -> float:
    return round(abs(reactance_pu) * voltage_kv * voltage_kv / base_mva / OHM_PER_KM, 2)


def is_transformer(ratio: float, from_kv: float, to_kv: float | None) -> bool:
    """Some files write a line's ratio as 0, and others as 1."""
    return ratio not in (0, 1) or from_kv != to_kv


def placed(grid: Grid, places: Mapping[str, Bus]) -> Grid:
    absent = [bus.id for bus in grid.buses if bus.id not in places]
    require(not absent, f"the coordinates have no row for bus {listed(absent)}")
    buses = (
        attrs.evolve(
            places[bus.id],
            name=places[bus.id].name or bus.name,
            region=places[bus.id].region or bus.region,
        )
        for bus in grid.buses
    )
    return attrs.evolve(grid, buses=tuple(buses))


def laid_out(grid: Grid) -> Grid:
    """Invent bus positions. Each axis is the difference in path length to two distant buses."""
    size = len(grid.buses)
    graph = sparse.csr_array((grid.length_km + 1, (grid.from_bus, grid.to_bus)), (size, size))

    def from_bus(n: Any) -> Floats:
        return np.nan_to_num(dijkstra(graph, directed=False, indices=[int(n)]), posinf=0).ravel()

    west = from_bus(from_bus(0).argmax())
    east = from_bus(west.argmax())
    south = from_bus(np.minimum(west, east).argmax())
    offsets_km = np.column_stack([south - from_bus(south.argmax()), west - east]) / 2
    offsets_km *= min(1, _WIDEST_KM / max(np.ptp(offsets_km), 1))
    places = (_CENTRE + offsets_km / _KM_PER_DEGREE).round(4).tolist()
    buses = (
        attrs.evolve(bus, latitude=a, longitude=b)
        for bus, (a, b) in zip(grid.buses, places, strict=True)
    )
    return attrs.evolve(grid, buses=tuple(buses))
