"""A sweep's result at the terminal."""

import pandas as pd

from chauc_sim.analysis.sweep import Sweep
from chauc_sim.cli.console import say
from chauc_sim.reports.setup import meaning
from chauc_sim.reports.table import Table, sweep_differences, sweep_parts
from chauc_sim.scenario.built_in_strategies import label


def show_sweep(done: Sweep) -> None:
    presets = f" Preset: {', '.join(done.presets)}." * bool(done.presets)
    say(f"{done.provenance}{presets}\nReport: {done.path / 'report.html'}")
    for strategy in done.own_strategies:
        say(meaning(strategy))
    if done.base_case_caution:
        say(done.base_case_caution)
    _show("minus the baseline's", done.differences, done.swept)
    _show("minus that at a setting's first value", done.value_differences, done.swept)
    if len(done.members) and done.differences.empty and done.value_differences.empty:
        totals_usd = done.members.groupby("strategy", sort=False)["total_usd"]
        means = totals_usd.agg(members="size", mean_total_usd="mean").reset_index()
        say(f"\n{Table('means', means).text()}")
    for name, error in done.failures.items():
        say(f"error: member {name} failed: {error}", aside=True)


def _show(minus: str, differences: pd.DataFrame, swept: list[str]) -> None:
    if len(differences):
        say(f"\nEach kind of cost {minus}\n{sweep_parts(differences, swept).text()}")
        say(f"\nTotal cost {minus}\n{sweep_differences(differences, swept).text()}")
    for row in differences.dropna(subset="break_even_usd_per_mwh").to_dict("records"):
        other = (
            label(row["baseline"])
            if "baseline" in row
            else f"itself at {row['setting']} = {row['against']}"
        )
        point = " and".join(f" at {name} = {row[name]}" for name in swept)
        say(
            f"{label(row['strategy'])}{point}, against {other}: the cheaper is the less secure, "
            f"and they break even at {row['break_even_usd_per_mwh']:,.0f} $ a MWh of N-1 overload."
        )
