"""Figures of how the grid was operated: commitment, line loading and storage."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from chauc_sim.analysis.records import Records
from chauc_sim.analysis.run import Run
from chauc_sim.grid.geography import near
from chauc_sim.grid.grid import Grid
from chauc_sim.reports.style import dated, figure_label, note, panels, styled
from chauc_sim.support.arrays import Floats


def maps(run: Run, strategy: str | None = None, against: str | None = None) -> Figure:
    """Mean commitment and loading in percent, and how they change under another strategy.

    Args:
        run: A run.
        strategy: The other; by default `cha`, or else the last.
        against: By default `dlr`, or else the first.

    Example:
        >>> figure = cs.figures.maps(run, "cha", against="aar")
    """
    records = run.records
    against = against or records.default_strategy
    others = [name for name in records.begun if name != against]
    strategy = strategy or ("cha" if "cha" in others else others[-1] if others else None)
    figure, axes = panels(columns=2 if strategy else 1, height_in=5.6)
    means_pct = _means_pct(records, against)
    _draw(axes[0], run.grid, *means_pct, change=False)
    axes[0].set(title=f"Mean under {figure_label(against)}")
    if strategy:
        change_pct = (a - b for a, b in zip(_means_pct(records, strategy), means_pct, strict=True))
        _draw(axes[1], run.grid, *change_pct, change=True)
        axes[1].set(title=f"{figure_label(strategy)} minus {figure_label(against)}")
    return figure


def _capacity_mw(grid: Grid, on: Floats | float = 1.0) -> Floats:
    return grid.by_bus(on * np.array([unit.max_mw for unit in grid.units]), grid.unit_bus)


def _means_pct(records: Records, strategy: str) -> tuple[Floats, Floats]:
    grid = records.grid
    on = records.wide(strategy, "dispatch_unit", "on").mean().to_numpy()
    flow_mw = records.wide(strategy, "dispatch_line", "flow_mw").abs().mean().to_numpy()
    committed_pct = 100 * _capacity_mw(grid, on) / np.maximum(_capacity_mw(grid), 1e-9)
    return committed_pct, 100 * flow_mw / grid.static_rating_mw


def _draw(axis: Any, grid: Grid, at_buses: Floats, on_lines: Floats, *, change: bool) -> None:
    def scale(values: Floats) -> Normalize:
        largest = float(np.abs(values).max(initial=0))
        return (
            Normalize(-max(largest, 1), max(largest, 1))
            if change
            else Normalize(0, max(largest, 100))
        )

    places, capacity_mw = near(grid.bus_places[0], grid.bus_places)[:, ::-1], _capacity_mw(grid)
    routes = list(np.stack([places[grid.from_bus], places[grid.to_bus]], axis=1))
    axis.add_collection(LineCollection(routes, colors="#bbb", linewidths=0.5))
    width = 0.8 + 2.6 * np.abs(on_lines) / max(np.abs(on_lines).max(initial=0), 1e-9)
    colours = "coolwarm" if change else "YlOrRd"
    lines = axis.add_collection(
        LineCollection(routes, array=on_lines, cmap=colours, norm=scale(on_lines), linewidths=width)
    )
    has_units = capacity_mw > 0
    buses = axis.scatter(
        *places[has_units].T,
        s=12 + 160 * capacity_mw[has_units] / capacity_mw.max(),
        c=at_buses[has_units],
        cmap="PuOr_r" if change else "Blues",
        norm=scale(at_buses),
        edgecolors="#333",
        linewidths=0.5,
        zorder=3,
    )
    axis.set(xlabel="longitude", ylabel="latitude")
    axis.set_aspect(1 / np.cos(np.radians(places[:, 1].mean())), adjustable="datalim")
    axis.autoscale()
    unit = "points" if change else "%"
    for artist, label in (
        (buses, f"circles: capacity committed, {unit}"),
        (lines, f"lines: flow over static rating, {unit}"),
    ):
        axis.figure.colorbar(artist, ax=axis, label=label, location="bottom", aspect=45, pad=0.01)


def stored_energy(run: Run) -> Figure:
    """What all stores together hold at the end of each step, in MWh.

    Args:
        run: A run.

    Example:
        >>> figure = cs.figures.stored_energy(run)
    """
    figure, (axis,) = panels(height_in=3)
    for name, rows in run.storage.groupby("strategy", observed=True):
        mwh = rows.groupby(rows["time"] + run.records.scenario.real_time.step)["stored_mwh"].sum()
        axis.plot(mwh, **styled(name, run.records.strategies))
    axis.set(title="Energy in storage", ylabel="MWh", ylim=(0, None))
    if run.storage.empty:
        note(axis, "The run has no storage.")
        return figure
    figure.legend(loc="outside right upper", frameon=False)
    dated(axis)
    return figure
