"""A run at the terminal: its settings, its progress, and its result."""

import shlex
import warnings
from collections.abc import Sequence
from pathlib import Path

from chauc_sim import api
from chauc_sim.analysis.run import Run, read_run
from chauc_sim.cases.folder import write_case
from chauc_sim.cases.starter import SCENARIO_FILE
from chauc_sim.cases.teaching import SCENARIO, teaching_case
from chauc_sim.cli.console import say, warn
from chauc_sim.cli.output import cost_table, demo_result, savings_table
from chauc_sim.cli.progress import progress_display
from chauc_sim.reports import built_lines, setup
from chauc_sim.reports.verdict import answer, provenance, unenforced
from chauc_sim.store.run_folder import Manifest
from chauc_sim.study import jobs, runs


def written_report(run: Path | Run, line: str | None = None) -> Path:
    with warnings.catch_warnings(record=True) as caught:
        path = api.report(run, line=line)
    warn(dict.fromkeys(str(each.message) for each in caught))
    return path


def carry_out(
    job: jobs.Job,
    workers: int | None,
    with_report: bool,
    scheduler: str | None = None,
    resume_flags: Sequence[str] = (),
) -> None:
    """`resume_flags` are those that `chauc resume` would need after an interruption."""
    path = job.folder.path
    if job.case:
        warn([*job.case.warnings, *job.folder.manifest().warnings])
        days = f"{job.scenario.days} day{'s' * (job.scenario.days != 1)}"
        say(f"Simulating {days} from {job.scenario.start} into {path}", aside=True)
        for sentence in _settings_in_words(job.folder.manifest()):
            say(sentence, aside=True)
    else:
        say(f"{path} is already finished.", aside=True)
    finished = _executed(job, workers, scheduler, resume_flags)
    warn([*job.folder.log_warnings(), *built_lines.cautions(finished, with_keys=True)])
    about = provenance(finished), unenforced(finished), setup.seams(finished.summary)
    say(" ".join(filter(None, about)))
    if with_report:
        say(f"Report: {written_report(finished)}")
    parts = answer(finished), savings_table(finished), cost_table(finished)
    say("\n\n".join(filter(None, parts)))


def _executed(
    job: jobs.Job, workers: int | None, scheduler: str | None, resume_flags: Sequence[str]
) -> Run:
    path = job.folder.path

    def how_to_resume() -> str:
        if not job.is_in_its_folder():
            return f"No day was finished, so the earlier run is back in {path}."
        return f"To go on: {shlex.join(['chauc', 'resume', str(path), *resume_flags])}"

    with progress_display(how_to_resume) as progress:
        jobs.execute(job, workers, progress, scheduler)
    return read_run(path)


def _settings_in_words(manifest: Manifest) -> list[str]:
    """It also names a scenario file beside the case, which a user may think is in use."""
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


def show_demo(out: Path | None, overwrite: bool, workers: int | None) -> None:
    """Run the teaching case. It is written inside the run's folder, for the next command to use."""
    out, case = out or runs.fresh_name(), teaching_case()
    settings = SCENARIO | {"case": str(folder := out / "case")}
    job = runs.new_run(None, settings, case, out, overwrite, to_be_stored=True)
    write_case(case, folder, series="csv", overwrite=overwrite)
    say(
        "This grid is synthetic, and built to teach: cheap power reaches a city through one line.\n"
        f"Simulating {SCENARIO['days']} days under four ways of rating that line, into {out}",
        aside=True,
    )
    finished = _executed(job, workers, None, ())
    say(f"\n{demo_result(finished)}\n\nThe rest is in the report: {written_report(finished)}")
    case_path, plan_path = (shlex.quote(str(path)) for path in (folder, out / "plan"))
    say("Next, ask which lines should have sensors, and what that is worth:")
    say(f"  chauc plan --case {case_path} --quick --out {plan_path}")
