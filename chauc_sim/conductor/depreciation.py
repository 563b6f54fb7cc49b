"""The loss-of-life cost, which Roh and Kim call depreciation."""

import attrs
import numpy as np
from scipy.special import log_ndtr

from chauc_sim.support.arrays import Floats, Values


@attrs.frozen
class Depreciation:
    """Prices the rise in the hazard of failure. The LoTS at failure is normally distributed."""

    replacement_usd: Values
    end_of_life_pct: float = 10.0
    failure_mean_pct: float = 10.0
    failure_deviation_pct: float = 5.0

    def cost_usd(self, lots_before_pct: Values, lots_after_pct: Values) -> Floats:
        """Loss-of-life cost C [$] of a rise in LoTS: (A5), which is Roh and Kim (6)."""
        end = self._log_hazard(self.end_of_life_pct)
        before, after = self._log_hazard(lots_before_pct), self._log_hazard(lots_after_pct)
        return np.asarray(self.replacement_usd * (np.exp(after - end) - np.exp(before - end)))

    def _log_hazard(self, lots_pct: Values) -> Floats:
        """The logarithm of the hazard rate, up to a constant: (A4), which is Roh and Kim (3).

        Density and survival both underflow in the tail, but their logarithms do not.
        """
        z = np.asarray((lots_pct - self.failure_mean_pct) / self.failure_deviation_pct)
        return np.asarray(-(z**2) / 2 - log_ndtr(-z))
