"""The sampled hours, on which any option can be tried against ambient-adjusted ratings."""

from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

from chauc_sim.planning.hours import Observer, Rated, context_of, rated
from chauc_sim.planning.options import Option
from chauc_sim.planning.question import BASELINE, Question
from chauc_sim.planning.sampling import Sampled
from chauc_sim.planning.screening_model import Block, Outcome, Sample
from chauc_sim.planning.search import Judged, Lines, Search
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy

Times = Sequence[Sampled]


def with_sections_on(scenario: Scenario, lines: Collection[str], **world: Any) -> Scenario:
    """Of the lines that it would cut, only some, since drawing their wind is slow."""
    cut = world.pop("section_lines", scenario.world.section_lines)
    kept = tuple(line for line in lines if cut is None or line in cut)
    changed = attrs.evolve(scenario.world, **world)
    changed = attrs.evolve(changed, section_lines=kept if changed.section_km else None)
    return attrs.evolve(scenario, world=changed)


class Evaluator:
    """`lines` are those whose sections it draws. Another bench of the same hours may lend its
    programs, and `world` changes the settings of that table."""

    def __init__(
        self,
        question: Question,
        times: Times,
        lines: Collection[str],
        like: "Evaluator | None" = None,
        **world: Any,
    ) -> None:
        self.question, self._times, self._lines, self._world = question, times, lines, world
        context = context_of(question.case, self._scenario(BASELINE))
        observer = Observer(context)
        self._hours = [observer.hours(block.times) for block in times]
        self.usual = [rated(context, hours) for hours in self._hours]
        self.sample: Sample = like.sample if like else self._sample(BASELINE, self.usual)
        self._baseline = self.sample.solve(self.usual)

    def in_another_world(self, lines: Collection[str], **world: Any) -> "Evaluator":
        return Evaluator(self.question, self._times, lines, self, **world)

    def rated(self, strategy: Strategy) -> list[Rated]:
        context = context_of(self.question.case, self._scenario(strategy))
        return [rated(context, hours) for hours in self._hours]

    def saving(self, strategy: Strategy) -> Outcome:
        """In a year. One with events of its own may dispatch other assets, in its own programs."""
        limits = self.rated(strategy)
        sample = self._sample(strategy, limits) if strategy.events else self.sample
        return self._baseline - sample.solve(limits)

    def net_usd(self, option: Option) -> float:
        benefit_usd = self.saving(option.strategy).with_risk_usd(self.question.insecure_usd_per_mwh)
        return benefit_usd - option.outlay.usd_per_year

    def search(
        self,
        build: Callable[[list[str]], Option],
        candidates: list[str],
        include: Collection[str] = (),
    ) -> tuple[Search, Mapping[Lines, Outcome]]:
        """For the lines on which to build something. It fills in each set's saving as it goes."""
        question, grid = self.question, self.question.grid
        everywhere, savings = self.rated(build(candidates).strategy), dict[Lines, Outcome]()

        def judge(lines: Lines) -> Judged:
            chosen = np.isin(np.arange(len(grid.lines)), list(lines))
            now = [new.where(chosen, old) for new, old in zip(everywhere, self.usual, strict=True)]
            savings[lines] = self._baseline - self.sample.solve(now)
            benefit_usd = savings[lines].with_risk_usd(question.insecure_usd_per_mwh)
            risk_usd = question.insecure_usd_per_mwh * self.sample.spared_mwh(everywhere)
            return Judged(benefit_usd, self.sample.rents_usd(now, everywhere) + risk_usd)

        outlays = {grid.index("line", line): build([line]).outlay for line in candidates}
        included, wishes = frozenset(grid.indices("line", include).tolist()), question.wishes
        return Search(judge, outlays, wishes.count, wishes.budget_usd, included), savings

    def _scenario(self, strategy: Strategy) -> Scenario:
        return with_sections_on(self.question.with_only(strategy), self._lines, **self._world)

    def _sample(self, strategy: Strategy, limits: list[Rated]) -> Sample:
        context = context_of(self.question.case, self._scenario(strategy))
        pairs = zip(self._times, limits, strict=True)
        blocks = [Block(context, each.times, first) for each, first in pairs]
        return Sample(blocks, [each.weight for each in self._times], context.conductors.lots_pct)
