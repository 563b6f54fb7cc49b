"""What limited each line, and a first estimate of what sensors on it would save."""

import numpy as np
import pandas as pd

from chauc_sim.analysis.names import with_twins
from chauc_sim.analysis.records import Records
from chauc_sim.clock.messages import LIMIT_KINDS
from chauc_sim.grid.calendar import DAYS_PER_YEAR, STEP_H
from chauc_sim.scenario.built_in_strategies import BUILT_IN

_HOURS = [f"{kind}_hours" for kind in LIMIT_KINDS]
USD_PER_KM = 20_000.0
_NOT_DYNAMIC = BUILT_IN["slr"].ratings, BUILT_IN["aar"].ratings


def rating_limits(records: Records, strategy: str) -> pd.DataFrame:
    """The lines that have sensors or a binding limit. A run of format 1 or 2 has none."""
    columns = ["mean_rise", "most_rise", *_HOURS]
    days = records.cached(
        ("ratios", strategy), lambda: records.table(strategy, "rating_report_line", columns)
    )
    reducers = {"mean_rise": "mean", "most_rise": "max"} | dict.fromkeys(_HOURS, "sum")
    lines = days.astype({"line": str}).groupby("line", sort=False).agg(reducers).reset_index()
    lines.insert(1, "sensor", lines["line"].isin(records.dlr_lines_of(strategy)))
    lines.insert(0, "strategy", strategy)
    return with_twins(lines[lines["sensor"] | (lines[_HOURS].sum(axis=1) > 0)])


def uncapped(records: Records, limits: pd.DataFrame, above: float) -> pd.DataFrame:
    """The rows of `rating_limits` whose ratio passes `above` with no equipment limit or cap."""
    grid = records.grid
    stated = ~np.isnan(grid.column("line", "equipment_limit_mw"))[
        grid.indices("line", limits["line"])
    ]
    capped = np.array([bool(records.scenario_of(s).dlr.cap) for s in limits["strategy"]], bool)
    return limits[(limits["max_ratio"] > above) & ~stated & ~capped]


def without_sensors(records: Records) -> str | None:
    """The run's best strategy that uses no dynamic rating."""
    rules = map(records.scenario.rules, records.begun)
    # A rule of the user's own may use sensors or not, so only ours are known to use none.
    like = [rule.name for rule in rules if rule.ratings in _NOT_DYNAMIC and not rule.uses_sensors]
    return next((name for name in ("aar", "slr", *like) if name in like), None)


def ranking(records: Records, strategy: str, usd_per_km: float) -> pd.DataFrame:
    """Each binding limit's shadow price, times the headroom that `dlr` would have given it."""
    grid, limits = records.grid, records.binding_limits(strategy)
    overhead = [line.id for line in grid.lines if line.overhead]
    limits = limits[(limits["market"] == "day_ahead") & limits["line"].isin(overhead)]
    lines = list(limits["line"].unique())
    usual_mw = records.wide(strategy, "schedule_line", "limit_mw", assets=lines)
    rating_mw = records.hourly(strategy, "observation_line", "rating_mw", assets=lines)
    if cap := records.scenario_of(strategy).dlr.cap:
        rating_mw = rating_mw.clip(upper=cap * usual_mw)
    planned_mw = (
        (records.scenario_of(strategy).dlr.margin * rating_mw).clip(usual_mw).clip(upper=rating_mw)
    )
    gain = (planned_mw / usual_mw.where(usual_mw > 0) - 1).fillna(0)

    # An emergency rating is taken to gain the same share as the normal one.
    hours = gain.index.get_indexer(pd.Index(limits["time"]))
    columns = gain.columns.get_indexer(pd.Index(limits["line"]))
    room_mw = limits["limit_mw"].astype(float) * gain.to_numpy()[hours, columns]
    worth_usd = STEP_H * limits["shadow_price_usd_per_mwh"].astype(float)
    rows = limits.assign(room_mw=room_mw, worth_usd=worth_usd, saving_usd=worth_usd * room_mw)
    table = rows.groupby("line").agg(
        binding_hours=("time", "nunique"),
        worth_usd_per_mw=("worth_usd", "sum"),
        room_mw=("room_mw", "mean"),
        saving_usd=("saving_usd", "sum"),
    )
    table["length_km"] = grid.length_km[grid.indices("line", table.index)]
    years = (records.ends[strategy] - records.start).days / DAYS_PER_YEAR
    saving_usd = table["saving_usd"].where(table["saving_usd"] > 0)
    table["payback_years"] = (years * usd_per_km * table["length_km"] / saving_usd).fillna(np.inf)
    return table.sort_values("saving_usd", ascending=False, kind="stable").reset_index()
