"""A survey of each line section's weather on earlier days, to place sensors on critical spans.

It also estimates how the rating of the sections without a sensor compares with the measured one.
That is all that the operator knows of them.
"""

from collections.abc import Iterator
from datetime import date

import attrs
import numpy as np

from chauc_sim.forecast import spread
from chauc_sim.grid.calendar import DAY, STEPS_PER_DAY
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import LINE_SERIES, Conditions
from chauc_sim.grid.inside_hour import HOUR_MINUTES
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.expected_loss_of_life import WIND_BINS_M_S
from chauc_sim.lines.loss_of_life import LossOfLife, piece_loss_of_life
from chauc_sim.lines.thermal import Thermal
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support.arrays import Bools, Floats, Ints, of_assets
from chauc_sim.support.seeds import generator
from chauc_sim.world.along_lines import AlongLines, Weather, as_conditions, with_anomalies

_MOST_DAYS = 28
_FALLBACK_M_S = np.geomspace(0.3, 8, STEPS_PER_DAY)
_PRIOR_STEPS = 20  # shrinks each wind-speed bin's ratio toward the line's mean ratio


def survey_days(case: Case, start: date) -> list[date]:
    """Spread evenly over the case's history, or else over its days before a run."""
    days = case.calendar.days()
    first, last = case.history or (days[0], start - DAY)
    days = [day for day in days if first <= day <= last]
    return days[:: -(-len(days) // _MOST_DAYS) or 1]


def along_lines(case: Case, scenario: Scenario) -> AlongLines:
    world, minutes = scenario.world, scenario.real_time.step_minutes
    matters = scenario.conductor.inertia or minutes < HOUR_MINUTES
    return AlongLines(case, scenario.seed, world.wind_locality, world.variation * matters)


@attrs.frozen(eq=False)
class Surveyed:
    """One line. A spread holds quantiles of a rating over the sensors' lowest measured rating."""

    sensor: Bools  # sections
    spread: Floats  # of a random km: wind-speed bins by outcomes
    section_spreads: Floats  # sections by those
    sensed_share: Floats  # lowest measured over general rating, by bin of general wind speed


class Survey:
    """A line is surveyed when it is first asked about, and with one result whenever that is."""

    def __init__(self, case: Case, scenario: Scenario) -> None:
        assert scenario.start
        self.chains, self._case, self._scenario = Chains.of(case.grid), case, scenario
        self._start, self._along = scenario.start, along_lines(case, scenario)
        loss_of_life = LossOfLife.of(case.grid, Thermal.of(case.grid), scenario.conductor)
        self._lines = loss_of_life.thermal
        self._pieces = piece_loss_of_life(self.chains, loss_of_life, scenario.conductor, {}).thermal
        self._found: dict[int, Surveyed] = {}
        self._sensors: dict[bytes, Bools] = {}

    def of(self, line: int) -> Surveyed:
        if line not in self._found:
            self._found[line] = self._survey(line)
        return self._found[line]

    def with_sensors(self, equipped: Bools) -> Bools:
        """Which pieces are measured, given the equipped lines. A line in one piece always is."""
        if (key := equipped.tobytes()) not in self._sensors:
            chains = self.chains
            self._sensors[key] = seen = ~chains.several[chains.line]
            for line in self._sectioned(equipped):
                seen[chains.pieces(line)] = self.of(line).sensor
        return self._sensors[key]

    def spreads(self, lines: Ints, usual: Floats) -> tuple[Floats, Bools]:
        """Some lines' spreads, and which have unmeasured sections. One in one piece has `usual`."""
        found = [self.of(n) if self.chains.several[n] else None for n in lines.tolist()]
        return (
            np.array([each.spread if each else usual for each in found]),
            np.array([bool(each and not each.sensor.all()) for each in found]),
        )

    def sensed_share(self, equipped: Bools, general: Conditions) -> Floats:
        """The expected lowest measured rating over the line's general one, as steps by lines."""
        share = np.ones(general.wind_speed_m_s.shape)
        for line in self._sectioned(equipped):
            wind_bin = np.digitize(general.wind_speed_m_s[:, line], WIND_BINS_M_S)
            share[:, line] = self.of(line).sensed_share[wind_bin]
        return share

    def _sectioned(self, lines: Bools) -> list[int]:
        return np.flatnonzero(lines & self.chains.several).tolist()

    def _survey(self, line: int) -> Surveyed:
        chains, pieces = self.chains, np.arange(len(self.chains.line))[self.chains.pieces(line)]
        general, local = (
            as_conditions({name: np.array([day[name] for day in days]) for name in LINE_SERIES})
            for days in zip(*self._days(line), strict=True)
        )
        thermal = of_assets(self._pieces, pieces)
        rating_mw = thermal.rating_mw(local)  # days by steps by sections
        sensor = self._place_sensors(line, rating_mw)
        measured_m_s, measured_mw = self._measured(line, thermal, local, sensor)
        general_mw = of_assets(self._lines, np.array([line])).rating_mw(general)
        share = _ratio_by_bin(
            general.wind_speed_m_s.ravel(), measured_mw.ravel(), general_mw.ravel()
        )

        if self._scenario.real_time.sensors == "last_step":
            measured_m_s, measured_mw = measured_m_s[:, :-1], measured_mw[:, :-1]
            rating_mw = rating_mw[:, 1:]
        counts = np.array([spread.no_counts() for _ in pieces])
        for own, next_mw in zip(counts, np.moveaxis(rating_mw, -1, 0), strict=True):
            spread.count(own, measured_m_s.ravel(), measured_mw.ravel(), next_mw.ravel())
        by_length = np.tensordot(chains.length_share[pieces], counts, 1)
        each = np.array([spread.quantiles(own) for own in counts])
        return Surveyed(sensor, spread.quantiles(by_length), each, share)

    def _days(self, line: int) -> Iterator[tuple[Weather, Weather]]:
        """The line's weather and its sections'. With no earlier days, a range of winds is used."""
        along, minutes = self._along, self._scenario.real_time.step_minutes
        for day in (days := survey_days(self._case, self._start)):
            general = along.line_weather(line, day, minutes)
            yield general, with_anomalies(general, along.anomalies(line, day, minutes))
        for n in () if days else range(_MOST_DAYS):
            wind_m_s = _FALLBACK_M_S.repeat(HOUR_MINUTES // minutes)[:, None]
            static = self._lines.static_weather
            general = {name: np.full(wind_m_s.shape, getattr(static, name)) for name in LINE_SERIES}
            general["wind_speed_m_s"] = wind_m_s
            scale = along.wind_scale(line, self._start - (n + 1) * DAY, minutes, _FALLBACK_M_S)
            yield general, with_anomalies(general, {"wind_scale": scale})

    def _place_sensors(self, line: int, rating_mw: Floats) -> Bools:
        """Where the table says, or else on the sections that most often limit the line."""
        stated = [section.sensor for section in self.chains.sections(line)]
        if any(stated):
            return np.array([bool(each) for each in stated])
        free = np.array([each is None for each in stated])
        count = self._scenario.dlr.sensors_per_line
        limiting = np.bincount(rating_mw.argmin(axis=-1).ravel(), minlength=len(stated))
        order = np.lexsort((rating_mw.mean(axis=(0, 1)), -limiting))
        chosen = order[free[order]][: None if count == "all" else count]
        return np.isin(np.arange(len(stated)), chosen)

    def _measured(
        self, line: int, thermal: Thermal, local: Conditions, sensor: Bools
    ) -> tuple[Floats, Floats]:
        """The wind and the rating at the sensor that rates lowest."""
        scenario, name = self._scenario, self._case.grid.lines[line].id
        rating_mw, wind_m_s = thermal.rating_mw(local), local.wind_speed_m_s
        lowest = np.where(sensor, rating_mw, np.inf).argmin(axis=-1)[..., None]
        if error := scenario.real_time.sensor_error:
            noise = generator(scenario.seed, f"survey {name}").standard_normal(lowest.shape)
            wind_m_s = wind_m_s * np.exp(error * noise)
            rating_mw = thermal.rating_mw(attrs.evolve(local, wind_speed_m_s=wind_m_s))
        wind_m_s, rating_mw = (
            np.take_along_axis(x, lowest, -1)[..., 0] for x in (wind_m_s, rating_mw)
        )
        return wind_m_s, rating_mw


def _ratio_by_bin(wind_m_s: Floats, sensed_mw: Floats, general_mw: Floats) -> Floats:
    wind_bin, count = np.digitize(wind_m_s, WIND_BINS_M_S), len(WIND_BINS_M_S) + 1
    sensed, general = (
        np.bincount(wind_bin, mw, count) + _PRIOR_STEPS * mw.mean()
        for mw in (sensed_mw, general_mw)
    )
    return np.asarray(sensed / np.maximum(general, 1e-9))
