"""Evaluating options against ambient-adjusted ratings, by the screening model on sampled hours."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from chauc_sim.planning.hours import Observer, Rated, known_system, rated
from chauc_sim.planning.options import Option
from chauc_sim.planning.problem import BASELINE, PlanningProblem
from chauc_sim.planning.sampling import Sampled
from chauc_sim.planning.screening_model import Block, Outcome, Sample
from chauc_sim.planning.search import Evaluation, LineSet, Search
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy

Times = Sequence[Sampled]


def with_sections_on(scenario: Scenario, lines: Collection[str], **world: Any) -> Scenario:
    """Keep sections only on some lines, since drawing their local wind is slow."""
    cut = world.pop("section_lines", scenario.world.section_lines)
    kept = tuple(line for line in lines if cut is None or line in cut)
    changed = attrs.evolve(scenario.world, **world)
    changed = attrs.evolve(changed, section_lines=kept if changed.section_km else None)
    return attrs.evolve(scenario, world=changed)


class Evaluator:
    """`lines` are those that keep their sections, and `world` overrides settings of that table.

    It reuses the linear programs of `like`, an evaluator of the same hours.
    """

    def __init__(
        self,
        problem: PlanningProblem,
        times: Times,
        lines: Collection[str],
        like: "Evaluator | None" = None,
        **world: Any,
    ) -> None:
        self.problem, self._times, self._lines, self._world = problem, times, lines, world
        context = known_system(problem.case, self._scenario(BASELINE))
        observer = Observer(context)
        self._hours = [observer.hours(block.times) for block in times]
        self.usual = [rated(context, hours) for hours in self._hours]
        self.sample: Sample = like.sample if like else self._sample(BASELINE, self.usual)
        self._baseline = self.sample.solve(self.usual)

    def with_world(self, lines: Collection[str], **world: Any) -> "Evaluator":
        return Evaluator(self.problem, self._times, lines, self, **world)

    def rated(self, strategy: Strategy) -> list[Rated]:
        context = known_system(self.problem.case, self._scenario(strategy))
        return [rated(context, hours) for hours in self._hours]

    def saving(self, strategy: Strategy) -> Outcome:
        """The annual saving. A strategy with events may add assets, so it gets its own programs."""
        limits = self.rated(strategy)
        sample = self._sample(strategy, limits) if strategy.events else self.sample
        return self._baseline - sample.solve(limits)

    def net_usd(self, option: Option) -> float:
        benefit_usd = self.saving(option.strategy).with_risk_usd(self.problem.insecure_usd_per_mwh)
        return benefit_usd - option.investment.usd_per_year

    def search(
        self,
        build: Callable[[list[str]], Option],
        candidates: list[str],
        include: Collection[str] = (),
    ) -> tuple[Search, Mapping[LineSet, Outcome]]:
        """A search for the lines to build on, and each set's saving, filled in as it is tried."""
        problem, grid = self.problem, self.problem.grid
        everywhere, savings = self.rated(build(candidates).strategy), dict[LineSet, Outcome]()

        def evaluate(lines: LineSet) -> Evaluation:
            chosen = np.isin(np.arange(len(grid.lines)), list(lines))
            now = [new.where(chosen, old) for new, old in zip(everywhere, self.usual, strict=True)]
            savings[lines] = self._baseline - self.sample.solve(now)
            benefit_usd = savings[lines].with_risk_usd(problem.insecure_usd_per_mwh)
            penalty_usd = problem.insecure_usd_per_mwh * self.sample.spared_mwh(everywhere)
            return Evaluation(benefit_usd, self.sample.rents_usd(now, everywhere) + penalty_usd)

        investments = {grid.index("line", line): build([line]).investment for line in candidates}
        included, request = frozenset(grid.indices("line", include).tolist()), problem.request
        return Search(evaluate, investments, request.count, request.budget_usd, included), savings

    def _scenario(self, strategy: Strategy) -> Scenario:
        return with_sections_on(self.problem.with_only(strategy), self._lines, **self._world)

    def _sample(self, strategy: Strategy, limits: list[Rated]) -> Sample:
        context = known_system(self.problem.case, self._scenario(strategy))
        pairs = zip(self._times, limits, strict=True)
        blocks = [Block(context, each.times, first) for each, first in pairs]
        return Sample(blocks, [each.weight for each in self._times], context.conductors.lots_pct)
