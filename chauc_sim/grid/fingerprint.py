"""Fingerprints, which tell whether a case is the one that a run, sweep or plan began with.

NumPy's last bits differ between processors, so a hash of computed numbers calls unchanged files
changed, and rounding first only makes that rarer. A fingerprint therefore has an exact digest and
then checksums that are compared with a tolerance: one of the case itself, and one of the inputs
that its series were computed from. The second is needed because a last bit can also decide a tie,
such as which of two weather sites is nearer. Any one part that matches is enough.
"""

import hashlib
import json
import math
import numbers
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from chauc_sim.conductor.catalogue import CATALOGUE, DATA_SHEET
from chauc_sim.conductor.types import MECHANICAL
from chauc_sim.grid.assets import SPAN_COLUMNS
from chauc_sim.grid.grid import Grid
from chauc_sim.support import typed

_SINCE_FORMAT_2 = {"emergency_rating_mw", "outages_per_year", "outage_duration_h", "start_minutes"}
_SINCE_FORMAT_2 |= {"normal_temperature_c", "emergency_temperature_c", "max_temperature_c"}
_SINCE_FORMAT_2 |= {"static_air_temperature_c", "static_wind_m_s"}
_SINCE_FORMAT_2 |= {"kind", "heat_capacity_j_per_m_k", "aluminium_share"}
_SINCE_FORMAT_2 |= {"shift_deg", "limit_share", "contingency", "storage", "links", "bids", "added"}
_SINCE_FORMAT_2 |= {"ramps_from_minimum", "initially_on"}
SINCE_FORMAT_3 = {"equipment_limit_mw", "equipment_emergency_limit_mw", "conductors_per_phase"}
SINCE_FORMAT_3 |= {"routes", "sections", "line_wind"}
# Left out where they are blank, so that a case from before they existed keeps its fingerprint.
ONLY_IF_STATED = {"co2_t_per_mwh", *SPAN_COLUMNS, *MECHANICAL}

# Stored checksums depend on these two.
_SUMS = 4
_SMALL = 1e-3  # a change counts relative to its value above this, and absolutely below
_TOLERANCE = 1e-10  # for each value, as a root mean square


def checksum(data: Any) -> str:
    """A hash of the text and shapes in nested data, and randomly weighted sums of its numbers.

    The weights are 1 to 4 in size, so among n numbers a change in one of them shows once it is
    over 1e-10 * sqrt(n) of its value: one part in a million among a hundred million numbers.
    """
    scalars, arrays = list[float](), list[Any]()
    layout = json.dumps(_without_numbers(data, scalars, arrays))
    random = np.random.RandomState(0)  # NumPy keeps this generator's stream fixed in every release
    sums, count = np.zeros(_SUMS), 0
    for array in [np.array(scalars), *arrays]:
        values = np.array(np.atleast_2d(array), dtype=float, order="C")
        np.nan_to_num(values, copy=False, nan=-1e200, posinf=1e100, neginf=-1e100)
        np.arcsinh(np.divide(values, _SMALL, out=values), out=values)
        by_row, by_column = (random.uniform(-1, 1, (_SUMS, size)) for size in values.shape)
        by_row, by_column = (each + np.sign(each) for each in (by_row, by_column))
        sums += (np.einsum("ij,kj->ki", values, by_column) * by_row).sum(axis=1)
        count += values.size
    head = hashlib.sha256(layout.encode()).hexdigest()[:16]
    return ",".join([head, str(count), *map(repr, sums.tolist())])


def checksums_match(stored: str, own: str) -> bool:
    theirs, ours = stored.split(","), own.split(",")
    if theirs[:2] != ours[:2]:
        return False
    tolerance = _TOLERANCE * math.sqrt(int(ours[1]))
    try:
        pairs = zip(theirs[2:], ours[2:], strict=True)
        return all(abs(float(a) - float(b)) <= tolerance for a, b in pairs)
    except ValueError:  # the stored one is damaged
        return False


def _without_numbers(data: Any, scalars: list[float], arrays: list[Any]) -> Any:
    """The data as JSON can hold it, with its numbers and float arrays moved to the two lists."""
    if data is None or isinstance(data, str | bool):
        return data
    if isinstance(data, numbers.Real):
        scalars.append(float(data))
        return 0
    if isinstance(data, np.ndarray) and data.dtype.kind == "f":
        arrays.append(data)
        return data.shape
    if isinstance(data, np.ndarray):  # times, positions or flags, which are exact
        return hashlib.sha256(data.astype("<i8").tobytes()).hexdigest()
    if attrs.has(type(data)):
        data = attrs.asdict(data, recurse=False)
    if isinstance(data, Mapping):
        return {key: _without_numbers(data[key], scalars, arrays) for key in sorted(data)}
    if isinstance(data, list | tuple):
        return [_without_numbers(each, scalars, arrays) for each in data]
    return str(data)  # a date or a time


def grid_data(grid: Grid, run_format: int = 3) -> dict[str, Any]:
    """A grid as plain data, without the fields that were added after a format of the run folder."""
    # Built again, so that 6 and 6.0 are the same.
    data: dict[str, Any] = typed.plain(typed.build(Grid, typed.plain(grid)))
    own = [name for name, each in grid.conductors.items() if CATALOGUE.get(name) != each]
    # The catalogue may grow. Format 1 took in the whole of it, as it then was.
    named = [*DATA_SHEET, *own] if run_format == 1 else own
    data["conductors"] = {name: data["conductors"].get(name, {}) for name in named}
    for row in [*data["units"], *data["lines"], *data["sections"], *data["conductors"].values()]:
        for name in ONLY_IF_STATED & row.keys():
            if row[name] is None or run_format == 1:
                del row[name]
    for table in [data, *data["lines"]] if run_format < 3 else ():
        for name in SINCE_FORMAT_3 & table.keys():
            del table[name]
    if run_format == 1:
        for table in [data, *data["lines"], *data["units"], *data["conductors"].values()]:
            for name in _SINCE_FORMAT_2 & table.keys():
                del table[name]
        for plant in data["plants"]:
            del plant["usd_per_mwh"], plant["min_mw"]
    return data
