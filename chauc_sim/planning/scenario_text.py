"""The scenario file that simulates a plan's recommendation over the whole case."""

from collections.abc import Iterator, Sequence
from typing import Any

import attrs
import tomli_w

from chauc_sim.planning.options import Option
from chauc_sim.planning.problem import BASELINE, PlanningProblem
from chauc_sim.scenario.added_lines import added_lines
from chauc_sim.study.scenario_file import FORMAT_VERSION
from chauc_sim.support.layers import dotted


def scenario_text(problem: PlanningProblem, recommended: Sequence[Option]) -> str:
    given, defined = problem.scenario, {option.name: option.strategy for option in recommended}
    # A policy change may name another strategy, and one that adds a line is part of the world.
    needed = given.strategy if given.events or added_lines(given) else {}
    names = BASELINE.name, *defined
    scenario = attrs.evolve(given, strategies=names, strategy=needed | defined)
    table = {"format_version": FORMAT_VERSION, **scenario.beyond_the_preset()}
    table |= {"preset": scenario.preset}
    for name, own in table.get("strategy", {}).items():
        blank: tuple[object, ...] = "", [], {}
        table["strategy"][name] = {k: v for k, v in own.items() if k != "name" and v not in blank}
    notes = ["What the plan recommends, over every day of the case: chauc run scenario.toml"]
    if problem.manifest.case.in_memory:
        table.pop("case", None)
        notes.append("The case was given in Python, so give it again.")
    if live := [role for role, plugin in scenario.plugins().items() if plugin.live]:
        listed = ", ".join(map(repr, live))
        notes.append(f"These were given in Python, so name their files: {listed}")
    if unset := list(_unset(scenario.strategy)):
        listed = ", ".join(map(repr, unset))
        notes.append(f"These were None, which TOML cannot say, so the run's values hold: {listed}")
    return "".join(f"# {note}\n" for note in notes) + tomli_w.dumps(_without_nulls(table))


def _unset(strategies: dict[str, Any]) -> Iterator[str]:
    for name, own in strategies.items():
        settings = dotted(own.settings)
        yield from (f"strategy.{name}.settings.{k}" for k in settings if settings[k] is None)


def _without_nulls(value: Any) -> Any:
    """An empty list or text stays, since it may differ from the preset's value."""
    if isinstance(value, dict):
        return {key: _without_nulls(item) for key, item in value.items() if item is not None}
    return [_without_nulls(item) for item in value] if isinstance(value, list | tuple) else value
