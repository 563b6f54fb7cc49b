"""A sweep of the built-in case: its speed-up on two workers, and the caller's memory.

    python -m tests.benchmarks.sweeps

Run it on an otherwise idle machine. The Dask clusters listen on loopback only.
"""

import multiprocessing
import tempfile
import time
from contextlib import ExitStack

import chauc_sim
from tests.benchmarks.probe import memory_mb


def measure(members, days, workers, on_dask):
    settings = {"days": days, "solver.gap": 0.02, "reserve.value_at_risk": 0}
    plan = {"strategies": ["dlr"], "seeds": list(range(members)), "settings": settings}
    with ExitStack() as stack:
        out, client = stack.enter_context(tempfile.TemporaryDirectory()), None
        if on_dask:
            from distributed import Client, LocalCluster

            cluster = LocalCluster(
                n_workers=workers, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
            )
            client = stack.enter_context(Client(stack.enter_context(cluster)))
        began_s = time.perf_counter()
        chauc_sim.sweep(plan, out=out, workers=workers, scheduler=client)
        took_s = time.perf_counter() - began_s
    where = "Dask" if on_dask else "local"
    print(
        f"{members} members of {days} days, {workers} {where}: {took_s:.1f} s, caller's peak "
        f"{memory_mb('VmHWM'):.0f} MB",
        flush=True,
    )


if __name__ == "__main__":
    for on_dask in (False, True):
        for job in ((10, 20, 1), (10, 20, 2), (10, 1, 2), (100, 1, 2)):
            process = multiprocessing.get_context("spawn").Process(
                target=measure, args=(*job, on_dask)
            )
            process.start()
            process.join()
