"""Events that add an asset to the grid, or equip a line anew."""

import attrs

from chauc_sim.grid.devices import Link, Storage
from chauc_sim.scenario.events.base import Event, Period, event_type, typed_fields


@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class Addition(Period):
    """An asset that the case does not have. Its fields are the columns of that asset's table."""

    def __attrs_post_init__(self) -> None:
        super().__attrs_post_init__()
        self.asset()

    def asset(self) -> Storage | Link:
        kind, name = next(self.assets())
        cls = Link if kind == "link" else Storage
        fields = {key: getattr(self, key) for key in attrs.fields_dict(cls) if key != "id"}
        return cls(name, **fields)


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class AddStorage(Addition):
    """A store that the case does not have. A timeline may add one, but an agent may not.

    Args:
        storage: A new id.
        bus: Where it is.
        power_mw: The most that it discharges.
        energy_mwh: The most that it holds.
        charge_mw: The most that it charges; by default, `power_mw`.
        charge_efficiency: The share of what it takes that is stored.
        discharge_efficiency: The share of what leaves it that reaches the grid.
        loss_share_per_h: The share of its energy that leaks away each hour.
        inflow_mw: What flows into it for free.
        usd_per_mwh: The cost of discharging.
        initial_mwh: What it holds at first.
        final_mwh: What each schedule should leave in it.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.AddStorage(
        ...     at="2019-07-01", storage="city", bus="6", power_mw=200, energy_mwh=800
        ... )
    """

    storage: str
    bus: str
    power_mw: float
    energy_mwh: float
    charge_mw: float | None = None
    charge_efficiency: float = 1.0
    discharge_efficiency: float = 1.0
    loss_share_per_h: float = 0.0
    inflow_mw: float = 0.0
    usd_per_mwh: float = 0.0
    initial_mwh: float | None = None
    final_mwh: float | None = None


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class AddLink(Addition):
    """A DC link that the case does not have. A timeline may add one, but an agent may not.

    Args:
        link: A new id.
        from_bus: Where it sends from.
        to_bus: Where it sends to.
        max_mw: The most that it sends.
        min_mw: The least; by default, as much the other way.
        loss_share: The share of what is sent that is lost.
        usd_per_mwh: The cost of sending.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.AddLink(at="2019-07-01", link="dc", from_bus="1", to_bus="6", max_mw=200)
    """

    link: str
    from_bus: str
    to_bus: str
    max_mw: float
    min_mw: float | None = None
    loss_share: float = 0.0
    usd_per_mwh: float = 0.0


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class DlrSwitch(Event):
    """A line gets sensors, or loses them.

    Args:
        line: The line's id.
        on: Whether it has them from then on.
        at: When it begins, in the case's standard time.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.DlrSwitch(line="L4", on=False, at="2019-07-01T14:00")
    """

    line: str
    on: bool


@event_type
@attrs.frozen(kw_only=True, field_transformer=typed_fields)
class Reconductor(Event):
    """A line gets new conductors, with no loss of strength and at no charge.

    Another type keeps the bundle's size. ACSS is rated at its own temperature.

    Args:
        line: The line's id.
        conductor: Their type; by default, the old one.
        at: When it begins, in the case's standard time.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.Reconductor(line="L4", conductor="Finch/ACSS", at="2019-07-01")
    """

    line: str
    conductor: str | None = None
