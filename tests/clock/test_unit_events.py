"""Deratings and changes of fuel price, and events that begin before the run."""

import attrs
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Unit
from tests.builders import case_of, two_buses

TEN, NOON = "2019-01-01T10:00", "2019-01-01T12:00"
COAL = Unit("coal", "1", 20, 100, "coal", linear_usd_per_mwh=20)
GAS = Unit("gas", "1", 0, 200, "gas", linear_usd_per_mwh=50, min_up_h=2)
WAYS = {
    "activation prices": {},
    "true cost": {"real_time": {"true_cost": True}},
}

# A surprise reaches the most code, so only that is in the default suite.
NOTICE = False, pytest.param(True, marks=pytest.mark.thorough)
THOROUGH_TRUE_COST = pytest.param("true cost", marks=pytest.mark.thorough)


@pytest.fixture
def day(simulate):
    """A load of 150 MW, which costs 4,500 $ an hour."""

    def run(*events, units=(COAL, GAS), way="activation prices", days=1):
        case = case_of(two_buses(*units), [150] * 72)
        settings = {"forecaster": "perfect", "dlr.lines": [], **WAYS[way]}
        return simulate(case=case, start="2019-01-01", days=days, events=events, settings=settings)

    return run


def output_mw(frame, unit):
    return frame[frame["unit"] == unit].set_index("time")["output_mw"]


@pytest.mark.parametrize("way", ["activation prices", THOROUGH_TRUE_COST])
@pytest.mark.parametrize("planned", NOTICE)
def test_a_derating_binds_real_time_and_if_planned_the_schedule(day, way, planned):
    event = cs.UnitDerating(unit="coal", factor=0.6, at=TEN, until=NOON, planned=planned)
    run = day(event, way=way)
    assert output_mw(run.commitments, "coal")[TEN] == pytest.approx(60 if planned else 100)
    assert output_mw(run.dispatch, "coal")[[TEN, NOON]].tolist() == pytest.approx([60, 100])
    # At activation prices the schedule's cost stands, and gas is called at three times its own.
    more_usd_per_mwh = 30 if planned or way == "true cost" else 150
    assert run.totals["total_usd"].item() == pytest.approx(24 * 4500 + 80 * more_usd_per_mwh)


@pytest.mark.thorough
@pytest.mark.parametrize("way", WAYS)
def test_a_slow_unit_ramps_back_from_a_surprise_derating(day, way):
    slow = attrs.evolve(COAL, ramp_up_mw_per_h=10, ramp_down_mw_per_h=10, initial_mw=100)
    event = cs.UnitDerating(unit="coal", factor=0.6, at=TEN, until=NOON, planned=False)
    found_mw = output_mw(day(event, units=(slow, GAS), way=way).dispatch, "coal")
    assert found_mw[9:17].tolist() == pytest.approx([100, 60, 60, 70, 80, 90, 100, 100])


@pytest.mark.thorough
def test_a_unit_derated_below_its_minimum_stops_and_what_is_shed_is_put_down_to_an_outage(day):
    small = attrs.evolve(GAS, max_mw=100)
    event = cs.UnitDerating(unit="coal", factor=0.1, at=TEN, until=NOON, planned=False)
    shed = cs.tables.shedding(run := day(event, units=(COAL, small)))
    assert "Derated: unit coal to 10%." in run.explain(at=TEN)
    assert shed[["shed_mw", "cause"]].to_numpy().tolist() == [[pytest.approx(50), "outage"]] * 2


@pytest.mark.parametrize("way", ["activation prices", THOROUGH_TRUE_COST])
@pytest.mark.parametrize("planned", NOTICE)
def test_dearer_fuel_is_paid_for_whether_or_not_it_was_foreseen(day, way, planned):
    run = day(cs.FuelPriceChange(fuel="gas", factor=1.5, at=NOON, planned=planned), way=way)
    more_usd = 12 * 50 * 25
    assert run.totals["total_usd"].item() == pytest.approx(24 * 4500 + more_usd)
    assert run.totals["day_ahead_usd"].item() == pytest.approx(24 * 4500 + planned * more_usd)


def test_a_planned_fuel_price_changes_the_merit_order(day):
    coal = attrs.evolve(COAL, min_mw=0)
    twice = (cs.FuelPriceChange(units=["coal"], factor=n, at=NOON) for n in (2, 1.5))
    run = day(*twice, units=(coal, GAS), way="true cost")
    assert output_mw(run.dispatch, "coal")[[TEN, NOON]].tolist() == pytest.approx([100, 0])
    assert run.totals["total_usd"].item() == pytest.approx(12 * 4500 + 12 * 150 * 50)


@pytest.mark.thorough
def test_a_fork_remembers_the_price_that_the_schedule_allowed_for(day, tmp_path):
    late = cs.FuelPriceChange(factor=3, at="2019-01-01T20:00", planned=False)
    whole = day(cs.FuelPriceChange(factor=2, at=NOON), late, days=2)
    case = case_of(two_buses(COAL, GAS), [150] * 72)
    again = cs.fork(whole.path, at="2019-01-02", case=case, out=tmp_path / "fork", workers=1)
    assert again.costs["total_usd"].iloc[1] == pytest.approx(6 * 24 * 4500)


@pytest.mark.parametrize("planned", NOTICE)
def test_an_event_that_began_before_the_run_is_known_and_in_force(day, planned):
    early = {"at": "2018-11-01", "planned": planned}
    run = day(
        cs.UnitOutage(unit="coal", until=NOON, **early),
        cs.LoadChange(factor=0.8, until="2019-06-01", **early),
    )
    for frame in (run.commitments, run.dispatch):
        assert output_mw(frame, "gas")[[TEN, NOON]].tolist() == pytest.approx([120, 20])


@pytest.mark.parametrize(
    ("event", "message"),
    [
        (cs.FuelPriceChange(at=NOON, factor=2, fuel="Gas"), "unknown fuel 'Gas'; did you mean"),
        (cs.FuelPriceChange(at=NOON, factor=2, units=["oil"]), "unknown unit 'oil'"),
        (cs.UnitOutage(at="2018-12-01", until="2019-01-01", unit="gas"), "over before it begins"),
        (cs.Recommit(at="2018-12-31"), "outside the run"),
    ],
)
def test_a_bad_event_is_refused(day, event, message):
    with pytest.raises(cs.InputError, match=message):
        day(event)


@pytest.mark.thorough
@pytest.mark.parametrize("strategy", ["dlr", "cha"])
def test_the_checker_passes_deratings_and_prices_that_change_inside_the_hour(tmp_path, strategy):
    events = [
        cs.UnitDerating(unit="G2", factor=0.5, at="2019-07-01T09:15", until="2019-07-01T11:45"),
        cs.UnitDerating(unit="G1", factor=0.5, at="2019-07-01T15:30", planned=False),
        cs.FuelPriceChange(fuel="coal", factor=2, at="2019-07-01T12:15", planned=False),
    ]
    given = {"preset": "realistic", "settings": {"solver.audit_every_days": 0}, "workers": 1}
    run = cs.run(days=1, strategies=[strategy], events=events, out=tmp_path / "run", **given)
    assert output_mw(run.dispatch, "G2")["2019-07-01 09:15":"2019-07-01 11:30"].max() <= 325.001
    assert output_mw(run.dispatch, "G1")["2019-07-01 15:30":].max() <= 225.001
