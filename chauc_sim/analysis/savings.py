"""What a run's strategies save, pair by pair, with what they cost to build."""

import itertools
from collections.abc import Iterable

import pandas as pd

from chauc_sim.analysis.paired import Saving
from chauc_sim.analysis.run import Run
from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.scenario.built_in_strategies import BUILT_IN

Pairs = list[tuple[str, str]]
"""Each a strategy, and the one that it is held against."""

_COLUMNS = [
    *("strategy", "baseline", "days", "saving_usd", "low_usd", "high_usd", "saving_rate"),
    *("days_ahead", "main_part", "shown", "saving_usd_per_year", "capital_usd_per_year"),
    "solver_usd",
]


def against(run: Run, baseline: str) -> Pairs:
    run.records.scenario_of(baseline)
    begun = run.records.begun
    return [(name, baseline) for name in begun if name != baseline and baseline in begun]


def steps(run: Run) -> Pairs:
    """Each built-in strategy against the one before it, from static ratings up."""
    begun = [name for name in BUILT_IN if name in run.records.begun]
    ladder = [name for name in begun if name != "qrf"]  # the forest is an alternative to `dlr`
    pairs = [(upper, lower) for lower, upper in itertools.pairwise(ladder)]
    if "qrf" in begun and ladder:
        pairs.append(("qrf", "dlr" if "dlr" in ladder else ladder[0]))
    return pairs


def usual(run: Run) -> Pairs:
    """The steps, unless the user's strategies or a named baseline ask another question."""
    records = run.records
    ours = set(records.strategies) <= set(BUILT_IN) and not records.scenario.baseline
    return steps(run) if ours else against(run, run.baseline)


def more_capital_usd_per_year(run: Run, strategy: str, baseline: str) -> float:
    rules = run.records.scenario.rules
    return rules(strategy).capital_usd_per_year - rules(baseline).capital_usd_per_year


def table(run: Run, pairs: Iterable[tuple[str, str]]) -> pd.DataFrame:
    rows = []
    for strategy, baseline in pairs:
        saving = Saving.of(run.costs, strategy, baseline)
        days = len(saving.daily)
        figures = saving.usd, *saving.interval_usd, saving.share, saving.days_ahead
        yearly = (
            saving.usd * DAYS_PER_YEAR / days,
            more_capital_usd_per_year(run, strategy, baseline),
        )
        rows.append(
            (
                strategy,
                baseline,
                days,
                *figures,
                saving.main_part,
                saving.shown,
                *yearly,
                saving.solver_usd,
            )
        )
    return pd.DataFrame(rows, columns=_COLUMNS)
