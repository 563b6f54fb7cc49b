"""The check of a forecaster's answer, which also puts it in the grid's order."""

import numbers
from collections.abc import Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from chauc_sim.forecast.protocol import POINT_KINDS, ForecastRequest, Prediction
from chauc_sim.grid.calendar import Calendar, stamp
from chauc_sim.grid.case import check_series
from chauc_sim.grid.conditions import Conditions, ErrorScenarios
from chauc_sim.grid.distributions import Ensemble, Quantiles
from chauc_sim.grid.labelled import in_order
from chauc_sim.support.arrays import Bools, Floats, Ints
from chauc_sim.support.errors import InputError, unknown, within
from chauc_sim.support.rules import require

_DISTRIBUTIONS = "rating_quantiles_mw", "wind_speed_quantiles_m_s", "ensemble", "error_scenarios"
_ROUNDING = 1e-9  # of a quantile's size; a smaller fall is no crossing


@attrs.frozen(eq=False)
class Given:
    """A private copy of what a forecaster gave. Lines that it left out have NaN."""

    points: dict[str, Floats] = attrs.field(factory=dict)
    rating_quantiles: Quantiles | None = None
    wind_speed_quantiles: Quantiles | None = None
    ensemble: Ensemble | None = None
    error_scenarios: ErrorScenarios | None = None


def checked(prediction: object, request: ForecastRequest, utc_offset_h: float | None) -> Given:
    if not isinstance(prediction, Prediction):
        raise InputError(f"must return a Prediction, not {type(prediction).__name__}")
    reader = _Reader(request, utc_offset_h, prediction.lines)
    rating, wind = prediction.rating_quantiles_mw, prediction.wind_speed_quantiles_m_s
    require(
        prediction.ensemble is None or (rating is None and wind is None),
        "ensemble: give either it or quantiles, as its members have quantiles of their own",
    )
    points = reader.points(prediction)
    with within("rating_quantiles_mw"):
        rating_quantiles = reader.quantiles("rating_mw", rating)
    with within("wind_speed_quantiles_m_s"):
        wind_quantiles = reader.quantiles("wind_speed_m_s", wind)
    with within("ensemble"):
        ensemble = reader.ensemble(prediction.ensemble)
    scenarios = reader.scenarios(prediction.error_scenarios)
    return Given(points, rating_quantiles, wind_quantiles, ensemble, scenarios)


class _Reader:
    """Reads the parts of one `Prediction`, whose bare arrays may cover only some `lines`."""

    def __init__(
        self, request: ForecastRequest, utc_offset_h: float | None, lines: Sequence[str] | None
    ) -> None:
        self._request, self._grid, self._utc_offset_h = request, request.grid, utc_offset_h
        self._times, self._ids = request.times, request.grid.ids("line")
        with within("lines"):
            self._lines = None if lines is None else self._indices(lines)

    def points(self, given: Prediction | Conditions) -> dict[str, Floats]:
        found = {name: getattr(given, name, None) for name in POINT_KINDS}
        return {name: self._series(name, each) for name, each in found.items() if each is not None}

    def quantiles(self, name: str, given: Any) -> Quantiles | None:
        if given is None:
            return None
        require(
            isinstance(given, Mapping) and given,
            "must map each level to its quantiles, as in {0.05: low, 0.5: median, 0.95: high}",
        )
        for level in given:
            require(
                isinstance(level, numbers.Real) and 0 < float(level) < 1,
                f"a level must be a number between 0 and 1, such as 0.05 for 5 %, not {level!r}",
            )
        levels, layers = sorted(given), []
        for level in levels:
            with within(f"level {level:g}"):
                layers.append(self._series(name, given[level]))
        # Rounded, as 1 - 0.9 is not quite 0.1, nor is the nearest number in single precision.
        rounded = np.array(levels, dtype=float).round(7)
        require((np.diff(rounded, prepend=0, append=1) > 0).all(), "two levels are all but equal")
        values = _stacked(layers, "level")
        for n, step, line in np.argwhere(values[1:] < values[:-1] * (1 - _ROUNDING))[:1].tolist():
            low, high = values[n : n + 2, step, line]
            raise InputError(
                f"the quantiles cross for line {self._ids[line]!r} at {stamp(self._times[step])}: "
                f"{low:g} at level {levels[n]:g} is above {high:g} at level {levels[n + 1]:g}. "
                "Models that are fitted level by level can do that; sort their answers"
            )
        limited = np.asarray(np.isfinite(values).all(axis=(0, 1)))  # an unrated line's is infinite
        return Quantiles(rounded, values).on_lines(limited)

    def ensemble(self, given: Any) -> Ensemble | None:
        if given is None:
            return None
        members = []
        for number, member in enumerate(_members(given), 1):
            with within(f"member {number}"):
                members.append(self._member(member))
        require(len(members) > 1, f"needs at least two members, not {len(members)}")
        require(members[0], "member 1: gives no series")
        for number, member in enumerate(members, 1):
            require(
                member.keys() == members[0].keys(),
                f"member {number}: gives {', '.join(member) or 'no series'}, but member 1 gives "
                f"{', '.join(members[0])}; all must give the same",
            )
        return Ensemble(
            **{k: _stacked([each[k] for each in members], "member") for k in members[0]}
        )

    def scenarios(self, given: Any) -> ErrorScenarios | None:
        if given is None:
            return None
        require(isinstance(given, ErrorScenarios), "error_scenarios: must be an ErrorScenarios")
        with within("error_scenarios"):
            given = in_order(given, self._grid, self._times, self._utc_offset_h)
        parts = {
            name: _numbers(name, getattr(given, name))
            for name in attrs.fields_dict(ErrorScenarios)
            if name != "load_error_mw" or getattr(given, name) is not None
        }
        probability = parts["probability"]
        require(
            probability.ndim == 1 and (probability >= 0).all(),
            "probability: must be a list, none negative or NaN",
        )
        total = probability.sum()
        require(abs(total - 1) < 1e-6, f"probability: sums to {total:g}, not 1")
        for name in list(parts)[1:]:
            kind = attrs.fields_dict(ErrorScenarios)[name].metadata["per"]
            has = parts[name].shape
            shape = len(probability), len(self._times), len(self._grid.ids(kind))
            require(
                has == shape,
                f"{name}: has shape {has}, but scenarios by steps by {kind}s is {shape}",
            )
            require(np.isfinite(parts[name]).all(), f"{name}: holds NaN or an infinite value")
        return ErrorScenarios(**parts)

    def _member(self, member: object) -> dict[str, Floats]:
        if not isinstance(member, Prediction | Conditions):
            raise InputError(f"must be a Prediction, not {type(member).__name__}")
        for name in _DISTRIBUTIONS:
            require(getattr(member, name, None) is None, f"is one outcome, and takes no {name}")
        own = getattr(member, "lines", None)
        reader = self if own is None else _Reader(self._request, self._utc_offset_h, own)
        return reader.points(member)

    def _series(self, name: str, given: Any) -> Floats:
        kind, covered = POINT_KINDS[name], np.array(True)
        if kind == "line":
            given, covered = self._widened(name, given)
        ordered = in_order(Prediction(**{name: given}), self._grid, self._times, self._utc_offset_h)
        values = _numbers(name, getattr(ordered, name))
        check_series(self._grid, Calendar(self._times[0], len(self._times)), name, kind, values)
        return np.where(covered, values, np.nan)

    def _widened(self, name: str, given: Any) -> tuple[Any, Bools]:
        """With zeros for the lines that it leaves out, and a mask of those that it has."""
        if isinstance(given, list | tuple) and all(isinstance(row, pd.Series) for row in given):
            given = pd.DataFrame(list(given)).reset_index(drop=True)
        if hasattr(given, "to_pandas") and getattr(given, "ndim", 2) == 2:
            given = given.to_pandas()
        ids, lines = self._ids, self._lines
        if isinstance(given, pd.DataFrame) and _names_lines(given.columns, ids):
            with within(name):
                lines = self._indices(given.columns)
        if lines is None:
            return given, np.ones(len(ids), dtype=bool)
        if not isinstance(given, pd.DataFrame):
            values, shape = _numbers(name, given), (len(self._times), len(lines))
            require(
                values.shape == shape,
                f"{name}: has shape {values.shape}, but steps by the lines in `lines` is {shape}",
            )
            given = pd.DataFrame(values)
        require(
            given.shape[1] == len(lines),
            f"{name}: has {given.shape[1]} columns, but `lines` names {len(lines)}",
        )
        wide = np.zeros((len(given), len(ids)))
        wide[:, lines] = _numbers(name, given)
        return pd.DataFrame(wide, given.index, ids), np.isin(np.arange(len(ids)), lines)

    def _indices(self, lines: Any) -> Ints:
        require(np.ndim(lines) == 1, f"must be a list of line ids, not {lines!r}")
        names = list(map(str, lines))
        require(len(set(names)) == len(names), "a line is named twice")
        return self._grid.indices("line", names)


def _names_lines(labels: "pd.Index[Any]", ids: Sequence[str]) -> bool:
    """Or else they are the numbers that pandas gives to the columns of a bare array."""
    numbered = isinstance(labels, pd.RangeIndex) and labels.start == 0
    return not numbered or set(map(str, labels)) == set(ids)


def _members(given: Any) -> list[Any]:
    if isinstance(given, list | tuple):
        return list(given)
    require(
        isinstance(given, Mapping),
        "must be a list of Prediction values, or map the names of series to arrays of members by "
        f"steps by assets, not {type(given).__name__}",
    )
    for name, members in given.items():
        require(name in POINT_KINDS, unknown("series", name, POINT_KINDS))
        require(
            isinstance(members, list | tuple) or np.ndim(members) == 3,
            f"{name}: must be an array of members by steps by assets",
        )
    require(len(set(map(len, given.values()))) < 2, "its series differ in their number of members")
    rows = zip(*given.values(), strict=True)
    return [Prediction(**dict(zip(given, row, strict=True))) for row in rows]


def _stacked(layers: list[Floats], what: str) -> Floats:
    values = np.array(layers)
    left_out = np.isnan(values)
    require((left_out == left_out[0]).all(), f"every {what} must cover the same lines")
    return values


def _numbers(name: str, given: Any) -> Floats:
    try:
        return np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{name}: must be an array of numbers") from None
