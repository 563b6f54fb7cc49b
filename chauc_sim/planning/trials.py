"""Strategies on sampled weeks and in the quick model, kept on disk so that a kill loses little."""

from collections.abc import Collection, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import attrs
import pandas as pd
from threadpoolctl import threadpool_limits

from chauc_sim.analysis.paired import Saving, with_infinite_gaps
from chauc_sim.grid.calendar import DAYS_PER_YEAR, STEPS_PER_DAY, midnight, times_from
from chauc_sim.grid.case import Case
from chauc_sim.planning.estimate import Estimate, yearly
from chauc_sim.planning.evaluator import with_sections_on
from chauc_sim.planning.hours import Observer, context_of, rated
from chauc_sim.planning.question import Question
from chauc_sim.planning.sampling import Stretch
from chauc_sim.planning.screening_model import Block, Outcome
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy, slowness
from chauc_sim.store.run_folder import digest
from chauc_sim.store.run_log import StrategyFolder
from chauc_sim.study.engine import Member, simulate
from chauc_sim.study.jobs import Progress, raise_any
from chauc_sim.study.sweep.members import member_name
from chauc_sim.study.workers import start
from chauc_sim.study.workers.processes import cores, side_by_side
from chauc_sim.support.files import read_json, write_json

FOLDER = "trials"
_DAYS_A_FILE = 46


@attrs.frozen
class Comparison:
    """What one strategy saves against another in a year. The solver may account for its part."""

    total_usd: Estimate
    with_risk_usd: Estimate
    depreciation_usd: Estimate
    true_insecure_mwh: Estimate
    solver_usd: float = 0.0

    @classmethod
    def of(cls, saving: Outcome, insecure_usd_per_mwh: float) -> "Comparison":
        """From the quick estimate alone."""
        total_usd, wear_usd, insecure_mwh = map(Estimate, attrs.astuple(saving))
        return cls(
            total_usd, Estimate(saving.with_risk_usd(insecure_usd_per_mwh)), wear_usd, insecure_mwh
        )

    def __add__(self, other: "Comparison") -> "Comparison":
        """Of one step and the next."""
        parts = (attrs.astuple(each, recurse=False) for each in (self, other))
        return Comparison(*(a + b for a, b in zip(*parts, strict=True)))


@attrs.define(eq=False)
class Trials:
    question: Question
    out: Path
    workers: int | None
    client: Any
    progress: Progress | None
    _costs: dict[tuple[str, date], pd.DataFrame] = attrs.field(factory=dict, init=False)
    quick: dict[str, pd.DataFrame] = attrs.field(factory=dict, init=False)

    def simulate(self, wanted: Sequence[tuple[Strategy, Sequence[Stretch]]]) -> None:
        slowest_first = sorted(wanted, key=lambda pair: -slowness(self._rules(pair[0])))
        members = {(s.name, w): self._member(s, w) for s, weeks in slowest_first for w in weeks}
        left = {
            f"{name} from {w.first}": m for (name, w), m in members.items() if m.reached() < m.end
        }
        case = self.question.case

        def report() -> None:
            if self.progress:
                done = sum((m.reached() - w.begins).days for (_, w), m in members.items())
                self.progress({"simulated": done}, sum(w.days + w.warm_up_days for _, w in members))

        if self.workers == 1 and not (self.progress or self.client):
            for member in left.values():
                simulate(case, member)
        else:
            cases = {self.question.scenario.case: case}
            raise_any(start(left, cases, self.workers, self.client, report))
        self._costs |= {(name, w.first): _settlements(m, w) for (name, w), m in members.items()}

    def costs(self, strategy: Strategy, weeks: Sequence[Stretch]) -> pd.DataFrame:
        """Each counted day's settlement. A stretch may be the beginning of a simulated one."""
        parts = [self._costs[strategy.name, week.first].head(week.days) for week in weeks]
        return pd.concat(parts, ignore_index=True)

    def with_risk_usd(self, by_day: pd.DataFrame) -> "pd.Series[float]":
        """Of simulated or estimated days."""
        price = self.question.insecure_usd_per_mwh
        return by_day["total_usd"] + price * by_day["true_insecure_mwh"]

    def estimate(
        self, strategies: Sequence[Strategy], days: list[date], lines: Collection[str]
    ) -> None:
        """Fill in `quick`, with the run's own outages. `lines` are those to draw sections on."""
        question, lines = self.question, sorted(set(lines))
        scenarios = [with_sections_on(question.with_only(each), lines) for each in strategies]
        key = digest([[self._name(each) for each in scenarios], [str(day) for day in days]])
        folder = self.out / FOLDER / f"quick-{key[:12]}"
        parts = [days[n : n + _DAYS_A_FILE] for n in range(0, len(days), _DAYS_A_FILE)]
        files = {folder / f"{part[0]}.json": part for part in parts}
        left = {
            str(file): partial(_estimate_days, question.case, scenarios, part, file)
            for file, part in files.items()
            if not file.exists()
        }
        if (workers := min(self.workers or cores(), len(left))) > 1:
            raise_any(side_by_side(left, workers, lambda: None))
        for task in left.values() if workers == 1 else ():
            task()
        by_day = [day for file in files for day in read_json(file)]
        for n, strategy in enumerate(strategies):
            self.quick[strategy.name] = pd.DataFrame([day[n] for day in by_day], days)

    def compared(self, strategy: Strategy, other: Strategy, weeks: Sequence[Stretch]) -> Comparison:
        """With no quick estimate of both, it is by the simulated days alone."""
        both = pd.concat([self.costs(strategy, weeks), self.costs(other, weeks)])
        saving = Saving.of(both, strategy.name, other.name)
        quick = pd.DataFrame(0.0, self.question.days, list(attrs.fields_dict(Outcome)))
        if {strategy.name, other.name} <= self.quick.keys():
            quick = self.quick[other.name] - self.quick[strategy.name]
        simulated, quick = (
            each.assign(with_risk_usd=self.with_risk_usd) for each in (saving.daily, quick)
        )

        def year(column: str) -> Estimate:
            y, x = (
                [each[column].reindex(w.counted).to_numpy() for w in weeks]
                for each in (simulated, quick)
            )
            return yearly(y, x, quick[column].to_numpy())

        columns = list(attrs.fields_dict(Comparison))[:-1]
        total, with_risk, loss_of_life, insecure = map(year, columns)
        return Comparison(
            total,
            with_risk,
            loss_of_life,
            insecure,
            saving.solver_usd * DAYS_PER_YEAR / len(saving.daily),
        )

    def _rules(self, strategy: Strategy) -> Strategy:
        return self.question.with_only(strategy).rules(strategy.name)

    def _member(self, strategy: Strategy, week: Stretch) -> Member:
        whole = self.question.with_only(strategy)
        scenario = attrs.evolve(whole, start=week.begins, days=week.days + week.warm_up_days)
        if not week.audited:
            scenario = attrs.evolve(scenario, solver=attrs.evolve(whole.solver, audit_every_days=0))
        folder = self.out / FOLDER / self._name(whole) / f"{week.begins}+{scenario.days}"
        return Member(scenario, strategy.name, folder, whole.start)

    def _name(self, scenario: Scenario) -> str:
        """The same exactly when the results would be, so that a changed price reuses them."""
        return member_name(scenario, self.question.manifest.case.fingerprint)


def _settlements(member: Member, week: Stretch) -> pd.DataFrame:
    days = pd.DataFrame(
        event["data"] for event in StrategyFolder(member.folder).events("Settlement")
    )
    days = days.assign(day=days["day"].map(date.fromisoformat), strategy=member.strategy)
    return with_infinite_gaps(days[days["day"] >= week.first].astype({"solver_loss_usd": float}))


def _estimate_days(case: Case, scenarios: list[Scenario], days: list[date], file: Path) -> None:
    """Strategies with no events of their own share a day's program."""
    contexts = [context_of(case, scenario, outages=True) for scenario in scenarios]
    observer, found = Observer(contexts[0]), list[list[Mapping[str, float]]]()
    with threadpool_limits(1):
        for day in days:
            hours, blocks = observer.hours(times_from(midnight(day), STEPS_PER_DAY)), {}
            found.append([])
            for context in contexts:
                limits, events = rated(context, hours), context.scenario.events
                if events not in blocks:
                    blocks[events] = Block(context, hours.times, limits)
                found[-1].append(attrs.asdict(blocks[events].solve(limits)))
    write_json(file, found)
