"""Day-ahead locational marginal prices (LMPs), from a pricing run of the SCED."""

import attrs
import numpy as np

from chauc_sim.grid.calendar import STEP_H
from chauc_sim.grid.operation import BindingLimits, Commitment
from chauc_sim.optimize.commitment.ramp_rows import RampRows
from chauc_sim.optimize.commitment.reserve_rows import ReserveRows
from chauc_sim.optimize.commitment.restricted_master import UnitProgram
from chauc_sim.optimize.commitment.schedule_network import scheduled_periods
from chauc_sim.optimize.commitment.segments import Segments
from chauc_sim.optimize.cut_off import priced_where_cut_off
from chauc_sim.optimize.fleet import fleet_of
from chauc_sim.optimize.lp.power_flow import Offer
from chauc_sim.optimize.problem import CommitmentProblem
from chauc_sim.optimize.sced import Periods, Sced
from chauc_sim.support.arrays import Bools, Floats


def day_ahead_lmp(problem: CommitmentProblem, result: Commitment) -> tuple[Floats, BindingLimits]:
    """In $/MWh by step and bus, and the limits that set them apart: (P1), our own addition.

    They are the duals of the dispatch on the forecast, with commitments fixed. The scenario stage
    is left out: with it, part of the cost of one more MW would lie in its cuts.
    """
    grid, on = problem.grid, result.on > 0.5
    fleet = fleet_of(grid.units, problem.market.fuel_segments)
    segments = Segments.of(problem, fleet)
    program = UnitProgram(fleet, segments)
    program.expect_tiny_entries()
    program.u = program.columns(on, 0.0, 1.0, 1.0)
    room_mw = _room_mw(problem, segments, on)
    program.q = program.columns(room_mw > 0, segments.usd_per_mw, room_mw)

    offers = {"units": Offer(grid.unit_bus[segments.unit], 1, columns=program.q)}
    minimum_mw = grid.by_bus(on * fleet.min_mw, grid.unit_bus)
    sced = Sced(program, _as_directed(scheduled_periods(problem), result), offers, minimum_mw)
    sced.open()
    sced.flow.watch(sced.flow.limits.nearly_violated(result.flow_mw))
    ReserveRows(program, problem, fleet, segments)
    ramps = RampRows(program, problem, fleet)
    sced.flow.solve()
    while ramps.add_violated():
        sced.flow.solve()

    steps = problem.in_service, sced.flow.price() / STEP_H, problem.load_mw, result.shed_mw
    price = [
        priced_where_cut_off(grid, live, usd, load_mw, shed_mw, problem.market)
        for live, usd, load_mw, shed_mw in zip(*steps, strict=True)
    ]
    return np.array(price), sced.flow.binding()


def _room_mw(problem: CommitmentProblem, segments: Segments, on: Bools) -> Floats:
    """The size of each segment, which is less as a unit starts, and before it stops by choice."""
    state, capacity, unit = problem.initial, segments.capacity, segments.unit
    was_on = np.vstack([state.on | ~state.known, on[:-1]])
    stays_on = np.vstack([on[1:] | ~problem.available[1:], on[-1:]])
    starting_mw = np.where(was_on[:, unit], capacity.running_mw, capacity.starting_mw[0])
    stopping_mw = np.where(stays_on[:, unit], capacity.running_mw, capacity.stopping_mw[0])
    return np.asarray(on[:, unit] * np.minimum(starting_mw, stopping_mw))


def _as_directed(periods: Periods, result: Commitment) -> Periods:
    """Each link and store may go only the way that it is scheduled to."""
    if not periods.devices or (result.link_mw is None and result.storage_mw is None):
        return periods
    channels = periods.devices.channels
    sent_mw = np.hstack([mw for mw in (result.link_mw, result.storage_mw) if mw is not None])
    barred = np.zeros(channels.upper_mw.shape, dtype=bool)
    barred[:, channels.forward], barred[:, channels.backward] = sent_mw < 0, sent_mw > 0
    most_mw = np.where(barred, channels.lower_mw, channels.upper_mw)
    return attrs.evolve(periods, channel_most_mw=most_mw)
