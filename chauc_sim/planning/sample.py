"""Sampled hours that stand for each study year, and from those the costs of every year."""

from collections.abc import Iterator, Sequence

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis.base_case import BaseCase, base_case
from chauc_sim.analysis.benefits import by_kind
from chauc_sim.planning.hours import Rated
from chauc_sim.planning.objective import AMOUNTS
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.planning.sampling import Sampled
from chauc_sim.planning.screening_model import COSTS, Block
from chauc_sim.planning.years import Future
from chauc_sim.support.arrays import Floats
from chauc_sim.system.state import SystemState


@attrs.frozen
class Shortfall:
    """What the baseline sheds with nothing out of service, in some hours of one study year."""

    found: BaseCase
    year: int
    hours: int
    mwh_per_year: float


class Sample:
    """Each method takes a `Rated` for each block of `times`. Ratings are alike in every year.

    `load_factor` scales the load of all years, as a sensitivity does.
    """

    def __init__(
        self,
        problem: PlanningProblem,
        system: SystemState,
        times: Sequence[Sampled],
        first: Sequence[Rated],
        load_factor: float,
    ) -> None:
        self._system, self._times, self._years = system, times, problem.years
        futures = [Future(load_factor * each.load, each.fuel) for each in problem.years.futures]
        self.blocks = [
            [Block(system, t.times, rated, future) for t, rated in zip(times, first, strict=True)]
            for future in futures
        ]
        self._weights = np.array([each.weight for each in times])
        fuel = self._years.interpolation @ [future.fuel for future in futures]
        self.dearest_usd_per_mwh = problem.dearest_usd_per_mwh * fuel
        sensors_life = problem.prices.costs["sensor"].life_years
        self._year_shares = self._years.levelised(self._years.interpolation, sensors_life)

    def solve(self, rated: Sequence[Rated]) -> pd.DataFrame:
        """The costs of each year."""
        studied = [
            self._weights @ [list(b.solve(r).values()) for b, r in zip(year, rated, strict=True)]
            for year in self.blocks
        ]
        costs = pd.DataFrame(self._years.interpolation @ studied, self._years.numbers, COSTS)
        costs["depreciation_usd"] = self._loss_of_life_usd(rated)
        costs["total_usd"] += costs["depreciation_usd"]
        return as_amounts(costs, pd.Series(self.dearest_usd_per_mwh, costs.index))

    def spared_mwh(self, then: Sequence[Rated]) -> Floats:
        """By line and in a typical year, the N-1 overload that other ratings would not allow."""
        parts = [share * block.spared_mwh(then[n]) for share, n, block in self._shares()]
        return np.asarray(np.sum(parts, axis=0))

    def rents_usd(self, now: Sequence[Rated], then: Sequence[Rated]) -> Floats:
        """As a block's, in a typical year."""
        parts = [share * block.rents_usd(now[n], then[n]) for share, n, block in self._shares()]
        return np.asarray(np.sum(parts, axis=0))

    def shortfall(self) -> Shortfall | None:
        """Of the last solution, in the first study year that has one."""
        voll = self._system.scenario.market.lost_load_usd_per_mwh
        hours = [time for each in self._times for time in each.times]
        for year, blocks in zip(self._years.study_years, self.blocks, strict=True):
            shed, limits = zip(*(block.shed_with_nothing_out() for block in blocks), strict=True)
            if mwh := float(self._weights @ [each["shed_mwh"].sum() for each in shed]):
                days = len({time.date() for time in hours})
                found = base_case(pd.concat(shed), pd.concat(limits), voll, days)
                return Shortfall(found, year, len(hours), mwh)
        return None

    def _shares(self) -> Iterator[tuple[float, int, Block]]:
        for share, blocks in zip(self._year_shares, self.blocks, strict=True):
            for n, block in enumerate(blocks):
                yield share * self._weights[n], n, block

    def _loss_of_life_usd(self, rated: Sequence[Rated]) -> Floats:
        """By year. A hot hour takes far less from a conductor that has annealed already.

        So the LoTS at the end of each year is found from all the exposure up to then. A conductor
        that reaches the end of its life is replaced, and goes through the same years again.
        """
        so_far = np.cumsum(np.pad(self._years.interpolation, ((1, 0), (0, 0))), axis=0)
        lots_pct = np.tile(self._system.conductors.lots_pct, (len(so_far), 1))
        for years_like_it, blocks in zip(so_far.T, self.blocks, strict=True):
            for block, weight, each in zip(blocks, self._weights, rated, strict=True):
                lots_pct = block.annealed(each, lots_pct, weight * years_like_it)
        lines = np.flatnonzero(lots_pct[-1] > lots_pct[0])
        depreciation = rated[-1].loss_of_life.depreciation
        replacement_usd = (depreciation.replacement_usd * rated[-1].hottest_share)[lines]
        depreciation = attrs.evolve(depreciation, replacement_usd=replacement_usd)
        usd = depreciation.cost_usd(lots_pct[:-1, lines], lots_pct[1:, lines])
        if self._system.scenario.conductor.at_end_of_life == "replace":
            life_years = 1 + (lots_pct[1:, lines] < depreciation.end_of_life_pct).sum(axis=0)
            usd = np.take_along_axis(usd, np.arange(len(usd))[:, None] % life_years, axis=0)
        return np.asarray(usd.sum(axis=1))


def as_amounts(
    costs: pd.DataFrame, dearest_usd_per_mwh: "float | pd.Series[float]"
) -> pd.DataFrame:
    """The screening model's costs by kind. No outage has paid for any of its expected cost."""
    costs = costs.assign(unpaid_contingency_usd=costs["expected_contingency_usd"])
    return by_kind(costs, dearest_usd_per_mwh)[AMOUNTS]
