"""Buses, lines, units and renewable plants. Each is one row of a case table."""

from itertools import pairwise
from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.conductor.sag import Span
from chauc_sim.grid.geography import signed_longitude
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import number, require

NO_CONDUCTOR = "none"
Pairs = tuple[tuple[float, float], ...]


@attrs.frozen
class Bus:
    id: str
    latitude: float = number(least=-90, most=90)
    longitude: float = number(least=-180, most=360)
    name: str = ""
    region: str = ""

    def __attrs_post_init__(self) -> None:
        if self.longitude > 180:  # counted east all the way round
            object.__setattr__(self, "longitude", float(signed_longitude(self.longitude)))


@attrs.frozen(kw_only=True)
class SpanColumns:
    """The critical span of a line or a section: the fields of a `Span`, whose length is `span_m`.

    They count only beside a `min_clearance_m`.
    """

    span_m: float | None = None
    tension_n: float | None = None
    sag_m: float | None = None
    at_c: float | None = None
    attachment_height_m: float | None = None
    min_clearance_m: float | None = None
    ruling_span_m: float | None = None
    load_n_per_m: float | None = None
    load_at_c: float | None = None

    def span_columns(self, section: "Section | None" = None) -> dict[str, Any]:
        """A line's, or those of one of its sections, whose blanks take the line's values."""
        own = {name: getattr(self, name) for name in SPAN_COLUMNS}
        if section is None:
            return own
        stated = {k: v for k, v in section.span_columns().items() if v is not None}
        if stated.keys() & {"tension_n", "sag_m"}:
            own |= {"tension_n": None, "sag_m": None}
        return own | stated

    def span(self, section: "Section | None" = None) -> Span | None:
        stated = {k: v for k, v in self.span_columns(section).items() if v is not None}
        if "min_clearance_m" not in stated:
            return None
        for name in "span_m", "at_c":
            require(name in stated, f"{name}: is needed with min_clearance_m")
        try:
            return Span(stated.pop("span_m"), **stated)
        except InputError as error:
            raise InputError(str(error).replace("length_m", "span_m")) from None


SPAN_COLUMNS = tuple(attrs.fields_dict(SpanColumns))


def _span_columns_last(_: type, fields: list[Any]) -> list[Any]:
    return sorted(fields, key=lambda field: field.name in SPAN_COLUMNS)


@attrs.frozen(field_transformer=_span_columns_last)
class Line(SpanColumns):
    """Positive flow runs from `from_bus` to `to_bus`. With no static rating it has no limit."""

    id: str
    from_bus: str
    to_bus: str
    reactance_pu: float = number(least=-np.inf)
    static_rating_mw: float | None = number(above=0)
    length_km: float | None = number(None)
    voltage_kv: float = number(345.0, above=0)
    conductor: str = "Finch"
    corrosivity: float = number(1.0, above=0, most=3)
    initial_lots_pct: float | None = number(None, most=70)
    emergency_rating_mw: float | None = number(None, above=0)
    outages_per_year: float | None = number(None, most=1000)
    outage_duration_h: float | None = number(None, above=0, most=8760)
    normal_temperature_c: float | None = number(None, least=40, most=300)
    emergency_temperature_c: float | None = number(None, least=40, most=300)
    max_temperature_c: float | None = number(None, least=40, most=300)
    shift_deg: float = number(0.0, least=-180, most=180)
    limit_share: float = number(1.0, most=10)
    contingency: bool = True
    equipment_limit_mw: float | None = number(None, above=0)
    equipment_emergency_limit_mw: float | None = number(None, above=0)
    conductors_per_phase: float | None = number(None, above=0, most=16)

    def __attrs_post_init__(self) -> None:
        require(self.from_bus != self.to_bus, f"to_bus: both ends are at bus {self.to_bus!r}")
        require(self.reactance_pu != 0, "reactance_pu: must not be 0")
        require(
            not self.span() or self.overhead,
            "min_clearance_m: the line has no conductor or no rating",
        )
        stated = [
            (name, value)
            for name in ("normal_temperature_c", "emergency_temperature_c", "max_temperature_c")
            if (value := getattr(self, name)) is not None
        ]
        for (low, low_c), (high, high_c) in pairwise(stated):
            require(low_c <= high_c, f"{high}: {high_c:g} is below {low}, {low_c:g}")
        if (emergency_mw := self.emergency_rating_mw) is not None:
            static_mw = self.static_rating_mw or 0
            require(static_mw, "emergency_rating_mw: needs a static_rating_mw too")
            require(
                emergency_mw >= static_mw,
                f"emergency_rating_mw: {emergency_mw:g} is below static_rating_mw, {static_mw:g}",
            )
        if (emergency_mw := self.equipment_emergency_limit_mw) is not None:
            name, normal_mw = "equipment_emergency_limit_mw", self.equipment_limit_mw or 0
            require(normal_mw, f"{name}: needs an equipment_limit_mw too")
            require(
                emergency_mw >= normal_mw,
                f"{name}: {emergency_mw:g} is below equipment_limit_mw, {normal_mw:g}",
            )

    @property
    def overhead(self) -> bool:
        """Whether it has a conductor that can be rated and can anneal. A transformer has none."""
        return self.conductor != NO_CONDUCTOR and self.static_rating_mw is not None


@attrs.frozen(field_transformer=_span_columns_last)
class Section(SpanColumns):
    """A length of a line, in order from its first bus. A run fills in what is None or blank.

    Its place is its midpoint. Its wind is `shelter_factor` times the wind in the open.
    """

    line: str
    id: str = ""
    latitude: float | None = number(None, least=-90, most=90)
    longitude: float | None = number(None, least=-180, most=360)
    bearing_deg: float | None = number(None, most=360)
    length_km: float | None = number(None, above=0)
    shelter_factor: float = number(1.0, above=0, most=2)
    conductor: str = ""
    sensor: bool | None = None  # None leaves it to the survey

    def __attrs_post_init__(self) -> None:
        require(
            (self.latitude is None) == (self.longitude is None),
            "latitude: give both latitude and longitude, or neither",
        )


@attrs.frozen
class Plant:
    """A plant whose output follows a series, and may be curtailed as far as `min_mw`."""

    id: str
    bus: str
    kind: Literal["wind", "solar", "other"]
    capacity_mw: float = number()
    usd_per_mwh: float = number(0.0, least=-np.inf)
    min_mw: float = number(0.0)

    def __attrs_post_init__(self) -> None:
        require(
            self.min_mw <= self.capacity_mw,
            f"min_mw: {self.min_mw:g} is above capacity_mw, {self.capacity_mw:g}",
        )


@attrs.frozen(cache_hash=True)
class Unit:
    """A unit that is committed. Outputs are totals, and None means no limit."""

    id: str
    bus: str
    min_mw: float = number()
    max_mw: float = number(above=0)
    fuel: str = ""
    no_load_usd_per_h: float = number(0.0, least=-np.inf)
    linear_usd_per_mwh: float = number(0.0, least=-np.inf)
    quadratic_usd_per_mw2h: float = number(0.0)
    cost_curve_mw_usd_per_h: Pairs = ()
    startup_usd: float = number(0.0)
    colder_starts_h_usd: Pairs = ()
    shutdown_usd: float = number(0.0)
    must_run: bool = False
    min_up_h: float = number(0.0)
    min_down_h: float = number(0.0)
    ramp_up_mw_per_h: float | None = number(None)
    ramp_down_mw_per_h: float | None = number(None)
    startup_mw: float | None = number(None)
    shutdown_mw: float | None = number(None)
    initial_mw: float | None = number(None)
    initial_hours: float | None = number(None, above=0)
    start_minutes: float | None = number(None)
    ramps_from_minimum: bool = True  # whether ramp limits hold through a start and a stop too
    initially_on: bool = False  # at any output, where `initial_mw` is not given
    co2_t_per_mwh: float | None = number(None, most=10)  # None is not given

    def __attrs_post_init__(self) -> None:
        low, high = self.min_mw, self.max_mw
        require(low <= high, f"min_mw: {low:g} is above max_mw, {high:g}")
        for name in ("startup_mw", "shutdown_mw"):
            value = getattr(self, name)
            require(value is None or value >= low, f"{name}: {value} is below min_mw, {low:g}")
        require(
            not self.initial_mw or low <= self.initial_mw <= high,
            f"initial_mw: unit {self.id!r} cannot give {self.initial_mw} MW; "
            f"it runs from {low:g} to {high:g} MW, or 0 when off",
        )
        require(
            self.initial_hours is None or self.initial_mw is not None or self.initially_on,
            "initial_hours: needs initial_mw, to tell whether the unit was on or off",
        )
        require(
            not self.initially_on or self.initial_mw != 0, "initially_on: initial_mw of 0 is off"
        )
        require(
            all(a[0] < b[0] and a[1] <= b[1] for a, b in pairwise(self.start_costs_h_usd)),
            "colder_starts_h_usd: hours must rise from above 0, and costs from startup_usd",
        )
        if self.cost_curve_mw_usd_per_h:
            self._check_cost_curve()

    def _check_cost_curve(self) -> None:
        mw, usd = np.array(self.cost_curve_mw_usd_per_h).T
        name = "cost_curve_mw_usd_per_h"
        require(
            not (self.no_load_usd_per_h or self.linear_usd_per_mwh or self.quadratic_usd_per_mw2h),
            f"{name}: give either a curve or cost coefficients, not both",
        )
        require(
            np.allclose([mw[0], mw[-1]], [self.min_mw, self.max_mw]) and (np.diff(mw) > 0).all(),
            f"{name}: outputs must rise from min_mw to max_mw",
        )
        require(
            (np.diff(np.diff(usd) / np.diff(mw)) >= -1e-3).all(),
            f"{name}: must be convex, with a cost per MWh that never falls",
        )

    @property
    def start_costs_h_usd(self) -> Pairs:
        """Each start-up segment: the hours off from which it applies, and its cost."""
        return ((0.0, self.startup_usd), *self.colder_starts_h_usd)

    @property
    def energy_usd_per_mwh(self) -> float:
        """The linear cost coefficient or a curve's mean slope; reserve is priced from it."""
        if len(self.cost_curve_mw_usd_per_h) < 2:
            return self.linear_usd_per_mwh
        (low_mw, low_usd), *_, (high_mw, high_usd) = self.cost_curve_mw_usd_per_h
        return (high_usd - low_usd) / (high_mw - low_mw)

    def fuel_points(self, segments: int) -> tuple[Floats, Floats]:
        """The breakpoints of the piecewise-linear cost curve. A quadratic is cut into chords."""
        if self.cost_curve_mw_usd_per_h:
            mw, usd = np.array(self.cost_curve_mw_usd_per_h, dtype=float).T
            return mw, usd
        chords = segments if self.quadratic_usd_per_mw2h else 1
        mw = np.linspace(self.min_mw, self.max_mw, chords + 1 if self.max_mw > self.min_mw else 1)
        rate = self.linear_usd_per_mwh + self.quadratic_usd_per_mw2h * mw
        return mw, self.no_load_usd_per_h + rate * mw
