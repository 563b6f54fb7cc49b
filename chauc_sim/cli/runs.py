"""The commands that simulate, and those that read a run."""

from datetime import date
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from chauc_sim.cli import options
from chauc_sim.cli.console import say


def run(
    scenario: Annotated[Path | None, Argument(metavar="[SCENARIO.toml]")] = None,
    case: options.CaseFolder = None,
    start: Annotated[
        str | None, Option(metavar="DATE", help="The first day, as 2019-07-01.")
    ] = None,
    days: Annotated[int | None, Option(help="Days to simulate.")] = None,
    strategy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="slr, aar, dlr, qrf, cha, or one of the file's; repeatable."),
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="NAME", help="What savings are against; by default, the first.")
    ] = None,
    preset: Annotated[
        str | None, Option(metavar="NAME", help="default, paper or realistic.")
    ] = None,
    seed: Annotated[
        int | None, Option(help="For forecast errors and all other random draws.")
    ] = None,
    assignments: options.Assignments = None,
    out: options.NewRun = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    report: options.Report = True,
    pieces: Annotated[
        int, Option(min=1, help="Cut the run into periods, and simulate them side by side.")
    ] = 1,
    warm_up_days: Annotated[
        int, Option(min=1, help="How many days early each later piece begins.")
    ] = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Simulate strategies side by side and compare their costs. With no file: the built-in case."""
    from chauc_sim.cli.carrying_out import carry_out
    from chauc_sim.study import runs
    from chauc_sim.study.scenario_file import parse_assignment

    named = {"case": case, "start": start, "days": days, "strategies": strategy or None}
    named |= {"baseline": baseline, "preset": preset, "seed": seed}
    settings = dict(map(parse_assignment, assignments or ()))
    settings |= {name: value for name, value in named.items() if value is not None}
    job = runs.new_run(scenario, settings, None, out, overwrite, False, pieces, warm_up_days)
    carry_out(job, workers, report, scheduler)


def demo(
    out: options.NewRun = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
) -> None:
    """See sensors pay, a careless rule anneal a conductor, and what CHA does about it."""
    from chauc_sim.cli.carrying_out import show_demo

    show_demo(out, overwrite, workers)


def resume(
    folder: options.RunFolder,
    case: options.CaseFolder = None,
    as_recorded: Annotated[
        bool, Option("--as-recorded", help="Ignore edits to the scenario file.")
    ] = False,
    workers: options.Workers = None,
    report: options.Report = True,
    scheduler: options.Scheduler = None,
) -> None:
    """Finish a run from its last checkpoints."""
    from chauc_sim.cli.carrying_out import carry_out
    from chauc_sim.study import runs

    job = runs.resumed_run(folder, case, {}, as_recorded)
    has_report = job.case is None and (folder / "report.html").exists()
    flags = ["--as-recorded"] * as_recorded + (["--case", str(case)] if case else [])
    carry_out(job, workers, report and not has_report, scheduler, flags)


def fork(
    folder: options.RunFolder,
    at: Annotated[str, Option(metavar="DATE", help="The first day that may differ.")],
    out: Annotated[Path, Option(metavar="RUN", help="The new run folder.")],
    timeline: Annotated[
        Path | None, Option(metavar="FILE.toml", help="Its events replace those from then on.")
    ] = None,
    days: Annotated[
        int | None, Option(help="Days to simulate; by default, to the run's end.")
    ] = None,
    case: options.CaseFolder = None,
    workers: options.Workers = None,
    report: options.Report = True,
    scheduler: options.Scheduler = None,
) -> None:
    """Branch a run at a midnight, and go on with another timeline."""
    from chauc_sim.cli.carrying_out import carry_out
    from chauc_sim.study import runs
    from chauc_sim.study.scenario_file import load_scenario
    from chauc_sim.support import typed

    events = load_scenario(timeline, {}).events if timeline else None
    day = typed.convert(date, at, "--at")
    job = runs.forked_run(folder, day, out, events, days, case, {})
    carry_out(job, workers, report, scheduler, ["--case", str(case)] if case else [])


def report(
    folder: options.RunFolder,
    line: Annotated[str | None, Option(help="The line whose temperature is shown.")] = None,
) -> None:
    """Write RUN/report.html from the run folder alone."""
    from chauc_sim.cli.carrying_out import written_report

    say(written_report(folder, line))


def explain(
    folder: options.RunFolder,
    at: Annotated[str, Option(metavar="TIME", help="Such as 2019-08-13T15:00.")],
    line: Annotated[
        str | None, Option(help="The line's id. Without one, only shedding is explained.")
    ] = None,
    strategy: Annotated[
        str | None, Option(metavar="NAME", help="By default, each in turn.")
    ] = None,
) -> None:
    """Say why a conductor ran hot in one step, or why load was shed in it."""
    from chauc_sim.analysis.run import read_run

    say(read_run(folder).explain(line, at, strategy))


def sweep(
    file: Annotated[Path, Argument(metavar="SWEEP.toml")],
    out: options.ResumableFolder,
    case: options.CaseFolder = None,
    assignments: options.Assignments = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Run strategies over seeds and settings, and compare them with 95 % intervals."""
    from chauc_sim import api
    from chauc_sim.cli.progress import progress_display
    from chauc_sim.cli.sweep_output import show_sweep
    from chauc_sim.study.scenario_file import parse_assignment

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
    show_sweep(done)
    if done.failures:
        raise SystemExit(1)


def plan(
    out: options.ResumableFolder,
    scenario: Annotated[Path | None, Argument(metavar="[SCENARIO.toml]")] = None,
    case: options.CaseFolder = None,
    count: Annotated[int | None, Option(min=1, help="The most lines to equip.")] = None,
    budget: Annotated[
        float | None, Option(min=0, metavar="USD", help="The most capital to spend.")
    ] = None,
    include: Annotated[
        list[str] | None, Option(metavar="LINE", help="A line that must be equipped; repeatable.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="LINE", help="A line that must not be; repeatable.")
    ] = None,
    costs: Annotated[
        Path | None, Option(metavar="FILE", help="Your own costs, laid out like costs.csv.")
    ] = None,
    strategy: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="One of the file's own, to compare too; repeatable."),
    ] = None,
    discount_rate: Annotated[float, Option(metavar="SHARE", help="Real, and per year.")] = 0.07,
    overload_price: Annotated[
        float | None,
        Option(metavar="USD", help="For a MWh of N-1 overload, in place of its expected cost."),
    ] = None,
    load_growth: Annotated[float, Option(metavar="SHARE", help="Per year, such as 0.02.")] = 0.0,
    fuel_growth: Annotated[
        float, Option(metavar="SHARE", help="Of fuel prices, per year and beyond inflation.")
    ] = 0.0,
    study_year: Annotated[
        list[int] | None,
        Option(metavar="N", help="With growth, a year to dispatch; by default 1, 5 and 10."),
    ] = None,
    quick: Annotated[bool, Option("--quick", help="Give the screening estimate only.")] = False,
    weeks: Annotated[int, Option(help="How many weeks to simulate.")] = 6,
    whole_year: Annotated[
        bool, Option("--whole-year", help="Simulate every day, in place of some weeks.")
    ] = False,
    seed: Annotated[int | None, Option(help="For the weeks and all other random draws.")] = None,
    assignments: options.Assignments = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
) -> None:
    """Find which lines to equip with sensors, and what that is worth beside other options."""
    from chauc_sim.cases.starter import SCENARIO_FILE
    from chauc_sim.cli.plan_output import show_plan
    from chauc_sim.cli.progress import progress_display
    from chauc_sim.planning import api
    from chauc_sim.study.scenario_file import parse_assignment

    if case and not scenario and (case / SCENARIO_FILE).is_file():
        say(
            f"The case's folder holds {SCENARIO_FILE}, which is not used unless you name it.",
            aside=True,
        )
    with progress_display() as progress:
        done = api.plan(
            scenario,
            out=out,
            case=case,
            count=count,
            budget_usd=budget,
            include=include or (),
            exclude=exclude or (),
            costs=costs,
            strategies=strategy or None,
            discount_rate=discount_rate,
            overload_usd_per_mwh=overload_price,
            load_growth=load_growth,
            fuel_growth=fuel_growth,
            study_years=study_year or (),
            quick=quick,
            weeks=weeks,
            whole_year=whole_year,
            seed=seed,
            settings=dict(map(parse_assignment, assignments or ())),
            workers=workers,
            scheduler=scheduler,
            progress=progress,
            tell=progress.begin_stage,
        )
    show_plan(done)
