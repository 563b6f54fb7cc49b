"""Evaluating options against ambient-adjusted ratings, by the screening model on sampled hours."""

import copy
from collections.abc import Callable, Collection, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.planning.hours import Observer, Rated, known_system, rated
from chauc_sim.planning.objective import Objective
from chauc_sim.planning.options import Option
from chauc_sim.planning.problem import BASELINE, PlanningProblem
from chauc_sim.planning.sample import Sample
from chauc_sim.planning.sampling import Sampled
from chauc_sim.planning.search import Evaluation, LineSet, Search
from chauc_sim.scenario.events import DlrSwitch, LineDerating, PolicyChange, Reconductor, SensorLoss
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.support.arrays import Floats
from chauc_sim.support.layers import dotted
from chauc_sim.system.state import SystemState

Times = Sequence[Sampled]

_OF_RATINGS = Reconductor, DlrSwitch, SensorLoss, LineDerating, PolicyChange
_RATING_SETTINGS = "dlr.", "real_time.margin", "real_time.sensor"


def with_sections_on(scenario: Scenario, lines: Collection[str], **world: Any) -> Scenario:
    """Keep sections only on some lines, since drawing their local wind is slow."""
    cut = world.pop("section_lines", scenario.world.section_lines)
    kept = tuple(line for line in lines if cut is None or line in cut)
    changed = attrs.evolve(scenario.world, **world)
    changed = attrs.evolve(changed, section_lines=kept if changed.section_km else None)
    return attrs.evolve(scenario, world=changed)


def changes_only_ratings(strategy: Strategy) -> bool:
    """If so, it can be solved in the baseline's linear programs."""
    return all(isinstance(event, _OF_RATINGS) for event in strategy.events) and all(
        key.startswith(_RATING_SETTINGS) and not key.endswith("_usd_per_mwh")
        for key in dotted(strategy.settings)
    )


class Evaluator:
    """`lines` are those that keep their sections, and `world` overrides settings of that table.

    It reuses the linear programs of `like`, an evaluator of the same hours.

    Attributes:
        usual: The baseline's ratings.
        baseline: Its costs by year.
        shortfall: What it sheds with nothing out of service, if anything.
    """

    def __init__(
        self,
        problem: PlanningProblem,
        times: Times,
        lines: Collection[str],
        like: "Evaluator | None" = None,
        **world: Any,
    ) -> None:
        self.problem, self.times, self._lines, self._world = problem, times, lines, world
        self._load_factor = 1.0
        system = self._system(BASELINE)
        observer = Observer(system)
        self._hours = [observer.hours(block.times) for block in times]
        self.usual = [rated(system, hours) for hours in self._hours]
        self._solve_baseline(like.sample if like else self._sample(BASELINE, self.usual))

    def with_world(self, lines: Collection[str], **world: Any) -> "Evaluator":
        return Evaluator(self.problem, self.times, lines, self, **world)

    def with_load(self, factor: float) -> "Evaluator":
        """In the same weather, with more or less load in every year."""
        other = copy.copy(self)
        other._load_factor = factor
        other._solve_baseline(other._sample(BASELINE, self.usual))
        return other

    @property
    def objective(self) -> Objective:
        """Reliability counts only against a base case that serves its load."""
        price = self.problem.request.overload_usd_per_mwh
        return Objective(self.problem.years, self.shortfall is None, price)

    def rated(self, strategy: Strategy) -> list[Rated]:
        system = self._system(strategy)
        return [rated(system, hours) for hours in self._hours]

    def saving(self, strategy: Strategy) -> pd.DataFrame:
        """By year."""
        limits = self.rated(strategy)
        sample = self.sample if changes_only_ratings(strategy) else self._sample(strategy, limits)
        return self.baseline - sample.solve(limits)

    def most_gain_usd(self, objective: Objective, rents_usd: Floats, spared_mwh: Floats) -> Floats:
        """By line, about the most that some rents and some spared N-1 overload are worth.

        A shadow price that a penalty sets is no measure of money, so it is scaled down to the
        dearest unit's. The same goes for VOLL, where reliability does not count.
        """
        scenario, dearest = self.problem.scenario, self.problem.dearest_usd_per_mwh
        of_voll = dearest / scenario.market.lost_load_usd_per_mwh
        of_penalty = min(dearest / scenario.security.insecure_usd_per_mwh, 1)
        shares = np.array([1, 1 if objective.counts_reliability else of_voll, of_penalty])
        overload_mwh = max(self.baseline["true_insecure_mwh"].sum(), 1e-9)
        usd_per_mwh = objective.risk_usd(self.baseline).sum() / overload_mwh
        return np.asarray(shares @ rents_usd + usd_per_mwh * spared_mwh)

    def _solve_baseline(self, sample: Sample) -> None:
        self.sample, self.baseline = sample, sample.solve(self.usual)
        self.shortfall = sample.shortfall()

    def _system(self, strategy: Strategy) -> SystemState:
        scenario = with_sections_on(self.problem.with_only(strategy), self._lines, **self._world)
        return known_system(self.problem.case, scenario)

    def _sample(self, strategy: Strategy, limits: list[Rated]) -> Sample:
        return Sample(self.problem, self._system(strategy), self.times, limits, self._load_factor)


class LineSets:
    """One kind of option on sets of some candidates. A set is solved once, for any objective."""

    def __init__(
        self, evaluator: Evaluator, build: Callable[[list[str]], Option], candidates: list[str]
    ) -> None:
        self._evaluator, self._build = evaluator, build
        self._ids = {evaluator.problem.grid.index("line", line): line for line in candidates}
        self._investments = {n: build([line]).investment for n, line in self._ids.items()}
        everywhere = build(candidates)
        self._everywhere, self._whole = evaluator.rated(everywhere.strategy), everywhere.investment
        self.savings: dict[LineSet, pd.DataFrame] = {}
        self._bounds: dict[LineSet, tuple[Floats, Floats]] = {}

    def option(self, lines: LineSet) -> Option:
        return self._build([line for n, line in self._ids.items() if n in lines])

    def search(self, objective: Objective, include: Collection[str] = ()) -> Search:
        def evaluate(lines: LineSet) -> Evaluation:
            benefit_usd = objective.benefit_usd(self._saving(lines))
            gain_usd = self._evaluator.most_gain_usd(objective, *self._bounds[lines])
            return Evaluation(objective.levelised(benefit_usd, self._whole), gain_usd)

        problem = self._evaluator.problem
        included = frozenset(problem.grid.indices("line", include).tolist())
        limits = problem.request.count, problem.request.budget_usd
        return Search(evaluate, self._investments, *limits, included)

    def try_the_safest(self, lines: LineSet) -> None:
        """Also solve a set with the line that avoids most N-1 overload for its cost."""
        spared_mwh, costs = self._bounds[lines][1], self._investments
        line = max(costs, key=lambda n: spared_mwh[n] / max(costs[n].usd_per_year, 1))
        if spared_mwh[line] > 0:
            self._saving(lines | {line})

    def _saving(self, lines: LineSet) -> pd.DataFrame:
        if lines not in self.savings:
            evaluator, then = self._evaluator, self._everywhere
            chosen = np.isin(np.arange(len(evaluator.problem.grid.lines)), list(lines))
            now = [new.where(chosen, old) for new, old in zip(then, evaluator.usual, strict=True)]
            sample = evaluator.sample
            self.savings[lines] = evaluator.baseline - sample.solve(now)
            self._bounds[lines] = sample.rents_usd(now, then), sample.spared_mwh(then)
        return self.savings[lines]
