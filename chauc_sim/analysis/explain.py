"""Why one conductor ran as hot as it did in one step, or why load was shed in it."""

from collections.abc import Iterator
from datetime import datetime
from functools import partial

import attrs
import numpy as np

from chauc_sim.analysis import overheating
from chauc_sim.analysis.logged_steps import LoggedSteps
from chauc_sim.analysis.money import dollars
from chauc_sim.analysis.records import Records
from chauc_sim.analysis.shedding import why_shed
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import DAY, midnight, stamp
from chauc_sim.grid.network import Network, network
from chauc_sim.support.rules import require

_MOVES_SHOWN = 6
_LEAST_MOVE_MW = 0.05
_WEATHER = {
    "air temperature, C": "air_temperature_c",
    "wind speed, m/s": "wind_speed_m_s",
    "wind angle, degrees": "wind_angle_deg",
    "dynamic rating, MW": "rating_mw",
}
_FLOW = {"flow, MW": "flow_mw", "enforced limit, MW": "limit_mw"}

Rows = list[tuple[str, str, str]]
"""A small table: a row of headings, and then rows of a label and two figures."""


@attrs.frozen
class Explanation:
    """In parts, so that a terminal and a page can each lay it out."""

    heading: str
    verdict: str
    details: list[str | Rows]

    def text(self) -> str:
        lines = [self.heading, self.verdict]
        for part in self.details:
            if isinstance(part, str):
                lines.append(part)
            else:
                lines += [f"  {label:<24}{one:>12}{other:>12}" for label, one, other in part]
        return "\n".join(lines)


def explain_shedding(records: Records, strategy: str, time: datetime) -> str:
    time = _step_of(records, strategy, time)
    said = why_shed(records, strategy, time) or ["No load was shed."]
    return "\n".join([f"Under {strategy} at {stamp(time)}:", *said])


def _step_of(records: Records, strategy: str, time: datetime) -> datetime:
    step = records.scenario_of(strategy).real_time.step
    start, end = midnight(records.start), midnight(records.ends[strategy])
    require(
        start <= time < end,
        f"at: {stamp(time)} is outside what {strategy} has simulated, {stamp(start)} to "
        f"{stamp(end)}",
    )
    return start + (time - start) // step * step


def explain(records: Records, strategy: str, line_id: str, time: datetime) -> str:
    steps = LoggedSteps(records, strategy)
    index = steps.grid.index("line", line_id)
    require(steps.grid.lines[index].overhead, f"line {line_id!r} has no conductor or no rating")
    return explanation(steps, index, _step_of(records, strategy, time)).text()


def explanation(steps: LoggedSteps, index: int, time: datetime) -> Explanation:
    """Of an overhead line, in the step that begins at `time`."""
    records, strategy, line = steps.records, steps.strategy, steps.grid.lines[index]

    def health(column: str) -> float:
        return float(steps.at("health_report_line", column, time)[index])

    def compared(
        columns: dict[str, str], before: str, after: str
    ) -> Iterator[tuple[str, str, str]]:
        for label, column in columns.items():
            values = (steps.at(table, column, time)[index] for table in (before, after))
            one, other = ("none" if np.isinf(value) else f"{value:,.1f}" for value in values)
            yield label, one, other

    events = (e for e in steps.known_events.events if hasattr(e, "until") and e.holds(time))
    forecasts = records.manifest.own_forecasts.get(strategy, records.manifest.forecasts)
    net = network(steps.grid, steps.known_events.in_service([time])[0])
    has_shed = steps.at("dispatch_bus", "shed_mw", time).any()
    details: list[str | Rows] = [
        *_hottest_section(steps, line.id, time),
        *_inside_the_step(steps, index, time, health("end_temperature_c")),
        [("", "forecast", "actual"), *compared(_WEATHER, "forecast_line", "observation_line")],
        [("", "scheduled", "actual"), *compared(_FLOW, "schedule_line", "dispatch_line")],
        *_worst_contingency(steps, net, index, time),
        *_binding(steps, line.id, time),
        _redispatch(steps, net, index, time),
        *(
            f"In effect: {' '.join(f'{k}={v}' for k, v in event.to_data().items() if v)}"
            for event in events
        ),
        *(why_shed(records, strategy, time) if has_shed else ()),
        f"Loss of tensile strength (LoTS) rose by {health('lots_lost_pct'):.4f} points to "
        f"{health('lots_pct'):.4f} %, a loss-of-life cost of "
        f"{dollars(health('depreciation_usd'))}.",
        *["The forecasts are synthetic."] * ("synthetic" in forecasts),
    ]
    heading = (
        f"Line {line.id} (bus {line.from_bus} to {line.to_bus}) under {strategy} at "
        f"{stamp(time)}: {health('temperature_c'):.1f} C"
    )
    return Explanation(heading, _verdict(steps, index, time), details)


def _verdict(steps: LoggedSteps, index: int, time: datetime) -> str:
    cause, limit_c = overheating.cause(steps, index, time), steps.normal_c(index, time)
    flow_mw = abs(steps.at("dispatch_line", "flow_mw", time)[index])
    excess_mw = flow_mw - steps.at("observation_line", "rating_mw", time)[index]
    carried = f"It carried {excess_mw:,.0f} MW more than its actual rating"
    if cause.words == overheating.LULL:
        return f"It was within its actual rating over the step. The cause was {cause.words}."
    if cause.words != overheating.WITHIN_ITS_LIMIT:
        return f"{carried}, chiefly because {cause.words} (by {cause.by_mw:,.0f} MW)."
    if excess_mw > overheating.ROUNDING_MW:
        return f"{carried}, but too briefly to pass its {limit_c:g} C limit."
    return f"It stayed within its {limit_c:g} C limit, with {abs(excess_mw):,.0f} MW to spare."


def _hottest_section(steps: LoggedSteps, line_id: str, time: datetime) -> Iterator[str]:
    names = [section.id for section in steps.grid.sections_by_line.get(line_id, ())]
    if len(names) < 2:
        return
    own, by_step = steps.grid.indices("section", names), steps.scenario.world.log_sections == "step"
    times, temperature_c = steps.day("section_report_section", "temperature_c", time.date())
    rows = [n for n, each in enumerate(times) if each == time or not by_step]
    if not np.isfinite(own_c := temperature_c[rows][:, own]).any():
        return
    row, hottest = np.unravel_index(np.nanargmax(own_c), own_c.shape)
    sensor = steps.day("section_report_section", "sensor", time.date())[1][rows[row], own[hottest]]
    # The log marks where sensors would go, even under a strategy that has none.
    sensor = sensor and steps.scenario.rules(steps.strategy).uses_sensors
    yield (
        f"Of its {len(names)} sections the hottest {'then' if by_step else 'that day'} was "
        f"section {names[hottest]}, which has {'a' if sensor else 'no'} "
        "sensor. The actual weather below is the worst section's."
    )


def _inside_the_step(steps: LoggedSteps, index: int, time: datetime, end_c: float) -> list[str]:
    if np.isnan(end_c):
        return []
    said = f"That is the step's peak; it ended at {end_c:.1f} C."
    times, wind_m_s = steps.day("weather_path_line", "wind_speed_m_s", time.date())
    end = time + steps.scenario.real_time.step
    within = wind_m_s[[n for n, each in enumerate(times) if time <= each < end], index]
    if len(within := within[~np.isnan(within)]):
        said += f" Inside it the wind went {', '.join(f'{v:.1f}' for v in within)} m/s."
    return [said]


def _worst_contingency(steps: LoggedSteps, net: Network, index: int, time: datetime) -> list[str]:
    """The contingency that would load the line most."""
    grid, flow_mw = steps.grid, steps.at("dispatch_line", "flow_mw", time)
    limit_mw = steps.at("dispatch_line", "emergency_limit_mw", time)[index]
    watched = contingency.watched(grid, steps.scenario.security.contingencies)
    lost = np.flatnonzero(watched & net.credible)
    lost = lost[lost != index]
    if not len(lost):
        return []
    lodf = net.lodf(np.array([index]))[0, lost]
    after_mw = np.abs(flow_mw[index] + lodf * flow_mw[lost])
    against = "" if np.isnan(limit_mw) else f", against an emergency rating of {limit_mw:,.1f} MW"
    worst = grid.lines[lost[after_mw.argmax()]].id
    return [
        f"Its worst contingency is the loss of line {worst}, which would put "
        f"{after_mw.max():,.1f} MW on it{against}."
    ]


def _binding(steps: LoggedSteps, line_id: str, time: datetime) -> list[str]:
    limits = steps.binding_limits(time.date())
    if not (own := limits["line"].to_numpy() == line_id).any():
        return []
    return [
        f"{'A day ahead' if limit.market == 'day_ahead' else 'In real time'}, its "
        + (
            f"emergency rating for the loss of line {limit.contingency}"
            if isinstance(limit.contingency, str)
            else "normal rating"
        )
        + f" was binding, at a shadow price of {limit.shadow_price_usd_per_mwh:,.2f} $/MWh."
        for limit in limits[own].itertuples()
        if limit.time == (time.replace(minute=0) if limit.market == "day_ahead" else time)
    ]


def _redispatch(steps: LoggedSteps, net: Network, index: int, time: datetime) -> str | Rows:
    """The departures from the schedule that moved the line most, each against all the others."""
    grid, at = steps.grid, partial(steps.at, time=time)
    available_mw = grid.by_bus(at("observation_plant", "renewable_mw"), grid.plant_bus)
    served_mw = at("observation_bus", "load_mw") - at("dispatch_bus", "shed_mw")
    planned_mw = at("forecast_bus", "load_mw") - at("schedule_bus", "shed_mw")
    labels = [f"unit {unit.id} at bus {unit.bus}" for unit in grid.units]
    labels += [
        f"{what} at bus {bus.id}" for what in ("renewables", "load relief") for bus in grid.buses
    ]
    devices = list(_device_moves(steps, time))
    labels += [f"{what} at bus {grid.buses[bus].id}" for what, bus, _ in devices]
    moved_mw = np.concatenate(
        [
            at("dispatch_unit", "output_mw") - at("dispatch_unit", "scheduled_mw"),
            available_mw
            - at("dispatch_bus", "curtailment_mw")
            - at("schedule_bus", "renewable_mw"),
            planned_mw - served_mw,
            [mw for _, _, mw in devices],
        ]
    )
    if np.abs(moved_mw).max() < _LEAST_MOVE_MW:
        return "There was no redispatch."
    ptdf = net.ptdf(np.array([index]))[0] * np.sign(at("dispatch_line", "flow_mw")[index])
    factor = np.concatenate([ptdf[grid.unit_bus], ptdf, ptdf, [ptdf[bus] for _, bus, _ in devices]])
    effect_mw = moved_mw * (factor - np.average(factor, weights=np.abs(moved_mw)))
    largest = [
        n
        for n in np.argsort(-np.abs(effect_mw), kind="stable")[:_MOVES_SHOWN]
        if abs(moved_mw[n]) >= _LEAST_MOVE_MW
    ]
    return [
        ("redispatch, MW", "moved", "on the line"),
        *((labels[n], f"{moved_mw[n]:+,.1f}", f"{effect_mw[n]:+,.1f}") for n in largest),
    ]


def _device_moves(steps: LoggedSteps, time: datetime) -> Iterator[tuple[str, int, float]]:
    """How much more each store, bid and end of a link put into its bus than was scheduled."""
    grid, days = steps.grid, (time.date() - DAY, time.date())

    def by_name(table: str, kind: str, column: str, when: datetime) -> dict[str, float]:
        rows = steps.records.in_force(steps.strategy, f"{table}_{kind}", [column], days=days)
        return dict(rows[rows["time"] == when][[kind, column]].to_numpy())

    for kind, column, ends in (
        ("storage", "storage_mw", {"bus": 1}),
        ("bid", "forgone_mw", {"bus": 1}),
        ("link", "link_mw", {"from_bus": -1, "to_bus": 1}),
    ):
        if not grid.ids(kind):
            continue
        planned = by_name("schedule", kind, column, time.replace(minute=0))
        ran = by_name("dispatch", kind, column, time)
        # By the grid and not the log: a fork's first days may list a device that it never built.
        for n, name in enumerate(grid.ids(kind)):
            moved_mw = ran.get(name, 0) - planned.get(name, 0)
            for end, sign in ends.items():
                yield f"{kind} {name}", grid.bus_of(kind, end)[n], sign * moved_mw
