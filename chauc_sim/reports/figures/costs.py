"""Figures of costs, over the days of a run or the values of a sweep."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from chauc_sim.analysis import names, tables
from chauc_sim.analysis.money import Scale
from chauc_sim.analysis.paired import mean_interval
from chauc_sim.analysis.run import Run
from chauc_sim.analysis.sweep import Sweep
from chauc_sim.grid.calendar import DAY
from chauc_sim.reports.setting_names import setting_heading
from chauc_sim.reports.style import colours, dated, figure_label, literal, panels, styled
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.support.errors import InputError, unknown

_PARTS = {
    "day_ahead_usd": "#c9d3dc",
    "redispatch_usd": "#56b4e9",
    "load_shed_usd": "#e69f00",
    "depreciation_usd": "#a4243b",
}
_MEASURES = {"total_usd": "Total cost", "depreciation_all_lines_usd": "Loss of life on all lines"}


def daily_cost(run: Run) -> Figure:
    """The cost of a mean day in M$, and what it is made of. A negative part lies left of zero.

    Args:
        run: A run.

    Example:
        >>> figure = cs.figures.daily_cost(run)
    """
    totals = run.totals[run.totals["days"] > 0]
    means_usd = totals[list(_PARTS)].div(totals["days"], axis=0)
    means, rows = means_usd / 1e6, range(len(totals))
    figure, (axis,) = panels(height_in=1.4 + 0.5 * len(means))
    # Costs are stacked to the right of zero, and negative ones to its left, so none hides another.
    right, left = means.clip(lower=0).cumsum(axis=1), means.clip(upper=0).cumsum(axis=1)
    for part, colour in _PARTS.items():
        begins = right[part].where(means[part] >= 0, left[part]) - means[part]
        axis.barh(rows, means[part], left=begins, color=colour, label=names.name(part))
    axis.plot(means.sum(axis=1), rows, "D", color="#1c2530", markersize=5, label="Total")
    ends, total_usd = right.iloc[:, -1], means_usd.sum(axis=1)
    scale = Scale.of(total_usd)
    for row, usd, end in zip(rows, total_usd, ends, strict=True):
        text = literal(f"total {scale.number(usd)} {scale.unit}")
        axis.annotate(text, (end, row), (7, 0), textcoords="offset points", va="center")
    axis.axvline(0, color="#1c2530", linewidth=0.8)
    least, most = left.iloc[:, -1].min(), ends.max()
    span = most - least or 1
    axis.set(xlabel="M$ a day", xlim=(least - 0.02 * span * (least < 0), most + 0.18 * span))
    axis.set_yticks(rows, means.index.map(figure_label))
    axis.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=len(_PARTS) + 1, frameon=False)
    return figure


def savings(run: Run, against: str | Strategy | None = None) -> Figure:
    """Each saving in M$ a day, with its 95 % interval. A hollow point is not significant.

    Args:
        run: A run.
        against: As for `tables.savings`.

    Example:
        >>> figure = cs.figures.savings(run, against="aar")
    """
    steps = tables.savings(run, against)
    figure, (axis,) = panels(height_in=1.2 + 0.45 * len(steps))
    for n, step in enumerate(steps.to_dict("records")):
        colour, per_day = colours(run.records.strategies)[step["strategy"]], 1e6 * step["days"]
        if math.isfinite(step["low_usd"]):
            axis.hlines(n, step["low_usd"] / per_day, step["high_usd"] / per_day, colour)
        fill = colour if step["shown"] else "white"
        axis.plot(step["saving_usd"] / per_day, n, "o", color=colour, markerfacecolor=fill)
    axis.axvline(0, color="#1c2530", linewidth=0.8)
    pairs = zip(steps["baseline"], steps["strategy"], strict=True)
    axis.set_yticks(
        range(len(steps)), [f"{figure_label(a)} to {figure_label(b)}" for a, b in pairs]
    )
    axis.set(xlabel="Saving, M$ a day", ylim=(len(steps) - 0.4, -0.6))
    return figure


def cumulative_cost(run: Run) -> Figure:
    """Each strategy's cost so far in M$, and how far that is above the cheapest's.

    Args:
        run: A run.

    Example:
        >>> figure = cs.figures.cumulative_cost(run)
    """
    figure, (total, excess) = panels(columns=2)
    curves = dict(_running(run, "total_usd"))
    cheapest = min(curves, key=lambda name: curves[name].iloc[-1] / (len(curves[name]) - 1))
    for name, usd in curves.items():
        total.plot(usd / 1e6, **styled(name, run.records.strategies))
        excess.plot((usd - curves[cheapest]) / 1e6, color=colours(run.records.strategies)[name])
    total.set(title="Cumulative cost", ylabel="M$")
    excess.set(title=f"Cumulative cost above {figure_label(cheapest)}", ylabel="M$")
    total.legend(frameon=False)
    dated(total, excess)
    return figure


def curtailment(run: Run) -> Figure:
    """The renewable energy that each strategy has curtailed so far, in MWh.

    Args:
        run: A run.

    Example:
        >>> figure = cs.figures.curtailment(run)
    """
    figure, (axis,) = panels(height_in=3)
    for name, mwh in _running(run, "curtailment_mwh"):
        axis.plot(mwh, **styled(name, run.records.strategies))
    axis.set(title="Cumulative curtailment", ylabel="MWh")
    axis.legend(frameon=False)
    dated(axis)
    return figure


def solver_gaps(run: Run) -> Figure:
    """The optimality gap of each day-ahead schedule, in percent.

    Args:
        run: A run.

    Example:
        >>> figure = cs.figures.solver_gaps(run)
    """
    figure, (axis,) = panels(height_in=3)
    for name, days in run.costs.groupby("strategy", observed=True):
        axis.plot(days["day"], 100 * days["gap"], ".", **styled(name, run.records.strategies))
    axis.set(title="Optimality gap of each day-ahead schedule", ylabel="%", ylim=(0, None))
    axis.set_xlim(run.costs["day"].min() - DAY, run.costs["day"].max() + DAY)
    figure.legend(loc="outside right upper", frameon=False)
    dated(axis)
    return figure


def _running(run: Run, column: str) -> Iterator[tuple[str, "pd.Series[float]"]]:
    for name, days in run.costs.groupby("strategy", observed=True):
        midnights = [days["day"].iloc[0], *(days["day"] + DAY)]
        yield str(name), pd.Series([0.0, *days[column].cumsum()], midnights)


def swept_setting(sweep: Sweep, setting: str) -> Figure:
    """Cost and loss of life in k$ a day against one setting, with 95 % intervals over the seeds.

    Args:
        sweep: A sweep.
        setting: One that it varies, or `"seed"`.

    Example:
        >>> figure = cs.figures.swept_setting(sweep, "dlr.margin")
    """
    if setting not in (*sweep.swept, "seed"):
        raise InputError(unknown("swept setting", setting, [*sweep.swept, "seed"]))
    members = sweep.members
    values = list(members[setting].unique())
    numeric = setting != "seed" and members[setting].dtype.kind in "if"
    figure, axes = panels(columns=2)
    for axis, (measure, title) in zip(axes, _MEASURES.items(), strict=True):
        for name, own in members.groupby("strategy", sort=False):
            daily = own.assign(usd=own[measure] / own["days"] / 1e3)
            keys = list(dict.fromkeys([setting, "seed"]))
            by_seed = daily.groupby(keys, sort=False)["usd"].mean()
            points = sorted(
                (value if numeric else values.index(value), *mean_interval(seeds))
                for value, seeds in by_seed.groupby(level=0, sort=False)
            )
            x, mean, spread = np.nan_to_num(np.array(points, dtype=float)).T
            marks = "o-" if numeric else "o"
            axis.errorbar(x, mean, spread, fmt=marks, capsize=3, **styled(name, sweep.strategies))
        axis.set(title=title, xlabel=literal(setting_heading(setting)), ylabel="k$ a day")
        if not numeric:
            axis.set_xticks(
                range(len(values)), [literal(str(value)[-24:]) for value in values], rotation=15
            )
    axes[0].legend(frameon=False)
    return figure
