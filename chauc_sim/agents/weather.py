"""The weather provider: what really happens in each step."""

from datetime import datetime

import attrs
import numpy as np

from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import Observation, StepBegan
from chauc_sim.forecast.survey import along_lines
from chauc_sim.grid.conditions import Conditions, SectionWeather, WeatherPath
from chauc_sim.grid.labelled import in_order
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.ratings import equipment_limits


class WeatherProvider:
    """What really happens in each step. Override `observe` to change it.

    Args:
        context: Its connection to the simulation.

    Example:
        >>> class Still(cs.WeatherProvider):
        ...     def observe(self, time):
        ...         usual = super().observe(time)
        ...         return attrs.evolve(usual, wind_speed_m_s=0.5 * usual.wind_speed_m_s)
    """

    _role = "weather"

    def __init__(self, context: Context) -> None:
        self.context = context
        self._world = context.new_world()
        self._along = along_lines(context.case, context.scenario) if context.survey else None
        context.subscribe(StepBegan, self._on_step)

    def observe(self, time: datetime) -> Conditions:
        """The means over a step, with the timeline's changes.

        Args:
            time: When the step begins.
        """
        return self.context.known_events.disturbed(self._world.step(time)[None], [time])[0]

    def _on_step(self, step: StepBegan) -> None:
        conditions = in_order(self.observe(step.start), self.context.grid)
        if path := self._world.path(step.start):
            path = path.moved(self._world.step(step.start), conditions)
        if self._along:
            seen = self._by_sections(step.start, conditions, path)
        else:
            rating_mw = self.context.known_events.loss_of_life(step.start).thermal.rating_mw(
                conditions
            )
            seen = Observation(step.start, conditions, rating_mw, path)
        equipment_mw = equipment_limits(self.context.grid).normal_mw
        self.context.publish(attrs.evolve(seen, rating_mw=np.minimum(seen.rating_mw, equipment_mw)))

    def _by_sections(
        self, time: datetime, general: Conditions, path: WeatherPath | None
    ) -> Observation:
        """Each line has the weather of whichever of its sections rates lowest."""
        assert self._along
        context = self.context
        means, parts = self._along.step(
            time, context.scenario.real_time.step_minutes, general, path
        )
        rating_mw = context.known_events.piece_loss_of_life(time).thermal.rating_mw(means)
        worst = Chains.of(context.grid).where_least(rating_mw)
        if path:
            path = WeatherPath(**{name: getattr(parts, name)[:, worst] for name in path.arrays()})
        return Observation(
            time,
            attrs.evolve(general, **{name: v[worst] for name, v in means.weather().items()}),
            rating_mw[worst],
            path,
            general.wind_speed_m_s,
            general.wind_angle_deg,
            SectionWeather(general, means, parts, rating_mw),
        )
