"""Dated events of a timeline. Each is also a message, published when it becomes known."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

import attrs

from chauc_sim.grid.devices import Link, Storage
from chauc_sim.support import typed
from chauc_sim.support.errors import unknown
from chauc_sim.support.rules import number, require


def _typed_fields(cls: type, fields: list[Any]) -> list[Any]:
    """Let Python callers write times as text and ids as numbers, as a scenario file does."""

    def converter(field: Any) -> Any:
        if field.inherited or field.converter:
            return field.converter
        return lambda value: typed.convert(field.type, value, field.name)

    return [field.evolve(converter=converter(field)) for field in fields]


def _strategy_name(given: Any) -> str | None:
    name: str | None = typed.convert(str | None, getattr(given, "name", given), "strategy")
    return name


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class Event:
    """A planned event is known from the start of the run; any other, only once it begins."""

    at: datetime
    planned: bool = True

    @staticmethod
    def from_data(data: Any) -> "Event":
        if isinstance(data, Event):
            return data
        require(isinstance(data, Mapping) and "type" in data, "must be a table with a type")
        fields = dict(data)
        if (name := fields.pop("type")) not in list(EVENT_TYPES):
            raise typed.FieldError(f"type: {unknown('event', name, EVENT_TYPES)}")
        return typed.from_fields(EVENT_TYPES[name], fields)

    def to_data(self) -> dict[str, Any]:
        name = next(name for name, cls in EVENT_TYPES.items() if isinstance(self, cls))
        return {"type": name, **typed.plain(attrs.asdict(self, recurse=False))}

    def holds(self, time: datetime) -> bool:
        return self.at <= time

    def assets(self) -> Iterator[tuple[str, str]]:
        """The kind and id of everything that the event names."""
        for kind in ("line", "unit", "storage", "link"):
            if (name := getattr(self, kind, None)) is not None:
                yield kind, name
        yield from (("bus", name) for name in getattr(self, "buses", ()))


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class Period(Event):
    """An event that holds from `at` up to `until`, or else to the end of the run."""

    until: datetime | None = None

    def __attrs_post_init__(self) -> None:
        require(self.until is None or self.until > self.at, "until: must come after `at`")

    def holds(self, time: datetime) -> bool:
        return self.at <= time and (self.until is None or time < self.until)


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class Regional(Period):
    """It covers the buses of `region` and those in `buses`; with neither, the whole grid."""

    region: str | None = None
    buses: tuple[str, ...] = ()


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class LineOutage(Period):
    """A line is out of service. For a trip, give `planned=False`.

    Args:
        line: The line's id.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.LineOutage(line="L5", at="2019-07-01T14:00", planned=False)
    """

    line: str


@attrs.frozen(field_transformer=_typed_fields)
class LineDerating(Period):
    """A line's normal and emergency limits are lowered, whatever the strategy.

    Its conductor is as it was. Where deratings overlap, the lowest holds.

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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class UnitOutage(Period):
    """A unit gives nothing. For a trip, give `planned=False`.

    Args:
        unit: The unit's id.
        at: When it begins, in the case's standard time.
        until: When it ends; by default, with the run.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.UnitOutage(unit="G2", at="2019-07-01T14:00", planned=False)
    """

    unit: str


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class AddStorage(Addition):
    """A store that the case does not have.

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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class AddLink(Addition):
    """A DC link that the case does not have.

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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class Reconductor(Event):
    """A line gets new conductors, with no loss of strength.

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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class PolicyChange(Event):
    """The grid is operated in another way from then on.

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


@attrs.frozen(kw_only=True, field_transformer=_typed_fields)
class Recommit(Event):
    """A new forecast and commitment for all that is scheduled, at the next whole hour.

    Args:
        at: When it begins, in the case's standard time.
        planned: Whether it is known from the start, as it is unless this is False.

    Example:
        >>> event = cs.Recommit(at="2019-07-01T14:00")
    """


EVENT_TYPES: dict[str, type[Event]] = {
    "line_outage": LineOutage,
    "line_derating": LineDerating,
    "unit_outage": UnitOutage,
    "storage_outage": StorageOutage,
    "link_outage": LinkOutage,
    "add_storage": AddStorage,
    "add_link": AddLink,
    "heat_wave": HeatWave,
    "wind_lull": WindLull,
    "load_change": LoadChange,
    "dlr_switch": DlrSwitch,
    "sensor_loss": SensorLoss,
    "reconductor": Reconductor,
    "policy_change": PolicyChange,
    "recommit": Recommit,
}
