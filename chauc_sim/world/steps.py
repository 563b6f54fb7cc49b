"""The actual conditions in each real-time step: the case's series, at that step's length."""

import math
from datetime import date, datetime, timedelta

import numpy as np

from chauc_sim.grid.calendar import STEPS_PER_DAY, midnight
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import LINE_SERIES, Conditions, WeatherPath
from chauc_sim.grid.inside_hour import HOUR_MINUTES, resampled
from chauc_sim.grid.sections import Chains
from chauc_sim.support.arrays import Floats
from chauc_sim.world.local_wind import MINUTES
from chauc_sim.world.variation import HOURS_BEFORE, Downscaler


class World:
    """With `paths` it also gives the weather inside a step, wherever that changes."""

    def __init__(
        self,
        case: Case,
        seed: int,
        scale: float,
        step_minutes: int,
        paths: bool,
        joined: bool = True,
        locality: float | None = None,
    ) -> None:
        self._case, self._step_minutes = case, step_minutes
        matters = scale and (paths or step_minutes < HOUR_MINUTES)
        self._downscaler = Downscaler(case.grid, seed, scale, joined, locality) if matters else None
        minutes = {name: fine.minutes for name, fine in case.fine.items() if name in LINE_SERIES}
        if self._downscaler and not _all_fine(case, "wind_speed_m_s"):
            own = minutes.get("wind_speed_m_s", 0)
            minutes["wind_speed_m_s"] = math.gcd(own, MINUTES)
        self._on_path = [name for name, each in minutes.items() if paths and each % step_minutes]
        self._path_minutes = math.gcd(step_minutes, *(minutes[name] for name in self._on_path))
        self._day: date | None = None

    def step(self, time: datetime) -> Conditions:
        """The means over the step that begins at a time."""
        if self._step_minutes == HOUR_MINUTES:
            return self._case.actual[self._case.calendar.step(time)]
        return self.day(time.date())[self._minute(time) // self._step_minutes]

    def path(self, time: datetime) -> WeatherPath | None:
        if not self._on_path:
            return None
        self.day(time.date())
        first = self._minute(time) // self._path_minutes
        parts = slice(first, first + self._step_minutes // self._path_minutes)
        return WeatherPath(**{name: values[parts] for name, values in self._paths.items()})

    def day(self, day: date) -> Conditions:
        """All of a day's steps."""
        if day != self._day:
            case = self._case
            first = case.calendar.step(midnight(day))
            rows = np.arange(first - HOURS_BEFORE, first + STEPS_PER_DAY).clip(0)
            hourly = case.actual[rows].arrays()
            varied = self._downscaler.day(day, hourly) if self._downscaler else {}

            def at(name: str, minutes: int) -> Floats:
                given = (
                    (varied[name], MINUTES) if name in varied else (hourly[name][HOURS_BEFORE:], 60)
                )
                values = np.array(resampled(name, *given, minutes))
                if case.sites and name in LINE_SERIES and name in varied:
                    # Its trend is from one worst span to the next, and so is no section's own.
                    held = Chains.of(case.grid).several
                    own = hourly[name][HOURS_BEFORE:, held]
                    values[:, held] = resampled(name, own, HOUR_MINUTES, minutes)
                if fine := case.fine.get(name):
                    per_hour = HOUR_MINUTES // fine.minutes
                    own = fine.values[first * per_hour : (first + STEPS_PER_DAY) * per_hour]
                    values[:, fine.columns] = resampled(name, own, fine.minutes, minutes)
                return values

            self._steps = Conditions(**{name: at(name, self._step_minutes) for name in hourly})
            self._paths = {name: at(name, self._path_minutes) for name in self._on_path}
            self._day = day
        return self._steps

    @staticmethod
    def _minute(time: datetime) -> int:
        return (time - midnight(time.date())) // timedelta(minutes=1)


def synthetic_inside_hour(case: Case, joined: bool) -> list[str]:
    """The series to which variation would add something."""
    names = ["wind_speed_m_s", "renewable_mw", "load_mw"]
    if joined:
        others = "air_temperature_c", "wind_angle_deg", "irradiance_w_m2"
        names += [name for name in others if np.ptp(getattr(case.actual, name), axis=0).any()]
    return [name for name in names if not _all_fine(case, name)]


def _all_fine(case: Case, name: str) -> bool:
    """Whether every column that is ever above zero has values of its own inside the hour."""
    lacking = getattr(case.actual, name).any(axis=0)
    if fine := case.fine.get(name):
        lacking[fine.columns] = False
    return not lacking.any()
