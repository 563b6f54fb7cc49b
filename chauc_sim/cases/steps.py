"""The time steps of a series table: finding them, checking them, and filling short gaps."""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.grid.calendar import STEP, Calendar, stamp
from chauc_sim.grid.case import StoredForecast
from chauc_sim.grid.inside_hour import HOUR_MINUTES, resampled
from chauc_sim.reading.row_times import Clock, clock_change_hint, issue_times
from chauc_sim.reading.table import Table
from chauc_sim.support import limits
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.errors import Faults
from chauc_sim.support.rules import require

LONGEST_STEP = timedelta(hours=6)
"""Weather whose rows are evenly this far apart, or less, is interpolated to hours."""

_MINUTE = timedelta(minutes=1)
_FAULTS_LISTED = 20
_FULL_TURN_DEG = {"wind_direction_deg": 360, "wind_angle_deg": 180}


@attrs.frozen(eq=False)
class Steps:
    """The times of some rows, in order. `issued` is NaT for actuals and undated forecasts."""

    issued: pd.DatetimeIndex
    time: pd.DatetimeIndex
    minutes: int = HOUR_MINUTES
    row_minutes: int = HOUR_MINUTES  # how far apart the table's rows are, where that is hours

    @property
    def is_coarse(self) -> bool:
        return self.row_minutes > HOUR_MINUTES

    @property
    def step(self) -> timedelta:
        return timedelta(minutes=self.minutes)

    @property
    def common_step_minutes(self) -> int:
        """The longest step into which both these steps and the hours divide."""
        return math.gcd(self.minutes, HOUR_MINUTES, *self.time.minute[:1])

    def over(self, name: str, values: Floats, calendar: Calendar, minutes: int) -> Floats:
        """Resample actuals to a calendar. `minutes` must divide `common_step_minutes`."""
        first, skipped = divmod((calendar.start - self.time[0]) // _MINUTE, self.minutes)
        count = calendar.steps * HOUR_MINUTES
        rows = values[first : first + math.ceil((skipped + count) / self.minutes)]
        return resampled(name, rows, self.minutes, minutes)[skipped // minutes :][
            : count // minutes
        ]

    def issues(self) -> Iterator[tuple[datetime | None, slice]]:
        codes, issues = pd.factorize(self.issued, use_na_sentinel=False)
        edges = np.searchsorted(codes, np.arange(len(issues) + 1))
        for n, issue in enumerate(issues):
            yield None if pd.isna(issue) else issue.to_pydatetime(), slice(edges[n], edges[n + 1])

    def stored(self, name: str, values: Floats) -> list[StoredForecast]:
        """Each issue of a forecast, as the means of the whole hours that it covers."""
        found = []
        for at, rows in self.issues():
            own = Steps(self.issued[rows], self.time[rows], self.minutes)
            hours, step_minutes = own.whole_hours(), own.common_step_minutes
            hourly = resampled(
                name, own.over(name, values[rows], hours, step_minutes), step_minutes, HOUR_MINUTES
            )
            found.append(StoredForecast(name, at, hours.start, hourly))
        return found

    def whole_hours(self) -> Calendar:
        start = self.time[0].ceil(STEP)
        return Calendar(start.to_pydatetime(), max((self.time[-1] + self.step - start) // STEP, 0))

    def as_numbers(self) -> list[Any]:
        """The same whatever the unit of time in the file that they came from."""
        return [
            self.minutes,
            *(each.to_numpy("datetime64[s]") for each in (self.issued, self.time)),
        ]

    def same_as(self, other: "Steps") -> bool:
        return self.time.equals(other.time) and self.issued.equals(other.issued)


def steps_of(
    table: Table,
    clock: Clock,
    utc_offset_h: float | None,
    site: Ints | None = None,
    fill_hours: float = 0,
    *,
    weather: bool = False,
    any_minute: bool = False,
) -> tuple[Steps, Ints]:
    """The distinct steps of a table, and the step of each row. Repeats are refused.

    So are gaps, unless they are within `fill_hours`: those become steps that have no row. So do
    the hours between the rows of `weather` at a longer step. Hourly rows begin the hours of the
    grid or of UTC, unless they may begin at `any_minute`.
    """
    require(len(table.cells), f"{table.place}: has no rows")
    issued = pd.DatetimeIndex(np.full(len(table.cells), "NaT", "datetime64[s]"))
    if issue_header := table.column("issued"):
        issued = issue_times(table, issue_header, utc_offset_h)
    issue = pd.factorize(issued, sort=True, use_na_sentinel=False)[0]
    series = issue if site is None else site + (site.max() + 1) * issue
    time, faults = clock.times(utc_offset_h, series), Faults()

    def fault(n: Any, cause: str) -> None:
        faults.errors.append(f"{table.at(table.cells.index[n], clock.header)}: {cause}")

    # One number orders the rows by issue and then by time.
    minute = np.asarray((time - time.min()) // _MINUTE)
    span = int(minute.max()) + 1
    for n in np.flatnonzero(pd.Index(series * span + minute).duplicated())[:_FAULTS_LISTED]:
        fault(n, f"{stamp(time[n])} appears twice{clock_change_hint(table, time[n])}")
    _, first, step = np.unique(issue * span + minute, return_index=True, return_inverse=True)
    same_issue, apart_minutes = np.diff(issue[first]) == 0, np.diff(minute[first])
    # The commonest spacing is the step, so that one stray or missing row is named as such.
    minutes = _commonest(apart_minutes[same_issue].clip(max=HOUR_MINUTES))
    may_be_coarse = weather and not table.findings.earlier_weather
    row_minutes = _commonest(apart_minutes[same_issue]) if may_be_coarse else HOUR_MINUTES
    if minutes < HOUR_MINUTES or row_minutes % minutes:
        row_minutes = HOUR_MINUTES
    require(
        row_minutes * _MINUTE <= LONGEST_STEP or row_minutes - minutes <= 60 * fill_hours,
        f"{table.place}: its rows are {row_minutes / 60:g} hours apart; the longest step that is "
        f"read is {LONGEST_STEP // STEP} hours",
    )
    if same_issue.sum() < 2:  # two rows show no step
        row_minutes = HOUR_MINUTES
    past_hour = time.minute[0]
    if not any_minute and past_hour != round(60 * (utc_offset_h or 0)) % HOUR_MINUTES:
        past_hour = 0
    for n in np.flatnonzero((time.minute != past_hour) & (minutes == HOUR_MINUTES))[:1]:
        fault(n, f"{time[n]} is not on the hour, as the rows of an hourly series must be")
        faults.raise_all()
    longest_gap_minutes = max(60 * fill_hours, row_minutes - HOUR_MINUTES)
    fillable = (apart_minutes % minutes == 0) & (apart_minutes - minutes <= longest_gap_minutes)
    for gap in np.flatnonzero(same_issue & ~fillable)[:_FAULTS_LISTED]:
        fault(first[gap + 1], _gap(table, time[first[gap]], time[first[gap + 1]], minutes))
    faults.raise_all()

    last = row_minutes // HOUR_MINUTES
    lasts = np.append(np.where(same_issue, apart_minutes // minutes, last), last)
    check_cells(table, int(lasts.sum()), 1 if site is None else int(site.max()) + 1)
    begins = np.cumsum(lasts) - lasts
    later = (np.arange(lasts.sum()) - begins.repeat(lasts)) * np.timedelta64(minutes, "m")
    steps = Steps(
        issued[first].repeat(lasts), time[first].repeat(lasts) + later, minutes, row_minutes
    )
    return steps, begins[step]


def _commonest(apart_minutes: Ints) -> int:
    spacings, counts = np.unique(apart_minutes, return_counts=True)
    return int(spacings[counts.argmax()]) if len(spacings) else HOUR_MINUTES


def _gap(table: Table, before: datetime, after: datetime, minutes: int) -> str:
    step = minutes * _MINUTE
    if (after - before) % step:
        return f"{stamp(after)} is off the table's step of {minutes} minutes"
    begin, end = before + step, after - step
    span = stamp(begin) if begin == end else f"{stamp(begin)} to {stamp(end)}"
    leap_day = " (29 February is needed too)" if (begin.month, begin.day) == (2, 29) else ""
    return f"no row for {span}{leap_day}{clock_change_hint(table, begin)}"


def check_cells(table: Table, steps: int, series: int) -> None:
    """Refuse a table that would expand to too many values, however small its file."""
    require(
        steps * series <= limits.TABLE_CELLS,
        f"{table.place}: {steps:,} steps of {series:,} series are over {limits.TABLE_CELLS:,} "
        "values, the limit",
    )


def check_cover(place: str, steps: Steps, calendar: Calendar, warnings: list[str]) -> None:
    """Refuse a series of actuals that does not cover the case's calendar."""
    first, last = steps.time[0], steps.time[-1]
    wanted = f"{stamp(calendar.start)} to {stamp(calendar.end - steps.step)}"
    require(steps.issued.isna().all(), f"{place}: column 'issued': belongs in a forecast table")
    require(
        first <= calendar.start and last + steps.step >= calendar.end,
        f"{place}: column 'time': covers {stamp(first)} to {stamp(last)}, but the case covers "
        f"{wanted}; `period` in case.toml can narrow that",
    )
    if (beyond_h := len(steps.time) * steps.step / STEP - calendar.steps) > 0:
        warnings.append(f"{place}: {beyond_h:g} hours outside {wanted} are left out")


def filled(table: Table, name: str, steps: Steps, values: Floats, labels: Sequence[str]) -> Floats:
    """Steps by series, with each NaN interpolated in time. Too long a gap is an error."""
    gaps = np.isnan(values)
    longest_minutes = max(60 * (table.reading.fill_hours or 0), steps.row_minutes - HOUR_MINUTES)
    most = int(longest_minutes // steps.minutes)
    for _, rows in steps.issues():
        for column in np.flatnonzero(gaps[rows].any(axis=0)).tolist():
            series = values[rows, column]
            known = np.flatnonzero(~np.isnan(series))
            edges = np.concatenate([[-1], known, [len(series)]])
            longest = int(np.diff(edges).argmax())
            if not len(known) or edges[longest + 1] - edges[longest] - 1 > most:
                first, last = steps.time[rows][[edges[longest] + 1, edges[longest + 1] - 1]]
                table.findings.errors.append(
                    f"{table.place}: {labels[column]} has no {name} from {stamp(first)} to "
                    f"{stamp(last)}; reading.fill_hours in case.toml is the longest gap to fill"
                )
            elif turn := _FULL_TURN_DEG.get(name):
                unwound = np.unwrap(series[known], period=turn)
                between = np.interp(np.arange(len(series)), known, unwound) % turn
                series[:] = np.where(np.isnan(series), between, series)
            else:
                series[:] = np.interp(np.arange(len(series)), known, series[known])
    if count := int(gaps.sum() - np.isnan(values).sum()):
        table.warn(
            f"its rows are {steps.row_minutes / 60:g} hours apart; {name} is interpolated between"
            if steps.is_coarse
            else f"{count} missing values of {name} are filled from those before and after"
        )
    return values
