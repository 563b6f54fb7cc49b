"""What earlier releases stored of our classes, under the names of their modules at that time.

A class or function that has moved is found again by its own name, so only renaming one that users
can reach would stop a stored run from resuming.
"""

import io
import pickle
import re
from functools import partial, reduce
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any

import attrs

_PACKAGE = Path(__file__).parents[1]


def is_ours(module: str) -> bool:
    return module.startswith(f"{_PACKAGE.name}.")


def module(name: str) -> ModuleType:
    """It stands for one of our modules as it was, whether or not that still exists."""
    stand_in = ModuleType(name)
    vars(stand_in)["__getattr__"] = partial(_member, name)
    return stand_in


def _member(old_module: str, name: str) -> Any:
    try:
        return getattr(import_module(old_module), name)
    except (ModuleNotFoundError, AttributeError):
        definition = re.compile(rf"^(class|def) {re.escape(name)}\b", re.MULTILINE)
    homes = [
        file.relative_to(_PACKAGE.parent).with_suffix("").parts
        for file in sorted(_PACKAGE.rglob("*.py"))
        if definition.search(file.read_text(encoding="utf-8"))
    ]
    if not homes:
        raise AttributeError(f"this release has no {name}, which was in {old_module}")
    # Of several with that name, take the one whose place is most like the old one.
    home = max(homes, key=lambda parts: len(set(parts) & set(old_module.split("."))))
    return getattr(import_module(".".join(home)), name)


def loads(content: bytes) -> Any:
    unpickler = _Unpickler(io.BytesIO(content))
    loaded = unpickler.load()
    for part in unpickler.memo.copy().values():
        if attrs.has(type(part)) and is_ours(type(part).__module__):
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


def _import(name: str) -> ModuleType:
    try:
        return import_module(name)
    except ModuleNotFoundError:
        if is_ours(name):
            return module(name)
        raise


class _Unpickler(pickle.Unpickler):
    def find_class(self, module_name: str, name: str) -> Any:
        # cloudpickle also imports every module of ours whose path a function's words happen to
        # spell: `context.grid` and `observation.conditions` gave `chauc_sim.grid.conditions`.
        if module_name.startswith("cloudpickle") and name == "subimport":
            return _import
        if is_ours(module_name):
            return reduce(getattr, name.split("."), module(module_name))
        return super().find_class(module_name, name)
