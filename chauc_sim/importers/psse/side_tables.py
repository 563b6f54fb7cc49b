"""What a RAW file lacks: costs, places and series. Each has a template to fill in."""

from collections.abc import Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pandas as pd

from chauc_sim.cases.series_table import read_series
from chauc_sim.cases.steps import check_cover
from chauc_sim.grid.assets import Plant, Unit
from chauc_sim.grid.calendar import STEP, STEPS_PER_DAY, Calendar
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.inside_hour import HOUR_MINUTES, resampled
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.importers.psse.network import Generator, Network
from chauc_sim.reading.instances import records
from chauc_sim.reading.opening import read_table
from chauc_sim.reading.row_times import TIME_KEYS
from chauc_sim.reading.table import Findings, Reading, as_inert_text, listed
from chauc_sim.support import limits
from chauc_sim.support.arrays import Bools, Floats

_COSTS = "linear_usd_per_mwh", "quadratic_usd_per_mw2h", "cost_curve_mw_usd_per_h"
_SUGGESTED = (
    *("kind", "linear_usd_per_mwh", "no_load_usd_per_h", "startup_usd", "min_up_h", "min_down_h"),
    *("ramp_up_mw_per_h", "ramp_down_mw_per_h", "start_minutes", "fuel", "co2_t_per_mwh"),
)


@attrs.frozen(cache_hash=True)
class _CostRow(Unit):
    kind: Literal["", "unit", "wind", "solar", "other"] = ""


def read_costs(
    path: Path, generators: Sequence[Generator], reading: Reading, findings: Findings
) -> tuple[tuple[Unit, ...], tuple[Plant, ...]]:
    """The table has any column of `units`. What it does not say of size comes from the RAW file."""
    table = read_table(path, "id", reading, findings, most_rows=limits.ASSET_ROWS)
    ids, known = table.ids(table.need("id")[0]), {each.id: each for each in generators}
    given = set(ids)
    if not given.issuperset(known) and given.issuperset(each.earlier_id for each in generators):
        renamed = [f"{g.earlier_id} for {g.id}" for g in generators if g.earlier_id != g.id]
        table.warn(f"keeps the ids of an earlier release's template: {listed(renamed)}")
        known = {each.earlier_id: each for each in generators}
    if absent := [repr(name) for name in known if name not in given]:
        findings.errors.append(f"{table.place}: has no row for generator {listed(absent)}")
    strangers = np.array([name not in known for name in ids], dtype=bool)
    table = table.without_rows(strangers, "generators that are not in service in the RAW file")
    own, cells = [known[name] for name in ids if name in known], table.cells.astype(object)
    for name in "bus", "min_mw", "max_mw":
        if not table.column(name):
            cells[name] = [getattr(generator, name) for generator in own]
    table = attrs.evolve(table, cells=cells)
    costs = [table.text(header) for header in map(table.column, _COSTS) if header]
    costed = {row for row, *texts in zip(cells.index, *costs, strict=True) if any(texts)}

    units, plants, free = [], [], []
    for row, each in records(table, _CostRow).items():
        if each.kind == "" or each.kind == "unit":
            units.append(Unit(*attrs.astuple(each, recurse=False)[:-1]))
            free += [row] * (row not in costed)
        else:
            plants.append(Plant(each.id, each.bus, each.kind, each.max_mw, each.energy_usd_per_mwh))
    if free:
        table.errors(
            free, _COSTS[0], "the cost is missing; give 0 if that is meant, or a plant's kind"
        )
    return tuple(units), tuple(plants)


def read_load(
    path: Path, grid: Grid, base_mw: Floats, own: OwnWeather, findings: Findings
) -> tuple[Calendar, Floats]:
    """A column is a bus, or an area whose other buses share it as they do in the RAW file."""
    areas = sorted({bus.region for bus in grid.buses})
    ids = [*grid.ids("bus"), *(f"area {area}" for area in areas)]
    calendar, values, given = read_hourly(path, "load_mw", "bus", ids, own, findings)
    load_mw, count = values[:, : len(grid.buses)].copy(), len(grid.buses)
    for area, area_mw, stated in zip(areas, values.T[count:], given[count:], strict=True):
        rest = np.array([bus.region == area for bus in grid.buses]) & ~given[:count]
        if stated and base_mw[rest].sum() > 0:
            load_mw[:, rest] = np.outer(area_mw, base_mw[rest] / base_mw[rest].sum())
        elif area_mw.any():
            findings.errors.append(
                f"{path}: area {area} has no load in the RAW file to share it by"
            )
        elif names := np.array(grid.ids("bus"))[rest & (base_mw != 0)].tolist():
            findings.errors.append(
                f"{path}: has no column 'area {area}', and none for its bus {listed(names)}"
            )
    return calendar, load_mw


def read_hourly(
    path: Path,
    name: str,
    kind: str,
    ids: Sequence[str],
    own: OwnWeather,
    findings: Findings,
    calendar: Calendar | None = None,
) -> tuple[Calendar, Floats, Bools]:
    """A table's calendar (or the one asked for), its hourly means, and the assets that it has."""
    table = read_table(path, TIME_KEYS, own.reading, findings)
    series = read_series(table, name, kind, ids, own.utc_offset_h)
    steps, calendar = series.steps, calendar or series.steps.whole_hours()
    check_cover(table.place, steps, calendar, findings.warnings)
    values = steps.over(name, series.values, calendar, steps.common_step_minutes)
    return calendar, resampled(name, values, steps.common_step_minutes, HOUR_MINUTES), series.given


def templates(network: Network, calendar: Calendar) -> dict[str, pd.DataFrame]:
    """A template for each side table, by the name of its option. The load's covers one day."""
    buses = [bus for bus in network.buses if bus.id not in network.star_points]
    areas = pd.Series([network.load_mw[bus.id] for bus in buses]).groupby(
        np.array([f"area {bus.region}" for bus in buses])
    )
    times = pd.date_range(calendar.start, periods=STEPS_PER_DAY, freq=STEP)
    generators = map(attrs.asdict, network.generators)
    costs = pd.DataFrame(generators, columns=["id", "bus", "min_mw", "max_mw"])
    return {
        "costs": costs.assign(**dict.fromkeys(_SUGGESTED, "")),
        "coordinates": pd.DataFrame(
            [
                (bus.id, as_inert_text(bus.name), *network.places.get(bus.id, ("", "")))
                for bus in buses
                if bus.id not in network.beside
            ],
            columns=["id", "name", "latitude", "longitude"],
        ),
        "load": pd.DataFrame({"time": times, **areas.sum().round(6).to_dict()}),
    }
