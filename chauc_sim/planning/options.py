"""The things that a planner could build, each as a strategy with its outlay."""

import math
from collections.abc import Collection
from typing import Any, Literal

import attrs

from chauc_sim.grid.calendar import midnight
from chauc_sim.planning.costs import Outlay
from chauc_sim.planning.question import Question
from chauc_sim.scenario.events import AddStorage, Reconductor
from chauc_sim.scenario.strategy import Strategy

Kind = Literal["sensors", "cha", "acss", "equipment", "battery", "own"]

BATTERY_HOURS = 4
_ROUND_TRIP = 0.85
_KM_A_SENSOR = 5.0
_OWN_LIFE_YEARS = 15.0  # of a user's strategy that states none


@attrs.frozen
class Sensing:
    """How lines with sensors are equipped and run."""

    sensors_per_line: Literal["all"] | int
    margin: float


@attrs.frozen(eq=False)
class Option:
    kind: Kind
    strategy: Strategy
    outlay: Outlay
    lines: tuple[str, ...] = ()

    @property
    def name(self) -> str:
        return self.strategy.name


def sensors(question: Question, lines: Collection[str], how: Sensing) -> Option:
    prices, count = question.prices, sum(sensor_count(question, line, how) for line in lines)
    outlay = prices.outlay("sensor", count) + prices.outlay("sensor_line", len(lines))
    settings = {
        "dlr": {"lines": list(lines), "sensors_per_line": how.sensors_per_line},
        "real_time": {"margin": how.margin},
        "dlr.other_lines": "ambient",
    }
    return _option(question, "sensors", "sensors", "dlr", outlay, lines, settings=settings)


def sensor_count(question: Question, line: str, how: Sensing) -> int:
    grid = question.grid
    sections = grid.sections_by_line.get(line, [])
    if len(sections) < 2:  # it is then known all along its length
        return max(math.ceil(grid.length_km[grid.index("line", line)] / _KM_A_SENSOR), 1)
    free = sum(section.sensor is None for section in sections)
    wanted = free if how.sensors_per_line == "all" else min(how.sensors_per_line, free)
    return sum(bool(section.sensor) for section in sections) or wanted


def with_cha(question: Question, sensed: Option) -> Option:
    given = sensed.outlay, sensed.lines
    return _option(
        question, "cha", "sensors with CHA", "cha", *given, settings=sensed.strategy.settings
    )


def acss_type(question: Question, line: str) -> str | None:
    """The same size in ACSS, if the catalogue has it."""
    grid = question.grid
    name = f"{grid.lines[grid.index('line', line)].conductor}/ACSS"
    return name if name in grid.conductors and grid.overhead[grid.index("line", line)] else None


def acss(question: Question, lines: Collection[str]) -> Option:
    """Where a cap stands in for equipment that nobody has stated, new equipment is priced in."""
    grid, prices, index = question.grid, question.prices, question.grid.indices("line", lines)
    outlay = prices.outlay("acss", float(grid.static_rating_mw[index] @ grid.length_km[index]))
    outlay += prices.outlay("equipment", len(lines)) if question.cap_is_assumed else Outlay()
    at = midnight(question.days[0])
    events = [Reconductor(at=at, line=line, conductor=acss_type(question, line)) for line in lines]
    return _option(question, "acss", "ACSS conductors", "aar", outlay, lines, events=events)


def equipment(question: Question, lines: Collection[str], sensed: Option | None = None) -> Option:
    """Alone, or on top of some sensors."""
    outlay, settings = (
        question.prices.outlay("equipment", len(lines)),
        {"dlr.upgraded_lines": list(lines)},
    )
    if not sensed:
        return _option(
            question, "equipment", "new equipment", "aar", outlay, lines, settings=settings
        )
    given = "sensors and new equipment", "dlr", outlay + sensed.outlay, lines
    return _option(question, "equipment", *given, settings=sensed.strategy.settings | settings)


def battery(question: Question, bus: str, power_mw: float) -> Option:
    name = "planned battery"
    while name in question.grid.ids("storage"):
        name += "+"
    store = AddStorage(
        at=midnight(question.days[0]),
        storage=name,
        bus=bus,
        power_mw=power_mw,
        energy_mwh=BATTERY_HOURS * power_mw,
        charge_efficiency=_ROUND_TRIP,
    )
    outlay = question.prices.outlay("battery", store.energy_mwh)
    about = f"{power_mw:,.10g} MW for {BATTERY_HOURS} hours at bus {bus}"
    return _option(
        question, "battery", "battery", "aar", outlay, (), events=[store], description=about
    )


def own(question: Question, strategy: Strategy) -> Option:
    life_years, rate = strategy.life_years or _OWN_LIFE_YEARS, question.prices.discount_rate
    return Option("own", strategy, Outlay.of(strategy.capital_usd or 0.0, 0.0, life_years, rate))


def _option(
    question: Question,
    kind: Kind,
    name: str,
    like: str,
    outlay: Outlay,
    lines: Collection[str],
    **more: Any,
) -> Option:
    capital: dict[str, Any] = {"capital_usd": outlay.capital_usd, "life_years": outlay.life_years}
    strategy = Strategy(question.free_name(name), like, **capital, **more)
    return Option(kind, strategy, outlay, tuple(lines))
