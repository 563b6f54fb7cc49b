"""Starting, resuming and forking runs."""

import itertools
import shutil
from collections.abc import Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.analysis.paired import FEWEST_AUDITS
from chauc_sim.grid.calendar import DAY, midnight
from chauc_sim.grid.case import Case
from chauc_sim.reading.text import read_toml
from chauc_sim.scenario.added_lines import designs
from chauc_sim.scenario.events import Event
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store import carried
from chauc_sim.store.checkpoint import read_checkpoint
from chauc_sim.store.journal import Journal
from chauc_sim.store.run_folder import MANIFEST, CaseNote, Manifest, RunFolder, digest
from chauc_sim.study.jobs import Job, new_run_folder
from chauc_sim.study.pieces.cutting import seams_of
from chauc_sim.study.resolve import case_of, manifest_of, resolve
from chauc_sim.study.scenario_file import load_scenario, states_audit
from chauc_sim.support import typed
from chauc_sim.support.errors import within
from chauc_sim.support.files import check_vacant, new_folder
from chauc_sim.support.locks import LOCK, reading, writing
from chauc_sim.support.plugins import Plugin
from chauc_sim.support.rules import require
from chauc_sim.support.scripts import check_not_importing


def new_run(
    file: Path | None,
    settings: Mapping[str, Any],
    case: Case | None,
    out: Path | None,
    overwrite: bool,
    alone: bool = False,
    pieces: int = 1,
    warm_up_days: int = 1,
    to_be_stored: bool = False,
) -> Job:
    """Check everything, and only then make the folder. `alone` asks for a single strategy.

    A case that is `to_be_stored` will be written to the folder that the settings name.
    """
    check_not_importing()
    scenario = load_scenario(file, settings)
    require(
        not alone or len(scenario.strategies) == 1,
        f"strategy: name the one to step, such as {scenario.strategies[0]!r}",
    )
    out = out or fresh_name()
    check_vacant(out, MANIFEST, overwrite)
    given = case is not None and not to_be_stored
    case = case or case_of(scenario)
    with within(file):
        manifest = manifest_of(scenario, case, CaseNote.of(case, in_memory=given))
    if not states_audit(file, settings):
        manifest = attrs.evolve(manifest, scenario=_audited_only_if_of_use(manifest.scenario))
    seams = seams_of(manifest.scenario, pieces, warm_up_days)
    manifest = attrs.evolve(manifest, seams=seams, warm_up_days=warm_up_days)
    if file:
        doubts = list(manifest.warnings)
        seal = _digest_of(file, doubts)
        manifest = attrs.evolve(
            manifest,
            scenario_file=str(file.resolve()),
            scenario_file_digest=seal,
            warnings=tuple(doubts),
        )
    check_vacant(out, MANIFEST, overwrite)
    with new_run_folder(out) as staging:
        staging.write(manifest, case.grid)
    return Job(RunFolder(out), manifest.scenario, case)


def _audited_only_if_of_use(scenario: Scenario) -> Scenario:
    """A saving makes no use of too few audits. Sweeps and plans pool theirs, and keep them."""
    if (scenario.days or 0) >= FEWEST_AUDITS * scenario.solver.audit_every_days:
        return scenario
    return attrs.evolve(scenario, solver=attrs.evolve(scenario.solver, audit_every_days=0))


def resumed_run(
    path: Path, case: Case | Path | None, plugins: Mapping[str, Any], as_recorded: bool
) -> Job:
    check_not_importing()
    folder = RunFolder(path)
    job = Job(folder, folder.manifest().scenario, None)
    if set(job.days_done().values()) == {job.scenario.days}:
        return job
    manifest = folder.manifest(unedited=True)
    file = Path(manifest.scenario_file or "")
    require(
        as_recorded or not file.is_file() or _digest_of(file) == manifest.scenario_file_digest,
        f"{file}: the settings have changed since the run began; undo the edit, start a new run, "
        "or pass --as-recorded to go on with the settings that the run began with",
    )
    scenario, case = _with_plugins(path, manifest, plugins), _same_case(manifest, case)
    with writing(path):
        for role in manifest.carried if plugins else ():  # so that mended code stays mended
            carried.carry(path, role, scenario.plugins()[role])
    return Job(folder, scenario, case)


def forked_run(
    path: Path,
    at: date,
    out: Path,
    events: Sequence[Event] | None,
    days: int | None,
    case: Case | Path | None,
    plugins: Mapping[str, Any],
) -> Job:
    """A copy of a run up to a midnight. `events` replace those that begin from then on."""
    check_not_importing()
    check_unused(out)
    with reading(path / MANIFEST):
        parent = RunFolder(path)
        manifest = parent.manifest(unedited=True)
        scenario = _continued(parent, _with_plugins(path, manifest, plugins), at, events, days)
        require(
            designs(scenario) == designs(manifest.scenario),
            "add_line: a fork must add the same lines as its run, though it may move their dates, "
            "since every line is in a run's record from its first day",
        )
        case = _same_case(manifest, case)
        scenario, _ = resolve(scenario, case)
        changes: dict[str, Any] = {"scenario_file": None, "scenario_file_digest": None, "seams": ()}
        manifest = attrs.evolve(
            manifest, scenario=scenario, forked_from=f"{path.resolve()} at {at}", **changes
        )
        with new_folder(out, MANIFEST) as staging:
            for name in scenario.strategies:
                _copy_until(parent, RunFolder(staging), name, at, events is not None)
            RunFolder(staging).write(manifest, case.grid)
    return Job(RunFolder(out), scenario, case)


def check_unused(out: Path) -> None:
    """For commands that cannot overwrite, and so must not advise it."""
    require(not out.exists() or out.is_dir(), f"{out}: is a file, not a folder")
    require(
        all(path.name == LOCK for path in out.glob("*")),
        f"{out}: already exists; choose another folder",
    )


def _continued(
    parent: RunFolder,
    scenario: Scenario,
    at: date,
    events: Sequence[Event] | None,
    days: int | None,
) -> Scenario:
    path = parent.path
    first = scenario.start
    assert first
    for name in scenario.strategies:
        kept = parent.strategy(name).checkpoints()
        span = f"it has {kept[0]} to {kept[-1]}" if kept else "it has none"
        require(at in kept, f"{path}: {name} has no checkpoint at {at}; {span}")
    past = [event for event in scenario.events if event.at < midnight(at)]
    if events is not None:
        for number, event in enumerate(events, 1):
            require(
                event.at >= midnight(at) or event in past,
                f"events[{number}]: at: comes before the fork at {at}, and the past cannot change",
            )
        scenario = attrs.evolve(scenario, events=(*past, *(e for e in events if e not in past)))
    if days is not None:
        require(days >= 1, f"days: must be at least 1, not {days}")
        scenario = attrs.evolve(scenario, days=(at - first).days + days)
    require(
        at < first + (scenario.days or 0) * DAY,
        f"{path}: the run ends at {at}; give the days to add",
    )
    return scenario


def _same_case(manifest: Manifest, given: Case | Path | None) -> Case:
    require(
        given or not manifest.case.in_memory, "the run's case was built in Python; pass it again"
    )
    if isinstance(given, Case):
        case, place, remedy = given, given.name, "give the original or its folder"
    else:
        case = case_of(manifest.scenario, moved_to=given)
        place = str(given or manifest.scenario.case or manifest.case.name)
        remedy = "give the original" if given else "restore it, point --case at the original"
    require(
        case.has_fingerprint(manifest.case.fingerprint),
        f"{place}: the case has changed since the run began; {remedy}, or start a new run",
    )
    return case


def _with_plugins(path: Path, manifest: Manifest, given: Mapping[str, Any]) -> Scenario:
    """The scenario with the plug-ins that are given again, and those that the run carries."""
    recorded, plugins = manifest.scenario.plugins(), {}
    roles = {carried.short_name(role): role for role in recorded} | {"forecaster": "forecaster"}
    for name, each in _plugins_by_name(given).items():
        require(
            role := roles.get(name, ""),
            f"plugins: the run has no agent named {name!r}; its plug-ins are {', '.join(roles)}",
        )
        plugin = typed.build(Plugin, each, f"plugins.{name}")
        if not plugin.is_instance and not (isinstance(each, Mapping) and "options" in each):
            options = recorded[role].options
            if role in manifest.carried and options:
                options = carried.unpack(path, role).options
            plugin = attrs.evolve(plugin, options=options)
        plugins[role] = plugin
    for role in manifest.carried:
        plugins[role] = plugins.get(role) or carried.unpack(path, role)
    return manifest.scenario.with_plugins(plugins)


def _plugins_by_name(given: Mapping[str, Any]) -> dict[str, Any]:
    """A `Strategy` among them is replaced by each of its plug-ins."""
    parts = {name: each for name, each in given.items() if not isinstance(each, Strategy)}
    for name, each in given.items():
        if isinstance(each, Strategy):
            plugins = Scenario(strategy={name: each}).plugins()
            parts |= {role: p.as_layer() for role, p in plugins.items() if role != "forecaster"}
    return parts


def _copy_until(
    source: RunFolder, target: RunFolder, strategy: str, at: date, new_events: bool
) -> None:
    """Events published by hand count as the timeline's: new ones replace those from then on."""
    old, new = source.strategy(strategy), target.strategy(strategy)
    checkpoints = [old.checkpoint_path(day) for day in old.checkpoints() if day <= at]
    for file in [*old.table_files(before=at), *checkpoints]:
        copy = new.path / file.relative_to(old.path)
        copy.parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(file, copy)
    with old.events_path.open("rb") as events:
        new.events_path.write_bytes(events.read(read_checkpoint(checkpoints[-1])["log"][1]))
    by_hand = Journal(old.path).entries()
    Journal(new.path).add(e for e in by_hand if not new_events or e.event.at < midnight(at))


def _digest_of(file: Path, warnings: list[str] | None = None) -> str:
    return digest(typed.plain(read_toml(file, warnings)))


def fresh_name() -> Path:
    stem = f"runs/{datetime.now():%Y-%m-%d-%H%M%S}"
    names = (Path(f"{stem}-{n}" if n > 1 else stem) for n in itertools.count(1))
    return next(name for name in names if not name.exists())
