import pytest

import chauc_sim as cs
from tests.planning.test_plan import STILL, windy


@pytest.fixture
def plan(tmp_path, unpainted):
    """A quick plan in this process, of a case in which nothing is random."""

    def make(case=None, settings=(), out="plan", **given):
        given = {"case": case or windy(), "quick": True, "workers": 1} | given
        return cs.plan(out=tmp_path / out, settings=STILL | dict(settings), **given)

    return make
