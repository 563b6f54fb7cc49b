"""The benchmarks' days, set up by the same agents as in a run."""

import tempfile
import time
from contextlib import suppress

import attrs

import chauc_sim
from chauc_sim.optimize.solve import commit
from chauc_sim.settings import SolverSettings


class _Captured(chauc_sim.ChaucError):
    pass


def all_on(case):
    """Every unit long on at its minimum: an initial state that every tool here can express."""
    units = tuple(attrs.evolve(unit, initial_mw=unit.min_mw) for unit in case.grid.units)
    return attrs.evolve(case, grid=attrs.evolve(case.grid, units=units))


def problem_of(case, day, strategy, settings):
    class Capture(chauc_sim.SystemOperator):
        def schedule(self, forecast):
            found.append(self.problem(forecast))
            raise _Captured

    found = []
    with tempfile.TemporaryDirectory() as scratch, suppress(_Captured):
        given = {"strategies": [strategy], "agents": {"operator": Capture}, "settings": settings}
        chauc_sim.run(case=case, start=day, days=1, out=scratch, workers=1, **given)
    return found[0]


def ours(problem, **settings):
    """Cost and bound, with model building and the checker inside the caller's timing."""
    result = commit(problem, SolverSettings(**settings))
    return result.objective_usd, result.bound_usd


def timed(solve, *arguments, **options):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    cost_usd, bound_usd = solve(*arguments, **options)
    times = {"wall_s": time.perf_counter() - wall_s, "cpu_s": time.process_time() - cpu_s}
    return times | {"cost_usd": cost_usd, "gap": 1 - bound_usd / cost_usd}
