"""Figures of conductor temperature and loss of tensile strength (LoTS)."""

import numpy as np
from matplotlib.figure import Figure

from chauc_sim.analysis import tables
from chauc_sim.analysis.run import Run
from chauc_sim.conductor.annealing import ONSET_C
from chauc_sim.reports.style import colours, dated, figure_label, literal, note, panels, styled

_LINES_SHOWN = 12


def eto(run: Run) -> Figure:
    """Elevated-temperature operation (ETO): hours above the limit on all lines, and how hot.

    Args:
        run: A run.

    Example:
        >>> figure = cs.figures.eto(run)
    """
    rows = tables.eto(run).query("lines == 'all lines'")
    figure, (hours, heat) = panels(columns=2, height_in=3)
    hours.set(title="Hot line-hours", ylabel="line-hours")
    heat.set(title="Mean peak when hot", ylabel="°C")
    if not rows["eto_line_hours"].any():
        note(hours, "No conductor passed its limit.")
        note(heat, "No conductor passed its limit.")
        return figure
    names = rows["strategy"].map(figure_label)
    fills = rows["strategy"].map(colours(run.records.strategies))
    hours.bar_label(hours.bar(names, rows["eto_line_hours"], color=fills), fmt="{:,.2f}")
    bars = heat.bar(names, (rows["mean_eto_c"] - ONSET_C).fillna(0), bottom=ONSET_C, color=fills)
    heat.bar_label(bars, ["" if np.isnan(c) else f"{c:.1f}" for c in rows["mean_eto_c"]])
    for axis in (hours, heat):
        axis.margins(y=0.12)
    return figure


def line_temperature(run: Run, line: str | int | None = None) -> Figure:
    """A line's temperature in C under each strategy, with a running average.

    Args:
        run: A run.
        line: The line's id; by default, the hottest DLR line.

    Example:
        >>> figure = cs.figures.line_temperature(run, line="L4")
    """
    records = run.records
    line = records.hottest_line if line is None else str(line)
    run.grid.index("line", line)
    figure, axes = panels(
        len(records.begun), height_in=0.9 + 1.5 * len(records.begun), sharex=True, sharey=True
    )
    days = 20 if (max(records.ends.values()) - records.start).days >= 60 else 1
    for axis, name in zip(axes, records.begun, strict=True):
        temperatures = records.wide(name, "health_report_line", "temperature_c", assets=[line])
        temperature_c, colour = temperatures[line], colours(records.strategies)[name]
        size = 1.5 if len(temperature_c) > 1000 else 4
        axis.plot(temperature_c, ".", markersize=size, alpha=0.5, color=colour, rasterized=True)
        (average,) = axis.plot(temperature_c.rolling(f"{days}D", center=True).mean(), color="black")
        limit = axis.axhline(ONSET_C, color="#a4243b", linestyle="--", linewidth=1)
        axis.set(ylabel=f"{figure_label(name)}, °C")
    axes[0].set(title=f"Temperature of line {literal(line)}")
    figure.legend(
        [average, limit],
        [f"{days}-day average", f"{ONSET_C:g} °C limit"],
        loc="outside lower center",
        ncols=2,
        frameon=False,
    )
    dated(axes[-1])
    return figure


def lots_by_line(run: Run) -> Figure:
    """The lines that lost most strength, with their years of life left at that duty.

    Args:
        run: A run.

    Example:
        >>> figure = cs.figures.lots_by_line(run)
    """
    rows = tables.lots_by_line(run)
    most = rows.groupby("line")["lots_lost_pct"].max().nlargest(_LINES_SHOWN)
    lines = list(most.index[most > 1e-6])
    figure, (lost, left) = panels(
        columns=2, height_in=max(2.2, 1.4 + 0.36 * len(lines)), sharey=True
    )
    lost.set(title="Strength lost in the run", xlabel="points of LoTS")
    left.set(
        title="Years of life left at this duty", xlabel="years (shown up to 100)", xlim=(0, 105)
    )
    if not lines:
        note(lost, "No line lost a millionth of a point.")
        note(left, "Annealing sets no limit.")
        return figure
    groups = list(rows.groupby("strategy", sort=False))
    for n, (name, own) in enumerate(groups):
        own, height = own.set_index("line").loc[lines], 0.8 / len(groups)
        y = np.arange(len(lines)) - 0.4 + (n + 0.5) * height
        style = styled(name, run.records.strategies)
        lost.barh(y, own["lots_lost_pct"], height, **style)
        years = own["years_left"].clip(upper=100)
        left.plot(years, y, "o", markersize=4, color=style["color"], clip_on=False)
    lost.set_yticks(range(len(lines)), [f"line {literal(line)}" for line in lines])
    lost.invert_yaxis()
    figure.legend(loc="outside lower center", ncols=len(groups), frameon=False)
    return figure
