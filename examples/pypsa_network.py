"""Dispatch a PyPSA network as PyPSA would, and print the cost.

    python examples/pypsa_network.py NETWORK

That is with static ratings, perfect forecasts, no reserve, and storage that may end the day empty.
PyPSA has no loss-of-life cost, so the cost leaves it out. It needs the `pypsa` extra.
"""

import sys
import tempfile
from pathlib import Path

import chauc_sim as cs

AS_PYPSA = {
    "forecaster": "perfect",
    "reserve.value_at_risk": 0,
    "market.storage_shortfall_usd_per_mwh": 0,
    "solver.gap": 1e-6,
    "dlr.lines": [],
}

with tempfile.TemporaryDirectory() as scratch:
    case = cs.import_pypsa(sys.argv[1], out=Path(scratch, "case"))
    run = cs.run(case=case, strategies=["slr"], days=1, settings=AS_PYPSA, out=Path(scratch, "run"))
    totals = run.totals.loc["slr"]
    print(case.source)
    print(f"Cost of {run.settings['start']}, with {totals['load_shed_mwh']:,.1f} MWh unserved:")
    print(f"{totals['total_usd'] - totals['depreciation_usd']:.2f}")
