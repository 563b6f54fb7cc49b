"""A scenario from its layers: defaults, then the preset, the file, and the caller's settings."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from chauc_sim.reading.text import parse_toml, read_toml
from chauc_sim.scenario.events import Event
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.settings import PRESETS
from chauc_sim.study.definitions import (
    as_tables,
    check_definitions,
    check_names,
    inherited,
    values_in,
)
from chauc_sim.support import typed
from chauc_sim.support.errors import Faults, InputError, within
from chauc_sim.support.files import check_version
from chauc_sim.support.layers import merged, nested
from chauc_sim.support.plugins import Plugin, by_name
from chauc_sim.support.rules import require

FORMAT_VERSION = 1


def load_scenario(file: Path | None, overrides: Mapping[str, Any]) -> Scenario:
    """`overrides` may be nested or dotted. Paths in the file are relative to the file."""
    written: dict[str, Any] = {}
    if file:
        written = read_toml(file)
        check_version(file, written.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
        written = scenario_table(written, file)
    for value in values_in(overrides):
        require(
            value.name not in written.get("strategy", {}),
            f"strategies: {value.name!r} is defined in {file} too; give one of them another name",
        )
    given = anchored(nested(overrides), Path.cwd())
    listed = given.get("strategies")
    if isinstance(listed, list | tuple) and written.get("baseline") not in listed:
        written.pop("baseline", None)  # it goes with the file's choice of strategies
    data = merged(written, given)
    with within(None if "strategy" in given else file):
        scenario = _built(merged(PRESETS.get(str(data.get("preset")), {}), data))
        check_definitions(scenario)
    with within(None if given.keys() & {"strategies", "baseline"} else file):
        check_names(scenario)
    return scenario


def states_audit(file: Path | None, overrides: Mapping[str, Any]) -> bool:
    """Whether the user says how often to audit, where a preset otherwise would."""
    layers = read_toml(file) if file else {}, overrides
    return any("audit_every_days" in nested(layer).get("solver", {}) for layer in layers)


def scenario_table(written: Mapping[str, Any], file: Path) -> dict[str, Any]:
    """A file's settings, checked by themselves so that an error can name the file."""
    with within(file):
        data = anchored(nested(written), file.parent)
        typed.build(Scenario, data)
    return data


def _built(data: Mapping[str, Any]) -> Scenario:
    return typed.build(Scenario, {**data, "strategy": inherited(data.get("strategy", {}))})


def parse_assignment(text: str) -> tuple[str, Any]:
    """`key=value`, where the value is TOML or else bare text."""
    key, equals, value = text.partition("=")
    require(equals and key.strip(), f"--set {text}: write it as key=value, such as dlr.margin=0.9")
    try:
        with within(f"--set {key[:80]}"):
            return key.strip(), parse_toml(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), value.strip()


def anchored(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    """One layer as plain tables, with its relative paths taken from a folder."""
    data = _plugins_anchored(as_tables(data), folder, "", "forecaster")
    if isinstance(data.get("case"), str | Path):
        data["case"] = str((folder / Path(data["case"]).expanduser()).resolve())
    if "strategy" in data:
        data["strategy"] = {
            name: _plugins_anchored(table, folder, f"strategy.{name}.", "forecaster", "ratings")
            for name, table in data["strategy"].items()
        }
    return data


def _plugins_anchored(
    table: dict[str, Any], folder: Path, prefix: str, *single: str
) -> dict[str, Any]:
    def plugin(given: Any, key: str) -> dict[str, Any]:
        return typed.build(Plugin, given, prefix + key).anchored(folder).as_layer()

    found = {key: plugin(table[key], key) for key in single if key in table}
    if isinstance(agents := by_name(table.get("agents")), Mapping):
        found["agents"] = {name: plugin(one, f"agents.{name}") for name, one in agents.items()}
    return table | found


def scenario_faults(file: Path) -> tuple[list[str], Path | None]:
    """The errors in a file's settings, each checked alone, and the case that the file names."""
    written = read_toml(file)
    check_version(file, written.pop("format_version", FORMAT_VERSION), FORMAT_VERSION)
    parts: list[dict[str, Any]] = []
    faults, case = Faults(), None
    for key, value in written.items():
        if key == "events" and isinstance(value, list):
            for number, event in enumerate(value, 1):
                with faults.carrying_on(), within(file):
                    typed.build(Event, event, f"events[{number}]")
        elif isinstance(value, Mapping) and value and key != "forecaster":
            parts += [{key: {name: item}} for name, item in value.items()]
        else:
            parts.append({key: value})
    for part in parts:
        with faults.carrying_on():
            case = scenario_table(part, file).get("case", case)
    if naming := _naming(written):
        for check in check_definitions, check_names:
            with faults.carrying_on(), within(file):
                check(naming)
    return faults.errors, case and Path(case)


def _naming(written: Mapping[str, Any]) -> Scenario | None:
    """A file's strategies alone. Any fault in their own keys is found elsewhere."""
    try:
        keys = "strategies", "baseline", "strategy"
        return _built(as_tables({key: written[key] for key in keys if key in written}))
    except InputError:
        return None
