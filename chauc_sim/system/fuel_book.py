"""The cost of scheduled energy whose fuel changed in price after it was scheduled."""

from datetime import datetime

import numpy as np

from chauc_sim.clock.messages import Schedule
from chauc_sim.grid.calendar import STEP, times_from
from chauc_sim.support.arrays import Floats
from chauc_sim.system.state import SystemState


class FuelBook:
    """It remembers what changes of fuel price each schedule allowed for.

    Real time needs that where it prices only departures from the schedule. At true cost it prices
    all that is burnt.
    """

    def __init__(self, system: SystemState) -> None:
        self._system = system
        self._allowed_usd_per_mwh: dict[str, Floats] = {}  # by hour, where there was any change

    def note_schedule(self, schedule: Schedule) -> None:
        times = times_from(schedule.start, len(schedule.on))
        changes = self._system.fuel_change_usd_per_mwh(times, STEP)
        for time, usd_per_mwh in zip(times, changes, strict=True):
            self._allowed_usd_per_mwh.pop(time.isoformat(), None)
            if usd_per_mwh.any():
                self._allowed_usd_per_mwh[time.isoformat()] = usd_per_mwh

    def surprise_usd(self, time: datetime, output_mw: Floats) -> float:
        """What some output costs in one step, beyond what the schedule in force allowed for it."""
        allowed = self._allowed_usd_per_mwh.get(time.replace(minute=0).isoformat(), 0.0)
        usd_per_mwh = self._system.fuel_change_usd_per_mwh([time])[0] - allowed
        return float(np.dot(usd_per_mwh, output_mw) * self._system.step_h)

    def state(self, now: datetime) -> dict[str, Floats]:
        return {k: v for k, v in self._allowed_usd_per_mwh.items() if k >= now.isoformat()}

    def restore(self, state: dict[str, Floats]) -> None:
        self._allowed_usd_per_mwh = dict(state)
