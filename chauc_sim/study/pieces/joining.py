"""Joining pieces. Their decisions are copied, and the conductors live through them in order.

It is an engine that goes on from the first piece's last checkpoint. The weather provider and the
conductors are the usual ones, and the other roles play back what each later piece logged.
"""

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
from chauc_sim.study.pieces.copying import Copied, CopyingRecorder, PieceLogs, Played
from chauc_sim.study.pieces.cutting import FOLDER, Piece
from chauc_sim.support.files import remove, write_atomically


@attrs.frozen
class Seam:
    """How far two pieces were apart in the last step before the second takes over on `day`."""

    day: date
    units_apart: int  # on in one, and off in the other
    output_apart_mw: float  # summed over units
    output_mw: float
    stored_apart_mwh: float


def join(case: Case, whole: Member, pieces: list[Piece], store: Store = write_atomically) -> None:
    """Like any run, it goes on from its last checkpoint if it is killed."""
    logs = PieceLogs(pieces)
    roles = {name: ROLES[name] for name in ("conductors", "weather")}
    roles["pieces"] = partial(_Player, logs=logs, joined=StrategyFolder(whole.folder))
    recorder = partial(CopyingRecorder, logs)
    with opened(case, whole, store, recorder) as engine, engine.working():
        engine.begin(roles)
        while engine.clock.now < engine.clock.end:
            engine.step()
    remove(whole.folder / FOLDER)


class _Player:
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
        self._context.publish(Played(**fields, copied=Copied(log.folder, line)))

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
