"""Planning from Python."""

import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from chauc_sim.analysis.plan import Plan, read_plan
from chauc_sim.api import Place
from chauc_sim.grid.case import Case
from chauc_sim.planning.driver import make_plan
from chauc_sim.planning.question import Wishes, asked
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.study.runner import Progress
from chauc_sim.support import typed
from chauc_sim.support.errors import CaseWarning
from chauc_sim.support.layers import merged, nested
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
        discount_rate: A year's, as a share.
        quick: Whether to skip the simulation, and give the quick estimate alone.
        weeks: How many to simulate. More give a narrower interval.
        seed: For the choice of weeks and all else that is drawn.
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
    ways = {"discount_rate": discount_rate, "quick": quick, "weeks": weeks}
    folder = None if case is None or isinstance(case, Case) else str(case)
    named = {"case": folder, "strategies": strategies, "seed": seed}
    question = asked(
        None if scenario is None else Path(scenario),
        merged(nested(settings or {}), {k: v for k, v in named.items() if v is not None}),
        case if isinstance(case, Case) else None,
        None if costs is None else Path(costs),
        typed.build(Wishes, limits | ways),
    )
    for doubt in question.warnings:
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    make_plan(question, Path(out), workers, scheduler, progress, tell or (lambda _: None))
    write_plan_report(done := read_plan(out), question.grid)
    return done
