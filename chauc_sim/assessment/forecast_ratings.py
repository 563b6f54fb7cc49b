"""Ratings for a system operator, as FERC Order 881 asks: by the hour from a forecast, or by season.

They are the simulator's own ratings, with no derating factor, for a line file or a whole case.
"""

import warnings
from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta, timezone
from os import PathLike
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pandas as pd

from chauc_sim.assessment.line_file import SEASONS, USUAL_EMERGENCY_C, LineSource
from chauc_sim.assessment.rated_lines import CaseLines, OneLine, RatedLines
from chauc_sim.conductor.heat_balance import short_time_ampacity_a, temperature_c
from chauc_sim.grid.calendar import STEP
from chauc_sim.grid.conditions import LINE_SERIES, Conditions
from chauc_sim.lines.ratings import BareGrid, Rater, Ratings, equipment_limits
from chauc_sim.lines.thermal import MW_PER_KV_A
from chauc_sim.reading.table import Findings, listed
from chauc_sim.support import typed
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import CaseWarning, unknown
from chauc_sim.support.rules import number, require
from chauc_sim.world.along_lines import as_conditions

HOURS = 240
SHORT_MINUTES = 30, 15

_SEASON_QUANTILE, _SEASON_LEAST_H = 0.99, 30 * 24
_BLOCK = 8000  # ratings at a time, which is quicker than all at once as they stay in the cache


@attrs.frozen
class Request:
    """`preload` is the flow before a short-time rating is used, as a share of the normal rating."""

    kind: Literal["ambient", "dynamic", "seasonal"] = "ambient"
    start: datetime | None = None
    hours: int = number(HOURS, least=1, most=8784)
    short_minutes: tuple[int, ...] = SHORT_MINUTES
    preload: float = number(1.0, most=1)
    seasons: dict[str, float] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        require(not self.start or not self.start.minute, "start: must be on the hour")
        require(
            all(1 <= minutes <= 120 for minutes in self.short_minutes),
            "short_minutes: must be from 1 to 120",
        )


def rate_lines(
    source: LineSource,
    forecast: str | PathLike[str] | pd.DataFrame | None = None,
    *,
    kind: str = "ambient",
    start: datetime | str | None = None,
    hours: int = HOURS,
    short_minutes: Sequence[int] = SHORT_MINUTES,
    preload: float = 1.0,
    seasons: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Normal, emergency and short-time ratings of each line, by the hour or by season.

    Args:
        source: A line file, a mapping of its keys, or a case folder.
        forecast: The weather to come, as a file or a frame. Seasonal ratings need none.
        kind: `"ambient"` for ambient-adjusted, `"dynamic"` or `"seasonal"`.
        start: The first hour, in standard time. By default, the forecast's.
        hours: How many hours to rate.
        short_minutes: The duration of each short-time rating.
        preload: The flow before a short-time rating is used, as a share of the normal rating.
        seasons: The air temperature in C for each season's ratings, as in `{"winter": 10}`.

    Example:
        >>> line = dict(conductor="Drake", latitude=40, longitude=-105, bearing_deg=90)
        >>> seasons = dict(winter=10, spring=25, summer=38, autumn=25)
        >>> table = cs.rate_lines(line | {"utc_offset_h": -7}, kind="seasonal", seasons=seasons)
    """
    asked = {"kind": kind, "start": start, "hours": hours, "short_minutes": short_minutes}
    request = typed.build(Request, asked | {"preload": preload, "seasons": seasons or {}})
    table = rating_table(source, forecast, request, findings := Findings())
    for doubt in findings.warnings:
        warnings.warn(doubt, CaseWarning, stacklevel=2)
    return table


def rating_table(
    source: LineSource,
    forecast: str | PathLike[str] | pd.DataFrame | None,
    request: Request,
    findings: Findings,
) -> pd.DataFrame:
    """A row for each line and hour or season. Ratings are rounded down to a tenth."""
    is_case = not isinstance(source, Mapping) and Path(source).is_dir()
    lines = CaseLines(Path(str(source)), findings) if is_case else OneLine(source, findings)
    if request.kind == "seasonal":
        require(forecast is None, "forecast: seasonal ratings take none")
        return _seasonal(lines, request, findings)
    require(forecast is not None, f"forecast: is needed for {request.kind} ratings")
    require(not request.seasons, "seasons: are only for seasonal ratings")
    given = forecast if isinstance(forecast, pd.DataFrame) else Path(str(forecast))
    times, weather = lines.forecast(given, needs_wind=request.kind == "dynamic")
    hours = _hours_to_rate(times, weather, request, findings)
    wanted = np.flatnonzero(times.floor(STEP).isin(hours))
    blocks = np.array_split(
        wanted, min(len(wanted), 1 + len(wanted) * len(lines.grid.lines) // _BLOCK)
    )
    parts = [_ratings_mw(lines, times[rows], weather[rows], request) for rows in blocks]
    ratings_mw = {name: np.vstack([part[name] for part in parts]) for name in parts[0]}
    # An hour has the lowest rating of its steps.
    firsts = np.searchsorted(times[wanted], hours)
    hourly_mw = {name: np.minimum.reduceat(mw, firsts) for name, mw in ratings_mw.items()}
    if lines.utc_offset_h is not None:
        hours = hours.tz_localize(timezone(timedelta(hours=lines.utc_offset_h)))
    return _table(lines, "time", hours, hourly_mw, findings)


def _hours_to_rate(
    times: pd.DatetimeIndex, weather: Conditions, request: Request, findings: Findings
) -> pd.DatetimeIndex:
    known = np.asarray(np.isfinite(list(weather.weather().values())).all(axis=(0, 2)))
    require(known.any(), "forecast: has no step with all its values")
    step = times[1] - times[0] if len(times) > 1 else STEP
    first, end = times[known][0].ceil(STEP), (times[known][-1] + step).floor(STEP)
    start = pd.Timestamp(request.start or first)
    require(
        first <= start < end,
        f"forecast: covers {first:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}, and so not the hour "
        f"from {start:%Y-%m-%d %H:%M}",
    )
    hours = pd.date_range(start, periods=min(request.hours, (end - start) // STEP), freq=STEP)
    if len(hours) < request.hours:
        findings.warnings.append(
            f"forecast: covers only {len(hours)} of the {request.hours} hours that were asked for"
        )
    for gap in times[~known & times.floor(STEP).isin(hours)][:1]:
        require(False, f"forecast: has a gap at {gap:%Y-%m-%d %H:%M} that is too long to fill")
    return hours


def _ratings_mw(
    lines: RatedLines, times: pd.DatetimeIndex, weather: Conditions, request: Request
) -> dict[str, Floats]:
    """By name, as steps by lines."""
    thermal, grid = lines.thermal, lines.grid
    rated = BareGrid(grid, lines.utc_offset_h)
    rater = Rater(rated, thermal, USUAL_EMERGENCY_C, times.to_pydatetime().tolist(), weather)
    ratings: Ratings
    if request.kind == "dynamic":
        weather = attrs.evolve(weather, irradiance_w_m2=weather.irradiance_w_m2 * rater.daytime())
        ratings = attrs.evolve(rater, weather=weather).dynamic(thermal.rating_mw(weather))
    else:
        ratings, weather = rater.ambient, rater.ambient_weather
    found = {"normal": ratings.normal_mw, "emergency": ratings.emergency_mw}

    around = thermal.weather(weather)
    before_a = thermal.current_a(np.where(grid.overhead, request.preload * ratings.normal_mw, 0))
    start_c = temperature_c(thermal.conductor, around, before_a)
    for minutes in sorted(set(request.short_minutes), reverse=True):
        held = start_c, rater.emergency_c, 60.0 * minutes
        short_mw = thermal.mw_per_a * short_time_ampacity_a(thermal.conductor, around, *held)
        short_mw = np.minimum(short_mw * grid.overhead, equipment_limits(grid).emergency_mw)
        found[f"short_{minutes}_min"] = np.maximum(short_mw, ratings.emergency_mw)
    return found


def _seasonal(lines: RatedLines, request: Request, findings: Findings) -> pd.DataFrame:
    """Ambient-adjusted ratings at noon, in air that is stated, or else hot for the season."""
    grid, stated = lines.grid, lines.seasonal_air_c | request.seasons
    stated = {"autumn" if name == "fall" else name: air_c for name, air_c in stated.items()}
    for name, own_c in stated.items():
        require(name in SEASONS, f"seasons: {unknown('season', name, SEASONS)}")
        require(-60 <= own_c <= 60, f"seasons: {name}: must be from -60 to 60 C, not {own_c:g}")
    southern = grid.bus_places[:, 0].mean() < 0
    past = pd.DataFrame() if len(stated) == len(SEASONS) else lines.past_air_c()
    air_c = np.full((len(SEASONS), len(grid.lines)), grid.static_air_temperature_c)
    for n, name in enumerate(SEASONS):
        own = past[(pd.DatetimeIndex(past.index).month // 3 + 2 * southern) % 4 == n].dropna()
        if name in stated:
            air_c[n] = stated[name]
        elif len(own) >= _SEASON_LEAST_H:
            air_c[n] = own.quantile(_SEASON_QUANTILE)
        else:
            findings.warnings.append(
                f"{name}: has no stated air temperature and under 30 days of weather, so it is "
                f"rated at the static {grid.static_air_temperature_c:g} C"
            )
    # Midsummer's noon, when the sun is up anywhere.
    noons = pd.DatetimeIndex([datetime(2001, 12 if southern else 6, 21, 12)] * len(SEASONS))
    weather = as_conditions(dict.fromkeys(LINE_SERIES, air_c))
    ratings_mw = _ratings_mw(lines, noons, weather, request)
    table = _table(lines, "season", pd.Index(SEASONS), ratings_mw, findings)
    table.insert(
        2, "air_temperature_c", air_c.T[np.isfinite(grid.static_rating_mw)].ravel().round(1)
    )
    return table


def _table(
    lines: RatedLines, key: str, periods: pd.Index, by_name: dict[str, Floats], findings: Findings
) -> pd.DataFrame:
    ids, rated = np.array(lines.grid.ids("line"), object), np.isfinite(lines.grid.static_rating_mw)
    require(rated.any(), "lines: none has a static_rating_mw")
    if not rated.all():
        findings.warnings.append(f"line {listed(ids[~rated])} has no rating, and is left out")
    columns = {
        key: periods[np.tile(np.arange(len(periods)), rated.sum())],
        "line": ids[rated].repeat(len(periods)),
    }
    per_mw = {"a": 1 / (MW_PER_KV_A * lines.grid.column("line", "voltage_kv")), "mva": 1.0}
    for unit in lines.units:
        for name, mw in by_name.items():
            tenths = np.floor(10 * mw * per_mw[unit] + 1e-4)  # a stated figure stays as it is
            columns[f"{name}_{unit}"] = tenths.T[rated].ravel() / 10
    return pd.DataFrame(columns)
