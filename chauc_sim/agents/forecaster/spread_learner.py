"""What is learnt from how the weather turned out after the sensors had told of it."""

from typing import Any

import numpy as np

from chauc_sim.agents.common.sensors import Sensors
from chauc_sim.agents.context import Context
from chauc_sim.clock.messages import Observation
from chauc_sim.forecast import spread
from chauc_sim.grid.calendar import DAY, midnight
from chauc_sim.grid.conditions import Conditions, WeatherPath
from chauc_sim.grid.sections import Chains
from chauc_sim.lines.thermal import Thermal
from chauc_sim.support.arrays import Floats, Ints

_HISTORY_DAYS = 5
_LULL_MINUTES = 15  # a conductor takes about this long to feel a lull in full


class SpreadLearner:
    """It learns from the days before the run, or from the case's history, and then as it goes."""

    def __init__(self, context: Context) -> None:
        self._context, self._sensors = context, Sensors(context)
        self._counts: Ints | None = None  # until first asked for

    def quantiles(self) -> Floats:
        if self._counts is None:
            self._counts = self._history()
        return spread.quantiles(self._counts)

    def observe(self, seen: Observation) -> None:
        measured = self._sensors.read(seen.start, seen.conditions)
        if self._counts is not None and measured is not None:
            thermal = self._context.known_events.loss_of_life(seen.start).thermal
            self._count(self._counts, thermal, measured, seen.conditions, seen.path)

    def state(self) -> dict[str, Any]:
        return {"counts": self._counts, "last": self._sensors.last}

    def restore(self, state: dict[str, Any]) -> None:
        self._counts, self._sensors.last = state["counts"], state["last"]

    def _history(self) -> Ints:
        context, case, first = self._context, self._context.case, self._context.scenario.start
        assert first
        begins, ends = case.history or (case.calendar.days()[0], first - DAY)
        days = [day for day in case.calendar.days() if begins <= day <= ends][-_HISTORY_DAYS:]
        counts, world, sensors = spread.no_counts(), context.new_world(), Sensors(context)
        thermal, step = Thermal.of(case.grid), context.scenario.real_time.step
        for time in (midnight(day) + n * step for day in days for n in range(DAY // step)):
            if (measured := sensors.read(time, actual := world.step(time))) is not None:
                self._count(counts, thermal, measured, actual, world.path(time))
        return counts

    def _count(
        self,
        counts: Ints,
        thermal: Thermal,
        measured: Conditions,
        actual: Conditions,
        path: WeatherPath | None,
    ) -> None:
        """A long step counts by its calmest quarter of an hour. Sections have their survey."""
        minutes = self._context.scenario.real_time.step_minutes
        lines = thermal.overhead & ~Chains.of(self._context.grid).several
        if path and minutes > _LULL_MINUTES:
            parts_mw = thermal.rating_mw(path.conditions(actual))[:, lines]
            width = max(round(len(parts_mw) * _LULL_MINUTES / minutes), 1)
            lulls_mw = np.lib.stride_tricks.sliding_window_view(parts_mw, width, axis=0)
            next_mw = lulls_mw.mean(axis=-1).min(axis=0)
        else:
            next_mw = thermal.rating_mw(actual)[lines]
        measured_mw = thermal.rating_mw(measured)[lines]
        spread.count(counts, measured.wind_speed_m_s[lines], measured_mw, next_mw)
