"""What the loss of one line would do to the others, by line outage distribution factors (LODF).

After line c is lost, line l carries f[l] + LODF[l, c] f[c]. This is contingency analysis: it finds
the post-contingency (N-1) overloads.
"""

from collections.abc import Sequence
from typing import Literal

import attrs
import numpy as np

from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import WEAK, Network, network
from chauc_sim.support.arrays import Bools, Floats, Ints

Contingencies = Literal["none", "all"] | tuple[str, ...]

_TOLERANCE_MW = 1e-5
_FACTORS_AT_ONCE = 2_000_000


@attrs.frozen(eq=False)
class Overloads:
    """Entry n: in `block`, `line` would carry `flow_mw` once `lost` is out."""

    block: Ints
    line: Ints
    lost: Ints
    flow_mw: Floats
    excess_mw: Floats


def chosen(grid: Grid, contingencies: Contingencies) -> Bools:
    """The lines whose loss a setting names."""
    mask = grid.is_contingency & (contingencies == "all")
    if isinstance(contingencies, tuple):
        mask[grid.indices("line", contingencies)] = True
    return mask


def watched(grid: Grid, contingencies: Contingencies) -> Bools:
    """The losses to measure by. With none enforced all count, so that no overload is hidden."""
    mask = chosen(grid, contingencies)
    return mask if mask.any() else grid.is_contingency


def splitting(grid: Grid, contingencies: Contingencies) -> Sequence[str]:
    """Those of them whose loss would split the whole grid, which no dispatch can be ready for."""
    lines = np.flatnonzero(chosen(grid, contingencies) & network(grid).bridges)
    return [grid.lines[line].id for line in lines]


def worst_overloads(
    net: Network, contingencies: Bools, flow_mw: Floats, emergency_mw: Floats
) -> Overloads:
    """For each block and line that some loss would overload, the loss that does so most.

    Flows and ratings are blocks by lines, where a block is a step or an error scenario.
    """
    line, lost, factor = _suspects(net, contingencies & net.credible, flow_mw, emergency_mw)
    after_mw = flow_mw[:, line] + factor * flow_mw[:, lost]
    excess_mw = np.abs(after_mw) - emergency_mw[:, line]
    block, pair = np.nonzero(excess_mw > _TOLERANCE_MW)
    if not len(block):  # as is usual, and real time asks many times a step
        return Overloads(block, block, block, np.zeros(0), np.zeros(0))
    worst_first = np.argsort(-excess_mw[block, pair], kind="stable")
    place = block * len(contingencies) + line[pair]
    _, first = np.unique(place[worst_first], return_index=True)
    block, pair = block[worst_first[first]], pair[worst_first[first]]
    return Overloads(block, line[pair], lost[pair], after_mw[block, pair], excess_mw[block, pair])


def _suspects(
    net: Network, credible: Bools, flow_mw: Floats, emergency_mw: Floats
) -> tuple[Ints, Ints, Floats]:
    """The pairs of line and loss that may overload in some block, with their LODFs.

    Few come near a limit, so each is first bounded over all blocks at once.
    """
    sparse_lodf, size_mw = net.sparse_lodf, np.abs(flow_mw)
    room_mw = (emergency_mw - size_mw).min(axis=0)
    most_mw = size_mw.max(axis=0) * credible
    # A line with so little room that a small LODF could matter is tried against every loss.
    tight = room_mw < WEAK * sparse_lodf.size_mw * (most_mw / sparse_lodf.size_mw).max(initial=0)
    near = np.flatnonzero(
        np.abs(sparse_lodf.factor) * most_mw[sparse_lodf.lost] > room_mw[sparse_lodf.line]
    )
    near = near[credible[sparse_lodf.lost[near]] & ~tight[sparse_lodf.line[near]]]
    parts = [(sparse_lodf.line[near], sparse_lodf.lost[near], sparse_lodf.factor[near])]
    if tight.any():
        lines = np.flatnonzero(tight)
        for some in np.array_split(lines, 1 + len(lines) * len(tight) // _FACTORS_AT_ONCE):
            factors = net.lodf(some)
            which, lost = np.nonzero((np.abs(factors) * most_mw > room_mw[some, None]) & credible)
            parts.append((some[which], lost, factors[which, lost]))
    line, lost, factor = map(np.concatenate, zip(*parts, strict=True))
    return line, lost, factor
