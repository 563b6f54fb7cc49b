"""Whole commands on TX-123BT, each in a fresh process, in wall seconds. Leave the machine idle.

    python -m benchmarks.commands CASE help start pieces quick-plan plan
    python -m benchmarks.commands CASE report --run YEAR

Plans are set beside PyPSA's day, which needs the `peers` extra.
"""

import argparse
import os
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import date
from pathlib import Path

import chauc_sim as cs
from benchmarks.problems import all_on, problem_of, timed

REALISTIC = "--preset", "realistic", "--strategy", "dlr", "--start", "2019-04-01", "--no-report"
UNTIL_THE_FIRST_SCHEDULE = """
import os, sys
import chauc_sim as cs

cs.SystemOperator.schedule = lambda *_: os._exit(0)
case, out = sys.argv[1:]
cs.run(case=case, preset="realistic", strategies=["dlr"], start="2019-04-01", days=4, out=out)
"""


def python(*arguments):
    """Wall seconds, and the largest process's peak in MB."""
    began_s = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = os.waitstatus_to_exitcode(status)
    assert not process.returncode, arguments
    return time.perf_counter() - began_s, usage.ru_maxrss / 1e3


def chauc(*arguments):
    return python("-m", "chauc_sim", *arguments)


def help_(given, scratch):
    pairs = [(chauc("--help")[0], python("-c", "import pandas")[0]) for _ in range(7)]
    ours_s, pandas_s = map(statistics.median, zip(*pairs, strict=True))
    print(f"chauc --help: {ours_s:.2f} s, against {pandas_s:.2f} s to import pandas")


def start(given, scratch):
    os.environ["CHAUC_CACHE"] = str(scratch / "cache")
    for name in "first", "second":
        took_s, _ = python("-c", UNTIL_THE_FIRST_SCHEDULE, given.case, scratch / name)
        print(f"The {name} run begins its first schedule after {took_s:.1f} s")


def pieces(given, scratch):
    month, found = ("run", "--case", given.case, *REALISTIC, "--days", 30), []
    chauc(*month, "--days", 1, "--out", scratch / "to fill the cache")
    for count in 1, 2:
        took_s, _ = chauc(*month, "--pieces", count, "--out", out := scratch / str(count))
        found.append((took_s, cs.read_run(out).totals["total_usd"].item()))
    (one_s, one_usd), (two_s, two_usd) = found
    print(
        f"A month: {one_s:.0f} s whole, and {two_s:.0f} s in two pieces, which is "
        f"{one_s / two_s:.2f} times faster; the cost moves by {two_usd / one_usd - 1:+.3%}"
    )


def report(given, scratch):
    print("The report: {:.0f} s, {:.0f} MB".format(*chauc("report", given.run)))


def plan(given, scratch, *flags):
    from benchmarks.peers import pypsa_day

    case, plain = all_on(cs.read_case(given.case)), {"dlr.lines": [], "reserve.value_at_risk": 0}
    days = (problem_of(case, date(2019, month, 15), "slr", plain) for month in given.months)
    # A cap leaves the median as it is, so long as most days are quicker.
    days_s = [timed(pypsa_day, day, 60)["wall_s"] for day in days]
    print("PyPSA's days:", *(f"{each:.0f}" for each in days_s), flush=True)
    day_s = statistics.median(days_s)
    out = given.keep_plan or scratch
    assert not any(out.glob("*")), "it would resume the plan that is there"
    took_s, peak_mb = chauc("plan", "--case", given.case, "--count", 5, "--out", out, *flags)
    print(
        f"chauc plan {' '.join(flags)}: {took_s:.0f} s, {peak_mb:.0f} MB; PyPSA's day {day_s:.0f} s"
    )


MEASURES = {"help": help_, "start": start, "pieces": pieces, "report": report, "plan": plan}
MEASURES["quick-plan"] = lambda *given: plan(*given, "--quick")

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("measures", nargs="+", choices=MEASURES)
    parser.add_argument("--run")
    parser.add_argument("--keep-plan", type=Path)
    parser.add_argument("--months", type=int, nargs="+", default=range(1, 13))
    arguments = parser.parse_args()
    for measure in arguments.measures:
        with tempfile.TemporaryDirectory() as folder:
            MEASURES[measure](arguments, Path(folder))
