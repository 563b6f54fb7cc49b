"""The parts of a run's report that are folded away."""

import pandas as pd

from chauc_sim.analysis import congestion, savings, tables
from chauc_sim.analysis.forecast_skill import by_forecasts
from chauc_sim.analysis.money import dollars
from chauc_sim.analysis.paired import Saving
from chauc_sim.analysis.run import Run
from chauc_sim.clock.messages import LIMIT_KINDS
from chauc_sim.grid.grid import Grid
from chauc_sim.reports import figures
from chauc_sim.reports.market import market_results
from chauc_sim.reports.page import Page
from chauc_sim.reports.table import Table, run_benefits, run_savings, run_totals
from chauc_sim.reports.verdict import unenforced
from chauc_sim.scenario.built_in_strategies import label

_ROWS_SHOWN = 12
_RISKS = ["true_overload_mwh", "true_insecure_mwh", "dumped_mwh"]
_HOTTEST = ["strategy", "line", "hottest_c", "hottest_at", "cause", "after_a_loss_c", "worst_loss"]


def fold_in(page: Page, run: Run, line: str | int | None, life: pd.DataFrame | None) -> None:
    """`life` is None if no line has a conductor."""
    records = run.records
    with page.folded("Savings and risks, pair by pair"):
        _savings(page, run)
        _cost_and_risk(page, run)
    with page.folded("What the cost is made of"):
        _costs(page, run)
    with page.folded("Market results and emissions"):
        market_results(page, run)
    with page.folded("Limits and security"):
        _security(page, run)
        _rating_limits(page, run)
        _sensors(page, run)
    if any(grid.storage or grid.links or grid.bids for grid in _grids(run)):
        with page.folded("Storage, links and bids"):
            _devices(page, run)
    if life is not None:
        with page.folded("Conductor temperature and annealing"):
            _conductors(page, run, line, life)
            _sections(page, run)
            # Expected loss of life comes from simulating each lull, and not from these curves.
            pricing = map(records.scenario_of, records.begun_with("prices_wear"))
            if any(not own.real_time.expected_wear for own in pricing):
                _approximations(page, run, line)
    with page.folded("Commitment, forecasts and the solver"):
        _operation(page, run)


def _grids(run: Run) -> list[Grid]:
    return [run.records.grid_of(name) for name in run.records.begun]


def _cost_and_risk(page: Page, run: Run) -> None:
    page.heading("Cost and risk")
    page.paragraph(
        "Overload at actual ratings is flow above what a line could carry in the actual weather, "
        "whatever limit the strategy used. N-1 overload is the flow that the worst loss of one "
        "other line would have put above its emergency rating. Over-generation is output that "
        "could be neither used nor turned down. None of the three is in the total."
    )
    columns = ["strategy", *_RISKS, "load_shed_mwh", "depreciation_usd", "total_usd"]
    page.table(Table("cost_and_risk", tables.totals(run)[columns]))
    if len(pairs := tables.risks(run)):
        page.paragraph(
            "Each row is a pair, with the cheaper first. Where that is also the less secure, the "
            "break-even is the penalty on N-1 overload at which the two would cost the same."
        )
        page.table(Table("risks", pairs))
    page.heading("Expected contingency cost")
    page.paragraph(
        "It is each line outage's probability, times the overload that it would cause, at the "
        "value of lost load (VOLL). It leaves out cascades, and outages that split the grid. Load "
        "that was shed for outages drawn in this run is in the total already."
    )
    page.table(Table("contingency_cost", tables.contingency_cost(run), missing="unknown"))


def _savings(page: Page, run: Run) -> None:
    if not (against := savings.against(run, run.baseline)):
        return
    page.heading(f"Savings against {label(run.baseline)}")
    page.paragraph(
        "The 95 % confidence intervals come from the daily differences, and allow for "
        "autocorrelation. They say nothing of other seasons, or of rare days that the run did not "
        "meet. A saving is significant if its whole interval lies further from zero than the "
        "solver error: the measured suboptimality, or the optimality gap where too few days "
        "measured that."
    )
    _savings_table(page, run_savings(run, against, "savings_against_baseline"))
    page.heading("The same savings by kind")
    page.paragraph(
        "Production cost is that of fuel, starts and devices. Unserved energy counts in it at the "
        f"dearest unit's marginal cost, {savings.unserved_usd_per_mwh(run):,.0f} $ a MWh, so that "
        "serving load is no loss. Reliability is the rest of the value of lost load (VOLL). "
        "Conductor life is the cost of annealing."
    )
    page.table(run_benefits(run, against))
    if len(steps := savings.steps(run)) > 1:
        page.heading("Each strategy against the one before it")
        _savings_table(page, run_savings(run, steps))


def _savings_table(page: Page, table: Table) -> None:
    if "capital_usd_per_year" in table.view:
        page.paragraph(
            "Capital is spread evenly over its life, with no interest, and is in no total. The "
            "saving beside it is as if all the year were like these days."
        )
    page.table(table)


def _costs(page: Page, run: Run) -> None:
    records = run.records
    counted = (
        "all lines" if run.settings["conductor"]["wear_lines"] == "all" else "the DLR lines only"
    )
    redispatch = (
        "the change in fuel and start-up costs, which may be negative"
        if any(records.scenario_of(name).real_time.true_cost for name in records.strategies)
        else "charged at the paper's prices for activating reserve"
    )
    page.paragraph(
        "The total has four parts. The day-ahead cost is that of the security-constrained unit "
        "commitment (SCUC). Redispatch, by the real-time security-constrained economic dispatch "
        f"(SCED), is {redispatch}. Unserved energy is charged at the value of lost load (VOLL). "
        f"Loss of life is the cost of annealing the conductors of {counted}."
    )
    page.figure(figures.daily_cost(run), "Cost of a mean day by strategy")
    seasons = tables.cost_by_season(run)
    several = seasons["season"].nunique() > 2
    page.table(Table("cost_by_season", seasons, seasons[several | (seasons["season"] != "All")]))
    page.table(run_totals(run))
    page.figure(figures.cumulative_cost(run), "Cumulative cost")
    page.heading("Curtailment")
    page.figure(figures.curtailment(run), "Cumulative curtailment")
    if len(steps := tables.shedding(run)):
        page.heading("Why load was shed")
        page.paragraph("The table counts steps and energy by cause; the CSV has every step.")
        energy = steps.assign(shed_mwh=steps["shed_mw"] * records.scenario.real_time.step_h)
        causes = energy.groupby(["strategy", "cause"], sort=False)["shed_mwh"]
        view = causes.agg(steps="size", load_shed_mwh="sum").reset_index()
        page.table(Table("shedding", steps, view))
        if not (cases := tables.base_case(run))["adequate"].all():
            page.paragraph("This much was shed with nothing out of service:")
            labels = {"shed_days": "Days with shedding", "lines": "Behind the limits of lines"}
            page.table(Table("base_case", cases, cases.drop(columns="adequate"), labels=labels))


def _rating_limits(page: Page, run: Run) -> None:
    if (table := tables.rating_limits(run)).empty:
        return
    page.heading("What limited the lines")
    page.paragraph(
        "A ratio is the limit of a line with sensors over its ambient-adjusted rating. The hours "
        "are line-hours in which each kind of limit was binding in real time. The CSV has each "
        "line."
    )
    hours = table.groupby("strategy", sort=False)[[f"{kind}_hours" for kind in LIMIT_KINDS]].sum()
    ratios = (
        table[table["sensor"]].groupby("strategy").agg({"mean_ratio": "mean", "max_ratio": "max"})
    )
    page.table(Table("rating_limits", table, ratios.reindex(hours.index).join(hours).reset_index()))


def _sections(page: Page, run: Run) -> None:
    if not run.grid.sections:
        return
    page.heading("Sections")
    page.paragraph(
        f"The hottest, up to {_ROWS_SHOWN}; the CSV has them all. An operator sees only those with "
        "a sensor, and estimates the others' LoTS."
    )
    table = tables.sections(run)
    columns = ["strategy", "section", "sensor", "limiting_hours", "hottest_c", "lots_pct"]
    columns += ["estimated_lots_pct", "depreciation_usd"]
    page.table(Table("sections", table, table.nlargest(_ROWS_SHOWN, "hottest_c")[columns]))


def _sensors(page: Page, run: Run) -> None:
    strategy = congestion.without_sensors(run.records)
    if not strategy or not len(ranking := tables.sensor_ranking(run)):
        return
    page.heading("Which lines should get sensors")
    page.paragraph(
        f"The estimate is the shadow price of each line's limits in {label(strategy)}'s schedules, "
        "times the headroom that a dynamic rating would have given a day ahead. It ranks the "
        "lines, but may be far from their saving in either direction. A shadow price falls as its "
        "limit is lifted, which lowers the saving, and real-time dispatch may use more headroom "
        f"than the schedule did, which raises it. {_against_simulation(run, strategy, ranking)}"
        "To choose lines, use chauc plan. Payback is at an assumed "
        f"{congestion.USD_PER_KM:,.0f} $ a km, as if all the year were like this run."
    )
    labels = {"saving_usd": "Estimated saving"}
    view = ranking.head(_ROWS_SHOWN)[list(dict.fromkeys(["line", "saving_usd", *ranking]))]
    page.table(Table("sensor_ranking", ranking, view, labels=labels))


def _against_simulation(run: Run, baseline: str, ranking: pd.DataFrame) -> str:
    """The estimate for DLR's lines beside what DLR saved, or nothing if the run cannot tell."""
    records = run.records
    if "dlr" not in records.begun or records.ends["dlr"] != records.ends[baseline]:
        return ""
    estimated_usd = ranking["saving_usd"][ranking["line"].isin(records.dlr_lines_of("dlr"))].sum()
    return (
        f"For the lines with sensors the estimate is {dollars(estimated_usd)}, and in this run DLR "
        f"saved {dollars(Saving.of(run.costs, 'dlr', baseline).usd)} against {label(baseline)}. "
    )


def _security(page: Page, run: Run) -> None:
    page.heading("Overloads and security")
    owns = map(run.records.scenario_of, run.records.strategies)
    enforced = any(own.security.contingencies not in ("none", ()) for own in owns)
    page.paragraph(
        "These are against each strategy's own limits, so they tell how well it kept to them, and "
        "are not for comparing strategies. "
        + (unenforced(run) if enforced else "This run enforced no contingency.")
    )
    columns = ["strategy", "overload_mwh", "insecure_mwh", "real_time_starts"]
    page.table(Table("security", tables.totals(run)[columns]))
    if len(limits := tables.binding_limits(run)):
        page.paragraph(
            f"The limits that cost most in real time, up to {_ROWS_SHOWN}; the CSV has them all."
        )
        page.table(Table("binding_limits", limits, limits.head(_ROWS_SHOWN)))


def _devices(page: Page, run: Run) -> None:
    page.paragraph(
        "Forward is what a store discharged, a link sent from its first bus, or a bid went "
        "without. Backward is what a store charged, or a link sent the other way. Their costs are "
        f"in the day-ahead and redispatch costs. The busiest {_ROWS_SHOWN}; the CSV has them all."
    )
    used = tables.devices(run)
    page.table(Table("devices", used, used.nlargest(_ROWS_SHOWN, "forward_mwh")))
    if any(grid.storage for grid in _grids(run)):
        page.figure(figures.stored_energy(run), "Energy in storage through the run")


def _conductors(page: Page, run: Run, line: str | int | None, life: pd.DataFrame) -> None:
    page.heading("Elevated-temperature operation")
    page.paragraph(
        "A conductor is hot above 95 °C, where aluminium begins to anneal; ACSS is hot above its "
        "normal temperature. CHA runs a line hot on purpose where its loss of life costs less than "
        "redispatch."
    )
    eto = tables.eto(run)
    if eto["eto_line_hours"].any():
        page.figure(figures.eto(run), "Hot line-hours and their mean peak")
    page.table(Table("eto", eto))
    page.paragraph(
        f"The hottest lines, up to {_ROWS_SHOWN}; the CSV has every line. The post-contingency "
        "temperature is the steady one that the worst outage of another line would have led to, "
        "where that is above the line's normal temperature."
    )
    hottest = life.nlargest(_ROWS_SHOWN, "hottest_c")
    page.table(Table("conductor_life", life, hottest[_HOTTEST]))
    page.figure(figures.line_temperature(run, line), "One line's temperature through the run")
    if "clearance_deficit_m" in life:
        page.heading("Clearance")
        spanned = life[
            ["strategy", "line", "clearance_violation_hours", "clearance_deficit_m"]
        ].dropna()
        page.table(
            Table("clearance", spanned, spanned.nlargest(_ROWS_SHOWN, "clearance_deficit_m"))
        )
    page.heading("Loss of tensile strength (LoTS)")
    page.paragraph(
        "Years left are those until the end of life, if the run's temperatures go on repeating. "
        "Their range is for 25 % less and more wind, and a life of over 100 years is shown as ∞."
    )
    lots, totals = tables.lots_by_line(run), tables.totals(run)
    annealed = lots[lots["lots_lost_pct"] > 1e-6].sort_values("depreciation_usd", ascending=False)
    if len(annealed):
        page.figure(figures.lots_by_line(run), "Strength lost and years of life left, by line")
        page.paragraph(f"The costliest losses, up to {_ROWS_SHOWN}; the CSV has every line.")
    else:
        page.paragraph("No line lost a millionth of a point.")
    shown = annealed.head(_ROWS_SHOWN)
    years = {
        name: shown[name].mask(shown[name] > 100, float("inf"))
        for name in shown.filter(like="years").columns
    }
    page.table(Table("lots_by_line", lots, shown.assign(**years)))
    columns = ["strategy", "depreciation_dlr_lines_usd", "depreciation_all_lines_usd"]
    page.table(Table("depreciation", totals[columns]))


def _approximations(page: Page, run: Run, line: str | int | None) -> None:
    page.heading("What the optimiser assumes")
    page.paragraph(
        "These approximations steer CHA's decisions. Every temperature and cost reported here "
        "comes from the exact models."
    )
    page.figure(figures.depreciation_curves(run, line), "Exact and piecewise loss-of-life cost")
    page.figure(
        figures.temperature_fit(run, line), "The temperature models against the heat balance"
    )


def _operation(page: Page, run: Run) -> None:
    page.heading("Commitment and loading")
    page.figure(figures.maps(run), "Maps of commitment and loading")
    page.heading("Forecast skill")
    page.paragraph(
        "An error is forecast minus actual, in the unit of its quantity. Line quantities cover "
        "the DLR lines. Each hour is scored by the latest forecast of it."
    )
    for names in (groups := by_forecasts(run.records)):
        if begun := [name for name in names if name in run.records.begun]:
            if len(groups) > 1:
                page.paragraph(f"The forecasts of {', '.join(map(label, begun))}:")
            page.figure(figures.forecast_skill(run, begun[0]), "Forecasts against actuals")
    skill = tables.forecast_skill(run)
    page.table(Table("forecast_skill", skill, skill.dropna(axis="columns", how="all")))
    if (value := tables.forecast_value(run))["pinball_mw"].notna().any():
        page.paragraph("Each strategy's day-ahead rating forecasts, beside what came of them:")
        page.table(Table("forecast_value", value.astype({"shown": object}).fillna({"shown": "-"})))
        page.figure(figures.reliability(run), "Reliability of the rating quantiles")
    if run.records.begun_with("plans_over_errors") and len(fit := tables.scenario_fit(run)):
        page.paragraph(
            "The error scenarios, which come from other days, beside the run's actual errors:"
        )
        page.table(Table("scenario_fit", fit))
    page.heading("Correlation risk")
    page.paragraph(
        "Where a farm loads a line, a lull cuts the rating and the flow together, and correlation "
        "hedges. Where a farm relieves a line, a lull cuts the rating and raises the flow, and "
        "correlation amplifies."
    )
    if len(risk := tables.correlation_risk(run)):
        page.figure(figures.error_heat_map(run), "Temperature over wind and rating errors")
        page.paragraph(f"The strongest pairs, up to {_ROWS_SHOWN}; the CSV has them all.")
        page.table(Table("correlation_risk", risk, risk.head(_ROWS_SHOWN)))
    page.heading("Optimality gaps")
    page.paragraph(
        "The gap is how far a schedule's objective can be, at most, above the best possible one. "
        "The real suboptimality is usually far less."
    )
    page.figure(figures.solver_gaps(run), "Optimality gap of each day")
    gaps = tables.totals(run)[["strategy", "mean_gap", "max_gap", "gap_usd"]]
    losses = run.costs.groupby("strategy", observed=False)["solver_loss_usd"]
    if losses.count().any():
        page.paragraph(
            "On some days the solver went on to search much harder. What it gained is the measured "
            "suboptimality, here scaled to all the run's days."
        )
        scaled_usd = losses.mean() * losses.size()
        gaps = gaps.assign(days_measured=losses.count().to_numpy(), loss_usd=scaled_usd.to_numpy())
    page.table(Table("solver_gaps", gaps))
