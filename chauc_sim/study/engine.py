"""One strategy's agents, connected to the clock, the message bus and the log."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from datetime import date
from pathlib import Path
from typing import Any, cast

import attrs
from threadpoolctl import ThreadpoolController

from chauc_sim.agents.conductors import ConductorAssets
from chauc_sim.agents.context import Context, Origin, Process
from chauc_sim.agents.dispatcher import Dispatcher
from chauc_sim.agents.forecaster import ForecastDesk
from chauc_sim.agents.ledger import Ledger
from chauc_sim.agents.operator import SystemOperator
from chauc_sim.agents.weather import WeatherProvider
from chauc_sim.clock.bus import MessageBus
from chauc_sim.clock.market_clock import MarketClock
from chauc_sim.clock.messages import EventWithdrawn, HealthReport, HealthReset
from chauc_sim.forecast.built_in import learns_from_the_log
from chauc_sim.grid.calendar import DAY, midnight, stamp
from chauc_sim.grid.case import Case
from chauc_sim.scenario.added_lines import of_built_lines
from chauc_sim.scenario.built_grid import strategys_case
from chauc_sim.scenario.events import Event
from chauc_sim.scenario.forced_outages import forced_outages
from chauc_sim.scenario.known_events import check_event
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import slowness
from chauc_sim.store.journal import Entry, Journal
from chauc_sim.store.run_log import Recorder, Store, StrategyFolder
from chauc_sim.support.errors import ChaucError
from chauc_sim.support.files import write_atomically
from chauc_sim.support.locks import writing
from chauc_sim.support.plugins import ROLE_NAMES
from chauc_sim.support.rules import require
from chauc_sim.system.state import system_state

ENTRY_POINTS = "chauc_sim.agents"
_BUILT_IN = ConductorAssets, WeatherProvider, ForecastDesk, SystemOperator, Dispatcher, Ledger
Roles = Mapping[str, Callable[[Context], object]]
ROLES: Roles = dict(zip(ROLE_NAMES, _BUILT_IN, strict=True))
"""They get a message after the known events, and before users' agents."""

_FIRST = -1, ""


@attrs.frozen(eq=False)
class Member:
    """The task of simulating one strategy of a resolved scenario into a folder.

    A part of a longer run gives that run's first day as `run_start`. It then has the same forced
    outages and sensor sites. Its first `warm_up_days` are simulated, and not counted.
    """

    scenario: Scenario
    strategy: str
    folder: Path
    run_start: date | None = None
    warm_up_days: int = 0

    @property
    def first(self) -> date:
        """The first day that counts."""
        assert self.scenario.start
        return self.scenario.start + self.warm_up_days * DAY

    @property
    def days(self) -> int:
        assert self.scenario.days
        return self.scenario.days - self.warm_up_days

    @property
    def end(self) -> date:
        return self.first + self.days * DAY

    @property
    def slowness(self) -> int:
        return slowness(self.scenario.rules(self.strategy))

    def days_done(self) -> int:
        reached = max([self.first, *StrategyFolder(self.folder).checkpoints()])
        return (min(reached, self.end) - self.first).days

    def run(self, case: Case, store: Store, most_days: int | None = None) -> None:
        """Go on from the last checkpoint."""
        with opened(case, self, store) as engine, engine.working():
            engine.begin()
            clock = engine.clock
            stop = min(clock.now + most_days * DAY, clock.end) if most_days else clock.end
            while clock.now < stop:
                engine.step()


@contextmanager
def opened(
    case: Case,
    member: Member,
    store: Store = write_atomically,
    new_recorder: Callable[..., Recorder] = Recorder,
) -> Iterator["Engine"]:
    """An engine that is the only writer of a strategy's folder."""
    scenario, folder = member.scenario.of(member.strategy), member.folder
    assert scenario.start
    case = strategys_case(case, scenario)
    about = member.strategy, case.grid, scenario.start, scenario.real_time.step, store
    with (
        _explaining_write_errors(folder),
        writing(folder, wait_s=3),
        closing(
            new_recorder(StrategyFolder(folder), *about, learns_from_the_log(scenario))
        ) as recorder,
    ):
        yield Engine(case, member, recorder)


class Engine:
    """`run` and a `Simulation` both drive one: `begin` and then `step`, while it is `working`."""

    def __init__(self, case: Case, member: Member, recorder: Recorder) -> None:
        whole, strategy, folder = member.scenario, member.strategy, member.folder
        scenario = whole.of(strategy)
        assert scenario.start and scenario.days and scenario.dlr.lines is not None
        self.case, self._scenario, self._folder, self._recorder = case, scenario, folder, recorder
        self._run_start = member.run_start or scenario.start
        self._strategy_agents = set(whole.rules(strategy).agents)
        self._threads, self._journal = ThreadpoolController(), Journal(folder)
        self._system = system = system_state(case, whole, strategy, self._run_start)
        self._bus = bus = MessageBus(
            lambda message, sender, cause: recorder.record(message, sender, cause, self.clock.now)
        )
        bus.subscribe(_FIRST, Event, system.known_events.post)
        bus.subscribe(_FIRST, EventWithdrawn, lambda m: system.known_events.withdraw(m.event))
        bus.subscribe(_FIRST, HealthReport, system.conductors.note)
        bus.subscribe(_FIRST, HealthReset, system.conductors.note)
        start = midnight(scenario.start)
        timeline = list(scenario.events)
        if scenario.world.line_outages:
            days = (member.end - self._run_start).days
            drawn = forced_outages(case.grid, scenario.seed, self._run_start, days)
            timeline += of_built_lines(drawn, case.grid, scenario.events)
        span = start, start + scenario.days * DAY, case.calendar.end, scenario.real_time.step
        self.clock: MarketClock = MarketClock(
            bus, system.known_events, scenario.market, timeline, self._journal.by_time(), *span
        )
        self._shared_state: dict[str, Any] = {  # by its key in a checkpoint
            "board": system.known_events,
            "clock": self.clock,
            "conductors": system.conductors,
        }
        self._agents: dict[str, tuple[Context, object]] = {}

    @contextmanager
    def working(self) -> Iterator[None]:
        # One thread, so that sums are taken in the same order on any number of cores.
        with self._threads.limit(limits=1), _explaining_write_errors(self._folder):
            yield

    def listen(self, handler: Callable[[Any], object]) -> None:
        """Have a handler called with every message."""
        self._bus.subscribe(_FIRST, object, handler)

    def begin(self, roles: Roles = ROLES) -> None:
        """Make the agents, and go up to the first step that no checkpoint covers."""
        self._make_agents(roles)
        if restored := self._recorder.restored:
            self.clock.skip_to(midnight(self._recorder.day))
            for name, part in self._shared_state.items():
                if name in restored:  # before version 3, no rule looked at the conductors
                    part.restore(restored[name])
            for name, (context, agent) in self._agents.items():
                if hasattr(agent, "restore") and name in restored["agents"]:
                    with context.guard():
                        agent.restore(restored["agents"][name])
        self.clock.begin()

    def step(self) -> None:
        self.clock.step(self._checkpoint)

    def check(self, event: Event) -> None:
        """Refuse what cannot be published by hand now."""
        now = self.clock.now
        require(
            event.at >= now,
            f"at: {stamp(event.at)} has passed, and the past cannot change; it is {stamp(now)}",
        )
        self.clock.check_within_run(event)
        check_event(event, self.case.grid, self._scenario.real_time.step)
        self._scenario.check_policy(event)

    def publish(self, event: Event) -> None:
        self._journal.add([Entry(self.clock.now, event)])
        self.clock.publish_by_hand(event)

    def _make_agents(self, roles: Roles) -> None:
        scenario, logged = self._scenario, StrategyFolder(self._folder).messages
        shared = attrs.asdict(self._system, recurse=False)
        for rank, name in enumerate([*roles, *sorted(scenario.agents.keys() - roles)]):
            plugin = scenario.agents.get(name)
            origin: Origin = "run" if plugin else "built in"
            if name in self._strategy_agents:
                origin = "strategy"
            context = Context(
                **shared,
                name=name,
                logged=logged,
                bus=self._bus,
                clock=self.clock,
                rank=rank,
                origin=origin,
            )
            factory = plugin.load(ENTRY_POINTS, {}) if plugin else roles[name]
            with context.guard():
                agent = factory(context, **(plugin.options if plugin else {}))
            if inspect.isgenerator(agent):
                context.process(cast(Process, agent))
            self._agents[name] = context, agent

    def _checkpoint(self) -> None:
        agents = {}
        for name, (context, agent) in self._agents.items():
            if hasattr(agent, "state"):
                with context.guard():
                    agents[name] = agent.state()
        shared = {name: part.state() for name, part in self._shared_state.items()}
        self._recorder.checkpoint(shared | {"agents": agents})


@contextmanager
def _explaining_write_errors(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ChaucError(
            f"{folder}: cannot be written ({error.strerror or error}); "
            "the finished days are kept, so mend that and then resume the run, sweep or plan"
        ) from error
