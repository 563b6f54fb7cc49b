"""The best few options, by full simulation on days that the screening did not use."""

from collections.abc import Callable

import attrs

from chauc_sim.planning import options, sampling
from chauc_sim.planning.options import Option, Sensing
from chauc_sim.planning.question import BASELINE
from chauc_sim.planning.sampling import Stretch
from chauc_sim.planning.screening import Screened
from chauc_sim.planning.trials import Comparison, Trials
from chauc_sim.planning.tuning import tuned


@attrs.frozen(eq=False)
class Confirmed:
    """`cha` is what it adds to the sensors, on the first days of each week."""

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

    # What relieves the same lines differs from the sensors far less than from the baseline, so
    # fewer days tell that difference. A user's strategy may be unlike both.
    some = sampling.beginnings(weeks)
    alike = [o for o in finalists[1:] if sensed and some != weeks and o.kind != "own"]
    wanted = [(BASELINE, weeks), *((o.strategy, some if o in alike else weeks) for o in finalists)]
    estimated = [strategy for strategy, _ in wanted]
    if sensed:
        wanted.append((cha := options.with_cha(question, sensed).strategy, some))
    tell(f"Simulating {', '.join(s.name for s, _ in wanted)} on {len(weeks)} stretches of days")
    trials.simulate(wanted)
    tell(f"Estimating all {len(question.days)} days, to scale those to a year")
    trials.estimate(estimated, question.days, [line for o in finalists for line in o.lines])
    savings = {o: trials.compared(o.strategy, BASELINE, weeks) for o in finalists if o not in alike}
    if not sensed:
        return Confirmed(None, how, savings, None)
    for option in alike:
        savings[option] = savings[sensed] + trials.compared(option.strategy, sensed.strategy, some)
    return Confirmed(sensed, how, savings, trials.compared(cha, sensed.strategy, some))


def _rivals(screened: Screened) -> list[Option]:
    """The best other option if it seems to pay, and all the user's, which the estimate may miss."""
    question, price = screened.evaluator.question, screened.evaluator.question.insecure_usd_per_mwh
    net_usd = {
        option: saving.with_risk_usd(price) - option.outlay.usd_per_year
        for option, saving in screened.savings.items()
        if option.kind not in ("sensors", "own") and question.affords(option.outlay)
    }
    best = sorted((o for o in net_usd if net_usd[o] > 0), key=lambda o: -net_usd[o])[:1]
    return [*best, *(option for option in screened.savings if option.kind == "own")]
