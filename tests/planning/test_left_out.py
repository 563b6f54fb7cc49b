"""Every setting is either followed by the screening model, or named as left out."""

import functools
import typing

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.grid.assets import Line, Unit
from chauc_sim.planning import sampling
from chauc_sim.planning.evaluator import Evaluator
from chauc_sim.planning.left_out import CHOSEN, MODELLED, left_out
from chauc_sim.planning.problem import PlanRequest, planning_problem
from chauc_sim.study.scenario_file import load_scenario
from chauc_sim.support.layers import nested
from tests.builders import case_of, two_buses
from tests.planning.test_plan import windy

pytestmark = pytest.mark.filterwarnings("ignore")
USUAL = load_scenario(None, {"preset": "realistic"})
SETTINGS = {
    f"{table.name}.{field.name}": field
    for table in attrs.fields(type(USUAL))
    if attrs.has(table.type) and table.name != "forecaster"
    for field in attrs.fields(table.type)
}
OTHER_VALUES = {
    "real_time.step_minutes": 30,
    "security.contingencies": ["a"],
    "security.emergency_temperature_c": 100,
    "security.insecure_usd_per_mwh": 1,
    "market.overload_usd_per_mwh": 1,
    "market.lost_load_usd_per_mwh": 4000,
    "market.recommit_hours": [3],
    "dlr.cap": 1.1,
    "dlr.sensors_per_line": 2,
    "dlr.upgraded_lines": ["b"],
    "world.section_lines": ["b"],
    "error_scenarios.scramble": [["farm", "a"]],
    "solver.pyomo_solver": "cbc",
}
# Some settings matter only beside others.
BESIDE = {
    "world.section_lines": {"world.section_km": 2},
    "dlr.sensors_per_line": {"world.section_km": 2},
    "conductor.aluminium_share": {"conductor.share_by_type": False},
    "security.insecure_usd_per_mwh": {"security.contingencies": "all"},
    "conductor.at_end_of_life": {"conductor.end_of_life_pct": 2},
}


def other_value(key):
    table, name = key.split(".")
    usual, kind = getattr(getattr(USUAL, table), name), SETTINGS[key].type
    if key in OTHER_VALUES:
        return OTHER_VALUES[key]
    if typing.get_origin(kind) is typing.Literal:
        return next(value for value in typing.get_args(kind) if value != usual)
    if isinstance(usual, bool):
        return not usual
    if isinstance(usual, int):
        return usual + 1
    if isinstance(usual, float):
        return 0.9 * usual or 0.1
    return ["a"] if "tuple" in str(kind) else 1


@pytest.mark.parametrize("key", SETTINGS)
def test_a_setting_is_named_unless_it_is_modelled(key):
    changed = {key: other_value(key)}
    of_the_run = load_scenario(None, {"preset": "realistic", **changed})
    mine = cs.Strategy("mine", like="dlr", settings=changed)
    of_mine = attrs.evolve(USUAL, strategies=("mine",), strategy={"mine": mine})
    modelled = key in MODELLED | CHOSEN
    assert left_out(of_the_run) == [key] * (not modelled)
    assert left_out(of_mine) == [f"strategy.mine.settings.{key}"] * (not modelled)


def test_plug_ins_and_ways_of_committing_are_named_on_the_page(plan):
    mine = cs.Strategy("mine", like="qrf")
    found = plan(windy(2), strategies=[mine], budget_usd=1)
    named = found.summary["assumptions"]["left_out"]
    assert {"forecaster", "strategy.mine.learns_quantile"} <= set(named)
    first_screen, rest = (found.path / "plan.html").read_text().split("<img", 1)
    assert "leaves out some settings" in first_screen and "learns_quantile" not in first_screen
    assert ", ".join(named) in rest
    assert not (MODELLED | CHOSEN) - SETTINGS.keys()


@functools.cache
def busy_case():
    """Its two lines bind, anneal and are not N-1 secure, and its last hours shed load."""
    a = Line("a", "0", "1", 0.1, 100, 10, conductor="Drake")
    b = attrs.evolve(a, id="b", reactance_pu=0.13, equipment_limit_mw=102, emergency_rating_mw=101)
    units = (
        Unit("cheap", "0", 0, 900, linear_usd_per_mwh=10, quadratic_usd_per_mw2h=0.01),
        Unit("dear", "1", 0, 200, linear_usd_per_mwh=50),
    )
    rng = np.random.default_rng(0)
    weather = {"air_c": rng.uniform(20, 40, (24, 1)), "wind_m_s": rng.lognormal(0, 1, (24, 1))}
    return case_of(two_buses(*units, lines=(a, b)), np.linspace(250, 480, 24), **weather)


def estimate(settings):
    strategies = {"strategies": [cs.Strategy("mine", like="dlr")]}
    usual = {"dlr.lines": ["a"], "dlr.cap": 2, "security.contingencies": "none"}
    settings = nested(usual | settings) | strategies
    problem = planning_problem(None, settings, busy_case(), None, PlanRequest())
    evaluator = Evaluator(problem, sampling.whole_days(problem.case, problem.days, 1), ["a", "b"])
    return (evaluator.baseline - evaluator.saving(problem.own_strategies[0])).to_numpy()


QUICK = "real_time.sensor_error", "real_time.sensors"


@pytest.mark.parametrize(
    "key",
    [
        pytest.param(key, marks=() if key in QUICK else pytest.mark.thorough)
        for key in sorted(MODELLED | CHOSEN)
    ],
)
def test_a_modelled_setting_moves_the_estimate(key):
    beside, value = BESIDE.get(key, {}), ["b"] if key == "dlr.lines" else other_value(key)
    assert not np.allclose(estimate(beside), estimate(beside | {key: value}), rtol=1e-9)
