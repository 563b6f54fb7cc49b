"""Small grids and problems for tests. All are synthetic."""

from datetime import datetime

import attrs
import numpy as np

from chauc_sim.grid.assets import Bus, Line, Plant, Unit
from chauc_sim.grid.case import Case
from chauc_sim.grid.conditions import Conditions
from chauc_sim.grid.devices import Bid, Link, Storage
from chauc_sim.grid.grid import Grid
from chauc_sim.lines.loss_of_life import ConductorSettings, LossOfLife
from chauc_sim.lines.thermal import Thermal
from chauc_sim.optimize.devices import Devices, Stores
from chauc_sim.optimize.problem import CommitmentProblem, DispatchProblem, Security
from chauc_sim.settings import PRESETS, MarketSettings, ReserveSettings

START = datetime(2019, 1, 1)


def buses(count):
    return tuple(Bus(str(n), 30 + 0.3 * n, -100 + 0.2 * (n % 2)) for n in range(count))


def two_buses(*units, lines=None, plants=()):
    """Load goes at bus 1."""
    return Grid(buses(2), lines or (Line("a", "0", "1", 0.1, 1e4),), units, plants)


def steady_weather(grid, load_mw, renewable_mw=0.0, air_c=25.0, wind_m_s=2.0):
    """Conditions with all load at the last bus."""
    steps = len(load_mw)
    load = np.zeros((steps, len(grid.buses)))
    load[:, -1] = load_mw
    lines = np.ones((steps, len(grid.lines)))
    renewable = np.zeros((steps, len(grid.plants))) + np.reshape(renewable_mw, (-1, 1))
    return Conditions(load, renewable, air_c * lines, wind_m_s * lines, 90 * lines, 1033 * lines)


def case_of(grid, load_mw, **weather):
    return Case("test", grid, START, steady_weather(grid, load_mw, **weather), synthetic=True)


def problem_of(grid, load_mw, **more):
    load = steady_weather(grid, load_mw).load_mw
    limit_mw = np.tile(grid.static_rating_mw, (len(load), 1))
    return CommitmentProblem(grid, load, 0 * load, limit_mw, np.zeros(len(load)), **more)


def random_unit(rng, name, bus):
    def maybe(value):
        return value if rng.random() < 0.5 else None

    high = rng.uniform(60, 200)
    low = high * rng.choice([0, 0.3, 0.6, 1], p=[0.15, 0.45, 0.3, 0.1])
    price, start = rng.uniform(10, 60), rng.uniform(0, 1500)
    costs = {"no_load_usd_per_h": rng.uniform(0, 500), "linear_usd_per_mwh": price}
    if (form := rng.random()) < 0.3:
        costs["quadratic_usd_per_mw2h"] = rng.uniform(0, 0.1)
    elif form < 0.5 and high > low:
        points = np.linspace(low, high, 3)
        costs = {
            "cost_curve_mw_usd_per_h": tuple((p, 200 + price * p + 0.1 * p**2) for p in points)
        }
    initial = rng.choice([None, 0.0, rng.uniform(low, high)])
    return Unit(
        name,
        bus,
        low,
        high,
        startup_usd=start,
        colder_starts_h_usd=((2, 1.5 * start), (4, 3 * start))[: rng.integers(3)],
        shutdown_usd=maybe(rng.uniform(0, 300)) or 0.0,
        min_up_h=int(rng.integers(4)),
        min_down_h=int(rng.integers(4)),
        ramp_up_mw_per_h=maybe(rng.uniform(0.15, 0.8) * high),
        ramp_down_mw_per_h=maybe(rng.uniform(0.15, 0.8) * high),
        startup_mw=maybe(rng.uniform(low, high)),
        shutdown_mw=maybe(rng.uniform(low, high)),
        initial_mw=initial,
        initial_hours=None if initial is None else maybe(int(rng.integers(1, 5))),
        **costs,
    )


def random_problem(seed, preset="default", scenarios=0, units=5, steps=5):
    """A congested ring with a chord, using every feature of the model at random."""
    rng = np.random.default_rng(seed)
    ends = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
    grid = Grid(
        buses(4),
        tuple(
            Line(f"l{k}", str(a), str(b), rng.uniform(0.05, 0.2), rng.uniform(50, 130))
            for k, (a, b) in enumerate(ends)
        ),
        tuple(random_unit(rng, f"g{i}", str(rng.integers(4))) for i in range(units)),
        (Plant("w", "0", "wind", 200),),
    )
    market = MarketSettings(**PRESETS[preset].get("market", {}))
    load_mw = rng.uniform(0.2, 1, (steps, 1)) * rng.uniform(10, 32, (steps, 4)) * units
    wind_mw = rng.uniform(0, 200, (steps, 1))
    problem = CommitmentProblem(
        grid,
        load_mw,
        grid.by_bus(wind_mw, grid.plant_bus),
        np.tile(grid.static_rating_mw, (steps, 1)),
        rng.choice([0, 40.0], steps),
        market,
        ReserveSettings(largest_unit=rng.random() < 0.25, response_minutes=rng.choice([20, 60])),
        available=rng.random((steps, units)) > rng.choice([0, 0.1]),
        in_service=rng.random((steps, 5)) > rng.choice([0, 0, 0.25]),
    )
    if not scenarios:
        return problem

    settings = ConductorSettings(**PRESETS[preset].get("conductor", {}))
    weather, dlr = steady_weather(grid, np.zeros(steps), wind_m_s=1.0), np.array([0, 4])
    loss_of_life = LossOfLife.of(grid, Thermal.of(grid), settings)
    curves = loss_of_life.curves(rng.uniform(0, 3, 5), weather, dlr)
    probability, stage = rng.dirichlet(np.ones(scenarios)), []
    for t in range(steps):
        soft = market.real_time_limits == "soft"
        limit_mw = np.tile(grid.static_rating_mw if soft else np.full(5, np.inf), (scenarios, 1))
        limit_mw[:, dlr] = loss_of_life.thermal.rating_mw(weather)[t, dlr] * rng.uniform(
            0.4, 1.1, (scenarios, 2)
        )
        wind = (wind_mw[t] + rng.normal(0, 40, (scenarios, 1))).clip(0, 200)
        given = problem.in_service[t], load_mw[t], probability, grid.by_bus(wind, grid.plant_bus)
        hour = curves.at(t, np.ones(5, bool))
        stage.append(DispatchProblem(grid, market, *given, limit_mw, hour))
    return attrs.evolve(problem, scenario_stage=tuple(stage))


def secured(problem, seed, true_cost=True):
    """The same problem under N-1, with starts and load errors in any error scenarios."""
    rng, grid = np.random.default_rng(seed), problem.grid
    lost = rng.random(len(grid.lines)) < rng.choice([0.6, 1])
    price = rng.choice([30.0, 1000.0])

    def security(limit_mw):
        return Security(lost, limit_mw * rng.uniform(1, 1.4, limit_mw.shape), price)

    stage = tuple(
        attrs.evolve(
            step,
            load_mw=step.load_mw * rng.uniform(0.85, 1.15, (len(step.probability), 1)),
            security=security(step.limit_mw),
            true_cost=true_cost,
            startable=available & (rng.random(len(grid.units)) < 0.6),
        )
        for step, available in zip(problem.scenario_stage, problem.available, strict=False)
    )
    return attrs.evolve(problem, security=security(problem.limit_mw), scenario_stage=stage)


def triangle(*units, **a):
    """Like lines: `a` from bus 0 to the load at bus 2, and `b` and `c` by way of bus 1."""
    lines = (
        Line("a", "0", "2", 0.1, 100, **a),
        Line("b", "0", "1", 0.1, 1000),
        Line("c", "1", "2", 0.1, 1000),
    )
    return Grid(buses(3), lines, units)


def corridor_case(days=20):
    """Wind and cheap coal at bus 0 reach the load at bus 2 by line a, or by b and then c."""
    rng = np.random.default_rng(0)
    places = (("west", 32.0, -101.0), ("west", 32.5, -100.5), ("east", 32.0, -100.0))
    grid = Grid(
        tuple(Bus(str(n), lat, lon, region=region) for n, (region, lat, lon) in enumerate(places)),
        (
            Line("a", "0", "2", 0.1, 300),
            Line("b", "0", "1", 0.1, 600),
            Line("c", "1", "2", 0.1, 600),
        ),
        (
            Unit(
                "coal",
                "0",
                100,
                500,
                linear_usd_per_mwh=15,
                startup_usd=2000,
                min_up_h=8,
                min_down_h=4,
            ),
            Unit("gas", "2", 0, 700, linear_usd_per_mwh=45),
            Unit(
                "peak", "2", 20, 400, linear_usd_per_mwh=90, no_load_usd_per_h=100, startup_usd=100
            ),
        ),
        (Plant("farm", "0", "wind", 600),),
    )
    hour = np.arange(24 * days)
    breeze = 0.5 + 0.3 * np.sin(hour / 9) + 0.15 * rng.uniform(-1, 1, len(hour))
    load_mw = (850 + 150 * np.sin(2 * np.pi * (hour - 10) / 24)).round()
    return case_of(
        grid, load_mw, renewable_mw=(600 * breeze).round(), wind_m_s=(3 * breeze[:, None]).round(2)
    )


def with_devices(problem, seed):
    """The same problem with storage, links, bids, priced plants, a phase shifter, offers and load
    below zero, and units whose availability and price of fuel vary."""
    rng, grid, steps = np.random.default_rng(seed), problem.grid, problem.steps

    def bus():
        return str(rng.integers(4))

    def store(name):
        efficiencies = rng.choice([0.7, 0.9, 1], 2).tolist()
        more = rng.choice([0, 0.05]), 0.0, rng.choice([0, 4.0]), rng.uniform(0, 60)
        return Storage(name, bus(), rng.uniform(10, 50), 60, 30, *efficiencies, *more)

    cheap = attrs.evolve(
        grid.units[0], linear_usd_per_mwh=rng.choice([-30.0, 5.0]), cost_curve_mw_usd_per_h=()
    )
    grid = attrs.evolve(
        grid,
        units=(cheap, *grid.units[1:]),
        lines=(attrs.evolve(grid.lines[0], shift_deg=rng.uniform(-2, 2)), *grid.lines[1:]),
        plants=(*grid.plants, Plant("p", bus(), "other", 90, rng.choice([-25.0, 12.0]))),
        storage=(store("s0"), store("s1")),
        links=(Link("k", "1", "3", 40, rng.choice([None, 0, 5]), rng.choice([0, 0.1]), 0.5),),
        bids=(Bid("b", "2", 15, rng.uniform(5, 80)),),
    )
    load_mw = problem.load_mw * [1, 1, 1, rng.choice([1, -0.3])]

    def devices(rows, stores=None):
        most_mw = rng.uniform(0, 90, (rows, 1))
        link_mw = [np.full((rows, 1), mw) for mw in (grid.links[0].least_mw, 40.0)]
        bid_mw, on = np.full((rows, 1), 0.5 * load_mw[:, 2].min()), np.ones((rows, 2), bool)
        return Devices(grid, np.array([1]), 0.2 * most_mw, most_mw, bid_mw, *link_mw, on, stores)

    held_mwh, inflow_mw = grid.column("storage", "first_mwh"), rng.choice([0, 8.0], (steps, 2))
    stores = Stores(held_mwh, inflow_mw, held_mwh, np.full(2, rng.choice([0, 500.0])), np.zeros(2))
    min_mw, max_mw = grid.column("unit", "min_mw"), problem.max_mw.copy()
    max_mw[:, 1] = rng.uniform(max(min_mw[1], 0.9 * max_mw[0, 1]), max_mw[0, 1], steps)
    dearer_usd = np.random.default_rng([seed, 1]).normal(0, 15 * (seed % 2), max_mw.shape)
    stage = tuple(
        attrs.evolve(
            step,
            grid=grid,
            load_mw=load_mw[t],
            devices=devices(len(step.probability)),
            max_mw=max_mw[t],
            dearer_usd_per_mwh=dearer_usd[t],
        )
        for t, step in enumerate(problem.scenario_stage)
    )
    changes = {"load_mw": load_mw, "max_mw": max_mw, "scenario_stage": stage}
    changes["dearer_usd_per_mwh"] = dearer_usd
    return attrs.evolve(problem, grid=grid, devices=devices(steps, stores), **changes)
