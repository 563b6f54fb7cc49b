"""The grid as a run has it: cut into sections, with what its timeline and strategy add."""

from collections.abc import Iterable

import attrs

from chauc_sim.grid.assets import Line
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import TABLES, Grid
from chauc_sim.grid.sections import with_sections
from chauc_sim.lines.thermal import usual_normal_c
from chauc_sim.scenario.added_lines import added_lines, case_with, grid_with
from chauc_sim.scenario.events import Addition, Event
from chauc_sim.scenario.events.add_line import AddLine
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require


def built_grid(grid: Grid, scenario: Scenario) -> Grid:
    """With its sections, and every line that a timeline adds."""
    if scenario.conductor.earlier_lines:
        grid = earlier_grid(grid)
    if added := _yet_to_add(grid, scenario):
        grid = grid_with(grid, added)
    return with_sections(grid, scenario.world.section_km, scenario.world.section_lines)


def built_case(case: Case, scenario: Scenario) -> Case:
    return _on(case, built_grid(case.grid, scenario), scenario)


def before_any_line_is_added(case: Case, scenario: Scenario) -> Case:
    """From a case as it was read: with its sections, and its own lines alone."""
    return built_case(case, attrs.evolve(scenario, events=(), strategy={}))


def _yet_to_add(grid: Grid, scenario: Scenario) -> list[AddLine]:
    return [event for event in added_lines(scenario) if ("line", event.line) not in grid.added]


def _on(case: Case, grid: Grid, scenario: Scenario) -> Case:
    """A case on a grid that was built from its own."""
    if added := _yet_to_add(case.grid, scenario):
        return case_with(case, grid, added)
    return case if grid is case.grid else attrs.evolve(case, grid=grid)


def earlier_grid(grid: Grid) -> Grid:
    """Lines had no equipment and no sections, and their routes gave them no length."""
    lines = tuple(_earlier_line(line, grid) for line in grid.lines)
    return attrs.evolve(grid, lines=lines, routes={}, sections=())


def _earlier_line(line: Line, grid: Grid) -> Line:
    """A maximum temperature below the usual normal one sized the bundle."""
    normal_c, max_c = line.normal_temperature_c, line.max_temperature_c
    if line.overhead and max_c and not normal_c:
        usual_c = float(usual_normal_c(grid.conductors[line.conductor]))
        if max_c < usual_c:
            line = attrs.evolve(line, normal_temperature_c=max_c, emergency_temperature_c=None)
    return attrs.evolve(
        line, equipment_limit_mw=None, equipment_emergency_limit_mw=None, conductors_per_phase=None
    )


def strategys_grid(grid: Grid, own: Scenario) -> Grid:
    """A built grid, with what one strategy adds to it and replaces in it."""
    if upgraded := own.dlr.upgraded_lines:
        lifted = {"equipment_limit_mw": None, "equipment_emergency_limit_mw": None}
        lines = (attrs.evolve(n, **lifted) if n.id in upgraded else n for n in grid.lines)  # type: ignore[arg-type]
        grid = attrs.evolve(grid, lines=tuple(lines))
    return extended_grid(grid, own.events)


def strategys_case(case: Case, own: Scenario) -> Case:
    """From a case as it was read."""
    return _on(case, strategys_grid(built_grid(case.grid, own), own), own)


def extended_grid(grid: Grid, events: Iterable[Event]) -> Grid:
    """With added links and storage, which are out of service except while their events hold."""
    for number, event in enumerate(events, 1):
        if not isinstance(event, Addition):
            continue
        (kind, name), asset = next(event.assets()), event.asset()
        assets = getattr(grid, TABLES[kind])
        if (kind, name) in grid.added and asset in assets:
            continue  # it is put back, or added for a second period
        with within(f"events[{number}]"):
            require(name not in grid.ids(kind), f"{kind}: there is already one named {name!r}")
            more = {TABLES[kind]: (*assets, asset), "added": (*grid.added, (kind, name))}
            grid = attrs.evolve(grid, **more)  # type: ignore[arg-type]
    return grid
