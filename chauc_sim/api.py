"""Running, resuming, forking, sweeping and scoring from Python."""

import warnings
from collections.abc import Mapping, Sequence
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from chauc_sim.analysis.run import Run, read_run
from chauc_sim.analysis.sweep import Sweep, read_sweep
from chauc_sim.analysis.verification import Issue, Split, chosen_issue
from chauc_sim.grid.case import Case
from chauc_sim.reading.table import Reading
from chauc_sim.scenario.events import Event
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.run_folder import MANIFEST
from chauc_sim.study import jobs, runs, scoring
from chauc_sim.study.resolve import case_of, resolve
from chauc_sim.study.runner import Progress
from chauc_sim.study.scenario_file import load_scenario
from chauc_sim.study.sweep.driver import run_sweep
from chauc_sim.support import locks, typed
from chauc_sim.support.errors import CaseWarning, within
from chauc_sim.support.layers import merged, nested
from chauc_sim.support.plugins import by_name

Place = str | PathLike[str]


def run(
    scenario: Place | None = None,
    *,
    case: Place | Case | None = None,
    start: date | str | None = None,
    days: int | None = None,
    strategies: Sequence[str | Strategy] | None = None,
    baseline: str | Strategy | None = None,
    preset: str | None = None,
    seed: int | None = None,
    events: Sequence[Event] | None = None,
    forecaster: object = None,
    agents: Mapping[str, object] | Sequence[object] | None = None,
    settings: Mapping[str, Any] | None = None,
    out: Place | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    pieces: int = 1,
    warm_up_days: int = 1,
    scheduler: object = None,
) -> Run:
    """Simulate strategies side by side in one world, and give the `Run`.

    Each argument overrides the scenario file.

    Args:
        scenario: A scenario file.
        case: A case folder, or a case from `read_case`; by default, the built-in synthetic one.
        start: The first day.
        days: How many days; by default, 14.
        strategies: Built-in names, names that the file defines, and `Strategy` values.
        baseline: The one that savings are against; by default, the first.
        preset: `"default"`, `"paper"` or `"realistic"`.
        seed: For forecast errors and all other random draws.
        events: The timeline, for all strategies.
        forecaster: A function from a `ForecastRequest` to a `Prediction`, a `Forecaster` or its
            class, a name, or `{"use": ..., "options": ...}`.
        agents: Functions or classes that take a `Context`: a list, or a table by name.
        settings: Any keys of a scenario file, nested or dotted.
        out: The run folder; by default, a new one in `runs/`.
        overwrite: Whether to replace a run in `out`.
        workers: How many processes; by default, one a core. With 1, all runs in this process,
            where a debugger can reach it.
        progress: Called with the days done by name, and the days that each has in all: once at
            the start, and then whenever a count changes.
        pieces: How many periods to cut the run into, to simulate side by side and then join.
        warm_up_days: How many days early each later piece begins. They are discarded.
        scheduler: A Dask address or client, to use in place of local processes.

    Example:
        >>> two = cs.run(days=1, strategies=["aar", "dlr"], seed=1, workers=1)
        >>> total_usd = two.totals["total_usd"]
    """
    job = new_job(
        scenario,
        case,
        settings,
        out,
        overwrite,
        cutting=(
            typed.convert(int, pieces, "pieces"),
            typed.convert(int, warm_up_days, "warm_up_days"),
        ),
        start=start,
        days=days,
        strategies=strategies,
        baseline=baseline,
        preset=preset,
        seed=seed,
        events=events,
        forecaster=forecaster,
        agents=agents,
    )
    return _finish(job, workers, progress, scheduler)


def resume(
    path: Place,
    *,
    case: Place | Case | None = None,
    plugins: Mapping[str, object] | None = None,
    as_recorded: bool = False,
    workers: int | None = None,
    progress: Progress | None = None,
    scheduler: object = None,
) -> Run:
    """Finish a run from its last checkpoints, and give it.

    Args:
        path: The run folder.
        case: The run's case, if it has moved or was built in Python.
        plugins: Code to use in place of what the run kept: by `"forecaster"`, by an agent's name,
            or a `Strategy` by its name.
        as_recorded: Whether to go on although the scenario file was edited.
        workers: How many processes; by default, one a core. With 1, all runs in this process,
            where a debugger can reach it.
        progress: Called with the days done by name, and the days that each has in all: once at
            the start, and then whenever a count changes.
        scheduler: A Dask address or client, to use in place of local processes.

    Example:
        >>> finished = cs.resume(run.path)
    """
    job = runs.resumed_run(Path(path), _case(case), plugins or {}, as_recorded)
    return _finish(job, workers, progress, scheduler)


def fork(
    path: Place,
    *,
    at: date | str,
    out: Place,
    events: Sequence[Event] | None = None,
    days: int | None = None,
    case: Place | Case | None = None,
    plugins: Mapping[str, object] | None = None,
    workers: int | None = None,
    progress: Progress | None = None,
    scheduler: object = None,
) -> Run:
    """Copy a run up to a midnight, go on from there, and give the new run.

    Args:
        path: The run folder.
        at: The first day that may differ.
        out: The new run folder.
        events: They replace the timeline's, and those published by hand, that begin from then on. A
            strategy keeps its own.
        days: How many days from `at`; by default, to the run's end.
        case: The run's case, if it has moved or was built in Python.
        plugins: Code to use in place of what the run kept: by `"forecaster"`, by an agent's name,
            or a `Strategy` by its name.
        workers: How many processes; by default, one a core. With 1, all runs in this process,
            where a debugger can reach it.
        progress: Called with the days done by name, and the days that each has in all: once at
            the start, and then whenever a count changes.
        scheduler: A Dask address or client, to use in place of local processes.

    Example:
        >>> trip = cs.UnitOutage(at="2019-07-02T10:00", unit="G2", planned=False)
        >>> other = cs.fork(run.path, at="2019-07-02", events=[trip], out="tripped", workers=1)
    """
    day = typed.convert(date, at, "at")
    timeline = typed.convert(tuple[Event, ...] | None, events, "events")
    job = runs.forked_run(Path(path), day, Path(out), timeline, days, _case(case), plugins or {})
    return _finish(job, workers, progress, scheduler)


def sweep(
    plan: Place | Mapping[str, Any],
    *,
    out: Place,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: object = None,
    progress: Progress | None = None,
) -> Sweep:
    """Run strategies over seeds and settings, write a report, and give the `Sweep`.

    Members that fail are in its `failures`. A second call does only what is missing.

    Args:
        plan: A sweep file, or a mapping with its keys. Its `strategies` may be `Strategy` values.
        out: The sweep folder.
        settings: Keys of a scenario file, for all members.
        workers: How many processes; by default, one a core. With 1, all runs in this process.
        scheduler: A Dask address or client, to use in place of local processes.
        progress: Called with the days done by name, and the days that each has in all: once at
            the start, and then whenever a count changes.

    Example:
        >>> plan = {"strategies": ["dlr"], "vary": {"dlr.margin": [0.7, 0.9]}}
        >>> done = cs.sweep(plan, settings={"days": 1}, out="derating")
    """
    from chauc_sim.reports.sweep_report import write_sweep_report  # Matplotlib is slow to import

    run_sweep(
        plan if isinstance(plan, Mapping) else Path(plan),
        settings or {},
        Path(out),
        workers,
        scheduler,
        progress,
    )
    write_sweep_report(done := read_sweep(out))
    return done


def score(
    forecasters: object,
    scenario: Place | None = None,
    *,
    case: Place | Case | None = None,
    start: date | str | None = None,
    days: int | None = None,
    preset: str | None = None,
    seed: int | None = None,
    events: Sequence[Event] | None = None,
    settings: Mapping[str, Any] | None = None,
    issue: Issue | None = None,
    by: Split | None = None,
) -> pd.DataFrame:
    """The scores that `Run.skill` would give, by forecaster and quantity, with no market simulated.

    It runs in this process, and writes no run folder. Of a scenario's agents, only one that
    replaces the weather is run.

    Args:
        forecasters: One in any form that `run` takes, a list of them, or a dict of them by name.
            None is the scenario's own. A strategy stands for its forecasts, so `"qrf"` scores the
            forest's quantiles.
        scenario: A scenario file. The arguments that follow override it.
        case: A case folder, or a case from `read_case`; by default, the built-in synthetic one.
        start: The first day.
        days: How many days; by default, 14.
        preset: `"default"`, `"paper"` or `"realistic"`.
        seed: For forecast errors and all other random draws.
        events: The timeline.
        settings: Any keys of a scenario file, nested or dotted. `dlr.lines` are the lines scored.
        issue: Which forecast of each hour, as in `Run.skill`.
        by: `"lead_h"` or `"asset"`, to have a row for each.

    Example:
        >>> scores = cs.score(["persistence", "perfect"], days=2, preset="realistic")
        >>> crps_mw = scores.xs("rating_mw", level="quantity")["crps"]
    """
    issue, strategies = chosen_issue(issue, by), scoring.as_strategies(forecasters)
    named = {"start": start, "days": days, "preset": preset, "seed": seed, "events": events}
    given = _layer(case, settings, strategies=list(strategies.values()), **named)
    asked = load_scenario(None if scenario is None else Path(scenario), given)
    case = case if isinstance(case, Case) else case_of(asked)
    with within(scenario):
        resolved, _ = resolve(asked, case)
    tables, cautions = scoring.score(resolved, case, issue, by)
    for doubt in case.warnings:
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return pd.concat(dict(zip(strategies, tables.values(), strict=True)), names=["forecaster"])


def report(path: Place | Run, *, line: str | int | None = None) -> Path:
    """Write a run's `report.html`, and give its path.

    Args:
        path: A run, or its folder.
        line: The id of the line whose temperature is shown; by default, the hottest DLR line.

    Example:
        >>> page = cs.report(run, line="L4")
    """
    from chauc_sim.reports.run_report import write_report  # Matplotlib is slow to import

    finished = path if isinstance(path, Run) else read_run(path)
    with locks.reading(finished.path / MANIFEST):
        return write_report(finished, line)


def import_pypsa(
    network: object,
    *,
    out: Place,
    weather: Place | None = None,
    weather_forecast: Place | None = None,
    utc_offset_h: float | None = None,
    reading: Mapping[str, Any] | None = None,
    snapshots: Mapping[str, Any] | None = None,
    overwrite: bool = False,
) -> Case:
    """Write a case folder from a `pypsa.Network`, a netCDF file or a CSV folder, and give the case.

    What is left out is in the case's `source`, and what changes results in its `warnings` too.

    Args:
        network: The network, or its path.
        out: The case folder to write.
        weather: A table of weather at sites.
        weather_forecast: One of its day-ahead forecasts.
        utc_offset_h: The grid's standard time, in hours east of UTC.
        reading: Keys of `[reading]`, for tables that could be read in two ways.
        snapshots: Their `time_zone`, if it is not the grid's standard time, and `stamps="ending"`
            if each is named for its end.
        overwrite: Whether to replace a case in `out`.

    Example:
        >>> case = cs.import_pypsa("my.nc", out="mine", utc_offset_h=1)  # doctest: +SKIP
    """
    from chauc_sim.importers.own_weather import OwnWeather
    from chauc_sim.importers.pypsa.importer import import_network
    from chauc_sim.importers.pypsa.timing import Snapshots

    actual, forecast = (
        None if each is None else Path(each) for each in (weather, weather_forecast)
    )
    how = typed.build(Reading, nested(reading or {}), "reading")
    source = Path(network) if isinstance(network, str | PathLike) else network
    own, when = (
        OwnWeather(actual, forecast, how, utc_offset_h),
        typed.build(Snapshots, snapshots or {}, "snapshots"),
    )
    case = import_network(source, own, when, Path(out), overwrite)
    for doubt in case.warnings:
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    return case


def new_job(
    scenario: Place | None,
    case: Place | Case | None,
    settings: Mapping[str, Any] | None,
    out: Place | None,
    overwrite: bool,
    alone: bool = False,
    cutting: Any = (1, 1),
    **named: Any,
) -> jobs.Job:
    """`named` are keys of a scenario file, each None where the caller did not give it.

    `cutting` is the number of pieces, and the days of warm-up.
    """
    return runs.new_run(
        None if scenario is None else Path(scenario),
        _layer(case, settings, **named),
        case if isinstance(case, Case) else None,
        None if out is None else Path(out),
        overwrite,
        alone,
        *cutting,
    )


def _layer(
    case: Place | Case | None, settings: Mapping[str, Any] | None, **named: Any
) -> dict[str, Any]:
    """The caller's arguments, as a table to lay over a scenario file."""
    given = {name: value for name, value in named.items() if value is not None}
    if case is not None and not isinstance(case, Case):
        given["case"] = str(case)
    if "agents" in given:
        given["agents"] = by_name(given["agents"])  # so that they join those in `settings`
    return merged(nested(settings or {}), nested(given))


def _case(given: Place | Case | None) -> Case | Path | None:
    return given if given is None or isinstance(given, Case) else Path(given)


def _finish(
    job: jobs.Job, workers: int | None, progress: Progress | None, scheduler: object
) -> Run:
    if job.case:
        warn_before(job, stacklevel=4)
    jobs.execute(job, workers, progress, scheduler)
    for caution in job.folder.log_warnings() if job.case else ():
        warnings.warn(caution, stacklevel=3)
    return read_run(job.folder.path)


def warn_before(job: jobs.Job, stacklevel: int) -> None:
    for doubt in job.case.warnings if job.case else ():
        warnings.warn(doubt, CaseWarning, stacklevel=stacklevel)
    for caution in job.folder.manifest().warnings:
        warnings.warn(caution, stacklevel=stacklevel)
