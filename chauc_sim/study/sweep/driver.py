"""Running a sweep, or what is missing from it."""

import warnings
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.scenario.scenario import Scenario
from chauc_sim.store.run_folder import FORMAT_VERSION as RUN_VERSION
from chauc_sim.store.run_folder import CaseNote, Manifest, digest
from chauc_sim.store.sweep_folder import PLAN, Plan, SweepFolder
from chauc_sim.study.engine import Member
from chauc_sim.study.penalties import reversals
from chauc_sim.study.plugin_code import code_digests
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
    begun = folder.plan() if (out / PLAN).exists() else None
    plan, members = spread(source, overrides, begun.run_version if begun else RUN_VERSION)
    one_for_each_case = {member.case: member for member in members.values()}
    cases = {place: case_of(member) for place, member in one_for_each_case.items()}
    notes = {place: CaseNote.of(case) for place, case in cases.items()}
    for name, member in members.items():
        plan.case_fingerprints[name] = notes[member.case].fingerprint
        plan.code_fingerprints[name] = digest(code_digests(member))
    if begun:
        stored = begun.case_fingerprints
        for place, fingerprint in {(members[n].case, stored[n]) for n in members.keys() & stored}:
            require(
                cases[place].has_fingerprint(fingerprint),
                f"{out}: the case has changed since this sweep began; use another folder",
            )
        plan.case_fingerprints.update(stored)
        _keep_earlier_code(plan, begun, members, folder)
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


def _keep_earlier_code(
    plan: Plan, begun: Plan, members: Mapping[str, Scenario], folder: SweepFolder
) -> None:
    """Keep the fingerprint of the code behind the days that are done, and say if it has changed."""
    stale = []
    for name, fingerprint in begun.code_fingerprints.items():
        if name in members:
            (strategy,) = members[name].strategies
            if not folder.member(name).strategy(strategy).checkpoints():
                continue
            if fingerprint != plan.code_fingerprints[name]:
                stale.append(name)
        plan.code_fingerprints[name] = fingerprint
    if stale:
        warnings.warn(
            f"a plug-in's code has changed since these members began, and the days that they have "
            f"done are kept: {', '.join(stale)}; to simulate them anew, delete them from "
            f"{folder.path / 'members'}",
            stacklevel=4,
        )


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
