"""Day-ahead prices: the duals of the dispatch on the forecast, with commitments fixed."""

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import BindingLimits, Commitment
from chauc_sim.optimize.commitment.master import Master
from chauc_sim.optimize.commitment.start import Start
from chauc_sim.optimize.cut_off import priced_where_cut_off
from chauc_sim.optimize.lp.limit_rows import nearly_reached
from chauc_sim.optimize.lp.power_flow import Hints
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.support.arrays import Floats


def day_ahead_lmp(problem: CommitmentProblem, result: Commitment) -> tuple[Floats, BindingLimits]:
    """In $/MWh by step and bus, and the limits that set them apart.

    The scenario stage is left out: with it, part of the cost of one more MW would lie in its cuts.
    """
    on = result.on > 0.5
    used = {"curtail": result.curtailment_mw, "shed": result.shed_mw}
    used["over_generation"] = result.over_generation_mw
    limits = nearly_reached(result.flow_mw, problem.limit_mw)
    hints = Hints(limits, {name: mw > 0 for name, mw in used.items()})
    start = Start(on.T, np.zeros(0, dtype=np.int64), on.T[:0], hints)
    master = Master(attrs.evolve(problem, scenario_stage=()), start)
    sent_mw = [mw for mw in (result.link_mw, result.storage_mw) if mw is not None]
    master.restrict(
        np.hstack([on, *(mw > 0 for mw in sent_mw)]), np.hstack([on, *(mw >= 0 for mw in sent_mw)])
    )
    master.solve_fixed()
    steps = problem.in_service, master.flow.price() / STEP_H, problem.load_mw, result.shed_mw
    price = [
        priced_where_cut_off(problem.grid, live, usd, load_mw, shed_mw, problem.market)
        for live, usd, load_mw, shed_mw in zip(*steps, strict=True)
    ]
    return np.array(price), master.flow.binding()
