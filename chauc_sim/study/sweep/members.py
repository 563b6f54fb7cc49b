"""The name of a sweep's member, which is the same exactly when its results would be."""

import inspect
from functools import partial
from types import CodeType
from typing import Any

import attrs

from chauc_sim.scenario.added_lines import designs
from chauc_sim.scenario.events import PolicyChange
from chauc_sim.scenario.scenario import Scenario
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.store.earlier_rules import BEFORE_VERSION_3
from chauc_sim.store.names import file_name
from chauc_sim.store.run_folder import digest
from chauc_sim.support import typed
from chauc_sim.support.layers import merged, without_defaults
from chauc_sim.support.plugins import described


def member_name(member: Scenario, swept_case: Any) -> str:
    """A folder name that changes exactly when the member's results would.

    It survives a move of the case, and settings that a later release adds. Points of a sweep that
    a strategy's own settings make alike share a member.
    """
    (name,) = member.strategies
    scenario = member.of(name)
    used = {name, *(e.strategy for e in scenario.events if isinstance(e, PolicyChange))}
    strategy = {n: _without_costs(own) for n, own in scenario.strategy.items() if n in used}
    identity = typed.plain(attrs.evolve(scenario, case=swept_case, strategy=strategy))
    changed = without_defaults(identity, merged(typed.plain(Scenario()), BEFORE_VERSION_3))
    if scenario.security != member.security:  # the run's setting counts its N-1 overloads
        changed["yardstick"] = typed.plain(member.security)  # stored names depend on this key
    if added := designs(member):  # another strategy's line changes the draws too
        changed["added_lines"] = added
    own = Scenario(strategy={n: member.strategy[n] for n in strategy}).plugins()
    if code := {role: _content(plugin.use) for role, plugin in own.items() if plugin.live}:
        changed["code"] = code
    return f"{file_name(name)}-seed{member.seed}-{digest(changed)[:10]}"


def _without_costs(strategy: Strategy) -> Strategy:
    """Capital, life and description change no simulated day."""
    return attrs.evolve(strategy, capital_usd=None, life_years=None, description="")


def _content(use: Any) -> Any:
    """A script's function keeps its name when its text, or a number that it reads, is edited."""
    if isinstance(use, partial):
        return [_content(use.func), described(use.args), described(use.keywords)]
    if not inspect.isfunction(use):
        return None if isinstance(use, type | str) else described(use)
    seen = inspect.getclosurevars(use)
    values = {**seen.globals, **seen.nonlocals}
    data = {k: described(v) for k, v in values.items() if not (callable(v) or inspect.ismodule(v))}
    return [_code(use.__code__), described(use.__defaults__), described(use.__kwdefaults__), data]


def _code(code: CodeType) -> list[Any]:
    def constant(value: Any) -> Any:
        if isinstance(value, frozenset):  # whose order differs from one process to the next
            return sorted(map(repr, value))
        return _code(value) if isinstance(value, CodeType) else repr(value)

    return [code.co_code.hex(), list(code.co_names), *map(constant, code.co_consts)]
