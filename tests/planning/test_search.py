"""The search against enumeration, on grids small enough for that."""

import itertools
from functools import partial

import attrs
import numpy as np
import pytest

from chauc_sim.grid.assets import Line, Unit
from chauc_sim.grid.grid import Grid
from chauc_sim.planning import options, sampling
from chauc_sim.planning.evaluator import Evaluator, LineSets
from chauc_sim.planning.problem import PlanRequest, planning_problem
from tests.builders import buses, case_of
from tests.seeds import seeds

pytestmark = pytest.mark.filterwarnings("ignore")
HOURLY = {"real_time.step_minutes": 60, "real_time.starts": False, "conductor.inertia": False}


def searching(case, request, **settings):
    problem = planning_problem(None, HOURLY | settings, case, None, request)
    evaluator = Evaluator(problem, sampling.whole_days(case, problem.days, 1), ())
    build = partial(options.sensors, problem, sensor_setup=options.SensorSetup(1, 1.0))
    return LineSets(evaluator, build, case.grid.ids("line")).search(evaluator.objective)


def best_of_all(search, count):
    sets = (
        frozenset(c)
        for n in range(count + 1)
        for c in itertools.combinations(search.investments, n)
    )
    budget_usd = search.budget_usd or np.inf
    return max(search.net_usd(s) for s in sets if search.investment(s).capital_usd <= budget_usd)


def meshed(seed):
    rng = np.random.default_rng(seed)
    ends = [*itertools.pairwise(range(6)), (5, 0), (0, 2), (1, 4), (3, 5)]
    lines = tuple(
        Line(
            f"l{n}",
            str(a),
            str(b),
            rng.uniform(0.05, 0.2),
            rng.uniform(25, 70),
            rng.uniform(5, 150),
        )
        for n, (a, b) in enumerate(ends)
    )
    units = tuple(
        Unit(f"g{n}", str(n), 0, 500, linear_usd_per_mwh=rng.uniform(5, 25) * (n + 1))
        for n in range(6)
    )
    case = case_of(Grid(buses(6), lines, units), [0] * 24, wind_m_s=rng.uniform(0.8, 5, (24, 9)))
    load_mw = rng.uniform(0.5, 1, (24, 1)) * rng.uniform(20, 60, 6) * np.arange(6)
    return attrs.evolve(case, actual=attrs.evolve(case.actual, load_mw=load_mw))


@pytest.mark.parametrize("seed", seeds(3, 30))
def test_it_comes_within_two_percent_of_the_best_set(seed):
    request = PlanRequest(count=3, budget_usd=[None, 4e6][seed % 2])
    security = {"contingencies": "none"} if seed % 3 else {}
    search = searching(meshed(seed), request, security=security)
    found_usd, tried = search.net_usd(search.best()), len(search.tried)
    assert found_usd >= 0.98 * (best_usd := best_of_all(search, 3))
    assert best_usd > 0 or seed > 2
    assert tried < 100  # of 130


@pytest.mark.parametrize("in_series", [2, 3])
def test_lines_in_series_are_equipped_together_or_not_at_all(in_series):
    """Cheap power comes down a chain of like lines. A less cheap plant has one line of its own."""
    last = in_series + 1
    chain = [Line(f"c{n}", str(n), str(n + 1), 0.1, 100, 10) for n in range(1, last)]
    lines = Line("spur", "0", str(last), 0.1, 100, 10), *chain
    prices = {"0": 45, "1": 10, str(last): 60}
    units = tuple(Unit(bus, bus, 0, 900, linear_usd_per_mwh=usd) for bus, usd in prices.items())
    case = case_of(Grid(buses(last + 1), lines, units), [600] * 24, wind_m_s=4)
    assert searching(case, PlanRequest(count=in_series)).best() == set(range(1, last))
    assert searching(case, PlanRequest(count=in_series - 1)).best() == {0}
    assert searching(case, PlanRequest()).best() == set(range(last))
