"""`chauc sweep`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from chauc_sim import api
from chauc_sim.cli import options
from chauc_sim.cli.output import columns, progress_display, say
from chauc_sim.study.scenario_file import parse_assignment


def sweep(
    file: Annotated[Path, Argument(metavar="SWEEP.toml")],
    out: Annotated[
        Path, Option(metavar="DIR", help="Run again with the same folder to finish it.")
    ],
    case: options.CaseFolder = None,
    assignments: options.Assignments = None,
    workers: options.Workers = None,
    scheduler: Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler.")] = None,
) -> None:
    """Run strategies over seeds and settings, and compare them with 95 % intervals."""
    settings = dict(map(parse_assignment, assignments or ())) | ({"case": case} if case else {})
    with progress_display() as progress:
        done = api.sweep(
            file,
            out=out,
            settings=settings,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    say(f"{done.provenance}\nReport: {out / 'report.html'}")
    rows = [
        [
            f"{row['strategy']} - {row['baseline']}",
            *(str(row[name]) for name in [*done.swept, "seeds"]),
            *(f"{row[f'{name}_usd'] / 1e6:,.3f}" for name in ("difference", "low", "high", "gap")),
            row["verdict"],
        ]
        for _, row in done.differences.iterrows()
    ]
    if rows:
        say(
            "\n"
            + columns(
                [
                    ["Total cost, M$", *done.swept, "seeds", "mean", "95 % from", "to", "gap", ""],
                    *rows,
                ]
            )
        )
    for name, error in done.failures.items():
        say(f"error: member {name} failed: {error}", aside=True)
    if done.failures:
        raise SystemExit(1)
