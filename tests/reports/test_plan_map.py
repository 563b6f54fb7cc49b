"""A plan's map, where the lines to name are crowded together."""

from itertools import combinations, product
from types import SimpleNamespace

import numpy as np
import pytest

from chauc_sim.grid.assets import Bus, Line, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.reports.figures.plans import plan_map


@pytest.mark.parametrize("north_deg", [0.5, 2.0])
def test_the_grid_fills_the_width_and_names_cover_nothing(north_deg):
    shares = [0, 0.85, 0.92, 1]
    buses = [
        Bus(str(n), 31 + north_deg * north, -100 + 2 * east)
        for n, (north, east) in enumerate(product(shares, shares))
    ]
    lines = [Line(f"line {n}", str(n), str(n + 1), 0.1, 100) for n in range(len(buses) - 1)]
    grid = Grid(tuple(buses), tuple(lines), (Unit("unit", "0", 0, 100),))
    chosen, others = ["line 9", "line 10", "line 13", "line 14"], ["line 5", "line 6"]
    figure = plan_map(SimpleNamespace(lines=chosen, summary={"bottlenecks": others}), grid)
    figure.canvas.draw()
    (axis,) = figure.axes
    assert {*chosen, *others} <= {text.get_text() for text in axis.texts}
    names = [text.get_window_extent() for text in axis.texts]
    markers = axis.transData.transform(grid.bus_places[:, ::-1])
    assert np.ptp(markers[:, 0]) > 0.9 * figure.bbox.width
    assert not any(one.overlaps(other) for one, other in combinations(names, 2))
    assert not any(name.padded(3).count_contains(markers) for name in names)
    assert all(figure.bbox.count_contains(name.corners()) == 4 for name in names)
