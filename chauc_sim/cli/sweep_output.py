"""A sweep's result at the terminal."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from chauc_sim.analysis.sweep import Sweep
from chauc_sim.cli.console import say
from chauc_sim.cli.output import columns
from chauc_sim.reports.names import millions
from chauc_sim.reports.setup import meaning


def show_sweep(done: Sweep) -> None:
    presets = f" Preset: {', '.join(done.presets)}." * bool(done.presets)
    say(f"{done.provenance}{presets}\nReport: {done.path / 'report.html'}")
    for strategy in done.own_strategies:
        say(meaning(strategy))
    _show(done.differences, done.swept, lambda row: f"{row['strategy']} - {row['baseline']}")
    _show(
        done.value_differences,
        done.swept,
        lambda row: f"{row['strategy']} - itself at {row['setting']} = {row['against']}",
    )
    if len(members := done.members) and done.differences.empty and done.value_differences.empty:
        rows = [
            [str(name), str(len(usd)), millions(usd.mean())]
            for name, usd in members.groupby("strategy", sort=False)["total_usd"]
        ]
        say("\n" + columns([["Total cost, M$", "members", "mean"], *rows]))
    for name, error in done.failures.items():
        say(f"error: member {name} failed: {error}", aside=True)


def _show(table: pd.DataFrame, swept: list[str], title: Callable[[Any], str]) -> None:
    heads = {
        "difference_usd": "mean",
        "low_usd": "95 % from",
        "high_usd": "to",
        "solver_usd": "solver",
    }
    if table["capital_usd_per_year"].any():
        heads |= {"difference_usd_per_year": "a year", "capital_usd_per_year": "capital a year"}
    rows = [
        [
            title(row),
            *(str(row[name]) for name in [*swept, "seeds"]),
            *(millions(row[key]) for key in heads),
            row["verdict"],
        ]
        for row in table.to_dict("records")
    ]
    if rows:
        say("\n" + columns([["Total cost, M$", *swept, "seeds", *heads.values(), ""], *rows]))
    for row in table.dropna(subset="break_even_usd_per_mwh").to_dict("records"):
        point = "".join(f", {name} = {row[name]}" for name in swept)
        say(
            f"{title(row)}{point}: the cheaper is the less secure, and they break even at "
            f"{row['break_even_usd_per_mwh']:,.0f} $ a MWh of true insecure flow."
        )
