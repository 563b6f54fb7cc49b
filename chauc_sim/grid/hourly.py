"""Columns of the asset tables that a case may vary by the hour. They are known in advance."""

import attrs
import numpy as np

from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Floats, Ints


@attrs.frozen
class Varied:
    """The field that a table of hourly values replaces, and the field that is their upper bound."""

    kind: str
    field: str
    at_most: str | None = None


HOURLY = {
    "unit_max_mw": Varied("unit", "max_mw", at_most="max_mw"),
    "unit_linear_usd_per_mwh": Varied("unit", "linear_usd_per_mwh"),
    "plant_min_mw": Varied("plant", "min_mw", at_most="capacity_mw"),
    "storage_inflow_mw": Varied("storage", "inflow_mw"),
    "link_max_mw": Varied("link", "max_mw"),
    "link_min_mw": Varied("link", "least_mw"),
    "bid_max_mw": Varied("bid", "max_mw"),
    "line_limit_share": Varied("line", "limit_share"),
}


@attrs.frozen(eq=False)
class HourlyValues:
    """Hours by some assets. The others keep the value in their table."""

    columns: Ints
    values: Floats


def in_hours(grid: Grid, name: str, given: HourlyValues | None, rows: Ints) -> Floats:
    """Every asset's value in some of a case's hours."""
    values = np.tile(grid.column(HOURLY[name].kind, HOURLY[name].field), (len(rows), 1))
    if given:
        values[:, given.columns] = given.values[rows]
    return values
