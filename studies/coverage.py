"""How often a plan's interval holds the whole year's production saving.

    python -m studies.coverage [SEED]

It simulates a year of the demo's synthetic grid in hourly steps, and draws weeks from that.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from chauc_sim.cases.teaching import teaching_case
from chauc_sim.planning import options, sampling
from chauc_sim.planning.problem import BASELINE, PlanRequest, planning_problem
from chauc_sim.planning.sampling import yearly
from chauc_sim.planning.trials import Trials
from chauc_sim.study.runner import Runner

SETTINGS = {"market.recommit_hours": [], "solver.audit_every_days": 0}
SETTINGS |= {"real_time": {"step_minutes": 60, "look_ahead_minutes": 0}}
SAMPLINGS = 1000

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("seed", type=int, nargs="?", default=0)
    settings = SETTINGS | {"seed": parser.parse_args().seed}
    problem = planning_problem(None, settings, teaching_case(days=365), None, PlanRequest())
    both = [
        BASELINE,
        options.sensors(problem, ["Valley"], options.SensorSetup("all", 0.9)).strategy,
    ]
    year = [sampling.Period(problem.days[0], 365, warm_up_days=0)]
    with tempfile.TemporaryDirectory() as scratch:
        trials = Trials(problem, Path(scratch), Runner(problem.cases, workers=1))
        trials.simulate([(each, year) for each in both])
        trials.estimate(both, problem.days, ["Valley"])
        daily = np.subtract(
            *(trials.costs(each, year)["production_usd"].to_numpy() for each in both)
        )
    estimate = np.subtract(
        *(trials.estimates[each.name]["production_usd"].to_numpy() for each in both)
    )
    print(f"The year: {daily.sum():,.0f} $ simulated, {estimate.sum():,.0f} $ by screening")
    for name, control in ("with", estimate), ("without", 0 * estimate):
        found = []
        for seed in range(SAMPLINGS):
            weeks = sampling.confirming(problem.days, PlanRequest().weeks, seed)
            rows = [[problem.days.index(day) for day in week.counted] for week in weeks]
            found.append(yearly([daily[r] for r in rows], [control[r] for r in rows], control))
        held = np.mean([each.low <= daily.sum() <= each.high for each in found])
        width = np.median([each.half_width for each in found]) / daily.sum()
        print(f"{name} the control variate: holds it in {held:.1%}, at a median of ±{width:.1%}")
