"""Tables and progress for the terminal."""

import math
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

from chauc_sim.analysis import savings
from chauc_sim.analysis.run import Run
from chauc_sim.cli.console import say
from chauc_sim.grid.case import Case
from chauc_sim.reports import names
from chauc_sim.reports.names import millions
from chauc_sim.study import jobs

_LOG_EVERY_S = 5.0
_BARS = 8
_COSTS = "day_ahead_usd", "reserve_usd", "load_shed_usd", "depreciation_usd", "total_usd"
_AMOUNTS = (
    *("true_overload_mwh", "true_insecure_mwh", "dumped_mwh", "curtailment_mwh", "eto_line_hours"),
    *("overload_mwh", "insecure_mwh", "real_time_starts"),
)


def columns(rows: Sequence[Sequence[str]]) -> str:
    """Rows as aligned text: the first column to the left, and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip()
        for row in rows
    )


def cost_table(run: Run) -> str:
    totals = run.totals
    short = ["reserve_shortfall_mwh"] * bool(totals["reserve_shortfall_mwh"].max() >= 0.5)
    rows = [
        [
            names.title(key),
            *("unknown" if math.isnan(x) else names.number(key, x, True) for x in totals[key]),
        ]
        for key in ["days", *_COSTS, *_AMOUNTS, *short, "mean_gap", "max_gap"]
    ]
    return columns([["", *totals.index], *rows])


def savings_table(run: Run) -> str:
    """Each strategy against the baseline, or nothing if there is no other."""
    table = savings.table(run, savings.against(run, run.baseline))
    heads = {"saving_usd": "in all", "low_usd": "95 % from", "high_usd": "to"}
    if table["capital_usd_per_year"].any():
        heads |= {"saving_usd_per_year": "a year", "capital_usd_per_year": "capital a year"}
    rows = [
        [
            row["strategy"],
            *(millions(row[key]) for key in heads),
            "shown" if row["shown"] else "not shown",
        ]
        for row in table.to_dict("records")
    ]
    return columns([[f"Saving against {run.baseline}, M$", *heads.values(), ""], *rows]) * bool(
        rows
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
