"""Events that change what the operator does."""

from typing import Any

import attrs

from chauc_sim.scenario.events.base import Event, event_type, typed_fields
from chauc_sim.support import typed
from chauc_sim.support.rules import number, require


def _strategy_name(given: Any) -> str | None:
    name: str | None = typed.convert(str | None, getattr(given, "name", given), "strategy")
    return name


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class PolicyChange(Event):
    """The grid is operated in another way from then on, in every strategy of the run.

    Args:
        strategy: The one to change to. A user's may differ only in its rating rule and its
            switches.
        day_ahead_margin: The derating factor on the forecast rating, as `dlr.margin`.
        real_time_margin: The derating factor on the measured rating, as `real_time.margin`.
        margin: Another name for `day_ahead_margin`.
        reserve_mw: The whole reserve requirement, in place of its fixed and at-risk parts.
        at: When it begins, in the case's standard time.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.PolicyChange(at="2019-07-02", day_ahead_margin=0.7)
    """

    strategy: str | None = attrs.field(default=None, converter=_strategy_name)
    margin: float | None = number(None, most=1)
    reserve_mw: float | None = number(None)
    day_ahead_margin: float | None = number(None, most=1)
    real_time_margin: float | None = number(None, above=0, most=1)

    def __attrs_post_init__(self) -> None:
        require(
            self.margin is None or self.day_ahead_margin is None,
            "margin: is another name for day_ahead_margin; give one of them",
        )
        require(
            self.changes(),
            "strategy: give at least one of strategy, day_ahead_margin, real_time_margin, "
            "reserve_mw",
        )

    def changes(self) -> dict[str, Any]:
        given = {
            "strategy": self.strategy,
            "day_ahead_margin": self.day_ahead_margin if self.margin is None else self.margin,
            "real_time_margin": self.real_time_margin,
            "reserve_mw": self.reserve_mw,
        }
        return {name: value for name, value in given.items() if value is not None}

    def to_data(self) -> dict[str, Any]:
        """A sweep finds its members by this, so fields that came later are there only if set."""
        data, later = super().to_data(), ("day_ahead_margin", "real_time_margin")
        return {key: value for key, value in data.items() if value is not None or key not in later}


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class Recommit(Event):
    """A new forecast and commitment for all that is scheduled, at the next whole hour.

    Args:
        at: When it begins, in the case's standard time.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.Recommit(at="2019-07-01T14:00")
    """
