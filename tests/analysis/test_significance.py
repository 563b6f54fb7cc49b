"""The one rule of significance, which runs, sweeps and plans share."""

from math import inf, nan

import pytest

from chauc_sim.analysis.paired import is_significant


@pytest.mark.parametrize(
    ("difference", "half_width", "solver_error", "two_sided", "one_sided"),
    [
        (10, 4, 5, True, True),
        (-10, 4, 5, True, False),
        (10, 5, 5, False, False),
        (10, 11, 0, False, False),
        (0, 0, 0, False, False),
        (10, nan, 0, False, False),
        (10, inf, 0, False, False),
        (10, 1, inf, False, False),
    ],
)
def test_the_whole_interval_must_clear_the_solvers_error(
    difference, half_width, solver_error, two_sided, one_sided
):
    assert is_significant(difference, half_width, solver_error) is two_sided
    assert is_significant(difference, half_width, solver_error, one_sided=True) is one_sided
