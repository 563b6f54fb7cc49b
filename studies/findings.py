"""The tables of docs/results.md that rest on sampled days.

    python -m studies.findings TABLE CASE OUT

Each strategy is simulated on the same six periods, one drawn from each sixth of the year. The
screening model of `chauc plan` estimates every day, and scales the periods to a year. A killed
study goes on where it stopped.
"""

import argparse
import itertools
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import attrs
import pandas as pd

import chauc_sim as cs
from chauc_sim.analysis.paired import is_significant, mean_interval
from chauc_sim.grid.case import Case
from chauc_sim.planning import sampling
from chauc_sim.planning.objective import Objective
from chauc_sim.planning.problem import PlanRequest, planning_problem
from chauc_sim.planning.trials import Trials
from chauc_sim.scenario.built_in_strategies import BUILT_IN
from chauc_sim.study.runner import Runner
from studies.printing import figure, markdown, with_interval
from studies.texas import SCENARIO, SCENARIOS, rerated

PERIODS, DAYS_A_PERIOD = 6, 2
PAPERS_COLUMNS = {
    "Day-ahead": "day_ahead_usd",
    "Redispatch": "redispatch_usd",
    "Unserved energy": "load_shed_usd",
    "Loss of life": "depreciation_usd",
    "Total": "total_usd",
}
Rows = Iterator[dict[str, str]]
Step = tuple[cs.Strategy, cs.Strategy]
"""A baseline, and the strategy that is compared with it."""


def sampled_savings(
    file: Path, case: Case, steps: Mapping[str, Step], out: Path, workers: int | None
) -> Rows:
    """What each step avoids in a year. A significant figure is in bold."""
    strategies = list({each.name: each for step in steps.values() for each in step}.values())
    settings = {"strategies": [sensors("dlr as shipped")]}
    problem = planning_problem(file, settings, case, None, PlanRequest())
    weeks = sampling.confirming(problem.days, PERIODS, problem.scenario.seed)
    periods = [attrs.evolve(week, days=DAYS_A_PERIOD, audited=False) for week in weeks]
    trials = Trials(problem, out, Runner(problem.cases, workers))
    trials.simulate([(strategy, periods) for strategy in strategies])
    # The screening model has no forecast errors, so it cannot estimate what CHA adds.
    estimated = [each for each in strategies if each.like != "cha"]
    trials.estimate(estimated, problem.days, problem.scenario.dlr.lines)

    for name, (before, after) in steps.items():
        saving, row = trials.compared(after, before, periods, Objective(problem.years)), {"": name}
        for head, amount, unit, solver_usd in (
            ("Production cost, M$", "production_usd", 1e6, saving.solver_usd),
            ("Conductor life, M$", "conductor_life_usd", 1e6, 0.0),
            ("N-1 overload, GWh", "true_insecure_mwh", 1e3, 0.0),
        ):
            value, width = saving[amount].value, saving[amount].half_width
            significant = is_significant(value, width, solver_usd)
            row[head] = with_interval(value / unit, width / unit, significant)
        yield row


def sensors(name: str, like: str = "dlr", **dlr: object) -> cs.Strategy:
    return cs.Strategy(name, like=like, settings={"dlr": dlr})


def sensitivities(case: Case, out: Path, workers: int | None) -> Rows:
    """On the rerated grid, where unserved energy does not hide the rest.

    CHA is simulated where conductors are most exposed, and so where it has most to offer.
    """
    aar, exposed = BUILT_IN["aar"], {"cap": None, "sensors_per_line": 1}
    careless = sensors("dlr exposed", **exposed)
    steps = {
        "`aar` to `dlr`, with a cap of 1.3": (aar, sensors("dlr as shipped")),
        "With a cap of 1.1": (aar, sensors("dlr capped", cap=1.1)),
        "With no cap": (aar, sensors("dlr with no cap", cap=None)),
        "With no cap, and one sensor a line": (aar, careless),
        "From that to `cha`": (careless, sensors("cha exposed", "cha", **exposed)),
    }
    return sampled_savings(SCENARIO, rerated(case), steps, out, workers)


def rts_gmlc(case: Case, out: Path, workers: int | None) -> Rows:
    ladder = {name: BUILT_IN[name] for name in ("slr", "aar")}
    ladder |= {like: sensors(f"{like} as shipped", like) for like in ("dlr", "cha")}
    steps = {f"`{a}` to `{b}`": (ladder[a], ladder[b]) for a, b in itertools.pairwise(ladder)}
    return sampled_savings(SCENARIOS / "rts_gmlc.toml", case, steps, out, workers)


def paper(case: Case, out: Path, workers: int | None) -> Rows:
    """M$ a day. The screening model assumes `realistic`, so these are whole weeks, and no more."""
    weeks = sampling.confirming(case.calendar.days(), PERIODS, seed=0)
    limits = {"market.real_time_limits": "soft", "strategies": ["dlr", "cha"]}
    for number, name, settings in (
        ("I", "paper_case1", {"solver.gap": 0.005}),
        ("II", "paper_case2", {}),
        # Under the paper's rules only CHA heeds a line in real time. Here `dlr` does too.
        ("II with limits", "paper_case2", limits),
    ):
        given = {"case": case, "workers": workers}
        weekly = _mean_days(SCENARIOS / f"{name}.toml", weeks, out / number, settings, given) / 1e6
        for strategy in weekly.index.unique("strategy"):
            means = weekly.loc[strategy].mean()
            above = mean_interval((weekly.loc[strategy] - weekly.loc["cha"])["total_usd"])
            yield (
                {"Case": number, "Strategy": f"`{strategy}`"}
                | {head: figure(means[column], 2) for head, column in PAPERS_COLUMNS.items()}
                | {"Above CHA": "" if strategy == "cha" else with_interval(*above)}
            )


def _mean_days(
    file: Path, weeks: Sequence[sampling.Period], out: Path, settings: dict, given: dict
) -> pd.DataFrame:
    """By strategy and week."""
    days = []
    for week in weeks:
        if (folder := out / str(week.first)).exists():
            run = cs.resume(folder, **given)
        else:
            when = {"start": week.first, "days": week.days}
            run = cs.run(file, settings=settings, out=folder, **when, **given)
        days.append(run.costs.assign(week=week.first))
    by_week = pd.concat(days).groupby(["strategy", "week"], sort=False)
    return by_week[list(PAPERS_COLUMNS.values())].mean()


TABLES = {"sensitivities": sensitivities, "rts-gmlc": rts_gmlc, "paper": paper}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("case")
    parser.add_argument("out", type=Path)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    print(markdown(TABLES[given.table](cs.read_case(given.case), given.out, given.workers)))
