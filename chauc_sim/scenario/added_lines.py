"""The lines that timelines add, in the grid and in the weather of a whole run.

Random draws of wind, forecast errors and outages are made for all lines at once. So a line that
one strategy builds is in every strategy's grid, and is out of service for the others. They then
still meet one world, and their logs have the same columns.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeVar

import attrs
import numpy as np

from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import LINE_SERIES
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.hourly import HOURLY, HourlyValues
from chauc_sim.grid.inside_hour import FineSeries
from chauc_sim.scenario.events import Event, LineOutage
from chauc_sim.scenario.events.add_line import AddLine
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require

Columns = TypeVar("Columns", FineSeries, HourlyValues)


def added_lines(scenario: Scenario) -> list[AddLine]:
    """An event for each line that the run or any strategy that it defines adds, in order of id."""
    timelines = scenario.events, *(own.events for own in scenario.strategy.values())
    found: dict[str, AddLine] = {}
    for event in (each for timeline in timelines for each in timeline):
        if isinstance(event, AddLine):
            require(
                found.setdefault(event.line, event).design() == event.design(),
                f"add_line: two different lines are named {event.line!r}; give each its own id",
            )
    return [found[line] for line in sorted(found)]


def designs(scenario: Scenario) -> dict[str, object]:
    """All of those that bears on the grid and on the draws, as plain data."""
    return {event.line: event.design() for event in added_lines(scenario)}


def grid_with(grid: Grid, events: Sequence[AddLine]) -> Grid:
    """They come after the case's own lines. A second circuit has the first's route and sections."""
    lines, routes, sections = list(grid.lines), dict(grid.routes), list(grid.sections)
    for event in events:
        with within(f"add_line {event.line!r}"):
            require(event.line not in grid.ids("line"), "line: there is already one of that name")
            lines.append(event.asset(grid))
        if event.is_beside(grid.lines[grid.index("line", event.like)]):
            if event.like in routes:
                routes[event.line] = routes[event.like]
            own = {"conductor": ""} if event.conductor else {}
            sections += [
                attrs.evolve(section, line=event.line, id=f"{event.line}/{n}", sensor=None, **own)  # type: ignore[arg-type]
                for n, section in enumerate(grid.sections_by_line.get(event.like, ()), 1)
            ]
    added = (*grid.added, *(("line", event.line) for event in events))
    return attrs.evolve(
        grid, lines=tuple(lines), routes=routes, sections=tuple(sections), added=added
    )


def case_with(case: Case, grid: Grid, events: Sequence[AddLine]) -> Case:
    """On a grid that has those lines. Each gets every series of the line that it is like."""
    like = case.grid.indices("line", (event.like for event in events))
    count = len(case.grid.lines)

    def widened(series: Floats) -> Floats:
        return np.concatenate([series, series[:, like]], axis=1)

    def by_name(tables: Mapping[str, Columns], of_lines: Iterable[str]) -> dict[str, Columns]:
        return dict(tables) | {n: _widened(tables[n], like, count) for n in of_lines if n in tables}

    weather = {name: widened(series) for name, series in case.actual.weather().items()}
    return attrs.evolve(
        case,
        grid=grid,
        actual=attrs.evolve(case.actual, **weather),
        forecasts=tuple(
            attrs.evolve(each, values=widened(each.values)) if each.series in LINE_SERIES else each
            for each in case.forecasts
        ),
        fine=by_name(case.fine, LINE_SERIES),
        hourly=by_name(case.hourly, (name for name in HOURLY if HOURLY[name].kind == "line")),
    )


def _widened(some: Columns, like: Ints, count: int) -> Columns:
    """For a series that only some of `count` lines have."""
    new, column = np.nonzero(like[:, None] == some.columns)
    return attrs.evolve(
        some,
        columns=np.append(some.columns, count + new),
        values=np.concatenate([some.values, some.values[:, column]], axis=1),
    )


def of_built_lines(
    outages: Iterable[LineOutage], grid: Grid, timeline: Iterable[Event]
) -> list[LineOutage]:
    """Some drawn outages, without those of lines that are not there when they begin."""
    built = [event for event in timeline if isinstance(event, AddLine)]
    return [
        outage
        for outage in outages
        if ("line", outage.line) not in grid.added
        or any(event.line == outage.line and event.holds(outage.at) for event in built)
    ]
