"""How hot each conductor ran, why, and how hot an outage would have made it."""

from collections.abc import Iterator
from datetime import date, datetime
from itertools import pairwise

import numpy as np
import pandas as pd

from chauc_sim.analysis.heat import hot_hours
from chauc_sim.analysis.records import Records
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import DAY
from chauc_sim.grid.conditions import LINE_SERIES
from chauc_sim.grid.network import network
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.support.arrays import Floats, of_assets
from chauc_sim.world.along_lines import as_conditions

WITHIN_ITS_LIMIT = "within its limit"
_BANDS_C, _LAST_COOL = (75, 95, 125, 150), 1
_ROUNDING_C, _ROUNDING_MW = 0.01, 0.5
_COLUMNS = {
    "observation_line": (*LINE_SERIES, "rating_mw"),
    "dispatch_line": ("flow_mw", "limit_mw"),
    "health_report_line": ("temperature_c", "eto_hours"),
}


def life(records: Records, strategy: str) -> pd.DataFrame:
    """A row for each overhead line. It reads a day at a time, as a year of a grid is large."""
    grid, known_events, count = (
        records.grid,
        records.known_events(strategy),
        len(records.grid.lines),
    )
    hours, every = np.zeros((len(_BANDS_C) + 1, count)), np.arange(count)
    hottest_c, after_c = np.full(count, -np.inf), np.full(count, np.nan)
    when, cause, lost = (np.full(count, "", dtype=object) for _ in range(3))
    for n in range((records.ends[strategy] - records.start).days):
        times, day = _day(records, strategy, records.start + n * DAY)
        peak_c = np.nan_to_num(day["temperature_c"], nan=-np.inf)
        band = np.searchsorted(_BANDS_C, peak_c - _ROUNDING_C)
        step_h = records.scenario.real_time.step_h
        # ACSS is not hot at 95 C, so all that is known of it is each step's peak.
        anneals = known_events.loss_of_life(times[-1]).thermal.conductor.kind != "ACSS"
        in_band_h = np.where(anneals & (band > _LAST_COOL), hot_hours(day, step_h), step_h)
        for which, each_h in (band, in_band_h), (np.minimum(band, _LAST_COOL), step_h - in_band_h):
            hours += np.bincount(
                (which * count + every).ravel(), each_h.ravel(), hours.size
            ).reshape(hours.shape)
        for line in np.flatnonzero(peak_c.max(axis=0) > hottest_c).tolist():
            t = int(peak_c[:, line].argmax())
            hottest_c[line], when[line] = peak_c[t, line], times[t]
            cause[line] = _cause(
                known_events, times[t], line, {k: v[t, line] for k, v in day.items()}
            )
        for line, other, temperature_c in _after_losses(
            records, strategy, known_events, times, day
        ):
            if not temperature_c <= after_c[line]:
                after_c[line], lost[line] = temperature_c, grid.lines[other].id

    names = [f"hours_to_{_BANDS_C[0]}", *(f"hours_{a}_to_{b}" for a, b in pairwise(_BANDS_C))]
    columns = dict(zip([*names, f"hours_above_{_BANDS_C[-1]}"], hours, strict=True))
    columns |= {"hottest_c": hottest_c, "hottest_at": when, "cause": cause}
    columns |= {"after_a_loss_c": after_c, "worst_loss": lost}
    table = pd.DataFrame({"strategy": strategy, "line": grid.ids("line"), **columns})
    return table[grid.overhead].astype({"hottest_at": "datetime64[s]"})


def _day(records: Records, strategy: str, day: date) -> tuple[list[datetime], dict[str, Floats]]:
    found: dict[str, Floats] = {}
    for name, columns in _COLUMNS.items():
        ((times, arrays),) = records.by_day(strategy, name, columns, [day])
        found |= arrays
    return times.astype("datetime64[us]").tolist(), found


def _cause(known_events: KnownEvents, time: datetime, line: int, step: dict[str, float]) -> str:
    normal_c = np.broadcast_to(
        known_events.loss_of_life(time).thermal.normal_c, known_events.in_service([time])[0].shape
    )
    flow_mw = abs(step["flow_mw"])
    if step["temperature_c"] <= normal_c[line] + _ROUNDING_C:
        return WITHIN_ITS_LIMIT
    if flow_mw <= step["rating_mw"] + _ROUNDING_MW:
        return "a lull inside the step, or heat from the one before"
    if np.isinf(step["limit_mw"]):
        return "real time heeded no limit"
    if flow_mw <= step["limit_mw"] + _ROUNDING_MW:
        return "its limit was above what the weather allowed"
    return (
        "another line had just tripped"
        if known_events.just_tripped(time).any()
        else "dispatched above its limit"
    )


def _after_losses(
    records: Records,
    strategy: str,
    known_events: KnownEvents,
    times: list[datetime],
    day: dict[str, Floats],
) -> Iterator[tuple[int, int, float]]:
    """Each line that some loss would take above its rating: that loss, and the temperature then."""
    grid, in_service = records.grid, known_events.in_service(times)
    losses = contingency.watched(grid, records.scenario_of(strategy).security.contingencies)
    states = [
        (live.tobytes(), id(known_events.loss_of_life(t)))
        for live, t in zip(in_service, times, strict=True)
    ]
    for state in dict.fromkeys(states):
        steps = np.flatnonzero([each == state for each in states])
        net, flow_mw = network(grid, in_service[steps[0]]), day["flow_mw"][steps]
        over = contingency.worst_overloads(net, losses, flow_mw, day["rating_mw"][steps])
        if not len(over.line):
            continue
        weather = as_conditions({k: day[k][steps[over.block], over.line] for k in LINE_SERIES})
        thermal = of_assets(known_events.loss_of_life(times[steps[0]]).thermal, over.line)
        found = (
            over.line.tolist(),
            over.lost.tolist(),
            thermal.temperature_c(weather, over.flow_mw).tolist(),
        )
        yield from zip(*found, strict=True)
