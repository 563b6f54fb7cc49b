"""The checks of base-case and post-contingency flows."""

from collections.abc import Iterator

import numpy as np

from chauc_sim.grid.grid import Grid
from chauc_sim.grid.operation import Commitment, Redispatch
from chauc_sim.optimize.checker.devices import forced_out_mw, injection_mw
from chauc_sim.optimize.checker.faults import TOLERANCE_MW, unless, within
from chauc_sim.optimize.checker.power_flow import IndependentPowerFlow
from chauc_sim.optimize.devices import Devices
from chauc_sim.optimize.problem import Security
from chauc_sim.support.arrays import Bools, Floats


def network_faults(
    grid: Grid,
    in_service: Bools,
    load_mw: Floats,
    renewable_mw: Floats,
    devices: Devices | None,
    result: Commitment | Redispatch,
) -> Iterator[str]:
    flow_mw, curtailment_mw = result.flow_mw, result.curtailment_mw
    served_mw = load_mw.clip(0) + (forced_out_mw(devices).reshape(load_mw.shape) if devices else 0)
    if result.forgone_mw is not None:
        served_mw = served_mw - grid.by_bus(result.forgone_mw, grid.bus_of("bid"))
    yield from unless(grid, "bus", within(result.shed_mw, 0, served_mw), "sheds more than it has")
    yield from unless(
        grid, "bus", within(curtailment_mw, 0, renewable_mw), "curtails more than it has"
    )
    yield from unless(
        grid, "bus", result.over_generation_mw >= -TOLERANCE_MW, "has negative over-generation"
    )
    yield from unless(
        grid, "line", in_service | (np.abs(flow_mw) <= TOLERANCE_MW), "carries flow while out"
    )

    supply_mw = grid.by_bus(result.output_mw, grid.unit_bus) + renewable_mw - curtailment_mw
    supply_mw = supply_mw + (injection_mw(devices, result).reshape(load_mw.shape) if devices else 0)
    demand_mw = load_mw - result.shed_mw + result.over_generation_mw
    yield from flow_faults(grid, in_service, supply_mw - demand_mw, flow_mw)


def flow_faults(
    grid: Grid, in_service: Bools, surplus_mw: Floats, flow_mw: Floats
) -> Iterator[str]:
    """Kirchhoff's two laws."""
    export_mw = grid.by_bus(flow_mw, grid.from_bus) - grid.by_bus(flow_mw, grid.to_bus)
    yield from unless(
        grid, "bus", np.abs(surplus_mw - export_mw) <= TOLERANCE_MW, "does not balance"
    )

    steps = zip(np.atleast_2d(in_service), np.atleast_2d(export_mw), strict=True)
    expected_mw = np.reshape(
        [IndependentPowerFlow.of(grid, live).flow_mw(mw) for live, mw in steps], flow_mw.shape
    )
    yield from unless(
        grid,
        "line",
        np.abs(flow_mw - expected_mw) <= TOLERANCE_MW,
        "has a flow that no angles explain",
    )


def security_faults(
    grid: Grid, in_service: Bools, security: Security | None, result: Commitment | Redispatch
) -> Iterator[str]:
    """No post-contingency overload may exceed the one that the result states and pays for."""
    if security is None:
        return
    if result.insecure_mw is None:
        yield "it does not state its post-contingency overload"
        return
    ids = grid.ids("line")
    steps = map(np.atleast_2d, (in_service, result.flow_mw, result.insecure_mw))
    for t, (live, flow_mw, insecure_mw) in enumerate(zip(*steps, strict=True)):
        power_flow, most_mw = (
            IndependentPowerFlow.of(grid, live),
            security.emergency_mw[t] + insecure_mw + TOLERANCE_MW,
        )
        for lost in power_flow.critical_contingencies(
            flow_mw, most_mw, security.contingencies & live
        ).tolist():
            for line in np.flatnonzero(
                ~(np.abs(power_flow.post_contingency_mw(flow_mw, lost)) <= most_mw)
            ):
                yield (
                    f"line {ids[line]!r} passes its emergency rating after the loss of "
                    f"{ids[lost]!r}" + f" in step {t}" * isinstance(result, Commitment)
                )
