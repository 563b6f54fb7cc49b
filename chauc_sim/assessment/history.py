"""What a line went through, step by step: its current, weather, temperature, sag and ratings."""

import math
from functools import cached_property

import attrs
import numpy as np
import pandas as pd

from chauc_sim.assessment.line_file import USUAL_EMERGENCY_C, SingleLine
from chauc_sim.assessment.records import HOUR_S, Record, duration, moment
from chauc_sim.assessment.scada import Scada
from chauc_sim.assessment.weather import LineWeather
from chauc_sim.conductor import duty
from chauc_sim.conductor.heat_balance import Weather
from chauc_sim.grid.calendar import DAYS_PER_YEAR
from chauc_sim.grid.conditions import LINE_SERIES
from chauc_sim.lines.ratings import BareGrid, Rater
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.rules import require
from chauc_sim.world.along_lines import as_conditions

_IRREGULAR_MINUTES = 5
_MOST_STEPS = 3_000_000
_SAG_STEP_C, _SAG_TABLE_C = 5, (-20, 150)


@attrs.frozen(eq=False, slots=False)
class History:
    """Even steps between `edges_s`. The current is the root mean square, which keeps its heat."""

    line: SingleLine
    edges_s: Ints
    current_a: Floats
    weather: Weather
    solar: str
    measured_c: Floats | None

    @classmethod
    def of(
        cls, line: SingleLine, scada: Scada, site: LineWeather, warnings: list[str]
    ) -> "History":
        """Over the time that both records cover."""
        record = scada.current_a
        (first_s, last_s), (from_s, to_s) = record.edges_s[[0, -1]], site.edges_s[[0, -1]]
        own_minutes = max(round(scada.usual_s / 60), 1) if scada.is_regular else _IRREGULAR_MINUTES
        step_s = 60 * (line.file.step_minutes or math.gcd(own_minutes, site.minutes, 60))
        begin_s, end_s = max(first_s, from_s), min(last_s, to_s)
        apart = (
            f"{scada.place} covers {moment(first_s)} to {moment(last_s)}, and {site.place} "
            f"{moment(from_s)} to {moment(to_s)}; they have no step in common"
        )
        require(begin_s < end_s, apart)
        require(
            (end_s - begin_s) / step_s < _MOST_STEPS,
            f"{scada.place}: makes over {_MOST_STEPS:,} steps, the limit; raise step_minutes",
        )
        edges_s = np.arange(round(begin_s / step_s), round(end_s / step_s) + 1) * step_s
        require(len(edges_s) > 1, apart)

        squared_a2 = Record(record.edges_s, record.values**2).means(edges_s)
        measured = scada.temperature_c
        history = cls(
            line,
            edges_s,
            np.sqrt(squared_a2.clip(0)).round(2),
            site.over(edges_s),
            site.solar,
            measured.means(edges_s) if measured else None,
        )
        require(history.assessed.any(), apart)
        recorded_h = (np.diff(record.edges_s) * np.isfinite(record.values)).sum() / HOUR_S
        if (unmatched_h := recorded_h - history.hours) > 2 * history.step_h:
            warnings.append(
                f"{site.place}: has no weather for {duration(unmatched_h)} of the current, which "
                "is left out"
            )
        return history

    @property
    def step_h(self) -> float:
        return float(self.edges_s[1] - self.edges_s[0]) / HOUR_S

    @property
    def hours(self) -> float:
        """Those that are assessed."""
        return self.step_h * int(self.assessed.sum())

    @cached_property
    def times(self) -> pd.DatetimeIndex:
        return pd.to_datetime(self.edges_s[:-1], unit="s")

    @cached_property
    def assessed(self) -> Bools:
        series = [self.current_a, *(getattr(self.weather, name) for name in LINE_SERIES)]
        return np.asarray(np.isfinite(series).all(axis=0))

    @cached_property
    def heating(self) -> duty.Heating:
        return self.heating_in(1.0)

    def heating_in(self, wind_share: float) -> duty.Heating:
        wind_m_s = wind_share * self.weather.wind_speed_m_s
        weather = attrs.evolve(self.weather, wind_speed_m_s=wind_m_s)
        each_a = self.current_a / self.line.file.conductors_per_phase
        return duty.heating(self.line.conductor, weather, each_a, HOUR_S * self.step_h)

    def hours_above(self, temperature_c: float) -> float:
        return float(self.heating.sample_h[self.heating.sample_c > temperature_c].sum())

    def lots_pct(self, heating: duty.Heating) -> Floats:
        """At the end of each step."""
        initial_pct = self.line.file.initial_lots_pct
        after_pct = duty.cumulative_lots_pct(
            self.line.annealing, initial_pct, heating.sample_c, heating.sample_h
        )
        done = np.searchsorted(heating.sample_step, np.arange(len(self.times)), side="right")
        return np.append(initial_pct, after_pct)[done]

    def years_left(self, heating: duty.Heating) -> float:
        """From the end of the record, if the hours that are assessed go on repeating."""
        ends_pct = self.lots_pct(heating)[-1], self.line.file.end_of_life_pct
        repeats = duty.repeats_left(
            self.line.annealing, *ends_pct, heating.sample_c, heating.sample_h
        )
        return repeats * self.hours / (24 * DAYS_PER_YEAR)

    @cached_property
    def series(self) -> pd.DataFrame:
        line, peak_c = self.line, self.heating.peak_c
        weather = {name: getattr(self.weather, name) for name in LINE_SERIES}
        rater = Rater(
            BareGrid(line.grid, line.file.utc_offset_h),
            line.thermal,
            USUAL_EMERGENCY_C,
            self.times.to_pydatetime().tolist(),
            as_conditions({name: values[:, None] for name, values in weather.items()}),
        )
        ratings = {"static": rater.static, "ambient": rater.ambient, "dynamic": rater.actual()}
        columns = {
            "time": self.times,
            "current_a": self.current_a,
            "temperature_c": peak_c,
            "lots_pct": self.lots_pct(self.heating),
        }
        for kind, rating in ratings.items():
            columns[f"{kind}_rating_a"] = rating.normal_mw[:, 0] / line.mw_per_a
        if line.spans:
            columns |= self._worst_span(peak_c)
        if self.measured_c is not None:
            columns["measured_temperature_c"] = self.measured_c
        return pd.DataFrame(columns | weather)

    def _worst_span(self, temperature_c: Floats) -> dict[str, Floats]:
        """In each step, the span with least clearance to spare; or the lowest; or the deepest."""
        spans = self.line.spans
        sag_m = np.array([span.sag_m(temperature_c) for span in spans])
        height_m, needed_m = np.array(
            [(each.span.attachment_height_m, each.span.min_clearance_m) for each in spans], float
        ).T[..., None]
        clearance_m = height_m - sag_m
        room_m = next(x for x in (clearance_m - needed_m, clearance_m, -sag_m) if (x == x).any())
        worst = np.nan_to_num(room_m, nan=np.inf).argmin(axis=0), np.arange(len(temperature_c))
        return {
            "sag_m": sag_m[worst],
            "clearance_m": clearance_m[worst],
            "span": np.where(self.assessed, worst[0] + 1, np.nan),
        }

    @cached_property
    def sag_table(self) -> pd.DataFrame:
        """From a cold day to the hottest that the line may run, or ran."""
        emergency_c = np.max(self.line.thermal.emergency_c(USUAL_EMERGENCY_C))
        top_c = max(_SAG_TABLE_C[1], emergency_c, np.nanmax(self.heating.peak_c))
        steps_c = range(_SAG_TABLE_C[0], math.ceil(top_c) + _SAG_STEP_C, _SAG_STEP_C)
        rows = [
            (
                *(n, t_c, float(span.sag_m(t_c, "initial")), float(span.sag_m(t_c))),
                *(
                    span.tension_n(t_c, "initial"),
                    span.tension_n(t_c),
                    float(span.clearance_m(t_c)),
                ),
            )
            for n, span in enumerate(self.line.spans, 1)
            for t_c in steps_c
        ]
        columns = ["span", "temperature_c", "initial_sag_m", "final_sag_m"]
        columns += ["initial_tension_n", "final_tension_n", "final_clearance_m"]
        return pd.DataFrame(rows, columns=columns)
