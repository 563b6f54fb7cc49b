"""Making a plan: screen the options, confirm the best by simulation, and value them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
from threadpoolctl import threadpool_limits

from chauc_sim.analysis.plan import Plan, read_plan
from chauc_sim.api import Place
from chauc_sim.grid.case import Case
from chauc_sim.planning import sampling
from chauc_sim.planning.confirming import Confirmed, confirm, finalists
from chauc_sim.planning.problem import PlanningProblem, PlanRequest, planning_problem
from chauc_sim.planning.results import write_results
from chauc_sim.planning.screening import screen
from chauc_sim.planning.trials import Trials
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store import plan_folder
from chauc_sim.study.runner import Progress, Runner, open_runner
from chauc_sim.support import typed
from chauc_sim.support.errors import CaseWarning
from chauc_sim.support.layers import merged, nested
from chauc_sim.support.locks import writing
from chauc_sim.support.scripts import check_not_importing


def plan(
    scenario: Place | None = None,
    *,
    out: Place,
    case: Place | Case | None = None,
    count: int | None = None,
    budget_usd: float | None = None,
    include: Sequence[str | int] = (),
    exclude: Sequence[str | int] = (),
    strategies: Sequence[str | Strategy] | None = None,
    costs: Place | None = None,
    discount_rate: float = 0.07,
    overload_usd_per_mwh: float | None = None,
    load_growth: float = 0.0,
    fuel_growth: float = 0.0,
    study_years: Sequence[int] = (),
    quick: bool = False,
    weeks: int = 6,
    whole_year: bool = False,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: object = None,
    progress: Progress | None = None,
    tell: Callable[[str], None] | None = None,
) -> Plan:
    """Find which lines to equip with sensors, write a page about it, and give the `Plan`.

    A second call with the same folder simulates only what is missing.

    Args:
        scenario: A scenario file. Its preset is taken as `realistic`, over the whole case.
        out: The plan's folder.
        case: A case folder, or a case from `read_case`; by default, the built-in synthetic one.
        count: The most lines to equip. It stops sooner where the next does not pay.
        budget_usd: The most capital to spend.
        include: Lines that must be equipped.
        exclude: Lines that must not be.
        strategies: Your own, to set beside the other options; by default, the file's.
        costs: A table of costs, like the `costs.csv` that every plan writes. By default
            it is that file, if you have edited it.
        discount_rate: Per year, as a share. It is a real rate, since dollars are real.
        overload_usd_per_mwh: Your own price for N-1 overload, in place of its expected cost.
        load_growth: Per year, as a share.
        fuel_growth: Of all units' running costs, per year and beyond inflation.
        study_years: Those that are dispatched if there is growth; by default 1, 5 and 10. Year 1
            is the case as it is. Years between them are interpolated, and later ones are level.
        quick: Whether to skip the simulation, and give the screening estimate alone.
        weeks: How many weeks to simulate. More give a narrower interval.
        whole_year: Whether to simulate every day of the case, in place of some weeks.
        seed: For the choice of weeks and all other random draws.
        settings: Any keys of a scenario file, nested or dotted.
        workers: How many processes; by default, one a core. With 1, all runs in this process.
        scheduler: A Dask address or client, to use in place of local processes.
        progress: As for `run`. A stage's days are counted under one name: `"simulated"`,
            `"estimated"`, or in a whole year, the strategy's.
        tell: Called with a sentence as each stage begins.

    Example:
        >>> found = cs.plan(count=2, quick=True, out="my_plan")  # doctest: +SKIP
        >>> print(found.recommendation)  # doctest: +SKIP
    """
    from chauc_sim.reports.plan_report import write_plan_report  # Matplotlib is slow to import

    check_not_importing()
    limits = {"count": count, "budget_usd": budget_usd, "include": include, "exclude": exclude}
    method = {"quick": quick, "weeks": weeks, "whole_year": whole_year}
    value = {"discount_rate": discount_rate, "overload_usd_per_mwh": overload_usd_per_mwh}
    years = {"load_growth": load_growth, "fuel_growth": fuel_growth, "study_years": study_years}
    plan_folder.check(out := Path(out))
    costs_file, notes = plan_folder.costs_to_use(out, None if costs is None else Path(costs))
    folder = None if case is None or isinstance(case, Case) else str(case)
    named = {"case": folder, "strategies": strategies, "seed": seed}
    problem = planning_problem(
        None if scenario is None else Path(scenario),
        merged(nested(settings or {}), {k: v for k, v in named.items() if v is not None}),
        case if isinstance(case, Case) else None,
        costs_file,
        typed.build(PlanRequest, {**limits, **method, **value, **years}),
    )
    problem = attrs.evolve(problem, warnings=(*notes, *problem.warnings))
    for doubt in problem.warnings:
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    with open_runner(problem.cases, workers, scheduler, progress) as runner:
        _make_plan(problem, out, costs_file, runner, tell or (lambda _: None))
    write_plan_report(done := read_plan(out), problem.grid)
    return done


def _make_plan(
    problem: PlanningProblem,
    out: Path,
    costs: Path | None,
    runner: Runner,
    tell: Callable[[str], None],
) -> None:
    request, days = problem.request, problem.days
    # Every kind of plan leaves the same days aside, so that a later one screens alike.
    weeks = sampling.confirming(days, request.weeks, problem.scenario.seed)
    with writing(out), threadpool_limits(1):
        plan_folder.begin(out, {"case": problem.case.name, **typed.plain(request)})
        screened = screen(problem, sampling.unused(days, weeks), tell)
        problem, chosen = screened.problem, finalists(screened)
        confirmed = Confirmed(problem, screened.objective)
        if request.whole_year:
            weeks = [sampling.Period(days[0], len(days), warm_up_days=0)]
        if chosen and weeks and not request.quick:
            for circuit in (option for option in chosen if option.kind == "circuit"):
                problem = problem.beside(circuit.strategy)
            confirmed = confirm(Trials(problem, out, runner), screened, weeks, tell)
        tell("Trying the plan under other assumptions")
        write_results(out, screened, confirmed, weeks, costs)
