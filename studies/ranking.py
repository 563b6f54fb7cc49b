"""A confirmed plan's lines against as many of `sensor_ranking`'s, on weeks that neither saw.

    python -m studies.ranking CASE PLAN [LINE ...] [--seed N]

Unless its lines are given, the ranking is made from `aar` on two days of each season. The weeks are
the plan's own, so only the ranking's lines are simulated anew. Another seed than the plan's
draws other weeks, outages, errors and lulls, though the plan has estimated most of those days.
"""

import argparse
import tempfile

import attrs
import pandas as pd
from chauc_sim.planning.question import BASELINE, Wishes, asked

import chauc_sim as cs
from chauc_sim.planning import options, sampling
from chauc_sim.planning.trials import Trials


def ranked_lines(question, days):
    estimates = []
    for first in sampling.spread(days, 4):
        with tempfile.TemporaryDirectory() as scratch:
            run = cs.run(
                case=question.case,
                start=first,
                days=2,
                strategies=["aar"],
                preset="realistic",
                settings={"dlr.cap": question.scenario.dlr.cap, "dlr.lines": []},
                out=scratch,
                workers=1,
            )
            assert set(run.costs["day"].dt.date) <= set(days)
            estimates.append(cs.tables.sensor_ranking(run))
    return pd.concat(estimates).groupby("line")["saving_usd"].sum().sort_values().index[::-1]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("plan", type=cs.read_plan)
    parser.add_argument("lines", nargs="*")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    plan = given.plan
    question = asked(None, {"case": given.case, "seed": given.seed}, None, None, Wishes())
    weeks = sampling.confirming(question.days, Wishes().weeks, question.scenario.seed)
    others = sampling.unused(question.days, weeks)
    top = given.lines or list(ranked_lines(question, others)[: len(plan.lines)])
    how = options.Sensing(plan.summary["sensors_per_line"], plan.summary["real_time_margin"])
    ours, theirs = (options.sensors(question, lines, how) for lines in (plan.lines, top))
    ranked = attrs.evolve(theirs.strategy, name="ranked")
    trials = Trials(question, plan.path, None, None, None)
    trials.simulate([(each, weeks) for each in (BASELINE, ours.strategy, ranked)])
    for name, option in ("plan", ours), ("ranking", theirs):
        print(f"The {name}'s lines: {option.lines}, for {option.outlay.capital_usd:,.0f} $")
    days = pd.concat(trials.costs(each, weeks) for each in (BASELINE, ours.strategy, ranked))
    risk_usd = question.insecure_usd_per_mwh * days["true_insecure_mwh"]
    days["with_risk_usd"] = days["total_usd"] + risk_usd
    print(days.groupby("strategy")[["total_usd", "true_insecure_mwh", "with_risk_usd"]].sum())
    print("A year, at these weeks' rate:", trials.compared(ours.strategy, ranked, weeks))
