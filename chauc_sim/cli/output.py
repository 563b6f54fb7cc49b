"""Tables and a case's description for the terminal."""

from chauc_sim.analysis import savings
from chauc_sim.analysis.run import Run
from chauc_sim.grid.case import Case
from chauc_sim.reports import demo
from chauc_sim.reports.table import run_benefits, run_savings, run_totals
from chauc_sim.scenario.built_in_strategies import label


def cost_table(run: Run) -> str:
    return run_totals(run).text()


def savings_table(run: Run) -> str:
    """Each strategy against the baseline, by kind and in all, or nothing if there is no other."""
    if not (pairs := savings.against(run, run.baseline)):
        return ""
    return (
        f"Savings by kind against {label(run.baseline)}\n{run_benefits(run, pairs).text()}\n\n"
        f"Savings against {label(run.baseline)}\n{run_savings(run, pairs).text()}"
    )


def demo_result(run: Run) -> str:
    verdict, notes = (
        "\n".join(said).replace("°", "") for said in (demo.verdict(run), demo.notes(run))
    )
    return f"{verdict}\n\n{demo.table(run).text()}\n\n{notes}"


def describe(case: Case) -> str:
    grid, days = case.grid, case.calendar.days()
    devices = {"storage units": grid.storage, "links": grid.links, "bids": grid.bids}
    more = "".join(f"{len(assets)} {name}, " for name, assets in devices.items() if assets)
    return (
        f"{len(grid.buses)} buses, {len(grid.lines)} lines, {more}{len(grid.units)} units and "
        f"{len(grid.plants)} plants, from {days[0]} to {days[-1]}; "
        f"peak load {case.actual.load_mw.sum(axis=1).max():,.0f} MW."
    )
