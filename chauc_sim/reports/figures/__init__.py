"""The report's figures. Each takes a run and gives a Matplotlib figure to show or to `savefig`."""

from chauc_sim.reports.figures.conductors import eto, line_temperature, lots_by_line
from chauc_sim.reports.figures.costs import (
    cumulative_cost,
    curtailment,
    daily_cost,
    savings,
    solver_gaps,
    swept_setting,
)
from chauc_sim.reports.figures.forecasts import (
    error_heat_map,
    fan_chart,
    forecast_skill,
    reliability,
)
from chauc_sim.reports.figures.models import depreciation_curves, temperature_fit
from chauc_sim.reports.figures.operation import maps, stored_energy

__all__ = [
    "cumulative_cost",
    "curtailment",
    "daily_cost",
    "depreciation_curves",
    "error_heat_map",
    "eto",
    "fan_chart",
    "forecast_skill",
    "line_temperature",
    "lots_by_line",
    "maps",
    "reliability",
    "savings",
    "solver_gaps",
    "stored_energy",
    "swept_setting",
    "temperature_fit",
]
