"""A moment has one cause, in the table of conductor life and in its explanation alike."""

import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.grid.assets import Unit
from tests.builders import case_of, triangle

UNITS = (
    Unit("cheap", "0", 0, 900, linear_usd_per_mwh=10),
    Unit("dear", "2", 0, 900, linear_usd_per_mwh=50),
)
TRIP = cs.LineOutage(at="2019-01-01T15:00", until="2019-01-01T16:00", line="b", planned=False)


@pytest.mark.parametrize(
    ("strategy", "settings", "events", "cause"),
    [
        # A static rating heeds no sensor, so a sensor's delay cannot be to blame.
        ("slr", {}, [], "its limit was above what the weather allowed"),
        ("dlr", {"real_time.true_cost": True}, [], "the weather turned after it was last measured"),
        (
            "dlr",
            {"world.outages_after_dispatch": True, "real_time.sensors": "present"},
            [TRIP],
            "it took more flow than was scheduled with line b lost",
        ),
    ],
)
def test_a_sudden_calm(tmp_path, strategy, settings, events, cause):
    wind_m_s = np.where(np.arange(24) == 15, 0.1, 3)[:, None]
    common = {"forecaster": "perfect", "reserve.value_at_risk": 0, "dlr.lines": ["a"]}
    run = cs.run(
        case=case_of(triangle(*UNITS), [600.0] * 24, wind_m_s=wind_m_s, air_c=40),
        strategies=[strategy],
        settings=common | {"real_time.sensors": "last_step"} | settings,
        events=events,
        out=tmp_path / "run",
        workers=1,
    )
    hottest = tables.conductor_life(run).set_index("line").loc["a"]
    assert (hottest["hottest_at"].hour, hottest["cause"]) == (15, cause)
    assert f"chiefly because {cause} (by" in run.explain("a", hottest["hottest_at"])


def test_the_table_and_the_explanation_agree_under_every_strategy(hot_run):
    hot = tables.conductor_life(hot_run).query("cause != 'within its limit'")
    assert len(hot) > 1
    for row in hot.itertuples():
        assert row.cause in hot_run.explain(row.line, row.hottest_at, row.strategy).splitlines()[1]
