"""Strategies simulated on sampled periods, or estimated on every day, and kept on disk."""

import json
from collections.abc import Collection, Mapping, Sequence
from datetime import date
from pathlib import Path

import attrs
import pandas as pd
from threadpoolctl import threadpool_limits

from chauc_sim.analysis.paired import Saving, with_infinite_gaps
from chauc_sim.grid.calendar import DAYS_PER_YEAR, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case
from chauc_sim.planning.evaluator import with_sections_on
from chauc_sim.planning.hours import Observer, known_system, rated
from chauc_sim.planning.problem import PlanningProblem
from chauc_sim.planning.sampling import Estimate, Period, yearly
from chauc_sim.planning.screening_model import Block, Outcome
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.run_folder import digest
from chauc_sim.store.run_log import Store, StrategyFolder
from chauc_sim.study.engine import Member
from chauc_sim.study.runner import Runner
from chauc_sim.study.sweep.members import member_name
from chauc_sim.support.files import read_json, write_json

FOLDER = "trials"
_DAYS_PER_FILE = 46


@attrs.frozen
class Comparison:
    """What one strategy saves against another in a year.

    `with_penalty_usd` adds N-1 overloads at actual ratings, at their penalty factor. `solver_usd`
    is how much of the saving the solver's suboptimality could explain.
    """

    total_usd: Estimate
    with_penalty_usd: Estimate
    depreciation_usd: Estimate
    true_insecure_mwh: Estimate
    solver_usd: float = 0.0

    @classmethod
    def of(cls, saving: Outcome, insecure_usd_per_mwh: float) -> "Comparison":
        """From the screening estimate alone."""
        total_usd, loss_of_life_usd, insecure_mwh = map(Estimate, attrs.astuple(saving))
        return cls(
            total_usd,
            Estimate(saving.with_risk_usd(insecure_usd_per_mwh)),
            loss_of_life_usd,
            insecure_mwh,
        )

    def __add__(self, other: "Comparison") -> "Comparison":
        """The saving of A against B, plus that of B against C."""
        parts = (attrs.astuple(each, recurse=False) for each in (self, other))
        return Comparison(*(a + b for a, b in zip(*parts, strict=True)))


@attrs.define(eq=False)
class Trials:
    problem: PlanningProblem
    out: Path
    runner: Runner
    _costs: dict[tuple[str, date], pd.DataFrame] = attrs.field(factory=dict, init=False)
    estimates: dict[str, pd.DataFrame] = attrs.field(factory=dict, init=False)
    _case_key: str = attrs.field(init=False)

    @_case_key.default
    def _key_of_the_case(self) -> str:
        """The first word of the fingerprint under which this folder first met the case.

        Another processor may give the same case another fingerprint, and must find its trials.
        Earlier releases kept no list, and their whole fingerprint is today's first word.
        """
        file, case = self.out / FOLDER / "cases.json", self.problem.case
        known: list[str] = read_json(file) if file.exists() else []
        if not (found := next(filter(case.has_fingerprint, known), None)):
            write_json(file, [*known, found := self.problem.manifest.case.fingerprint])
        return found.split()[0]

    def simulate(self, wanted: Sequence[tuple[Strategy, Sequence[Period]]]) -> None:
        members = [self._member(strategy, week) for strategy, weeks in wanted for week in weeks]
        self.runner.finish({"simulated": members})
        self._costs |= {(each.strategy, each.first): _settlements(each) for each in members}

    def costs(self, strategy: Strategy, weeks: Sequence[Period]) -> pd.DataFrame:
        """Each counted day's settlement. A period may be the beginning of a simulated one."""
        parts = [self._costs[strategy.name, week.first].head(week.days) for week in weeks]
        return pd.concat(parts, ignore_index=True)

    def with_penalty_usd(self, by_day: pd.DataFrame) -> "pd.Series[float]":
        """Each day's total cost plus its N-1 penalty, whether simulated or estimated."""
        price = self.problem.insecure_usd_per_mwh
        return by_day["total_usd"] + price * by_day["true_insecure_mwh"]

    def estimate(
        self, strategies: Sequence[Strategy], days: list[date], lines: Collection[str]
    ) -> None:
        """Fill in `estimates`, with the run's forced outages. Only `lines` keep their sections."""

        def scenario(*chosen: Strategy) -> Scenario:
            return with_sections_on(self.problem.with_only(*chosen), sorted(set(lines)))

        key = digest([[self._name(scenario(each)) for each in strategies], list(map(str, days))])
        together, folder = scenario(*strategies), self.out / FOLDER / f"quick-{key[:12]}"
        tasks = [
            _Estimation(together, folder, days[n : n + _DAYS_PER_FILE])
            for n in range(0, len(days), _DAYS_PER_FILE)
        ]
        self.runner.finish({"estimated": tasks})
        by_day = [day for task in tasks for day in read_json(task.file)]
        for n, strategy in enumerate(strategies):
            self.estimates[strategy.name] = pd.DataFrame([day[n] for day in by_day], days)

    def compared(self, strategy: Strategy, other: Strategy, weeks: Sequence[Period]) -> Comparison:
        """Without screening estimates of both, it rests on the simulated days alone."""
        both = pd.concat([self.costs(strategy, weeks), self.costs(other, weeks)])
        saving = Saving.of(both, strategy.name, other.name)
        control = pd.DataFrame(0.0, self.problem.days, list(attrs.fields_dict(Outcome)))
        if {strategy.name, other.name} <= self.estimates.keys():
            control = self.estimates[other.name] - self.estimates[strategy.name]
        simulated, control = (
            each.assign(with_penalty_usd=self.with_penalty_usd) for each in (saving.daily, control)
        )

        def year(column: str) -> Estimate:
            y, x = (
                [each[column].reindex(w.counted).to_numpy() for w in weeks]
                for each in (simulated, control)
            )
            return yearly(y, x, control[column].to_numpy())

        return Comparison(
            year("total_usd"),
            year("with_penalty_usd"),
            year("depreciation_usd"),
            year("true_insecure_mwh"),
            saving.solver_usd * DAYS_PER_YEAR / len(saving.daily),
        )

    def _member(self, strategy: Strategy, week: Period) -> Member:
        whole = self.problem.with_only(strategy)
        scenario = attrs.evolve(whole, start=week.begins, days=week.days + week.warm_up_days)
        if not week.audited:
            scenario = attrs.evolve(scenario, solver=attrs.evolve(whole.solver, audit_every_days=0))
        folder = self.out / FOLDER / self._name(whole) / f"{week.begins}+{scenario.days}"
        return Member(scenario, strategy.name, folder, whole.start, week.warm_up_days)

    def _name(self, scenario: Scenario) -> str:
        """A folder name that changes only if the results would, so new costs reuse the trials."""
        return member_name(scenario, self._case_key)


def _settlements(member: Member) -> pd.DataFrame:
    days = pd.DataFrame(
        event["data"] for event in StrategyFolder(member.folder).events("Settlement")
    )
    days = days.assign(day=days["day"].map(date.fromisoformat), strategy=member.strategy)
    return with_infinite_gaps(days[days["day"] >= member.first].astype({"solver_loss_usd": float}))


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
        """Strategies with no events of their own share a day's linear program."""
        alone = (attrs.evolve(self.scenario, strategies=(n,)) for n in self.scenario.strategies)
        systems = [known_system(case, scenario, outages=True) for scenario in alone]
        observer, by_day = Observer(systems[0]), list[list[Mapping[str, float]]]()
        with threadpool_limits(1):
            for day in self.dates:
                hours, blocks = observer.hours(times_from(midnight(day), STEPS_PER_DAY)), {}
                by_day.append([])
                for system in systems:
                    limits, events = rated(system, hours), system.scenario.events
                    if events not in blocks:
                        blocks[events] = Block(system, hours.times, limits)
                    by_day[-1].append(attrs.asdict(blocks[events].solve(limits)))
        store(self.file, json.dumps(by_day).encode())
