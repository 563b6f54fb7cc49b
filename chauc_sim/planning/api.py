"""Making a plan: screen the options, confirm the best by simulation, and value them."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from chauc_sim.analysis.plan import Plan, read_plan
from chauc_sim.api import Place
from chauc_sim.grid.case import Case
from chauc_sim.planning import sampling
from chauc_sim.planning.confirming import Confirmed, confirm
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
    quick: bool = False,
    weeks: int = 6,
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
        costs: A table of costs, like the `costs.csv` that every plan writes.
        discount_rate: Per year, as a share.
        quick: Whether to skip the simulation, and give the screening estimate alone.
        weeks: How many weeks to simulate. More give a narrower interval.
        seed: For the choice of weeks and all other random draws.
        settings: Any keys of a scenario file, nested or dotted.
        workers: How many processes; by default, one a core. With 1, all runs in this process.
        scheduler: A Dask address or client, to use in place of local processes.
        progress: As for `run`. A stage's days are counted under one name, `"simulated"` or
            `"estimated"`.
        tell: Called with a sentence as each stage begins.

    Example:
        >>> found = cs.plan(count=2, quick=True, out="my_plan")  # doctest: +SKIP
        >>> print(found.recommendation)  # doctest: +SKIP
    """
    from chauc_sim.reports.plan_report import write_plan_report  # Matplotlib is slow to import

    check_not_importing()
    limits = {"count": count, "budget_usd": budget_usd, "include": include, "exclude": exclude}
    method = {"discount_rate": discount_rate, "quick": quick, "weeks": weeks}
    folder = None if case is None or isinstance(case, Case) else str(case)
    named = {"case": folder, "strategies": strategies, "seed": seed}
    problem = planning_problem(
        None if scenario is None else Path(scenario),
        merged(nested(settings or {}), {k: v for k, v in named.items() if v is not None}),
        case if isinstance(case, Case) else None,
        None if costs is None else Path(costs),
        typed.build(PlanRequest, limits | method),
    )
    for doubt in problem.warnings:
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    plan_folder.check(Path(out))
    with open_runner(problem.cases, workers, scheduler, progress) as runner:
        _make_plan(problem, Path(out), runner, tell or (lambda _: None))
    write_plan_report(done := read_plan(out), problem.grid)
    return done


def _make_plan(
    problem: PlanningProblem, out: Path, runner: Runner, tell: Callable[[str], None]
) -> None:
    request = problem.request
    # A quick plan leaves the same days aside, so that a later one screens alike.
    weeks = sampling.confirming(problem.days, request.weeks, problem.scenario.seed)
    with writing(out), threadpool_limits(1):
        plan_folder.begin(out, {"case": problem.case.name, **typed.plain(request)})
        screened = screen(problem, sampling.unused(problem.days, weeks), tell)
        confirmed = Confirmed(screened.sensors, screened.sensor_setup, {}, None)
        if weeks and not request.quick:
            confirmed = confirm(Trials(problem, out, runner), screened, weeks, tell)
        tell("Trying the plan under worse assumptions")
        write_results(out, problem, screened, confirmed, weeks)
