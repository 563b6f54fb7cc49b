"""From a question to the options that are worth a closer look, by the quick estimate alone."""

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
from chauc_sim.planning.options import Option, Sensing
from chauc_sim.planning.question import Question
from chauc_sim.planning.screening_model import Outcome
from chauc_sim.planning.search import Lines, Search
from chauc_sim.support.rules import require

_BLOCKS, _BLOCKS_OF_A_LARGE_GRID = 14, 4
_MOST_CANDIDATES, _CANDIDATE_ROUNDS, _USUAL_COUNT = 30, 3, 5
_SENSOR_COUNTS, _MARGINS = ("all", 3, 1), (1.0, 0.9, 0.8)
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
    sensing: Sensing
    savings: dict[Option, Outcome]
    curve: dict[Option, Outcome]
    runners_up: dict[Option, Outcome]
    bottlenecks: list[str]
    hours: int


def screen(question: Question, days: list[date], tell: Callable[[str], None]) -> Screened:
    blocks = _BLOCKS_OF_A_LARGE_GRID if is_large(question.grid) else _BLOCKS
    times = sampling.screening_hours(question.case, days, blocks)
    tell(f"Screening over {(hours := sum(len(block.times) for block in times)):,} sampled hours")
    smooth = Evaluator(question, times, (), variation=0.0, section_km=None)
    bottlenecks, candidates = _bottlenecks(smooth), _candidates(smooth)
    evaluator = smooth.in_another_world(candidates)

    sensing, sensed = Sensing("all", 1.0), None
    curve, runners_up = dict[Option, Outcome](), dict[Option, Outcome]()
    if candidates:
        tell(f"Trying sensors on the lines that bind or are at risk: {len(candidates)}")
        sensing = sensings(evaluator, candidates[: question.wishes.count or _USUAL_COUNT])[0]
        sensed, curve, runners_up = _best_sensors(evaluator, candidates, sensing)
    savings = {sensed: curve[sensed]} if sensed else {}
    tell("Trying other options")
    same = list(sensed.lines) if sensed else bottlenecks[: question.wishes.count or _USUAL_COUNT]
    savings |= _on_the_lines(evaluator, same, bottlenecks, sensed)
    chronological = [options.own(question, each) for each in question.own_strategies]
    if bottlenecks:
        binding = [line for line in same if line in bottlenecks]  # others only spare risk
        chronological.insert(0, _battery(evaluator, binding or bottlenecks[:_USUAL_COUNT]))
    if chronological:  # storage needs hours that follow one another
        whole = Evaluator(question, sampling.whole_days(question.case, days, blocks), candidates)
        savings |= {option: whole.saving(option.strategy) for option in chronological}
    return Screened(evaluator, sensed, sensing, savings, curve, runners_up, bottlenecks, hours)


def sensings(evaluator: Evaluator, lines: list[str]) -> list[Sensing]:
    """The ways of equipping and running some lines, best first; any over the budget come last."""
    question = evaluator.question
    by_outlay = {
        options.sensors(question, lines, Sensing(count, 1.0)).outlay: count  # type: ignore[arg-type]
        for count in reversed(_SENSOR_COUNTS)
    }
    cut = any(len(question.grid.sections_by_line.get(line, ())) > 1 for line in lines)
    ranks: dict[Sensing, tuple[bool, float]] = {}

    def rank(how: Sensing) -> tuple[bool, float]:
        if how not in ranks:
            option = options.sensors(question, lines, how)
            ranks[how] = not question.affords(option.outlay), -round(evaluator.net_usd(option))
        return ranks[how]

    counts = list(by_outlay.values()) if cut else [question.scenario.dlr.sensors_per_line]
    best = min((Sensing(count, _MARGINS[0]) for count in counts), key=rank)  # type: ignore[arg-type]
    for margin in _MARGINS[1:]:
        rank(attrs.evolve(best, margin=margin))
    return sorted(ranks, key=rank)


def _bottlenecks(evaluator: Evaluator) -> list[str]:
    """The lines that bind with no sensors, by what a little more room on each would save."""
    roomier = [attrs.evolve(r, limits=(1 + _SOME_HEADROOM) * r.limits) for r in evaluator.usual]
    usd, wishes = evaluator.sample.rents_usd(evaluator.usual, roomier), evaluator.question.wishes
    ids = evaluator.question.grid.ids("line")
    ranked = (ids[line] for line in np.argsort(-usd, kind="stable") if usd[line] > 0)
    return [line for line in ranked if line not in wishes.exclude]


def _candidates(evaluator: Evaluator) -> list[str]:
    """The lines that sensors could relieve or make safer, and those that would then bind."""
    question, grid, wishes = evaluator.question, evaluator.question.grid, evaluator.question.wishes
    able = [
        line.id
        for line in grid.lines
        if line.overhead and line.id not in wishes.exclude and has_room_for_a_sensor(grid, line.id)
    ]
    if not able:
        return []
    # True ratings stand in for what sensors would give, which would take a survey of every line.
    roomy = [attrs.evolve(r, limits=r.true.at_least(r.limits)) for r in evaluator.usual]
    if cap := question.scenario.dlr.cap:
        roomy = [
            attrs.evolve(r, limits=r.limits.at_most(cap * u.limits))
            for r, u in zip(roomy, evaluator.usual, strict=True)
        ]
    safe = [attrs.evolve(r, limits=r.true) for r in evaluator.usual]
    usd, chosen = np.zeros(len(grid.lines)), np.zeros(len(grid.lines), dtype=bool)
    for _ in range(_CANDIDATE_ROUNDS):
        now = [new.where(chosen, old) for new, old in zip(roomy, evaluator.usual, strict=True)]
        evaluator.sample.solve(now)
        hope_usd = evaluator.sample.rents_usd(now, roomy)
        hope_usd += question.insecure_usd_per_mwh * evaluator.sample.spared_mwh(safe)
        usd = np.maximum(usd, hope_usd * np.isin(grid.ids("line"), able))
        chosen = usd > 0
    ranked = [grid.lines[line].id for line in np.argsort(-usd, kind="stable") if chosen[line]]
    most = max(_MOST_CANDIDATES, 2 * (wishes.count or 0))
    return list(dict.fromkeys([*wishes.include, *ranked[:most]]))


def _best_sensors(
    evaluator: Evaluator, candidates: list[str], how: Sensing
) -> tuple[Option | None, dict[Option, Outcome], dict[Option, Outcome]]:
    """The best set; the best of each size; and the runners-up."""
    question, wishes = evaluator.question, evaluator.question.wishes
    build = partial(options.sensors, question, how=how)
    search, savings = evaluator.search(build, candidates, wishes.include)
    outlay = search.outlay(search.included)
    require(
        question.affords(outlay),
        f"include: sensors on those lines cost {outlay.capital_usd:,.0f} $, over the budget",
    )
    best = search.best() or _near_miss(search)
    sets = {len(lines): lines for lines in [*search.by_size(), best] if lines}
    paying = [lines for lines in search.leaders()[1:] if lines and search.net_usd(lines) > 0]
    groups = list(sets.values()), paying[:_RUNNERS_UP]
    built = {lines: build(_ids(question, candidates, lines)) for lines in chain(*groups)}
    curve, runners_up = ({built[lines]: savings[lines] for lines in group} for group in groups)
    return built.get(best), curve, runners_up


def _near_miss(search: Search) -> Lines:
    def share(lines: Lines) -> float:
        return search.tried[lines].benefit_usd / max(search.outlay(lines).usd_per_year, 1)

    best = max(search.tried, key=share)
    return best if share(best) > _NEAR_MISS else frozenset()


def _on_the_lines(
    evaluator: Evaluator, same: list[str], bottlenecks: list[str], sensed: Option | None
) -> Iterator[tuple[Option, Outcome]]:
    """New conductors on the sensors' lines, and new equipment wherever that limits."""
    question, grid = evaluator.question, evaluator.question.grid
    stated = {line.id for line in grid.lines if line.equipment_limit_mw}
    for build, candidates in (
        (options.acss, [line for line in same if options.acss_type(question, line)]),
        (options.equipment, [line for line in bottlenecks if line in stated][:_MOST_CANDIDATES]),
    ):
        if candidates:
            search, savings = evaluator.search(partial(build, question), candidates)
            # One that does not pay is still shown, by its least bad set.
            best, some = search.best(), [lines for lines in search.tried if lines]
            if best := best or max(some, key=search.net_usd, default=best):
                yield build(question, _ids(question, candidates, best)), savings[best]
    if sensed and (limited := [line for line in sensed.lines if line in stated]):
        both = options.equipment(question, limited, sensed)
        yield both, evaluator.saving(both.strategy)


def _battery(evaluator: Evaluator, lines: list[str]) -> Option:
    """At that end of a bottleneck at which prices swing most."""
    question, grid, index = (
        evaluator.question,
        evaluator.question.grid,
        evaluator.question.grid.indices("line", lines),
    )
    evaluator.sample.solve(evaluator.usual)
    swing = np.mean(
        [block.price_usd_per_mwh().std(axis=0) for block in evaluator.sample.blocks], axis=0
    )
    ends = np.append(grid.from_bus[index], grid.to_bus[index])
    power_mw = _BATTERY_SHARE * grid.static_rating_mw[index[0]]
    usd_per_mw = question.prices.outlay("battery", options.BATTERY_HOURS).capital_usd
    if question.wishes.budget_usd and usd_per_mw:
        power_mw = min(power_mw, 0.95 * question.wishes.budget_usd / usd_per_mw)  # it is rounded
    return options.battery(
        question, grid.buses[ends[swing[ends].argmax()]].id, float(f"{power_mw:.2g}")
    )


def _ids(question: Question, in_order: list[str], lines: Lines) -> list[str]:
    return [line for line in in_order if question.grid.index("line", line) in lines]
