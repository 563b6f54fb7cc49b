"""A plan's map, and its saving against the number of lines."""

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chauc_sim.analysis.plan import Plan
from chauc_sim.grid.geography import near
from chauc_sim.grid.grid import Grid
from chauc_sim.reports.style import literal, panels

_SIZE_IN = 5.2, 3.9
_MOST_NAMES, _BOTTLENECKS_SHOWN = 20, 10


def plan_map(plan: Plan, grid: Grid) -> Figure:
    figure = Figure(_SIZE_IN, layout="constrained")
    axis, places = figure.subplots(), near(grid.bus_places[0], grid.bus_places)[:, ::-1]
    routes = np.stack([places[grid.from_bus], places[grid.to_bus]], axis=1)
    others = [n for n in plan.summary["bottlenecks"][:_BOTTLENECKS_SHOWN] if n not in plan.lines]
    for lines, colour, width, name in (
        (grid.ids("line"), "#c9d3dc", 0.8, None),
        (others, "#e69f00", 2.0, "other bottlenecks"),
        (plan.lines, "#0072b2", 3.5, "lines to equip"),
    ):
        if lines:
            chosen = list(routes[grid.indices("line", lines)])
            axis.add_collection(LineCollection(chosen, colors=colour, linewidths=width, label=name))
    few = len(grid.buses) <= _MOST_NAMES
    axis.scatter(
        places[:, 0], places[:, 1], s=16 if few else 2, marker="s", color="#1c2530", zorder=3
    )
    for bus, place in zip(grid.buses, places, strict=True) if few else ():
        axis.annotate(
            literal(bus.name or bus.id),
            place,
            (0, 5),
            textcoords="offset points",
            ha="center",
            fontsize=9,
        )
    # Names go round their lines in turn, as the lines are often side by side.
    for n, line in enumerate(named := (plan.lines or others)[:_MOST_NAMES]):
        turn = 2 * np.pi * (n + 0.75) / len(named)
        axis.annotate(
            literal(line),
            routes[grid.index("line", line)].mean(axis=0),
            (30 * np.cos(turn), 30 * np.sin(turn)),
            textcoords="offset points",
            ha="center",
            fontweight="bold",
            arrowprops={"arrowstyle": "-", "linewidth": 0.6},
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
    axis.set_aspect(1 / max(np.cos(np.radians(places[:, 1].mean())), 0.1), adjustable="datalim")
    axis.margins(0.1)
    axis.set_axis_off()
    if named:
        figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def saving_by_count(plan: Plan) -> Figure:
    figure, (axis,) = panels()
    figure.set_size_inches(_SIZE_IN)
    for column, name, colour in (
        ("production_usd_per_year", "Production cost saved", "#0072b2"),
        ("net_usd_per_year", "Annualised net benefit", "#e69f00"),
    ):
        axis.plot(
            [0, *plan.curve["count"]],
            [0, *plan.curve[column] / 1e6],
            "o-",
            color=colour,
            label=name,
        )
    axis.xaxis.set_major_locator(MaxNLocator(integer=True))
    axis.set(xlabel="Lines with sensors", ylabel="M$ a year, by the screening estimate")
    axis.legend(frameon=False)
    return figure
