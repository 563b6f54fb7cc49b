"""The paper's correlation experiment: `python examples/scramble.py [CASE START DAYS]`.

For the pair of a farm and a line that amplifies most, and the pair that hedges most, CHA schedules
once with its error scenarios as they are and once with that pair's correlation broken. With no
arguments it takes one day of the built-in synthetic case.
"""

import sys

import chauc_sim as cs
from chauc_sim import tables

case, start, days = sys.argv[1:] or (None, None, 1)
options = {"case": case, "start": start, "days": int(days), "strategies": ["cha"]}


def outcome(run, line):
    flow_mw = run.flows[run.flows["line"] == line]["scheduled_flow_mw"].abs().mean()
    expected_usd = sum(
        data["expected_recourse_usd"] for data in run.events.query("type == 'Schedule'")["data"]
    )
    return f"scheduled flow {flow_mw:,.0f} MW, expected recourse {expected_usd:,.0f} $"


plain = cs.run(**options, settings={"preset": "paper"})
for pair in tables.correlation_risk(plain).drop_duplicates("effect").head(2).itertuples():
    settings = {"preset": "paper", "error_scenarios.scramble": [[pair.farm, pair.line]]}
    print(
        f"Farm {pair.farm} and line {pair.line}, rank correlation {pair.rank_correlation:.2f}: "
        f"{pair.effect}"
    )
    print("  correlated:", outcome(plain, pair.line))
    print("  scrambled: ", outcome(cs.run(**options, settings=settings), pair.line))
