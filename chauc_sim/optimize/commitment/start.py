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
from chauc_sim.optimize.lp.limit_rows import as_limits
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Hints, Offer
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.optimize.sced import Sced
from chauc_sim.support.arrays import Bools, Floats, Ints

_ORDER_USD = 1e7  # a bonus for being on in a step, which outweighs any cost


@attrs.frozen(eq=False)
class Start:
    """A base pattern for each unit, more for some, and the rows that are likely to bind."""

    base: Bools
    units: Ints
    patterns: Bools
    reduced_usd_per_mw: Floats  # an estimate for each segment, by step
    hints: Hints
    ramps: Bools | np.bool_ = np.False_
    reserves: Bools | np.bool_ = np.False_
    cuts: Sequence[Cuts] = ()
    mir_cuts: Sequence[MirCut] = ()


def initial_start(
    problem: CommitmentProblem, fleet: Fleet, segments: Segments, pricing: PricingProblem
) -> Start:
    """Initial columns and rows, from a DC optimal power flow at full-load average costs.

    A re-commitment adds the patterns and binding limits of the schedule in force. That schedule is
    not tried as an incumbent, as a new forecast usually leaves it short of capacity in some hour.
    """
    state, bus, everyone = problem.initial, problem.grid.unit_bus, np.arange(len(fleet.max_mw))
    full_usd = fleet.fuel_usd(np.ones_like(fleet.max_mw), fleet.max_mw)
    full_usd += (state.known & ~state.on) * fleet.start_usd[:, 0] / (problem.steps / 2)
    usd_per_mw = full_usd / fleet.max_mw + STEP_H * problem.dearer_usd_per_mwh
    offer = Offer(bus, 1, usd_per_mw, problem.max_mw * pricing.upper)
    sced = Sced(Program(), scheduled_periods(problem), {"output": offer})
    sced.open()
    if in_force := problem.in_force:
        sced.flow.watch(as_limits(in_force.binding))
    (flow := sced.flow).solve()

    def best_at(price: Floats, bonus_usd: Floats | float = 0.0) -> Bools:
        on_usd = segments.min_usd - price * fleet.min_mw - bonus_usd
        paths = pricing.solve(on_usd, segments.usd_per_mw - price[:, segments.unit])
        return pricing.best(paths, everyone)

    price = flow.price()[:, bus]
    # The second covers all that the dispatch used, so that the first solve sheds no load.
    used = flow.taken("output") > 1e-6
    others = [best_at(1.1 * price), best_at(price, np.where(used, _ORDER_USD, 0.0))]
    if in_force:  # or as near to it as each unit's state and outages now allow
        others.append(best_at(price, np.where(in_force.on, _ORDER_USD, -_ORDER_USD)))
    reduced_usd_per_mw = segments.usd_per_mw - price[:, segments.unit]
    units = np.tile(everyone, len(others))
    return Start(best_at(price), units, np.vstack(others), reduced_usd_per_mw, flow.hints())
