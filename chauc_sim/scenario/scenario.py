"""Everything that defines a run: a scenario file, read and checked."""

from collections.abc import Callable, Mapping
from datetime import date
from typing import Any

import attrs

from chauc_sim import settings as s
from chauc_sim.lines.loss_of_life import ConductorSettings
from chauc_sim.scenario.built_in_strategies import BUILT_IN, USUAL
from chauc_sim.scenario.events import Event, PolicyChange
from chauc_sim.scenario.strategy import SWITCHES, Strategy, is_only_a_rule
from chauc_sim.support import limits, typed
from chauc_sim.support.errors import InputError, unknown, within
from chauc_sim.support.layers import without_defaults
from chauc_sim.support.plugins import Plugin
from chauc_sim.support.rules import number, require

_Visit = Callable[[str, Plugin], Plugin]


@attrs.frozen
class Scenario:
    """With no `case` it is the built-in one. `start` and `days` are filled in before a run.

    `strategies` names those that run, and `strategy` defines the user's own.
    """

    case: str | None = None
    start: date | None = None
    days: int | None = number(None, least=1, most=limits.DAYS)
    strategies: tuple[str, ...] = ("slr", "dlr", "cha")
    baseline: str | None = None
    seed: int = number(0)
    preset: str = "default"
    conductor: ConductorSettings = attrs.field(factory=ConductorSettings)
    dlr: s.DlrSettings = attrs.field(factory=s.DlrSettings)
    reserve: s.ReserveSettings = attrs.field(factory=s.ReserveSettings)
    market: s.MarketSettings = attrs.field(factory=s.MarketSettings)
    security: s.SecuritySettings = attrs.field(factory=s.SecuritySettings)
    real_time: s.RealTimeSettings = attrs.field(factory=s.RealTimeSettings)
    world: s.WorldSettings = attrs.field(factory=s.WorldSettings)
    error_scenarios: s.ErrorScenarioSettings = attrs.field(factory=s.ErrorScenarioSettings)
    qrf: s.QrfSettings = attrs.field(factory=s.QrfSettings)
    solver: s.SolverSettings = attrs.field(factory=s.SolverSettings)
    forecaster: Plugin = attrs.field(factory=Plugin)
    agents: dict[str, Plugin] = attrs.field(factory=dict)
    events: tuple[Event, ...] = ()
    strategy: dict[str, Strategy] = attrs.field(factory=dict)

    def __attrs_post_init__(self) -> None:
        require(self.strategies, "strategies: name at least one")
        require(len(set(self.strategies)) == len(self.strategies), "strategies: one is named twice")
        require(len(set(self.events)) == len(self.events), "events: one is given twice")
        if self.preset not in s.PRESETS:
            raise InputError(f"preset: {unknown('preset', self.preset, s.PRESETS)}")

    def of(self, name: str) -> "Scenario":
        """As one strategy has it: a run of that one alone, with all its own given to the run."""
        alone: dict[str, Any] = {"strategies": (name,), "baseline": None}
        if (own := self.strategy.get(name)) is None:
            return attrs.evolve(self, **alone)
        with within("settings"):
            tables = {key: self._table_with(key, given) for key, given in own.settings.items()}
            changed = typed.build(Scenario, tables)
        bare = attrs.evolve(own, settings={}, events=(), forecaster=None, agents={})
        return attrs.evolve(
            self,
            **alone,
            **{key: getattr(changed, key) for key in tables},
            forecaster=self._forecaster_with(own.forecaster),
            agents=self.agents | own.agents,
            events=(*self.events, *own.events),
            strategy=self.strategy | {name: bare},
        )

    def rules(self, name: str) -> Strategy:
        """A strategy by name, with the rating rule and the switches of the one that it is like."""
        if (own := self.strategy.get(name)) is None:
            require(name in BUILT_IN, unknown("strategy", name, [*BUILT_IN, *self.strategy]))
            return BUILT_IN[name]
        like = BUILT_IN[own.like or USUAL]
        left_out = [key for key in ("ratings", *SWITCHES) if getattr(own, key) is None]
        return attrs.evolve(own, **{key: getattr(like, key) for key in left_out})

    def beyond_the_preset(self) -> dict[str, Any]:
        """All that differs from its preset, as plain tables."""
        usual = typed.plain(typed.build(Scenario, s.PRESETS[self.preset]))
        changed = without_defaults(typed.plain(self), usual)
        return {key: value for key, value in changed.items() if value != {}}

    def check_policy(self, event: Event) -> None:
        """Refuse a change to a strategy that is unknown, or that cannot be taken up on the way."""
        if isinstance(event, PolicyChange) and event.strategy is not None:
            with within("strategy"):
                require(
                    is_only_a_rule(self.rules(event.strategy)),
                    f"{event.strategy!r} has settings, events, a forecaster or agents of its own, "
                    "which cannot be taken up during a run",
                )

    def plugins(self) -> dict[str, Plugin]:
        """By role, which is the plug-in's dotted key in a scenario file."""
        found: dict[str, Plugin] = {}
        self._visited(found.setdefault)
        return found

    def with_plugins(self, plugins: Mapping[str, Plugin]) -> "Scenario":
        """With those of some roles replaced."""
        return self._visited(plugins.get)

    def _visited(self, visit: _Visit) -> "Scenario":
        def parts(owner: Scenario | Strategy, prefix: str) -> dict[str, Any]:
            single = {key: getattr(owner, key, None) for key in ("forecaster", "ratings")}
            agents = {n: visit(f"{prefix}agents.{n}", p) for n, p in owner.agents.items()}
            return {k: visit(prefix + k, p) for k, p in single.items() if p} | {"agents": agents}

        strategy = {
            name: attrs.evolve(own, **parts(own, f"strategy.{name}."))
            for name, own in self.strategy.items()
        }
        return attrs.evolve(self, **parts(self, ""), strategy=strategy)

    def _table_with(self, key: str, given: Any) -> Any:
        """Anything but a table of settings is passed on, to be refused by name."""
        table = getattr(self, key, None)
        if attrs.has(type(table)) and isinstance(given, Mapping):
            return attrs.asdict(table, recurse=False) | dict(given)  # type: ignore[arg-type]
        return given

    def _forecaster_with(self, own: Plugin | None) -> Plugin:
        """Options with no forecaster named are for the run's."""
        if own is None or own.use is not None:
            return own or self.forecaster
        return attrs.evolve(self.forecaster, options=self.forecaster.options | own.options)
