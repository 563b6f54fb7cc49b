"""Which fractional status to decide next."""

import attrs
import numpy as np

from chauc_sim.support.arrays import Bools, Floats, Ints

_WHOLE = 1e-6
_NEARBY_STEPS = 4
_LEAN_ON = 0.3  # too little capacity is far dearer than too much
# The belief that each unit starts with: a rise in cost, as a share of the day's, over a doubt.
_PRIOR_RISE, _PRIOR_WEIGHT = 9e-5, 0.075

Choice = tuple[int, int]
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
    some: Bools  # the decisions that are above 0

    @classmethod
    def of(cls, lower: Bools, upper: Bools, objective: float, bound: float, on: Floats) -> "Node":
        # Within the solver's tolerance a decided status can read as a fraction, and a dive would
        # then decide it again for ever.
        on = on.clip(lower, upper)
        where = np.flatnonzero((on > _WHOLE) & (on < 1 - _WHOLE))
        return cls(lower, upper, objective, bound, where, on.ravel()[where], on > _WHOLE)

    @property
    def whole(self) -> bool:
        return not len(self.where)

    def fractional_on(self) -> Floats:
        """Fractional statuses by step and unit, and NaN for the whole ones."""
        on = np.full(self.lower.shape, np.nan)
        on.flat[self.where] = self.fractions
        return on

    def fixing(self, where: Choice, status: bool) -> tuple[Bools, Bools]:
        """This node's bounds with one more status decided."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[where] = upper[where] = status
        return lower, upper

    def rounded_up(self, units: int) -> tuple[Bools, Bools]:
        """Bounds under which no status falls, and only units with a fraction may run more."""
        lower, upper = self.with_statuses(self.some[:, :units])
        undecided = np.unique(self.where % lower.shape[1])
        upper[:, undecided] = self.upper[:, undecided]
        return lower, upper

    def with_statuses(self, on: Bools) -> tuple[Bools, Bools]:
        """This node's bounds with every unit's status decided, and directions as they are."""
        lower, upper = self.lower.copy(), self.upper.copy()
        lower[:, : on.shape[1]] = upper[:, : on.shape[1]] = on
        return lower, upper


class Brancher:
    """Prefers large units that stay fractional for long, and learns whose decisions cost most.

    The learning matters: a sliver of one unit behind a congested line can hide most of the gap.
    """

    def __init__(self, max_mw: Floats, steps: int) -> None:
        self._size = max_mw / max_mw.max()
        apart = np.abs(np.arange(steps)[:, None] - np.arange(steps))
        self._nearby = (_NEARBY_STEPS - apart).clip(0) / _NEARBY_STEPS**2
        self._rise = np.full(len(max_mw), _PRIOR_RISE)
        self._weight = np.full(len(max_mw), _PRIOR_WEIGHT)
        self._on_above = np.full(len(max_mw), _LEAN_ON)

    def choose(self, node: Node, count: int = 1) -> list[Choice]:
        """Up to `count` choices, each of another unit, the most pressing first."""
        score = self._doubt(node) * self._rise / self._weight
        places = np.ravel_multi_index(
            (score.argmax(axis=0), np.arange(score.shape[1])), score.shape
        )
        best = places[np.lexsort((places, -score.flat[places]))][:count]
        return [divmod(int(place), score.shape[1]) for place in best if score.flat[place] > 0]

    def rounded(
        self, node: Node, bold: list[Choice], contrary: list[Choice]
    ) -> tuple[Bools, Bools]:
        """Bounds that round each bold choice with its like in the steps around it, and all that is
        nearly on. A contrary choice goes the other way, in its own step alone."""
        on, lower, upper = node.fractional_on(), node.lower.copy(), node.upper.copy()
        nearly_on = (on > 0.9) | ((on > 0.5) & ((1 - on) * self._size < 0.015))
        nearly_on[:, [unit for _, unit in bold + contrary]] = False
        lower |= nearly_on & (not contrary)
        for step, unit in bold:
            status = on[step, unit] > self._on_above[unit]
            lean = on[:, unit] if status else 1 - on[:, unit]
            alike = lean >= lean[step] - 0.02
            stretch = np.cumsum(~alike)
            steps = alike & (stretch == stretch[step])
            lower[steps, unit] = upper[steps, unit] = status
        for choice in contrary:
            lower[choice] = upper[choice] = on[choice] <= self._on_above[choice[1]]
        return lower, upper

    def spare(self, node: Node, choices: list[Choice]) -> None:
        """From now on, round up the units that these choices rounded down."""
        on = node.fractional_on()
        for step, unit in choices:
            if on[step, unit] <= self._on_above[unit]:
                self._on_above[unit] = 0

    def learn(self, node: Node, choice: Choice, children: list[Node], share: float = 1.0) -> None:
        scale_usd = max(abs(node.objective_usd), 1.0)
        rises = (
            np.array([child.objective_usd - node.objective_usd for child in children]) / scale_usd
        )
        self._rise[choice[1]] += share * np.exp(np.log(rises.clip(0, 0.02) + 1e-6).mean())
        self._weight[choice[1]] += self._doubt(node)[choice]

    def _doubt(self, node: Node) -> Floats:
        on = np.nan_to_num(node.fractional_on())
        fraction = np.minimum(on, 1 - on)
        return np.asarray(np.sqrt(fraction * (self._nearby @ fraction)) * self._size)
