"""A realistic day under an earlier release, from git, beside the same day under this checkout.

    python -m benchmarks.against_release CASE [--release 7e16aae] [--months 1 7]

Each day is the 15th, timed from midnight to midnight in a run that began the day before, with the
audit off and the same DLR lines. The two take turns, so that a busy machine slows both alike.
`--replay SCRIPT` also times `SCRIPT RUN dlr`, which must print the CPU seconds of a day first.
"""

import argparse
import io
import json
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
import warnings
from collections import Counter
from datetime import date
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

import chauc_sim as cs

ROOT = Path(__file__).parents[1]
# What `realistic` has gained since is switched off, so that both simulate the same world.
AS_RELEASED = {"world.errors_grow": False, "conductor.adjust_emergency_rating": False}


def timed_day(case, month, strategy, settings, out):
    """This runs under either release, and so uses only the public API."""
    spent_s, at_midnight = Counter(), []

    def stopwatch(context):
        def note(_):
            at_midnight.append(spent_s + Counter(day_s=time.process_time()))

        context.subscribe(cs.DayEnded, note)

    def timed(name, method):
        def call(self, message):
            began = time.process_time()
            answer = method(self, message)
            spent_s[name] += time.process_time() - began
            return answer

        return call

    stopwatch.any_step = True
    cs.Dispatcher.dispatch = timed("dispatch_s", cs.Dispatcher.dispatch)
    cs.SystemOperator.schedule = timed("schedule_s", cs.SystemOperator.schedule)
    year = cs.read_case(case).start.year
    given = {"case": case, "start": date(year, month, 14), "strategies": [strategy], "out": out}
    # The third day is there for its gate, which falls on the second.
    run = cs.run(**given, days=3, agents={"stopwatch": stopwatch}, settings=settings, workers=1)
    totals = run.totals[["total_usd", "load_shed_mwh", "mean_gap", "max_gap"]].iloc[0]
    return dict(at_midnight[1] - at_midnight[0]) | totals.to_dict()


def output_of(source, *command):
    environment = os.environ | {"PYTHONPATH": str(source)}
    given = {"env": environment, "cwd": source, "text": True}
    return subprocess.check_output([sys.executable, *map(str, command)], **given)


def export(release, folder):
    archive = subprocess.check_output(["git", "archive", release], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder)


def measure(arguments, scratch):
    export(arguments.release, scratch / "release")
    case = Path(arguments.case).resolve()
    with cs.Simulation(case=case, preset="realistic", strategy="dlr", days=1) as simulation:
        lines = cs.read_run(simulation.path).settings["dlr"]["lines"]
    shared = {"preset": "realistic", "dlr.lines": lines, "solver.audit_every_days": 0}
    codes = ("release", scratch / "release", shared), ("checkout", ROOT, shared | AS_RELEASED)
    for month in arguments.months:
        for strategy in arguments.strategies:
            for code, source, settings in codes:
                out = scratch / f"{code}-{strategy}-{month}"
                asked = json.dumps([str(case), month, strategy, settings, str(out)])
                row = json.loads(output_of(source, __file__, case, "--one", asked))
                if arguments.replay and (code, strategy) == ("checkout", "dlr"):
                    said = output_of(source, Path(arguments.replay).resolve(), out, strategy)
                    row["replay_s"] = float(re.search(r"\d+\.\d+", said)[0])
                yield {"strategy": strategy, "month": month, "code": code} | row


def report(rows):
    table = pd.DataFrame(rows).set_index(["strategy", "code", "month"]).sort_index()
    sums = table.groupby(["strategy", "code"]).sum(min_count=1)
    ratios = sums.xs("release", level="code") / sums.xs("checkout", level="code")
    print(table.round(4).to_string(), "\nThe release over this checkout, in all:", sep="\n")
    print(ratios.drop(columns=["replay_s", "max_gap"], errors="ignore").round(4).to_string())
    if "replay_s" in sums:
        over = sums.loc["dlr", "dispatch_s"] / sums.loc[("dlr", "checkout"), "replay_s"]
        print("\nDispatch over the replay:", over.round(1).to_string(), sep="\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--release", default="7e16aae")
    parser.add_argument("--months", type=int, nargs="+", default=range(1, 13))
    parser.add_argument("--strategies", nargs="+", default=["dlr", "cha"])
    parser.add_argument("--replay")
    parser.add_argument("--one", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        if arguments.one:
            print(json.dumps(timed_day(*json.loads(arguments.one))))
        else:
            rows = []
            for row in measure(arguments, Path(folder)):
                rows.append(row)
                print(row, flush=True)
            report(rows)
