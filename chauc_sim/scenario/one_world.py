"""What a strategy may not have for itself, since a comparison is fair only in one world."""

from chauc_sim.scenario.events import FuelPriceChange, Regional
from chauc_sim.scenario.strategy import Strategy
from chauc_sim.support.errors import InputError
from chauc_sim.support.layers import dotted

_DAYS = "the days that are simulated, and so the weather and the load"
_HEALTH = "the draw of the conductors' first health"
_SHARED = {
    "case": "the grid, the weather and the load",
    "start": _DAYS,
    "days": _DAYS,
    "seed": "every random draw",
    "preset": "the outages, the forecast errors and the weather inside the hour",
    "world.line_outages": "the random outages",
    "world.outages_after_dispatch": "when outages strike",
    "world.load_error": "the draws of the load's forecast errors",
    "world.variation": "the weather and the load inside the hour",
    "world.joined_hours": "the weather and the load inside the hour",
    "world.local_wind": "the lulls and the forecast errors",
    "world.errors_grow": "the forecast errors",
    "world.wind_locality": "the wind along each line",
    "world.section_km": "the wind along each line",
    "world.section_lines": "the wind along each line",
    "world.log_sections": "what is recorded of each line",
    "world.earlier_weather": "the weather between a table's rows",
    "conductor.earlier_lines": "the lines' lengths and sizes",
    "real_time.step_minutes": "the steps over which the weather and the load are met",
    "conductor.inertia": "the weather that conductors meet inside a step",
    "conductor.initial_lots_mean_pct": _HEALTH,
    "conductor.initial_lots_spread": _HEALTH,
    "market.gate_hour": "the forecast errors, which are drawn by the hour of issue",
}
"""Each setting that makes the world, with what it would change."""

_OF_THE_RUN = "strategies", "strategy", "baseline"
_COST_ACCOUNTING = {
    "market.lost_load_usd_per_mwh",
    "market.up_price_factor",
    "market.down_price_factor",
    "market.fuel_segments",
    "real_time.true_cost",
    "conductor.annealing_exponent",
    "conductor.wear_lines",
    "conductor.aluminium_share",
    "conductor.share_by_type",
    "conductor.adjust_emergency_rating",
    "conductor.cost_usd_per_mva_km",
    "conductor.end_of_life_pct",
    "conductor.failure_mean_pct",
    "conductor.failure_deviation_pct",
    "agents.conductors",
    "agents.ledger",
}
"""What leaves the world as it is, but changes what is counted for the same operation."""


def check_one_world(strategy: Strategy) -> None:
    for key in dotted(strategy.settings):
        if key in _SHARED:
            raise _refusal(f"settings: {key}", _SHARED[key])
        if key.partition(".")[0] in _OF_THE_RUN:
            raise InputError(f"settings: {key}: belongs to the run, and not to one strategy")
    for number, event in enumerate(strategy.events, 1):
        if isinstance(event, Regional):
            raise changes_the_world(event, f"events[{number}]")
    if "weather" in strategy.agents:
        raise _refusal("agents.weather", "the weather and the load")


def changes_the_world(message: object, place: str) -> InputError:
    """The refusal of a message in one strategy's timeline, or from an agent that only it has."""
    return _refusal(f"{place}: a {type(message).__name__}", "the weather or the load")


def counted_otherwise(strategy: Strategy) -> list[str]:
    """The keys by which its costs are not counted as the other strategies' are."""
    keys = [*dotted(strategy.settings), *(f"agents.{name}" for name in strategy.agents)]
    repriced = [
        f"events[{number}]"
        for number, event in enumerate(strategy.events, 1)
        if isinstance(event, FuelPriceChange)
    ]
    return [key for key in keys if key in _COST_ACCOUNTING] + repriced


def _refusal(what: str, changed: str) -> InputError:
    return InputError(
        f"{what} would change {changed} for this strategy alone. All strategies meet one world, "
        "so that their difference is their own; give it to the whole run, or vary it in a sweep"
    )
