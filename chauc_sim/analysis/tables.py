"""The report's tables. Each takes a run and gives a frame; `save_csv` writes one."""

import itertools

import numpy as np
import pandas as pd

from chauc_sim.analysis import base_case as adequacy
from chauc_sim.analysis import conductors, congestion, forecast_errors
from chauc_sim.analysis import contingency_cost as contingencies
from chauc_sim.analysis import savings as saved
from chauc_sim.analysis import shedding as shed
from chauc_sim.analysis.forecast_skill import by_forecasts
from chauc_sim.analysis.forecast_value import forecast_value
from chauc_sim.analysis.market_tables import congestion_rent, lmp_components, market
from chauc_sim.analysis.names import with_twins
from chauc_sim.analysis.run import Run
from chauc_sim.analysis.spreadsheets import save_csv
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.support.rules import require

__all__ = [
    "base_case",
    "benefits",
    "binding_limits",
    "conductor_life",
    "congestion_rent",
    "contingency_cost",
    "correlation_risk",
    "cost_by_season",
    "devices",
    "eto",
    "forecast_skill",
    "forecast_value",
    "lmp_components",
    "lots_by_line",
    "market",
    "rating_limits",
    "risks",
    "save_csv",
    "savings",
    "scenario_fit",
    "sections",
    "sensor_ranking",
    "shedding",
    "totals",
]

_YEARS_LEFT = "years_left", "years_left_low", "years_left_high"
_SEASONS = ("Winter", "Spring", "Summer", "Fall")
_COSTS = ["day_ahead_usd", "reserve_usd", "load_shed_usd", "depreciation_usd", "total_usd"]


def totals(run: Run) -> pd.DataFrame:
    """A row for each strategy, with the sum of each cost in $ and each amount in MWh or hours.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.totals(run)
    """
    return run.totals.reset_index()


def savings(run: Run, against: str | Strategy | None = None) -> pd.DataFrame:
    """What each strategy saves in operating cost, in $, with a 95 % interval.

    The interval is from the daily differences. A saving is significant (`shown`) if its whole
    interval lies further from zero than `solver_usd`, the most that the solver's suboptimality may
    account for. `saving_usd_per_year` is as if all the year were like these days, and
    `capital_usd_per_year` is what the strategy costs to build beyond its baseline.

    Args:
        run: A run.
        against: The strategy to compare the others with. By default it is the run's baseline;
            but if the run has only built-in strategies and names no baseline, each is compared with
            the one before it, from static ratings up.

    Example:
        >>> table = cs.tables.savings(run, against="aar")
    """
    return saved.table(run, _pairs(run, against))


def benefits(run: Run, against: str | Strategy | None = None) -> pd.DataFrame:
    """Each saving of `savings` by kind, with a 95 % interval for each part.

    `production_usd`, `reliability_usd` and `conductor_life_usd` add up to `saving_usd`. Production
    cost is that of fuel, starts and devices, with unserved energy at the dearest unit's marginal
    cost. Reliability is the rest of the value of lost load (VOLL), on the `unserved_mwh` avoided.

    Args:
        run: A run.
        against: The strategy to compare the others with, as in `savings`.

    Example:
        >>> table = cs.tables.benefits(run, against="aar")
    """
    return saved.benefits(run, _pairs(run, against))


def _pairs(run: Run, against: str | Strategy | None) -> saved.Pairs:
    baseline = against.name if isinstance(against, Strategy) else against
    return saved.against(run, baseline) if baseline else saved.default_pairs(run)


def base_case(run: Run) -> pd.DataFrame:
    """What each strategy sheds with nothing out of service, and behind which lines' limits.

    Steps with any outage or derating are left out. A line is named if a step's shadow prices add up
    to half of the value of lost load (VOLL), and its own is at least half of the highest.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.base_case(run)
    """
    cases = {name: adequacy.of_run(run.records, name) for name in run.records.begun}
    rows = [
        (name, case.adequate, case.days, case.shed_days, case.unserved_mwh, ", ".join(case.lines))
        for name, case in cases.items()
    ]
    columns = ["strategy", "adequate", "days", "shed_days", "unserved_mwh", "lines"]
    return pd.DataFrame(rows, columns=columns)


def contingency_cost(run: Run) -> pd.DataFrame:
    """Each strategy's N-1 overload, and its expected cost, which leaves out cascades.

    `expected_contingency_usd` is each line outage's probability times the overload that it would
    cause, at the value of lost load (VOLL). The total has `outage_shed_usd` already, from outages
    that the run drew, so only the rest, `unpaid_contingency_usd`, may be added to it.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.contingency_cost(run)
    """
    sums = [
        {"strategy": name, "true_insecure_mwh": run.totals["true_insecure_mwh"][name]}
        | contingencies.by_day(run.records, name)[contingencies.COLUMNS].sum().to_dict()
        for name in run.records.begun
    ]
    return pd.DataFrame(sums, columns=["strategy", "true_insecure_mwh", *contingencies.COLUMNS])


def risks(run: Run) -> pd.DataFrame:
    """For each pair, what the cheaper saves in $, and its extra loss of life and risk.

    Where it is also the less secure, `break_even_usd_per_mwh` is the penalty on post-contingency
    overload at actual ratings at which the two would cost the same.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.risks(run)
    """
    return saved.risks(run)


def shedding(run: Run) -> pd.DataFrame:
    """Each step in which load was shed: how many MW, the bus that shed most, and the cause.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.shedding(run)
    """
    parts = [shed.shedding(run.records, strategy) for strategy in run.records.strategies]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def cost_by_season(run: Run) -> pd.DataFrame:
    """Mean daily costs, by meteorological season and over all days.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.cost_by_season(run)
    """
    costs, southern = run.costs, run.grid.bus_places[:, 0].mean() < 0
    season = [_SEASONS[(month // 3 + 2 * southern) % 4] for month in costs["day"].dt.month]
    both = pd.concat([costs.assign(season=season), costs.assign(season="All")])
    both["season"] = pd.Categorical(both["season"], [*_SEASONS[1:], _SEASONS[0], "All"])
    groups = both.groupby(["season", "strategy"], observed=True)
    means = groups[[*_COSTS, "curtailment_mwh"]].mean().add_suffix("_per_day")
    return with_twins(pd.concat([groups.size().rename("days"), means], axis=1).reset_index())


def eto(run: Run) -> pd.DataFrame:
    """Elevated-temperature operation (ETO), on lines with sensors and on all lines.

    The mean temperature is that of the steps' peaks, weighted by their hot hours.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.eto(run)
    """
    records, rows = run.records, []
    for strategy in records.begun:
        every = conductors.by_line(records, strategy)
        sensed = every.loc[records.dlr_lines_of(strategy)]
        for name, lines in ("DLR lines", sensed), ("all lines", every):
            hours = lines["eto_hours"].sum()
            mean_c = lines["hot_c_h"].sum() / hours if hours else np.nan
            rows.append((strategy, name, hours, mean_c, lines["hottest_c"].max()))
    return pd.DataFrame(
        rows, columns=["strategy", "lines", "eto_line_hours", "mean_eto_c", "max_temperature_c"]
    )


def lots_by_line(run: Run) -> pd.DataFrame:
    """Each line's loss of tensile strength (LoTS), and its loss-of-life cost.

    `years_left` is the time to the end of life if the run's temperatures go on repeating.
    `years_left_low` and `years_left_high` are the same with 25 % less and more wind.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.lots_by_line(run)
    """
    records, parts = run.records, []
    for strategy in records.begun:
        lines = conductors.by_line(records, strategy)
        lines = lines.join(conductors.remaining_life(records, strategy))
        parts.append(lines.reset_index().astype({"line": str}).assign(strategy=strategy))
    columns = ["strategy", "line", "lots_pct", "lots_lost_pct", "depreciation_usd", *_YEARS_LEFT]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def conductor_life(run: Run) -> pd.DataFrame:
    """For each line: hours in each temperature band, its hottest step and why, and its annealing.

    A step's hot time goes to the band of its peak, and the rest of it to the band below 95 C.
    `after_a_loss_c` is the steady temperature after the worst contingency, `worst_loss`, where that
    is above the line's normal temperature. If any line has a span, the table also gives the hours
    and the depth of its clearance violations. Years left are as in `lots_by_line`.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.conductor_life(run)
    """
    require(run.records.begun, f"{run.path}: no strategy has finished a day yet")
    lines = pd.concat([conductors.life(run.records, strategy) for strategy in run.records.begun])
    return lines.merge(lots_by_line(run)[["strategy", "line", "lots_lost_pct", *_YEARS_LEFT]])


def rating_limits(run: Run) -> pd.DataFrame:
    """For each line with sensors or a binding limit: how high its limit was, and what set it.

    `mean_ratio` and `max_ratio` are of the limit to the ambient-adjusted rating. The hours are
    those in which the conductor's temperature, its clearance, the equipment or `dlr.cap` was
    binding in real time.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.rating_limits(run)
    """
    parts = [congestion.rating_limits(run.records, name) for name in run.records.strategies]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True)


def sections(run: Run) -> pd.DataFrame:
    """For each section: its place, any sensor, the hours that it limited its line, and its LoTS.

    `sensor` marks where the run's sensors are, even under a strategy that rates no line by them.

    Args:
        run: A run. Without sections the table is empty.

    Example:
        >>> table = cs.tables.sections(run)
    """
    names = run.records.begun or run.records.strategies
    return pd.concat([conductors.sections(run.records, name) for name in names], ignore_index=True)


def sensor_ranking(
    run: Run, strategy: str | None = None, usd_per_km: float = congestion.USD_PER_KM
) -> pd.DataFrame:
    """Lines by what dynamic ratings might save on each: a first estimate, which can err either way.

    To choose lines and to learn what they are worth, use `plan`, or `chauc plan`.

    Args:
        run: A run.
        strategy: One that uses no sensors; by default `aar`, or else `slr`.
        usd_per_km: What sensors cost, for the payback.

    Example:
        >>> table = cs.tables.sensor_ranking(run, usd_per_km=15_000)
    """
    strategy = strategy or congestion.without_sensors(run.records)
    require(strategy, "a ranking needs a strategy without sensors: run `aar` or `slr` too")
    require(usd_per_km >= 0, f"usd_per_km: must be at least 0, not {usd_per_km}")
    return congestion.ranking(run.records, str(strategy), usd_per_km)


def binding_limits(run: Run) -> pd.DataFrame:
    """The binding limits in real time, ranked by what one more MW on each would have saved.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.binding_limits(run)
    """
    limits = run.binding_limits.query("market == 'real_time'").fillna({"contingency": "none"})
    prices = limits.groupby(["strategy", "line", "contingency"], observed=True)[
        "shadow_price_usd_per_mwh"
    ]
    rows = run.records.scenario.real_time.step_h * pd.DataFrame(
        {"hours": prices.size(), "saving_usd_per_mw": prices.sum()}
    )
    return rows.sort_values("saving_usd_per_mw", ascending=False, kind="stable").reset_index()


def devices(run: Run) -> pd.DataFrame:
    """The energy through each store, link and bid. Forward is discharged, sent or forgone.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.devices(run)
    """
    records, parts = run.records, []
    columns = {"storage": "storage_mw", "link": "link_mw", "bid": "forgone_mw"}
    for strategy, (kind, column) in itertools.product(records.begun, columns.items()):
        rows = records.in_force(strategy, f"dispatch_{kind}", [column])
        mwh = rows[column].astype(float) * records.scenario.real_time.step_h
        directions = pd.DataFrame(
            {"forward_mwh": mwh.clip(lower=0), "backward_mwh": (-mwh).clip(lower=0)}
        )
        sums = (
            directions.groupby(rows[kind].astype(str).rename("id"), sort=False).sum().reset_index()
        )
        parts += [sums.assign(strategy=strategy, kind=kind)] * bool(len(sums))
    names = ["strategy", "kind", "id", "forward_mwh", "backward_mwh"]
    return pd.concat(parts, ignore_index=True)[names] if parts else pd.DataFrame(columns=names)


def forecast_skill(run: Run) -> pd.DataFrame:
    """`Run.skill` as a table, with a `strategy` column if strategies had different forecasts.

    Args:
        run: A run.

    Example:
        >>> table = cs.tables.forecast_skill(run)
    """
    if len(groups := by_forecasts(run.records)) == 1:
        return run.skill().reset_index()
    each = {first: run.skill(first) for first, *_ in groups}
    return pd.concat(each, names=["strategy"]).reset_index()


def scenario_fit(run: Run, strategy: str | None = None) -> pd.DataFrame:
    """How well the error scenarios keep the mean, deviation and correlation of the run's errors.

    Args:
        run: A run.
        strategy: One that uses error scenarios; by default `cha`, or else the first such.

    Example:
        >>> table = cs.tables.scenario_fit(run)
    """
    stochastic = run.records.begun_with("plans_over_errors")
    default = "cha" if "cha" in stochastic or not stochastic else stochastic[0]
    return forecast_errors.scenario_fit(run.records, strategy or default)


def correlation_risk(run: Run, strategy: str | None = None) -> pd.DataFrame:
    """For each farm and DLR line, whether the correlation of their errors hedges or amplifies.

    Args:
        run: A run.
        strategy: By default `dlr`, or else the first.

    Example:
        >>> table = cs.tables.correlation_risk(run)
    """
    return forecast_errors.risk(run.records, strategy or run.records.default_strategy)
