"""A way of operating the grid, as a value."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import attrs

from chauc_sim.scenario.events import Event
from chauc_sim.scenario.rating_request import RatingRequest
from chauc_sim.support import limits, typed
from chauc_sim.support.errors import InputError
from chauc_sim.support.layers import nested
from chauc_sim.support.plugins import Plugin, blame, by_name
from chauc_sim.support.rules import number, require

Rule = Callable[[RatingRequest], object]

ENTRY_POINTS = "chauc_sim.rating_rules"
SWITCHES = "uses_sensors", "learns_quantile", "plans_over_errors", "prices_wear"
"""The switches that, with its rating rule, make a strategy's way of operating."""


def _name(given: Any) -> str:
    name: str = typed.convert(str, given, "name")
    require(name.strip(), "name: must not be empty")
    require(
        name.isprintable() and name == name.strip(),
        f"name: {name[:80]!r} must be one line of printable text, with no space at either end",
    )
    require(
        len(name) <= limits.NAME_CHARACTERS,
        f"name: {name[:40]!r}... has over {limits.NAME_CHARACTERS} characters, the limit",
    )
    return name


@attrs.frozen(init=False)
class Strategy:
    """A way of operating the grid, to compare with others in the same weather, load and draws.

    Args:
        name: What tables, figures and messages call it.
        like: The strategy that it starts from, or that one's name; by default `"dlr"`.
        settings: Keys of a scenario file, nested or dotted, that hold for it alone. Those that
            would change the weather, the load or the draws are refused.
        events: Events for it alone, beside the run's.
        forecaster: Its own forecaster, in any form that `run` takes.
        agents: Its own agents, beside the run's or in place of one of the same name.
        ratings: A function from a `RatingRequest` to the limits to work to, as `Ratings` or as
            an array of MW. It must depend on nothing but that request.
        capital_usd: What it costs to build. This is shown beside its saving, and is in no total.
        life_years: The years over which that is spread evenly.
        description: A few words for the terminal and the report.
        uses_sensors: Whether the derating factor, or a loss-of-life cost, holds on sensed lines.
        learns_quantile: Whether forecasts come with a low quantile of each rating: the
            forecaster's own, or else the forest's.
        plans_over_errors: Whether units are committed over error scenarios.
        prices_wear: Whether flow above its limit, on a line with a sensor, pays its loss-of-life
            cost in place of a penalty. This and the three before it are by default as in `like`.

    Example:
        >>> cautious = cs.Strategy("cautious", like="dlr", settings={"real_time.margin": 0.8})
        >>> run = cs.run(days=1, strategies=["dlr", cautious], workers=1)
    """

    name: str
    like: Any = None
    settings: dict[str, Any] = attrs.field(factory=dict)
    events: tuple[Event, ...] = ()
    forecaster: Plugin | None = None
    agents: dict[str, Plugin] = attrs.field(factory=dict)
    ratings: Plugin | None = None
    capital_usd: float | None = number(None)
    life_years: float | None = number(None, above=0)
    description: str = ""
    uses_sensors: bool | None = None
    learns_quantile: bool | None = None
    plans_over_errors: bool | None = None
    prices_wear: bool | None = None

    def __init__(
        self,
        name: str,
        like: "str | Strategy | None" = None,
        *,
        settings: Mapping[str, Any] | None = None,
        events: Iterable[Event] | None = None,
        forecaster: object = None,
        agents: Mapping[str, object] | Iterable[object] | None = None,
        ratings: object = None,
        capital_usd: float | None = None,
        life_years: float | None = None,
        description: str = "",
        uses_sensors: bool | None = None,
        learns_quantile: bool | None = None,
        plans_over_errors: bool | None = None,
        prices_wear: bool | None = None,
    ) -> None:
        require(
            like is None or isinstance(like, str | Strategy),
            f"like: must be a strategy or the name of one, not {like!r}",
        )
        given = {
            "settings": settings,
            "events": events,
            "forecaster": forecaster,
            "agents": None if agents is None else by_name(agents),
            "ratings": ratings,
            "capital_usd": capital_usd,
            "life_years": life_years,
            "description": description,
            "uses_sensors": uses_sensors,
            "learns_quantile": learns_quantile,
            "plans_over_errors": plans_over_errors,
            "prices_wear": prices_wear,
        }
        hints = typed.field_types(Strategy)
        fields = {k: typed.convert(hints[k], v, k) for k, v in given.items() if v is not None}
        fields["settings"] = nested(fields.get("settings", {}))
        self.__attrs_init__(_name(name), like, **fields)

    @property
    def capital_usd_per_year(self) -> float:
        """`capital_usd` over `life_years`, with no interest."""
        return self.capital_usd / self.life_years if self.capital_usd and self.life_years else 0.0


def is_only_a_rule(strategy: Strategy) -> bool:
    """Whether a run can change to it on the way, as it brings nothing that must be there first."""
    return not (strategy.settings or strategy.events or strategy.forecaster or strategy.agents)


def slowness(strategy: Strategy) -> int:
    """A rank, by which the slowest are started first. Tighter limits take longer to meet."""
    if strategy.plans_over_errors:
        return 4
    return 3 if strategy.learns_quantile else 1 if strategy.uses_sensors else 2


def rating_rule(strategy: Strategy) -> Rule:
    """The function itself, with its options. A class is made from them, and then called."""
    plugin = strategy.ratings
    assert plugin
    rule = plugin.load(ENTRY_POINTS, {})
    if not callable(rule):
        raise InputError("must be a function that takes what is known, and gives the limits")
    if not isinstance(rule, type):
        plugin.check_options(rule, None)
        return partial(rule, **plugin.options)
    plugin.check_options(rule)
    with blame(f"plug-in {plugin.name!r}"):
        made: Rule = rule(**plugin.options)
    require(callable(made), f"plug-in {plugin.name!r}: has no method `__call__`")
    return made
