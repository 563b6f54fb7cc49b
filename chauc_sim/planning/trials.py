"""Strategies simulated on sampled periods, or estimated on every day, and kept on disk."""

import json
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path

import attrs
import pandas as pd
from threadpoolctl import threadpool_limits

from chauc_sim.analysis import base_case, contingency_cost
from chauc_sim.analysis.benefits import by_kind
from chauc_sim.analysis.paired import Saving, half_width, with_infinite_gaps
from chauc_sim.analysis.records import Records
from chauc_sim.grid.calendar import DAYS_PER_YEAR, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case
from chauc_sim.planning.evaluator import changes_only_ratings, with_sections_on
from chauc_sim.planning.hours import Observer, known_system, rated
from chauc_sim.planning.objective import AMOUNTS, PARTS, Objective
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.planning.sample import as_amounts
from chauc_sim.planning.sampling import Estimate, Period, yearly
from chauc_sim.planning.screening_model import Block
from chauc_sim.planning.years import Future
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store import plan_folder
from chauc_sim.store.run_folder import RunFolder, digest
from chauc_sim.store.run_log import Store
from chauc_sim.study import jobs
from chauc_sim.study.engine import Member
from chauc_sim.study.pieces.cutting import seams_of
from chauc_sim.study.plugin_code import code_digests
from chauc_sim.study.runner import Runner
from chauc_sim.study.sweep.members import member_name
from chauc_sim.support.arrays import Floats
from chauc_sim.support.errors import InputError
from chauc_sim.support.files import read_json

FOLDER = "trials"
_DAYS_PER_FILE = _DAYS_PER_PIECE = 46


@attrs.frozen(eq=False)
class Comparison:
    """What one strategy saves against another in a year, as the amounts of `objective.AMOUNTS`.

    `half_width` is of each one's 95 % interval, and of `benefit_usd`. `solver_usd` is how much of
    the saving the solver's suboptimality could explain.
    """

    saving: "pd.Series[float]"
    half_width: "pd.Series[float]"
    solver_usd: float

    def __getitem__(self, amount: str) -> Estimate:
        return Estimate(self.saving[amount], self.half_width[amount])

    def __add__(self, other: "Comparison") -> "Comparison":
        """The saving of A against B, plus that of B against C, with independent errors."""
        width = (self.half_width**2 + other.half_width**2) ** 0.5
        return Comparison(self.saving + other.saving, width, self.solver_usd + other.solver_usd)


@attrs.define(eq=False)
class Trials:
    """Each simulated period is a run folder of one strategy."""

    problem: PlanningProblem
    out: Path
    runner: Runner
    estimates: dict[str, pd.DataFrame] = attrs.field(factory=dict, init=False)
    _runs: dict[tuple[str, date], Records] = attrs.field(factory=dict, init=False)
    _case_key: str = attrs.field(init=False)

    @_case_key.default
    def _key_of_the_case(self) -> str:
        return plan_folder.case_key(self.out, self.problem.case)

    def simulate(self, wanted: Sequence[tuple[Strategy, Sequence[Period]]]) -> None:
        trials = {(s.name, week.first): self._job(s, week) for s, weeks in wanted for week in weeks}
        if self.problem.request.whole_year:
            for job in trials.values():
                jobs.simulate(job, self.runner)
        else:
            warm_up_days = {week.first: week.warm_up_days for _, weeks in wanted for week in weeks}
            start = self.problem.scenario.start
            members: list[Member] = [
                attrs.evolve(job.member(name), run_start=start, warm_up_days=warm_up_days[first])
                for (name, first), job in trials.items()
            ]
            self.runner.finish({"simulated": members})
        self._runs |= {key: Records(job.folder.path) for key, job in trials.items()}

    def costs(self, strategy: Strategy, weeks: Sequence[Period]) -> pd.DataFrame:
        """Each counted day's settlement by kind. A period may be the start of a simulated one."""
        parts = [_days(self._runs[strategy.name, week.first]).loc[week.counted] for week in weeks]
        days = pd.concat(parts).reset_index()
        days["unpaid_contingency_usd"] = contingency_cost.unpaid_usd(
            days["expected_contingency_usd"].to_numpy(), days["outage_shed_usd"].to_numpy()
        )
        return by_kind(days, self.problem.dearest_usd_per_mwh)

    def base_case(self, strategy: Strategy, weeks: Sequence[Period]) -> base_case.BaseCase:
        runs = (self._runs[strategy.name, week.first] for week in weeks)
        return base_case.pooled(base_case.of_run(records, strategy.name) for records in runs)

    def estimate(
        self, strategies: Sequence[Strategy], days: list[date], lines: Collection[str]
    ) -> None:
        """Fill in `estimates`, with the run's forced outages. Only `lines` keep their sections."""

        def scenario(*chosen: Strategy) -> Scenario:
            return with_sections_on(self.problem.with_only(*chosen), sorted(set(lines)))

        key = digest([[self._name(scenario(each)) for each in strategies], list(map(str, days))])
        together, folder = scenario(*strategies), self.out / FOLDER / f"estimate-{key[:12]}"
        tasks = [
            _Estimation(together, folder, days[n : n + _DAYS_PER_FILE])
            for n in range(0, len(days), _DAYS_PER_FILE)
        ]
        self.runner.finish({"estimated": tasks})
        by_day = [day for task in tasks for day in read_json(task.file)]
        for n, strategy in enumerate(strategies):
            costs = pd.DataFrame([day[n] for day in by_day], days).assign(depreciation_usd=0.0)
            self.estimates[strategy.name] = as_amounts(costs, self.problem.dearest_usd_per_mwh)

    def compared(
        self, strategy: Strategy, other: Strategy, weeks: Sequence[Period], objective: Objective
    ) -> Comparison:
        """Without screening estimates of both, it rests on the simulated days alone."""
        both = pd.concat([self.costs(strategy, weeks), self.costs(other, weeks)])
        saving = Saving.of(both, strategy.name, other.name)
        control = pd.DataFrame(0.0, self.problem.days, AMOUNTS)
        if {strategy.name, other.name} <= self.estimates.keys():
            control = self.estimates[other.name] - self.estimates[strategy.name]
        simulated, control = (
            each[AMOUNTS].assign(benefit_usd=objective.benefit_usd)
            for each in (saving.daily, control)
        )

        def year(amount: str) -> Estimate:
            y, x = (
                [each[amount].reindex(week.counted).to_numpy() for week in weeks]
                for each in (simulated, control)
            )
            if self.problem.request.whole_year:
                return _of_every_day(y[0])
            return yearly(y, x, control[amount].to_numpy())

        years = {amount: year(amount) for amount in map(str, simulated)}
        values = pd.Series({amount: years[amount].value for amount in AMOUNTS})
        values["total_usd"] = values[PARTS].sum()  # each part has a slope of its own
        widths = pd.Series({amount: each.half_width for amount, each in years.items()})
        return Comparison(values, widths, saving.solver_usd * DAYS_PER_YEAR / len(saving.daily))

    def _job(self, strategy: Strategy, week: Period) -> jobs.Job:
        problem, whole = self.problem, self.problem.with_only(strategy)
        scenario = attrs.evolve(whole, start=week.begins, days=week.days + week.warm_up_days)
        if not week.audited:
            scenario = attrs.evolve(scenario, solver=attrs.evolve(whole.solver, audit_every_days=0))
        folder = RunFolder(self.out / FOLDER / self._name(whole) / f"{week.begins}+{scenario.days}")
        manifest = attrs.evolve(problem.manifest, scenario=scenario)
        if problem.request.whole_year:
            with suppress(InputError):  # what cannot be cut, such as an agent, runs in one piece
                pieces = -(-week.days // _DAYS_PER_PIECE)
                manifest = attrs.evolve(manifest, seams=seams_of(scenario, pieces, 1))
        folder.write(manifest, problem.case.grid)
        return jobs.Job(folder, scenario, problem.case)

    def _name(self, scenario: Scenario) -> str:
        """A folder name that changes only if the results would, so new costs reuse the trials."""
        code = code_digests(scenario)
        return member_name(scenario, [self._case_key, code] if code else self._case_key)


def _days(records: Records) -> pd.DataFrame:
    """By day, the settlements of a run's one strategy, with its contingency cost."""
    (name,) = records.strategies
    days = pd.DataFrame(records.settlements(name)).astype({"solver_loss_usd": float})
    risk = contingency_cost.by_day(records, name)[contingency_cost.COLUMNS]
    days = days.join(risk).assign(day=days["day"].map(date.fromisoformat), strategy=name)
    return with_infinite_gaps(days).set_index("day")


def _of_every_day(daily: Floats) -> Estimate:
    """The plain mean, with the interval that a run gives it."""
    return Estimate(DAYS_PER_YEAR * daily.mean(), DAYS_PER_YEAR * half_width(daily) / len(daily))


@attrs.frozen(eq=False)
class _Estimation:
    """The task of solving the screening model on some days, for each of a scenario's strategies."""

    scenario: Scenario
    folder: Path
    dates: list[date]
    slowness: int = 0

    @property
    def file(self) -> Path:
        return self.folder / f"{self.dates[0]}.json"

    @property
    def days(self) -> int:
        return len(self.dates)

    def days_done(self) -> int:
        return self.days if self.file.exists() else 0

    def run(self, case: Case, store: Store, most_days: int | None = None) -> None:
        """Strategies that change only ratings share a day's linear program."""
        names = self.scenario.strategies
        alone = (attrs.evolve(self.scenario, strategies=(name,)) for name in names)
        systems = [known_system(case, scenario, outages=True) for scenario in alone]
        programs = [None if changes_only_ratings(self.scenario.rules(n)) else n for n in names]
        observer, by_day = Observer(systems[0]), list[list[Mapping[str, float]]]()
        with threadpool_limits(1):
            for day in self.dates:
                hours, blocks = observer.hours(times_from(midnight(day), STEPS_PER_DAY)), {}
                by_day.append([])
                for system, program in zip(systems, programs, strict=True):
                    limits = rated(system, hours)
                    if program not in blocks:
                        blocks[program] = Block(system, hours.times, limits, Future())
                    by_day[-1].append(blocks[program].solve(limits))
        store(self.file, json.dumps(by_day).encode())
