"""Carrying out a sweep, or what is missing from it."""

from collections.abc import Mapping
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import slowness
from chauc_sim.store.run_folder import CaseNote, Manifest
from chauc_sim.store.sweep_folder import PLAN, SweepFolder
from chauc_sim.study.jobs import Job, Progress
from chauc_sim.study.resolve import Screened, case_of, manifest_of
from chauc_sim.study.sweep.plan import spread
from chauc_sim.study.workers import Cases, connected, start
from chauc_sim.support import typed
from chauc_sim.support.errors import ChaucError, InputError, within
from chauc_sim.support.files import check_vacant, write_atomically, write_json
from chauc_sim.support.locks import writing
from chauc_sim.support.rules import require
from chauc_sim.support.scripts import check_not_importing


def run_sweep(
    source: Path | Mapping[str, Any],
    overrides: Mapping[str, Any],
    out: Path,
    workers: int | None,
    scheduler: Any,
    progress: Progress | None,
) -> None:
    """`scheduler` is a Dask address or client. A member's failure is written down, not raised."""
    check_not_importing()
    require(workers is None or workers >= 1, f"workers: must be at least 1, not {workers}")
    folder = SweepFolder(out)
    plan, members = spread(source, overrides, (out / PLAN).exists() and folder.plan().earlier_rules)
    one_on_each = {member.case: member for member in members.values()}
    cases = {place: case_of(member) for place, member in one_on_each.items()}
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
        check_vacant(out, PLAN, overwrite=False)
    with within(source if isinstance(source, Path) else None):
        manifests, refused = _resolved(members, cases, notes)

    with ExitStack() as stack:
        client = stack.enter_context(connected(scheduler))
        stack.enter_context(writing(out))
        folder.write(plan)
        for name, error in refused.items():
            _note(folder, name, error)
        jobs = {
            name: Job(folder.member(name), manifest.scenario, None)
            for name, manifest in manifests.items()
        }
        days = {name: sum(job.days_done().values()) for name, job in jobs.items()}
        left = {}
        for name in sorted(jobs, key=lambda name: -_slowness(members[name])):
            job = jobs[name]
            if days[name] != job.scenario.days:
                job.folder.write(manifests[name], cases[job.scenario.case].grid)
                left[name] = job.member(*job.scenario.strategies)
            elif not (job.folder.path / "summary.json").exists():
                write_json(job.folder.path / "summary.json", job.folder.summary())
        under_way = dict.fromkeys(left)

        def poll() -> None:
            if progress:
                for name in list(under_way)[:64]:  # members start in this order
                    days[name] = sum(jobs[name].days_done().values())
                progress(days, max(job.scenario.days or 0 for job in jobs.values()))

        for name, failure in stack.enter_context(
            closing(start(left, cases, workers, client, poll))
        ):
            poll()
            del under_way[name]
            _note(folder, name, failure)
            write_json(jobs[name].folder.path / "summary.json", jobs[name].folder.summary())


def _resolved(
    members: Mapping[str, Scenario], cases: Cases, notes: Mapping[str | None, CaseNote]
) -> tuple[dict[str, Manifest], dict[str, InputError]]:
    """Each member's manifest or its fault. A fault that all share is the sweep's own."""
    manifests, refused, by_point = {}, {}, dict[str, Manifest | InputError]()
    screened: Screened = {}
    for name, member in members.items():
        # The seed does not bear on resolving, nor does the choice among built-in strategies.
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


def _slowness(member: Scenario) -> int:
    return slowness(member.rules(*member.strategies))


def _note(folder: SweepFolder, name: str, error: BaseException | None) -> None:
    if error is None:
        folder.error_path(name).unlink(missing_ok=True)
    else:
        text = str(error) if isinstance(error, ChaucError) else f"{type(error).__name__}: {error}"
        write_atomically(folder.error_path(name), text.encode())
