"""Storage, links, bids, priced plants and phase shifters, against the Pyomo model."""

import attrs
import numpy as np
import pytest

from chauc_sim.grid.operation import DeviceUse
from chauc_sim.optimize.checker import check_commitment
from chauc_sim.optimize.fleet import fleet_of
from chauc_sim.optimize.problem import DispatchProblem, Setpoint
from chauc_sim.optimize.solve import commit, dispatch
from chauc_sim.settings import SolverSettings
from chauc_sim.support.errors import CheckError
from tests.builders import random_problem, secured, with_devices
from tests.seeds import seeds

EXACT = SolverSettings(gap=0.0)
REFERENCE = SolverSettings(method="extensive", gap=0.0)


@pytest.mark.parametrize("scenarios", [0, 2])
@pytest.mark.parametrize("seed", seeds(5, 10))
def test_a_schedule_agrees_with_the_extensive_form_and_its_bound_is_valid(seed, scenarios):
    problem = random_problem(seed, scenarios=scenarios, units=4, steps=4)
    problem = with_devices(secured(problem, seed) if seed % 2 else problem, seed)
    optimum_usd, slack_usd = commit(problem, REFERENCE).objective_usd, 0.02
    exact, rough = commit(problem, EXACT), commit(problem, SolverSettings(work_limit=1))
    assert exact.objective_usd == pytest.approx(optimum_usd, rel=1e-6, abs=slack_usd)
    assert rough.bound_usd - slack_usd <= optimum_usd <= rough.objective_usd + slack_usd


@pytest.mark.parametrize("seed", range(10))
def test_a_dispatch_agrees_with_the_pyomo_model(seed):
    problem, rng = with_devices(random_problem(seed, steps=1), seed), np.random.default_rng(seed)
    plan, devices, grid = commit(problem, EXACT), problem.devices, problem.grid
    stores = attrs.evolve(
        devices.stores, short_usd_per_mwh=np.full(2, 45.0), surplus_usd_per_mwh=np.full(2, -8.0)
    )
    step = DispatchProblem(
        grid,
        problem.market,
        problem.in_service[0],
        problem.load_mw[0] * rng.uniform(0.3, 1.6),
        np.ones(1),
        problem.renewable_mw,
        problem.limit_mw,
        step_h=rng.choice([0.25, 1]),
        devices=attrs.evolve(devices, stores=stores, bid_mw=0.3 * devices.bid_mw),
        max_mw=problem.max_mw[0],
    )
    planned = DeviceUse(**{name: getattr(plan, name)[0] for name in attrs.fields_dict(DeviceUse)})
    kept_mw = problem.renewable_mw[0] - plan.curtailment_mw[0]
    setpoint = Setpoint(
        plan.on[0], plan.output_mw[0], problem.max_mw[0], kept_mw, plan.shed_mw[0], devices=planned
    )
    fast, slow = (dispatch(step, setpoint, settings) for settings in (EXACT, REFERENCE))
    assert fast.reserve_usd == pytest.approx(slow.reserve_usd, abs=0.05)
    assert fast.stored_mwh.sum() == pytest.approx(slow.stored_mwh.sum(), abs=0.01)
    for name in ("shed_mw", "forgone_mw", "over_generation_mw"):
        assert getattr(fast, name).sum() == pytest.approx(getattr(slow, name).sum(), abs=0.01)
    assert fleet_of(grid.units, 4).fuel_usd(fast.on, fast.output_mw).sum() == pytest.approx(
        fleet_of(grid.units, 4).fuel_usd(slow.on, slow.output_mw).sum(), abs=0.05
    )


@pytest.mark.parametrize(
    ("field", "change", "fault"),
    [
        ("stored_mwh", 0.5, "unaccountably|more than it can"),
        ("stored_mwh", -100, "less than nothing"),
        ("storage_mw", 100, "passes its power"),
        ("link_mw", 100, "link 'k' is outside its limits"),
        ("link_mw", -0.5, "does not balance|outside its limits"),
        ("forgone_mw", 100, "forgoes more"),
        ("plant_mw", -100, "plant 'p' is outside"),
    ],
)
def test_the_checker_catches_a_device_that_breaks_a_rule(field, change, fault):
    problem = with_devices(random_problem(0, units=4, steps=4), 0)
    result = commit(problem, SolverSettings())
    with pytest.raises(CheckError, match=fault):
        check_commitment(problem, attrs.evolve(result, **{field: getattr(result, field) + change}))


def test_the_checker_catches_flows_that_ignore_a_phase_shift():
    problem = with_devices(random_problem(1, units=4, steps=4), 1)
    plain = tuple(attrs.evolve(line, shift_deg=0) for line in problem.grid.lines)
    unshifted = attrs.evolve(problem, grid=attrs.evolve(problem.grid, lines=plain))
    with pytest.raises(CheckError, match="no angles explain"):
        check_commitment(problem, commit(unshifted, SolverSettings()))
