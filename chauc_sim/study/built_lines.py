"""What a run has to check, and to say, of how its lines are built."""

from collections.abc import Iterator

from chauc_sim.forecast.survey import survey_days
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.reading.table import listed
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require
from chauc_sim.world.along_lines import synthetic_sections


def check_section_lines(scenario: Scenario, grid: Grid) -> None:
    world = scenario.world
    with within("world.section_lines"):
        require(world.section_km or not world.section_lines, "needs world.section_km too")
        for line in world.section_lines or ():
            overhead = grid.overhead[grid.index("line", line)]
            require(overhead, f"line {line!r} has no conductor or no rating")


def stated_sensors(grid: Grid) -> tuple[str, ...]:
    """The lines on which the table of sections puts one."""
    return tuple(dict.fromkeys(section.line for section in grid.sections if section.sensor))


def sections_note(scenario: Scenario, case: Case) -> str:
    """The case is as the run has built it."""
    if not (count := len(case.grid.sections)):
        return ""
    said = f"{count:,} on {len(case.grid.sections_by_line):,} of the lines"
    if synthetic := synthetic_sections(case):
        which = "all" if synthetic == count else f"{synthetic:,}"
        locality = scenario.world.wind_locality
        said += f"; the local wind of {which} is synthetic, at a locality of {locality:g}"
    return said


def section_cautions(scenario: Scenario, case: Case) -> Iterator[str]:
    assert scenario.start
    by_line, equipped = case.grid.sections_by_line, scenario.dlr.lines or ()
    cut = [line for line in equipped if len(by_line.get(line, ())) > 1]
    if cut and not survey_days(case, scenario.start):
        yield (
            "the case has no history, and no day before the run, on which to survey its sections; "
            "synthetic winds stand in, to place any sensors and to tell CHA what they miss"
        )
    if unused := [repr(line) for line in stated_sensors(case.grid) if line not in equipped]:
        yield f"dlr.lines: leaves out line {listed(unused)}, so the sensors in its sections are off"
