"""A battery, sensors or new conductors for the built-in synthetic wind corridor?

    python examples/battery_or_sensors.py [DAYS]

Each is compared with ambient-adjusted ratings. What they cost to build is assumed.
"""

import sys

import chauc_sim as cs
from chauc_sim import tables

BUILT, CORRIDOR = "2019-07-01", ["L4", "L5", "L7", "L8"]
losses = {"charge_efficiency": 0.93, "discharge_efficiency": 0.93}
store = cs.AddStorage(at=BUILT, storage="city", bus="6", power_mw=200, energy_mwh=800, **losses)
acss = [cs.Reconductor(at=BUILT, line=line, conductor="Finch/ACSS") for line in CORRIDOR]

strategies = [
    "aar",
    cs.Strategy("battery", like="aar", events=[store], capital_usd=2.4e8, life_years=15),
    cs.Strategy("sensors", settings={"dlr.lines": CORRIDOR}, capital_usd=8e6, life_years=10),
    cs.Strategy("ACSS conductors", like="aar", events=acss, capital_usd=1.6e8, life_years=40),
]
days = int(sys.argv[1]) if sys.argv[1:] else 7
run = cs.run(days=days, strategies=strategies, preset="realistic")

columns = ["saving_usd", "low_usd", "high_usd", "saving_usd_per_year", "capital_usd_per_year"]
print(f"{days} days of a synthetic grid, and one draw of its forecast errors")
print(tables.savings(run).set_index("strategy")[[*columns, "shown"]].round().to_string())
