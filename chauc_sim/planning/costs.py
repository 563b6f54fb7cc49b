"""Capital and upkeep costs, their equivalent annual cost, net present value and payback."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

from chauc_sim.reading.instances import records
from chauc_sim.reading.opening import read_table
from chauc_sim.reading.table import Findings, Reading
from chauc_sim.support import limits
from chauc_sim.support.rules import number

DEFAULT_COSTS = Path(__file__).with_name("costs.csv")
_ADVICE = re.compile(r"set reading\.decimal in case\.toml.*")


@attrs.frozen
class Cost:
    """The cost of one unit of an item. Annual upkeep is a share of its capital."""

    item: Literal["sensor", "sensor_line", "acss", "equipment", "battery", "circuit"]
    capital_usd: float = number()
    upkeep_share: float = number(most=1)
    life_years: float = number(above=0, most=100)
    per: str = ""
    source: str = ""


def read_costs(path: Path | None, findings: Findings) -> dict[str, Cost]:
    """The defaults stand for the items that a user's table leaves out."""
    defaults = _rows(DEFAULT_COSTS, findings)
    costs = dict(defaults)
    for item, cost in (_rows(path, findings) if path else {}).items():
        usual = defaults[item]
        if cost.per not in ("", usual.per):
            findings.errors.append(f"{path}: {item}: per: must be {usual.per!r}, not {cost.per!r}")
        # An edited row no longer rests on the default's source.
        if (named := attrs.evolve(cost, per=usual.per)) != usual:
            own_source = cost.source if cost.source != usual.source else ""
            costs[item] = attrs.evolve(named, source=own_source or f"From {path and path.name}")
    # A table of costs has no case.toml in which to say which mark it uses.
    findings.errors = [_ADVICE.sub("write it as 85000, or as 0.85", e) for e in findings.errors]
    findings.raise_together()
    return costs


def _rows(path: Path, findings: Findings) -> dict[str, Cost]:
    table = read_table(path, "item", Reading(), findings, most_rows=limits.ASSET_ROWS)
    found: dict[str, Cost] = {}
    for row, cost in records(table, Cost).items():
        if cost.item in found:
            table.errors([row], "item", f"{cost.item!r} has a row already")
        found[cost.item] = cost
    return found


def annuity_factor(rate: float, life_years: float) -> float:
    """The present value of a dollar at the end of each year: (1 - (1 + r)^-n) / r."""
    return float((1 - (1 + rate) ** -life_years) / rate) if rate else life_years


@attrs.frozen
class Investment:
    """`usd_per_year` is the equivalent annual cost: upkeep, plus capital over the annuity factor.

    A sum of parts has the shortest of their lives, at which the others have a residual value.
    """

    capital_usd: float = 0.0
    upkeep_usd_per_year: float = 0.0
    usd_per_year: float = 0.0
    life_years: float = np.inf

    @classmethod
    def of(
        cls, capital_usd: float, upkeep_share: float, life_years: float, rate: float
    ) -> "Investment":
        upkeep_usd = upkeep_share * capital_usd
        yearly_usd = upkeep_usd + capital_usd / annuity_factor(rate, life_years)
        return cls(capital_usd, upkeep_usd, yearly_usd, life_years)

    def __add__(self, other: "Investment") -> "Investment":
        return Investment(
            self.capital_usd + other.capital_usd,
            self.upkeep_usd_per_year + other.upkeep_usd_per_year,
            self.usd_per_year + other.usd_per_year,
            min(self.life_years, other.life_years),
        )

    def present_value_usd(self, benefit_usd_per_year: float, rate: float) -> float:
        return (benefit_usd_per_year - self.usd_per_year) * annuity_factor(rate, self.life_years)

    def payback_years(self, benefit_usd_per_year: float) -> float:
        """Simple, undiscounted payback. It is infinite if the benefit does not cover the upkeep."""
        left_usd = benefit_usd_per_year - self.upkeep_usd_per_year
        return np.inf if left_usd <= 0 else self.capital_usd / left_usd


@attrs.frozen(eq=False)
class Prices:
    costs: Mapping[str, Cost]
    discount_rate: float

    def investment(self, item: str, count: float) -> Investment:
        cost = self.costs[item]
        capital_usd = float(count * cost.capital_usd)
        return Investment.of(capital_usd, cost.upkeep_share, cost.life_years, self.discount_rate)
