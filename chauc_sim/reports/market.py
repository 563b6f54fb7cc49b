"""The part of a run's report that gives market results."""

import pandas as pd

from chauc_sim.analysis import emissions, market, tables
from chauc_sim.analysis.run import Run
from chauc_sim.reports.page import Page
from chauc_sim.reports.table import Table

_ROWS_SHOWN = 12
_SHOWN = [
    *("load_payment_usd", "generator_revenue_usd", "congestion_rent_usd"),
    *("curtailment_mwh", "co2_t"),
]
_OF_WHICH = ["storage_revenue_usd", "link_rent_usd", "co2_unknown_mwh"]


def market_results(page: Page, run: Run) -> None:
    records = run.records
    page.paragraph(
        "Load pays the LMP at its bus, and generators and storage are paid theirs. The difference "
        "is the congestion rent of lines and links. These are transfers, and no part of the cost. "
        "While load is shed, prices near it are at the value of lost load (VOLL), and a few such "
        "hours can hold most of each sum."
    )
    real_time = tables.market(run)
    page.heading("At real-time prices")
    if not all(records.scenario_of(name).real_time.true_cost for name in records.begun):
        page.paragraph(
            "Real time is priced here by the paper's prices for activating reserve, and not by "
            "fuel, so the day-ahead figures are more like a market's."
        )
    page.table(_totals("market_real_time", real_time))
    page.paragraph(_emission_rates(real_time), "small")
    page.heading("At day-ahead prices")
    if any(market.why_not(records, name, "day_ahead") for name in records.begun):
        page.paragraph("This run's log has no day-ahead prices.")
    else:
        page.paragraph("These are of the schedule in force in each hour, and of its forecast load.")
        page.table(_totals("market_day_ahead", tables.market(run, "day_ahead")))
    if len({bus.region for bus in run.grid.buses}) > 1:
        page.heading("By region, at real-time prices")
        page.paragraph("The rent of a line or link between two regions is shared equally.")
        regions = tables.market(run, by="region").sort_values("region", kind="stable")
        view = regions[["region", "strategy", *_SHOWN]].replace({"region": {"": "none"}})
        page.table(Table("market_by_region", regions, view))
    page.heading("Congestion rent by line, at real-time prices")
    if all(market.has_shadow_prices(records, name) for name in records.begun):
        _rent(page, tables.congestion_rent(run), real_time)
    else:
        page.paragraph("This run's log has no shadow prices.")


def _totals(name: str, data: pd.DataFrame) -> Table:
    of_which = [column for column in _OF_WHICH if data[column].any()]
    return Table(name, data, data[["strategy", *_SHOWN, *of_which]], transposed=True)


def _emission_rates(totals: pd.DataFrame) -> str:
    assumed_t, all_t = totals["co2_assumed_t"].sum(), totals["co2_t"].sum()
    said = "CO2 is at the rates that the case states."
    if assumed_t:
        said = (
            f"{assumed_t / all_t:.0%} of the CO2 is at rates assumed by fuel, which are the US "
            f"means of 2023: {emissions.COAL_T_PER_MWH} t a MWh for coal, "
            f"{emissions.GAS_T_PER_MWH} for gas and {emissions.OIL_T_PER_MWH} for oil."
        )
    if totals["co2_unknown_mwh"].any():
        said += " It leaves out units with neither a co2_t_per_mwh nor a fuel that we know."
    return said


def _rent(page: Page, lines: pd.DataFrame, totals: pd.DataFrame) -> None:
    if lines.empty:
        page.paragraph("No limit had a shadow price.")
        return
    summed_usd = lines.groupby("strategy")["congestion_rent_usd"].sum()
    apart_usd = totals.set_index("strategy")["congestion_rent_usd"].sub(summed_usd, fill_value=0)
    page.paragraph(
        "Each is the shadow price of the line's limits, times its flow. For every strategy their "
        f"sum is within {apart_usd.abs().max() + 0.5:,.0f} $ of load payment less generator "
        f"revenue. These are the largest, up to {_ROWS_SHOWN}; the CSV has them all."
    )
    page.table(Table("congestion_rent", lines, lines.nlargest(_ROWS_SHOWN, "congestion_rent_usd")))
