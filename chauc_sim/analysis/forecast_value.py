"""What forecasts are worth: their scores beside the saving and the overloads that they led to."""

import pandas as pd

from chauc_sim.analysis import savings
from chauc_sim.analysis.forecast_skill import verified
from chauc_sim.analysis.run import Run
from chauc_sim.analysis.verification import Issue, chosen_issue
from chauc_sim.scenario.strategy import Strategy

_SCORES = ["mae", "pinball", "crps", "coverage", "nominal_coverage"]
_SAVINGS = ["saving_usd", "low_usd", "high_usd", "shown", "production_usd"]
_RISKS = ["true_overload_mwh", "true_insecure_mwh", "load_shed_mwh", "depreciation_usd"]


def forecast_value(
    run: Run, against: str | Strategy | None = None, issue: Issue = "day_ahead"
) -> pd.DataFrame:
    """Each strategy's scores for the DLR lines' ratings, in MW, beside its saving and overloads.

    The scores are as in `Run.skill`, and are blank for a strategy that uses no sensors. The saving
    has its 95 % interval, whether it is significant (`shown`), and the part of it that is
    production cost. It counts no penalty on overloads, which are at actual ratings.

    Args:
        run: A run.
        against: The strategy that savings are against; by default, the run's baseline.
        issue: Which forecast of each hour to score: `"day_ahead"`, `"latest"` or `"all"`.

    Example:
        >>> table = cs.tables.forecast_value(run)
    """
    records, issue = run.records, chosen_issue(issue, None)
    baseline = against.name if isinstance(against, Strategy) else against or run.baseline
    scores = {
        name: verified(records, name, "rating_mw").of_issue(issue).scores(None).get(None, {})
        for name in records.begun_with("uses_sensors")
    }
    names = pd.Index(records.begun, name="strategy")
    table = pd.DataFrame([scores.get(name, {}) for name in names], names, _SCORES, dtype=float)
    table = table.rename(columns={name: f"{name}_mw" for name in _SCORES[:3]})
    saved = savings.benefits(run, savings.against(run, baseline)).set_index("strategy")[_SAVINGS]
    saved = saved.reindex(names).astype({"shown": "boolean"})
    table = table.assign(baseline=baseline).join(saved).join(run.totals[_RISKS])
    return table.rename_axis("strategy").reset_index()
