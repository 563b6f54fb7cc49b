"""The heat balance of every line of a grid, in megawatts."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from chauc_sim.conductor import heat_balance, sag
from chauc_sim.conductor.annealing import ONSET_C
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.heat_balance import Weather
from chauc_sim.conductor.types import Conductor, stack
from chauc_sim.grid.assets import Line
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Bools, Floats, Values
from chauc_sim.support.errors import InputError, within

MW_PER_KV_A = np.sqrt(3) / 1e3  # three phases, at a power factor of 1
_ROUNDING_C = 0.01  # a line that is held at its limit has not passed it

ACSS_RATED_C = 200.0
"""Its aluminium is annealed already, so the coating of its core sets the limit."""


@attrs.frozen(eq=False)
class Thermal:
    """A line is a bundle of like conductors: as many as it states, or as give its static rating.

    That multiplier need not be whole. It is part of `mw_per_a`, the flow on the line for each
    ampere in one conductor. Ratings hold `normal_c`. What a line does not state is NaN.
    `size_mw` is what the bundle could carry in the static weather if nothing else limited it.
    """

    conductor: Conductor
    mw_per_a: Floats
    static_weather: Weather
    static_rating_mw: Floats
    overhead: Bools
    normal_c: Values
    stated_emergency_mw: Floats
    stated_emergency_c: Floats
    max_c: Floats
    size_mw: Floats
    by_clearance: Bools  # whether the maximum temperature has lowered the normal one
    clearance_c: Floats  # the lower of a stated maximum, and where its span runs out of clearance
    spans: Any  # an array with each line's critical `StrungSpan`, or None
    emergency_follows_weather: Bools  # of a line that states its emergency rating

    @classmethod
    def of(
        cls, grid: Grid, restrung: Mapping[str, str] | None = None, *, may_rate_zero: bool = False
    ) -> "Thermal":
        """`restrung` maps line ids to new conductor types, which keep the old bundle's size.

        A line whose clearance allows no current in the static weather is refused, as no grid can
        be dispatched with it, unless it `may_rate_zero`.
        """
        static = Weather(
            grid.static_air_temperature_c,
            grid.static_wind_m_s,
            90.0,
            grid.irradiance_w_m2,
            grid.elevation_m,
        )
        types, placeholder = restrung or {}, CATALOGUE["Finch"]  # its results are masked
        names = {line.id: _limiting_conductor(grid, line, static) for line in grid.lines}
        built, now = (
            stack([grid.conductors.get(name, placeholder) for name in each.values()])
            for each in (names, names | dict(types))
        )

        def stated(name: str) -> Floats:
            return np.array([getattr(line, name) for line in grid.lines], dtype=float)

        spans = [_critical_span(grid, line, types.get(line.id)) for line in grid.lines]
        span_c = np.array([span.clearance_limit_c if span else np.nan for span in spans])
        max_c = np.fmin(stated("max_temperature_c"), span_c)
        # A stated temperature was meant for the kind of conductor that the line was built with.
        same_kind = now.kind == built.kind
        built_c = _normal_c(built, stated("normal_temperature_c"))
        free_c = _normal_c(now, np.where(same_kind, stated("normal_temperature_c"), np.nan))
        now_c = _scalar_if_uniform(np.fmin(free_c, max_c))
        built_a, free_a, now_a = (
            heat_balance.ampacity_a(conductor, static, held_c)
            for conductor, held_c in ((built, built_c), (now, free_c), (now, now_c))
        )
        for line in np.flatnonzero((built_a == 0) | ((now_a == 0) & (not may_rate_zero))):
            name = "max_temperature_c" if built_a[line] else "normal_temperature_c"
            if built_a[line] and span_c[line] == max_c[line]:
                name = f"its span, which runs out of clearance at {span_c[line]:.0f} C"
            raise InputError(
                f"lines: line {grid.lines[line].id!r}: the static weather alone heats it beyond "
                f"its normal temperature; see {name}, and [weather] in case.toml"
            )
        # The maximum temperature has no part in the bundle's size, or it would raise ratings.
        counted = MW_PER_KV_A * stated("voltage_kv") * stated("conductors_per_phase")
        mw_per_a = np.where(np.isnan(counted), grid.static_rating_mw / built_a, counted)
        gain, by_clearance = free_a / built_a, grid.overhead & (max_c < free_c)
        size_mw = np.where(np.isnan(counted), grid.static_rating_mw * gain, counted * free_a)
        cleared = by_clearance & (mw_per_a * now_a < grid.static_rating_mw * gain)
        gain[cleared] = (mw_per_a * now_a)[cleared] / grid.static_rating_mw[cleared]
        emergency_c = np.where(same_kind, stated("emergency_temperature_c"), np.nan)
        own_limit_c = np.where(now.kind == "ACSS", np.fmax(now_c, emergency_c), np.nan)
        unsagged_c = np.where(np.isnan(stated("max_temperature_c")), own_limit_c, max_c)
        emergency_mw = stated("emergency_rating_mw") * gain
        cleared_mw = mw_per_a * heat_balance.ampacity_a(now, static, span_c)
        return cls(
            now,
            np.where(grid.overhead, mw_per_a, 1.0),
            static,
            grid.static_rating_mw * gain,
            grid.overhead,
            now_c,
            np.where(cleared_mw < emergency_mw, cleared_mw, emergency_mw),
            emergency_c,
            np.fmin(unsagged_c, max_c),
            size_mw,
            by_clearance,
            max_c,
            np.array(spans, dtype=object),
            np.zeros(len(spans), dtype=bool),
        )

    def with_adjusted_emergency(self) -> "Thermal":
        """A stated emergency rating then stands for the temperature it gives in static weather.

        So it follows the weather as the normal rating does, which FERC Order 881 asks.
        """
        follows = self.overhead & ~np.isnan(self.stated_emergency_mw)
        if not follows.any():
            return self
        current_a = np.where(follows, self.stated_emergency_mw / self.mw_per_a, 0.0)
        implied_c = heat_balance.temperature_c(self.conductor, self.static_weather, current_a)
        emergency_c = np.where(follows, implied_c, self.stated_emergency_c)
        return attrs.evolve(self, stated_emergency_c=emergency_c, emergency_follows_weather=follows)

    @property
    def has_spans(self) -> bool:
        return bool(self.spans.any())

    def clearance_deficit_m(self, temperature_c: Floats) -> Floats:
        """How far each line's span hangs below its least clearance. NaN if it has no span."""
        deficit_m = np.where(self.spans.astype(bool), 0.0, np.nan)
        for line in np.flatnonzero(temperature_c > self.clearance_c + _ROUNDING_C).tolist():
            if span := self.spans[line]:
                short_m = span.span.min_clearance_m - span.clearance_m(temperature_c[line])
                deficit_m[line] = max(short_m, 0.0)
        return deficit_m

    def emergency_c(self, usual_c: float) -> Values:
        """The emergency temperature: stated or else `usual_c`, between normal and maximum."""
        unstated_c = np.where(self.conductor.kind == "ACSS", self.normal_c, usual_c)
        wanted_c = np.where(np.isnan(self.stated_emergency_c), unstated_c, self.stated_emergency_c)
        return _scalar_if_uniform(np.fmin(np.maximum(wanted_c, self.normal_c), self.max_c))

    def rating_mw(self, conditions: Conditions, temperature_c: Values | None = None) -> Floats:
        """Thermal rating F [MW] at a temperature, by default the normal one: (H9).

        Current becomes power at nominal voltage, as in Roh and Kim (8a).
        """
        held_c = self.normal_c if temperature_c is None else temperature_c
        current_a = heat_balance.ampacity_a(self.conductor, self.weather(conditions), held_c)
        return np.where(self.overhead, self.mw_per_a * current_a, self.static_rating_mw)

    def current_a(self, flow_mw: Floats) -> Floats:
        return np.asarray(np.abs(flow_mw) / self.mw_per_a)

    def temperature_c(self, conditions: Conditions, flow_mw: Floats) -> Floats:
        """In the steady state. NaN for a line with no conductor."""
        weather, current_a = self.weather(conditions), self.current_a(flow_mw)
        found_c = heat_balance.temperature_c(self.conductor, weather, current_a)
        return np.where(self.overhead, found_c, np.nan)

    def effective_wind_m_s(
        self, air_temperature_c: Floats, irradiance_w_m2: Floats, rating_mw: Floats
    ) -> Floats:
        """The perpendicular wind speed that gives a rating; zero if still air rates higher."""
        weather = attrs.evolve(
            self.static_weather,
            air_temperature_c=air_temperature_c,
            irradiance_w_m2=irradiance_w_m2,
        )
        current_a = np.where(self.overhead, rating_mw / self.mw_per_a, 0.0)
        return heat_balance.effective_wind_m_s(self.conductor, weather, current_a, self.normal_c)

    def weather(self, conditions: Conditions) -> Weather:
        return Weather(
            conditions.air_temperature_c,
            conditions.wind_speed_m_s,
            conditions.wind_angle_deg,
            conditions.irradiance_w_m2,
            self.static_weather.elevation_m,
        )


def usual_normal_c(conductor: Conductor) -> Floats:
    return np.where(conductor.kind == "ACSS", ACSS_RATED_C, ONSET_C)


def _normal_c(conductor: Conductor, stated_c: Floats) -> Values:
    return _scalar_if_uniform(np.where(np.isnan(stated_c), usual_normal_c(conductor), stated_c))


def _limiting_conductor(grid: Grid, line: Line, static: Weather) -> str:
    """The type that sets a line's static rating, since all its sections carry one current."""

    def ampacity_a(name: str) -> float:
        conductor = grid.conductors[name]
        return float(heat_balance.ampacity_a(conductor, static, usual_normal_c(conductor)))

    sections = grid.sections_by_line.get(line.id, ())
    names = list(dict.fromkeys(section.conductor or line.conductor for section in sections))
    return min(names, key=ampacity_a) if names[1:] else next(iter(names), line.conductor)


def _critical_span(grid: Grid, line: Line, new_type: str | None) -> sag.StrungSpan | None:
    """Of a line's span or its sections', the first to run out of clearance."""
    found = []
    for section in grid.parts(line):
        if span := line.span(section):
            name = (section and section.conductor) or line.conductor
            with within(f"lines: line {line.id!r}"):
                old = sag.strung(grid.conductors[name], span)
                found.append(sag.restrung(old, grid.conductors[new_type]) if new_type else old)
    return min(found, key=lambda span: np.fmin(span.clearance_limit_c, np.inf), default=None)


def _scalar_if_uniform(values: Floats) -> Values:
    """A single number is quicker in the heat balance."""
    return float(values[0]) if len(values) and (values == values[0]).all() else values


def bundle_size(grid: Grid) -> Floats:
    """Each line's multiplier: how many of its conductors a phase needs for the static rating."""
    voltage_kv = np.array([line.voltage_kv for line in grid.lines])
    return np.asarray(Thermal.of(grid).mw_per_a / (MW_PER_KV_A * voltage_kv))
