"""The report's interactive map and chart, with their data cut down to fit in a page."""

import base64
import gzip
import json
import math
from datetime import datetime, timedelta
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd
from plotly.offline import get_plotlyjs

from chauc_sim.analysis import market
from chauc_sim.analysis.conductors import sections
from chauc_sim.analysis.explain import explanation
from chauc_sim.analysis.logged_steps import LoggedSteps
from chauc_sim.analysis.overheating import WITHIN_ITS_LIMIT, is_above
from chauc_sim.analysis.records import Records
from chauc_sim.grid.calendar import midnight
from chauc_sim.grid.geography import near
from chauc_sim.grid.grid import Grid
from chauc_sim.scenario.built_in_strategies import label
from chauc_sim.support.arrays import Floats

# Whole runs are shown for as many lines as these allow.
_MOST_TIMES, _MOST_NUMBERS = 1500, 400_000
# Over all strategies. Each takes about 0.7 kB of the page.
_MOST_EXPLAINED = 2500
_STEPS_AROUND, _SECTIONS = 24, 100
_TIME = "%Y-%m-%d %H:%M"
# A longer interval shows its worst: each series' table and column, and how it is cut down.
_SERIES = {
    "flow": ("dispatch_line", "flow_mw", "max"),
    "limit": ("dispatch_line", "limit_mw", "min"),
    "rating": ("observation_line", "rating_mw", "min"),
    "temperature": ("health_report_line", "temperature_c", "max"),
}
# A page cannot import from itself, so these are joined into one module.
_SCRIPTS = "views.js", "labels.js", "map.js", "chart.js", "explorer.js"


def explorer_html(records: Records, life: pd.DataFrame, first_line: str | None) -> str:
    """Plotly and the data are embedded, compressed, so no HTML parser meets a user's name."""
    data = json.dumps(_data(records, life, first_line), allow_nan=False, separators=(",", ":"))
    packed = (
        f'<script type="application/gzip" id="{name}">{_packed(text)}</script>'
        for name, text in {"plotly-code": get_plotlyjs(), "explorer-data": data}.items()
    )
    script = "\n".join(map(_source, _SCRIPTS))
    return "\n".join(
        [
            f"<style>{_source('explorer.css')}</style>",
            _source("explorer.html"),
            *packed,
            f'<script type="module">{script}</script>',
        ]
    )


def _source(name: str) -> str:
    return (resources.files(__package__) / "in_browser" / name).read_text(encoding="utf-8")


def _packed(text: str) -> str:
    return base64.b64encode(gzip.compress(text.encode(), 6, mtime=0)).decode()


def _data(records: Records, life: pd.DataFrame, first_line: str | None) -> dict[str, Any]:
    """`life` is the table of `conductor_life`. Lines and buses are known by their indices."""
    grid, step = records.grid, records.scenario.real_time.step
    life = life[np.isfinite(life["hottest_c"])].sort_values(
        "hottest_c", ascending=False, kind="stable"
    )
    hot = life[life["cause"] != WITHIN_ITS_LIMIT]
    if first_line in set(life["line"]):
        strategy, line = records.default_strategy, str(first_line)
    elif len(hot):
        strategy, line = hot[["strategy", "line"]].iloc[0]
    else:
        strategy, line = records.default_strategy, records.hottest_line

    steps = (max(records.ends.values()) - records.start) // step
    interval = step * math.ceil(steps / _MOST_TIMES)
    per_line = len(_SERIES) * len(records.begun) * min(steps, _MOST_TIMES)
    hottest = hot.groupby("strategy").head(3)["line"]
    by_interest = list(dict.fromkeys([line, *hottest, *records.dlr_lines, *life["line"]]))
    whole = by_interest[: max(_MOST_NUMBERS // per_line, 1)]
    prices = _market_shown(records)
    return {
        "market": prices.replace("_", "-"),
        "first": {"strategy": records.begun.index(strategy), "line": grid.index("line", line)},
        "buses": [
            {"id": bus.id, "name": bus.name, "at": at}
            for bus, at in zip(grid.buses, _places(grid, grid.bus_places), strict=True)
        ],
        "lines": [
            {"id": each.id, "buses": [int(a), int(b)]}
            for each, a, b in zip(grid.lines, grid.from_bus, grid.to_bus, strict=True)
        ],
        "stepMinutes": step.total_seconds() / 60,
        "wholeRun": {
            "lines": grid.indices("line", whole).tolist(),
            "minutes": interval.total_seconds() / 60,
        },
        "strategies": [
            _strategy(records, name, life[life["strategy"] == name], line)
            | {"wholeRun": _whole_run(records, name, whole, interval)}
            | {"rent": _rent_usd(records, name, prices)}
            | {"lmp": _mean_lmp_usd_per_mwh(records, name, prices)}
            for name in records.begun
        ],
    }


def _strategy(records: Records, name: str, life: pd.DataFrame, first_line: str) -> dict[str, Any]:
    moments = _hottest_moments(LoggedSteps(records, name), life, first_line)
    with_sensors = records.dlr_lines_of(name) if name in records.begun_with("uses_sensors") else []
    return {
        "label": label(name),
        "sensors": records.grid.indices("line", with_sensors).tolist(),
        "moments": moments,
        "sections": _hot_sections(records, name, moments),
    }


def _places(grid: Grid, places: Floats) -> list[list[float]]:
    """All on one side of the date line."""
    centre = np.broadcast_to(grid.bus_places[0], places.shape)
    found: list[list[float]] = near(centre, places).round(4).tolist()
    return found


def _listed(values: Any, decimals: int = 1) -> list[Any]:
    """For JSON, which has neither NaN nor infinity."""
    rounded = np.asarray(values, dtype=float).round(decimals)
    found: list[Any] = np.where(np.isfinite(rounded), rounded.astype(object), None).tolist()  # type: ignore[call-overload]
    return found


def _hottest_moments(
    steps: LoggedSteps, life: pd.DataFrame, first_line: str
) -> list[dict[str, Any] | None]:
    """Each line's hottest step, or None if it has no temperature. `life` has the hottest first.

    On a very large grid the coolest lines get only their cause, with no details and no chart.
    """
    most = _MOST_EXPLAINED // len(steps.records.begun)
    in_full = {first_line, *life["line"][:most]}
    moments: list[dict[str, Any] | None] = [None] * len(steps.grid.lines)
    for row in life.sort_values("hottest_at", kind="stable").to_dict("records"):
        line, time = steps.grid.index("line", row["line"]), row["hottest_at"].to_pydatetime()
        moments[line] = moment = {
            "time": f"{time:{_TIME}}",
            "hottest": round(row["hottest_c"], 1),
            "normal": steps.normal_c(line, time),
            "above": row["cause"] != WITHIN_ITS_LIMIT,
            "verdict": f"Cause: {row['cause']}.",
        }
        if row["line"] in in_full:
            why = explanation(steps, line, time)
            moment |= {"verdict": why.verdict, "details": why.details}
            moment["around"] = _around(steps, line, time)
    return moments


def _around(steps: LoggedSteps, line: int, time: datetime) -> dict[str, Any]:
    """Every step near a moment, which the series of a long run are too coarse to show."""
    records, step = steps.records, steps.scenario.real_time.step
    first = max(time - _STEPS_AROUND * step, midnight(records.start))
    last = min(time + _STEPS_AROUND * step, midnight(records.ends[steps.strategy]) - step)
    days = [first.date() + timedelta(n) for n in range((last.date() - first.date()).days + 1)]
    skipped, count = (first - midnight(days[0])) // step, (last - first) // step + 1
    found: dict[str, Any] = {"start": f"{first:{_TIME}}"}
    for key, (table, column, _) in _SERIES.items():
        values = np.concatenate([steps.day(table, column, day)[1][:, line] for day in days])
        values = values[skipped : skipped + count]
        found[key] = _listed(np.abs(values) if key == "flow" else values)
    return found


def _whole_run(
    records: Records, strategy: str, lines: list[str], interval: timedelta
) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = [{"start": f"{midnight(records.start):{_TIME}}"} for _ in lines]
    for key, (table, column, worst) in _SERIES.items():
        values = records.wide(strategy, table, column, assets=lines)[lines]
        values = (values.abs() if key == "flow" else values).resample(interval).agg(worst)
        for series, own in zip(found, _listed(values.T), strict=True):
            series[key] = own
    return found


def _hot_sections(records: Records, strategy: str, moments: list[Any]) -> list[dict[str, Any]]:
    grid, table = records.grid, sections(records, strategy)
    table = table.assign(line=grid.indices("line", table["line"]))
    normal_c = np.array([moment["normal"] if moment else np.inf for moment in moments])
    hot = table[is_above(table["hottest_c"], normal_c[table["line"]])]
    hot = hot.nlargest(_SECTIONS, "hottest_c").round({"hottest_c": 1})
    places = _places(grid, hot[["latitude", "longitude"]].to_numpy(float))
    rows = hot[["section", "line", "sensor", "hottest_c"]].assign(at=places).to_dict("records")
    return [{str(key): value for key, value in row.items()} for row in rows]


def _market_shown(records: Records) -> market.Market:
    """Real time's, unless it is priced by the paper's prices for reserve, which are no market's."""
    by_fuel = all(records.scenario_of(name).real_time.true_cost for name in records.begun)
    lacking = any(market.why_not(records, name, "day_ahead") for name in records.begun)
    return "real_time" if by_fuel or lacking else "day_ahead"


def _rent_usd(records: Records, strategy: str, prices: market.Market) -> list[float] | None:
    """Each line's congestion rent, if the log has the shadow prices."""
    if not market.has_shadow_prices(records, strategy):
        return None
    rent = market.rent_by_line(records, strategy, prices).query("kind == 'line'")
    by_line = rent.set_index("id")["congestion_rent_usd"]
    return _listed(by_line.reindex(records.grid.ids("line"), fill_value=0), 0)


def _mean_lmp_usd_per_mwh(
    records: Records, strategy: str, prices: market.Market
) -> list[float | None]:
    """Each bus's LMP, averaged over the steps in which it had one."""
    column = "price_usd_per_mwh"
    if prices == "day_ahead":
        return _listed(records.wide(strategy, "schedule_bus", column).mean(), 2)
    summed, steps = np.zeros((2, len(records.grid.buses)))
    for _, day in records.by_day(strategy, "dispatch_bus", [column]):  # a year of steps is large
        summed += np.nansum(day[column], axis=0)
        steps += (~np.isnan(day[column])).sum(axis=0)
    return _listed(summed / np.where(steps, steps, np.nan), 2)
