"""Amounts as people read them: in millions of dollars, or in dollars where that would be tiny."""

import math
from collections.abc import Iterable

import attrs

_LEAST_MILLIONS_USD = 1e5  # below it, M$ would show fewer than three figures


@attrs.frozen
class Scale:
    """One unit for amounts that are read together.

    Attributes:
        rough: Whether to give only three figures, as for a plan, which is no surer than that.
    """

    in_millions: bool = True
    rough: bool = False

    @classmethod
    def of(cls, amounts_usd: Iterable[float], *, rough: bool = False) -> "Scale":
        """The one that suits the largest amount."""
        largest_usd = max((abs(usd) for usd in amounts_usd if math.isfinite(usd)), default=0)
        return cls(bool(largest_usd >= _LEAST_MILLIONS_USD), rough)

    @property
    def unit(self) -> str:
        return "M$" if self.in_millions else "$"

    def number(self, usd: float) -> str:
        if not math.isfinite(usd):
            return "-"
        if self.rough:
            usd = float(f"{usd:.3g}")
        if not self.in_millions:
            return f"{usd:z,.0f}"
        text = f"{usd / 1e6:z,.3f}"
        return text.rstrip("0").removesuffix(".") if self.rough else text


def dollars(usd: float, *, rough: bool = False) -> str:
    scale = Scale.of([usd], rough=rough)
    return f"{scale.number(usd)} {scale.unit}"


def ratio(benefit_to_cost: float) -> str:
    """To three figures, like the amounts that it comes from, and at most two decimals."""
    return f"{float(f'{benefit_to_cost:.3g}'):z,.2f}".rstrip("0").removesuffix(".")
