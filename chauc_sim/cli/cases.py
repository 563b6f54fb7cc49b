"""The commands that make and check case folders."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from chauc_sim.cli import options
from chauc_sim.cli.output import say
from chauc_sim.formats import tx123bt
from chauc_sim.formats.case_files import CASE_FILE
from chauc_sim.formats.case_folder import write_case
from chauc_sim.formats.files import check_vacant
from chauc_sim.grid.case import Case

importers = typer.Typer(no_args_is_help=True, help="Make a case folder from published data.")


@importers.command("tx123bt")
def import_tx123bt(
    out: options.NewCase,
    source: Annotated[
        Path | None, Argument(metavar="[ZIP_OR_FOLDER]", help="Downloaded if left out.")
    ] = None,
    stations: Annotated[
        Path | None, Option(metavar="DIR", help="NOAA ISD-Lite files; downloaded if left out.")
    ] = None,
    archive_url: Annotated[
        str, Option(metavar="URL", help="A mirror of the archive.", show_default=False)
    ] = tx123bt.ARCHIVE_URL,
    stations_url: Annotated[
        str, Option(metavar="URL", help="A mirror of ISD-Lite.", show_default=False)
    ] = tx123bt.STATIONS_URL,
    overwrite: options.Overwrite = False,
) -> None:
    """The Texas 123-bus system, with its load, wind, solar and ratings for 2019."""
    check_vacant(out, CASE_FILE, overwrite)
    _save(
        tx123bt.read_tx123bt(source, stations, archive_url=archive_url, stations_url=stations_url),
        out,
        overwrite,
    )


def _save(case: Case, out: Path, overwrite: bool) -> None:
    write_case(case, out, overwrite=overwrite)
    say(f"{case.source}\n\nWrote {out}: {_describe(case)}")


def _describe(case: Case) -> str:
    grid, days = case.grid, case.calendar.days()
    return (
        f"{len(grid.buses)} buses, {len(grid.lines)} lines, {len(grid.units)} units and "
        f"{len(grid.plants)} plants, from {days[0]} to {days[-1]}; "
        f"peak load {case.actual.load_mw.sum(axis=1).max():,.0f} MW."
    )
