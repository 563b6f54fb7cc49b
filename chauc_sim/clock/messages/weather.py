"""What the weather, load and renewable output are, and what they are forecast to be."""

from datetime import datetime
from typing import Any

import attrs

from chauc_sim.grid.conditions import (
    UNLOGGED,
    Conditions,
    ErrorScenarios,
    SectionWeather,
    WeatherPath,
    per,
)
from chauc_sim.grid.distributions import Ensemble, Quantiles
from chauc_sim.support.arrays import Floats

_GENERAL = per("line") | {"table": "observation_general"}


def _stacked(table: str, axis: str, values: str = "values") -> dict[str, Any]:
    """Mark a field that is logged in tables of its own, with a key for its arrays' first axis."""
    return {"stacked": (table, axis, values)}


_RATINGS = _stacked("rating_quantiles", "level", "rating_mw")
_WINDS = _stacked("wind_quantiles", "level", "wind_speed_m_s")
_MEMBERS = _stacked("ensemble", "member")
_SCENARIOS = _stacked("error_scenarios_given", "scenario")


@attrs.frozen(eq=False)
class Observation:
    """What really happens in one step. A line with sections has the weather of its worst.

    Attributes:
        start: When the step begins.
        conditions: Its mean load, output and weather.
        rating_mw: Each line's dynamic rating in those, within its equipment's limit.
        path: The weather inside the step, where conductors would feel it.
        general_wind_m_s: With sections, each line's wind as a whole, which forecasts are of.
        general_angle_deg: Its angle.
        sections: The weather at each; this is not part of the public API.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Observation, lambda m: print(m.rating_mw.min()))
    """

    start: datetime
    conditions: Conditions
    rating_mw: Floats = attrs.field(metadata=per("line"))
    path: WeatherPath | None = None
    general_wind_m_s: Floats | None = attrs.field(metadata=_GENERAL, default=None)
    general_angle_deg: Floats | None = attrs.field(metadata=_GENERAL, default=None)
    sections: SectionWeather | None = attrs.field(metadata=UNLOGGED, default=None)


@attrs.frozen(eq=False)
class Forecast:
    """What is expected, as hours by assets. The optional parts are there if the policy needs them.

    Attributes:
        start: The first hour.
        synthetic: Whether any of it was filled in with the actuals plus a drawn error.
        conditions: Load, output and weather.
        rating_mw: Each line's dynamic rating.
        quantile_rating_mw: A rating that is rarely too high.
        wind_error_at_risk_mw: The reserve to hold against errors in wind output.
        load_error_at_risk_mw: What errors in load add to that.
        error_scenarios: The errors to plan over.
        intraday: Whether it is for a re-commitment.
        rating_spread: Quantiles of the next step's rating, as shares of the measured one.
        history_days: The days of earlier errors that these are learnt from.
        history_fault: What went wrong on days that the forecaster failed on.
        lacks_history: Whether errors were needed, and none are known.
        rating_quantiles: The forecaster's distribution of ratings or, for a strategy like `qrf`,
            the forest's where that has none: its `levels`, and `values` by level.
        wind_speed_quantiles: The same for wind speed.
        ensemble: The forecaster's members: each series that it gave, by member.
        given_error_scenarios: The forecaster's own, whether or not they are planned over.
        caution: What had to be assumed about the forecaster's distribution.

    Example:
        >>> def listener(context):
        ...     context.subscribe(cs.Forecast, lambda m: print(m.rating_mw.min()))
    """

    start: datetime
    synthetic: bool
    conditions: Conditions
    rating_mw: Floats = attrs.field(metadata=per("line"))
    quantile_rating_mw: Floats | None = attrs.field(metadata=per("line"), default=None)
    wind_error_at_risk_mw: float = 0.0
    error_scenarios: ErrorScenarios | None = None
    history_days: int = 0
    load_error_at_risk_mw: float = 0.0
    intraday: bool = False
    rating_spread: Floats | None = None
    history_fault: str = ""
    lacks_history: bool = False
    rating_quantiles: Quantiles | None = attrs.field(metadata=_RATINGS, default=None)
    wind_speed_quantiles: Quantiles | None = attrs.field(metadata=_WINDS, default=None)
    ensemble: Ensemble | None = attrs.field(metadata=_MEMBERS, default=None)
    given_error_scenarios: ErrorScenarios | None = attrs.field(metadata=_SCENARIOS, default=None)
    caution: str = ""
