"""Tables and progress for the terminal."""

import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from chauc_sim.analysis import savings
from chauc_sim.analysis.run import Run
from chauc_sim.cli.console import say
from chauc_sim.grid.case import Case
from chauc_sim.reports.table import run_benefits, run_savings, run_totals
from chauc_sim.scenario.built_in_strategies import label
from chauc_sim.study import jobs

_LOG_EVERY_S = 5.0
_BARS = 8


def cost_table(run: Run) -> str:
    return run_totals(run).text()


def savings_table(run: Run) -> str:
    """Each strategy against the baseline, by kind and in all, or nothing if there is no other."""
    if not (pairs := savings.against(run, run.baseline)):
        return ""
    return (
        f"Savings by kind against {label(run.baseline)}\n{run_benefits(run, pairs).text()}\n\n"
        f"Savings against {label(run.baseline)}\n{run_savings(run, pairs).text()}"
    )


@contextmanager
def progress_display() -> Iterator[jobs.Progress]:
    """Bars on a terminal, and an occasional line anywhere else."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _LogLines()
        return
    parts = (
        TextColumn("{task.description}", markup=False),  # a strategy's name is the user's text
        BarColumn(),
        MofNCompleteColumn(),
        "days",
        TimeRemainingColumn(),
        "remaining",
    )
    with Progress(*parts, console=console, transient=True, speed_estimate_period=600) as bars:

        def update(done: Mapping[str, int], days: int) -> None:
            each = list(done.items()) if len(done) <= _BARS else []
            rows = [(name, count, days) for name, count in each]
            rows.append(("all", sum(done.values()), days * len(done)))
            for row, (name, count, total) in enumerate(rows):
                if row < len(bars.tasks):
                    bars.update(bars.tasks[row].id, completed=count)
                else:
                    bars.add_task(name, total=total, completed=count)

        yield update


class _LogLines:
    def __init__(self) -> None:
        self._first: tuple[float, int] | None = None
        self._last = (-_LOG_EVERY_S, 0)

    def __call__(self, done: Mapping[str, int], days: int) -> None:
        now_s, count, total = time.monotonic(), sum(done.values()), days * len(done)
        began_s, began_at = self._first = self._first or (now_s, count)
        due = now_s - self._last[0] >= max(_LOG_EVERY_S, (now_s - began_s) / 10)
        if due and count > max(began_at, self._last[1]):
            left = timedelta(
                seconds=round((now_s - began_s) * (total - count) / (count - began_at))
            )
            say(f"{count} of {total} simulated days done, about {left} remaining", aside=True)
            self._last = now_s, count


def describe(case: Case) -> str:
    grid, days = case.grid, case.calendar.days()
    devices = {"storage units": grid.storage, "links": grid.links, "bids": grid.bids}
    more = "".join(f"{len(assets)} {name}, " for name, assets in devices.items() if assets)
    return (
        f"{len(grid.buses)} buses, {len(grid.lines)} lines, {more}{len(grid.units)} units and "
        f"{len(grid.plants)} plants, from {days[0]} to {days[-1]}; "
        f"peak load {case.actual.load_mw.sum(axis=1).max():,.0f} MW."
    )
