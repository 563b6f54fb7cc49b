"""Loss of tensile strength (LoTS) by annealing, after Harvey (1972)."""

from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.conductor.types import Conductor
from chauc_sim.support.arrays import Floats, Values

ONSET_C = 95.0
"""Nothing is lost at or below this temperature. Ratings hold it, unless a line states another."""

ETO_ABOVE_C = ONSET_C + 0.01
"""Elevated-temperature operation. A line held exactly at its rating is not that."""

TRUSTED_TO_C = 150.0
"""An assumption: we found no stated range for Harvey's fit. Annealing above it is flagged."""

_NEVER_C = 1e4

Exponent = Literal["strand_diameter", "conductor_diameter"]


def exponent_factor(conductor: Conductor, basis: Exponent) -> Values:
    """Size factor f of the annealing exponent: (A2).

    Harvey's goes by the strand's diameter, and that of Roh and Kim (1) by the conductor's.
    """
    if basis == "strand_diameter":
        return 2.54 / conductor.strand_diameter_mm
    return 25.4 / conductor.diameter_mm


@attrs.frozen
class Annealing:
    """Harvey's annealing curve: (A1), which is Roh and Kim (1) and (2).

    Aluminium keeps r = A t^-k percent of its strength, and LoTS is share * gamma * (100 - r), with
    A = min(100, `at_zero` - `per_degree` T) and k = f `steepness` (T - `onset_c`) / 1000.
    """

    exponent_factor: Values
    corrosivity: Values = 1.0
    aluminium_share: Values = 0.735
    at_zero: Values = 134.0
    per_degree: Values = 0.24
    steepness: Values = 1.0
    onset_c: Values = ONSET_C

    def for_kinds(self, kind: Any) -> "Annealing":
        """With Harvey's coefficients for 6201 alloy in AAAC, and no loss at all in ACSS."""
        alloy = kind == "AAAC"
        return attrs.evolve(
            self,
            at_zero=np.where(alloy, 176.0, self.at_zero),
            per_degree=np.where(alloy, 0.52, self.per_degree),
            steepness=np.where(alloy, 1.2, self.steepness),
            onset_c=np.select([alloy, kind == "ACSS"], [118 / 1.2, _NEVER_C], self.onset_c),
        )

    def lots_after_pct(self, lots_pct: Values, temperature_c: Values, hours: Values) -> Floats:
        """LoTS [%] after one more exposure, by equivalent time: (A3), our own rule.

        It holds at a LoTS of 0 too, or else a new conductor would never age in steps of an hour.
        """
        scale = self.aluminium_share * self.corrosivity
        anneals = (np.asarray(temperature_c) > self.onset_c) & (np.asarray(hours) > 0)
        r, k, log_equivalent_h = self._on_the_curve(lots_pct, temperature_c, anneals)
        log_growth = np.logaddexp(0, np.log(np.where(anneals, hours, 1)) - log_equivalent_h)
        return np.asarray(lots_pct - np.where(anneals, scale * r * np.expm1(-k * log_growth), 0))

    def log_rate_pct_per_h(self, lots_pct: Values, temperature_c: Values) -> Floats:
        """The logarithm of the rate at which LoTS grows: the slope of (A1) at equivalent time."""
        scale, anneals = self.aluminium_share * self.corrosivity, temperature_c > self.onset_c
        r, k, log_equivalent_h = self._on_the_curve(lots_pct, temperature_c, anneals)
        return np.where(anneals, np.log(scale * r * k) - log_equivalent_h, -np.inf)

    def _on_the_curve(
        self, lots_pct: Values, temperature_c: Values, anneals: Any
    ) -> tuple[Floats, Floats, Floats]:
        """r, k, and the logarithm of the hours at a temperature that would give this LoTS."""
        t_c = np.where(anneals, temperature_c, self.onset_c + 1)

        # The floors keep logarithms finite for a conductor with no strength left.
        a = np.clip(self.at_zero - self.per_degree * t_c, 1e-9, 100)
        k = self.exponent_factor * self.steepness * (t_c - self.onset_c) / 1000
        r = np.maximum(100 - lots_pct / (self.aluminium_share * self.corrosivity), 1e-9)

        # Equivalent time overflows near the onset, so only its logarithm is formed.
        return r, k, np.log(a / r) / k
