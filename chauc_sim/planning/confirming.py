"""The best few options, by full simulation on days that the screening did not use."""

from collections.abc import Callable

import attrs

from chauc_sim.planning import options, sampling
from chauc_sim.planning.options import Option, Sensing
from chauc_sim.planning.question import BASELINE
from chauc_sim.planning.sampling import FEWEST_STRETCHES, Stretch
from chauc_sim.planning.screening import Screened
from chauc_sim.planning.trials import Comparison, Trials
from chauc_sim.planning.tuning import tuned


@attrs.frozen(eq=False)
class Confirmed:
    """`cha` is what it adds to the sensors, on some of the weeks."""

    sensors: Option | None
    sensing: Sensing
    savings: dict[Option, Comparison]
    cha: Comparison | None


def confirm(
    trials: Trials, screened: Screened, weeks: list[Stretch], tell: Callable[[str], None]
) -> Confirmed:
    question, sensed, how = trials.question, screened.sensors, screened.sensing
    if sensed:
        tell("Choosing among the best sets of lines, their sensors, and the real-time margin")
        lines, how = tuned(trials, screened, sensed, sampling.unused(question.days, weeks))
        sensed = options.sensors(question, lines, how)
    finalists = [*filter(None, [sensed]), *_rivals(screened)]
    if not finalists:
        return Confirmed(None, how, {}, None)

    strategies = [BASELINE, *(option.strategy for option in finalists)]
    wanted = [(strategy, weeks) for strategy in strategies]
    if sensed:  # it takes over twice as long, and so has half the weeks
        some = weeks[::2] if len(weeks) >= 2 * FEWEST_STRETCHES else weeks
        wanted.append((cha := options.with_cha(question, sensed).strategy, some))
    tell(f"Simulating {', '.join(s.name for s, _ in wanted)} on {len(weeks)} stretches of days")
    trials.simulate(wanted)
    tell(f"Estimating all {len(question.days)} days, to scale those to a year")
    trials.estimate(
        strategies, question.days, [line for option in finalists for line in option.lines]
    )
    savings = {option: trials.compared(option.strategy, BASELINE, weeks) for option in finalists}
    added = trials.compared(cha, sensed.strategy, some) if sensed else None
    return Confirmed(sensed, how, savings, added)


def _rivals(screened: Screened) -> list[Option]:
    """The best other option if it seems to pay, and all the user's, which the estimate may miss."""
    question, price = screened.bench.question, screened.bench.question.insecure_usd_per_mwh
    net_usd = {
        option: saving.with_risk_usd(price) - option.outlay.usd_per_year
        for option, saving in screened.savings.items()
        if option.kind not in ("sensors", "own") and question.affords(option.outlay)
    }
    best = sorted((o for o in net_usd if net_usd[o] > 0), key=lambda o: -net_usd[o])[:1]
    return [*best, *(option for option in screened.savings if option.kind == "own")]
