"""Seeds for the tests that draw random cases."""

import pytest


def seeds(quick, thorough):
    """`make test` tries the first `quick` of them, and `make test-all` the rest too."""
    return [
        pytest.param(seed, marks=pytest.mark.thorough if seed >= quick else ())
        for seed in range(thorough)
    ]
