"""The best set of lines, by greedy selection.

Lines in series are added together, since none of them gains alone.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping

import attrs
import numpy as np

from chauc_sim.planning.costs import Investment
from chauc_sim.support.arrays import Floats

LineSet = frozenset[int]

_TRIED_PER_STEP, _LONGEST_SERIES = 5, 4
_FEW_CANDIDATES = 12


@attrs.frozen(eq=False)
class Evaluation:
    """A set's annual benefit, and by line about the most that adding that line would save.

    That is the line's shadow prices times its added rating, plus the risk that it avoids.
    """

    benefit_usd: float
    rents_usd: Floats


@attrs.define(eq=False)
class Search:
    """`investments` names the candidates. Every set that it has evaluated is kept in `tried`."""

    evaluate: Callable[[LineSet], Evaluation]
    investments: Mapping[int, Investment]
    count: int | None = None
    budget_usd: float | None = None
    included: LineSet = frozenset()
    tried: dict[LineSet, Evaluation] = attrs.field(factory=dict, init=False)

    def best(self, *, restarts: bool = True) -> LineSet:
        """With `restarts`, a search among few candidates also begins again from each of them."""
        self._fill(self.included)
        if restarts and len(self.investments) <= _FEW_CANDIDATES:
            for line in self.investments:
                if self.fits(start := self.included | {line}):
                    self._fill(start)
        return self._best_so_far()

    def net_usd(self, lines: LineSet) -> float:
        return self._evaluated(lines).benefit_usd - self.investment(lines).usd_per_year

    def investment(self, lines: LineSet) -> Investment:
        return sum((self.investments[line] for line in sorted(lines)), Investment())

    def by_size(self) -> list[LineSet]:
        """The best that was seen of each size."""
        best = {len(lines): lines for lines in sorted(self.tried, key=self.net_usd)}
        return [best[size] for size in sorted(best)]

    def best_with(self, more: Iterable[LineSet]) -> LineSet:
        """Of those that it has seen, and some more."""
        for lines in more:
            self._evaluated(lines)
        return self._best_so_far()

    def _best_so_far(self) -> LineSet:
        return min(self.tried, key=lambda lines: (-round(self.net_usd(lines)), len(lines)))

    def _evaluated(self, lines: LineSet) -> Evaluation:
        if lines not in self.tried:
            self.tried[lines] = self.evaluate(lines)
        return self.tried[lines]

    def _fill(self, lines: LineSet) -> None:
        """Add what gains most for its share of the count or budget, until nothing fits or pays."""
        while (more := self._next(lines)) != lines:
            lines = more

    def _next(self, lines: LineSet) -> LineSet:
        best, best_usd, base_usd = lines, 0.0, self.net_usd(lines)
        rents_usd = self._evaluated(lines).rents_usd
        for line in list(self._ranked(lines, rents_usd))[:_TRIED_PER_STEP]:
            if best_usd * self._share_of_limit(frozenset([line])) > 2 * rents_usd[line]:
                continue  # twice, as two lines in series may share their rent
            more = lines | {line}
            while True:
                gain_usd = self.net_usd(more) - base_usd
                if gain_usd > best_usd * (share := self._share_of_limit(more - lines)):
                    best, best_usd = more, gain_usd / share
                # Where the bottleneck has moved to: the line whose rent rose most.
                then_usd = self._evaluated(more).rents_usd
                behind = next(self._ranked(more, then_usd - rents_usd), None)
                if behind is None or len(more - lines) == _LONGEST_SERIES:
                    break
                more |= {behind}
                bound_usd = gain_usd + then_usd[behind] - self.investments[behind].usd_per_year
                if bound_usd <= best_usd * self._share_of_limit(more - lines):
                    break
        return best

    def _ranked(self, lines: LineSet, usd: Floats) -> Iterator[int]:
        for line in sorted(self.investments, key=lambda line: -usd[line]):
            if usd[line] > 0 and line not in lines and self.fits(lines | {line}):
                yield line

    def fits(self, lines: LineSet) -> bool:
        budget_usd = np.inf if self.budget_usd is None else self.budget_usd
        return (
            len(lines) <= (self.count or np.inf)
            and self.investment(lines).capital_usd <= budget_usd
        )

    def _share_of_limit(self, lines: LineSet) -> float:
        """The share that they take of the count or of the budget, whichever is more."""
        of_budget = self.investment(lines).capital_usd / self.budget_usd if self.budget_usd else 0.0
        return max(len(lines) / (self.count or len(self.investments)), of_budget)
