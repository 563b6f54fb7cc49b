"""The commands that start and check a case, and that solve a benchmark instance."""

import json
import shlex
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from chauc_sim.cli import options
from chauc_sim.cli.console import say, warn


def init(folder: Annotated[Path, Argument(metavar="DIR")]) -> None:
    """Write a small synthetic case and a scenario file to edit."""
    from chauc_sim.cases.starter import SCENARIO_FILE, write_starter

    write_starter(folder)
    scenario = shlex.quote(str(folder / SCENARIO_FILE))
    say(f"Wrote a synthetic case to {folder}. Put your own data in its tables, then:")
    say(f"  chauc check {scenario}\n  chauc run {scenario}")


def check(
    path: Annotated[Path, Argument(metavar="CASE_OR_SCENARIO")], case: options.CaseFolder = None
) -> None:
    """List every problem in a case folder, or in a scenario file and its case."""
    from chauc_sim.cli.output import describe
    from chauc_sim.study import check as checks

    findings, found = checks.check(path, case)
    warn(findings.warnings)
    for error in findings.errors:
        say(f"error: {error}", aside=True)
    if findings.errors or not found:
        raise SystemExit(2)
    say(f"No errors. {describe(found)}")


def uc(
    instance: Annotated[Path, Argument(metavar="INSTANCE.json")],
    gap: Annotated[float, Option(help="The relative optimality gap to prove.")] = 0.005,
    time_limit_s: Annotated[float | None, Option("--time-limit", metavar="SECONDS")] = None,
    as_json: Annotated[bool, Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Solve a pglib-uc unit commitment instance, and check the schedule."""
    from chauc_sim.importers.notes import Notes
    from chauc_sim.importers.pglib_uc import read_instance
    from chauc_sim.optimize.solve import commit
    from chauc_sim.settings import SolverSettings
    from chauc_sim.support.errors import SolveError

    problem = read_instance(instance, notes := Notes())
    warn(notes.warnings())
    settings = SolverSettings(gap=gap, time_limit_s=time_limit_s)
    result = commit(problem, settings, lambda progress: say(progress, aside=True))
    if result.slack_mwh > 1e-3:
        raise SolveError(
            f"{instance}: the best schedule found misses demand or reserve by "
            f"{result.slack_mwh:,.3f} MWh"
        )
    figures = {
        "objective_usd": result.objective_usd,
        "bound_usd": result.bound_usd,
        "gap": result.gap,
    }
    say(
        json.dumps(figures)
        if as_json
        else "\n".join(f"{name}: {value:.10g}" for name, value in figures.items())
    )
