"""Global horizontal irradiance (GHI) at sites, held against the sun's position.

Both jobs here use the extraterrestrial irradiance on level ground, which GHI cannot exceed for
long. The ratio of the two is the clearness index.
"""

from datetime import timedelta

import numpy as np
import pandas as pd

from chauc_sim.cases.steps import Steps
from chauc_sim.conductor import sun
from chauc_sim.support.arrays import Floats

_SOLAR_CONSTANT_W_M2 = 1361.0
_SAMPLE_MINUTES = 15
_LOW_SUN_W_M2 = 50.0  # below it, twilight and sensors' offsets swamp the clearness index
_TWILIGHT_W_M2 = 20.0
_IMPOSSIBLE_SHARE, _NIGHT_SHARE = 0.004, 0.05
_UNKNOWN_ZONE_H = 3.0  # how far standard time is from solar time at most, in western China
_SITES_CHECKED = 5


def extraterrestrial_w_m2(utc: pd.DatetimeIndex, minutes: int, places: Floats) -> Floats:
    """Times by places: the mean on level ground over the `minutes` that begin at each time."""
    day = utc.day_of_year.to_numpy(float)[:, None]
    angle = 2 * np.pi * (day - 81) / 364
    equation_of_time_min = 9.87 * np.sin(2 * angle) - 7.53 * np.cos(angle) - 1.5 * np.sin(angle)
    minute = (60 * utc.hour + utc.minute).to_numpy()[:, None] + equation_of_time_min
    solar_hour = minute / 60 + places[:, 1] / 15
    samples = max(minutes // _SAMPLE_MINUTES, 1)
    middles_h = (np.arange(samples) + 0.5) * minutes / samples / 60
    heights = (sun.height(day, solar_hour + each, places[:, 0]).clip(0) for each in middles_h)
    return np.asarray(_SOLAR_CONSTANT_W_M2 * sum(heights) / samples)


def between_rows(
    ghi_w_m2: Floats,
    steps: Steps,
    places: Floats,
    utc_offset_h: float | None,
    minutes_before: int | None,
) -> Floats:
    """GHI in every hour, from rows that are hours apart, by interpolating the clearness index.

    A row is the mean of the `minutes_before` its time, or else of the step that it begins. Hours
    around a missing row stay NaN, as does everything between rows if the sun cannot be placed.
    """
    if utc_offset_h is None or not np.isfinite(places).all():
        return ghi_w_m2
    utc = steps.time - timedelta(hours=utc_offset_h)
    minutes, lead = minutes_before or steps.row_minutes, minutes_before or 0
    in_rows_w_m2 = extraterrestrial_w_m2(utc - timedelta(minutes=lead), minutes, places)
    found = extraterrestrial_w_m2(utc, steps.minutes, places)
    middle = (minutes / 2 - lead) / steps.minutes - 0.5  # of a row's period, in steps from the row
    reach = steps.row_minutes // steps.minutes
    for _, rows in steps.issues():
        for site in range(len(places)):
            given, most = ghi_w_m2[rows, site], in_rows_w_m2[rows, site]
            at, known = np.arange(len(given)), ~np.isnan(given)
            lit = known & (most > _LOW_SUN_W_M2)
            clearness = np.interp(at, at[lit] + middle, given[lit] / most[lit]) if lit.any() else 0
            near_a_row = np.convolve(known, np.ones(reach))[: len(given)] > 0
            found[rows, site] *= np.where(near_a_row, np.minimum(clearness, 1), np.nan)
    return found


def disagreement(
    ghi_w_m2: Floats, steps: Steps, places: Floats, utc_offset_h: float | None
) -> str | None:
    """A warning if there is sunshine that the sun cannot give, which no cloud explains."""
    some = np.unique(np.linspace(0, len(places) - 1, _SITES_CHECKED).astype(int))
    ghi_w_m2, places = np.nan_to_num(ghi_w_m2[:, some]), places[some]
    if not (np.isfinite(places).all() and (total := ghi_w_m2.sum()) > 0):
        return None
    offset_h = float(places[:, 1].mean() / 15) if utc_offset_h is None else utc_offset_h

    def most_w_m2(late_h: float) -> Floats:
        utc = steps.time - timedelta(hours=offset_h + late_h)
        return extraterrestrial_w_m2(utc, steps.minutes, places)

    def impossible_share(most_w_m2: Floats) -> float:
        return float((ghi_w_m2 - most_w_m2 - _TWILIGHT_W_M2).clip(0).sum() / total)

    as_read = most_w_m2(0)
    if (share := impossible_share(as_read)) < _IMPOSSIBLE_SHARE:
        return None
    turn = np.exp(2j * np.pi * (steps.time.hour + steps.time.minute / 60).to_numpy() / 24)
    phase = (turn @ ghi_w_m2).sum() * np.conj((turn @ as_read).sum())
    late_h = round(2 * float(np.angle(phase)) * 24 / (2 * np.pi)) / 2
    if impossible_share(most_w_m2(late_h)) < share / 4:
        if utc_offset_h is None and abs(late_h) <= _UNKNOWN_ZONE_H:
            return None
        return (
            f"its sunshine comes about {abs(late_h):g} h {'after' if late_h > 0 else 'before'} "
            "the sun's, so all its weather may be off by that much; check the longitude, and "
            "utc_offset_h, reading.time_zone and reading.stamps in case.toml"
        )
    if (at_night := ghi_w_m2[as_read == 0].sum() / total) > _NIGHT_SHARE:
        return f"{100 * at_night:.0f} % of its sunshine comes while the sun is down"
    return None
