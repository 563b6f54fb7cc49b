"""The last choice of lines, sensors and margin, among those that the screening found close.

Its few hundred hours cannot tell those apart, since insecure flow and lost load fall in rare
ones. So all of them are estimated for every day, and the best are simulated where it matters.
"""

from datetime import date
from typing import NamedTuple

import attrs
import pandas as pd

from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.planning import options
from chauc_sim.planning.options import Option, Sensing
from chauc_sim.planning.question import BASELINE
from chauc_sim.planning.sampling import Stretch
from chauc_sim.planning.screening import Screened, sensings
from chauc_sim.planning.trials import Trials

_WAYS_SIMULATED, _DAYS_SIMULATED = 4, 5


class Way(NamedTuple):
    lines: tuple[str, ...]
    how: Sensing


def tuned(trials: Trials, screened: Screened, best: Option, days: list[date]) -> Way:
    """`days` are not those that give the saving, so that choosing does not flatter it."""
    ways, with_risk_usd = _ways(screened, best), trials.with_risk_usd
    if len(ways) < 2:
        return next(iter(ways), Way(best.lines, screened.sensing))

    strategies = [BASELINE, *(option.strategy for option in ways.values())]
    trials.estimate(strategies, days, {line for way in ways for line in way.lines})
    quick_usd = {way: with_risk_usd(trials.quick[option.name]) for way, option in ways.items()}
    unworn_usd = {
        way: DAYS_PER_YEAR * quick_usd[way].mean() + option.outlay.usd_per_year
        for way, option in ways.items()
    }
    estimated_usd = {
        way: unworn_usd[way] - screened.evaluator.saving(option.strategy).depreciation_usd
        for way, option in ways.items()
    }
    leaders = sorted(ways, key=lambda way: round(estimated_usd[way]))[:_WAYS_SIMULATED]

    stake_usd = (with_risk_usd(trials.quick[BASELINE.name]) - quick_usd[leaders[0]]).abs()
    telling, weight = telling_days(stake_usd)
    stretches = [Stretch(day, 1, warm_up_days=0, audited=False) for day in telling]
    trials.simulate([(ways[way].strategy, stretches) for way in leaders])

    def corrected_usd(way: Way) -> int:
        simulated_usd = with_risk_usd(trials.costs(ways[way].strategy, stretches)).sum()
        missed_usd = simulated_usd - quick_usd[way].reindex(telling).sum()
        return round(float(unworn_usd[way] + weight * missed_usd))

    return min(leaders, key=corrected_usd)


def telling_days(stake_usd: "pd.Series[float]") -> tuple[list[date], float]:
    """The days with most at stake, and how many times their stake a year holds."""
    most_usd = stake_usd.nlargest(_DAYS_SIMULATED)
    share = stake_usd.mean() / most_usd.mean() if most_usd.any() else 1.0
    return sorted(most_usd.index), float(share * DAYS_PER_YEAR / len(most_usd))


def _ways(screened: Screened, best: Option) -> dict[Way, Option]:
    """The best lines in each way of equipping them, and the runners-up. Each has its own name."""
    question = screened.evaluator.question
    ways = [Way(best.lines, how) for how in sensings(screened.evaluator, list(best.lines))]
    ways += [Way(option.lines, screened.sensing) for option in screened.runners_up]
    built = {way: options.sensors(question, *way) for way in ways}
    return {
        way: attrs.evolve(option, strategy=attrs.evolve(option.strategy, name=f"{option.name} {n}"))
        for n, (way, option) in enumerate(built.items(), start=1)
        if question.affords(option.outlay)
    }
