"""The SimPy clock that drives a run.

At one instant, things happen in this order:

1. At midnight: `DayEnded`, then the checkpoint.
2. Timeline events that become known now.
3. Events that the user publishes by hand. A `Simulation` waits here between its steps.
4. Users' SimPy processes.
5. `GateOpened` for a re-commitment, then `GateOpened` for the next day.
6. `StepBegan`.

Every reply to one of these is delivered before the next is sent.
"""

from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta
from typing import Any

import attrs
import simpy
from simpy.events import EventPriority

from chauc_sim.clock.bus import MessageBus
from chauc_sim.clock.messages import DayEnded, EventWithdrawn, GateOpened, RunStarted, StepBegan
from chauc_sim.grid.calendar import DAY, STEP, midnight, stamp, steps_in
from chauc_sim.scenario.events import Event, Recommit
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.settings import MarketSettings
from chauc_sim.support.rules import require

TIMELINE, BY_HAND = "timeline", "user"
"""The senders of events that are no agent's."""

_HOUR = timedelta(hours=1)
# Times lie on a binary grid, so that sums of them are exact and an instant is one number.
_TICKS = 2**30
_BEFORE_USERS, _AFTER_USERS = EventPriority(-1), EventPriority(2)  # SimPy's own are 0 and 1


class _Moment(simpy.Event):
    """A timeout with a priority, which SimPy's own does not take."""

    def __init__(self, env: simpy.Environment, delay_h: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        env.schedule(self, priority, delay_h)


class MarketClock:
    """`env.now` counts hours from `start`, so the first gate is at a negative time.

    `by_hand` has what the user published in an earlier pass over these days, by when that was.
    """

    def __init__(
        self,
        bus: MessageBus,
        known_events: KnownEvents,
        market: MarketSettings,
        timeline: Sequence[Event],
        by_hand: Mapping[datetime, Sequence[Event]],
        start: datetime,
        end: datetime,
        data_end: datetime,
        step: timedelta,
    ) -> None:
        self._bus, self._known_events, self._market = bus, known_events, market
        self._timeline, self._by_hand = timeline, by_hand
        self.start, self.end, self._data_end = start, end, data_end
        self.env = simpy.Environment(initial_time=-market.gate_lead / _HOUR)
        self._step, self._scheduled_until, self._next_step = step, start, start
        self._announced: list[Event] = []
        self._unannounced = list(timeline)  # a year has hundreds of outages, and 35,000 steps

    @property
    def now(self) -> datetime:
        return self.start + timedelta(milliseconds=round(self.env.now * 3.6e6))

    def hours_until(self, time: datetime) -> float:
        return max(round((time - self.start) / _HOUR * _TICKS) / _TICKS - self.env.now, 0.0)

    def check_within_run(self, event: Event) -> None:
        """Refuse an agent's event that begins before the first gate, or after the last horizon.

        An agent cannot know when the run ends, so its event may last beyond that.
        """
        first = self.start - self._market.gate_lead
        last = self.end + steps_in(self._market.look_ahead_h) * STEP
        require(
            first <= event.at <= last,
            f"at: {stamp(event.at)} is outside the run, {stamp(self.start)} to {stamp(self.end)}",
        )

    def in_time(self, event: Event) -> Event:
        """An event for now, put off whole to the next step if none can still begin now."""
        if event.at != self.now or not (delay := self._next_step - self.now):
            return event
        times = {key: getattr(event, key, None) for key in ("at", "until")}
        later: dict[str, Any] = {key: time + delay for key, time in times.items() if time}
        return attrs.evolve(event, **later)

    def skip_to(self, time: datetime) -> None:
        """Bring users' processes up to a checkpoint, with nothing that they publish delivered."""
        self._bus.muted = True
        self._run_until(time, _BEFORE_USERS)
        self._bus.muted, self._next_step = False, time

    def begin(self) -> None:
        """Go up to the first step, or take up the timeline after a checkpoint."""
        if self.now < self.start:
            self._send(RunStarted(self._known_events.policy(self.now).strategy))
        standing = {*self._timeline, *(e for events in self._by_hand.values() for e in events)}
        for event in [event for event in self._announced if event not in standing]:
            self._announced.remove(event)
            self._bus.publish(TIMELINE, EventWithdrawn(event))
        self._announce()
        while self.now < self.start:
            self.step(lambda: None)

    def step(self, checkpoint: Callable[[], None]) -> None:
        """From where the user may publish at this instant, to there at the next."""
        now = self.now
        self._run_until(now, _AFTER_USERS)
        if not now.minute:  # schedules are hourly
            self._open_gates()
        if now >= self.start:
            self._next_step = now + self._step
            self._send(StepBegan(now))
        self._run_until(now := now + self._step, _BEFORE_USERS)
        if now > self.start and now == midnight(now.date()):
            self._send(DayEnded(now.date() - DAY))
            checkpoint()
        if now < self.end:
            self._announce()
        else:
            self._run_until(now, _AFTER_USERS)  # a process may have waited for the end

    def publish_by_hand(self, event: Event) -> None:
        self._announced.append(event)
        self._bus.publish(BY_HAND, event)

    def state(self) -> dict[str, Any]:
        return {"scheduled_until": self._scheduled_until, "announced": self._announced}

    def restore(self, state: dict[str, Any]) -> None:
        self._scheduled_until, self._announced = state["scheduled_until"], state["announced"]

    def _run_until(self, time: datetime, priority: EventPriority) -> None:
        self.env.run(until=_Moment(self.env, self.hours_until(time), priority))

    def _announce(self) -> None:
        now = self.now
        for event in [event for event in self._unannounced if event.planned or event.at <= now]:
            self._unannounced.remove(event)
            if event not in self._announced:  # before a checkpoint, or by hand
                self._announced.append(event)
                self._bus.publish(TIMELINE, event)
        for event in self._by_hand.get(now, ()):
            self.publish_by_hand(event)

    def _open_gates(self) -> None:
        now, market = self.now, self._market
        if self.start <= now < self._scheduled_until:
            daily = (now - midnight(now.date())) / _HOUR in market.recommit_hours
            if self._known_events.take_due(Recommit, now) or daily:
                self._open_gate(now, intraday=True)
        while self._scheduled_until < self.end and now >= self._scheduled_until - market.gate_lead:
            self._scheduled_until += DAY
            self._open_gate(self._scheduled_until - DAY, intraday=False)

    def _open_gate(self, start: datetime, *, intraday: bool) -> None:
        end = self._scheduled_until + steps_in(self._market.look_ahead_h) * STEP
        self._send(GateOpened(start, (min(end, self._data_end) - start) // STEP, intraday))

    def _send(self, message: object) -> None:
        self._bus.publish("clock", message)
