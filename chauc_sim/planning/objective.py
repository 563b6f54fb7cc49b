"""What a plan maximises: the annualised net benefit.

Costs and savings are frames with a row for each year or day, and the columns in `AMOUNTS`. A saving
is the baseline's frame less an option's, so each of its amounts is one that is avoided.
"""

import attrs
import numpy as np
import pandas as pd

from chauc_sim.analysis.benefits import KINDS
from chauc_sim.planning.costs import Investment
from chauc_sim.planning.years import Years

PARTS = [f"{kind}_usd" for kind in KINDS]
AMOUNTS = [
    *("total_usd", *PARTS, "load_shed_mwh", "true_insecure_mwh"),
    *("expected_contingency_usd", "unpaid_contingency_usd"),
]


@attrs.frozen
class Objective:
    """Production cost, conductor life and risk always count. Reliability may not.

    Risk is the expected contingency cost, or else N-1 overload at the planner's own price.
    """

    years: Years
    counts_reliability: bool = True
    overload_usd_per_mwh: float | None = None

    def risk_usd(self, saving: pd.DataFrame) -> "pd.Series[float]":
        if self.overload_usd_per_mwh is not None:
            return self.overload_usd_per_mwh * saving["true_insecure_mwh"]
        # The load that simulated outages shed is part of both reliability and the expected cost.
        return saving[
            "unpaid_contingency_usd" if self.counts_reliability else "expected_contingency_usd"
        ]

    def benefit_usd(self, saving: pd.DataFrame) -> "pd.Series[float]":
        usd = saving["production_usd"] + saving["conductor_life_usd"] + self.risk_usd(saving)
        return usd + saving["reliability_usd"] if self.counts_reliability else usd

    def levelised(self, by_year: "pd.Series[float]", investment: Investment) -> float:
        return float(self.years.levelised(np.asarray(by_year, np.float64), investment.life_years))

    def net_usd(self, saving: pd.DataFrame, investment: Investment) -> float:
        """The benefit levelised over the investment's life, less its equivalent annual cost."""
        return self.levelised(self.benefit_usd(saving), investment) - investment.usd_per_year
