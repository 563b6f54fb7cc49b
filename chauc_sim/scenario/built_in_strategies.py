"""The five built-in strategies, made as a user would make a sixth."""

from chauc_sim.lines.ratings import Ratings
from chauc_sim.scenario.rating_request import RatingRequest
from chauc_sim.scenario.strategy import Strategy


def static(known: RatingRequest) -> Ratings:
    return known.static


def ambient(known: RatingRequest) -> Ratings:
    return known.ambient


def with_margin(known: RatingRequest) -> Ratings:
    """A day ahead, a share of the forecast rating, but no less than a line without sensors has."""
    if not known.day_ahead:
        return known.dynamic
    planned = known.dynamic_at(known.day_ahead_margin).at_least(known.without_sensors)
    if known.real_time_margin is None:
        return planned
    # On a hot, still day that floor is a flow that real time would only undo.
    held = Ratings(known.dynamic_at(known.real_time_margin).normal_mw, known.dynamic.emergency_mw)
    return planned.at_most(held).where(known.has_sensor, known.without_sensors)


def by_quantile(known: RatingRequest) -> Ratings:
    return known.quantile if known.day_ahead else known.dynamic


_ALL = (
    Strategy("slr", ratings=static, description="static line ratings"),
    Strategy("aar", ratings=ambient, description="ambient-adjusted ratings"),
    Strategy(
        "dlr",
        ratings=with_margin,
        uses_sensors=True,
        description="dynamic ratings with a fixed derating factor",
    ),
    Strategy(
        "qrf",
        ratings=by_quantile,
        uses_sensors=True,
        learns_quantile=True,
        description="dynamic ratings from a quantile regression forest",
    ),
    Strategy(
        "cha",
        ratings=with_margin,
        uses_sensors=True,
        plans_over_errors=True,
        prices_wear=True,
        description="conductor-health-aware commitment",
    ),
)
BUILT_IN = {strategy.name: strategy for strategy in _ALL}
USUAL = "dlr"
"""What a user's strategy is like, unless it says."""


def label(name: str) -> str:
    """A name as it is shown: ours are initials, and a user's is left as it was written."""
    return name.upper() if name in BUILT_IN else name
