"""The progress of a run, sweep or plan: bars on a terminal, and an occasional line elsewhere."""

import time
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from chauc_sim.cli.console import say, warn
from chauc_sim.study.runner import DaysDone

_LOG_EVERY_S = 5.0
_MOST_BARS = 8


@contextmanager
def progress_display(
    how_to_resume: Callable[[], str] = lambda: "To go on, give the same command again.",
) -> Iterator["Display"]:
    """It also prints Python's warnings as the command's own, and answers Ctrl-C."""
    display = Display()
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: warn([str(message)])
            yield display
    except KeyboardInterrupt:
        display.begin_stage(f"Interrupted. {how_to_resume()}")
        raise SystemExit(130) from None
    finally:
        display.clear()


class Display:
    """A `progress` callback. It starts afresh when it is told of other work."""

    def __init__(self) -> None:
        self._console = Console(stderr=True)
        self._bars: Progress | None = None
        self._totals: Mapping[str, int] = {}
        self._first = self._last = (0.0, 0)  # a time in seconds, and the days done by then

    def __call__(self, done: Mapping[str, int], days: int) -> None:
        totals = done.totals if isinstance(done, DaysDone) else dict.fromkeys(done, days)
        if totals != self._totals:
            self.clear()
            self._totals, self._first = totals, (time.monotonic(), sum(done.values()))
            self._last = -_LOG_EVERY_S, self._first[1]
        if self._console.is_terminal:
            self._draw(done)
        else:
            self._log(sum(done.values()), sum(totals.values()))

    def begin_stage(self, sentence: str) -> None:
        self.clear()
        say(sentence, aside=True)

    def clear(self) -> None:
        if self._bars:
            self._bars.stop()
        self._bars, self._totals = None, {}

    def _draw(self, done: Mapping[str, int]) -> None:
        rows = [(name, days, self._totals[name]) for name, days in done.items()]
        if len(rows) > 1:
            every = "all", sum(done.values()), sum(self._totals.values())
            rows = [*rows, every] if len(rows) <= _MOST_BARS else [every]
        if not self._bars:
            self._bars = Progress(
                TextColumn("{task.description}", markup=False),  # a name is the user's text
                *(BarColumn(), MofNCompleteColumn(), "days", TimeRemainingColumn(), "remaining"),
                console=self._console,
                transient=True,
                speed_estimate_period=600,
            )
            for name, days, total in rows:
                self._bars.add_task(name, total=total, completed=days)
            self._bars.start()
        for bar, (_, days, _) in zip(self._bars.task_ids, rows, strict=True):
            self._bars.update(bar, completed=days)

    def _log(self, days: int, total: int) -> None:
        now_s, (began_s, began_days), (last_s, last_days) = (
            time.monotonic(),
            self._first,
            self._last,
        )
        if days > last_days and now_s - last_s >= max(_LOG_EVERY_S, (now_s - began_s) / 10):
            left_s = round((now_s - began_s) * (total - days) / (days - began_days))
            say(f"{days} of {total} days done, about {timedelta(0, left_s)} remaining", aside=True)
            self._last = now_s, days
