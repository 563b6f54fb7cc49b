"""The conductor assets: they heat up, anneal and are replaced."""

from typing import Any

import numpy as np

from chauc_sim.agents.conductors.sections import Assessed, SectionAssets
from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import (
    DayEnded,
    Dispatch,
    HealthReport,
    HealthReset,
    Observation,
    RunStarted,
    StepBegan,
)
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.exposure import steady, unsteady
from chauc_sim.lines.loss_of_life import initial_lots_pct
from chauc_sim.scenario.events import Reconductor
from chauc_sim.support.arrays import Bools, Floats


class ConductorAssets:
    """They heat up, anneal and are replaced. Override `assess` to change how.

    Args:
        context: Its connection to the simulation.

    Example:
        >>> class Watched(cs.ConductorAssets):
        ...     def assess(self, observation, dispatch):
        ...         report = super().assess(observation, dispatch)
        ...         print(report.temperature_c.max())
        ...         return report
    """

    _role = "conductors"

    def __init__(self, context: Context) -> None:
        self.context = context
        scenario = context.scenario
        self._lots_pct = initial_lots_pct(context.grid, scenario.conductor, scenario.seed)
        self._end_c: Floats | None = None
        self._sections = SectionAssets(context, self._lots_pct) if context.survey else None
        self._assessed: Assessed | None = None
        context.subscribe(
            RunStarted, lambda _: context.publish(HealthReset("initial", (), self._lots_pct))
        )
        context.subscribe(StepBegan, self._reconductor)
        context.subscribe(Observation, self._on_observation)
        context.subscribe(Dispatch, self._on_dispatch)
        context.subscribe(DayEnded, self._end_the_day)

    def assess(self, observation: Observation, dispatch: Dispatch) -> HealthReport:
        """Temperatures from the full heat balance at actual flow and weather, and their damage.

        Args:
            observation: What really happened in the step.
            dispatch: Its flows.
        """
        known_events, time = self.context.known_events, dispatch.start
        loss_of_life, now, hours = (
            known_events.loss_of_life(time),
            observation.conditions,
            self.context.step_h,
        )
        known: dict[str, Floats] = {}
        if self._sections and observation.sections:
            self._assessed = self._sections.assess(observation, dispatch)
            found, known = self._assessed.lines, self._assessed.known
        elif self.context.scenario.conductor.inertia:
            path = observation.path.conditions(now) if observation.path else now[None]
            found = unsteady(
                loss_of_life, self._lots_pct, self._end_c, path, dispatch.flow_mw, hours
            )
        else:
            found = steady(loss_of_life, self._lots_pct, now, dispatch.flow_mw, hours)
        return HealthReport(
            start=time,
            all_lines_usd=float(found.cost_usd.sum()),
            dlr_lines_usd=float(found.cost_usd[known_events.equipped([time])[0]].sum()),
            temperature_c=found.peak_c,
            lots_pct=found.lots_pct,
            lots_lost_pct=found.lots_pct - self._lots_pct,
            depreciation_usd=found.cost_usd,
            end_temperature_c=found.end_c,
            eto_hours=found.hot_h,
            **known,
        )

    def state(self) -> dict[str, Any]:
        sections = self._sections and self._sections.state()
        return {"lots_pct": self._lots_pct, "temperature_c": self._end_c, "sections": sections}

    def restore(self, state: dict[str, Any]) -> None:
        self._lots_pct, self._end_c = state["lots_pct"], state.get("temperature_c")
        if self._sections:
            self._sections.restore(state["sections"])

    def _on_observation(self, observation: Observation) -> None:
        self._observation = observation

    def _on_dispatch(self, dispatch: Dispatch) -> None:
        report = self.assess(self._observation, dispatch)
        self._lots_pct, self._end_c = report.lots_pct, report.end_temperature_c
        self.context.publish(report)
        if self._sections and self._assessed:
            self._sections.adopt(self._observation, self._assessed)
            if self.context.scenario.world.log_sections == "step":
                self._sections.publish()

    def _reconductor(self, step: StepBegan) -> None:
        if due := self.context.known_events.take_due(Reconductor, step.start):
            lines = np.isin(self.context.grid.ids("line"), [event.line for event in due])
            self._renew(lines, lines[Chains.of(self.context.grid).line], "reconductored")

    def _end_the_day(self, _: DayEnded) -> None:
        settings = self.context.scenario.conductor
        lines = pieces = self._lots_pct >= settings.end_of_life_pct
        if self._sections:
            self._sections.publish()
            pieces = self._sections.worn_out()
        if settings.at_end_of_life == "replace" and lines.any():
            self._renew(lines, pieces, "end of life")

    def _renew(self, lines: Bools, pieces: Bools, reason: str) -> None:
        after: dict[str, Any] = {"lots_pct": np.where(lines, 0.0, self._lots_pct)}
        if self._sections:
            after = self._sections.renew(pieces)
        self._lots_pct = after["lots_pct"]
        names = tuple(self.context.grid.lines[line].id for line in np.flatnonzero(lines))
        self.context.publish(HealthReset(reason, names, **after))
