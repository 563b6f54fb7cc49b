"""What a run was asked, in sentences: its strategies and its timeline."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

import attrs

from chauc_sim.analysis.money import dollars
from chauc_sim.grid.calendar import stamp
from chauc_sim.grid.grid import Grid
from chauc_sim.scenario.built_in_strategies import label
from chauc_sim.scenario.events import Event, PolicyChange
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import SWITCHES, Strategy
from chauc_sim.support import typed
from chauc_sim.support.layers import dotted
from chauc_sim.support.plugins import ROLE_NAMES, Plugin

_EVENTS_LISTED = 8
_TOLD_ELSEWHERE = {"case", "start", "days", "strategies", "baseline", "seed", "preset", "strategy"}
_TOLD_ELSEWHERE |= {"forecaster", "agents", "events"}


def meaning(strategy: Strategy) -> str:
    """A built-in strategy's description, or all that sets a user's apart."""
    parts = [strategy.description] if strategy.description else []
    if strategy.like:
        parts.append(f"like {label(strategy.like)}")
        parts += [f"{key} = {_text(value)}" for key, value in dotted(strategy.settings).items()]
        traits = {trait: getattr(strategy, trait) for trait in SWITCHES}
        parts += [f"{trait} = {_text(on)}" for trait, on in traits.items() if on is not None]
        plugins = {"rating rule": strategy.ratings, "forecaster": strategy.forecaster}
        plugins |= {f"agent {name}:": plugin for name, plugin in strategy.agents.items()}
        parts += [f"{role} {_plugin(plugin)}" for role, plugin in plugins.items() if plugin]
        parts += [f"{len(strategy.events)} of its own events"] * bool(strategy.events)
    if strategy.capital_usd:
        parts.append(
            f"capital of {dollars(strategy.capital_usd)} over {strategy.life_years:g} years"
        )
    return f"{label(strategy.name)}: {', '.join(parts)}."


def own_strategies(scenario: Scenario) -> list[str]:
    return [meaning(scenario.strategy[n]) for n in scenario.strategies if n in scenario.strategy]


def changes(scenario: Scenario) -> list[str]:
    """Its settings that differ from the preset's, and its own code."""
    changed = {k: v for k, v in scenario.beyond_the_preset().items() if k not in _TOLD_ELSEWHERE}
    settings = [f"{k} = {_text(v)}" for k, v in dotted(changed).items() if k != "dlr.lines"]
    said = [f"Settings that differ from the preset: {'; '.join(settings)}."] * bool(settings)
    if scenario.forecaster != Plugin():
        said.append(f"Forecaster: {_plugin(scenario.forecaster)}.")
    for name, plugin in scenario.agents.items():
        role = f"The {name} is replaced by" if name in ROLE_NAMES else f"Agent {name} is added:"
        said.append(f"{role} {_plugin(plugin)}.")
    return said


def lines_as_built(scenario: Scenario, grid: Grid) -> str:
    limited = sum(bool(line.equipment_limit_mw) for line in grid.lines)
    cap = (
        f"are capped at {scenario.dlr.cap:g} times ambient-adjusted ones"
        if scenario.dlr.cap
        else "have no cap"
    )
    return (
        f"{limited or 'None'} of the {len(grid.lines)} lines {'has' if limited < 2 else 'have'} an "
        f"equipment limit, and {len(grid.sections_by_line) or 'none'} "
        f"{'has' if len(grid.sections_by_line) < 2 else 'have'} sections. Dynamic ratings {cap}."
    )


def timeline(scenario: Scenario, most: int = _EVENTS_LISTED) -> list[str]:
    """The scripted events, by whether the operator knew of them beforehand."""
    said = _by_notice(scenario.events, "", most)
    for name in scenario.strategies:
        said += _by_notice(scenario.rules(name).events, f", for {name} alone", most)
    return said


def _by_notice(events: Sequence[Event], whose: str, most: int) -> list[str]:
    said = []
    for planned, title in (True, "Known in advance"), (False, "Unknown until it begins"):
        if chosen := sorted((e for e in events if e.planned == planned), key=lambda e: e.at):
            listed = [_event(event) for event in chosen[:most]]
            if more := len(chosen) - len(listed):
                listed.append(f"and {more} more, all in run.json")
            said.append(f"{title}{whose}: {'; '.join(listed)}.")
    return said


def _event(event: Event) -> str:
    fields = {
        field.name: value
        for field in attrs.fields(type(event))
        if (value := getattr(event, field.name)) != field.default
    }
    if isinstance(event, PolicyChange):
        fields = event.changes()  # which says which derating factor is meant
    about = [f"{k} {_text(v)}" for k, v in fields.items() if k not in ("at", "until", "planned")]
    until: datetime | None = getattr(event, "until", None)
    when = f"from {stamp(event.at)}" + (f" to {stamp(until)}" if until else "")
    kind = event.to_data()["type"].replace("_", " ")
    return f"{kind} ({', '.join(about)}) {when}" if about else f"{kind} {when}"


def _plugin(plugin: Plugin) -> str:
    data = plugin.to_data()
    options = ", ".join(f"{key} = {_text(value)}" for key, value in data["options"].items())
    name = Path(data["use"]).name if data["use"] else "the usual one"
    return f"{name} ({options})" if options else name


def _text(value: Any) -> str:
    value = typed.plain(value)
    if isinstance(value, list):
        return f"[{', '.join(map(_text, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def seams(summary: Mapping[str, Any]) -> str:
    """That a run was cut, and how far its pieces disagreed; or nothing."""
    found = [seam for own in summary["seams"].values() for seam in own]
    if not found:
        return ""
    days = sorted({seam["day"] for seam in found})
    share = max(seam["output_apart_mw"] / max(seam["output_mw"], 1) for seam in found)
    stored_mwh: float = max(seam["stored_apart_mwh"] for seam in found)
    return (
        f"The run was cut into {len(days) + 1} pieces, at {', '.join(days)}. Where one took over "
        f"from another, they differed by up to {max(seam['units_apart'] for seam in found)} units "
        f"on line and {share:.1%} of output"
        + f", and by {stored_mwh:,.0f} MWh in storage"
        * (stored_mwh >= 0.5)
        + ". Loss of strength is carried through in order, but each piece was operated as if its "
        "conductors had their initial strength."
    )
