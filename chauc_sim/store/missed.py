"""The events that agents or the user published, and that could not take their whole effect."""

from collections.abc import Iterator
from datetime import datetime, timedelta
from typing import Any

from chauc_sim.clock.market_clock import BY_HAND, TIMELINE
from chauc_sim.grid.calendar import STEP, stamp
from chauc_sim.scenario.events import EVENT_TYPES
from chauc_sim.store.run_log import StrategyFolder


def missed_events(
    folder: StrategyFolder, start: datetime, end: datetime, step: timedelta
) -> Iterator[str]:
    """A sentence for each sender, type and cause. The times are the run's."""
    found: dict[tuple[str, str, str], list[datetime]] = {}
    for line in folder.events(*(cls.__name__ for cls in EVENT_TYPES.values())):
        if line["agent"] != TIMELINE and (cause := _cause(line, start, end, step)):
            times = found.setdefault((line["agent"], line["type"], cause), [])
            times.append(datetime.fromisoformat(line["time"]))
    for (agent, kind, cause), (first, *more) in found.items():
        by = "by hand" if agent == BY_HAND else f"by agent {agent!r}"
        again = f" (and {len(more)} more)" if more else ""
        yield f"the {kind} published {by} at {stamp(first)}{again} {cause}"


def _cause(line: dict[str, Any], start: datetime, end: datetime, step: timedelta) -> str:
    now, at = datetime.fromisoformat(line["time"]), datetime.fromisoformat(line["data"]["at"])
    until = datetime.fromisoformat(line["data"].get("until") or datetime.max.isoformat())
    if at >= end:  # an agent cannot know the end, so only an event that was meant for now is a loss
        return "could not begin before the run ended" if at - step <= now < end else ""
    if line["type"] == "Recommit" and at > end - STEP:
        return "waited for a whole hour, and the run ended first"
    if until <= max(now, start):
        return "was over before it could begin, and had no effect"
    if at < now and now > start:
        return "was dated in the past, and held only from then on"
    return ""
