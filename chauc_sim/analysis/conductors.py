"""How hot each conductor ran and why, its annealing, and its post-contingency temperature."""

from collections.abc import Callable, Iterator
from datetime import date, datetime
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from chauc_sim.analysis import overheating
from chauc_sim.analysis.logged_steps import LoggedSteps
from chauc_sim.analysis.records import Records
from chauc_sim.conductor.annealing import ETO_ABOVE_C
from chauc_sim.conductor.duty import WIND_UNCERTAINTY, repeats_left
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import DAY, DAYS_PER_YEAR, midnight
from chauc_sim.grid.conditions import LINE_SERIES
from chauc_sim.grid.network import network
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.support.arrays import Floats, of_assets
from chauc_sim.world.along_lines import as_conditions

_SUMMED = "lots_lost_pct", "depreciation_usd"
_OTHERS = "eto_hours", "hot_c_h", "hottest_c", "lots_pct"
_BANDS_C, _LAST_COOL = (75, 95, 125, 150), 1
_ROUNDING_C = 0.01
_WIND_SHARES = {
    "years_left": 1.0,
    "years_left_low": 1 - WIND_UNCERTAINTY,
    "years_left_high": 1 + WIND_UNCERTAINTY,
}
_NEVER_ANNEALS_C = 70.0  # a conductor this cool stays below the onset in less wind too
_LEAST_LOSS_PCT = 1e-12  # a smaller loss is mostly rounding
_COLUMNS = {
    "observation_line": (*LINE_SERIES, "rating_mw"),
    "dispatch_line": ("flow_mw",),
    "health_report_line": ("temperature_c", "eto_hours"),
}
_BY_SECTION = {
    "sensor": "max",
    "limiting_hours": "sum",
    "temperature_c": "max",
    "eto_hours": "sum",
    "lots_pct": "last",
    "estimated_lots_pct": "last",
    "lots_lost_pct": "sum",
    "depreciation_usd": "sum",
}
SECTION_COLUMNS = list(_BY_SECTION)
_REDUCERS: dict[str, Callable[[Any], Any]] = {
    "max": np.fmax.reduce,
    "sum": lambda rows: np.nansum(rows, axis=0),
    "last": lambda rows: rows[-1],
}


def _hot_hours(day: dict[str, Floats], step_h: float) -> Floats:
    """A run of format 1 recorded none, so each of its steps counts as wholly hot or not."""
    whole_h = step_h * (day["temperature_c"] > ETO_ABOVE_C)
    return np.where(np.isnan(day["eto_hours"]), whole_h, day["eto_hours"])


def by_line(records: Records, strategy: str) -> pd.DataFrame:
    """Each line's totals. `hot_c_h` weights each hot hour by the peak temperature of its step."""

    def summed() -> pd.DataFrame:
        days: list[dict[str, Any]] = []
        columns = "temperature_c", "eto_hours", "lots_pct", *_SUMMED
        for _, day in records.by_day(strategy, "health_report_line", columns):
            hot_h, peak_c = _hot_hours(day, records.scenario.real_time.step_h), day["temperature_c"]
            sums = {"eto_hours": hot_h, "hot_c_h": hot_h * peak_c} | {k: day[k] for k in _SUMMED}
            days.append({name: np.nansum(values, axis=0) for name, values in sums.items()})
            days[-1] |= {"hottest_c": peak_c.max(axis=0), "lots_pct": day["lots_pct"][-1]}
        lines = pd.Index(records.grid.ids("line"), name="line")
        if not days:  # a grid of one bus has no lines, and so no such table
            return pd.DataFrame(np.nan, lines, [*_SUMMED, *_OTHERS])
        found = {name: np.sum([day[name] for day in days], axis=0) for name in days[0]}
        found["hottest_c"] = np.max([day["hottest_c"] for day in days], axis=0)
        return pd.DataFrame(found | {"lots_pct": days[-1]["lots_pct"]}, lines)

    return records.cached(("heat", strategy), summed).copy()


def life(records: Records, strategy: str) -> pd.DataFrame:
    """A row for each overhead line. It reads a day at a time, as a year of a grid is large."""
    grid, known_events = records.grid, records.known_events(strategy)
    count = len(grid.lines)
    hours, every = np.zeros((len(_BANDS_C) + 1, count)), np.arange(count)
    hottest_c, after_c = np.full(count, -np.inf), np.full(count, np.nan)
    when, lost = (np.full(count, "", dtype=object) for _ in range(2))
    for n in range((records.ends[strategy] - records.start).days):
        times, day = _day(records, strategy, records.start + n * DAY)
        peak_c = np.nan_to_num(day["temperature_c"], nan=-np.inf)
        band = np.searchsorted(_BANDS_C, peak_c - _ROUNDING_C)
        step_h = records.scenario.real_time.step_h
        # ACSS is not hot at 95 C, so all that is known of it is each step's peak.
        anneals = known_events.loss_of_life(times[-1]).thermal.conductor.kind != "ACSS"
        in_band_h = np.where(anneals & (band > _LAST_COOL), _hot_hours(day, step_h), step_h)
        for which, each_h in (band, in_band_h), (np.minimum(band, _LAST_COOL), step_h - in_band_h):
            hours += np.bincount(
                (which * count + every).ravel(), each_h.ravel(), hours.size
            ).reshape(hours.shape)
        for line in np.flatnonzero(peak_c.max(axis=0) > hottest_c).tolist():
            t = int(peak_c[:, line].argmax())
            hottest_c[line], when[line] = peak_c[t, line], times[t]
        for line, other, temperature_c in _post_contingency(
            records, strategy, known_events, times, day
        ):
            if not temperature_c <= after_c[line]:
                after_c[line], lost[line] = temperature_c, grid.lines[other].id

    names = [f"hours_to_{_BANDS_C[0]}", *(f"hours_{a}_to_{b}" for a, b in pairwise(_BANDS_C))]
    columns = dict(zip([*names, f"hours_above_{_BANDS_C[-1]}"], hours, strict=True))
    columns |= {"hottest_c": hottest_c, "hottest_at": when}
    columns |= {"cause": _causes(LoggedSteps(records, strategy), when, hottest_c)}
    columns |= {"after_a_loss_c": after_c, "worst_loss": lost}
    table = pd.DataFrame({"strategy": strategy, "line": grid.ids("line"), **columns})
    if len(spanned := clearance(records, strategy)):
        table = table.merge(spanned, how="left")
    return table[grid.overhead].astype({"hottest_at": "datetime64[s]"})


def clearance(records: Records, strategy: str) -> pd.DataFrame:
    """For each line with a span: the hours of the steps in which it hung too low, and how far."""

    def summed() -> pd.DataFrame:
        grid, column = records.grid, "clearance_deficit_m"
        hours, deepest_m = np.zeros(len(grid.lines)), np.full(len(grid.lines), np.nan)
        has_spans = any(line.span(part) for line in grid.lines for part in grid.parts(line))
        for _, day in records.by_day(strategy, "health_report_line", [column]) if has_spans else ():
            hours += records.scenario.real_time.step_h * (day[column] > 0).sum(axis=0)
            deepest_m = np.fmax(deepest_m, np.fmax.reduce(day[column]))
        found = {"line": grid.ids("line"), "clearance_violation_hours": hours, column: deepest_m}
        return pd.DataFrame(found).dropna()

    return records.cached(("clearance", strategy), summed).copy()


def remaining_life(records: Records, strategy: str) -> pd.DataFrame:
    """By line, the years to the end of its life if the run repeats; with less wind; with more."""
    return records.cached(("life", strategy), lambda: _remaining_life(records, strategy)).copy()


def _remaining_life(records: Records, strategy: str) -> pd.DataFrame:
    grid, known_events = records.grid, records.known_events(strategy)
    days, step = (records.ends[strategy] - records.start).days, records.scenario.real_time.step
    last = known_events.loss_of_life(midnight(records.ends[strategy]) - step)
    duties = [_duty(records, strategy, known_events, records.start + n * DAY) for n in range(days)]
    line, *by_wind = np.concatenate(duties, axis=1)
    lots_pct = by_line(records, strategy)["lots_pct"].to_numpy()
    end_pct = records.scenario_of(strategy).conductor.end_of_life_pct
    years = np.tile(np.where(lots_pct < end_pct, np.inf, 0.0), (len(_WIND_SHARES), 1))
    for n in np.unique(line).astype(int).tolist():
        annealing, own = of_assets(last.annealing, np.array(n)), line == n
        for case, (t_c, hours) in enumerate(zip(by_wind[::2], by_wind[1::2], strict=True)):
            repeats = repeats_left(annealing, lots_pct[n], end_pct, t_c[own], hours[own])
            years[case, n] = repeats * days / DAYS_PER_YEAR
    return pd.DataFrame(years.T, pd.Index(grid.ids("line"), name="line"), list(_WIND_SHARES))


def _duty(records: Records, strategy: str, known_events: KnownEvents, day: date) -> Floats:
    """For each step of a line that may anneal: the line, then a temperature and hours by wind.

    The log has only a step's peak. So a hot step counts for the hours at its peak that would have
    cost the strength that it lost, and another wind moves the peak as it moves the steady state.
    """
    columns = "temperature_c", "eto_hours", "lots_pct", "lots_lost_pct"
    found = [np.zeros((1 + 2 * len(_WIND_SHARES), 0))]
    for _, health in records.by_day(strategy, "health_report_line", columns, [day]):
        if not (may_anneal := health["temperature_c"] > _NEVER_ANNEALS_C).any():
            continue
        times, steps = _day(records, strategy, day)
        step_h, line = records.scenario.real_time.step_h, np.nonzero(may_anneal)[1]
        warm = {name: values[may_anneal] for name, values in (steps | health).items()}
        own, peak_c = of_assets(known_events.loss_of_life(times[-1]), line), warm["temperature_c"]
        rate = np.exp(own.annealing.log_rate_pct_per_h(warm["lots_pct"], peak_c))
        felt = warm["lots_lost_pct"] > _LEAST_LOSS_PCT
        hot_h = _hot_hours(warm, step_h)
        hours = np.where(hot_h > 0, hot_h, step_h)
        hours[felt] = np.minimum(hours, warm["lots_lost_pct"] / np.maximum(rate, 1e-300))[felt]
        steady_c = [
            own.thermal.temperature_c(
                as_conditions(
                    {name: warm[name] for name in LINE_SERIES}
                    | {"wind_speed_m_s": share * warm["wind_speed_m_s"]}
                ),
                warm["flow_mw"],
            )
            for share in _WIND_SHARES.values()
        ]
        moved = [x for each_c in steady_c for x in (peak_c + each_c - steady_c[0], hours)]
        found.append(np.array([line, *moved]))
    return np.concatenate(found, axis=1)


def _day(records: Records, strategy: str, day: date) -> tuple[list[datetime], dict[str, Floats]]:
    found: dict[str, Floats] = {}
    for name, columns in _COLUMNS.items():
        ((times, arrays),) = records.by_day(strategy, name, columns, [day])
        found |= arrays
    return times.astype("datetime64[us]").tolist(), found


def _causes(steps: LoggedSteps, when: Any, hottest_c: Floats) -> Any:
    """Of each line's hottest step. The log is read again only for those above their limits."""
    causes = np.full(len(when), "", dtype=object)
    for line in sorted(np.flatnonzero(np.isfinite(hottest_c)).tolist(), key=when.__getitem__):
        causes[line] = overheating.WITHIN_ITS_LIMIT
        if overheating.is_above(hottest_c[line], steps.normal_c(line, when[line])):
            causes[line] = overheating.cause(steps, line, when[line]).words
    return causes


def _post_contingency(
    records: Records,
    strategy: str,
    known_events: KnownEvents,
    times: list[datetime],
    day: dict[str, Floats],
) -> Iterator[tuple[int, int, float]]:
    """Each line that a contingency would overload, the worst such, and the steady temperature."""
    grid, in_service = records.grid, known_events.in_service(times)
    contingencies = contingency.watched(grid, records.scenario_of(strategy).security.contingencies)
    states = [
        (live.tobytes(), id(known_events.loss_of_life(t)))
        for live, t in zip(in_service, times, strict=True)
    ]
    for state in dict.fromkeys(states):
        steps = np.flatnonzero([each == state for each in states])
        net, flow_mw = network(grid, in_service[steps[0]]), day["flow_mw"][steps]
        over = contingency.worst_overloads(net, contingencies, flow_mw, day["rating_mw"][steps])
        if not len(over.line):
            continue
        weather = as_conditions({k: day[k][steps[over.block], over.line] for k in LINE_SERIES})
        thermal = of_assets(known_events.loss_of_life(times[steps[0]]).thermal, over.line)
        temperature_c = thermal.temperature_c(weather, over.flow_mw).tolist()
        yield from zip(over.line.tolist(), over.lost.tolist(), temperature_c, strict=True)


def sections(records: Records, strategy: str) -> pd.DataFrame:
    return records.cached(("sections", strategy), lambda: _sections(records, strategy)).copy()


def _sections(records: Records, strategy: str) -> pd.DataFrame:
    names = "line", "latitude", "longitude", "bearing_deg", "length_km", "conductor"
    built = pd.DataFrame(
        {"strategy": strategy, "section": records.grid.ids("section")}
        | {name: [getattr(each, name) for each in records.grid.sections] for name in names}
    )
    found = dict.fromkeys(_BY_SECTION, np.full(len(built), np.nan))
    for _, day in records.by_day(strategy, "section_report_section", SECTION_COLUMNS):
        for name, reducer in _BY_SECTION.items():
            so_far = np.vstack([found[name], day[name]])
            found[name] = _REDUCERS[reducer](so_far)
    built = built.assign(**found)
    return built.assign(sensor=built["sensor"] > 0).rename(columns={"temperature_c": "hottest_c"})
