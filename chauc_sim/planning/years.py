"""The years of a plan: growth, the study years that stand for the rest, and discounting.

Year 1 is the case as it is. Dollars are real, so growth is beyond inflation and the discount rate
is a real one. Benefits fall at the end of each year.
"""

from functools import cached_property

import attrs
import numpy as np

from chauc_sim.planning.costs import annuity_factor
from chauc_sim.support.arrays import Floats

USUAL_STUDY_YEARS = 1, 5, 10


@attrs.frozen
class Future:
    """Factors on the case's load, and on its units' running costs."""

    load: float = 1.0
    fuel: float = 1.0


@attrs.frozen(slots=False)
class Years:
    """Years 1 to `count`, of which only the `study_years` are dispatched."""

    count: int
    discount_rate: float
    study_years: tuple[int, ...] = (1,)
    load_growth: float = 0.0
    fuel_growth: float = 0.0

    @property
    def numbers(self) -> range:
        return range(1, self.count + 1)

    @property
    def futures(self) -> list[Future]:
        """Of each study year."""
        return [
            Future((1 + self.load_growth) ** (year - 1), (1 + self.fuel_growth) ** (year - 1))
            for year in self.study_years
        ]

    @cached_property
    def interpolation(self) -> Floats:
        """Years by study years: linear between those, and level after the last."""
        unit = np.eye(len(self.study_years))
        return np.transpose([np.interp(self.numbers, self.study_years, each) for each in unit])

    def discount_factors(self, life_years: float) -> Floats:
        """What a dollar in each year is worth now, if it falls within some life.

        They add up to the annuity factor. The last also stands for any years beyond `count`.
        """
        ends = np.append(np.minimum(np.arange(self.count), life_years), life_years)
        return np.diff([annuity_factor(self.discount_rate, float(end)) for end in ends])

    def levelised(self, by_year: Floats, life_years: float) -> Floats:
        """The constant annual amount with the same present value over a life."""
        factors = self.discount_factors(life_years if np.isfinite(life_years) else self.count)
        return np.asarray(factors @ by_year / factors.sum())
