"""The parts of a run's report that are folded away."""

import pandas as pd

from chauc_sim.analysis import savings, sensor_worth, skill, tables
from chauc_sim.analysis.run import Run
from chauc_sim.grid.grid import Grid
from chauc_sim.reports import built_lines, figures
from chauc_sim.reports.page import Page
from chauc_sim.reports.shedding import CAUSES
from chauc_sim.reports.verdict import (
    at_true_cost,
    part_name,
    unenforced,
)
from chauc_sim.scenario.built_in_strategies import label

_ROWS_SHOWN = 12
_TRUE_RISKS = ["true_overload_mwh", "true_insecure_mwh", "dumped_mwh"]
_HOTTEST = ["strategy", "line", "hottest_c", "hottest_at", "cause", "after_a_loss_c", "worst_loss"]
_EXCESS = ["overload_mwh", "insecure_mwh"]


def fold_in(page: Page, run: Run, line: str | int | None, life: pd.DataFrame | None) -> None:
    """`life` is None if no line has a conductor."""
    records = run.records
    with page.folded("Savings and risks, pair by pair"):
        _savings(page, run)
        _cost_and_risk(page, run)
    with page.folded("What the cost is made of"):
        _costs(page, run)
    with page.folded("Limits and security"):
        _security(page, run)
        built_lines.limits(page, run)
        _sensors(page, run)
    if any(grid.storage or grid.links or grid.bids for grid in _grids(run)):
        with page.folded("Storage, links and bids"):
            _devices(page, run)
    if life is not None:
        with page.folded("Heat and wear"):
            _conductors(page, run, line, life)
            built_lines.sections(page, run)
            # Expected wear comes from playing out each lull, and not from these curves.
            pricing = map(records.scenario_of, records.begun_that("prices_wear"))
            if any(not own.real_time.expected_wear for own in pricing):
                _approximations(page, run, line)
    with page.folded("Commitment, forecasts and the solver"):
        _operation(page, run)


def _grids(run: Run) -> list[Grid]:
    return [run.records.grid_of(name) for name in run.records.begun]


def _cost_and_risk(page: Page, run: Run) -> None:
    page.heading("Cost and risk")
    page.paragraph(
        "True overload is flow above what a line could really carry in the weather that came, "
        "whatever the strategy believed. True insecure flow is what the worst loss of one other "
        "line would have put above its emergency rating there. Dumped energy could be neither used "
        "nor turned down. None of the three is in the total."
    )
    columns = ["strategy", *_TRUE_RISKS, "load_shed_mwh", "depreciation_usd", "total_usd"]
    page.table(tables.totals(run)[columns], "cost_and_risk")
    if len(pairs := tables.risks(run)):
        page.paragraph(
            "Each pair, with the cheaper first. Where that is also the less secure, they break "
            "even at the given price of true insecure flow."
        )
        page.table(pairs, "risks")


def _savings(page: Page, run: Run) -> None:
    if not (against := savings.against(run, run.baseline)):
        return
    page.heading(f"Savings against {label(run.baseline)}")
    page.paragraph(
        "The 95 % intervals come from the differences day by day, and allow for one day being like "
        "the next. They say nothing of other seasons, or of rare days that the run did not meet. A "
        "saving is shown if its whole interval lies further from zero than the solver may "
        "account for: its measured part, or its proven gap where too few days measured that."
    )
    _pairs(page, run, against, "savings_against_baseline")
    if len(steps := savings.steps(run)) > 1:
        page.heading("What each step buys")
        _pairs(page, run, steps, "savings")


def _pairs(page: Page, run: Run, pairs: savings.Pairs, name: str) -> None:
    table = savings.table(run, pairs)
    shown = table.assign(main_part=table["main_part"].map(part_name))
    if table["capital_usd_per_year"].any():
        page.paragraph(
            "Capital is spread evenly over its life, with no interest, and is in no total. The "
            "saving beside it is as if all the year were like these days."
        )
    else:
        shown = shown.drop(columns=["saving_usd_per_year", "capital_usd_per_year"])
    page.table(table, name, shown)


def _costs(page: Page, run: Run) -> None:
    counted = (
        "all lines" if run.settings["conductor"]["wear_lines"] == "all" else "the DLR lines only"
    )
    moves = (
        "in fuel and starts, which may be negative"
        if at_true_cost(run)
        else "at the paper's prices of activating reserve"
    )
    page.paragraph(
        f"The total is day-ahead cost, the real-time change ({moves}), load shed in real time, "
        f"and the wear of {counted}."
    )
    page.figure(figures.daily_cost(run), "Cost of a mean day by strategy")
    seasons = tables.cost_by_season(run)
    several = seasons["season"].nunique() > 2
    page.table(seasons, "cost_by_season", seasons[several | (seasons["season"] != "All")])
    page.figure(figures.cumulative_cost(run), "Cumulative cost")
    page.heading("Curtailment and slacks")
    page.figure(figures.curtailment(run), "Cumulative curtailment")
    totals = tables.totals(run)
    page.table(totals, "totals", totals[["strategy", "curtailment_mwh", "reserve_shortfall_mwh"]])
    if len(steps := tables.shedding(run)):
        page.heading("Why load was shed")
        page.paragraph("Steps and energy by their cause; the CSV has every step.")
        causes = steps.assign(
            cause=[CAUSES.get(cause, cause) for cause in steps["cause"]],
            shed_mwh=steps["shed_mw"] * run.records.scenario.real_time.step_h,
        ).groupby(["strategy", "cause"], sort=False)["shed_mwh"]
        page.table(steps, "shedding", causes.agg(steps="size", load_shed_mwh="sum").reset_index())


def _sensors(page: Page, run: Run) -> None:
    strategy = sensor_worth.without_sensors(run.records)
    if not strategy or not len(ranking := tables.sensor_ranking(run)):
        return
    page.heading("Which lines should get sensors")
    page.paragraph(
        f"The worth of each line's limits in {label(strategy)}'s schedules, times the room that "
        "the weather would have given. It overstates the saving, as a limit's price falls when it "
        "is lifted and the next line binds instead; to choose lines, use chauc plan. Payback "
        f"is at an assumed {sensor_worth.USD_PER_KM:,.0f} $ a km, as if all the year were like "
        "this run."
    )
    page.table(ranking, "sensor_ranking", ranking.head(_ROWS_SHOWN))


def _security(page: Page, run: Run) -> None:
    page.heading("Overloads and security")
    owns = map(run.records.scenario_of, run.records.strategies)
    enforced = any(own.security.contingencies not in ("none", ()) for own in owns)
    page.paragraph(
        "These are against each strategy's own limits, so they tell how well it kept to them, and "
        "are not for comparing strategies. "
        + (unenforced(run) if enforced else "This run enforced no contingency.")
    )
    page.table(tables.totals(run)[["strategy", *_EXCESS, "real_time_starts"]], "security")
    if len(limits := tables.binding_limits(run)):
        page.paragraph(
            f"The limits that cost most in real time, up to {_ROWS_SHOWN}; the CSV has them all."
        )
        page.table(limits, "binding_limits", limits.head(_ROWS_SHOWN))


def _devices(page: Page, run: Run) -> None:
    page.paragraph(
        "Forward is what a store discharged, a link sent from its first bus, or a bid went "
        "without. Backward is what a store charged, or a link sent the other way. Their costs are "
        f"in the day-ahead and real-time columns. The busiest {_ROWS_SHOWN}; the CSV has them all."
    )
    used = tables.devices(run)
    page.table(used, "devices", used.nlargest(_ROWS_SHOWN, "forward_mwh"))
    if any(grid.storage for grid in _grids(run)):
        page.figure(figures.stored_energy(run), "Energy in storage through the run")


def _conductors(page: Page, run: Run, line: str | int | None, life: pd.DataFrame) -> None:
    page.heading("Running hot")
    page.paragraph(
        "A conductor is hot above 95 °C, where aluminium begins to anneal; ACSS is hot above its "
        "normal temperature. CHA runs hot on purpose where the wear costs less than redispatch."
    )
    eto = tables.eto(run)
    if eto["eto_line_hours"].any():
        page.figure(figures.eto(run), "Hot line-hours and their mean peak")
    page.table(eto, "eto")
    page.paragraph(
        f"The hottest lines, up to {_ROWS_SHOWN}; the CSV has every line. After a loss is the "
        "steady temperature that the worst outage of another line would have led to, where that is "
        "above the line's normal temperature."
    )
    hottest = life.nlargest(_ROWS_SHOWN, "hottest_c")
    page.table(life, "conductor_life", hottest[_HOTTEST])
    page.figure(figures.line_temperature(run, line), "One line's temperature through the run")
    page.heading("Loss of tensile strength (LoTS)")
    page.paragraph(
        "Years left extend the run's mean rate of loss in a straight line. Annealing slows with "
        "age, so read them as a floor."
    )
    lots, totals = tables.lots_by_line(run), tables.totals(run)
    worn = lots[lots["lots_lost_pct"] > 1e-6].sort_values("depreciation_usd", ascending=False)
    if len(worn):
        page.figure(figures.lots_by_line(run), "Strength lost and years of life left, by line")
        page.paragraph(f"The dearest losses, up to {_ROWS_SHOWN}; the CSV has every line.")
    else:
        page.paragraph("No line lost a millionth of a point.")
    page.table(lots, "lots_by_line", worn.head(_ROWS_SHOWN))
    page.table(
        totals[["strategy", "depreciation_dlr_lines_usd", "depreciation_all_lines_usd"]],
        "depreciation",
    )


def _approximations(page: Page, run: Run, line: str | int | None) -> None:
    page.heading("What the optimiser assumes")
    page.paragraph(
        "These approximations steer CHA's decisions. Every temperature and cost reported here "
        "comes from the exact models."
    )
    page.figure(figures.depreciation_curves(run, line), "Exact and piecewise wear")
    page.figure(
        figures.temperature_fit(run, line), "The temperature models against the heat balance"
    )


def _operation(page: Page, run: Run) -> None:
    page.heading("Commitment and loading")
    page.figure(figures.maps(run), "Maps of commitment and loading")
    page.heading("Forecast skill")
    page.paragraph(
        "An error is forecast minus actual, in the unit of its quantity. Line quantities cover "
        "the DLR lines."
    )
    for names in (groups := skill.by_forecasts(run.records)):
        if begun := [name for name in names if name in run.records.begun]:
            if len(groups) > 1:
                page.paragraph(f"The forecasts of {', '.join(map(label, begun))}:")
            page.figure(figures.forecast_skill(run, begun[0]), "Forecasts against actuals")
    page.table(tables.forecast_skill(run), "forecast_skill")
    if run.records.begun_that("plans_over_errors") and len(fit := tables.scenario_fit(run)):
        page.paragraph(
            "The error scenarios, which come from other days, beside the errors that the run met:"
        )
        page.table(fit, "scenario_fit")
    page.heading("Correlation risk")
    page.paragraph(
        "Where a farm loads a line, a lull cuts the rating and the flow together, and correlation "
        "hedges. Where a farm relieves a line, a lull cuts the rating and raises the flow, and "
        "correlation amplifies."
    )
    if len(risk := tables.correlation_risk(run)):
        page.figure(figures.error_heat_map(run), "Temperature over wind and rating errors")
        page.paragraph(f"The strongest pairs, up to {_ROWS_SHOWN}; the CSV has them all.")
        page.table(risk, "correlation_risk", risk.head(_ROWS_SHOWN))
    page.heading("Solver gaps")
    page.paragraph(
        "The gap is how far a schedule's objective can be, at most, above the best possible one. "
        "The real loss is usually far less."
    )
    page.figure(figures.solver_gaps(run), "Proven gap of each day")
    gaps = tables.totals(run)[["strategy", "mean_gap", "max_gap", "gap_usd"]]
    losses = run.costs.groupby("strategy", observed=False)["solver_loss_usd"]
    if losses.count().any():
        page.paragraph(
            "On some days the search went on, much harder. What it gained is the solver's loss, "
            "here scaled to all the run's days."
        )
        scaled_usd = losses.mean() * losses.size()
        gaps = gaps.assign(days_measured=losses.count().to_numpy(), loss_usd=scaled_usd.to_numpy())
    page.table(gaps, "solver_gaps")
