"""A transformer's record as the reactances of DC flow, in per unit of the file's base.

PSS/E's model is an impedance between two ideal transformers, of ratios t1 and t2. At 1 per-unit
of voltage it carries the angle across it over x t1 t2. Three windings are a star of such branches.
"""

import math
from collections.abc import Sequence

import attrs
import numpy as np

from chauc_sim.importers.psse.raw import Record
from chauc_sim.importers.psse.rows import Row
from chauc_sim.support.arrays import Floats

_PAIRS = "1-2", "2-3", "3-1"
_ANGLE_CONTROLS = 3, 5
_RATIOS = 0.5, 1.5  # a correction table that reaches beyond these is one of angles
_W_PER_MW = 1e6


@attrs.frozen(eq=False)
class Correction:
    """The factor on an impedance, by tap ratio or by phase shift."""

    at: Floats
    factors: Sequence[complex]

    @classmethod
    def of(cls, row: Row, version: int) -> "Correction":
        """Factors are complex from version 34, though some of its files still have real ones."""
        values = [row.number(n, 0) for n in range(1, len(row.cells))]
        for width in (3, 2) if version >= 34 else (2,):
            points = [values[n : n + width] for n in range(0, len(values) - width + 1, width)]
            while points and not any(points[-1]):
                points.pop()
            at = np.array([point[0] for point in points])
            whole = not any(values[width * len(points) :])
            if points and whole and (np.diff(at) >= 0).all() and all(p[1] > 0 for p in points):
                return cls(at, [complex(*point[1:]) for point in points])
        raise row.fault(1, "a correction table's points must rise, with factors above 0")

    def factor(self, winding: Row, ratio: float) -> complex:
        by_angle = abs(winding.whole("COD", 0)) in _ANGLE_CONTROLS
        by_angle |= bool(self.at[0] < _RATIOS[0] or self.at[-1] > _RATIOS[1])
        position = winding.number("ANG", 0) if by_angle else ratio
        return complex(np.interp(position, self.at, np.array(self.factors)))


def reactances_pu(
    record: Record,
    bus_kv: Sequence[float],
    base_mva: float,
    corrections: Sequence[Correction | None],
) -> list[float]:
    """One for two windings, or one for each of three. `corrections` has as many."""
    windings = record.parts["winding"]
    ratios = [_ratio(record.row, *each) for each in zip(windings, bus_kv, strict=True)]
    pairs = [_impedance_pu(record, pair, base_mva) for pair in _PAIRS[: len(corrections)]]
    if len(windings) == 2:
        own, scales = pairs, [ratios[0] * ratios[1]]
    else:
        own, scales = [sum(pairs) / 2 - pairs[opposite] for opposite in (1, 2, 0)], ratios
    factors = [
        table.factor(windings[n], ratios[n]) if table else 1 for n, table in enumerate(corrections)
    ]
    return [round((z * f).imag * t, 12) for z, f, t in zip(own, factors, scales, strict=True)]


def _ratio(first: Row, winding: Row, bus_kv: float) -> float:
    """In per unit of the bus's voltage. CW says whether WINDV is that, kV, or per unit of NOMV."""
    code, nominal_kv = first.code("CW", (1, 2, 3)), winding.number("NOMV", 0)
    if code == 2:
        winding_kv = winding.number("WINDV", bus_kv or nominal_kv or 1)
        ratio = winding_kv / (bus_kv or nominal_kv or winding_kv or 1)
    else:
        ratio = winding.number("WINDV", 1)
        ratio *= nominal_kv / bus_kv if code == 3 and nominal_kv and bus_kv else 1
    if not ratio > 0:
        raise winding.fault("WINDV", "must be above 0")
    return ratio


def _impedance_pu(record: Record, pair: str, base_mva: float) -> complex:
    """CZ says whether it is on the file's base, on its own, or is a load loss and a magnitude."""
    code, (row,) = record.row.code("CZ", (1, 2, 3)), record.parts["impedances"]
    r, x = row.number(f"R{pair}", 0), row.number(f"X{pair}")
    if code == 1:
        return complex(r, x)
    if not (own_mva := row.number(f"SBASE{pair}", base_mva)) > 0:
        raise row.fault(f"SBASE{pair}", "must be above 0")
    if code == 3:
        r = r / _W_PER_MW / own_mva
        if abs(r) > abs(x):
            raise row.fault(f"X{pair}", "is less than the resistance that its load loss gives")
        x = math.copysign(math.sqrt(x * x - r * r), x)
    return complex(r, x) * base_mva / own_mva
