"""The `chauc` command.

Each command imports what it needs when it is called, so that help and usage errors come at once.
"""

from typing import Annotated

import typer

from chauc_sim import __version__
from chauc_sim.cli import cases, importers, lines, runs
from chauc_sim.cli.console import say
from chauc_sim.support.errors import ChaucError, InputError

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    runs.demo,
    lines.line,
    lines.ratings,
    runs.plan,
    runs.run,
    runs.resume,
    runs.fork,
    runs.report,
    runs.explain,
    runs.sweep,
    cases.init,
    cases.check,
    cases.uc,
):
    app.command()(command)
app.add_typer(importers.app, name="import")


def _show_version(wanted: bool) -> None:
    if wanted:
        say(__version__)
        raise typer.Exit


@app.callback()
def _about(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Simulate conductor-health-aware unit commitment under dynamic line rating."""


def main() -> None:
    """Exit status 2 is bad input, and 1 any other failure."""
    try:
        app(prog_name="chauc")
    except (ChaucError, OSError) as error:
        say(f"error: {error}", aside=True)
        bad_path = isinstance(
            error, FileNotFoundError | FileExistsError | NotADirectoryError | IsADirectoryError
        )
        raise SystemExit(2 if bad_path or isinstance(error, InputError) else 1) from None
