"""Line ratings: static (SLR), ambient-adjusted (AAR) and dynamic (DLR), normal and emergency."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property, lru_cache
from typing import Protocol

import attrs
import numpy as np

from chauc_sim.conductor import sun
from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.conditions import Conditions, per
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.hourly import in_hours
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.thermal import Thermal
from chauc_sim.support.arrays import Bools, Floats, Values


@attrs.frozen(eq=False)
class Ratings:
    """Limits on lines, as steps by lines. A number or an array times it scales both limits.

    Args:
        normal_mw: What each line may carry for good.
        emergency_mw: What it may carry after the loss of another, until the next dispatch.

    Example:
        >>> def between(known):
        ...     return (0.9 * known.dynamic).at_least(known.static)
        >>> strategy = cs.Strategy("between", ratings=between)
    """

    normal_mw: Floats = attrs.field(metadata=per("line"))
    emergency_mw: Floats = attrs.field(metadata=per("line"))

    __array_ufunc__ = None  # so that an array leaves a product to `__rmul__`

    def __mul__(self, factor: Values) -> "Ratings":
        return Ratings(self.normal_mw * factor, self.emergency_mw * factor)

    __rmul__ = __mul__

    def where(self, chosen: Bools, others: "Ratings") -> "Ratings":
        """These where `chosen`, a mask over lines or over steps by lines; elsewhere `others`."""
        return Ratings(
            np.where(chosen, self.normal_mw, others.normal_mw),
            np.where(chosen, self.emergency_mw, others.emergency_mw),
        )

    def at_least(self, floor: "Ratings") -> "Ratings":
        """The greater of these and `floor`, limit by limit."""
        return Ratings(
            np.maximum(self.normal_mw, floor.normal_mw),
            np.maximum(self.emergency_mw, floor.emergency_mw),
        )

    def at_most(self, cap: "Ratings") -> "Ratings":
        """The lesser of these and `cap`, limit by limit."""
        return Ratings(
            np.minimum(self.normal_mw, cap.normal_mw),
            np.minimum(self.emergency_mw, cap.emergency_mw),
        )


def equipment_limits(grid: Grid) -> Ratings:
    """What no weather lifts, by line. With no emergency value the normal one holds then too."""
    normal_mw = np.fmin(grid.column("line", "equipment_limit_mw"), np.inf)
    return Ratings(
        normal_mw, np.fmax(grid.column("line", "equipment_emergency_limit_mw"), normal_mw)
    )


@lru_cache(maxsize=16)
def dynamic_rating_mw(
    thermal: Thermal, weather: Conditions, usual_emergency_c: float | None = None
) -> Floats:
    """The ampacity of each line or section in some weather, in MW, as a read-only array.

    It is the normal rating, or the emergency one if the usual emergency temperature is given.
    Several agents rate the same step's weather, so the last few answers are kept.
    """
    held_c = None if usual_emergency_c is None else thermal.emergency_c(usual_emergency_c)
    rating_mw = thermal.rating_mw(weather, held_c)
    rating_mw.flags.writeable = False
    return rating_mw


class Rated(Protocol):
    """What ratings need to know of a case."""

    @property
    def grid(self) -> Grid: ...

    @property
    def utc_offset_h(self) -> float | None: ...

    def at(self, name: str, times: Sequence[datetime]) -> Floats: ...


@attrs.frozen
class BareGrid:
    """A grid with no series, to rate at any time. Each line keeps its table's `limit_share`."""

    grid: Grid
    utc_offset_h: float | None

    def at(self, name: str, times: Sequence[datetime]) -> Floats:
        return in_hours(self.grid, name, None, np.zeros(len(times), dtype=np.int64))


@attrs.frozen(eq=False)
class Rater:
    """Each kind of rating as steps by lines, given the `weather` of some steps, or of one."""

    case: Rated
    thermal: Thermal
    usual_emergency_c: float
    times: Sequence[datetime]
    weather: Conditions

    @cached_property
    def conditions(self) -> Conditions:
        """The weather, with an axis of steps even if there is only one."""
        return self.weather[None] if self.weather.wind_speed_m_s.ndim == 1 else self.weather

    @property
    def emergency_c(self) -> Values:
        return self.thermal.emergency_c(self.usual_emergency_c)

    @cached_property
    def static(self) -> Ratings:
        grid = self.case.grid
        normal_mw = np.tile(self.thermal.static_rating_mw, (len(self.times), 1))
        weather = self._at_static_wind(grid.static_air_temperature_c, grid.irradiance_w_m2)
        thermal = self.thermal
        hot_mw = thermal.rating_mw(weather, self.emergency_c)
        hot_mw = np.where(thermal.emergency_follows_weather, thermal.stated_emergency_mw, hot_mw)
        return self._stated(normal_mw, hot_mw, np.inf)

    @property
    def ambient_weather(self) -> Conditions:
        sun_w_m2 = np.where(self.daytime(), self.case.grid.irradiance_w_m2, 0.0)
        return self._at_static_wind(self.conditions.air_temperature_c, sun_w_m2)

    @cached_property
    def ambient(self) -> Ratings:
        """From the air's temperature, with the static wind, and the static sun by day only."""
        weather, rating_mw = self.ambient_weather, self.thermal.rating_mw
        return self._stated(rating_mw(weather), rating_mw(weather, self.emergency_c))

    def actual(self, sections: tuple[Thermal, Conditions] | None = None) -> Ratings:
        """What every line could carry in this weather, with no share or derating held back.

        Given the conductors and the weather of their sections, lines rate as their worst.
        """
        if sections is None:
            return self._with_emergency(*self._dynamic_mw(self.thermal, self.weather))
        least = Chains.of(self.case.grid).least
        return self._with_emergency(*map(least, self._dynamic_mw(*sections)))

    def dynamic(self, normal_mw: Floats) -> Ratings:
        """For a rating that need not be the weather's own: a share of it, or one with an error.

        The emergency rating is in the proportion that the weather gives.
        """
        own_mw, hot_mw = self._dynamic_mw(self.thermal, self.weather)
        known = (own_mw > 0) & self.thermal.overhead
        share = np.divide(normal_mw, own_mw, out=np.ones(normal_mw.shape), where=known)
        return self._stated(normal_mw, share * hot_mw)

    def capped_at(self, cap: float) -> Ratings:
        """A multiple of the ambient-adjusted ratings. It does not lift a stated emergency one."""
        capped = cap * self.ambient
        return self._with_emergency(capped.normal_mw, capped.emergency_mw)

    def in_proportion(self, normal_mw: Floats, like: Ratings) -> Ratings:
        """Some normal limits, with emergency limits that stand to them as in other ratings."""
        known = (like.normal_mw > 0) & np.isfinite(like.normal_mw)
        share = np.divide(normal_mw, like.normal_mw, out=np.ones(normal_mw.shape), where=known)
        return self._with_emergency(normal_mw, share * like.emergency_mw)

    def _dynamic_mw(self, thermal: Thermal, weather: Conditions) -> tuple[Floats, Floats]:
        """At the normal and at the emergency temperature."""
        return (
            np.atleast_2d(dynamic_rating_mw(thermal, weather)),
            np.atleast_2d(dynamic_rating_mw(thermal, weather, self.usual_emergency_c)),
        )

    def _stated(self, normal_mw: Floats, hot_mw: Floats, most_share: float = 1.0) -> Ratings:
        """A line's `limit_share` scales its normal rating.

        Above 1 it stands for the weather, and so it lifts only a rating that takes no account of
        that.
        """
        share = np.minimum(self.case.at("line_limit_share", self.times), most_share)
        normal_mw = normal_mw * np.where(np.isfinite(self.thermal.static_rating_mw), share, 1)
        return self._with_emergency(normal_mw, hot_mw)

    def _with_emergency(self, normal_mw: Floats, hot_mw: Floats) -> Ratings:
        """A stated emergency rating stands, or follows the weather, but is never below normal."""
        stated_mw, follows = (
            self.thermal.stated_emergency_mw,
            self.thermal.emergency_follows_weather,
        )
        emergency_mw = np.where(np.isnan(stated_mw) | follows, hot_mw, stated_mw)
        ratings = Ratings(normal_mw, np.maximum(emergency_mw, normal_mw))
        return ratings.at_most(equipment_limits(self.case.grid))

    def _at_static_wind(self, air_c: Floats | float, sun_w_m2: Floats | float) -> Conditions:
        return attrs.evolve(
            self.conditions,
            air_temperature_c=np.asarray(air_c),
            wind_speed_m_s=np.asarray(self.case.grid.static_wind_m_s),
            wind_angle_deg=np.asarray(90.0),
            irradiance_w_m2=np.asarray(sun_w_m2),
        )

    def daytime(self) -> Bools:
        """Whether the sun is up over each line at the beginning or the end of each step's hour."""
        latitude, longitude = self.case.grid.line_places.T
        offset_h = self.case.utc_offset_h
        ahead_h = 0.0 if offset_h is None else longitude / 15 - offset_h
        hour = np.array([[float(time.hour)] for time in self.times]) + ahead_h
        day = np.array([[float(time.timetuple().tm_yday)] for time in self.times])
        return sun.is_up(day, hour, latitude) | sun.is_up(day, hour + STEP_H, latitude)
