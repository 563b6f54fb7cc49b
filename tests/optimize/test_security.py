import attrs
import numpy as np
import pytest

from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.optimize.problem import DispatchProblem, Security, Setpoint
from chauc_sim.optimize.solve import commit, day_ahead_lmp, dispatch
from chauc_sim.settings import MarketSettings, SolverSettings
from tests.builders import buses, random_problem, secured, with_devices
from tests.seeds import seeds

EXACT = SolverSettings(gap=0.0)
REFERENCE = SolverSettings(method="extensive", gap=0.0)


@pytest.mark.parametrize(("scenarios", "true_cost"), [(0, True), (2, True), (2, False)])
@pytest.mark.parametrize("seed", seeds(2, 10))
def test_agrees_with_the_extensive_form_and_never_overstates_its_bound(seed, scenarios, true_cost):
    problem = secured(random_problem(seed, scenarios=scenarios, steps=4), seed, true_cost)
    optimum_usd = commit(problem, REFERENCE).objective_usd
    assert commit(problem, EXACT).objective_usd == pytest.approx(optimum_usd, rel=1e-6)
    for settings in (SolverSettings(), SolverSettings(work_limit=1)):
        rough = commit(problem, settings)
        assert rough.bound_usd <= optimum_usd * (1 + 1e-7) <= rough.objective_usd * (1 + 2e-7)


@pytest.mark.parametrize("seed", range(5))
def test_day_ahead_prices_are_what_more_load_and_more_rating_would_cost(seed):
    problem = secured(random_problem(seed, steps=3), seed)
    problem = with_devices(problem, seed) if seed % 2 else problem
    schedule = commit(problem, EXACT)
    price, binding = day_ahead_lmp(problem, schedule)

    def rise_usd_per_mw(**changes):
        """Of the optimum, for a step too small to change a commitment."""
        changed = commit(attrs.evolve(problem, **changes), EXACT)
        return (changed.objective_usd - schedule.objective_usd) / 0.01

    more_mw = np.zeros(price.shape)
    more_mw[1, 2] = 0.01
    expected = min(price[1, 2], problem.market.lost_load_usd_per_mwh)
    assert rise_usd_per_mw(load_mw=problem.load_mw + more_mw) == pytest.approx(expected, abs=0.1)
    wider = attrs.evolve(problem.security, emergency_mw=problem.security.emergency_mw + 0.01)
    saving = -rise_usd_per_mw(security=wider, limit_mw=problem.limit_mw + 0.01)
    assert saving == pytest.approx(binding["shadow_price_usd_per_mwh"].sum(), abs=0.1)


@pytest.mark.parametrize("settings", [EXACT, REFERENCE], ids=["fast", "reference"])
def test_no_load_is_shed_for_security_however_many_lines_that_would_relieve(settings):
    """Two double circuits in a row: each MW shed would save 4 x 1,000 $, against 3,500 $."""
    lines = tuple(Line(f"{a}{k}", str(a), str(a + 1), 0.1, 100) for a in (0, 1) for k in "xy")
    grid = Grid(buses(3), lines, (Unit("g", "0", 0, 500, linear_usd_per_mwh=10),))
    step = DispatchProblem(
        grid,
        MarketSettings(),
        np.ones(4, bool),
        np.array([0, 0, 230.0]),
        np.ones(1),
        np.zeros((1, 3)),
        np.full((1, 4), 100.0),
        security=Security(np.ones(4, bool), np.full((1, 4), 125.0), 1000.0),
        true_cost=True,
    )
    setpoint = Setpoint(np.ones(1), np.zeros(1), np.full(1, 500.0), np.zeros(3), np.zeros(3))
    result = dispatch(step, setpoint, settings)
    assert result.shed_mw.sum() == pytest.approx(30)  # which the normal ratings call for
    assert result.insecure_mw == pytest.approx([75] * 4)


@pytest.mark.filterwarnings("ignore")
def test_a_secure_dispatch_of_rts_gmlc_costs_what_pypsas_does(rts_gmlc):
    pypsa = pytest.importorskip("pypsa", reason="install the peers extra")
    from chauc_sim.grid.network import network

    case = rts_gmlc
    units = tuple(
        Unit(u.id, u.bus, 0, u.max_mw, linear_usd_per_mwh=u.energy_usd_per_mwh)
        for u in case.grid.units
    )
    grid, now = attrs.evolve(case.grid, units=units), case.actual[24 * 4 + 19]  # a windy evening
    rating_mw, max_mw = grid.static_rating_mw, np.array([unit.max_mw for unit in units])
    free_mw, ids = grid.by_bus(now.renewable_mw, grid.plant_bus), np.array(grid.ids("bus"))

    theirs = pypsa.Network()
    theirs.add("Bus", ids)
    reactance = [line.reactance_pu for line in grid.lines]
    ends = {"bus0": ids[grid.from_bus], "bus1": ids[grid.to_bus]}
    theirs.add("Line", grid.ids("line"), **ends, x=reactance, s_nom=rating_mw)
    theirs.add("Load", ids, bus=ids, p_set=now.load_mw)
    theirs.add("Generator", ids, suffix=" free", bus=ids, p_nom=free_mw)
    usd_per_mwh = [unit.linear_usd_per_mwh for unit in units]
    theirs.add(
        "Generator",
        grid.ids("unit"),
        bus=ids[grid.unit_bus],
        p_nom=max_mw,
        marginal_cost=usd_per_mwh,
    )
    outages = [
        line for line, ok in zip(grid.ids("line"), network(grid).credible, strict=True) if ok
    ]
    theirs.optimize.optimize_security_constrained(
        branch_outages=outages, solver_options={"threads": 1, "output_flag": False}
    )

    given = np.ones(len(rating_mw), bool), now.load_mw, np.ones(1), free_mw[None], rating_mw[None]
    plain = DispatchProblem(grid, MarketSettings(), *given, true_cost=True)
    step = attrs.evolve(plain, security=Security(given[0], rating_mw[None], 3000.0))
    setpoint = Setpoint(np.ones(len(units)), 0 * max_mw, max_mw, free_mw, 0 * free_mw)
    ours, insecure = (dispatch(each, setpoint, EXACT) for each in (step, plain))
    assert ours.insecure_mw.sum() == pytest.approx(0, abs=1e-6)
    assert ours.reserve_usd == pytest.approx(theirs.objective, rel=1e-6)
    assert ours.reserve_usd > 1.01 * insecure.reserve_usd
