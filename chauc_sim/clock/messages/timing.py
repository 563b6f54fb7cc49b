"""The clock's messages, which say that it is time for something."""

from datetime import date, datetime

import attrs

from chauc_sim.scenario.events import Event


@attrs.frozen
class RunStarted:
    """The first message of a run. A resumed run does not repeat it.

    Attributes:
        strategy: The name of the strategy that it begins with.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.RunStarted, lambda m: print(m.strategy))
    """

    strategy: str


@attrs.frozen
class GateOpened:
    """It is time to forecast and to commit.

    Attributes:
        start: The first hour to schedule.
        steps: How many hours.
        intraday: Whether it is a re-commitment.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.GateOpened, lambda m: print(m.start))
    """

    start: datetime
    steps: int
    intraday: bool


@attrs.frozen
class StepBegan:
    """A step of real time begins.

    Attributes:
        start: When.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.StepBegan, lambda m: print(m.start))
    """

    start: datetime


@attrs.frozen
class DayEnded:
    """It is midnight, and the checkpoint comes next.

    Attributes:
        day: The day that is over.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.DayEnded, lambda m: print(m.day))
    """

    day: date


@attrs.frozen
class EventWithdrawn:
    """A fork's timeline no longer has an event that was announced before the fork."""

    event: Event
