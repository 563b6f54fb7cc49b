"""Weather at sites: a long table with a row for each time and site, or a vendor's export."""

import functools
from collections.abc import Sequence
from datetime import datetime

import attrs
import numpy as np
import pandas as pd

from chauc_sim.cases import sunshine
from chauc_sim.cases.files import CaseFiles, Source
from chauc_sim.cases.series_table import check_range, report_absent
from chauc_sim.cases.site_series import joined, on_the_hour, site_labels
from chauc_sim.cases.steps import Steps, filled, steps_of
from chauc_sim.cases.trimming import read_trimmed
from chauc_sim.grid.calendar import Calendar
from chauc_sim.grid.geography import signed_longitude
from chauc_sim.lines.spans import SiteWeather
from chauc_sim.reading.instances import report_unknown_columns
from chauc_sim.reading.numbers import numbers, without_codes
from chauc_sim.reading.row_times import Clock
from chauc_sim.reading.table import Table
from chauc_sim.reading.vendors import Export, as_series, read_weather
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import Faults, InputError

_QUANTITIES = list(attrs.fields_dict(SiteWeather))
_DIRECTION = "wind_direction_deg"
_NO_DIRECTION = "VRB", "VAR", "VARIABLE", "CALM"
_CALM_M_S = 1.5  # about three knots, below which a station may report no direction


@attrs.frozen(eq=False)
class Sites:
    """A lone site whose export gives no position has NaN for its place."""

    place: str
    steps: Steps
    places: Floats
    weather: SiteWeather
    vendor: str = ""


def read_sites(
    files: CaseFiles, name: str, calendar: Calendar | None, case: Calendar | None = None
) -> Sites:
    """From one table, or from a folder of that name whose files hold some sites for some time.

    A typical year is laid over the `calendar`. Faults outside the `case` do not count.
    """
    settings = files.settings
    folder = Table(str(files.folder / name), pd.DataFrame(), files.reading(name), files.findings)
    how = settings.utc_offset_h, settings.weather.measured_at_m
    return sites_in(files.sources(name), folder, *how, calendar, case or calendar)


def sites_in(
    sources: Sequence[Source],
    folder: Table,
    utc_offset_h: float | None,
    wind_height_m: float,
    calendar: Calendar | None,
    case: Calendar | None,
) -> Sites:
    """`folder` has no cells: it names the files together, and says how to read them."""
    parts, faults = list[Sites](), Faults()
    how = folder.reading, folder.findings, utc_offset_h, wind_height_m, span_of(calendar)
    for path, sheet in as_series(sources):
        with faults.carrying_on():
            export = read_weather(path, sheet, *how)
            if export.wind_height_m not in (None, wind_height_m):
                export.table.warn(
                    f"{export.vendor} gives wind at {export.wind_height_m:g} m, and it is read as "
                    f"at {wind_height_m:g} m; set weather.measured_at_m in case.toml"
                )
            if export.vendor:
                folder = attrs.evolve(folder, reading=export.table.reading)
            read = functools.partial(_sites_of_rows, export, utc_offset_h)
            parts += filter(None, [read_trimmed(export.table, read, case, utc_offset_h)])
    faults.raise_all()
    if not parts:  # all lie outside the case, and nothing else would tell of their faults
        return sites_in(sources, folder, utc_offset_h, wind_height_m, calendar, None)
    sites = on_the_hour(parts[0] if len(parts) == 1 else joined(parts, folder, case))
    if (ghi := sites.weather.irradiance_w_m2) is not None and (
        doubt := sunshine.disagreement(ghi, sites.steps, sites.places, utc_offset_h)
    ):
        folder.findings.warnings.append(f"{sites.place}: {doubt}")
    return sites


def _sites_of_rows(export: Export, utc_offset_h: float | None, rows: Table) -> Sites:
    return sites_of(attrs.evolve(export, table=rows), utc_offset_h)


def span_of(calendar: Calendar | None) -> tuple[datetime, datetime] | None:
    return (calendar.start, calendar.end) if calendar else None


def sites_of(export: Export, utc_offset_h: float | None, *, keep_gaps: bool = False) -> Sites:
    """With `keep_gaps`, a gap of any length is NaN, and is neither filled nor an error."""
    clock = Clock(export.table)
    table, no_direction = _without_words(clock.without_totals())
    known = [*clock.headers, "issued", "site", "latitude", "longitude", *_QUANTITIES]
    report_unknown_columns(table, known)
    placed = not export.vendor or table.column("latitude")
    names = [*_QUANTITIES[:2], *filter(table.column, _QUANTITIES[2:])]
    with table.findings.carrying_on():
        table.need(*(needed := [*["latitude", "longitude"] * bool(placed), *names]))
    if not all(map(table.column, needed)):
        with table.findings.carrying_on():  # so that what else is wrong is told at once
            _columns(table, list(filter(table.column, needed)), blanks=True)
            clock.times(utc_offset_h, np.arange(len(table.cells)))
        raise InputError(table.findings.errors.pop())
    fill_hours = np.inf if keep_gaps else table.reading.fill_hours or 0

    columns = dict(zip(names, _columns(table, names, blanks=True).T, strict=True))
    if _DIRECTION in columns:
        no_direction |= np.isnan(columns[_DIRECTION]) & (columns["wind_speed_m_s"] <= _CALM_M_S)
    for each in () if fill_hours else names:
        _report_blanks(table, each, no_direction if each == _DIRECTION else None)
    places, site = np.full((1, 2), np.nan), np.zeros(len(table.cells), dtype=int)
    if placed:
        latitude, longitude = np.nan_to_num(_columns(table, ["latitude", "longitude"])).T
        # As complex numbers, pairs sort many times faster than as rows.
        pairs, site = np.unique(latitude + 1j * signed_longitude(longitude), return_inverse=True)
        places = np.column_stack([pairs.real, pairs.imag])
    steps, step = steps_of(
        table, clock, utc_offset_h, site, fill_hours, weather=True, any_minute=bool(export.vendor)
    )

    def by_site(values: Floats | Bools, absent: float) -> Floats:
        spread = np.full((len(steps.time), len(places)), absent)
        spread[step, site] = values
        return spread

    labels = site_labels(places)
    weather: dict[str, Floats | None] = {n: by_site(v, np.nan) for n, v in columns.items()}
    if (direction_deg := weather.get(_DIRECTION)) is not None:
        weather[_DIRECTION] = _with_directions(table, direction_deg, by_site(no_direction, 0.0) > 0)
    if steps.is_coarse and (ghi := weather.get("irradiance_w_m2")) is not None:
        where = places, utc_offset_h, export.sun_minutes_before
        weather["irradiance_w_m2"] = sunshine.between_rows(ghi, steps, *where)
    if not (fills := fill_hours or steps.is_coarse):
        report_absent(table, steps, by_site(np.zeros(len(step)), 1.0) > 0, labels)
    for each, values in weather.items():
        if fills and not keep_gaps and values is not None:
            filled(table, each, steps, values, labels)
    return Sites(table.place, steps, places, SiteWeather(**weather), export.vendor)  # type: ignore[arg-type]


def _columns(table: Table, names: Sequence[str], *, blanks: bool = False) -> Floats:
    headers = table.need(*names)
    values = numbers(table, headers, blanks=blanks)
    for n, (name, header) in enumerate(zip(names, headers, strict=True)):
        written = without_codes(
            table, name, header, values[:, n], gaps=bool(table.reading.fill_hours)
        )
        values[:, n] = table.unit(name, header).convert(written)
        check_range(table, name, [header], values[:, n : n + 1])
    return values


def _without_words(table: Table) -> tuple[Table, Bools]:
    """The table with words for no direction made blank, and the rows that had them."""
    header = table.column(_DIRECTION)
    if not header or pd.api.types.is_numeric_dtype(table.cells[header].dtype):
        return table, np.zeros(len(table.cells), dtype=bool)
    codes, texts = table.distinct(header)
    no_direction = np.array([text.upper() in _NO_DIRECTION for text in texts], dtype=bool)[codes]
    if no_direction.any():
        cells = table.cells.assign(**{header: table.cells[header].mask(no_direction, "")})
        table = attrs.evolve(table, cells=cells)
    return table, no_direction


def _with_directions(table: Table, direction_deg: Floats, no_direction: Bools) -> Floats | None:
    """Calm or variable wind keeps the direction before it. None if no direction is ever known."""
    if not no_direction.any():
        return direction_deg
    known = pd.DataFrame(np.where(no_direction, np.nan, direction_deg))
    if known.isna().all(axis=None):
        return None
    table.warn(
        f"{no_direction.sum()} calm or variable winds have no direction, and keep the one before "
        "them"
    )
    held = known.ffill().bfill().ffill(axis=1).bfill(axis=1)  # or else another site's
    return np.where(no_direction, held.to_numpy(), direction_deg)


def _report_blanks(table: Table, name: str, excused: Bools | None) -> None:
    (header,) = table.need(name)
    cells = table.cells[header]
    blank = cells.isna().to_numpy(bool)
    if not pd.api.types.is_numeric_dtype(cells.dtype):
        blank = blank | (cells.fillna("") == "").to_numpy(bool)
    if len(rows := table.cells.index[blank if excused is None else blank & ~excused]):
        cause = "the value is missing; reading.fill_hours in case.toml fills short gaps"
        table.errors(rows, header, cause)
