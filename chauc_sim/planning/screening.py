"""Screening: the options that are worth simulating, by the screening estimate alone."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import cache, partial

import attrs
import numpy as np
import pandas as pd

from chauc_sim.grid.sections import has_room_for_a_sensor
from chauc_sim.grid.sizes import is_large
from chauc_sim.planning import options, sampling
from chauc_sim.planning.evaluator import Evaluator, LineSets
from chauc_sim.planning.objective import Objective
from chauc_sim.planning.options import Option, SensorSetup
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.planning.sample import Shortfall
from chauc_sim.planning.search import LineSet, Search
from chauc_sim.support.rules import require

Savings = dict[Option, pd.DataFrame]

_BLOCKS, _BLOCKS_OF_A_LARGE_GRID = 14, 4
_MOST_CANDIDATES, _CANDIDATE_ROUNDS, _USUAL_COUNT = 30, 3, 5
_SENSOR_COUNTS, _DERATING_FACTORS = ("all", 3, 1), (1.0, 0.9, 0.8)
_NEAR_MISS = 0.5  # of its yearly cost: the estimate falls that far short under a tight cap
_BATTERY_SHARE = 0.2  # of the worst bottleneck's static rating
_SOME_HEADROOM = 0.1


@attrs.frozen(eq=False)
class Screened:
    """What the screening model makes of each option.

    Attributes:
        evaluator: The one that chose the lines.
        sensors: On the best lines, or else on a set that nearly pays.
        savings: Of each option that is reported, by year.
        evaluators: By option, the one that gave its saving.
        curve: The best sensors for each number of lines.
        sets_tried: Sensors on every set of lines that was solved, and is within the limits.
        shortfall: What the baseline sheds with nothing out of service, if anything.
    """

    evaluator: Evaluator
    objective: Objective
    sensors: Option | None
    sensor_setup: SensorSetup
    savings: Savings
    evaluators: dict[Option, Evaluator]
    curve: Savings
    sets_tried: Savings
    bottlenecks: list[str]
    shortfall: Shortfall | None

    @property
    def problem(self) -> PlanningProblem:
        return self.evaluator.problem


def screen(problem: PlanningProblem, days: list[date], tell: Callable[[str], None]) -> Screened:
    blocks = _BLOCKS_OF_A_LARGE_GRID if is_large(problem.grid) else _BLOCKS
    times = sampling.screening_hours(problem.case, days, blocks)
    tell(f"Screening over {sum(len(block.times) for block in times):,} sampled hours")
    smooth = Evaluator(problem, times, (), variation=0.0, section_km=None)
    bottlenecks, candidates = _bottlenecks(smooth), _candidates(smooth)
    evaluator = in_order = smooth.with_world(candidates)
    if bottlenecks or problem.own_strategies:  # storage needs hours that follow one another
        in_order = Evaluator(problem, sampling.whole_days(problem.case, days, blocks), candidates)
    shortfall = evaluator.shortfall or in_order.shortfall
    objective = attrs.evolve(evaluator.objective, counts_reliability=shortfall is None)

    count = problem.request.count or _USUAL_COUNT
    setup, sensors, curve, tried = SensorSetup("all", 1.0), None, Savings(), Savings()
    if candidates:
        tell(f"Trying sensors on the lines that bind or have N-1 overloads: {len(candidates)}")
        setup = _best_setup(evaluator, objective, candidates[:count])
        sensors, curve, tried = _best_sensors(evaluator, objective, candidates, setup)
        unlimited = problem.without_a_limit(sensors.lines if sensors else ())
        if unlimited and not problem.cap_is_assumed:
            tell(f"Line {unlimited[0]} states no equipment limit, so a cap is assumed")
            return screen(problem.with_assumed_cap(), days, tell)

    tell("Trying other options")
    same = list(sensors.lines) if sensors else bottlenecks[:count]
    savings = {sensors: curve[sensors]} if sensors else {}
    savings |= _line_upgrades(evaluator, objective, same, bottlenecks, sensors)
    others = {options.own(problem, each): in_order for each in problem.own_strategies}
    if bottlenecks:
        binding = [line for line in same if line in bottlenecks]  # others only avoid overloads
        others[_battery(evaluator, binding or bottlenecks[:_USUAL_COUNT])] = in_order
    if circuit := _circuit(problem, bottlenecks):
        others[circuit] = Evaluator(problem.beside(circuit.strategy), times, ())
    evaluators = dict.fromkeys(savings, evaluator) | others
    savings |= {option: own.saving(option.strategy) for option, own in others.items()}
    found = savings, evaluators, curve, tried, bottlenecks, shortfall
    return Screened(evaluator, objective, sensors, setup, *found)


def _best_setup(evaluator: Evaluator, objective: Objective, lines: list[str]) -> SensorSetup:
    """The best number of sensors for some lines, and then the best derating factor."""
    problem = evaluator.problem

    @cache
    def rank(setup: SensorSetup) -> tuple[bool, float]:
        option = options.sensors(problem, lines, setup)
        net_usd = objective.net_usd(evaluator.saving(option.strategy), option.investment)
        return not problem.affords(option.investment), -round(net_usd)

    setups = [SensorSetup(problem.scenario.dlr.sensors_per_line, 1.0)]
    if any(len(problem.grid.sections_by_line.get(line, ())) > 1 for line in lines):
        every = (SensorSetup(count, 1.0) for count in reversed(_SENSOR_COUNTS))  # type: ignore[arg-type]
        setups = list({options.sensors(problem, lines, s).investment: s for s in every}.values())
    best = min(setups, key=rank)
    return min((attrs.evolve(best, derating_factor=f) for f in _DERATING_FACTORS), key=rank)


def _bottlenecks(evaluator: Evaluator) -> list[str]:
    """The lines that bind with no sensors, ranked by what a slightly higher rating saves."""
    relaxed = [attrs.evolve(r, limits=(1 + _SOME_HEADROOM) * r.limits) for r in evaluator.usual]
    rents_usd = evaluator.sample.rents_usd(evaluator.usual, relaxed)
    ids, request = evaluator.problem.grid.ids("line"), evaluator.problem.request
    usd = evaluator.most_gain_usd(evaluator.objective, rents_usd, np.zeros(len(ids)))
    ranked = (ids[line] for line in np.argsort(-usd, kind="stable") if usd[line] > 0)
    return [line for line in ranked if line not in request.exclude]


def _candidates(evaluator: Evaluator) -> list[str]:
    """The lines that sensors could relieve or make safer, and those that would then bind."""
    problem, grid, request = evaluator.problem, evaluator.problem.grid, evaluator.problem.request
    eligible = [
        line.id
        for line in grid.lines
        if line.overhead and line.id not in request.exclude and has_room_for_a_sensor(grid, line.id)
    ]
    if not eligible:
        return []
    # Actual ratings stand in for what sensors would give, which would take a survey of every line.
    relaxed = [attrs.evolve(r, limits=r.actual.at_least(r.limits)) for r in evaluator.usual]
    if cap := problem.scenario.dlr.cap:
        relaxed = [
            attrs.evolve(r, limits=r.limits.at_most(cap * u.limits))
            for r, u in zip(relaxed, evaluator.usual, strict=True)
        ]
    safe = [attrs.evolve(r, limits=r.actual) for r in evaluator.usual]
    usd, chosen = np.zeros(len(grid.lines)), np.zeros(len(grid.lines), dtype=bool)
    with_reliability = attrs.evolve(evaluator.objective, counts_reliability=True)
    for _ in range(_CANDIDATE_ROUNDS):
        now = [new.where(chosen, old) for new, old in zip(relaxed, evaluator.usual, strict=True)]
        evaluator.sample.solve(now)
        bounds = evaluator.sample.rents_usd(now, relaxed), evaluator.sample.spared_mwh(safe)
        bound_usd = evaluator.most_gain_usd(with_reliability, *bounds)
        usd = np.maximum(usd, bound_usd * np.isin(grid.ids("line"), eligible))
        chosen = usd > 0
    ranked = [grid.lines[line].id for line in np.argsort(-usd, kind="stable") if chosen[line]]
    most = max(_MOST_CANDIDATES, 2 * (request.count or 0))
    return list(dict.fromkeys([*request.include, *ranked[:most]]))


def _best_sensors(
    evaluator: Evaluator, objective: Objective, candidates: list[str], setup: SensorSetup
) -> tuple[Option | None, Savings, Savings]:
    """The best set; the best of each size; and all that were tried."""
    problem, include = evaluator.problem, evaluator.problem.request.include
    sets = LineSets(evaluator, partial(options.sensors, problem, sensor_setup=setup), candidates)
    search = sets.search(objective, include)
    investment = search.investment(search.included)
    require(
        problem.affords(investment),
        f"include: sensors on those lines cost {investment.capital_usd:,.0f} $, over the budget",
    )
    search.best()
    # The plan also says what it would choose with reliability, or at a price on overload.
    if not objective.counts_reliability:
        sets.search(attrs.evolve(objective, counts_reliability=True), include).best()
    sets.try_the_safest(search.included)
    tried = {lines: sets.option(lines) for lines in sets.savings if lines and search.fits(lines)}
    best = search.best_with(tried) or _near_miss(search)
    by_size = {len(lines): lines for lines in [*search.by_size(), best] if lines}
    curve, savings = (
        {tried[lines]: sets.savings[lines] for lines in group}
        for group in (by_size.values(), tried)
    )
    return tried.get(best), curve, savings


def _near_miss(search: Search) -> LineSet:
    def share(lines: LineSet) -> float:
        return search.tried[lines].benefit_usd / max(search.investment(lines).usd_per_year, 1)

    best = max(search.tried, key=share)
    return best if share(best) > _NEAR_MISS else frozenset()


def _line_upgrades(
    evaluator: Evaluator,
    objective: Objective,
    same: list[str],
    bottlenecks: list[str],
    sensor_option: Option | None,
) -> Iterator[tuple[Option, pd.DataFrame]]:
    """New conductors on the sensors' lines, and new terminal equipment wherever that binds."""
    problem, grid = evaluator.problem, evaluator.problem.grid
    stated = {line.id for line in grid.lines if line.equipment_limit_mw}
    for build, candidates in (
        (options.acss, [line for line in same if options.acss_type(problem, line)]),
        (options.equipment, [line for line in bottlenecks if line in stated][:_MOST_CANDIDATES]),
    ):
        if candidates:
            sets = LineSets(evaluator, partial(build, problem), candidates)
            search = sets.search(objective)
            # One that does not pay is still reported, with its least bad set.
            best = search.best(restarts=False)
            some = [lines for lines in search.tried if lines]
            if best := best or max(some, key=search.net_usd, default=best):
                yield sets.option(best), sets.savings[best]
    if sensor_option and (limited := [line for line in sensor_option.lines if line in stated]):
        both = options.equipment(problem, limited, sensor_option)
        yield both, evaluator.saving(both.strategy)


def _battery(evaluator: Evaluator, lines: list[str]) -> Option:
    """At the end of a bottleneck where the locational marginal price (LMP) varies most."""
    problem, grid, index = (
        evaluator.problem,
        evaluator.problem.grid,
        evaluator.problem.grid.indices("line", lines),
    )
    evaluator.sample.solve(evaluator.usual)
    lmp_std = np.mean(
        [block.price_usd_per_mwh().std(axis=0) for block in evaluator.sample.blocks[0]], axis=0
    )
    ends = np.append(grid.from_bus[index], grid.to_bus[index])
    power_mw = _BATTERY_SHARE * grid.static_rating_mw[index[0]]
    usd_per_mw = problem.prices.investment("battery", options.BATTERY_HOURS).capital_usd
    if problem.request.budget_usd and usd_per_mw:
        power_mw = min(power_mw, 0.95 * problem.request.budget_usd / usd_per_mw)  # it is rounded
    return options.battery(
        problem, grid.buses[ends[lmp_std[ends].argmax()]].id, float(f"{power_mw:.2g}")
    )


def _circuit(problem: PlanningProblem, bottlenecks: list[str]) -> Option | None:
    """Beside the worst bottleneck that is one of the case's own overhead lines."""
    overhead = {line.id for line in problem.case.grid.lines if line.overhead}
    worst = next((line for line in bottlenecks if line in overhead), None)
    return None if worst is None else options.circuit(problem, worst)
