"""Real time in minutes, through the public interface."""

import attrs
import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim.conductor.catalogue import CATALOGUE
from chauc_sim.conductor.heat_balance import Weather, ampacity_a
from chauc_sim.grid.assets import Line, Unit
from tests.builders import case_of, two_buses

REALISTIC = {"preset": "realistic", "world.line_outages": False}
STILL = {
    "world.variation": 0,
    "world.local_wind": False,
    "world.errors_grow": False,
    "real_time.sensors": "present",
    "real_time.margin": 1,
    "real_time.expected_wear": False,
    "conductor.inertia": False,
}
BASE = Unit("base", "1", 0, 100, linear_usd_per_mwh=10)
QUICK = Unit(
    "quick", "1", 10, 50, linear_usd_per_mwh=50, startup_usd=300, initial_mw=0, start_minutes=5
)
COSTS = ["day_ahead_usd", "reserve_usd", "load_shed_usd", "depreciation_usd", "total_usd"]


@pytest.fixture(scope="module")
def quick_corridor(corridor):
    *others, peak = corridor.grid.units
    units = *others, attrs.evolve(peak, start_minutes=5)
    return attrs.evolve(corridor, grid=attrs.evolve(corridor.grid, units=units))


@pytest.fixture
def day(simulate):
    def run(units, load_mw, *events, minutes=15, **settings):
        case = case_of(two_buses(*units), load_mw)
        settings |= {"forecaster": "perfect", "dlr.lines": [], "real_time.step_minutes": minutes}
        settings |= {"real_time.true_cost": True, "real_time.starts": len(units) > 1}
        return simulate(
            "slr", case=case, start="2019-01-01", days=1, events=events, settings=settings
        )

    return run


def surge(at, until, factor):
    return cs.LoadChange(
        at=f"2019-01-01T{at}", until=f"2019-01-01T{until}", factor=factor, planned=False
    )


def output_mw(run, unit):
    rows = run.dispatch.query("unit == @unit")
    return pd.Series(rows["output_mw"].round(6).tolist(), rows["time"].dt.strftime("%H:%M"))


@pytest.mark.parametrize("preset", ["default", "paper"])
def test_in_a_world_that_holds_still_every_sum_is_the_same_at_every_step_length(simulate, preset):
    def totals(minutes):
        settings = {"preset": preset, "dlr.margin": 1, "real_time.step_minutes": minutes}
        return simulate(days=1, settings=settings).totals.loc["dlr"].to_dict()

    hourly = totals(60)
    assert hourly["reserve_usd"] > 0
    assert (hourly["depreciation_usd"] > 0) == (preset == "paper")
    for minutes in (5, 10, 30) if preset == "paper" else (15,):
        assert totals(minutes) == pytest.approx(hourly, rel=1e-6, abs=1e-3)


def test_with_no_variation_and_perfect_sensors_an_hours_step_is_the_hourly_model(
    simulate, quick_corridor
):
    hourly = {
        "security": {"contingencies": "all", "shed_above_emergency": True},
        "real_time": {"true_cost": True, "starts": True},
        "market.recommit_hours": [6, 14],
        "error_scenarios": {"fit_lead": True, "cover_load": True},
        "dlr.other_lines": "ambient",
        "world.load_error": 0.025,
    }
    still = REALISTIC | STILL | {"real_time.step_minutes": 60, "conductor.inertia": True}
    a, b = (simulate(case=quick_corridor, days=1, settings=s).totals for s in (hourly, still))
    assert a[COSTS].to_numpy() == pytest.approx(b[COSTS].to_numpy(), abs=1e-3)


@pytest.mark.parametrize("minutes", [5, 10, 15, 30])
@pytest.mark.thorough_after(1)
def test_ramps_minimum_times_and_events_keep_their_length(day, minutes):
    slow = attrs.evolve(BASE, ramp_up_mw_per_h=12)
    run = day([slow], [50] * 24, surge("05:30", "08:00", 1.6), minutes=minutes)
    assert output_mw(run, "base")["05:30"] == pytest.approx(50 + 12 * minutes / 60)
    assert output_mw(run, "base")["06:30"] == pytest.approx(62 + 12 * minutes / 60)

    units = [BASE, attrs.evolve(QUICK, min_up_h=1.5)]
    run = day(units, [100] * 24, surge("05:30", "06:00", 1.2), minutes=minutes)
    on = output_mw(run, "quick")[lambda mw: mw > 0]
    assert (on.index[0], len(on) * minutes) == ("05:30", 90)
    totals = run.totals.loc["slr"]
    assert totals["reserve_usd"] == pytest.approx(300 + 0.5 * 20 * 50 + 10 * (50 - 10))
    assert totals["real_time_starts"] == 1


def test_a_unit_that_needs_longer_than_a_step_is_ordered_and_comes_later(day):
    units = [BASE, attrs.evolve(QUICK, start_minutes=45)]
    run = day(units, [100] * 24, surge("05:00", "07:00", 1.2))
    assert output_mw(run, "quick")["05:00":"05:45"].tolist() == [0, 0, 20, 20]
    assert run.totals[["load_shed_mwh", "real_time_starts"]].iloc[0].tolist() == pytest.approx(
        [10, 1]
    )


def test_a_schedule_leaves_out_a_unit_for_every_hour_that_its_outage_touches(day):
    out = cs.UnitOutage(at="2019-01-01T05:45", until="2019-01-01T06:15", unit="base")
    run = day([BASE, attrs.evolve(QUICK, max_mw=100)], [50] * 24, out)
    assert run.commitments.query("unit == 'base'")["on"].tolist()[4:8] == [1, 0, 0, 1]
    assert run.totals["load_shed_mwh"].item() == 0


def test_an_event_between_steps_is_refused(day):
    with pytest.raises(cs.InputError, match="05:20 is not the beginning of a step"):
        day([BASE], [50] * 24, surge("05:20", "06:00", 2))


def test_weather_after_a_moment_changes_no_dispatch_before_it(simulate, quick_corridor):
    """Not even that of the step in which it turns. The forecaster here sees only the past too."""
    calm = quick_corridor.actual.map(np.array)
    calm.wind_speed_m_s[4 * 24 + 9 :] *= 0.2
    calm.air_temperature_c[4 * 24 + 9 :] += 15
    calm.load_mw[4 * 24 + 10 :] *= 1.3  # which the dispatcher would prepare for, if it knew
    calm.renewable_mw[4 * 24 + 10 :] *= 0.2

    def as_yesterday(request):
        hours = (np.arange(request.steps) + request.start.hour - request.issued.hour) % 24
        day = request.past[-24:] if len(request.past) >= 24 else quick_corridor.actual[:24]
        return cs.Prediction(**day[hours].arrays())

    settings = REALISTIC | {"forecaster": as_yesterday, "security.contingencies": "none"}
    settings |= {"real_time.step_minutes": 30, "market.recommit_hours": [6]}
    one, other = (
        simulate("dlr", "cha", case=case, days=1, settings=settings | {"dlr.margin": 1}).flows
        for case in (quick_corridor, attrs.evolve(quick_corridor, actual=calm))
    )
    columns, before = ["flow_mw", "limit_mw"], one["time"] <= "2019-01-05T09:00"
    assert one[before][columns].equals(other[before][columns])
    then = one["time"] == "2019-01-05T09:30"
    assert (one["limit_mw"] > other["limit_mw"])[then].all()


@pytest.fixture(scope="module")
def gusty(quick_corridor, tmp_path_factory):
    settings = REALISTIC | {"security.contingencies": "none", "real_time.margin": 1}
    settings["world.local_wind"] = False  # the forecast is then good, and the gusts do the harm
    return cs.run(
        case=quick_corridor,
        start="2019-01-08",
        days=2,
        strategies=["dlr", "cha"],
        settings=settings | {"dlr": {"lines": ["a"], "margin": 1}, "error_scenarios.count": 4},
        out=tmp_path_factory.mktemp("runs") / "gusty",
        workers=1,
    )


def test_a_line_held_to_its_last_rating_wears_and_the_price_of_that_holds_cha_back(gusty):
    a = gusty.flows.query("strategy == 'dlr' and line == 'a'")
    assert a["limit_mw"].to_numpy()[1:] == pytest.approx(a["rating_mw"].to_numpy()[:-1])
    totals = gusty.totals
    assert totals["depreciation_usd"]["dlr"] > 5 * totals["depreciation_usd"]["cha"] > 0
    assert "synthetic variation" in gusty.summary["inside_hour"]


@pytest.mark.usefixtures("unpainted")
def test_reprice_explain_and_the_report_follow_the_path_of_temperature(gusty):
    again = gusty.reprice().groupby("strategy", observed=True).sum(numeric_only=True)
    assert again["depreciation_usd"].tolist() == pytest.approx(
        gusty.totals["depreciation_usd"].tolist()
    )
    assert again["eto_hours"].tolist() == pytest.approx(gusty.totals["eto_line_hours"].tolist())
    hottest = gusty.temperatures.loc[gusty.temperatures["temperature_c"].idxmax()]
    said = gusty.explain("a", hottest["time"], hottest["strategy"])
    assert f"{hottest['temperature_c']:.1f} C" in said
    assert "the weather turned after it was last measured" in said
    assert "Inside it the wind went" in said
    assert "synthetic variation" in cs.report(gusty).read_text()
    assert gusty.forecasts["time"].nunique() == 48
    assert gusty.prices["day_ahead_price_usd_per_mwh"].notna().all()


def test_cha_learns_the_spread_from_what_it_sees(simulate, quick_corridor):
    class Steady(cs.WeatherProvider):
        """Calmer than the generator, which made the days before the run."""

        any_step = True

        def observe(self, time):
            return attrs.evolve(super().observe(time), wind_speed_m_s=np.full(3, 5.0))

    settings = REALISTIC | {"market.recommit_hours": [], "world.variation": 2}
    run = simulate("cha", case=quick_corridor, settings=settings, agents={"weather": Steady})
    first, later = (
        data["rating_spread"] for data in run.events.query("type == 'Forecast'")["data"]
    )
    assert first[7][2] < 0.9
    assert later[7][2] > first[7][2]
    assert later[7][5] == 1


def one_line(**line):
    """Cheap power reaches the load only through line a, and the alternative is to shed it."""
    lines = (Line("a", "0", "1", 0.1, 100, length_km=0.01, **line),)
    return two_buses(Unit("g", "0", 0, 900, linear_usd_per_mwh=10), lines=lines)


@pytest.mark.parametrize(
    "settings", [{}, {"real_time.expected_wear": True, "conductor.inertia": True}]
)
def test_no_price_buys_a_lines_maximum_temperature(simulate, settings):
    def hottest_c(**line):
        case = case_of(one_line(**line), [300] * 120, air_c=40, wind_m_s=0.5)
        given = {"case": case, "days": 1}
        run = simulate("cha", settings=settings | {"forecaster": "perfect"}, **given)
        return run.temperatures["temperature_c"].max()

    assert hottest_c() > 200  # on so short a line, wear is cheaper than lost load
    assert hottest_c(max_temperature_c=120) == pytest.approx(120, abs=0.5)


def test_a_line_rates_by_its_own_temperature_and_the_cases_static_weather(simulate):
    grid = one_line(normal_temperature_c=75, emergency_temperature_c=100)
    grid = attrs.evolve(grid, static_air_temperature_c=25, static_wind_m_s=0.61)
    case = case_of(grid, [300] * 24, air_c=25, wind_m_s=0.61)
    run = simulate(case=case, start="2019-01-01", days=1, settings={"forecaster": "perfect"})
    assert run.flows["flow_mw"].tolist() == pytest.approx([100] * 24)
    assert run.temperatures["temperature_c"].tolist() == pytest.approx([75] * 24)
    emergency_mw = run.table("dispatch_line")["emergency_limit_mw"][0]
    finch, weather = CATALOGUE["Finch"], Weather(25, 0.61, 90, 1033)
    assert emergency_mw == pytest.approx(
        100 * ampacity_a(finch, weather, 100) / ampacity_a(finch, weather, 75)
    )


def test_reconductoring_with_acss_carries_more_and_wears_nothing(simulate):
    case = case_of(one_line(), [300] * 24, air_c=40, wind_m_s=0.5)
    acss = cs.Reconductor(at="2019-01-01T12:00", line="a", conductor="Finch/ACSS")
    given = {"case": case, "start": "2019-01-01", "days": 1, "events": [acss]}
    run = simulate("slr", "cha", settings={"forecaster": "perfect"}, **given)
    late = run.temperatures["time"].dt.hour >= 12
    assert run.temperatures["temperature_c"][late].tolist() == pytest.approx([200] * 24)
    assert run.flows["flow_mw"][late].min() > 165
    assert run.lots["lots_pct"][late].max() == 0
    assert run.totals["eto_line_hours"]["slr"] == 0


def test_agents_written_for_hours_get_a_clear_message(simulate):
    class Hourly(cs.ConductorAssets):
        pass

    def listener(context):
        context.subscribe(cs.StepBegan, lambda _: hours.append(context.step_h))

    hours, settings = [], {"real_time.step_minutes": 30}
    with pytest.raises(
        cs.InputError, match=r"agents\.conductors: .* steps of 30 minutes.* any_step"
    ):
        simulate(days=1, settings=settings, agents={"conductors": Hourly})
    with pytest.warns(UserWarning, match=r"agents\.mine: .* steps of 30 minutes"):
        simulate(days=1, settings=settings, agents={"mine": listener})
    assert sum(hours) == 24


def test_a_forecasters_past_stays_hourly(simulate, corridor):
    class Checking:
        def forecast(self, request):
            pasts.append(np.array(request.past.wind_speed_m_s))
            return cs.Prediction()

    pasts = []
    simulate(forecaster=Checking, settings={"real_time.step_minutes": 10, "world.variation": 1})
    longest = max(pasts, key=len)
    assert longest == pytest.approx(corridor.actual.wind_speed_m_s[: 4 * 24 + 18])


@pytest.mark.thorough
def test_on_real_mast_wind_a_margin_spares_the_conductor(data, example):
    """The example, on two days: limits from the hour's mean wind do the most harm."""
    table = example("mast.py", data / "masts/m5_10min.csv.gz", 2)
    flow, _, _, lots = np.array([row.split()[-4:] for row in table.splitlines()[1:]], float).T
    assert min(lots[:2]) > lots[2] > lots[3]
    assert flow[1] > flow[2] > flow[3] > flow[4] > 1
