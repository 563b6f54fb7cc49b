"""Users' strategies, from Python values or a file's tables, as the tables of a scenario."""

from collections.abc import Mapping
from typing import Any

import attrs

from chauc_sim.scenario.built_in_strategies import BUILT_IN, USUAL
from chauc_sim.scenario.one_world import check_one_world
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.support import typed
from chauc_sim.support.errors import InputError, unknown, within
from chauc_sim.support.layers import merged, nested
from chauc_sim.support.plugins import Plugin
from chauc_sim.support.rules import require

_OWN_KEYS = "events", "forecaster", "agents"


def values_in(data: Mapping[str, Any]) -> list[Strategy]:
    """The strategies that a layer's list gives as values, and not by name."""
    listed = data.get("strategies")
    return (
        [s for s in listed if isinstance(s, Strategy)] if isinstance(listed, list | tuple) else []
    )


def as_tables(data: Mapping[str, Any]) -> dict[str, Any]:
    """One layer of a scenario, with only names in `strategies` and a table for each user's."""
    data, values = dict(data), values_in(data)
    if values:
        data["strategies"] = [s.name if isinstance(s, Strategy) else s for s in data["strategies"]]
    if isinstance(data.get("baseline"), Strategy):
        data["baseline"] = data["baseline"].name
    if values or "strategy" in data:
        written = data.get("strategy", {})
        require(
            isinstance(written, Mapping),
            f"strategy: must be tables such as [strategy.mine], not {written!r}; to choose what "
            'runs, write strategies = ["dlr"]',
        )
        data["strategy"] = merged(
            {each.name: _table(each.name, each) for each in values},
            {name: _table(name, each) for name, each in written.items()},
        )
    return data


def inherited(tables: Mapping[str, Any]) -> dict[str, Any]:
    """Each table with what it inherits filled in, so that its `like` is a built-in strategy."""

    def whole(name: str, path: tuple[str, ...]) -> dict[str, Any]:
        table = tables[name]
        like = table.get("like", USUAL)
        if not isinstance(like, str) or like in BUILT_IN:
            return {**table, "like": like}
        with within(f"strategy.{name}: like"):
            require(like in tables, unknown("strategy", like, [*BUILT_IN, *tables]))
            require(like not in path, f"{' is like '.join(map(repr, (*path, like)))}, a circle")
        return _overlaid(whole(like, (*path, like)), table)

    return {name: whole(name, (name,)) for name in tables}


def check_names(scenario: Scenario) -> None:
    known = [*BUILT_IN, *scenario.strategy]
    for number, name in enumerate(scenario.strategies, 1):
        require(name in known, f"strategies[{number}]: {unknown('strategy', name, known)}")
    if scenario.baseline not in (None, *scenario.strategies):
        raise InputError(f"baseline: {unknown('strategy', scenario.baseline, scenario.strategies)}")


def check_definitions(scenario: Scenario) -> None:
    for name, strategy in scenario.strategy.items():
        with within(f"strategy.{name}"):
            require(
                name.lower() not in BUILT_IN,
                f"that is a built-in strategy's name; choose another, with like={name.lower()!r}",
            )
            require(
                not strategy.capital_usd or strategy.life_years,
                "life_years: is required, to turn capital_usd into a yearly cost",
            )
            check_one_world(strategy)
            scenario.of(name)
            rules = scenario.rules(name)
            require(
                rules.uses_sensors or not rules.prices_wear,
                "prices_wear: needs uses_sensors, as loss of life is priced only on DLR lines",
            )


def _table(name: str, given: Any) -> dict[str, Any]:
    if isinstance(given, Strategy):
        given = _fields(given)
    with within(f"strategy.{name}"):
        require(isinstance(given, Mapping), f"must be a table of settings, not {given!r}")
        require(given.get("name", name) == name, "name: is the table's own; leave it out")
        table = {**given, "name": name}
        if isinstance(table.get("settings"), Mapping):
            settings = nested(table["settings"])
            lifted = {key: settings.pop(key) for key in _OWN_KEYS if key in settings}
            for key in lifted:
                require(key not in table, f"{key}: is given in settings too")
            table |= lifted | {"settings": settings}
    parent = table.get("like")
    return _overlaid(_table(parent.name, parent), table) if isinstance(parent, Strategy) else table


def _fields(strategy: Strategy) -> dict[str, Any]:
    """The fields that were given. Plug-ins become tables, so a later layer can add options."""

    def table(value: Any) -> Any:
        return value.as_layer() if isinstance(value, Plugin) else value

    fields = attrs.asdict(strategy, recurse=False)
    fields["agents"] = {name: table(plugin) for name, plugin in strategy.agents.items()}
    return {key: table(value) for key, value in fields.items() if value not in (None, "", (), {})}


def _overlaid(parent: Mapping[str, Any], child: Mapping[str, Any]) -> dict[str, Any]:
    own = typed.convert(
        tuple[Any, ...], child.get("events", ()), f"strategy.{child['name']}.events"
    )
    table = merged({**parent, "description": ""}, child)
    return table | {"like": parent.get("like", USUAL), "events": (*parent.get("events", ()), *own)}
