"""The tables of docs/results.md: python -m studies.findings TABLE CASE OUT

Each strategy is simulated on the same six periods, one drawn from each sixth of the year. The
screening model of `chauc plan` estimates every day, and scales the periods to a year. Tables that
are given one OUT share what they simulate, and a killed study goes on where it stopped.
"""

import argparse
import itertools
from pathlib import Path

import attrs
import pandas as pd
from scipy import stats

import chauc_sim as cs
from chauc_sim.analysis.paired import is_significant
from chauc_sim.planning import sampling
from chauc_sim.planning.objective import Objective
from chauc_sim.planning.problem import PlanRequest, planning_problem
from chauc_sim.planning.trials import Trials
from chauc_sim.scenario.built_in_strategies import BUILT_IN
from chauc_sim.study.runner import Runner

SCENARIOS = Path(__file__).parents[1] / "scenarios"
PERIODS, DAYS_A_PERIOD = 6, 2
PLACEHOLDERS, LIKE_THEIR_NEIGHBOURS_MW = {str(n) for n in range(246, 256)}, 1207.0
PAPERS_COLUMNS = ["day_ahead_usd", "redispatch_usd", "load_shed_usd", "depreciation_usd"]
PAPERS_COLUMNS += ["total_usd", "gap_usd"]
SLR, AAR = BUILT_IN["slr"], BUILT_IN["aar"]


def sensed(name, **dlr):
    """Dynamic ratings with some settings of their own, and CHA with the same."""
    return [
        cs.Strategy(f"{like}{name}", like=like, settings={"dlr": dlr}) for like in ("dlr", "cha")
    ]


class World:
    """One grid and weather, and the strategies that meet it."""

    def __init__(self, file, case, given, **world):
        self.dlr, self.cha = sensed(" as shipped")
        settings = {"strategies": [self.dlr], "world": world}
        problem = planning_problem(SCENARIOS / file, settings, case, None, PlanRequest())
        self.trials = Trials(problem, given.out, Runner(problem.cases, given.workers))
        weeks = sampling.confirming(problem.days, PERIODS, problem.scenario.seed)
        self.periods = [attrs.evolve(week, days=DAYS_A_PERIOD) for week in weeks]

    def simulate(self, *strategies):
        self.trials.simulate([(strategy, self.periods) for strategy in strategies])
        # The screening model has no forecast errors, so it cannot estimate what CHA adds.
        estimated = [each for each in strategies if each.like != "cha"]
        self.trials.estimate(
            estimated, (problem := self.trials.problem).days, problem.scenario.dlr.lines
        )

    def mean_day(self, strategy):
        day = self.trials.costs(strategy, self.periods).mean(numeric_only=True)
        return day[["total_usd", "load_shed_usd", "depreciation_usd", "true_insecure_mwh"]]

    def step(self, before, after):
        """A year's saving, also as a share of what `aar` costs."""
        objective = Objective(self.trials.problem.years)
        saving = self.trials.compared(after, before, self.periods, objective)
        total, production = saving["total_usd"], saving["production_usd"]
        loss_of_life, overload = saving["conductor_life_usd"], saving["true_insecure_mwh"]
        dearer = (
            self.trials.costs(before, [each])["total_usd"].sum()
            > self.trials.costs(after, [each])["total_usd"].sum()
            for each in self.periods
        )
        return {
            "periods_cheaper": sum(dearer),
            "saving_musd": total.value / 1e6,
            "low": total.low / 1e6,
            "high": total.high / 1e6,
            "production_musd": production.value / 1e6,
            "production_pm": production.half_width / 1e6,
            "share_pct": 100 * total.value / self.yearly_usd(),
            "solver_musd": saving.solver_usd / 1e6,
            "significant": is_significant(total.value, total.half_width, saving.solver_usd),
            "more_loss_of_life_musd": -loss_of_life.value / 1e6,
            "loss_of_life_pm": loss_of_life.half_width / 1e6,
            "more_n1_overload_gwh": -overload.value / 1e3,
            "n1_overload_pm": overload.half_width / 1e3,
        }

    def yearly_usd(self):
        """What `aar` costs: the screening estimate of a year, corrected by the simulated days."""
        simulated, quick = self.trials.costs(AAR, self.periods), self.trials.estimates["aar"]
        ratio = simulated["total_usd"].sum() / quick["total_usd"][simulated["day"]].sum()
        return ratio * 365 * quick["total_usd"].mean()


def ladder(file, case, given):
    world = World(file, case, given)
    strategies = {"SLR": SLR, "AAR": AAR, "DLR": world.dlr, "CHA": world.cha}
    world.simulate(*strategies.values())
    print("Lines:", *world.trials.problem.scenario.dlr.lines)
    print("Periods:", *(period.first for period in world.periods))
    print(f"AAR's year: {world.yearly_usd() / 1e6:,.0f} M$")
    print(pd.DataFrame({name: world.mean_day(s) for name, s in strategies.items()}).T.round())
    for before, after in itertools.pairwise(strategies):
        yield f"{before} to {after}", world.step(strategies[before], strategies[after])


def objections(case, given):
    """CHA is simulated where conductors are most exposed."""

    def world(case=case, **settings):
        return World("tx123bt.toml", case, given, **settings)

    shipped, stronger = world(), world(uprated(case))
    windy, still = world(wind_locality=0.0), world(wind_locality=1.0)
    tried = {
        "no cap": (shipped, sensed(" with no cap", cap=None)[:1]),
        "cap of 1.1": (shipped, sensed(" capped", cap=1.1)[:1]),
        "one sensor": (shipped, sensed(" with one", sensors_per_line=1)),
        "all sensed": (shipped, sensed(" with all", sensors_per_line="all")[:1]),
        "1,207 MW": (stronger, [stronger.dlr]),
        "open country": (windy, [windy.dlr]),
        "sheltered": (still, [still.dlr, still.cha]),
    }
    for each in shipped, stronger, windy, still:
        each.simulate(AAR, *(s for where, own in tried.values() if where is each for s in own))
    for name, (where, own) in tried.items():
        for before, after in itertools.pairwise([AAR, *own]):
            yield f"{name}: {after.like}", where.step(before, after)


def uprated(case):
    lines = [
        attrs.evolve(line, static_rating_mw=LIKE_THEIR_NEIGHBOURS_MW)
        if line.id in PLACEHOLDERS
        else line
        for line in case.grid.lines
    ]
    return attrs.evolve(case, grid=attrs.evolve(case.grid, lines=tuple(lines)))


def paper(case, given):
    """The screening model assumes `realistic`, so these are simulated alone, as whole weeks."""
    weeks = sampling.confirming(case.calendar.days(), PERIODS, seed=0)
    for name, settings in ("paper_case1", {"solver.gap": 0.005}), ("paper_case2", {}):
        days = []
        for week in weeks:
            out = given.out / name / str(week.first)
            if out.exists():
                run = cs.resume(out, case=case, workers=given.workers)
            else:
                which = {"case": case, "start": week.first, "days": week.days, "settings": settings}
                run = cs.run(SCENARIOS / f"{name}.toml", out=out, workers=given.workers, **which)
            days.append(run.costs.assign(week=week.first))
        weekly = pd.concat(days).groupby(["strategy", "week"], sort=False)[PAPERS_COLUMNS].mean()
        weekly /= 1e6
        for strategy in weekly.index.unique("strategy"):
            dearer = (weekly.loc[strategy] - weekly.loc["cha"])["total_usd"]
            half_width = stats.t.ppf(0.975, len(dearer) - 1) * dearer.sem()
            above = {"above_cha": dearer.mean(), "above_cha_pm": half_width}
            yield f"{name}: {strategy}", weekly.loc[strategy].mean().to_dict() | above


TABLES = {
    "paper": paper,
    "texas": lambda case, given: ladder("tx123bt.toml", case, given),
    "objections": objections,
    "rts-gmlc": lambda case, given: ladder("rts_gmlc.toml", case, given),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("case")
    parser.add_argument("out", type=Path)
    parser.add_argument("--workers", type=int)
    given = parser.parse_args()
    rows = dict(TABLES[given.table](cs.read_case(given.case), given))
    print(pd.DataFrame(rows).T.to_string(float_format="{:,.2f}".format))
