"""Confirming the best few options by full simulation, and carrying the result through the years."""

from collections.abc import Callable

import attrs
import pandas as pd

from chauc_sim.analysis.base_case import BaseCase
from chauc_sim.planning import options, sampling
from chauc_sim.planning.objective import PARTS, Objective
from chauc_sim.planning.options import Option
from chauc_sim.planning.problem import BASELINE, PlanningProblem
from chauc_sim.planning.sampling import Period
from chauc_sim.planning.screening import Screened
from chauc_sim.planning.trials import Comparison, Trials


@attrs.frozen(eq=False)
class Confirmed:
    """`cha` is what conductor-health-aware commitment (CHA) adds to the sensors' saving."""

    problem: PlanningProblem
    objective: Objective
    savings: dict[Option, Comparison] = attrs.field(factory=dict)
    cha: Comparison | None = None
    base_case: BaseCase | None = None


def finalists(screened: Screened) -> list[Option]:
    """The sensors; the best other option, if it seems to pay; and all the user's own."""
    net_usd = {
        option: screened.objective.net_usd(saving, option.investment)
        for option, saving in screened.savings.items()
        if option.kind not in ("sensors", "own") and screened.problem.affords(option.investment)
    }
    best = sorted((o for o in net_usd if net_usd[o] > 0), key=lambda o: -net_usd[o])[:1]
    own = [option for option in screened.savings if option.kind == "own"]
    return [*filter(None, [screened.sensors]), *best, *own]


def confirm(
    trials: Trials, screened: Screened, weeks: list[Period], tell: Callable[[str], None]
) -> Confirmed:
    """On some weeks that the screening did not use, or else on every day.

    The best other option is compared with the sensors on the first two days of each week, and CHA
    on those of three weeks.
    """
    problem, sensors, chosen = trials.problem, screened.sensors, finalists(screened)
    whole = problem.request.whole_year
    # What relieves the same lines differs from the sensors far less than from the baseline, so
    # fewer days tell that difference. A user's strategy may be unlike both.
    some = weeks if whole else sampling.first_days(weeks)
    alike = [o for o in chosen[1:] if sensors and some != weeks and o.kind != "own"]
    wanted = [(BASELINE, weeks), *((o.strategy, some if o in alike else weeks) for o in chosen)]
    estimated = [strategy for strategy, _ in wanted]
    # CHA's days take several times as long, and its result bears on no choice.
    few = some if whole else sampling.spread(some, sampling.FEWEST_PERIODS)
    if sensors:
        wanted.append((cha := options.with_cha(problem, sensors).strategy, few))
    days = f"all {len(problem.days)} days" if whole else f"{len(weeks)} periods of days"
    tell(f"Simulating {', '.join(strategy.name for strategy, _ in wanted)} on {days}")
    trials.simulate(wanted)
    if not whole:
        tell(f"Estimating all {len(problem.days)} days, to scale those to a year")
        trials.estimate(estimated, problem.days, [line for o in chosen for line in o.lines])

    base_case, objective = trials.base_case(BASELINE, weeks), screened.objective
    if not base_case.adequate:
        objective = attrs.evolve(objective, counts_reliability=False)
    savings = {
        o: trials.compared(o.strategy, BASELINE, weeks, objective) for o in chosen if o not in alike
    }
    if not sensors:
        return Confirmed(problem, objective, savings, None, base_case)
    for option in alike:
        more = trials.compared(option.strategy, sensors.strategy, some, objective)
        savings[option] = savings[sensors] + more
    with_cha = trials.compared(cha, sensors.strategy, few, objective)
    return Confirmed(problem, objective, savings, with_cha, base_case)


def through_the_years(
    simulated: Comparison, estimated: pd.DataFrame, baseline: pd.DataFrame
) -> pd.DataFrame:
    """A simulated first year's saving, which then changes as the screening estimate does.

    Loss of life falls in the same proportion as the estimate's does for the option and the baseline
    together. A difference would not do, since it could be larger than all that was simulated.
    """
    by_year = estimated - estimated.iloc[0] + simulated.saving
    both_usd = 2 * baseline["conductor_life_usd"] - estimated["conductor_life_usd"]
    share = both_usd / both_usd.iloc[0] if both_usd.iloc[0] > 0 else 1.0
    by_year["conductor_life_usd"] = simulated.saving["conductor_life_usd"] * share
    return by_year.assign(total_usd=by_year[PARTS].sum(axis=1))
