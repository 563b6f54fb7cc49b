"""The master problem of the security-constrained unit commitment (SCUC): its linear relaxation.

It is solved by column generation for the units' commitment patterns, and by constraint generation
for line limits, contingencies, ramps and reserve. Benders cuts represent the scenario stage. Its
binary decisions are the units' statuses and then the directions of links and storage, as steps by
decisions.
"""

import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import Commitment
from chauc_sim.grid.sizes import fleet_scale, has_vast_fleet, is_large
from chauc_sim.optimize.commitment.benders_cuts import BendersCuts
from chauc_sim.optimize.commitment.device_columns import DeviceColumns
from chauc_sim.optimize.commitment.mir_cuts import MirCuts
from chauc_sim.optimize.commitment.pricing_problem import Paths, PricingProblem
from chauc_sim.optimize.commitment.ramp_rows import RampRows
from chauc_sim.optimize.commitment.reserve_rows import RampedReserveRows, ReserveRows
from chauc_sim.optimize.commitment.restricted_master import RestrictedMaster
from chauc_sim.optimize.commitment.schedule_network import scheduled_flow
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.commitment.start import Start, initial_start
from chauc_sim.optimize.fleet import fleet_of
from chauc_sim.optimize.lp.power_flow import Offer, PowerFlow
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Bools, Floats

_COLUMNS_PER_ROUND = 20  # in a price spike every unit prices out, and few are needed
_OFFERS_PER_ROUND = 8  # of a step; in a price spike load could be shed at every bus
_SPIKES_ALLOWED = 2  # a missing pattern or offer is often all that is wrong


class Master:
    def __init__(self, problem: CommitmentProblem, start: Start | None = None) -> None:
        grid = problem.grid
        self.problem, self.units, self.scale = problem, len(grid.units), fleet_scale(grid)
        self._fleet = fleet = fleet_of(grid.units, problem.market.fuel_segments)
        self._segments = segments = Segments.of(problem, fleet)
        self._pricing = PricingProblem(problem, fleet, segments)
        start = start or initial_start(problem, fleet, segments, self._pricing)
        self.solves = self._earlier_iterations = 0

        ramped = problem.reserve_within_ramps and bool(problem.reserve_mw.any())
        self.program = program = RestrictedMaster(
            fleet, segments, self._pricing, start.base, start.reduced_usd_per_mw, ramped
        )
        if grid.lines:
            program.expect_tiny_entries()
        if is_large(grid) or has_vast_fleet(grid):
            program.expect_dear_iterations()
        program.add(start.units, start.patterns)
        self._devices = DeviceColumns(program, problem.devices) if problem.devices else None
        offers = {
            "minimum": Offer(grid.unit_bus, fleet.min_mw, columns=program.u),
            "above": Offer(grid.unit_bus[segments.unit], 1, columns=program.q),
            **({"devices": self._devices.offer} if self._devices else {}),
        }
        self.flow: PowerFlow = scheduled_flow(program, problem, start.hints, **offers)
        self._ramps = RampRows(program, problem, fleet)
        self._ramps.add(np.asarray(start.ramps))
        self._reserve = (RampedReserveRows if ramped else ReserveRows)(
            program, problem, fleet, segments
        )
        self._reserve.add(np.asarray(start.reserves))
        self.benders = BendersCuts(program, problem, fleet, segments, self._devices)
        for cuts in start.cuts:
            self.benders.add(cuts)
        self.mir_cuts = MirCuts(program, problem, segments, self.flow, self._reserve, self.benders)
        self.mir_cuts.add(list(start.mir_cuts))

        self.size_mw = np.append(fleet.max_mw, self._devices.size_mw if self._devices else [])
        either_way = np.ones((problem.steps, len(self.size_mw) - self.units), dtype=bool)
        self.lower = np.hstack([self._pricing.lower, ~either_way])
        self.upper = np.hstack([self._pricing.upper, either_way])

    def pruned(self) -> "Master":
        """A master with only the columns and rows that the last solution uses."""
        rows = self.flow.hints(), self._ramps.in_use(), self._reserve.in_use()
        cuts = self.benders.in_use(), self.mir_cuts.in_use()
        columns = *self.program.in_use(), self.program.reduced_usd_per_mw()
        pruned = Master(self.problem, Start(*columns, *rows, *cuts))
        pruned.solves, pruned._earlier_iterations = self.solves, self.iterations
        return pruned

    @property
    def iterations(self) -> int:
        """Of the simplex method, with those of the master that this was pruned from."""
        return self._earlier_iterations + self.program.iterations

    def restrict(self, lower: Bools, upper: Bools) -> bool:
        """Allow only the decisions within some bounds. False if a unit has no pattern there."""
        if self._devices:
            self._devices.restrict(lower[:, self.units :], upper[:, self.units :])
        return self.program.restrict(lower[:, : self.units], upper[:, : self.units])

    def solve(
        self,
        tolerance: float,
        cutoff_usd: float = np.inf,
        ceiling_usd: float = np.inf,
        bound_usd: float = -np.inf,
        diving: bool = False,
    ) -> float:
        """Generate columns and rows to a relative tolerance, or until the bound passes a cutoff.

        Returns the Lagrangian bound: the objective plus each unit's most negative reduced cost. If
        the objective stays above `ceiling_usd`, this gives up and leaves no usable solution.

        `bound_usd` is a bound that is known already. When `diving`, a fractional solution only
        guides the next rounding. So it may break a limit, and near that bound it is not priced.
        """
        program, spikes = self.program, 0
        while True:
            optimal = program.solve(ceiling_usd)
            self.solves += 1
            allowed_usd = tolerance * max(abs(program.objective), 1.0)
            fractional = optimal and program.is_fractional()
            rough = fractional and diving
            if rough and program.objective < bound_usd + allowed_usd:
                return bound_usd
            spiked = program.objective >= ceiling_usd
            spikes += spiked
            opened = self.flow.add_priced_columns(_OFFERS_PER_ROUND * self.scale)
            limited = optimal and self._add_violated_rows()
            paths = program.price()
            saving_usd = (program.lagrangian_usd() - paths.best_usd).clip(0)
            if optimal and not opened:
                bound_usd = max(bound_usd, program.objective - saving_usd.sum())
            if bound_usd >= cutoff_usd or (spiked and spikes > _SPIKES_ALLOWED):
                return bound_usd
            priced_out = saving_usd.sum() > allowed_usd
            added = priced_out and self._add_patterns(paths, saving_usd, allowed_usd, spiked)
            # A schedule's dispatch is made exact, but a relaxation only needs its tolerance.
            added |= program.add_priced_segments() and (priced_out or not fractional)
            if not (opened or added or (limited and not rough)):
                return bound_usd

    def _add_patterns(
        self, paths: Paths, saving_usd: Floats, allowed_usd: float, spiked: bool
    ) -> bool:
        """Add the best pattern of the units that would save most for their size."""
        units = np.argsort(-saving_usd / np.sqrt(self._fleet.max_mw), kind="stable")
        worthwhile = units[saving_usd[units] > allowed_usd / len(units)]
        units = worthwhile[: (1 if spiked else _COLUMNS_PER_ROUND) * self.scale]
        return self.program.add(units, self._pricing.best(paths, units))

    def _add_violated_rows(self) -> bool:
        lines = self.flow.limit_violations()
        return any([lines, self._ramps.add_violated(), self._reserve.add_violated()])

    def reduced_cost_gain_usd(self, lower: Bools, upper: Bools) -> Floats:
        """What each decision's unit would save at the last duals, within looser bounds."""
        self._pricing.restrict(lower[:, : self.units], upper[:, : self.units])
        saving_usd = self.program.lagrangian_usd() - self.program.price().best_usd
        return np.pad(saving_usd, (0, len(self.size_mw) - self.units))

    def decisions(self) -> Floats:
        on = self.program.on()
        return np.hstack([on, self._devices.directions()]) if self._devices else on

    def is_feasible(self) -> bool:
        """Whether the last solution meets the soft constraints, and uses no device both ways."""
        over_mw = np.abs(self.flow.flow_mw()) - self.problem.limit_mw
        directions = self.decisions()[:, self.units :]
        one_way = self.problem.relaxed or (directions == directions.round()).all()
        return bool((over_mw < 1e-3).all() and self._ramps.kept() and one_way)

    def first_stage_usd(self) -> float:
        return float(self.program.objective - self.benders.cost_usd())

    def commitment(self, recourse_usd: float) -> Commitment:
        """The last solution, given the true cost of its scenario stage. Its bound is left open."""
        on, devices = self.program.on(), self._devices
        output_mw = self._fleet.min_mw * on + self.program.above_mw()
        cost_usd = self._fleet.fuel_usd(on, output_mw).sum(axis=1) + self.program.switch_usd()
        cost_usd += STEP_H * (self.problem.dearer_usd_per_mwh * output_mw).sum(axis=1)
        return Commitment(
            on=on if self.problem.relaxed else on.round(),
            output_mw=output_mw,
            reserve_mw=self._reserve.reserve_mw() * self._counts_reserve,
            curtailment_mw=self.flow.taken("curtail").clip(0),
            shed_mw=self.flow.taken("shed").clip(0),
            over_generation_mw=self.flow.taken("over_generation").clip(0),
            flow_mw=self.flow.flow_mw(),
            reserve_shortfall_mw=self._reserve.shortfall_mw(),
            cost_usd=cost_usd + (devices.cost_usd() if devices else 0),
            expected_recourse_usd=recourse_usd,
            objective_usd=self.first_stage_usd() + recourse_usd,
            bound_usd=-np.inf,
            insecure_mw=self.flow.limits.insecure_mw(),
            **(devices.use() if devices else {}),
        )

    @property
    def _counts_reserve(self) -> bool:
        """Reserve within ramps is not worked out where none is asked for."""
        return not self.problem.reserve_within_ramps or bool(self.program.reserve_limits)
