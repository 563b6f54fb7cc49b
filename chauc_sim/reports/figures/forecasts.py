"""Figures of forecast errors and what they do."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from chauc_sim.analysis import forecast_errors
from chauc_sim.analysis.run import Run
from chauc_sim.reports.style import figure_label, literal, note, panels

_MOST_POINTS = 20_000


def forecast_skill(run: Run, strategy: str | None = None) -> Figure:
    """Forecasts of total wind output and of ratings against the actual values, in MW.

    Args:
        run: A run.
        strategy: By default `dlr`, or else the first.

    Example:
        >>> figure = cs.figures.forecast_skill(run)
    """
    records = run.records
    strategy = strategy or records.default_strategy
    wind = [each.sum(axis=1) for each in forecast_errors.wind_pair(records, strategy)]
    pairs: dict[str, Any] = {
        "Total wind output": wind,
        "Rating of the DLR lines": forecast_errors.pair(records, strategy, "rating_mw"),
    }
    figure, axes = panels(columns=2, height_in=4)
    for axis, (title, pair) in zip(axes, pairs.items(), strict=True):
        forecast, actual = (np.ravel(each)[:: 1 + each.size // _MOST_POINTS] for each in pair)
        axis.set(title=title, xlabel="actual, MW", ylabel="forecast, MW")
        if not actual.any():
            note(axis, "The run has none.")
            continue
        axis.plot(
            actual,
            forecast,
            ".",
            markersize=2,
            alpha=0.15 if len(actual) > 3000 else 0.6,
            color="#0072b2",
            rasterized=True,
        )
        axis.axline((actual.min(), actual.min()), slope=1, color="black", linewidth=1)
    return figure


def error_heat_map(
    run: Run,
    farm: str | int | None = None,
    line: str | int | None = None,
    strategy: str | None = None,
) -> Figure:
    """A line's mean temperature over a farm's errors and its own.

    By default it shows the pair that amplifies most and the pair that hedges most.

    Args:
        run: A run.
        farm: A wind farm's id.
        line: A DLR line's id.
        strategy: By default `dlr`, or else the first.

    Example:
        >>> figure = cs.figures.error_heat_map(run, line="L4")
    """
    records = run.records
    strategy = strategy or records.default_strategy
    pairs = forecast_errors.risk(records, strategy)
    for column, kind, name in (("farm", "plant", farm), ("line", "line", line)):
        if name is not None:
            run.grid.index(kind, str(name))
            pairs = pairs[pairs[column] == str(name)]
    pairs = pairs.drop_duplicates("effect").head(2)
    figure, axes = panels(columns=max(len(pairs), 1), height_in=4.2 if len(pairs) else 1.2)
    if pairs.empty:
        note(axes[0], "This needs errors in both a farm's output and a DLR line's rating.")
        return figure
    wind, rating = forecast_errors.errors(records, strategy)
    for axis, (_, pair) in zip(axes, pairs.iterrows(), strict=True):
        temperature_c = records.hourly(
            strategy, "health_report_line", "temperature_c", assets=[pair["line"]]
        )
        bins = 20 if len(wind) > 2000 else 8
        errors = wind[pair["farm"]], rating[pair["line"]]
        hours, *edges = np.histogram2d(*errors, bins=bins)
        sum_c, *_ = np.histogram2d(*errors, bins=bins, weights=np.ravel(temperature_c))
        mean_c = sum_c / np.where(hours > 0, hours, np.nan)
        mesh = axis.pcolormesh(*edges, mean_c.T, cmap="YlOrRd")
        figure.colorbar(mesh, label=f"mean temperature under {figure_label(strategy)}, °C")
        axis.axhline(0, color="black", linewidth=0.7)
        axis.axvline(0, color="black", linewidth=0.7)
        axis.set(
            title=literal(f"Farm {pair['farm']} and line {pair['line']}: {pair['effect']}"),
            xlabel="farm output, forecast minus actual, MW",
            ylabel="rating, forecast minus actual, MW",
        )
    return figure
