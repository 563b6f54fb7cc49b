"""Security-constrained unit commitment (SCUC) by branch, price and cut. See docs/solver.md.

1. The root node's linear relaxation is solved by column generation, with Benders cuts for the
   scenario stage and mixed-integer rounding (MIR) cuts. Its value is a lower bound.
2. A diving heuristic finds the first incumbent, which is the best schedule so far.
3. While the gap is too wide, three moves alternate: best-bound branching, fix-and-optimise, and a
   new dive. The next is the one that has lately closed most of the gap for its effort.

Branch and price: Barnhart, Johnson, Nemhauser, Savelsbergh and Vance (1998),
doi:10.1287/opre.46.3.316.
"""

import heapq
import itertools
from functools import partial

import attrs
import numpy as np

from chauc_sim.grid.operation import Commitment, relative_gap
from chauc_sim.optimize.commitment.branching import Node, PseudoCosts, dive_step
from chauc_sim.optimize.commitment.budget import Budget, Tell
from chauc_sim.optimize.commitment.master import Master
from chauc_sim.optimize.commitment.recourse import Cuts, ScenarioStage
from chauc_sim.optimize.commitment.separate_hours import (
    has_fixed_costs,
    is_separable,
    joined,
    one_hour,
)
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.settings import SolverSettings
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import SolveError

_WORK_PER_EVALUATION = 20
_WORK_PER_TURN = 20
_ITERATIONS_PER_SOLVE, _ITERATIONS_PER_EVALUATION = 30, 1000  # the overhead of each
_STALLED_STEPS = 6
_CHEAP_ROUNDING, _LARGEST_BATCH = 5e-5, 4  # a relative increase in the objective; and candidates
# The loss that each may accept, in multiples of the tolerance.
_ROOT_GAP, _ROUNDING_UP, _POLISHING = 4, 3, 5
_LOOSEST_TOLERANCE = 2e-4
_BENDERS_ROUNDS, _MIR_ROUNDS, _POLISH_ROUNDS = 30, 12, 3
_TAILING_OFF = 0.15  # of the target gap: the least that a round of MIR cuts should gain
_WINDOW_STEPS = (12, 8, 16, 6)
_GOLDEN = 0.618  # multiples of the golden ratio spread the windows evenly over the horizon
_EXPLORATION = 0.1  # of the gap: what a move that has lately gained nothing is credited with


def solve_decomposed(
    problem: CommitmentProblem,
    settings: SolverSettings,
    tell: Tell | None = None,
    audit: bool = False,
) -> Commitment:
    """Solve the SCUC. An `audit` also measures how much a longer search would gain."""
    budget = Budget(settings, bool(problem.scenario_stage), tell)
    if not (is_separable(problem) and has_fixed_costs(problem)):
        return _BranchAndPrice(problem, budget).run(audit)
    hours = range(problem.steps)
    return joined(
        [
            _BranchAndPrice(one_hour(problem, t), budget.part(t, len(hours))).run(audit)
            for t in hours
        ]
    )


class _BranchAndPrice:
    def __init__(self, problem: CommitmentProblem, budget: Budget) -> None:
        self._problem, self._budget = problem, budget
        self._stochastic = bool(problem.scenario_stage)
        self._master = Master(problem)
        self._recourse = ScenarioStage(problem.scenario_stage)
        self._pseudo_costs = PseudoCosts(self._master.size_mw, problem.steps)
        self._incumbent: Commitment | None = None
        self._open: list[tuple[float, int, Node]] = []
        self._order, self._windows = itertools.count(), itertools.count(1)
        self._closed_bound_usd, self._evaluations = np.inf, 0
        self._root_effort, self._first_dive_effort = 0, 1.0
        # Each relaxation is solved only as well as the gap needs; its bound is valid regardless.
        self._tolerance = self._tolerance_for(1e-8 if problem.relaxed else budget.gap)

    def run(self, audit: bool) -> Commitment:
        self._push(root := self._solve_root())
        if self._problem.relaxed:
            self._update_incumbent()
        else:
            self._search_tree(root)
        if self._incumbent is None:
            raise SolveError(
                "no schedule meets the units' minimum times, ramps and outages, and the line limits"
            )
        found = attrs.evolve(self._incumbent, bound_usd=self._bound_usd)
        return attrs.evolve(found, solver_loss_usd=self._audit_loss_usd()) if audit else found

    def _audit_loss_usd(self) -> float:
        """What a search to a tighter gap gains. Its schedule is dropped, so it changes no run."""
        found_usd, first_effort = self._incumbent_usd, self._root_effort + self._first_dive_effort
        self._budget = self._budget.for_audit(self._effort, first_effort)
        self._tolerance = self._tolerance_for(self._budget.gap)
        self._alternate_moves(self._first_dive_effort)
        return found_usd - self._incumbent_usd

    def _tolerance_for(self, gap: float) -> float:
        return float(min(gap / 15, _LOOSEST_TOLERANCE * self._master.scale**0.5))

    @property
    def _incumbent_usd(self) -> float:
        return self._incumbent.objective_usd if self._incumbent else np.inf

    @property
    def _bound_usd(self) -> float:
        return float(
            min([self._closed_bound_usd, self._incumbent_usd, *(n[0] for n in self._open[:1])])
        )

    @property
    def _work(self) -> int:
        """The deterministic measure of work that `Budget` limits."""
        return self._master.scale * (self._master.solves + _WORK_PER_EVALUATION * self._evaluations)

    @property
    def _effort(self) -> int:
        """Simplex iterations and overheads: closer to time than `_work`, for comparing moves."""
        master = self._master
        overhead = _ITERATIONS_PER_SOLVE * master.solves
        return master.iterations + overhead + _ITERATIONS_PER_EVALUATION * self._evaluations

    def _unfinished(self) -> bool:
        if not self._open or self._incumbent is None:
            return bool(self._open)
        if self._budget.exhausted(self._effort):
            return False
        return not self._budget.spent(self._work, self._incumbent_usd, self._open[0][0])

    def _solve_root(self) -> Node:
        """Solve the root relaxation, then drop the columns and rows that it does not use."""
        master = self._master
        bound_usd = self._benders_loop() if self._stochastic else master.solve(self._tolerance)
        if not self._problem.relaxed:
            bound_usd = self._mir_loop(bound_usd)
        self._master = master.pruned()
        return self._solve(master.lower, master.upper, bound_usd)

    def _benders_loop(self) -> float:
        """Benders decomposition with in-out stabilisation. Returns the lower bound.

        Cuts are separated between the master's solution and the best point so far, which damps
        oscillation: Ben-Ameur and Neto (2007), doi:10.1002/net.20137. The first solutions are far
        off, so their weight starts low and rises to a half.
        """
        master, loosest = self._master, 1e-3
        bound_usd = master.solve(loosest)
        best: tuple[Floats, ...] = (np.zeros(1),) * 2
        best_usd, weight = np.inf, 1.0
        for n in range(_BENDERS_ROUNDS):
            latest = master.benders.point(), np.array(master.first_stage_usd())
            point = tuple(weight * a + (1 - weight) * b for a, b in zip(latest, best, strict=True))
            cuts = self._evaluate(point[0])
            if (cost_usd := point[1].item() + cuts.value_usd.sum()) < best_usd:
                best, best_usd = point, cost_usd
            cut = master.benders.add_violated(cuts, self._tolerance / 4)
            if not cut and weight == 1:
                break
            weight = min(0.2 + 0.1 * n, 0.5) if cut else 1.0
            tolerance = max(self._tolerance, min(relative_gap(best_usd, bound_usd) / 10, loosest))
            bound_usd = max(bound_usd, master.solve(tolerance))
            self._report(bound_usd)
            if relative_gap(best_usd, bound_usd) <= _ROOT_GAP * self._tolerance:
                break
        return bound_usd

    def _mir_loop(self, bound_usd: float) -> float:
        """Add rounds of MIR cuts until the gain tails off. Returns the lower bound."""
        master, least = self._master, _TAILING_OFF * max(self._budget.gap, 1e-3)
        for n in range(_MIR_ROUNDS):
            before_usd = master.program.objective
            if not master.mir_cuts.add_violated(everywhere=not n):
                break
            bound_usd = max(bound_usd, master.solve(self._tolerance))
            self._report(bound_usd)
            if relative_gap(master.program.objective, before_usd) < least:
                break
        return bound_usd

    def _search_tree(self, root: Node) -> None:
        self._root_effort = self._effort
        self._dive(root)
        self._first_dive_effort = 1.0 + self._effort - self._root_effort
        self._alternate_moves(self._first_dive_effort)

    def _alternate_moves(self, dive: float) -> None:
        """Run moves until the budget is spent. `dive` is the expected effort of one dive."""
        moves = self._best_bound_search, self._fix_and_optimise, self._cut_and_dive
        gained_usd, effort = np.zeros(len(moves)), np.array([dive / 4, dive / 4, dive])
        if self._stochastic and self._incumbent:  # the first dive knew little of the scenario stage
            gained_usd[-1] = (self._incumbent_usd - self._bound_usd) / 2
        while self._unfinished():
            gap_usd, began = self._incumbent_usd - self._bound_usd, self._effort
            score = (
                (gained_usd + _EXPLORATION * gap_usd) / effort
                if self._incumbent
                else [1, 0, 1] / effort
            )
            n = int(np.argmax(score))
            moves[n]()
            if np.isfinite(gap_usd):
                gained_usd[n] = (
                    gained_usd[n] / 2 + gap_usd - (self._incumbent_usd - self._bound_usd)
                )
            effort[n] += 1 + self._effort - began

    def _cut_and_dive(self) -> None:
        """Add cuts at the open node with the lowest bound, and dive from it."""
        node = heapq.heappop(self._open)[2]
        node = self._solve(node.lower, node.upper, node.bound_usd)
        if node.bound_usd < self._incumbent_usd:
            if self._stochastic:
                benders = self._master.benders
                if benders.add_violated(self._evaluate(benders.point()), self._tolerance / 4):
                    self._master.solve(self._tolerance)
            node = self._solve(node.lower, node.upper, self._mir_loop(node.bound_usd))
        self._push(node)
        self._dive(node)

    def _best_bound_search(self) -> None:
        until = self._work + _WORK_PER_TURN * self._master.scale
        while self._unfinished() and self._work < until:
            self._branch(heapq.heappop(self._open)[2])

    def _fix_and_optimise(self) -> None:
        """Fix the incumbent's statuses outside a window of hours, and dive inside it."""
        assert self._incumbent
        n, master, steps = next(self._windows), self._master, self._problem.steps
        width = min(_WINDOW_STEPS[n % len(_WINDOW_STEPS)], (steps + 1) // 2)
        begin = int((n * _GOLDEN) % 1 * steps) - width // 2
        kept = (np.arange(steps) < begin) | (np.arange(steps) >= begin + width)
        lower, upper = master.lower.copy(), master.upper.copy()
        lower[kept, : master.units] = upper[kept, : master.units] = self._incumbent.on[kept] > 0.5
        node = self._solve(lower, upper, -np.inf)
        if relative_gap(self._incumbent_usd, node.objective_usd) > self._tolerance:
            self._dive(node)

    def _evaluate(self, point: Floats) -> Cuts:
        self._evaluations += 1
        return self._recourse.evaluate(point)

    def _solve(
        self,
        lower: Bools,
        upper: Bools,
        known_bound_usd: float,
        ceiling_usd: float = np.inf,
        diving: bool = False,
    ) -> Node:
        master = self._master
        self._report(self._open[0][0] if self._open else known_bound_usd)
        if not master.restrict(lower, upper):
            return Node.of(lower, upper, np.inf, np.inf, np.zeros(lower.shape))
        bound_usd = master.solve(
            self._tolerance, self._incumbent_usd, ceiling_usd, known_bound_usd, diving
        )
        return Node.of(lower, upper, master.program.objective, bound_usd, master.decisions())

    def _report(self, bound_usd: float) -> None:
        self._budget.report(self._incumbent_usd, bound_usd)

    def _push(self, node: Node) -> None:
        if node.bound_usd < self._incumbent_usd:
            heapq.heappush(self._open, (node.bound_usd, next(self._order), node))

    def _update_incumbent(self) -> bool:
        """Keep the master's solution if it is the best yet. True if it added Benders cuts."""
        master = self._master
        cuts = self._evaluate(master.benders.point()) if self._stochastic else None
        recourse_usd = float(cuts.value_usd.sum()) if cuts else 0.0
        if master.first_stage_usd() + recourse_usd < self._incumbent_usd and master.is_feasible():
            self._incumbent = master.commitment(recourse_usd)
        return cuts is not None and master.benders.add_violated(cuts, self._tolerance)

    def _branch(self, node: Node) -> None:
        if node.integral:
            node = self._solve(node.lower, node.upper, node.bound_usd)
            if (
                node.bound_usd < self._incumbent_usd
                and node.integral
                and not self._update_incumbent()
            ):
                self._closed_bound_usd = min(self._closed_bound_usd, node.bound_usd)
            else:
                self._push(node)
            return
        (candidate,) = self._pseudo_costs.choose(node)
        children = [
            self._solve(*node.branched(candidate, on), node.bound_usd) for on in (False, True)
        ]
        self._pseudo_costs.update(node, candidate, children)
        for child in children:
            self._push(child)

    def _dive(self, node: Node) -> None:
        """Diving heuristic: fix statuses and generate columns, until all are integral.

        See Sadykov, Vanderbeck, Pessoa, Tahiri and Uchoa (2019), doi:10.1287/ijoc.2018.0822. While
        roundings are cheap, each step takes on more of them. When the objective stalls, it tries
        rounding every fraction up, and keeps that if it is cheap.
        """
        in_master, may_round_up = False, True
        objectives_usd, patience = list[float](), _STALLED_STEPS
        batch, solve = 1, partial(self._solve, diving=True)
        while max(node.objective_usd, node.bound_usd) < self._incumbent_usd:
            if self._incumbent and self._budget.exhausted(self._effort):
                return
            if node.integral and in_master:
                self._polish(node)
                return
            if node.integral:
                node, in_master = self._solve(node.lower, node.upper, node.bound_usd), True
                continue
            objectives_usd.append(node.objective_usd)
            stalled = (
                relative_gap(node.objective_usd, objectives_usd[-patience:][0]) < self._tolerance
            )
            if may_round_up and stalled and len(objectives_usd) >= patience:
                rounded = self._solve(*node.rounded_up(self._master.units), node.bound_usd)
                if (
                    relative_gap(rounded.objective_usd, node.objective_usd)
                    < _ROUNDING_UP * self._tolerance
                ):
                    node, in_master, may_round_up = rounded, True, False
                    continue
                objectives_usd, patience = [], patience + 2
            candidates = self._pseudo_costs.choose(node, batch * self._master.scale)
            children = dive_step(node, candidates, self._pseudo_costs, self._master, solve)
            parent, node = node, min(children, key=lambda child: child.objective_usd)
            cheap = relative_gap(node.objective_usd, parent.objective_usd) < _CHEAP_ROUNDING
            batch = min(batch + 1, _LARGEST_BATCH) if cheap and len(children) == 1 else 1
            in_master = node is children[-1]

    def _polish(self, node: Node) -> None:
        """Try the master's schedule as incumbent, and redispatch it under the new Benders cuts."""
        fixed = node.with_statuses(self._master.program.on() > 0.5)
        for _ in range(_POLISH_ROUNDS):
            if not self._update_incumbent():
                return
            estimate_usd = self._solve(*fixed, -np.inf).objective_usd
            if relative_gap(self._incumbent_usd, estimate_usd) <= _POLISHING * self._tolerance:
                return
