"""Which lines should get sensors: a first estimate, from a run that had none."""

import numpy as np
import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.grid.calendar import DAYS_PER_YEAR, STEP_H
from chauc_sim.scenario.built_in_strategies import BUILT_IN

USD_PER_KM = 20_000.0
_WITHOUT = BUILT_IN["slr"].ratings, BUILT_IN["aar"].ratings


def without_sensors(records: Records) -> str | None:
    """The run's best strategy that uses no dynamic rating."""
    rules = map(records.scenario.rules, records.begun)
    # A rule of the user's own may use sensors or not, so only ours are known to use none.
    like = [rule.name for rule in rules if rule.ratings in _WITHOUT and not rule.uses_sensors]
    return next((name for name in ("aar", "slr", *like) if name in like), None)


def ranking(records: Records, strategy: str, usd_per_km: float) -> pd.DataFrame:
    """Each binding limit's price, times what `dlr`'s rule would have added to it."""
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
    where = (
        gain.index.get_indexer(pd.Index(limits["time"])),
        gain.columns.get_indexer(pd.Index(limits["line"])),
    )
    room_mw = limits["limit_mw"].astype(float) * gain.to_numpy()[where]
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
