"""A sweep of the built-in case: its speed-up on two workers, and the caller's memory.

    python -m benchmarks.sweeps [PAIRS]

Run it on an otherwise idle machine. The Dask clusters listen on loopback only.
"""

import argparse
import multiprocessing
import statistics
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack

import chauc_sim
from benchmarks.probe import memory_mb


def sweep(members, days, workers, where):
    """Its wall seconds, and this process's peak memory."""
    settings = {"days": days, "solver.gap": 0.02, "reserve.value_at_risk": 0}
    plan = {"strategies": ["dlr"], "seeds": list(range(members)), "settings": settings}
    with ExitStack() as stack:
        out, client = stack.enter_context(tempfile.TemporaryDirectory()), None
        if where == "Dask":
            from distributed import Client, LocalCluster

            cluster = LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            client = stack.enter_context(Client(stack.enter_context(cluster)))
        began_s = time.perf_counter()
        assert not chauc_sim.sweep(plan, out=out, workers=workers, scheduler=client).failures
        return time.perf_counter() - began_s, memory_mb("VmHWM")


def afresh(*job):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
        return process.submit(sweep, *job).result()


def speed_up(where, pairs):
    """The machine's speed drifts, so runs are paired, and the two take turns to go first."""
    ratios = []
    for pair in range(pairs):
        took_s = {n: afresh(10, 20, n, where)[0] for n in ((2, 1) if pair % 2 else (1, 2))}
        ratios.append(took_s[1] / took_s[2])
        print(
            f"{where}: one {took_s[1]:.1f} s, two {took_s[2]:.1f} s, {ratios[-1]:.2f}", flush=True
        )
    print(f"{where}: median speed-up {statistics.median(ratios):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pairs", type=int, nargs="?", default=5)
    pairs = parser.parse_args().pairs
    for where in ("Dask", "local"):
        speed_up(where, pairs)
        for members in (10, 100):
            peak_mb = afresh(members, 1, 2, where)[1]
            print(f"{where}: caller's peak with {members} members {peak_mb:.0f} MB", flush=True)
