"""What a run says of how its lines are built: their limits, their sections, and the physics."""

from typing import TYPE_CHECKING

from chauc_sim.analysis import tables
from chauc_sim.analysis.built_lines import unlimited_rises
from chauc_sim.analysis.run import Run
from chauc_sim.clock.messages import LIMIT_KINDS
from chauc_sim.conductor.annealing import TRUSTED_TO_C
from chauc_sim.reading.table import listed
from chauc_sim.scenario.built_in_strategies import label

if TYPE_CHECKING:
    from chauc_sim.reports.page import Page  # it imports Matplotlib, which the terminal can spare

_USUAL_CAP = 1.3
_ROWS_SHOWN = 12


def cautions(run: Run) -> list[str]:
    return list(filter(None, [_unlimited(run), _extrapolated(run)]))


def _unlimited(run: Run) -> str:
    rises = unlimited_rises(run.records, tables.rating_limits(run), _USUAL_CAP)
    if rises.empty:
        return ""
    return (
        f"Ratings rose to {rises['most_rise'].max():.2f} times the ambient-adjusted ones, and past "
        f"{_USUAL_CAP:g} on line {listed(list(rises['line'].unique()))}, with nothing but the "
        "conductor to limit them. Real lines end in breakers and switches that wind does not cool, "
        "so the saving is likely overstated: state equipment_limit_mw, or set dlr.cap."
    )


def _extrapolated(run: Run) -> str:
    totals = run.totals[run.totals["extrapolated_line_hours"] > 0]
    share = totals["extrapolated_wear_usd"] / totals["depreciation_all_lines_usd"].clip(lower=1e-9)
    each = [
        f"{share[str(name)]:.0%} of {label(str(name))}'s wear, in {hours:g} line-hours"
        for name, hours in totals["extrapolated_line_hours"].round(2).items()
    ]
    return (
        f"Above {TRUSTED_TO_C:g} C we do not trust the annealing equations. Steps that hot hold "
        f"{'; '.join(each)}."
    ) * bool(each)


def limits(page: "Page", run: Run) -> None:
    if (table := tables.rating_limits(run)).empty:
        return
    page.heading("What limited the lines")
    page.paragraph(
        "A rise is the limit of a line with sensors over its ambient-adjusted rating. The hours "
        "are line-hours in which real time was held by each kind of limit. The CSV has each line."
    )
    hours = table.groupby("strategy", sort=False)[[f"{kind}_hours" for kind in LIMIT_KINDS]].sum()
    rises = (
        table[table["sensor"]].groupby("strategy").agg({"mean_rise": "mean", "most_rise": "max"})
    )
    page.table(table, "rating_limits", rises.reindex(hours.index).join(hours).reset_index())


def sections(page: "Page", run: Run) -> None:
    if not run.grid.sections:
        return
    page.heading("Sections")
    page.paragraph(
        f"The hottest, up to {_ROWS_SHOWN}; the CSV has them all. An operator sees only those with "
        "a sensor, and estimates the others' LoTS."
    )
    table = tables.sections(run)
    hottest = table.nlargest(_ROWS_SHOWN, "hottest_c")
    columns = ["strategy", "section", "sensor", "limiting_hours", "hottest_c", "lots_pct"]
    page.table(table, "sections", hottest[[*columns, "estimated_lots_pct", "depreciation_usd"]])
