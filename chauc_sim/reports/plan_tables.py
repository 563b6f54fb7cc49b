"""A plan's tables, as the terminal and the page show them."""

from typing import Any

import attrs
import pandas as pd

from chauc_sim.analysis.benefits import KINDS
from chauc_sim.analysis.money import Scale, ratio
from chauc_sim.analysis.plan import Plan
from chauc_sim.reports.table import Table

_OVERLOAD = "more_true_insecure_mwh_per_year"
_LABELS = {
    "production_usd_per_year": "Production saving",
    "production_usd": "Production saving",
    "life_years": "Life in years",
    "payback_years": "Payback in years",
    "reliability_usd_per_year": "Reliability",
    "conductor_life_usd_per_year": "Conductor life",
    "risk_usd_per_year": "Risk avoided",
    "risk_usd": "Risk avoided",
    "benefit_usd": "Benefit counted",
    "cost_usd": "Annualised cost",
    "counted_npv_usd": "NPV",
    "benefit_cost_ratio": "Benefit/cost",
    "net_usd_per_year": "Net benefit",
    _OVERLOAD: "More N-1 overload",
    "break_even_usd_per_mwh": "Break-even price of overload",
}
_EVERY_YEARS = 5


def whole(name: str, rows: pd.DataFrame) -> Table:
    """All of a frame, with its lists of lines as text."""
    data = rows.map(lambda cell: ", ".join(cell) if isinstance(cell, list) else cell)
    return Table(name, data, labels=_LABELS, rough=True)


def options(plan: Plan) -> Table:
    """As much as a terminal has room for."""
    table = whole("options", plan.options)
    rows = table.data.to_dict("records")
    kinds = {f"{kind}_usd_per_year": [_with_interval(r, kind) for r in rows] for kind in KINDS}
    shown = _with_ratio(table.data).assign(**kinds)
    columns = ["option", "production_usd_per_year", "reliability_usd_per_year", "capital_usd"]
    return attrs.evolve(table, view=shown[[*columns, "counted_npv_usd", "benefit_cost_ratio"]])


def options_in_short(plan: Plan) -> Table:
    """As much as a phone has room for."""
    table = whole("options", plan.options)
    columns = ["option", "production_usd_per_year", "capital_usd", "net_usd_per_year"]
    return attrs.evolve(table, view=_with_ratio(table.data)[[*columns, "benefit_cost_ratio"]])


def options_in_full(plan: Plan) -> Table:
    table, rows = options(plan), plan.options.to_dict("records")
    shown = _with_ratio(table.data).assign(
        where=table.data["lines"] + table.data["about"],
        **{f"{k}_usd_per_year": [_with_interval(r, k) for r in rows] for k in (*KINDS, "net")},
    )
    columns = ["option", "where", *(f"{kind}_usd_per_year" for kind in KINDS), "risk_usd_per_year"]
    columns += [_OVERLOAD, "break_even_usd_per_mwh", "capital_usd", "upkeep_usd_per_year"]
    columns += ["life_years", "net_usd_per_year", "counted_npv_usd", "benefit_cost_ratio"]
    if plan.summary["base_case_adequate"]:  # payback counts reliability
        shown["payback_years"] = shown["payback_years"].map(_years)
        columns.append("payback_years")
    return attrs.evolve(table, view=shown[columns], transposed=True)


def what_ifs(name: str, rows: list[dict[str, Any]]) -> Table:
    table = whole(name, pd.DataFrame(rows).astype({"benefit_cost_ratio": float}))
    columns = ["if", "net_usd_per_year", "benefit_cost_ratio", "production_usd_per_year"]
    columns += ["reliability_usd_per_year", _OVERLOAD]
    return attrs.evolve(table, view=_with_ratio(table.data)[columns])


def benefits(plan: Plan, option: str) -> Table:
    """One option's, in the first years, the study years and every fifth."""
    table, studied = whole("benefits", plan.benefits), plan.summary["assumptions"]["study_years"]
    own = table.data[table.data["option"] == option]
    year = own["year"]
    shown = own[year.isin([1, 2, *studied, year.max()]) | (year % _EVERY_YEARS == 0)]
    columns = ["year", *(f"{kind}_usd" for kind in KINDS), "risk_usd", "benefit_usd", "cost_usd"]
    return attrs.evolve(table, view=shown[columns])


def _with_interval(row: dict[Any, Any], kind: str) -> str:
    value, low, high = (row[f"{kind}_{end}usd_per_year"] for end in ("", "low_", "high_"))
    millions = Scale(rough=True).number
    if pd.isna(low) or low == high:
        return millions(value)
    return f"{millions(value)} ({millions(low)} to {millions(high)})"


def _with_ratio(data: pd.DataFrame) -> pd.DataFrame:
    """The benefit-cost ratio as the headline gives it."""
    cells = ["-" if pd.isna(each) else ratio(each) for each in data["benefit_cost_ratio"]]
    return data.assign(benefit_cost_ratio=cells)


def _years(years: float) -> str:
    return "never" if pd.isna(years) else f"{years:.2g}" if years < 100 else "over 100"
