"""The default day-ahead solver: branch, price and cut, with a proven gap. See docs/solver.md.

1. Solve the relaxation, cutting in the scenario stage and cutting off slivers of units. Its value
   bounds the day from below.
2. Dive to a schedule, deciding the most doubtful statuses first.
3. While the gap is too wide, do whichever has lately closed most of it for its work: branch at the
   lowest bound, dive from there, or dive again within a few hours of the best schedule.
"""

import heapq
import itertools

import attrs
import numpy as np

from chauc_sim.grid.operation import Commitment, relative_gap
from chauc_sim.optimize.commitment.branching import Brancher, Node
from chauc_sim.optimize.commitment.budget import Budget, Tell
from chauc_sim.optimize.commitment.master import Master
from chauc_sim.optimize.commitment.recourse import Cuts, ScenarioStage
from chauc_sim.optimize.commitment.rounding import trials
from chauc_sim.optimize.commitment.separate_hours import (
    has_lumps,
    hours_are_separate,
    joined,
    one_hour,
)
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.settings import SolverSettings
from chauc_sim.support.arrays import Bools, Floats
from chauc_sim.support.errors import SolveError

_WORK_PER_EVALUATION = 20
_WORK_PER_TURN = 20
_ITERATIONS_PER_SOLVE, _ITERATIONS_PER_EVALUATION = 30, 1000  # what each takes beside its own
_IDLE_STEPS = 6
_ROOT_GAP, _ROUNDING_UP = 4, 3  # what each may give away, in multiples of the precision
_COARSEST_PRECISION = 2e-4
_ROOT_ROUNDS, _CUT_ROUNDS, _POLISH_ROUNDS = 30, 12, 3
_WORTH_A_ROUND = 0.15  # of the gap aimed for: the least that a round of cuts should gain
_WINDOW_STEPS = (12, 8, 16, 6)
_GOLDEN = 0.618  # multiples of it spread evenly over the horizon
# An audit ends at this many times the search's effort, and so costs about one more day.
_AUDIT_EFFORT, _LEAST_AUDIT_EFFORT = 4, 20_000
_HOPE = 0.1  # of the gap: what a move that has lately gained nothing is credited with


def solve_decomposed(
    problem: CommitmentProblem,
    settings: SolverSettings,
    tell: Tell | None = None,
    audit: bool = False,
) -> Commitment:
    budget = Budget(settings, bool(problem.scenario_stage), tell)
    if not (hours_are_separate(problem) and has_lumps(problem)):
        return _Search(problem, budget).run(audit)
    hours = range(problem.steps)
    return joined(
        [_Search(one_hour(problem, t), budget.part(t, len(hours))).run(audit) for t in hours]
    )


class _Search:
    def __init__(self, problem: CommitmentProblem, budget: Budget) -> None:
        self._problem, self._stochastic, self._budget = (
            problem,
            bool(problem.scenario_stage),
            budget,
        )
        self._master = Master(problem)
        self._stage = ScenarioStage(problem.scenario_stage)
        self._brancher = Brancher(self._master.size_mw, problem.steps)
        self._best: Commitment | None = None
        self._open: list[tuple[float, int, Node]] = []
        self._order, self._windows = itertools.count(), itertools.count(1)
        self._closed_bound_usd, self._evaluations = np.inf, 0
        self._first_dive, self._most_effort = 1.0, np.inf
        # Each relaxation is solved only as well as the gap needs; its bound is valid regardless.
        self._precision = self._precision_for(1e-8 if problem.relaxed else budget.gap)

    def run(self, audit: bool) -> Commitment:
        self._push(root := self._relax())
        if self._problem.relaxed:
            self._offer()
        else:
            self._close_the_gap(root)
        if self._best is None:
            raise SolveError(
                "no schedule meets the units' minimum times, ramps and outages, and the line limits"
            )
        found = attrs.evolve(self._best, bound_usd=self._bound_usd)
        return attrs.evolve(found, solver_loss_usd=self._loss_usd()) if audit else found

    def _loss_usd(self) -> float:
        """What a much harder search gains. Its schedule is not used, so that it changes no run."""
        found_usd, self._budget = self._best_usd, self._budget.harder()
        self._most_effort = max(_AUDIT_EFFORT * self._effort, _LEAST_AUDIT_EFFORT)
        self._precision = self._precision_for(self._budget.gap)
        self._take_turns(self._first_dive)
        return found_usd - self._best_usd

    def _precision_for(self, gap: float) -> float:
        return float(min(gap / 15, _COARSEST_PRECISION * self._master.scale**0.5))

    @property
    def _best_usd(self) -> float:
        return self._best.objective_usd if self._best else np.inf

    @property
    def _bound_usd(self) -> float:
        return float(min([self._closed_bound_usd, self._best_usd, *(n[0] for n in self._open[:1])]))

    @property
    def _work(self) -> int:
        return self._master.scale * (self._master.solves + _WORK_PER_EVALUATION * self._evaluations)

    @property
    def _effort(self) -> int:
        """A closer measure of time than work is, for sharing it out among moves."""
        program = self._master.program
        overhead = _ITERATIONS_PER_SOLVE * program.solves
        return program.iterations + overhead + _ITERATIONS_PER_EVALUATION * self._evaluations

    def _unfinished(self) -> bool:
        if not self._open or self._best is None:
            return bool(self._open)
        if self._effort >= self._most_effort:
            return False
        return not self._budget.spent(self._work, self._best_usd, self._open[0][0])

    def _relax(self) -> Node:
        """Solve the relaxation, and leave a master that holds only what its optimum needs."""
        master = self._master
        bound_usd = self._cut_in_the_stage() if self._stochastic else master.solve(self._precision)
        if not self._problem.relaxed:
            bound_usd = self._cut_off_slivers(bound_usd)
        self._master = master.pruned()
        return self._solve(master.lower, master.upper, bound_usd)

    def _cut_in_the_stage(self) -> float:
        """Cut halfway to the best point so far, which damps the zigzag of plain Benders."""
        master, loosest = self._master, 1e-3
        bound_usd = master.solve(loosest)
        best: tuple[Floats, ...] = (np.zeros(1),) * 2
        best_usd, weight = np.inf, 1.0
        for _ in range(_ROOT_ROUNDS):
            latest = master.stage.point(), np.array(master.first_stage_usd())
            point = tuple(weight * a + (1 - weight) * b for a, b in zip(latest, best, strict=True))
            cuts = self._evaluate(point[0])
            if (cost_usd := point[1].item() + cuts.value_usd.sum()) < best_usd:
                best, best_usd = point, cost_usd
            cut = master.stage.add_violated(cuts, self._precision / 4)
            if not cut and weight == 1:
                break
            weight = 0.5 if cut else 1.0
            tolerance = max(self._precision, min(relative_gap(best_usd, bound_usd) / 10, loosest))
            bound_usd = max(bound_usd, master.solve(tolerance))
            self._budget.report(np.inf, bound_usd)
            if relative_gap(best_usd, bound_usd) <= _ROOT_GAP * self._precision:
                break
        return bound_usd

    def _cut_off_slivers(self, bound_usd: float) -> float:
        """Add hour cuts for as long as they pay."""
        master, least = self._master, _WORTH_A_ROUND * max(self._budget.gap, 1e-3)
        for n in range(_CUT_ROUNDS):
            before_usd = master.program.objective
            if not master.mir_cuts.add_violated(everywhere=not n):
                break
            bound_usd = max(bound_usd, master.solve(self._precision))
            self._budget.report(np.inf, bound_usd)
            if relative_gap(master.program.objective, before_usd) < least:
                break
        return bound_usd

    def _close_the_gap(self, root: Node) -> None:
        began = self._effort
        self._dive(root)
        self._first_dive = 1.0 + self._effort - began
        self._take_turns(self._first_dive)

    def _take_turns(self, dive: float) -> None:
        """Until the budget is spent. `dive` is the effort that one is expected to take."""
        moves = self._branch_awhile, self._redo_some_hours, self._cut_and_dive
        gained_usd, effort = np.zeros(len(moves)), np.array([dive / 4, dive / 4, dive])
        if self._stochastic and self._best:  # the first dive knew little of the scenario stage
            gained_usd[-1] = (self._best_usd - self._bound_usd) / 2
        while self._unfinished():
            gap_usd, began = self._best_usd - self._bound_usd, self._effort
            hope = (gained_usd + _HOPE * gap_usd) / effort if self._best else [1, 0, 1] / effort
            n = int(np.argmax(hope))
            moves[n]()
            if np.isfinite(gap_usd):
                gained_usd[n] = gained_usd[n] / 2 + gap_usd - (self._best_usd - self._bound_usd)
            effort[n] += 1 + self._effort - began

    def _cut_and_dive(self) -> None:
        """From the node with the lowest bound."""
        node = heapq.heappop(self._open)[2]
        node = self._solve(node.lower, node.upper, node.bound_usd)
        if node.bound_usd < self._best_usd:
            if self._stochastic:
                stage = self._master.stage
                if stage.add_violated(self._evaluate(stage.point()), self._precision / 4):
                    self._master.solve(self._precision)
            node = self._solve(node.lower, node.upper, self._cut_off_slivers(node.bound_usd))
        self._push(node)
        self._dive(node)

    def _branch_awhile(self) -> None:
        until = self._work + _WORK_PER_TURN * self._master.scale
        while self._unfinished() and self._work < until:
            self._branch(heapq.heappop(self._open)[2])

    def _redo_some_hours(self) -> None:
        """Keep the best schedule's statuses outside a window, and dive inside it."""
        assert self._best
        n, master, steps = next(self._windows), self._master, self._problem.steps
        width = min(_WINDOW_STEPS[n % len(_WINDOW_STEPS)], (steps + 1) // 2)
        begin = int((n * _GOLDEN) % 1 * steps) - width // 2
        kept = (np.arange(steps) < begin) | (np.arange(steps) >= begin + width)
        lower, upper = master.lower.copy(), master.upper.copy()
        lower[kept, : master.units] = upper[kept, : master.units] = self._best.on[kept] > 0.5
        node = self._solve(lower, upper, -np.inf)
        if relative_gap(self._best_usd, node.objective_usd) > self._precision:
            self._dive(node)

    def _evaluate(self, point: Floats) -> Cuts:
        self._evaluations += 1
        return self._stage.evaluate(point)

    def _solve(
        self, lower: Bools, upper: Bools, known_bound_usd: float, ceiling_usd: float = np.inf
    ) -> Node:
        master = self._master
        self._budget.report(self._best_usd, self._open[0][0] if self._open else known_bound_usd)
        if not master.restrict(lower, upper):
            return Node.of(lower, upper, np.inf, np.inf, np.zeros(lower.shape))
        bound_usd = max(known_bound_usd, master.solve(self._precision, self._best_usd, ceiling_usd))
        return Node.of(lower, upper, master.program.objective, bound_usd, master.decisions())

    def _push(self, node: Node) -> None:
        if node.bound_usd < self._best_usd:
            heapq.heappush(self._open, (node.bound_usd, next(self._order), node))

    def _offer(self) -> bool:
        """Keep the master's solution if it is the best yet. True if it called for more cuts."""
        master = self._master
        cuts = self._evaluate(master.stage.point()) if self._stochastic else None
        recourse_usd = float(cuts.value_usd.sum()) if cuts else 0.0
        if master.first_stage_usd() + recourse_usd < self._best_usd and master.is_feasible():
            self._best = master.commitment(recourse_usd)
        return cuts is not None and master.stage.add_violated(cuts, self._precision)

    def _branch(self, node: Node) -> None:
        if node.whole:
            node = self._solve(node.lower, node.upper, node.bound_usd)
            if node.bound_usd < self._best_usd and node.whole and not self._offer():
                self._closed_bound_usd = min(self._closed_bound_usd, node.bound_usd)
            else:
                self._push(node)
            return
        (choice,) = self._brancher.choose(node)
        children = [self._solve(*node.fixing(choice, on), node.bound_usd) for on in (False, True)]
        self._brancher.learn(node, choice, children)
        for child in children:
            self._push(child)

    def _dive(self, node: Node) -> None:
        """Round toward a schedule.

        Late in a dive, each sliver that is rounded off may only pass to another unit. When steps
        cost next to nothing it therefore tries rounding all up, and keeps that if it is cheap.
        """
        in_master, may_round_up, trail_usd, patience = False, True, list[float](), _IDLE_STEPS
        while max(node.objective_usd, node.bound_usd) < self._best_usd:
            if self._best and self._budget.out_of_time():
                return
            if node.whole and in_master:
                self._polish(node)
                return
            if node.whole:
                node, in_master = self._solve(node.lower, node.upper, node.bound_usd), True
                continue
            trail_usd.append(node.objective_usd)
            idle = relative_gap(node.objective_usd, trail_usd[-patience:][0]) < self._precision
            if may_round_up and idle and len(trail_usd) >= patience:
                rounded = self._solve(*node.rounded_up(self._master.units), node.bound_usd)
                if (
                    relative_gap(rounded.objective_usd, node.objective_usd)
                    < _ROUNDING_UP * self._precision
                ):
                    node, in_master, may_round_up = rounded, True, False
                    continue
                trail_usd, patience = [], patience + 2
            choices = self._brancher.choose(node, self._master.scale)
            children = trials(node, choices, self._brancher, self._master, self._solve)
            node = min(children, key=lambda child: child.objective_usd)
            in_master = node is children[-1]

    def _polish(self, node: Node) -> None:
        """Offer the master's schedule, and adjust its outputs to the cuts that it calls for."""
        fixed = node.with_statuses(self._master.program.on() > 0.5)
        for _ in range(_POLISH_ROUNDS):
            if not self._offer():
                return
            hope_usd = self._solve(*fixed, -np.inf).objective_usd
            if relative_gap(self._best_usd, hope_usd) <= 1.5 * self._precision:
                return
