"""What describes a conductor."""

from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.support.arrays import Values

Kind = Literal["ACSR", "AAC", "AAAC", "ACSS"]

_DRAKE_MM, _DRAKE_J_PER_M_K = 28.14, 1309.0


@attrs.frozen
class Conductor:
    """One conductor, or several side by side where the fields are arrays.

    `aluminium_share` is the aluminium's share of its strength.
    """

    diameter_mm: Values
    strand_diameter_mm: Values
    resistance_25c_uohm_per_m: Values
    resistance_75c_uohm_per_m: Values
    emissivity: Values = 0.5
    absorptivity: Values = 0.5
    kind: Any = "ACSR"
    heat_capacity_j_per_m_k: Values | None = None
    aluminium_share: Values | None = None

    @property
    def inertia_j_per_m_k(self) -> Values:
        """Heat capacity m C_p [J/(m K)]. If none is stated, Drake's, scaled by cross-section."""
        stated = np.asarray(self.heat_capacity_j_per_m_k, dtype=float)
        like_drake = _DRAKE_J_PER_M_K * (self.diameter_mm / _DRAKE_MM) ** 2
        return np.where(np.isnan(stated), like_drake, stated)


def stack(conductors: Sequence[Conductor]) -> Conductor:
    """Join conductors into one whose fields are arrays, with an entry for each. None is NaN."""
    return Conductor(
        *(
            np.array([getattr(c, name) for c in conductors], str if name == "kind" else float)
            for name in attrs.fields_dict(Conductor)
        )
    )
