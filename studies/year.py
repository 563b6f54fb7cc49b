"""Every day of TX-123BT, as published and with its placeholder lines rerated.

    python -m studies.year simulate CASE OUT
    python -m studies.year tables docs/texas_year.csv

The first writes each day's results to OUT/texas_year.csv, and goes on where it stopped if it is
given again. The second prints the tables of docs/results.md from such a file.
"""

import argparse
import itertools
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

import chauc_sim as cs
from chauc_sim.analysis import contingency_cost
from chauc_sim.analysis.paired import Saving, is_significant
from chauc_sim.analysis.savings import costs_by_kind
from chauc_sim.grid.case import Case
from studies.printing import figure, markdown, with_interval
from studies.texas import SCENARIO, rerated

FILE = "texas_year.csv"
STRATEGIES = {"published": ["slr", "aar", "dlr", "cha"], "rerated": ["aar", "dlr"]}
KEPT = [
    *("production_usd", "reliability_usd", "conductor_life_usd", "total_usd", "load_shed_mwh"),
    *("true_insecure_mwh", "expected_contingency_usd", "gap_usd", "solver_loss_usd"),
]
MEASURES = {  # the column, the size of the unit in which it is shown, and a total's decimals
    "Production cost, M$": ("production_usd", 1e6, 0),
    "Unserved energy, GWh": ("load_shed_mwh", 1e3, 1),
    "Conductor life, M$": ("conductor_life_usd", 1e6, 1),
    "Total cost, M$": ("total_usd", 1e6, 0),
    "N-1 overload, GWh": ("true_insecure_mwh", 1e3, 0),
}


def simulate(case: Case, out: Path, workers: int | None) -> pd.DataFrame:
    """Each version of the data has its own run, and so its own screening of lines for sensors."""
    days = []
    for data, version in ("published", case), ("rerated", rerated(case)):
        given = {"case": version, "workers": workers}
        if (out / data).exists():
            run = cs.resume(out / data, **given)
        else:
            run = cs.run(SCENARIO, strategies=STRATEGIES[data], out=out / data, **given)
        days.append(daily_results(run, data))
    return pd.concat(days)


def daily_results(run: cs.Run, data: str) -> pd.DataFrame:
    costs = costs_by_kind(run).set_index(["strategy", "day"])
    risks = {
        name: contingency_cost.by_day(run.records, name).set_index("day")
        for name in run.records.begun
    }
    costs["expected_contingency_usd"] = pd.concat(risks)["expected_contingency_usd"]
    return pd.concat({data: costs[KEPT].round().astype("Int64")}, names=["data"]).reset_index()


def totals(days: pd.DataFrame) -> Iterator[dict[str, str]]:
    for (data, strategy), own in days.groupby(["data", "strategy"], sort=False):
        yield {"Data": data, "Strategy": f"`{strategy}`"} | {
            head: figure(own[column].sum() / unit, decimals)
            for head, (column, unit, decimals) in MEASURES.items()
        }


def savings(days: pd.DataFrame) -> Iterator[dict[str, str]]:
    """What each strategy avoids, against the one before it. A significant figure is in bold."""
    for data, costs in days.groupby("data", sort=False):
        for before, after in itertools.pairwise(costs["strategy"].unique()):
            row = {"Data": data, "Step": f"`{before}` to `{after}`"}
            saving = Saving.of(costs, after, before)
            for head, (column, unit, _) in MEASURES.items():
                part = saving.part(column)
                # The solver's suboptimality is in dollars, and is part of production cost.
                solver_usd = part.solver_usd if column in ("production_usd", "total_usd") else 0.0
                significant = is_significant(part.usd, part.half_width_usd, solver_usd)
                row[head] = with_interval(part.usd / unit, part.half_width_usd / unit, significant)
            yield row


def tables(file: Path) -> list[str]:
    days = pd.read_csv(file)
    return [markdown(totals(days)), markdown(savings(days))]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    commands = parser.add_subparsers(dest="command", required=True)
    simulating = commands.add_parser("simulate")
    simulating.add_argument("case")
    simulating.add_argument("out", type=Path)
    simulating.add_argument("--workers", type=int)
    commands.add_parser("tables").add_argument("file", type=Path)
    given = parser.parse_args()
    if given.command == "simulate":
        given.file = given.out / FILE
        results = simulate(cs.read_case(given.case), given.out, given.workers)
        results.to_csv(given.file, index=False, lineterminator="\n")
    print(*tables(given.file), sep="\n\n")
