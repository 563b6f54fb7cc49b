"""Probabilistic forecasts: quantiles of a quantity on lines, and ensembles of conditions."""

from collections.abc import Callable

import attrs
import numpy as np
from scipy.special import ndtri

from chauc_sim.grid.conditions import per
from chauc_sim.support.arrays import Bools, Floats, Values
from chauc_sim.support.rules import require

_SAME_LEVEL = 1e-9  # as 1 - 0.9 is not quite 0.1
_RESAMPLED_MEMBERS = 50


def middle_levels(count: int) -> Floats:
    """The middles of `count` equal slices of probability: Hazen's plotting positions."""
    return (np.arange(count) + 0.5) / count


@attrs.frozen(eq=False)
class Quantiles:
    """The distribution of a rating or a wind speed, on each line and in each step.

    Attributes:
        levels: Rising, between 0 and 1.
        values: Levels by steps by lines. A line that it does not cover has NaN.
        of_ensemble: Whether the values are equally likely members, sorted.
    """

    levels: Floats
    values: Floats = attrs.field(metadata=per("line"))
    of_ensemble: bool = False

    @classmethod
    def of_members(cls, members: Floats, probability: Floats | None = None) -> "Quantiles":
        """Members that differ in probability are resampled to equally likely ones."""
        if probability is None or np.ptp(probability) < _SAME_LEVEL:
            return cls(middle_levels(len(members)), np.sort(members, axis=0), of_ensemble=True)
        levels = middle_levels(_RESAMPLED_MEMBERS)
        values = np.quantile(members, levels, axis=0, method="inverted_cdf", weights=probability)
        return cls(levels, values, of_ensemble=True)

    @property
    def covered(self) -> Bools:
        """By line."""
        return np.asarray(~np.isnan(self.values[0, 0]))

    @property
    def expected_shares(self) -> Floats:
        """How often the actual value lies below each quantile, if the forecast is calibrated.

        It is then as likely to fall in any of the gaps that an ensemble's members leave.
        """
        count = len(self.levels)
        return np.arange(1, count + 1) / (count + 1) if self.of_ensemble else self.levels

    def spans(self, level: float) -> bool:
        """Whether that quantile is known without extrapolation."""
        return bool(self.levels[0] - _SAME_LEVEL <= level <= self.levels[-1] + _SAME_LEVEL)

    def at(self, level: Values) -> Floats:
        """The quantile at one level, or at an array of them that broadcasts to steps by lines.

        Between and beyond the given levels it is linear in the normal score of the level, which
        is exact for a normal distribution. It is never negative.
        """
        if np.ndim(level) == 0:
            for given in np.flatnonzero(np.abs(self.levels - level) < _SAME_LEVEL):
                return np.array(self.values[given])
        require(
            len(self.levels) > 1,
            f"the forecast has only the quantile at {self.levels[0]:g}, and one at "
            f"{np.ravel(level)[0]:g} is needed; give that level, or at least two",
        )
        scores, wanted = ndtri(self.levels), ndtri(level)
        upper = np.searchsorted(scores, wanted).clip(1, len(scores) - 1)
        weight = (wanted - scores[upper - 1]) / (scores[upper] - scores[upper - 1])
        step, line = np.arange(self.values.shape[1])[:, None], np.arange(self.values.shape[2])
        low, high = self.values[upper - 1, step, line], self.values[upper, step, line]
        return np.asarray(np.maximum(low + weight * (high - low), 0))

    def map(self, change: Callable[[Floats], Floats]) -> "Quantiles":
        """With a function applied to the values, which must keep their order."""
        return attrs.evolve(self, values=change(self.values))

    def on_lines(self, kept: Bools) -> "Quantiles | None":
        """Covering no other lines, or None if that leaves none."""
        if not (kept & self.covered).any():
            return None
        return self.map(lambda values: np.where(kept, values, np.nan))


@attrs.frozen(eq=False, kw_only=True)
class ForecastSeries:
    """The series that a forecaster may give. Any may be left out."""

    load_mw: Floats | None = attrs.field(metadata=per("bus"), default=None)
    renewable_mw: Floats | None = attrs.field(metadata=per("plant"), default=None)
    air_temperature_c: Floats | None = attrs.field(metadata=per("line"), default=None)
    wind_speed_m_s: Floats | None = attrs.field(metadata=per("line"), default=None)
    wind_angle_deg: Floats | None = attrs.field(metadata=per("line"), default=None)
    irradiance_w_m2: Floats | None = attrs.field(metadata=per("line"), default=None)
    rating_mw: Floats | None = attrs.field(metadata=per("line"), default=None)


@attrs.frozen(eq=False)
class Ensemble(ForecastSeries):
    """Equally likely members by steps by assets. A line that it does not cover has NaN."""

    def __len__(self) -> int:
        return len(next(iter(self.arrays().values())))

    def arrays(self) -> dict[str, Floats]:
        """The series that it gives."""
        return {k: v for k, v in attrs.asdict(self, recurse=False).items() if v is not None}

    def centre(self) -> dict[str, Floats]:
        """Its point forecast: the median on lines, and the mean of what is summed over the grid."""
        arrays = self.arrays()
        if self.wind_angle_deg is not None:
            arrays["wind_angle_deg"] = np.abs((self.wind_angle_deg + 90) % 180 - 90)  # 179 is as 1
        return {
            name: (np.mean if name in ("load_mw", "renewable_mw") else np.median)(members, axis=0)
            for name, members in arrays.items()
        }


def laid_over(base: Floats, given: Floats | None) -> Floats:
    """`given` wherever it is not NaN, and elsewhere `base`."""
    return base if given is None else np.where(np.isnan(given), base, given)
