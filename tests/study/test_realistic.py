"""The `realistic` preset through the public interface."""

from datetime import date

import attrs
import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Bus, Line, Unit
from chauc_sim.scenario.forced_outages import forced_outages
from tests.builders import case_of, triangle

CHEAP = Unit("cheap", "0", 0, 500, linear_usd_per_mwh=10)
DEAR = Unit("dear", "2", 0, 50, linear_usd_per_mwh=40)
PEAKER = Unit(
    "peaker",
    "2",
    20,
    100,
    linear_usd_per_mwh=80,
    startup_usd=500,
    min_up_h=2,
    initial_mw=0,
    start_minutes=10,
)
BY_HAND = {
    "preset": "realistic",
    "forecaster": "perfect",
    "world.line_outages": False,
    "real_time.step_minutes": 60,
    "conductor.inertia": False,
    "market.recommit_hours": [],
    "dlr.lines": [],
}


@pytest.fixture(params=["decomposition", "extensive"])
def three_buses(simulate, request):
    """150 MW of load at bus 2, in the static weather.

    Line a takes 2/3 of what bus 0 sends, so its 100 MW would let all 150 through. After the loss
    of b or c it takes everything, so its emergency rating lets through 120.
    """

    def run(*events, **settings):
        grid = triangle(CHEAP, DEAR, PEAKER, emergency_rating_mw=120)
        case = case_of(grid, [150] * 24, air_c=40, wind_m_s=0.5)
        settings = BY_HAND | {"solver.method": request.param} | settings
        return simulate(
            "slr", case=case, start="2019-01-01", days=1, events=events, settings=settings
        )

    return run


def at(frame, hour):
    return frame[frame["time"].dt.hour == hour]


def test_by_hand_a_post_contingency_limit_binds(three_buses):
    run = three_buses(**{"security.contingencies": ["b"]})
    assert at(run.dispatch, 3)["output_mw"].tolist() == pytest.approx([120, 30, 0])
    assert at(run.flows, 3)["flow_mw"].tolist() == pytest.approx([80, 40, 40])
    assert run.totals["total_usd"].item() == pytest.approx(24 * (120 * 10 + 30 * 40))
    assert at(run.prices, 3)["day_ahead_price_usd_per_mwh"].tolist() == pytest.approx([10, 40, 40])
    limits = at(run.binding_limits, 3)
    assert limits[["market", "line", "contingency"]].to_numpy().tolist() == [
        ["day_ahead", "a", "b"],
        ["real_time", "a", "b"],
    ]
    assert limits["shadow_price_usd_per_mwh"].tolist() == pytest.approx([30, 30], abs=0.01)
    said = "emergency rating for the loss of line b was binding, at a shadow price of 30.00"
    assert said in run.explain("a", "2019-01-01T03:00")


def test_by_hand_a_real_time_start(three_buses):
    """195 MW for one hour leaves 25 MW to the peaker, which must then run a second hour."""
    surge = cs.LoadChange(
        at="2019-01-01T10:00", until="2019-01-01T11:00", factor=1.3, planned=False
    )
    run = three_buses(surge)
    outputs_mw = [at(run.dispatch, hour)["output_mw"].round(6).tolist() for hour in (10, 11, 12)]
    assert outputs_mw == [[120, 50, 25], [120, 10, 20], [120, 30, 0]]
    totals = run.totals.loc["slr"]
    assert totals["reserve_usd"] == pytest.approx(500 + 45 * 80)
    assert totals[["real_time_starts", "load_shed_mwh", "insecure_mwh"]].tolist() == [1, 0, 0]


def test_by_hand_an_outage_overloads_a_line_until_the_next_dispatch(three_buses):
    trip = cs.LineOutage(at="2019-01-01T10:00", until="2019-01-01T13:00", line="b", planned=False)
    run = three_buses(trip)
    flow_mw = run.flows.query("line == 'a'")["flow_mw"].tolist()
    assert flow_mw[9:14] == pytest.approx([80, 120, 100, 100, 80])
    assert run.totals["overload_mwh"].item() == pytest.approx(20)
    assert run.totals["eto_line_hours"].item() == 1
    assert "with line b lost" in run.explain("a", "2019-01-01T10:00")


def test_without_security_the_insecure_flow_is_still_counted(three_buses):
    run = three_buses(preset="default")
    assert run.totals["insecure_mwh"].item() == pytest.approx(24 * 30)
    assert "loss of line b, which would put 150.0 MW" in run.explain("a", "2019-01-01T03:00")


def test_overload_is_counted_where_real_time_has_no_limits(simulate):
    case = case_of(triangle(CHEAP), [120] * 24)
    surge = cs.LoadChange(
        at="2019-01-01T10:00", until="2019-01-01T12:00", factor=1.5, planned=False
    )
    settings = {"preset": "paper", "forecaster": "perfect"}
    run = simulate("slr", case=case, start="2019-01-01", days=1, events=[surge], settings=settings)
    assert run.totals["overload_mwh"].item() == pytest.approx(2 * 20)


@pytest.mark.usefixtures("unpainted")
def test_an_outage_that_splits_the_grid_is_listed_and_balanced_at_once(simulate):
    ring = triangle(CHEAP, DEAR, PEAKER)
    grid = attrs.evolve(
        ring,
        buses=(*ring.buses, Bus("3", 31, -100)),
        lines=(*ring.lines, Line("spur", "2", "3", 0.1, 500)),
    )
    trip = cs.LineOutage(
        at="2019-01-01T10:00", until="2019-01-01T11:00", line="spur", planned=False
    )
    given = {"case": case_of(grid, [60] * 24), "start": "2019-01-01", "days": 1, "events": [trip]}
    run = simulate("slr", settings=BY_HAND, **given)
    assert run.summary["splitting_outages"] == ["spur"]
    assert "split the grid: lines spur" in cs.report(run).read_text()
    assert run.totals["load_shed_mwh"].item() == pytest.approx(60)


def test_screening_finds_a_line_that_binds_only_after_a_loss(simulate):
    case = case_of(triangle(CHEAP, DEAR, PEAKER), [140] * 24, air_c=40, wind_m_s=0.5)
    given = {"case": case, "start": "2019-01-01", "days": 1}
    chosen = [
        simulate(settings=BY_HAND | {"dlr.lines": None, "security.contingencies": which}, **given)
        for which in ("none", "all")
    ]
    assert [run.settings["dlr"]["lines"] for run in chosen] == [[], ["a"]]


def test_lines_without_sensors_get_the_ambient_rating(simulate):
    settings = {"dlr.other_lines": "ambient", "forecaster": "perfect"}
    blind = cs.SensorLoss(at="2019-01-05T12:00", line="a")
    run = simulate("slr", "aar", "dlr", days=1, settings=settings, events=[blind])
    limit_mw = run.flows.pivot(index="time", columns=["strategy", "line"], values="limit_mw")
    assert (limit_mw["aar"] > 1.1 * limit_mw["slr"]).all(axis=None)  # the air is at 25 C
    same = limit_mw["dlr"] == limit_mw["aar"]
    assert same[["b", "c"]].all(axis=None)
    assert same["a"].tolist() == [False] * 12 + [True] * 12


def test_random_outages_keep_each_lines_rate_and_duration():
    lines = (
        Line("stated", "0", "1", 0.1, 100, outages_per_year=12, outage_duration_h=40),
        Line("long", "0", "1", 0.1, 100, length_km=1609.344, voltage_kv=230),
        Line("never", "0", "1", 0.1, 100, outages_per_year=0),
    )
    grid = attrs.evolve(triangle(CHEAP), lines=lines)
    outages = forced_outages(grid, 0, date(2000, 1, 1), 365 * 40)
    hours = pd.Series(
        [(o.until - o.at).total_seconds() / 3600 for o in outages], [o.line for o in outages]
    ).groupby(level=0)
    assert dict(hours.size() / 40) == pytest.approx({"stated": 12, "long": 3.69}, rel=0.2)
    assert dict(hours.mean()) == pytest.approx({"stated": 40, "long": 10}, rel=0.2)
    later = forced_outages(grid, 0, date(2001, 1, 1), 365)
    assert later == [outage for outage in outages if outage.at.year == 2001]


@pytest.fixture(scope="module")
def stormy(corridor, tmp_path_factory):
    """The whole preset, with a line that is often out."""
    a, b, c = corridor.grid.lines
    units = (*corridor.grid.units[:2], attrs.evolve(corridor.grid.units[2], start_minutes=10))
    lines = a, attrs.evolve(b, outages_per_year=400, outage_duration_h=3), c
    case = attrs.evolve(corridor, grid=attrs.evolve(corridor.grid, lines=lines, units=units))
    settings = {"preset": "realistic", "dlr.lines": ["a"], "error_scenarios.count": 5}
    return cs.run(
        case=case,
        start="2019-01-05",
        days=2,
        strategies=["aar", "qrf", "cha"],
        settings=settings | {"qrf.trees": 5, "real_time.step_minutes": 60},
        out=tmp_path_factory.mktemp("runs") / "stormy",
        workers=1,
    )


def test_every_strategy_meets_the_same_outages(stormy):
    outages = stormy.events.query("type == 'LineOutage'")
    aar, qrf, cha = (list(own["data"]) for _, own in outages.groupby("strategy", observed=True))
    assert aar == qrf == cha != []
    assert all(row.time == pd.Timestamp(row.data["at"]) for row in outages.itertuples())


def test_a_recommitments_error_scenarios_begin_small(stormy):
    gates = stormy.events.query("strategy == 'cha' and type == 'Forecast'")
    assert [data["intraday"] for data in gates["data"]] == [False, True, True] * 2
    for table, column in (("plant", "renewable_error_mw"), ("bus", "load_error_mw")):
        errors = at(stormy.table(f"error_scenarios_{table}"), 14)
        size = errors.groupby("event")[column].apply(lambda mw: np.abs(mw).mean())
        day_ahead_mw, _, just_before_mw = size.iloc[:3]
        assert just_before_mw < 0.6 * day_ahead_mw


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"security.contingencies": "al"}, 'must be "none" or "all", or a list'),
        ({"security.contingencies": ["z"]}, "security.contingencies: unknown line 'z'"),
        ({"security.emergency_temperature_c": 80}, "must be at least 95"),
        ({"preset": "realistic", "security.insecure_usd_per_mwh": 4000}, "must be below"),
    ],
)
def test_a_bad_security_setting_is_refused(simulate, settings, message):
    with pytest.raises(cs.InputError, match=message):
        simulate(settings=settings)
