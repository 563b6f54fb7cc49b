"""Screening: the options that are worth simulating, by the screening estimate alone."""

from collections.abc import Callable, Iterator
from datetime import date
from functools import partial
from itertools import chain

import attrs
import numpy as np

from chauc_sim.grid.sections import has_room_for_a_sensor
from chauc_sim.grid.sizes import is_large
from chauc_sim.planning import options, sampling
from chauc_sim.planning.evaluator import Evaluator
from chauc_sim.planning.options import Option, SensorSetup
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.planning.screening_model import Outcome
from chauc_sim.planning.search import LineSet, Search
from chauc_sim.support.rules import require

_BLOCKS, _BLOCKS_OF_A_LARGE_GRID = 14, 4
_MOST_CANDIDATES, _CANDIDATE_ROUNDS, _USUAL_COUNT = 30, 3, 5
_SENSOR_COUNTS, _DERATING_FACTORS = ("all", 3, 1), (1.0, 0.9, 0.8)
_RUNNERS_UP = 5
_NEAR_MISS = 0.5  # of its yearly cost: the estimate falls that far short under a tight cap
_BATTERY_SHARE = 0.2  # of the worst bottleneck's static rating
_SOME_HEADROOM = 0.1


@attrs.frozen(eq=False)
class Screened:
    """`sensors` are the best lines, or else a set that nearly pays. `curve` is by their number.

    `runners_up` are the next best sets that pay.
    """

    evaluator: Evaluator
    sensors: Option | None
    sensor_setup: SensorSetup
    savings: dict[Option, Outcome]
    curve: dict[Option, Outcome]
    runners_up: dict[Option, Outcome]
    bottlenecks: list[str]
    hours: int


def screen(problem: PlanningProblem, days: list[date], tell: Callable[[str], None]) -> Screened:
    blocks = _BLOCKS_OF_A_LARGE_GRID if is_large(problem.grid) else _BLOCKS
    times = sampling.screening_hours(problem.case, days, blocks)
    tell(f"Screening over {(hours := sum(len(block.times) for block in times)):,} sampled hours")
    smooth = Evaluator(problem, times, (), variation=0.0, section_km=None)
    bottlenecks, candidates = _bottlenecks(smooth), _candidates(smooth)
    evaluator = smooth.with_world(candidates)

    sensor_setup, sensor_option = SensorSetup("all", 1.0), None
    curve, runners_up = dict[Option, Outcome](), dict[Option, Outcome]()
    if candidates:
        tell(f"Trying sensors on the lines that bind or have N-1 overloads: {len(candidates)}")
        sensor_setup = ranked_setups(
            evaluator, candidates[: problem.request.count or _USUAL_COUNT]
        )[0]
        sensor_option, curve, runners_up = _best_sensors(evaluator, candidates, sensor_setup)
    savings = {sensor_option: curve[sensor_option]} if sensor_option else {}
    tell("Trying other options")
    same = (
        list(sensor_option.lines)
        if sensor_option
        else bottlenecks[: problem.request.count or _USUAL_COUNT]
    )
    savings |= _line_upgrades(evaluator, same, bottlenecks, sensor_option)
    chronological = [options.own(problem, each) for each in problem.own_strategies]
    if bottlenecks:
        binding = [line for line in same if line in bottlenecks]  # others only avoid overloads
        chronological.insert(0, _battery(evaluator, binding or bottlenecks[:_USUAL_COUNT]))
    if chronological:  # storage needs hours that follow one another
        whole = Evaluator(problem, sampling.whole_days(problem.case, days, blocks), candidates)
        savings |= {option: whole.saving(option.strategy) for option in chronological}
    return Screened(
        evaluator, sensor_option, sensor_setup, savings, curve, runners_up, bottlenecks, hours
    )


def ranked_setups(evaluator: Evaluator, lines: list[str]) -> list[SensorSetup]:
    """Sensor counts and derating factors for some lines: best first, and over budget last."""
    problem = evaluator.problem
    by_investment = {
        options.sensors(problem, lines, SensorSetup(count, 1.0)).investment: count  # type: ignore[arg-type]
        for count in reversed(_SENSOR_COUNTS)
    }
    cut = any(len(problem.grid.sections_by_line.get(line, ())) > 1 for line in lines)
    ranks: dict[SensorSetup, tuple[bool, float]] = {}

    def rank(sensor_setup: SensorSetup) -> tuple[bool, float]:
        if sensor_setup not in ranks:
            option = options.sensors(problem, lines, sensor_setup)
            ranks[sensor_setup] = (
                not problem.affords(option.investment),
                -round(evaluator.net_usd(option)),
            )
        return ranks[sensor_setup]

    counts = list(by_investment.values()) if cut else [problem.scenario.dlr.sensors_per_line]
    best = min((SensorSetup(count, _DERATING_FACTORS[0]) for count in counts), key=rank)  # type: ignore[arg-type]
    for derating_factor in _DERATING_FACTORS[1:]:
        rank(attrs.evolve(best, derating_factor=derating_factor))
    return sorted(ranks, key=rank)


def _bottlenecks(evaluator: Evaluator) -> list[str]:
    """The lines that bind with no sensors, ranked by what a slightly higher rating saves."""
    relaxed = [attrs.evolve(r, limits=(1 + _SOME_HEADROOM) * r.limits) for r in evaluator.usual]
    usd, request = evaluator.sample.rents_usd(evaluator.usual, relaxed), evaluator.problem.request
    ids = evaluator.problem.grid.ids("line")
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
    for _ in range(_CANDIDATE_ROUNDS):
        now = [new.where(chosen, old) for new, old in zip(relaxed, evaluator.usual, strict=True)]
        evaluator.sample.solve(now)
        bound_usd = evaluator.sample.rents_usd(now, relaxed)
        bound_usd += problem.insecure_usd_per_mwh * evaluator.sample.spared_mwh(safe)
        usd = np.maximum(usd, bound_usd * np.isin(grid.ids("line"), eligible))
        chosen = usd > 0
    ranked = [grid.lines[line].id for line in np.argsort(-usd, kind="stable") if chosen[line]]
    most = max(_MOST_CANDIDATES, 2 * (request.count or 0))
    return list(dict.fromkeys([*request.include, *ranked[:most]]))


def _best_sensors(
    evaluator: Evaluator, candidates: list[str], sensor_setup: SensorSetup
) -> tuple[Option | None, dict[Option, Outcome], dict[Option, Outcome]]:
    """The best set; the best of each size; and the runners-up."""
    problem, request = evaluator.problem, evaluator.problem.request
    build = partial(options.sensors, problem, sensor_setup=sensor_setup)
    search, savings = evaluator.search(build, candidates, request.include)
    investment = search.investment(search.included)
    require(
        problem.affords(investment),
        f"include: sensors on those lines cost {investment.capital_usd:,.0f} $, over the budget",
    )
    best = search.best() or _near_miss(search)
    sets = {len(lines): lines for lines in [*search.by_size(), best] if lines}
    paying = [lines for lines in search.leaders()[1:] if lines and search.net_usd(lines) > 0]
    groups = list(sets.values()), paying[:_RUNNERS_UP]
    built = {lines: build(_ids(problem, candidates, lines)) for lines in chain(*groups)}
    curve, runners_up = ({built[lines]: savings[lines] for lines in group} for group in groups)
    return built.get(best), curve, runners_up


def _near_miss(search: Search) -> LineSet:
    def share(lines: LineSet) -> float:
        return search.tried[lines].benefit_usd / max(search.investment(lines).usd_per_year, 1)

    best = max(search.tried, key=share)
    return best if share(best) > _NEAR_MISS else frozenset()


def _line_upgrades(
    evaluator: Evaluator, same: list[str], bottlenecks: list[str], sensor_option: Option | None
) -> Iterator[tuple[Option, Outcome]]:
    """New conductors on the sensors' lines, and new terminal equipment wherever that binds."""
    problem, grid = evaluator.problem, evaluator.problem.grid
    stated = {line.id for line in grid.lines if line.equipment_limit_mw}
    for build, candidates in (
        (options.acss, [line for line in same if options.acss_type(problem, line)]),
        (options.equipment, [line for line in bottlenecks if line in stated][:_MOST_CANDIDATES]),
    ):
        if candidates:
            search, savings = evaluator.search(partial(build, problem), candidates)
            # One that does not pay is still reported, with its least bad set.
            best, some = search.best(), [lines for lines in search.tried if lines]
            if best := best or max(some, key=search.net_usd, default=best):
                yield build(problem, _ids(problem, candidates, best)), savings[best]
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
        [block.price_usd_per_mwh().std(axis=0) for block in evaluator.sample.blocks], axis=0
    )
    ends = np.append(grid.from_bus[index], grid.to_bus[index])
    power_mw = _BATTERY_SHARE * grid.static_rating_mw[index[0]]
    usd_per_mw = problem.prices.investment("battery", options.BATTERY_HOURS).capital_usd
    if problem.request.budget_usd and usd_per_mw:
        power_mw = min(power_mw, 0.95 * problem.request.budget_usd / usd_per_mw)  # it is rounded
    return options.battery(
        problem, grid.buses[ends[lmp_std[ends].argmax()]].id, float(f"{power_mw:.2g}")
    )


def _ids(problem: PlanningProblem, in_order: list[str], lines: LineSet) -> list[str]:
    return [line for line in in_order if problem.grid.index("line", line) in lines]
