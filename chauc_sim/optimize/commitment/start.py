"""The warm start of a master problem."""

from collections.abc import Sequence

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.optimize.commitment.mir_cuts import MirCut
from chauc_sim.optimize.commitment.pricing_problem import PricingProblem
from chauc_sim.optimize.commitment.recourse import Cuts
from chauc_sim.optimize.commitment.schedule_network import scheduled_periods
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.fleet import Fleet
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Hints, Offer
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.optimize.sced import Sced
from chauc_sim.support.arrays import Bools, Floats, Ints


@attrs.frozen(eq=False)
class Start:
    """A base pattern for each unit, more for some, and the rows that are likely to bind."""

    base: Bools
    units: Ints
    patterns: Bools
    hints: Hints
    ramps: Bools | np.bool_ = np.False_
    reserves: Bools | np.bool_ = np.False_
    cuts: Sequence[Cuts] = ()
    mir_cuts: Sequence[MirCut] = ()
    solves: int = 0


def initial_start(
    problem: CommitmentProblem, fleet: Fleet, segments: Segments, pricing: PricingProblem
) -> Start:
    """Initial columns and rows, from a DC optimal power flow at full-load average costs."""
    state, bus, everyone = problem.initial, problem.grid.unit_bus, np.arange(len(fleet.max_mw))
    full_usd = fleet.fuel_usd(np.ones_like(fleet.max_mw), fleet.max_mw)
    full_usd += (state.known & ~state.on) * fleet.start_usd[:, 0] / (problem.steps / 2)
    usd_per_mw = full_usd / fleet.max_mw + STEP_H * problem.dearer_usd_per_mwh
    offer = Offer(bus, 1, usd_per_mw, problem.max_mw * pricing.upper)
    sced = Sced(Program(), scheduled_periods(problem), {"output": offer})
    sced.open()
    (flow := sced.flow).solve()

    def best_at(price: Floats, bonus_usd: Floats | float = 0.0) -> Bools:
        on_usd = segments.min_usd - price * fleet.min_mw - bonus_usd
        paths = pricing.solve(on_usd, segments.usd_per_mw - price[:, segments.unit])
        return pricing.best(paths, everyone)

    price = flow.price()[:, bus]
    # The last covers all that the dispatch used, so that the first solve sheds no load.
    others = (
        best_at(1.1 * price),
        best_at(price, np.where(flow.taken("output") > 1e-6, 1e7, 0.0)),
    )
    return Start(best_at(price), np.tile(everyone, 2), np.vstack(others), flow.hints())
