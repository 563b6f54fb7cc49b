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
from chauc_sim.lines.ratings import dynamic_rating_mw, equipment_limits
from chauc_sim.system.state import SystemState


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
        self._weather = ActualWeather(context)
        context.subscribe(StepBegan, self._on_step)

    def observe(self, time: datetime) -> Conditions:
        """The means over a step, with the timeline's changes.

        Args:
            time: When the step begins.
        """
        return self._weather.means(time)

    def _on_step(self, step: StepBegan) -> None:
        conditions = in_order(self.observe(step.start), self.context.grid)
        self.context.publish(self._weather.observation(step.start, conditions))


class ActualWeather:
    """The weather of any step, along each line and inside the step, with its dynamic ratings."""

    def __init__(self, system: SystemState) -> None:
        self._system, self._world = system, system.new_world()
        self._along = along_lines(system.case, system.scenario) if system.survey else None

    def means(self, time: datetime) -> Conditions:
        return self._system.known_events.disturbed(self._world.step(time)[None], [time])[0]

    def observation(self, time: datetime, means: Conditions) -> Observation:
        if path := self._world.path(time):
            path = path.moved(self._world.step(time), means)
        if self._along:
            seen = self._by_sections(time, means, path)
        else:
            seen = Observation(
                time, means, dynamic_rating_mw(self._system.thermal(time), means), path
            )
        equipment_mw = equipment_limits(self._system.grid).normal_mw
        return attrs.evolve(seen, rating_mw=np.minimum(seen.rating_mw, equipment_mw))

    def _by_sections(
        self, time: datetime, general: Conditions, path: WeatherPath | None
    ) -> Observation:
        """Each line has the weather of whichever of its sections rates lowest."""
        assert self._along
        system = self._system
        means, parts = self._along.step(time, system.scenario.real_time.step_minutes, general, path)
        rating_mw = dynamic_rating_mw(system.known_events.piece_loss_of_life(time).thermal, means)
        worst = Chains.of(system.grid).where_least(rating_mw)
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
