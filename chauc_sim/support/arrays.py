"""Names for the array types used throughout, and a few operations on them."""

from typing import Any, TypeAlias, TypeVar, cast

import attrs
import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
Values: TypeAlias = float | Floats
"""A number, or an array that broadcasts against the other arguments."""


T = TypeVar("T")


def of_assets(whole: T, chosen: Ints) -> T:
    """An attrs instance whose arrays run over assets, for some of those assets alone."""
    if isinstance(whole, np.ndarray):
        return cast(T, whole[..., chosen] if whole.ndim else whole)
    if not attrs.has(type(whole)):
        return whole
    parts = attrs.astuple(cast(Any, whole), recurse=False)
    return type(whole)(*(of_assets(part, chosen) for part in parts))


def autoregressive(shocks: Floats, keep: float) -> Floats:
    """Along the first axis, each shock plus `keep` times the value before.

    SciPy's `lfilter` does the same, but importing it takes a third of every worker's start.
    """
    values = np.array(shocks, dtype=float)
    for step in range(1, len(values)):
        values[step] += keep * values[step - 1]
    return values


def between(values: Floats, least: Values, most: Values) -> Floats:
    """As `np.clip`, whose checks take several times as long as its work on a small array."""
    return np.asarray(np.minimum(np.maximum(values, least), most))
