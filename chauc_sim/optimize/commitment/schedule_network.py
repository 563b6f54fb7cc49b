"""The unit commitment's DC network, whose line limits are soft at a prohibitive penalty."""

from chauc_sim.grid.network import network
from chauc_sim.optimize.lp.limit_rows import LineLimits
from chauc_sim.optimize.lp.live_program import Program
from chauc_sim.optimize.lp.power_flow import Hints, Offer, PowerFlow
from chauc_sim.optimize.lp.slacks import last_resort_usd_per_mw, slack_limits_mw, slack_offers
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.optimize.sced import Periods


def scheduled_periods(problem: CommitmentProblem) -> Periods:
    """The hours of a commitment, as the SCED takes them."""
    given = problem.in_service, problem.load_mw, problem.renewable_mw, _limits(problem)
    return Periods.hours(problem.grid, problem.market, *given, problem.devices)


def scheduled_flow(
    program: Program, problem: CommitmentProblem, hints: Hints, **offers: Offer
) -> PowerFlow:
    grid, market = problem.grid, problem.market
    slacks_mw = slack_limits_mw(grid, problem.load_mw, problem.devices)
    flow = PowerFlow(
        program,
        [network(grid, in_service) for in_service in problem.in_service],
        offers | slack_offers(market, problem.renewable_mw, *slacks_mw),
        problem.renewable_mw - problem.load_mw,
        _limits(problem),
        last_resort_usd_per_mw(market),
    )
    flow.start_from(hints)
    return flow


def _limits(problem: CommitmentProblem) -> LineLimits:
    usd_per_mw = last_resort_usd_per_mw(problem.market)
    return LineLimits.priced(problem.limit_mw, usd_per_mw, problem.security)
