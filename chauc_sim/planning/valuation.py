"""Each option valued over its life, the best of them, and what would change that answer."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis.paired import break_even_usd_per_mwh, is_significant
from chauc_sim.planning.confirming import Confirmed, through_the_years
from chauc_sim.planning.costs import Investment
from chauc_sim.planning.objective import PARTS, Objective
from chauc_sim.planning.options import Option
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.planning.screening import Screened
from chauc_sim.planning.trials import Comparison

Row = dict[str, Any]


@attrs.frozen(eq=False)
class Valued:
    """An option with its saving by year, which is an estimate unless it is `simulated`."""

    option: Option
    saving: pd.DataFrame
    simulated: Comparison | None = None

    def net_usd(self, objective: Objective) -> float:
        return objective.net_usd(self.saving, self.option.investment)

    def without_risk(self, objective: Objective) -> tuple[float, float]:
        """Its net benefit if N-1 overload were free, and the MWh a year of that which it adds."""
        added_mwh = -objective.levelised(self.saving["true_insecure_mwh"], self.option.investment)
        return self.net_usd(attrs.evolve(objective, overload_usd_per_mwh=0)), added_mwh


def valued_options(screened: Screened, confirmed: Confirmed) -> list[Valued]:
    """The best first."""
    found = []
    for option, saving in screened.savings.items():
        if simulated := confirmed.savings.get(option):
            saving = through_the_years(simulated, saving, screened.evaluators[option].baseline)
        found.append(Valued(option, saving, simulated))
    return sorted(found, key=lambda each: -each.net_usd(confirmed.objective))


def eligible(problem: PlanningProblem, valued: Sequence[Valued]) -> list[Valued]:
    """Where some were simulated, an estimate alone is no ground to recommend another."""
    simulated = [each for each in valued if each.simulated]
    return [each for each in simulated or valued if problem.affords(each.option.investment)]


def other_sensors(screened: Screened, valued: Sequence[Valued]) -> list[Valued]:
    """On the other sets of lines that were tried, with any correction that simulation gave."""
    chosen = next((each for each in valued if each.option is screened.sensors), None)
    correction = chosen.saving - screened.savings[chosen.option] if chosen else 0.0
    return [
        Valued(option, saving + correction)
        for option, saving in screened.sets_tried.items()
        if option is not screened.sensors
    ]


def best_of(valued: Sequence[Valued], objective: Objective) -> Valued | None:
    """None if nothing pays."""
    best = max(valued, key=lambda each: each.net_usd(objective), default=None)
    return best if best and best.net_usd(objective) > 0 else None


def switching_prices(answer: Valued | None, rivals: Sequence[Valued], objective: Objective) -> Row:
    """The prices of N-1 overload, `above` and `below` which something else would be the answer."""
    net_usd, added_mwh = answer.without_risk(objective) if answer else (0.0, 0.0)
    safer, riskier = list[Row](), list[Row]()
    for rival in [None, *rivals]:
        its_usd, its_mwh = rival.without_risk(objective) if rival else (0.0, 0.0)
        price = break_even_usd_per_mwh(net_usd - its_usd, added_mwh - its_mwh)
        if np.isfinite(price):
            found = {"usd_per_mwh": price, "option": rival and named(rival.option)}
            (safer if its_mwh < added_mwh else riskier).append(found)
    return {
        "above": min(safer, key=lambda each: each["usd_per_mwh"], default=None),
        "below": max(riskier, key=lambda each: each["usd_per_mwh"], default=None),
    }


def named(option: Option) -> Row:
    return {
        "option": option.name,
        "kind": option.kind,
        "lines": list(option.lines),
        "about": option.strategy.description,
    }


def option_row(
    problem: PlanningProblem, valued: Valued, estimated: pd.DataFrame, objective: Objective
) -> Row:
    """An option's row in `plan.json`.

    Savings and payback are of the first year. `npv_usd` counts all three kinds of saving and no
    risk. The annualised net benefit, `counted_npv_usd` and the ratio count what the objective does.
    """
    investment, rate = valued.option.investment, problem.prices.discount_rate
    saving, simulated = valued.saving, valued.simulated
    first, solver_usd = saving.iloc[0], simulated.solver_usd if simulated else 0.0

    def over_its_life(by_year: "pd.Series[float]", amount: str) -> tuple[float, float]:
        """Later years are not simulated, so all that they change counts as uncertain."""
        usd = objective.levelised(by_year, investment)
        return usd, math.hypot(_half_width(simulated, amount), usd - by_year.iloc[0])

    total_usd, total_width = over_its_life(saving["total_usd"], "total_usd")
    benefit_usd, width = over_its_life(objective.benefit_usd(saving), "benefit_usd")
    net_usd, npv = benefit_usd - investment.usd_per_year, investment.present_value_usd
    kinds = by_kind_with_intervals(first, simulated)
    return {
        **named(valued.option),
        "simulated": bool(simulated),
        "within_budget": problem.affords(investment),
        **{key: kinds.pop(key) for key in list(kinds)[:3]},
        "solver_usd_per_year": solver_usd,
        "more_wear_usd_per_year": -first["conductor_life_usd"],
        "more_true_insecure_mwh_per_year": -first["true_insecure_mwh"],
        "capital_usd": investment.capital_usd,
        "upkeep_usd_per_year": investment.upkeep_usd_per_year,
        "life_years": investment.life_years,
        "net_usd_per_year": net_usd,
        "net_low_usd_per_year": net_usd - width,
        "net_high_usd_per_year": net_usd + width,
        "shown": is_significant(net_usd, width, solver_usd, one_sided=True),
        "npv_usd": npv(total_usd, rate),
        "npv_low_usd": npv(total_usd - total_width, rate),
        "npv_high_usd": npv(total_usd + total_width, rate),
        "payback_years": investment.payback_years(first["total_usd"]),
        "payback_low_years": investment.payback_years(
            first["total_usd"] + _half_width(simulated, "total_usd")
        ),
        "payback_high_years": investment.payback_years(
            first["total_usd"] - _half_width(simulated, "total_usd")
        ),
        **kinds,
        "unserved_mwh_per_year": first["load_shed_mwh"],
        "risk_usd_per_year": objective.risk_usd(saving).iloc[0],
        "estimated_production_usd_per_year": estimated["production_usd"].iloc[0],
        "counted_npv_usd": npv(benefit_usd, rate),
        "benefit_cost_ratio": _ratio(benefit_usd, investment),
        "break_even_usd_per_mwh": break_even_usd_per_mwh(*valued.without_risk(objective)),
    }


def by_kind_with_intervals(year: "pd.Series[float]", simulated: Comparison | None) -> Row:
    """A year's whole saving with the ends of its interval, and then each kind's."""
    row = {}
    for amount in "total_usd", *PARTS:
        kind = "" if amount == "total_usd" else amount.removesuffix("usd")
        usd, width = year[amount], _half_width(simulated, amount)
        row[f"{kind or 'saving_'}usd_per_year"] = usd
        row |= {f"{kind}low_usd_per_year": usd - width, f"{kind}high_usd_per_year": usd + width}
    return row


def estimated_row(saving: pd.DataFrame, investment: Investment, objective: Objective) -> Row:
    first, net_usd = saving.iloc[0], objective.net_usd(saving, investment)
    return {
        "saving_usd_per_year": first["total_usd"],
        "more_true_insecure_mwh_per_year": -first["true_insecure_mwh"],
        "capital_usd": investment.capital_usd,
        "net_usd_per_year": net_usd,
        **{f"{part}_per_year": first[part] for part in PARTS},
        "benefit_cost_ratio": _ratio(net_usd + investment.usd_per_year, investment),
    }


def yearly_rows(valued: Valued, objective: Objective) -> Iterator[Row]:
    """Discounted, `benefit_usd` less `cost_usd` adds up to the option's `counted_npv_usd`."""
    investment, saving, years = valued.option.investment, valued.saving, objective.years
    table = saving[PARTS].assign(
        risk_usd=objective.risk_usd(saving),
        benefit_usd=objective.benefit_usd(saving),
        cost_usd=investment.usd_per_year,
        discount_factor=years.discount_factors(investment.life_years),
        unserved_mwh=saving["load_shed_mwh"],
        more_true_insecure_mwh=-saving["true_insecure_mwh"],
    )
    for year, row in zip(years.numbers, table.to_dict("records"), strict=True):
        if year - 1 < investment.life_years:
            yield {"option": valued.option.name, "year": year} | {str(k): row[k] for k in row}


def _half_width(simulated: Comparison | None, amount: str) -> float:
    """NaN where there is no interval, as too few days give none."""
    width = simulated.half_width[amount] if simulated else np.nan
    return float(width) if np.isfinite(width) else np.nan


def _ratio(benefit_usd_per_year: float, investment: Investment) -> float:
    return benefit_usd_per_year / investment.usd_per_year if investment.usd_per_year else np.nan
