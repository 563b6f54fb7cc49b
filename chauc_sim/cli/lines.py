"""The commands that need no market: assessing one line, and rating lines from a forecast."""

import enum
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from chauc_sim.cli import options
from chauc_sim.cli.console import say, warn
from chauc_sim.support.errors import InputError

Kind = enum.StrEnum("Kind", ["ambient", "dynamic", "seasonal"])
Format = enum.StrEnum("Format", ["csv", "trolie"])


def line(
    file: Annotated[
        Path | None, Argument(metavar="[LINE.toml]", help="By default, a synthetic example.")
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="The folder for the results.")] = Path("line"),
    overwrite: options.Overwrite = False,
) -> None:
    """Assess one line's temperature, clearance and life from its measured current."""
    from chauc_sim.assessment.assess import PAGE, assessed
    from chauc_sim.assessment.example import LINE_FILE

    found = assessed(file, out, overwrite=overwrite)
    warn(found.warnings)
    say(found.verdict.replace("°", "").replace(". ", ".\n"))
    say(f"Open {out / PAGE}")
    if file is None:
        template, folder = (shlex.quote(str(path)) for path in (out / LINE_FILE, out))
        say(
            "Put your own data in its files, then:\n"
            f"  chauc line {template} --out {folder} --overwrite"
        )


def ratings(
    source: Annotated[Path, Argument(metavar="LINE.toml_OR_CASE")],
    out: Annotated[Path, Option(metavar="FILE", help="The file to write.")],
    forecast: Annotated[Path | None, Option(metavar="FILE", help="The weather to come.")] = None,
    kind: Annotated[Kind, Option(help="Ambient-adjusted, dynamic or seasonal.")] = Kind.ambient,
    form: Annotated[Format, Option("--format")] = Format.csv,
    start: Annotated[
        str | None, Option(metavar="TIME", help="In standard time; by default, the forecast's.")
    ] = None,
    hours: Annotated[int, Option(help="How many hours to rate.")] = 240,
    short_minutes: Annotated[
        list[int] | None, Option(help="A short-time rating's duration; by default 30 and 15.")
    ] = None,
    preload: Annotated[
        float, Option(help="The flow before a short-time rating, as a share of the normal one.")
    ] = 1.0,
    season: Annotated[
        list[str] | None, Option(metavar="NAME=C", help="A season's air temperature; repeatable.")
    ] = None,
    provider: Annotated[str | None, Option(metavar="ID", help="Your id, for TROLIE.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace the file.")] = False,
) -> None:
    """Write normal, emergency and short-time ratings from a forecast. Nothing is sent."""
    from chauc_sim.assessment import forecast_ratings, trolie
    from chauc_sim.assessment.records import write_csv
    from chauc_sim.reading.table import Findings
    from chauc_sim.support import typed
    from chauc_sim.support.files import write_atomically
    from chauc_sim.support.rules import require

    require(not out.is_dir(), f"{out}: is a folder; name a file")
    inputs = [path.resolve() for path in (source, forecast) if path]
    require(out.resolve() not in inputs, f"{out}: is an input; choose another file")
    require(overwrite or not out.exists(), f"{out}: already exists; pass --overwrite to replace it")
    asked = {"kind": kind.value, "start": start, "hours": hours, "preload": preload}
    asked |= {"short_minutes": short_minutes} if short_minutes else {}  # type: ignore[dict-item]
    request = typed.build(forecast_ratings.Request, asked | {"seasons": _seasons(season or [])})
    table = forecast_ratings.rating_table(source, forecast, request, findings := Findings())
    if form == Format.trolie:
        content = trolie.proposal(table, provider or trolie.NO_PROVIDER, findings.warnings)
        write_atomically(out, content)
    else:
        write_csv(table, out)
    warn(findings.warnings)
    lines, periods = table["line"].nunique(), "seasons" if kind == Kind.seasonal else "hours"
    say(f"Wrote {len(table) // lines} {periods} of {lines} line{'s' * (lines > 1)} to {out}")


def _seasons(assignments: list[str]) -> dict[str, float]:
    pairs = [each.partition("=") for each in assignments]
    try:
        return {name.strip().lower(): float(air_c) for name, _, air_c in pairs}
    except ValueError:
        raise InputError("--season: must be a name and a temperature, as in winter=10") from None
