"""The weather provider: what really happens in each step."""

from datetime import datetime

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import Observation, StepBegan
from chauc_sim.grid.conditions import Conditions


class WeatherProvider:
    def __init__(self, context: Context) -> None:
        self.context = context
        context.subscribe(StepBegan, self._on_step)

    def observe(self, time: datetime) -> Conditions:
        """The case's conditions for the step that begins at a time, with the timeline's changes."""
        case = self.context.case
        return self.context.board.disturbed(case.actual[case.between(time, 1)], [time])[0]

    def _on_step(self, step: StepBegan) -> None:
        conditions = self.observe(step.start)
        rating_mw = self.context.board.wear(step.start).thermal.rating_mw(conditions)
        self.context.publish(Observation(step.start, conditions, rating_mw))
