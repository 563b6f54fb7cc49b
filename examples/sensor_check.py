"""Rank lines for sensors from runs that have none, then simulate the best few to check the ranking.

    python examples/sensor_check.py CASE OUT --starts 2019-01-15 2019-07-15 --days 14 --top 5 10 21

The ranking is made in hindsight, on the days that check it.
"""

import argparse
from pathlib import Path

import pandas as pd

import chauc_sim as cs
from chauc_sim import tables

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("case")
parser.add_argument("out", type=Path)
parser.add_argument("--starts", nargs="+", required=True)
parser.add_argument("--days", type=int, default=14)
parser.add_argument("--top", type=int, nargs="+", default=[5, 10, 21])
arguments = parser.parse_args()
case = cs.read_case(arguments.case)


def simulate(strategy: str, lines: list[str]) -> list[cs.Run]:
    return [
        cs.run(
            case=case,
            start=start,
            days=arguments.days,
            strategies=[strategy],
            settings={"preset": "realistic", "dlr.lines": lines},
            out=arguments.out / f"{strategy}-{len(lines)}-{start}",
            overwrite=True,
            workers=1,
        )
        for start in arguments.starts
    ]


def by_start(runs: list[cs.Run]) -> pd.DataFrame:
    return pd.DataFrame([run.totals.iloc[0] for run in runs], arguments.starts)


without = simulate("aar", [])
estimates_usd = pd.DataFrame(
    [tables.sensor_ranking(run).set_index("line")["saving_usd"] for run in without],
    arguments.starts,
).fillna(0)
ranked = list(estimates_usd.sum().sort_values(ascending=False).index)
print("Lines, best first:", ", ".join(ranked[: max(arguments.top)]))

for count in arguments.top:
    lines = ranked[:count]
    saved = by_start(without) - by_start(simulate("dlr", lines))
    table = pd.DataFrame(
        {
            "estimated_usd": estimates_usd[lines].sum(axis=1),
            "simulated_usd": saved["total_usd"],
            "of_it_shed_and_wear_usd": saved["load_shed_usd"] + saved["depreciation_usd"],
            "less_insecure_mwh": saved["insecure_mwh"],
        }
    )
    table.loc["all"] = table.sum()
    length_km = case.grid.length_km[case.grid.indices("line", lines)].sum()
    print(f"\nSensors on the top {len(lines)}, which are {length_km:,.0f} km long:")
    print(table.to_string(float_format="{:,.0f}".format))
