"""A conductor's properties, worked out from its size and its stranding."""

import math

import attrs

from chauc_sim.conductor.types import Conductor, Kind, MetalCurves, StressStrain

_MM_PER_MIL = 0.0254
_LAY = 1.025  # a strand's length over the conductor's
_CORE_LAY = 1.005
_SKIN_OHM_PER_M = 8e-7 * math.pi * 60  # over a resistance, the square of the skin depth's argument


@attrs.frozen
class _Metal:
    conductivity_iacs: float
    per_degree: float
    density_kg_m3: float
    heat_j_per_kg_k: float


_STEEL = _Metal(0.08, 0.0032, 7780, 476)  # specific heats are IEEE Std 738's
_HARD, _SOFT = _Metal(0.612, 0.00404, 2705, 955), _Metal(0.63, 0.00416, 2705, 955)
_ALUMINIUM = {"ACSR": _HARD, "AAC": _HARD, "ACSS": _SOFT, "AAAC": _Metal(0.525, 0.00347, 2690, 955)}
_COPPER_S_PER_M = 58e6

# What a square millimetre adds to rated strength, by least squares over the six largest ACSR in
# table 23 of California's General Order 95, all of which it meets within about 4 %.
_ALUMINIUM_MPA, _STEEL_MPA = 167.0, 1155.0
# The other kinds' are assumptions. Rated strength only bounds the tension that a span may state.
_STRENGTH_MPA = {
    "ACSR": (_ALUMINIUM_MPA, _STEEL_MPA),
    "ACSS": (58.0, 1380.0),
    "AAC": (155.0, 0.0),
    "AAAC": (290.0, 0.0),
}

# Drake's, from `test/factory.cc` of OverheadTransmissionLineSoftware/Models. They are stresses, so
# they serve for every size of its stranding.
_ACSR_26_7 = StressStrain(
    MetalCurves(
        initial=(-1213.0, 44308.1, -14004.4, -37618.0, 30676.0),
        creep=(-544.8, 21426.8, -18842.2, 5495.0),
        final_modulus=64000.0,
        expansion_pct_per_c=0.002304,
    ),
    MetalCurves(
        initial=(-69.3, 38629.0, 3998.1, -45713.0, 27892.0),
        creep=(47.1, 36211.3, 12201.4, -72392.0, 46338.0),
        final_modulus=37000.0,
        expansion_pct_per_c=0.001152,
    ),
    unit="psi",
)

# By aluminium and steel strands: the layers of aluminium, and a steel strand's relative diameter.
_STRANDINGS = {
    (6, 1): (1, 1),
    (18, 1): (2, 1),
    (24, 7): (2, 2 / 3),
    (26, 7): (2, 7 / 9),
    (30, 7): (2, 1),
    (30, 19): (2, 0.6),
    (45, 7): (3, 2 / 3),
    (54, 7): (3, 1),
    (54, 19): (3, 0.6),
    (72, 7): (4, 2 / 3),
    (84, 19): (4, 0.6),
    (19, 0): (2.5, 0),
    (37, 0): (3.5, 0),
    (61, 0): (4.5, 0),
}
_CORE_WIDTH = {0: 0, 1: 1, 7: 3, 19: 5}


def stranded(kind: Kind, kcmil: float, strands: int, steel_strands: int = 0) -> Conductor:
    """Resistances are at 60 Hz with the skin effect, but with no loss in the core."""
    layers, steel_ratio = _STRANDINGS[strands, steel_strands]
    strand_mm = _MM_PER_MIL * math.sqrt(1000 * kcmil / strands)
    aluminium_mm2 = strands * math.pi / 4 * strand_mm**2
    steel_mm2 = steel_strands * math.pi / 4 * (steel_ratio * strand_mm) ** 2
    metals = (_ALUMINIUM[kind], aluminium_mm2 / 1e6), (_STEEL, steel_mm2 / 1e6)

    def resistance_uohm_per_m(t_c: float) -> float:
        siemens_m = sum(
            _COPPER_S_PER_M * metal.conductivity_iacs * m2 / (1 + metal.per_degree * (t_c - 20))
            for metal, m2 in metals
        )
        direct = _LAY / siemens_m
        x4 = (_SKIN_OHM_PER_M / direct) ** 2
        return round(1e6 * direct * (1 + x4 / (192 + 0.8 * x4)), 2)

    aluminium_n = _ALUMINIUM_MPA * aluminium_mm2
    aluminium_kg_m, steel_kg_m = (metal.density_kg_m3 * m2 for metal, m2 in metals)
    aluminium_mpa, steel_mpa = _STRENGTH_MPA[kind]
    return Conductor(
        round(strand_mm * (2 * layers + _CORE_WIDTH[steel_strands] * steel_ratio), 2),
        round(strand_mm, 3),
        resistance_uohm_per_m(25),
        resistance_uohm_per_m(75),
        kind=kind,
        heat_capacity_j_per_m_k=float(
            round(
                sum(_LAY * m2 * metal.density_kg_m3 * metal.heat_j_per_kg_k for metal, m2 in metals)
            )
        ),
        aluminium_share=round(aluminium_n / (aluminium_n + _STEEL_MPA * steel_mm2), 3),
        mass_kg_per_m=round(_LAY * aluminium_kg_m + _CORE_LAY * steel_kg_m, 3),
        rated_strength_n=round(aluminium_mpa * aluminium_mm2 + steel_mpa * steel_mm2, -2),
        aluminium_mm2=round(aluminium_mm2, 1),
        steel_mm2=round(steel_mm2, 1),
        stress_strain=_ACSR_26_7 if (kind, strands, steel_strands) == ("ACSR", 26, 7) else None,
    )
