"""The check of the base case: whether load is shed with nothing out of service.

A planner would mend such a case before comparing anything against it, since whatever relieves it
is credited with the value of lost load (VOLL).
"""

from collections.abc import Iterable
from datetime import datetime

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.analysis.shedding import CAUSES, OUTAGES, shedding
from chauc_sim.grid.calendar import DAY, STEP
from chauc_sim.scenario.events import LineDerating

ADVICE = "That inflates any reliability benefit, and a planner would mend it first."
_LINES_NAMED = 5


@attrs.frozen
class BaseCase:
    """What was shed with nothing out of service or derated, over some `days`.

    Attributes:
        mwh_by_line: The energy shed while each line's limit stood in its way. A step's energy
            counts for every such line, so these need not add up.
        mwh_by_cause: The energy by its recorded cause, where one is known.
    """

    days: int
    shed_days: int = 0
    unserved_mwh: float = 0.0
    mwh_by_line: dict[str, float] = attrs.field(factory=dict)
    mwh_by_cause: dict[str, float] = attrs.field(factory=dict)

    @property
    def adequate(self) -> bool:
        return not self.shed_days

    @property
    def lines(self) -> list[str]:
        """Those behind which load was shed, with the most first."""
        return sorted(self.mwh_by_line, key=lambda line: -self.mwh_by_line[line])

    def sentence(self, who: str) -> str:
        """Nothing if it is adequate. `who` is the baseline's name."""
        if self.adequate:
            return ""
        mwh = f"{self.unserved_mwh:,.0f}" if self.unserved_mwh >= 10 else f"{self.unserved_mwh:.2g}"
        return (
            f"The baseline, {who}, sheds {mwh} MWh with nothing out of service, on "
            f"{self.shed_days} of {self.days} day{'s' * (self.days > 1)}{self._why()}."
        )

    def _why(self) -> str:
        said = ""
        if lines := self.lines:
            more = len(lines) - _LINES_NAMED
            *most, last = [*lines[:_LINES_NAMED], *[f"{more} more"] * (more > 0)]
            which = f"s of lines {', '.join(most)} and {last}" if most else f" of line {last}"
            partly = self.mwh_by_line[lines[0]] < self.unserved_mwh / 2 and not most
            said = f", {'partly ' * partly}behind the limit{which}"
        for cause, mwh in self.mwh_by_cause.items():
            if mwh > self.unserved_mwh / 2 and not (lines and cause == "limit"):
                said += f", mostly because of {CAUSES[cause]}"
        return said


def base_case(shed: pd.DataFrame, limits: pd.DataFrame, voll: float, days: int) -> BaseCase:
    """From the steps that shed load with nothing out of service, and the limits that bound.

    Args:
        shed: A row for each such step, with its `time`, `shed_mwh`, and `cause` if that is known.
        limits: Rows of `time`, `line` and `shadow_price_usd_per_mwh`. Other times are ignored.
        voll: The value of lost load, in $/MWh.
        days: How many were examined.
    """
    if shed.empty:
        return BaseCase(days)
    behind = _in_the_way(limits, voll).merge(shed, on="time")
    causes = shed.reindex(columns=["cause", "shed_mwh"]).groupby("cause")["shed_mwh"].sum()
    return BaseCase(
        days,
        shed["time"].dt.normalize().nunique(),
        float(shed["shed_mwh"].sum()),
        {str(k): float(mwh) for k, mwh in behind.groupby("line")["shed_mwh"].sum().items()},
        {str(cause): float(mwh) for cause, mwh in causes.items() if cause in CAUSES},
    )


def _in_the_way(limits: pd.DataFrame, voll: float) -> pd.DataFrame:
    """The times and lines whose shadow prices can have lifted a bus's price to VOLL.

    No PTDF exceeds 1, so a step's shadow prices must together be of the order of VOLL. Of those
    steps' lines, the ones with at least half of the highest price are named.
    """
    price = limits.astype({"shadow_price_usd_per_mwh": float}).groupby(["time", "line"])
    by_line = price["shadow_price_usd_per_mwh"].sum()
    in_step = by_line.groupby("time")
    chosen = (in_step.transform("sum") >= voll / 2) & (by_line >= in_step.transform("max") / 2)
    return by_line[chosen].index.to_frame(index=False).astype({"time": "datetime64[ms]"})


def of_run(records: Records, strategy: str) -> BaseCase:
    """A run of format 1 recorded no shadow prices, and so names no line."""
    return records.cached(("base case", strategy), lambda: _of_run(records, strategy))


def pooled(cases: Iterable[BaseCase]) -> BaseCase:
    """Several runs, such as a sweep's seeds, taken as one."""
    cases = list(cases)

    def summed(parts: Iterable[dict[str, float]]) -> dict[str, float]:
        return {str(key): float(mwh) for key, mwh in pd.DataFrame(list(parts)).sum().items()}

    return BaseCase(
        sum(case.days for case in cases),
        sum(case.shed_days for case in cases),
        sum(case.unserved_mwh for case in cases),
        summed(case.mwh_by_line for case in cases),
        summed(case.mwh_by_cause for case in cases),
    )


def _of_run(records: Records, strategy: str) -> BaseCase:
    own, days = records.scenario_of(strategy), (records.ends[strategy] - records.start).days
    if (steps := shedding(records, strategy)).empty:
        return BaseCase(days)
    time = steps["time"]
    # A unit may still be resting after its outage, which only the recorded cause tells.
    impaired = np.array(steps["cause"] == "outage")
    for event in records.known_events(strategy).events:
        if isinstance(event, (*OUTAGES, LineDerating)):
            impaired |= (time >= event.at) & (time < (event.until or datetime.max))
    steps = steps[~impaired].assign(shed_mwh=steps["shed_mw"][~impaired] * own.real_time.step_h)
    if steps.empty:
        return BaseCase(days)
    limits = _limits_in(records, strategy, steps["time"])
    return base_case(steps, limits, own.market.lost_load_usd_per_mwh, days)


def _limits_in(records: Records, strategy: str, times: "pd.Series[pd.Timestamp]") -> pd.DataFrame:
    """Each line's higher shadow price of the two markets, in some steps.

    A limit that the schedule has met already, by planning to shed, may have none in real time.
    """
    days = set(times.dt.date)
    limits = records.binding_limits(strategy, days | {day - DAY for day in days})
    limits = limits.astype({"time": times.dtype, "shadow_price_usd_per_mwh": float})
    hours = pd.DataFrame({"step": times, "time": times.dt.floor(pd.Timedelta(STEP))})
    planned = limits[limits["market"] == "day_ahead"].merge(hours)
    both = pd.concat(
        [limits[limits["market"] == "real_time"], planned.assign(time=planned["step"])]
    )
    by_market = both.groupby(["time", "line", "market"])["shadow_price_usd_per_mwh"].sum()
    return by_market.groupby(["time", "line"]).max().reset_index()
