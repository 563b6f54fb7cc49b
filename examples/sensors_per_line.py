"""How many sensors does a line need? python examples/sensors_per_line.py CASE OUT

It compares `aar`, `dlr` and `cha` over a week of spring and one of summer of TX-123BT, with 1, 3
and all of the 5 km sections sensed. The derating factors of `dlr` are chosen on other days.
"""

import sys
from pathlib import Path

import pandas as pd

import chauc_sim as cs

COUNTS, DERATING_FACTORS = (1, 3, "all"), (0.8, 0.9, 1.0)
TRIAL_DAYS, WEEKS = ("2019-04-03", "2019-07-03"), ("2019-04-15", "2019-07-15")
COLUMNS = ["total_usd", "depreciation_usd", "true_overload_mwh", "true_insecure_mwh"]


def sensed(like, count, factor=1.0):
    settings = {"dlr.sensors_per_line": count, "real_time.margin": factor}
    return cs.Strategy(f"{like} {count} x {factor:g}", like=like, settings=settings)


def main(case, out):
    given = {"case": cs.read_case(case), "preset": "realistic", "workers": 1}
    first = cs.run(strategies=["aar"], start=TRIAL_DAYS[0], days=1, out=out / "screen", **given)
    lines = first.settings["dlr"]["lines"]
    # Weeks are too short for the solver's audit, which needs three of its days.
    given["settings"] = {"dlr.lines": lines, "solver.audit_every_days": 0}
    given["settings"]["world"] = {"section_km": 5, "section_lines": lines}

    tried = [sensed("dlr", count, factor) for count in COUNTS for factor in DERATING_FACTORS]
    trials = (cs.run(strategies=tried, start=d, days=2, out=out / d, **given) for d in TRIAL_DAYS)
    cost_usd = sum(trial.totals["total_usd"] for trial in trials)
    best = [
        min(
            (sensed("dlr", count, f) for f in DERATING_FACTORS),
            key=lambda each: cost_usd[each.name],
        )
        for count in COUNTS
    ]
    print(cost_usd.round(-3), flush=True)

    strategies = ["aar", *best, *(sensed("cha", count) for count in COUNTS)]
    for start in WEEKS:
        run = cs.run(strategies=strategies, start=start, days=7, out=out / start, **given)
        savings = cs.tables.savings(run).set_index("strategy")[["low_usd", "high_usd", "shown"]]
        hottest_c = run.temperatures.groupby("strategy")["temperature_c"].max()
        table = pd.concat([run.totals[COLUMNS], hottest_c, savings], axis=1)
        print(start, table.round().to_string(), cs.tables.risks(run).round().to_string(), sep="\n")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
