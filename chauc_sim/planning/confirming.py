"""Confirming the best few options, by full simulation on days that the screening did not use."""

from collections.abc import Callable
from datetime import date
from typing import NamedTuple

import attrs
import pandas as pd

from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.planning import options, sampling
from chauc_sim.planning.options import Option, SensorSetup
from chauc_sim.planning.problem import BASELINE
from chauc_sim.planning.sampling import Period
from chauc_sim.planning.screening import Screened, ranked_setups
from chauc_sim.planning.trials import Comparison, Trials

_DESIGNS_SIMULATED, _DAYS_SIMULATED = 4, 5


@attrs.frozen(eq=False)
class Confirmed:
    """`cha` is what conductor-health-aware commitment (CHA) adds to the sensors' saving."""

    sensors: Option | None
    sensor_setup: SensorSetup
    savings: dict[Option, Comparison]
    cha: Comparison | None


def confirm(
    trials: Trials, screened: Screened, weeks: list[Period], tell: Callable[[str], None]
) -> Confirmed:
    problem, sensor_option, sensor_setup = trials.problem, screened.sensors, screened.sensor_setup
    if sensor_option:
        tell("Choosing among the best sets of lines, their sensors, and the derating factor")
        lines, sensor_setup = best_design(
            trials, screened, sensor_option, sampling.unused(problem.days, weeks)
        )
        sensor_option = options.sensors(problem, lines, sensor_setup)
    finalists = [*filter(None, [sensor_option]), *_other_finalists(screened)]
    if not finalists:
        return Confirmed(None, sensor_setup, {}, None)

    # What relieves the same lines differs from the sensors far less than from the baseline, so
    # fewer days tell that difference. A user's strategy may be unlike both.
    some = sampling.first_days(weeks)
    alike = [o for o in finalists[1:] if sensor_option and some != weeks and o.kind != "own"]
    wanted = [(BASELINE, weeks), *((o.strategy, some if o in alike else weeks) for o in finalists)]
    estimated = [strategy for strategy, _ in wanted]
    if sensor_option:
        wanted.append((cha := options.with_cha(problem, sensor_option).strategy, some))
    tell(f"Simulating {', '.join(s.name for s, _ in wanted)} on {len(weeks)} periods of days")
    trials.simulate(wanted)
    tell(f"Estimating all {len(problem.days)} days, to scale those to a year")
    trials.estimate(estimated, problem.days, [line for o in finalists for line in o.lines])
    savings = {o: trials.compared(o.strategy, BASELINE, weeks) for o in finalists if o not in alike}
    if not sensor_option:
        return Confirmed(None, sensor_setup, savings, None)
    for option in alike:
        savings[option] = savings[sensor_option] + trials.compared(
            option.strategy, sensor_option.strategy, some
        )
    return Confirmed(
        sensor_option, sensor_setup, savings, trials.compared(cha, sensor_option.strategy, some)
    )


def _other_finalists(screened: Screened) -> list[Option]:
    """The best other option if it seems to pay, and all the user's, which the estimate may miss."""
    problem, price = screened.evaluator.problem, screened.evaluator.problem.insecure_usd_per_mwh
    net_usd = {
        option: saving.with_risk_usd(price) - option.investment.usd_per_year
        for option, saving in screened.savings.items()
        if option.kind not in ("sensors", "own") and problem.affords(option.investment)
    }
    best = sorted((o for o in net_usd if net_usd[o] > 0), key=lambda o: -net_usd[o])[:1]
    return [*best, *(option for option in screened.savings if option.kind == "own")]


class SensorDesign(NamedTuple):
    lines: tuple[str, ...]
    sensor_setup: SensorSetup


def best_design(trials: Trials, screened: Screened, best: Option, days: list[date]) -> SensorDesign:
    """Choose among the sets of lines, sensor counts and derating factors that screened alike.

    A few hundred sampled hours cannot tell them apart, since N-1 overloads and unserved energy are
    rare. So each is estimated on all `days`. The best four are then simulated on the five days of
    greatest exposure, and the result corrects their annual estimates.
    """
    designs, with_penalty_usd = _designs(screened, best), trials.with_penalty_usd
    if len(designs) < 2:
        return next(iter(designs), SensorDesign(best.lines, screened.sensor_setup))

    strategies = [BASELINE, *(option.strategy for option in designs.values())]
    trials.estimate(strategies, days, {line for design in designs for line in design.lines})
    screening_usd = {
        design: with_penalty_usd(trials.estimates[option.name])
        for design, option in designs.items()
    }
    base_usd = {
        design: DAYS_PER_YEAR * screening_usd[design].mean() + option.investment.usd_per_year
        for design, option in designs.items()
    }
    estimated_usd = {
        design: base_usd[design] - screened.evaluator.saving(option.strategy).depreciation_usd
        for design, option in designs.items()
    }
    leaders = sorted(designs, key=lambda design: round(estimated_usd[design]))[:_DESIGNS_SIMULATED]

    exposure_usd = (
        with_penalty_usd(trials.estimates[BASELINE.name]) - screening_usd[leaders[0]]
    ).abs()
    exposed_days, weight = most_exposed_days(exposure_usd)
    periods = [Period(day, 1, warm_up_days=0, audited=False) for day in exposed_days]
    trials.simulate([(designs[design].strategy, periods) for design in leaders])

    def corrected_usd(design: SensorDesign) -> int:
        simulated_usd = with_penalty_usd(trials.costs(designs[design].strategy, periods)).sum()
        missed_usd = simulated_usd - screening_usd[design].reindex(exposed_days).sum()
        return round(float(base_usd[design] + weight * missed_usd))

    return min(leaders, key=corrected_usd)


def most_exposed_days(exposure_usd: "pd.Series[float]") -> tuple[list[date], float]:
    """The days of greatest exposure, and the ratio of a year's exposure to theirs.

    A day's exposure is how far the best design moves its estimated cost from the baseline's.
    """
    most_usd = exposure_usd.nlargest(_DAYS_SIMULATED)
    share = exposure_usd.mean() / most_usd.mean() if most_usd.any() else 1.0
    return sorted(most_usd.index), float(share * DAYS_PER_YEAR / len(most_usd))


def _designs(screened: Screened, best: Option) -> dict[SensorDesign, Option]:
    """The best lines under each sensor setup, and the runners-up. Each gets its own name."""
    problem = screened.evaluator.problem
    designs = [
        SensorDesign(best.lines, sensor_setup)
        for sensor_setup in ranked_setups(screened.evaluator, list(best.lines))
    ]
    designs += [SensorDesign(option.lines, screened.sensor_setup) for option in screened.runners_up]
    built = {design: options.sensors(problem, *design) for design in designs}
    return {
        design: attrs.evolve(
            option, strategy=attrs.evolve(option.strategy, name=f"{option.name} {n}")
        )
        for n, (design, option) in enumerate(built.items(), start=1)
        if problem.affords(option.investment)
    }
