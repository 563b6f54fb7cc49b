"""A run in a few sentences."""

import numpy as np
import pandas as pd

from chauc_sim.analysis import names
from chauc_sim.analysis.names import dollars
from chauc_sim.analysis.paired import FEWEST_AUDITS, FEWEST_DAYS, Saving, is_significant
from chauc_sim.analysis.run import Run
from chauc_sim.analysis.savings import more_capital_usd_per_year
from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.scenario.built_in_strategies import label

_LINES_LISTED = 30
_NOTABLE_LOSS_OF_LIFE = 1e-3  # of the total
_NOTABLY_MORE, _SOME_MWH = 1.1, 1.0
_LEFT_OUT = {
    "paper": "real-time dispatch enforces no line limit and can start no unit, and there are no "
    "contingencies or lulls inside the hour.",
    "default": "no unit can start in real time, so forecast errors are costly, and there are "
    "no contingencies or lulls inside the hour.",
    "realistic": "power flow is DC with no losses, and the loss of a unit is not a contingency.",
}


def headline(run: Run) -> str:
    """The answer in one sentence."""
    if len(run.totals) < 2 or not run.totals["days"].min():
        return answer(run)
    costs, sums = _common_days(run)
    first, *others = map(str, sums.index)
    savings = {other: Saving.of(costs, first, other) for other in others}
    close = [first, *(name for name, saving in savings.items() if not saving.significant)]
    built = any(more_capital_usd_per_year(run, name, first) for name in others)
    if len(close) > 1 and run.baseline in close:
        return f"{label(first)} is not significantly cheaper than {_listed(close[1:], 'or')}."
    if len(close) > 1:
        saving = savings[run.baseline]
        return (
            f"{label(first)} saves {dollars(saving.usd)} ({saving.share:.2%}) against "
            f"{label(run.baseline)}, but is not significantly cheaper than "
            f"{_listed(close[1:], 'or')}."
        )
    saving = savings.get(run.baseline, savings[others[0]])
    riskier = not np.isnan(saving.break_even_usd_per_mwh)
    return (
        f"{label(first)} is cheapest{' to operate' * built}, by {dollars(saving.usd)} "
        f"({saving.share:.2%}) against {label(saving.baseline)}{', but is less secure' * riskier}."
    )


def _common_days(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The settlements of the days that all have finished, and their sums, cheapest first."""
    days = int(run.totals["days"].min())
    costs = run.costs.groupby("strategy", observed=True).head(days)
    sums = costs.drop(columns="day").groupby("strategy", observed=True).sum(min_count=days)
    return costs, sums.sort_values("total_usd", kind="stable")


def answer(run: Run) -> str:
    """Which strategy was cheapest, whether significantly, and what else a planner should know."""
    if not (days := int(run.totals["days"].min())):
        return "Not every strategy has finished a day yet, so there is nothing to compare."
    costs, sums = _common_days(run)
    first, *others = map(str, sums.index)
    cost = f"{dollars(sums['total_usd'][first])} over {days} day{'s' * (days > 1)}"
    if not others:
        return f"{label(first)} cost {cost}. The run has no other strategy to compare."

    savings = [Saving.of(costs, first, other) for other in others]
    close = [first, *(saving.baseline for saving in savings if not saving.significant)]
    lead, capital = savings[0], _capital(run, costs)
    sentences = [
        f"{label(first)} is cheapest{' to operate' * bool(capital)}."
        if len(close) == 1
        else f"{label(first)} is not significantly cheaper than {_listed(close[1:], 'or')}.",
        f"{label(first)} cost {cost}: {dollars(lead.usd)} ({lead.share:.2%}) below "
        f"{label(lead.baseline)}, {_interval(lead)}.",
        _caveats(lead),
        _source(lead),
        _loss_of_life(sums, run),
        _risks(sums.loc[[first, lead.baseline]]),
        _break_even(savings),
    ]
    if len(close) > 1 and run.baseline not in close:
        sentences[0] = headline(run)
    beaten = [
        each.baseline for each in savings if each.significant and each.baseline != run.baseline
    ]
    if len(close) > 1 and beaten:
        sentences.append(f"It is significantly cheaper than {_listed(beaten, 'and')}.")
    return " ".join(filter(None, [*sentences, capital]))


def _capital(run: Run, costs: pd.DataFrame) -> str:
    """What each strategy costs to build beyond the baseline, beside what it saves."""
    said = []
    for name in run.records.strategies:
        if more_usd := more_capital_usd_per_year(run, name, run.baseline):
            saving = Saving.of(costs, name, run.baseline)
            yearly_usd = saving.usd * DAYS_PER_YEAR / len(saving.daily)
            said.append(
                f"{label(name)} needs {dollars(abs(more_usd))} a year "
                f"{'more' if more_usd > 0 else 'less'} than {label(run.baseline)}, and over a year "
                f"of such days would cost {dollars(abs(yearly_usd))} "
                f"{'less' if yearly_usd >= 0 else 'more'} to operate"
                f"{'' if saving.significant else ' (which is not significant)'}"
            )
    return f"Capital is in no total: {'; '.join(said)}." if said else ""


def _interval(saving: Saving) -> str:
    low_usd, high_usd = saving.interval_usd
    if np.isinf(low_usd):
        return f"with no interval, which takes {FEWEST_DAYS} days"
    return f"with a 95 % interval of {dollars(low_usd)} to {dollars(high_usd)}"


def _against_the_solver(saving: Saving) -> str:
    if np.isinf(saving.gap_usd):
        return "The solver proved no bound on at least one day, so it may explain any difference."
    error_usd, what = saving.solver_usd, "gap"
    said = f"the solver's optimality gap of {dollars(error_usd)}"
    if saving.audits >= FEWEST_AUDITS:
        what = "error"
        said = f"the solver error of {dollars(error_usd)}, as measured on {saving.audits} days"
    if saving.usd <= error_usd:
        return f"That difference is within {said}."
    if is_significant(saving.usd, saving.half_width_usd) and not saving.significant:
        return f"That difference exceeds {said}, but its interval reaches into that {what}."
    return f"That difference exceeds {said}."


def _caveats(saving: Saving) -> str:
    said = _against_the_solver(saving)
    if few := saving.few_days:
        days = "one day" if few == 1 else f"{few} days"
        said += (
            f" Over half of it comes from {days}, and {label(saving.strategy)} was cheaper on "
            f"{saving.days_cheaper} of {len(saving.daily)}."
        )
    return said


def _source(saving: Saving) -> str:
    """The cost that saved most, and another if it took back over half of that."""
    if not saving.usd:
        return ""
    parts_usd = saving.parts_usd
    said = f"The difference comes mostly from {_part_name(saving.main_part)}"
    if -parts_usd.min() > parts_usd.max() / 2:
        said += (
            f" ({dollars(parts_usd.max())}), less {dollars(-parts_usd.min())} on "
            f"{_part_name(str(parts_usd.idxmin()))}"
        )
    return f"{said}."


def _part_name(part: str) -> str:
    return names.name(part).lower()


def _loss_of_life(sums: pd.DataFrame, run: Run) -> str:
    """Where one strategy annealed conductors notably, what pricing their loss of life changed."""
    life_usd = sums["depreciation_usd"]
    worst = str(life_usd.idxmax())
    notable = life_usd[worst] > _NOTABLE_LOSS_OF_LIFE * abs(sums["total_usd"][worst])
    if not notable or life_usd[worst] < 2 * life_usd.min():
        return ""
    said = f"Loss of life was highest under {label(worst)}, at {dollars(life_usd[worst])}."
    for name in run.records.begun_with("prices_wear")[:1]:
        if name != worst:
            more_usd = sums["total_usd"][name] - sums["total_usd"][worst]
            said += (
                f" {label(name)}, which prices it, had {dollars(life_usd[name])}, and cost "
                f"{dollars(abs(more_usd))} {'more' if more_usd > 0 else 'less'} in all."
            )
    return said


def _risks(sums: pd.DataFrame) -> str:
    """What the first of two strategies had notably more of, though no total counts it."""
    # A run of an earlier format has only the excess over each strategy's own limits.
    actual = sums["true_insecure_mwh"].notna().all()
    against = "actual ratings" if actual else "its own limits"
    more = [
        f"{what} at {against} ({ours:,.0f} against {theirs:,.0f} MWh)"
        for what, name in (("overload", "overload_mwh"), ("N-1 overload", "insecure_mwh"))
        for ours, theirs in [sums[f"true_{name}" if actual else name].tolist()]
        if ours > _NOTABLY_MORE * theirs + _SOME_MWH
    ]
    return f"But {label(str(sums.index[0]))} had more {' and more '.join(more)}." * bool(more)


def _break_even(savings: list[Saving]) -> str:
    """The break-even penalty against each strategy that is more secure than the cheapest."""
    prices = {each.baseline: each.break_even_usd_per_mwh for each in savings}
    said = [
        f"with {label(name)} at {usd:,.0f} $"
        for name, usd in sorted(prices.items(), key=lambda pair: np.nan_to_num(pair[1]))
        if not np.isnan(usd)
    ]
    if not said:
        return ""
    return (
        f"{label(savings[0].strategy)} is cheaper but less secure: with a penalty on each MWh of "
        f"N-1 overload, it would break even {', and '.join(said)}."
    )


def _listed(strategies: list[str], conjunction: str) -> str:
    *most, last = map(label, strategies)
    return f"{', '.join(most)} {conjunction} {last}" if most else last


def preset_limits(preset: str) -> str:
    return f"The preset is {preset}, in which, unless a setting says otherwise, {_LEFT_OUT[preset]}"


def provenance(run: Run) -> str:
    manifest = run.records.manifest
    kind = (
        " (synthetic)" if manifest.case.synthetic and "ynthetic" not in manifest.case.name else ""
    )
    inside = f" Inside the hour: {manifest.inside_hour}." if manifest.inside_hour else ""
    inside += f" Sections: {manifest.sections}." if manifest.sections else ""
    return f"Case: {manifest.case.name}{kind}. Forecasts: {manifest.all_forecasts}.{inside}"


def unenforced(run: Run) -> str:
    """The contingencies that were asked for and left out, or nothing."""
    lines = run.records.manifest.splitting_outages
    listed = ", ".join(lines[:_LINES_LISTED])
    if len(lines) > _LINES_LISTED:
        listed += f" and {len(lines) - _LINES_LISTED} more, all in summary.json"
    return f"Not enforced, as their loss would split the grid: lines {listed}." if lines else ""
