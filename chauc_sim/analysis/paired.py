"""Paired comparisons of two strategies: confidence intervals and the rule of significance."""

from typing import Any

import attrs
import numpy as np
import pandas as pd
from scipy import fft, special

from chauc_sim.support.arrays import Floats

PARTS = "day_ahead_usd", "reserve_usd", "load_shed_usd", "depreciation_usd"
FEWEST_DAYS, FEWEST_AUDITS = 5, 3
_FEW = 0.15  # of the days
_SOME_MWH = 1.0


def half_width(daily: Floats) -> float:
    """The half-width of the 95 % confidence interval for a sum of autocorrelated daily values.

    It uses the equal-weighted cosine estimator of the long-run variance, with a degree of freedom
    for each cosine (Lazarus, Lewis, Stock and Watson, 2018). With too few days it is infinite.

    On simulated series of 14 to 365 days with a lag-1 autocorrelation of up to 0.5, the interval
    covers the true mean at least 90 % of the time.
    """
    if (days := len(daily)) < FEWEST_DAYS:
        return np.inf
    freedom = max(int(0.4 * days ** (2 / 3)), 1)
    variance = np.mean(fft.dct(daily, norm="ortho")[1 : freedom + 1] ** 2)
    return float(special.stdtrit(freedom, 0.975) * np.sqrt(variance * days))


def mean_interval(values: Any) -> tuple[float, float]:
    """The mean, and the half-width of its 95 % interval by Student's t; NaN from one value."""
    if (count := len(values)) < 2:
        return float(np.mean(values)), np.nan
    width = special.stdtrit(count - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(count)
    return float(np.mean(values)), float(width)


def with_infinite_gaps(table: pd.DataFrame) -> pd.DataFrame:
    """JSON keeps the gap of a solve with no bound as null, which pandas would sum as zero."""
    gaps = table.columns.intersection(["gap", "gap_usd"])
    return table.astype(dict.fromkeys(gaps, float)).fillna(dict.fromkeys(gaps, np.inf))


def solver_error_usd(more_loss_usd: Floats, days: float, gap_usd: float) -> float:
    """How much of a difference over some days the solver's suboptimality may account for.

    `more_loss_usd` is the costlier strategy's measured suboptimality less the cheaper's, on each
    audited day. Its mean is taken at the top of its 95 % interval. The optimality gap bounds the
    result, and stands in for it with too few audits.
    """
    if len(more_loss_usd) < FEWEST_AUDITS or np.isinf(gap_usd):
        return gap_usd
    return float(np.clip(days * sum(mean_interval(more_loss_usd)), 0, gap_usd))


def break_even_usd_per_mwh(saving_usd: float, more_overload_mwh: float) -> float:
    """The penalty on post-contingency overload at which two strategies cost the same.

    It is NaN where the cheaper is also the more secure, so that no penalty changes their order.
    """
    traded = saving_usd * more_overload_mwh > 0 and abs(more_overload_mwh) >= _SOME_MWH
    return saving_usd / more_overload_mwh if traded else np.nan


def is_significant(
    difference: float, half_width: float, solver_error: float = 0.0, *, one_sided: bool = False
) -> bool:
    """Whether neither sampling error nor the solver's suboptimality can explain a difference.

    Its whole confidence interval must lie further from zero than `solver_error`. With `one_sided`
    it must also lie above zero. A difference with no interval (NaN or infinite) is not significant.
    """
    return bool((difference if one_sided else abs(difference)) - half_width > solver_error)


@attrs.frozen(eq=False)
class Saving:
    """What `strategy` saves against `baseline`, over the days that both have finished.

    It is of the total cost, or of the one part of that which `column` names.
    """

    strategy: str
    baseline: str
    daily: pd.DataFrame  # the baseline's settlements less the strategy's
    baseline_sums: "pd.Series[float]"
    gap_usd: float  # the larger of their optimality gaps
    column: str = "total_usd"

    @classmethod
    def of(cls, costs: pd.DataFrame, strategy: str, baseline: str) -> "Saving":
        ours, theirs = (
            costs[costs["strategy"] == name].set_index("day").select_dtypes("number")
            for name in (strategy, baseline)
        )
        ours, theirs = ours.align(theirs, join="inner")
        gap_usd = max(ours["gap_usd"].sum(), theirs["gap_usd"].sum())
        return cls(strategy, baseline, theirs - ours, theirs.sum(), gap_usd)

    def part(self, column: str) -> "Saving":
        return attrs.evolve(self, column=column)

    @property
    def usd(self) -> float:
        return float(self.daily[self.column].sum())

    @property
    def share(self) -> float:
        return self.usd / max(abs(float(self.baseline_sums[self.column])), 1)

    @property
    def parts_usd(self) -> "pd.Series[float]":
        return self.daily[list(PARTS)].sum()

    @property
    def half_width_usd(self) -> float:
        return half_width(self.daily[self.column].to_numpy())

    @property
    def interval_usd(self) -> tuple[float, float]:
        width_usd = self.half_width_usd
        return self.usd - width_usd, self.usd + width_usd

    @property
    def days_cheaper(self) -> int:
        return int((self.daily[self.column] > 0).sum())

    @property
    def main_part(self) -> str:
        """The cost that adds most to the difference, whichever way that goes."""
        return str((self.parts_usd * (1 if self.usd >= 0 else -1)).idxmax())

    @property
    def few_days(self) -> int:
        """How few days hold over half of the difference, or 0 if it is more spread than that."""
        largest_first = np.sort(self.daily[self.column].to_numpy() * np.sign(self.usd))[::-1]
        needed = int(np.argmax(np.cumsum(largest_first) > abs(self.usd) / 2)) + 1
        few = len(self.daily) >= FEWEST_DAYS and needed <= max(_FEW * len(self.daily), 1)
        return needed if few and self.usd else 0

    @property
    def audits(self) -> int:
        """The days on which the solver's suboptimality was measured for both."""
        return int(self.daily["solver_loss_usd"].count())

    @property
    def solver_usd(self) -> float:
        more_usd = self.daily["solver_loss_usd"].dropna().to_numpy() * (1 if self.usd >= 0 else -1)
        return solver_error_usd(more_usd, len(self.daily), self.gap_usd)

    @property
    def significant(self) -> bool:
        return is_significant(self.usd, self.half_width_usd, self.solver_usd)

    def more(self, column: str) -> float:
        """How much more of an amount the strategy had than its baseline; NaN if not recorded."""
        return 0.0 - float(self.daily[column].sum(skipna=False))

    @property
    def break_even_usd_per_mwh(self) -> float:
        return break_even_usd_per_mwh(self.usd, self.more("true_insecure_mwh"))
