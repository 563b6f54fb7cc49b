"""A plan's page, and its tables as CSV."""

from pathlib import Path
from typing import Any

import pandas as pd

from chauc_sim.analysis import names
from chauc_sim.analysis.plan import TABLES, Plan
from chauc_sim.analysis.tables import save_csv
from chauc_sim.grid.grid import Grid
from chauc_sim.reports import plan_words
from chauc_sim.reports.figures.plans import plan_map, saving_by_count
from chauc_sim.reports.page import Interval, Page
from chauc_sim.reports.table import Table, plan_options, plan_table
from chauc_sim.store.plan_folder import PAGE


def write_plan_report(plan: Plan, grid: Grid) -> Path:
    for name in TABLES:
        save_csv(plan_table(plan, name).data, plan.path / f"{name}.csv")
    page = Page(f"{plan.summary['assumptions']['case']}: which lines to equip")
    page.paragraph(plan.recommendation, "answer")
    if caveats := plan_words.caveats(plan.summary):
        page.paragraph(" ".join(caveats), "caution")
    with page.side_by_side():
        page.figure(plan_map(plan, grid), "Map of the grid, with the lines to equip")
        if len(plan.curve):
            page.figure(saving_by_count(plan), "The saving against the number of lines")
    for sentence in plan_words.operation(plan.summary):
        page.paragraph(sentence)
    if len(plan.options):
        _options(page, plan)
    if len(plan.what_ifs):
        page.heading("If the assumptions are worse")
        page.paragraph(
            "These are screening estimates for the sensors. Compare each with the first."
        )
        page.table(plan_table(plan, "what_ifs"))
    page.heading("Assumptions")
    page.points(_assumptions(plan.summary["assumptions"]))
    with page.folded("Costs"):
        costs = pd.DataFrame(plan.summary["assumptions"]["costs"])
        page.paragraph("To use your own, edit costs.csv and give it as --costs.")
        page.table(Table("costs", costs, money=names.rough_millions))
    if len(plan.equipped):
        with page.folded("Where the sensors go"):
            page.table(plan_table(plan, "equipped"))
    with page.folded("Where the data came from"):
        assumed = plan.summary["assumptions"]
        page.paragraph(assumed["source"] or "The case names no source.")
        for warning in assumed["warnings"]:
            page.paragraph(warning, "caution")
    return page.write(plan.path / PAGE)


def _options(page: Page, plan: Plan) -> None:
    page.heading("The options side by side")
    rows = [
        Interval(
            row["option"] + " (over the budget)" * (not row["within_budget"]),
            row["net_usd_per_year"],
            row["net_low_usd_per_year"],
            row["net_high_usd_per_year"],
            names.rough_millions(row["net_usd_per_year"]),
            "#0072b2",
            row["shown"],
        )
        for row in plan.options.to_dict("records")
    ]
    page.intervals(
        rows,
        "Annualised net benefit, M$ a year: the saving, less the annualised capital, the upkeep "
        "and the penalty on N-1 overload. Simulated options have a 95 % interval, and a filled "
        "point if the benefit is clear. The others are screening estimates.",
    )
    page.table(plan_options(plan))


def _assumptions(assumed: dict[str, Any]) -> list[str]:
    weeks = assumed["weeks"]
    limits = [f"at most {assumed['count']} lines"] * bool(assumed["count"])
    if assumed["budget_usd"] is not None:
        limits.append(f"a budget of {names.rough_millions(assumed['budget_usd'])} M$")
    limits += [f"{key} {', '.join(assumed[key])}" for key in ("include", "exclude") if assumed[key]]
    said = [
        f"Asked for: {'; '.join(limits)}." * bool(limits),
        "A saving is in fuel, unserved energy and conductors' loss of life. Net present value "
        "(NPV) and payback count that alone, with every year alike. The discount rate is "
        f"{assumed['discount_rate']:.1%}.",
        "N-1 overload is the flow that one more line outage would put above the actual emergency "
        "ratings. To choose among options, it has a penalty factor of "
        f"{assumed['insecure_usd_per_mwh']:,.0f} $ per MWh.",
        f"Lines were screened on {assumed['screened_hours']:,} hours, from the {assumed['days']} "
        f"days that begin on {assumed['first_day']}."
        + (
            f" The best options were simulated under the realistic preset on {len(weeks)} other "
            f"periods of {weeks[0]['days']} days. Intervals cover the choice of those days, and "
            "not other years, prices or rare events that the case lacks."
            if weeks
            else ""
        ),
        "Costs are assumptions unless you gave your own. Nothing is counted for time out of "
        "service while building, or for what a battery earns from reserves.",
        f"Forecasts: {assumed['forecasts']}. The seed is {assumed['seed']}.",
        f"Sections: {assumed['sections']}." * bool(assumed["sections"]),
        *assumed["setup"],
        f"Reading the inputs gave {len(assumed['warnings'])} warnings, which the last part lists."
        * bool(assumed["warnings"]),
    ]
    return list(filter(None, said))
