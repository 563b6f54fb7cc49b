"""The steps in which load was shed, and why."""

from collections.abc import Collection
from datetime import date, datetime

import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.grid.calendar import DAY
from chauc_sim.scenario.events import (
    LineOutage,
    LinkOutage,
    StorageOutage,
    UnitDerating,
    UnitOutage,
)

_COLUMNS = ["strategy", "time", "shed_mw", "bus", "cause"]
_SOME_MW = 1e-3
OUTAGES = LineOutage, UnitOutage, LinkOutage, StorageOutage
_LIMITS_NAMED = 3
CAUSES = {
    "outage": "an outage",
    "limit": "a limit that no commitment could meet",
    "schedule": "the schedule, which planned to shed rather than commit more",
    "forecast error": "a forecast error beyond the reserve",
    "ramp": "units that could not get back to their schedule in time",
}


def shedding(records: Records, strategy: str, days: Collection[date] | None = None) -> pd.DataFrame:
    """`bus` is the one that shed most. A run of format 1 or 2 recorded no cause."""
    if days is None:
        settled = records.settlements(strategy)
        days = [date.fromisoformat(day["day"]) for day in settled if day["load_shed_mwh"]]
    shed_mw = records.wide(strategy, "dispatch_bus", "shed_mw", days=days)
    shed_mw = shed_mw[shed_mw.sum(axis=1) > _SOME_MW]
    if shed_mw.empty:
        return pd.DataFrame(columns=_COLUMNS)
    causes = records.cached(("shed causes", strategy), lambda: _causes(records, strategy))
    found = {"shed_mw": shed_mw.sum(axis=1), "bus": shed_mw.idxmax(axis=1)}
    rows = pd.DataFrame(found).reset_index().assign(strategy=strategy)
    return rows.assign(cause=[causes.get(time) or "not recorded" for time in rows["time"]])[
        _COLUMNS
    ]


def _causes(records: Records, strategy: str) -> dict[datetime, str]:
    logged = (event["data"] for event in records.log(strategy).events("Dispatch"))
    return {
        datetime.fromisoformat(data["start"]): data["shed_cause"]
        for data in logged
        if data.get("shed_cause")
    }


def why_shed(records: Records, strategy: str, time: datetime) -> list[str]:
    """Sentences about the step that begins at `time`; none if it shed no load."""
    days = time.date() - DAY, time.date()
    steps = shedding(records, strategy, days)
    if (step := steps[steps["time"] == time]).empty:
        return []
    shed_mw, bus, cause = step[["shed_mw", "bus", "cause"]].iloc[0]
    said = [
        f"{shed_mw:,.1f} MW of load was shed, most of it at bus {bus}. "
        + (f"The cause was {CAUSES[cause]}." if cause in CAUSES else "Its cause was not recorded.")
    ]
    events = records.known_events(strategy).events
    out = [next(e.assets()) for e in events if isinstance(e, OUTAGES) and e.holds(time)]
    if out:
        said.append(f"Out of service: {', '.join(f'{kind} {name}' for kind, name in out)}.")
    if derated := [e for e in events if isinstance(e, UnitDerating) and e.holds(time)]:
        said.append(f"Derated: {', '.join(f'unit {e.unit} to {e.factor:.0%}' for e in derated)}.")
    limits = records.binding_limits(strategy, days)
    limits = limits[(limits["market"] == "real_time") & (limits["time"] == time)]
    by_price = limits[limits["contingency"].isna()].sort_values("shadow_price_usd_per_mwh")
    if len(lines := by_price["line"][::-1][:_LIMITS_NAMED]):
        said.append(f"The highest shadow prices were on line {', '.join(lines)}.")
    if cause == "forecast error":
        said.append(_errors(records, strategy, time))
    return said


def _errors(records: Records, strategy: str, time: datetime) -> str:
    def total_mw(table: str, column: str, when: datetime) -> float:
        rows = records.in_force(strategy, table, [column], days=(time.date() - DAY, time.date()))
        return float(rows[rows["time"] == when][column].sum())

    hour = time.replace(minute=0)
    load_mw, output_mw = (
        total_mw(f"observation_{kind}", column, time) - total_mw(f"forecast_{kind}", column, hour)
        for kind, column in (("bus", "load_mw"), ("plant", "renewable_mw"))
    )
    reserve_mw = total_mw("schedule_unit", "reserve_mw", hour)
    return (
        f"Against the hour's forecast, load was {load_mw:+,.0f} MW and renewable output "
        f"{output_mw:+,.0f} MW. The schedule held {reserve_mw:,.0f} MW of reserve, which need not "
        "have been able to reach that bus."
    )
