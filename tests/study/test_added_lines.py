"""A line that an event adds, against a case that has the line from the start."""

import attrs
import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.hourly import HourlyValues
from chauc_sim.grid.inside_hour import FineSeries
from chauc_sim.scenario.built_grid import built_case
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.study.sweep.members import member_name
from tests.builders import case_of, two_buses

pytestmark = pytest.mark.filterwarnings("ignore")
UNITS = (
    Unit("cheap", "0", 0, 900, linear_usd_per_mwh=10),
    Unit("dear", "1", 0, 900, linear_usd_per_mwh=50, start_minutes=10),
)
A = Line("a", "0", "1", 0.1, 100, 10, outages_per_year=1000, outage_duration_h=2)
B = Line("b", "0", "1", 0.2, 80, 10)
TWIN = cs.AddLine(at="2019-01-01", line="twin", like="a")
WIND_M_S = np.random.default_rng(0).uniform(0.3, 3, (48, 2))
REALISTIC = {"real_time.step_minutes": 30, "market.recommit_hours": [], "world.section_km": 5}


def case(*more):
    grid = two_buses(*UNITS, lines=(A, B, *more))
    return case_of(grid, [500] * 48, wind_m_s=WIND_M_S[:, [0, 1, *[0] * len(more)]])


def run(out, case, *strategies, days=1, settings=(), **more):
    given = {"start": "2019-01-01", "days": days, "workers": 1}
    settings = {"dlr.lines": []} | dict(settings)
    return cs.run(case=case, strategies=strategies, settings=settings, out=out, **given, **more)


def test_it_runs_as_if_the_case_had_it_and_others_meet_the_same_world_without_it(tmp_path):
    how = {"preset": "realistic", "settings": REALISTIC | {"dlr.lines": ["a", "twin"]}}
    added = run(tmp_path / "added", case(), "aar", cs.Strategy("dlr+", events=[TWIN]), **how)
    twin = attrs.evolve(A, id="twin", initial_lots_pct=0)
    stated = run(tmp_path / "stated", case(twin), "dlr", **how)
    for table in "costs", "flows", "lots":
        ours = getattr(added, table).query("strategy == 'dlr+'").reset_index(drop=True)
        theirs = getattr(stated, table)
        pd.testing.assert_frame_equal(*(t.select_dtypes("number") for t in (ours, theirs)))

    without, built = (added.flows.query(f"strategy == {n!r}") for n in ("aar", "dlr+"))
    assert not without.query("line == 'twin'")["flow_mw"].any()
    assert built.query("line == 'twin'")["flow_mw"].max() > 50
    assert without["rating_mw"].tolist() == built["rating_mw"].tolist()
    outages = {
        name: [each["data"] for each in added.records.log(name).events("LineOutage")]
        for name in ("aar", "dlr+")
    }
    assert outages["aar"] == [each for each in outages["dlr+"] if each["line"] != "twin"]
    assert 0 < len(outages["aar"]) < len(outages["dlr+"])


def test_it_comes_into_service_on_its_date_and_a_fork_may_move_that(tmp_path):
    def flow_mw(done):
        return done.flows.query("line == 'twin'")["flow_mw"].tolist()

    later = attrs.evolve(TWIN, at="2019-01-02T12:00")
    first = run(tmp_path / "run", case(), "slr", days=2, settings={"events": [later]})
    assert flow_mw(first) == pytest.approx([0] * 36 + [100] * 12)
    given = {"at": "2019-01-02", "case": case(), "workers": 1}
    sooner = attrs.evolve(TWIN, at="2019-01-02T06:00", planned=False)
    fork = cs.fork(first.path, out=tmp_path / "fork", events=[sooner], **given)
    assert flow_mw(fork)[:30] == [0] * 30 and min(flow_mw(fork)[30:]) > 50
    with pytest.raises(cs.InputError, match="must add the same lines"):
        cs.fork(first.path, out=tmp_path / "no", events=[attrs.evolve(later, line="x")], **given)


def test_it_has_the_finer_and_the_hourly_series_of_the_line_that_it_is_like():
    fine = {"wind_speed_m_s": FineSeries(30, np.array([0]), WIND_M_S[:, :1].repeat(2, axis=0))}
    hourly = {"line_limit_share": HourlyValues(np.array([1]), np.full((48, 1), 0.5))}
    events = TWIN, cs.AddLine(at="2019-01-01", line="other", like="b", static_rating_mw=500)
    built = built_case(attrs.evolve(case(), fine=fine, hourly=hourly), Scenario(events=events))
    assert built.grid.ids("line") == ["a", "b", "other", "twin"]
    assert built.grid.static_rating_mw.tolist() == [100, 80, 500, 100]
    assert built.at("line_limit_share", [built.start]).tolist() == [[1, 0.5, 0.5, 1]]
    assert built.fine["wind_speed_m_s"].columns.tolist() == [0, 3]
    assert (built.actual.wind_speed_m_s == WIND_M_S[:, [0, 1, 1, 0]]).all()


def test_a_sweeps_member_is_renamed_by_another_strategys_line():
    alone = Scenario(strategies=("aar",))
    beside = attrs.evolve(alone, strategy={"built": cs.Strategy("built", events=[TWIN])})
    assert member_name(alone, "case") != member_name(beside, "case")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ([{"line": "b"}], "already one of that name"),
        ([{"like": "z"}], "add_line 'twin': unknown line 'z'"),
        ([{"from_bus": "0"}], "give both from_bus and to_bus"),
        ([{"from_bus": "0", "to_bus": "9"}], "unknown bus '9'"),
        ([{"static_rating_mw": -1}], "static_rating_mw: must be above 0"),
        ([{"conductor": "Dodo"}], "unknown conductor 'Dodo'"),
        ([{}, {"like": "b"}], "two different lines are named 'twin'"),
    ],
)
def test_a_bad_line_is_refused(tmp_path, changes, message):
    with pytest.raises(cs.InputError, match=message):
        events = [attrs.evolve(TWIN, **each) for each in changes]
        run(tmp_path / "run", case(), "slr", settings={"events": events})
