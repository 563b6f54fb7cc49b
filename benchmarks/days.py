"""Time, cost and gap on the 15th of each month of TX-123BT, one thread each, in one process.

    python -m benchmarks.days CASE [--cap-s 120] [--egret-months 1 4 7 10]

It needs the `peers` extra. The deterministic day has no reserve, since PyPSA has none built in.
"""

import argparse
from datetime import date

import pandas as pd
from threadpoolctl import threadpool_limits

import chauc_sim
from benchmarks.peers import egret_day, pypsa_day
from benchmarks.problems import all_on, ours, problem_of, timed
from chauc_sim.optimize.screening import dlr_lines
from chauc_sim.settings import DlrSettings, MarketSettings


def measure(arguments):
    case = all_on(chauc_sim.read_case(arguments.case))
    lines = {"dlr.lines": dlr_lines(case, DlrSettings(), MarketSettings())}
    for month in arguments.months:
        day = date(2019, month, 15)
        plain = problem_of(case, day, "slr", lines | {"reserve.value_at_risk": 0})
        stochastic = problem_of(case, day, "cha", lines)
        yield month, "slr", timed(ours, plain)
        yield month, "cha", timed(ours, stochastic)
        yield (
            month,
            "cha to 0.1 %",
            timed(ours, stochastic, gap=0.001, time_limit_s=arguments.cap_s),
        )
        yield month, "PyPSA", timed(pypsa_day, plain, arguments.cap_s)
        if month in arguments.egret_months:
            yield month, "Egret", timed(egret_day, plain, arguments.cap_s)
        if month == arguments.extensive_month:
            yield month, "cha, extensive", timed(extensive, stochastic, arguments.extensive_cap_s)


def extensive(problem, cap_s):
    try:
        return ours(problem, method="extensive", time_limit_s=cap_s)
    except chauc_sim.ChaucError as error:
        print(error)
        return float("nan"), float("nan")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--months", type=int, nargs="+", default=range(1, 13))
    parser.add_argument("--egret-months", type=int, nargs="*", default=())
    parser.add_argument("--cap-s", type=float, default=120)
    parser.add_argument("--extensive-month", type=int)
    parser.add_argument("--extensive-cap-s", type=float, default=180)
    rows = []
    with threadpool_limits(1):
        for month, name, figures in measure(parser.parse_args()):
            rows.append({"month": month, "solver": name} | figures)
            print(
                *(f"{v:.4f}" if isinstance(v, float) else v for v in rows[-1].values()),
                sep=" | ",
                flush=True,
            )
    table = pd.DataFrame(rows)
    pypsa = table[table["solver"] == "PyPSA"].set_index("month")
    table["speedup"] = table["month"].map(pypsa["cpu_s"]) / table["cpu_s"]
    table["above_pypsa"] = table["cost_usd"] / table["month"].map(pypsa["cost_usd"]) - 1
    statistics = {
        "wall_s": "median",
        "cpu_s": ["median", "max"],
        "speedup": ["median", "min"],
        "gap": ["mean", "max"],
        "above_pypsa": ["median", "max"],
    }
    print(table.groupby("solver").agg(statistics).round(4).to_string())
