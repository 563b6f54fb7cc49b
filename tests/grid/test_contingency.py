import numpy as np
import pytest

from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.contingency import worst_overloads
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import network
from tests.builders import buses


@pytest.mark.parametrize("seed", range(25))
def test_outage_factors_agree_with_taking_each_line_out(seed):
    """On sparse random networks, with islands, spurs, shifts and lines out of service."""
    rng = np.random.default_rng(seed)
    ends = [rng.choice(9, 2, replace=False) for _ in range(13)]
    reactance = 10 ** rng.uniform(-5, 0, 13)
    rating_mw, shift_deg = 10 ** rng.uniform(0, 3, 13), rng.choice([0, 0, 30], 13) * reactance
    lines = tuple(
        Line(str(k), str(a), str(b), reactance[k], rating_mw[k], shift_deg=shift_deg[k])
        for k, (a, b) in enumerate(ends)
    )
    grid, in_service = Grid(buses(9), lines, (Unit("g", "0", 0, 1),)), rng.random(13) > 0.15
    net = network(grid, in_service)
    injection_mw = rng.normal(0, 100, (3, 9))
    for island in range(net.islands):
        injection_mw[:, net.island == island] -= injection_mw[:, net.island == island].mean(
            axis=1, keepdims=True
        )
    emergency_mw, named = rng.uniform(40, 200, (3, 13)), rng.random(13) < 0.8

    expected_mw = np.zeros((3, 13))
    for lost in np.flatnonzero(in_service):
        without = network(grid, in_service & (np.arange(13) != lost))
        assert net.bridges[lost] == (without.islands > net.islands)
        if named[lost] and not net.bridges[lost]:
            after_mw = np.abs(without.flow_mw(injection_mw))
            expected_mw = np.maximum(expected_mw, after_mw - emergency_mw)

    found = worst_overloads(net, named, net.flow_mw(injection_mw), emergency_mw)
    found_mw = np.zeros((3, 13))
    found_mw[found.block, found.line] = found.excess_mw
    assert found_mw == pytest.approx(expected_mw, abs=1e-3)
