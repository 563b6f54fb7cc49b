import attrs
import numpy as np
import pytest

from chauc_sim.grid.assets import Line, Unit
from chauc_sim.optimize.checker import check_dispatch
from chauc_sim.optimize.problem import DispatchProblem, Setpoint
from chauc_sim.optimize.solve import commit, dispatch
from chauc_sim.settings import MarketSettings, SolverSettings
from chauc_sim.support.errors import CheckError
from tests.builders import random_problem, two_buses

METHODS = SolverSettings(), SolverSettings(method="extensive")


def total_usd(step, result):
    width_mw, slope = step.penalties()
    excess_mw, heat_usd = (np.abs(result.flow_mw) - step.limit_mw[0]).clip(0), 0.0
    for width, price in zip(width_mw.T, slope.T, strict=True):
        heat_usd += np.minimum(excess_mw, width) @ price
        excess_mw = (excess_mw - width).clip(0)
    return (
        result.reserve_usd
        + 3500 * result.shed_mw.sum()
        + 1e4 * result.over_generation_mw.sum()
        + heat_usd
    )


@pytest.mark.parametrize("preset", ["default", "paper"])
@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_the_pyomo_model(seed, preset):
    problem = random_problem(seed, preset, scenarios=1, steps=3)
    plan = commit(attrs.evolve(problem, scenario_stage=()), SolverSettings())
    ceiling_mw = np.array([unit.max_mw for unit in problem.grid.units])
    for t, step in enumerate(problem.scenario_stage):
        kept_mw = problem.renewable_mw[t] - plan.curtailment_mw[t]
        setpoint = Setpoint(plan.on[t], plan.output_mw[t], ceiling_mw, kept_mw, plan.shed_mw[t])
        fast, reference = (total_usd(step, dispatch(step, setpoint, method)) for method in METHODS)
        assert fast == pytest.approx(reference, rel=1e-6, abs=0.05)


def export_step(limit_mw):
    units = (
        Unit("far", "0", 0, 300, linear_usd_per_mwh=10),
        Unit("near", "1", 0, 300, linear_usd_per_mwh=40),
    )
    grid = two_buses(*units, lines=(Line("a", "0", "1", 0.1, 100),))
    given = (
        np.ones(1, bool),
        np.array([0, 200.0]),
        np.ones(1),
        np.zeros((1, 2)),
        np.array([[limit_mw]]),
    )
    setpoint = Setpoint(
        np.ones(2), np.array([150, 50.0]), np.full(2, 300.0), np.zeros(2), np.zeros(2)
    )
    return DispatchProblem(grid, MarketSettings(), *given), setpoint


@pytest.mark.parametrize("method", METHODS)
def test_a_lower_rating_is_met_by_redispatch_at_the_papers_prices(method):
    result = dispatch(*export_step(120), method)
    assert result.output_mw == pytest.approx([120, 80])
    assert result.reserve_usd == pytest.approx(30 * (0.5 * 10 + 3 * 40))
    assert result.price_usd_per_mwh == pytest.approx([-5, 120], abs=0.01)
    assert dispatch(*export_step(np.inf), method).reserve_usd == 0


def test_the_checker_catches_a_bad_dispatch():
    step, setpoint = export_step(120)
    result = dispatch(step, setpoint, SolverSettings())
    with pytest.raises(CheckError, match="does not balance"):
        check_dispatch(step, setpoint, attrs.evolve(result, output_mw=result.output_mw + 1))
    off = {"on": np.array([1, 0.0])}
    with pytest.raises(CheckError, match="output limits"):
        check_dispatch(step, attrs.evolve(setpoint, **off), attrs.evolve(result, **off))
    with pytest.raises(CheckError, match="status that it was not given"):
        check_dispatch(step, attrs.evolve(setpoint, **off), result)
