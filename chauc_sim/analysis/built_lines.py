"""What limited each line, and what each of its sections suffered."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.clock.messages import LIMIT_KINDS

_HOURS = [f"{kind}_hours" for kind in LIMIT_KINDS]
_BY_SECTION = {
    "sensor": "max",
    "limiting_hours": "sum",
    "temperature_c": "max",
    "eto_hours": "sum",
    "lots_pct": "last",
    "estimated_lots_pct": "last",
    "lots_lost_pct": "sum",
    "depreciation_usd": "sum",
}
SECTION_COLUMNS = list(_BY_SECTION)
_WAYS: dict[str, Callable[[Any], Any]] = {
    "max": np.fmax.reduce,
    "sum": lambda rows: np.nansum(rows, axis=0),
    "last": lambda rows: rows[-1],
}


def rating_limits(records: Records, strategy: str) -> pd.DataFrame:
    """The lines that have sensors or that bound. A run of format 1 or 2 has none."""
    columns = ["mean_rise", "most_rise", *_HOURS]
    days = records.once(
        ("rises", strategy), lambda: records.table(strategy, "rating_report_line", columns)
    )
    ways = {"mean_rise": "mean", "most_rise": "max"} | dict.fromkeys(_HOURS, "sum")
    lines = days.astype({"line": str}).groupby("line", sort=False).agg(ways).reset_index()
    lines.insert(1, "sensor", lines["line"].isin(records.dlr_lines_of(strategy)))
    lines.insert(0, "strategy", strategy)
    return lines[lines["sensor"] | (lines[_HOURS].sum(axis=1) > 0)]


def unlimited_rises(records: Records, limits: pd.DataFrame, above: float) -> pd.DataFrame:
    """The rows of `rating_limits` that pass some rise with no equipment limit and no cap."""
    grid = records.grid
    stated = ~np.isnan(grid.column("line", "equipment_limit_mw"))[
        grid.indices("line", limits["line"])
    ]
    capped = np.array([bool(records.scenario_of(s).dlr.cap) for s in limits["strategy"]], bool)
    return limits[(limits["most_rise"] > above) & ~stated & ~capped]


def sections(records: Records, strategy: str) -> pd.DataFrame:
    return records.once(("sections", strategy), lambda: _sections(records, strategy)).copy()


def _sections(records: Records, strategy: str) -> pd.DataFrame:
    names = "line", "latitude", "longitude", "bearing_deg", "length_km", "conductor"
    built = pd.DataFrame(
        {"strategy": strategy, "section": records.grid.ids("section")}
        | {name: [getattr(each, name) for each in records.grid.sections] for name in names}
    )
    found = dict.fromkeys(_BY_SECTION, np.full(len(built), np.nan))
    for _, day in records.by_day(strategy, "section_report_section", SECTION_COLUMNS):
        for name, way in _BY_SECTION.items():
            so_far = np.vstack([found[name], day[name]])
            found[name] = _WAYS[way](so_far)
    built = built.assign(**found)
    return built.assign(sensor=built["sensor"] > 0).rename(columns={"temperature_c": "hottest_c"})
