"""Figures of forecast errors and what they do."""

from datetime import date
from typing import Any

import numpy as np
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from chauc_sim.analysis import forecast_errors
from chauc_sim.analysis.forecast_skill import verified
from chauc_sim.analysis.run import Run
from chauc_sim.analysis.verification import ISSUE_WORDS, Issue, Verified, chosen_issue
from chauc_sim.grid.calendar import DAY, midnight
from chauc_sim.reports.style import colours, dated, figure_label, literal, note, panels, styled
from chauc_sim.support import typed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import unknown
from chauc_sim.support.rules import require

_MOST_POINTS = 20_000
_MOST_BANDS = 4
_QUANTITIES = {"rating_mw": ("rating", "MW"), "wind_speed_m_s": ("wind speed", "m/s")}
_NO_QUANTILES = "No forecast of this run has such quantiles."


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


def reliability(run: Run, quantity: str = "rating_mw", issue: Issue = "day_ahead") -> Figure:
    """A reliability diagram: how often the actual value lay below each forecast quantile.

    A calibrated forecast follows the diagonal. Above it, quantiles are too high.

    Args:
        run: A run. Each strategy whose forecasts have quantiles gets a curve.
        quantity: `"rating_mw"` or `"wind_speed_m_s"`, on the DLR lines.
        issue: Which forecast of each hour: `"day_ahead"`, `"latest"` or `"all"`.

    Example:
        >>> figure = cs.figures.reliability(run)
    """
    records, words = run.records, _words(quantity)[0]
    figure, (axis,) = panels(height_in=5.5)
    figure.set_figwidth(6)
    axis.set(title=f"Reliability of {words} quantiles, {ISSUE_WORDS[chosen_issue(issue, None)]}")
    for name in records.begun:
        if len(shares := verified(records, name, quantity).of_issue(issue).reliability()):
            axis.plot(100 * shares.index, 100 * shares, "o-", **styled(name, records.strategies))
    if not axis.lines:
        note(axis, _NO_QUANTILES)
        return figure
    axis.plot([0, 100], [0, 100], color="black", linewidth=1, zorder=1, label="calibrated")
    axis.set(xlabel="level of the quantile, %", ylabel="actual values below it, %", aspect="equal")
    axis.legend()
    return figure


def fan_chart(
    run: Run,
    line: str | int | None = None,
    strategy: str | None = None,
    *,
    quantity: str = "rating_mw",
    start: date | str | None = None,
    days: int = 7,
) -> Figure:
    """One line's day-ahead forecast as bands between its quantiles, with what came.

    Args:
        run: A run.
        line: A DLR line's id; by default, the first that has quantiles.
        strategy: By default, the first whose forecasts have quantiles.
        quantity: `"rating_mw"` or `"wind_speed_m_s"`.
        start: The first day to show; by default, the run's.
        days: How many days.

    Example:
        >>> figure = cs.figures.fan_chart(run, line="L4")
    """
    records, (words, unit) = run.records, _words(quantity)
    for name in [strategy] if strategy else [*records.begun, records.default_strategy]:
        if (found := verified(records, name, quantity).of_issue("day_ahead")).quantiles:
            break
    figure, (axis,) = panels()
    if not found.assets:
        note(axis, "The run has no DLR lines.")
        return figure
    if line is None:
        covered = [each.covered for each in found.quantiles.values()] or [np.ones(1, dtype=bool)]
        line = found.assets[int(np.any(covered, axis=0).argmax())]
    require(str(line) in found.assets, unknown("DLR line", str(line), found.assets))
    found = found.of_assets([str(line)])
    first = midnight(typed.convert(date, start or records.start, "start"))
    times = found.rows["time"]
    shown = ((first <= times) & (times < first + days * DAY)).to_numpy()
    require(shown.any(), f"start: {name} has finished none of the {days} days from {first.date()}")
    colour, bands = colours(records.strategies)[name], _bands(found)
    for depth, (label, band) in enumerate(bands.items(), 1):
        # Opaque, so that the legend shows each band as it is drawn.
        tint = 1 - (1 - np.array(to_rgb(colour))) * 0.6 * depth / len(bands)
        axis.fill_between(times[shown], *band[:, shown], color=tint, linewidth=1, label=label)
    axis.plot(times[shown], found.forecast[shown], color=colour, label="point forecast")
    axis.plot(times[shown], found.actual[shown], color="black", linewidth=1.2, label="actual")
    title = f"Line {literal(line)}: day-ahead forecasts of {figure_label(name)}"
    axis.set(title=title + ", which have no quantiles" * (not bands), ylabel=f"{words}, {unit}")
    axis.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    dated(axis)
    return figure


def _words(quantity: str) -> tuple[str, str]:
    require(quantity in _QUANTITIES, f"quantity: {unknown('quantity', quantity, _QUANTITIES)}")
    return _QUANTITIES[quantity]


def _bands(line: Verified) -> dict[str, Floats]:
    """By label and from the outermost in, the lower and the upper quantile in each row."""
    bands: dict[str, Floats] = {}
    for rows, quantiles in line.distributions():
        levels = quantiles.levels if quantiles.covered.all() else np.zeros(0)
        pairs = list(zip(levels, levels[::-1], strict=True))[: max(len(levels) // 2, 1)]
        for low, high in pairs[:: 1 + (len(pairs) - 1) // _MOST_BANDS or 1]:
            label = f"{100 * low:.3g} to " * bool(low < high) + f"{100 * high:.3g} %"
            band = bands.setdefault(label, np.full((2, len(line.rows)), np.nan))
            band[:, rows] = np.minimum([quantiles.at(low), quantiles.at(high)], line.most)[..., 0]
    return bands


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
