"""What a run's strategies save, pair by pair, beside their capital cost and their risk."""

import itertools

import pandas as pd

from chauc_sim.analysis.benefits import KINDS, by_kind, dearest_usd_per_mwh
from chauc_sim.analysis.names import with_twins
from chauc_sim.analysis.paired import Saving
from chauc_sim.analysis.run import Run
from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.scenario.built_in_strategies import BUILT_IN

Pairs = list[tuple[str, str]]
"""Each is a strategy and its baseline."""

_COLUMNS = [
    *("strategy", "baseline", "days", "saving_usd", "low_usd", "high_usd", "saving_rate"),
    *("days_ahead", "main_part", "shown", "saving_usd_per_year", "capital_usd_per_year"),
    "solver_usd",
]
_MORE = {
    "more_wear_usd": "depreciation_usd",
    "more_load_shed_mwh": "load_shed_mwh",
    "more_true_overload_mwh": "true_overload_mwh",
    "more_true_insecure_mwh": "true_insecure_mwh",
}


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


def default_pairs(run: Run) -> Pairs:
    """The steps, unless the user's strategies or a named baseline ask another question."""
    records = run.records
    ours = set(records.strategies) <= set(BUILT_IN) and not records.scenario.baseline
    return steps(run) if ours else against(run, run.baseline)


def more_capital_usd_per_year(run: Run, strategy: str, baseline: str) -> float:
    rules = run.records.scenario.rules
    return rules(strategy).capital_usd_per_year - rules(baseline).capital_usd_per_year


def table(run: Run, pairs: Pairs) -> pd.DataFrame:
    rows = []
    for strategy, baseline in pairs:
        saving = Saving.of(run.costs, strategy, baseline)
        days = len(saving.daily)
        rows.append(
            (
                *(strategy, baseline, days, saving.usd, *saving.interval_usd, saving.share),
                *(saving.days_cheaper, saving.main_part, saving.significant),
                saving.usd * DAYS_PER_YEAR / days,
                more_capital_usd_per_year(run, strategy, baseline),
                saving.solver_usd,
            )
        )
    return with_twins(pd.DataFrame(rows, columns=_COLUMNS))


def unserved_usd_per_mwh(run: Run) -> float:
    """The price at which unserved energy counts in production cost."""
    return dearest_usd_per_mwh(run.grid, run.records.scenario.market.lost_load_usd_per_mwh)


def costs_by_kind(run: Run) -> pd.DataFrame:
    """Each day's settlement, with its production, reliability and conductor-life costs."""
    return by_kind(run.costs, unserved_usd_per_mwh(run))


def benefits(run: Run, pairs: Pairs) -> pd.DataFrame:
    costs, rows = costs_by_kind(run), []
    for strategy, baseline in pairs:
        total = Saving.of(costs, strategy, baseline)
        parts = [total.part(f"{kind}_usd") for kind in KINDS]
        rows.append(
            (
                *(strategy, baseline, len(total.daily)),
                *(each.usd for each in (*parts, total)),
                -total.more("load_shed_mwh") + 0.0,
                *(end for each in (*parts, total) for end in each.interval_usd),
                *(parts[0].share, parts[0].significant, total.significant),
            )
        )
    columns = ["strategy", "baseline", "days", *(f"{kind}_usd" for kind in KINDS), "saving_usd"]
    columns += ["unserved_mwh", *(f"{kind}_{end}_usd" for kind in KINDS for end in ("low", "high"))]
    columns += ["low_usd", "high_usd", "production_rate", "production_shown", "shown"]
    return pd.DataFrame(rows, columns=columns)


def risks(run: Run) -> pd.DataFrame:
    """Every pair, with the cheaper as the strategy and the costlier as its baseline."""
    rows = []
    for one, other in itertools.combinations(run.records.begun, 2):
        if (saving := Saving.of(run.costs, other, one)).usd < 0:
            saving = Saving.of(run.costs, one, other)
        rows.append(
            (
                *(saving.strategy, saving.baseline, saving.usd, saving.significant),
                *map(saving.more, _MORE.values()),
                saving.break_even_usd_per_mwh,
            )
        )
    columns = ["strategy", "baseline", "saving_usd", "shown", *_MORE, "break_even_usd_per_mwh"]
    return pd.DataFrame(rows, columns=columns)
