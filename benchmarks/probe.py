"""An operator that schedules as usual, and writes down each day's time and memory.

    chauc run SCENARIO --set agents.operator.use=benchmarks/probe.py:Probe \\
        --set agents.operator.options.folder=PROBES
    python benchmarks/probe.py PROBES/cha.csv

Times are the process's CPU seconds. Memory is read from Linux's /proc.
"""

import argparse
import time
from pathlib import Path

import pandas as pd

import chauc_sim


def memory_mb(field="VmRSS"):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) / 1e3 for line in lines if line.startswith(field))


class Probe(chauc_sim.SystemOperator):
    def __init__(self, context, folder):
        super().__init__(context)
        self.folder, self.rows, self.solver_s = Path(folder), [], {}
        self.midnight_s = time.process_time()
        context.subscribe(chauc_sim.Settlement, self.note)

    def schedule(self, forecast):
        began_s = time.process_time()
        schedule = super().schedule(forecast)
        self.solver_s[schedule.start.date()] = time.process_time() - began_s
        self.strategy = schedule.strategy
        return schedule

    def note(self, settlement):
        now_s = time.process_time()
        times = {"solver_s": self.solver_s[settlement.day], "all_s": now_s - self.midnight_s}
        memory = {"memory_mb": memory_mb(), "peak_mb": memory_mb("VmHWM")}
        self.rows.append({"day": settlement.day, "gap": settlement.gap} | times | memory)
        self.folder.mkdir(parents=True, exist_ok=True)
        pd.DataFrame(self.rows).to_csv(self.folder / f"{self.strategy}.csv", index=False)
        self.midnight_s = time.process_time()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Summarise the files that `Probe` wrote.")
    parser.add_argument("files", nargs="+")
    for path in parser.parse_args().files:
        days = pd.read_csv(path, parse_dates=["day"])
        ratio = days.groupby(days["day"].dt.month)["solver_s"].agg(lambda s: s.max() / s.median())
        print(f"{path}: {len(days)} days in {days['all_s'].sum() / 60:.1f} CPU minutes")
        print(
            f"  median solve {days['solver_s'].median():.2f} s, slowest "
            f"{days['solver_s'].max():.1f} s"
        )
        print(f"  slowest over median, by month: {ratio.round(1).tolist()}")
        print(f"  gap: mean {days['gap'].mean():.2%}, worst {days['gap'].max():.2%}")
        print(f"  outside the solver: {1 - days['solver_s'].sum() / days['all_s'].sum():.1%}")
        memory = (
            days["memory_mb"].iloc[[min(29, len(days) - 1), len(days) // 2, -1]].round().tolist()
        )
        print(f"  MB on day 30, halfway and at the end: {memory}; peak {days['peak_mb'].max():.0f}")
