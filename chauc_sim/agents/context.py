"""An agent's one connection to the simulation."""

from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, nullcontext
from datetime import datetime
from typing import Any, Literal, TypeVar

import attrs
import simpy

from chauc_sim.clock.bus import MessageBus
from chauc_sim.clock.market_clock import MarketClock
from chauc_sim.clock.messages import Observation
from chauc_sim.grid.labelled import in_order
from chauc_sim.scenario.events import Event, Regional
from chauc_sim.scenario.known_events import check_event
from chauc_sim.scenario.one_world import changes_the_world
from chauc_sim.support import typed
from chauc_sim.support.errors import within
from chauc_sim.support.plugins import blame
from chauc_sim.system.state import SystemState

M = TypeVar("M")
Process = Generator[simpy.Event, Any, Any]
Logged = Callable[[str], Iterator[tuple[dict[str, Any], dict[str, Any]]]]
Origin = Literal["built in", "run", "strategy"]
"""Whose an agent is: ours, one that the user gave the run, or one that a strategy has alone."""


@attrs.frozen(eq=False)
class Context(SystemState):
    """An agent's one connection to the simulation. It is handed one, and makes none.

    `name`, `grid`, `env`, `now`, `step_h` and the methods up to `process` are public.

    Example:
        >>> def guard(context):
        ...     def look(report):
        ...         if report.temperature_c.max() > 100:
        ...             context.publish(cs.PolicyChange(at=context.now, real_time_margin=0.8))
        ...     context.subscribe(cs.HealthReport, look)
    """

    name: str
    logged: Logged  # the data and arrays of each message of a type from before a resume
    _bus: MessageBus
    _clock: MarketClock
    _rank: int
    _origin: Origin

    @property
    def env(self) -> simpy.Environment:
        """Its time is in hours from the run's first midnight."""
        return self._clock.env

    @property
    def now(self) -> datetime:
        return self._clock.now

    def subscribe(self, kind: type[M], handler: Callable[[M], object]) -> None:
        """Have a handler called with every message of a type, or of its subtypes.

        Args:
            kind: A class of message or of event.
            handler: A function of the message.

        Example:
            >>> def listener(context):
            ...     context.subscribe(cs.Settlement, print)
        """

        def guarded(message: M) -> None:
            with self.guard():
                handler(message)

        self._bus.subscribe((self._rank, self.name), kind, guarded)

    def publish(self, message: object) -> None:
        """Log a message and deliver it.

        An event for `now` is put off whole to the next step, if this one has begun. An agent
        cannot know when the run ends, so its event may begin at any time from the first gate to the
        end of the last horizon. A pandas Series in a message is matched by asset id.

        Args:
            message: A timeline event, or an instance of a frozen attrs class.

        Example:
            >>> def trip(context):
            ...     context.publish(cs.LineOutage(at=context.now, line="L5", planned=False))
        """
        if self._origin != "built in" and not self._bus.muted:
            if self._origin == "strategy" and isinstance(message, Regional | Observation):
                raise changes_the_world(message, f"agent {self.name!r}")
            with within(f"agent {self.name!r}: {type(message).__name__}"):
                is_event = isinstance(message, Event)
                message = self._admitted(message) if is_event else in_order(message, self.grid)
        self._bus.publish(self.name, message)

    def until(self, time: datetime | str) -> simpy.Event:
        """For a process to yield, to sleep until a simulated time.

        Args:
            time: In the case's standard time.

        Example:
            >>> def later(context):
            ...     yield context.until("2019-07-01T12:00")
        """
        return self.env.timeout(self._clock.hours_until(typed.convert(datetime, time, "until")))

    def process(self, generator: Process) -> simpy.Process:
        """Start a SimPy process.

        Args:
            generator: It yields what to wait for, such as `until(time)`.

        Example:
            >>> def agent(context):
            ...     context.process(context.env.timeout(hours) for hours in (1, 2))
        """

        def guarded() -> Process:
            with self.guard():
                return (yield from generator)

        return self.env.process(guarded())

    def guard(self) -> AbstractContextManager[None]:
        return nullcontext() if self._origin == "built in" else blame(f"agent {self.name!r}")

    def _admitted(self, event: Any) -> Event:
        self._clock.check_within_run(event)
        in_time = self._clock.in_time(event)
        check_event(in_time, self.grid, self.scenario.real_time.step)
        self.scenario.check_policy(in_time)
        return in_time
