"""Fork a run to ask what an outage would have cost, on the built-in synthetic case."""

import chauc_sim as cs

base = cs.run(days=2, strategies=["dlr"])
outage = cs.UnitOutage(at="2019-07-02T14:00", until="2019-07-02T20:00", unit="G2", planned=False)
other = cs.fork(base.path, at="2019-07-02", events=[outage], out=f"{base.path}-outage")

for name, run in {"as it was": base, "with the outage": other}.items():
    print(name, run.costs["total_usd"].round().tolist())
