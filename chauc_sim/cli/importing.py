"""What the import commands share."""

from pathlib import Path

import typer

from chauc_sim.cli.console import say, warn
from chauc_sim.cli.output import describe
from chauc_sim.grid.assets import Bus
from chauc_sim.grid.case import Case
from chauc_sim.importers.own_weather import OwnWeather
from chauc_sim.reading.instances import records
from chauc_sim.reading.opening import read_table
from chauc_sim.reading.table import Findings, Reading
from chauc_sim.study.scenario_file import parse_assignment
from chauc_sim.support import limits, typed
from chauc_sim.support.layers import nested


def places_in(coordinates: Path | None, own: OwnWeather) -> dict[str, Bus] | None:
    if own.actual and not coordinates:
        raise typer.BadParameter(
            "needs --coordinates, to know where the lines are", param_hint="--weather"
        )
    if not coordinates:
        return None
    table = read_table(coordinates, "id", own.reading, Findings(), most_rows=limits.ASSET_ROWS)
    places = {bus.id: bus for bus in records(table, Bus).values()}
    table.findings.raise_together()
    warn(table.findings.warnings)
    return places


def reading_of(assignments: list[str] | None) -> Reading:
    return typed.build(Reading, nested(dict(map(parse_assignment, assignments or ()))), "--reading")


def tell(case: Case, out: Path) -> None:
    warn(case.warnings)
    say(f"{case.source}\n\nWrote {out}: {describe(case)}")
