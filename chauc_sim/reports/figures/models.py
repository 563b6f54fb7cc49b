"""Figures of the optimiser's approximations beside the exact physics."""

import attrs
import numpy as np
from matplotlib.figure import Figure

from chauc_sim.analysis.run import Run
from chauc_sim.conductor import heat_balance, piecewise
from chauc_sim.conductor.annealing import ONSET_C
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.lines.loss_of_life import LossOfLife
from chauc_sim.lines.thermal import Thermal
from chauc_sim.reports.style import literal, panels

_AGES_PCT = {"New conductor (LoTS 0 %)": 0.0, "Old conductor (LoTS 5 %)": 5.0}
_HOTTEST_C = 165.0
_AIR_C, _WIND_M_S = 9.4, 2.7  # the weather of the paper's figure


def depreciation_curves(run: Run, line: str | int | None = None) -> Figure:
    """The loss-of-life cost of an hour at a temperature, and its piecewise-linear approximation.

    Args:
        run: A run.
        line: The line's id; by default, the hottest DLR line.

    Example:
        >>> figure = cs.figures.depreciation_curves(run)
    """
    line = run.records.hottest_line if line is None else str(line)
    settings = run.records.scenario.conductor
    grid = attrs.evolve(run.grid, lines=(run.grid.lines[run.grid.index("line", line)],))
    loss_of_life = LossOfLife.of(grid, Thermal.of(grid), settings)
    conductor, weather = loss_of_life.thermal.conductor, loss_of_life.thermal.static_weather
    samples_c, current_a = piecewise.breakpoints(
        settings.temperature_model, lambda t_c: heat_balance.ampacity_a(conductor, weather, t_c)
    )
    fine_c = np.linspace(ONSET_C, _HOTTEST_C, 200)
    figure, axes = panels(columns=2, sharey=True)
    for axis, (title, lots_pct) in zip(axes, _AGES_PCT.items(), strict=True):
        lots = np.array([lots_pct])
        slopes = piecewise.convex_slopes(current_a, loss_of_life.expose(lots, samples_c)[1])
        pieces_usd = np.cumsum([0, *(slopes * np.diff(current_a))])
        shown = samples_c <= _HOTTEST_C
        axis.plot(fine_c, loss_of_life.expose(lots, fine_c)[1] / 1e6, color="black", label="exact")
        axis.plot(
            samples_c[shown],
            pieces_usd[shown] / 1e6,
            "o--",
            markersize=4,
            color="#0072b2",
            label="piecewise",
        )
        axis.set(title=title, xlabel="conductor temperature, °C")
    axes[0].set(ylabel=literal(f"M$ for one hour, line {line}"))
    axes[0].legend(frameon=False)
    return figure


def temperature_fit(run: Run, line: str | int | None = None) -> Figure:
    """Temperature against loading by the heat balance, and by both of the optimiser's models.

    Args:
        run: A run.
        line: The line's id; by default, the hottest DLR line.

    Example:
        >>> figure = cs.figures.temperature_fit(run)
    """
    grid, line = run.grid, run.records.hottest_line if line is None else str(line)
    name = grid.lines[grid.index("line", line)].conductor
    conductor = grid.conductors.get(name, CATALOGUE["Finch"])
    weather = heat_balance.Weather(_AIR_C, _WIND_M_S, 90.0, grid.irradiance_w_m2, grid.elevation_m)
    rated_a = heat_balance.ampacity_a(conductor, weather, ONSET_C)
    loading_pct = np.linspace(100, 150, 101)
    exact_c = heat_balance.temperature_c(conductor, weather, rated_a * loading_pct / 100)
    figure, (fit, error) = panels(columns=2)
    fit.plot(loading_pct, exact_c, color="black", label="heat balance")
    models: tuple[tuple[piecewise.TemperatureModel, str, str], ...] = (
        ("chord", "one chord, through 95 and 150 °C", "#d55e00"),
        ("exact", "exact breakpoints", "#0072b2"),
    )
    for model, label, colour in models:
        samples_c, current_a = piecewise.breakpoints(
            model, lambda t_c: heat_balance.ampacity_a(conductor, weather, t_c)
        )
        model_c = np.interp(loading_pct, 100 * current_a / rated_a, samples_c, right=np.nan)
        fit.plot(loading_pct, model_c, "--", color=colour, label=label)
        error.plot(loading_pct, model_c - exact_c, color=colour)
    fit.set(
        title=f"{literal(name)}, {_WIND_M_S} m/s, {_AIR_C} °C",
        xlabel="% of dynamic rating",
        ylabel="°C",
    )
    error.set(title="Model minus heat balance", xlabel="% of dynamic rating", ylabel="°C")
    fit.legend(frameon=False)
    return figure
