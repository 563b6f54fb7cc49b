"""Series at steps shorter than an hour, and means over longer ones."""

import math

import attrs
import numpy as np

from chauc_sim.support.arrays import Floats, Ints

HOUR_MINUTES = 60


@attrs.frozen(eq=False)
class FineSeries:
    """Some `columns` of a series, from the case's start, at a step that divides the hour."""

    minutes: int
    columns: Ints
    values: Floats


def resampled(name: str, values: Floats, minutes: int, to_minutes: int) -> Floats:
    """The means over other steps of a series that holds each value for its own step."""
    if minutes == to_minutes:
        return values
    common = math.gcd(minutes, to_minutes)
    parts = np.repeat(values, minutes // common, axis=0) if minutes > common else values
    if to_minutes == common:
        return parts
    parts = parts.reshape(len(parts) * common // to_minutes, to_minutes // common, values.shape[1])
    still = (parts == parts[:, :1]).all(axis=1)  # such a value is kept to the last digit
    alike = np.abs((parts + 90) % 180 - 90) if name == "wind_angle_deg" else parts  # 1 as 179
    return np.where(still, parts[:, 0], alike.mean(axis=1))


def split(name: str, values: Floats, minutes: int) -> tuple[Floats, FineSeries | None]:
    """A series' hourly means, and the columns that change within some hour."""
    hourly = resampled(name, values, minutes, HOUR_MINUTES)
    if minutes == HOUR_MINUTES:
        return hourly, None
    hours = values.reshape(len(hourly), HOUR_MINUTES // minutes, values.shape[1])
    columns = np.flatnonzero((hours != hours[:, :1]).any(axis=(0, 1)))
    return hourly, FineSeries(minutes, columns, values[:, columns]) if len(columns) else None
