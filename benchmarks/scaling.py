"""How one day's time and memory grow with error scenarios, and with the size of the network.

    python -m benchmarks.scaling CASE [--copies 1 2 4 10] [--pypsa-cap-s 600]

Each figure comes from a process of its own. Memory is that process's peak, case included.
With a cap, PyPSA solves only the linear relaxation of each tiled day, to show how the job grows.
"""

import argparse
import multiprocessing
from datetime import date

import attrs
import numpy as np
from threadpoolctl import threadpool_limits

import chauc_sim
from benchmarks.peers import pypsa_day
from benchmarks.probe import memory_mb
from benchmarks.problems import all_on, ours, problem_of, timed
from chauc_sim.grid.assets import Line
from chauc_sim.optimize.screening import dlr_lines
from chauc_sim.settings import DlrSettings, MarketSettings

DAY = date(2019, 7, 15)
TIE_BUSES = ("1", "45", "94")


def tiled(case, copies):
    """Copies of a case's June and July in a chain, joined by three tie lines each."""

    def renamed(assets, *fields):
        return tuple(
            attrs.evolve(
                asset, **{field: f"{n}/{getattr(asset, field)}" for field in ("id", *fields)}
            )
            for n in range(copies)
            for asset in assets
        )

    grid = case.grid
    buses = renamed(grid.buses)
    # Far enough apart that each copy has forecast errors of its own.
    buses = tuple(
        attrs.evolve(b, longitude=b.longitude + 12 * int(b.id.split("/")[0])) for b in buses
    )
    ties = tuple(
        Line(f"tie {n}/{bus}", f"{n}/{bus}", f"{n + 1}/{bus}", 0.05, 1000.0, conductor="none")
        for n in range(copies - 1)
        for bus in TIE_BUSES
    )
    lines = renamed(grid.lines, "from_bus", "to_bus") + ties
    grid = attrs.evolve(
        grid,
        buses=buses,
        lines=lines,
        units=renamed(grid.units, "bus"),
        plants=renamed(grid.plants, "bus"),
    )
    start = case.start.replace(month=6)
    actual = case.actual[case.between(start, 61 * 24)].map(lambda series: np.tile(series, copies))
    padded = {
        name: np.pad(series, ((0, 0), (0, len(ties))))
        for name, series in actual.arrays().items()
        if name not in ("load_mw", "renewable_mw")
    }
    return attrs.evolve(case, grid=grid, start=start, actual=attrs.evolve(actual, **padded))


def measure(folder, strategy, scenarios, copies, pypsa_cap_s=None):
    with threadpool_limits(1):
        case = all_on(chauc_sim.read_case(folder))
        lines = dlr_lines(case, DlrSettings(), MarketSettings())
        if copies:
            case, lines = (
                tiled(case, copies),
                [f"{n}/{line}" for n in range(copies) for line in lines],
            )
        problem = problem_of(
            case, DAY, strategy, {"dlr.lines": lines, "error_scenarios.count": scenarios}
        )
        before_mb = memory_mb()
        if pypsa_cap_s:
            figures = timed(pypsa_day, problem, pypsa_cap_s, relaxed=True)
            capped = figures["wall_s"] >= pypsa_cap_s
            outcome = "PyPSA's relaxation" + ", at its cap" * capped
        else:
            figures = timed(ours, problem)
            outcome = f"objective {figures['cost_usd']:,.0f}, gap {figures['gap']:.2%}"
    print(
        f"{strategy}, {scenarios} scenarios, {len(case.grid.buses)} buses: {outcome},",
        f"{figures['cpu_s']:.1f} CPU s, {before_mb:.0f} MB before the solve,",
        f"peak {memory_mb('VmHWM'):.0f} MB",
        flush=True,
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("case")
    parser.add_argument("--copies", type=int, nargs="+", default=[1, 2, 4, 10])
    parser.add_argument("--pypsa-cap-s", type=float)
    arguments = parser.parse_args()
    folder = arguments.case
    jobs = [("cha", 20, 0), ("cha", 200, 0), *(("slr", 1, copies) for copies in arguments.copies)]
    if arguments.pypsa_cap_s:
        jobs += [("slr", 1, copies, arguments.pypsa_cap_s) for copies in arguments.copies]
    for job in jobs:
        process = multiprocessing.get_context("spawn").Process(target=measure, args=(folder, *job))
        process.start()
        process.join()
