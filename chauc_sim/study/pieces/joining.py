"""Joining pieces into one run."""

from collections import Counter
from datetime import date
from functools import partial
from typing import Any

import attrs
import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.agents.ledger import annealing_amounts, with_total
from chauc_sim.clock.messages import (
    DayEnded,
    Dispatch,
    GateOpened,
    HealthReport,
    Observation,
    Settlement,
)
from chauc_sim.grid.calendar import DAY, midnight
from chauc_sim.grid.case import Case
from chauc_sim.store.run_log import Store, StrategyFolder
from chauc_sim.study.engine import ROLES, Member, opened
from chauc_sim.study.pieces.copying import Copied, CopyingRecorder, PieceLogs, Replayed
from chauc_sim.study.pieces.cutting import FOLDER
from chauc_sim.support.files import remove


@attrs.frozen
class Seam:
    """How far two pieces were apart in the last step before the second takes over on `day`."""

    day: date
    units_apart: int  # on in one, and off in the other
    output_apart_mw: float  # summed over units
    output_mw: float
    stored_apart_mwh: float


@attrs.frozen(eq=False)
class Join(Member):
    """The task of joining pieces. Like any run, it goes on from its last checkpoint.

    The weather provider and the conductors are simulated again through every day, so that loss of
    tensile strength accumulates. The other agents' messages are replayed from the pieces' logs.
    """

    pieces: list[Member] = attrs.field(kw_only=True)

    def run(self, case: Case, store: Store, most_days: int | None = None) -> None:
        logs = PieceLogs(self.pieces)
        roles = {name: ROLES[name] for name in ("conductors", "weather")}
        roles["pieces"] = partial(_Replayer, logs=logs, joined=StrategyFolder(self.folder))
        with opened(case, self, store, partial(CopyingRecorder, logs)) as engine, engine.working():
            engine.begin(roles)
            while engine.clock.now < engine.clock.end:
                engine.step()
        remove(self.folder / FOLDER)


class _Replayer:
    def __init__(self, context: Context, logs: PieceLogs, joined: StrategyFolder) -> None:
        self._context, self._logs, self._joined = context, logs, joined
        self._loss_of_life: Any = Counter()
        context.subscribe(GateOpened, self._on_gate)
        context.subscribe(Observation, self._on_observation)
        context.subscribe(
            HealthReport, lambda m: self._loss_of_life.update(annealing_amounts(context, m))
        )
        context.subscribe(DayEnded, self._settle)

    def _on_gate(self, gate: GateOpened) -> None:
        for kind in "Forecast", "Schedule":
            self._context.publish(self._logs.scheduling(kind, gate))

    def _on_observation(self, seen: Observation) -> None:
        log = self._logs.of(seen.start.date())
        if seen.start == midnight(log.first):
            self._context.publish(_seam(log.first, self._joined, log.folder))
        line = log.line("Dispatch", seen.start.isoformat())
        # The conductors look at nothing else of a dispatch.
        fields: dict[str, Any] = dict.fromkeys(attrs.fields_dict(Dispatch))
        fields |= {"start": seen.start, "flow_mw": log.flow_mw(seen.start)}
        self._context.publish(Replayed(**fields, copied=Copied(log.folder, line)))

    def _settle(self, ended: DayEnded) -> None:
        log, day = self._logs.of(ended.day), ended.day.isoformat()
        self._context.publish(Copied(log.folder, log.line("RatingReport", f"{day}T00:00:00")))
        sums = with_total(self._context, log.line("Settlement", day)["data"] | self._loss_of_life)
        sums["day"] = ended.day
        self._context.publish(Settlement(**sums))
        self._loss_of_life = Counter()


def _seam(day: date, before: StrategyFolder, after: StrategyFolder) -> Seam:
    def last(table: str, column: str) -> Any:
        return np.array([each.last_step(table, day - DAY, column) for each in (before, after)])

    on, output_mw = last("dispatch_unit", "on"), last("dispatch_unit", "output_mw")
    return Seam(
        day,
        int(np.count_nonzero(np.diff(on, axis=0))),
        float(np.abs(np.diff(output_mw, axis=0)).sum()),
        float(output_mw[0].sum()),
        float(np.abs(np.diff(last("dispatch_storage", "stored_mwh"), axis=0)).sum()),
    )
