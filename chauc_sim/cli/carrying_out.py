"""Carrying out a run at the terminal: what was asked, its progress, and its result."""

import shlex
import warnings
from pathlib import Path

from chauc_sim import api
from chauc_sim.analysis.run import Run, read_run
from chauc_sim.cases.starter import SCENARIO_FILE
from chauc_sim.cli.console import say, warn
from chauc_sim.cli.output import cost_table, progress_display, savings_table
from chauc_sim.reports import built_lines, setup
from chauc_sim.reports.verdict import answer, provenance, unenforced
from chauc_sim.store.run_folder import Manifest
from chauc_sim.study import jobs


def written_report(run: Path | Run, line: str | None = None) -> Path:
    with warnings.catch_warnings(record=True) as caught:
        path = api.report(run, line=line)
    warn(dict.fromkeys(str(each.message) for each in caught))
    return path


def carry_out(
    job: jobs.Job, workers: int | None, with_report: bool, scheduler: str | None = None
) -> None:
    path = job.folder.path
    if job.case:
        warn([*job.case.warnings, *job.folder.manifest().warnings])
        days = f"{job.scenario.days} day{'s' * (job.scenario.days != 1)}"
        say(f"Simulating {days} from {job.scenario.start} into {path}", aside=True)
        for sentence in _asked(job.folder.manifest()):
            say(sentence, aside=True)
    else:
        say(f"{path} is already finished.", aside=True)
    try:
        with progress_display() as progress:
            jobs.execute(job, workers, progress, scheduler)
    except KeyboardInterrupt:
        say(f"Interrupted. To go on: chauc resume {shlex.quote(str(path))}", aside=True)
        raise SystemExit(130) from None
    finished = read_run(path)
    warn([*job.folder.log_warnings(), *built_lines.cautions(finished)])
    about = provenance(finished), unenforced(finished), setup.seams(finished.summary)
    say(" ".join(filter(None, about)))
    if with_report:
        say(f"Report: {written_report(finished)}")
    parts = answer(finished), savings_table(finished), cost_table(finished)
    say("\n\n".join(filter(None, parts)))


def _asked(manifest: Manifest) -> list[str]:
    """What shapes the run, and a file beside its case that a user may think does."""
    scenario, file = manifest.scenario, manifest.scenario_file
    source = (
        f"Forked from {manifest.forked_from}"
        if manifest.forked_from
        else f"Scenario file: {file or 'none'}"
    )
    said = [f"Preset: {scenario.preset}. Seed: {scenario.seed}. {source}."]
    if scenario.case and not manifest.forked_from:
        beside = Path(scenario.case) / SCENARIO_FILE
        if beside.is_file() and str(beside.resolve()) != file:
            said.append(
                f"The case's folder holds {SCENARIO_FILE}, which is not used. To use it: "
                f"chauc run {shlex.quote(str(beside))}"
            )
    return (
        said + setup.changes(scenario) + setup.own_strategies(scenario) + setup.timeline(scenario)
    )
