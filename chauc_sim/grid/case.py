"""A grid together with its time series."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from datetime import date, datetime

import attrs
import numpy as np

from chauc_sim.grid.calendar import Calendar, stamp
from chauc_sim.grid.conditions import SERIES_KINDS, Conditions, SiteSeries
from chauc_sim.grid.fingerprint import checksum, checksums_match, grid_data
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.hourly import HOURLY, HourlyValues, in_hours
from chauc_sim.grid.inside_hour import FineSeries
from chauc_sim.support import typed
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require

RANGES = {
    **dict.fromkeys(("load_mw", "link_max_mw", "link_min_mw"), (-np.inf, np.inf)),
    "unit_linear_usd_per_mwh": (-np.inf, np.inf),
    "line_limit_share": (0.0, 10.0),
    "air_temperature_c": (-90.0, 70.0),
    "wind_speed_m_s": (0.0, 120.0),
    "wind_angle_deg": (-360.0, 360.0),
    "wind_direction_deg": (0.0, 360.0),
    "irradiance_w_m2": (0.0, 1600.0),
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 360.0),
}


@attrs.frozen(eq=False)
class StoredForecast:
    """A real forecast of one series of the conditions. With no issue time it is always known."""

    series: str
    issued: datetime | None
    start: datetime
    values: Floats


@attrs.frozen(eq=False)
class Case:
    """`history` is a first and a last day set aside for learning forecast errors.

    `actual` is hourly. `fine` has, by series, what is also known inside the hour, and
    `hourly` the assets' columns that vary. `sites` is any weather at sites, for lines' sections.
    """

    name: str
    grid: Grid
    start: datetime
    actual: Conditions
    forecasts: tuple[StoredForecast, ...] = ()
    history: tuple[date, date] | None = None
    synthetic: bool = False
    source: str = ""
    utc_offset_h: float | None = None
    warnings: Sequence[str] = ()
    fine: Mapping[str, FineSeries] = attrs.field(factory=dict)
    hourly: Mapping[str, HourlyValues] = attrs.field(factory=dict)
    sites: SiteSeries | None = None
    # See `computed_from`: the digest at that time, and the checksum of the inputs.
    _inputs: tuple[str, str] | None = attrs.field(default=None, repr=False, kw_only=True)

    def __attrs_post_init__(self) -> None:
        for name, series in self.actual.arrays().items():
            check_series(self.grid, self.calendar, name, SERIES_KINDS[name], series)
        for stored in self.forecasts:
            calendar = Calendar(stored.start, len(stored.values))
            check_series(
                self.grid, calendar, stored.series, SERIES_KINDS[stored.series], stored.values
            )
        if self.hourly.keys() & {"link_min_mw", "link_max_mw"}:
            self._check_links()
        days = self.calendar.days()
        require(days, "the series do not cover one whole day from midnight to midnight")
        require(
            self.history is None or days[0] <= self.history[0] <= self.history[1] <= days[-1],
            f"history: must be a first and a last day between {days[0]} and {days[-1]}",
        )

    @property
    def calendar(self) -> Calendar:
        return Calendar(self.start, len(self.actual))

    def between(self, start: datetime, steps: int) -> slice:
        """The rows of the series for some steps from a start."""
        first = self.calendar.step(start)
        return slice(first, first + steps)

    def at(self, name: str, times: Sequence[datetime]) -> Floats:
        """One of the columns that may vary by the hour, as times by assets."""
        given = self.hourly.get(name)
        hours = [self.calendar.step(time) for time in times] if given else [0] * len(times)
        return in_hours(self.grid, name, given, np.array(hours, dtype=np.int64))

    def dearer_usd_per_mwh(self, times: Sequence[datetime]) -> Floats:
        """Each unit's hourly linear cost minus that in its table, as times by units."""
        usual = self.grid.column("unit", "linear_usd_per_mwh")
        return self.at("unit_linear_usd_per_mwh", times) - usual

    def varies(self, name: str) -> Bools:
        """The assets that have hourly values of such a column."""
        count, given = len(self.grid.ids(HOURLY[name].kind)), self.hourly.get(name)
        varies = np.zeros(count, dtype=bool)
        if given:
            varies[given.columns] = True
        return varies

    def _check_links(self) -> None:
        least_mw, most_mw = (
            in_hours(self.grid, name, self.hourly.get(name), np.arange(len(self.actual)))
            for name in ("link_min_mw", "link_max_mw")
        )
        for step, link in np.argwhere(least_mw > most_mw)[:1].tolist():
            raise InputError(
                f"link_max_mw: link {self.grid.links[link].id!r} at "
                f"{stamp(self.calendar.time(step))}: {most_mw[step, link]:g} is below its least "
                f"flow, {least_mw[step, link]:g}"
            )

    def fingerprint(self) -> str:
        """Text to store, by which `has_fingerprint` knows this case again on any processor.

        It does not depend on how the files were written. Its first word is `digest()`.
        """
        digest = self.digest()
        about = grid_data(self.grid), self.start, self.history, self.utc_offset_h
        series = self.actual, self.forecasts, self.fine, self.hourly, self.sites
        parts = [digest, checksum([about, series])]
        # The inputs say nothing about a case that has been changed since it was computed from them.
        if self._inputs and self._inputs[0] == digest:
            parts.append(self._inputs[1])
        return " ".join(parts)

    def has_fingerprint(self, stored: str) -> bool:
        """Whether this is the case that gave a fingerprint, to within floating-point rounding."""
        digest, *checksums = stored.split(" ")
        if not checksums:  # earlier releases stored the digest alone
            return any(self.digest(run_format) == digest for run_format in (3, 2, 1))
        return digest == self.digest() or any(
            map(checksums_match, checksums, self.fingerprint().split(" ")[1:])
        )

    def computed_from(self, *inputs: object) -> "Case":
        """This case, with a record for its fingerprint of the data that its series came from."""
        about = grid_data(self.grid), self.start, self.history, self.utc_offset_h
        return attrs.evolve(self, inputs=(self.digest(), checksum([about, inputs])))

    def digest(self, run_format: int = 3) -> str:
        """SHA-256 of every bit that a simulation reads, so it may differ between processors."""
        about = [grid_data(self.grid, run_format), self.start, self.history]
        fine = dict[str, FineSeries | HourlyValues]()
        if run_format > 1:
            fine |= sorted(self.fine.items())
            fine |= sorted(self.hourly.items())
            about += [self.utc_offset_h, [(k, len(v.values), v.columns) for k, v in fine.items()]]
        digest = hashlib.sha256(json.dumps(typed.plain(about)).encode())
        for stored in self.forecasts:
            digest.update(f"{stored.series} {stored.issued} {stored.start}".encode())
        others = [*(s.values for s in self.forecasts), *(s.values for s in fine.values())]
        if self.sites and run_format >= 3:
            others += [self.sites.places, *self.sites.series.values()]
        for series in [*self.actual.arrays().values(), *others]:
            digest.update(np.ascontiguousarray(series, dtype=float).data)
        return digest.hexdigest()


def check_series(grid: Grid, calendar: Calendar, name: str, kind: str, series: Floats) -> None:
    """Refuse a series of the wrong shape, or name its first impossible value."""
    ids = grid.ids(kind)
    shape = (calendar.steps, len(ids))
    require(
        series.shape == shape, f"{name}: has shape {series.shape}, but steps by {kind}s is {shape}"
    )
    low, high = RANGES.get(name, (0.0, np.inf))
    highs = grid.plant_capacity_mw if kind == "plant" else np.full(len(ids), high)
    wrong = ~(np.isfinite(series) & (series >= low) & (series <= highs + 1e-6))
    wrong &= ~np.isposinf(series) | (name != "rating_mw")  # a line with no limit
    if wrong.any():
        step, column = np.argwhere(wrong)[0]
        value, where = (
            series[step, column],
            f"{kind} {ids[column]!r} at {stamp(calendar.time(int(step)))}",
        )
        cause = (
            "is missing (NaN)"
            if np.isnan(value)
            else f"{value:g} is outside {low:g} to {highs[column]:g}"
        )
        raise InputError(f"{name}: {where}: the value {cause}")
