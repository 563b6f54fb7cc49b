"""Weather at sites as one series: several files joined, and hourly rows put on the hour."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import attrs
import numpy as np
import pandas as pd

from chauc_sim.cases.steps import Steps, check_cells, filled
from chauc_sim.cases.trimming import near
from chauc_sim.grid.calendar import STEP, Calendar, stamp
from chauc_sim.grid.inside_hour import HOUR_MINUTES
from chauc_sim.lines.spans import SiteWeather
from chauc_sim.reading.table import Table
from chauc_sim.support.arrays import Floats, Ints
from chauc_sim.support.rules import require

if TYPE_CHECKING:
    from chauc_sim.cases.sites import Sites

_DIRECTION = "wind_direction_deg"


def site_labels(places: Floats) -> list[str]:
    return [
        f"the site at {a:g}, {b:g}" if math.isfinite(a) else "the site" for a, b in places.tolist()
    ]


def joined(parts: Sequence["Sites"], folder: Table, case: Calendar | None) -> "Sites":
    """Files that each hold some sites for some time. `folder` takes the messages.

    Files with no position are of one site. Where files overlap, the first counts.
    """
    unplaced = [part.place for part in parts if not np.isfinite(part.places).all()]
    require(
        len(unplaced) in (0, len(parts)),
        f"{unplaced and unplaced[0]}: has no latitude and longitude",
    )
    keys = [[tuple(place) for place in np.nan_to_num(part.places).tolist()] for part in parts]
    site = {key: n for n, key in enumerate(dict.fromkeys(key for own in keys for key in own))}
    places = parts[0].places if unplaced else np.array(list(site))
    steps = _all_steps([part.steps for part in parts], folder, len(places))
    index = pd.MultiIndex.from_arrays([steps.issued, steps.time])
    cells = [
        np.ix_(_rows(part.steps, steps.minutes, index), np.array([site[key] for key in own]))
        for part, own in zip(parts, keys, strict=True)
    ]

    weather, disputed = {}, dict[str, pd.Timestamp]()
    for name in attrs.fields_dict(SiteWeather):
        given = [getattr(part.weather, name) for part in parts]
        if any(values is None for values in given):
            if any(values is not None for values in given):
                folder.warn(f"only some files have {name}; it is not used")
            continue
        weather[name] = whole = np.full((len(steps.time), len(places)), np.nan)
        for part, values, where in zip(parts, given, cells, strict=True):
            new, old = values.repeat(part.steps.minutes // steps.minutes, axis=0), whole[where]
            whole[where] = np.where(np.isnan(old), new, old)
            if (differs := np.abs(new - old) > 1e-6).any():
                require(not unplaced, f"{part.place}: has no latitude and longitude")
                disputed.setdefault(part.place, steps.time[where[0][differs.any(axis=1)][0, 0]])
    for place, moment in disputed.items():
        folder.warn(f"{place} differs from an earlier file at {stamp(moment)}; that one counts")

    if case and steps.issued.isna().all() and np.isnan(weather["wind_speed_m_s"]).any():
        kept = near(steps.time, case, folder.reading.fill_hours or 0)
        if kept.any():
            steps = Steps(steps.issued[kept], steps.time[kept], steps.minutes)
            weather = {name: values[kept] for name, values in weather.items()}
    for name, values in weather.items():
        filled(folder, name, steps, values, site_labels(places))
    return attrs.evolve(
        parts[0], place=folder.place, steps=steps, places=places, weather=SiteWeather(**weather)
    )


def _all_steps(parts: Sequence[Steps], folder: Table, sites: int) -> Steps:
    """For each issue, from the first time in any part to the last, at a step that fits them all."""
    offsets = (abs(part.time[0].minute - parts[0].time[0].minute) for part in parts)
    minutes = math.gcd(*(part.minutes for part in parts), *offsets)
    ends = pd.concat(
        pd.DataFrame({"issued": part.issued, "first": part.time, "end": part.time + part.step})
        for part in parts
    )
    issues = ends.groupby("issued", dropna=False).agg({"first": "min", "end": "max"})
    step = pd.Timedelta(minutes=minutes)
    counts = ((issues["end"] - issues["first"]) // step).to_numpy()
    check_cells(folder, int(counts.sum()), sites)
    times = [
        pd.date_range(first, periods=count, freq=step, unit="s")
        for first, count in zip(issues["first"], counts.tolist(), strict=True)
    ]
    time = np.concatenate(times)
    return Steps(pd.DatetimeIndex(issues.index).repeat(counts), pd.DatetimeIndex(time), minutes)


def _rows(part: Steps, minutes: int, index: pd.MultiIndex) -> Ints:
    """The rows of the joined series that a part's steps cover, in order."""
    first = index.get_indexer(pd.MultiIndex.from_arrays([part.issued, part.time]))
    return np.asarray(first[:, None] + np.arange(part.minutes // minutes)).ravel()


def on_the_hour(sites: "Sites") -> "Sites":
    """Hourly actuals whose hours are not the grid's, as in a half-hour zone, as means of its hours.

    Left as they are, they would pass for weather that was measured inside the hour.
    """
    steps = sites.steps
    first_share = steps.time[0].minute / HOUR_MINUTES
    off_the_hour = steps.minutes == HOUR_MINUTES and first_share and len(steps.time) > 1
    if not off_the_hour or steps.issued.notna().any():
        return sites
    weather = {}
    for name, values in attrs.asdict(sites.weather, recurse=False).items():
        if values is None:
            continue
        change = np.diff(values, axis=0)
        if name == _DIRECTION:
            turn_deg = (change + 180) % 360 - 180
            weather[name] = (values[:-1] + (1 - first_share) * turn_deg) % 360
        else:
            weather[name] = values[:-1] + (1 - first_share) * change
    steps = Steps(steps.issued[1:], steps.time[1:].floor(STEP))
    return attrs.evolve(sites, steps=steps, weather=SiteWeather(**weather))
