"""The settings that give the rules of earlier releases, which their runs and sweeps go on under."""

from typing import Any

from chauc_sim.support.layers import merged

BEFORE_VERSION_3: dict[str, Any] = {
    "real_time": {"look_ahead_minutes": 0},
    "security": {"shed_above_emergency": False},
    "world": {"joined_hours": False, "local_wind": False},
    "conductor": {"earlier_lines": True, "adjust_emergency_rating": False},
    "solver": {"audit_every_days": 0},
}


def with_earlier_rules(scenario: Any) -> Any:
    """A recorded scenario of version 1 or 2, with the settings that it could not name."""
    return merged(BEFORE_VERSION_3, scenario) if isinstance(scenario, dict) else scenario
