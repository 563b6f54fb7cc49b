"""Lines whose data look filled in are pointed out, and lines that are honestly alike are not."""

import attrs
import pytest

from chauc_sim.cases.plausibility import placeholders
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.grid import Grid
from tests.builders import buses

CHAIN = tuple(Line(f"l{n}", str(n), str(n + 1), 0.009, 700, 20.0 * (n + 1)) for n in range(6))


def found(lines):
    return list(placeholders(Grid(buses(7), tuple(lines), (Unit("u", "0", 0, 1),))))


def test_one_reactance_at_very_different_lengths_is_pointed_out():
    (warning,) = found([*CHAIN, Line("own", "0", "2", 0.02, 700, 50)])
    assert "line 'l0', 'l1', 'l2', 'l3', 'l4', 'l5' all have a reactance_pu of 0.009" in warning
    assert "20 to 120 km long" in warning


@pytest.mark.parametrize(
    "changed",
    [
        lambda line: {"length_km": 50},
        lambda line: {"length_km": line.length_km / 100},  # ties inside substations
        lambda line: {"reactance_pu": line.length_km / 2000},
        lambda line: {"from_bus": "0", "to_bus": "1"},
        lambda line: {"conductor": "none"},
    ],
)
def test_lines_that_may_well_be_alike_are_not(changed):
    assert not found(attrs.evolve(line, **changed(line)) for line in CHAIN)


def test_a_rating_of_all_nines_is_pointed_out():
    (warning,) = found([Line("a", "0", "1", 0.1, 9999), Line("b", "0", "1", 0.1, 999)])
    assert "line 'a' has 9999" in warning
