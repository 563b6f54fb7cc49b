"""Finding users' classes by name, and saying whose code failed."""

import hashlib
import importlib
import importlib.metadata
import importlib.util
import inspect
import json
import pickle
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import attrs
import cloudpickle

from chauc_sim.support import moved, typed
from chauc_sim.support.errors import ChaucError, InputError, unknown
from chauc_sim.support.scripts import check_not_a_script, importing

ROLE_NAMES = "conductors", "weather", "forecaster", "operator", "dispatcher", "ledger"
"""The built-in agents, in the order in which they get a message."""


@attrs.frozen
class Plugin:
    """`use` is a built-in name, "module:Class", "file.py:Class", an entry point, or the class.

    A forecaster may also be an instance, and a forecaster or a rating rule a function.
    """

    use: Any = None
    options: dict[str, Any] = attrs.field(factory=dict)

    @classmethod
    def from_data(cls, data: Any) -> "Plugin":
        plugin = typed.from_fields(cls, data if isinstance(data, Mapping | cls) else {"use": data})
        use = plugin.use
        if not (use is None or isinstance(use, str) or callable(use) or plugin.is_instance):
            raise InputError(
                "must be a name, a function, a class or an object with a method `forecast`, "
                f"not {use!r}"
            )
        return plugin

    def to_data(self) -> dict[str, Any]:
        options = {key: described(value) for key, value in self.options.items()}
        return {"use": described(self.use) if self.is_instance else self.name, "options": options}

    def as_layer(self) -> dict[str, Any]:
        """As a table to lay over another: with no `use`, its options are for the one below."""
        return {"options": self.options} | ({} if self.use is None else {"use": self.use})

    @property
    def is_instance(self) -> bool:
        return hasattr(self.use, "forecast") and not isinstance(self.use, type)

    @property
    def name(self) -> str | None:
        if self.use is None or isinstance(self.use, str):
            return self.use
        module = self.use.__module__
        if module == "__main__" and (script := _script_of(self.use)):
            module = str(Path(script).resolve())
        return f"{module}:{getattr(self.use, '__qualname__', type(self.use).__name__)}"

    @property
    def live(self) -> bool:
        """Whether it must be pickled, because its name and JSON options would not rebuild it."""
        if not _is_json(self.options):
            return True
        if self.use is None or isinstance(self.use, str):
            return False
        found = sys.modules.get(self.use.__module__)
        for part in getattr(self.use, "__qualname__", "").split("."):
            found = getattr(found, part, None)
        return found is not self.use or self.use.__module__ == "__main__"

    @property
    def file(self) -> str | None:
        """The source file, if that is how it is named."""
        source = self.use.rpartition(":")[0] if isinstance(self.use, str) else ""
        return source if source.endswith(".py") else None

    def anchored(self, folder: Path) -> "Plugin":
        """With a relative file name resolved against a folder."""
        if not self.file:
            return self
        return attrs.evolve(
            self, use=f"{(folder / self.file).resolve()}{self.use[len(self.file) :]}"
        )

    def load(self, group: str, built_in: Mapping[str, Any]) -> Any:
        if not isinstance(self.use, str):
            return self.use
        if self.use in built_in:
            return built_in[self.use]
        source, _, member = str(self.use).rpartition(":")
        points = {point.name: point for point in importlib.metadata.entry_points(group=group)}
        if not source and self.use not in points:
            known = [*built_in, *points, "module:Class", "file.py:Class"]
            raise InputError(unknown("plug-in", self.use, known))
        with blame(f"plug-in {self.use!r}"), importing(source or self.use):
            found = _module(source) if source else points[self.use].load()
            for part in member.split(".") if source else ():
                if not hasattr(found, part):
                    names = [name for name in vars(found) if not name.startswith("_")]
                    raise InputError(f"plug-in {self.use!r}: {unknown('name', part, names)}")
                found = getattr(found, part)
        return found

    def check_options(self, factory: Any, *given: object) -> None:
        """Refuse options that the class does not take, before anything runs."""
        try:
            inspect.signature(factory).bind(*given, **self.options)
        except TypeError as error:
            raise InputError(f"plug-in {self.name!r}: options: {error}") from None


def _script_of(use: Any) -> str | None:
    """Its functions remember their file, while a worker's `__main__` is the worker's own."""
    members = vars(use if isinstance(use, type) else type(use)).values()
    function = next(filter(inspect.isfunction, [use, *members]), None)
    names = function.__globals__ if function else vars(sys.modules["__main__"])
    return names.get("__file__")


def by_name(agents: Any) -> Any:
    """A list of agents as a table. A subclass of one of ours takes that one's place."""
    if not isinstance(agents, list | tuple):
        return agents
    named: dict[str, Any] = {}
    for number, given in enumerate(agents, 1):
        use = typed.build(Plugin, given, f"agents[{number}]").use
        role, name = getattr(use, "_role", None), getattr(use, "__name__", "<unnamed>")
        # Taking the place of an agent by a mere likeness of names would be a surprise.
        if not role and (name in ROLE_NAMES or not name.isidentifier()):
            raise InputError(
                f"agents[{number}]: needs a name of its own, as in agents={{'mine': ...}}"
            )
        if (name := role or name) in named:
            raise InputError(
                f"agents[{number}]: is the second named {name!r}; give a table of names instead"
            )
        named[name] = given
    return named


def described(value: Any) -> Any:
    """A value as JSON, or else as its type and a digest that tells it from others of that type."""
    with suppress(TypeError, ValueError):
        if not hasattr(value, "forecast"):
            json.dumps(data := typed.plain(value))
            return data
    for pickler in (pickle, cloudpickle):  # only the first gives the same bytes in each process
        with suppress(Exception):
            digest = hashlib.sha256(pickler.dumps(value)).hexdigest()[:12]
            return f"<{type(value).__name__} {digest}>"
    return f"<{type(value).__name__} {id(value):x}>"


def _is_json(value: Any) -> bool:
    if type(value) is dict:
        return all(type(key) is str and _is_json(item) for key, item in value.items())
    if type(value) is list:
        return all(map(_is_json, value))
    return value is None or type(value) in (bool, int, float, str)


@contextmanager
def blame(who: str) -> Iterator[None]:
    """Turn a failure in users' code into one message that says where it happened."""
    try:
        yield
    except ChaucError:
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        package = str(Path(__file__).parents[1])
        theirs = [
            frame
            for frame in frames
            if not frame.filename.startswith((package, "<", sys.base_prefix, sys.prefix))
        ]
        where = f" at {theirs[-1].filename}, line {theirs[-1].lineno}" if theirs else ""
        raise InputError(f"{who} failed{where}: {type(error).__name__}: {error}") from error


def _module(source: str) -> Any:
    if moved.is_ours(source):
        return moved.module(source)
    if not source.endswith(".py"):
        if str(Path.cwd()) not in sys.path:  # as `python -m` would have it
            sys.path.append(str(Path.cwd()))
        spec: Any = source not in sys.modules and importlib.util.find_spec(source)
        if spec and str(spec.origin).endswith(".py"):
            check_not_a_script(Path(spec.origin))
        return importlib.import_module(source)
    path = Path(source)
    if not path.is_file():
        raise InputError(f"{path}: no such plug-in file")
    # Named by content too, so that an edited file is read afresh in a notebook.
    name = f"chauc_plugin_{hashlib.sha256(source.encode() + path.read_bytes()).hexdigest()[:16]}"
    if name not in sys.modules:
        check_not_a_script(path)
        spec = importlib.util.spec_from_file_location(name, path)
        sys.modules[name] = module = importlib.util.module_from_spec(spec)
        if str(path.parent) not in sys.path:
            sys.path.append(str(path.parent))
        try:
            exec(compile(path.read_bytes(), path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
