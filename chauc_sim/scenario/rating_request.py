"""What a rating rule is given, and the check of what it gives back."""

from collections.abc import Sequence
from datetime import datetime
from functools import cached_property
from typing import Any

import attrs
import numpy as np

from chauc_sim.grid.calendar import stamp
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.distributions import Quantiles, laid_over
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.labelled import in_order
from chauc_sim.lines.ratings import Rater, Ratings
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.rules import require


@attrs.frozen(eq=False, kw_only=True)
class RatingRequest:
    """What is known when limits are set. A strategy's `ratings=` function is called with one.

    Arrays are steps by lines, in the order of `grid.ids("line")`. Every rating is within the
    line's equipment limit, as any answer will be, and dynamic ones are within `dlr.cap`. On a line
    with sections, all is as its sensors tell it.

    Attributes:
        day_ahead: True for a schedule, whose weather is a forecast. False for a step of real
            time, whose weather is measured, and for each error scenario that stands for one.
        has_sensor: Whether each line has a working sensor in each step.
        lots_pct: Each line's loss of tensile strength, as last reported or estimated.
        temperature_c: Each line's temperature at the end of the last step; NaN before the first,
            for a line with no conductor, and for one with sections and no sensor.
        day_ahead_margin: The day-ahead derating factor: `dlr.margin`, or a policy change's.
        real_time_margin: The derating factor that real time applies to a line with a sensor.
            It is 1 where loss of life is priced, and None where real time heeds no limit.

    Example:
        >>> def capped(known):
        ...     return known.dynamic.at_most(1.3 * known.ambient)
        >>> strategy = cs.Strategy("capped", ratings=capped)
    """

    day_ahead: bool
    has_sensor: Bools
    lots_pct: Floats
    temperature_c: Floats
    day_ahead_margin: float
    real_time_margin: float | None
    _rater: Rater
    _rating_mw: Floats
    _quantile_mw: Floats | None
    _others_ambient: bool
    _cap: float | None = None
    _quantiles: Quantiles | None = None

    @property
    def grid(self) -> Grid:
        """The assets."""
        return self._rater.case.grid

    @property
    def times(self) -> Sequence[datetime]:
        """When each step begins."""
        return self._rater.times

    @property
    def weather(self) -> Conditions:
        """The forecast or the measured conditions."""
        return self._rater.conditions

    @cached_property
    def static(self) -> Ratings:
        """The ratings in the case's static weather."""
        return 1.0 * self._rater.static  # a copy, which a rule may change

    @cached_property
    def ambient(self) -> Ratings:
        """The ratings at the air's temperature, in the static wind."""
        return 1.0 * self._rater.ambient

    @property
    def without_sensors(self) -> Ratings:
        """The static or the ambient ratings, as `dlr.other_lines` says."""
        return self.ambient if self._others_ambient else self.static

    @cached_property
    def dynamic(self) -> Ratings:
        """The ratings in all of the weather where there is a sensor, and else `without_sensors`."""
        return self.dynamic_at(1.0)

    def dynamic_at(self, share: float) -> Ratings:
        """`dynamic` at a `share` of the rating, on the lines with sensors alone."""
        return self._on_sensors(share * np.where(self.has_sensor, self._rating_mw, 0))

    @property
    def quantile(self) -> Ratings:
        """`quantile_at(1 - qrf.confidence)`. Only a day ahead, in a strategy like `qrf`."""
        if self._quantile_mw is None:
            raise InputError(
                "needs a forecast with quantile_rating_mw, which only a strategy like qrf has, "
                "and only a day ahead"
            )
        return self._on_sensors(self._quantile_mw)

    def quantile_at(self, level: float) -> Ratings:
        """`dynamic` at a quantile of the forecast rating. Only a day ahead.

        The distribution is the forecaster's own. In a strategy like `qrf`, the forest stands in on
        the lines that it leaves out.

        Args:
            level: The probability that the actual rating is lower.

        Example:
            >>> def rarely_too_high(known):
            ...     return known.quantile_at(0.02) if known.day_ahead else known.dynamic
        """
        require(0 < level < 1, f"quantile_at: the level must be between 0 and 1, not {level!r}")
        require(
            self.day_ahead,
            "quantile_at: real time has a measured rating and no forecast; use known.dynamic "
            "unless known.day_ahead",
        )
        # A forest with nothing to learn from has static ratings for its quantile.
        rating_mw = np.where(self.has_sensor, np.nan, 0.0)
        rating_mw = laid_over(rating_mw, self._quantile_mw)
        if self._quantiles:
            rating_mw = laid_over(rating_mw, self._quantiles.at(level))
        for _, line in np.argwhere(np.isnan(rating_mw))[:1]:
            raise InputError(
                f"quantile_at: the forecast has no quantiles for line {self.grid.lines[line].id!r}"
                "; have the forecaster give them, or make the strategy like qrf"
            )
        return self._on_sensors(rating_mw)

    def _on_sensors(self, rating_mw: Floats) -> Ratings:
        ratings = self._rater.dynamic(rating_mw)
        if self._cap:
            ratings = ratings.at_most(self._rater.capped_at(self._cap))
        return ratings.where(self.has_sensor, self.without_sensors)


def checked(answer: Any, known: RatingRequest) -> Ratings:
    """A rule's answer as steps by lines, if it is a possible one."""
    require(answer is not None, "must return the limits, as Ratings or an array of MW, not None")
    whole = isinstance(answer, Ratings)
    given = in_order(answer if whole else Ratings(answer, answer), known.grid, known.times)
    normal_mw = _limits("normal_mw", given.normal_mw, known)
    if not whole:
        return known._rater.in_proportion(normal_mw, known.dynamic)
    emergency_mw = _limits("emergency_mw", given.emergency_mw, known)
    _refuse(emergency_mw < normal_mw, "emergency_mw: is below normal_mw", known)
    return Ratings(normal_mw, emergency_mw)


def _limits(name: str, given: Any, known: RatingRequest) -> Floats:
    shape = known.has_sensor.shape
    try:
        limit_mw = np.asarray(given, dtype=float)
    except (TypeError, ValueError):
        raise InputError(
            f"must return Ratings or an array of MW, not {type(given).__name__}"
        ) from None
    require(
        limit_mw.shape in (shape, shape[1:], (1, shape[1])),
        f"{name}: has shape {limit_mw.shape}, but steps by lines is {shape}",
    )
    limit_mw = np.broadcast_to(limit_mw, shape)
    _refuse(~(limit_mw >= 0), f"{name}: is negative or NaN", known)
    return limit_mw


def _refuse(faulty: Bools, fault: str, known: RatingRequest) -> None:
    if faulty.any():
        step, line = np.argwhere(faulty)[0]
        raise InputError(
            f"{fault} for line {known.grid.lines[line].id!r} at {stamp(known.times[step])}"
        )
