"""Costs and savings by kind, as planners file them: production, reliability and conductor life.

Unserved energy burns no fuel, so a strategy that serves more load would seem to cost more to run.
It therefore counts in production cost at the dearest unit's marginal cost, and only the rest of
the value of lost load (VOLL) counts as reliability.
"""

import numpy as np
import pandas as pd

from chauc_sim.grid.assets import Unit
from chauc_sim.grid.grid import Grid

KINDS = "production", "reliability", "conductor_life"
"""Each has a column `{kind}_usd`, and those add up to `total_usd`."""


def dearest_usd_per_mwh(grid: Grid, voll_usd_per_mwh: float) -> float:
    """The highest marginal cost of any unit or plant, at the prices in their tables.

    One that costs VOLL or more stands for shedding, and is left out.
    """
    costs = [*map(marginal_usd_per_mwh, grid.units), *(plant.usd_per_mwh for plant in grid.plants)]
    return float(max([0, *(usd for usd in costs if usd < voll_usd_per_mwh)]))


def marginal_usd_per_mwh(unit: Unit) -> float:
    """The slope of its cost at full output."""
    if len(unit.cost_curve_mw_usd_per_h) < 2:
        return unit.linear_usd_per_mwh + 2 * unit.quadratic_usd_per_mw2h * unit.max_mw
    rise_mw, rise_usd = np.diff(unit.cost_curve_mw_usd_per_h, axis=0)[-1]
    return float(rise_usd / rise_mw)


def by_kind(costs: pd.DataFrame, dearest_usd_per_mwh: "float | pd.Series[float]") -> pd.DataFrame:
    """Some settlements, or sums of them, with a column for each kind of cost.

    They need `total_usd`, `load_shed_usd`, `load_shed_mwh` and `depreciation_usd`. The split is
    linear, so it also splits a difference between two strategies' settlements.
    """
    reliability_usd = costs["load_shed_usd"] - dearest_usd_per_mwh * costs["load_shed_mwh"]
    return costs.assign(
        production_usd=costs["total_usd"] - reliability_usd - costs["depreciation_usd"],
        reliability_usd=reliability_usd,
        conductor_life_usd=costs["depreciation_usd"],
    )
