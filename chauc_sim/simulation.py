"""A run that the user steps through from Python."""

import warnings
import weakref
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any, Self, TypeVar

from chauc_sim.analysis.run import Run, read_run
from chauc_sim.api import Place, new_job, warn_before
from chauc_sim.grid.calendar import stamp
from chauc_sim.grid.case import Case
from chauc_sim.grid.grid import Grid
from chauc_sim.scenario.events import Event
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.study import jobs
from chauc_sim.study.engine import opened
from chauc_sim.study.runner import Progress
from chauc_sim.support import typed
from chauc_sim.support.errors import within
from chauc_sim.support.rules import require

M = TypeVar("M")


class Simulation:
    """One strategy, in this process, a step at a time: look, publish, and go on.

    It begins at the first midnight, with the first day's schedule made. It holds its folder until
    it is finished or closed, as it also is at the end of a `with` block.

    Args:
        scenario: A scenario file.
        strategy: A `Strategy` or a name. It may be left out if the file names just one.
        case: A case folder, or a case from `read_case`.
        start: The first day.
        days: How many days to simulate.
        preset: `"default"`, `"paper"` or `"realistic"`.
        seed: For forecast errors and all other random draws.
        events: The timeline.
        forecaster: As for `run`.
        agents: As for `run`.
        settings: Any keys of a scenario file, nested or dotted.
        out: The run folder; by default, a new one in `runs/`.
        overwrite: Whether to replace a run in `out`.
        workers: Only 1, so that `run`'s arguments can be passed on.
        progress: Called each midnight with the days done by strategy, and the days in all.

    Example:
        >>> sim = cs.Simulation(strategy="dlr", days=1)
        >>> sim.run_until("2019-07-01T14:00")
        >>> hottest_c = sim.latest(cs.HealthReport).temperature_c.max()
        >>> sim.publish(cs.LineDerating("L4", 0.8, at=sim.now))
        >>> run = sim.finish()
    """

    def __init__(
        self,
        scenario: Place | None = None,
        *,
        strategy: str | Strategy | None = None,
        case: Place | Case | None = None,
        start: date | str | None = None,
        days: int | None = None,
        preset: str | None = None,
        seed: int | None = None,
        events: Sequence[Event] | None = None,
        forecaster: object = None,
        agents: Mapping[str, object] | Sequence[object] | None = None,
        settings: Mapping[str, Any] | None = None,
        out: Place | None = None,
        overwrite: bool = False,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        require(
            workers in (None, 1), f"workers: a Simulation runs in this process, not in {workers}"
        )
        require(
            strategy is None or isinstance(strategy, str | Strategy),
            f"strategy: must be one Strategy or name, not {strategy!r}; `run` takes several",
        )
        keys = {"start": start, "days": days, "preset": preset, "seed": seed, "events": events}
        keys |= {"forecaster": forecaster, "agents": agents}  # type: ignore[dict-item]
        chosen = None if strategy is None else [strategy]
        job = new_job(
            scenario, case, settings, out, overwrite, alone=True, strategies=chosen, **keys
        )
        warn_before(job, stacklevel=3)
        assert job.case
        self._job, self._progress = job, progress
        self._latest: dict[type, Any] = {}  # oldest first
        (name,) = job.scenario.strategies
        with ExitStack() as stack:
            stack.enter_context(jobs.under_way(job))
            self._engine = stack.enter_context(opened(job.case, job.member(name)))
            self._engine.listen(_latest_recorder(self._latest))
            with self._engine.working():
                self._engine.begin()
            self._close = weakref.finalize(self, stack.pop_all().close)

    def __repr__(self) -> str:
        return f"<Simulation of {self._job.scenario.strategies[0]} at {stamp(self.now)}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def now(self) -> datetime:
        """When the next step begins, in the case's standard time."""
        return self._engine.clock.now

    @property
    def done(self) -> bool:
        """Whether the last step is over."""
        return self.now >= self._engine.clock.end

    @property
    def grid(self) -> Grid:
        """The assets. `grid.index("line", "L4")` is a line's place in every array."""
        return self._engine.case.grid

    @property
    def path(self) -> Path:
        """The run folder."""
        return self._job.folder.path

    def step(self) -> None:
        """Simulate one step of real time, after any schedule that is due.

        Example:
            >>> with cs.Simulation(strategy="slr", days=1) as sim:
            ...     sim.step()
        """
        require(not self.done, f"the run ended at {stamp(self.now)}; `finish()` gives its results")
        with self._advancing():
            self._engine.step()
        if self._progress and self.now.time() == datetime.min.time():
            self._progress(self._job.days_done(), self._job.scenario.days or 0)

    def run_until(self, time: datetime | date | str) -> None:
        """Step until `now` has reached a time.

        Args:
            time: From now to the end of the run. A step that it falls inside is finished.

        Example:
            >>> with cs.Simulation(strategy="slr", days=1) as sim:
            ...     sim.run_until("2019-07-01T06:00")
        """
        until, end = typed.convert(datetime, time, "time"), self._engine.clock.end
        require(
            self.now <= until <= end,
            f"time: {stamp(until)} is outside what is left, {stamp(self.now)} to {stamp(end)}",
        )
        while self.now < until:
            self.step()

    def publish(self, event: Event) -> None:
        """Make an event known now. It is recorded, so a resume or a fork meets it again.

        Args:
            event: Any of a timeline's but an addition, from `now` on. One for `now` holds in the
                coming step.

        Example:
            >>> with cs.Simulation(strategy="slr", days=1) as sim:
            ...     sim.publish(cs.LineOutage(at=sim.now, line="L5", planned=False))
        """
        require(isinstance(event, Event), f"event: must be an event of a timeline, not {event!r}")
        require(not self.done, f"the run ended at {stamp(self.now)}, so no event can take effect")
        with within(type(event).__name__):
            self._engine.check(event)
        with self._advancing():
            self._engine.publish(event)

    def latest(self, kind: type[M]) -> M | None:
        """The last message of a type, or None if there has been none.

        Args:
            kind: A class of message or of event.

        Example:
            >>> with cs.Simulation(strategy="slr", days=1) as sim:
            ...     planned_mw = sim.latest(cs.Schedule).output_mw
        """
        require(isinstance(kind, type), f"kind: must be a class such as cs.Dispatch, not {kind!r}")
        return next((m for m in reversed(self._latest.values()) if isinstance(m, kind)), None)

    def finish(self) -> Run:
        """Simulate what is left, and give the run.

        Example:
            >>> totals = cs.Simulation(strategy="slr", days=1).finish().totals
        """
        while not self.done:
            self.step()
        self.close()
        for caution in self._job.folder.log_warnings():
            warnings.warn(caution, stacklevel=2)
        return read_run(self.path)

    def close(self) -> None:
        """Stop here and let the folder go. `resume` can finish the run from its last midnight.

        Example:
            >>> cs.Simulation(strategy="slr", days=1).close()
        """
        self._close()

    @contextmanager
    def _advancing(self) -> Iterator[None]:
        require(
            self._close.alive,
            f"this simulation was closed or has failed; resume({str(self.path)!r}) finishes it",
        )
        try:
            with self._engine.working():
                yield
        except BaseException:
            self.close()  # some agents have heard the last message, and some have not
            raise


def _latest_recorder(latest: dict[type, Any]) -> Any:
    """Not a method, as the engine would then keep a simulation alive that its user has dropped."""

    def keep(message: object) -> None:
        latest.pop(type(message), None)
        latest[type(message)] = message

    return keep
