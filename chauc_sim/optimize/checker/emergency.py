"""The check that no line is left above its emergency rating while shedding would relieve it."""

from collections.abc import Iterator

import numpy as np

from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.checker.faults import MW
from chauc_sim.optimize.checker.power_flow import OwnFlow
from chauc_sim.optimize.problem import DispatchProblem

_WORTHWHILE = 0.1  # of a MW that is shed; prices would shed for far less
_FAINT = 1e-6


def emergency_faults(step: DispatchProblem, result: Redispatch) -> Iterator[str]:
    """It tries one MW less from each unit that could give less, to each load that is served."""
    if step.clearance_mw is None:
        return
    grid, loading_mw = step.grid, np.abs(result.flow_mw)
    above = np.flatnonzero(loading_mw > step.limit_mw[0] + step.clearance_mw + MW)
    if not len(above):
        return
    own, bus = OwnFlow.of(grid, step.in_service), np.arange(len(grid.buses))
    served_mw = step.load_mw - result.shed_mw
    if result.forgone_mw is not None and step.devices:
        served_mw = served_mw - grid.by_bus(step.devices.bid_mw[0], grid.bus_of("bid"))
    sources = np.unique(grid.unit_bus[result.output_mw > MW])
    sources = sources[result.over_generation_mw[sources] <= MW]
    loads = np.flatnonzero(served_mw > MW)
    # What a MW into each bus adds to the loading of each line that is at a limit.
    tight = np.flatnonzero(loading_mw > step.limit_mw[0] - MW)
    idle_mw = own.flow_mw(np.zeros(len(bus)))
    adds = {n: (own.flow_mw(1.0 * (bus == n)) - idle_mw)[tight] for n in {*sources, *loads}}
    for source in sources:
        same = loads[own.island[loads] == own.island[source]]
        relief = np.array([adds[source] - adds[n] for n in same]).reshape(len(same), len(tight))
        relief = relief * np.sign(result.flow_mw[tight])
        helps = (relief[:, np.isin(tight, above)] > _WORTHWHILE) & (relief > -_FAINT).all(1)[
            :, None
        ]
        for load, line in np.argwhere(helps)[:1]:
            yield (
                f"line {grid.lines[above[line]].id!r} is above its emergency rating, and shedding "
                f"at bus {grid.buses[same[load]].id!r} would relieve it"
            )
