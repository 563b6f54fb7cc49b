"""Question a run from its folder: `python examples/analysis.py [RUN]`."""

import sys

import chauc_sim as cs

if sys.argv[1:]:
    run = cs.read_run(sys.argv[1])
else:  # the built-in synthetic case, with a surprise that overloads a line
    outage = cs.LineOutage(
        at="2019-07-01T02:00", until="2019-07-01T04:00", line="L5", planned=False
    )
    run = cs.run(days=1, strategies=["dlr"], events=[outage], settings={"preset": "paper"})

hottest = run.temperatures.loc[run.temperatures["temperature_c"].idxmax()]
print(run.explain(hottest["line"], hottest["time"], hottest["strategy"]))

print("\nMean real-time LMP, $/MWh")
print(
    run.prices.groupby(["bus", "strategy"], observed=True)["price_usd_per_mwh"]
    .mean()
    .unstack()
    .round(1)
)

print("\nLoss of life of the same flows on other conductors, $")
for assumptions in ({}, {"corrosivity": 1.17}, {"emissivity": 0.9}, {"initial_lots_pct": 5}):
    by_strategy = run.reprice(**assumptions).groupby("strategy", observed=True)
    print(assumptions or "as run", by_strategy["depreciation_usd"].sum().round().to_dict())
