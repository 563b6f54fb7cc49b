"""Why load was shed in one step, in words."""

from datetime import datetime

from chauc_sim.analysis.records import Records
from chauc_sim.analysis.shedding import shedding
from chauc_sim.grid.calendar import DAY
from chauc_sim.scenario.events import LineOutage, LinkOutage, StorageOutage, UnitOutage

_OUTAGES = LineOutage, UnitOutage, LinkOutage, StorageOutage
_LIMITS_NAMED = 3
CAUSES = {
    "outage": "an outage",
    "limit": "a limit that no commitment could meet",
    "schedule": "the schedule, which planned to shed rather than commit more",
    "forecast error": "a forecast error beyond the reserve",
    "ramp": "units that could not get back to their schedule in time",
}


def why_shed(records: Records, strategy: str, time: datetime) -> list[str]:
    """Nothing if the step that begins at a time shed nothing."""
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
    out = [next(e.assets()) for e in events if isinstance(e, _OUTAGES) and e.holds(time)]
    if out:
        said.append(f"Out of service: {', '.join(f'{kind} {name}' for kind, name in out)}.")
    limits = records.binding_limits(strategy, days)
    limits = limits[(limits["market"] == "real_time") & (limits["time"] == time)]
    dearest = limits[limits["contingency"].isna()].sort_values("shadow_price_usd_per_mwh")
    if len(lines := dearest["line"][::-1][:_LIMITS_NAMED]):
        said.append(f"The dearest limits were those of line {', '.join(lines)}.")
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
