"""What describes a conductor."""

from collections.abc import Sequence
from typing import Any, Literal

import attrs
import numpy as np

from chauc_sim.support.arrays import Values
from chauc_sim.support.rules import number, require

Kind = Literal["ACSR", "AAC", "AAAC", "ACSS"]

_DRAKE_MM, _DRAKE_J_PER_M_K = 28.14, 1309.0


@attrs.frozen
class MetalCurves:
    """One metal's stress on the conductor's whole area, against strain in per cent.

    `initial` and `creep` are polynomials, from the constant term up. `final_modulus` is the
    stress for each per cent of elastic strain.
    """

    initial: tuple[float, ...]
    creep: tuple[float, ...]
    final_modulus: float = number(above=0)
    expansion_pct_per_c: float = number(above=0, most=0.01)

    def __attrs_post_init__(self) -> None:
        for name in "initial", "creep":
            terms = getattr(self, name)
            require(
                len(terms) > 1 and np.isfinite(terms).all() and terms[1] > 0,
                f"{name}: must be a polynomial that rises with strain, from its constant term up",
            )


@attrs.frozen
class StressStrain:
    """Stress-strain polynomials as makers publish them, from a test at `at_c`."""

    aluminium: MetalCurves
    steel: MetalCurves | None = None
    unit: Literal["MPa", "psi"] = "MPa"
    at_c: float = number(21.11, least=-50, most=60)


@attrs.frozen
class Conductor:
    """One conductor, or several side by side where the fields are arrays.

    `aluminium_share` is the aluminium's share of its strength. The fields after it are needed only
    for sag.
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
    mass_kg_per_m: float | None = None
    rated_strength_n: float | None = None
    aluminium_mm2: float | None = None
    steel_mm2: float | None = None
    stress_strain: StressStrain | None = None

    @property
    def inertia_j_per_m_k(self) -> Values:
        """Heat capacity m C_p [J/(m K)]. If none is stated, Drake's, scaled by cross-section."""
        stated = np.asarray(self.heat_capacity_j_per_m_k, dtype=float)
        like_drake = _DRAKE_J_PER_M_K * (self.diameter_mm / _DRAKE_MM) ** 2
        return np.where(np.isnan(stated), like_drake, stated)


MECHANICAL = "mass_kg_per_m", "rated_strength_n", "aluminium_mm2", "steel_mm2", "stress_strain"


def stack(conductors: Sequence[Conductor]) -> Conductor:
    """Join conductors into one whose fields are arrays, with an entry for each. None is NaN.

    The mechanical fields are left out, since sag is worked out for one span at a time.
    """
    fields: dict[str, Any] = {
        name: np.array([getattr(c, name) for c in conductors], str if name == "kind" else float)
        for name in attrs.fields_dict(Conductor)
        if name not in MECHANICAL
    }
    return Conductor(**fields)
