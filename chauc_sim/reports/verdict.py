"""A run in a few sentences."""

import numpy as np
import pandas as pd

from chauc_sim.analysis import base_case, contingency_cost, names
from chauc_sim.analysis.benefits import KINDS
from chauc_sim.analysis.money import dollars
from chauc_sim.analysis.paired import FEWEST_AUDITS, FEWEST_DAYS, Saving, is_significant
from chauc_sim.analysis.run import Run
from chauc_sim.analysis.savings import costs_by_kind, more_capital_usd_per_year
from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.scenario.built_in_strategies import label

_LINES_LISTED = 30
_NOTABLE_LOSS_OF_LIFE = 1e-3  # of the total
_NOTABLE_PART = 0.02  # of the largest part of a saving
_PRODUCTION_PARTS = "day_ahead_usd", "reserve_usd"
_NOTABLY_MORE, _SOME_MWH = 1.1, 1.0
_LEFT_OUT = {
    "paper": "real-time dispatch enforces no line limit and can start no unit, and there are no "
    "contingencies or lulls inside the hour.",
    "default": "no unit can start in real time, so forecast errors are costly, and there are "
    "no contingencies or lulls inside the hour.",
    "realistic": "power flow is DC with no losses, and the loss of a unit is not a contingency.",
}


def base_case_caution(run: Run) -> str:
    """That the baseline sheds load with nothing out of service, or nothing."""
    case = base_case.of_run(run.records, run.baseline)
    if case.adequate or len(run.records.strategies) < 2:
        return case.sentence(label(run.baseline))
    return f"{case.sentence(label(run.baseline))} {base_case.ADVICE}"


def headline(run: Run) -> str:
    """What the cheapest saves, by kind and production cost first, and how it stands in all."""
    if not (days := int(run.totals["days"].min())):
        return "Not every strategy has finished a day yet, so there is nothing to compare."
    costs, sums = _common_days(run)
    if len(sums) < 2:
        said = f"{label(str(sums.index[0]))} cost {_cost(sums, days)}."
        return f"{said} The run has no other strategy to compare."
    return _headline(run, _of_the_cheapest(costs, sums))


def _of_the_cheapest(costs: pd.DataFrame, sums: pd.DataFrame) -> list[Saving]:
    """Its saving against each other strategy, the least first."""
    first, *others = map(str, sums.index)
    return [Saving.of(costs, first, other) for other in others]


def _headline(run: Run, savings: list[Saving]) -> str:
    main = next((each for each in savings if each.baseline == run.baseline), savings[0])
    return f"{_by_kind(main)} {_standing(run, savings, main)}"


def _by_kind(saving: Saving) -> str:
    """A part that is small beside the largest is left to the tables."""
    parts = {kind: saving.part(f"{kind}_usd") for kind in KINDS}
    production = parts["production"]
    least_usd = max(1, *(_NOTABLE_PART * abs(part.usd) for part in parts.values()))
    who, other = label(saving.strategy), label(saving.baseline)
    amount = f"{dollars(abs(production.usd))} ({abs(production.share):.2%})"
    said = (
        f"{who} saves {amount} of production cost against {other}"
        if production.usd >= 0
        else f"{who} has {amount} more production cost than {other}"
    )
    said += "." if production.significant else ", which is not significant."
    mwh = saving.more("load_shed_mwh")
    what = {
        "reliability": f"reliability, with {abs(mwh):,.0f} MWh {'more' if mwh > 0 else 'less'} "
        "unserved energy",
        "conductor_life": "conductor life",
    }
    rest = [
        f"{'gains' if parts[kind].usd > 0 else 'loses'} {dollars(abs(parts[kind].usd))} in {words}"
        for kind, words in what.items()
        if abs(parts[kind].usd) >= least_usd
    ]
    return f"{said} It {', and '.join(rest)}." if rest else said


def _standing(run: Run, savings: list[Saving], main: Saving) -> str:
    """Of the cheapest among all the strategies, by total cost."""
    first, beaten = main.strategy, [each.baseline for each in savings if each.significant]
    if close := [each.baseline for each in savings if not each.significant]:
        beats = f" beats {_listed(beaten, 'and')}, but" if beaten else ""
        return (
            f"In all, {label(first)}{beats} is not significantly cheaper than "
            f"{_listed(close, 'or')}."
        )
    built = any(more_capital_usd_per_year(run, each.baseline, first) for each in savings)
    riskier = not np.isnan(main.break_even_usd_per_mwh)
    return (
        f"In all, {label(first)} is cheapest{' to operate' * built}"
        f"{', but is less secure' * riskier}."
    )


def _cost(sums: pd.DataFrame, days: int) -> str:
    return f"{dollars(sums['total_usd'].iloc[0])} over {days} day{'s' * (days > 1)}"


def _common_days(run: Run) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The settlements of the days that all have finished, and their sums, cheapest first."""
    days = int(run.totals["days"].min())
    costs = costs_by_kind(run).groupby("strategy", observed=True).head(days)
    sums = costs.drop(columns="day").groupby("strategy", observed=True).sum(min_count=days)
    return costs, sums.sort_values("total_usd", kind="stable")


def answer(run: Run) -> str:
    """Any fault of the base case, the headline, and what else a planner should know."""
    if len(run.totals) < 2 or not (days := int(run.totals["days"].min())):
        return f"{base_case_caution(run)} {headline(run)}".strip()
    costs, sums = _common_days(run)
    savings = _of_the_cheapest(costs, sums)
    lead = savings[0]
    pair = [lead.strategy, lead.baseline]
    # The headline has split the saving against the baseline, but not its production cost.
    told = run.baseline in pair and lead.main_part not in _PRODUCTION_PARTS
    sentences = [
        base_case_caution(run),
        _headline(run, savings),
        f"It cost {_cost(sums, days)}: {dollars(lead.usd)} ({lead.share:.2%}) below "
        f"{label(lead.baseline)}, {_interval(lead)}.",
        _caveats(lead),
        "" if told else _source(lead),
        _loss_of_life(sums, run),
        _risks(sums.loc[pair]),
        _break_even(run, savings),
        _capital(run, costs),
    ]
    return " ".join(filter(None, sentences))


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
    # Where chance may explain the difference anyway, the solver is beside the point.
    by_chance = np.isfinite(saving.half_width_usd) and not saving.significant
    return "" if by_chance else f"That difference exceeds {said}."


def _caveats(saving: Saving) -> str:
    said = _against_the_solver(saving)
    if few := saving.few_days:
        days = "one day" if few == 1 else f"{few} days"
        said += (
            f" Over half of it comes from {days}, and {label(saving.strategy)} was cheaper on "
            f"{saving.days_cheaper} of {len(saving.daily)}."
        )
    return said.strip()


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


def _break_even(run: Run, savings: list[Saving]) -> str:
    """The break-even penalty against each strategy that is more secure than the cheapest."""
    prices = {each.baseline: each.break_even_usd_per_mwh for each in savings}
    said = [
        f"with {label(name)} at {usd:,.0f} $"
        for name, usd in sorted(prices.items(), key=lambda pair: np.nan_to_num(pair[1]))
        if not np.isnan(usd)
    ]
    if not said:
        return ""
    cheapest = savings[0].strategy
    expected_usd = contingency_cost.by_day(run.records, cheapest)["expected_contingency_usd"].sum()
    return (
        f"{label(cheapest)} is cheaper but less secure: with a penalty on each MWh of N-1 "
        f"overload, it would break even {', and '.join(said)}. Weighted by the probability of each "
        "outage, and with no cascade, a MWh of it costs "
        f"{expected_usd / run.totals['true_insecure_mwh'][cheapest]:,.1f} $."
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
