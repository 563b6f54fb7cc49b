"""Shedding before a line is destroyed, why load was shed, and what every strategy is scored by."""

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim import tables
from chauc_sim.agents import dispatcher as agent
from chauc_sim.grid.assets import Bus, Line, Unit
from chauc_sim.optimize.checker import check_dispatch
from chauc_sim.support.errors import CheckError
from tests.builders import case_of, triangle, two_buses
from tests.study.test_realistic import BY_HAND, CHEAP

STATIC = {"air_c": 40, "wind_m_s": 0.5}
pytestmark = pytest.mark.filterwarnings("ignore:real_time.starts")


@pytest.fixture
def day(simulate):
    def run(grid, load_mw, *events, strategies=("slr",), weather=STATIC, **settings):
        case = case_of(grid, [load_mw] * 24, **weather)
        given = {"case": case, "start": "2019-01-01", "days": 1, "events": events}
        return simulate(*strategies, settings=BY_HAND | settings, **given)

    return run


def surge(factor):
    hour = {"at": "2019-01-01T10:00", "until": "2019-01-01T11:00"}
    return cs.LoadChange(**hour, factor=factor, planned=False)


def at_ten(frame):
    return frame[frame["time"].dt.hour == 10]


@pytest.mark.parametrize("method", ["decomposition", "extensive"])
def test_by_hand_prices_decide_up_to_the_emergency_rating_and_no_further(day, method):
    """Line a takes 2/3 of the load, so overload costs 3,333 $ a MWh served and shedding 3,500."""
    grid = triangle(CHEAP, emergency_rating_mw=120)
    settings = {"solver.method": method, "security.contingencies": "none"}
    run = day(grid, 120, surge(2), **settings)
    assert at_ten(run.flows)["flow_mw"].iloc[0] == pytest.approx(120)
    assert run.totals["load_shed_mwh"].item() == pytest.approx(240 - 180)


def test_no_strategy_passes_its_emergency_rating_and_the_checker_would_tell(day, monkeypatch):
    grid = triangle(CHEAP, length_km=0.01)  # so short that its wear is cheap
    settings = {"dlr.lines": ["a"], "security.contingencies": "none", "forecaster": "perfect"}
    own = cs.Strategy("bold", like="cha", ratings=lambda known: known.dynamic)
    lines = day(grid, 120, surge(3), strategies=["aar", "dlr", "cha", own], **settings)
    a = at_ten(lines.table("dispatch_line")).query("line == 'a'")
    assert a["flow_mw"].tolist() == pytest.approx(a["emergency_limit_mw"].tolist())

    answers, usual = [], agent.dispatch_ahead

    def noted(step, setpoint, *more):
        answers.append((step, setpoint, (found := usual(step, setpoint, *more))))
        return found

    monkeypatch.setattr(agent, "dispatch_ahead", noted)
    run = day(grid, 120, surge(3), **settings | {"security.shed_above_emergency": False})
    assert run.totals["load_shed_mwh"].item() == 0
    step, setpoint, found = answers[10]
    with pytest.raises(CheckError, match=r"line 'a' is above .* shedding at bus '2' would relieve"):
        check_dispatch(attrs.evolve(step, clearance_mw=np.full(3, 20.0)), setpoint, found.now)


def test_by_hand_true_excess_is_the_same_whatever_the_strategy_believed(day):
    """All send 140 MW in still air. Line a takes 2/3 of it, and all of it after a loss."""
    believers = [
        cs.Strategy("bold", like="slr", ratings=lambda known: 10 * known.static),
        cs.Strategy("lax", like="slr", settings={"security.emergency_temperature_c": 250}),
        cs.Strategy("blind", like="slr", settings={"security.contingencies": ["a"]}),
    ]
    calm, free = {"air_c": 40, "wind_m_s": 0.0}, {"security.contingencies": "none"}
    run = day(triangle(CHEAP), 140, strategies=["slr", *believers], weather=calm, **free)
    sensed = day(triangle(CHEAP), 1, strategies=["dlr"], weather=calm, **{"dlr.lines": ["a"]})
    normal_mw, emergency_mw = sensed.table("dispatch_line").iloc[0][
        ["limit_mw", "emergency_limit_mw"]
    ]
    assert normal_mw < 140 * 2 / 3 < 100
    totals = run.totals
    assert totals["true_overload_mwh"].tolist() == pytest.approx([24 * (280 / 3 - normal_mw)] * 4)
    assert totals["true_insecure_mwh"].tolist() == pytest.approx([24 * (140 - emergency_mw)] * 4)
    assert totals["overload_mwh"].max() == 0
    assert (totals["insecure_mwh"] > 0).tolist() == [True, False, False, False]


def test_dumped_energy_is_counted(day):
    run = day(two_buses(attrs.evolve(CHEAP, min_mw=100, must_run=True)), 120, surge(0.5))
    assert run.totals["dumped_mwh"].item() == pytest.approx(40)


@pytest.mark.parametrize("planned", [False, True])
@pytest.mark.parametrize("method", ["decomposition", "extensive"])
@pytest.mark.thorough_after(2)
def test_a_bus_that_is_cut_off_has_the_price_of_lost_load_or_none(day, planned, method):
    ring = triangle(CHEAP)
    spurs = Line("idle", "1", "3", 0.1, 500), Line("spur", "2", "4", 0.1, 500)
    more = Bus("3", 31, -100), Bus("4", 31.2, -100)
    grid = attrs.evolve(ring, buses=(*ring.buses, *more), lines=(*ring.lines, *spurs))
    hour = {"at": "2019-01-01T10:00", "until": "2019-01-01T11:00", "planned": planned}
    trips = (cs.LineOutage(line=line.id, **hour) for line in spurs)
    run = day(grid, 60, *trips, **{"solver.method": method})
    prices = at_ten(run.prices)
    for column in ["price_usd_per_mwh", *["day_ahead_price_usd_per_mwh"] * planned]:
        assert prices[column].tolist()[3:] == pytest.approx([np.nan, 3500], nan_ok=True)
        assert not (prices[column].abs() > 3500).any()


SLOW = Unit("slow", "2", 10, 100, linear_usd_per_mwh=40, startup_usd=1e3, initial_mw=0)
TRIP = cs.LineOutage(at="2019-01-01T10:00", until="2019-01-01T11:00", line="b", planned=False)


@pytest.mark.parametrize(
    ("units", "load_mw", "event", "cause", "words"),
    [
        ([], 140, TRIP, "outage", "Out of service: line b."),
        ([], 140, surge(2), "limit", "a limit that no commitment could meet"),
        ([SLOW], 140, surge(1.5), "forecast error", "load was +70 MW"),
        ([attrs.evolve(SLOW, startup_usd=1e8)], 200, None, "schedule", "planned to shed"),
    ],
)
def test_each_step_that_sheds_has_its_cause(day, units, load_mw, event, cause, words):
    settings = {"security.contingencies": "none", "world.outages_after_dispatch": False}
    grid = triangle(CHEAP, *units, emergency_rating_mw=110)
    run = day(grid, load_mw, *filter(None, [event]), **settings)
    assert at_ten(tables.shedding(run))[["bus", "cause"]].to_numpy().tolist() == [["2", cause]]
    assert words in run.explain(at="2019-01-01T10:20")
    assert words in run.explain("a", "2019-01-01T10:20")
    assert ("No load was shed" in run.explain(at="2019-01-01T03:00")) == bool(event)


def test_an_audit_changes_no_result_and_falls_on_the_same_days_for_all(simulate):
    every_other = {"solver.audit_every_days": 2}
    plain, audited = (simulate("slr", "cha", settings=each) for each in ({}, every_other))
    assert plain.totals.equals(audited.totals)
    assert plain.costs["solver_loss_usd"].isna().all()
    assert audited.costs["solver_loss_usd"].notna().tolist() == [True, False] * 2
