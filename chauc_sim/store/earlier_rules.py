"""The settings that give the rules of earlier releases, which their runs and sweeps go on under."""

from typing import Any

from chauc_sim.support.layers import merged

_BEFORE_VERSION_4: dict[str, Any] = {
    "solver": {"audit_effort": None},
    "world": {"errors_grow": False, "earlier_weather": True},
    "conductor": {"adjust_emergency_rating": False},
}
BEFORE_VERSION_3: dict[str, Any] = merged(
    _BEFORE_VERSION_4,
    {
        "real_time": {"look_ahead_minutes": 0},
        "security": {"shed_above_emergency": False},
        "world": {"joined_hours": False, "local_wind": False},
        "conductor": {"earlier_lines": True},
        "solver": {"audit_every_days": 0},
    },
)
_RULES = {1: BEFORE_VERSION_3, 2: BEFORE_VERSION_3, 3: _BEFORE_VERSION_4}


def with_rules_of(run_version: int, scenario: Any) -> Any:
    """A scenario, with the settings that a run of some format version could not name."""
    if run_version not in _RULES or not isinstance(scenario, dict):
        return scenario
    return merged(_RULES[run_version], scenario)
