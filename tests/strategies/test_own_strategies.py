"""A user's strategy against the whole run that it should equal."""

import functools

import numpy as np
import pandas as pd
import pytest

import chauc_sim as cs
from chauc_sim import tables
from tests.records import same_record

BATTERY = cs.AddStorage(at="2019-01-01", storage="b", bus="2", power_mw=100, energy_mwh=400)
QUICK_REALISTIC = {"real_time.step_minutes": 30, "market.recommit_hours": [14]}
pytestmark = pytest.mark.filterwarnings("ignore:real_time.starts")


def calm(request, m_s=1.0):
    return cs.Prediction(wind_speed_m_s=np.full((request.steps, 3), m_s))


def switch_off(context):
    yield context.until("2019-01-05T09:00")
    context.publish(cs.DlrSwitch(at=context.now, line="a", on=False))


@pytest.mark.parametrize(
    ("preset", "names"), [("paper", ["slr", "aar", "dlr", "qrf", "cha"]), ("realistic", ["cha"])]
)
@pytest.mark.thorough_after(1)
def test_one_that_changes_nothing_gives_the_same_numbers(simulate, preset, names):
    twins = [cs.Strategy(f"My {name}", like=name) for name in names]
    settings = {"qrf.trees": 3} | (QUICK_REALISTIC if preset == "realistic" else {})
    run = simulate(*names, *twins, days=1, preset=preset, settings=settings)
    for name in names:
        same_record(run, f"My {name}", run, name)
    assert run.totals["total_usd"].nunique() == len(names)


@pytest.mark.parametrize(
    "own",
    [
        {"settings": {"real_time.margin": 0.8, "reserve": {"fixed_mw": 200}}},
        {"settings": {"dlr.count": 0}},  # so its lines are screened for it alone
        {"settings": {"forecaster.options.wind_speed_error": 0.9}},
        {"forecaster": calm},
        {"agents": [switch_off]},
        {"events": [cs.Reconductor(at="2019-01-05", line="a", conductor="Finch/ACSS")]},
    ],
)
@pytest.mark.thorough_after(3)
def test_what_it_has_alone_is_as_if_the_whole_run_had_it(simulate, own):
    screened = {"dlr.lines": None}
    both = simulate("dlr", cs.Strategy("mine", **own), days=1, settings=screened)
    whole = simulate(days=1, **own | {"settings": screened | own.get("settings", {})})
    same_record(both, "mine", whole, "dlr")
    assert both.totals["total_usd"].nunique() == 2


def test_its_battery_is_its_own_and_its_capital_stays_out_of_the_totals(simulate):
    battery = cs.Strategy("battery", like="aar", events=[BATTERY], capital_usd=9e7, life_years=15)
    run, without = simulate("aar", "dlr", battery), simulate("aar")
    same_record(run, "aar", without, "aar")
    assert set(run.storage["strategy"]) == {"battery"}
    assert run.storage["storage_mw"].abs().max() > 0
    assert "under battery" in run.explain("a", "2019-01-05T20:00", "battery")
    parts = ["day_ahead_usd", "reserve_usd", "load_shed_usd", "depreciation_usd"]
    total_usd = run.totals["total_usd"]
    assert run.totals[parts].sum(axis=1).tolist() == pytest.approx(total_usd.tolist())

    row = tables.savings(run).set_index("strategy").loc["battery"]
    assert (row["baseline"], row["capital_usd_per_year"]) == ("aar", 6e6)
    assert row["saving_usd"] == pytest.approx(total_usd["aar"] - total_usd["battery"])
    assert row["saving_usd_per_year"] == pytest.approx(row["saving_usd"] * 365 / 2)
    against = tables.savings(run, against=battery)
    assert against["strategy"].tolist() == ["aar", "dlr"]
    assert against["capital_usd_per_year"].tolist() == [-6e6, -6e6]


def test_savings_go_step_by_step_unless_a_baseline_is_named(simulate, hot_run):
    def pairs(table):
        return list(zip(table["baseline"], table["strategy"], strict=True))

    assert hot_run.baseline == "slr"
    assert pairs(tables.savings(hot_run)) == [("slr", "dlr"), ("dlr", "cha"), ("dlr", "qrf")]
    assert {a for a, _ in pairs(tables.savings(hot_run, against="cha"))} == {"cha"}
    named = simulate("slr", "aar", "dlr", days=1, baseline="dlr")
    assert pairs(tables.savings(named)) == [("dlr", "slr"), ("dlr", "aar")]
    with pytest.raises(cs.InputError, match="unknown strategy 'qrf'"):
        tables.savings(named, against="qrf")


def test_a_file_defines_what_python_does(simulate, tmp_path):
    (tmp_path / "rules.py").write_text("def share(known, of):\n    return of * known.dynamic\n")
    (file := tmp_path / "s.toml").write_text("""
        strategies = ["dlr", "more so"]
        [strategy.cautious]
        ratings = { use = "rules.py:share", options = { of = 0.7 } }
        settings = { reserve.fixed_mw = 50 }
        [strategy."more so"]
        like = "cautious"
        settings = { "reserve.value_at_risk" = 0.5 }
        events = [{ type = "line_derating", line = "b", factor = 0.3, at = 2019-01-05T06:00:00 }]
    """)
    cautious = cs.Strategy(
        "cautious", ratings=lambda known: 0.7 * known.dynamic, settings={"reserve.fixed_mw": 50}
    )
    derating = cs.LineDerating("b", 0.3, "2019-01-05T06:00")
    more = cs.Strategy("x", cautious, settings={"reserve.value_at_risk": 0.5}, events=[derating])
    same_record(simulate("more so", scenario=file, days=1), "more so", simulate(more, days=1), "x")
    with pytest.raises(cs.InputError, match=r"'cautious' is defined in .*s.toml too"):
        simulate(cautious, scenario=file)


def test_a_rule_sees_what_is_known_then_and_its_answer_is_the_limit(simulate, corridor):
    seen = []

    def rule(known):
        seen.append(known)
        return pd.Series({"c": 500.0, "a": 280.0 if known.day_ahead else 290.0, "b": 550.0})

    run = simulate(cs.Strategy("mine", ratings=rule), settings={"real_time.sensors": "last_step"})
    assert set(run.table("schedule_line").query("line == 'a'")["limit_mw"]) == {280}
    assert run.flows.groupby("line", observed=True)["limit_mw"].unique().map(list).to_dict() == {
        "a": [290],
        "b": [550],
        "c": [500],
    }
    noon, before = pd.Timestamp("2019-01-05T12:00"), "time.dt.day == 5 and time.dt.hour == 11"
    known = next(each for each in seen if not each.day_ahead and each.times[0] == noon)
    measured_mw = run.flows.query(before)["rating_mw"].to_numpy()
    assert known.dynamic.normal_mw[0].tolist() == pytest.approx([measured_mw[0], 600, 600])
    assert known.static.normal_mw[0].tolist() == pytest.approx([300, 600, 600])
    assert known.has_sensor.tolist() == [[True, False, False]]
    last_c = run.temperatures.query(before)["temperature_c"]
    assert known.temperature_c.tolist() == last_c.tolist()
    assert known.lots_pct.tolist() == run.lots.query(before)["lots_pct"].tolist()
    forecast_m_s = run.table("forecast_line")["wind_speed_m_s"][: 24 * 3]
    assert seen[0].weather.wind_speed_m_s.ravel().tolist() == forecast_m_s.tolist()


def test_a_rule_of_ones_own_can_be_a_built_in_one_and_a_policy_can_change_to_it(simulate):
    mine = cs.Strategy("mine", ratings=lambda known: known.ambient, uses_sensors=False)
    run = simulate("aar", mine, days=1)
    same_record(run, "mine", run, "aar")
    changes = [cs.PolicyChange(at="2019-01-05T12:00", strategy=to) for to in ("aar", mine)]
    ours, theirs = (simulate("slr", mine, days=1, events=[change]) for change in changes)
    pd.testing.assert_frame_equal(ours.flows, theirs.flows)
    limit_mw = ours.flows.query("strategy == 'slr' and line == 'a'")["limit_mw"]
    assert (limit_mw > 301).tolist() == [False] * 12 + [True] * 12


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        (lambda known: None, "must return the limits"),
        (lambda known: "high", "not str"),
        (lambda known: [1, 2], r"has shape \(2,\), but steps by lines is \(24, 3\)"),
        (lambda known: [1, np.nan, 3], "negative or NaN for line 'b' at 2019-01-05"),
        (lambda known: cs.Ratings([3, 3, 3], [3, 3, 2]), "is below normal_mw for line 'c'"),
        (lambda known: known.quantile, "only a strategy like qrf"),
        (lambda known: 1 / 0, r"test_own_strategies.py, line \d+: ZeroDivisionError"),
    ],
)
def test_a_rules_fault_names_the_strategy_and_the_cause(simulate, rule, message):
    with pytest.raises(cs.InputError, match=f"rating rule of strategy 'mine' .*{message}"):
        simulate(cs.Strategy("mine", ratings=rule))


@pytest.mark.parametrize(
    ("own", "message"),
    [
        ({"settings": {"seed": 1}}, "seed would change every random draw"),
        ({"settings": {"preset": "realistic"}}, "preset would change the outages"),
        ({"settings": {"world": {"variation": 1}}}, "world.variation would change the weather"),
        ({"settings": {"real_time.step_minutes": 15}}, "step_minutes would change"),
        ({"settings": {"conductor.initial_lots_spread": 0}}, "would change the draw"),
        ({"events": [cs.HeatWave(at="2019-01-05", rise_c=1)]}, "HeatWave would change the weather"),
        ({"settings": {"events": [cs.LoadChange(at="2019-01-05", factor=2)]}}, "LoadChange would"),
        ({"agents": [cs.WeatherProvider]}, "agents.weather would change the weather"),
        ({"settings": {"dlr.marjin": 1}}, "did you mean 'margin'"),
        ({"settings": {"margin": 1}}, "did you mean 'dlr.margin'"),
        ({"settings": {"dlr.lines": ["z"]}}, "unknown line 'z'"),
        ({"like": "dl"}, "did you mean 'dlr'"),
        ({"like": "mine"}, "a circle"),
        ({"like": "aar", "prices_wear": True}, "needs uses_sensors"),
        ({"capital_usd": 1e6}, "life_years: is required"),
        ({"events": [cs.LineOutage(at="2019-02-01", line="a")]}, r"events\[1\]: at: .* outside"),
        ({"ratings": lambda: 1}, "ratings: .*too many positional"),
        ({"forecaster": "gone.py:Mine"}, "no such plug-in file"),
    ],
)
def test_a_fault_in_its_keys_is_refused_by_its_name(simulate, tmp_path, own, message):
    with pytest.raises(cs.InputError, match=f"strategy.mine: .*{message}"):
        simulate("dlr", cs.Strategy("mine", **own))
    assert not list(tmp_path.iterdir())


def test_every_setting_of_the_world_is_refused(simulate):
    for key, value in simulate(days=1).settings["world"].items():
        with pytest.raises(cs.InputError, match="All strategies meet one world"):
            simulate(cs.Strategy("mine", settings={f"world.{key}": value}))


def test_its_agent_may_not_change_the_weather_either(simulate):
    def rainmaker(context):
        context.publish(cs.WindLull(at="2019-01-05T03:00", factor=0.5))

    with pytest.raises(cs.InputError, match="'rainmaker': a WindLull would change the weather"):
        simulate(cs.Strategy("mine", agents=[rainmaker]))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"market.lost_load_usd_per_mwh": 2000}, "is not like for like"),
        ({"dlr.count": 1}, "dlr.count has no effect"),
    ],
)
def test_a_setting_that_misleads_is_told(simulate, settings, message):
    with pytest.warns(UserWarning, match=f"strategy.mine: .*{message}"):
        simulate("slr", cs.Strategy("mine", settings=settings), days=1)


@pytest.mark.parametrize("name", ["", " x", "a\nb", "x" * 81, "DLR", "cha"])
def test_a_name_that_could_not_be_told_apart_is_refused(simulate, name):
    with pytest.raises(cs.InputError, match="name"):
        simulate(cs.Strategy(name))


def test_each_forecaster_has_its_own_skill_and_a_function_may_take_options(simulate):
    own = [
        cs.Strategy("still", forecaster={"use": calm, "options": {"m_s": 0.0}}),
        cs.Strategy("gale", forecaster=functools.partial(calm, m_s=9.0)),
    ]
    run = simulate(*own, "dlr", days=1)
    skill = tables.forecast_skill(run).query("quantity == 'wind_speed_m_s'").set_index("strategy")
    actual_m_s = skill["mean_actual"]["dlr"]
    assert skill["bias"][["still", "gale"]].tolist() == pytest.approx([-actual_m_s, 9 - actual_m_s])
    assert run.skill()["bias"]["wind_speed_m_s"] == skill["bias"]["dlr"]
    assert "For still: " in run.summary["forecasts"]
