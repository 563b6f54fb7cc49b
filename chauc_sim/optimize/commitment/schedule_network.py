"""The unit commitment's DC network, whose line limits are soft at a prohibitive penalty."""

import numpy as np

from chauc_sim.grid.network import network
from chauc_sim.grid.sizes import is_large
from chauc_sim.optimize.commitment.device_columns import DeviceColumns
from chauc_sim.optimize.lp.limit_rows import LineLimits
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Hints, Offer, PowerFlow
from chauc_sim.optimize.lp.slacks import last_resort_usd_per_mw, slack_limits_mw, slack_offers
from chauc_sim.optimize.problem import CommitmentProblem


def scheduled_flow(
    program: Program, problem: CommitmentProblem, hints: Hints | None, **offers: Offer
) -> PowerFlow:
    grid, market = problem.grid, problem.market
    last_resort, each_line = last_resort_usd_per_mw(market), np.ones((len(grid.lines), 1))
    slacks_mw = slack_limits_mw(grid, problem.load_mw, problem.devices)
    flow = PowerFlow(
        program,
        [network(grid, in_service) for in_service in problem.in_service],
        offers | slack_offers(market, problem.renewable_mw, *slacks_mw),
        problem.renewable_mw - problem.load_mw,
        LineLimits(problem.limit_mw, np.inf * each_line, last_resort * each_line, problem.security),
        last_resort,
    )
    if hints and is_large(grid):
        flow.open("curtail", "shed", "over_generation", hints=hints)
    else:
        flow.open(*offers, "curtail")
    if hints:
        flow.watch(hints.limits)
    return flow


def optimal_power_flow(problem: CommitmentProblem, output: Offer) -> PowerFlow:
    """The solved DC optimal power flow of a problem, with no commitment, reserve or ramps."""
    program = Program()
    devices = {"devices": DeviceColumns(program, problem.devices).offer} if problem.devices else {}
    flow = scheduled_flow(program, problem, None, output=output, **devices)
    flow.solve()
    return flow
