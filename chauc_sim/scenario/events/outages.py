"""Events that take an asset out of service, in whole or in part."""

from datetime import datetime

import attrs

from chauc_sim.scenario.events.base import Period, event_type, typed_fields
from chauc_sim.support.rules import number


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class LineOutage(Period):
    """A line is out of service. For a trip, give `planned=False`.

    If that splits the grid, each island balances by itself.

    Args:
        line: The line's id.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.LineOutage(line="L5", at="2019-07-01T14:00", planned=False)
    """

    line: str


@event_type
@attrs.frozen(field_transformer=typed_fields)
class LineDerating(Period):
    """A line's normal and emergency limits are lowered, whatever the strategy.

    Its conductor is as it was. Where deratings overlap, the lowest holds. A strategy that prices
    loss of life may not exceed these limits to save cost.

    Args:
        line: The line's id.
        factor: The share of its limits that it keeps.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.LineDerating("L4", 0.8, "2019-07-01T14:00", "2019-07-01T18:00")
    """

    line: str
    factor: float = number(above=0, most=1)
    at: datetime  # type: ignore[misc]  # given again, to be taken by position too
    until: datetime | None = None


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class UnitOutage(Period):
    """A unit gives nothing. For a trip, give `planned=False`.

    It stops from any output, and the fuel cost of the schedule in force stands meanwhile. If that
    schedule still has it on when the outage ends, it ramps back from its start-up output with no
    start cost. At true cost, or with real-time starts, it rests and pays for a restart instead.

    Args:
        unit: The unit's id.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.UnitOutage(unit="G2", at="2019-07-01T14:00", planned=False)
    """

    unit: str


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class UnitDerating(Period):
    """A unit can give only part of its capacity. Where deratings overlap, the lowest holds.

    If that leaves less than its minimum output, it cannot run.

    Args:
        unit: The unit's id.
        factor: The share of its `max_mw` that it keeps.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.UnitDerating(unit="G2", factor=0.6, at="2019-07-01T14:00", planned=False)
    """

    unit: str
    factor: float = number(above=0, most=1)


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class StorageOutage(Period):
    """A store is out of service, and holds its energy meanwhile.

    Args:
        storage: The store's id.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.StorageOutage(storage="city", at="2019-07-01T14:00")
    """

    storage: str


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class LinkOutage(Period):
    """A DC link is out of service.

    Args:
        link: The link's id.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.LinkOutage(link="dc", at="2019-07-01T14:00")
    """

    link: str


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class SensorLoss(Period):
    """A line's sensors fail, and it is rated as one without any.

    Args:
        line: The line's id.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is not unless this is True.

    Example:
        >>> event = cs.SensorLoss(line="L4", at="2019-07-01T14:00")
    """

    line: str
    planned: bool = False
