"""Why one conductor ran as hot as it did in one step, or why load was shed in it."""

from collections.abc import Iterator
from datetime import datetime
from typing import Any

import numpy as np

from chauc_sim.analysis.names import dollars
from chauc_sim.analysis.records import Records
from chauc_sim.analysis.shedding import why_shed
from chauc_sim.conductor.annealing import ETO_ABOVE_C, ONSET_C
from chauc_sim.grid import contingency
from chauc_sim.grid.calendar import DAY, midnight, stamp
from chauc_sim.grid.grid import Grid
from chauc_sim.grid.network import Network, network
from chauc_sim.scenario.events import LineOutage
from chauc_sim.scenario.known_events import KnownEvents
from chauc_sim.support.rules import require

_MOVES_SHOWN = 6
_ROUNDING_MW = 0.5
_TURNED = "the weather turned after it was last measured"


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
    grid, scenario = records.grid_of(strategy), records.scenario_of(strategy)
    index = grid.index("line", line_id)
    line, start, step = grid.lines[index], midnight(records.start), scenario.real_time.step
    require(line.overhead, f"line {line_id!r} has no conductor or no rating")
    time = _step_of(records, strategy, time)

    def at(name: str, *columns: str, when: datetime = time) -> Any:
        rows = records.in_force(strategy, name, columns, days=(time.date() - DAY, time.date()))
        planned = name.startswith(("forecast", "schedule"))
        return rows[rows["time"] == (when.replace(minute=0) if planned else when)]

    weather = "air_temperature_c", "wind_speed_m_s", "wind_angle_deg", "rating_mw"
    forecast, actual = (
        at(name, *weather).iloc[index] for name in ("forecast_line", "observation_line")
    )
    planned, ran = (
        at(name, "flow_mw", "limit_mw").iloc[index] for name in ("schedule_line", "dispatch_line")
    )
    annealing = "lots_pct", "lots_lost_pct", "depreciation_usd"
    health = at("health_report_line", "temperature_c", "end_temperature_c", *annealing).iloc[index]

    def row(label: str, column: str, before: Any, after: Any) -> str:
        cells = (
            "none" if np.isinf(each[column]) else f"{each[column]:,.1f}" for each in (before, after)
        )
        return f"  {label:<24}" + "".join(f"{cell:>12}" for cell in cells)

    known_events = records.known_events(strategy)
    excess_mw = abs(ran.flow_mw) - actual.rating_mw
    causes = {
        "the rating was over-forecast": forecast.rating_mw - actual.rating_mw,
        _more_flow(known_events, time): abs(ran.flow_mw) - abs(planned.flow_mw),
        "the schedule was above the forecast rating": abs(planned.flow_mw) - forecast.rating_mw,
    }
    if scenario.real_time.sensors == "last_step" and time > start:
        measured_mw = at("observation_line", "rating_mw", when=time - step)["rating_mw"].iloc[index]
        turn_mw = min(abs(ran.flow_mw), measured_mw) - actual.rating_mw
        if turn_mw > excess_mw / 2:  # the dispatcher could not have known, whatever was planned
            causes = {_TURNED: turn_mw}
    if len(grid.sections_by_line.get(line_id, ())) > 1 and known_events.dynamic([time])[0, index]:
        missed_mw = min(abs(ran.flow_mw), ran.limit_mw) - actual.rating_mw
        if missed_mw > max(excess_mw / 2, causes.get(_TURNED, 0) + _ROUNDING_MW):
            causes = {"its limit was above what its worst section could carry": missed_mw}
    main = max(causes, key=causes.__getitem__)
    loss_of_life = known_events.loss_of_life(time)
    limit_c = np.broadcast_to(loss_of_life.thermal.normal_c, len(grid.lines))[index]
    hot = health.temperature_c > limit_c + ETO_ABOVE_C - ONSET_C
    verdict = f"It stayed within its {limit_c:g} C limit, with {abs(excess_mw):,.0f} MW to spare."
    if not hot and excess_mw > _ROUNDING_MW:
        verdict = (
            f"It carried {excess_mw:,.0f} MW more than its actual rating, but too briefly to pass "
            f"its {limit_c:g} C limit."
        )
    elif hot and excess_mw <= 0:
        verdict = (
            "It was within its actual rating over the step, but hot from the step before or from a "
            "lull inside this one."
        )
    elif hot:
        verdict = (
            f"It carried {excess_mw:,.0f} MW more than its actual rating, chiefly because {main} "
            f"(by {causes[main]:,.0f} MW)."
        )
    events = [
        event for event in known_events.events if hasattr(event, "until") and event.holds(time)
    ]
    forecasts = records.manifest.own_forecasts.get(strategy, records.manifest.forecasts)
    net = network(grid, known_events.in_service([time])[0])
    return "\n".join(
        [
            f"Line {line_id} (bus {line.from_bus} to {line.to_bus}) under {strategy} at "
            f"{stamp(time)}: {health.temperature_c:.1f} C",
            verdict,
            *_hottest_section(records, strategy, line_id, time),
            *_inside_the_step(records, strategy, line_id, time, health.end_temperature_c),
            f"  {'':<24}{'forecast':>12}{'actual':>12}",
            row("air temperature, C", "air_temperature_c", forecast, actual),
            row("wind speed, m/s", "wind_speed_m_s", forecast, actual),
            row("wind angle, degrees", "wind_angle_deg", forecast, actual),
            row("dynamic rating, MW", "rating_mw", forecast, actual),
            f"  {'':<24}{'scheduled':>12}{'actual':>12}",
            row("flow, MW", "flow_mw", planned, ran),
            row("enforced limit, MW", "limit_mw", planned, ran),
            *_worst_contingency(grid, scenario.security.contingencies, at, net, index),
            *_binding(records, strategy, line_id, time),
            *_redispatch(grid, at, net.ptdf(np.array([index]))[0] * np.sign(ran.flow_mw)),
            *(
                f"In effect: {' '.join(f'{k}={v}' for k, v in e.to_data().items() if v)}"
                for e in events
            ),
            *why_shed(records, strategy, time),
            f"Loss of tensile strength (LoTS) rose by {health.lots_lost_pct:.4f} points to "
            f"{health.lots_pct:.4f} %, a loss-of-life cost of {dollars(health.depreciation_usd)}.",
            *["The forecasts are synthetic."] * ("synthetic" in forecasts),
        ]
    )


def _hottest_section(records: Records, strategy: str, line: str, time: datetime) -> Iterator[str]:
    names = [section.id for section in records.grid.sections_by_line.get(line, ())]
    if len(names) > 1:
        columns, where = ["temperature_c", "sensor"], {"assets": names, "days": [time.date()]}
        rows = records.table(strategy, "section_report_section", columns, **where)  # type: ignore[arg-type]
        by_step = records.scenario_of(strategy).world.log_sections == "step"
        if len(rows := rows[rows["time"] == time] if by_step else rows):
            hottest = rows.nlargest(1, "temperature_c").iloc[0]
            yield (
                f"Of its {len(names)} sections the hottest {'then' if by_step else 'that day'} was "
                f"section {hottest['section']}, which has {'a' if hottest['sensor'] else 'no'} "
                "sensor. The actual weather below is the worst section's."
            )


def _more_flow(known_events: KnownEvents, time: datetime) -> str:
    outages = (event for event in known_events.events if isinstance(event, LineOutage))
    if lost := [outage.line for outage in outages if not outage.planned and outage.holds(time)]:
        return f"it took more flow than was scheduled with line {', '.join(lost)} lost"
    return "real-time dispatch put more flow on it than was scheduled"


def _inside_the_step(
    records: Records, strategy: str, line_id: str, time: datetime, end_c: float
) -> list[str]:
    if np.isnan(end_c):
        return []
    said = f"That is the step's peak; it ended at {end_c:.1f} C."
    path = records.table(
        strategy, "weather_path_line", ["wind_speed_m_s"], assets=[line_id], days=[time.date()]
    )
    within = (path["time"] >= time) & (path["time"] < time + records.scenario.real_time.step)
    if len(wind_m_s := path["wind_speed_m_s"][within].dropna()):
        said += f" Inside it the wind went {', '.join(f'{v:.1f}' for v in wind_m_s)} m/s."
    return [said]


def _worst_contingency(
    grid: Grid, contingencies: contingency.Contingencies, at: Any, net: Network, index: int
) -> list[str]:
    """The contingency that would load the line most."""
    lines = at("dispatch_line", "flow_mw", "emergency_limit_mw")
    flow_mw, limit_mw = lines["flow_mw"].to_numpy(), lines["emergency_limit_mw"].iloc[index]
    lost = np.flatnonzero(contingency.watched(grid, contingencies) & net.credible)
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


def _binding(records: Records, strategy: str, line_id: str, time: datetime) -> list[str]:
    limits = records.binding_limits(strategy, days=(time.date() - DAY, time.date()))
    hour = time.replace(minute=0)
    now = np.where(limits["market"] == "day_ahead", limits["time"] == hour, limits["time"] == time)
    return [
        f"{'A day ahead' if limit.market == 'day_ahead' else 'In real time'}, its "
        + (
            f"emergency rating for the loss of line {limit.contingency}"
            if isinstance(limit.contingency, str)
            else "normal rating"
        )
        + f" was binding, at a shadow price of {limit.shadow_price_usd_per_mwh:,.2f} $/MWh."
        for limit in limits[now & (limits["line"] == line_id)].itertuples()
    ]


def _redispatch(grid: Grid, at: Any, ptdf: Any) -> list[str]:
    """The departures from the schedule that moved the line most, each against all the others."""
    units = at("dispatch_unit", "scheduled_mw", "output_mw")
    buses = at("dispatch_bus", "curtailment_mw", "shed_mw")
    planned = at("schedule_bus", "renewable_mw", "shed_mw")
    available_mw = grid.by_bus(
        np.array(at("observation_plant", "renewable_mw")["renewable_mw"], float), grid.plant_bus
    )
    served_mw = np.array(at("observation_bus", "load_mw")["load_mw"]) - np.array(buses["shed_mw"])
    planned_mw = np.array(at("forecast_bus", "load_mw")["load_mw"]) - np.array(planned["shed_mw"])
    labels = [f"unit {unit.id} at bus {unit.bus}" for unit in grid.units]
    labels += [
        f"{what} at bus {bus.id}" for what in ("renewables", "load relief") for bus in grid.buses
    ]
    devices = list(_device_moves(grid, at))
    labels += [f"{what} at bus {grid.buses[bus].id}" for what, bus, _ in devices]
    moved_mw = np.concatenate(
        [
            units["output_mw"] - units["scheduled_mw"],
            available_mw - np.array(buses["curtailment_mw"]) - np.array(planned["renewable_mw"]),
            planned_mw - served_mw,
            [mw for _, _, mw in devices],
        ]
    )
    if np.abs(moved_mw).max() < 0.05:
        return ["There was no redispatch."]
    factor = np.concatenate([ptdf[grid.unit_bus], ptdf, ptdf, [ptdf[bus] for _, bus, _ in devices]])
    effect_mw = moved_mw * (factor - np.average(factor, weights=np.abs(moved_mw)))
    largest = [
        n
        for n in np.argsort(-np.abs(effect_mw), kind="stable")[:_MOVES_SHOWN]
        if abs(moved_mw[n]) >= 0.05
    ]
    return [
        f"  {'redispatch, MW':<24}{'moved':>12}{'on the line':>12}",
        *(f"  {labels[n]:<24}{moved_mw[n]:>+12,.1f}{effect_mw[n]:>+12,.1f}" for n in largest),
    ]


def _device_moves(grid: Grid, at: Any) -> Iterator[tuple[str, int, float]]:
    """How much more each store, bid and end of a link put into its bus than was scheduled."""
    for kind, column, ends in (
        ("storage", "storage_mw", {"bus": 1}),
        ("bid", "forgone_mw", {"bus": 1}),
        ("link", "link_mw", {"from_bus": -1, "to_bus": 1}),
    ):
        ran, planned = (
            dict(at(f"{table}_{kind}", column)[[kind, column]].to_numpy())
            for table in ("dispatch", "schedule")
        )
        for name, mw in ran.items():
            for end, sign in ends.items():
                bus = grid.bus_of(kind, end)[grid.index(kind, name)]
                yield f"{kind} {name}", bus, sign * (mw - planned.get(name, 0))
