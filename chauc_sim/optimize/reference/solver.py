"""Handing a Pyomo model to a solver, and reading arrays back."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.contrib.solver.common.factory import SolverFactory

from chauc_sim.optimize.lp.live_program import own_scheduler
from chauc_sim.settings import SolverSettings
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InfeasibleError, InputError, SolveError, unknown

_DEFAULT_GAP = 0.0035


@own_scheduler()
def solve_model(model: Any, settings: SolverSettings) -> Any:
    """Solve and load the best solution found, and give Pyomo's results."""
    name = settings.pyomo_solver
    if name not in SolverFactory:
        raise InputError(f"solver.pyomo_solver: {unknown('solver', name, SolverFactory)}")
    solver = SolverFactory(name)
    if not solver.available():
        raise InputError(f"solver.pyomo_solver: {name!r} is not installed")
    results = solver.solve(
        model,
        threads=1,
        rel_gap=_DEFAULT_GAP if settings.gap is None else settings.gap,
        time_limit=settings.time_limit_s,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    if results.incumbent_objective is None:
        why = results.termination_condition.name
        fault = InfeasibleError if "infeasible" in why.lower() else SolveError
        raise fault(f"{name} stopped with no solution: {why}")
    results.solution_loader.load_vars()
    return results


def values(components: Iterable[Any]) -> Floats:
    """The values of an indexed component in each of several blocks, a row for each."""
    return np.array([[pyo.value(entry) for entry in each.values()] for each in components], float)
