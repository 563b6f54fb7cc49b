"""One strategy's log, read a step at a time."""

from datetime import date, datetime

import numpy as np
import pandas as pd

from chauc_sim.analysis.records import Records
from chauc_sim.grid.calendar import DAY
from chauc_sim.support.arrays import Floats

_HOURLY = "forecast", "schedule"
_KEPT = 60  # columns of a day: what a step and the days on either side of it need


class LoggedSteps:
    """It keeps the days that it read last, so many steps are cheap if they are asked in order."""

    def __init__(self, records: Records, strategy: str) -> None:
        self.records, self.strategy = records, strategy
        self.grid, self.scenario = records.grid_of(strategy), records.scenario_of(strategy)
        self.known_events = records.known_events(strategy)
        self._kept: dict[tuple[str, str, date], tuple[list[datetime], Floats]] = {}
        self._binding: dict[date, pd.DataFrame] = {}

    def day(self, table: str, column: str, day: date) -> tuple[list[datetime], Floats]:
        """The times that were logged on a day, and a column as those times by assets."""
        key = table, column, day
        self._kept[key] = found = self._kept.pop(key, None) or self._read(*key)
        if len(self._kept) > _KEPT:
            del self._kept[next(iter(self._kept))]
        return found

    def _read(self, table: str, column: str, day: date) -> tuple[list[datetime], Floats]:
        for times, columns in self.records.by_day(self.strategy, table, [column], [day]):
            return times.astype("datetime64[us]").tolist(), columns[column]
        return [], np.zeros((0, len(self.grid.ids(table.rpartition("_")[2]))))

    def at(self, table: str, column: str, time: datetime) -> Floats:
        """A column by asset, from the last message that covered a step. NaN if none did."""
        days = [time.date()]
        if table.startswith(_HOURLY):  # these may have been issued on the day before
            time, days = time.replace(minute=0), [time.date(), time.date() - DAY]
        for day in days:
            times, values = self.day(table, column, day)
            if time in times:
                return np.asarray(values[-1 - times[::-1].index(time)], dtype=float)
        return np.full(values.shape[1], np.nan)

    def binding_limits(self, day: date) -> pd.DataFrame:
        if day not in self._binding:
            self._binding = {day: self.records.binding_limits(self.strategy, (day - DAY, day))}
        return self._binding[day]

    def normal_c(self, line: int, time: datetime) -> float:
        """The temperature limit of the conductor that the line has at that time."""
        normal_c = self.known_events.loss_of_life(time).thermal.normal_c
        return float(np.broadcast_to(normal_c, len(self.grid.lines))[line])
