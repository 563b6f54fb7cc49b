"""MATPOWER's generators and their costs, as units, plants and price-responsive load."""

from collections import defaultdict
from itertools import pairwise
from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.grid.assets import Pairs, Plant, Unit
from chauc_sim.grid.devices import Bid
from chauc_sim.importers.conversions import convex_curve
from chauc_sim.importers.matpower.tables import Tables, bus_id
from chauc_sim.importers.notes import Notes
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require

_STATUS, _PMAX, _PMIN, _RAMP_10, _RAMP_30 = 7, 8, 9, 17, 18
_PLANT_KINDS: dict[str, Literal["wind", "solar"]] = {"wind": "wind", "solar": "solar"}
_SLOWEST_H = 10  # from least to full output
_SLOW_RAMPS = (
    "ramps that are kept, but seem too slow to be meant (RAMP_30 is MW in 30 minutes, and not MW "
    "a minute)"
)
_PIECEWISE = 1
_TURBINE_UP_TO_MW = 100.0
TYPICAL_UNITS_NOTE = (
    "Assumed, where the file has none, as start cost in $ per MW, minimum hours up and down, ramp "
    f"and start time: gas and oil up to {_TURBINE_UP_TO_MW:g} MW 30, 1, 1, no limit, 10 minutes; "
    "larger ones 60, 4, 4, no limit, 2 hours; coal 110, 24, 12, 60 % an hour; nuclear 500, 48, 48, "
    "20 % an hour; hydro starts for nothing in 10 minutes, and has no energy limit."
)


@attrs.frozen
class Generators:
    """`load_mw` is, by bus, what dispatchable loads take when they are served in full."""

    units: list[Unit] = attrs.field(factory=list)
    plants: list[Plant] = attrs.field(factory=list)
    bids: list[Bid] = attrs.field(factory=list)
    load_mw: dict[str, float] = attrs.field(factory=lambda: defaultdict(float))


def generators(
    tables: Tables, isolated: set[str], all_generators: bool, notes: Notes
) -> Generators:
    """With `all_generators`, those out of service are taken to be off, but available."""
    found = Generators()
    rows = zip(tables.gen.tolist(), tables.gencost.tolist(), tables.fuels, strict=False)
    for number, (row, cost, fuel) in enumerate(rows, 1):
        name, bus, max_mw, min_mw = str(number), bus_id(row[0]), row[_PMAX], row[_PMIN]
        in_gen, in_cost = within(f"mpc.gen: row {number}"), within(f"mpc.gencost: row {number}")
        if (row[_STATUS] <= 0 and not all_generators) or bus in isolated:
            notes.add("generators out of service left out", name)
            continue
        notes.add("generators out of service taken as available", name, row[_STATUS] <= 0)
        if max_mw <= 0 <= min_mw:
            notes.add("condensers left out", name)
        elif max_mw <= 0:
            notes.add("dispatchable loads turned into load that bids", name)
            with in_gen:
                require(-np.inf < min_mw <= max_mw, "PMIN must be finite, and at most PMAX")
            with in_cost:
                found.bids.extend(_bids(name, bus, cost, (min_mw, max_mw), notes))
            found.load_mw[bus] -= min_mw
        elif fuel in _PLANT_KINDS:
            notes.add("wind and solar generators turned into plants that follow the weather", name)
            notes.add("plants whose minimum output is left out", name, min_mw > 0, warn=True)
            notes.add(
                "plants whose start and stop costs are left out", name, any(cost[1:3]), warn=True
            )
            with in_gen:
                plant = Plant(name, bus, _PLANT_KINDS[fuel], max_mw)
            with in_cost:
                usd_per_mwh = mean_price(name, cost, max_mw, notes)
                found.plants.append(attrs.evolve(plant, usd_per_mwh=usd_per_mwh))
        else:
            notes.add("negative minimum outputs taken as 0", name, min_mw < 0, warn=True)
            with in_gen:
                unit = _with_ramps(Unit(name, bus, max(min_mw, 0.0), max_mw, fuel), row, notes)
            with in_cost:
                fuel_cost = _unit_cost(name, cost, (unit.min_mw, unit.max_mw), notes)
                switching = {"startup_usd": cost[1], "shutdown_usd": cost[2]}
                found.units.append(attrs.evolve(unit, **switching | fuel_cost))
    return found


def _bids(
    name: str, bus: str, cost: list[float], range_mw: tuple[float, float], notes: Notes
) -> list[Bid]:
    """One for each segment of the curve, whose slope is what that part of the load is worth."""
    segments = list(pairwise(_cost_curve(name, cost, range_mw, notes)))
    return [
        Bid(f"{name}.{n}" if len(segments) > 1 else name, bus, b - a, (b_usd - a_usd) / (b - a))
        for n, ((a, a_usd), (b, b_usd)) in enumerate(segments, 1)
    ]


def _with_ramps(unit: Unit, row: list[float], notes: Notes) -> Unit:
    if len(row) <= _RAMP_30 or not 0 < row[_RAMP_30] < np.inf:
        return unit
    ramp_mw_per_h, range_mw = 2 * row[_RAMP_30], unit.max_mw - unit.min_mw
    same_in_any_time = row[_RAMP_10] == row[_RAMP_30] and ramp_mw_per_h < range_mw
    notes.add(
        _SLOW_RAMPS, unit.id, same_in_any_time or range_mw > _SLOWEST_H * ramp_mw_per_h, warn=True
    )
    return attrs.evolve(unit, ramp_up_mw_per_h=ramp_mw_per_h, ramp_down_mw_per_h=ramp_mw_per_h)


def _unit_cost(
    name: str, row: list[float], range_mw: tuple[float, float], notes: Notes
) -> dict[str, Any]:
    """A row of `gencost` as the cost fields of a unit."""
    terms = _terms(row)
    if row[0] != _PIECEWISE and not any(terms[:-3]) and min(terms[:-2], default=0) >= 0:
        names = "no_load_usd_per_h", "linear_usd_per_mwh", "quadratic_usd_per_mw2h"
        return dict(zip(names, reversed(terms), strict=False))
    notes.add("other polynomials sampled as curves", name, row[0] != _PIECEWISE)
    return {"cost_curve_mw_usd_per_h": _cost_curve(name, row, range_mw, notes)}


def _cost_curve(name: str, row: list[float], range_mw: tuple[float, float], notes: Notes) -> Pairs:
    terms = _terms(row)
    if row[0] == _PIECEWISE:
        return convex_curve(name, terms[::2], terms[1::2], range_mw, notes)
    mw = np.linspace(*range_mw, 9 if any(terms[:-2]) else 2)
    return convex_curve(name, mw.tolist(), np.polyval(terms, mw).tolist(), range_mw, notes)


def mean_price(name: str, row: list[float], max_mw: float, notes: Notes) -> float:
    """The mean slope of a cost row, for a plant or a DC line, which has a single price."""
    (_, idle_usd), *breakpoints, (_, full_usd) = _cost_curve(name, row, (0.0, max_mw), notes)
    notes.add(
        "cost curves of plants or DC lines taken at their mean slope", name, breakpoints, warn=True
    )
    notes.add("fixed costs of plants or DC lines left out", name, idle_usd, warn=True)
    return round((full_usd - idle_usd) / max_mw, 9)


def _terms(row: list[float]) -> list[float]:
    count = int(row[3]) * (2 if row[0] == _PIECEWISE else 1)
    terms = row[4 : 4 + count]
    require(row[0] in (1, 2), f"the cost model must be 1 or 2, not {row[0]:g}")
    require(
        len(terms) == count > 0 and np.isfinite(terms).all(), f"needs {count} numbers after NCOST"
    )
    return terms


@attrs.frozen
class _Typical:
    start_usd_per_mw: float
    min_up_h: float
    min_down_h: float
    ramp_share_per_h: float | None
    start_minutes: float | None


_TURBINE, _CYCLE = _Typical(30, 1, 1, None, 10), _Typical(60, 4, 4, None, 120)
_BY_FUEL = {
    "coal": _Typical(110, 24, 12, 0.6, None),
    "nuclear": _Typical(500, 48, 48, 0.2, None),
    "hydro": _Typical(0, 0, 0, None, 10),
}


def with_typical_values(unit: Unit, notes: Notes) -> Unit:
    """With what unit commitment needs and a MATPOWER file lacks, assumed by fuel and size."""
    typical = _BY_FUEL.get(unit.fuel)
    if unit.fuel in ("ng", "gas", "oil", "dfo", "rfo"):
        typical = _TURBINE if unit.max_mw <= _TURBINE_UP_TO_MW else _CYCLE
    if typical is None:
        notes.add("units of no known fuel, for which nothing is assumed", unit.id, warn=True)
        return unit
    share = typical.ramp_share_per_h
    ramp_mw_per_h = unit.ramp_up_mw_per_h or (share and share * unit.max_mw)
    return attrs.evolve(
        unit,
        startup_usd=unit.startup_usd or typical.start_usd_per_mw * unit.max_mw,
        min_up_h=typical.min_up_h,
        min_down_h=typical.min_down_h,
        ramp_up_mw_per_h=ramp_mw_per_h,
        ramp_down_mw_per_h=ramp_mw_per_h,
        start_minutes=typical.start_minutes,
    )
