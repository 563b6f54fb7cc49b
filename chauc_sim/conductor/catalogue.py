"""The conductor types that a case can name."""

import attrs

from chauc_sim.conductor.construction import stranded
from chauc_sim.conductor.types import MECHANICAL, Conductor

# The Aluminum Association's code words: kcmil of aluminium, and strands of aluminium and of steel.
_ACSR = {
    "Penguin": (211.6, 6, 1),
    "Partridge": (266.8, 26, 7),
    "Merlin": (336.4, 18, 1),
    "Linnet": (336.4, 26, 7),
    "Oriole": (336.4, 30, 7),
    "Ibis": (397.5, 26, 7),
    "Pelican": (477, 18, 1),
    "Flicker": (477, 24, 7),
    "Hawk": (477, 26, 7),
    "Hen": (477, 30, 7),
    "Osprey": (556.5, 18, 1),
    "Parakeet": (556.5, 24, 7),
    "Dove": (556.5, 26, 7),
    "Rook": (636, 24, 7),
    "Grosbeak": (636, 26, 7),
    "Drake": (795, 26, 7),
    "Mallard": (795, 30, 19),
    "Tern": (795, 45, 7),
    "Condor": (795, 54, 7),
    "Rail": (954, 45, 7),
    "Cardinal": (954, 54, 7),
    "Ortolan": (1033.5, 45, 7),
    "Curlew": (1033.5, 54, 7),
    "Bluejay": (1113, 45, 7),
    "Finch": (1113, 54, 19),
    "Bittern": (1272, 45, 7),
    "Pheasant": (1272, 54, 19),
    "Bobolink": (1431, 45, 7),
    "Lapwing": (1590, 45, 7),
    "Falcon": (1590, 54, 19),
    "Chukar": (1780, 84, 19),
    "Bluebird": (2156, 84, 19),
    "Kiwi": (2167, 72, 7),
}
_AAC = {"Tulip": (336.4, 19), "Arbutus": (795, 37), "Marigold": (1113, 61), "Narcissus": (1272, 61)}
_AAAC = {"Butte": (312.8, 19), "Darien": (559.5, 19), "Flint": (740.8, 37), "Greeley": (927.2, 37)}

# Diameters, resistances and heat capacities from Prysmian's TransPowr ACSR data sheet.
DATA_SHEET = {
    "Bluejay": Conductor(31.98, 3.995, 53.81, 65.62, heat_capacity_j_per_m_k=1636.0),
    "Cardinal": Conductor(30.38, 3.376, 61.35, 75.46, heat_capacity_j_per_m_k=1511.0),
    "Drake": Conductor(28.14, 4.442, 71.85, 85.96, heat_capacity_j_per_m_k=1308.0),
    "Finch": Conductor(32.84, 3.647, 53.15, 64.96, heat_capacity_j_per_m_k=1762.0),
    "Hawk": Conductor(21.79, 3.439, 119.09, 142.39, heat_capacity_j_per_m_k=782.0),
}

CATALOGUE = {
    **{name: stranded("ACSR", *build) for name, build in _ACSR.items()},
    **{f"{name}/ACSS": stranded("ACSS", *build) for name, build in _ACSR.items() if build[2] > 1},
    **{name: stranded("AAC", *build) for name, build in _AAC.items()},
    **{name: stranded("AAAC", *build) for name, build in _AAAC.items()},
}
_WORKED_OUT = "aluminium_share", *MECHANICAL
CATALOGUE |= {
    name: attrs.evolve(sheet, **{key: getattr(CATALOGUE[name], key) for key in _WORKED_OUT})
    for name, sheet in DATA_SHEET.items()
}
# 1.094 lb/ft and 31,500 lb, from the source of its polynomials.
CATALOGUE["Drake"] = attrs.evolve(
    CATALOGUE["Drake"], mass_kg_per_m=1.628, rated_strength_n=140_100.0
)


def usual_conductor(voltage_kv: float) -> str:
    """The type to assume at a voltage, where the data name none."""
    return "Hawk" if voltage_kv < 200 else "Drake" if voltage_kv < 300 else "Finch"
