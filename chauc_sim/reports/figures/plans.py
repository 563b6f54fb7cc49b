"""A plan's map, and its saving against the number of lines."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from chauc_sim.analysis.plan import Plan
from chauc_sim.grid.geography import near
from chauc_sim.grid.grid import Grid
from chauc_sim.reports.figures.labels import MapLabels
from chauc_sim.reports.style import panels
from chauc_sim.support.arrays import Floats

_SIZE_IN = 5.2, 3.9
_MARGIN_IN, _LEGEND_IN = 0.2, 0.35
_MOST_NAMES, _BOTTLENECKS_SHOWN, _MOST_MARKERS = 20, 10, 400


def plan_map(plan: Plan, grid: Grid) -> Figure:
    places = near(grid.bus_places[0], grid.bus_places)[:, ::-1]
    routes = np.stack([places[grid.from_bus], places[grid.to_bus]], axis=1)
    figure, axis = _map_frame(places)
    others = [n for n in plan.summary["bottlenecks"][:_BOTTLENECKS_SHOWN] if n not in plan.lines]
    for lines, colour, width, name in (
        (grid.ids("line"), "#c9d3dc", 0.8, None),
        (others, "#e69f00", 2.0, "other bottlenecks"),
        (plan.lines, "#0072b2", 3.5, "lines to equip"),
    ):
        if lines:
            chosen = list(routes[grid.indices("line", lines)])
            drawn = LineCollection(chosen, colors=colour, linewidths=width, label=name)
            axis.add_collection(drawn, autolim=False)
    few = len(grid.buses) <= _MOST_NAMES
    # On a very large grid, markers would hide the lines and leave no room for a name.
    marked = places if len(places) <= _MOST_MARKERS else places[:0]
    axis.scatter(*marked.T, s=16 if few else 2, marker="s", color="#1c2530", zorder=3)

    labels = MapLabels(axis, marked, routes[grid.indices("line", [*plan.lines, *others])])
    for line in [*plan.lines[:_MOST_NAMES], *others]:
        style = (
            {"color": "#005a8d", "weight": "bold"} if line in plan.lines else {"color": "#8a5a00"}
        )
        labels.add(line, routes[grid.index("line", line)].mean(axis=0), size=11, **style)
    for bus, place in zip(grid.buses, places, strict=True) if few else ():
        labels.add(bus.name or bus.id, place, size=10)
    if plan.lines or others:
        figure.legend(loc="lower center", ncols=2, frameon=False, borderaxespad=0)
    return figure


def _map_frame(places: Floats) -> tuple[Figure, Any]:
    """A figure as high as the grid needs to fill its width, within reason. Places are (x, y)."""
    low, high = places.min(axis=0), places.max(axis=0)
    middle, width_in = (low + high) / 2, _SIZE_IN[0]
    # A degree of longitude is shorter than one of latitude.
    length = np.array([max(np.cos(np.radians(middle[1])), 0.1), 1])
    across, down = np.maximum((high - low) * length, 1e-6)
    height_in = np.clip(width_in * down / across, 0.5 * width_in, 1.3 * width_in)
    size_in = np.array([width_in, height_in])
    per_in = (np.array([across, down]) / (size_in - 2 * _MARGIN_IN)).max()
    half = size_in / 2 * per_in / length
    figure = Figure((width_in, height_in + _LEGEND_IN))
    below = _LEGEND_IN / (height_in + _LEGEND_IN)
    axis = figure.add_axes((0, below, 1, 1 - below))
    xlim, ylim = zip(middle - half, middle + half, strict=True)
    axis.set(xlim=xlim, ylim=ylim)
    axis.set_axis_off()
    return figure, axis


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
