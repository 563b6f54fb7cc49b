"""Tolerances, and how a violated constraint is reported."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from chauc_sim.grid.grid import Grid
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import CheckError

TOLERANCE_MW = 1e-2
_SHOWN = 5


def raise_if_any(what: str, found: Iterator[str]) -> None:
    if faults := list(found):
        more = f"; and {len(faults) - _SHOWN} more" if len(faults) > _SHOWN else ""
        raise CheckError(f"the {what} fails the checker: {'; '.join(faults[:_SHOWN])}{more}")


def output_faults(grid: Grid, max_mw: Floats, on: Floats, output_mw: Floats) -> Iterator[str]:
    low_mw, high_mw = (
        unit_limit(grid, "min_mw") * on,
        np.minimum(max_mw, unit_limit(grid, "max_mw")) * on,
    )
    yield from unless(
        grid, "unit", within(output_mw, low_mw, high_mw), "is outside its output limits"
    )


def unit_limit(grid: Grid, name: str) -> Floats:
    """One field of every unit, with no limit as infinity."""
    values = grid.column("unit", name)
    return np.where(np.isnan(values), np.inf, values)


def beyond(value: float, limit: float | None) -> bool:
    return limit is not None and value > limit + TOLERANCE_MW


def within(values: Floats, low: Floats | float, high: Floats) -> Bools:
    return (values >= low - TOLERANCE_MW) & (values <= high + TOLERANCE_MW)


def unless(grid: Grid, kind: str, holds: Any, fault: str) -> Iterator[str]:
    """A fault for each asset where a condition does not hold, so that NaN is a fault."""
    if not holds.all():
        ids = grid.ids(kind)
        for *step, asset in np.argwhere(~holds):
            yield f"{kind} {ids[asset]!r} {fault}" + (f" in step {step[0]}" if step else "")
