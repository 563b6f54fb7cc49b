"""The demo's verdict and its table, which the terminal and the report both give."""

import pandas as pd

from chauc_sim.analysis import conductors, savings
from chauc_sim.analysis.paired import Saving
from chauc_sim.analysis.run import Run
from chauc_sim.cases.teaching import SCENARIO, teaching_case
from chauc_sim.conductor.annealing import TRUSTED_TO_C
from chauc_sim.reports.table import Table

_NOTABLE_DAMAGE = 0.01  # of the production saving


def is_demo(run: Run) -> bool:
    """Whether it is a finished run of the demo's strategies on the demo's grid."""
    return (
        list(run.records.strategies) == SCENARIO["strategies"]
        and run.summary["finished"]
        and run.records.manifest.case.name == teaching_case(days=1).name
    )


def verdict(run: Run) -> list[str]:
    """What sensors saved, what carelessness cost, and how much of that CHA avoided."""
    _, dlr, careless, cha = run.records.strategies
    saving = _production_saving(run, dlr)
    first = (
        f"Dynamic line rating (DLR) {'cut' if saving.usd >= 0 else 'raised'} production cost by "
        f"{abs(saving.share):.0%}{'' if saving.significant else ', which could be chance'}."
    )
    damage_usd, saved_usd = run.totals["depreciation_usd"], _production_saving(run, careless).usd
    if damage_usd[careless] <= _NOTABLE_DAMAGE * abs(saved_usd):
        return [first, "On these days, even a careless rule did the line little harm."]
    cost = (
        "cost more than it saved"
        if damage_usd[careless] > saved_usd
        else f"took {damage_usd[careless] / saved_usd:.0%} of its saving"
    )
    avoided = 1 - damage_usd[cha] / damage_usd[careless]
    # CHA also derates the line where the careless rule does not, so the credit is shared.
    return [
        first,
        f"Used carelessly, it overheated the line, and the damage {cost}.",
        "Conductor-health-aware unit commitment (CHA), with a safety margin, "
        f"{'cut' if avoided >= 0 else 'raised'} that damage by {abs(avoided):.0%}.",
    ]


def table(run: Run) -> Table:
    rows = [
        {
            "strategy": name,
            "production_usd": _production_saving(run, name).usd,
            "depreciation_usd": run.totals["depreciation_usd"][name],
            "hottest_c": conductors.by_line(run.records, name)["hottest_c"].max(),
        }
        for name in run.records.strategies
    ]
    labels = {"production_usd": "Production saving", "depreciation_usd": "Damage"}
    return Table("demo", pd.DataFrame(rows), labels=labels)


def notes(run: Run) -> list[str]:
    """What a newcomer needs to read the table."""
    damage = "Damage is the cost of the conductor's lost life"
    if run.totals["extrapolated_line_hours"].any():
        damage += f", and is extrapolated above {TRUSTED_TO_C:g} °C"
    return [
        "Savings are against ambient-adjusted ratings (AAR), which need no sensor.",
        "DLR has a sensor on each section. The careless rule has one, and leaves no margin.",
        f"{damage}.",
    ]


def _production_saving(run: Run, strategy: str) -> Saving:
    aar = run.records.strategies[0]
    return Saving.of(savings.costs_by_kind(run), strategy, aar).part("production_usd")
