"""Dispatch problems, against the optimal costs that release 0.3.0's solver found for them.

The problems are not stored, since some come from data sets that are not ours to publish. They are
made again by the dispatcher itself, in a day that no solver steers: units are committed by a
priority list, and each step ends at its setpoints. So the costs also vouch for how the dispatcher
states its problems. Record `regression_costs.json` anew (`CHAUC_RECORD_COSTS=1`) only if the model
is meant to change, and then with that change applied to the solver that made the record.
"""

import json
import os
from pathlib import Path

import attrs
import numpy as np
import pytest

import chauc_sim as cs
from chauc_sim.agents import dispatcher as agent
from chauc_sim.grid.network import network
from chauc_sim.grid.operation import Redispatch
from chauc_sim.optimize.checker import check_advisory, check_dispatch
from chauc_sim.optimize.solve import solve_sced
from chauc_sim.settings import SolverSettings
from tests.agents.test_keeping_the_plan import tight_fleet
from tests.builders import case_of, random_problem, with_devices
from tests.optimize.dispatch_cost import cost_usd

pytestmark = pytest.mark.filterwarnings("ignore:real_time.starts")
COSTS = Path(__file__).with_name("regression_costs.json")
AS_RECORDED = {"world.errors_grow": False, "conductor.adjust_emergency_rating": False}
REALISTIC = {"preset": "realistic", "reserve.value_at_risk": 0, "market.recommit_hours": []}


class PriorityList(cs.SystemOperator):
    """It commits the cheapest units that cover the net load, and loads them evenly."""

    any_step = True

    def schedule(self, forecast):
        problem, grid = self.problem(forecast), self.context.grid
        net_mw = (problem.load_mw - problem.renewable_mw).sum(axis=1, keepdims=True)
        min_mw, usd = (grid.column("unit", name) for name in ("min_mw", "energy_usd_per_mwh"))
        max_mw, order = problem.max_mw * problem.available, np.argsort(usd, kind="stable")
        cheaper_mw = (max_mw[:, order].cumsum(axis=1) - max_mw[:, order])[:, np.argsort(order)]
        on = 1.0 * ((cheaper_mw < 1.2 * net_mw) & problem.available)
        range_mw = on * (max_mw - min_mw)
        share = (net_mw - on @ min_mw[:, None]) / range_mw.sum(axis=1, keepdims=True).clip(1)
        buses, hours = 0 * problem.load_mw, np.zeros(len(on))
        return cs.Schedule(
            start=forecast.start,
            strategy="dlr",
            on=on,
            output_mw=on * min_mw + share.clip(0, 1) * range_mw,
            reserve_mw=0 * on,
            renewable_mw=problem.renewable_mw,
            limit_mw=problem.limit_mw,
            flow_mw=np.zeros(problem.limit_mw.shape),
            price_usd_per_mwh=buses + (on * usd).max(axis=1, keepdims=True),
            **dict.fromkeys(("curtailment_mw", "shed_mw", "over_generation_mw"), buses),
            **dict.fromkeys(("reserve_shortfall_mw", "cost_usd"), hours),
            **dict.fromkeys(("expected_recourse_usd", "objective_usd", "bound_usd"), 0.0),
            proven_gap=0.0,
        )


def at_the_setpoints(step, setpoint):
    """A step that nobody solved. The first unit that could start does, now and then."""
    on, buses = setpoint.on.copy(), np.zeros(len(step.load_mw))
    if setpoint.fast_starts and round(step.load_mw.sum()) % 7 == 0:
        on[np.flatnonzero(np.isfinite(setpoint.fast_starts.usd))[:1]] = 1
    flow_mw = network(step.grid, step.in_service).circulating_mw
    return Redispatch(on * setpoint.output_mw, buses, buses, buses, buses, flow_mw, 0.0, on)


def random_fleet(seed, **more):
    case, settings = tight_fleet(seed)
    errors = {"forecaster": "synthetic", "world.load_error": 0.15, "real_time.starts": True}
    steps = {"real_time.step_minutes": max(int(settings["real_time.step_minutes"]), 15)}
    return {"case": case, "start": "2019-01-01", "settings": settings | errors | steps | more}


def devices(seed):
    grid = with_devices(random_problem(seed), seed).grid
    units = tuple(attrs.evolve(unit, start_minutes=20) for unit in grid.units)
    wave = np.sin(np.arange(24) / 3)
    case = case_of(attrs.evolve(grid, units=units), 220 + 100 * wave, renewable_mw=50 - 40 * wave)
    settings = REALISTIC | {"dlr.lines": ["l2"], "real_time.step_minutes": 30}
    return {"case": case, "start": "2019-01-01", "settings": settings}


def islands(seed):
    hours = {"at": "2019-01-01T06:00", "until": "2019-01-01T15:00"}
    trips = [cs.LineOutage(line=line, planned=bool(seed % 2), **hours) for line in ("1-2", "0-2")]
    return random_fleet(seed) | {"events": trips}


SYNTHETIC = {
    **{f"fleet {seed}": lambda seed=seed: random_fleet(seed) for seed in range(6)},
    "no look-ahead": lambda: random_fleet(7, **{"real_time.look_ahead_minutes": 0}),
    "activation prices": lambda: random_fleet(8, **{"real_time.true_cost": False}),
    "as forecast": lambda: random_fleet(9, forecaster="perfect"),
    **{f"devices {seed}": lambda seed=seed: devices(seed) for seed in range(2)},
    **{f"islands {seed}": lambda seed=seed: islands(seed) for seed in (10, 11)},
}


@pytest.fixture
def hold_to_the_record(simulate, monkeypatch):
    def hold(name, every, **given):
        problems = []

        def noted_ahead(step, setpoint, ahead, *_):
            problems.append((step, setpoint, ahead))

        def noted(step, setpoint, *_):
            problems.append((step, setpoint, None))
            return at_the_setpoints(step, setpoint)

        monkeypatch.setattr(agent, "dispatch_ahead", noted_ahead)
        monkeypatch.setattr(agent, "dispatch", noted)
        monkeypatch.setattr("chauc_sim.optimize.real_time.dispatch._MOST_SOLVES", 5000)
        settings = given.pop("settings") | AS_RECORDED
        simulate("dlr", days=1, agents={"operator": PriorityList}, settings=settings, **given)
        costs_usd = []
        for step, setpoint, ahead in problems[::every]:
            if ahead and ahead.firm:  # its caps on shedding may leave it no solution
                step = attrs.evolve(step, clearance_mw=None)
                setpoint = attrs.evolve(setpoint, most_shed_mw=None, most_over_generation_mw=None)
                no_cap_mw = np.full(ahead.most_shed_mw.shape, 1e4)
                caps = {"most_shed_mw": ahead.later.load_mw, "most_over_generation_mw": no_cap_mw}
                ahead = attrs.evolve(ahead, **caps)
            found = solve_sced(step, setpoint, ahead, SolverSettings(gap=0.0))
            check_dispatch(step, setpoint, found.now)
            if ahead:
                check_advisory(ahead, found.now, found.advisory)
            costs_usd.append(cost_usd(step, setpoint, ahead, found))
        recorded = json.loads(COSTS.read_text())
        if os.environ.get("CHAUC_RECORD_COSTS"):
            recorded[name] = np.round(costs_usd, 2).tolist()
            rows = (f"{json.dumps(key)}: {json.dumps(usd)}" for key, usd in recorded.items())
            COSTS.write_text("{\n" + ",\n".join(rows) + "\n}\n")
        assert costs_usd == pytest.approx(recorded[name], rel=2e-6, abs=1)

    return hold


@pytest.mark.parametrize("name", SYNTHETIC)
def test_small_grids_with_devices_islands_and_shedding(hold_to_the_record, name):
    hold_to_the_record(name, 3, **SYNTHETIC[name]())


def test_rts_gmlc(hold_to_the_record, rts_gmlc):
    settings = REALISTIC | {"dlr.lines": ["A34", "C27"], "real_time.step_minutes": 30}
    hold_to_the_record("RTS-GMLC", 9, case=rts_gmlc, start="2020-07-06", settings=settings)


@pytest.mark.parametrize(
    "day", ["2019-04-15", pytest.param("2019-08-13", marks=pytest.mark.thorough)]
)
def test_texas(hold_to_the_record, texas, day):
    settings = REALISTIC | {"dlr.lines": ["74", "192", "252", "254", "255"]}
    hold_to_the_record(f"Texas {day}", 13, case=texas, start=day, settings=settings)
