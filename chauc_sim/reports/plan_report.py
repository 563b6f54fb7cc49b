"""A plan's page, and its tables as CSV."""

from pathlib import Path
from typing import Any

import pandas as pd

from chauc_sim.analysis.money import Scale, dollars
from chauc_sim.analysis.plan import TABLES, Plan
from chauc_sim.analysis.spreadsheets import save_csv
from chauc_sim.grid.grid import Grid
from chauc_sim.reports import plan_tables, plan_words
from chauc_sim.reports.figures.plans import plan_map, saving_by_count
from chauc_sim.reports.page import Interval, Page
from chauc_sim.reports.table import Table
from chauc_sim.store.plan_folder import PAGE


def write_plan_report(plan: Plan, grid: Grid) -> Path:
    for name in TABLES:
        save_csv(plan_tables.whole(name, getattr(plan, name)).data, plan.path / f"{name}.csv")
    page = Page(f"{plan.summary['assumptions']['case']}: which lines to equip")
    if base_case := plan_words.base_case(plan.summary):
        page.paragraph(" ".join(base_case), "caution")
    page.paragraph(" ".join(plan_words.answer(plan.summary)), "answer")
    if better := plan_words.better_option(plan.summary):
        page.paragraph(" ".join(better), "answer")
    if caveats := plan_words.caveats(plan.summary, with_keys=False):
        page.paragraph(" ".join(caveats), "caution")
    with page.side_by_side():
        page.figure(plan_map(plan, grid), "Map of the grid, with the lines to equip")
        if len(plan.curve):
            page.figure(saving_by_count(plan), "The saving against the number of lines")
    for sentence in plan_words.details(plan.summary):
        page.paragraph(sentence)
    if len(plan.options):
        _options(page, plan)
    _years_and_what_ifs(page, plan)
    page.heading("Assumptions")
    page.points(_assumptions(plan.summary["assumptions"]))
    with page.folded("Costs"):
        costs = pd.DataFrame(plan.summary["assumptions"]["costs"])
        page.paragraph("To use your own, edit costs.csv and ask for the plan again.")
        page.table(Table("costs", costs, in_dollars=True))
    if len(plan.equipped):
        with page.folded("Where the sensors go"):
            page.table(plan_tables.whole("equipped", plan.equipped))
    with page.folded("Where the data came from"):
        assumed = plan.summary["assumptions"]
        page.paragraph(assumed["source"] or "The case names no source.")
        for warning in assumed["warnings"]:
            page.paragraph(warning, "caution")
    return page.write(plan.path / PAGE)


def _options(page: Page, plan: Plan) -> None:
    page.heading("The options side by side")
    scale = Scale.of(plan.options["net_usd_per_year"], rough=True)
    rows = [
        Interval(
            row["option"] + " (over the budget)" * (not row["within_budget"]),
            row["net_usd_per_year"],
            row["net_low_usd_per_year"],
            row["net_high_usd_per_year"],
            scale.number(row["net_usd_per_year"]),
            "#0072b2",
            row["shown"],
        )
        for row in plan.options.to_dict("records")
    ]
    page.intervals(
        rows,
        f"Annualised net benefit, {scale.unit} a year: the benefits that count, levelised over the "
        "option's life, less its annualised capital and upkeep. Simulated options have a 95 % "
        "interval, and a filled point if the benefit is clear. The others are screening estimates.",
    )
    counted = "" if plan.summary["base_case_adequate"] else " They leave out reliability."
    page.paragraph(
        "Savings are those of the first year. Net benefit, net present value (NPV) and the "
        f"benefit-cost ratio are over each option's life.{counted}"
    )
    page.table(plan_tables.options_in_short(plan))
    with page.folded("The options in full"):
        page.paragraph("At its break-even price of overload, an option just pays.")
        page.table(plan_tables.options_in_full(plan))


def _years_and_what_ifs(page: Page, plan: Plan) -> None:
    """Of the sensors, and of the best option if that is another."""
    result = plan.summary
    for row in result["options"]:
        name = "what_ifs" if row["kind"] == "sensors" else "other_what_ifs"
        if result[name] and (row["kind"] == "sensors" or row["option"] == result["best_option"]):
            page.heading(f"If the assumptions change: {row['option']}")
            page.paragraph("These are screening estimates. Compare each with the first.")
            page.table(plan_tables.what_ifs(name, result[name]))
            grows = len(result["assumptions"]["study_years"]) > 1
            with page.folded(f"Savings year by year: {row['option']}", is_open=grows):
                page.table(plan_tables.benefits(plan, row["option"]))


def _growth(assumed: dict[str, Any]) -> str:
    if not (assumed["load_growth"] or assumed["fuel_growth"]):
        return "Load and fuel prices do not grow, so years differ only as annealing slows."
    return (
        f"Load grows by {assumed['load_growth']:.1%} a year, and fuel prices by "
        f"{assumed['fuel_growth']:.1%}. Nothing else is built. The screening model dispatches "
        f"years {', '.join(map(str, assumed['study_years']))}. Years between are interpolated, and "
        "later ones are like the last. Only year 1 can be simulated."
    )


def _simulated(assumed: dict[str, Any]) -> str:
    if not (weeks := assumed["weeks"]):
        return ""
    days = f"{len(weeks)} other periods of {weeks[0]['days']} days"
    return (
        " The best options were simulated under the realistic preset on "
        f"{'every day' if assumed['whole_year'] else days}. Intervals cover the scatter of those "
        "days, and not other years, prices or rare events that the case lacks."
    )


def _assumptions(assumed: dict[str, Any]) -> list[str]:
    price = assumed["overload_usd_per_mwh"]
    limits = [f"at most {assumed['count']} lines"] * bool(assumed["count"])
    if assumed["budget_usd"] is not None:
        limits.append(f"a budget of {dollars(assumed['budget_usd'], rough=True)}")
    limits += [f"{key} {', '.join(assumed[key])}" for key in ("include", "exclude") if assumed[key]]
    said = [
        f"Asked for: {'; '.join(limits)}." * bool(limits),
        "Production cost is fuel, starts and devices, with unserved energy at the dearest unit's "
        f"{assumed['dearest_usd_per_mwh']:,.0f} $/MWh. Reliability is the rest of its VOLL, "
        f"{assumed['lost_load_usd_per_mwh']:,.0f} $/MWh. Conductor life is the cost of annealing.",
        "N-1 overload is the flow that one more line outage would put above the actual emergency "
        "ratings. "
        + (
            "Its risk is each outage's probability times its overload at VOLL."
            if price is None
            else f"Its risk is priced at {price:,g} $/MWh, as you asked."
        )
        + f" The penalty factor of {assumed['insecure_usd_per_mwh']:,.0f} $/MWh only steers the "
        "dispatch.",
        "Dollars are real, at the case's prices, and so is the discount rate of "
        f"{assumed['discount_rate']:.1%}. {_growth(assumed)}",
        f"Lines were screened on {assumed['screened_hours']:,} hours, from the {assumed['days']} "
        f"days that begin on {assumed['first_day']}.{_simulated(assumed)}",
        "Costs are assumptions unless you gave your own. Nothing is counted for time out of "
        "service while building, or for what a battery earns from reserves.",
        f"Forecasts: {assumed['forecasts']}. The seed is {assumed['seed']}.",
        f"Sections: {assumed['sections']}." * bool(assumed["sections"]),
        *assumed["setup"],
        f"The screening model leaves out these settings: {', '.join(assumed['left_out'])}."
        * bool(assumed["left_out"]),
        f"Reading the inputs gave {len(assumed['warnings'])} warnings, which the last part lists."
        * bool(assumed["warnings"]),
    ]
    return list(filter(None, said))
