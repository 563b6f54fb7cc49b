"""Nodes of the branch-and-bound tree, pseudo-cost branching, and the steps of a dive.

Pseudo-costs: Achterberg, Koch and Martin (2005), doi:10.1016/j.orl.2004.04.002. Here a unit has one
pseudo-cost for all its steps and both directions.
"""

from collections.abc import Callable

import attrs
import numpy as np

from chauc_sim.grid.operation import relative_gap
from chauc_sim.optimize.commitment.master import Master
from chauc_sim.support.arrays import Bools, Floats, Ints

_INTEGRALITY_TOLERANCE = 1e-6
_NEARBY_STEPS = 4
_ROUND_UP_ABOVE = 0.3  # too little capacity is far costlier than too much
# Each unit's initial pseudo-cost: a relative increase in the objective, over a fractionality.
_PRIOR_INCREASE, _PRIOR_WEIGHT = 9e-5, 0.075
# Relative increases in the objective.
_FLIP_ABOVE, _SPLIT_BATCH_ABOVE = 2e-4, 6e-4
_ABANDON_ABOVE = 9e-3  # on a small network; such a child sheds load, and is slow to solve

Candidate = tuple[int, int]
"""A step and a unit."""


@attrs.frozen(eq=False)
class Node:
    """A solved relaxation within bounds on the statuses. Only its fractional ones are kept."""

    lower: Bools
    upper: Bools
    objective_usd: float
    bound_usd: float
    where: Ints
    fractions: Floats
    positive: Bools  # the decisions that are above 0

    @classmethod
    def of(cls, lower: Bools, upper: Bools, objective: float, bound: float, on: Floats) -> "Node":
        # Within the solver's tolerance a fixed status can read as a fraction, and a dive would
        # then fix it again for ever.
        on = on.clip(lower, upper)
        where = np.flatnonzero((on > _INTEGRALITY_TOLERANCE) & (on < 1 - _INTEGRALITY_TOLERANCE))
        return cls(
            lower, upper, objective, bound, where, on.ravel()[where], on > _INTEGRALITY_TOLERANCE
        )

    @property
    def integral(self) -> bool:
        return not len(self.where)

    def fractional_on(self) -> Floats:
        """Fractional statuses by step and unit, and NaN for the whole ones."""
        on = np.full(self.lower.shape, np.nan)
        on.flat[self.where] = self.fractions
        return on

    def branched(self, where: Candidate, status: bool) -> tuple[Bools, Bools]:
        """This node's bounds with one more status fixed."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[where] = upper[where] = status
        return lower, upper

    def rounded_up(self, units: int) -> tuple[Bools, Bools]:
        """Bounds under which no status falls, and only units with a fraction may run more."""
        lower, upper = self.with_statuses(self.positive[:, :units])
        undecided = np.unique(self.where % lower.shape[1])
        upper[:, undecided] = self.upper[:, undecided]
        return lower, upper

    def with_statuses(self, on: Bools) -> tuple[Bools, Bools]:
        """This node's bounds with every unit's status fixed, and directions as they are."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[:, : on.shape[1]] = upper[:, : on.shape[1]] = on
        return lower, upper


class PseudoCosts:
    """Chooses the variable to branch on, by its fractionality times its unit's pseudo-cost.

    A pseudo-cost is the increase in the objective that branching on a unit has caused so far, per
    unit of fractionality. It matters because a small fraction of one unit behind a congested line
    can account for most of the gap.
    """

    def __init__(self, max_mw: Floats, steps: int) -> None:
        self._size = max_mw / max_mw.max()
        apart = np.abs(np.arange(steps)[:, None] - np.arange(steps))
        self._nearby = (_NEARBY_STEPS - apart).clip(0) / _NEARBY_STEPS**2
        self._increase = np.full(len(max_mw), _PRIOR_INCREASE)
        self._weight = np.full(len(max_mw), _PRIOR_WEIGHT)
        self._on_above = np.full(len(max_mw), _ROUND_UP_ABOVE)

    def choose(self, node: Node, count: int = 1) -> list[Candidate]:
        """Up to `count` branching candidates, each of a different unit, highest score first."""
        score = self._fractionality(node) * self._increase / self._weight
        places = np.ravel_multi_index(
            (score.argmax(axis=0), np.arange(score.shape[1])), score.shape
        )
        best = places[np.lexsort((places, -score.flat[places]))][:count]
        return [divmod(int(place), score.shape[1]) for place in best if score.flat[place] > 0]

    def rounded(
        self, node: Node, favoured: list[Candidate], flipped: list[Candidate]
    ) -> tuple[Bools, Bools]:
        """Bounds for one step of a dive.

        A `favoured` candidate is rounded with the neighbouring steps that are as near that value. A
        `flipped` one is fixed the other way, in its own step alone. If none is flipped, every
        status that is nearly 1 is rounded up too.

        Late in a dive, a small fraction that is rounded down only passes to another unit. So idle
        units are then held off with it, if those MW would be as small a fraction of theirs.
        """
        on, lower, upper = node.fractional_on(), node.lower.copy(), node.upper.copy()
        nearly_on = (on > 0.9) | ((on > 0.5) & ((1 - on) * self._size < 0.015))
        nearly_on[:, [unit for _, unit in favoured + flipped]] = False
        lower |= nearly_on & (not flipped)
        last_few = not flipped and np.count_nonzero((on > 0).any(axis=0)) <= len(favoured)
        for step, unit in favoured:
            status = on[step, unit] > self._on_above[unit]
            closeness = on[:, unit] if status else 1 - on[:, unit]
            alike = closeness >= closeness[step] - 0.02
            run = np.cumsum(~alike)
            steps = alike & (run == run[step])
            lower[steps, unit] = upper[steps, unit] = status
            if last_few and not status:
                too_large = self._size * self._on_above > on[step, unit] * self._size[unit]
                upper[steps] &= node.positive[steps] | ~too_large
        for candidate in flipped:
            lower[candidate] = upper[candidate] = on[candidate] <= self._on_above[candidate[1]]
        return lower, upper

    def prefer_on(self, node: Node, candidates: list[Candidate]) -> None:
        """From now on, round up the units that these candidates rounded down."""
        on = node.fractional_on()
        for step, unit in candidates:
            if on[step, unit] <= self._on_above[unit]:
                self._on_above[unit] = 0

    def update(
        self, node: Node, candidate: Candidate, children: list[Node], share: float = 1.0
    ) -> None:
        scale_usd = max(abs(node.objective_usd), 1.0)
        increases = (
            np.array([child.objective_usd - node.objective_usd for child in children]) / scale_usd
        )
        self._increase[candidate[1]] += share * np.exp(
            np.log(increases.clip(0, 0.02) + 1e-6).mean()
        )
        self._weight[candidate[1]] += self._fractionality(node)[candidate]

    def _fractionality(self, node: Node) -> Floats:
        """Distance from 0 or 1, weighted by size and by the fractions in neighbouring steps."""
        on = np.nan_to_num(node.fractional_on())
        fraction = np.minimum(on, 1 - on)
        return np.asarray(np.sqrt(fraction * (self._nearby @ fraction)) * self._size)


NodeSolver = Callable[[Bools, Bools, float, float], Node]
"""Takes bounds on the statuses, a known bound on the cost, and the cost at which to abandon it."""


def dive_step(
    node: Node,
    candidates: list[Candidate],
    pseudo_costs: PseudoCosts,
    master: Master,
    solve: NodeSolver,
) -> list[Node]:
    """Round some statuses, and backtrack to the other side if the objective increases much.

    Returns the children in the order tried. The cheapest of them was not abandoned.
    """
    ceiling_usd = (
        node.objective_usd + max(abs(node.objective_usd), 1) * _ABANDON_ABOVE / master.scale
    )

    def increase(child: Node) -> float:
        return relative_gap(child.objective_usd, node.objective_usd)

    def abandoned(child: Node) -> bool:
        return child.objective_usd >= ceiling_usd

    costly = candidates
    children = [solve(*pseudo_costs.rounded(node, candidates, []), node.bound_usd, ceiling_usd)]
    if abandoned(children[0]) or increase(children[0]) > _FLIP_ABOVE:
        if len(candidates) > 1 and np.isfinite(children[0].objective_usd):
            costly = _costliest(node, candidates, master)
        kept = [candidate for candidate in candidates if candidate not in costly]
        children.append(
            solve(*pseudo_costs.rounded(node, kept, costly), node.bound_usd, ceiling_usd)
        )
        stuck = all(map(abandoned, children))
        if len(candidates) > 1 and (stuck or min(map(increase, children)) > _SPLIT_BATCH_ABOVE):
            return dive_step(node, costly[:1], pseudo_costs, master, solve)
        if stuck:
            on = solve(*node.branched(candidates[0], True), node.bound_usd, np.inf)
            children = [
                on,
                solve(*node.branched(candidates[0], False), node.bound_usd, on.objective_usd),
            ]
        elif abandoned(children[0]):
            pseudo_costs.prefer_on(node, costly)
    for candidate in costly:
        pseudo_costs.update(node, candidate, children, share=1 / len(costly))
    return children


def _costliest(node: Node, candidates: list[Candidate], master: Master) -> list[Candidate]:
    """The candidates whose units would gain most, at the last duals, from being freed again."""
    gain_usd = master.reduced_cost_gain_usd(node.lower, node.upper)[
        [unit for _, unit in candidates]
    ]
    ranked = np.argsort(-gain_usd, kind="stable")
    count = max(1, int((gain_usd >= 0.3 * gain_usd.max()).sum()))
    return [candidates[n] for n in ranked[:count]]
