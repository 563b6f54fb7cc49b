"""The best set of lines: one at a time, lines in series together, and then swaps."""

from collections.abc import Callable, Iterator, Mapping

import attrs
import numpy as np

from chauc_sim.planning.costs import Outlay
from chauc_sim.support.arrays import Floats

Lines = frozenset[int]

_TRIED_A_STEP, _LONGEST_SERIES, _SWAP_ROUNDS = 5, 4, 2
_FEW_CANDIDATES = 12


@attrs.frozen(eq=False)
class Judged:
    """A set's benefit in a year, and by line, the most that adding it could then save in fuel
    and in risk."""

    benefit_usd: float
    rents_usd: Floats


@attrs.define(eq=False)
class Search:
    """`outlays` names the candidates. Every set that it has judged is kept in `tried`."""

    judge: Callable[[Lines], Judged]
    outlays: Mapping[int, Outlay]
    count: int | None = None
    budget_usd: float | None = None
    included: Lines = frozenset()
    tried: dict[Lines, Judged] = attrs.field(factory=dict, init=False)

    def best(self) -> Lines:
        self._fill(self.included)
        if len(self.outlays) <= _FEW_CANDIDATES:
            for line in self.outlays:
                if self._fits(start := self.included | {line}):
                    self._fill(start)
        for _ in range(_SWAP_ROUNDS):
            before = self._best_so_far()
            for line in sorted(before - self.included):
                self._fill(before - {line}, barred=line)
            if self._best_so_far() == before:
                break
        return self._best_so_far()

    def net_usd(self, lines: Lines) -> float:
        return self._judged(lines).benefit_usd - self.outlay(lines).usd_per_year

    def outlay(self, lines: Lines) -> Outlay:
        return sum((self.outlays[line] for line in sorted(lines)), Outlay())

    def by_size(self) -> list[Lines]:
        """The best that was seen of each size."""
        best = {len(lines): lines for lines in sorted(self.tried, key=self.net_usd)}
        return [best[size] for size in sorted(best)]

    def leaders(self) -> list[Lines]:
        """All that were seen, the best first."""
        return sorted(self.tried, key=lambda lines: (-round(self.net_usd(lines)), len(lines)))

    def _best_so_far(self) -> Lines:
        return self.leaders()[0]

    def _judged(self, lines: Lines) -> Judged:
        if lines not in self.tried:
            self.tried[lines] = self.judge(lines)
        return self.tried[lines]

    def _fill(self, lines: Lines, barred: int | None = None) -> None:
        """Add what gains most for the room that it takes, until nothing fits or pays."""
        while (more := self._next(lines, barred)) != lines:
            lines = more

    def _next(self, lines: Lines, barred: int | None) -> Lines:
        best, best_usd, base_usd = lines, 0.0, self.net_usd(lines)
        rents_usd = self._judged(lines).rents_usd
        for line in list(self._ranked(lines, rents_usd, barred))[:_TRIED_A_STEP]:
            if best_usd * self._room(frozenset([line])) > 2 * rents_usd[line]:
                continue  # twice, as two lines in series may share their rent
            more = lines | {line}
            while True:
                gain_usd = self.net_usd(more) - base_usd
                if gain_usd > best_usd * (room := self._room(more - lines)):
                    best, best_usd = more, gain_usd / room
                # Where the bottleneck has moved to: the line whose rent rose most.
                then_usd = self._judged(more).rents_usd
                behind = next(self._ranked(more, then_usd - rents_usd, barred), None)
                if behind is None or len(more - lines) == _LONGEST_SERIES:
                    break
                more |= {behind}
                hope_usd = gain_usd + then_usd[behind] - self.outlays[behind].usd_per_year
                if hope_usd <= best_usd * self._room(more - lines):
                    break
        return best

    def _ranked(self, lines: Lines, usd: Floats, barred: int | None) -> Iterator[int]:
        for line in sorted(self.outlays, key=lambda line: -usd[line]):
            if (
                usd[line] > 0
                and line not in lines
                and line != barred
                and self._fits(lines | {line})
            ):
                yield line

    def _fits(self, lines: Lines) -> bool:
        budget_usd = np.inf if self.budget_usd is None else self.budget_usd
        return len(lines) <= (self.count or np.inf) and self.outlay(lines).capital_usd <= budget_usd

    def _room(self, lines: Lines) -> float:
        """The share that they take of the count or of the budget, whichever is more."""
        of_budget = self.outlay(lines).capital_usd / self.budget_usd if self.budget_usd else 0.0
        return max(len(lines) / (self.count or len(self.outlays)), of_budget)
