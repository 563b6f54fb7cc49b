"""Forecast errors: how those of farms and ratings are correlated, and how scenarios fit them."""

from collections import defaultdict
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chauc_sim.analysis.forecast_skill import by_forecasts as by_forecasts
from chauc_sim.analysis.forecast_skill import verified
from chauc_sim.analysis.records import Records
from chauc_sim.forecast.statistics import correlation, deviation, mean
from chauc_sim.grid.network import network
from chauc_sim.support.arrays import Floats


def pair(records: Records, strategy: str, quantity: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The forecast in force and the actual, as times by assets. Lines are the DLR lines."""
    return records.cached(
        ("pair", strategy, quantity),
        lambda: verified(records, strategy, quantity, points=True).of_issue("latest").frames(),
    )


def wind_pair(records: Records, strategy: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    farms = [plant.id for plant in records.grid.plants if plant.kind == "wind"]
    forecast, actual = pair(records, strategy, "renewable_mw")
    return forecast.reindex(columns=farms), actual.reindex(columns=farms)


def errors(records: Records, strategy: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Forecast minus actual, as times by wind farms and by DLR lines."""
    wind, rating = wind_pair(records, strategy), pair(records, strategy, "rating_mw")
    return wind[0] - wind[1], rating[0] - rating[1]


def risk(records: Records, strategy: str) -> pd.DataFrame:
    """The paper's corollary on correlated errors, for each farm and DLR line, strongest first.

    Correlation hedges where its product with the mean flow and the farm's power transfer
    distribution factor (PTDF) is positive. The slack is distributed by committed capacity.
    """
    return records.cached(("risk", strategy), lambda: _risk(records, strategy)).copy()


def _risk(records: Records, strategy: str) -> pd.DataFrame:
    grid, (wind, rating) = records.grid, errors(records, strategy)
    wind = wind.loc[:, wind.std() > 0]
    lines, farms = grid.indices("line", rating.columns), grid.indices("plant", wind.columns)
    rho = np.zeros((len(farms), len(lines)))
    if rho.size:
        rho = correlation(wind.rank().to_numpy(), rating.rank().to_numpy(), np.ones(len(wind)))
    on = records.wide(strategy, "dispatch_unit", "on").mean().to_numpy()
    capacity_mw = (on + 1e-9) * [unit.max_mw for unit in grid.units]
    factors = network(grid).ptdf(lines)
    ptdf = (
        factors[:, grid.plant_bus[farms]].T
        - factors[:, grid.unit_bus] @ capacity_mw / capacity_mw.sum()
    )
    flow_mw = (
        records.wide(strategy, "dispatch_line", "flow_mw", assets=list(rating.columns))
        .mean()
        .to_numpy()
    )
    product = rho * ptdf * np.sign(flow_mw)
    pairs = pd.DataFrame(
        {
            "farm": np.repeat(wind.columns, len(lines)),
            "line": np.tile(rating.columns, len(farms)),
            "rank_correlation": rho.ravel(),
            "shift_factor": ptdf.ravel(),
            "mean_flow_mw": np.tile(flow_mw, len(farms)),
            "effect": np.select(
                [product > 0, product < 0], ["hedges", "amplifies"], "none"
            ).ravel(),
        }
    )
    strength = np.abs(product) * wind.std().to_numpy()[:, None]
    return pairs.iloc[np.argsort(-strength.ravel(), kind="stable")].reset_index(drop=True)


def scenario_fit(records: Records, strategy: str) -> pd.DataFrame:
    """The error scenarios' statistics beside those of the run's actual errors."""
    wind, rating = errors(records, strategy)
    # One set of scenarios serves a whole month, so read each once and weigh it by its days.
    uses: dict[tuple[float, ...], list[Any]] = defaultdict(list)
    for event in records.log(strategy).events("Forecast"):
        if "probability" in event["data"]:
            uses[tuple(event["data"]["probability"])].append(event)
    probability = {events[0]["id"]: len(events) * np.array(key) for key, events in uses.items()}
    days = {date.fromisoformat(Path(events[0]["tables"][0]).stem) for events in uses.values()}
    tables = []
    for kind, column, met in (
        ("plant", "renewable_error_mw", wind),
        ("line", "rating_error_mw", rating),
    ):
        name, assets = f"error_scenarios_{kind}", list(met.columns)
        rows = records.table(strategy, name, ["scenario", column], assets=assets, days=days)
        rows = rows[rows["event"].isin(probability)].astype({kind: str})
        tables.append(rows.pivot(index=["event", "scenario", "time"], columns=kind, values=column))
    index = max(tables, key=len).index
    if not len(index) or not rating.size:
        return pd.DataFrame(columns=["statistic", "errors_met", "scenarios"])
    weight = np.array([probability[event][scenario] for event, scenario, _ in index])
    drawn = (
        t.reindex(index=index, columns=m.columns, fill_value=0).to_numpy(float)
        for t, m in zip(tables, (wind, rating), strict=True)
    )
    sides = {
        "errors_met": _statistics(
            wind.to_numpy(float), rating.to_numpy(float), np.ones(len(rating))
        ),
        "scenarios": _statistics(next(drawn), next(drawn), weight),
    }
    return pd.DataFrame(sides).rename_axis("statistic").reset_index()


def _statistics(wind_mw: Floats, rating_mw: Floats, weight: Floats) -> dict[str, float]:
    found = {
        "rating error, mean (MW)": mean(rating_mw, weight).mean(),
        "rating error, deviation (MW)": deviation(rating_mw, weight).mean(),
    }
    if wind_mw.any():
        total_mw = wind_mw.sum(axis=1, keepdims=True)
        found |= {
            "total wind error, mean (MW)": mean(total_mw, weight).mean(),
            "total wind error, deviation (MW)": deviation(total_mw, weight).mean(),
            "farm and line errors, mean correlation": correlation(
                wind_mw, rating_mw, weight
            ).mean(),
        }
    return found
