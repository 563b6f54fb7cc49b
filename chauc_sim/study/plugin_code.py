"""The code of users' plug-ins, by which plans and sweeps know days from before it was edited."""

import hashlib
import importlib.util
import inspect
from contextlib import suppress
from pathlib import Path

from chauc_sim.scenario.events import PolicyChange
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.support import moved
from chauc_sim.support.plugins import Plugin


def code_digests(alone: Scenario) -> dict[str, str]:
    """By role, for the plug-ins of a scenario's one strategy. What they import is not seen."""
    own = alone.of(alone.strategies[0])
    used = {*own.strategies, *(e.strategy for e in own.events if isinstance(e, PolicyChange))}
    strategy = {name: each for name, each in own.strategy.items() if name in used}
    plugins = Scenario(forecaster=own.forecaster, agents=own.agents, strategy=strategy).plugins()
    code = {role: _code(plugin) for role, plugin in plugins.items()}
    return {role: hashlib.sha256(text).hexdigest() for role, text in code.items() if text}


def _code(plugin: Plugin) -> bytes:
    """Its whole file; or if it is written in the user's own script, its definition."""
    module = (plugin.name or "").rpartition(":")[0]
    if not module or moved.is_ours(module):
        return b""
    with suppress(OSError, TypeError, ValueError, ImportError):  # it may have no source
        if plugin.file:
            return Path(plugin.file).read_bytes()
        if plugin.live and not isinstance(plugin.use, str):
            return inspect.getsource(
                type(plugin.use) if plugin.is_instance else plugin.use
            ).encode()
        if (spec := importlib.util.find_spec(module)) and spec.origin:
            return Path(spec.origin).read_bytes()
    return b""
