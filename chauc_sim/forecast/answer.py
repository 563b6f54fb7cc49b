"""A forecaster's answer made whole: what it gave, with the default forecast for the rest."""

from functools import cached_property

import attrs
import numpy as np

from chauc_sim.forecast.checks import Given
from chauc_sim.grid.conditions import LINE_SERIES, SERIES_KINDS, Conditions
from chauc_sim.grid.distributions import Quantiles, laid_over
from chauc_sim.lines.thermal import Thermal
from chauc_sim.support.arrays import Bools, Floats

_MEDIAN = 0.5


@attrs.frozen(eq=False, slots=False)
class Answer:
    """Each part is worked out when first asked for, as hindcasts need few of them."""

    given: Given
    default: Conditions
    thermal: Thermal

    def gives_all_of(self, name: str) -> bool:
        """Whether none of a series is filled in from the default forecast."""
        return name in self._points and not np.isnan(self._points[name]).any()

    @cached_property
    def conditions(self) -> Conditions:
        arrays = self.default.arrays()
        return Conditions(**{k: laid_over(v, self._points.get(k)) for k, v in arrays.items()})

    @property
    def gives_ratings(self) -> bool:
        """Or else they follow from its weather."""
        given = self.given
        return "rating_mw" in given.points or bool(given.rating_quantiles or given.ensemble)

    @cached_property
    def rating_mw(self) -> Floats:
        given, rating_mw = self.given, self.thermal.rating_mw(self.conditions)
        # Weather given beside an ensemble, such as its control run, is the point forecast.
        if not given.points.keys() & set(LINE_SERIES):
            rating_mw = laid_over(rating_mw, _median(self._of_members))
        rating_mw = laid_over(rating_mw, _median(given.rating_quantiles))
        return laid_over(rating_mw, given.points.get("rating_mw"))

    @cached_property
    def member_rating_mw(self) -> Floats | None:
        """Members by steps by lines; NaN on the lines of which the ensemble says nothing."""
        if (ensemble := self.given.ensemble) is None:
            return None
        arrays, point = ensemble.arrays(), self.conditions
        weather = {name: laid_over(v, arrays.get(name)) for name, v in point.weather().items()}
        rating_mw = self.thermal.rating_mw(attrs.evolve(point, **weather))
        rating_mw = laid_over(rating_mw, ensemble.rating_mw)
        covered = np.zeros(len(self.thermal.overhead), dtype=bool)
        for name in arrays.keys() & {*LINE_SERIES, "rating_mw"}:
            covered |= ~np.isnan(arrays[name][0, 0])
        covered &= self.thermal.overhead
        return np.where(covered, rating_mw, np.nan) if covered.any() else None

    @cached_property
    def wind_speed_quantiles(self) -> Quantiles | None:
        ensemble = self.given.ensemble
        if ensemble is not None and ensemble.wind_speed_m_s is not None:
            return Quantiles.of_members(ensemble.wind_speed_m_s)
        return self.given.wind_speed_quantiles

    @cached_property
    def rating_quantiles(self) -> Quantiles | None:
        """From whichever kind of distribution the forecaster gave; on a line, the first of them."""
        sources = self.given.rating_quantiles, self._of_members, self._of_wind, self._of_scenarios
        if not (given := [each for each in sources if each is not None]):
            return None
        first, *others = given
        for other in others:
            if (other.covered & ~first.covered).any():
                more = np.array([other.at(level) for level in first.levels])
                first = attrs.evolve(first, values=laid_over(more, first.values))
        return first

    @cached_property
    def _points(self) -> dict[str, Floats]:
        """The point forecasts of conditions that the forecaster gave, or that follow from it."""
        given = self.given
        points = given.ensemble.centre() if given.ensemble else {}
        if (median_m_s := _median(given.wind_speed_quantiles)) is not None:
            points["wind_speed_m_s"] = median_m_s
        points |= {k: laid_over(points.get(k, v), v) for k, v in given.points.items()}
        return {name: values for name, values in points.items() if name in SERIES_KINDS}

    @cached_property
    def _of_members(self) -> Quantiles | None:
        rating_mw = self.member_rating_mw
        return None if rating_mw is None else Quantiles.of_members(rating_mw)

    @property
    def _of_wind(self) -> Quantiles | None:
        """A rating rises with the wind, so its quantile is the rating at the wind's quantile.

        That takes the rest of the weather as certain.
        """
        if (wind := self.given.wind_speed_quantiles) is None:
            return None
        weather = attrs.evolve(self.conditions, wind_speed_m_s=np.nan_to_num(wind.values))
        return self._rated(Quantiles(wind.levels, self.thermal.rating_mw(weather)), wind.covered)

    @property
    def _of_scenarios(self) -> Quantiles | None:
        if (errors := self.given.error_scenarios) is None:
            return None
        rating_mw = (self.rating_mw - errors.rating_error_mw).clip(0)
        uncertain = np.asarray(errors.rating_error_mw.any(axis=(0, 1)))
        return self._rated(Quantiles.of_members(rating_mw, errors.probability), uncertain)

    def _rated(self, quantiles: Quantiles, lines: Bools) -> Quantiles | None:
        return quantiles.on_lines(lines & self.thermal.overhead)


def _median(quantiles: Quantiles | None) -> Floats | None:
    """Quantiles that all lie in one tail say too little of it."""
    return quantiles.at(_MEDIAN) if quantiles and quantiles.spans(_MEDIAN) else None
