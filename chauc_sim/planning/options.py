"""The things that a planner could build, each as a strategy with its investment."""

import math
from collections.abc import Collection
from typing import Any, Literal

import attrs

from chauc_sim.grid.calendar import midnight
from chauc_sim.planning.costs import Investment
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.scenario.events import AddLine, AddStorage, Reconductor
from chauc_sim.scenario.strategy import Strategy

Kind = Literal["sensors", "cha", "acss", "equipment", "battery", "circuit", "own"]

BATTERY_HOURS = 4
_ROUND_TRIP = 0.85
_KM_PER_SENSOR = 5.0
_OWN_LIFE_YEARS = 15.0  # of a user's strategy that states none


@attrs.frozen
class SensorSetup:
    """How many sensors a line gets, and the derating factor on its real-time rating."""

    sensors_per_line: Literal["all"] | int
    derating_factor: float


@attrs.frozen(eq=False)
class Option:
    kind: Kind
    strategy: Strategy
    investment: Investment
    lines: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.strategy.name


def sensors(problem: PlanningProblem, lines: Collection[str], sensor_setup: SensorSetup) -> Option:
    prices, count = problem.prices, sum(sensor_count(problem, line, sensor_setup) for line in lines)
    investment = prices.investment("sensor", count) + prices.investment("sensor_line", len(lines))
    settings = {
        "dlr": {"lines": list(lines), "sensors_per_line": sensor_setup.sensors_per_line},
        "real_time": {"margin": sensor_setup.derating_factor},
        "dlr.other_lines": "ambient",
    }
    return _option(problem, "sensors", "sensors", "dlr", investment, lines, settings=settings)


def sensor_count(problem: PlanningProblem, line: str, sensor_setup: SensorSetup) -> int:
    grid = problem.grid
    sections = grid.sections_by_line.get(line, [])
    if len(sections) < 2:  # it is then known all along its length
        return max(math.ceil(grid.length_km[grid.index("line", line)] / _KM_PER_SENSOR), 1)
    free = sum(section.sensor is None for section in sections)
    wanted = (
        free if sensor_setup.sensors_per_line == "all" else min(sensor_setup.sensors_per_line, free)
    )
    return sum(bool(section.sensor) for section in sections) or wanted


def with_cha(problem: PlanningProblem, sensor_option: Option) -> Option:
    given = sensor_option.investment, sensor_option.lines
    return _option(
        problem, "cha", "sensors with CHA", "cha", *given, settings=sensor_option.strategy.settings
    )


def acss_type(problem: PlanningProblem, line: str) -> str | None:
    """The same size in aluminium conductor steel supported (ACSS), if the catalogue has it."""
    grid = problem.grid
    name = f"{grid.lines[grid.index('line', line)].conductor}/ACSS"
    return name if name in grid.conductors and grid.overhead[grid.index("line", line)] else None


def acss(problem: PlanningProblem, lines: Collection[str]) -> Option:
    """Reconductoring. Where no limit is given for the terminal equipment, that is replaced too."""
    grid, prices, index = problem.grid, problem.prices, problem.grid.indices("line", lines)
    investment = prices.investment(
        "acss", float(grid.static_rating_mw[index] @ grid.length_km[index])
    )
    if unstated := problem.without_a_limit(lines):
        investment += prices.investment("equipment", len(unstated))
    at = midnight(problem.days[0])
    events = [Reconductor(at=at, line=line, conductor=acss_type(problem, line)) for line in lines]
    return _option(problem, "acss", "ACSS conductors", "aar", investment, lines, events=events)


def equipment(
    problem: PlanningProblem, lines: Collection[str], sensor_option: Option | None = None
) -> Option:
    """New terminal equipment, alone or together with some sensors."""
    investment, settings = (
        problem.prices.investment("equipment", len(lines)),
        {"dlr.upgraded_lines": list(lines)},
    )
    if not sensor_option:
        return _option(
            problem, "equipment", "new equipment", "aar", investment, lines, settings=settings
        )
    given = "sensors and new equipment", "dlr", investment + sensor_option.investment, lines
    return _option(
        problem, "equipment", *given, settings=sensor_option.strategy.settings | settings
    )


def battery(problem: PlanningProblem, bus: str, power_mw: float) -> Option:
    name = "planned battery"
    while name in problem.grid.ids("storage"):
        name += "+"
    store = AddStorage(
        at=midnight(problem.days[0]),
        storage=name,
        bus=bus,
        power_mw=power_mw,
        energy_mwh=BATTERY_HOURS * power_mw,
        charge_efficiency=_ROUND_TRIP,
    )
    investment = problem.prices.investment("battery", store.energy_mwh)
    about = f"{power_mw:,.10g} MW for {BATTERY_HOURS} hours at bus {bus}"
    return _option(
        problem, "battery", "battery", "aar", investment, (), events=[store], description=about
    )


def circuit(problem: PlanningProblem, beside: str) -> Option:
    """A second circuit like a line, on its route."""
    grid, name = problem.grid, f"{beside} new"
    while name in grid.ids("line"):
        name += "+"
    index = grid.index("line", beside)
    size = float(grid.static_rating_mw[index] * grid.length_km[index])
    investment = problem.prices.investment("circuit", size) + problem.prices.investment(
        "equipment", 1
    )
    events = [AddLine(at=midnight(problem.days[0]), line=name, like=beside)]
    return _option(problem, "circuit", "new circuit", "aar", investment, [beside], events=events)


def own(problem: PlanningProblem, strategy: Strategy) -> Option:
    life_years, rate = strategy.life_years or _OWN_LIFE_YEARS, problem.prices.discount_rate
    return Option(
        "own", strategy, Investment.of(strategy.capital_usd or 0.0, 0.0, life_years, rate)
    )


def _option(
    problem: PlanningProblem,
    kind: Kind,
    name: str,
    like: str,
    investment: Investment,
    lines: Collection[str],
    **more: Any,
) -> Option:
    capital: dict[str, Any] = {
        "capital_usd": investment.capital_usd,
        "life_years": investment.life_years,
    }
    strategy = Strategy(problem.free_name(name), like, **capital, **more)
    return Option(kind, strategy, investment, tuple(lines))
