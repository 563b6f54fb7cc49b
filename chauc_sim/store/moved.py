"""Pickles from earlier releases, which hold our modules and classes as they were then."""

import io
import pickle
from importlib import import_module
from types import ModuleType
from typing import Any

import attrs

MOVED = {
    "clock.events": "scenario.events",
    "clock.scenario": "scenario.scenario",
    "lines.wear": "lines.loss_of_life",
    "strategies.built_in": "scenario.built_in_strategies",
    "strategies.request": "scenario.rating_request",
    "strategies.strategy": "scenario.strategy",
    "world.conditions": "grid.conditions",
    "world.inside_hour": "grid.inside_hour",
    "world.sites": "grid.conditions",
    "agents.device_book": "agents.common.device_book",
    "agents.following": "optimize.real_time.schedule_tracker",
    "agents.limits": "agents.common.limits",
    "agents.sensors": "agents.common.sensors",
    "agents.unit_control": "agents.dispatcher.unit_control",
    "analysis.explain": "reports.explain",
    "analysis.explorer": "reports.explorer",
    "analysis.figures": "reports.figures",
    "analysis.fonts": "reports.fonts",
    "analysis.page": "reports.page",
    "analysis.report": "reports.run_report",
    "analysis.sensors": "analysis.sensor_worth",
    "analysis.style": "reports.style",
    "analysis.sweep_report": "reports.sweep_report",
    "analysis.verdict": "reports.verdict",
    "grid.climate": "world.climate",
    "grid.expected_wear": "lines.expected_loss_of_life",
    "grid.exposure": "lines.exposure",
    "grid.fields": "world.fields",
    "grid.ratings": "lines.ratings",
    "grid.spans": "lines.spans",
    "grid.thermal": "lines.thermal",
    "grid.variation": "world.variation",
    "grid.wear": "lines.loss_of_life",
    "grid.wind": "world.wind",
    "grid.world": "world.steps",
    "reading.clock": "reading.row_times",
    "reading.records": "reading.instances",
    "reading.tables": "reading.opening",
}
"""Where each module of a release is now. What lay inside a folder has moved with it."""


def loads(content: bytes) -> Any:
    unpickler = _Unpickler(io.BytesIO(content))
    loaded = unpickler.load()
    for part in unpickler.memo.copy().values():
        if attrs.has(type(part)) and type(part).__module__.startswith("chauc_sim."):
            _add_newer_fields(part)
    return loaded


def _add_newer_fields(instance: Any) -> None:
    for field in attrs.fields(type(instance)):
        default = field.default
        if hasattr(instance, field.name) or default is attrs.NOTHING:
            continue
        if hasattr(default, "factory"):
            default = default.factory(instance) if default.takes_self else default.factory()
        object.__setattr__(instance, field.name, default)


def present_name(module: str) -> str:
    for old, new in MOVED.items():
        if f"{module}.".startswith(prefix := f"chauc_sim.{old}."):
            return f"chauc_sim.{new}{module[len(prefix) - 1 :]}"
    return module


def _import(module: str) -> ModuleType:
    return import_module(present_name(module))


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        # cloudpickle also imports every module of ours whose path a function's words happen to
        # spell: `context.grid` and `observation.conditions` gave `chauc_sim.grid.conditions`.
        if module.startswith("cloudpickle") and name == "subimport":
            return _import
        return super().find_class(present_name(module), name)
