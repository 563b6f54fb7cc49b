"""A whole simulated day under `realistic`, beside PyPSA's one deterministic day without N-1.

    python -m benchmarks.realistic CASE [--months 1 3 5 7 9 11] [--cap-s 180]

Our day is the 15th, timed from midnight to midnight in a run that began the day before. It holds a
day-ahead SCUC, two re-commitments, 96 SCED steps, the checker, the conductors and the record.
"""

import argparse
import resource
import tempfile
import time
from datetime import date
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import chauc_sim
from benchmarks.peers import pypsa_day
from benchmarks.problems import all_on, problem_of, timed
from chauc_sim.optimize.screening import dlr_lines
from chauc_sim.study.scenario_file import load_scenario


def our_day(case, month, strategy, lines):
    midnights_s = []

    def stopwatch(context):
        context.subscribe(chauc_sim.DayEnded, lambda _: midnights_s.append(time.process_time()))

    stopwatch.any_step = True
    with tempfile.TemporaryDirectory() as scratch:
        # The third day is there for its gate, which falls on the second.
        chauc_sim.run(
            case=case,
            start=date(2019, month, 14),
            days=3,
            strategies=[strategy],
            agents={"stopwatch": stopwatch},
            settings={"preset": "realistic", "dlr.lines": lines},
            out=scratch,
            workers=1,
        )
        size = sum(file.stat().st_size for file in Path(scratch, strategy).rglob("*.*"))
    return {"cpu_s": midnights_s[1] - midnights_s[0], "mb_per_day": size / 3e6}


def measure(arguments):
    case, preset = chauc_sim.read_case(arguments.case), load_scenario(None, {"preset": "realistic"})
    lines = dlr_lines(case, preset.dlr, preset.market, preset.security)
    for month in arguments.months:
        for strategy in arguments.strategies:
            yield {"month": month, "solver": strategy} | our_day(case, month, strategy, lines)
    print(f"Peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3:.0f} MB")
    for month in arguments.months if arguments.cap_s else ():
        settings = {"dlr.lines": [], "reserve.value_at_risk": 0}
        plain = problem_of(all_on(case), date(2019, month, 15), "slr", settings)
        cpu_s = timed(pypsa_day, plain, arguments.cap_s)["cpu_s"]
        yield {"month": month, "solver": "PyPSA", "cpu_s": cpu_s}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--months", type=int, nargs="+", default=range(1, 13))
    parser.add_argument("--strategies", nargs="*", default=["dlr", "cha"])
    parser.add_argument("--cap-s", type=float, default=180, help="0 leaves PyPSA out")
    rows = []
    with threadpool_limits(1):
        for row in measure(parser.parse_args()):
            rows.append(row)
            print(row, flush=True)
    cpu_s = pd.DataFrame(rows).pivot(index="month", columns="solver", values="cpu_s")
    print(cpu_s.round(1).to_string())
    if "PyPSA" in cpu_s:
        print(
            "Median times faster:", cpu_s.rdiv(cpu_s["PyPSA"], axis=0).median().round(1), sep="\n"
        )
