"""The check of what a dispatch means to do at the points that it looked ahead to."""

from collections.abc import Iterator

import numpy as np

from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.checker.faults import MW, field, refuse, unless, within
from chauc_sim.optimize.checker.network import flow_faults
from chauc_sim.optimize.look_ahead import AS_PLANNED, AdvisoryDispatch, LookAheadProblem


def check_advisory(ahead: LookAheadProblem, now: Redispatch, advisory: AdvisoryDispatch) -> None:
    """Raise a CheckError that lists what the look-ahead breaks."""
    refuse("look-ahead", _advisory_faults(ahead, now, advisory))


def _advisory_faults(
    ahead: LookAheadProblem, now: Redispatch, advisory: AdvisoryDispatch
) -> Iterator[str]:
    later, grid, reach = ahead.later, ahead.later.grid, ahead.reach
    allowed = (advisory.course == AS_PLANNED) | np.isfinite(ahead.call_usd)
    yield from unless(grid, "unit", allowed, "is called though it cannot be")
    units = np.arange(len(grid.units))
    on, ceiling_mw = (
        ahead.on[advisory.course, :, units].T,
        ahead.ceiling_mw[advisory.course, :, units].T,
    )
    in_range = within(advisory.output_mw, on * field(grid, "min_mw"), on * ceiling_mw)
    yield from unless(grid, "unit", in_range, "is outside its output limits")

    above_mw = np.vstack([now.output_mw, advisory.output_mw])
    above_mw -= np.vstack([now.on, on]) * field(grid, "min_mw")
    above_mw = np.vstack([above_mw, np.zeros(len(units))])  # where `NO_POINT` leads
    rise_mw, overrun_mw = above_mw[reach.end] - above_mw[reach.start], advisory.overrun_mw
    reached = within(rise_mw, reach.least_mw - overrun_mw, reach.most_mw + overrun_mw)
    yield from unless(grid, "unit", reached.all(axis=0), "moves further than it owns up to")

    for what, mw, most_mw in (
        ("sheds", advisory.shed_mw, ahead.most_shed_mw),
        ("dumps", advisory.over_generation_mw, ahead.most_over_generation_mw),
        ("curtails", advisory.curtailment_mw, later.renewable_mw),
    ):
        yield from unless(grid, "bus", within(mw, 0, most_mw), f"{what} more than it may")
    supply_mw = grid.by_bus(advisory.output_mw, grid.unit_bus) + later.renewable_mw
    supply_mw += advisory.shed_mw - advisory.curtailment_mw - advisory.over_generation_mw
    if later.devices:
        supply_mw += later.devices.channels.injection_mw(grid, advisory.channel_mw)
        if not within(
            advisory.channel_mw, ahead.channel_least_mw, ahead.channel_most_mw + MW
        ).all():
            yield "a device is outside its limits"
    if len(supply_mw):
        yield from flow_faults(grid, ahead.in_service, supply_mw - later.load_mw, advisory.flow_mw)
