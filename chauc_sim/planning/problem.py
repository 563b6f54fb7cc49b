"""A planning problem: the planner's request, checked against the case."""

import math
from collections.abc import Iterable, Mapping
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

import attrs
import numpy as np

from chauc_sim.analysis.benefits import dearest_usd_per_mwh
from chauc_sim.forecast.built_in import learns_from_the_log
from chauc_sim.grid.calendar import DAY
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.sections import check_room_for_a_sensor
from chauc_sim.planning.costs import Investment, Prices, read_costs
from chauc_sim.planning.years import USUAL_STUDY_YEARS, Years
from chauc_sim.reading.table import Findings
from chauc_sim.scenario.built_grid import built_grid
from chauc_sim.scenario.built_in_strategies import BUILT_IN
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.run_folder import CaseNote, Manifest
from chauc_sim.study.resolve import case_of, manifest_of
from chauc_sim.study.scenario_file import load_scenario
from chauc_sim.study.tasks import Cases
from chauc_sim.support.errors import within
from chauc_sim.support.layers import merged, nested
from chauc_sim.support.rules import number, require

ASSUMED_CAP = 1.3
BASELINE = BUILT_IN["aar"]
_MOST_YEARS = 100


@attrs.frozen
class PlanRequest:
    """The arguments of `plan` that are not settings of a scenario."""

    count: int | None = number(None, least=1)
    budget_usd: float | None = number(None)
    include: tuple[str, ...] = ()
    exclude: tuple[str, ...] = ()
    discount_rate: float = number(0.07, most=0.5)
    weeks: int = number(6, least=3, most=52)
    quick: bool = False
    whole_year: bool = False
    overload_usd_per_mwh: float | None = number(None, most=1e6)
    load_growth: float = number(0.0, least=-0.1, most=0.2)
    fuel_growth: float = number(0.0, least=-0.1, most=0.2)
    study_years: tuple[int, ...] = ()

    def __attrs_post_init__(self) -> None:
        require(
            not (self.quick and self.whole_year),
            "whole_year: simulates every day, and quick simulates none; ask for one of them",
        )
        for year in self.study_years:
            require(1 <= year <= 40, f"study_years: count from 1 to 40, so {year} is not one")


@attrs.frozen(eq=False, slots=False)
class PlanningProblem:
    """`scenario` covers every day of the case that can be simulated. `grid` has its sections."""

    case: Case
    manifest: Manifest
    grid: Grid
    request: PlanRequest
    prices: Prices
    cap_is_assumed: bool
    warnings: tuple[str, ...]

    @property
    def scenario(self) -> Scenario:
        return self.manifest.scenario

    @property
    def cases(self) -> Cases:
        return {self.scenario.case: self.case}

    @property
    def days(self) -> list[date]:
        assert self.scenario.start and self.scenario.days
        return [self.scenario.start + n * DAY for n in range(self.scenario.days)]

    @property
    def own_strategies(self) -> list[Strategy]:
        return [self.scenario.strategy[name] for name in self.scenario.strategies[1:]]

    @cached_property
    def years(self) -> Years:
        """Enough for the longest life. With no growth, the first stands for them all."""
        request = self.request
        lives = [cost.life_years for cost in self.prices.costs.values()]
        lives += [strategy.life_years or 0 for strategy in self.own_strategies]
        grows = request.load_growth or request.fuel_growth
        study_years = sorted({1, *(request.study_years or USUAL_STUDY_YEARS)}) if grows else [1]
        count = min(math.ceil(max(*lives, *study_years)), _MOST_YEARS)
        growth = request.load_growth, request.fuel_growth
        return Years(count, request.discount_rate, tuple(study_years), *growth)

    @cached_property
    def dearest_usd_per_mwh(self) -> float:
        return dearest_usd_per_mwh(self.grid, self.scenario.market.lost_load_usd_per_mwh)

    def without_a_limit(self, lines: Iterable[str]) -> list[str]:
        """Those whose equipment limit the user has given neither in the case nor as a cap."""
        if self.scenario.dlr.cap and not self.cap_is_assumed:
            return []
        stated = {line.id for line in self.grid.lines if line.equipment_limit_mw}
        return [line for line in lines if line not in stated]

    def with_assumed_cap(self) -> "PlanningProblem":
        capped = self._with(dlr=attrs.evolve(self.scenario.dlr, cap=ASSUMED_CAP))
        return attrs.evolve(capped, cap_is_assumed=True)

    def beside(self, strategy: Strategy) -> "PlanningProblem":
        """With a strategy defined, so that any line that it adds is in every strategy's world."""
        return self._with(strategy=self.scenario.strategy | {strategy.name: strategy})

    def _with(self, **changes: Any) -> "PlanningProblem":
        manifest = attrs.evolve(self.manifest, scenario=attrs.evolve(self.scenario, **changes))
        grid = built_grid(self.case.grid, manifest.scenario)
        return attrs.evolve(self, manifest=manifest, grid=grid)

    def affords(self, investment: Investment) -> bool:
        return self.request.budget_usd is None or investment.capital_usd <= self.request.budget_usd

    def with_only(self, *strategies: Strategy) -> Scenario:
        own = {each.name: each for each in strategies if each.name not in BUILT_IN}
        names = tuple(each.name for each in strategies)
        return attrs.evolve(self.scenario, strategies=names, strategy=self.scenario.strategy | own)

    def free_name(self, name: str) -> str:
        """A name that no strategy of the user's has."""
        return self.free_name(f"{name} (plan)") if name in self.scenario.strategy else name


def planning_problem(
    file: Path | None,
    settings: Mapping[str, Any],
    case: Case | None,
    costs: Path | None,
    request: PlanRequest,
) -> PlanningProblem:
    findings, given = Findings(), load_scenario(file, settings)
    prices = Prices(read_costs(costs, findings), request.discount_rate)
    scenario = load_scenario(file, merged(nested(settings), {"preset": "realistic"}))
    in_memory, case = case is not None, case or case_of(scenario)
    warnings = [*findings.warnings, *_ignored_settings(given, request, "strategies" in settings)]

    own = tuple(name for name in scenario.strategies if name in scenario.strategy)
    assumed = (
        not scenario.dlr.cap and np.isnan(case.grid.column("line", "equipment_limit_mw")).all()
    )
    cap, lines = ASSUMED_CAP if assumed else scenario.dlr.cap, scenario.dlr.lines if own else ()
    first, days = _usable_days(
        case, any(learns_from_the_log(scenario.of(n)) for n in own or ["aar"])
    )
    scenario = attrs.evolve(
        scenario,
        start=first,
        days=days,
        strategies=(BASELINE.name, *own),
        baseline=None,
        dlr=attrs.evolve(scenario.dlr, cap=cap, lines=lines),
    )
    with within(file):
        manifest = manifest_of(scenario, case, CaseNote.of(case, in_memory=in_memory))
    grid = built_grid(case.grid, manifest.scenario)
    _check(request, grid)
    warnings += [*case.warnings, *manifest.warnings]
    return PlanningProblem(case, manifest, grid, request, prices, bool(assumed), tuple(warnings))


def _ignored_settings(
    given: Scenario, request: PlanRequest, asked_for_strategies: bool
) -> list[str]:
    said = []
    if given.preset == "paper":
        said.append("preset: a plan is made under realistic, and not under paper")
    if given.start or given.days:
        said.append("start and days are not used: a plan samples the whole case")
    if given.dlr.lines:
        advice = "" if request.include else "; see --include"
        said.append(f"dlr.lines is not used for the plan, which chooses its own{advice}")
    unused = [name for name in given.strategies if name in BUILT_IN and name != BASELINE.name]
    if unused and asked_for_strategies:
        said.append(
            f"strategies: a plan builds its own options, and does not run {', '.join(unused)}"
        )
    if request.study_years and not (request.load_growth or request.fuel_growth):
        said.append("study_years are not used: with no growth, every year is dispatched alike")
    return said


def _usable_days(case: Case, needs_a_past: bool) -> tuple[date, int]:
    """The first day and the length of the longer side of the case's history period."""
    days = case.calendar.days()
    days = days[1:] if needs_a_past and days[1:] else days
    if case.history:
        first, last = case.history
        days = max([d for d in days if d < first], [d for d in days if d > last], key=len)
    require(days, "the case's history period leaves no day to simulate")
    return days[0], len(days)


def _check(request: PlanRequest, grid: Grid) -> None:
    with within("exclude"):
        grid.indices("line", request.exclude)
    with within("include"):
        for line in request.include:
            overhead = grid.overhead[grid.index("line", line)]
            require(overhead, f"line {line!r} has no conductor or no rating")
            require(line not in request.exclude, f"line {line!r} is excluded too")
            check_room_for_a_sensor(grid, line)
        count = len(set(request.include))
        require(count <= (request.count or count), f"names {count} lines, which is over the count")
