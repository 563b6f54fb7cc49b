"""Events that change the conditions under which the grid runs."""

import attrs

from chauc_sim.scenario.events.base import Regional, event_type, typed_fields
from chauc_sim.support.rules import number


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class HeatWave(Regional):
    """The air is warmer at the lines with an end in some area. Load is unchanged.

    Args:
        rise_c: By how much.
        region: The region that it covers.
        buses: Buses that it covers besides. With neither, it covers the whole grid.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.HeatWave(at="2019-07-01T14:00", rise_c=6, region="corridor")
    """

    rise_c: float = number(least=-40, most=40)


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class WindLull(Regional):
    """The wind drops in some area.

    Args:
        factor: Wind speed is multiplied by it, and farm output by its cube.
        region: The region that it covers.
        buses: Buses that it covers besides. With neither, it covers the whole grid.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.WindLull(at="2019-07-01T14:00", factor=0.3)
    """

    factor: float = number(most=1)


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class LoadChange(Regional):
    """Load changes in some area.

    Args:
        factor: Load is multiplied by it.
        region: The region that it covers.
        buses: Buses that it covers besides. With neither, it covers the whole grid.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.LoadChange(at="2019-07-01T14:00", factor=1.1, buses=["6"])
    """

    factor: float = number()
