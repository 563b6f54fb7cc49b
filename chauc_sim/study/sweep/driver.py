"""Running a sweep, or what is missing from it."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.scenario.scenario import Scenario
from chauc_sim.store.run_folder import CaseNote, Manifest
from chauc_sim.store.sweep_folder import PLAN, SweepFolder
from chauc_sim.study.engine import Member
from chauc_sim.study.penalties import reversals
from chauc_sim.study.resolve import Screened, case_of, manifest_of
from chauc_sim.study.runner import Progress, open_runner
from chauc_sim.study.runs import check_unused
from chauc_sim.study.sweep.plan import spread
from chauc_sim.study.tasks import Cases
from chauc_sim.support import typed
from chauc_sim.support.errors import ChaucError, InputError, within
from chauc_sim.support.files import write_atomically, write_json
from chauc_sim.support.locks import writing
from chauc_sim.support.rules import require
from chauc_sim.support.scripts import check_not_importing


def run_sweep(
    source: Path | Mapping[str, Any],
    overrides: Mapping[str, Any],
    out: Path,
    workers: int | None,
    scheduler: object,
    progress: Progress | None,
) -> None:
    """`scheduler` is a Dask address or client. A member's failure is written down, not raised."""
    check_not_importing()
    folder = SweepFolder(out)
    begun_under = [folder.plan().run_version] if (out / PLAN).exists() else []
    plan, members = spread(source, overrides, *begun_under)
    one_for_each_case = {member.case: member for member in members.values()}
    cases = {place: case_of(member) for place, member in one_for_each_case.items()}
    notes = {place: CaseNote.of(case) for place, case in cases.items()}
    for name, member in members.items():
        plan.case_fingerprints[name] = notes[member.case].fingerprint
    if (out / PLAN).exists():
        stored = folder.plan().case_fingerprints
        for place, fingerprint in {(members[n].case, stored[n]) for n in members.keys() & stored}:
            require(
                cases[place].has_fingerprint(fingerprint),
                f"{out}: the case has changed since this sweep began; use another folder",
            )
        plan.case_fingerprints.update(stored)
    else:
        check_unused(out)
    with within(source if isinstance(source, Path) else None):
        manifests, refused = _resolved(members, cases, notes)
    owns = (each.scenario.of(each.scenario.strategies[0]) for each in manifests.values())
    for caution in dict.fromkeys(c for own in owns for c in reversals(own, cases[own.case].grid)):
        warnings.warn(caution, stacklevel=3)

    with open_runner(cases, workers, scheduler, progress) as runner, writing(out):
        folder.write(plan)
        for name, error in refused.items():
            _record_error(folder, name, error)
        tasks = {}
        for name, manifest in manifests.items():
            run, scenario = folder.member(name), manifest.scenario
            (strategy,) = scenario.strategies
            tasks[name] = [task := Member(scenario, strategy, run.strategy(strategy).path)]
            if task.days_done() < task.days:
                run.write(manifest, cases[scenario.case].grid)
            elif not (run.path / "summary.json").exists():
                write_json(run.path / "summary.json", run.summary())
        with closing(runner.outcomes(tasks)) as outcomes:
            for name, failure in outcomes:
                _record_error(folder, name, failure)
                run = folder.member(name)
                write_json(run.path / "summary.json", run.summary())


def _resolved(
    members: Mapping[str, Scenario], cases: Cases, notes: Mapping[str | None, CaseNote]
) -> tuple[dict[str, Manifest], dict[str, InputError]]:
    """Each member's manifest or its error. If every member has an error, the first is raised."""
    manifests, refused, by_point = {}, {}, dict[str, Manifest | InputError]()
    screened: Screened = {}
    for name, member in members.items():
        # Resolving depends neither on the seed nor on the choice among built-in strategies.
        own = member.strategies if member.strategies[0] in member.strategy else ("slr",)
        point = repr(typed.plain(attrs.evolve(member, seed=0, strategies=own)))
        if point not in by_point:
            try:
                about = cases[member.case], notes[member.case]
                by_point[point] = manifest_of(member, *about, screened)
            except InputError as error:
                by_point[point] = error
        if isinstance(found := by_point[point], InputError):
            refused[name] = found
        else:
            scenario = attrs.evolve(found.scenario, seed=member.seed, strategies=member.strategies)
            scenario = scenario.with_plugins(member.plugins())  # two lambdas have one name
            manifests[name] = attrs.evolve(found, scenario=scenario)
    if not manifests:
        raise next(iter(refused.values()))
    return manifests, refused


def _record_error(folder: SweepFolder, name: str, error: BaseException | None) -> None:
    if error is None:
        folder.error_path(name).unlink(missing_ok=True)
    else:
        text = str(error) if isinstance(error, ChaucError) else f"{type(error).__name__}: {error}"
        write_atomically(folder.error_path(name), text.encode())
