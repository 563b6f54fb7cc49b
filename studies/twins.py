"""A check of the rule of significance on the built-in case: python -m studies.twins

A twin that differs only in its solver should seldom be significant. A small true saving should be.
"""

import argparse
import tempfile
from pathlib import Path

import chauc_sim as cs
from chauc_sim import tables

SETTINGS = {
    "real_time.true_cost": True,
    "real_time.starts": True,
    "dlr.lines": ["L4", "L5"],
    "solver.audit_every_days": 5,
}


def saving(other, **given):
    """Of another strategy against `aar`, with the proven gap for comparison."""
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder) / "run"
        run = cs.run(strategies=["aar", other], settings=SETTINGS, out=out, workers=1, **given)
        row = tables.savings(run, against="aar").iloc[0]
        row["gap_usd"] = run.costs.groupby("strategy")["gap_usd"].sum().max()
        return row


def tell(title, row):
    print(
        f"{title}: saves {row.saving_rate:+.3%}, {row.saving_usd:,.0f} $ ({row.low_usd:,.0f} to "
        f"{row.high_usd:,.0f}); solver {row.solver_usd:,.0f}, gap {row.gap_usd:,.0f}; "
        f"significant {row.shown}",
        flush=True,
    )


def main():
    # A small plant that runs for nothing, at the city.
    spring = cs.AddStorage(
        at="2019-01-01", storage="spring", bus="6", power_mw=2, energy_mwh=1, inflow_mw=2
    )
    planted = cs.Strategy("planted", like="aar", events=[spring])
    for forecaster in "perfect", "synthetic":
        found = saving(planted, start="2019-03-01", days=92, forecaster=forecaster)
        tell(f"2 MW for nothing, with {forecaster} forecasts", found)
    twin = cs.Strategy("twin", like="aar", settings={"solver.gap": 0.02})
    for seed in range(20):
        tell(f"twin, seed {seed}", saving(twin, seed=seed, start="2019-07-01", days=15))


if __name__ == "__main__":
    argparse.ArgumentParser(description=__doc__).parse_args()
    main()
